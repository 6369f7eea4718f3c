//! `demo`: OMP's errors on a planted problem, and LiRE's repair.

use std::io::{self, Write};

use lire::{Correct, Correction, Lire, Omp, Recover, Recovery, Result, Support};
use lire_experiments::Ensemble;
use serde_json::json;

use crate::args::Demo;
use crate::console::{json_line, print};
use crate::report::{columns, rounded};

// At this size OMP is exact about one time in five.
const ROWS: usize = 200;
const COLS: usize = 512;
const SPARSITY: usize = 70;

pub fn run(args: &Demo) -> Result<()> {
    let drawn = Ensemble::new(ROWS, COLS, SPARSITY).draw(args.seed, 0)?;
    let (problem, planted) = (drawn.problem(), drawn.support());
    let rough = Omp::new().recover(&problem)?;
    let fixed = Lire::new().correct(&problem, rough.support())?;
    let results = [("omp", &rough), ("omp+lire", &fixed)];
    if !args.json {
        return print(|out| describe(out, planted, results));
    }
    print(|out| {
        results.into_iter().try_for_each(|(method, found)| {
            let support = found.support();
            let object = json!({
                "support": support[..],
                "coefficients": found.coefficients(),
                "rss": found.rss(),
                "status": found.status().as_str(),
                "method": method,
                "exact": found.is_exact(),
                "missed": planted.without(support)[..],
                "wrong": support.without(planted)[..],
            });
            json_line(out, &object)
        })
    })
}

fn describe(
    out: &mut dyn Write,
    planted: &Support,
    results: [(&str, &Recovery); 2],
) -> io::Result<()> {
    writeln!(
        out,
        "A planted problem: {SPARSITY} of {COLS} features, from {ROWS} Gaussian measurements.\n"
    )?;
    let mut rows = vec![["method", "right", "wrong", "residual"].map(String::from).to_vec()];
    for (method, found) in results {
        let wrong = found.support().without(planted).len();
        let residual =
            if found.is_exact() { "none".to_owned() } else { rounded(found.residual_norm(), 3) };
        let right = found.support().len() - wrong;
        rows.push(vec![method.to_owned(), right.to_string(), wrong.to_string(), residual]);
    }
    columns(out, &rows, &[0])?;

    let [(_, rough), (_, fixed)] = results;
    if let Some(correction) =
        fixed.report::<Correction>().filter(|_| rough.support() != fixed.support())
    {
        writeln!(
            out,
            "\nLiRE removed {:?}\n   and added {:?}",
            correction.left(),
            correction.entered()
        )?;
    }
    let verdict = match (rough.support() == planted, fixed.support() == planted) {
        (true, _) => "OMP made no error this time; try another --seed.",
        (false, true) => "That is exactly the planted support.",
        (false, false) => "Errors remain this time; `lire recover` would try further methods.",
    };
    writeln!(out, "\n{verdict}")
}

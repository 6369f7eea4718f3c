//! The methods' speed, measured apart from the counts: one call at a time, on one thread.

use std::fs;
use std::path::Path;
use std::time::Instant;

use lire::{BasisPursuit, Context, Error, ErrorKind, Lasso, Lire, Omp, Recover, Result};
use lire_experiments::Ensemble;

use crate::grid::{Scale, transition};
use crate::methods::{BP, OMP_1_PASS};
use crate::{failure, write_text};

const FILE: &str = "timing.csv";
const HEADER: &str = "format,d,m,n,variance,rival,rival_seconds,omp_lire_seconds";
const PROBLEMS: usize = 15;
pub const RIVALS: [&str; 2] = [BP, "LASSO"];

/// Median seconds on one size of problem.
pub struct Timing {
    pub cols: usize,
    pub rival: String,
    pub theirs: f64,
    pub ours: f64,
}

/// Times each d at m/d = 0.14, with a tenth more rows than BP needs to succeed half the time.
pub fn measure(scale: &Scale, seed: u64, folder: &Path) -> Result<()> {
    let rivals: [(&dyn Recover, f64); 2] = [(&BasisPursuit::new(), 0.0), (&Lasso::new(), 0.001)];
    let mut text = format!("{HEADER}\n");
    for &cols in scale.map_cols {
        let [sparsity, rows] =
            [0.14, 1.1 * transition(0.14)].map(|share| (share * cols as f64).round() as usize);
        for (name, (rival, variance)) in RIVALS.into_iter().zip(rivals) {
            let ensemble = Ensemble::new(rows, cols, sparsity).noise(variance.sqrt());
            let theirs = median_seconds(rival, &ensemble, seed).map_err(|error| error.at(name))?;
            let ours = median_seconds(&Lire::new().passes(1).after(Omp::new()), &ensemble, seed)
                .map_err(|error| error.at(OMP_1_PASS))?;
            text +=
                &format!("1,{cols},{sparsity},{rows},{variance},{name},{theirs:.3e},{ours:.3e}\n");
        }
    }
    write_text(&folder.join(FILE), &text)
}

fn median_seconds(method: &dyn Recover, ensemble: &Ensemble, seed: u64) -> Result<f64> {
    let mut seconds = Vec::new();
    for trial in 0..PROBLEMS {
        let planted = ensemble.draw(seed, trial)?;
        let start = Instant::now();
        method.recover_with(&planted.problem(), &mut Context::new().threads(1))?;
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(seconds[PROBLEMS / 2])
}

/// The folder's timings, if it has any.
pub fn read(folder: &Path) -> Result<Vec<Timing>> {
    let path = folder.join(FILE);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let text = fs::read_to_string(&path).map_err(failure(&path))?;
    let damaged = |line: usize| {
        let message = format!("line {line} does not follow format 1, {HEADER}");
        Error::new(ErrorKind::Format, message).at(path.display())
    };
    let mut lines = text.trim_start_matches('\u{feff}').trim_end().lines();
    if lines.next() != Some(HEADER) {
        return Err(damaged(1));
    }
    lines.zip(2..).map(|(line, number)| parse(line).ok_or_else(|| damaged(number))).collect()
}

fn parse(line: &str) -> Option<Timing> {
    let ["1", cols, _, _, _, rival, theirs, ours] = line.split(',').collect::<Vec<_>>()[..] else {
        return None;
    };
    let seconds =
        |text: &str| text.parse().ok().filter(|value: &f64| value.is_normal() && *value > 0.0);
    let rival = RIVALS.contains(&rival).then(|| rival.to_owned())?;
    Some(Timing { cols: cols.parse().ok()?, rival, theirs: seconds(theirs)?, ours: seconds(ours)? })
}

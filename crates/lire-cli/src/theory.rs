//! `rip` and `guarantee`.

use std::io::{self, Write};
use std::time::Instant;

use lire::rip::{Check, Condition, Constant, Rip, Statement};
use lire::{Result, Scalar};
use lire_io::Array;
use serde_json::{Value, json};

use crate::args::{self, Study};
use crate::console::{json_line, print};
use crate::inputs::design_only;
use crate::report::{columns, rounded};
use crate::scalars::{with_design, with_scalar};

fn examine<T: Scalar, R>(
    array: &Array,
    study: &Study,
    question: impl FnOnce(&mut Rip<'_, T>) -> Result<R>,
) -> Result<R> {
    with_design(array, 0, &study.resources, |design, context| {
        let rip = Rip::new(design).seed(study.seed).context(context);
        question(&mut study.subsets.into_iter().fold(rip, Rip::budget))
    })
}

fn load(study: &Study) -> Result<(Array, Vec<usize>)> {
    design_only(&study.design, &study.reading, &study.ignore, study.resources.memory())
}

/// Prints the object or the description, with the time since `start` if it was asked for.
fn deliver(
    study: &Study,
    start: Instant,
    mut object: Value,
    describe: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let seconds = study.timing.then(|| start.elapsed().as_secs_f64());
    if study.json {
        seconds.into_iter().for_each(|seconds| object["seconds"] = seconds.into());
        return print(|out| json_line(out, &object));
    }
    print(|out| {
        describe(out)?;
        seconds.map_or(Ok(()), |seconds| writeln!(out, "{} seconds", rounded(seconds, 3)))
    })
}

fn constant_json(constant: &Constant) -> Value {
    let (lower, upper) = (constant.lower().value(), constant.upper().value());
    json!({"order": constant.order(), "lower": lower, "upper": upper, "exact": constant.is_exact()})
}

fn constant_text(constant: &Constant) -> String {
    let (lower, upper) =
        (rounded(constant.lower().value(), 6), rounded(constant.upper().value(), 6));
    match constant.is_exact() {
        true => format!("δ_{} = {lower}", constant.order()),
        false => format!("{lower} ≤ δ_{} ≤ {upper}", constant.order()),
    }
}

pub fn rip(args: &args::Rip) -> Result<()> {
    fn constant<T: Scalar>(array: &Array, args: &args::Rip) -> Result<Constant> {
        examine::<T, _>(array, &args.study, |rip| rip.constant(args.order))
    }
    let (array, file_columns) = load(&args.study)?;
    let start = Instant::now();
    // A bound deserves double precision, whatever the file has.
    let found = with_scalar!(false, array.values().is_complex(), constant(&array, args))?;
    let witness: Vec<usize> = found.witness().iter().map(|&column| file_columns[column]).collect();
    let mut object = constant_json(&found);
    object["witness"] = json!(witness);
    deliver(&args.study, start, object, |out| {
        writeln!(out, "{}", constant_text(&found))?;
        match found.is_exact() {
            true => writeln!(out, "This is exact, and the columns {witness:?} reach it."),
            false => writeln!(
                out,
                "The columns {witness:?} reach the lower bound. Not every subset was examined: see --subsets."
            ),
        }
    })
}

pub fn guarantee(args: &args::Guarantee) -> Result<()> {
    fn checks<T: Scalar>(array: &Array, args: &args::Guarantee) -> Result<(Check, Vec<Check>)> {
        let (sparsity, errors) = (args.sparsity, args.errors);
        let list_size = args.list_size.unwrap_or(errors.max(1));
        examine::<T, _>(array, &args.study, |rip| {
            let theorem = rip.check(Statement::Theorem { sparsity, errors, list_size })?;
            let others = [
                Statement::Corollary1 { sparsity, errors },
                Statement::Corollary2 { sparsity, errors },
                Statement::Standalone { sparsity },
                Statement::Omp { sparsity },
            ];
            Ok((theorem, others.into_iter().map(|other| rip.check(other)).collect::<Result<_>>()?))
        })
    }
    let (array, _) = load(&args.study)?;
    let start = Instant::now();
    let (theorem, others) = with_scalar!(false, array.values().is_complex(), checks(&array, args))?;
    let mut object = check_json(&theorem);
    object["others"] = others.iter().map(check_json).collect();
    deliver(&args.study, start, object, |out| describe(out, &theorem, &others))
}

fn check_json(check: &Check) -> Value {
    let condition = |condition: &Condition| {
        json!({
            "name": condition.name(),
            "holds": condition.holds(),
            "limit": condition.limit(),
            "margin": condition.margin(),
            "constant": condition.constant().map(constant_json),
        })
    };
    json!({
        "verdict": check.verdict().as_str(),
        "conditions": check.conditions().iter().map(condition).collect::<Value>(),
        "statement": check.statement().name(),
    })
}

fn describe(out: &mut dyn Write, theorem: &Check, others: &[Check]) -> io::Result<()> {
    let words = |name: &str| name.replace('_', " ");
    let mut rows =
        vec![["condition", "needs", "found", "margin", "holds"].map(String::from).to_vec()];
    for condition in theorem.conditions() {
        rows.push(vec![
            words(condition.name()),
            condition.to_string(),
            condition.constant().map(constant_text).unwrap_or_default(),
            rounded(condition.margin(), 4),
            condition
                .holds()
                .map_or("undecided", |holds| if holds { "yes" } else { "no" })
                .to_owned(),
        ]);
    }
    columns(out, &rows, &[0, 1, 2, 4])?;
    writeln!(out, "\nTheorem 1: {}", words(theorem.verdict().as_str()))?;
    if theorem.conditions().iter().any(|condition| condition.holds() != Some(true)) {
        writeln!(
            out,
            "The conditions are sufficient, not necessary: LiRE may well succeed all the same."
        )?;
    }
    writeln!(out, "\nThe paper's other statements:")?;
    let row = |check: &Check| {
        let needs: Vec<_> = check.conditions().iter().map(Condition::to_string).collect();
        vec![words(check.statement().name()), needs.join(", "), words(check.verdict().as_str())]
    };
    columns(out, &others.iter().map(row).collect::<Vec<_>>(), &[0, 1, 2])
}

//! The answers for programs: JSON lines, CSV and .npy.

use std::io::{self, Write};

use lire::{Complex64, Correction, Duality, LassoFit, Route};
use lire_io::{escape, write_npy};
use serde_json::{Value, json};

use super::{Answer, Report, sizes, terms};
use crate::console::json_line;

pub fn json(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut answers = report.answers.iter().enumerate();
    answers.try_for_each(|(signal, answer)| json_line(out, &object(report, signal, answer)))
}

fn object(report: &Report, signal: usize, answer: &Answer) -> Value {
    let number = |z: &Complex64| if report.complex { json!([z.re, z.im]) } else { json!(z.re) };
    let per_signal = |values: &[Complex64]| match report.joint {
        true => values.iter().map(number).collect(),
        false => number(&values[0]),
    };
    let names = || answer.support().iter().map(|&feature| report.features.name(feature)).collect();
    let (route, mut correction) =
        (answer.report::<Route>(), answer.report::<Correction>().map(|all| json!(all)));
    let mut changes = |key: &str| correction.as_mut().map(|fields| fields[key].take());
    let path = sizes(answer).iter().map(|step| {
        let mut fields = json!(step);
        let stored = ["support", "rss", "score", "searched"].map(|key| (key, fields[key].take()));
        Value::from_iter([("size", json!(step.size()))].into_iter().chain(stored))
    });
    let copies = answer
        .copies()
        .iter()
        .map(|(feature, copies)| json!({"feature": feature, "copies": copies}));
    let entries: [(&str, Option<Value>); _] = [
        ("support", Some(json!(answer.support()))),
        ("names", report.features.names.is_some().then(names)),
        ("coefficients", Some(terms(answer).map(|(_, values)| per_signal(values)).collect())),
        ("intercept", report.intercept.then(|| per_signal(answer.intercepts()))),
        ("rss", Some(json!(answer.rss()))),
        ("status", Some(json!(answer.status()))),
        ("method", Some(json!(report.method))),
        ("exact", Some(json!(answer.is_exact()))),
        ("signal", (report.answers.len() > 1).then(|| json!(signal))),
        (
            "signal_name",
            report.signals.name(signal).filter(|_| report.answers.len() > 1).map(Value::from),
        ),
        ("route", route.map(|route| json!(route.name()))),
        ("tried", route.map(|route| json!(route.tried()))),
        ("skipped", route.map(|route| json!(route.skipped()))),
        ("lambda", answer.report::<LassoFit>().map(|fit| json!(fit.lambda()))),
        ("gap", answer.report::<Duality>().map(|duality| json!(duality.gap()))),
        ("left", changes("left")),
        ("entered", changes("entered")),
        ("passes", changes("passes")),
        ("steps", changes("steps")),
        ("padded", changes("padded")),
        ("pruned", changes("pruned")),
        ("copies", (!answer.copies().is_empty()).then(|| copies.collect())),
        ("path", (report.show_path && !sizes(answer).is_empty()).then(|| path.collect())),
        ("seconds", report.seconds.map(Value::from)),
    ];
    entries.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

/// A row for each coefficient. The intercept's has no feature.
pub fn csv(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(
        out,
        "signal,feature,name,coefficient{}",
        if report.complex { ",imaginary" } else { "" }
    )?;
    for (signal, (answer, at)) in report.by_signal().enumerate() {
        let features = terms(answer).map(|(feature, values)| {
            (feature.to_string(), report.features.name(feature).unwrap_or(""), values[at])
        });
        let intercept =
            report.intercept.then(|| (String::new(), "(intercept)", answer.intercepts()[at]));
        for (feature, name, value) in features.chain(intercept) {
            write!(out, "{signal},{feature},{},{:?}", escape::csv(name), value.re)?;
            if report.complex {
                write!(out, ",{:?}", value.im)?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

/// The whole of x, zeros included, with a column for each signal if there are several.
pub fn npy(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let shape = [report.features.count, report.signals.count];
    let entries = report.by_signal().flat_map(|(answer, at)| {
        let mut column = vec![Complex64::default(); shape[0]];
        terms(answer).for_each(|(feature, values)| column[feature] = values[at]);
        column
    });
    write_npy(out, &shape[..if shape[1] > 1 { 2 } else { 1 }], report.complex, entries)
}

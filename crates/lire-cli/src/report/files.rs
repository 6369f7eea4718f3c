//! The answers for programs: JSON lines, CSV and .npy.

use std::io::{self, Write};

use lire::Complex64;
use lire_io::{escape, write_npy};
use serde_json::{Value, json};

use super::{Answer, Report};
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
    let names = || answer.support.iter().map(|&feature| report.features.name(feature)).collect();
    let changes = answer.changes.as_ref();
    let path = answer.path.iter().map(|size| {
        json!({"size": size.support.len(), "support": size.support, "rss": size.rss, "score": size.score})
    });
    let entries: [(&str, Option<Value>); _] = [
        ("support", Some(json!(answer.support))),
        ("names", report.features.names.is_some().then(names)),
        ("coefficients", Some(answer.terms().map(|(_, values)| per_signal(values)).collect())),
        ("intercept", report.intercept.then(|| per_signal(&answer.intercepts))),
        ("rss", Some(json!(answer.rss))),
        ("status", Some(json!(answer.status.as_str()))),
        ("method", Some(json!(report.method))),
        ("exact", Some(json!(answer.exact))),
        ("signal", (report.answers.len() > 1).then(|| json!(signal))),
        (
            "signal_name",
            report.signals.name(signal).filter(|_| report.answers.len() > 1).map(Value::from),
        ),
        ("route", answer.route.as_deref().map(Value::from)),
        ("lambda", answer.lambda.map(Value::from)),
        ("gap", answer.gap.map(Value::from)),
        ("left", changes.map(|changes| json!(changes.left))),
        ("entered", changes.map(|changes| json!(changes.entered))),
        ("passes", changes.map(|changes| json!(changes.passes))),
        ("path", (report.show_path && !answer.path.is_empty()).then(|| path.collect())),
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
        let terms = answer.terms().map(|(feature, values)| {
            (feature.to_string(), report.features.name(feature).unwrap_or(""), values[at])
        });
        let intercept =
            report.intercept.then(|| (String::new(), "(intercept)", answer.intercepts[at]));
        for (feature, name, value) in terms.chain(intercept) {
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
        answer.terms().for_each(|(feature, values)| column[feature] = values[at]);
        column
    });
    write_npy(out, &shape[..if shape[1] > 1 { 2 } else { 1 }], report.complex, entries)
}

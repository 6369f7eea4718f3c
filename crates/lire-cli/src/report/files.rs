//! The answers for programs: JSON lines, CSV and .npy.

use std::io::{self, Write};

use lire::{Complex64, Correction, Deviance, Duality, Family, Inclusion, LassoFit, Link, Route};
use lire_io::escape;
use serde_json::{Value, json};

use super::{Answer, Report, sizes, terms};
use crate::console::json_line;

impl<A> Report<A> {
    /// One value, or a list with one for each joint signal. A complex value is a pair.
    pub(super) fn json_numbers(&self, values: &[Complex64]) -> Value {
        self.json_values(self.complex, values)
    }

    pub(super) fn json_intercept(&self, values: &[Complex64]) -> Option<Value> {
        self.intercept.then(|| self.json_values(self.complex_intercept, values))
    }

    /// Whether a CSV file needs a column of imaginary parts.
    pub(super) fn has_imaginary(&self) -> bool {
        self.complex || self.complex_intercept
    }

    fn json_values(&self, complex: bool, values: &[Complex64]) -> Value {
        let number = |z: &Complex64| if complex { json!([z.re, z.im]) } else { json!(z.re) };
        if self.joint { values.iter().map(number).collect() } else { number(&values[0]) }
    }

    /// The family of an answer that is not Gaussian, with its link and its classes.
    pub(super) fn family_entries(
        &self,
        signal: usize,
        link: Link,
    ) -> [(&'static str, Option<Value>); 3] {
        let unless_gaussian = |value| (self.family != Family::Gaussian).then_some(value);
        [
            ("family", unless_gaussian(json!(self.family))),
            ("link", unless_gaussian(json!(link))),
            ("classes", self.classes.get(signal).map(|classes| json!(classes))),
        ]
    }

    /// Which signal an object is about, if there is one for each of several.
    pub(super) fn signal_entries(&self, signal: usize) -> [(&'static str, Option<Value>); 2] {
        let signal = Some(signal).filter(|_| self.answers.len() > 1);
        let name = signal.and_then(|signal| self.signals.name(signal));
        [("signal", signal.map(Value::from)), ("signal_name", name.map(Value::from))]
    }
}

pub fn json(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut answers = report.answers.iter().enumerate();
    answers.try_for_each(|(signal, answer)| json_line(out, &object(report, signal, answer)))
}

fn object(report: &Report, signal: usize, answer: &Answer) -> Value {
    let names = || answer.support().iter().map(|&feature| report.features.name(feature)).collect();
    let (route, mut correction) =
        (answer.report::<Route>(), answer.report::<Correction>().map(|all| json!(all)));
    let mut changes = |key: &str| correction.as_mut().map(|fields| fields[key].take());
    let path = sizes(answer).iter().map(|step| {
        let mut fields = json!(step);
        let stored = ["support", "rss", "score", "searched"]
            .map(|key| (if key == "rss" { report.measure() } else { key }, fields[key].take()));
        Value::from_iter([("size", json!(step.size()))].into_iter().chain(stored))
    });
    let copies = answer
        .copies()
        .iter()
        .map(|(feature, copies)| json!({"feature": feature, "copies": copies}));
    let [signal_index, signal_name] = report.signal_entries(signal);
    let entries: [(&str, Option<Value>); _] = [
        ("support", Some(json!(answer.support()))),
        ("names", report.features.names.is_some().then(names)),
        (
            "coefficients",
            Some(terms(answer).map(|(_, values)| report.json_numbers(values)).collect()),
        ),
        ("intercept", report.json_intercept(answer.intercepts())),
        (report.measure(), Some(json!(answer.rss()))),
        ("null_deviance", answer.report::<Deviance>().map(|all| json!(all.null_deviance()))),
        ("status", Some(json!(answer.status()))),
        ("method", Some(json!(report.method))),
        ("exact", Some(json!(answer.is_exact()))),
        signal_index,
        signal_name,
        ("route", route.map(|route| json!(route.name()))),
        ("tried", route.map(|route| json!(route.tried()))),
        ("skipped", route.map(|route| json!(route.skipped()))),
        ("lambda", answer.report::<LassoFit>().map(|fit| json!(fit.lambda()))),
        ("gap", answer.report::<Duality>().map(|duality| json!(duality.gap()))),
        ("probabilities", answer.report::<Inclusion>().map(|all| json!(all.probabilities()))),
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
    let family = report.family_entries(signal, Link::canonical(report.family));
    entries.into_iter().chain(family).filter_map(|(key, value)| Some((key, value?))).collect()
}

/// A row for each coefficient. The intercept's has no feature.
pub fn csv(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    writeln!(
        out,
        "signal,feature,name,coefficient{}",
        if report.has_imaginary() { ",imaginary" } else { "" }
    )?;
    for (signal, (answer, at)) in report.by_signal().enumerate() {
        let features = terms(answer).map(|(feature, values)| {
            (feature.to_string(), report.features.name(feature).unwrap_or(""), values[at])
        });
        let intercept =
            report.intercept.then(|| (String::new(), "(intercept)", answer.intercepts()[at]));
        for (feature, name, value) in features.chain(intercept) {
            write!(out, "{signal},{feature},{},{:?}", escape::csv(name), value.re)?;
            if report.has_imaginary() {
                write!(out, ",{:?}", value.im)?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

pub fn npy(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let entries = report.by_signal().flat_map(|(answer, at)| {
        let mut column = vec![Complex64::default(); report.features.count];
        terms(answer).for_each(|(feature, values)| column[feature] = values[at]);
        column
    });
    report.write_npy(out, entries)
}

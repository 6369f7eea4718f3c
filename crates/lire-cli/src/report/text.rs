//! The answers for people.

use std::collections::HashSet;
use std::io::{self, Write};

use lire::{Complex64, Correction, Deviance, Family, LassoFit, Link, Route, Status};
use lire_io::escape;
use lire_table::text::{aligned, counted};

use super::{Answer, Report, chosen_size, rounded, sizes, terms};
use crate::features::Features;

/// The most copies of one feature that are named.
const MAX_COPIES: usize = 10;

/// Writes aligned cells: to the right, but for the columns listed as text.
pub fn columns(out: &mut dyn Write, rows: &[Vec<String>], text: &[usize]) -> io::Result<()> {
    out.write_all(aligned(rows, text).as_bytes())
}

impl<A> Report<A> {
    /// The family and the link, and which of two classes the coefficients are for.
    pub(super) fn family_of(&self, signal: usize, link: Link) -> String {
        let class = self.classes.get(signal).filter(|_| self.family == Family::Binomial);
        let class = class.map(|both| format!(" for {}", escape::quoted(&both[1].to_string())));
        format!("{} with the {link} link{}", self.family, class.unwrap_or_default())
    }

    /// Names the signal, if there is an answer for each of several.
    pub(super) fn heading(&self, out: &mut dyn Write, signal: usize) -> io::Result<()> {
        if self.answers.len() == 1 {
            return Ok(());
        }
        let gap = if signal > 0 { "\n" } else { "" };
        writeln!(out, "{gap}Signal {}", escape::terminal(&self.signals.label(signal)))
    }
}

/// A number to so many significant digits.
pub fn number(complex: bool, z: Complex64, digits: usize) -> String {
    if !complex {
        return rounded(z.re, digits);
    }
    // Both parts are shown to the same place, so rounding dust in one reads as zero.
    let dust = 0.1_f64.powi(digits as i32) * z.norm();
    let part = |x: f64| rounded(if x.abs() < dust { 0.0 } else { x }, digits);
    format!("{}+{}i", part(z.re), part(z.im)).replace("+-", "-")
}

pub fn write(out: &mut dyn Write, report: &Report, saved: bool) -> io::Result<()> {
    if report.answers.len() > 1 && saved {
        let exact = report.answers.iter().filter(|answer| answer.is_exact()).count();
        let (count, method) = (report.answers.len(), &report.method);
        return writeln!(out, "{count} signals by {method}: {exact} exact fits");
    }
    for (signal, answer) in report.answers.iter().enumerate() {
        report.heading(out, signal)?;
        if report.show_path && sizes(answer).len() > 1 {
            path(out, report, answer)?;
        }
        coefficients(out, report, answer)?;
        summary(out, report, signal, answer)?;
    }
    Ok(())
}

fn labels<'a>(
    report: &'a Report,
    features: impl Iterator<Item = &'a usize>,
    sign: &'a str,
) -> impl Iterator<Item = String> {
    features.map(move |&feature| format!("{sign}{}", report.features.label(feature)))
}

fn path(out: &mut dyn Write, report: &Report, answer: &Answer) -> io::Result<()> {
    const MAX_CHANGES: usize = 5;
    let mut rows = vec![
        ["size", report.measure(), "score", "search", "", "change"].map(String::from).to_vec(),
    ];
    let mut before: &[usize] = &[];
    for size in sizes(answer) {
        let entered = labels(report, size.support().iter().filter(|f| !before.contains(f)), "+");
        let left = labels(report, before.iter().filter(|f| !size.support().contains(f)), "-");
        let mut change: Vec<String> = entered.chain(left).collect();
        if change.len() > MAX_CHANGES {
            let more = format!("and {} more", change.len() - (MAX_CHANGES - 1));
            change.splice(MAX_CHANGES - 1.., [more]);
        }
        let chosen = if size.size() == chosen_size(answer) { "chosen" } else { "" };
        let search = if size.is_searched() { "full" } else { "light" };
        let figures = [size.size().to_string(), rounded(size.rss(), 7), rounded(size.score(), 5)];
        rows.push(
            figures
                .into_iter()
                .chain([search.to_owned(), chosen.to_owned(), change.join(" ")])
                .collect(),
        );
        before = size.support();
    }
    columns(out, &rows, &[3, 4, 5])?;
    writeln!(out)
}

fn coefficients(out: &mut dyn Write, report: &Report, answer: &Answer) -> io::Result<()> {
    let named = report.features.names.is_some();
    let number = |&z: &Complex64| number(report.complex, z, 6);
    let row = |feature: String, name: &str, values: Vec<String>| -> Vec<String> {
        [feature].into_iter().chain(named.then(|| name.to_owned())).chain(values).collect()
    };
    let heads = match answer.signals() {
        1 => vec!["coefficient".to_owned()],
        signals => {
            let kind = if report.family == Family::Multinomial { "class" } else { "signal" };
            (0..signals).map(|signal| format!("{kind} {}", report.signals.label(signal))).collect()
        }
    };
    let mut rows = vec![row("feature".into(), "name", heads)];
    for (feature, values) in terms(answer) {
        let name = report.features.name(feature).unwrap_or("");
        rows.push(row(feature.to_string(), name, values.iter().map(number).collect()));
    }
    if report.intercept {
        let values =
            answer.intercepts().iter().map(|&z| self::number(report.complex_intercept, z, 6));
        rows.push(row("intercept".into(), "", values.collect()));
    }
    if rows.len() > 1 {
        columns(out, &rows, if named { &[1] } else { &[] })?;
        writeln!(out)?;
    }
    Ok(())
}

fn summary(out: &mut dyn Write, report: &Report, signal: usize, answer: &Answer) -> io::Result<()> {
    let details = [
        answer.report::<Route>().map(|route| route.name().to_owned()),
        answer.report::<LassoFit>().map(|fit| format!("lambda {}", rounded(fit.lambda(), 4))),
    ];
    let details: String = details.iter().flatten().map(|detail| format!(" ({detail})")).collect();
    let fit = match (answer.report::<Deviance>(), answer.is_exact()) {
        (Some(fit), _) => {
            let [own, null] = [fit.deviance(), fit.null_deviance()].map(|one| rounded(one, 8));
            let family = report.family_of(signal, Link::canonical(report.family));
            format!("deviance {own}, against {null} without any; {family}")
        }
        (None, true) => "an exact fit".to_owned(),
        (None, false) => format!("residual sum of squares {}", rounded(answer.rss(), 8)),
    };
    let status = match answer.status() {
        Status::Converged => "",
        Status::Stalled => "; no further feature helps",
        Status::TimeLimit => "; the best so far at the time limit",
        _ => "; not converged",
    };
    let (size, count) = (answer.support().len(), report.features.count);
    let groups = report.groups.as_ref().map(|labels| {
        let chosen = HashSet::<usize>::from_iter(answer.support().iter().map(|&one| labels[one]));
        format!(" in {}", counted(chosen.len(), "group"))
    });
    let (groups, method) = (groups.unwrap_or_default(), &report.method);
    writeln!(out, "{size} of {count} features{groups} by {method}{details}: {fit}{status}")?;

    for (&feature, copies) in answer.copies() {
        let label = escape::terminal(&report.features.label(feature));
        writeln!(
            out,
            "{label} has exact copies, which fit as well: {}",
            list(&report.features, copies, MAX_COPIES)
        )?;
    }
    answer.report::<Correction>().map_or(Ok(()), |changes| correction(out, report, changes))
}

/// The labels of at most `most` features, and how many more there are.
pub fn list(all: &Features, features: &[usize], most: usize) -> String {
    let mut shown: Vec<String> = features.iter().take(most).map(|&at| all.label(at)).collect();
    shown.extend((features.len() > most).then(|| format!("and {} more", features.len() - most)));
    if shown.is_empty() { "nothing".to_owned() } else { escape::terminal(&shown.join(", ")) }
}

fn correction(out: &mut dyn Write, report: &Report, changes: &Correction) -> io::Result<()> {
    let passes = match changes.passes() {
        0 => String::new(),
        1 => " in 1 pass".to_owned(),
        passes => format!(" in {passes} passes"),
    };
    let all = |features: &[usize]| list(&report.features, features, usize::MAX);
    match changes.left().is_empty() && changes.entered().is_empty() {
        true => writeln!(out, "Correction changed nothing{passes}")?,
        false => {
            let (left, entered) = (all(changes.left()), all(changes.entered()));
            writeln!(out, "Correction removed {left} and added {entered}{passes}")?
        }
    }
    if !report.show_steps {
        return Ok(());
    }
    let mut rows = vec![["pass", "left", "entered", "list", "residual"].map(String::from).to_vec()];
    for step in changes.steps() {
        let [left, entered] = [step.left(), step.entered()].map(|at| report.features.label(at));
        let (pass, list) = (step.pass().to_string(), step.list_size().to_string());
        rows.push(vec![pass, left, entered, list, rounded(step.residual_norm(), 6)]);
    }
    writeln!(out)?;
    columns(out, &rows, &[])?;
    writeln!(
        out,
        "Padding added {}; pruning removed {}",
        all(changes.padded()),
        all(changes.pruned())
    )
}

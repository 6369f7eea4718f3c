//! Counts as lines of text that rounding errors do not move.

use std::fmt;

use super::groups::{conditions, grouped};
use super::{Count, Counts};
use crate::names::distinct;
use crate::svg::rounded;

/// Significant digits of a mean.
const DIGITS: usize = 3;
/// Its decimals at most, so that the error of an exact answer prints as 0.
const DECIMALS: usize = 6;
/// In place of a number for a cell that was not run.
const NOT_RUN: &str = "-";

fn successes(count: &Count) -> String {
    match count.trials {
        0 => NOT_RUN.into(),
        trials => format!("{}/{trials}", count.successes),
    }
}

fn mean(count: &Count, metric: &str) -> String {
    match count.metric(metric).filter(|_| count.answers() > 0).map(|metric| metric.mean) {
        None => NOT_RUN.into(),
        Some(None) => "not finite".into(),
        Some(Some(mean)) => rounded(format!("{mean:.DECIMALS$}").parse().unwrap_or(mean), DIGITS),
    }
}

/// A row of sizes, then each method's successes, means and errors under them.
fn table(counts: &[&Count]) -> Vec<Vec<String>> {
    let mut sizes = distinct(counts.iter().map(|count| count.cell.rows));
    sizes.sort_unstable();
    let mut rows =
        vec![["n".into()].into_iter().chain(sizes.iter().map(usize::to_string)).collect()];
    for own in grouped(counts.iter().copied(), Count::method) {
        let mut add = |name: String, entry: &dyn Fn(&Count) -> String| {
            let entries = sizes.iter().map(|&size| {
                let count = own.iter().find(|count| count.cell.rows == size);
                count.map_or(NOT_RUN.into(), |count| entry(count))
            });
            rows.push([name].into_iter().chain(entries).collect());
        };
        add(own[0].method.clone(), &successes);
        for metric in distinct(own.iter().flat_map(|count| count.metrics())) {
            add(format!("  {metric}"), &|count| mean(count, metric));
        }
        if own.iter().any(|count| count.errors > 0) {
            add("  errors".into(), &|count| count.errors.to_string());
        }
    }
    rows
}

/// Names to the left and numbers to the right, in columns as wide as they need.
fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let width = |col: usize| rows.iter().map(|row| row[col].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let name = format!("  {:<1$}", row[0], widths[0]);
        let numbers = row.iter().zip(&widths).skip(1);
        numbers.fold(name, |line, (number, width)| format!("{line}  {number:>width$}"))
    };
    rows.iter().map(line).collect()
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        for column in grouped(self, |count| (count.column(), count.seed)) {
            let Count { criterion, seed, .. } = column[0];
            lines.push(format!("{}, seed {seed}: {criterion}", conditions(column[0]).join(", ")));
            lines.extend(aligned(&table(&column)));
        }
        for own in grouped(self, Count::method) {
            let first = own.iter().find_map(|count| Some((count, count.first_error()?)));
            lines.extend(first.map(|(count, message)| {
                let Count { method, cell, .. } = count;
                format!(
                    "first error of {method}, at n = {}, m = {}: {message}",
                    cell.rows, cell.sparsity
                )
            }));
        }
        f.write_str(&lines.join("\n"))
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at n = {}, {}: ", self.method, self.cell.rows, conditions(self).join(", "))?;
        if self.trials == 0 {
            return f.write_str("not run");
        }
        write!(f, "{} {}", self.criterion, successes(self))?;
        self.metrics().try_for_each(|metric| write!(f, ", {metric} {}", mean(self, metric)))?;
        match self.first_error() {
            Some(message) => write!(f, ", errors {} ({message})", self.errors),
            None => Ok(()),
        }
    }
}

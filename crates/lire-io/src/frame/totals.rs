//! Tells a row of totals from a row whose level happens to be "total" or "average".

use super::Source;
use crate::grid::{Grid, Record};

/// Fewer rows than this add up to a later one by chance too often.
const LEAST_ROWS: usize = 4;
/// The rounding of a printed total or mean, as a share of its terms' size or range.
const ROUNDING: f64 = 1e-3;

#[derive(Clone, Copy)]
struct Sums {
    count: f64,
    sum: f64,
    size: f64,
    least: f64,
    most: f64,
    /// The sum when the last summary was met, from which a subtotal counts.
    settled: f64,
}

impl Sums {
    const NONE: Self =
        Self { count: 0.0, sum: 0.0, size: 0.0, least: f64::MAX, most: f64::MIN, settled: 0.0 };

    fn explain(&self, value: f64) -> bool {
        let is_sum = |sum: f64| (value - sum).abs() < ROUNDING * self.size;
        is_sum(self.sum)
            || is_sum(self.sum - self.settled)
            || (value - self.sum / self.count).abs() < ROUNDING * (self.most - self.least)
    }
}

pub(super) struct Totals {
    /// Each column that is read, with the sums of its numbers.
    sums: Vec<(usize, Sums)>,
    /// The file's columns of text.
    textual: Vec<usize>,
    rows: usize,
    /// The words that have proved to be levels.
    levels: Vec<Vec<u8>>,
}

impl Totals {
    pub fn new(sources: &[Source], mut textual: Vec<usize>) -> Self {
        textual.extend(sources.iter().filter(|source| source.is_text).map(|source| source.col));
        let sums = sources.iter().map(|source| (source.col, Sums::NONE)).collect();
        Self { sums, textual, rows: 0, levels: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, source: usize, number: Option<f64>) {
        if let Some(number) = number.filter(|number| number.is_finite()) {
            let sums = &mut self.sums[source].1;
            (sums.count, sums.sum) = (sums.count + 1.0, sums.sum + number);
            sums.size += number.abs();
            (sums.least, sums.most) = (sums.least.min(number), sums.most.max(number));
        }
    }

    pub fn end_row(&mut self) {
        self.rows += 1;
    }

    /// Among numbers or labels the word is enough. In a column of text, the row's numbers must sum up
    /// those above, or it must be a "Total" that leaves every other column of text empty.
    pub fn is_summary(&mut self, grid: &Grid<'_>, record: &Record) -> bool {
        let Some(col) = grid.summary_column(record) else { return false };
        let word = record.raw(col).to_ascii_lowercase();
        let mut others = self.textual.iter().filter(|&&other| other != col).peekable();
        let stands_alone =
            others.peek().is_some() && others.all(|&other| record.is_empty_at(other));
        let is_summary = self.rows > 0
            && !self.levels.contains(&word)
            && (!self.textual.contains(&col)
                || stands_alone && word != b"average" && word != b"mean"
                || self.sums_up(record));
        if is_summary {
            self.sums.iter_mut().for_each(|(_, sums)| sums.settled = sums.sum);
        } else if self.textual.contains(&col) && !self.levels.contains(&word) {
            self.levels.push(word);
        }
        is_summary
    }

    fn sums_up(&self, record: &Record) -> bool {
        let checks =
            self.sums.iter().filter_map(|(col, sums)| Some(sums.explain(record.number(*col)?)));
        let (agree, differ): (Vec<bool>, Vec<bool>) = checks.partition(|&agrees| agrees);
        self.rows >= LEAST_ROWS && agree.len() > differ.len()
    }
}

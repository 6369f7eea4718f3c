//! Judges whether a first row of numbers is a header: wavelengths, years, or pandas' 0, 1, 2.

/// What the numbers suggest, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Data,
    /// Probably data, but the user should hear of it.
    Unusual,
    Doubtful,
    Header,
}

/// Compares `first` with the rows below it, which are stored one after another.
pub(super) fn judge(first: &[f64], below: &[f64]) -> Verdict {
    let cols = first.len();
    if cols < 3 || below.len() < cols {
        return Verdict::Data;
    }
    let second = &below[..cols];
    let whole = |row: &[f64]| row.iter().filter(|x| x.fract() == 0.0).count();
    let only_whole_row = whole(first) == cols && 2 * whole(second) < cols && is_distinct(first);
    // A last or first column of responses may sit beside the axis.
    let axis = match cols {
        0..8 => is_monotone(first),
        _ => is_monotone(&first[1..]) || is_monotone(&first[..cols - 1]),
    };
    let only_even_row = is_even(first) && !is_even(second);
    let apart = stands_apart(first, below);
    if axis && apart || only_whole_row && counts_from_zero(first) {
        Verdict::Header
    } else if apart || cols >= 5 && (only_even_row || only_whole_row) {
        Verdict::Doubtful
    } else if only_even_row || only_whole_row || axis && cols >= 8 && !is_monotone(second) {
        Verdict::Unusual
    } else {
        Verdict::Data
    }
}

pub(super) fn counts_from_zero(row: &[f64]) -> bool {
    row.iter().enumerate().all(|(index, &x)| x == index as f64)
}

pub(super) fn is_monotone(row: &[f64]) -> bool {
    row.is_sorted_by(|a, b| a < b) || row.is_sorted_by(|a, b| a > b)
}

pub(super) fn is_distinct(row: &[f64]) -> bool {
    let mut sorted = row.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.is_sorted_by(|a, b| a < b)
}

/// Whether the steps are equal, give or take the rounding of a printed axis.
fn is_even(row: &[f64]) -> bool {
    let step = (row[row.len() - 1] - row[0]) / (row.len() - 1) as f64;
    let slack = if row.len() < 8 { 1e-6 } else { 0.3 } * step.abs();
    row.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < slack)
}

/// Whether nearly every value is far outside the range of its column.
fn stands_apart(first: &[f64], below: &[f64]) -> bool {
    const ROWS: usize = 200;
    let rows = (below.len() / first.len()).min(ROWS);
    // A few rows give a poor idea of a column's range.
    let margin = if rows < 8 { 100.0 } else { 3.0 };
    let is_far = |&col: &usize| {
        let column = (0..rows).map(|row| below[row * first.len() + col]);
        let (low, high) = column.fold((f64::MAX, f64::MIN), |(l, h), x| (l.min(x), h.max(x)));
        let reach = margin * (high - low);
        reach > 0.0 && (first[col] < low - reach || first[col] > high + reach)
    };
    5 * (0..first.len()).filter(is_far).count() >= 4 * first.len()
}

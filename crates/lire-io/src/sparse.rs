//! Builds checked compressed columns from what sparse files list.

use lire_core::{Result, bail};

use crate::array::{Array, Layout, Values, each};
use crate::budget::Budget;

/// The most rows or columns of a sparse matrix. A tiny file can declare any number of them.
const MAX_SIDE: usize = 100_000_000;

/// Refuses a sparse matrix that could not be assembled within the budget.
pub(crate) fn admit(rows: usize, cols: usize, entries: usize, budget: Budget) -> Result<()> {
    if rows.max(cols) > MAX_SIDE {
        bail!(Limit, "it declares {rows} × {cols}, and the limit is {MAX_SIDE} rows or columns");
    }
    budget.admit(entries.saturating_mul(3).saturating_add(rows + cols), 16)
}

/// The lane of each entry, from the offsets at which `lanes` lanes start.
pub(crate) fn expand(starts: &[usize], lanes: usize, stored: usize) -> Result<Vec<usize>> {
    if starts.len() != lanes + 1 || starts[0] != 0 || !starts.is_sorted() || starts[lanes] > stored
    {
        bail!(Format, "the sparse matrix is damaged: its offsets do not match its entries");
    }
    let lane = |lane: usize| std::iter::repeat_n(lane, starts[lane + 1] - starts[lane]);
    Ok((0..lanes).flat_map(lane).collect())
}

/// Sorts entries into columns. Repeated ones add up, as they do in SciPy and MATLAB.
pub(crate) fn assemble(
    (rows, cols): (usize, usize),
    row_of: &[usize],
    col_of: &[usize],
    values: &Values,
) -> Result<Array> {
    let count = row_of.len().min(col_of.len());
    if values.len() < count {
        bail!(Format, "the sparse matrix lists {count} entries but {} values", values.len());
    }
    if let Some(at) = (0..count).find(|&at| row_of[at] >= rows || col_of[at] >= cols) {
        let (row, col) = (row_of[at], col_of[at]);
        bail!(Format, "the entry at index [{row}, {col}] is outside the {rows} × {cols} matrix");
    }
    let place = |&at: &usize| (col_of[at], row_of[at]);
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(place);

    let mut starts = vec![0; cols + 1];
    let mut indices = Vec::with_capacity(count);
    let values = each!(values, listed => {
        let mut sums = Vec::with_capacity(count);
        for repeats in order.chunk_by(|a, b| place(a) == place(b)) {
            starts[col_of[repeats[0]] + 1] += 1;
            indices.push(row_of[repeats[0]]);
            sums.push(repeats[1..].iter().fold(listed[repeats[0]], |sum, &at| sum + listed[at]));
        }
        Values::from(sums)
    });
    for col in 0..cols {
        starts[col + 1] += starts[col];
    }
    Ok(Array { rows, cols, layout: Layout::Csc { starts, indices }, values })
}

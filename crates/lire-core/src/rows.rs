//! Counting the rows that are evidence: a repeated row says nothing new.

use lire_linalg::norm;

use crate::prepared::Prepared;
use crate::probe::probe;
use crate::{Result, Scalar};

/// The most features with which an exact fit on `rows` distinct rows leaves enough to spare: a
/// tenth of them, and at least three. `None` if even the fixed terms do not.
pub fn most_with_rows_to_spare<T: Scalar>(
    prepared: &Prepared<'_, T>,
    rows: usize,
) -> Option<usize> {
    rows.checked_sub(prepared.frame.fixed.rank() + rows.div_ceil(10).max(3))
}

/// Whether a close fit with this many chosen features leaves enough distinct rows to spare.
pub fn has_rows_to_spare<T: Scalar>(prepared: &Prepared<'_, T>, features: usize) -> Result<bool> {
    let enough = |rows: usize| most_with_rows_to_spare(prepared, rows) >= Some(features);
    // The first measurements usually differ often enough.
    let first = &prepared.problem().measurements
        [..prepared.rows().min(2 * (features + prepared.frame.fixed.rank()) + 4)];
    let quick = count_with(prepared, &mut vec![0.0; first.len()], first, 1.0);
    Ok(enough(quick) || (enough(prepared.rows()) && enough(distinct_rows(prepared)?)))
}

/// The rows of positive weight that differ, in the design or in the first signal.
pub fn distinct_rows<T: Scalar>(prepared: &Prepared<'_, T>) -> Result<usize> {
    let mut keys = vec![0.0; prepared.rows()];
    let by_measurements =
        count_with(prepared, &mut keys, &prepared.problem().measurements[..prepared.rows()], 1.0);
    if by_measurements == (0..prepared.rows()).filter(|&row| has_weight(prepared, row)).count() {
        return Ok(by_measurements);
    }
    let mut mixture = probe::<T>(prepared.cols(), 1);
    for (value, &factor) in mixture.values_mut().iter_mut().zip(prepared.scales()) {
        *value = value.times(factor);
    }
    let fingerprints = prepared.problem().design.multiply(mixture.view())?;
    Ok(count_with(prepared, &mut keys, fingerprints.values(), 0.754).max(by_measurements))
}

/// Mixes `values` into the rows' keys, and counts the keys that differ beyond rounding.
fn count_with<T: Scalar>(
    prepared: &Prepared<'_, T>,
    keys: &mut [f64],
    values: &[T],
    share: f64,
) -> usize {
    let factor = share / norm(values).max(T::TINY);
    keys.iter_mut()
        .zip(values)
        .for_each(|(key, value)| *key += factor * (value.re() + 0.618 * value.im()));
    let mut sorted: Vec<f64> =
        (0..keys.len()).filter(|&row| has_weight(prepared, row)).map(|row| keys[row]).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let gap =
        16.0 * T::EPSILON * sorted.iter().fold(0.0, |largest: f64, key| largest.max(key.abs()));
    sorted.dedup_by(|next, last| *next - *last <= gap);
    sorted.len()
}

fn has_weight<T: Scalar>(prepared: &Prepared<'_, T>, row: usize) -> bool {
    prepared.frame.root_weights.as_ref().is_none_or(|weights| weights[row] > 0.0)
}

/// The intercept and the kept features that are independent.
pub fn fixed_terms<T: Scalar>(prepared: &Prepared<'_, T>) -> usize {
    prepared.frame.fixed.rank()
}

//! When a residual at rounding level is evidence of the right support, and not a coincidence.

use lire_linalg::norm_squared;

use crate::chance::{ln_chance_of_fit, ln_choose, ln_factorial};
use crate::least_squares::LeastSquares;
use crate::observations::{
    Observations, column_levels, group, measurement_keys, row_keys, weighted_rows,
};
use crate::prepared::Prepared;
use crate::{Result, Scalar};

/// The rows to spare: one in this many, and at least this many.
const ROWS_PER_SPARE: usize = 10;
const LEAST_SPARE: usize = 3;
/// The largest bound on the chance of a coincidence that still counts as evidence. The bounds are
/// loose, so the real chance is far smaller.
const COINCIDENCE: f64 = 0.05;
/// The last feature must gain this many times what the best of all features gains on noise.
const CLEAR_GAIN: f64 = 2.0;
/// An answer's residual is recomputed on the caller's columns, which may double its rounding.
pub(crate) const RECOMPUTED: f64 = 2.0;

/// The most features with which a fit on `rows` distinct rows leaves enough to spare. `None` if even
/// the fixed terms do not.
pub fn most_with_rows_to_spare(rows: usize, fixed_terms: usize) -> Option<usize> {
    rows.checked_sub(fixed_terms + rows.div_ceil(ROWS_PER_SPARE).max(LEAST_SPARE))
}

/// Whether a fit is exact, and that is evidence. Features chosen greedily can creep up to any
/// residual, but then the last of them gains little.
///
/// `fit` may be of a [condensed](crate::internal::Condensed) form of `prepared`.
pub fn is_proven_exact<T: Scalar>(
    prepared: &Prepared<'_, T>,
    fit: &LeastSquares<T>,
) -> Result<bool> {
    Ok(fit.is_exact(prepared)
        && last_gain_is_clear(prepared, fit)
        && is_evidence(prepared, fit.members(), RECOMPUTED * prepared.exact_bound())?)
}

pub(crate) fn last_gain_is_clear<T: Scalar>(
    prepared: &Prepared<'_, T>,
    fit: &LeastSquares<T>,
) -> bool {
    let Some(&last) = fit.members().last() else { return true };
    // The last choice's columns are the last of `Q`, and its gain is the target's part along them.
    let others = fit.members().iter().rposition(|&one| prepared.lead(one) != prepared.lead(last));
    let own = |signal| norm_squared(&fit.coordinates(signal)[others.map_or(0, |at| at + 1)..]);
    let rise = (0..prepared.signals()).map(own).sum();
    gain_is_clear(prepared, fit.size(), rise, fit.residual_norm())
}

/// Whether the last of `size` features, without which the squared residual would `rise`, gained
/// clearly more than noise allows.
pub(crate) fn gain_is_clear<T: Scalar>(
    prepared: &Prepared<'_, T>,
    size: usize,
    rise: f64,
    residual_norm: f64,
) -> bool {
    let rows = prepared.frame.weighted_rows.saturating_sub(prepared.frame.fixed.rank() + size);
    let gain = (rise / residual_norm.max(T::EPSILON).powi(2)).ln_1p();
    (prepared.width() * rows) as f64 * gain
        >= CLEAR_GAIN * 2.0 * (prepared.usable_count() as f64).ln()
}

/// Whether it is no coincidence that `features` leave a prepared residual of at most `residual`.
///
/// The rows must leave some to spare, and no subset of this size may be likely to fit noise as well.
/// Rows on which the measurements and these columns are all zero say nothing. Where both take few
/// values, as counts do, the measurements must also have many more arrangements than there are
/// subsets. But measurements that are a multiple of one column are taken to be that column.
pub fn is_evidence<T: Scalar>(
    prepared: &Prepared<'_, T>,
    features: &[usize],
    residual: f64,
) -> Result<bool> {
    let size = features.len().min(prepared.charge(features)?.rank);
    let (choices, fixed_terms) =
        (prepared.problem().size_of(features), prepared.frame.fixed.rank());
    let ln_subsets = ln_choose(prepared.choice_count(), choices) - COINCIDENCE.ln();
    let suffice = |rows: usize| {
        let (added, left) = (size * prepared.width(), rows.saturating_sub(fixed_terms + size));
        let left = (left * prepared.width()) as f64;
        most_with_rows_to_spare(rows, fixed_terms) >= Some(size)
            && (size == 0
                || ln_subsets + ln_chance_of_fit(residual.powi(2), added as f64, left) < 0.0)
    };
    // The first measurements usually differ often enough.
    let first = prepared.rows().min(2 * (size + fixed_terms) + LEAST_SPARE + 1);
    let rows: Vec<usize> = (0..first).filter(|&row| prepared.problem().weight(row) > 0.0).collect();
    if suffice(group(&measurement_keys(prepared, first), &rows).len()) {
        return Ok(true);
    }
    let observations = Observations::of(prepared)?;
    if !suffice(observations.distinct) || size <= 1 || suffice(observations.levels) {
        return Ok(suffice(observations.distinct));
    }
    if !suffice(group(&row_keys(prepared)?, &informative_rows(prepared, features)?).len()) {
        return Ok(false);
    }
    if ln_arrangements(prepared, &observations) > ln_subsets {
        return Ok(true);
    }
    let mut levels = features.iter().map(|&feature| column_levels(prepared, feature));
    levels.try_fold(false, |found, levels| Ok(found || suffice(levels?)))
}

/// The rows of positive weight on which a measurement, or a chosen or kept column, is not zero.
fn informative_rows<T: Scalar>(
    prepared: &Prepared<'_, T>,
    features: &[usize],
) -> Result<Vec<usize>> {
    let (problem, mut informative) = (prepared.problem(), vec![false; prepared.rows()]);
    let mut mark = |values: &[T]| {
        informative.iter_mut().zip(values).for_each(|(mark, &value)| *mark |= value != T::ZERO)
    };
    problem.measurements.chunks(prepared.rows()).for_each(&mut mark);
    for &feature in features.iter().chain(&problem.kept) {
        mark(&problem.design.columns(&[feature])?);
    }
    Ok(weighted_rows(prepared).into_iter().filter(|&row| informative[row]).collect())
}

/// The logarithm of the number of different orders that the measurements can be put in.
pub fn ln_arrangements<T: Scalar>(prepared: &Prepared<'_, T>, observations: &Observations) -> f64 {
    let multiplicities = observations.multiplicities(prepared);
    let levels = group(&measurement_keys(prepared, prepared.rows()), &weighted_rows(prepared));
    let alike =
        levels.iter().map(|rows| ln_factorial(rows.iter().map(|&row| multiplicities[row]).sum()));
    ln_factorial(observations.count as f64) - alike.sum::<f64>()
}

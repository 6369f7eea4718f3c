//! Whether a signal is sparse and noisy, or has coefficients of all sizes. `infer` picks its engine by
//! that, and `auto` points to `infer`.

use lire_bayes::MessagePassing;
use lire_core::internal::{Prepared, ranking};
use lire_core::{Constraint, Context, Result, Scalar};
use lire_linalg::{dot, norm};

/// Message passing takes the errors of many rows to be Gaussian, which fewer than these are not.
const LEAST_ROWS: usize = 32;
/// A design is collinear if a quarter of so many columns each have another that is correlated this much.
const SAMPLED_COLUMNS: usize = 16;
const COLLINEAR_SHARE: usize = 4;
const COLLINEAR: f64 = 0.8;
/// The log odds that overturn the assumption of sparsity: twenty to one, or strong evidence.
const STRONG_EVIDENCE: f64 = 3.0;

/// Why a problem is taken for a sparse one without a look at its measurements.
pub(crate) fn reason_to_assume_sparsity<T: Scalar>(
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Result<Option<&'static str>> {
    let problem = prepared.problem();
    let is_free =
        problem.constraints().all(|one| matches!(one, Constraint::Complex | Constraint::Joint));
    Ok(if !is_free {
        Some("the coefficients are constrained")
    } else if problem.has_intercept() || !problem.kept().is_empty() {
        Some("an intercept or kept features mark a regression")
    } else if prepared.free_rows() > prepared.usable_count() {
        Some("there are more rows than features")
    } else if prepared.max_rank() < LEAST_ROWS {
        Some("there are few rows")
    } else {
        collinearity(prepared, context)?
    })
}

/// Says so if columns can stand in for each other. They need not have unit length.
pub(crate) fn collinearity<T: Scalar>(
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Result<Option<&'static str>> {
    let usable = prepared.usable();
    let sampled = usable.iter().step_by(usable.len().div_ceil(SAMPLED_COLUMNS).max(1));
    let mut with_neighbours = 0;
    for &feature in sampled.clone() {
        let column = prepared.gather(&[feature])?;
        let products = prepared.correlate(column.view(), context)?;
        let mut sizes: Vec<f64> = products.values().iter().map(|one| one.magnitude()).collect();
        prepared.bar(&mut sizes, &[feature]);
        let Some(nearest) = ranking::best(&sizes, 0.0) else { continue };
        let other = prepared.gather(&[nearest])?;
        let (column, other) = (column.values(), other.values());
        with_neighbours +=
            usize::from(dot(column, other).magnitude() > COLLINEAR * norm(column) * norm(other));
    }
    let is_collinear = COLLINEAR_SHARE * with_neighbours >= sampled.count();
    Ok(is_collinear.then_some("many columns are strongly correlated with another"))
}

/// Whether the measurements favour coefficients of all sizes over a few and noise.
pub(crate) fn is_compressible<T: Scalar>(
    prepared: &Prepared<'_, T>,
    noise: Option<f64>,
    context: &Context,
) -> Result<bool> {
    let engine = MessagePassing { noise, ..MessagePassing::default() };
    Ok(engine
        .evidence_against_sparsity(prepared, context)?
        .is_some_and(|found| found > STRONG_EVIDENCE))
}

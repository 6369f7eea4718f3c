//! Non-negative least squares, by Lawson and Hanson's active-set method.

use crate::least_squares::LeastSquares;
use crate::prepared::Prepared;
use crate::{Result, Scalar, Support, ranking};

/// A bound on the steps, as a multiple of the pool. Only rounding can make the method cycle.
const STEPS_PER_FEATURE: usize = 4;

fn real_coefficients<T: Scalar>(fit: &LeastSquares<T>) -> Vec<f64> {
    fit.coefficients().values().iter().map(|value| value.re()).collect()
}

/// Adds a feature to a fit whose coefficients are positive, then drops members until they are
/// positive again. False if the feature did not stay.
pub(crate) fn push<T: Scalar>(
    fit: &mut LeastSquares<T>,
    prepared: &Prepared<'_, T>,
    feature: usize,
) -> Result<bool> {
    let mut feasible = real_coefficients(fit);
    if !fit.push(prepared, feature)? {
        return Ok(false);
    }
    feasible.push(0.0);
    loop {
        // Walk from the feasible point towards the free optimum, up to the first zero.
        let free = real_coefficients(fit);
        let step_to_zero =
            |slot: usize| feasible[slot] / (feasible[slot] - free[slot]).max(f64::MIN_POSITIVE);
        let blocking = (0..free.len()).filter(|&slot| free[slot] <= 0.0);
        let Some(slot) = blocking.min_by(|&a, &b| step_to_zero(a).total_cmp(&step_to_zero(b)))
        else {
            return Ok(fit.members().contains(&feature));
        };
        let step = step_to_zero(slot);
        for (from, to) in feasible.iter_mut().zip(&free) {
            *from = (*from + step * (to - *from)).max(0.0);
        }
        feasible.remove(slot);
        fit.remove(prepared, slot);
    }
}

/// Makes `fit` the best non-negative one on `pool`, without the features at zero.
pub(crate) fn optimise<T: Scalar>(
    fit: &mut LeastSquares<T>,
    prepared: &Prepared<'_, T>,
    pool: &Support,
) -> Result<()> {
    loop {
        let negated: Vec<f64> = real_coefficients(fit).iter().map(|value| -value).collect();
        match ranking::best(&negated, 0.0) {
            Some(slot) if negated[slot] >= 0.0 => fit.remove(prepared, slot),
            _ => break,
        }
    }
    let mut refused = Vec::new();
    for _ in 0..STEPS_PER_FEATURE * pool.len() {
        let outside = pool.without(&fit.members().iter().chain(&refused).copied().collect());
        let pulls = prepared.correlate_some(&outside, fit.residual().values())?;
        let pulls: Vec<f64> = pulls.iter().map(|pull| pull.re()).collect();
        let tie = ranking::tie::<T>(fit.residual_norm());
        let best = ranking::best(&pulls, tie);
        let Some(at) = best.filter(|&at| pulls[at] > tie && !fit.is_exact(prepared)) else { break };
        if !push(fit, prepared, outside[at])? {
            refused.push(outside[at]);
        }
    }
    Ok(())
}

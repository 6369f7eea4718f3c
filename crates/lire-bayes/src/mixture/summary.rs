//! From the last iteration to a [`Posterior`] in the caller's features and units.

use lire_core::internal::Prepared;
use lire_core::{Context, Result, Scalar, Status};
use lire_linalg::Mat;

use super::iteration::Outcome;
use crate::posterior::{Covariance, Engine, Inclusion, Posterior};
use crate::response::Response;

/// A coefficient stands out if it is above this many times its error level, which noise alone seldom is.
const STANDS_OUT: f64 = 2.0;

pub(super) fn posterior<T: Scalar>(
    prepared: &Prepared<'_, T>,
    outcome: &Outcome<T>,
    context: &Context,
) -> Result<Posterior<T>> {
    let (belief, signals, usable) = (&outcome.belief, prepared.signals(), prepared.usable());
    let means = Mat::from_fn(signals, usable.len(), |signal, at| belief.mean[(usable[at], signal)]);
    let answer = prepared.answer(&usable, &means)?;
    let in_callers_units = |variances: &[f64]| -> Vec<f64> {
        let scaled = variances.iter().zip(prepared.scales());
        scaled.map(|(variance, scale)| variance.sqrt() * scale * prepared.target_scale()).collect()
    };
    let mut deviations = in_callers_units(&belief.variances);
    let mut thresholds = in_callers_units(&belief.observed.errors);
    thresholds.iter_mut().for_each(|level| *level *= STANDS_OUT);

    let chances = belief.ladder.chances(&belief.observed, STANDS_OUT);
    let mut probabilities = vec![0.0; prepared.cols()];
    usable.iter().for_each(|&feature| probabilities[feature] = chances[feature]);
    prepared.problem().kept().iter().for_each(|&feature| probabilities[feature] = 1.0);
    let (kept, slopes) = prepared.kept_dependence(context)?;
    for (slopes, (feature, error)) in slopes.values().chunks(prepared.cols()).zip(kept) {
        let parts = slopes.iter().zip(&belief.variances).map(|(slope, by)| slope.abs2() * by);
        deviations[feature] = error * (belief.noise + parts.sum::<f64>()).sqrt();
    }

    let note = match outcome.status {
        Status::IterationLimit => Some("the messages had not settled; a higher effort may help"),
        Status::Stalled => {
            Some("the messages would not settle, so this is the best estimate on the way")
        }
        _ => None,
    };
    Ok(Posterior {
        inclusion: Inclusion::marginal(probabilities),
        mean: answer.dense_coefficients(),
        std: deviations.iter().flat_map(|&one| std::iter::repeat_n(one, signals)).collect(),
        thresholds: Some(thresholds),
        intercepts: answer.intercepts().to_vec(),
        covariance: covariance(prepared)?,
        response: Response::gaussian(belief.noise.sqrt() * prepared.target_scale()),
        status: outcome.status,
        iterations: outcome.iterations,
        engine: Engine::MessagePassing,
        reason: String::new(),
        notes: note.into_iter().map(String::from).collect(),
    })
}

fn covariance<T: Scalar>(prepared: &Prepared<'_, T>) -> Result<Covariance> {
    if T::IS_COMPLEX || prepared.signals() > 1 {
        return Ok(Covariance::Unknown);
    }
    let (problem, mut centres) = (prepared.problem(), Vec::new());
    if problem.has_intercept() {
        let weight = |row: usize| problem.row_weights().map_or(1.0, |weights| weights[row]);
        let total: f64 = (0..prepared.rows()).map(weight).sum();
        let shares: Vec<T> =
            (0..prepared.rows()).map(|row| T::from_f64(weight(row) / total)).collect();
        centres.extend(problem.design().adjoint(&shares)?.into_iter().map(T::re));
    }
    Ok(Covariance::Independent { centres })
}

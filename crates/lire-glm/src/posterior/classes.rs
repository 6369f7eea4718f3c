//! Classes, by the sampler's latent values.

use lire_auto::{Infer, Posterior};
use lire_bayes::Classes;
use lire_core::{Context, Problem, Result, Scalar};

use crate::likelihood::Likelihood;

const SEPARABLE: &str = "the features separate the classes, so it is the prior that bounds the \
    coefficients, and their size means little";
/// A weight this near to one observation's is that, but for the rounding of their mean.
const ROUNDING: f64 = 1e-9;

pub(super) fn posterior<T: Scalar>(
    settings: &Infer,
    problem: &Problem<'_, T>,
    likelihood: &Likelihood,
    context: &mut Context,
) -> Result<Posterior<T>> {
    let labels = Vec::from_iter(problem.measurements().iter().map(|class| class.re() as usize));
    let observations = |weight: &f64| match weight / likelihood.unit_weight() {
        count if (count - 1.0).abs() < ROUNDING => 1.0,
        count => count,
    };
    let weights = problem.row_weights().map(|all| Vec::from_iter(all.iter().map(observations)));
    let zeros = vec![T::ZERO; likelihood.rows() * likelihood.predictors()];
    let plain = problem.newton_step(&zeros, weights.as_deref());
    let classes = Classes { labels: &labels, offsets: problem.row_offsets() };
    let posterior = settings.infer_classes(&plain, &classes, context)?;

    let predictors = posterior.linear_predictor(problem.design())?;
    let predictors = Vec::from_iter(predictors.into_iter().map(Scalar::re));
    let separates = likelihood.classifies_every_row(&predictors);
    Ok(if separates { posterior.with_note(SEPARABLE) } else { posterior })
}

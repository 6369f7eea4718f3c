//! Which engine a problem gets, and why.

use lire_bayes::{Engine, MessagePassing, Posterior, Sampler, SpikeSlab};
use lire_core::internal::{Fit, Prepared, prepare};
use lire_core::{Capabilities, Context, Problem, Result, Scalar, bail};

use super::{HONOURED, Infer, starts};
use crate::compressible::{collinearity, is_compressible, reason_to_assume_sparsity};

pub(super) const CAPABILITIES: Capabilities = Capabilities::new("infer", HONOURED);
/// The sampler and its starts work on columns, each of which costs an operator a product.
const MOST_SAMPLED_COLUMNS: usize = 2048;

const ASKED_FOR: &str = "it was asked for";

pub(super) fn posterior<T: Scalar>(
    settings: &Infer,
    problem: &Problem<'_, T>,
    context: &mut Context,
) -> Result<Posterior<T>> {
    let bounded = problem.max_features().map(|_| "a sparsity was given");
    let grouped = problem.partition()?.map(|_| "the features come in groups");
    let mut for_sampler = reason_given_for_sampler(settings).or(bounded).or(grouped);
    let for_messages = reason_given_for_messages(settings);
    refuse_both(for_sampler, for_messages)?;

    let design = problem.design();
    let is_large = design.is_operator() && design.cols() > MOST_SAMPLED_COLUMNS;
    if for_messages.is_some() || (for_sampler.is_none() && is_large) {
        let problem = problem.with_common_scale();
        let prepared = prepare(&problem, CAPABILITIES, context)?;
        if prepared.max_rank() == 0 || Fit::empty(&prepared).is_exact(&prepared) {
            for_sampler = Some("there is nothing to explain");
        } else if for_messages.is_none() {
            for_sampler = collinearity(&prepared, context)?;
        }
        if for_sampler.is_none() {
            let reason = for_messages.unwrap_or("the design is a large operator");
            return Ok(pass_messages(settings, &prepared, context)?.because(reason));
        }
    }

    let prepared = prepare(problem, CAPABILITIES, context)?;
    let sampler = sampler(settings, &prepared, prepared.sparsity())?;
    let starts = match starts::find(&sampler, &prepared, context)? {
        starts::Found::Certain(posterior) => {
            return Ok(posterior.because("a few features fit exactly"));
        }
        starts::Found::Supports(starts) => starts,
    };
    if for_sampler.is_none() {
        for_sampler = reason_to_assume_sparsity(&prepared, context)?;
    }
    if for_sampler.is_none() && is_compressible(&prepared, sampler.noise, context)? {
        drop(prepared);
        let problem = problem.with_common_scale();
        let found = pass_messages(settings, &prepare(&problem, CAPABILITIES, context)?, context)?;
        return Ok(
            found.because("coefficients of all sizes explain the data better than a few and noise")
        );
    }
    let reason = for_sampler.unwrap_or("nothing speaks against a few features and noise");
    Ok(sampler.sample(&prepared, &starts, context)?.because(reason))
}

/// The sampler's posterior, whatever the problem would pick.
pub(super) fn sampled<T: Scalar>(
    sampler: &Sampler,
    prepared: &Prepared<'_, T>,
    context: &mut Context,
) -> Result<Posterior<T>> {
    match starts::find(sampler, prepared, context)? {
        starts::Found::Certain(posterior) => Ok(*posterior),
        starts::Found::Supports(starts) => sampler.sample(prepared, &starts, context),
    }
}

/// Refuses settings that ask for message passing, where the sampler is needed for this reason.
pub(super) fn require_sampler(settings: &Infer, reason: &str) -> Result<()> {
    refuse_both(Some(reason), reason_given_for_messages(settings))
}

fn reason_given_for_sampler(settings: &Infer) -> Option<&'static str> {
    let asked = (settings.engine == Some(Engine::Sampler)).then_some(ASKED_FOR);
    asked.or((settings.prior != SpikeSlab::new()).then_some("its prior was given"))
}

fn reason_given_for_messages(settings: &Infer) -> Option<&'static str> {
    let asked = (settings.engine == Some(Engine::MessagePassing)).then_some(ASKED_FOR);
    settings.shape.as_ref().map(|_| "a shape was given").or(asked)
}

fn refuse_both(for_sampler: Option<&str>, for_messages: Option<&str>) -> Result<()> {
    if let Some((first, second)) = for_sampler.zip(for_messages) {
        bail!(
            Unsupported,
            "the engine must be the sampler, since {first}, and message passing, since {second}"
        );
    }
    Ok(())
}

/// The real and imaginary parts of a row share its noise.
fn noise<T: Scalar>(settings: &Infer, prepared: &Prepared<'_, T>) -> Option<f64> {
    settings.noise.map(|noise| noise / (prepared.parts() as f64).sqrt())
}

pub(super) fn sampler<T: Scalar>(
    settings: &Infer,
    prepared: &Prepared<'_, T>,
    most_features: Option<usize>,
) -> Result<Sampler> {
    let Infer { effort, seed, prior, .. } = *settings;
    let noise = noise(settings, prepared);
    let sampler = Sampler { prior, noise, most_features, effort, is_rough: false, seed };
    sampler.check().map(|()| sampler)
}

fn pass_messages<T: Scalar>(
    settings: &Infer,
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Result<Posterior<T>> {
    let Infer { effort, seed, ref shape, .. } = *settings;
    let engine =
        MessagePassing { shape: shape.as_deref(), noise: noise(settings, prepared), effort, seed };
    engine.posterior(prepared, context)
}

//! From the chains' sums, or from an exact fit, to a [`Posterior`] in the caller's features and units.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Family, Result, Scalar, Status, Support};
use lire_linalg::{Mat, norm};

use super::candidates::Candidates;
use super::contenders::contenders;
use super::draws::covariance_factor;
use super::model::Model;
use super::schedule::Outcome;
use crate::posterior::{Contender, Covariance, Engine, Inclusion, Posterior};
use crate::response::{Link, Response};

/// The posterior of noiseless data: all its mass is on the features of `fit`.
pub(super) fn certain<T: Scalar>(
    candidates: &Candidates<'_, T>,
    fit: &Fit<T>,
) -> Result<Posterior<T>> {
    let (members, coefficients) = (candidates.of(fit.members(), usize::MAX), fit.coefficients());
    let mut chances = vec![0.0; candidates.len()];
    members.iter().for_each(|&member| chances[member] = 1.0);
    let moments = |candidate: usize, signal| {
        let slot = fit.members().iter().position(|&one| one == candidates.features[candidate]);
        let value = slot.map_or(T::ZERO, |slot| coefficients[(signal, slot)]);
        (value, value.abs2())
    };
    let mut posterior = spread(candidates, &chances, &moments)?;
    let contender = |term| Contender::new(&candidates.features_of(term), 1.0);
    posterior.inclusion.contenders =
        Some(candidates.terms.within(&members).map(contender).collect());
    Ok(posterior)
}

/// The posterior that the chains found.
pub(super) fn sampled<T: Scalar, W: Scalar>(
    candidates: &Candidates<'_, T>,
    model: &Model<'_, W>,
    outcome: &Outcome<W>,
    context: &Context,
) -> Result<Posterior<T>> {
    let (tally, chances) = (&outcome.tally, outcome.tally.probabilities());
    let (prepared, noise) =
        (candidates.prepared, (tally.noise_variance / tally.sweeps as f64).sqrt());
    let moments = |candidate: usize, signal| {
        let ((mean, square), length) =
            (tally.moments(candidate, signal), candidates.lengths[candidate]);
        (mean.times(length), square * length * length)
    };
    let mut posterior = spread(candidates, &chances, &moments)?;
    for (place, &(feature, error)) in model.kept.iter().enumerate() {
        for signal in 0..model.signals {
            let (mean, square) = tally.moments(model.features + place, signal);
            posterior.std[feature * model.signals + signal] = error * deviation(mean, square);
        }
    }
    posterior.response = Response::gaussian(noise * prepared.target_scale());
    if !tally.draws.is_empty() {
        // A probit's draws all get the mean stretch. Their own would only scale a row's predictor, but
        // a Gaussian of their spread would let it change its sign.
        let unit = prepared.target_scale() * tally.stretch / tally.sweeps as f64;
        let factor = covariance_factor(candidates, &tally.draws, model.factor_rank, unit, context)?;
        posterior.covariance = Covariance::Factor(factor);
    }
    if model.probit.is_some() {
        as_probit(&mut posterior, prepared, &tally.fixed, 1.0 / tally.sweeps as f64);
    }
    posterior.inclusion.contenders =
        Some(contenders(candidates, model, &chances, &tally.supports, context)?);
    posterior.inclusion.monte_carlo_error = outcome.error;
    (posterior.status, posterior.iterations) = (outcome.status, outcome.sweeps);
    posterior.notes.clone_from(&model.notes);
    let most = model.most();
    if model.is_cramped
        && tally.supports.iter().any(|draw| model.terms.within(draw).count() == most)
    {
        let counted = if prepared.groups().is_some() { "groups" } else { "features" };
        posterior.notes.push(format!("the memory budget held the supports to {most} {counted}"));
    }
    if outcome.status == Status::IterationLimit {
        posterior.notes.push(format!(
            "the chains disagree, so a probability may be off by {:.2} or more; a higher effort may help",
            outcome.error
        ));
    }
    Ok(posterior)
}

/// The problem's measurements are zeros, so its fixed terms still lack their fit to the latent values,
/// whose coordinates are `sums` times `unit`.
fn as_probit<T: Scalar>(
    posterior: &mut Posterior<T>,
    prepared: &Prepared<'_, T>,
    sums: &Mat<f64>,
    unit: f64,
) {
    let (signals, factor) = (prepared.signals(), posterior.covariance_factor());
    let rank = factor.len() / (signals + posterior.mean.len());
    for signal in 0..signals {
        let coordinates = sums.col(signal).iter().map(|sum| T::from_f64(sum * unit)).collect();
        for (kept, value) in prepared.fixed_coefficients(coordinates) {
            match kept.map(|feature| feature * signals + signal) {
                Some(at) => {
                    posterior.mean[at] += value;
                    posterior.std[at] = norm(&factor[(signals + at) * rank..][..rank]);
                }
                None => posterior.intercepts[signal] += value,
            }
        }
    }
    let family = if signals == 1 { Family::Binomial } else { Family::Multinomial };
    posterior.response = Response { family, link: Link::Probit, noise: 1.0 };
}

fn deviation<W: Scalar>(mean: W, square: f64) -> f64 {
    (square - mean.abs2()).max(0.0).sqrt()
}

/// Shares each candidate's chance, and the `moments` of its prepared coefficient for each signal, among its
/// copies: the effect is that of any one of them.
fn spread<T: Scalar, W: Scalar>(
    candidates: &Candidates<'_, T>,
    chances: &[f64],
    moments: &dyn Fn(usize, usize) -> (W, f64),
) -> Result<Posterior<T>> {
    let (prepared, signals) = (candidates.prepared, candidates.prepared.signals());
    let mut probabilities = vec![0.0; prepared.cols()];
    prepared.problem().kept().iter().for_each(|&feature| probabilities[feature] = 1.0);
    let mut std = vec![0.0; prepared.cols() * signals];
    let (mut features, mut means) = (Vec::new(), Vec::new());
    for (candidate, chance) in chances.iter().enumerate() {
        let copies = candidates.all(candidate);
        let share = 1.0 / copies.len() as f64;
        for &feature in copies {
            probabilities[feature] = share * chance;
            if (0..signals).all(|signal| moments(candidate, signal).1 == 0.0) {
                continue;
            }
            let phase: W = candidates.phase(candidate, feature)?;
            features.push(feature);
            for signal in 0..signals {
                let (mean, square) = moments(candidate, signal);
                let spread = deviation(mean.times(share), square * share);
                std[feature * signals + signal] =
                    spread * prepared.target_scale() * prepared.scales()[feature];
                means.push((mean * phase).times(share).cast());
            }
        }
    }
    // A group's columns that vanish, such as the dummy of an absent level, go with the others.
    let groups = prepared.groups().into_iter().flat_map(|groups| groups.iter());
    let mut groups: Vec<_> = groups.map(|all| Support::new(all.iter().copied())).collect();
    for group in &mut groups {
        *group = group.without(prepared.problem().ignored());
        let chance = group.iter().map(|&member| probabilities[member]).fold(0.0, f64::max);
        group.iter().for_each(|&member| probabilities[member] = chance);
    }
    groups.retain(|group| group.len() > 1);
    let answer = prepared.answer(&features, &Mat::from_vec(means, signals, features.len()))?;
    Ok(Posterior {
        inclusion: Inclusion {
            copies: candidates.copies.clone(),
            groups,
            ..Inclusion::marginal(probabilities)
        },
        mean: answer.dense_coefficients(),
        std,
        thresholds: None,
        intercepts: answer.intercepts().to_vec(),
        covariance: Covariance::Unknown,
        response: Response::gaussian(0.0),
        status: Status::Converged,
        iterations: 0,
        engine: Engine::Sampler,
        reason: String::new(),
        notes: Vec::new(),
    })
}

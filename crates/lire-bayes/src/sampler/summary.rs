//! From the chains' sums, or from an exact fit, to a [`Posterior`] in the caller's features and units.

use lire_core::internal::Fit;
use lire_core::{Context, Result, Scalar, Status};
use lire_linalg::Mat;

use super::candidates::Candidates;
use super::draws::covariance_factor;
use super::model::Model;
use super::schedule::Outcome;
use crate::posterior::{Contender, Covariance, Engine, Inclusion, Posterior};
use crate::response::Response;

/// A feature less likely than this is in no credible set.
const LEAST_CHANCE: f64 = 1e-4;
/// Nor is one that has so many likelier ones. Without a rotation, each costs a sweep of the design,
/// and a time limit leaves room for few of those.
const MOST_CONTENDERS: usize = 500;
const MOST_UNROTATED_CONTENDERS: usize = 250;
const MOST_LATE_CONTENDERS: usize = 32;

/// The posterior of noiseless data: all its mass is on the features of `fit`.
pub(super) fn certain<T: Scalar>(
    candidates: &Candidates<'_, T>,
    fit: &Fit<T>,
) -> Result<Posterior<T>> {
    let (members, coefficients) = (candidates.of(fit.members()), fit.coefficients());
    let mut chances = vec![0.0; candidates.len()];
    members.iter().for_each(|&member| chances[member] = 1.0);
    let moments = |candidate, signal| match members.iter().position(|&member| member == candidate) {
        Some(slot) => (coefficients[(signal, slot)], coefficients[(signal, slot)].abs2()),
        None => (T::ZERO, 0.0),
    };
    let mut posterior = spread(candidates, &chances, &moments)?;
    let contender = |&member: &usize| Contender::new(candidates.all(member), 1.0);
    posterior.inclusion.contenders = Some(members.iter().map(contender).collect());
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
    let mut posterior = spread(candidates, &chances, &|row, signal| tally.moments(row, signal))?;
    for (place, &(feature, error)) in model.kept.iter().enumerate() {
        for signal in 0..model.signals {
            let (mean, square) = tally.moments(model.features + place, signal);
            posterior.std[feature * model.signals + signal] = error * deviation(mean, square);
        }
    }
    let variance = tally.noise_variance / tally.sweeps as f64;
    let unit = candidates.prepared.target_scale();
    posterior.response = Response::gaussian(variance.sqrt() * unit);
    if !tally.draws.is_empty() {
        let factor = covariance_factor(candidates, &tally.draws, model.factor_rank, unit, context)?;
        posterior.covariance = Covariance::Factor(factor);
    }
    posterior.inclusion.contenders =
        Some(contenders(candidates, model, &chances, &tally.supports, context)?);
    posterior.inclusion.monte_carlo_error = outcome.error;
    (posterior.status, posterior.iterations) = (outcome.status, outcome.sweeps);
    posterior.notes.clone_from(&model.notes);
    if model.is_cramped && tally.supports.iter().any(|draw| draw.len() == model.most()) {
        let most = model.most();
        posterior.notes.push(format!("the memory budget held the supports to {most} features"));
    }
    if outcome.status == Status::IterationLimit {
        posterior.notes.push(format!(
            "the chains disagree, so a probability may be off by {:.2} or more; a higher effort may help",
            outcome.error
        ));
    }
    Ok(posterior)
}

fn deviation<W: Scalar>(mean: W, square: f64) -> f64 {
    (square - mean.abs2()).max(0.0).sqrt()
}

/// Shares each candidate's chance, and the `moments` of its coefficient for each signal, among its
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
    let answer = prepared.answer(&features, &Mat::from_vec(means, signals, features.len()))?;
    Ok(Posterior {
        inclusion: Inclusion {
            copies: candidates.copies.clone(),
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

/// The candidates that a credible set could hold, likeliest first.
fn contenders<T: Scalar, W: Scalar>(
    candidates: &Candidates<'_, T>,
    model: &Model<'_, W>,
    chances: &[f64],
    draws: &[Vec<usize>],
    context: &Context,
) -> Result<Vec<Contender>> {
    let mut ranked: Vec<_> =
        (0..chances.len()).filter(|&one| chances[one] >= LEAST_CHANCE).collect();
    ranked.sort_by(|&a, &b| chances[b].total_cmp(&chances[a]));
    ranked.truncate(match model.gram.rotation().is_some() {
        true => MOST_CONTENDERS,
        false if context.out_of_time()? => MOST_LATE_CONTENDERS,
        false => MOST_UNROTATED_CONTENDERS,
    });
    let mut contenders: Vec<_> =
        ranked.iter().map(|&one| Contender::new(candidates.all(one), chances[one])).collect();
    let mut places = vec![None; chances.len()];
    ranked.iter().enumerate().for_each(|(place, &candidate)| places[candidate] = Some(place));
    for (index, draw) in draws.iter().enumerate() {
        let held = draw.iter().filter_map(|&member| places[member]);
        held.for_each(|place| contenders[place].was_drawn(index));
    }
    let gram = model.gram.unweighted(&ranked, context)?;
    for (place, contender) in contenders.iter_mut().enumerate() {
        contender.correlate((0..place).map(|other| {
            let squares = gram[(place, place)].re() * gram[(other, other)].re();
            gram[(place, other)].magnitude() / squares.sqrt()
        }));
    }
    Ok(contenders)
}

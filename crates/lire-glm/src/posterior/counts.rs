//! Counts, by Newton steps over the sampler for weighted Gaussian rows.
//!
//! Each row's log-likelihood is replaced by a parabola, whose slope and curvature are their averages
//! over the row's posterior. That is Laplace's approximation in its variational form, with one parabola
//! for all supports. Short runs of the sampler find the parabolas, and a full one gives the answer.

use lire_auto::{Infer, Link, Posterior, Response};
use lire_core::{Context, Family, Problem, Result, Scalar, Status, bail};
use lire_linalg::dot;

use crate::likelihood::{Likelihood, Step};

/// The most short runs. Two to four are usual, since they start near the counts themselves.
const MOST_STEPS: usize = 12;
/// The most that a step raises a log mean. The parabola of a count far above its mean overshoots.
const LARGEST_RISE: f64 = 3.0;
/// A log mean's variance counts up to this. More comes only from the prior, where all counts are zero.
const MOST_VARIANCE: f64 = 2.0;
/// The steps end once the dispersion changes by less than this factor.
const SETTLED_DISPERSION: f64 = 1.25;
/// Counts are taken for Poisson unless their dispersion is so many standard errors above 1.
const OVERDISPERSED: f64 = 3.0;

/// Where the parabolas are taken.
struct Expansion {
    /// The posterior mean and variance of each row's linear predictor.
    means: Vec<f64>,
    variances: Vec<f64>,
    /// The counts' variance over their mean.
    dispersion: f64,
}

pub(super) fn posterior<T: Scalar>(
    settings: &Infer,
    problem: &Problem<'_, T>,
    likelihood: &Likelihood,
    context: &mut Context,
) -> Result<Posterior<T>> {
    let known = settings.known_noise().map(|root| root * root);
    if known == Some(0.0) {
        bail!(
            InvalidArgument,
            "the noise of counts is the root of their dispersion, and cannot be 0"
        );
    }
    let run = |at: &Expansion, is_rough: bool, context: &mut Context| {
        let Step { responses, weights } = at.step(likelihood);
        let noise = (at.dispersion * likelihood.unit_weight()).sqrt();
        let step = problem.newton_step(&responses, Some(&weights));
        let found = settings.infer_step(&step, noise, is_rough, context)?;
        Response::new(Family::Poisson, Link::Log, at.dispersion.sqrt())
            .map(|own| found.with_response(own))
    };
    let mut at = Expansion::first(likelihood, known);
    let (mut found, mut steps, mut has_settled) = (run(&at, true, context)?, 1, false);
    while !has_settled && steps <= MOST_STEPS && !context.out_of_time()? {
        (at, has_settled) = at.next(&found, problem, likelihood, known)?;
        let next = run(&at, !has_settled && steps < MOST_STEPS, context)?;
        // A run that the time limit cut short is worse than a whole one.
        if next.status() != Status::TimeLimit || next.iterations() >= found.iterations() {
            found = next;
        }
        steps += 1;
    }
    if found.noise() > 1.0 && known.is_none() {
        let dispersion = found.noise().powi(2);
        found = found.with_note(format!(
            "the counts vary {dispersion:.1} times as much as Poisson counts, which the posterior allows for"
        ));
    }
    Ok(match has_settled {
        _ if context.out_of_time()? => found.with_status(Status::TimeLimit),
        true => found,
        false => found
            .with_status(Status::IterationLimit)
            .with_note("the approximation of the counts' likelihood had not settled"),
    })
}

impl Expansion {
    /// Halfway between each count and its mean without features. The dispersion is that of the latter,
    /// and falls from there: one that is too low would let features fit the excess, and stay too low.
    fn first(likelihood: &Likelihood, known: Option<f64>) -> Self {
        let (rows, weights) = (likelihood.rows(), likelihood.weights());
        let counts = Vec::from_iter((0..rows).map(|row| likelihood.response(row, 0)));
        let guess = likelihood.first_intercepts()[0];
        let shortfall = dot(weights, &counts) / dot(weights, &likelihood.means(&vec![guess; rows]));
        let level = guess + shortfall.ln();
        let halfway = |row: usize| match counts[row] * weights[row] {
            0.0 => level - 2_f64.ln(),
            _ => {
                let offset = likelihood.offset(row);
                (0.5 * (counts[row] + (level + offset).exp())).ln() - offset
            }
        };
        Self {
            means: (0..rows).map(halfway).collect(),
            variances: vec![0.0; rows],
            dispersion: known.unwrap_or_else(|| dispersion(likelihood, &vec![level; rows], 1.0)),
        }
    }

    /// The logarithm of each row's expected mean, less its offset.
    fn expected(&self) -> Vec<f64> {
        self.means
            .iter()
            .zip(&self.variances)
            .map(|(mean, variance)| mean + 0.5 * variance)
            .collect()
    }

    fn step<T: Scalar>(&self, likelihood: &Likelihood) -> Step<T> {
        let Step { responses, weights } = likelihood.newton_step::<f64>(&self.expected());
        let centred = responses.iter().zip(&self.variances).map(|(one, by)| one - 0.5 * by);
        Step { responses: centred.map(T::from_f64).collect(), weights }
    }

    /// The expansion at the posterior that this one gave, and whether that lies within its own
    /// uncertainty of this one.
    fn next<T: Scalar>(
        &self,
        found: &Posterior<T>,
        problem: &Problem<'_, T>,
        likelihood: &Likelihood,
        known: Option<f64>,
    ) -> Result<(Self, bool)> {
        let (design, curvatures) =
            (problem.design(), likelihood.expand(&self.expected()).curvatures);
        let (reached, variances) =
            (found.linear_predictor(design)?, found.row_covariances(design)?);
        let unit = self.dispersion * likelihood.unit_weight();
        let parameters = dot(&curvatures, &variances) / unit;
        let steps = || self.means.iter().zip(&reached).map(|(&from, to)| (from, to.re() - from));
        let distance = dot(&curvatures, &Vec::from_iter(steps().map(|(_, by)| by * by))) / unit;

        let means = Vec::from_iter(steps().map(|(from, by)| from + by.min(LARGEST_RISE)));
        let dispersion = known.unwrap_or_else(|| dispersion(likelihood, &means, parameters));
        let variances = variances.iter().map(|variance| variance.min(MOST_VARIANCE)).collect();
        let has_settled = distance <= 1.0 + parameters
            && (dispersion / self.dispersion).ln().abs() <= SETTLED_DISPERSION.ln();
        Ok((Self { means, variances, dispersion }, has_settled))
    }
}

/// Pearson's estimate, or 1 if Poisson counts could have given it.
fn dispersion(likelihood: &Likelihood, predictors: &[f64], parameters: f64) -> f64 {
    let pearson = likelihood.dispersion(predictors, parameters as usize) / likelihood.unit_weight();
    let mean = dot(likelihood.weights(), &likelihood.means(predictors)) / likelihood.total_weight();
    let error = ((2.0 + mean.recip()) / (likelihood.observations() - parameters).max(1.0)).sqrt();
    if pearson > 1.0 + OVERDISPERSED * error { pearson } else { 1.0 }
}

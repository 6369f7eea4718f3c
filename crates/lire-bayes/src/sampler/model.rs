//! All that the chains read: the problem at each level of the background, and the prior.

use std::sync::{Arc, OnceLock};

use lire_core::internal::{Observations, Reservation};
use lire_core::{Context, Result, Scalar, bail};
use lire_linalg::Mat;
use lire_subset::Moments;

use super::CHAINS;
use super::Sampler;
use super::candidates::Candidates;
use super::gram::{Gram, Source, Weights};
use super::latent::{self, Classes, Latent, Probit};
use super::levels::{Level, grid};
use super::likelihood::Likelihood;
use super::rotation::Rotation;
use super::terms::Terms;
use crate::posterior::MOST_RANK;

/// The ridge is at least this power of the Gram matrix's precision, so that it guards every pivot.
const LEAST_RIDGE: f64 = 0.7;
/// A known noise variance is held within these bounds, as shares of the target's squared length. The
/// first, in least ridges, lets the widest slab reach the coefficients. The second keeps sums finite.
const LEAST_NOISE: f64 = 10.0;
const MOST_NOISE: f64 = 1e100;
/// The cache may take this many bytes, or as many as the dense design if that is more.
const CACHE_BYTES: usize = 96 << 20;
/// Arrays as long as the features that a chain holds beside its members' Gram columns, and as many
/// again for each signal.
const CHAIN_ARRAYS: usize = 12;
/// Memory may bound the size of a support, but not below this.
const LEAST_BOUND: usize = 16;

pub(super) struct Model<'m, W> {
    pub(super) features: usize,
    pub(super) terms: Terms,
    /// The terms that each one could stand in for, once they have been asked for.
    pub(super) rivals: Vec<OnceLock<Vec<usize>>>,
    pub(super) signals: usize,
    /// For classes, what their latent values follow. Those are then the target.
    pub(super) probit: Option<Probit<'m>>,
    /// How much the data tell of a coefficient, as a share of what the target would.
    pub(super) information: f64,
    /// The intercept and the kept features that are independent.
    pub(super) fixed_terms: usize,
    /// The most columns of the covariance's factor. Zero if there is to be none.
    pub(super) factor_rank: usize,
    /// The observations that the intercept and the kept features leave.
    pub(super) rows: usize,
    pub(super) likelihood: Likelihood,
    pub(super) levels: Vec<Level<W>>,
    pub(super) gram: Gram<'m, W>,
    /// The multiply-adds of a Gram column.
    pub(super) column_cost: f64,
    /// The log prior of a support, for each number of terms that is allowed.
    pub(super) support_priors: Vec<f64>,
    /// The slab's variance, if it is fixed.
    pub(super) slab: Option<f64>,
    /// As a share of the columns' mean squared length.
    pub(super) least_ridge: f64,
    /// Each kept feature with its standard error, and how it falls with the candidates' coefficients.
    pub(super) kept: Vec<(usize, f64)>,
    pub(super) slopes: Mat<W>,
    /// Whether it is memory that bounds the size of a support.
    pub(super) is_cramped: bool,
    pub(super) notes: Vec<String>,
    _memory: [Reservation; 3],
}

impl<'m, W: Scalar> Model<'m, W> {
    pub(super) fn new<T: Scalar>(
        settings: &Sampler,
        candidates: &'m Candidates<'m, T>,
        classes: Option<&Classes<'_>>,
        context: &Context,
    ) -> Result<Self> {
        let (prepared, features) = (candidates.prepared, candidates.len());
        let observations = Observations::of(prepared)?;
        let (terms, signals) = (&candidates.terms, prepared.signals());
        // A target that the fixed terms do not fit leaves one observation at least.
        let (rows, information) = match classes {
            Some(_) => (prepared.total_weight().ceil() as usize, latent::INFORMATION),
            None => (observations.free().max(1), 1.0),
        };
        let rank = observations.distinct.saturating_sub(observations.fixed_terms).min(features);
        let (kept, all_slopes) = prepared.kept_dependence(context)?;
        let slope = |candidate: usize, col| {
            let slope: W = all_slopes[(candidates.features[candidate], col)].cast();
            slope.times(candidates.lengths[candidate])
        };
        let slopes = Mat::from_fn(features, kept.len(), slope);

        let mut notes = Vec::new();
        let rotation = rotate(settings, candidates, classes.is_some(), &mut notes, context)?;
        let grid = match (&rotation, settings.prior.background) {
            (Some(rotation), None) => {
                let observed = if classes.is_some() { observations.free() } else { rows };
                grid(
                    rotation,
                    terms,
                    rank,
                    settings.noise.is_none().then_some(observed),
                    information,
                )
            }
            (_, fixed) => vec![(fixed.unwrap_or(0.0), 0.0)],
        };
        // Every array below is counted in columns as long as the features.
        let (memory, length) = (prepared.memory(), features * size_of::<W>() / size_of::<T>());
        let squares: usize = terms.groups.iter().map(|group| group.len().pow(2)).sum();
        let per_level = kept.len() + squares.div_ceil(features.max(1));
        let arrays = (grid.len() + CHAINS * CHAIN_ARRAYS) * (1 + signals) + grid.len() * per_level;
        let fixed = memory.reserve("the sampler", length, arrays)?;
        let probit = classes.map(|all| Probit::new(all, candidates, rotation.as_ref(), context));
        let probit = probit.transpose()?;
        // Latent values also need the members' columns themselves.
        let per_member = length + probit.as_ref().map_or(0, |_| Probit::member_length(prepared));
        let allowed = rank.min(terms.count()).min(settings.most_features.unwrap_or(rank));
        let most = halve_until(allowed, |most| {
            memory.has_room(per_member, 4 * CHAINS * terms.widest(most))
        });
        let most = most.max(allowed.min(LEAST_BOUND));
        let members = memory.reserve("the sampler", per_member, CHAINS * terms.widest(most))?;
        let wanted = (CACHE_BYTES / size_of::<W>() / features.max(1)).max(rank);
        let wanted = wanted.min(grid.len() * features);
        let capacity = halve_until(wanted, |columns| memory.has_room(length, 2 * columns));
        let cache = memory.reserve("the sampler", length, capacity)?;

        let (levels, precision, column_cost, source) = match rotation {
            Some(rotation) => (
                Level::all(&rotation, terms, &grid, &slopes),
                rotation.precision,
                (rank * features) as f64,
                Source::Rotated(rotation),
            ),
            None => (
                vec![Level::without_background(candidates, context)?],
                T::EPSILON,
                prepared.sweep_cost(),
                Source::Direct(Box::new(|candidate, context| {
                    let column = candidates.gather(&[candidate])?;
                    Ok(candidates.correlate(column.view(), context)?.values().into())
                })),
            ),
        };
        let least_ridge = precision.powf(LEAST_RIDGE);
        let variance = settings.noise.map(|noise| {
            (noise / prepared.target_scale()).powi(2).clamp(LEAST_NOISE * least_ridge, MOST_NOISE)
        });
        let (likelihood, factor_rank) = match &probit {
            Some(probit) => (probit.likelihood(), latent::FACTOR_RANK),
            None if W::IS_COMPLEX || signals > 1 => {
                (Likelihood::new::<W>(rows, signals, variance), 0)
            }
            None => (Likelihood::new::<W>(rows, signals, variance), MOST_RANK),
        };
        let informative = information * rows as f64;
        Ok(Self {
            features,
            terms: terms.clone(),
            rivals: vec![OnceLock::new(); if terms.groups.is_empty() { 0 } else { terms.count() }],
            probit,
            information,
            signals,
            fixed_terms: observations.fixed_terms,
            factor_rank,
            rows,
            likelihood,
            levels,
            gram: Gram::new(source, features, grid.len(), capacity),
            column_cost,
            support_priors: settings.prior.log_support_priors(terms.count(), informative, most),
            slab: settings.prior.slab,
            least_ridge,
            kept,
            slopes,
            is_cramped: most < allowed,
            notes,
            _memory: [fixed, members, cache],
        })
    }

    /// The most terms that a support may have.
    pub(super) fn most(&self) -> usize {
        self.support_priors.len() - 1
    }

    /// The prior's log odds for a term to join so many others.
    pub(super) fn prior_odds(&self, others: usize) -> f64 {
        let larger = self.support_priors.get(others + 1);
        larger.map_or(f64::NEG_INFINITY, |larger| larger - self.support_priors[others])
    }

    /// Those of the measurements at a level, or of a chain's latent values.
    pub(super) fn moments(&self, level: usize, latent: Option<&Latent>) -> Arc<Moments<W>> {
        match latent {
            Some(latent) => latent.moments(&self.levels[level], self.gram.rotation()).into(),
            None => self.levels[level].moments.clone(),
        }
    }

    /// Whether only the differences between the signals count, as for several classes.
    pub(super) fn has_contrasts(&self) -> bool {
        self.probit.is_some() && self.signals > 1
    }

    pub(super) fn weights(&self, level: usize) -> Weights<'_> {
        (level, &self.levels[level].row_weights)
    }
}

/// The rotation, if the prior has a background and that can be afforded.
fn rotate<T: Scalar, W: Scalar>(
    settings: &Sampler,
    candidates: &Candidates<'_, T>,
    has_classes: bool,
    notes: &mut Vec<String>,
    context: &Context,
) -> Result<Option<Rotation<W>>> {
    let background = settings.prior.background;
    if background == Some(0.0) || candidates.len() == 0 {
        return Ok(None);
    }
    let rotation = match has_classes && !Probit::has_room_to_rotate(candidates) {
        true => Err("would pass the memory budget"),
        false => Rotation::new(candidates, settings.budget().max(1.0), context)?,
    };
    match rotation {
        Ok(rotation) => return Ok(Some(rotation)),
        Err(reason) if background.is_some() && !context.out_of_time()? => {
            bail!(Limit, "the fixed background needs a decomposition of the design, which {reason}")
        }
        Err(reason) => notes.push(format!(
            "the prior has no background of small effects, since decomposing the design {reason}"
        )),
    }
    Ok(None)
}

fn halve_until(mut count: usize, fits: impl Fn(usize) -> bool) -> usize {
    while count > 0 && !fits(count) {
        count /= 2;
    }
    count
}

//! A collapsed Gibbs sampler over supports, under a [`SpikeSlab`] prior.
//!
//! The coefficients and the noise are integrated out, so a support is judged by a ridge fit, and the
//! subset engine gives the odds of every move. The background is integrated out too, by weighting
//! the rows in a [rotated](rotation) basis. Classes have [latent] values for a target. All of it is in
//! double precision.

mod candidates;
mod chain;
mod chances;
mod contenders;
mod draws;
mod gram;
mod groups;
mod latent;
mod levels;
mod likelihood;
mod model;
mod rotation;
mod scales;
mod schedule;
mod spike_slab;
mod summary;
mod sweep;
mod tally;
mod terms;

use lire_core::internal::{Fit, Prepared, check_range, is_proven_exact};
use lire_core::{Complex64, Context, Result, Scalar};

use self::candidates::Candidates;
use self::chain::Chain;
pub use self::latent::Classes;
use self::model::Model;
pub use self::spike_slab::SpikeSlab;
use crate::posterior::Posterior;

/// The effort at which every budget has its stated size.
const DEFAULT_EFFORT: i32 = 3;
/// Enough to judge their agreement, and few enough that each has time to mix.
const CHAINS: usize = 4;
/// The features of a start that are fetched between two looks at the time.
const FETCHED_AT_ONCE: usize = 32;

/// The engine behind `lire-auto`'s `Infer`, which hands it its starts. **Internal.**
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Sampler {
    pub prior: SpikeSlab,
    /// The noise's standard deviation in the caller's units, if it is known.
    pub noise: Option<f64>,
    /// The most features or groups in a support, beside the kept ones.
    pub most_features: Option<usize>,
    /// Each step doubles the budgets.
    pub effort: u32,
    /// Whether a few sweeps will do, as for a step on the way to another problem.
    pub is_rough: bool,
    pub seed: u64,
}

impl Sampler {
    /// Refuses a setting that is out of range.
    pub fn check(&self) -> Result<()> {
        check_range("the noise", self.noise.unwrap_or(0.0), 0.0)?;
        self.prior.check()
    }

    fn budget(&self) -> f64 {
        2_f64.powi(self.effort as i32 - DEFAULT_EFFORT)
    }

    /// The posterior of noiseless data, if `features` show that they are.
    pub fn certain<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        features: &[usize],
        context: &Context,
    ) -> Result<Option<Posterior<T>>> {
        match self.exact_fit(prepared, features, context)? {
            Some(fit) => certain(&Candidates::new(prepared, context)?, &fit).map(Some),
            None => Ok(None),
        }
    }

    /// The fit on those of `features` that it needs, if it is exact and no coincidence. As the slab
    /// widens without bound, such a fit takes all the mass, unless the caller rules that out.
    fn exact_fit<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        features: &[usize],
        context: &Context,
    ) -> Result<Option<Fit<T>>> {
        let empty = Fit::empty(prepared);
        if empty.is_exact(prepared) {
            return Ok(Some(empty));
        }
        let rounding = prepared.exact_bound() * prepared.target_scale();
        if self.prior.slab.is_some() || self.noise.is_some_and(|noise| noise > rounding) {
            return Ok(None);
        }
        let columns = prepared.columns_of(features)?;
        let Some(mut fit) = Fit::unless_late(prepared, &columns, &context.overtime())? else {
            return Ok(None);
        };
        fit.prune(prepared)?;
        let size = prepared.problem().size_of(fit.members());
        let is_allowed = self.most_features.is_none_or(|most| size <= most);
        Ok((is_allowed && is_proven_exact(prepared, &fit)?).then_some(fit))
    }

    /// Runs a chain from each of `starts`, whose features come strongest first, and the remaining
    /// chains from the empty support.
    pub fn sample<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        starts: &[Vec<usize>],
        context: &Context,
    ) -> Result<Posterior<T>> {
        let candidates = Candidates::new(prepared, context)?;
        match T::IS_COMPLEX {
            true => self.sample_in::<T, Complex64>(&candidates, starts, context),
            false => self.sample_in::<T, f64>(&candidates, starts, context),
        }
    }

    /// The posterior of a probit model, whose problem is real. One chain begins at `start`, and the
    /// others from the empty support.
    pub fn sample_classes<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        classes: &Classes<'_>,
        start: &[usize],
        context: &Context,
    ) -> Result<Posterior<T>> {
        let candidates = Candidates::new(prepared, context)?;
        let model = Model::<f64>::new(self, &candidates, Some(classes), context)?;
        let chains = self.chains(&candidates, &model, &[start.to_vec()], context)?;
        let outcome = schedule::run(&model, chains, self, &mut |_| Ok(false), context)?;
        summary::sampled(&candidates, &model, &outcome, context)
    }

    /// Each start is cut to the features whose Gram columns there is time for.
    fn chains<T: Scalar, W: Scalar>(
        &self,
        candidates: &Candidates<'_, T>,
        model: &Model<'_, W>,
        starts: &[Vec<usize>],
        context: &Context,
    ) -> Result<Vec<Chain>> {
        let chain = |index: usize| {
            let (mut start, overtime) =
                (starts.get(index).map_or(&[][..], |start| start), context.overtime());
            for (done, next) in (0..).step_by(FETCHED_AT_ONCE).zip(start.chunks(FETCHED_AT_ONCE)) {
                if done > 0 && overtime.out_of_time()? {
                    start = &start[..done];
                    break;
                }
                model.gram.columns(
                    model.weights(0),
                    &candidates.of(next, model.most()),
                    context,
                )?;
            }
            Ok(Chain::new(candidates.of(start, model.most()), self.seed, index))
        };
        (0..CHAINS).map(chain).collect()
    }

    fn sample_in<T: Scalar, W: Scalar>(
        &self,
        candidates: &Candidates<'_, T>,
        starts: &[Vec<usize>],
        context: &Context,
    ) -> Result<Posterior<T>> {
        let model = Model::<W>::new(self, candidates, None, context)?;
        let mut exact = None;
        let judge = &mut |members: &[usize]| {
            exact = self.exact_fit(candidates.prepared, &candidates.lowest(members), context)?;
            Ok(exact.is_some())
        };
        let chains = self.chains(candidates, &model, starts, context)?;
        let outcome = schedule::run(&model, chains, self, judge, context)?;
        match exact {
            Some(fit) => certain(candidates, &fit),
            None => summary::sampled(candidates, &model, &outcome, context),
        }
    }
}

fn certain<T: Scalar>(candidates: &Candidates<'_, T>, fit: &Fit<T>) -> Result<Posterior<T>> {
    let lowest = candidates.lowest(&candidates.of(fit.members(), usize::MAX));
    summary::certain(candidates, &Fit::of(candidates.prepared, &lowest)?)
}

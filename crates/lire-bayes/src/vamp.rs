//! Vector approximate message passing (Rangan, Schniter and Fletcher, 2019), with EM.

use lire_core::internal::{Fit, Prepared, Random, Whitened, ranking, solve};
use lire_core::{
    Capabilities, Complex32, Context, Problem, Recover, Recovery, Result, Scalar, Status, bail,
};
use lire_subset::{answer_in_overtime, grow, with_lowest_copies};

use crate::messages::{Messages, System};
use crate::prior::Prior;

const MOST_SLABS: usize = 16;
/// A message that moves less than this share of its variance is at a fixed point.
const SETTLED: f64 = 1e-6;

/// Damped VAMP with a spike-and-slab prior and a noise level, both learnt by EM.
///
/// Given a sparsity it refits the m likeliest features, and otherwise those more likely in use than
/// not. It compares columns at unit length. It decomposes the design as a dense matrix, so a large
/// sparse or matrix-free one passes the memory budget.
///
/// If it has not settled by its iteration limit, the status says so, and its least certain features
/// can change with rounding, as when the columns are reordered.
///
/// ```
/// use lire_bayes::{Design, Problem, Recover, Vamp};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = Vamp::new().recover(&Problem::new(&design, &y)?.sparsity(1))?;
/// assert_eq!(found.support().as_slice(), [17]);
/// # Ok::<(), lire_bayes::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Vamp {
    slabs: usize,
    max_iterations: usize,
    explore: usize,
    seed: u64,
}

impl Default for Vamp {
    fn default() -> Self {
        Self { slabs: 1, max_iterations: 500, explore: 0, seed: 0 }
    }
}

/// Takes features, likeliest first, and how many are believed in use. True ends the search.
type Judge<'j> = &'j mut dyn FnMut(&[usize], usize) -> Result<bool>;

impl Vamp {
    /// One slab and at most 500 iterations.
    pub fn new() -> Self {
        Self::default()
    }

    /// The Gaussians in the prior of the non-zero values, from 1 to 16. Two or more learn values that
    /// cluster, such as ±1, and then need fewer measurements.
    #[must_use]
    pub fn slabs(mut self, slabs: usize) -> Self {
        self.slabs = slabs;
        self
    }

    /// The most iterations towards the first fixed point.
    #[must_use]
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.max_iterations = iterations;
        self
    }

    /// If the fixed point is no exact fit, goes on for this many iterations while leaning the prior
    /// towards supports drawn from the posterior, and returns the best fit seen. The default is 0.
    #[must_use]
    pub fn explore(mut self, iterations: usize) -> Self {
        self.explore = iterations;
        self
    }

    /// The seed of the exploration. The default is 0.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Shows `judge` each ranking worth a look. Returns why the first run stopped, and all iterations.
    #[doc(hidden)]
    pub fn search<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
        judge: Judge<'_>,
    ) -> Result<(Status, usize)> {
        if !(1..=MOST_SLABS).contains(&self.slabs) {
            bail!(
                InvalidArgument,
                "the number of slabs is {}, but must be from 1 to {MOST_SLABS}",
                self.slabs
            );
        }
        if self.max_iterations == 0 {
            bail!(InvalidArgument, "the iteration limit of vamp is 0, but must be at least 1");
        }
        if prepared.max_rank() == 0
            || prepared.sparsity() == Some(0)
            || Fit::empty(prepared).is_exact(prepared)
        {
            return Ok((Status::Converged, 0));
        }
        let Some(whitened) = Whitened::new(prepared, "vamp", context)? else {
            return Ok((Status::TimeLimit, 0));
        };
        match T::IS_COMPLEX {
            true => self.iterate::<T, Complex32>(prepared, &whitened, context, judge),
            false => self.iterate::<T, f32>(prepared, &whitened, context, judge),
        }
    }

    fn iterate<T: Scalar, S: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        whitened: &Whitened<T>,
        context: &Context,
        judge: Judge<'_>,
    ) -> Result<(Status, usize)> {
        let (rank, features) = (whitened.singular_values.len() as f64, prepared.cols() as f64);
        let given = prepared.sparsity().map(|most| (most as f64 / features).min(0.95));
        let densest = (0.8 * rank / features).min(0.95);
        let system = System::<S>::new(prepared, whitened, given.unwrap_or(densest / 2.0));
        let prior = Prior::new(
            self.slabs,
            system.width(),
            prepared.is_nonnegative(),
            system.density,
            given,
            densest,
        );
        let mut run = Run { system: &system, context, usable: prepared.usable(), judge };
        run.all(self, Messages::new(&system, prior))
    }
}

impl std::fmt::Display for Vamp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("vamp")
    }
}

struct Run<'r, S> {
    system: &'r System<S>,
    context: &'r Context,
    usable: Vec<usize>,
    judge: Judge<'r>,
}

impl<S: Scalar> Run<'_, S> {
    fn all(&mut self, settings: &Vamp, mut messages: Messages<S>) -> Result<(Status, usize)> {
        let status = self.settle(&mut messages, settings.max_iterations)?;
        let mut iterations = messages.iterations;
        if iterations == 0 && status == Status::TimeLimit {
            return Ok((status, 0));
        }
        if self.show(&messages)? || status == Status::TimeLimit || status == Status::Stalled {
            return Ok((status, iterations));
        }
        let (start, mut random) = (messages.clone(), Random::new(settings.seed, 2));
        let mut lowest = start.variance;
        for done in 0..settings.explore {
            if done.is_multiple_of(5) {
                if self.context.out_of_time()? {
                    return Ok((Status::TimeLimit, iterations));
                }
                messages.nudge(&mut random);
            }
            let moved = messages.step(self.system, false);
            iterations += 1;
            // A collapse of the variance is the sign of the answer.
            if messages.variance < lowest / 16.0 {
                let mut calm = messages.unbiased();
                self.settle(&mut calm, 60)?;
                if self.show(&calm)? {
                    break;
                }
                lowest = lowest.min(4.0 * messages.variance);
                messages = start.clone();
            } else if !moved.is_finite() {
                messages = start.clone();
            }
        }
        Ok((status, iterations))
    }

    fn settle(&self, messages: &mut Messages<S>, limit: usize) -> Result<Status> {
        for done in 0..limit {
            if self.context.out_of_time()? {
                return Ok(Status::TimeLimit);
            }
            let before = messages.posterior.clone();
            let moved = messages.step(self.system, true);
            self.context.report_progress("iterations", done + 1, limit);
            if !moved.is_finite() {
                messages.posterior = before;
                return Ok(Status::Stalled);
            }
            if moved < SETTLED || messages.is_resolved() {
                return Ok(Status::Converged);
            }
        }
        Ok(Status::IterationLimit)
    }

    fn show(&mut self, messages: &Messages<S>) -> Result<bool> {
        let evidence: Vec<f64> =
            messages.posterior.evidence.iter().map(|&odds| odds.into()).collect();
        let mut ranked = self.usable.clone();
        ranking::sort_by_rank(&mut ranked, &evidence, 0.0);
        let believed =
            ranked.iter().filter(|&&feature| messages.posterior.active[feature] > 0.5).count();
        (self.judge)(&ranked, believed)
    }
}

impl<T: Scalar> Recover<T> for Vamp {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.recover_with(real, context));
        }
        solve(problem, Capabilities::standard("vamp"), context, &|prepared, context| {
            let mut best = Fit::empty(prepared);
            let (status, iterations) =
                self.search(prepared, context, &mut |ranked, believed| {
                    let size = prepared.sparsity().unwrap_or(believed).min(ranked.len());
                    let mut fit = Fit::of(
                        prepared,
                        &ranked[..size].iter().copied().collect::<lire_core::Support>(),
                    )?;
                    // Features that depend on others, as copies do, leave their places to OMP.
                    grow(&mut fit, prepared, size, context)?;
                    if fit.residual_norm() < best.residual_norm() {
                        best = fit;
                    }
                    Ok(best.is_exact(prepared))
                })?;
            if status == Status::TimeLimit && best.size() == 0 {
                return answer_in_overtime(prepared, context);
            }
            let best = with_lowest_copies(best, prepared, context)?;
            let short = Some(best.size()) < prepared.sparsity() && status != Status::TimeLimit;
            let status = if best.is_exact(prepared) {
                Status::Converged
            } else if short {
                Status::Stalled
            } else {
                status
            };
            Ok(best.finish(prepared, context)?.with_status(status).with_iterations(iterations))
        })
    }
}

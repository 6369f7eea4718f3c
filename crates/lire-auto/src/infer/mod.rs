//! The default for "how sure is it?": a posterior over supports, sampled from several starts.

mod bayes;
mod starts;

use std::fmt;

use lire_bayes::{Posterior, Sampler, SpikeSlab};
use lire_core::internal::{Prepared, check_range, each_signal, prepare};
use lire_core::{Capabilities, Constraint, Context, Problem, Result, Scalar, bail};

pub use self::bayes::Bayes;

const MOST_EFFORT: u32 = 10;
/// A coefficient that must be positive cannot be integrated out.
const HONOURED: &[Constraint] = &[Constraint::Complex, Constraint::Joint];

/// The chance that each feature is in use, and the best estimate of the coefficients.
///
/// It samples supports under a [`SpikeSlab`] prior, whose numbers it learns. Four chains start from
/// [`Auto`](crate::Auto) at effort 0, from the LASSO, and from nothing, and run until they agree or
/// their budget is spent. The budget counts work, so the same input and seed give the same answer on
/// any number of threads. Noiseless data give probabilities of 0 and 1.
///
/// A problem's sparsity bounds the size of every support. Non-negativity is refused.
///
/// ```
/// use lire_auto::{Design, Infer, Problem};
///
/// let wave = |at: usize| (at.pow(2) as f64).sin();
/// let design = Design::from_fn(40, 60, |row, col| wave(row * 60 + col))?;
/// let mut x = [0.0; 60];
/// (x[3], x[17]) = (2.0, -1.0);
/// let mut y = design.apply(&x)?;
/// y.iter_mut().enumerate().for_each(|(row, value)| *value += 0.3 * wave(5000 + row));
///
/// let posterior = Infer::new().infer(&Problem::new(&design, &y)?)?;
/// assert_eq!(posterior.select(0.05)?.as_slice(), [3, 17]);
/// assert!((posterior.mean()[3] - 2.0).abs() < 3.0 * posterior.std()[3]);
/// # Ok::<(), lire_auto::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Infer {
    effort: u32,
    seed: u64,
    noise: Option<f64>,
    prior: SpikeSlab,
}

impl Default for Infer {
    fn default() -> Self {
        Self { effort: 3, seed: 0, noise: None, prior: SpikeSlab::new() }
    }
}

impl Infer {
    /// Effort 3 and seed 0, with the noise and the prior learnt.
    pub fn new() -> Self {
        Self::default()
    }

    /// How long to sample, from 0 to 10. Each step up doubles the budget.
    #[must_use]
    pub fn effort(mut self, effort: u32) -> Self {
        self.effort = effort;
        self
    }

    /// The seed of the chains.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The noise's standard deviation in a row of weight 1, if it is known.
    #[must_use]
    pub fn noise(mut self, noise: f64) -> Self {
        self.noise = Some(noise);
        self
    }

    /// The prior, to fix some of its numbers.
    #[must_use]
    pub fn prior(mut self, prior: SpikeSlab) -> Self {
        self.prior = prior;
        self
    }

    /// [`infer_with`](Self::infer_with) the default context.
    ///
    /// # Errors
    /// As [`infer_with`](Self::infer_with).
    pub fn infer<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<Posterior<T>> {
        self.infer_with(problem, &mut Context::new())
    }

    /// The posterior of `problem`, with the given resources. Several signals share one support.
    ///
    /// # Errors
    /// If a setting is invalid, the problem is non-negative, an operator fails, the memory budget is
    /// too small, or the call is cancelled. Chains that disagree and a time limit are statuses.
    pub fn infer_with<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Posterior<T>> {
        if problem.needs_stacking() {
            let found =
                problem.with_stacked(context, &mut |real, context| self.infer_with(real, context));
            return Posterior::unstacked(found?, problem);
        }
        let prepared = prepare(problem, Capabilities::new("infer", HONOURED), context)?;
        self.posterior(&prepared, prepared.sparsity(), context)
    }

    /// [`infer_each_with`](Self::infer_each_with) the default context.
    ///
    /// # Errors
    /// As [`infer_each_with`](Self::infer_each_with).
    pub fn infer_each<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<Vec<Posterior<T>>> {
        self.infer_each_with(problem, &mut Context::new())
    }

    /// The posterior of each of the problem's signals on its own, in parallel.
    ///
    /// # Errors
    /// The first that a signal meets, with that signal's index in the message.
    pub fn infer_each_with<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Posterior<T>>> {
        each_signal(problem, context, &|_, single, context| self.infer_with(single, context))
    }

    fn posterior<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        most_features: Option<usize>,
        context: &mut Context,
    ) -> Result<Posterior<T>> {
        let Self { effort, seed, noise, prior } = *self;
        if effort > MOST_EFFORT {
            bail!(InvalidArgument, "the effort is {effort}, but can be at most {MOST_EFFORT}");
        }
        check_range("the noise", noise.unwrap_or(0.0), 0.0)?;
        // The real and imaginary parts of a row share its noise.
        let noise = noise.map(|noise| noise / (prepared.parts() as f64).sqrt());
        let sampler = Sampler { prior, noise, most_features, effort, seed };
        sampler.check()?;
        let mut supports = Vec::new();
        for start in [starts::by_search, starts::by_lasso] {
            let support = start(prepared, context)?;
            if let Some(certain) = sampler.certain(prepared, &support, context)? {
                return Ok(certain);
            }
            supports.push(support);
        }
        sampler.sample(prepared, &supports, context)
    }
}

impl fmt::Display for Infer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("infer")
    }
}

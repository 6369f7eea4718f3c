//! The default for "how sure is it?": a posterior, from the engine that suits the problem.

mod bayes;
mod engines;
mod families;
mod starts;

use std::fmt;

use lire_bayes::{Engine, Posterior, SpikeSlab};
use lire_core::internal::{check_range, each_signal};
use lire_core::{Constraint, Context, Problem, Result, Scalar, bail};

pub use self::bayes::Bayes;

const MOST_EFFORT: u32 = 10;
/// A coefficient that must be positive cannot be integrated out.
const HONOURED: &[Constraint] = &[Constraint::Complex, Constraint::Joint, Constraint::Groups];

/// The chance that each feature is in use, and the best estimate of the coefficients.
///
/// It has two [engines](Engine), picks one from the problem, and [says why](Posterior::reason).
///
/// - For a few effects in noise, it samples supports under a [`SpikeSlab`] prior, whose numbers it
///   learns. Four chains run until they agree or their budget is spent. Noiseless data give
///   probabilities of 0 and 1, and a problem's sparsity bounds the size of every support.
/// - For a signal or an image, whose coefficients come in all sizes, it passes messages under a learnt
///   mixture of scales. That needs only products with the design, and can use a [`shape`](Self::shape).
///
/// Budgets count work, so the same input and seed give the same answer on any number of threads.
/// [Groups](Problem::groups) go to the sampler. Non-negativity is refused, and classes and counts are
/// for `lire-glm`'s `Glm<Infer>`.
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
    shape: Option<Vec<usize>>,
    engine: Option<Engine>,
}

impl Default for Infer {
    fn default() -> Self {
        Self { effort: 3, seed: 0, noise: None, prior: SpikeSlab::new(), shape: None, engine: None }
    }
}

impl Infer {
    /// Effort 3 and seed 0, with the noise and the prior learnt.
    pub fn new() -> Self {
        Self::default()
    }

    /// How long to work, from 0 to 10. Each step up doubles the budget.
    #[must_use]
    pub fn effort(mut self, effort: u32) -> Self {
        self.effort = effort;
        self
    }

    /// The seed of the chains, and of the probes of a design.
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

    /// Says that the coefficients lie on a line or a grid, in C order, and that neighbours tend to be
    /// large together, as those of wavelets and cosines do. It implies message passing.
    ///
    /// ```
    /// use lire_auto::{Design, Engine, Infer, Problem};
    ///
    /// let wave = |at: usize| (at.pow(2) as f64).sin();
    /// let design = Design::from_fn(60, 200, |row, col| wave(row * 200 + col))?;
    /// let x: Vec<f64> = (0..200).map(|at| wave(at + 1) * 0.9_f64.powi(at as i32)).collect();
    /// let y = design.apply(&x)?;
    ///
    /// let posterior = Infer::new().shape(&[200]).infer(&Problem::new(&design, &y)?)?;
    /// assert_eq!(posterior.engine(), Engine::MessagePassing);
    /// assert!(posterior.mean().iter().zip(&x).all(|(mean, x)| (mean - x).abs() < 0.05));
    /// # Ok::<(), lire_auto::Error>(())
    /// ```
    #[must_use]
    pub fn shape(mut self, shape: &[usize]) -> Self {
        self.shape = Some(shape.to_vec());
        self
    }

    /// The engine, in place of the one that the problem would pick.
    #[must_use]
    pub fn engine(mut self, engine: Engine) -> Self {
        self.engine = Some(engine);
        self
    }

    /// The sampler's prior, to fix some of its numbers.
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
        self.check(problem.design().cols())?;
        engines::posterior(self, problem, context)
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

    fn check(&self, features: usize) -> Result<()> {
        let effort = self.effort;
        if effort > MOST_EFFORT {
            bail!(InvalidArgument, "the effort is {effort}, but can be at most {MOST_EFFORT}");
        }
        if let Some(shape) = &self.shape
            && shape.iter().try_fold(1, |all: usize, &length| all.checked_mul(length))
                != Some(features)
        {
            bail!(Shape, "the shape is {shape:?}, but the design has {features} columns");
        }
        check_range("the noise", self.noise.unwrap_or(0.0), 0.0)
    }
}

impl fmt::Display for Infer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("infer")
    }
}

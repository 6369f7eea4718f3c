//! What inference returns.

mod covariance;
mod credible;
mod engine;
mod inclusion;
mod predict;

use std::fmt;

use lire_core::{Family, Problem, Result, Scalar, Status, Support};

pub(crate) use self::covariance::{Covariance, MOST_RANK};
pub use self::credible::CredibleSet;
pub(crate) use self::credible::{Contender, PURITY};
pub use self::engine::Engine;
pub use self::inclusion::Inclusion;
use crate::response::{Link, Response};

/// How sure the data are of each feature, and the best estimate of the coefficients, in the caller's
/// indices and units.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Posterior<T: Scalar = f64> {
    pub(crate) inclusion: Inclusion,
    pub(crate) mean: Vec<T>,
    pub(crate) std: Vec<f64>,
    pub(crate) thresholds: Option<Vec<f64>>,
    pub(crate) intercepts: Vec<T>,
    pub(crate) covariance: Covariance,
    pub(crate) response: Response,
    pub(crate) status: Status,
    pub(crate) iterations: usize,
    pub(crate) engine: Engine,
    pub(crate) reason: String,
    pub(crate) notes: Vec<String>,
}

impl<T: Scalar> Posterior<T> {
    /// See [`Inclusion::probabilities`].
    pub fn probabilities(&self) -> &[f64] {
        self.inclusion.probabilities()
    }

    /// The mean of every column's coefficient. It is not sparse: it averages over supports, and holds
    /// the background's small effects. With k joint signals, each feature has k values in a row.
    pub fn mean(&self) -> &[T] {
        &self.mean
    }

    /// The standard deviation of every coefficient, laid out as the [`mean`](Self::mean) is. Those of
    /// message passing are approximate.
    pub fn std(&self) -> &[f64] {
        &self.std
    }

    /// A matrix F of few columns for which F·Fᵀ is about the covariance of the
    /// [`intercepts`](Self::intercepts) followed by the [`mean`](Self::mean)'s coefficients. It comes
    /// row after row, and is empty for noiseless or complex data and for joint Gaussian signals.
    ///
    /// It is meant for the variance of a prediction. The sampler makes it of draws, so
    /// [`std`](Self::std) is more accurate for one coefficient. Message passing takes the coefficients
    /// to be independent.
    pub fn covariance_factor(&self) -> Vec<f64> {
        self.covariance.factor(&self.std)
    }

    /// What kind of thing the measurements are.
    pub fn family(&self) -> Family {
        self.response.family
    }

    /// The scale of the coefficients. That of classes is the probit.
    pub fn link(&self) -> Link {
        self.response.link
    }

    /// What turns a linear predictor into a prediction.
    pub fn response(&self) -> Response {
        self.response
    }

    /// From message passing: the magnitude above which each coefficient stands out. It is twice the
    /// error, from the noise and from the other coefficients, with which the rows measure that one.
    pub fn thresholds(&self) -> Option<&[f64]> {
        self.thresholds.as_deref()
    }

    /// What computed it.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// Why that engine did, for a person.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// Records why its engine was picked.
    #[doc(hidden)]
    #[must_use]
    pub fn because(self, reason: &str) -> Self {
        Self { reason: reason.to_owned(), ..self }
    }

    /// The same coefficients, as those of another family.
    #[doc(hidden)]
    #[must_use]
    pub fn with_response(self, response: Response) -> Self {
        Self { response, ..self }
    }

    /// Records how the work around the engine ended.
    #[doc(hidden)]
    #[must_use]
    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }

    /// Adds a sentence that a person should see.
    #[doc(hidden)]
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// The mean intercept of the first, usually the only, signal. Zero if the problem has none.
    pub fn intercept(&self) -> T {
        self.intercepts[0]
    }

    /// The mean intercept of each joint signal.
    pub fn intercepts(&self) -> &[T] {
        &self.intercepts
    }

    /// The number of signals that share the support.
    pub fn signals(&self) -> usize {
        self.intercepts.len()
    }

    /// The noise's standard deviation, in a row of weight 1: the root of its mean variance. Zero for
    /// noiseless data, and where message passing cannot tell noise from small coefficients. For counts
    /// it is the root of their dispersion, and for classes 1.
    pub fn noise(&self) -> f64 {
        self.response.noise
    }

    /// [`Converged`](Status::Converged) if the chains agree or the messages have settled, and
    /// [`IterationLimit`](Status::IterationLimit) if the budget was spent first.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The sweeps of all chains together, or the rounds of messages. Zero if an exact fit left nothing
    /// to sample.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Sentences that a person should see, such as that the background was too costly.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The part that is about supports alone.
    pub fn inclusion(&self) -> &Inclusion {
        &self.inclusion
    }

    /// See [`Inclusion::credible_sets`].
    ///
    /// # Errors
    /// Unless `level` is above 0 and at most 1.
    pub fn credible_sets(&self, level: f64) -> Result<Vec<CredibleSet>> {
        self.inclusion.credible_sets(level)
    }

    /// See [`Inclusion::select`].
    ///
    /// # Errors
    /// Unless `fdr` is from 0 to 1.
    pub fn select(&self, fdr: f64) -> Result<Support> {
        self.inclusion.select(fdr)
    }

    /// The same posterior in another scalar. A real one keeps the real parts.
    #[doc(hidden)]
    pub fn cast<U: Scalar>(self) -> Posterior<U> {
        let Self {
            inclusion,
            std,
            thresholds,
            covariance,
            response,
            status,
            iterations,
            engine,
            reason,
            notes,
            ..
        } = self;
        let [mean, intercepts] =
            [self.mean, self.intercepts].map(|all| all.into_iter().map(T::cast).collect());
        Posterior {
            inclusion,
            mean,
            std,
            thresholds,
            intercepts,
            covariance,
            response,
            status,
            iterations,
            engine,
            reason,
            notes,
        }
    }

    /// The posterior of a complex problem, from that of its [stacked](Problem::solve_stacked) form.
    #[doc(hidden)]
    pub fn unstacked(real: Posterior<T::RealPart>, problem: &Problem<'_, T>) -> Result<Self> {
        let (found, all) = (real.cast(), Vec::from_iter(0..problem.design().cols()));
        let intercepts = problem.intercepts_for(&all, &found.mean)?;
        let response = Response::gaussian(found.noise() * std::f64::consts::SQRT_2);
        Ok(Self { intercepts, covariance: Covariance::Unknown, response, ..found })
    }
}

impl<T: Scalar> fmt::Display for Posterior<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (inclusion, status) = (&self.inclusion, self.status);
        match self.family() {
            Family::Gaussian => write!(f, "{inclusion}; noise {:.3e}; {status}", self.noise()),
            family => write!(f, "{inclusion}; {family} with the {} link; {status}", self.link()),
        }
    }
}

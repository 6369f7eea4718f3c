//! The wrapper that takes a least-squares method to classes and counts.

use std::fmt;

use lire_core::{Family, Problem, Result, Scalar};

use crate::likelihood::checked_offset;

/// A least-squares method, run on Newton steps so that it fits the problem's
/// [`family`](Problem::family) and [`offset`](Problem::offset).
///
/// It wraps [`Omp`](crate::Omp), [`Auto`](crate::Auto), [`Lasso`](crate::Lasso),
/// [`Infer`](crate::Infer), [`Bayes`](crate::Bayes) and any corrector. A Gaussian problem goes to the
/// method as it is, less its offset.
///
/// An answer's coefficients are on the scale of the linear predictor: log odds, or the logarithm of
/// a mean count. Several classes have a signal each. Its `rss` is the deviance, and it has a
/// [`Deviance`](crate::Deviance) report.
///
/// ```
/// use lire_glm::{Correct, Design, Family, Glm, Lire, Problem};
///
/// let wave = |row: usize, col: usize| ((row * 20 + col).pow(2) as f64).sin();
/// let design = Design::from_fn(60, 20, wave)?;
/// let counts = Vec::from_iter((0..60).map(|row| (1.0 + 2.0 * wave(row, 11)).exp().round()));
/// let problem = Problem::new(&design, &counts)?.family(Family::Poisson).intercept(true);
///
/// let fixed = Glm::new(Lire::new()).correct(&problem, &[7])?;
/// assert_eq!(fixed.support().as_slice(), [11]);
/// assert!((fixed.coefficients()[0] - 2.0).abs() < 0.1);
/// # Ok::<(), lire_glm::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Glm<M> {
    pub(crate) method: M,
}

impl<M> Glm<M> {
    /// Wraps `method`, with its settings.
    pub fn new(method: M) -> Self {
        Self { method }
    }
}

impl<M: fmt::Display> fmt::Display for Glm<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.method.fmt(f)
    }
}

/// Whether the problem needs Newton steps.
pub fn is_generalized<T: Scalar>(problem: &Problem<'_, T>) -> bool {
    problem.response_family() != Family::Gaussian
}

/// Runs `solve` on a Gaussian problem whose offset, if it has one, is taken off each signal.
pub fn without_offset<T: Scalar, R>(
    problem: &Problem<'_, T>,
    solve: impl FnOnce(&Problem<'_, T>) -> Result<R>,
) -> Result<R> {
    let Some(offset) = checked_offset(problem)? else { return solve(problem) };
    let shifted = problem.measurements().iter().zip(offset.iter().cycle());
    let rest: Vec<T> = shifted.map(|(&value, &offset)| value - T::from_f64(offset)).collect();
    solve(&problem.newton_step(&rest, None).frequency_weights(problem.has_frequency_weights()))
}

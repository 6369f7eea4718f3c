//! How uncertain an answer's coefficients are, once its support is taken as given.

use lire_core::{Capabilities, Constraint, Problem, Recovery, Result, Scalar, bail};
use lire_linalg::hermitian_eigen;

use crate::deviance::Deviance;
use crate::likelihood::Likelihood;
use crate::newton::Newton;

const HONOURED: &[Constraint] = &[
    Constraint::Family,
    Constraint::Offset,
    Constraint::Groups,
    Constraint::Nonnegative,
    Constraint::Separation,
    Constraint::Total,
];
/// A direction with less than this share of the largest curvature is one of dependent columns.
const LEAST_EIGENVALUE: f64 = 1e-12;

/// The covariance of an answer's intercepts and coefficients, from the likelihood's curvature there.
///
/// It knows nothing of the search that chose the features, nor of a penalty or a constraint. So it
/// suits intervals for predictions, which the noise dominates, and not tests of significance.
///
/// ```
/// use lire_glm::{Covariance, Design, Problem};
///
/// let design = Design::from_fn(4, 1, |_, _| 1.0)?;
/// let problem = Problem::new(&design, &[1.0, 3.0, 1.0, 3.0])?;
/// let covariance = Covariance::of(&problem, &problem.refit(&[0])?)?;
/// // The standard error of a mean of four.
/// assert!((covariance.factor()[1].powi(2) - 1.0 / 3.0).abs() < 1e-12);
/// # Ok::<(), lire_glm::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Covariance {
    factor: Vec<f64>,
    rank: usize,
    dispersion: f64,
    degrees_of_freedom: f64,
}

impl Covariance {
    /// That of any answer to a real problem of one signal.
    ///
    /// # Errors
    /// If the problem is not such a one, or the answer is for another.
    pub fn of<T: Scalar>(problem: &Problem<'_, T>, answer: &Recovery<T>) -> Result<Self> {
        let likelihood = Likelihood::of(problem, Capabilities::new("a covariance", HONOURED))?;
        let (rows, classes) = (likelihood.rows(), likelihood.predictors());
        if answer.signals() != classes {
            bail!(Shape, "the answer has {} signals, but the problem {classes}", answer.signals());
        }
        let newton = Newton::new(problem, &likelihood, answer.support())?;
        let columns = problem.design().columns(answer.support())?;
        let predictor = |at: usize| {
            let (class, values) = (at / rows, columns.iter().skip(at % rows).step_by(rows));
            let coefficients = answer.coefficients().iter().skip(class).step_by(classes);
            let terms = values.zip(coefficients).map(|(value, by)| value.re() * by.re());
            answer.intercepts()[class].re() + terms.sum::<f64>()
        };
        let predictors: Vec<f64> = (0..rows * classes).map(predictor).collect();
        let with_prior = answer.report::<Deviance>().is_some_and(Deviance::is_separable);
        let hessian = newton.hessian(&likelihood.means(&predictors), with_prior);

        let mut directions = Vec::new();
        if newton.size() > 0 {
            let Some(eigen) = hermitian_eigen(hessian) else {
                bail!(NonFinite, "the likelihood's curvature cannot be decomposed");
            };
            let least = LEAST_EIGENVALUE * eigen.values[newton.size() - 1];
            for (at, &value) in eigen.values.iter().enumerate().filter(|(_, value)| **value > least)
            {
                directions.push((newton.terms(eigen.vectors.col(at)), value));
            }
        }
        let rank = directions.len();
        let dispersion = likelihood.dispersion(&predictors, rank);
        let entry = |at: usize| {
            let (terms, curvature) = &directions[at % rank];
            terms[at / rank] * (dispersion / curvature).sqrt()
        };
        let factor = (0..classes * (1 + answer.support().len()) * rank).map(entry).collect();
        let degrees_of_freedom = (likelihood.observations() - rank as f64).max(1.0);
        Ok(Self { factor, rank, dispersion, degrees_of_freedom })
    }

    /// F, where the covariance is F·Fᵀ, row after row of [`rank`](Self::rank) values. The rows are the
    /// answer's intercepts, then its coefficients, in their own order.
    pub fn factor(&self) -> &[f64] {
        &self.factor
    }

    /// The number of parameters that the rows determine.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The scale that the covariance includes. For a Gaussian family it is the noise's variance in a
    /// row of weight 1. For counts it is Pearson's estimate of their overdispersion.
    pub fn dispersion(&self) -> f64 {
        self.dispersion
    }

    /// The observations less the [`rank`](Self::rank), and at least 1.
    pub fn degrees_of_freedom(&self) -> f64 {
        self.degrees_of_freedom
    }
}

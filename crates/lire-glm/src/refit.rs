//! The unpenalised fit on a support.

use lire_core::{Context, Problem, Result, Scalar, Support};
use lire_linalg::dot;

use crate::likelihood::Likelihood;
use crate::newton::Newton;

/// A fitted model in the caller's units.
pub(crate) struct Terms {
    pub(crate) support: Support,
    /// With each feature's classes in a row.
    pub(crate) coefficients: Vec<f64>,
    pub(crate) intercepts: Vec<f64>,
    pub(crate) deviance: f64,
    pub(crate) separable: bool,
}

/// The maximum-likelihood fit, or where there is none, the fit under a weak prior.
#[derive(Clone)]
pub(crate) struct Refit {
    pub(crate) support: Support,
    /// In the caller's units, with each feature's classes in a row.
    pub(crate) coefficients: Vec<f64>,
    pub(crate) intercepts: Vec<f64>,
    /// Of every row, those of weight zero too.
    pub(crate) predictors: Vec<f64>,
    pub(crate) deviance: f64,
    /// The least deviance on this support, which supports are judged by. If the rows are separable,
    /// only infinite coefficients would reach it.
    pub(crate) least_deviance: f64,
    /// The parameters that do not depend on others, intercepts included.
    pub(crate) rank: usize,
    pub(crate) separable: bool,
}

impl Refit {
    /// The fit on exactly these features. One on a similar support saves steps.
    pub(crate) fn new<T: Scalar>(
        problem: &Problem<'_, T>,
        likelihood: &Likelihood,
        support: Support,
        warm: Option<&Self>,
        context: &Context,
    ) -> Result<Self> {
        let newton = Newton::new(problem, likelihood, &support)?;
        let mut starts = vec![newton.parameters(&likelihood.first_intercepts(), |_, _| 0.0)];
        starts.extend(warm.map(|warm| warm.as_start(&newton, likelihood, &support)));
        let mut optimum = newton.minimize(starts.clone(), false, context)?;
        let (least_deviance, rank, separable) = (optimum.deviance, optimum.rank, optimum.runs_away);
        if separable {
            optimum = newton.minimize(starts, true, context)?;
        }
        let mut intercepts = newton.terms(&optimum.parameters);
        let coefficients = intercepts.split_off(likelihood.predictors());
        let (predictors, deviance) = (optimum.predictors, optimum.deviance);
        Ok(Self {
            support,
            coefficients,
            intercepts,
            predictors,
            deviance,
            least_deviance,
            rank,
            separable,
        })
    }

    /// The same mean predictors, and the same coefficients for the features that stay.
    fn as_start(
        &self,
        newton: &Newton<'_>,
        likelihood: &Likelihood,
        support: &[usize],
    ) -> Vec<f64> {
        let level = |predictors| dot(predictors, likelihood.weights()) / likelihood.total_weight();
        let levels: Vec<f64> = self.predictors.chunks(likelihood.rows()).map(level).collect();
        newton.parameters(&levels, |slot, class| match self.support.binary_search(&support[slot]) {
            Ok(own) => self.coefficients[own * levels.len() + class],
            Err(_) => 0.0,
        })
    }

    pub(crate) fn into_terms(self) -> Terms {
        let Self { support, coefficients, intercepts, deviance, separable, .. } = self;
        Terms { support, coefficients, intercepts, deviance, separable }
    }
}

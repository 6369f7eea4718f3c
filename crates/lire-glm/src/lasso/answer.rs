//! From the solver's fit to the caller's answer.

use lire_convex::LassoFit;
use lire_core::{Context, Recovery, Result, Scalar, Status, Support};
use lire_linalg::Mat;

use super::Fitting;
use super::solver::{Coefficients, Solver};
use crate::deviance;
use crate::refit::{Refit, Terms};

/// The most multiply-adds in a step of the unpenalised fit that only looks for separation.
const MOST_SEPARATION_WORK: f64 = 2e7;
/// Separated classes leave an unpenalised fit less than this share of one row's deviance.
const SEPARATED_DEVIANCE: f64 = 1e-2;

impl<T: Scalar> Fitting<'_, T> {
    /// Solves at `lambda`, and gives that fit or, if there is a sparsity, the refit of its largest terms.
    pub(super) fn answer(
        &self,
        solver: &mut Solver<'_>,
        lambda: f64,
        context: &Context,
    ) -> Result<Recovery<T>> {
        let (problem, likelihood) = (self.prepared.problem(), self.likelihood);
        let status = solver.solve(lambda, self.stop(), context)?;
        let own = self.identified(solver.coefficients(), lambda);
        let mut base = Recovery::empty(problem.design().cols())
            .with_status(status)
            .with_iterations(solver.sweeps)
            .with_own_report(LassoFit::new(lambda, own.support.clone()));
        if status != Status::Converged {
            base =
                base.with_note(format!("the LASSO did not converge in {} sweeps", solver.sweeps));
        }
        let terms = match self.prepared.sparsity() {
            Some(most) => Refit::new(problem, likelihood, self.largest(&own, most), None, context)?
                .into_terms(),
            None => Terms {
                separable: self.is_separable(&own.support, solver.predictors(), lambda, context)?,
                deviance: likelihood.deviance(solver.predictors()),
                support: own.support,
                coefficients: own.values,
                intercepts: own.intercepts,
            },
        };
        deviance::answer(base, terms, problem, likelihood)
    }

    /// The fit on whole groups. Over a multinomial's classes, each term that no penalty settles sums to zero.
    pub(super) fn identified(&self, fit: Coefficients, lambda: f64) -> Coefficients {
        let (problem, classes) = (self.prepared.problem(), self.likelihood.predictors());
        let centre = |values: &mut [f64]| {
            let mean = if classes > 1 { values.iter().sum::<f64>() / classes as f64 } else { 0.0 };
            values.iter_mut().for_each(|value| *value -= mean);
        };
        let (support, mut intercepts) = (problem.whole_groups(&fit.support), fit.intercepts);
        let mut values = vec![0.0; support.len() * classes];
        for (feature, out) in support.iter().zip(values.chunks_mut(classes)) {
            if let Ok(slot) = fit.support.binary_search(feature) {
                out.copy_from_slice(&fit.values[slot * classes..][..classes]);
            }
            if lambda == 0.0 || problem.kept().contains(feature) {
                centre(out);
            }
        }
        centre(&mut intercepts);
        Coefficients { support, values, intercepts }
    }

    /// The kept features, and the `most` largest of the other features or groups.
    fn largest(&self, fit: &Coefficients, most: usize) -> Support {
        let (problem, classes) = (self.prepared.problem(), self.likelihood.predictors());
        let (mut features, mut values) = (Vec::new(), Mat::zeros(classes, 0));
        for (&feature, own) in fit.support.iter().zip(fit.values.chunks(classes)) {
            if self.by_feature.allows(feature) {
                features.push(feature);
                values.push_col(&Vec::from_iter(
                    own.iter().map(|value| value / self.basis.scales()[feature]),
                ));
            }
        }
        let mut largest = self.by_feature.largest_first(&features, &values);
        largest.truncate(most);
        problem.whole_groups(&[&largest, &problem.kept()[..]].concat())
    }

    /// Whether the support divides the classes completely, or the unpenalised terms divide some rows. A
    /// penalised term that sets a few rows apart, such as a rare level, is well determined and does not count.
    fn is_separable(
        &self,
        support: &Support,
        predictors: &[f64],
        lambda: f64,
        context: &Context,
    ) -> Result<bool> {
        let (problem, likelihood) = (self.prepared.problem(), self.likelihood);
        let refit = |features: &Support| {
            let parameters = (features.len() * likelihood.predictors()) as f64;
            let work = parameters.powi(2) * (likelihood.rows() as f64 + parameters);
            let is_due =
                !features.is_empty() && work <= MOST_SEPARATION_WORK && !context.out_of_time()?;
            is_due
                .then(|| Refit::new(problem, likelihood, features.clone(), None, context))
                .transpose()
        };
        let has_classes = likelihood.family().has_classes();
        if has_classes && likelihood.classifies_every_row(predictors) {
            return Ok(true);
        }
        let unpenalised = if lambda == 0.0 { support } else { problem.kept() };
        if refit(unpenalised)?.is_some_and(|fit| fit.separable) {
            return Ok(true);
        }
        let is_complete = |fit: Refit| {
            fit.separable && fit.least_deviance < SEPARATED_DEVIANCE * likelihood.unit_weight()
        };
        Ok(has_classes && refit(support)?.is_some_and(is_complete))
    }
}

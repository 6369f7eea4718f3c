//! Cross-validating the LASSO for least squares.

use lire_core::internal::{Condensed, Fold, Prepared, prepare, solve};
use lire_core::{Context, Problem, Recovery, Result, Scalar, Status};
use lire_subset::answer_in_overtime;

use super::choice::{Ending, PATIENCE};
use super::holdout::Holdout;
use super::path::Path;
use super::{CAPABILITIES, Lasso};
use crate::WarmStart;
use crate::reports::CoefficientPath;
use crate::solvers::dispatch::Start;

/// With this many features a path is slow enough to end once it no longer improves.
const LARGE_SUPPORT: usize = 1000;
/// Iteration slows down as the support fills the rows. There the path also ends with this few rows for
/// each feature, once its root error has risen by this factor.
const ROWS_PER_FEATURE: usize = 2;
const OVERFIT: f64 = 1.01;

impl Lasso {
    pub(super) fn cross_validate<T: Scalar>(
        &self,
        warm_start: Option<&WarmStart>,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let prepared = prepare(problem, CAPABILITIES, context)?;
        let Some(condensed) = Condensed::new(&prepared, Some(&self.folds), context)? else {
            return self.choose_and_fit(warm_start, &prepared, context);
        };
        let lasso = self.clone().folds(condensed.folds());
        solve(problem, CAPABILITIES, context, &|original, context| {
            let problem = condensed.problem(original)?;
            let found =
                lasso.choose_and_fit(warm_start, &Prepared::new(&problem, context)?, context)?;
            Condensed::expand(found, original)
        })
    }

    fn choose_and_fit<T: Scalar>(
        &self,
        warm_start: Option<&WarmStart>,
        prepared: &Prepared<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let (problem, lambdas) = (prepared.problem(), self.grid_for(prepared, context)?);
        // A ridge or a group makes a support large early, so one fold's size says too little.
        let in_stretches = !self.shape().is_l1(problem)? && prepared.cols() >= LARGE_SUPPORT;
        let loose = self.clone().tolerance(self.settings().fold_tolerance);
        let choice = self.choose(lambdas, in_stretches, prepared.precision(), &mut |lambdas| {
            self.validate(problem, context, &|fold, context| loose.fold(fold, lambdas, context))
        })?;
        let mut found = self.fit_at(warm_start, problem, choice.lambda(), context)?;
        if found.support() == problem.kept() && context.out_of_time()? {
            let cheap = answer_in_overtime(prepared, context)?;
            found = if cheap.support() == problem.kept() { found } else { cheap };
        }
        let path = loose.coefficient_path(problem, choice.path_lambdas(), context)?;
        Ok(choice.attach(found).with_own_report(path))
    }

    fn coefficient_path<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        lambdas: &[f64],
        context: &mut Context,
    ) -> Result<CoefficientPath> {
        let uncut = problem.clone().sparsity(None);
        let prepared = Prepared::new(&uncut, context)?;
        let penalty = self.shape().penalty(&prepared)?;
        let (mut path, mut fits) =
            (Path::new(self, &prepared, &penalty, Start::cold(&prepared))?, Vec::new());
        let real = |value: &T| if T::IS_COMPLEX { value.magnitude() } else { value.re() };
        while fits.len() < lambdas.len() && !context.out_of_time()? {
            let found = path.fit(lambdas[fits.len()], context)?;
            if found.status() != Status::TimeLimit {
                fits.push((
                    found.support().clone(),
                    found.coefficients().iter().map(real).collect(),
                ));
            }
        }
        Ok(CoefficientPath::new(lambdas, &fits, problem.signals()))
    }

    fn fold<T: Scalar>(
        &self,
        fold: &Fold<'_, T>,
        lambdas: &[f64],
        context: &mut Context,
    ) -> Result<(Vec<f64>, Ending)> {
        let (mut errors, mut ending) = (Vec::new(), Ending::default());
        ending.late = context.out_of_time()?;
        if ending.late {
            return Ok((errors, ending));
        }
        let training = fold.training.clone().sparsity(None);
        let prepared = Prepared::new(&training, context)?;
        let penalty = self.shape().penalty(&prepared)?;
        let mut path = Path::new(self, &prepared, &penalty, Start::cold(&prepared))?;
        // Only a whole answer shows a kept feature's sign, and only dense columns are cheap to fetch.
        let direct =
            prepared.is_dense() && (training.kept().is_empty() || !training.is_nonnegative());
        let mut holdout = if direct { Holdout::new(fold, &prepared)? } else { None };
        let mut best = 0;
        for (place, &lambda) in lambdas.iter().enumerate() {
            let (error, size, status) = if let Some(holdout) = &mut holdout {
                let solved = path.advance(lambda, context)?;
                (
                    holdout.root_error(&solved.estimate)?,
                    solved.estimate.features.len(),
                    solved.status,
                )
            } else {
                let found = path.fit(lambda, context)?;
                (fold.root_error(&found)?, found.support().len(), found.status())
            };
            ending.late = context.out_of_time()?;
            if ending.late {
                break;
            }
            ending.unconverged |= status != Status::Converged;
            errors.push(error);
            best = if error < errors[best] { place } else { best };
            let overfits = !path.is_exact()
                && error > OVERFIT * errors[best]
                && size * ROWS_PER_FEATURE >= prepared.max_rank();
            if penalty.is_l1() && (size >= LARGE_SUPPORT || overfits) && place >= best + PATIENCE {
                break;
            }
        }
        Ok((errors, ending))
    }
}

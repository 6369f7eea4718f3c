//! Choosing the penalty by held-out deviance.
//!
//! The path on all the rows and those of the folds go down the grid together, a stretch at a time. So they
//! end soon after the best penalty, before the dearest fits, and a time limit finds an answer ready.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lire_convex::internal::{Ending, Penalty};
use lire_convex::{CoefficientPath, Lasso};
use lire_core::internal::{Fold, Prepared};
use lire_core::{Context, Problem, Recovery, Result, Scalar, Status};

use super::solver::{Coefficients, Solver, Stop};
use super::{CAPABILITIES, Fitting, objective};
use crate::likelihood::Likelihood;

/// A held-out row far outside the others can overflow a count's deviance. This loses to any real one.
const WORST_DEVIANCE: f64 = 1e200;

impl<T: Scalar> Fitting<'_, T> {
    pub(super) fn cross_validate(
        &self,
        solver: &mut Solver<'_>,
        top: f64,
        start: Option<&Coefficients>,
        context: &Context,
    ) -> Result<Recovery<T>> {
        let (lasso, stop) = (self.lasso, self.loose_stop());
        let problem = &self.prepared.problem().clone().sparsity(None);
        let (unweighted, whole) = (self.basis.problem(), self.likelihood);
        let folds = FoldPaths { lasso, unweighted, whole, stop, resumes: Mutex::default() };
        let (is_automatic, mut fits) = (lasso.settings().grid.is_none(), Vec::new());
        let lambdas = lasso.lambdas(|| Ok(top))?;
        let choice = lasso.choose(lambdas, true, self.prepared.precision(), &mut |lambdas| {
            let before = fits.len();
            for &lambda in lambdas {
                let is_spent = solver.is_saturated() || solver.sweeps >= stop.sweeps;
                let has_ended = is_automatic && !fits.is_empty() && is_spent;
                if has_ended || solver.solve(lambda, stop, context)? == Status::TimeLimit {
                    break;
                }
                fits.push(solver.coefficients());
            }
            let reached = &lambdas[..fits.len() - before];
            lasso.validate(problem, context, &|fold, context| folds.go_on(fold, reached, context))
        })?;

        if let Some(chosen) = fits.get(choice.place()) {
            solver.restart(chosen, context)?;
        }
        self.begin_from(start, solver, choice.lambda(), context)?;
        let found = self.answer(solver, choice.lambda(), context)?;
        let shown = fits.into_iter().zip(choice.path_lambdas());
        let shown = shown
            .map(|(fit, &lambda)| self.identified(fit, lambda))
            .map(|fit| (fit.support, fit.values));
        let path = CoefficientPath::new(
            choice.path_lambdas(),
            &shown.collect::<Vec<_>>(),
            whole.predictors(),
        );
        Ok(choice.attach(found).with_own_report(path))
    }
}

/// Where a fold's path has got to.
#[derive(Clone)]
struct Resume {
    penalty: Arc<Penalty>,
    fit: Coefficients,
    is_stuck: bool,
}

struct FoldPaths<'f, T: Scalar> {
    lasso: &'f Lasso,
    unweighted: &'f Problem<'f, T>,
    whole: &'f Likelihood,
    stop: Stop,
    resumes: Mutex<BTreeMap<usize, Resume>>,
}

impl<T: Scalar> FoldPaths<'_, T> {
    /// The root of a fold's mean held-out deviance at each of the next penalties.
    fn go_on(
        &self,
        fold: &Fold<'_, T>,
        lambdas: &[f64],
        context: &Context,
    ) -> Result<(Vec<f64>, Ending)> {
        let (mut roots, mut ending) =
            (Vec::new(), Ending { late: context.out_of_time()?, unconverged: false });
        if ending.late || lambdas.is_empty() {
            return Ok((roots, ending));
        }
        let (training, basis) = (&fold.training, &Prepared::new(self.unweighted, context)?);
        let likelihood = &Likelihood::of(training, CAPABILITIES)?;
        let resume = self.resumes().get(&fold.index).cloned();
        let penalty = match &resume {
            Some(resume) => resume.penalty.clone(),
            None => {
                // A copy of the problem that is prepared apart, so that its columns are freed at once.
                let own = training.clone().intercept(training.has_intercept());
                let by_feature =
                    self.lasso.penalty_on(&Prepared::new(&own, context)?, basis.scales())?;
                by_feature.for_classes(likelihood.predictors(), training.group_labels()).into()
            }
        };
        let mut solver = Solver::new(objective(basis, training, likelihood, &penalty))?;
        let mut is_stuck = resume.as_ref().is_some_and(|resume| resume.is_stuck);
        resume.map_or(Ok(()), |resume| solver.restart(&resume.fit, context))?;
        for &lambda in lambdas {
            // Each smaller penalty would use up the sweeps too, so the last fit stands for theirs.
            let status = match is_stuck {
                true => Status::IterationLimit,
                false => solver.solve(lambda, self.stop, context)?,
            };
            is_stuck = status == Status::IterationLimit;
            ending.late = context.out_of_time()?;
            if ending.late {
                break;
            }
            ending.unconverged |= status != Status::Converged;
            roots.push(
                self.whole
                    .mean_deviance(solver.predictors(), fold.held_out)
                    .min(WORST_DEVIANCE)
                    .sqrt(),
            );
        }
        let fit = solver.coefficients();
        self.resumes().insert(fold.index, Resume { penalty: penalty.clone(), fit, is_stuck });
        Ok((roots, ending))
    }

    fn resumes(&self) -> MutexGuard<'_, BTreeMap<usize, Resume>> {
        self.resumes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

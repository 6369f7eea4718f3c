//! Choosing the LASSO's penalty by its error on held-out rows.

use lire_core::internal::{Holdout, Prepared, held_out_error, training_problem};
use lire_core::{Context, Problem, Recovery, Result, Scalar, Status, bail};

use super::path::Path;
use super::{LambdaRule, Lasso};
use crate::CrossValidation;
use crate::penalty::Penalty;

/// A fold's path ends once it has this many features and has not improved for this many penalties.
const LARGE_SUPPORT: usize = 1000;
const PATIENCE: usize = 10;

#[derive(Default)]
struct Fold {
    errors: Vec<f64>,
    unconverged: bool,
    late: bool,
}

impl Lasso {
    pub(super) fn cross_validate<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let lambdas = self.lambdas(problem, context)?;
        let held_out = self.folds.held_out(problem)?;
        let folds = context.map("folds", held_out.len(), &|index, context| {
            self.fold(problem, &held_out[index], &lambdas, context)
        })?;
        let curve = curve(lambdas, &folds, self.rule)?;
        let mut found = self.fit_at(problem, curve.lambdas[curve.chosen], context)?;
        if folds.iter().any(|fold| fold.late) {
            let note = "the time limit cut the LASSO's cross-validation short";
            found = found.with_status(Status::TimeLimit).with_note(note);
        } else if curve.unconverged > 0 {
            let (some, all) = (curve.unconverged, folds.len());
            found = found.with_note(format!("the LASSO did not converge in {some} of {all} folds"));
        }
        Ok(found.with_report(curve))
    }

    fn fold<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        held_out: &[usize],
        lambdas: &[f64],
        context: &mut Context,
    ) -> Result<Fold> {
        let mut fold = Fold { late: context.out_of_time()?, ..Fold::default() };
        if fold.late {
            return Ok(fold);
        }
        let training = training_problem(problem, held_out).sparsity(None);
        let prepared = Prepared::new(&training, context)?;
        let penalty = Penalty::new(&prepared, self.shared.standardize)?;
        let mut path = Path::new(self, &prepared, &penalty);
        // Only a whole answer shows a kept feature's sign, and only dense columns are cheap to fetch.
        let direct =
            prepared.is_dense() && (problem.kept().is_empty() || !problem.is_nonnegative());
        let mut holdout = direct.then(|| Holdout::new(problem, &prepared, held_out)).transpose()?;
        let mut best = 0;
        for (place, &lambda) in lambdas.iter().enumerate() {
            let (error, size, status) = if let Some(holdout) = &mut holdout {
                let (found, status, _) = path.advance(lambda, context)?;
                (holdout.error(&found.features, &found.values)?, found.features.len(), status)
            } else {
                let found = path.fit(lambda, context)?;
                (held_out_error(problem, &found, held_out)?, found.support().len(), found.status())
            };
            fold.late = context.out_of_time()?;
            if fold.late {
                break;
            }
            fold.unconverged |= status != Status::Converged;
            fold.errors.push(error);
            best = if error < fold.errors[best] { place } else { best };
            if size >= LARGE_SUPPORT && place >= best + PATIENCE {
                break;
            }
        }
        Ok(fold)
    }
}

fn curve(lambdas: Vec<f64>, folds: &[Fold], rule: LambdaRule) -> Result<CrossValidation> {
    // Out of time, the folds that finished still say more than none.
    let finished = folds.iter().any(|fold| !fold.late);
    let counted: Vec<&Fold> = folds
        .iter()
        .filter(|fold| if finished { !fold.late } else { !fold.errors.is_empty() })
        .collect();
    let count = counted.len() as f64;
    let summary = |place: usize| {
        let errors: Vec<f64> =
            counted.iter().map(|fold| fold.errors.get(place).copied()).collect::<Option<_>>()?;
        let mean = errors.iter().sum::<f64>() / count;
        let spread = errors.iter().fold(0.0_f64, |sum, error| sum.hypot(error - mean));
        mean.is_finite().then(|| (mean, spread / (count * (count - 1.0).max(1.0)).sqrt()))
    };
    let summaries: Vec<Option<(f64, f64)>> = (0..lambdas.len()).map(summary).collect();
    let chosen = match summaries.iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some(&(least, error)) => {
            let bar = if rule == LambdaRule::Minimum { least } else { least + error };
            summaries
                .iter()
                .position(|entry| entry.is_some_and(|entry| entry.0 <= bar))
                .unwrap_or(0)
        }
        None if finished => bail!(NonFinite, "the held-out errors are too large to represent"),
        None => 0,
    };
    let padded = |fold: &Fold| (0..lambdas.len()).map(|at| fold.errors.get(at).copied()).collect();
    Ok(CrossValidation {
        fold_errors: folds.iter().map(padded).collect(),
        mean_errors: summaries.iter().map(|entry| entry.map(|entry| entry.0)).collect(),
        standard_errors: summaries.iter().map(|entry| entry.map(|entry| entry.1)).collect(),
        unconverged: folds.iter().filter(|fold| fold.unconverged).count(),
        lambdas,
        chosen,
    })
}

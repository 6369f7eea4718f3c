//! Choosing the LASSO's penalty by its error on held-out rows.

use lire_core::internal::{
    Condensed, Fold, HeldOutErrors, Prepared, cross_validate, prepare, solve,
};
use lire_core::{Context, Problem, Recovery, Result, Scalar, Status};

use super::holdout::Holdout;
use super::path::Path;
use super::{CAPABILITIES, LambdaRule, Lasso};
use crate::WarmStart;
use crate::penalty::Penalty;
use crate::reports::CrossValidation;
use crate::solvers::dispatch::Start;

/// A fold's path ends once it has this many features and has not improved for this many penalties.
const LARGE_SUPPORT: usize = 1000;
const PATIENCE: usize = 10;
/// Iteration slows down as the support fills the rows. There the path also ends with this few rows for
/// each feature, once its root error has risen by this factor.
const ROWS_PER_FEATURE: usize = 2;
const OVERFIT: f64 = 1.01;
/// A fold only ranks penalties, for which this many times the relative duality gap is enough.
const FOLD_SLACK: f64 = 100.0;
/// The slack stops at this gap, beyond which neighbouring penalties would share one fit.
const LOOSEST_FOLD: f64 = 1e-3;
/// An open grid goes on by this factor at a time, down to this share of its first penalty.
const DECADE: f64 = 0.1;
const LEAST_RATIO: f64 = 2e-8;
/// It does so while its least error lies within this share of a decade of its end, and the last decade
/// has lowered the root error to this factor or less.
const END_SHARE: usize = 8;
const STILL_FALLING: f64 = 0.995;

/// How a fold's path ended.
#[derive(Clone, Copy, Default)]
struct Ending {
    unconverged: bool,
    late: bool,
}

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
        let (problem, mut lambdas) = (prepared.problem(), self.lambdas(prepared, context)?);
        let (mut errors, mut endings) = self.validate(problem, &lambdas, context)?;
        while let Some(more) = self.extension(&lambdas, &errors, prepared)
            && !endings.iter().any(|ending| ending.late)
        {
            let (further, later) = self.validate(problem, &more, context)?;
            for (fold, (roots, ending)) in further.roots.into_iter().zip(later).enumerate() {
                errors.roots[fold].extend(roots);
                endings[fold] = Ending {
                    unconverged: ending.unconverged || endings[fold].unconverged,
                    ..ending
                };
            }
            lambdas.extend(more);
        }
        let curve = self.curve(lambdas, &errors, &endings)?;
        let mut found = self.fit_at(warm_start, problem, curve.lambdas[curve.chosen], context)?;
        if endings.iter().any(|ending| ending.late) {
            let note = "the time limit cut the LASSO's cross-validation short";
            found = found.with_status(Status::TimeLimit).with_note(note);
        } else if curve.unconverged > 0 {
            let (some, all) = (curve.unconverged, endings.len());
            found = found.with_note(format!("the LASSO did not converge in {some} of {all} folds"));
        }
        Ok(found.with_own_report(curve))
    }

    /// The next decade of penalties, if the caller left the grid's end open and the error still falls there.
    fn extension<T: Scalar>(
        &self,
        lambdas: &[f64],
        errors: &HeldOutErrors,
        prepared: &Prepared<'_, T>,
    ) -> Option<Vec<f64>> {
        let (&[first, second, ..], end) = (lambdas, lambdas.len() - 1) else { return None };
        let (step, last) = (second / first, lambdas[end]);
        let decade = (DECADE.ln() / step.ln()).round().max(1.0) as usize;
        let (now, earlier) =
            (errors.root_mean(end)?, errors.root_mean(end.saturating_sub(decade))?);
        let at_end = errors.least()? + decade / END_SHARE >= end;
        // Below this the penalty no longer changes a fit by more than rounding.
        let has_room = last > first * prepared.precision().sqrt().max(LEAST_RATIO);
        let is_open = self.grid.is_none() && self.grid_ratio.is_none();
        (is_open && has_room && at_end && now < earlier * STILL_FALLING)
            .then(|| (1..=decade).map(|place| last * step.powi(place as i32)).collect())
    }

    fn validate<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        lambdas: &[f64],
        context: &Context,
    ) -> Result<(HeldOutErrors, Vec<Ending>)> {
        let judge = |fold: &Fold<'_, T>, context: &mut Context| self.fold(fold, lambdas, context);
        let (mut errors, endings) = cross_validate(problem, &self.folds, context, &judge)?;
        // Out of time, the folds that finished still say more than none.
        let finished = endings.iter().any(|ending| !ending.late);
        for (fold, ending) in endings.iter().enumerate() {
            let is_short = (finished && ending.late) || errors.roots[fold].is_empty();
            // The others count equally, whatever their size, so that the curve is scikit-learn's.
            errors.weights[fold] = f64::from(!is_short);
        }
        Ok((errors, endings))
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
        let penalty = Penalty::new(&prepared, self.shared.standardize)?;
        let fold_tolerance = (FOLD_SLACK * self.tolerance).min(LOOSEST_FOLD.max(self.tolerance));
        let lasso = self.clone().tolerance(fold_tolerance);
        let mut path = Path::new(&lasso, &prepared, &penalty, Start::cold(&prepared))?;
        // Only a whole answer shows a kept feature's sign, and only dense columns are cheap to fetch.
        let direct =
            prepared.is_dense() && (training.kept().is_empty() || !training.is_nonnegative());
        let mut holdout = direct.then(|| Holdout::new(fold, &prepared)).transpose()?;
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
            if (size >= LARGE_SUPPORT || overfits) && place >= best + PATIENCE {
                break;
            }
        }
        Ok((errors, ending))
    }

    fn curve(
        &self,
        lambdas: Vec<f64>,
        errors: &HeldOutErrors,
        endings: &[Ending],
    ) -> Result<CrossValidation> {
        let places = || 0..lambdas.len();
        let least = errors.least().unwrap_or(0);
        let slack = match self.rule {
            LambdaRule::Minimum => 0.0,
            LambdaRule::OneStandardError => errors.relative_standard_error(least).unwrap_or(0.0),
        };
        let bar = errors.root_mean(least).map(|root| root * (1.0 + slack).sqrt());
        let within = |&place: &usize| errors.root_mean(place).is_some_and(|root| Some(root) <= bar);
        let mean_errors = places().map(|place| errors.mean(place)).collect::<Result<Vec<_>>>()?;
        let standard_error =
            |place| Some(errors.relative_standard_error(place)? * mean_errors[place]?);
        let squares = |roots: &Vec<f64>| places().map(|at| Some(roots.get(at)?.powi(2))).collect();
        Ok(CrossValidation {
            chosen: places().find(within).unwrap_or(0),
            fold_errors: errors.roots.iter().map(squares).collect(),
            standard_errors: places().map(standard_error).collect(),
            unconverged: endings.iter().filter(|ending| ending.unconverged).count(),
            mean_errors,
            lambdas,
        })
    }
}

//! Choosing the penalty from the folds' errors, whatever the loss.

use lire_core::internal::{Fold, HeldOutErrors, cross_validate};
use lire_core::{Context, Problem, Recovery, Result, Scalar, Status};

use super::{LambdaRule, Lasso};
use crate::reports::CrossValidation;

/// The penalties without a new least error after which a path may end. It is also the length of a stretch.
pub(super) const PATIENCE: usize = 10;
/// An open grid goes on by this factor at a time, down to this share of its first penalty.
const DECADE: f64 = 0.1;
const LEAST_RATIO: f64 = 2e-8;
/// It does so while its least error lies within this share of a decade of its end, and the last decade
/// has lowered the root error to this factor or less.
const END_SHARE: usize = 8;
const STILL_FALLING: f64 = 0.995;

/// How a fold's path ended.
#[derive(Clone, Copy, Default)]
pub struct Ending {
    /// Some fit did not converge.
    pub unconverged: bool,
    /// The time limit cut it short.
    pub late: bool,
}

/// Each fold's root errors at some penalties, as far as it got, and how it ended.
type Validated = (HeldOutErrors, Vec<Ending>);
/// One fold's part of that.
type Judge<'j, T> = &'j (dyn Fn(&Fold<'_, T>, &mut Context) -> Result<(Vec<f64>, Ending)> + Sync);

/// What cross-validation found.
pub struct Choice {
    curve: CrossValidation,
    is_late: bool,
}

impl Choice {
    /// The place of the chosen penalty in the grid.
    pub fn place(&self) -> usize {
        self.curve.chosen
    }

    /// The chosen penalty.
    pub fn lambda(&self) -> f64 {
        self.curve.lambdas[self.curve.chosen]
    }

    /// The penalties that a [`CoefficientPath`](crate::CoefficientPath) covers. Later ones cost the most.
    pub fn path_lambdas(&self) -> &[f64] {
        &self.curve.lambdas[..self.curve.lambdas.len().min(self.curve.chosen + 1 + PATIENCE)]
    }

    /// Gives an answer the curve, and says what went wrong in the folds.
    pub fn attach<T: Scalar>(self, mut found: Recovery<T>) -> Recovery<T> {
        if self.is_late {
            let note = "the time limit cut the LASSO's cross-validation short";
            found = found.with_status(Status::TimeLimit).with_note(note);
        } else if self.curve.unconverged > 0 {
            let (some, all) = (self.curve.unconverged, self.curve.fold_errors.len());
            found = found.with_note(format!("the LASSO did not converge in {some} of {all} folds"));
        }
        found.with_own_report(self.curve)
    }
}

impl Lasso {
    /// Has `validate` go down the grid, and beyond it while the error falls. `in_stretches`, it goes a few
    /// penalties at a time, and an automatic grid ends once the mean error has clearly risen.
    #[doc(hidden)]
    pub fn choose(
        &self,
        mut lambdas: Vec<f64>,
        in_stretches: bool,
        precision: f64,
        validate: &mut dyn FnMut(&[f64]) -> Result<Validated>,
    ) -> Result<Choice> {
        let stretch = if in_stretches { PATIENCE } else { usize::MAX };
        let may_end = in_stretches && self.grid.is_none();
        let mut done = stretch.min(lambdas.len());
        let (mut errors, mut endings) = validate(&lambdas[..done])?;
        let is_late = |endings: &[Ending]| endings.iter().any(|ending| ending.late);
        while !is_late(&endings)
            && errors.root_mean(done - 1).is_some()
            && !(may_end && has_risen(&errors, done - 1))
        {
            if done == lambdas.len() {
                let Some(more) = self.extension(&lambdas, &errors, precision) else { break };
                lambdas.extend(more);
            }
            let next = &lambdas[done..][..stretch.min(lambdas.len() - done)];
            let (further, later) = validate(next)?;
            for (fold, (roots, ending)) in further.roots.into_iter().zip(later).enumerate() {
                errors.roots[fold].extend(roots);
                endings[fold] = Ending {
                    unconverged: ending.unconverged || endings[fold].unconverged,
                    ..ending
                };
            }
            done += next.len();
        }
        if may_end {
            lambdas.truncate(errors.roots.iter().map(Vec::len).fold(1, usize::max));
        }
        Ok(Choice { curve: self.curve(lambdas, &errors, &endings)?, is_late: is_late(&endings) })
    }

    /// Runs `judge` on each of the folds.
    #[doc(hidden)]
    pub fn validate<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        context: &Context,
        judge: Judge<'_, T>,
    ) -> Result<Validated> {
        let (mut errors, endings) = cross_validate(problem, &self.folds, context, judge)?;
        // Out of time, the folds that finished still say more than none.
        let finished = endings.iter().any(|ending| !ending.late);
        for (fold, ending) in endings.iter().enumerate() {
            let is_short = (finished && ending.late) || errors.roots[fold].is_empty();
            // The others count equally, whatever their size, so that the curve is scikit-learn's.
            errors.weights[fold] = f64::from(!is_short);
        }
        Ok((errors, endings))
    }

    /// The next decade of penalties, if the caller left the grid's end open and the error still falls there.
    fn extension(
        &self,
        lambdas: &[f64],
        errors: &HeldOutErrors,
        precision: f64,
    ) -> Option<Vec<f64>> {
        let (&[first, second, ..], end) = (lambdas, lambdas.len() - 1) else { return None };
        let (step, last) = (second / first, lambdas[end]);
        let decade = (DECADE.ln() / step.ln()).round().max(1.0) as usize;
        let (now, earlier) =
            (errors.root_mean(end)?, errors.root_mean(end.saturating_sub(decade))?);
        let at_end = errors.least()? + decade / END_SHARE >= end;
        // Below this the penalty no longer changes a fit by more than rounding.
        let has_room = last > first * precision.sqrt().max(LEAST_RATIO);
        let is_open = self.grid.is_none() && self.grid_ratio.is_none();
        (is_open && has_room && at_end && now < earlier * STILL_FALLING)
            .then(|| (1..=decade).map(|place| last * step.powi(place as i32)).collect())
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

/// Whether the mean error at `place` lies well past the least, and above it by a standard error.
fn has_risen(errors: &HeldOutErrors, place: usize) -> bool {
    let risen = || {
        let least = errors.least().filter(|least| place >= least + PATIENCE)?;
        let bar = errors.root_mean(least)? * (1.0 + errors.relative_standard_error(least)?).sqrt();
        Some(errors.root_mean(place)? > bar)
    };
    risen().unwrap_or(false)
}

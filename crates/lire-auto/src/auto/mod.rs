//! The default method: try, repair, check, and escalate only while the answer is in doubt.
//!
//! [`fixed_size`] and [`choose_size`] are the two ways through, and each reads from top to bottom. Both
//! run the [`routes`] on a [`search`], which holds the [`incumbent`], the [`criterion`] and the
//! [`budget`]. Every number is in [`tuning`].

mod budget;
mod choose_size;
mod criterion;
mod exact;
mod fixed_size;
mod incumbent;
mod off_grid;
mod path;
mod permutation;
mod report;
mod routes;
mod search;
mod settings;
mod start;
mod tuning;
mod whitening;

use lire_core::internal::{Condensed, Fit, Prepared, every_constraint, solve};
use lire_core::{Capabilities, Context, Problem, Recover, Recovery, Result, Scalar};
use lire_subset::grow;

pub use report::{Route, SizePath, SizeStep};
pub use settings::{Auto, SizeRule};
pub use tuning::false_alarm_level;
use tuning::{ALWAYS_CONDENSED_COLS, COLS_PER_CONDENSING_SWEEP};

const CAPABILITIES: Capabilities = every_constraint("auto");

impl<T: Scalar> Recover<T> for Auto {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.recover_with(real, context));
        }
        self.check()?;
        solve(problem, CAPABILITIES, context, &|original, context| {
            self.lire.check(original, original.sparsity())?;
            let Some(condensed) = self.condense(original, context)? else {
                return self.search(original, original, context);
            };
            let mut auto = self.clone();
            if let SizeRule::CrossValidation(folds) = &mut auto.size_rule {
                *folds = condensed.folds();
            }
            let problem = condensed.problem(original)?;
            let found = auto.search(&Prepared::new(&problem, context)?, original, context)?;
            Condensed::expand(found, original)
        })
    }
}

impl Auto {
    /// A tall problem's condensed form, unless OMP fits it exactly for less than that would cost.
    fn condense<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<Condensed<T>>> {
        if prepared.cols() > ALWAYS_CONDENSED_COLS && Condensed::is_tall(prepared) {
            let mut fit = Fit::empty(prepared);
            let steps = (prepared.choice_count() / COLS_PER_CONDENSING_SWEEP)
                .min(prepared.sparsity().unwrap_or(usize::MAX));
            grow(&mut fit, prepared, steps, context)?;
            if fit.is_exact(prepared) {
                return Ok(None);
            }
        }
        let folds =
            if let SizeRule::CrossValidation(folds) = &self.size_rule { Some(folds) } else { None };
        Condensed::new(prepared, folds, context)
    }

    fn search<T: Scalar>(
        &self,
        searched: &Prepared<'_, T>,
        original: &Prepared<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let criterion = criterion::Criterion::new(searched, original)?;
        if let Some(size) = searched.sparsity().filter(|_| self.size_rule == SizeRule::Information)
        {
            return fixed_size::run(self, searched, criterion, size, context);
        }
        if searched.groups().is_none() || self.size_rule.bound().is_some() {
            return choose_size::run(self, searched, criterion, context);
        }
        let charged = searched.choosing_size_by(criterion.observations.count);
        choose_size::run(self, &Prepared::new(&charged, context)?, criterion, context)
    }
}

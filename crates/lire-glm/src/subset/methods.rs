//! OMP and the correctors, for classes and counts.

use lire_core::{Context, Correct, Problem, Recover, Recovery, Result, Scalar, Support, bail};
use lire_corrector::Correction;
use lire_greedy::Omp;

use super::search::Search;
use crate::glm::{Glm, is_generalized, without_offset};

impl<T: Scalar> Recover<T> for Glm<Omp> {
    /// Adds the term that lowers the deviance most, of those with the largest score statistics.
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if !is_generalized(problem) {
            return without_offset(problem, |problem| self.method.recover_with(problem, context));
        }
        if self.method != Omp::new() {
            bail!(Unsupported, "classes and counts have no residual bound: give a sparsity");
        }
        Search::run(problem, context, |search, context| {
            let start = search.fit([], None, context)?;
            let (kept, most) = (search.size(&start), search.largest_size());
            let fit = search.grow_to(start, most, context)?;
            let steps = search.size(&fit) - kept;
            Ok(search.answer(fit, problem.max_features(), context)?.with_iterations(steps))
        })
    }
}

impl<T: Scalar, C: Correct<T>> Correct<T> for Glm<C> {
    /// The corrector's own limits, such as its passes, hold for each Newton step.
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        if !is_generalized(problem) {
            return without_offset(problem, |rest| self.method.correct_with(rest, start, context));
        }
        let start = problem.checked_support(start)?;
        Search::run(problem, context, |search, context| {
            let allowed = problem.whole_groups(&start.without(problem.ignored()));
            let fit = search.fit(allowed.iter().copied(), None, context)?;
            let (given, most) = (search.size(&fit), problem.max_features());
            if let Some(most) = most.filter(|&most| given > most) {
                bail!(
                    InvalidArgument,
                    "the starting support has {given} features, more than the sparsity of {most}"
                );
            }
            let size = most.unwrap_or(problem.size_of(&[&start[..], problem.kept()].concat()));
            let padded = search.grow_to(fit, size.min(search.largest_size()), context)?;
            let proposer = |step: &Problem<'_, T>, support: &Support, context: &mut Context| {
                self.method.correct_with(step, support, context)
            };
            let mut trail = search.improve(&padded, &proposer, f64::INFINITY, context)?;
            let stages = [&padded].into_iter().chain(&trail);
            let stages = Vec::from_iter(stages.map(|fit| (&fit.support, fit.deviance.sqrt())));
            let correction = Correction::through(problem, start, &stages);
            let found = search.answer(trail.pop().unwrap_or(padded), Some(size), context)?;
            Ok(found.with_iterations(correction.passes()).with_own_report(correction))
        })
    }
}

//! `auto` for classes and counts: the best support of a size, and the choice of the size.

use lire_auto::{Auto, SizePath, SizeRule, SizeStep};
use lire_core::internal::{Commitments, cross_validate, ln_choose};
use lire_core::{Context, Folds, Problem, Recover, Recovery, Result, Scalar, Support, bail};

use super::criterion;
use super::search::Search;
use crate::glm::{Glm, is_generalized, without_offset};
use crate::refit::Refit;

/// The multiply-adds for improving one size at effort 0, about a tenth of a second. Each step of
/// effort doubles them.
const WORK_AT_NO_EFFORT: f64 = 2.5e8;
/// A search takes several Newton steps at several sizes, so each gets this much less effort.
const EFFORT_SAVED_PER_STEP: u32 = 2;
/// The path goes this many sizes past twice the significant one, for terms that only help together.
const SIZES_AHEAD: usize = 3;
/// Held-out error favours larger sizes than significance does.
const SIZES_AHEAD_FOR_FOLDS: usize = 12;
/// With fewer observations a term than this, any support nearly separates the classes.
const OBSERVATIONS_PER_TERM: f64 = 3.0;
/// While the size is open, a parameter costs what it gains on noise twice over, as in Akaike's
/// criterion. A large group would otherwise win by its size.
const CHARGE_PER_PARAMETER: f64 = 2.0;

impl<T: Scalar> Recover<T> for Glm<Auto> {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if !is_generalized(problem) {
            return without_offset(problem, |problem| self.method.recover_with(problem, context));
        }
        let (effort, rule) = self.method.checked_settings()?;
        let folds = match rule {
            SizeRule::Information => None,
            SizeRule::CrossValidation(folds) => Some(folds),
            _ => bail!(Unsupported, "the size for classes or counts cannot be chosen by {rule}"),
        };
        let stepper = (self.method.clone().size_rule(SizeRule::Information))
            .effort(effort.saturating_sub(EFFORT_SAVED_PER_STEP));
        let budget = WORK_AT_NO_EFFORT * f64::from(1 << effort);
        Search::run(problem, context, |search, context| {
            let sizes = Sizes { search, stepper, budget };
            match (problem.max_features(), folds) {
                (Some(size), None) => sizes.fixed(size, context),
                _ => sizes.chosen(folds, context),
            }
        })
    }
}

struct Sizes<'s, T: Scalar> {
    search: &'s Search<'s, T>,
    /// What searches each Newton step.
    stepper: Auto,
    /// The multiply-adds for improving one size.
    budget: f64,
}

impl<T: Scalar> Sizes<'_, T> {
    fn fixed(&self, size: usize, context: &mut Context) -> Result<Recovery<T>> {
        let search = self.search;
        let start =
            search.grow_to(search.fit([], None, context)?, search.largest_size(), context)?;
        search.answer(self.polished(start, context)?, Some(size), context)
    }

    fn chosen(&self, folds: Option<&Folds>, context: &mut Context) -> Result<Recovery<T>> {
        let search = self.search;
        let ahead = if folds.is_some() { SIZES_AHEAD_FOR_FOLDS } else { SIZES_AHEAD };
        let is_long_enough =
            |path: &[Refit]| path.len() > 2 * criterion::significant(search, path) + ahead;
        let mut path = forward_path(search, &is_long_enough, context)?;
        let errors =
            folds.map(|folds| self.held_out_errors(folds, path.len(), context)).transpose()?;
        let choose = |path: &[Refit]| match &errors {
            Some(errors) => {
                (0..path.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0)
            }
            None => criterion::significant(search, path),
        };

        // A better fit of one size can move the choice, so go on until its neighbours are searched too.
        let mut searched = vec![false; path.len()];
        let neighbours = |at: usize| [at, at + 1, at.saturating_sub(1)].into_iter();
        while let Some(at) = neighbours(choose(&path)).find(|&at| searched.get(at) == Some(&false))
            && !context.out_of_time()?
        {
            let from_above =
                path.get(at + 1).map(|above| search.shrunk(above, context)).transpose()?;
            let start = from_above.flatten().filter(|start| search.beats(start, &path[at]));
            let polished = self.polished(start.unwrap_or_else(|| path[at].clone()), context)?;
            if search.size(&polished) == search.size(&path[at]) {
                path[at] = polished;
            }
            searched[at] = true;
        }

        let chosen = choose(&path);
        let step = |(at, fit): (usize, &Refit)| {
            let score = match &errors {
                Some(errors) => errors[at],
                None => criterion::score(search, &path, chosen, at),
            };
            SizeStep::real(
                search.size(fit),
                fit.support.clone(),
                &fit.coefficients,
                fit.deviance,
                score,
                searched[at],
            )
        };
        let report =
            SizePath::new(path.iter().enumerate().map(step).collect(), search.size(&path[chosen]));
        let found = search.answer(path.swap_remove(chosen), None, context)?;
        let commitments = Commitments { chosen_size: true, residual_bound: None };
        Ok(found.with_commitments(commitments).with_own_report(report))
    }

    /// The best fit of this size that the budget finds.
    fn polished(&self, start: Refit, context: &mut Context) -> Result<Refit> {
        let search = self.search;
        let free = search.size(&start) - search.problem.size_of(search.problem.kept());
        if free == 0 || search.is_perfect(&start) {
            return Ok(start);
        }
        let supports = ln_choose(search.terms.len(), free).exp();
        let widest = search.terms.iter().map(|term| term.len()).max().unwrap_or(1);
        if supports * search.fit_work(search.problem.kept().len() + free * widest) <= self.budget {
            let fit = |choice: Vec<usize>| {
                let features =
                    choice.into_iter().flat_map(|term| search.terms[term].iter().copied());
                search.fit(features, Some(&start), context)
            };
            let all = choices(search.terms.len(), free).map(fit);
            let best = search.best(all, context)?.filter(|best| search.beats(best, &start));
            return Ok(best.unwrap_or(start));
        }
        let proposer = |step: &Problem<'_, T>, _: &Support, context: &mut Context| {
            self.stepper.recover_with(step, context)
        };
        Ok(search.improve(&start, &proposer, self.budget, context)?.pop().unwrap_or(start))
    }

    /// The mean held-out deviance of the first sizes, with each fold's own forward path.
    fn held_out_errors(&self, folds: &Folds, sizes: usize, context: &Context) -> Result<Vec<f64>> {
        let (problem, whole) = (self.search.problem, self.search.likelihood);
        let (errors, _) = cross_validate(problem, folds, context, &|fold, context| {
            let path = Search::run(&fold.training, context, |search, context| {
                forward_path(search, &|path| path.len() >= sizes, context)
            })?;
            // A path that ends early has separated its rows, and stays as it is.
            let error = |at: usize| {
                whole.mean_deviance(&path[at.min(path.len() - 1)].predictors, fold.held_out)
            };
            Ok(((0..sizes).map(|at| error(at).sqrt()).collect(), ()))
        })?;
        Ok((0..sizes)
            .map(|at| errors.root_mean(at).map_or(f64::MAX, |root| (root * root).min(f64::MAX)))
            .collect())
    }
}

/// The fits of each size from the kept features up, adding the best term each time.
fn forward_path<T: Scalar>(
    search: &Search<'_, T>,
    is_long_enough: &dyn Fn(&[Refit]) -> bool,
    context: &mut Context,
) -> Result<Vec<Refit>> {
    let likelihood = search.likelihood;
    let most = (likelihood.observations() / OBSERVATIONS_PER_TERM).max(1.0) as usize;
    let mut path = vec![search.fit([], None, context)?];
    while let Some(last) = path.last()
        && path.len() <= most
        && search.size(last) < search.largest_size()
        && !search.is_perfect(last)
        && !is_long_enough(&path)
        && !context.out_of_time()?
    {
        search
            .charge
            .set(CHARGE_PER_PARAMETER * likelihood.dispersion(&last.predictors, last.rank));
        let Some(larger) = search.grown(last, &[], context)? else { break };
        path.push(larger);
        context.report_progress("sizes", path.len() - 1, most);
    }
    Ok(path)
}

/// Every ascending choice of `count` of `total`.
fn choices(total: usize, count: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors(Some(Vec::from_iter(0..count)), move |choice| {
        let at = (0..count).rfind(|&at| choice[at] + count - at < total)?;
        Some(choice[..at].iter().copied().chain(choice[at] + 1..).take(count).collect())
    })
}

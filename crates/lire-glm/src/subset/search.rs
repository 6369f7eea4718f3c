//! The moves between supports. A "term" is what enters or leaves: a feature, or a whole group.

use std::cell::Cell;

use lire_core::internal::Prepared;
use lire_core::{
    Capabilities, Constraint, Context, Problem, Recover, Recovery, Result, Scalar, Status, Support,
};
use lire_greedy::Omp;

use crate::deviance::answer;
use crate::likelihood::{Likelihood, plain_form};
use crate::newton::resolution;
use crate::refit::Refit;

const CAPABILITIES: Capabilities = Capabilities::new(
    "a search for classes or counts",
    &[Constraint::Family, Constraint::Offset, Constraint::Groups],
);
/// The multiply-adds to spend on the candidates for one slot: a few milliseconds.
const LIST_WORK: f64 = 2e7;
/// The score misranks close candidates, so at least this many are fitted. Beyond the most, it is
/// seldom wrong by enough to matter.
const LEAST_LISTED: usize = 3;
const MOST_LISTED: usize = 12;
/// The steps of a typical fit from a warm start.
const STEPS_PER_FIT: f64 = 5.0;
/// A row's exponentials and logarithms in one step, in multiply-adds.
const ROW_WORK: f64 = 200.0;

/// A least-squares method's answer to a Newton step, given the support that it was taken at.
pub(super) type Proposer<'p, T> =
    &'p dyn Fn(&Problem<'_, T>, &Support, &mut Context) -> Result<Recovery<T>>;

pub(super) struct Search<'s, T: Scalar> {
    pub(super) problem: &'s Problem<'s, T>,
    pub(super) likelihood: &'s Likelihood,
    /// The same design and constraints for least squares, which checks them.
    prepared: &'s Prepared<'s, T>,
    /// The features of each term that may be chosen.
    pub(super) terms: Vec<Support>,
    /// What each parameter adds to the deviance when supports are compared.
    pub(super) charge: Cell<f64>,
    /// The multiply-adds so far.
    pub(super) work: Cell<f64>,
}

impl<T: Scalar> Search<'_, T> {
    /// Checks the problem, and runs `body` on it.
    pub(super) fn run<R>(
        problem: &Problem<'_, T>,
        context: &mut Context,
        body: impl FnOnce(&Search<'_, T>, &mut Context) -> Result<R>,
    ) -> Result<R> {
        let (likelihood, plain) = (Likelihood::of(problem, CAPABILITIES)?, plain_form(problem));
        let prepared = &Prepared::new(&plain, context)?;
        let likelihood = &likelihood.counted(prepared)?;
        let mut terms =
            Vec::from_iter(prepared.usable().iter().map(|&one| problem.whole_groups(&[one])));
        terms.sort_by_key(|term| term[0]);
        terms.dedup();
        let (charge, work) = Default::default();
        body(&Search { problem, likelihood, prepared, terms, charge, work }, context)
    }

    /// The terms of a fit, kept ones included.
    pub(super) fn size(&self, fit: &Refit) -> usize {
        self.problem.size_of(&fit.support)
    }

    /// The most terms that a fit can have.
    pub(super) fn largest_size(&self) -> usize {
        let all = self.terms.len().min(self.prepared.max_rank());
        let all = all + self.problem.size_of(self.problem.kept());
        self.problem.max_features().unwrap_or(all).min(all)
    }

    /// Whether nothing is left to explain, as when the classes are wholly separated.
    pub(super) fn is_perfect(&self, fit: &Refit) -> bool {
        fit.least_deviance <= resolution(self.likelihood)
    }

    fn objective(&self, fit: &Refit) -> f64 {
        fit.least_deviance + self.charge.get() * fit.rank as f64
    }

    pub(super) fn beats(&self, fit: &Refit, other: &Refit) -> bool {
        self.objective(fit) < self.objective(other) - resolution(self.likelihood)
    }

    /// The multiply-adds of one fit.
    pub(super) fn fit_work(&self, features: usize) -> f64 {
        let parameters = ((features + 1) * self.likelihood.predictors()) as f64;
        STEPS_PER_FIT * self.likelihood.rows() as f64 * (parameters * parameters + ROW_WORK)
    }

    /// The multiply-adds of preparing a Newton step with so many features projected out.
    fn step_work(&self, features: usize) -> f64 {
        let design = self.problem.design();
        design.rows() as f64 * design.cols() as f64 * (features + 2) as f64
    }

    /// The fit on these features and the kept ones.
    pub(super) fn fit(
        &self,
        features: impl IntoIterator<Item = usize>,
        warm: Option<&Refit>,
        context: &Context,
    ) -> Result<Refit> {
        let support = Support::new(features.into_iter().chain(self.problem.kept().iter().copied()));
        let parameters = (support.len() + 1) * self.likelihood.predictors();
        // In double precision: the columns, a weighted copy, and the Hessian.
        let height = (2 * self.likelihood.rows() + parameters) * size_of::<f64>() / size_of::<T>();
        let _held = self.prepared.memory().reserve("a Newton step", height, parameters)?;
        self.work.set(self.work.get() + self.fit_work(support.len()));
        Refit::new(self.problem, self.likelihood, support, warm, context)
    }

    /// The terms of a fit that are free to leave.
    fn free_terms(&self, fit: &Refit) -> Vec<Support> {
        self.terms.iter().filter(|term| fit.support.contains(&term[0])).cloned().collect()
    }

    fn without(&self, fit: &Refit, term: &Support, context: &Context) -> Result<Refit> {
        self.fit(fit.support.without(term).iter().copied(), Some(fit), context)
    }

    /// The fit less the term that it misses least.
    pub(super) fn shrunk(&self, fit: &Refit, context: &Context) -> Result<Option<Refit>> {
        let terms = self.free_terms(fit);
        self.best(terms.iter().map(|term| self.without(fit, term, context)), context)
    }

    /// The fit with the best further term that is not `barred`, if any lowers the deviance.
    pub(super) fn grown(
        &self,
        fit: &Refit,
        barred: &[usize],
        context: &mut Context,
    ) -> Result<Option<Refit>> {
        let listed = self.list(fit, barred, context)?;
        let with =
            |term: &Support| self.fit(fit.support.iter().chain(term).copied(), Some(fit), context);
        let least = fit.least_deviance - resolution(self.likelihood);
        Ok(self.best(listed.iter().map(with), context)?.filter(|best| best.least_deviance < least))
    }

    /// The first of the best fits, of those that there is time for.
    pub(super) fn best(
        &self,
        fits: impl Iterator<Item = Result<Refit>>,
        context: &Context,
    ) -> Result<Option<Refit>> {
        let mut best: Option<Refit> = None;
        for fit in fits {
            let fit = fit?;
            if best.as_ref().is_none_or(|best| self.beats(&fit, best)) {
                best = Some(fit);
            }
            if context.out_of_time()? {
                break;
            }
        }
        Ok(best)
    }

    /// The terms that are worth fitting beside `fit`: all of them if that is cheap, and otherwise
    /// those that OMP would add first on a Newton step, which have the largest score statistics.
    fn list(&self, fit: &Refit, barred: &[usize], context: &mut Context) -> Result<Vec<Support>> {
        let features = fit.support.len();
        let is_open =
            |term: &&Support| !fit.support.contains(&term[0]) && !barred.contains(&term[0]);
        let open = self.terms.iter().filter(is_open);
        let all_work: f64 = open.clone().map(|term| self.fit_work(features + term.len())).sum();
        if all_work <= LIST_WORK {
            return Ok(open.cloned().collect());
        }
        let affordable = LIST_WORK / (self.step_work(features) + self.fit_work(features + 1));
        let step = self.likelihood.newton_step(&fit.predictors);
        let step = self.problem.newton_step(&step.responses, Some(&step.weights));
        let step = step.keep(&fit.support).sparsity(self.size(fit) + 1);
        let (mut listed, mut ignored) = (Vec::new(), [self.problem.ignored(), barred].concat());
        for _ in 0..(affordable as usize).clamp(LEAST_LISTED, MOST_LISTED) {
            self.work.set(self.work.get() + self.step_work(features));
            let found = Omp::new().recover_with(&step.clone().ignore(&ignored), context)?;
            let term = found.support().without(&fit.support);
            if term.is_empty() {
                break;
            }
            ignored.extend(&term);
            listed.push(term);
        }
        Ok(listed)
    }

    /// Adds the best term until the fit has `size` of them, or none helps.
    pub(super) fn grow_to(
        &self,
        mut fit: Refit,
        size: usize,
        context: &mut Context,
    ) -> Result<Refit> {
        while self.size(&fit) < size
            && !self.is_perfect(&fit)
            && !context.out_of_time()?
            && let Some(larger) = self.grown(&fit, &[], context)?
        {
            fit = larger;
            context.report_progress("features", self.size(&fit), size);
        }
        Ok(fit)
    }

    /// What `proposer` makes of the Newton step at `fit`, if that is better.
    pub(super) fn proposed(
        &self,
        fit: &Refit,
        proposer: Proposer<'_, T>,
        context: &mut Context,
    ) -> Result<Option<Refit>> {
        let step = self.likelihood.newton_step(&fit.predictors);
        let step = self.problem.newton_step(&step.responses, Some(&step.weights));
        let found = proposer(&step.sparsity(self.size(fit)), &fit.support, context)?;
        if found.support() == &fit.support {
            return Ok(None);
        }
        let proposal = self.fit(found.support().iter().copied(), Some(fit), context)?;
        Ok(self.beats(&proposal, fit).then_some(proposal))
    }

    /// Takes the proposer's supports while they are better, and then makes LiRE's visits with the
    /// deviance as the judge: it empties each slot, and refills it with the best of a list. A Newton
    /// step can misjudge what a strong term is worth, and a visit cannot. Returns each better fit.
    pub(super) fn improve(
        &self,
        start: &Refit,
        proposer: Proposer<'_, T>,
        most_work: f64,
        context: &mut Context,
    ) -> Result<Vec<Refit>> {
        let (mut trail, limit) = (Vec::<Refit>::new(), self.work.get() + most_work);
        let may_go_on = |fit: &Refit, context: &Context| -> Result<bool> {
            Ok(!self.is_perfect(fit) && self.work.get() < limit && !context.out_of_time()?)
        };
        loop {
            while may_go_on(trail.last().unwrap_or(start), context)?
                && let Some(better) =
                    self.proposed(trail.last().unwrap_or(start), proposer, context)?
            {
                trail.push(better);
            }
            let before = trail.len();
            for term in self.free_terms(trail.last().unwrap_or(start)) {
                let fit = trail.last().unwrap_or(start);
                if !may_go_on(fit, context)? {
                    break;
                }
                let refilled = self.grown(&self.without(fit, &term, context)?, &term, context)?;
                trail.extend(refilled.filter(|refilled| self.beats(refilled, fit)));
            }
            if trail.len() == before {
                return Ok(trail);
            }
        }
    }

    /// The caller's answer. It has stalled if it has fewer terms than were `wanted`.
    pub(super) fn answer(
        &self,
        fit: Refit,
        wanted: Option<usize>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let is_short = wanted.is_some_and(|size| self.size(&fit) < size) && !self.is_perfect(&fit);
        let (status, fit) = match context.out_of_time()? {
            true => (Status::TimeLimit, fit),
            // From a cold start, dependent columns share an effect evenly, whatever the route was.
            false => (
                if is_short { Status::Stalled } else { Status::Converged },
                self.fit(fit.support.iter().copied(), None, context)?,
            ),
        };
        // This finds the copies of the chosen columns.
        let base = self.prepared.problem().refit_with(&fit.support, context)?.with_status(status);
        answer(base, fit.into_terms(), self.problem, self.likelihood)
    }
}

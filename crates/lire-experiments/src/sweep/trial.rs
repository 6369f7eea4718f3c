//! Drawing one problem, and putting a cell's methods to it.

use std::rc::Rc;

use lire_core::{Context, ErrorKind, Recovery, Result, Support, bail};
use lire_output::escape::terminal;

use super::Step;
use super::outcome::{Outcome, Trial};
use super::plan::Plan;
use crate::Planted;

/// The outcome of each method that the trial's cell runs.
pub fn run(plan: &Plan, trial: Trial, context: &mut Context) -> Result<Vec<Outcome>> {
    let work = &plan.cells[trial.cell];
    let mut attempt = || {
        check_time(context)?;
        let planted = work.ensemble.draw(plan.sweep.seed, trial.number)?;
        let mut solver = Solver { plan, planted, attempts: vec![None; plan.sweep.methods.len()] };
        let outcomes = work.methods_run().map(|method| solver.outcome(method, context));
        let outcomes = outcomes.collect::<Result<_>>()?;
        // A method that the clock cut short must not count as having failed.
        check_time(context).map(|()| outcomes)
    };
    attempt().map_err(|error| error.at(format!("trial {} at {}", trial.number, work.cell)))
}

fn check_time(context: &Context) -> Result<()> {
    if context.out_of_time()? {
        bail!(Limit, "the time limit has passed");
    }
    Ok(())
}

/// A method's support, and the answer that it was read from.
#[derive(Clone)]
struct Answer {
    support: Support,
    source: Rc<Recovery>,
}

/// An answer, or the message of an error that the sweep counts.
type Attempt = Result<Answer, String>;

/// Solves one problem at most once with each method, however many others follow it.
struct Solver<'a> {
    plan: &'a Plan<'a>,
    planted: Planted,
    attempts: Vec<Option<Attempt>>,
}

impl Solver<'_> {
    fn outcome(&mut self, method: usize, context: &mut Context) -> Result<Outcome> {
        let outcome = match self.attempt(method, context)? {
            Ok(answer) => self.counted(method, self.measure(answer))?,
            Err(message) => Err(message),
        };
        Ok(outcome.unwrap_or_else(|message| Outcome::Error(message.into())))
    }

    fn attempt(&mut self, method: usize, context: &mut Context) -> Result<Attempt> {
        if let Some(attempt) = &self.attempts[method] {
            return Ok(attempt.clone());
        }
        let baseline = self.plan.baselines[method].map(|start| self.attempt(start, context));
        let attempt = match baseline.transpose()?.transpose() {
            Ok(baseline) => self.counted(method, self.step(method, baseline, context))?,
            Err(message) => Err(message),
        };
        Ok(self.attempts[method].insert(attempt).clone())
    }

    fn step(
        &self,
        method: usize,
        baseline: Option<Answer>,
        context: &mut Context,
    ) -> Result<Answer> {
        let whole =
            |found: Recovery| Answer { support: found.support().clone(), source: Rc::new(found) };
        match (&self.plan.sweep.methods[method].step, baseline) {
            (Step::Solve(solve), _) => solve(&self.planted, context).map(whole),
            (Step::Correct(corrector), Some(start)) => {
                corrector.correct_with(&self.planted.problem(), &start.support, context).map(whole)
            }
            (Step::Score(score), Some(Answer { source, .. })) => {
                Ok(Answer { support: score(&source)?, source })
            }
            (_, None) => unreachable!("only a solver is added without a baseline"),
        }
    }

    fn measure(&self, Answer { support, source }: Answer) -> Result<Outcome> {
        let (sweep, truth) = (self.plan.sweep, &self.planted);
        let is_seen = sweep.success.is_some() || !sweep.metrics.is_empty();
        let found = if is_seen && support != *source.support() {
            // Kept features stay in a fit even where it does not need them.
            let problem = truth.problem().sparsity(None).keep(&support);
            Rc::new(problem.refit_with(&[], &mut Context::new().threads(1))?)
        } else {
            source
        };
        let success = match &sweep.success {
            Some(test) => (test.of)(truth, &found),
            None => support == *truth.support(),
        };
        let values = sweep.metrics.iter().map(|metric| (metric.of)(truth, &found)).collect();
        Ok(Outcome::Answer { success, values })
    }

    /// Turns a method's error into a message if the sweep counts it, and passes it on if not.
    fn counted<T>(&self, method: usize, result: Result<T>) -> Result<Result<T, String>> {
        match result.map_err(|error| error.at(self.plan.name(method))) {
            Err(error) if self.plan.sweep.count_errors && error.kind() != ErrorKind::Cancelled => {
                Ok(Err(terminal(&error.to_string())))
            }
            result => result.map(Ok),
        }
    }
}

//! How long the chains run: in rounds that double, until they agree or the budget is spent.
//!
//! Only the last two rounds count, so about the first quarter of a run is burn-in. Every decision is
//! taken between rounds, from counts of work, so the threads change nothing.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lire_core::{Context, Result, Scalar, Status};

use super::CHAINS;
use super::Sampler;
use super::chain::Chain;
use super::model::Model;
use super::tally::Tally;

/// Sweeps of each chain: in the first round, whatever the cost, and before agreement counts.
const FIRST_ROUND: usize = 4;
const LEAST_SWEEPS: usize = 32;
const LEAST_SWEEPS_TO_AGREE: usize = 128;
/// A rough run stops here, at the end of the first round in which the first does not count.
const ROUGH_SWEEPS: usize = 16;
/// At the default effort the chains stop at this many sweeps each, or at this Monte Carlo error.
const MOST_SWEEPS: f64 = 2048.0;
const TOLERANCE: f64 = 0.01;
/// They also stop at this many multiply-adds in all, or this many Gram columns' worth if that is more.
const WORK: f64 = 1e9;
const WORK_IN_COLUMNS: f64 = 2000.0;
/// Classes may take this many times the work, since their latent values move slowly.
const LATENT_WORK: f64 = 6.0;
/// While the chains disagree they may take this many times as much.
const OVERTIME: f64 = 2.0;
/// The chains disagree above this Monte Carlo error, which one of four gives by differing by 0.6.
const DISAGREEMENT: f64 = 0.15;
/// The error of a probability of which nothing is known.
const UNKNOWN_ERROR: f64 = 0.5;
/// A chain is stranded if the log of its mode's mass is at least this far below another's.
const STRANDED: f64 = 20.0;
/// The most supports that a chain keeps from one round, for the credible sets.
const SUPPORTS: usize = 512;
/// Progress is counted in so many steps.
const PROGRESS_STEPS: usize = 100;

/// Takes a support that a chain has reached. True ends the run.
pub(super) type Judge<'j> = &'j mut dyn FnMut(&[usize]) -> Result<bool>;

/// What the chains found.
pub(super) struct Outcome<W> {
    pub(super) tally: Tally<W>,
    pub(super) status: Status,
    /// The largest standard error of a probability, from the spread between the chains.
    pub(super) error: f64,
    /// Of all chains, burn-in included.
    pub(super) sweeps: usize,
}

struct Run<'r, W> {
    model: &'r Model<'r, W>,
    chains: Vec<Chain>,
    /// Each chain's rounds that count.
    rounds: Vec<Vec<Tally<W>>>,
    most_sweeps: f64,
    most_work: f64,
    /// The sweeps of each chain, and the work of all.
    sweeps: usize,
    work: f64,
    progress: AtomicUsize,
}

/// Runs the chains.
pub(super) fn run<W: Scalar>(
    model: &Model<'_, W>,
    chains: Vec<Chain>,
    settings: &Sampler,
    judge: Judge<'_>,
    context: &Context,
) -> Result<Outcome<W>> {
    let (budget, slowness) =
        (settings.budget(), if model.probit.is_some() { LATENT_WORK } else { 1.0 });
    let mut run = Run {
        model,
        rounds: vec![Vec::new(); chains.len()],
        chains,
        most_sweeps: budget * MOST_SWEEPS,
        most_work: slowness * budget * WORK.max(WORK_IN_COLUMNS * model.column_cost),
        sweeps: 0,
        work: 0.0,
        progress: AtomicUsize::new(0),
    };
    let mut length = FIRST_ROUND;
    loop {
        let work_per_sweep = run.round(length, context)? / length as f64;
        let mut is_ended = settings.is_rough && run.sweeps >= ROUGH_SWEEPS;
        for chain in &run.chains {
            is_ended = is_ended || judge(&chain.members)?;
        }
        if run.sweeps >= LEAST_SWEEPS {
            run.rescue_stranded();
        }
        let (tally, error) = run.pool();
        let disagree = error > DISAGREEMENT || run.rounds.iter().any(Vec::is_empty);
        let agree = !disagree && error <= TOLERANCE / budget.sqrt();
        length = run.next_length(work_per_sweep, if disagree { OVERTIME } else { 1.0 });
        let status = if context.out_of_time()? {
            Status::TimeLimit
        } else if is_ended || length == 0 || (agree && run.sweeps >= LEAST_SWEEPS_TO_AGREE) {
            if error > DISAGREEMENT { Status::IterationLimit } else { Status::Converged }
        } else {
            continue;
        };
        context.report_progress("sampling", PROGRESS_STEPS, PROGRESS_STEPS);
        return Ok(Outcome { tally, status, error, sweeps: run.sweeps * CHAINS });
    }
}

impl<W: Scalar> Run<'_, W> {
    /// Makes `length` sweeps of each chain, and returns their work.
    fn round(&mut self, length: usize, context: &Context) -> Result<f64> {
        let (sweeps, work) = (AtomicUsize::new(self.sweeps * CHAINS), AtomicUsize::new(0));
        let draws = self.model.draws_per_round();
        let advanced = context.map(None, CHAINS, &|index, own| {
            let (mut chain, mut tally) = (self.chains[index].clone(), Tally::new(self.model));
            while tally.sweeps < length && (tally.sweeps == 0 || !own.out_of_time()?) {
                let before = tally.work;
                let is_due = tally.sweeps * draws >= tally.draws.len() * length && draws > 0;
                chain.sweep(self.model, &mut tally, is_due, own)?;
                if (tally.sweeps - 1).is_multiple_of(length.div_ceil(SUPPORTS)) {
                    tally.supports.push(chain.members.clone());
                }
                let work = work.fetch_add((tally.work - before) as usize, Relaxed);
                self.report(
                    sweeps.fetch_add(1, Relaxed) / CHAINS,
                    self.work + work as f64,
                    context,
                );
            }
            Ok((chain, tally))
        })?;
        let work: f64 = advanced.iter().map(|(_, tally)| tally.work).sum();
        self.sweeps += advanced.iter().map(|(_, tally)| tally.sweeps).max().unwrap_or(0);
        self.work += work;
        for (index, (chain, tally)) in advanced.into_iter().enumerate() {
            self.chains[index] = chain;
            let rounds = &mut self.rounds[index];
            rounds.drain(..rounds.len().saturating_sub(1));
            rounds.push(tally);
        }
        Ok(work)
    }

    fn report(&self, sweeps: usize, work: f64, context: &Context) {
        let spent = (sweeps as f64 / self.most_sweeps).max(work / self.most_work);
        let share = spent.min(sweeps as f64 / LEAST_SWEEPS as f64);
        let done = ((share * PROGRESS_STEPS as f64) as usize).min(PROGRESS_STEPS - 1);
        if self.progress.fetch_max(done, Relaxed) < done {
            context.report_progress("sampling", done, PROGRESS_STEPS);
        }
    }

    /// The sweeps of the next round, with the limits times `stretch`. Zero if it is not worth making.
    fn next_length(&self, work_per_sweep: f64, stretch: f64) -> usize {
        let by_work = (stretch * self.most_work - self.work) / work_per_sweep;
        let left = by_work.min(stretch * self.most_sweeps - self.sweeps as f64);
        let length = (left as usize).max(LEAST_SWEEPS.saturating_sub(self.sweeps)).min(self.sweeps);
        // A short round would push out a longer one.
        if 2 * length < self.sweeps { 0 } else { length }
    }

    /// Moves each chain that is caught in a negligible mode to the best one, and forgets its rounds.
    ///
    /// The log of a mode's mass is its mean log density plus its entropy, which is at least zero and at
    /// most the sum of the features' own.
    fn rescue_stranded(&mut self) {
        let last: Vec<&Tally<W>> = self.rounds.iter().filter_map(|rounds| rounds.last()).collect();
        let least = |index: usize| last[index].log_density / last[index].sweeps as f64;
        let entropy = |chance: f64| if chance > 0.0 { -chance * chance.ln() } else { 0.0 };
        let most = |index: usize| {
            let chances = last[index].probabilities().into_iter();
            least(index)
                + chances.map(|chance| entropy(chance) + entropy(1.0 - chance)).sum::<f64>()
        };
        let best = (0..CHAINS).max_by(|&a, &b| least(a).total_cmp(&least(b))).unwrap_or(0);
        let stranded: Vec<_> =
            (0..CHAINS).filter(|&one| most(one) + STRANDED < least(best)).collect();
        let leader = self.chains[best].clone();
        for index in stranded {
            self.chains[index].move_to(&leader);
            self.rounds[index].clear();
        }
    }

    /// All rounds that count, and their Monte Carlo error.
    fn pool(&self) -> (Tally<W>, f64) {
        let (mut all, mut estimates) = (Tally::new(self.model), Vec::new());
        for rounds in self.rounds.iter().filter(|rounds| !rounds.is_empty()) {
            let mut own = Tally::new(self.model);
            rounds.iter().for_each(|round| own.merge(round));
            estimates.push(own.probabilities());
            all.merge(&own);
        }
        let count = estimates.len() as f64;
        let error = |feature: usize| {
            let mean = estimates.iter().map(|chances| chances[feature]).sum::<f64>() / count;
            let squares = estimates.iter().map(|chances| (chances[feature] - mean).powi(2));
            (squares.sum::<f64>() / (count * (count - 1.0))).sqrt()
        };
        match estimates.len() {
            0 | 1 => (all, UNKNOWN_ERROR),
            _ => (all, (0..self.model.features).map(error).fold(0.0, f64::max)),
        }
    }
}

//! A sweep's checked list of work, and the running of one trial.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use lire_core::{Context, Recovery, Result, Support, bail};
use lire_io::escape::quoted;

use super::{Step, Sweep, check_name};
use crate::ensemble::mix;
use crate::{Cell, Count, Counts, Ensemble, Planted};

/// The most trials in a sweep. Each takes about 150 bytes.
const MOST_TRIALS: usize = 100_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Trial {
    pub cell: usize,
    pub number: usize,
}

#[derive(Clone, Copy)]
pub struct Shard {
    pub number: usize,
    pub of: usize,
}

/// For each finished trial, whether each method that its cell runs succeeded.
pub type Outcomes = HashMap<Trial, Vec<bool>>;

/// A method's support, and the answer that it was read from.
type Answer = (Support, Rc<Recovery>);

pub struct Work<'a> {
    pub cell: Cell,
    ensemble: &'a Ensemble,
    /// Each method that is counted here, and whether it is run.
    methods: BTreeMap<usize, bool>,
}

impl Work<'_> {
    pub fn methods_run(&self) -> impl Iterator<Item = usize> {
        self.methods.iter().filter(|(_, run)| **run).map(|(method, _)| *method)
    }
}

pub struct Plan<'a> {
    pub sweep: &'a Sweep,
    pub cells: Vec<Work<'a>>,
    baselines: Vec<Option<usize>>,
}

impl<'a> Plan<'a> {
    pub fn new(sweep: &'a Sweep) -> Result<Self> {
        let find = |name: &String, among: usize| {
            let Some(index) = sweep.methods[..among].iter().position(|method| method.name == *name)
            else {
                bail!(InvalidArgument, "no method named {} was added before", quoted(name));
            };
            Ok(index)
        };
        let mut baselines = Vec::new();
        for (index, method) in sweep.methods.iter().enumerate() {
            check_name(&method.name)?;
            if find(&method.name, index).is_ok() {
                bail!(InvalidArgument, "two methods are named {}", quoted(&method.name));
            }
            baselines.push(method.baseline.as_ref().map(|name| find(name, index)).transpose()?);
        }
        let (mut cells, mut places) = (Vec::new(), HashMap::new());
        for request in &sweep.requests {
            let all = sweep.methods.len();
            let methods: Vec<usize> = match &request.methods {
                Some(names) => names.iter().map(|name| find(name, all)).collect::<Result<_>>()?,
                None => (0..all).collect(),
            };
            for ensemble in &request.cells {
                let cell = Cell::of(ensemble);
                check_name(cell.matrices()).and(check_name(cell.amplitudes()))?;
                ensemble.check().map_err(|error| error.at(&cell))?;
                let place = *places.entry(cell.clone()).or_insert(cells.len());
                if place == cells.len() {
                    cells.push(Work { cell, ensemble, methods: BTreeMap::new() });
                }
                for &method in &methods {
                    *cells[place].methods.entry(method).or_default() |= request.run;
                }
            }
        }
        if cells.iter().all(|work| work.methods.is_empty()) {
            bail!(InvalidArgument, "a sweep needs a method and a cell");
        }
        let most = MOST_TRIALS / cells.len();
        if !(1..=most).contains(&sweep.trials) {
            bail!(
                InvalidArgument,
                "the number of trials is {}, but must be from 1 to {most}",
                sweep.trials
            );
        }
        Ok(Self { sweep, cells, baselines })
    }

    pub fn name(&self, method: usize) -> &str {
        &self.sweep.methods[method].name
    }

    /// Shuffled, so that the time spent predicts the time left. Stored shards rely on this split.
    pub fn trials_of(&self, shard: Shard) -> Vec<Trial> {
        let mut trials: Vec<Trial> = (0..self.cells.len())
            .filter(|&cell| self.cells[cell].methods_run().next().is_some())
            .flat_map(|cell| (0..self.sweep.trials).map(move |number| Trial { cell, number }))
            .filter(|trial| (trial.cell + trial.number) % shard.of + 1 == shard.number)
            .collect();
        trials.sort_by_key(|trial| mix(mix(0, trial.cell), trial.number));
        trials
    }

    pub fn run(&self, trial: Trial, context: &mut Context) -> Result<Vec<bool>> {
        let work = &self.cells[trial.cell];
        let mut attempt = || {
            check_time(context)?;
            let planted = work.ensemble.draw(self.sweep.seed, trial.number)?;
            let mut answers = vec![None; self.baselines.len()];
            let succeeds = |method| {
                Ok(self.answer(method, &planted, &mut answers, context)?.0 == *planted.support())
            };
            let successes = work.methods_run().map(succeeds).collect::<Result<_>>()?;
            // A method that the clock cut short must not count as having failed.
            check_time(context).map(|()| successes)
        };
        attempt().map_err(|error| error.at(format!("trial {} at {}", trial.number, work.cell)))
    }

    fn answer(
        &self,
        method: usize,
        planted: &Planted,
        answers: &mut [Option<Answer>],
        context: &mut Context,
    ) -> Result<Answer> {
        if let Some(answer) = &answers[method] {
            return Ok(answer.clone());
        }
        let baseline =
            self.baselines[method].map(|start| self.answer(start, planted, answers, context));
        let whole = |found: Recovery| (found.support().clone(), Rc::new(found));
        let answer = match (&self.sweep.methods[method].step, baseline.transpose()?) {
            (Step::Solve(solve), _) => solve(planted, context).map(whole),
            (Step::Correct(corrector), Some((start, _))) => {
                corrector.correct_with(&planted.problem(), &start, context).map(whole)
            }
            (Step::Score(score), Some((_, found))) => score(&found).map(|support| (support, found)),
            (_, None) => unreachable!("only a solver is added without a baseline"),
        };
        let answer = answer.map_err(|error| error.at(self.name(method)))?;
        Ok(answers[method].insert(answer).clone())
    }

    fn blank_count(&self, work: &Work, method: usize, run: bool) -> Count {
        let (seed, trials) = (self.sweep.seed, if run { self.sweep.trials } else { 0 });
        Count {
            seed,
            cell: work.cell.clone(),
            method: self.name(method).into(),
            trials,
            successes: 0,
        }
    }

    /// Every count, with no successes yet.
    pub fn blank_counts(&self) -> Counts {
        let mut counts = Vec::new();
        for work in &self.cells {
            counts.extend(
                work.methods.iter().map(|(&method, &run)| self.blank_count(work, method, run)),
            );
        }
        Counts(counts)
    }

    pub fn counts(&self, outcomes: &Outcomes) -> Result<Counts> {
        let wanted = self.trials_of(Shard { number: 1, of: 1 }).len();
        if outcomes.len() < wanted {
            let missing = wanted - outcomes.len();
            bail!(
                InvalidArgument,
                "{missing} of {wanted} trials are missing: finish every shard first"
            );
        }
        let mut counts = self.blank_counts();
        let mut run = counts.0.iter_mut().filter(|count| count.trials > 0);
        for (cell, work) in self.cells.iter().enumerate() {
            for (at, count) in run.by_ref().take(work.methods_run().count()).enumerate() {
                let solved = |&number: &usize| outcomes[&Trial { cell, number }][at];
                count.successes = (0..self.sweep.trials).filter(solved).count();
            }
        }
        Ok(counts)
    }
}

fn check_time(context: &Context) -> Result<()> {
    if context.out_of_time()? {
        bail!(Limit, "the time limit has passed");
    }
    Ok(())
}

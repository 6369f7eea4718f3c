//! A sweep's checked list of work, and the adding up of its trials.

use std::collections::{BTreeMap, HashMap};

use lire_core::{Result, bail};
use lire_output::escape::quoted;

use super::Sweep;
use super::outcome::{Outcome, Outcomes, Trial};
use crate::counts::statistics::Mean;
use crate::names::{check_name, unknown};
use crate::problems::mix;
use crate::{Cell, Count, Counts, Ensemble};

/// The most trials in a sweep. Each takes about 150 bytes, and 24 more for each method.
const MOST_TRIALS: usize = 100_000_000;

#[derive(Clone, Copy)]
pub struct Shard {
    pub number: usize,
    pub of: usize,
}

pub struct Work<'a> {
    pub cell: Cell,
    pub ensemble: &'a Ensemble,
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
    /// For each method, the one whose answer it starts from.
    pub baselines: Vec<Option<usize>>,
}

impl<'a> Plan<'a> {
    pub fn new(sweep: &'a Sweep) -> Result<Self> {
        let methods: Vec<&str> = sweep.methods.iter().map(|method| method.name.as_str()).collect();
        let metrics: Vec<&str> = sweep.metrics.iter().map(|metric| metric.name.as_str()).collect();
        check_names("methods", &methods)?;
        check_names("metrics", &metrics)?;
        check_name(sweep.criterion())?;
        let baselines = sweep.methods.iter().enumerate().map(|(index, method)| {
            let baseline = method.baseline.as_ref().map(|name| find(name, &methods[..index]));
            baseline
                .transpose()
                .map_err(|error| error.at(format!("before {}", quoted(&method.name))))
        });
        let baselines = baselines.collect::<Result<_>>()?;

        let cells = cells(sweep, &methods)?;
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

    /// Every count, with its number of trials and nothing found yet.
    pub fn blank_counts(&self) -> Counts {
        let mut counts = Vec::new();
        for work in &self.cells {
            counts.extend(work.methods.iter().map(|(&method, &run)| Count {
                trials: if run { self.sweep.trials } else { 0 },
                ..self.count(&work.cell, method, &[])
            }));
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
        let mut counts = Vec::new();
        for (cell, work) in self.cells.iter().enumerate() {
            for &method in work.methods.keys() {
                let of_trials = |at: usize| {
                    let trials = (0..self.sweep.trials).map(|number| Trial { cell, number });
                    Vec::from_iter(trials.map(|trial| &outcomes[&trial][at]))
                };
                let own = work.methods_run().position(|run| run == method).map(of_trials);
                counts.push(self.count(&work.cell, method, &own.unwrap_or_default()));
            }
        }
        Ok(Counts(counts))
    }

    /// Adds up in the order of the trials, so that no bit of a mean depends on threads or shards.
    fn count(&self, cell: &Cell, method: usize, outcomes: &[&Outcome]) -> Count {
        let (mut successes, mut answers, mut first_error) = (0, Vec::new(), None);
        for (trial, outcome) in outcomes.iter().enumerate() {
            match outcome {
                Outcome::Answer { success, values } => {
                    successes += usize::from(*success);
                    answers.push(values);
                }
                Outcome::Error(message) => {
                    first_error.get_or_insert_with(|| format!("trial {trial}: {message}"));
                }
            }
        }
        let metrics = self.sweep.metrics.iter().enumerate().map(|(at, metric)| {
            Mean::of(&metric.name, &Vec::from_iter(answers.iter().map(|values| values[at])))
        });
        Count {
            seed: self.sweep.seed,
            cell: cell.clone(),
            method: self.name(method).into(),
            criterion: self.sweep.criterion().into(),
            trials: outcomes.len(),
            successes,
            errors: outcomes.len() - answers.len(),
            first_error,
            metrics: metrics.collect(),
        }
    }
}

fn check_names(what: &str, names: &[&str]) -> Result<()> {
    for (index, name) in names.iter().enumerate() {
        check_name(name)?;
        if names[..index].contains(name) {
            bail!(InvalidArgument, "two {what} are named {}", quoted(name));
        }
    }
    Ok(())
}

fn find(name: &str, methods: &[&str]) -> Result<usize> {
    let index = methods.iter().position(|&method| method == name);
    index.ok_or_else(|| unknown("method", name, methods.iter().copied()))
}

/// Each cell once, with the methods that any request asks of it.
fn cells<'a>(sweep: &'a Sweep, all_methods: &[&str]) -> Result<Vec<Work<'a>>> {
    let (mut cells, mut places) = (Vec::<Work>::new(), HashMap::new());
    // The first ensemble to use each name, for its matrices and for its amplitudes.
    let (mut matrices, mut amplitudes) = (HashMap::new(), HashMap::new());
    for request in &sweep.requests {
        let methods: Vec<usize> = match &request.methods {
            Some(names) => {
                names.iter().map(|name| find(name, all_methods)).collect::<Result<_>>()?
            }
            None => (0..all_methods.len()).collect(),
        };
        for ensemble in &request.cells {
            let cell = ensemble.cell();
            cell.check_names()?;
            ensemble.check().map_err(|error| error.at(&cell))?;
            let place = *places.entry(cell.clone()).or_insert(cells.len());
            if place == cells.len() {
                cells.push(Work { cell: cell.clone(), ensemble, methods: BTreeMap::new() });
            }
            let namesakes = [
                cells[place].ensemble,
                *matrices.entry(cell.matrices).or_insert(ensemble),
                *amplitudes.entry(cell.amplitudes).or_insert(ensemble),
            ];
            namesakes.into_iter().try_for_each(|earlier| ensemble.check_namesakes(earlier))?;
            for &method in &methods {
                *cells[place].methods.entry(method).or_default() |= request.run;
            }
        }
    }
    Ok(cells)
}

//! Methods against a grid of ensembles.

mod checkpoint;
mod outcome;
mod plan;
mod trial;

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lire_core::{Context, Correct, Recover, Recovery, Result, Support, bail};
use lire_output::escape::{quoted, terminal};
use lire_output::paths::shown;

use crate::counts::EXACT_SUPPORT;
use crate::names::unknown;
use crate::{Count, Counts, Ensemble, Planted, metrics};
use checkpoint::Checkpoint;
use outcome::Outcomes;
use plan::{Plan, Shard};

type Solve = dyn Fn(&Planted, &mut Context) -> Result<Recovery> + Send + Sync;
type Score = dyn Fn(&Recovery) -> Result<Support> + Send + Sync;
type Judge<T> = dyn Fn(&Planted, &Recovery) -> T + Send + Sync;

#[derive(Clone)]
enum Step {
    Solve(Arc<Solve>),
    Correct(Arc<dyn Correct>),
    Score(Arc<Score>),
}

#[derive(Clone)]
struct Method {
    name: String,
    baseline: Option<String>,
    step: Step,
}

/// A caller's function of the truth and an answer.
#[derive(Clone)]
struct Measure<T> {
    name: String,
    of: Arc<Judge<T>>,
}

#[derive(Clone)]
struct Request {
    /// `None` stands for every method.
    methods: Option<Vec<String>>,
    cells: Vec<Ensemble>,
    run: bool,
}

/// Counts how often each method succeeds in each cell of a grid, and averages any metrics. To
/// succeed is to find exactly the planted support, unless you give a [test](Self::success).
///
/// All methods see the same problems, and are told the sparsity. The counts depend on the seed, and
/// never on threads, shards, interruptions, or the sweep's other cells and methods. Settings are
/// checked when the sweep runs.
#[derive(Clone)]
pub struct Sweep {
    seed: u64,
    trials: usize,
    methods: Vec<Method>,
    requests: Vec<Request>,
    metrics: Vec<Measure<f64>>,
    success: Option<Measure<bool>>,
    count_errors: bool,
    checkpoint: Option<PathBuf>,
}

impl Default for Sweep {
    fn default() -> Self {
        Self {
            seed: 0,
            trials: 50,
            methods: Vec::new(),
            requests: Vec::new(),
            metrics: Vec::new(),
            success: None,
            count_errors: false,
            checkpoint: None,
        }
    }
}

impl Sweep {
    /// Seed 0 and 50 trials a cell, with no cells or methods yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The seed of every problem.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The number of problems in each cell.
    #[must_use]
    pub fn trials(mut self, trials: usize) -> Self {
        self.trials = trials;
        self
    }

    /// Adds a method.
    #[must_use]
    pub fn method(self, name: &str, method: impl Recover + 'static) -> Self {
        let solve = move |planted: &Planted, context: &mut Context| {
            method.recover_with(&planted.problem(), context)
        };
        self.with(name, None, Step::Solve(Arc::new(solve)))
    }

    /// Adds a randomised method, built for each problem from its [`Planted::method_seed`].
    #[must_use]
    pub fn seeded_method<M: Recover>(
        self,
        name: &str,
        build: impl Fn(u64) -> M + Send + Sync + 'static,
    ) -> Self {
        let solve = move |planted: &Planted, context: &mut Context| {
            build(planted.method_seed()).recover_with(&planted.problem(), context)
        };
        self.with(name, None, Step::Solve(Arc::new(solve)))
    }

    /// Adds `corrector`, started from the support of an earlier method. The baseline is solved once
    /// for each problem, however many follow it.
    #[must_use]
    pub fn corrected(self, name: &str, baseline: &str, corrector: impl Correct + 'static) -> Self {
        self.with(name, Some(baseline), Step::Correct(Arc::new(corrector)))
    }

    /// Adds another way to read a support from an earlier method's answer. Metrics, and a test of
    /// your own, see the least-squares fit on that support.
    #[must_use]
    pub fn rescored(
        self,
        name: &str,
        baseline: &str,
        support: impl Fn(&Recovery) -> Result<Support> + Send + Sync + 'static,
    ) -> Self {
        self.with(name, Some(baseline), Step::Score(Arc::new(support)))
    }

    fn with(mut self, name: &str, baseline: Option<&str>, step: Step) -> Self {
        self.methods.push(Method { name: name.into(), baseline: baseline.map(Into::into), step });
        self
    }

    /// Adds a number to take from the truth and each method's answer. [`Count::mean`] gives its
    /// mean in a cell.
    ///
    /// ```
    /// use lire_experiments::{Ensemble, Sweep};
    ///
    /// let counts = Sweep::new()
    ///     .method("OMP", lire::Omp::new())
    ///     .metric("residual", |_truth, found| found.residual_norm())
    ///     .cells([Ensemble::new(40, 100, 3).noise(0.01)])
    ///     .run()?;
    /// assert!(counts.iter().all(|count| count.mean("residual").unwrap() < 0.1));
    /// # Ok::<(), lire_experiments::Error>(())
    /// ```
    #[must_use]
    pub fn metric(
        mut self,
        name: &str,
        metric: impl Fn(&Planted, &Recovery) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.metrics.push(Measure { name: name.into(), of: Arc::new(metric) });
        self
    }

    /// Adds the three built-in [`metrics`], named `missed`, `false` and `relative_error`.
    #[must_use]
    pub fn built_in_metrics(self) -> Self {
        self.metric("missed", metrics::missed)
            .metric("false", metrics::false_features)
            .metric("relative_error", metrics::relative_error)
    }

    /// Sets the test of success, in place of an exact support or an earlier test. Counts, files
    /// and figures carry its name. To follow a second test, add it as a metric of 0 or 1.
    #[must_use]
    pub fn success(
        mut self,
        name: &str,
        test: impl Fn(&Planted, &Recovery) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.success = Some(Measure { name: name.into(), of: Arc::new(test) });
        self
    }

    /// Whether a method's error counts as a failed trial, for it and the methods that follow it.
    /// [`Count::errors`] and [`Count::first_error`] then report it. By default it ends the sweep,
    /// as cancellation, the time limit and a problem that cannot be drawn always do.
    ///
    /// A sweep that an error has ended can turn this on, and resume from its checkpoint.
    #[must_use]
    pub fn count_errors(mut self, count: bool) -> Self {
        self.count_errors = count;
        self
    }

    /// Adds cells for every method. A cell that is added twice is run once.
    #[must_use]
    pub fn cells(self, cells: impl IntoIterator<Item = Ensemble>) -> Self {
        self.request(None, cells, true)
    }

    /// Adds cells for the named methods alone.
    #[must_use]
    pub fn cells_for(self, methods: &[&str], cells: impl IntoIterator<Item = Ensemble>) -> Self {
        self.request(Some(methods), cells, true)
    }

    /// Adds cells that are stored and drawn as not run, unless they are also added to be run.
    #[must_use]
    pub fn skipped_for(self, methods: &[&str], cells: impl IntoIterator<Item = Ensemble>) -> Self {
        self.request(Some(methods), cells, false)
    }

    fn request(
        mut self,
        methods: Option<&[&str]>,
        cells: impl IntoIterator<Item = Ensemble>,
        run: bool,
    ) -> Self {
        let methods = methods.map(|names| names.iter().map(|&name| name.to_owned()).collect());
        self.requests.push(Request { methods, cells: cells.into_iter().collect(), run });
        self
    }

    /// Records each trial in this file as it ends, and resumes from the file if it exists.
    ///
    /// A file with another seed, number of trials, shard, cell, method, metric or test of success is
    /// refused. It knows your code by name alone, so rename whatever you change.
    #[must_use]
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.checkpoint = Some(path.into());
        self
    }

    /// [`run_with`](Self::run_with) the default context.
    pub fn run(&self) -> Result<Counts> {
        self.run_with(&mut Context::new())
    }

    /// Runs the trials across the context's threads. Its progress counts those still to run.
    ///
    /// # Errors
    /// If a setting is invalid, the checkpoint is refused or in use, the call is cancelled or passes
    /// its time limit, or a method fails. The message then names the method, cell and trial.
    pub fn run_with(&self, context: &mut Context) -> Result<Counts> {
        let plan = Plan::new(self)?;
        plan.counts(&self.simulate(&plan, Shard { number: 1, of: 1 }, context)?)
    }

    /// Runs share `number`, from 1 to `of`, of the trials into the checkpoint, for
    /// [`merge`](Self::merge).
    ///
    /// # Errors
    /// As [`run_with`](Self::run_with), or if there is no checkpoint or no such shard.
    pub fn run_shard(&self, number: usize, of: usize, context: &mut Context) -> Result<()> {
        if !(1..=of).contains(&number) {
            bail!(InvalidArgument, "there is no shard {number}/{of}: shards count from 1 to {of}");
        }
        if self.checkpoint.is_none() {
            bail!(InvalidArgument, "a shard needs a checkpoint to keep its trials in");
        }
        self.simulate(&Plan::new(self)?, Shard { number, of }, context).map(drop)
    }

    /// The counts of a whole run, from the checkpoints of its shards.
    ///
    /// # Errors
    /// If a file is damaged or has other settings, two disagree, or a trial is in none.
    pub fn merge(&self, checkpoints: &[impl AsRef<Path>]) -> Result<Counts> {
        let plan = Plan::new(self)?;
        let mut outcomes = Outcomes::new();
        for path in checkpoints.iter().map(AsRef::as_ref) {
            checkpoint::gather(path, &plan, &mut outcomes)
                .map_err(|error| error.at(shown(path)))?;
        }
        plan.counts(&outcomes)
    }

    /// What this sweep would count, taken from the counts of a larger one. Several figures can so
    /// share one run.
    ///
    /// # Errors
    /// If `larger` lacks a count with this sweep's seed, trials, test of success and metrics.
    pub fn counts_from(&self, larger: &Counts) -> Result<Counts> {
        let known: HashMap<_, _> =
            larger.iter().map(|count| ((count.cell(), count.method()), count)).collect();
        let mut counts = Plan::new(self)?.blank_counts();
        for count in counts.0.iter_mut().filter(|count| count.trials > 0) {
            let Count { seed, trials, cell, method, criterion, .. } = &*count;
            let alike = |found: &&&Count| {
                (found.seed, found.trials, &found.criterion) == (*seed, *trials, criterion)
            };
            let Some(&found) = known.get(&(cell, method.as_str())).filter(alike) else {
                let [method, criterion] = [method, criterion].map(|name| quoted(name));
                bail!(
                    InvalidArgument,
                    "no count of {criterion} has {trials} trials of {method} with seed {seed} at {cell}"
                );
            };
            let metric = |name| {
                found.metric(name).cloned().ok_or_else(|| unknown("metric", name, found.metrics()))
            };
            let metrics = count.metrics().map(metric).collect::<Result<_>>()?;
            *count = Count { metrics, ..found.clone() };
        }
        Ok(counts)
    }

    fn criterion(&self) -> &str {
        self.success.as_ref().map_or(EXACT_SUPPORT, |test| &test.name)
    }

    fn simulate(&self, plan: &Plan, shard: Shard, context: &Context) -> Result<Outcomes> {
        let mut outcomes = Outcomes::new();
        let open = |path: &PathBuf| Checkpoint::open(path, plan, shard, &mut outcomes);
        let checkpoint = self.checkpoint.as_ref().map(open).transpose()?;
        let mut trials = plan.trials_of(shard);
        trials.retain(|trial| !outcomes.contains_key(trial));
        let results = context.map("trials", trials.len(), &|index, context| {
            let found = trial::run(plan, trials[index], context)?;
            checkpoint.iter().try_for_each(|file| file.record(trials[index], &found))?;
            Ok(found)
        })?;
        outcomes.extend(trials.into_iter().zip(results));
        Ok(outcomes)
    }
}

impl fmt::Debug for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweep")
            .field("seed", &self.seed)
            .field("trials", &self.trials)
            .field("methods", &self.methods.iter().map(|method| &method.name).collect::<Vec<_>>())
            .field("metrics", &self.metrics.iter().map(|metric| &metric.name).collect::<Vec<_>>())
            .field("success", &self.criterion())
            .field("checkpoint", &self.checkpoint)
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let methods: Vec<_> = self.methods.iter().map(|method| terminal(&method.name)).collect();
        write!(f, "{} trials a cell from seed {}: {}", self.trials, self.seed, methods.join(", "))
    }
}

//! What one method did in one cell.

use lire_core::{Result, bail};
use lire_output::escape::quoted;

use super::statistics::{Mean, wilson};
use crate::Cell;
use crate::names::check_name;

/// The name of the test of success that a sweep has unless it is given another.
pub const EXACT_SUPPORT: &str = "exact support";

/// How often one method succeeded in one cell, and the mean of each metric.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Count {
    pub(crate) seed: u64,
    pub(crate) cell: Cell,
    pub(crate) method: String,
    pub(crate) criterion: String,
    pub(crate) trials: usize,
    pub(crate) successes: usize,
    pub(crate) errors: usize,
    pub(crate) first_error: Option<String>,
    pub(crate) metrics: Vec<Mean>,
}

impl Count {
    /// The sweep's seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The problems.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// The method's name.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The name of the test of success: `exact support`, or the one given to
    /// [`Sweep::success`](crate::Sweep::success).
    pub fn criterion(&self) -> &str {
        &self.criterion
    }

    /// The number of problems: zero if the cell was skipped.
    pub fn trials(&self) -> usize {
        self.trials
    }

    /// The number solved.
    pub fn successes(&self) -> usize {
        self.successes
    }

    /// The share solved, from 0 to 1, unless the cell was skipped.
    pub fn rate(&self) -> Option<f64> {
        (self.trials > 0).then(|| self.successes as f64 / self.trials as f64)
    }

    /// Wilson's 95% interval for the rate, unless the cell was skipped.
    pub fn interval(&self) -> Option<(f64, f64)> {
        (self.trials > 0).then(|| wilson(self.successes as f64, self.trials as f64))
    }

    /// The number of trials on which the method returned an error, under
    /// [`Sweep::count_errors`](crate::Sweep::count_errors). They count as not solved.
    pub fn errors(&self) -> usize {
        self.errors
    }

    /// The lowest-numbered of those trials, and its message.
    pub fn first_error(&self) -> Option<&str> {
        self.first_error.as_deref()
    }

    /// The names of the sweep's metrics.
    pub fn metrics(&self) -> impl Iterator<Item = &str> {
        self.metrics.iter().map(|metric| metric.name.as_str())
    }

    /// A metric's mean over the trials that gave an answer.
    ///
    /// There is none if no metric has this name, no trial gave an answer, or a value was NaN or
    /// infinite. Such values are never dropped, which would flatter the method.
    pub fn mean(&self, metric: &str) -> Option<f64> {
        self.metric(metric)?.mean
    }

    /// The standard error of that [`mean`](Self::mean), if at least two trials gave an answer.
    pub fn standard_error(&self, metric: &str) -> Option<f64> {
        self.metric(metric)?.standard_error
    }

    pub(crate) fn metric(&self, name: &str) -> Option<&Mean> {
        self.metrics.iter().find(|metric| metric.name == name)
    }

    /// The number of trials that gave an answer.
    pub(crate) fn answers(&self) -> usize {
        self.trials.saturating_sub(self.errors)
    }

    /// What it shares with the counts that one map can show.
    pub(crate) fn plane(&self) -> impl PartialEq {
        (self.cell.plane(), self.criterion())
    }

    /// What it shares with the counts that one curve against n can show.
    pub(crate) fn column(&self) -> impl PartialEq {
        (self.plane(), self.cell.sparsity)
    }

    /// Whether a sweep could have counted this.
    pub(crate) fn check(&self) -> Result<()> {
        let Self { trials, successes, errors, .. } = *self;
        self.cell.check_numbers()?;
        self.cell.check_names()?;
        check_name(&self.method).map_err(|error| error.at("method"))?;
        check_name(&self.criterion).map_err(|error| error.at("criterion"))?;
        if successes > trials {
            bail!(Format, "there are {successes} successes in {trials} trials");
        }
        if errors > trials - successes {
            bail!(Format, "there are {errors} errors and {successes} successes in {trials} trials");
        }
        if self.first_error.is_some() != (errors > 0) {
            let first = self.first_error().map_or("missing".into(), quoted);
            bail!(Format, "there are {errors} errors, but the first error is {first}");
        }
        for Mean { name, mean, standard_error } in &self.metrics {
            check_name(name).map_err(|error| error.at("metric"))?;
            let possible = mean.is_none_or(|mean| mean.is_finite() && self.answers() > 0)
                && standard_error.is_none_or(|error| (0.0..f64::INFINITY).contains(&error));
            if !possible {
                bail!(Format, "the mean or standard error of {} is impossible", quoted(name));
            }
        }
        Ok(())
    }
}

//! The settings of a fit to a table.

use lire_core::{Family, Folds};
use lire_table::Missing;
use serde::{Deserialize, Serialize};

use crate::Method;

/// How to fit a [`Model`](crate::Model), from its [`builder`](crate::Model::builder). Columns go by name, in any letter case.
///
/// There is always an intercept. A text column is a group of dummies, which counts once towards the
/// sparsity. Identifiers, remarks, dates, and empty and constant columns are set aside with a note.
///
/// ```
/// use lire::{Column, DataFrame, Folds, Model};
///
/// let wave = |step: usize| (0..40).map(move |row| ((row * step).pow(2) as f64).sin());
/// let y = wave(1).zip(wave(2)).map(|(x, noise)| 3.0 * x + 0.1 * noise);
/// let columns = [("x", wave(1).collect()), ("z", wave(3).collect()), ("y", y.collect())];
/// let table = DataFrame::new(columns.map(|(name, values)| Column::numbers(name, values)).into())?;
///
/// let model = Model::builder("y").effort(0).folds(Folds::time_ordered(2)).fit(&table)?;
/// let held_out = model.held_out().unwrap();
/// assert!(held_out.error < 0.1 * held_out.baseline);
/// # Ok::<(), lire::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ModelBuilder {
    pub(super) target: String,
    pub(super) family: Option<Family>,
    pub(super) method: Option<Method>,
    pub(super) seed: Option<u64>,
    pub(super) effort: Option<u32>,
    pub(super) sparsity: Option<usize>,
    pub(super) nonnegative: bool,
    pub(super) total: Option<f64>,
    pub(super) weights: Option<String>,
    pub(super) frequency_weights: bool,
    pub(super) offset: Option<String>,
    pub(super) folds: Option<Folds>,
    pub(super) fold_column: Option<String>,
    pub(super) fold_count: Option<usize>,
    pub(super) groups: Vec<(String, String)>,
    pub(super) penalty_weights: Vec<(String, f64)>,
    pub(super) keep: Vec<String>,
    pub(super) ignore: Vec<String>,
    pub(super) categorical: Vec<String>,
    pub(super) missing: Missing,
}

fn owned(names: &[impl AsRef<str>]) -> Vec<String> {
    names.iter().map(|name| name.as_ref().to_owned()).collect()
}

impl ModelBuilder {
    pub(super) fn new(target: String) -> Self {
        Self { target, ..Self::default() }
    }

    /// What kind of thing the target is. By default text and booleans are classes, and numbers are
    /// Gaussian.
    #[must_use]
    pub fn family(self, family: Family) -> Self {
        Self { family: Some(family), ..self }
    }

    /// The method. The default, `bayes`, gives the posterior's mean here, and not a refit.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// The method's [seed](Method::seed).
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// The method's [effort](Method::effort).
    #[must_use]
    pub fn effort(self, effort: u32) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// The most columns, or groups of them, in the answer or in any support of the posterior.
    #[must_use]
    pub fn sparsity(self, most: impl Into<Option<usize>>) -> Self {
        Self { sparsity: most.into(), ..self }
    }

    /// See [`Problem::nonnegative`](crate::Problem::nonnegative).
    #[must_use]
    pub fn nonnegative(self, nonnegative: bool) -> Self {
        Self { nonnegative, ..self }
    }

    /// See [`Problem::total`](crate::Problem::total).
    #[must_use]
    pub fn total(self, total: impl Into<Option<f64>>) -> Self {
        Self { total: total.into(), ..self }
    }

    /// The column of the rows' weights. New rows do not need it.
    #[must_use]
    pub fn weights(self, column: impl Into<String>) -> Self {
        Self { weights: Some(column.into()), ..self }
    }

    /// See [`Problem::frequency_weights`](crate::Problem::frequency_weights).
    #[must_use]
    pub fn frequency_weights(self, frequency_weights: bool) -> Self {
        Self { frequency_weights, ..self }
    }

    /// The column that is added to the linear predictor, such as a count's log exposure. New rows need
    /// it too.
    #[must_use]
    pub fn offset(self, column: impl Into<String>) -> Self {
        Self { offset: Some(column.into()), ..self }
    }

    /// Asks for the [held-out error](crate::Model::held_out) on these folds of the table's rows. `auto` also
    /// chooses its size by them, and `lasso` its penalty, within each fold's training rows.
    #[must_use]
    pub fn folds(self, folds: Folds) -> Self {
        Self { folds: Some(folds), ..self }
    }

    /// As [`folds`](Self::folds), by a column: rows with one label share a fold. Each label is a fold,
    /// unless there are more than twenty, which are dealt into ten.
    #[must_use]
    pub fn fold_column(self, column: impl Into<String>) -> Self {
        Self { fold_column: Some(column.into()), ..self }
    }

    /// The number of folds that the labels of the [`fold_column`](Self::fold_column), or else the rows,
    /// are dealt into.
    #[must_use]
    pub fn fold_count(self, count: usize) -> Self {
        Self { fold_count: Some(count), ..self }
    }

    /// Columns, each with a label. Those with one label enter and leave together.
    #[must_use]
    pub fn groups(self, labelled: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        let groups =
            labelled.iter().map(|(name, label)| (name.as_ref().into(), label.as_ref().into()));
        Self { groups: groups.collect(), ..self }
    }

    /// Columns, each with a factor for `lasso`'s penalty. The others have 1.
    #[must_use]
    pub fn penalty_weights(self, weighted: &[(impl AsRef<str>, f64)]) -> Self {
        let weights = weighted.iter().map(|(name, weight)| (name.as_ref().into(), *weight));
        Self { penalty_weights: weights.collect(), ..self }
    }

    /// Columns that are always in the model.
    #[must_use]
    pub fn keep(self, columns: &[impl AsRef<str>]) -> Self {
        Self { keep: owned(columns), ..self }
    }

    /// Columns that are never in the model, and may hold anything.
    #[must_use]
    pub fn ignore(self, columns: &[impl AsRef<str>]) -> Self {
        Self { ignore: owned(columns), ..self }
    }

    /// Columns whose values are levels, even if they look like numbers.
    #[must_use]
    pub fn categorical(self, columns: &[impl AsRef<str>]) -> Self {
        Self { categorical: owned(columns), ..self }
    }

    /// What to do about missing values. The default is an error. A row without a target, a weight, an
    /// offset or a fold is never imputed, but dropped.
    #[must_use]
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }
}

//! Splitting rows for cross-validation.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::internal::Random;
use crate::{Problem, Recovery, Result, Scalar, bail};

/// How cross-validation splits the rows. The default is ten shuffled folds from seed 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Folds(Rule);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Rule {
    Shuffled { count: usize, seed: u64 },
    Labelled(Vec<usize>),
}

impl Default for Folds {
    fn default() -> Self {
        Self::shuffled(10, 0)
    }
}

impl Folds {
    /// `count` folds of nearly equal size, or one for each row if there are fewer rows.
    pub fn shuffled(count: usize, seed: u64) -> Self {
        Self(Rule::Shuffled { count, seed })
    }

    /// The caller's own folds: a label for each row, with equal labels held out together.
    pub fn from_labels(labels: &[usize]) -> Self {
        Self(Rule::Labelled(labels.to_vec()))
    }

    /// The rows that each fold holds out. Rows of weight zero are in none.
    ///
    /// # Errors
    /// If there would be fewer than two folds, or labels and rows differ in number.
    pub fn held_out<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<Vec<Vec<usize>>> {
        let total = problem.design().rows();
        let mut rows: Vec<usize> = (0..total).filter(|&row| weight(problem, row) > 0.0).collect();
        let mut folds: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        match &self.0 {
            Rule::Shuffled { count, seed } => {
                Random::new(*seed, 0).shuffle(&mut rows);
                for (place, row) in rows.into_iter().enumerate() {
                    folds.entry(place % count.max(&1)).or_default().push(row);
                }
            }
            Rule::Labelled(labels) if labels.len() != total => {
                bail!(Shape, "there are {} fold labels for {total} rows", labels.len())
            }
            Rule::Labelled(labels) => {
                rows.into_iter().for_each(|row| folds.entry(labels[row]).or_default().push(row));
            }
        }
        if folds.len() < 2 {
            bail!(
                InvalidArgument,
                "cross-validation needs at least 2 folds, but has {}",
                folds.len()
            );
        }
        folds.values_mut().for_each(|rows| rows.sort_unstable());
        Ok(folds.into_values().collect())
    }
}

fn weight<T: Scalar>(problem: &Problem<'_, T>, row: usize) -> f64 {
    problem.row_weights().map_or(1.0, |weights| weights.get(row).copied().unwrap_or(0.0))
}

/// The problem on the other rows. Held-out rows get weight zero, so every storage splits without a
/// copy, and means and scales come from the training rows alone.
pub fn training_problem<'a, T: Scalar>(
    problem: &Problem<'a, T>,
    held_out: &[usize],
) -> Problem<'a, T> {
    let mut weights: Vec<f64> =
        (0..problem.design().rows()).map(|row| weight(problem, row)).collect();
    held_out.iter().for_each(|&row| weights[row] = 0.0);
    Problem { weights: Some(Cow::Owned(weights)), ..problem.clone() }.unprepared()
}

/// The total weight of some rows.
pub fn weight_of<T: Scalar>(problem: &Problem<'_, T>, rows: &[usize]) -> f64 {
    rows.iter().map(|&row| weight(problem, row)).sum()
}

/// The weighted mean squared error of `fit` on some rows, summed over the signals.
pub fn held_out_error<T: Scalar>(
    problem: &Problem<'_, T>,
    fit: &Recovery<T>,
    rows: &[usize],
) -> Result<f64> {
    let predicted = problem.design().predict(fit.support(), fit.coefficients(), fit.signals())?;
    let mut total = 0.0;
    for (signal, observed) in problem.measurements().chunks(predicted.rows()).enumerate() {
        let miss = |row| observed[row] - predicted[(row, signal)] - fit.intercepts()[signal];
        total += rows.iter().map(|&row| weight(problem, row) * miss(row).abs2()).sum::<f64>();
    }
    Ok(total / weight_of(problem, rows))
}

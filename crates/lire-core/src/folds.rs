//! Splitting rows for cross-validation.

use std::collections::BTreeMap;

use crate::frozen::Random;
use crate::{Problem, Result, Scalar, bail};

/// How cross-validation splits the rows. The default is ten shuffled folds from seed 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Folds(Rule);

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Rule {
    Shuffled { count: usize, seed: u64 },
    Labelled(Vec<usize>),
}

impl Default for Folds {
    fn default() -> Self {
        Self::shuffled(Self::DEFAULT_COUNT, 0)
    }
}

impl Folds {
    /// The number of folds unless the caller says otherwise.
    pub const DEFAULT_COUNT: usize = 10;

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
        let (layout, total) = (problem.layout, problem.layout.rows);
        let has_weight = |&row: &usize| problem.weight(layout.rows_of(row).start) > 0.0;
        let mut rows: Vec<usize> = (0..total).filter(has_weight).collect();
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
        let spread = |rows: Vec<usize>| rows.into_iter().flat_map(|row| layout.rows_of(row));
        Ok(folds.into_values().map(|rows| spread(rows).collect()).collect())
    }
}

impl std::fmt::Display for Folds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0 {
            Rule::Shuffled { count, seed } => write!(f, "{count} folds from seed {seed}"),
            Rule::Labelled(labels) => write!(f, "folds by the labels of {} rows", labels.len()),
        }
    }
}

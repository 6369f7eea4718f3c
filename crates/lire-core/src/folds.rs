//! Splitting rows for cross-validation.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use crate::frozen::Random;
use crate::{Problem, Result, Scalar, bail};

/// How cross-validation splits the rows. The default is ten shuffled folds from seed 0.
///
/// ```
/// use lire_core::{Design, Folds, Problem};
///
/// let design = Design::from_fn(6, 1, |row, _| row as f64)?;
/// let problem = Problem::new(&design, &[0.0; 6])?;
/// let splits = Folds::time_ordered(2).splits(&problem)?;
/// assert_eq!((splits[0].training(), splits[0].held_out()), (vec![0, 1], &[2, 3][..]));
/// # Ok::<(), lire_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Folds(Rule);

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Rule {
    Shuffled { count: usize, seed: u64 },
    Labelled(Vec<usize>),
    Stratified { classes: Vec<usize>, count: usize, seed: u64 },
    Grouped { labels: Vec<usize>, count: usize, seed: u64 },
    TimeOrdered { count: usize },
    Splits(Vec<(Vec<usize>, Vec<usize>)>),
}

/// The rows that one fold trains on, and those that it is judged on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split {
    pub(crate) held_out: Vec<usize>,
    /// Whether each row is trained on.
    pub(crate) trains: Vec<bool>,
}

impl Split {
    /// The rows to judge on, ascending.
    pub fn held_out(&self) -> &[usize] {
        &self.held_out
    }

    /// The rows to train on, ascending.
    pub fn training(&self) -> Vec<usize> {
        (0..self.trains.len()).filter(|&row| self.trains[row]).collect()
    }
}

impl Default for Folds {
    fn default() -> Self {
        Self::shuffled(Self::DEFAULT_COUNT, 0)
    }
}

impl Folds {
    /// The number of folds unless the caller says otherwise.
    pub const DEFAULT_COUNT: usize = 10;

    /// `count` folds of nearly equal size, or one for each row if there are fewer rows. Where the
    /// measurements are classes, the folds are [stratified](Self::stratified) by them.
    pub fn shuffled(count: usize, seed: u64) -> Self {
        Self(Rule::Shuffled { count, seed })
    }

    /// The caller's own folds: a label for each row, with equal labels held out together.
    pub fn from_labels(labels: &[usize]) -> Self {
        Self(Rule::Labelled(labels.to_vec()))
    }

    /// Shuffled folds, each with nearly the same share of every class. There is a class for each row.
    pub fn stratified(classes: &[usize], count: usize, seed: u64) -> Self {
        Self(Rule::Stratified { classes: classes.to_vec(), count, seed })
    }

    /// `count` folds of nearly equal size that never part rows with one label, such as a patient's.
    /// With fewer labels than that, each is a fold.
    pub fn grouped(labels: &[usize], count: usize, seed: u64) -> Self {
        Self(Rule::Grouped { labels: labels.to_vec(), count, seed })
    }

    /// For rows in order of time: they are cut into `count` + 1 blocks, and each block but the first
    /// is judged by a fit to the rows before it. The first block takes the remainder.
    pub fn time_ordered(count: usize) -> Self {
        Self(Rule::TimeOrdered { count })
    }

    /// The caller's own splits: for each, the rows to train on and the rows to hold out. A row that
    /// is listed twice counts once.
    pub fn from_splits(splits: &[(Vec<usize>, Vec<usize>)]) -> Self {
        Self(Rule::Splits(splits.to_vec()))
    }

    /// The rows that each fold holds out. Rows of weight zero are in none.
    ///
    /// # Errors
    /// As [`splits`](Self::splits).
    pub fn held_out<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<Vec<Vec<usize>>> {
        Ok(self.splits(problem)?.into_iter().map(|split| split.held_out).collect())
    }

    /// Each fold's rows. Rows of weight zero are neither trained on nor held out.
    ///
    /// # Errors
    /// If there would be too few folds, or labels or splits do not suit the number of rows.
    pub fn splits<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<Vec<Split>> {
        let layout = problem.layout;
        let has_weight = |&row: &usize| problem.weight(layout.rows_of(row).start) > 0.0;
        let rows: Vec<usize> = (0..layout.rows).filter(has_weight).collect();
        let classes = problem.family.has_classes().then(|| {
            problem.measurements[..layout.rows].iter().map(|class| class.re() as usize).collect()
        });
        let spread = |split: Split| {
            let held_out = split.held_out.into_iter().flat_map(|row| layout.rows_of(row)).collect();
            let trains = |row: usize| *split.trains.get(row / layout.parts).unwrap_or(&true);
            Split { held_out, trains: (0..problem.design.rows()).map(trains).collect() }
        };
        Ok(self.split_rows(rows, layout.rows, classes)?.into_iter().map(spread).collect())
    }

    /// The same rule for a table of `total` rows that is cut down to these, ascending.
    #[doc(hidden)]
    pub fn restricted(&self, rows: &[usize], total: usize) -> Result<Self> {
        self.check(total)?;
        let mut rule = self.0.clone();
        match &mut rule {
            Rule::Shuffled { .. } | Rule::TimeOrdered { .. } => {}
            Rule::Labelled(labels)
            | Rule::Stratified { classes: labels, .. }
            | Rule::Grouped { labels, .. } => {
                *labels = rows.iter().map(|&row| labels[row]).collect();
            }
            Rule::Splits(splits) => {
                for part in splits.iter_mut().flat_map(|(training, held_out)| [training, held_out])
                {
                    *part = part.iter().filter_map(|row| rows.binary_search(row).ok()).collect();
                }
            }
        }
        Ok(Self(rule))
    }

    /// Whether every fold trains on all the rows that it does not hold out, and each row is in one.
    pub(crate) fn is_partition(&self) -> bool {
        !matches!(self.0, Rule::TimeOrdered { .. } | Rule::Splits(_))
    }

    fn check(&self, total: usize) -> Result<()> {
        match &self.0 {
            Rule::Labelled(labels)
            | Rule::Stratified { classes: labels, .. }
            | Rule::Grouped { labels, .. }
                if labels.len() != total =>
            {
                bail!(Shape, "there are {} fold labels for {total} rows", labels.len())
            }
            Rule::Splits(splits) => {
                let mut rows = splits.iter().flat_map(|split| split.0.iter().chain(&split.1));
                match rows.find(|&&row| row >= total) {
                    Some(row) => {
                        bail!(Shape, "a split names row {row}, but there are {total} rows")
                    }
                    None => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }

    /// Splits the `rows` that have weight, of `total`.
    fn split_rows(
        &self,
        rows: Vec<usize>,
        total: usize,
        classes: Option<Vec<usize>>,
    ) -> Result<Vec<Split>> {
        self.check(total)?;
        let mask = |members: &[usize]| {
            let mut mask = vec![false; total];
            members.iter().for_each(|&row| mask[row] = true);
            mask
        };
        let has_weight = mask(&rows);
        let against_the_rest = |folds: Vec<Vec<usize>>| {
            let split = |mut held_out: Vec<usize>| {
                let mut trains = has_weight.clone();
                held_out.sort_unstable();
                held_out.iter().for_each(|&row| trains[row] = false);
                Split { held_out, trains }
            };
            if folds.len() < 2 {
                let count = folds.len();
                bail!(InvalidArgument, "cross-validation needs at least 2 folds, but has {count}");
            }
            Ok(folds.into_iter().map(split).collect())
        };
        match &self.0 {
            &Rule::Shuffled { count, seed } => {
                against_the_rest(deal(rows, classes.as_deref(), count, seed))
            }
            Rule::Stratified { classes, count, seed } => {
                against_the_rest(deal(rows, Some(classes), *count, *seed))
            }
            Rule::Labelled(labels) => against_the_rest(gather(&rows, labels)),
            Rule::Grouped { labels, count, seed } => {
                against_the_rest(pack(gather(&rows, labels), *count, *seed))
            }
            &Rule::TimeOrdered { count } => {
                let (have, block) = (rows.len(), rows.len() / count.saturating_add(1));
                if count == 0 || block == 0 {
                    bail!(InvalidArgument, "{have} rows cannot give {count} time-ordered folds");
                }
                let split = |start: usize| Split {
                    held_out: rows[start..][..block].to_vec(),
                    trains: mask(&rows[..start]),
                };
                Ok((have - count * block..have).step_by(block).map(split).collect())
            }
            Rule::Splits(splits) => {
                let weighted = |listed: &[usize]| -> Vec<usize> {
                    let listed = mask(listed);
                    rows.iter().copied().filter(|&row| listed[row]).collect()
                };
                let splits: Vec<Split> = (splits.iter())
                    .map(|(training, held_out)| (weighted(training), weighted(held_out)))
                    .filter(|(training, held_out)| !training.is_empty() && !held_out.is_empty())
                    .map(|(training, held_out)| Split { held_out, trains: mask(&training) })
                    .collect();
                if splits.is_empty() {
                    bail!(
                        InvalidArgument,
                        "no split has both rows to train on and rows to hold out"
                    );
                }
                Ok(splits)
            }
        }
    }
}

/// Shuffles the rows, and deals them out class after class.
fn deal(
    mut rows: Vec<usize>,
    classes: Option<&[usize]>,
    count: usize,
    seed: u64,
) -> Vec<Vec<usize>> {
    Random::new(seed, 0).shuffle(&mut rows);
    if let Some(classes) = classes {
        rows.sort_by_key(|&row| classes[row]);
    }
    let count = count.max(1).min(rows.len());
    (0..count).map(|fold| rows[fold..].iter().step_by(count).copied().collect()).collect()
}

/// The rows of each label.
fn gather(rows: &[usize], labels: &[usize]) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    rows.iter().for_each(|&row| groups.entry(labels[row]).or_default().push(row));
    groups.into_values().collect()
}

/// Gives each group, from the largest down, to the fold with the fewest rows.
fn pack(groups: Vec<Vec<usize>>, count: usize, seed: u64) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..groups.len()).collect();
    Random::new(seed, 0).shuffle(&mut order);
    order.sort_by_key(|&group| Reverse(groups[group].len()));
    let mut folds = vec![Vec::new(); count.min(groups.len())];
    for group in order {
        if let Some(smallest) = folds.iter_mut().min_by_key(|fold| fold.len()) {
            smallest.extend(&groups[group]);
        }
    }
    folds
}

impl fmt::Display for Folds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Rule::Shuffled { count, seed } => write!(f, "{count} folds from seed {seed}"),
            Rule::Labelled(labels) => write!(f, "folds by the labels of {} rows", labels.len()),
            Rule::Stratified { count, seed, .. } => {
                write!(f, "{count} stratified folds from seed {seed}")
            }
            Rule::Grouped { count, seed, .. } => {
                write!(f, "{count} grouped folds from seed {seed}")
            }
            Rule::TimeOrdered { count } => write!(f, "{count} time-ordered folds"),
            Rule::Splits(splits) => write!(f, "{} given splits", splits.len()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn splits(folds: &Folds, total: usize) -> Result<Vec<(Vec<usize>, Vec<usize>)>> {
        let splits = folds.split_rows((0..total).collect(), total, None)?;
        Ok(splits.into_iter().map(|split| (split.training(), split.held_out)).collect())
    }

    #[test]
    fn a_rare_class_is_in_every_stratified_fold() {
        let classes = Vec::from_iter((0..53).map(|row| usize::from(row % 11 == 0)));
        let given = splits(&Folds::stratified(&classes, 5, 3), 53).unwrap();
        let implied =
            Folds::shuffled(5, 3).split_rows((0..53).collect(), 53, Some(classes.clone()));
        for ((training, held_out), implied) in given.iter().zip(implied.unwrap()) {
            assert_eq!(held_out.iter().map(|&row| classes[row]).sum::<usize>(), 1);
            assert_eq!((training.len() + held_out.len(), held_out), (53, &implied.held_out));
        }
    }

    #[test]
    fn grouped_folds_are_even_and_never_part_a_group() {
        let labels = Vec::from_iter((0..60).map(|row: usize| row.isqrt() * 7));
        let found = splits(&Folds::grouped(&labels, 3, 0), 60).unwrap();
        assert_eq!(found.len(), 3);
        for (training, held_out) in found {
            assert!((18..=22).contains(&held_out.len()), "{held_out:?}");
            assert!(held_out.iter().all(|&a| training.iter().all(|&b| labels[a] != labels[b])));
        }
    }

    #[test]
    fn time_ordered_folds_train_only_on_the_past() {
        let expected = [(vec![0, 1, 2, 3], vec![4, 5]), (vec![0, 1, 2, 3, 4, 5], vec![6, 7])];
        assert_eq!(splits(&Folds::time_ordered(2), 8).unwrap(), expected);
        assert!(splits(&Folds::time_ordered(8), 8).is_err());
    }

    #[test]
    fn given_splits_are_checked_and_follow_dropped_rows() {
        let folds = Folds::from_splits(&[(vec![3, 0], vec![4]), (vec![0], vec![1])]);
        assert!(splits(&folds, 4).unwrap_err().to_string().contains("row 4"));
        let fewer = folds.restricted(&[0, 3, 4], 5).unwrap();
        assert_eq!(splits(&fewer, 3).unwrap(), [(vec![0, 1], vec![2])]);
    }
}

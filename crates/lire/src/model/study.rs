//! A fit's settings, resolved against its table: the role of each column, and the rows to use.

use std::collections::{BTreeMap, BTreeSet};

use lire_core::{Design, ErrorKind, Family, Folds, Problem, Result, bail};
use lire_table::text::{counted, quoted};
use lire_table::{DataFrame, Predictor};

use super::builder::ModelBuilder;
use super::target;
use crate::Method;

/// A column with more labels than this names subjects or sites, and not folds.
const MOST_LABELS_AS_FOLDS: usize = 20;

/// The rows of the table that one fold trains on, and those that it holds out.
pub(super) type Split = (Vec<usize>, Vec<usize>);

/// Rows and columns go by their indices in the table.
pub(super) struct Study<'a> {
    pub(super) settings: &'a ModelBuilder,
    pub(super) method: Method,
    pub(super) table: &'a DataFrame,
    pub(super) family: Family,
    pub(super) target: usize,
    weights: Option<usize>,
    pub(super) offset: Option<usize>,
    pub(super) predictors: Vec<Predictor>,
    pub(super) kept: Vec<usize>,
    pub(super) groups: BTreeMap<usize, &'a String>,
    pub(super) penalty_weights: BTreeMap<usize, &'a f64>,
    /// Those that have a positive weight, and that the rule for missing values keeps.
    pub(super) rows: Vec<usize>,
    /// Of all the table's rows.
    pub(super) folds: Option<Folds>,
    pub(super) notes: Vec<String>,
}

impl<'a> Study<'a> {
    pub(super) fn new(
        settings: &'a ModelBuilder,
        method: Method,
        table: &'a DataFrame,
    ) -> Result<Self> {
        let one = |option: &str, name: &Option<String>| {
            name.as_ref().map(|name| table.find(name).map_err(|e| e.at(option))).transpose()
        };
        let several = |option: &str, names: &[String]| -> Result<Vec<usize>> {
            names.iter().map(|name| table.find(name).map_err(|e| e.at(option))).collect()
        };
        let target = table.find(&settings.target).map_err(|error| error.at("target"))?;
        let (weights, offset) =
            (one("weights", &settings.weights)?, one("offset", &settings.offset)?);
        let fold_column = one("fold column", &settings.fold_column)?;
        let (kept, ignored) =
            (several("keep", &settings.keep)?, several("ignore", &settings.ignore)?);
        let categorical = several("categorical", &settings.categorical)?;

        let taken = [Some(target), weights, offset, fold_column].into_iter().flatten();
        let mut roles = BTreeSet::new();
        if let Some(twice) = taken.into_iter().find(|&column| !roles.insert(column)) {
            bail!(InvalidArgument, "column {} cannot serve twice", called(table, twice));
        }
        roles.extend(ignored);
        let candidates = Vec::from_iter((0..table.columns().len()).filter(|c| !roles.contains(c)));
        let judged = table.judge(&candidates, &categorical, &kept)?;
        let (predictors, notes) = (judged.predictors().to_vec(), judged.notes().to_vec());
        check_predictors(table, &predictors, &kept, &notes)?;

        let declared = categorical.contains(&target);
        let has_classes = target::has_classes(&table.columns()[target], declared, settings.family);
        let numbers = [weights, offset].into_iter().flatten().map(|column| (column, false));
        let required: Vec<Predictor> = (numbers.chain([(target, has_classes)]))
            .chain(fold_column.map(|column| (column, true)))
            .map(|(column, is_text)| Predictor { column, is_text })
            .collect();
        let mut study = Self {
            settings,
            method,
            table,
            family: settings.family.unwrap_or_default(),
            target,
            weights,
            offset,
            rows: settings.missing.rows(table, &predictors, &required)?,
            predictors,
            kept,
            groups: by_column(table, "groups", &settings.groups)?,
            penalty_weights: by_column(table, "penalty weights", &settings.penalty_weights)?,
            folds: None,
            notes,
        };
        study.settle_rows()?;
        study.settle_family(has_classes)?;
        study.settle_folds(fold_column)?;
        Ok(study)
    }

    fn settle_rows(&mut self) -> Result<()> {
        let (all, dropped) = (self.table.rows(), self.table.rows() - self.rows.len());
        if dropped > 0 {
            self.notes.push(format!("dropped {dropped} of {all} rows for their missing values"));
        }
        if let Some(weights) = self.weights_of(&self.rows)? {
            let weighted = self.rows.iter().zip(weights).filter(|(_, weight)| *weight > 0.0);
            self.rows = weighted.map(|(&row, _)| row).collect();
        }
        if self.rows.len() < 2 {
            let left = counted(self.rows.len(), "row");
            let message = format!("of {all}, {left} with values and weight cannot be fitted");
            return Err(self.table.error(ErrorKind::Shape, message));
        }
        Ok(())
    }

    fn settle_family(&mut self, has_classes: bool) -> Result<()> {
        let (table, target, asked) = (self.table, self.target, self.settings.family);
        if has_classes {
            let classes = table.columns()[target].levels(&self.rows).0;
            let name = table.columns()[target].name();
            self.family = target::family_of_classes(name, &classes, self.rows.len(), asked)?;
            return Ok(());
        }
        let values = self.measurements(&self.rows)?;
        if asked.is_none() && values.iter().all(|&value| value == 0.0 || value == 1.0) {
            let name = called(table, target);
            let note = format!(
                "fitted {name} as numbers; if 0 and 1 are classes, set `family` to binomial"
            );
            self.notes.push(note);
        }
        Ok(())
    }

    fn settle_folds(&mut self, column: Option<usize>) -> Result<()> {
        let (count, seed) = (self.settings.fold_count, self.method.given_seed());
        self.folds = match (&self.settings.folds, column) {
            (Some(_), _) if column.is_some() || count.is_some() => {
                bail!(InvalidArgument, "give either folds, or a fold column and a number of folds")
            }
            (Some(folds), _) => Some(folds.clone()),
            (None, None) => count.map(|count| Folds::shuffled(count, seed)),
            (None, Some(column)) => {
                let all = Vec::from_iter(0..self.table.rows());
                let labels = self.table.columns()[column].levels(&all).1;
                // A row without a label has been dropped.
                let labels = Vec::from_iter(labels.into_iter().map(Option::unwrap_or_default));
                let (folds, note) = folds_by_label(&labels, count, seed);
                self.notes.extend(note);
                Some(folds)
            }
        };
        Ok(())
    }

    /// The target on some rows. Classes are numbered among those that these rows have.
    pub(super) fn measurements(&self, rows: &[usize]) -> Result<Vec<f64>> {
        match self.family {
            Family::Poisson => target::non_negative(self.table, self.target, rows, "a count"),
            family if family.has_classes() => {
                let codes = self.table.columns()[self.target].levels(rows).1;
                Ok(codes.into_iter().map(|code| code.unwrap_or_default() as f64).collect())
            }
            _ => self.table.numbers(self.target, rows),
        }
    }

    pub(super) fn weights_of(&self, rows: &[usize]) -> Result<Option<Vec<f64>>> {
        let read = |column| target::non_negative(self.table, column, rows, "a weight");
        self.weights.map(read).transpose()
    }

    /// What `folds` make of some rows.
    pub(super) fn splits(&self, folds: &Folds, rows: &[usize]) -> Result<Vec<Split>> {
        let (design, y) = (Design::from_fn(rows.len(), 1, |_, _| 1.0)?, self.measurements(rows)?);
        let problem = Problem::new(&design, &y)?.family(self.family);
        let splits = folds.restricted(rows, self.table.rows())?.splits(&problem)?;
        let in_table = |places: &[usize]| places.iter().map(|&place| rows[place]).collect();
        Ok(splits.iter().map(|one| (in_table(&one.training()), in_table(one.held_out()))).collect())
    }
}

/// The folds of a column of labels, and a note if the labels were too many to be a fold each.
pub fn folds_by_label(
    labels: &[usize],
    count: Option<usize>,
    seed: u64,
) -> (Folds, Option<String>) {
    let distinct = BTreeSet::from_iter(labels).len();
    match count {
        Some(count) => (Folds::grouped(labels, count, seed), None),
        None if distinct <= MOST_LABELS_AS_FOLDS => (Folds::from_labels(labels), None),
        None => {
            let count = Folds::DEFAULT_COUNT;
            let note = format!("dealt the fold column's {distinct} labels into {count} folds");
            (Folds::grouped(labels, count, seed), Some(note))
        }
    }
}

fn called(table: &DataFrame, column: usize) -> String {
    quoted(table.columns()[column].name())
}

fn by_column<'a, V: PartialEq>(
    table: &DataFrame,
    option: &str,
    named: &'a [(String, V)],
) -> Result<BTreeMap<usize, &'a V>> {
    let mut values = BTreeMap::new();
    for (name, value) in named {
        let column = table.find(name).map_err(|error| error.at(option))?;
        if values.insert(column, value).is_some_and(|earlier| earlier != value) {
            bail!(InvalidArgument, "{option}: column {} has two", quoted(name));
        }
    }
    Ok(values)
}

fn check_predictors(
    table: &DataFrame,
    predictors: &[Predictor],
    kept: &[usize],
    notes: &[String],
) -> Result<()> {
    if let Some(&column) = kept.iter().find(|&&kept| predictors.iter().all(|p| p.column != kept)) {
        let name = called(table, column);
        bail!(
            InvalidArgument,
            "keep: column {name} is ignored, constant or in use for something else"
        );
    }
    if predictors.is_empty() {
        let why: String = notes.iter().map(|note| format!("; {note}")).collect();
        return Err(
            table.error(ErrorKind::Shape, format!("no column is left to predict from{why}"))
        );
    }
    // New rows are matched by name, so each name must be that of one column.
    predictors.iter().try_for_each(|one| table.find(table.columns()[one.column].name()).map(drop))
}

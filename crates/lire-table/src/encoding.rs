//! From a table's columns to a design's features, as learnt from the training rows.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;

use lire_core::{Result, bail};

use crate::cell::Level;
use crate::frame::DataFrame;
use crate::judge::Predictor;
use crate::text::{abridge, counted, quoted};

/// The most unseen levels of one column that a note shows.
const MOST_EXAMPLES: usize = 5;
/// How far from 1 the stored shares of a column's levels may add up.
const SHARE_TOLERANCE: f64 = 1e-6;

/// How a table's columns become the features of a design. See the crate's example.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Encoding(Vec<Variable>);

/// One column of an [`Encoding`].
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Variable {
    /// The column's name.
    pub name: String,
    /// Its features.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub coding: Coding,
}

/// The features of one column.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Coding {
    /// One feature: the number itself.
    Numbers {
        /// The mean of the training rows, which stands in for a missing value.
        mean: f64,
    },
    /// A dummy for each level. Of two levels only the second has one, since that says as much.
    Text {
        /// The levels of the training rows.
        levels: Vec<Level>,
        /// Each level's share of those rows. A level that is unseen or missing gets these for its
        /// dummies, and so the average effect.
        shares: Vec<f64>,
    },
}

/// How many of the first levels have no dummy.
fn references<T>(levels: &[T]) -> usize {
    usize::from(matches!(levels.len(), 1 | 2))
}

impl Variable {
    /// The level of each of its features, or one `None` for numbers.
    pub fn features(&self) -> Vec<Option<&Level>> {
        match &self.coding {
            Coding::Numbers { .. } => vec![None],
            Coding::Text { levels, .. } => levels[references(levels)..].iter().map(Some).collect(),
        }
    }

    /// The mean of each of its features over the training rows.
    pub fn means(&self) -> &[f64] {
        match &self.coding {
            Coding::Numbers { mean } => std::slice::from_ref(mean),
            Coding::Text { shares, .. } => &shares[references(shares)..],
        }
    }

    /// Whether its values are levels.
    pub fn is_text(&self) -> bool {
        matches!(self.coding, Coding::Text { .. })
    }

    fn learn(table: &DataFrame, of: Predictor, rows: &[usize], weights: Option<&[f64]>) -> Self {
        let column = &table.columns()[of.column];
        let weight = |at: usize| weights.map_or(1.0, |weights| weights[at]);
        let coding = if of.is_text {
            let (levels, codes) = column.levels(rows);
            let mut shares = vec![0.0; levels.len()];
            for (at, code) in codes.into_iter().enumerate() {
                code.into_iter().for_each(|code| shares[code] += weight(at));
            }
            let total: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
            Coding::Text { levels, shares }
        } else {
            let numbers = rows.iter().map(|&row| column.cell(row).number().unwrap_or(f64::NAN));
            let present = numbers.enumerate().filter(|(_, number)| !number.is_nan());
            let total: f64 = present.clone().map(|(at, _)| weight(at)).sum();
            Coding::Numbers { mean: present.map(|(at, x)| x * (weight(at) / total)).sum() }
        };
        Self { name: column.name().to_owned(), coding }
    }
}

impl Encoding {
    /// Learns the levels and means of `predictors` from some `rows`, each with a positive weight.
    ///
    /// # Panics
    /// If an index is out of range, or there are fewer weights than rows.
    pub fn learn(
        table: &DataFrame,
        predictors: &[Predictor],
        rows: &[usize],
        weights: Option<&[f64]>,
    ) -> Self {
        Self(predictors.iter().map(|&one| Variable::learn(table, one, rows, weights)).collect())
    }

    /// Its columns.
    pub fn variables(&self) -> &[Variable] {
        &self.0
    }

    /// Each column with the indices of its features.
    pub fn spans(&self) -> impl Iterator<Item = (&Variable, Range<usize>)> {
        self.0.iter().scan(0, |next, variable| {
            let start = std::mem::replace(next, *next + variable.means().len());
            Some((variable, start..*next))
        })
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.0.iter().map(|variable| variable.means().len()).sum()
    }

    /// A name for each feature, such as `age` or `site=north`.
    pub fn feature_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for variable @ Variable { name, .. } in &self.0 {
            let named = |level: Option<_>| level.map_or(name.clone(), |l| format!("{name}={l}"));
            names.extend(variable.features().into_iter().map(named));
        }
        names
    }

    /// The encoding of the columns at these indices alone.
    #[must_use]
    pub fn subset(&self, variables: &[usize]) -> Self {
        Self(variables.iter().map(|&index| self.0[index].clone()).collect())
    }

    /// Finds its columns in a table, by name.
    ///
    /// # Errors
    /// Names every column that is absent.
    pub fn locate(&self, table: &DataFrame) -> Result<Vec<Predictor>> {
        let names: Vec<&str> = self.0.iter().map(|variable| variable.name.as_str()).collect();
        let found = table.find_all(&names)?.into_iter().zip(&self.0);
        Ok(found.map(|(column, of)| Predictor { column, is_text: of.is_text() }).collect())
    }

    /// Calls `put` with the place among `rows`, the feature and the value of each entry that is not
    /// zero, column after column. Missing values are imputed; they and unseen levels are tallied.
    ///
    /// # Errors
    /// If a column is absent, or has text or an infinity where a number belongs.
    pub fn encode(
        &self,
        table: &DataFrame,
        rows: &[usize],
        tally: &mut Tally,
        put: &mut dyn FnMut(usize, usize, f64),
    ) -> Result<()> {
        for ((variable, features), found) in self.spans().zip(self.locate(table)?) {
            let (name, column) = (&variable.name, &table.columns()[found.column]);
            match &variable.coding {
                Coding::Numbers { mean } => {
                    for (at, number) in table.numbers(found.column, rows)?.into_iter().enumerate() {
                        if number.is_nan() {
                            tally.count(name, None);
                            put(at, features.start, *mean);
                        } else if number != 0.0 {
                            put(at, features.start, number);
                        }
                    }
                }
                Coding::Text { levels, .. } => {
                    table.require_readable(found.column)?;
                    let keys = levels.iter().filter_map(|level| level.cell().key());
                    let index_of: BTreeMap<_, usize> = keys.zip(0..).collect();
                    let skipped = references(levels);
                    for (at, cell) in rows.iter().map(|&row| column.cell(row)).enumerate() {
                        match cell.key().and_then(|key| index_of.get(&key)) {
                            Some(&index) if index < skipped => {}
                            Some(index) => put(at, features.start + index - skipped, 1.0),
                            None => {
                                tally.count(name, cell.level());
                                let shares = features.clone().zip(variable.means());
                                shares.for_each(|(feature, &share)| put(at, feature, share));
                            }
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Fails if a stored encoding contradicts itself.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        let mut names = HashSet::new();
        for Variable { name, coding } in &self.0 {
            let column = quoted(name);
            if !names.insert(name) {
                bail!(Format, "column {column} is there twice");
            }
            let Coding::Text { levels, shares } = coding else { continue };
            if levels.len() != shares.len() {
                let (levels, shares) = (levels.len(), shares.len());
                bail!(Format, "column {column} has {levels} levels and {shares} shares");
            }
            if !Level::are_distinct(levels) {
                bail!(Format, "column {column} has a level twice");
            }
            let total: f64 = shares.iter().sum();
            if shares.iter().any(|&share| share < 0.0) || (total - 1.0).abs() > SHARE_TOLERANCE {
                bail!(Format, "the shares of column {column} are not those of a whole");
            }
        }
        Ok(())
    }
}

/// The missing values and unseen levels that [`Encoding::encode`] has met, over any number of tables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    imputed: BTreeMap<String, usize>,
    /// For each column, the rows and the first few levels.
    unseen: BTreeMap<String, (usize, BTreeSet<String>)>,
}

impl Tally {
    fn count(&mut self, column: &str, level: Option<Level>) {
        let Some(level) = level else {
            *self.imputed.entry(column.to_owned()).or_default() += 1;
            return;
        };
        let (rows, examples) = self.unseen.entry(column.to_owned()).or_default();
        *rows += 1;
        if examples.len() <= MOST_EXAMPLES {
            examples.insert(quoted(&level.to_string()));
        }
    }

    /// A sentence for the imputed values, and one for each column with unseen levels.
    pub fn notes(&self) -> Vec<String> {
        let imputed = (!self.imputed.is_empty()).then(|| {
            let total = counted(self.imputed.values().sum(), "missing value");
            let each =
                self.imputed.iter().map(|(name, count)| format!("{count} in {}", quoted(name)));
            format!("imputed {total}: {}", abridge(each))
        });
        let unseen = self.unseen.iter().map(|(name, (rows, examples))| {
            let more = if examples.len() > MOST_EXAMPLES { ", …" } else { "" };
            let shown: Vec<&str> = examples.iter().take(MOST_EXAMPLES).map(|e| &**e).collect();
            let (rows, name, shown) = (counted(*rows, "row"), quoted(name), shown.join(", "));
            format!(
                "gave the average effect to {rows} whose level of {name} was not seen in training \
                 ({shown}{more})"
            )
        });
        imputed.into_iter().chain(unseen).collect()
    }
}

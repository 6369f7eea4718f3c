//! Sorts a table's columns into those that a model may use, those set aside, and errors.

use lire_core::{ErrorKind, Result};

use crate::cell::Cell;
use crate::frame::DataFrame;
use crate::kind::Kind;
use crate::text::{abridge, quoted};

/// The most bad columns whose places one error gives. It names the rest.
const MOST_PLACES: usize = 10;

/// A column that a model may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Predictor {
    /// Its index in the table.
    pub column: usize,
    /// Whether its values are levels.
    pub is_text: bool,
}

/// What [`DataFrame::judge`] made of some columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Judgement {
    predictors: Vec<Predictor>,
    notes: Vec<String>,
}

impl Judgement {
    /// The columns of numbers or levels.
    pub fn predictors(&self) -> &[Predictor] {
        &self.predictors
    }

    /// Which columns were set aside, and why, and which have levels that look alike.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl DataFrame {
    /// Judges the `candidates` by their [`Kind`]. Those among `categorical` count as declared so, and
    /// those that are `kept` are not set aside for looking like identifiers, remarks or dates.
    ///
    /// # Errors
    /// One error for all the columns that have stray text or an infinity, or are unreadable.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn judge(
        &self,
        candidates: &[usize],
        categorical: &[usize],
        kept: &[usize],
    ) -> Result<Judgement> {
        let (mut predictors, mut faults, mut aside) = (Vec::new(), Vec::new(), Vec::new());
        for &col in candidates {
            let column = &self.columns()[col];
            let declared = column.declared || categorical.contains(&col);
            let is_text = declared || column.first_text().is_some();
            let is_infinite = |cell| matches!(cell, Cell::Number(number) if number.is_infinite());
            match column.kind_if(declared) {
                Kind::Stray { row } => faults.push((row, col)),
                Kind::Unreadable => faults.push((0, col)),
                kind @ (Kind::Empty | Kind::Constant) => aside.push((kind, col)),
                kind @ (Kind::Identifiers | Kind::Remarks | Kind::Dates)
                    if !kept.contains(&col) =>
                {
                    aside.push((kind, col));
                }
                _ => match column.cells().position(is_infinite) {
                    Some(row) if !is_text => faults.push((row, col)),
                    _ => predictors.push(Predictor { column: col, is_text }),
                },
            }
        }
        self.refuse(&faults)?;
        let doubts =
            predictors.iter().filter(|one| one.is_text).filter_map(|one| self.doubt(one.column));
        let notes = self.set_aside(&aside).into_iter().chain(doubts).collect();
        Ok(Judgement { predictors, notes })
    }

    fn doubt(&self, col: usize) -> Option<String> {
        let [one, other] = self.columns()[col].look_alikes()?.map(quoted);
        let column = self.listed([col].into_iter());
        Some(format!("{column} has both {one} and {other}, which count as different levels"))
    }

    fn refuse(&self, faults: &[(usize, usize)]) -> Result<()> {
        let (placed, rest) = faults.split_at(faults.len().min(MOST_PLACES));
        let mut parts: Vec<String> =
            placed.iter().map(|&(row, col)| self.fault(row, col)).collect();
        if parts.is_empty() {
            return Ok(());
        }
        if !rest.is_empty() {
            parts.push(format!("likewise {}", self.listed(rest.iter().map(|fault| fault.1))));
        }
        let way_out =
            "correct it, name the column in `ignore`, or in `categorical` if it holds levels";
        Err(self.error(ErrorKind::Format, format!("{}; {way_out}", parts.join("; "))))
    }

    fn set_aside(&self, aside: &[(Kind, usize)]) -> Vec<String> {
        let reasons = [
            (Kind::Identifiers, "as identifiers or free text"),
            (Kind::Remarks, "as remarks, which most rows lack"),
            (Kind::Dates, "as dates; turn a date into a number or a season to use it"),
            (Kind::Empty, "as empty"),
            (Kind::Constant, "as constant"),
        ];
        let note = |(kind, reason): (Kind, &str)| {
            let cols = aside.iter().filter(|entry| entry.0 == kind).map(|entry| entry.1);
            (cols.clone().count() > 0).then(|| format!("set aside {} {reason}", self.listed(cols)))
        };
        reasons.into_iter().filter_map(note).collect()
    }

    /// `column "a"`, or `columns "a", "b"`.
    pub(crate) fn listed(&self, cols: impl Iterator<Item = usize>) -> String {
        let names: Vec<String> = cols.map(|col| quoted(self.columns()[col].name())).collect();
        let plural = if names.len() == 1 { "" } else { "s" };
        format!("column{plural} {}", abridge(names.into_iter()))
    }
}

//! What becomes of rows that lack a value.

use std::fmt;
use std::str::FromStr;

use lire_core::{Error, ErrorKind, Result, bail};

use crate::cell::Cell;
use crate::frame::DataFrame;
use crate::judge::Predictor;

/// What to do about a missing value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Missing {
    /// Refuse the table, and name the place.
    #[default]
    Error,
    /// Leave its row out of a fit, or without a prediction.
    Drop,
    /// Put the mean of the training rows for a number, and the average effect for a level.
    Impute,
}

impl Missing {
    /// The name that the command and Python use, such as `"drop"`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Drop => "drop",
            Self::Impute => "impute",
        }
    }

    /// The rows of `table` that this rule keeps, ascending. The `required` columns, such as the target,
    /// cannot be imputed, so imputing drops a row that lacks one of them.
    ///
    /// # Errors
    /// If this is [`Error`](Self::Error) and a value is missing. It names every such column.
    pub fn rows(
        self,
        table: &DataFrame,
        predictors: &[Predictor],
        required: &[Predictor],
    ) -> Result<Vec<usize>> {
        let checked = if self == Self::Impute { &[] } else { predictors };
        let (mut complete, mut gaps) = (vec![true; table.rows()], Vec::new());
        for &Predictor { column, is_text } in checked.iter().chain(required) {
            table.require_readable(column)?;
            let cells = table.columns()[column].cells().enumerate();
            let mut lacking = cells.filter(|&(_, cell)| is_gap(cell, is_text)).peekable();
            gaps.extend(lacking.peek().map(|&(row, _)| (row, column)));
            lacking.for_each(|(row, _)| complete[row] = false);
        }
        if let (Self::Error, [(row, column), rest @ ..]) = (self, &gaps[..]) {
            let others = match rest {
                [] => String::new(),
                _ => format!(", as are some in {}", table.listed(rest.iter().map(|gap| gap.1))),
            };
            let (place, way_out) = (table.place(*row, *column), "set `missing` to drop or impute");
            let message = format!("{place}: the value is missing{others}; {way_out}");
            return Err(table.error(ErrorKind::NonFinite, message));
        }
        Ok((0..table.rows()).filter(|&row| complete[row]).collect())
    }
}

fn is_gap(cell: Cell<'_>, is_text: bool) -> bool {
    if is_text { cell == Cell::Missing } else { cell.number().is_some_and(f64::is_nan) }
}

impl FromStr for Missing {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let all = [Self::Error, Self::Drop, Self::Impute];
        match all.into_iter().find(|rule| rule.as_str().eq_ignore_ascii_case(name.trim())) {
            Some(rule) => Ok(rule),
            None => {
                bail!(InvalidArgument, "missing is {name:?}, but must be error, drop or impute")
            }
        }
    }
}

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

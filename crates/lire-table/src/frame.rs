//! Named columns of one length, and where their rows lie in a file.

use std::collections::HashMap;

use lire_core::{Error, ErrorKind, Result, bail};

use crate::cell::Cell;
use crate::column::Column;
use crate::text::{abridge, fold, quoted};

/// A table whose columns hold numbers, text and missing values.
///
/// ```
/// use lire_table::{Column, DataFrame};
///
/// let table = DataFrame::new(vec![Column::numbers("Body mass", vec![61.0, 75.5])])?;
/// assert_eq!(table.find("body MASS")?, 0);
/// assert_eq!(table.numbers(0, &[1])?, [75.5]);
/// # Ok::<(), lire_table::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct DataFrame {
    columns: Vec<Column>,
    rows: usize,
    unnamed: Option<usize>,
    by_folded_name: HashMap<String, Vec<usize>>,
    row_labels: Option<Vec<String>>,
    lines: Vec<(usize, usize)>,
    origin: Option<String>,
    notes: Vec<String>,
}

impl DataFrame {
    /// A table of these columns. One without a name is called by its index, such as `3`.
    ///
    /// # Errors
    /// If their lengths differ.
    pub fn new(columns: Vec<Column>) -> Result<Self> {
        Self::with_rows(columns.first().map_or(0, Column::len), columns)
    }

    /// As [`new`](Self::new), for a table that may have rows but no columns.
    ///
    /// # Errors
    /// If a column has another length.
    pub fn with_rows(rows: usize, mut columns: Vec<Column>) -> Result<Self> {
        let unnamed = columns.iter().all(|column| column.name.is_empty()).then_some(columns.len());
        let mut by_folded_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, column) in columns.iter_mut().enumerate() {
            if column.name.is_empty() {
                column.name = index.to_string();
            }
            if column.len() != rows {
                let (name, length) = (quoted(&column.name), column.len());
                bail!(Shape, "column {name} has {length} rows, but the table has {rows}");
            }
            by_folded_name.entry(fold(&column.name)).or_default().push(index);
        }
        Ok(Self { columns, rows, unnamed, by_folded_name, ..Self::default() })
    }

    /// Labels the rows.
    ///
    /// # Errors
    /// Unless there is a label for each.
    pub fn with_row_labels(self, labels: Vec<String>) -> Result<Self> {
        if labels.len() != self.rows {
            bail!(Shape, "there are {} row labels for {} rows", labels.len(), self.rows);
        }
        Ok(Self { row_labels: Some(labels), ..self })
    }

    /// Says where the rows lie in a file, for messages: each row that does not follow the line before,
    /// with its line, in ascending order.
    #[must_use]
    pub fn with_lines(self, lines: Vec<(usize, usize)>) -> Self {
        Self { lines, ..self }
    }

    /// Names the file, for messages.
    #[must_use]
    pub fn with_origin(self, origin: impl Into<String>) -> Self {
        Self { origin: Some(origin.into()), ..self }
    }

    /// Records what its reader set aside or assumed.
    #[must_use]
    pub fn with_notes(self, notes: Vec<String>) -> Self {
        Self { notes, ..self }
    }

    /// Adds a column, such as weights that come from elsewhere.
    ///
    /// # Errors
    /// If it has another length.
    pub fn with_column(mut self, column: Column) -> Result<Self> {
        self.columns.push(column);
        let Self { columns, by_folded_name, .. } = Self::with_rows(self.rows, self.columns)?;
        Ok(Self { columns, by_folded_name, ..self })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Whether any column came with a name.
    pub fn has_header(&self) -> bool {
        self.unnamed.is_none()
    }

    /// How many columns it came with, if it has no header. Those that were added do not count.
    pub fn unnamed_columns(&self) -> Option<usize> {
        self.unnamed
    }

    /// The rows' labels, if they have any.
    pub fn row_labels(&self) -> Option<&[String]> {
        self.row_labels.as_deref()
    }

    /// What its reader set aside or assumed, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// About the bytes that it takes.
    pub fn memory(&self) -> u64 {
        let labels = self.row_labels.iter().flatten();
        let labels: usize = labels.map(|label| size_of::<String>() + label.len()).sum();
        self.columns.iter().map(Column::memory).sum::<u64>() + labels as u64
    }

    /// The index of the column with this name, or else with this name apart from case and spaces.
    ///
    /// # Errors
    /// If there is none, or several.
    pub fn find(&self, name: &str) -> Result<usize> {
        self.find_all(&[name]).map(|found| found[0])
    }

    /// [`find`](Self::find) for several names, of which no two get the same column.
    ///
    /// # Errors
    /// Names every column that is absent, or the first that is there twice.
    pub fn find_all(&self, names: &[&str]) -> Result<Vec<usize>> {
        let (mut found, mut absent) = (Vec::new(), Vec::new());
        for &name in names {
            let mut alike = self.by_folded_name.get(&fold(name)).cloned().unwrap_or_default();
            let called = |col: &usize| self.columns[*col].name();
            match alike.iter().any(|col| called(col) == name) {
                true => alike.retain(|col| called(col) == name),
                false => alike.retain(|col| !names.contains(&called(col))),
            }
            match alike[..] {
                [] => absent.push(quoted(name)),
                [col] if called(&col) != name && found.contains(&col) => absent.push(quoted(name)),
                [col] => found.push(col),
                [first, second, ..] => {
                    let name = quoted(name);
                    let message = format!("columns {first} and {second} are both called {name}");
                    return Err(self.error(ErrorKind::Format, message));
                }
            }
        }
        if absent.is_empty() {
            return Ok(found);
        }
        let all = match self.has_header() {
            true => abridge(self.columns.iter().map(|column| quoted(column.name()))),
            false => format!("{} columns and no header", self.columns.len()),
        };
        let message = format!("no column is called {}; the table has {all}", absent.join(" or "));
        Err(self.error(ErrorKind::InvalidArgument, message))
    }

    /// Some rows of a column as numbers, with NaN for those that are missing.
    ///
    /// # Errors
    /// Names the first text or infinity.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn numbers(&self, col: usize, rows: &[usize]) -> Result<Vec<f64>> {
        self.require_readable(col)?;
        let number = |&row: &usize| match self.columns[col].cell(row).number() {
            Some(number) if !number.is_infinite() => Ok(number),
            Some(_) => Err(self.error(ErrorKind::NonFinite, self.fault(row, col))),
            None => Err(self.error(ErrorKind::Format, self.fault(row, col))),
        };
        rows.iter().map(number).collect()
    }

    pub(crate) fn require_readable(&self, col: usize) -> Result<()> {
        match self.columns[col].unreadable {
            Some(_) => Err(self.error(ErrorKind::Unsupported, self.fault(0, col))),
            None => Ok(()),
        }
    }

    /// Why a cell is not a finite number.
    pub(crate) fn fault(&self, row: usize, col: usize) -> String {
        let column = &self.columns[col];
        if let Some(holds) = &column.unreadable {
            return format!("column {} holds {holds}, not numbers or text", quoted(column.name()));
        }
        let place = self.place(row, col);
        match column.cell(row) {
            Cell::Text(text) => format!("{place}: {} is text, not a number", quoted(text)),
            _ => format!("{place}: the value is infinite"),
        }
    }

    /// Where a cell is, as someone looking at the file or the frame would say.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn place(&self, row: usize, col: usize) -> String {
        format!("{}, column {}", self.row_place(row), quoted(self.columns[col].name()))
    }

    /// Where a row is: by its line, its label or its index.
    ///
    /// # Panics
    /// If the index is out of range.
    pub fn row_place(&self, row: usize) -> String {
        let jump = self.lines[..self.lines.partition_point(|jump| jump.0 <= row)].last();
        match (jump, &self.row_labels) {
            (Some(&(first, line)), _) => format!("row {}", line + row - first),
            (None, Some(labels)) => format!("row {}", quoted(&labels[row])),
            (None, None) => format!("row {row} (from 0)"),
        }
    }

    /// An error about this table, which names its file.
    #[doc(hidden)]
    pub fn error(&self, kind: ErrorKind, message: String) -> Error {
        self.origin.iter().fold(Error::new(kind, message), Error::at)
    }
}

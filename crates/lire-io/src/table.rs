//! An array with its names, whose entries are yet to be vouched for.

use lire_core::{Error, ErrorKind, Result, bail};

use crate::array::{Array, Values, each};
use crate::escape::quoted;

/// What a file holds: an array, any names, and notes on what was set aside.
///
/// The numbers come out through [`into_array`](Self::into_array), which refuses text, missing
/// values and infinities in the columns that are not [ignored](Self::ignore).
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) array: Array,
    pub(crate) names: Option<Vec<String>>,
    /// Each row's label and a line feed, in one string as there may be millions.
    pub(crate) labels: Option<String>,
    /// The names of the columns that were set aside as labels.
    pub(crate) label_names: Vec<String>,
    pub(crate) notes: Vec<String>,
    /// The first text in each column that has any. Text is stored as NaN.
    pub(crate) strays: Vec<Stray>,
    /// The row and its line in the file, for each row that does not follow the line before.
    pub(crate) jumps: Vec<(usize, usize)>,
    pub(crate) origin: Option<String>,
    transposed: bool,
}

/// Text where a number belongs, placed as in the file.
#[derive(Clone, Debug)]
pub(crate) struct Stray {
    pub row: usize,
    pub col: usize,
    pub text: String,
    /// Whether it would be a number with the other decimal mark.
    pub other_mark: bool,
}

impl Table {
    pub(crate) fn new(array: Array) -> Self {
        Self {
            array,
            names: None,
            labels: None,
            label_names: Vec::new(),
            notes: Vec::new(),
            strays: Vec::new(),
            jumps: Vec::new(),
            origin: None,
            transposed: false,
        }
    }

    /// The number of rows of data.
    pub fn rows(&self) -> usize {
        self.array.rows
    }

    /// The number of columns, row labels not counted.
    pub fn cols(&self) -> usize {
        self.array.cols
    }

    /// The bytes that its numbers take.
    pub fn memory(&self) -> u64 {
        self.array.memory()
    }

    /// The columns' names, if the file has a header.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The rows' labels, if the file has any.
    pub fn row_labels(&self) -> Option<impl Iterator<Item = &str>> {
        self.labels.as_deref().map(str::lines)
    }

    /// The names of the columns that were set aside as row labels.
    pub fn label_names(&self) -> &[String] {
        &self.label_names
    }

    /// What was set aside or assumed, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Swaps rows with columns, and row labels with names. No number moves in memory.
    pub fn transpose(&mut self) {
        let names = self.row_labels().map(|labels| labels.map(str::to_owned).collect());
        let labels = std::mem::replace(&mut self.names, names);
        self.labels = labels.map(|labels| labels.iter().map(|label| label_line(label)).collect());
        self.transposed = !self.transposed;
        self.array.transpose();
    }

    /// Excuses columns from holding numbers. They keep their place; what is no number becomes 0.
    pub fn ignore(&mut self, columns: &[usize]) {
        if columns.is_empty() {
            return;
        }
        let mut columns = columns.to_vec();
        columns.sort_unstable();
        let ignored = |col: usize| columns.binary_search(&col).is_ok();
        for at in 0..self.array.values.len() {
            if !self.array.values.get(at).is_finite() && ignored(self.array.position(at).1) {
                each!(&mut self.array.values, vector => vector[at] = Default::default());
            }
        }
        // Only a column's first text is recorded, so an ignored row cannot excuse it.
        self.strays.retain(|stray| self.transposed || !ignored(stray.col));
    }

    /// The numbers, all of them finite.
    ///
    /// # Errors
    /// Names the first text, missing value or infinity, by its row and column.
    pub fn into_array(self) -> Result<Array> {
        self.check(|row, col| {
            let way_out = "drop such rows with --drop-missing, or the column with --ignore";
            bail!(NonFinite, "{}: the value is missing or NaN; {way_out}", self.place(row, col))
        })?;
        Ok(self.array)
    }

    /// The numbers with NaN for missing values, and the rows that have one, ascending.
    ///
    /// [`Array::remove`] drops those rows, from this array and from any that goes with it.
    ///
    /// # Errors
    /// Names the first text or infinity, by its row and column.
    pub fn into_array_with_missing(self) -> Result<(Array, Vec<usize>)> {
        let mut incomplete = vec![false; self.rows()];
        self.check(|row, _| {
            incomplete[row] = true;
            Ok(())
        })?;
        let rows = (0..self.rows()).filter(|&row| incomplete[row]).collect();
        Ok((self.array, rows))
    }

    fn check(&self, mut on_missing: impl FnMut(usize, usize) -> Result<()>) -> Result<()> {
        let mut attempt = || {
            if let Some(stray) = self.strays.first() {
                let (row, col) = self.oriented(stray.row, stray.col);
                let fault = match stray.other_mark {
                    true => "has another decimal mark than the rest (see --decimal)",
                    false => "is text, not a number",
                };
                bail!(
                    Format,
                    "{}: {} {fault}; correct it, or leave the column out with --ignore",
                    self.place(row, col),
                    quoted(&stray.text)
                );
            }
            for at in self.array.non_finite() {
                let (row, col) = self.array.position(at);
                if !self.array.values.get(at).is_nan() {
                    bail!(NonFinite, "{}: the value is infinite", self.place(row, col));
                }
                on_missing(row, col)?;
            }
            Ok(())
        };
        attempt().map_err(|error| self.blame(error))
    }

    /// Takes out a first row that turned out to be the header.
    pub(crate) fn remove_first_row(&mut self) -> Result<()> {
        if let Some(labels) = &mut self.labels {
            labels.drain(..labels.find('\n').map_or(0, |end| end + 1));
        }
        for (row, line) in &mut self.jumps {
            (*row, *line) = (row.saturating_sub(1), *line + usize::from(*row == 0));
        }
        self.strays.iter_mut().for_each(|stray| stray.row = stray.row.saturating_sub(1));
        self.array.remove(&[0], &[])
    }

    /// Refuses a table with nothing in it.
    pub(crate) fn require_content(self) -> Result<Self> {
        if self.rows() == 0 || self.cols() == 0 {
            let message = format!("it holds no numbers ({} × {})", self.rows(), self.cols());
            return Err(Error::new(ErrorKind::Shape, message));
        }
        Ok(self)
    }

    fn blame(&self, error: Error) -> Error {
        match &self.origin {
            Some(origin) => error.at(origin),
            None => error,
        }
    }

    /// Converts a position between the file's orientation and the array's.
    fn oriented(&self, row: usize, col: usize) -> (usize, usize) {
        if self.transposed { (col, row) } else { (row, col) }
    }

    /// Where an entry is, as someone looking at the file would say.
    fn place(&self, row: usize, col: usize) -> String {
        let (file_row, file_col) = self.oriented(row, col);
        let index = format!("index [{file_row}, {file_col}]");
        let Some(&(first, line)) = self.jumps.iter().rfind(|&&(first, _)| first <= file_row) else {
            return index;
        };
        let line = line + file_row - first;
        let name = match self.transposed {
            false => self.names().map(|names| names[col].as_str()),
            true => self.row_labels().and_then(|mut labels| labels.nth(row)),
        };
        match name.filter(|name| !name.is_empty()) {
            Some(name) => format!("row {line}, column {}", quoted(name)),
            None => format!("row {line}, column {} ({index})", file_col + 1),
        }
    }
}

/// A label as [`Table::labels`] stores it.
pub(crate) fn label_line(label: &str) -> String {
    label.replace(['\n', '\r'], " ") + "\n"
}

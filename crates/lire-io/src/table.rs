//! An array with its names, whose entries are yet to be vouched for.

use std::collections::BTreeMap;

use lire_core::{Error, ErrorKind, Result};
use lire_table::text::abridge;

use crate::array::{Array, Values, each};
use crate::escape::quoted;
use crate::grid::unsaved_formula;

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
    pub fault: Fault,
    /// How many its column has.
    pub count: usize,
}

/// Why an entry is not a finite number.
#[derive(Clone, Debug)]
pub(crate) enum Fault {
    Text(String),
    /// It would be a number with the other decimal mark.
    OtherMark(String),
    /// The name of a cell whose formula has no value.
    Unsaved(String),
    Missing,
    Infinite,
}

impl Fault {
    fn error(&self) -> Error {
        let way_out = "correct it, or leave the column out with --ignore";
        let (kind, message) = match self {
            Self::Text(text) => {
                (ErrorKind::Format, format!("{} is text, not a number; {way_out}", quoted(text)))
            }
            Self::OtherMark(text) => {
                let fault = "has another decimal mark than the rest (see --decimal)";
                (ErrorKind::Format, format!("{} {fault}; {way_out}", quoted(text)))
            }
            Self::Unsaved(cell) => (ErrorKind::Format, unsaved_formula(cell)),
            Self::Missing => {
                let way_out = "drop such rows with --drop-missing, or the column with --ignore";
                (ErrorKind::NonFinite, format!("the value is missing or NaN; {way_out}"))
            }
            Self::Infinite => (ErrorKind::NonFinite, "the value is infinite".to_owned()),
        };
        Error::new(kind, message)
    }

    fn briefly(&self) -> String {
        match self {
            Self::Text(text) | Self::OtherMark(text) => quoted(text),
            Self::Unsaved(cell) => format!("no saved value in {cell}"),
            Self::Missing => "missing".to_owned(),
            Self::Infinite => "infinite".to_owned(),
        }
    }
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

    /// [Ignores](Self::ignore) the columns that are wholly empty or hold only occasional remarks, apart
    /// from those that are `needed`. It returns them in ascending order, and adds a note.
    ///
    /// ```
    /// let mut table = lire_io::Reader::new().read_bytes(b"x,remark,y\n1,,2\n3,redone,5\n4,,7\n")?;
    /// assert_eq!(table.set_aside_unused(&[2]), [1]);
    /// assert_eq!(table.into_array()?.cols(), 3);
    /// # Ok::<(), lire_io::Error>(())
    /// ```
    pub fn set_aside_unused(&mut self, needed: &[usize]) -> Vec<usize> {
        // Text is counted by the file's columns.
        if self.transposed && !self.strays.is_empty() {
            return Vec::new();
        }
        let mut gaps = BTreeMap::<usize, usize>::new();
        for at in self.array.non_finite().filter(|&at| self.array.values.get(at).is_nan()) {
            *gaps.entry(self.array.position(at).1).or_default() += 1;
        }
        gaps.retain(|col, &mut count| count == self.rows() && !needed.contains(col));
        for stray in &self.strays {
            if !matches!(stray.fault, Fault::Text(_)) || 2 * stray.count > self.rows() {
                gaps.remove(&stray.col);
            }
        }
        let unused: Vec<usize> = gaps.into_keys().collect();
        if unused.is_empty() || unused.len() + needed.len() >= self.cols() {
            return Vec::new();
        }
        let described = unused.iter().map(|&col| {
            let has_remarks = self.strays.iter().any(|stray| stray.col == col);
            let name = self.names().map(|names| &names[col]).filter(|name| !name.is_empty());
            let name = name.map_or_else(|| format!("at index {col}"), |name| quoted(name));
            format!("column {name} ({})", if has_remarks { "occasional remarks" } else { "empty" })
        });
        let origin = self.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default();
        let note = format!("{origin}set aside {}", abridge(described));
        self.notes.push(note);
        self.ignore(&unused);
        unused
    }

    /// The numbers, all of them finite.
    ///
    /// # Errors
    /// Names the first text, missing value or infinity by its row and column, and lists every other
    /// column that has one.
    pub fn into_array(self) -> Result<Array> {
        self.check(false).map_err(|error| self.blame(error))?;
        Ok(self.array)
    }

    /// The numbers with NaN for missing values, and the rows that have one, ascending.
    ///
    /// [`Array::remove`] drops those rows, from this array and from any that goes with it.
    ///
    /// # Errors
    /// As for [`into_array`](Self::into_array), but only for text and infinities.
    pub fn into_array_with_missing(self) -> Result<(Array, Vec<usize>)> {
        self.check(true).map_err(|error| self.blame(error))?;
        let mut incomplete = vec![false; self.rows()];
        self.array.non_finite().for_each(|at| incomplete[self.array.position(at).0] = true);
        let rows = (0..self.rows()).filter(|&row| incomplete[row]).collect();
        Ok((self.array, rows))
    }

    /// The numbers, finite or not.
    pub(crate) fn into_array_without_text(self) -> Result<Array> {
        if !self.strays.is_empty() {
            self.check(true)?;
        }
        Ok(self.array)
    }

    /// Refuses the table if any column has a fault. Text is named before what is missing.
    fn check(&self, allow_missing: bool) -> Result<()> {
        let strays =
            self.strays.iter().map(|stray| (self.oriented(stray.row, stray.col), &stray.fault));
        let gaps =
            self.array.non_finite().filter_map(|at| match self.array.values.get(at).is_nan() {
                true => (!allow_missing).then(|| (self.array.position(at), &Fault::Missing)),
                false => Some((self.array.position(at), &Fault::Infinite)),
            });
        let mut seen = std::collections::HashSet::new();
        let mut faults = strays.chain(gaps).filter(|&((_, col), _)| seen.insert(col));
        let Some(((row, col), fault)) = faults.next() else { return Ok(()) };
        let error = fault.error().at(self.place(row, col));
        let others: Vec<_> = faults.collect();
        if others.is_empty() {
            return Err(error);
        }
        let others = others.iter().map(|&((row, col), fault)| {
            let (place, fault) = (self.place(row, col), fault.briefly());
            format!("[{place}: {fault}]")
        });
        let message = format!("{error}. Other columns have faults too: {}", abridge(others));
        Err(Error::new(error.kind(), message))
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

//! The settings for reading, and the three forms that a file can be read into.

use std::ops::RangeInclusive;
use std::path::Path;

use lire_core::{Error, ErrorKind, Result};
use lire_output::paths::{STANDARD_INPUT, locate, shown};
use lire_table::{DataFrame, Kind};

use crate::budget::Budget;
use crate::format::{self, Content};
use crate::input::Input;
use crate::options::{Decimal, Options, Purpose, Separator};
use crate::table::Table;
use crate::{frame, grid};

/// Reads tables and arrays. Whatever is not set is worked out from the file.
#[derive(Clone, Debug)]
#[must_use]
pub struct Reader {
    options: Options,
}

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

impl Reader {
    /// A reader that assumes nothing, and may use the [available memory](crate::available_memory).
    pub fn new() -> Self {
        Self { options: Options::new() }
    }

    /// Says whether a table has a row of names.
    pub fn header(mut self, present: bool) -> Self {
        self.options.header = Some(present);
        self
    }

    /// Says whether a table's first column labels its rows.
    pub fn row_labels(mut self, present: bool) -> Self {
        self.options.row_labels = Some(present);
        self
    }

    /// Says what separates the fields of a text table.
    pub fn separator(mut self, separator: Separator) -> Self {
        self.options.separator = Some(separator);
        self
    }

    /// Says which mark starts a number's fraction. The other may group thousands.
    pub fn decimal(mut self, decimal: Decimal) -> Self {
        self.options.decimal = Some(decimal);
        self
    }

    /// Leaves out lines of a text table or rows of a sheet, counted from 1. Calls add up.
    pub fn drop_lines(mut self, lines: RangeInclusive<usize>) -> Self {
        self.options.dropped.push(lines);
        self
    }

    /// Gives the number of rows that another file implies, to settle whether a first row of
    /// numbers is a header. A table of another size is still read.
    pub fn expect_rows(mut self, rows: usize) -> Self {
        self.options.expected_rows = Some(rows);
        self
    }

    /// Picks a workbook's sheet, where the path names none.
    pub fn sheet(mut self, name: impl Into<String>) -> Self {
        self.options.sheet = Some(name.into());
        self
    }

    /// Swaps rows with columns after reading, as [`Table::transpose`] does.
    pub fn transpose(mut self, transpose: bool) -> Self {
        self.options.transpose = transpose;
        self
    }

    /// Sets the most bytes that one file's array may take.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.options.budget = Budget(bytes);
        self
    }

    /// Reads a file. `-` is standard input, and `file.mat:A` names a variable, array or sheet.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, ambiguous, empty or too large. The message names it.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Table> {
        let (origin, input, part) = open(path.as_ref())?;
        let mut table = self.table(input, part).map_err(|error| error.at(&origin))?;
        table.notes.iter_mut().for_each(|note| *note = format!("{origin}: {note}"));
        table.origin = Some(origin);
        Ok(table)
    }

    /// Reads a file's content from memory.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_bytes(&self, content: &[u8]) -> Result<Table> {
        self.table(Input::memory(content), None)
    }

    /// Reads one variable, array or sheet of a file's content in memory.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_part(&self, content: &[u8], part: &str) -> Result<Table> {
        self.table(Input::memory(content), Some(part))
    }

    /// Reads a table that may hold text and missing values. The path is as for [`read`](Self::read).
    ///
    /// A column of names stays a column; only an index becomes the row labels. A plain array gives
    /// columns of numbers that are called by their indices.
    ///
    /// # Errors
    /// As for [`read`](Self::read). A [transposed](Self::transpose) table must hold only numbers.
    pub fn read_frame(&self, path: impl AsRef<Path>) -> Result<DataFrame> {
        let (origin, input, part) = open(path.as_ref())?;
        let frame = self.frame(input, part).map_err(|error| error.at(&origin))?;
        Ok(from_file(frame, &origin))
    }

    /// Reads a file's content from memory, as [`read_frame`](Self::read_frame) does.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    ///
    /// ```
    /// use lire_io::{Cell, Reader};
    ///
    /// let frame = Reader::new().read_frame_bytes(b"soil;yield\nclay;1,5\nsand;NA\n")?;
    /// assert_eq!(frame.columns()[0].cell(1), Cell::Text("sand"));
    /// assert!(frame.columns()[1].cells().eq([Cell::Number(1.5), Cell::Missing]));
    /// # Ok::<(), lire_io::Error>(())
    /// ```
    pub fn read_frame_bytes(&self, content: &[u8]) -> Result<DataFrame> {
        self.frame(Input::memory(content), None)
    }

    /// Reads the `wanted` columns of a table, and gives them to `each` a few rows at a time.
    ///
    /// Names are found as by [`DataFrame::find_all`], and a chunk has its columns in the order and
    /// under the names of `wanted`. Those of [`Kind::Text`] are kept as they are written, and those
    /// of any other kind are read as numbers. The other columns may hold anything. Each note comes
    /// once, with the chunk in which it arose.
    ///
    /// Text, Parquet and Arrow take memory for one chunk, however long the file is.
    ///
    /// # Errors
    /// As for [`read`](Self::read), or if a wanted column is absent. An error of `each` ends the
    /// reading, and is returned as it is.
    ///
    /// ```
    /// use lire_io::{Kind, Reader};
    ///
    /// let file = tempfile::NamedTempFile::new()?;
    /// std::fs::write(&file, "Soil,remark,Rain\nclay,wet,12\nsand,,30\n")?;
    /// let mut rain = 0.0;
    /// Reader::new().read_chunks(&file, &[("rain", Kind::Numbers)], |chunk| {
    ///     rain += chunk.columns()[0].cells().filter_map(|cell| cell.number()).sum::<f64>();
    ///     Ok(())
    /// })?;
    /// assert_eq!(rain, 42.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read_chunks(
        &self,
        path: impl AsRef<Path>,
        wanted: &[(&str, Kind)],
        mut each: impl FnMut(DataFrame) -> Result<()>,
    ) -> Result<()> {
        self.chunks(path.as_ref(), wanted, &mut each)
    }

    fn chunks(&self, path: &Path, wanted: &[(&str, Kind)], each: frame::Sink<'_>) -> Result<()> {
        let (origin, input, part) = open(path)?;
        // The caller's own error must not be blamed on the file.
        let mut refusal = None;
        let outcome = self.frames(input, part, Some(wanted), &mut |chunk| {
            refusal = each(from_file(chunk, &origin)).err();
            refusal.as_ref().map_or(Ok(()), |_| Err(Error::new(ErrorKind::Cancelled, "stopped")))
        });
        outcome.map_err(|error| refusal.unwrap_or_else(|| error.at(&origin)))
    }

    fn table(&self, input: Input<'_>, part: Option<&str>) -> Result<Table> {
        format::open(input, part, &self.options, &mut |content| self.numbers(content))
    }

    fn numbers(&self, content: Content<'_>) -> Result<Table> {
        let table = match content {
            Content::Array(array) => Table::new(array),
            Content::Rows(rows) => grid::read_numbers(rows, &self.options)?,
        };
        let mut table = table.require_content()?;
        if self.options.transpose {
            table.transpose();
        }
        Ok(table)
    }

    fn frame(&self, input: Input<'_>, part: Option<&str>) -> Result<DataFrame> {
        let mut whole = DataFrame::default();
        self.frames(input, part, None, &mut |frame| {
            whole = frame;
            Ok(())
        })?;
        Ok(whole)
    }

    /// Chunks of the wanted columns, or else one frame of them all.
    fn frames(
        &self,
        input: Input<'_>,
        part: Option<&str>,
        wanted: Option<&[(&str, Kind)]>,
        each: frame::Sink<'_>,
    ) -> Result<()> {
        let purpose = match wanted {
            _ if self.options.transpose => Purpose::Numbers,
            Some(_) => Purpose::Chunks,
            None => Purpose::Frame,
        };
        let options = Options { purpose, ..self.options.clone() };
        format::open(input, part, &options, &mut |content| match content {
            Content::Rows(rows) if !options.transpose => frame::read(rows, wanted, &options, each),
            content => each(frame::from_table(self.numbers(content)?, wanted, options.budget)?),
        })
    }
}

/// What messages call the file, its bytes, and the part of it that the path names.
fn open(path: &Path) -> Result<(String, Input<'static>, Option<&str>)> {
    let (file, part) = locate(path);
    let origin = match file == Path::new(STANDARD_INPUT) {
        true => "standard input".to_owned(),
        false => shown(file),
    };
    let input = Input::open(file).map_err(|error| error.at(&origin))?;
    Ok((origin, input, part))
}

fn from_file(frame: DataFrame, origin: &str) -> DataFrame {
    let notes = frame.notes().iter().map(|note| format!("{origin}: {note}")).collect();
    frame.with_notes(notes).with_origin(origin)
}

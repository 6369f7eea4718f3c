//! Opens a file, tells its format from its content, and hands it to that format's reader.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::ops::RangeInclusive;
use std::path::Path;

use lire_core::{Error, ErrorKind, Result, bail};

use crate::binary::Source;
use crate::budget::{Budget, damaged, unreadable};
use crate::escape::quoted;
use crate::memory::Bytes;
use crate::options::{Decimal, Options, Separator};
use crate::paths::{STANDARD_INPUT, locate, shown};
use crate::table::Table;
use crate::{grid, market, matlab, npy, npz, text, xlsx};

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK";

/// How files that cannot be read start, and what to do about each.
const REFUSED: [(&[u8], &str); 9] = [
    (b"MATLAB 5.0", "the header of this MATLAB file is cut short or damaged"),
    (b"MATLAB 7.", "this is a MATLAB 7.3 file: save it again with save('file.mat', '-v7')"),
    (b"# Created by Octave", "this is Octave's own format: save it again with save -v7"),
    (b"\x89HDF", "this is an HDF5 file: save the array as .npy, or from MATLAB with -v7"),
    (b"\xd0\xcf\x11\xe0", "this is an .xls or a locked workbook: save it as a plain .xlsx"),
    (b"PAR1", "this is a Parquet file: save it as CSV or .npy"),
    (b"\x80\x04\x95", "this is a Python pickle, which is never loaded: save it with numpy.save"),
    (b"\xff\xfe\0\0", "this is UTF-32 text: save it as UTF-8"),
    (GZIP, "it is compressed twice: unpack it"),
];

/// Reads tables and arrays. Whatever is not set is worked out from the file.
#[derive(Clone, Debug)]
#[must_use]
pub struct Reader {
    options: Options,
    sheet: Option<String>,
}

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

impl Reader {
    /// A reader that assumes nothing, and may use the [available memory](crate::available_memory).
    pub fn new() -> Self {
        Self { options: Options::new(), sheet: None }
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
        self.sheet = Some(name.into());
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
        let (file, part) = locate(path.as_ref());
        let (origin, table) = if file == Path::new(STANDARD_INPUT) {
            ("standard input".to_owned(), self.stream(io::stdin().lock(), part))
        } else {
            (shown(file), self.file(file, part))
        };
        let mut table = table.and_then(|table| self.finish(table)).map_err(|e| e.at(&origin))?;
        table.notes.iter_mut().for_each(|note| *note = format!("{origin}: {note}"));
        table.origin = Some(origin);
        Ok(table)
    }

    /// Reads a file's content from memory.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_bytes(&self, content: &[u8]) -> Result<Table> {
        self.finish(self.seekable(Cursor::new(content), None)?)
    }

    /// Reads one variable, array or sheet of a file's content in memory.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_part(&self, content: &[u8], part: &str) -> Result<Table> {
        self.finish(self.seekable(Cursor::new(content), Some(part))?)
    }

    fn finish(&self, table: Table) -> Result<Table> {
        let mut table = table.require_content()?;
        if self.options.transpose {
            table.transpose();
        }
        Ok(table)
    }

    fn file(&self, path: &Path, part: Option<&str>) -> Result<Table> {
        let file = File::open(path).map_err(|error| {
            Error::new(ErrorKind::Io, format!("cannot open it: {error}")).with_source(error)
        })?;
        if file.metadata().map_err(unreadable)?.is_file() {
            self.seekable(BufReader::new(file), part)
        } else {
            self.stream(file, part)
        }
    }

    /// Reads a pipe. Text streams through; the other formats need to seek.
    fn stream(&self, mut input: impl Read, part: Option<&str>) -> Result<Table> {
        let head = head(&mut input)?;
        let binary = [GZIP, ZIP, npy::MAGIC].iter().any(|magic| head.starts_with(magic))
            || matlab::byte_order(&head).is_some();
        let mut input = head.chain(input);
        if binary {
            self.seekable(Cursor::new(&self.options.budget.slurp(input)?[..]), part)
        } else {
            self.text(&mut input, &head, None, part)
        }
    }

    fn seekable(&self, mut input: impl Read + Seek, part: Option<&str>) -> Result<Table> {
        let (head, length) = survey(&mut input)?;
        if !head.starts_with(GZIP) {
            return self.unpacked(&mut input, part);
        }
        let limit = self.options.budget.expansion(length);
        let content =
            self.options.budget.slurp(flate2::read::MultiGzDecoder::new(input).take(limit + 1))?;
        if content.len() as u64 > limit {
            bail!(Limit, "it expands past the limit of {}: unpack it first", Bytes(limit));
        }
        self.unpacked(&mut Cursor::new(content), part)
    }

    fn unpacked(&self, input: &mut dyn Source, part: Option<&str>) -> Result<Table> {
        let (head, length) = survey(input)?;
        if let Some(big_endian) = matlab::byte_order(&head) {
            matlab::read(input, length, big_endian, part, self.options.budget).map(Table::new)
        } else if head.starts_with(npy::MAGIC) {
            refuse_part(part)?;
            npy::Header::read(input, length)?.array(input, self.options.budget).map(Table::new)
        } else if matches!(head.strip_prefix(ZIP), Some([3, 4, ..] | [5, 6, ..])) {
            let archive = zip::ZipArchive::new(input).map_err(damaged)?;
            if archive.index_for_name("[Content_Types].xml").is_some() {
                xlsx::read(archive, length, part.or(self.sheet.as_deref()), &self.options)
            } else {
                npz::read(archive, length, part, self.options.budget).map(Table::new)
            }
        } else {
            self.text(input, &head, Some(length), part)
        }
    }

    fn text(
        &self,
        input: &mut dyn Read,
        head: &[u8],
        length: Option<u64>,
        part: Option<&str>,
    ) -> Result<Table> {
        if let Some((_, advice)) = REFUSED.iter().find(|(magic, _)| head.starts_with(magic)) {
            bail!(Unsupported, "{advice}");
        }
        let mut input = text::decode(input, head)?;
        refuse_part(part)?;
        let mut start = Vec::new();
        input.by_ref().take(text::SNIFFED).read_to_end(&mut start).map_err(unreadable)?;
        let input = start.chain(input);
        match market::find_banner(&start) {
            Some(0) => return market::read(input, length, self.options.budget).map(Table::new),
            Some(_) => bail!(Format, "%%MatrixMarket must start the file: remove what precedes it"),
            None => {}
        }
        let (mut rows, note) = text::rows(input, &start, &self.options)?;
        let mut table = grid::read(&mut rows, &self.options)?;
        table.notes.extend(note);
        Ok(table)
    }
}

/// Enough of a file's start to tell its format.
fn head(input: &mut impl Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    input.take(matlab::HEADER as u64).read_to_end(&mut head).map_err(unreadable)?;
    Ok(head)
}

/// A file's head and length, leaving it at its start.
fn survey(mut input: &mut dyn Source) -> Result<(Vec<u8>, u64)> {
    let head = head(&mut input)?;
    let length = input.seek(io::SeekFrom::End(0)).map_err(unreadable)?;
    input.rewind().map_err(unreadable)?;
    Ok((head, length))
}

fn refuse_part(part: Option<&str>) -> Result<()> {
    match part {
        Some(part) => {
            bail!(InvalidArgument, "it holds one table, so {} names nothing in it", quoted(part))
        }
        None => Ok(()),
    }
}

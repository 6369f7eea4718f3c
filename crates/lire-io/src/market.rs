//! The Matrix Market exchange format.
//!
//! The crates that read it take their sizes from the header unchecked, or leave out the dense form or
//! some of the symmetries.

use std::io::Read;

use lire_core::{Complex64, Error, ErrorKind, Result, bail};

use crate::array::{Array, Layout, Values};
use crate::binary::check_promise;
use crate::budget::Budget;
use crate::escape::quoted;
use crate::grid::parse_plain;
use crate::sparse;
use crate::text::Lines;

const BANNER: &str = "matrixmarket";

/// Whether a text starts with the banner, however spelt. Unnoticed, the entries would pass for a table.
///
/// # Errors
/// If one follows near the start.
pub(crate) fn has_banner(start: &[u8]) -> Result<bool> {
    const SEARCHED: usize = 4096;
    const MOST_TYPOS: usize = 3;
    let is_banner = |line: &str| {
        let letters: String =
            line.chars().filter(char::is_ascii_alphabetic).take(BANNER.len()).collect();
        let is_near = strsim::osa_distance(&letters, BANNER) <= MOST_TYPOS;
        let words: Vec<&str> = line.split_whitespace().collect();
        let has_format =
            words.windows(2).any(|pair| matches!(pair, ["matrix", "coordinate" | "array"]));
        let is_marked = line.starts_with('%');
        line.contains("%%matrixmarket")
            || is_marked && (is_near || has_format)
            || is_near && has_format
    };
    let text = String::from_utf8_lossy(&start[..start.len().min(SEARCHED)]).to_lowercase();
    let mut lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    match lines.position(is_banner) {
        Some(1..) => bail!(Format, "%%MatrixMarket must start the file: remove what precedes it"),
        found => Ok(found.is_some()),
    }
}

/// How the entries on one side of the diagonal follow from those on the other.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

struct Market<R> {
    lines: Lines<R>,
    line: Vec<u8>,
    /// The numbers in a value: none for a pattern, two if complex.
    parts: usize,
    symmetry: Symmetry,
    budget: Budget,
}

/// Reads a file whose `length` in bytes may be known.
pub(crate) fn read(input: impl Read, length: Option<u64>, budget: Budget) -> Result<Array> {
    let (mut lines, mut line) = (Lines::new(input, budget), Vec::new());
    while line.trim_ascii().is_empty() && lines.append_to(&mut line)? {}
    let banner = String::from_utf8_lossy(&line).to_lowercase();
    let unknown = || {
        let (found, right) =
            (quoted(banner.trim()), "%%MatrixMarket matrix coordinate real general");
        Error::new(
            ErrorKind::Format,
            format!("unknown banner {found}: it should be such as {right}"),
        )
    };
    let [BANNER, "matrix", format @ ("coordinate" | "array"), field, symmetry] =
        banner.trim().trim_start_matches('%').split_whitespace().take(6).collect::<Vec<_>>()[..]
    else {
        return Err(unknown());
    };
    let parts = match field {
        "pattern" if format == "coordinate" => 0,
        "real" | "double" | "integer" | "unsigned-integer" => 1,
        "complex" => 2,
        _ => return Err(unknown()),
    };
    let symmetry = match symmetry {
        "general" => Symmetry::General,
        "symmetric" => Symmetry::Symmetric,
        "skew-symmetric" => Symmetry::Skew,
        "hermitian" => Symmetry::Hermitian,
        _ => return Err(unknown()),
    };
    let mut market = Market { lines, line, parts, symmetry, budget };
    let length = length.unwrap_or(u64::MAX);
    let array = if format == "array" { market.dense(length) } else { market.sparse(length) };
    let complete = array.and_then(|array| match market.advance()? {
        true => bail!(Format, "there are more entries than the header declares"),
        false => Ok(array),
    });
    complete.map_err(|error| error.at(format_args!("line {}", market.lines.number())))
}

impl<R: Read> Market<R> {
    /// Moves to the next line that is neither blank nor a comment.
    fn advance(&mut self) -> Result<bool> {
        loop {
            self.line.clear();
            if !self.lines.append_to(&mut self.line)? {
                return Ok(false);
            }
            if self.line.trim_ascii().first().is_some_and(|&first| first != b'%') {
                return Ok(true);
            }
        }
    }

    /// The next line, as `N` whole numbers and a value of `parts` numbers.
    fn entry<const N: usize>(&mut self, parts: usize) -> Result<([usize; N], Complex64)> {
        if !self.advance()? {
            bail!(Format, "the file ends before all the entries that its header promises");
        }
        let parse = || {
            let mut words =
                self.line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            let (mut indices, mut value) = ([0; N], [1.0, 0.0]);
            for index in &mut indices {
                *index = str::from_utf8(words.next()?).ok()?.parse().ok()?;
            }
            for part in &mut value[..parts] {
                *part = parse_plain(words.next()?)?;
            }
            words.next().is_none().then_some((indices, Complex64::new(value[0], value[1])))
        };
        parse().ok_or_else(|| {
            let found = quoted(&String::from_utf8_lossy(&self.line));
            let message = format!("expected {N} whole and {parts} real numbers, but found {found}");
            Error::new(ErrorKind::Format, message)
        })
    }

    fn check_square(&self, rows: usize, cols: usize) -> Result<()> {
        if self.symmetry != Symmetry::General && rows != cols {
            bail!(Format, "a {rows} × {cols} matrix cannot be symmetric");
        }
        Ok(())
    }

    fn mirror(&self, value: Complex64) -> Option<Complex64> {
        match self.symmetry {
            Symmetry::General => None,
            Symmetry::Symmetric => Some(value),
            Symmetry::Skew => Some(-value),
            Symmetry::Hermitian => Some(value.conj()),
        }
    }

    fn no_values(&self, room: usize) -> Result<Values> {
        if self.parts == 2 {
            self.budget.vec(room).map(Values::C64)
        } else {
            self.budget.vec(room).map(Values::F64)
        }
    }

    fn dense(&mut self, length: u64) -> Result<Array> {
        let ([rows, cols], _) = self.entry(0)?;
        self.check_square(rows, cols)?;
        // Even a triangle takes a byte for each entry of the whole.
        check_promise(rows, cols, length)?;
        let mut values = self.no_values(rows.saturating_mul(cols))?;
        for at in 0..rows * cols {
            let (row, col) = (at % rows, at / rows);
            let value = if row == col && self.symmetry == Symmetry::Skew {
                0.0.into()
            } else if row < col && self.symmetry != Symmetry::General {
                self.mirror(values.get(row * rows + col)).unwrap_or_default()
            } else {
                self.entry::<0>(self.parts)?.1
            };
            push(&mut values, value);
        }
        Ok(Array { rows, cols, layout: Layout::ColMajor, values })
    }

    fn sparse(&mut self, length: u64) -> Result<Array> {
        let ([rows, cols, count], _) = self.entry(0)?;
        self.check_square(rows, cols)?;
        check_promise(count, "1 1\n".len(), length)?;
        let room = count.saturating_mul(if self.symmetry == Symmetry::General { 1 } else { 2 });
        sparse::admit(rows, cols, room, self.budget)?;
        let (mut row_of, mut col_of) = (self.budget.vec(room)?, self.budget.vec(room)?);
        let mut values = self.no_values(room)?;
        let mut listed_below = None;
        for _ in 0..count {
            let ([row, col], value) = self.entry(self.parts)?;
            if !(1..=rows).contains(&row) || !(1..=cols).contains(&col) {
                bail!(
                    Format,
                    "({row}, {col}) is outside the {rows} × {cols} matrix; indices start at 1"
                );
            }
            let mirrored = self.mirror(value).filter(|_| row != col);
            if mirrored.is_some() && *listed_below.get_or_insert(row > col) != (row > col) {
                bail!(
                    Format,
                    "a symmetric file lists one triangle, and this lists both: declare it general"
                );
            }
            for (row, col, value) in [(row, col, Some(value)), (col, row, mirrored)] {
                if let Some(value) = value {
                    row_of.push(row - 1);
                    col_of.push(col - 1);
                    push(&mut values, value);
                }
            }
        }
        sparse::assemble((rows, cols), &row_of, &col_of, &values)
    }
}

fn push(values: &mut Values, value: Complex64) {
    match values {
        Values::F64(vector) => vector.push(value.re),
        Values::C64(vector) => vector.push(value),
        Values::F32(_) | Values::C32(_) => unreachable!("text is read in double precision"),
    }
}

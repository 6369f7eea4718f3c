//! A named column, which may mix numbers with text.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use lire_core::{Result, bail};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::cell::{Cell, Key, Level};
use crate::text::{fold, quoted, trim};

/// The codes of cells that are not text. Those of text follow.
const NUMBER: u32 = 0;
const BOOL: u32 = 1;
const FIRST_TEXT: u32 = 2;
/// About what a distinct text takes beside its bytes, in the list and in the map.
const TEXT_OVERHEAD: u64 = 80;
/// In a text this short the case may mean something, as in the genotypes `Aa` and `AA`.
const LONGEST_CODE: usize = 2;

/// A named column of a [`DataFrame`](crate::DataFrame). Its [`kind`](Self::kind) follows from its
/// cells, and not from how they were stored.
///
/// ```
/// use lire_table::{Cell, Column, Kind};
///
/// let ward = Column::from_cells("ward", ["1", "2.0", "NA", "2"].map(Cell::Text));
/// assert_eq!((ward.cell(1), ward.cell(2)), (Cell::Number(2.0), Cell::Missing));
/// assert_eq!((ward.kind(), ward.categorical().kind()), (Kind::Numbers, Kind::Text));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Column {
    pub(crate) name: String,
    /// NaN where a cell is missing or text.
    numbers: Vec<f64>,
    /// Only as long as the last cell that is not a plain number needs.
    codes: Vec<u32>,
    texts: Vec<Arc<str>>,
    code_of: HashMap<Arc<str>, u32>,
    text_bytes: u64,
    pub(crate) declared: bool,
    pub(crate) unreadable: Option<String>,
}

impl Column {
    /// A column with no cells yet. One with an empty name is called by its index.
    pub fn new(name: impl AsRef<str>) -> Self {
        Self { name: trim(name.as_ref()).to_owned(), ..Self::default() }
    }

    /// Numbers, with NaN for those that are missing.
    pub fn numbers(name: impl AsRef<str>, numbers: Vec<f64>) -> Self {
        Self { numbers, ..Self::new(name) }
    }

    /// Any cells, each taken as [`push`](Self::push) takes it.
    pub fn from_cells<'a>(
        name: impl AsRef<str>,
        cells: impl IntoIterator<Item = Cell<'a>>,
    ) -> Self {
        let mut column = Self::new(name);
        cells.into_iter().for_each(|cell| column.push(cell));
        column
    }

    /// Cells by their index among `levels`, with `None` for those that are missing.
    ///
    /// # Errors
    /// If an index is out of range.
    pub fn from_codes(
        name: impl AsRef<str>,
        levels: &[Cell<'_>],
        codes: impl IntoIterator<Item = Option<usize>>,
    ) -> Result<Self> {
        let levels: Vec<Cell<'_>> = levels.iter().map(|level| level.canonical()).collect();
        let mut column = Self::new(name);
        for code in codes {
            let Some(&cell) = code.map_or(Some(&Cell::Missing), |code| levels.get(code)) else {
                let (name, count) = (quoted(&column.name), levels.len());
                bail!(Format, "column {name} has a code beyond its {count} levels")
            };
            column.push_canonical(cell);
        }
        Ok(column)
    }

    /// Stands for a column that is neither numbers nor text, and is an error only if it is used.
    /// `holds` says what it holds instead, such as `"lists"`.
    pub fn unreadable(name: impl AsRef<str>, rows: usize, holds: impl Into<String>) -> Self {
        Self { unreadable: Some(holds.into()), ..Self::numbers(name, vec![f64::NAN; rows]) }
    }

    /// Declares that its values are levels, even if they look like numbers.
    #[must_use]
    pub fn categorical(self) -> Self {
        Self { declared: true, ..self }
    }

    /// Adds a cell. Text is trimmed, and becomes a number, a boolean or a missing value if it spells
    /// one.
    #[inline]
    pub fn push(&mut self, cell: Cell<'_>) {
        self.push_canonical(cell.canonical());
    }

    #[inline]
    fn push_canonical(&mut self, cell: Cell<'_>) {
        let (number, code) = match cell {
            Cell::Missing => (f64::NAN, NUMBER),
            Cell::Number(number) => (number, NUMBER),
            Cell::Bool(truth) => (truth.into(), BOOL),
            Cell::Text(text) => (f64::NAN, self.intern(text)),
        };
        if code != NUMBER {
            self.codes.resize(self.numbers.len(), NUMBER);
            self.codes.push(code);
        }
        self.numbers.push(number);
    }

    fn intern(&mut self, text: &str) -> u32 {
        if let Some(&code) = self.code_of.get(text) {
            return code;
        }
        // An accent may be a character of its own, as in files from macOS.
        if !is_nfc(text) {
            return self.intern(&text.nfc().collect::<String>());
        }
        let (text, code) = (Arc::<str>::from(text), FIRST_TEXT + self.texts.len() as u32);
        self.text_bytes += text.len() as u64 + TEXT_OVERHEAD;
        self.texts.push(Arc::clone(&text));
        self.code_of.insert(text, code);
        code
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    /// Whether it has no cells.
    pub fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    /// Whether it was declared [`categorical`](Self::categorical).
    pub fn is_categorical(&self) -> bool {
        self.declared
    }

    /// About the bytes that it takes.
    pub fn memory(&self) -> u64 {
        (8 * self.numbers.capacity() + 4 * self.codes.capacity()) as u64 + self.text_bytes
    }

    /// The cell in a row.
    ///
    /// # Panics
    /// If the row is out of range.
    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        let number = self.numbers[row];
        match self.codes.get(row).copied().unwrap_or(NUMBER) {
            NUMBER if number.is_nan() => Cell::Missing,
            NUMBER => Cell::Number(number),
            BOOL => Cell::Bool(number == 1.0),
            code => Cell::Text(&self.texts[(code - FIRST_TEXT) as usize]),
        }
    }

    /// Every cell, from the first row.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell<'_>> + Clone {
        (0..self.len()).map(|row| self.cell(row))
    }

    /// Two of its texts that differ only in their case, their spacing or a full stop.
    pub(crate) fn look_alikes(&self) -> Option<[&str; 2]> {
        let mut seen = HashMap::new();
        let words = self.texts.iter().filter(|text| text.chars().count() > LONGEST_CODE);
        words
            .map(|text| &**text)
            .find_map(|text| Some([seen.insert(fold(text.trim_end_matches('.')), text)?, text]))
    }

    /// The distinct levels of some rows, and each of those rows' index among them. Numbers come first
    /// and by value, then text by code point: this is the order of a model's classes.
    pub fn levels(&self, rows: &[usize]) -> (Vec<Level>, Vec<Option<usize>>) {
        let mut found: BTreeMap<Key<'_>, (Cell<'_>, usize)> = BTreeMap::new();
        for cell in rows.iter().map(|&row| self.cell(row)) {
            if let Some(key) = cell.key() {
                found.entry(key).or_insert((cell, 0));
            }
        }
        found.values_mut().enumerate().for_each(|(index, entry)| entry.1 = index);
        let codes = rows.iter().map(|&row| Some(found[&self.cell(row).key()?].1)).collect();
        (found.values().filter_map(|entry| entry.0.level()).collect(), codes)
    }
}

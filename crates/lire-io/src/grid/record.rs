//! One row of a text table or a sheet, before its fields mean anything.

use std::borrow::Cow;

use lire_core::Result;
use lire_table::text::is_missing;

use super::number;
use crate::options::Decimal;

/// A source of records.
pub(crate) trait Rows {
    /// Fills in the next record, or returns false after the last.
    fn next(&mut self, record: &mut Record) -> Result<bool>;

    /// Whether a record ends at its last filled field, as in a sheet.
    fn omits_empty_fields(&self) -> bool {
        false
    }

    /// What the format declares about its columns. Every record is then a row of data.
    fn declared(&self) -> Option<&[Declared]> {
        None
    }

    /// Allows every column but these to come empty. It is called before the first record, if at all.
    fn select(&mut self, _columns: &[usize]) {}

    /// What the user should know about how the records were read. It is called after the last.
    fn notes(&mut self) -> Vec<String>;
}

/// A column of a format that has a schema.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declared {
    pub name: String,
    /// It was the index of a pandas frame.
    pub index: bool,
    pub categorical: bool,
    pub single_precision: bool,
    /// What it holds, if that is neither numbers nor text.
    pub unreadable: Option<&'static str>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Field {
    /// A range of the record's bytes.
    Text(usize, usize),
    /// A number that a sheet stores as one.
    Number(f64),
    Bool(bool),
    /// A formula that was saved without its value.
    Unsaved,
}

/// What a field holds, under either decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Empty,
    Missing,
    Number,
    Text,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    pub bytes: Vec<u8>,
    pub fields: Vec<Field>,
    /// Its line in the file or row in the sheet, from 1.
    pub line: usize,
    pub comment: bool,
    /// Whether any field was in quotes.
    pub quoted: bool,
}

impl Record {
    /// Reading holds several records and copies of their text: the budget is charged this many
    /// bytes for each byte of one.
    pub const OVERHEAD: usize = 32;

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.fields.clear();
        (self.comment, self.quoted) = (false, false);
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// Adds empty fields until there are `len`.
    pub fn pad(&mut self, len: usize) {
        self.fields.resize(len.max(self.len()), Field::Text(0, 0));
    }

    pub fn push_number(&mut self, number: f64) {
        self.fields.push(Field::Number(number));
    }

    /// The value of a field that is not stored as text.
    #[inline]
    pub fn stored(&self, col: usize) -> Option<f64> {
        match *self.fields.get(col)? {
            Field::Number(number) => Some(number),
            Field::Bool(truth) => Some(truth.into()),
            Field::Text(..) | Field::Unsaved => None,
        }
    }

    /// The name of the cell, such as `D7`, if it is a formula without a value.
    pub fn unsaved(&self, col: usize) -> Option<String> {
        matches!(self.fields.get(col), Some(Field::Unsaved)).then(|| {
            let places = std::iter::successors(Some(col), |&rest| (rest / 26).checked_sub(1));
            let letters: Vec<char> = places.map(|n| char::from(b'A' + (n % 26) as u8)).collect();
            format!("{}{}", String::from_iter(letters.iter().rev()), self.line)
        })
    }

    pub fn push_text(&mut self, text: &str) {
        self.fields.push(Field::Text(self.bytes.len(), self.bytes.len() + text.len()));
        self.bytes.extend_from_slice(text.as_bytes());
    }

    /// The bytes of a field: none for a stored number, or past the end.
    #[inline]
    pub fn raw(&self, col: usize) -> &[u8] {
        match self.fields.get(col) {
            Some(&Field::Text(start, end)) => self.bytes[start..end].trim_ascii(),
            _ => &[],
        }
    }

    pub fn text(&self, col: usize) -> Cow<'_, str> {
        match self.stored(col) {
            Some(number) => number.to_string().into(),
            None => number::decode(self.raw(col)),
        }
    }

    pub fn is_empty_at(&self, col: usize) -> bool {
        match (self.fields.get(col), self.raw(col).first()) {
            (Some(Field::Number(_) | Field::Bool(_) | Field::Unsaved), _) => false,
            (_, None) => true,
            (_, Some(first)) => !first.is_ascii_graphic() && self.text(col).is_empty(),
        }
    }

    /// A field's real part, trying a decimal point first.
    pub fn number(&self, col: usize) -> Option<f64> {
        if let Some(number) = self.stored(col) {
            return Some(number);
        }
        number::parse_fast(self.raw(col), Some(Decimal::Point)).or_else(|| {
            let text = self.text(col);
            let parsed = number::parse(&text, Decimal::Point);
            Some(parsed.or_else(|| number::parse(&text, Decimal::Comma))?.re)
        })
    }

    pub fn class(&self, col: usize) -> Class {
        if self.is_empty_at(col) {
            return Class::Empty;
        }
        match self.number(col) {
            Some(number) if number.is_nan() => Class::Missing,
            Some(_) => Class::Number,
            None if is_missing(&self.text(col)) => Class::Missing,
            None => Class::Text,
        }
    }

    pub fn count(&self, class: Class) -> usize {
        (0..self.len()).filter(|&col| self.class(col) == class).count()
    }

    pub fn filled(&self) -> usize {
        (0..self.len()).filter(|&col| !self.is_empty_at(col)).count()
    }

    /// The number of fields up to the last that is filled.
    pub fn extent(&self) -> usize {
        (0..self.len()).rfind(|&col| !self.is_empty_at(col)).map_or(0, |col| col + 1)
    }

    /// Whether it holds nothing. A lone `""` is how pandas writes a missing value in one column.
    pub fn is_blank(&self) -> bool {
        self.extent() == 0 && !(self.quoted && self.len() == 1)
    }

    /// Its filled fields, for a message.
    pub fn excerpt(&self) -> String {
        let filled = (0..self.len()).filter(|&col| !self.is_empty_at(col)).take(6);
        crate::escape::quoted(&filled.map(|col| self.text(col)).collect::<Vec<_>>().join(" "))
    }
}

/// Why a cell such as `D7` cannot be read.
pub(crate) fn unsaved_formula(cell: &str) -> String {
    format!("the formula in {cell} has no saved value: open the file in a spreadsheet and save it")
}

pub(super) fn median(counts: impl Iterator<Item = usize>) -> usize {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    counts.get(counts.len() / 2).copied().unwrap_or(0)
}

/// Which of text and numbers a column has more of: `Empty` if it has neither.
pub(crate) fn prevailing<'a>(records: impl IntoIterator<Item = &'a Record>, col: usize) -> Class {
    let (mut numbers, mut texts) = (0, 0);
    for record in records {
        match record.class(col) {
            Class::Number => numbers += 1,
            Class::Text => texts += 1,
            Class::Empty | Class::Missing => {}
        }
    }
    match (numbers, texts) {
        (0, 0) => Class::Empty,
        _ if texts > numbers => Class::Text,
        _ => Class::Number,
    }
}

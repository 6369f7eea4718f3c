//! One row of a text table or a sheet, before its fields mean anything.

use std::borrow::Cow;

use lire_core::Result;

use super::number;
use crate::options::Decimal;

/// A source of records.
pub(crate) trait Rows {
    /// Fills in the next record, or returns false after the last.
    fn next(&mut self, record: &mut Record) -> Result<bool>;

    /// Whether a record ends at its last filled field, as in a sheet.
    fn omits_empty_fields(&self) -> bool;
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Field {
    /// A range of the record's bytes.
    Text(usize, usize),
    /// A number that a sheet stores as one.
    Number(f64),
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
        match self.fields.get(col) {
            Some(Field::Number(number)) => number.to_string().into(),
            _ => number::decode(self.raw(col)),
        }
    }

    pub fn is_empty_at(&self, col: usize) -> bool {
        match (self.fields.get(col), self.raw(col).first()) {
            (Some(Field::Number(_)), _) => false,
            (_, None) => true,
            (_, Some(first)) => !first.is_ascii_graphic() && self.text(col).is_empty(),
        }
    }

    /// A field's real part, trying a decimal point first.
    pub fn number(&self, col: usize) -> Option<f64> {
        if let Some(&Field::Number(number)) = self.fields.get(col) {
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
            None if number::is_missing(&self.text(col)) => Class::Missing,
            None => Class::Text,
        }
    }

    pub fn count(&self, class: Class) -> usize {
        (0..self.len()).filter(|&col| self.class(col) == class).count()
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

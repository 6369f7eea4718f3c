//! What the caller has said about a file, as each format's reader sees it.

use std::ops::RangeInclusive;

use crate::budget::Budget;
use crate::memory::available_memory;

/// What separates the fields of a text table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Separator {
    /// `,`
    Comma,
    /// `;`
    Semicolon,
    /// One tab.
    Tab,
    /// `|`
    Bar,
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    /// In order of preference: a comma may as well be inside numbers or names.
    pub(crate) const MARKS: [Self; 4] = [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma];

    pub(crate) fn byte(self) -> Option<u8> {
        match self {
            Self::Comma => Some(b','),
            Self::Semicolon => Some(b';'),
            Self::Tab => Some(b'\t'),
            Self::Bar => Some(b'|'),
            Self::Spaces => None,
        }
    }
}

/// The mark that starts a number's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What a file is read into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// An array, in which text is a fault.
    Numbers,
    /// Columns of numbers or text.
    Frame,
    /// Some of those columns, a few rows at a time.
    Chunks,
}

/// Whatever is `None` is worked out from the file.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub header: Option<bool>,
    pub row_labels: Option<bool>,
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    pub dropped: Vec<RangeInclusive<usize>>,
    pub expected_rows: Option<usize>,
    pub budget: Budget,
    pub transpose: bool,
    pub sheet: Option<String>,
    pub purpose: Purpose,
}

impl Options {
    pub fn new() -> Self {
        Self {
            header: None,
            row_labels: None,
            separator: None,
            decimal: None,
            dropped: Vec::new(),
            expected_rows: None,
            budget: Budget(available_memory()),
            transpose: false,
            sheet: None,
            purpose: Purpose::Numbers,
        }
    }

    pub fn keeps_text(&self) -> bool {
        self.purpose != Purpose::Numbers
    }

    pub fn drops(&self, line: usize) -> bool {
        self.dropped.iter().any(|lines| lines.contains(&line))
    }

    /// Whether the file's rows are observations, among which a row of totals has no place.
    pub fn rows_are_observations(&self) -> bool {
        !self.transpose
    }
}

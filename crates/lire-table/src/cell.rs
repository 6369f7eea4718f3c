//! One value of a table, borrowed or owned.

use std::cmp::Ordering;
use std::fmt;

use crate::text::{is_always_missing, is_missing, trim};

/// One value of a [`Column`](crate::Column).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// No value.
    Missing,
    /// A number. NaN is no value.
    Number(f64),
    /// True or false, which count as 1 and 0.
    Bool(bool),
    /// Anything else.
    Text(&'a str),
}

impl<'a> Cell<'a> {
    /// The one form of a value, however it was spelt.
    pub(crate) fn canonical(self) -> Self {
        match self {
            Self::Number(number) if number.is_nan() => Self::Missing,
            Self::Text(text) => match trim(text) {
                text if is_always_missing(text) => Self::Missing,
                text if text.eq_ignore_ascii_case("true") => Self::Bool(true),
                text if text.eq_ignore_ascii_case("false") => Self::Bool(false),
                text => text.parse().map_or(Self::Text(text), |x| Self::Number(x).canonical()),
            },
            cell => cell,
        }
    }

    /// Its value in a column of numbers: NaN if it is missing, and `None` if it is text.
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Missing => Some(f64::NAN),
            Self::Number(number) => Some(number),
            Self::Bool(truth) => Some(truth.into()),
            Self::Text(text) => is_missing(text).then_some(f64::NAN),
        }
    }

    /// What tells it apart from the other levels of its column.
    pub(crate) fn key(self) -> Option<Key<'a>> {
        match self {
            Self::Missing => None,
            Self::Text(text) => Some(Key::Text(text)),
            Self::Bool(truth) => Some(Key::Number(truth.into())),
            // JSON has no infinity.
            Self::Number(f64::INFINITY) => Some(Key::Text("inf")),
            Self::Number(f64::NEG_INFINITY) => Some(Key::Text("-inf")),
            // The sum turns −0 into 0.
            Self::Number(number) => Some(Key::Number(number + 0.0)),
        }
    }

    /// Its value in a column of text, unless it is missing.
    pub fn level(self) -> Option<Level> {
        Some(match (self, self.key()?) {
            (Self::Bool(truth), _) => Level::Bool(truth),
            (_, Key::Number(number)) => Level::Number(number),
            (_, Key::Text(text)) => Level::Text(text.to_owned()),
        })
    }
}

/// The identity of a level. Numbers sort first and by value, then text by code point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Key<'a> {
    Number(f64),
    Text(&'a str),
}

impl Ord for Key<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => a.total_cmp(b),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Number(_), Self::Text(_)) => Ordering::Less,
            (Self::Text(_), Self::Number(_)) => Ordering::Greater,
        }
    }
}

impl PartialOrd for Key<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Key<'_> {}

/// A level of a text column, or a class. `1`, `1.0` and `TRUE` in a table are one level.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(untagged, expecting = "expected text, a number or a boolean"))]
#[non_exhaustive]
pub enum Level {
    /// True or false.
    Bool(bool),
    /// A code, such as the number of a site.
    Number(#[cfg_attr(feature = "serde", serde(serialize_with = "whole_if_possible"))] f64),
    /// A word.
    Text(String),
}

impl Level {
    /// The level as a table holds it.
    pub fn cell(&self) -> Cell<'_> {
        match self {
            Self::Bool(truth) => Cell::Bool(*truth),
            Self::Number(number) => Cell::Number(*number),
            Self::Text(text) => Cell::Text(text),
        }
    }

    /// Whether a table would count the two as one level.
    pub fn is_same(&self, other: &Self) -> bool {
        self.cell().key() == other.cell().key()
    }

    /// Whether no two of `levels` are the same.
    pub fn are_distinct(levels: &[Self]) -> bool {
        let keys = levels.iter().map(|level| level.cell().key());
        keys.collect::<std::collections::BTreeSet<_>>().len() == levels.len()
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(truth) => truth.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

#[cfg(feature = "serde")]
fn whole_if_possible<S: serde::Serializer>(number: &f64, out: S) -> Result<S::Ok, S::Error> {
    match *number as i64 {
        whole if whole as f64 == *number => out.serialize_i64(whole),
        _ => out.serialize_f64(*number),
    }
}

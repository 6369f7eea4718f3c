//! The one rule that says what a column holds.

use std::collections::BTreeMap;

use crate::cell::{Cell, Key};
use crate::column::Column;
use crate::text::{fold, is_missing};

/// Fewer rows than this can all differ, or count up, by chance.
const LEAST_IDENTIFIERS: usize = 5;
/// More amounts than this are measurements, and not the few doses of a trial.
const MOST_AMOUNTS_AS_LEVELS: usize = 20;
/// What people call a column that numbers the rows.
const INDEX_NAMES: [&str; 9] =
    ["index", "row", "sample", "no", "no.", "nr", "obs", "...1", "unnamed: 0"];

/// What a [`Column`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Numbers or booleans, some perhaps missing.
    Numbers,
    /// Levels, which become a group of dummies.
    Text,
    /// Numbers with text among them, or amounts with their units. This is an error.
    Stray {
        /// The first row with text.
        row: usize,
    },
    /// Text of which most values occur once, or distinct whole numbers under a name such as `id`.
    Identifiers,
    /// Text that most rows lack.
    Remarks,
    /// Dates or times.
    Dates,
    /// No value at all.
    Empty,
    /// One value throughout.
    Constant,
    /// See [`Column::unreadable`].
    Unreadable,
}

impl Column {
    /// What it holds.
    pub fn kind(&self) -> Kind {
        self.kind_if(self.declared)
    }

    /// What it holds, if it is or is not declared categorical.
    pub(crate) fn kind_if(&self, declared: bool) -> Kind {
        if self.unreadable.is_some() {
            return Kind::Unreadable;
        }
        match self.first_text() {
            None if !declared => self.kind_of_numbers(),
            first_text => self.kind_of_text(declared, first_text.unwrap_or(0)),
        }
    }

    /// The first row whose cell is neither a number nor a mark for a missing one.
    pub fn first_text(&self) -> Option<usize> {
        self.cells().position(|cell| cell.number().is_none())
    }

    fn kind_of_numbers(&self) -> Kind {
        let mut present = self.cells().filter_map(Cell::number).filter(|number| !number.is_nan());
        match present.next() {
            None => Kind::Empty,
            Some(first) if first.is_finite() && present.all(|x| x == first) => Kind::Constant,
            Some(_) if self.numbers_the_rows() => Kind::Identifiers,
            Some(_) => Kind::Numbers,
        }
    }

    fn numbers_the_rows(&self) -> bool {
        let name = fold(&self.name);
        let is_id = name.rsplit(|c: char| !c.is_alphanumeric()).next() == Some("id");
        // `PassengerId` ends as `lipid` does, so such a name also needs numbers without a gap.
        let may_count = name.ends_with("id") || INDEX_NAMES.contains(&name.as_str());
        if !may_count || self.len() < LEAST_IDENTIFIERS {
            return false;
        }
        let mut numbers: Vec<f64> = self.cells().filter_map(Cell::number).collect();
        numbers.sort_by(f64::total_cmp);
        let steps = || numbers.windows(2).map(|pair| pair[1] - pair[0]);
        numbers.iter().all(|number| number.fract() == 0.0)
            && steps().all(|step| step == 1.0 || is_id && step > 0.0)
    }

    fn kind_of_text(&self, declared: bool, first_text: usize) -> Kind {
        let mut counts: BTreeMap<Key<'_>, usize> = BTreeMap::new();
        self.cells().filter_map(Cell::key).for_each(|key| *counts.entry(key).or_default() += 1);
        let present: usize = counts.values().sum();
        let singles = counts.values().filter(|&&count| count == 1).count();
        let mostly = |count: usize| 2 * count > present;
        let texts = |test: fn(&str) -> bool| -> usize {
            let passes = |key: &Key<'_>| matches!(key, Key::Text(text) if test(text));
            counts.iter().filter(|entry| passes(entry.0)).map(|entry| entry.1).sum()
        };
        let numbers = self.cells().filter(|cell| matches!(cell, Cell::Number(_))).count();
        let distinct_numbers = counts.keys().filter(|key| matches!(key, Key::Number(_))).count();
        // Measurements that are mostly below a limit of detection have few numbers, but distinct ones.
        let is_numeric = numbers >= texts(|text| !is_missing(text))
            || distinct_numbers > (counts.len() / 2).max(LEAST_IDENTIFIERS);
        let are_amounts = mostly(numbers + texts(is_amount))
            && (counts.len() > MOST_AMOUNTS_AS_LEVELS || mostly(singles));
        match counts.len() {
            0 => Kind::Empty,
            1 if declared => Kind::Constant,
            _ if declared && singles == present && present >= LEAST_IDENTIFIERS => {
                Kind::Identifiers
            }
            _ if declared => Kind::Text,
            _ if mostly(texts(is_date)) => Kind::Dates,
            _ if is_numeric || are_amounts => Kind::Stray { row: first_text },
            _ if 2 * present < self.len() => Kind::Remarks,
            1 => Kind::Constant,
            _ if mostly(singles) => Kind::Identifiers,
            _ => Kind::Text,
        }
    }
}

/// Whether it is a number with a sign or a unit, such as `$5`, `<0.1`, `12%`, `1,5` or `2.5 kg`.
fn is_amount(text: &str) -> bool {
    let number = text.trim_start_matches(|c: char| !c.is_alphanumeric() && c != '#');
    let unit = number.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
    let digits = &number[..number.len() - unit.len()];
    // `12A` is a seat or a well, and `18-24` a range.
    let is_code = unit.contains(|c: char| c.is_ascii_digit())
        || unit.starts_with(|c: char| c.is_uppercase() || c == '_') && !digits.contains(['.', ',']);
    !digits.is_empty() && digits.matches('.').count() < 2 && !is_code
}

/// Whether it starts with a date such as `2024-03-01`, `1.3.2024` or `3/1/24`, or is a time of day.
fn is_date(text: &str) -> bool {
    let start = text.split([' ', 'T']).next().unwrap_or(text);
    let lengths = |mark: char| -> Option<Vec<usize>> {
        let digits = |part: &str| part.bytes().all(|b| b.is_ascii_digit()).then_some(part.len());
        start.split(mark).map(digits).collect()
    };
    let is_day = |mark: char| match lengths(mark).as_deref() {
        Some([4, 1..=2, 1..=2] | [1..=2, 1..=2, 4]) => true,
        Some([1..=2, 1..=2, 2]) => mark == '/',
        _ => false,
    };
    ['-', '/', '.'].into_iter().any(is_day)
        || matches!(lengths(':').as_deref(), Some([1..=2, 2, 2]))
}

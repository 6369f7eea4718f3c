//! Finds the header of a table with columns of text, where text alone does not mark one.
//!
//! A heading has text where its column has numbers, and words that do not recur below it.

use std::collections::HashSet;

use lire_core::{Result, bail};
use lire_table::text::fold;

use super::record::{Class, Record, median, prevailing};

/// Titles, groups, names and units take no more rows than this.
const MOST_HEADINGS: usize = 50;
/// In this many rows, a level that is seen once is unusual.
const LEAST_ROWS: usize = 10;

/// Positions among the records.
#[derive(Clone, Copy)]
pub(super) struct Start {
    /// The header, if it need not be chosen among the rows above the data.
    pub header: Option<usize>,
    pub data: usize,
}

/// Where the data starts, or `None` if the numbers must tell.
pub(super) fn start(
    records: &[&Record],
    sheet: bool,
    expected: &[&str],
    has_header: Option<bool>,
) -> Result<Option<Start>> {
    let named = row_with(records, expected).filter(|_| has_header != Some(false));
    let Some(profile) = Profile::new(records, named.map_or(0, |at| at + 1), sheet) else {
        return named.map_or(Ok(None), |at| no_rows(records[at]));
    };
    let top = &records[..records.len().min(MOST_HEADINGS)];
    let under = |header: usize| {
        let units = (header + 1..top.len()).take_while(|&at| profile.is_units(at)).count();
        match header + 1 + units {
            data if data < records.len() => Ok(Some(Start { header: Some(header), data })),
            _ => no_rows(records[header]),
        }
    };
    if let Some(header) = named {
        return under(header);
    }
    let Some(first) = top.iter().position(|record| profile.is_full(record)) else {
        return Ok(None);
    };
    let headless = Ok(Some(Start { header: None, data: first }));
    if profile.textual.is_empty() {
        return Ok(None);
    }
    if profile.numeric.is_empty() {
        let is_names = |&at: &usize| profile.is_full(top[at]) && has_distinct_fields(top[at]);
        let header = (first..top.len()).take(2).find(is_names).unwrap_or(first);
        let is_header = has_header.unwrap_or_else(|| !profile.recurs(header));
        return if is_header { under(header) } else { headless };
    }
    let has_values = |&at: &usize| profile.is_full(top[at]) && !profile.is_heading(at);
    let values = (first..top.len()).find(has_values).unwrap_or(top.len());
    match (first..values).rfind(|&at| profile.is_heading(at)) {
        Some(last) if last + 1 == records.len() => no_rows(records[first]),
        Some(last) => Ok(Some(Start { header: None, data: last + 1 })),
        None if has_header.unwrap_or_else(|| profile.names_levels(first)) => under(first),
        // Rows such as `Plots,40` may stand above a later heading.
        None => match (first..top.len()).find(|&at| profile.is_header(at)) {
            Some(header) if has_header != Some(false) => under(header),
            _ => headless,
        },
    }
}

fn no_rows<T>(header: &Record) -> Result<T> {
    bail!(Shape, "it has no rows below its header ({})", header.excerpt())
}

/// The first of the rows on top that hold most of the `expected` names.
fn row_with(records: &[&Record], expected: &[&str]) -> Option<usize> {
    // Columns without names are called by their indices, which a row of data may hold as well.
    let width = records.last()?.len();
    let is_name = |name: &&&str| !name.parse().is_ok_and(|index: usize| index < width);
    let expected: HashSet<String> =
        expected.iter().filter(is_name).map(|name| fold(name)).collect();
    if expected.is_empty() {
        return None;
    }
    let score = |record: &Record| {
        let fields: HashSet<String> =
            (0..record.len()).map(|col| fold(&record.text(col))).collect();
        fields.intersection(&expected).count()
    };
    // A title that happens to be a column's name has nothing beside it.
    let is_title = |record: &Record| record.filled() == 1 && record.len() < width;
    let top = records.iter().take(MOST_HEADINGS).enumerate().filter(|(_, row)| !is_title(row));
    let (best, at) = top.map(|(at, row)| (score(row), std::cmp::Reverse(at))).max()?;
    (2 * best > expected.len()).then_some(at.0)
}

fn has_distinct_fields(record: &Record) -> bool {
    let filled = (0..record.len()).filter(|&col| !record.is_empty_at(col));
    filled.map(|col| record.text(col)).collect::<HashSet<_>>().len() == record.filled()
}

/// What a row of data looks like.
struct Profile<'a> {
    records: &'a [&'a Record],
    sheet: bool,
    width: usize,
    filled: usize,
    numeric: Vec<usize>,
    textual: Vec<usize>,
}

impl<'a> Profile<'a> {
    /// From the later half of the records after `skipped`, as titles come first.
    fn new(records: &'a [&'a Record], skipped: usize, sheet: bool) -> Option<Self> {
        let body = &records[(skipped + records.len()) / 2..];
        let width = median(body.iter().map(|record| record.len()));
        let classes: Vec<Class> =
            (0..width).map(|col| prevailing(body.iter().copied(), col)).collect();
        let holding = |class: Class| (0..width).filter(|&col| classes[col] == class).collect();
        (skipped < records.len()).then(|| Self {
            records,
            sheet,
            width,
            filled: median(body.iter().map(|record| record.filled())),
            numeric: holding(Class::Number),
            textual: holding(Class::Text),
        })
    }

    /// A heading's field above a column. R writes none above the row names.
    fn field(&self, record: &Record, col: usize) -> Option<usize> {
        col.checked_sub(usize::from(!self.sheet && record.len() + 1 == self.width))
    }

    /// Whether it spans the table, unlike a title.
    fn is_full(&self, record: &Record) -> bool {
        let lacks_corner = record.len() + 1 == self.width && (record.len() > 1 || record.quoted);
        let corner = usize::from(record.is_empty_at(0) || !self.sheet && lacks_corner);
        (self.sheet || lacks_corner || record.len() >= self.width || record.len() >= self.filled)
            && 2 * record.filled() + corner > self.filled
    }

    /// How many columns of numbers have a field of this class in the row.
    fn over_numbers(&self, at: usize, class: Class) -> usize {
        let record = self.records[at];
        let fields = self.numeric.iter().filter_map(|&col| self.field(record, col));
        fields.filter(|&field| record.class(field) == class).count()
    }

    /// Whether the row's words come again in most columns of text.
    fn recurs(&self, at: usize) -> bool {
        let (record, below) = (self.records[at], &self.records[at + 1..]);
        let comes_again = |&&col: &&usize| {
            let word = self.field(record, col).map(|field| record.raw(field)).unwrap_or_default();
            !word.is_empty() && below.iter().any(|other| other.raw(col) == word)
        };
        2 * self.textual.iter().filter(comes_again).count() > self.textual.len()
    }

    fn is_heading(&self, at: usize) -> bool {
        self.over_numbers(at, Class::Text) > self.over_numbers(at, Class::Number)
            && !self.recurs(at)
    }

    /// Whether it is a heading with a word for every column, which no spoilt row of data would be.
    fn is_header(&self, at: usize) -> bool {
        let record = self.records[at];
        self.is_heading(at)
            && record.count(Class::Text) >= self.width
            && self.records[..at].iter().all(|above| above.filled() < record.filled())
    }

    /// Whether a row below the header is no data: it has no number where several columns do.
    fn is_units(&self, at: usize) -> bool {
        self.over_numbers(at, Class::Text) > 1
            && self.records[at].count(Class::Number) == 0
            && !self.recurs(at)
    }

    /// Whether a row such as `region,2023,2024` is a header, as its words are no levels of their columns.
    fn names_levels(&self, at: usize) -> bool {
        let (record, below) = (self.records[at], &self.records[at + 1..]);
        let is_new_among_levels = |&col: &usize| {
            let levels: HashSet<&[u8]> = below.iter().map(|other| other.raw(col)).collect();
            4 * levels.len() <= below.len() && !levels.contains(record.raw(col))
        };
        let is_name = |col: usize| record.number(col).is_none_or(|number| number.fract() == 0.0);
        below.len() >= LEAST_ROWS
            && has_distinct_fields(record)
            && (0..record.len()).all(is_name)
            && !self.recurs(at)
            && self.textual.iter().any(|col| !record.is_empty_at(*col) && is_new_among_levels(col))
    }
}

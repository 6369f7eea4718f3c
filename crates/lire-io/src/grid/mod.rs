//! Finds the data among the rows of a text table, a sheet or a columnar file.
//!
//! A sample of the first rows fixes a plan; the rest stream through it, and whatever departs
//! from the plan is an error.

mod first_row;
mod hashes;
mod marks;
mod matrix;
mod mixed;
mod number;
mod plan;
mod record;
mod roles;

use lire_core::{Error, ErrorKind, Result, bail};

use self::hashes::HashLabels;
pub(crate) use self::marks::Marks;
pub(crate) use self::matrix::read_numbers;
pub(crate) use self::number::{parse_fast, parse_plain};
use self::plan::Plan;
pub(crate) use self::record::{Class, Declared, Field, Record, Rows, prevailing, unsaved_formula};
pub(crate) use self::roles::{Role, identifies_rows};
use crate::budget::Budget;
use crate::escape::quoted;
use crate::options::Options;

const SAMPLE_ROWS: usize = 200;
/// A wide table's sample stops at about this many bytes and fields.
const SAMPLE_SIZE: usize = 1 << 19;
/// What spreadsheets call a row that sums up the others.
const SUMMARIES: [&str; 8] =
    ["total", "totals", "grand total", "subtotal", "sum", "mean", "average", "summe"];
pub(crate) const DURATIONS_NOTE: &str = "read the durations as seconds";

/// A table's plan, and its rows of data one after another.
pub(crate) struct Grid<'a> {
    pub plan: Plan,
    /// The first rows of data, and any comments among them.
    pub sample: Vec<Record>,
    pub declared: Option<Vec<Declared>>,
    rows: &'a mut dyn Rows,
    options: &'a Options,
    /// How much of the sample has been handed out.
    taken: usize,
    /// The number of fields in most rows.
    usual_length: usize,
    hash_labels: Option<HashLabels>,
    summaries: Tally,
    commented: Tally,
    hashed: Tally,
    remarks: Tally,
}

impl<'a> Grid<'a> {
    /// Plans the table. A row that holds the `expected` names is its header.
    pub fn new(rows: &'a mut dyn Rows, expected: &[&str], options: &'a Options) -> Result<Self> {
        let mut sample = sample(rows, options)?;
        let (hash_labels, mut hashed) = (HashLabels::of(&sample), Tally::default());
        if let Some(labels) = &hash_labels {
            labels.restore_all(&mut sample, |record| hashed.add(record));
        }
        let declared = rows.declared().map(<[Declared]>::to_vec);
        let plan = match &declared {
            Some(columns) => plan::declared(&sample, columns, options),
            None => plan::plan(&sample, rows.omits_empty_fields(), expected, options),
        };
        let plan = plan.map_err(|error| first_unsaved(&sample).unwrap_or(error))?;
        sample.drain(..sample.partition_point(|record| record.line < plan.first_line));
        let usual_length =
            record::median(sample.iter().filter(|row| !row.comment).map(Record::len));
        let (summaries, commented, remarks) = Default::default();
        Ok(Self {
            plan,
            sample,
            declared,
            rows,
            options,
            taken: 0,
            usual_length,
            hash_labels,
            summaries,
            commented,
            hashed,
            remarks,
        })
    }

    /// The sample without its comments.
    pub fn body(&self) -> Vec<&Record> {
        self.sample.iter().filter(|record| !record.comment).collect()
    }

    /// Takes the first row of data for the header if its values call for that, as wavelengths do.
    /// See [`plan::starts_with_header`] for the arguments.
    pub fn promote_header(
        &mut self,
        numbers: (&[f64], usize),
        rows: Option<usize>,
    ) -> Result<bool> {
        if self.declared.is_some() {
            return Ok(false);
        }
        plan::starts_with_header(&mut self.plan, &self.sample[0], numbers, rows, self.options)
    }

    /// Fills in the next row that is not a comment, or returns false after the last.
    pub fn next(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            if let Some(sampled) = self.sample.get(self.taken) {
                record.clone_from(sampled);
                self.taken += 1;
            } else if !next(self.rows, record, self.options)? {
                return Ok(false);
            } else if self.hash_labels.as_ref().is_some_and(|labels| labels.restore(record)) {
                self.hashed.add(record);
            }
            if !record.comment {
                return Ok(true);
            }
            let width = self.plan.roles.len();
            if record.extent() == width && record.class(width - 1) == Class::Number {
                self.commented.add(record);
            }
        }
    }

    /// The first or the last column, if the row has a word such as "Total" there.
    pub fn summary_column(&self, record: &Record) -> Option<usize> {
        let roles = &self.plan.roles;
        let is_summary = |&col: &usize| {
            let text = record.raw(col);
            let text = text.strip_suffix(b":").unwrap_or(text);
            text.first().is_some_and(u8::is_ascii_alphabetic)
                && SUMMARIES.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
        };
        let ends = [roles.iter().position(|&role| role != Role::Blank), Some(roles.len() - 1)];
        ends.into_iter().flatten().find(is_summary).filter(|_| self.declared.is_none())
    }

    pub fn set_aside_summary(&mut self, record: &Record) {
        self.summaries.add(record);
    }

    /// Refuses a row that does not fit the plan. A remark beside the table is set aside.
    pub fn admit(&mut self, record: &Record) -> Result<()> {
        let (roles, sheet) = (&self.plan.roles, self.rows.omits_empty_fields());
        let width = roles.len();
        let overhangs = record.len() > width && record.extent() > width;
        let is_remark = |col: usize| record.class(col) != Class::Number;
        // A field more than the other lines have may as well have pushed the rest out of place.
        let is_aligned = sheet || record.len() == self.usual_length;
        if record.len() < width && !sheet
            || overhangs && !(is_aligned && (width..record.len()).all(is_remark))
        {
            bail!(
                Format,
                "row {} ({}) has {} fields where the table has {width}: correct it, or leave it \
                 out with --drop-lines {0}",
                record.line,
                record.excerpt(),
                record.len()
            );
        }
        let mut has_remark = overhangs;
        if roles.contains(&Role::Blank) {
            let spacers = (0..width).filter(|&col| roles[col] == Role::Blank);
            for col in spacers.filter(|&col| !record.is_empty_at(col)) {
                if !is_remark(col) {
                    bail!(
                        Format,
                        "row {} has {} in column {}, which has no name and starts empty",
                        record.line,
                        quoted(&record.text(col)),
                        col + 1
                    );
                }
                has_remark = true;
            }
        }
        if has_remark {
            self.remarks.add(record);
        }
        Ok(())
    }

    /// The notes that have not been taken from the plan, once the last row is read.
    pub fn final_notes(&mut self) -> Vec<String> {
        let hashed = "as data although it starts with # (--drop-lines leaves it out)";
        let tallies = [
            self.summaries.note("set aside", "as a summary"),
            self.commented.note("set aside", "as a comment"),
            self.hashed.note("read", hashed),
            self.remarks.note("set aside a remark beside", "in a column with no name"),
        ];
        let planned = std::mem::take(&mut self.plan.notes).into_iter();
        planned.chain(tallies.into_iter().flatten()).chain(self.rows.notes()).collect()
    }
}

/// The first of some rows that get one note, and their number.
#[derive(Default)]
struct Tally(Option<(String, usize)>);

impl Tally {
    fn add(&mut self, record: &Record) {
        let first = || (format!("row {} ({})", record.line, record.excerpt()), 0);
        self.0.get_or_insert_with(first).1 += 1;
    }

    fn note(&self, verb: &str, how: &str) -> Option<String> {
        self.0.as_ref().map(|(first, count)| match count {
            1 => format!("{verb} {first} {how}"),
            _ => format!("{verb} {first} {how}, and {} more like it", count - 1),
        })
    }
}

/// Records that `row` is on `line`, unless that follows from the row before.
pub(crate) fn place_row(
    jumps: &mut Vec<(usize, usize)>,
    (row, line): (usize, usize),
    budget: Budget,
) -> Result<()> {
    if jumps.last().is_none_or(|&(first, start)| start + row - first != line) {
        budget.grow(jumps, 1)?;
        jumps.push((row, line));
    }
    Ok(())
}

/// Whether a sheet starts with enough numbers to be a table and not a page of notes.
pub(crate) fn has_numbers(rows: &mut dyn Rows) -> Result<bool> {
    let sample = sample(rows, &Options::new())?;
    Ok(sample.iter().filter(|record| record.count(Class::Number) > 0).count() > 1)
}

/// Formulas without values are the likeliest reason why a sheet makes no sense.
fn first_unsaved(sample: &[Record]) -> Option<Error> {
    let cell = sample.iter().find_map(|row| (0..row.len()).find_map(|col| row.unsaved(col)))?;
    Some(Error::new(ErrorKind::Format, unsaved_formula(&cell)))
}

fn next(rows: &mut dyn Rows, record: &mut Record, options: &Options) -> Result<bool> {
    while rows.next(record)? {
        if (rows.declared().is_some() || !record.is_blank()) && !options.drops(record.line) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn sample(rows: &mut dyn Rows, options: &Options) -> Result<Vec<Record>> {
    let (mut sample, mut record, mut size) = (Vec::<Record>::new(), Record::default(), 0);
    while sample.len() < SAMPLE_ROWS && (size < SAMPLE_SIZE || sample.len() < 4) {
        if !next(rows, &mut record, options)? {
            break;
        }
        // Of the comments on top only the last can matter, and a few that may be rows.
        let is_full = 2 * sample.len() >= SAMPLE_ROWS || 2 * size >= SAMPLE_SIZE;
        if record.comment
            && sample.iter().all(|above| above.comment)
            && (is_full || !sample.iter().all(hashes::may_be_row))
        {
            (sample, size) = (Vec::new(), 0);
        }
        size += record.bytes.len() + record.len();
        sample.push(std::mem::take(&mut record));
    }
    Ok(sample)
}

//! Turns the rows of a text table or a sheet into numbers, names and labels.
//!
//! A sample of the first rows fixes a plan; the rest stream through it, and whatever departs
//! from the plan is an error.

mod first_row;
mod number;
mod plan;
mod record;

use lire_core::{Complex64, Result, bail};

use self::first_row::Verdict;
use self::number::Evidence;
pub(crate) use self::number::{is_spreadsheet_error, parse_plain};
use self::plan::{Plan, Role};
pub(crate) use self::record::{Class, Field, Record, Rows};
use crate::array::{Array, Layout, Values};
use crate::escape::quoted;
use crate::options::{Decimal, Options};
use crate::table::{Stray, Table, label_line};

const SAMPLE_ROWS: usize = 200;
/// A wide table's sample stops at about this many bytes and fields.
const SAMPLE_SIZE: usize = 1 << 19;
/// What spreadsheets call a row that sums up the others.
const SUMMARIES: [&str; 8] =
    ["total", "totals", "grand total", "subtotal", "sum", "mean", "average", "summe"];

pub(crate) fn read(rows: &mut dyn Rows, options: &Options) -> Result<Table> {
    let mut record = Record::default();
    let sample = sample(rows, options)?;
    let sheet = rows.omits_empty_fields();
    let plan = plan::plan(&sample, sheet, options)?;
    let body = &sample[sample.partition_point(|record| record.line < plan.first_line)..];

    let mut body_reader = Body::new(plan, body, sheet, options);
    for record in body {
        body_reader.push(record)?;
    }
    while next(rows, &mut record, options)? {
        body_reader.push(&record)?;
    }
    body_reader.finish(&body[0])
}

/// Whether a sheet starts with enough numbers to be a table and not a page of notes.
pub(crate) fn has_numbers(rows: &mut dyn Rows) -> Result<bool> {
    let sample = sample(rows, &Options::new())?;
    Ok(sample.iter().filter(|record| record.count(Class::Number) > 0).count() > 1)
}

fn next(rows: &mut dyn Rows, record: &mut Record, options: &Options) -> Result<bool> {
    while rows.next(record)? {
        if !record.is_blank() && !options.dropped.iter().any(|lines| lines.contains(&record.line)) {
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
        // Of the comments on top, only the last can matter.
        if sample.len() == 1 && sample[0].comment && record.comment {
            (sample, size) = (Vec::new(), 0);
        }
        size += record.bytes.len() + record.len();
        sample.push(std::mem::take(&mut record));
    }
    Ok(sample)
}

/// The data read so far.
struct Body<'a> {
    plan: Plan,
    options: &'a Options,
    sheet: bool,
    cols: usize,
    rows: usize,
    /// Unknown while every number has been whole.
    decimal: Option<Decimal>,
    real: Vec<f64>,
    /// Only as long as the last value that is not real needs.
    imaginary: Vec<f64>,
    labels: Vec<u8>,
    strays: Vec<Option<Box<Stray>>>,
    jumps: Vec<(usize, usize)>,
    /// The first of the rows that were left out, and their number.
    summaries: Option<(String, usize)>,
    commented: Option<(String, usize)>,
    grouped: bool,
}

impl<'a> Body<'a> {
    fn new(plan: Plan, sample: &[Record], sheet: bool, options: &'a Options) -> Self {
        let cols = plan.roles.iter().filter(|&&role| role == Role::Value).count();
        let decimal = options.decimal.or_else(|| vote(sample, &plan.roles));
        Self {
            plan,
            options,
            sheet,
            cols,
            rows: 0,
            decimal,
            real: Vec::new(),
            imaginary: Vec::new(),
            labels: Vec::new(),
            strays: vec![None; cols],
            jumps: Vec::new(),
            summaries: None,
            commented: None,
            grouped: false,
        }
    }

    fn push(&mut self, record: &Record) -> Result<()> {
        let width = self.plan.roles.len();
        let count = |tally: &mut Option<(String, usize)>| {
            tally
                .get_or_insert_with(|| (format!("row {} ({})", record.line, record.excerpt()), 0))
                .1 += 1;
        };
        if record.comment {
            if record.extent() == width && record.class(width - 1) == Class::Number {
                count(&mut self.commented);
            }
            return Ok(());
        }
        if self.rows > 0 && self.options.rows_are_observations() && self.is_summary(record) {
            count(&mut self.summaries);
            return Ok(());
        }
        if record.len() < width && !self.sheet || record.len() > width && record.extent() > width {
            bail!(
                Format,
                "row {} ({}) has {} fields where the table has {width}: correct it, or leave it \
                 out with --drop-lines {0}",
                record.line,
                record.excerpt(),
                record.len()
            );
        }

        let budget = self.options.budget;
        if self.jumps.last().is_none_or(|&(row, line)| line + self.rows - row != record.line) {
            budget.grow(&mut self.jumps, 1)?;
            self.jumps.push((self.rows, record.line));
        }
        budget.grow(&mut self.real, self.cols)?;
        let mut labelled = false;
        for col in 0..width {
            match self.plan.roles[col] {
                Role::Value => {
                    let value = match record.fields.get(col) {
                        Some(&Field::Number(number)) => Some(number),
                        _ => number::parse_fast(record.raw(col), self.decimal),
                    };
                    let value = value.map_or_else(|| self.unusual(record, col), Ok)?;
                    self.real.push(value);
                }
                Role::Label if !std::mem::replace(&mut labelled, true) => {
                    let label = label_line(&record.text(col));
                    budget.grow(&mut self.labels, label.len())?;
                    self.labels.extend_from_slice(label.as_bytes());
                }
                Role::Blank if !record.is_empty_at(col) => bail!(
                    Format,
                    "row {} has {} in column {}, which has no name and starts empty",
                    record.line,
                    quoted(&record.text(col)),
                    col + 1
                ),
                Role::Label | Role::Blank => {}
            }
        }
        self.rows += 1;
        Ok(())
    }

    fn is_summary(&self, record: &Record) -> bool {
        let roles = &self.plan.roles;
        [roles.iter().position(|&role| role != Role::Blank), Some(roles.len() - 1)]
            .into_iter()
            .flatten()
            .map(|col| record.raw(col))
            .filter(|text| text.first().is_some_and(u8::is_ascii_alphabetic))
            .map(|text| text.strip_suffix(b":").unwrap_or(text))
            .any(|text| SUMMARIES.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes())))
    }

    /// The real part of a field that is not a plain number: NaN if it is missing or text.
    #[cold]
    fn unusual(&mut self, record: &Record, col: usize) -> Result<f64> {
        let text = record.text(col);
        if number::is_missing(&text) {
            return Ok(f64::NAN);
        }
        let place = || format!("{} in row {}", quoted(&text), record.line);
        if self.decimal.is_none() {
            self.decimal = match number::evidence(&text) {
                Evidence::Either(Decimal::Comma) => bail!(
                    Format,
                    "the comma of {} could start a fraction or group thousands: say which with \
                     --decimal comma or --decimal point",
                    place()
                ),
                Evidence::For(decimal) | Evidence::Either(decimal) => Some(decimal),
                Evidence::Nothing => None,
            };
        }
        let decimal = self.decimal.unwrap_or(Decimal::Point);
        let Some(value) = number::parse(&text, decimal) else {
            let col = self.real.len() % self.cols;
            self.strays[col].get_or_insert_with(|| {
                let other_mark = matches!(number::evidence(&text), Evidence::For(_));
                Box::new(Stray {
                    row: self.rows,
                    col,
                    text: text.chars().take(100).collect(),
                    other_mark,
                })
            });
            return Ok(f64::NAN);
        };
        if !self.grouped
            && self.options.decimal.is_none()
            && matches!(number::evidence(&text), Evidence::Either(mark) if mark != decimal)
        {
            self.grouped = true;
            self.plan.notes.push(format!("read {} as {} (see --decimal)", place(), value.re));
        }
        if value.im != 0.0 {
            let behind = self.real.len() - self.imaginary.len();
            self.options.budget.grow(&mut self.imaginary, behind + 1)?;
            self.imaginary.resize(self.real.len(), 0.0);
            self.imaginary.push(value.im);
        }
        Ok(value.re)
    }

    /// Whether the first row of data, all numbers, is a header after all.
    fn starts_with_header(&mut self, first: &Record) -> Result<bool> {
        if self.rows < 2 || self.options.header == Some(false) || !self.imaginary.is_empty() {
            return Ok(false);
        }
        let (row, below) = self.real.split_at(self.cols);
        let verdict = first_row::judge(row, below);
        let (line, excerpt) = (first.line, first.excerpt());
        match (verdict, self.options.expected_rows) {
            (Verdict::Doubtful | Verdict::Header, _) if self.plan.names.is_some() => {
                self.plan.notes.push(format!(
                    "row {line} ({excerpt}) is unlike the rest but was read as data \
                     (--drop-lines {line} leaves it out)"
                ));
                Ok(false)
            }
            _ if self.plan.names.is_some() => Ok(false),
            (_, Some(rows)) if rows == self.rows => Ok(false),
            (_, Some(rows)) if rows + 1 == self.rows => {
                Ok(verdict > Verdict::Data || first_row::counts_from_zero(row) && is_bare(first))
            }
            (Verdict::Header, _) => Ok(true),
            (Verdict::Doubtful, _) => plan::doubt_header(first),
            (Verdict::Unusual, _) => {
                let note =
                    format!("read row {line} ({excerpt}) as data (--header takes it for names)");
                self.plan.notes.push(note);
                Ok(false)
            }
            (Verdict::Data, _) => Ok(false),
        }
    }

    fn note_unlabelled_totals(&mut self) {
        let (above, last) = self.real.split_at((self.rows - 1) * self.cols);
        let is_total = |col: usize| {
            let column = above.iter().skip(col).step_by(self.cols);
            let (sum, size) = column.fold((0.0, 0.0), |(sum, size), x| (sum + x, size + x.abs()));
            size > 0.0 && (sum - last[col]).abs() <= 1e-4 * size
        };
        if self.rows > 5 && self.cols > 1 && (0..self.cols).all(is_total) {
            let line = self.jumps.last().map_or(0, |&(row, line)| line + self.rows - 1 - row);
            self.plan.notes.push(format!(
                "row {line} is the sum of the others but was read as data \
                 (--drop-lines {line} leaves it out)"
            ));
        }
    }

    fn finish(mut self, first: &Record) -> Result<Table> {
        if self.cols == 0 {
            bail!(Shape, "it has no column of numbers");
        }
        self.note_unlabelled_totals();
        let promoted = self.starts_with_header(first)?;
        if promoted {
            self.plan.notes.push(plan::numeric_header_note(first));
            let names = (0..self.plan.roles.len()).map(|col| first.text(col).into_owned());
            self.plan.names = Some(names.collect());
        }
        for (tally, what) in [(self.summaries, "a summary"), (self.commented, "a comment")] {
            self.plan.notes.extend(tally.map(|(first, count)| match count {
                1 => format!("set aside {first} as {what}"),
                _ => format!("set aside {first} as {what}, and {} more like it", count - 1),
            }));
        }

        self.real.shrink_to_fit();
        let values = if self.imaginary.is_empty() {
            Values::F64(self.real)
        } else {
            self.options.budget.admit(self.real.len(), 32)?;
            let imaginary = self.imaginary.into_iter().chain(std::iter::repeat(0.0));
            Values::C64(
                self.real.iter().zip(imaginary).map(|(&re, im)| Complex64::new(re, im)).collect(),
            )
        };
        let array = Array { rows: self.rows, cols: self.cols, layout: Layout::RowMajor, values };
        let mut table = Table::new(array);
        let Plan { roles, names, notes, .. } = self.plan;
        let names_of = |wanted: Role| -> Option<Vec<String>> {
            let named = names.as_ref()?.iter().zip(&roles);
            Some(named.filter(|&(_, &role)| role == wanted).map(|(name, _)| name.clone()).collect())
        };
        table.names = names_of(Role::Value);
        table.label_names = names_of(Role::Label).unwrap_or_default();
        table.labels = String::from_utf8(self.labels).ok().filter(|labels| !labels.is_empty());
        table.strays = self.strays.into_iter().flatten().map(|stray| *stray).collect();
        (table.notes, table.jumps) = (notes, self.jumps);
        if promoted {
            table.remove_first_row()?;
        }
        Ok(table)
    }
}

/// Whether a row's numbers are written as names would be: `0`, not `0.0`.
fn is_bare(record: &Record) -> bool {
    !record.bytes.contains(&b'.')
}

/// The decimal mark that most of the sample's numbers call for.
fn vote(sample: &[Record], roles: &[Role]) -> Option<Decimal> {
    const ENOUGH: usize = 2000;
    let fields = sample.iter().filter(|record| !record.comment).flat_map(|record| {
        let cols = (0..record.len().min(roles.len())).filter(|&col| roles[col] == Role::Value);
        cols.map(|col| record.raw(col)).filter(|text| text.contains(&b'.') || text.contains(&b','))
    });
    let (mut points, mut commas) = (0, 0);
    for text in fields.take(ENOUGH) {
        match number::evidence(&number::decode(text)) {
            Evidence::For(Decimal::Point) => points += 1,
            Evidence::For(Decimal::Comma) => commas += 1,
            Evidence::Nothing | Evidence::Either(_) => {}
        }
    }
    (points + commas > 0).then_some(if commas > points { Decimal::Comma } else { Decimal::Point })
}

//! Turns a grid into columns of numbers and text: all at once, or some a chunk at a time.
//!
//! What a column is good for is `lire-table`'s to judge. This only hands over its cells.

mod totals;

use std::mem::take;

use lire_core::Result;
use lire_table::text::is_missing;
use lire_table::{Cell, Column, DataFrame, Kind};

use self::totals::Totals;
use crate::budget::Budget;
use crate::grid::{self, Class, Field, Grid, Marks, Record, Role, Rows};
use crate::options::{Decimal, Options};
use crate::table::Table;

/// A chunk ends at about this many bytes, or a 16th of the budget.
const CHUNK_BYTES: u64 = 4 << 20;
/// What a caller may make of each row, so that a chunk of few columns is not too long.
const BYTES_PER_ROW: u64 = 128;
/// Memory is added up once in this many cells.
const CELLS_PER_CHECK: usize = 1 << 10;

pub(crate) type Sink<'a> = &'a mut dyn FnMut(DataFrame) -> Result<()>;
type Wanted<'a> = Option<&'a [(&'a str, Kind)]>;

/// Gives `each` the wanted columns in chunks, or else all the columns in one frame.
pub(crate) fn read(
    rows: &mut dyn Rows,
    wanted: Wanted<'_>,
    options: &Options,
    each: Sink<'_>,
) -> Result<()> {
    let expected: Vec<&str> = wanted.into_iter().flatten().map(|&(name, _)| name).collect();
    if let (Some(declared), Some(_)) = (rows.declared(), wanted) {
        // The first column and the index may label the rows.
        let mut used = find(declared.iter().map(|column| column.name.as_str()), &expected)?;
        used.extend((0..declared.len()).filter(|&col| col == 0 || declared[col].index));
        rows.select(&used);
    }
    let mut grid = Grid::new(rows, &expected, options)?;
    let mut record = Record::default();
    if has_numeric_header(&mut grid)? {
        grid.next(&mut record)?;
    }
    let mut builder = Builder::new(&grid, wanted, options)?;
    while grid.next(&mut record)? {
        if builder.totals.is_summary(&grid, &record) {
            grid.set_aside_summary(&record);
            continue;
        }
        if builder.is_full {
            each(builder.take_frame(take(&mut grid.plan.notes))?)?;
        }
        grid.admit(&record)?;
        builder.push(&record, &mut grid.plan.notes)?;
    }
    each(builder.take_frame(grid.final_notes())?)
}

/// The columns of a plain array or a transposed table.
pub(crate) fn from_table(table: Table, wanted: Wanted<'_>, budget: Budget) -> Result<DataFrame> {
    let rows = table.rows();
    // A sparse file of a few bytes can declare millions of columns.
    budget.admit(table.cols(), 2 * size_of::<Column>())?;
    let names = table.names().map_or_else(|| vec![String::new(); table.cols()], <[String]>::to_vec);
    let chosen: Vec<(usize, &str)> = match wanted {
        None => names.iter().map(String::as_str).enumerate().collect(),
        Some(wanted) => {
            let expected: Vec<&str> = wanted.iter().map(|&(name, _)| name).collect();
            find(names.iter().map(String::as_str), &expected)?.into_iter().zip(expected).collect()
        }
    };
    Budget(budget.0.saturating_sub(table.memory())).admit(rows, 8 * chosen.len())?;
    let labels = table.row_labels().map(|labels| labels.map(str::to_owned).collect());
    let notes = table.notes().to_vec();
    let array = table.into_array_without_text()?;
    let column = |&(col, name): &(usize, &str)| {
        let entries = (0..rows).filter_map(|row| array.get(row, col));
        match entries.clone().any(|entry| entry.im != 0.0) {
            true => Column::unreadable(name, rows, "complex values"),
            false => Column::numbers(name, entries.map(|entry| entry.re).collect()),
        }
    };
    labelled(
        DataFrame::with_rows(rows, chosen.iter().map(column).collect())?.with_notes(notes),
        labels,
    )
}

fn labelled(frame: DataFrame, labels: Option<Vec<String>>) -> Result<DataFrame> {
    match labels {
        Some(labels) => frame.with_row_labels(labels),
        None => Ok(frame),
    }
}

/// Where each of the `wanted` names is, by the rule of a frame.
fn find<'a>(names: impl Iterator<Item = &'a str>, wanted: &[&str]) -> Result<Vec<usize>> {
    DataFrame::new(names.map(Column::new).collect())?.find_all(wanted)
}

/// Whether the first row of a table of numbers alone is its header. The sample must tell.
fn has_numeric_header(grid: &mut Grid<'_>) -> Result<bool> {
    let columns = with_role(grid, Role::Value);
    let body = grid.body();
    let cells = body.iter().flat_map(|record| columns.iter().map(|&col| record.number(col)));
    let numbers: Vec<f64> = cells.map_while(|number| number).collect();
    let complete = numbers.len() - numbers.len() % columns.len().max(1);
    grid.promote_header((&numbers[..complete], columns.len()), None)
}

fn with_role(grid: &Grid<'_>, role: Role) -> Vec<usize> {
    (0..grid.plan.roles.len()).filter(|&col| grid.plan.roles[col] == role).collect()
}

/// A column of the file on its way into a frame.
struct Source {
    col: usize,
    cells: Column,
    /// Whether fields such as `1,2` and `5-` are words, and not odd spellings of numbers.
    is_text: bool,
    categorical: bool,
    /// What it holds that is neither numbers nor text.
    unreadable: Option<String>,
}

/// The rows of the frame or chunk so far.
struct Builder {
    sources: Vec<Source>,
    label_column: Option<usize>,
    marks: Marks,
    totals: Totals,
    budget: Budget,
    chunk_bytes: u64,
    is_full: bool,
    rows: usize,
    labels: Vec<String>,
    label_bytes: u64,
    jumps: Vec<(usize, usize)>,
}

impl Builder {
    fn new(grid: &Grid<'_>, wanted: Wanted<'_>, options: &Options) -> Result<Self> {
        let (body, values) = (grid.body(), with_role(grid, Role::Value));
        let name = |col: usize| grid.plan.names.as_ref().map_or("", |names| names[col].as_str());
        let is_text = |col: usize| grid::prevailing(body.iter().copied(), col) == Class::Text;
        let source = |col: usize, name: &str, is_text: bool| {
            let declared = grid.declared.as_ref().map(|declared| &declared[col]);
            Source {
                col,
                cells: Column::new(name),
                is_text: is_text || declared.is_some(),
                categorical: declared.is_some_and(|declared| declared.categorical),
                unreadable: declared.and_then(|declared| declared.unreadable).map(str::to_owned),
            }
        };
        let sources: Vec<Source> = match wanted {
            None => values.iter().map(|&col| source(col, name(col), is_text(col))).collect(),
            Some(wanted) => {
                // A named index serves as a column too.
                let index =
                    with_role(grid, Role::Label).into_iter().filter(|&col| !name(col).is_empty());
                let offered: Vec<usize> = values.iter().copied().chain(index).collect();
                let expected: Vec<&str> = wanted.iter().map(|&(name, _)| name).collect();
                let found = find(offered.iter().map(|&col| name(col)), &expected)?;
                let pairs = found.into_iter().zip(wanted);
                pairs
                    .map(|(at, &(name, kind))| source(offered[at], name, kind == Kind::Text))
                    .collect()
            }
        };
        let identifier = values.first().copied().filter(|&col| {
            options.row_labels != Some(false)
                && (wanted.is_none() || sources.iter().all(|source| source.col != col))
                && grid::identifies_rows(name(col), &body, col)
        });
        let numeric: Vec<usize> = sources.iter().filter(|s| !s.is_text).map(|s| s.col).collect();
        let (textual, not_textual): (Vec<_>, Vec<_>) =
            values.iter().partition(|&&col| is_text(col));
        let declared_mark = grid.declared.as_ref().map(|_| Decimal::Point);
        Ok(Self {
            label_column: with_role(grid, Role::Label).first().copied().or(identifier),
            marks: Marks::new(options.decimal.or(declared_mark), &body, &[&numeric, &not_textual]),
            totals: Totals::new(&sources, textual),
            sources,
            budget: options.budget,
            chunk_bytes: wanted.map_or(u64::MAX, |_| CHUNK_BYTES.min(options.budget.0 / 16)),
            is_full: false,
            rows: 0,
            labels: Vec::new(),
            label_bytes: 0,
            jumps: Vec::new(),
        })
    }

    fn push(&mut self, record: &Record, notes: &mut Vec<String>) -> Result<()> {
        grid::place_row(&mut self.jumps, (self.rows, record.line), self.budget)?;
        for (at, source) in self.sources.iter_mut().enumerate() {
            let number = source.push(record, &mut self.marks, notes)?;
            self.totals.add(at, number);
        }
        self.totals.end_row();
        if let Some(col) = self.label_column {
            let label = record.text(col).into_owned();
            self.label_bytes += (size_of::<String>() + label.len()) as u64;
            self.labels.push(label);
        }
        self.rows += 1;
        let is_long = record.bytes.len() > CELLS_PER_CHECK;
        if is_long || self.rows.is_multiple_of(CELLS_PER_CHECK.div_ceil(self.sources.len().max(1)))
        {
            let columns: u64 = self.sources.iter().map(|source| source.cells.memory()).sum();
            let bytes = columns + self.label_bytes;
            // The columns may all double with the next row.
            self.budget.admit(bytes as usize, 2)?;
            self.is_full = bytes + BYTES_PER_ROW * self.rows as u64 >= self.chunk_bytes;
        }
        Ok(())
    }

    fn take_frame(&mut self, notes: Vec<String>) -> Result<DataFrame> {
        let rows = take(&mut self.rows);
        (self.is_full, self.label_bytes) = (false, 0);
        let columns = self.sources.iter_mut().map(|source| source.take_column(rows)).collect();
        let frame = DataFrame::with_rows(rows, columns)?.with_lines(take(&mut self.jumps));
        labelled(frame.with_notes(notes), self.label_column.map(|_| take(&mut self.labels)))
    }
}

impl Source {
    /// Adds its cell of a row, and returns the number in it, if any.
    fn push(
        &mut self,
        record: &Record,
        marks: &mut Marks,
        notes: &mut Vec<String>,
    ) -> Result<Option<f64>> {
        let raw = record.raw(self.col);
        let text;
        let cell = match record.fields.get(self.col) {
            None => Cell::Missing,
            Some(&Field::Number(number)) => Cell::Number(number),
            Some(&Field::Bool(truth)) => Cell::Bool(truth),
            Some(Field::Unsaved) => {
                let why = record.unsaved(self.col).map(|cell| grid::unsaved_formula(&cell));
                self.unreadable =
                    self.unreadable.take().or(why.map(|why| format!("formulas ({why})")));
                Cell::Missing
            }
            Some(Field::Text(..)) => match grid::parse_fast(raw, marks.decimal) {
                // Among words, only a decimal comma needs respelling.
                Some(number) if !self.is_text || raw.contains(&b',') => Cell::Number(number),
                _ => {
                    text = record.text(self.col);
                    let is_truth =
                        ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word));
                    let number = match self.is_text || is_truth || is_missing(&text) {
                        true => None,
                        false => marks.parse(&text, record.line, notes)?.filter(|z| z.im == 0.0),
                    };
                    self.check_mark(&text, number.is_some(), marks, record.line);
                    number.map_or(Cell::Text(&text), |number| Cell::Number(number.re))
                }
            },
        };
        self.cells.push(cell);
        Ok(if let Cell::Number(number) = cell { Some(number) } else { None })
    }

    /// Left as text, `1.5` among decimal commas would quietly become a number in the column.
    fn check_mark(&mut self, text: &str, is_number: bool, marks: &Marks, line: usize) {
        let is_refused = !self.is_text && !is_number && marks.decimal == Some(Decimal::Comma);
        if is_refused && self.unreadable.is_none() && Marks::has_other_mark(text) {
            let text = crate::escape::quoted(text);
            self.unreadable =
                Some(format!("two decimal marks ({text} in row {line}; see --decimal)"));
        }
    }

    fn take_column(&mut self, rows: usize) -> Column {
        let fresh = Column::new(self.cells.name());
        let cells = std::mem::replace(&mut self.cells, fresh);
        match &self.unreadable {
            Some(holds) => Column::unreadable(cells.name(), rows, holds),
            None if self.categorical => cells.categorical(),
            None => cells,
        }
    }
}

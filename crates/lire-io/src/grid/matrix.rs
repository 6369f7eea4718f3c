//! Turns a grid into a matrix with names and labels.

use lire_core::{Complex64, Result, bail};
use lire_table::text::is_missing;

use super::number::parse_fast;
use super::{Grid, Marks, Record, Role, Rows, place_row};
use crate::array::{Array, Layout, Values};
use crate::options::Options;
use crate::table::{Fault, Stray, Table, label_line};

pub(crate) fn read_numbers(rows: &mut dyn Rows, options: &Options) -> Result<Table> {
    let mut body = Body::new(Grid::new(rows, &[], options)?, options);
    let mut record = Record::default();
    while body.grid.next(&mut record)? {
        let may_sum_up = body.rows > 0 && options.rows_are_observations();
        if may_sum_up && body.grid.summary_column(&record).is_some() {
            body.grid.set_aside_summary(&record);
        } else {
            body.push(&record)?;
        }
    }
    body.finish()
}

/// The data read so far.
struct Body<'a> {
    grid: Grid<'a>,
    options: &'a Options,
    /// The file's columns that hold the values, and the one that labels the rows.
    columns: Vec<usize>,
    label_column: Option<usize>,
    rows: usize,
    marks: Marks,
    real: Vec<f64>,
    /// Only as long as the last value that is not real needs.
    imaginary: Vec<f64>,
    labels: Vec<u8>,
    strays: Vec<Option<Box<Stray>>>,
    jumps: Vec<(usize, usize)>,
}

impl<'a> Body<'a> {
    fn new(grid: Grid<'a>, options: &'a Options) -> Self {
        let roles = &grid.plan.roles;
        let columns: Vec<usize> =
            (0..roles.len()).filter(|&col| roles[col] == Role::Value).collect();
        Self {
            label_column: roles.iter().position(|&role| role == Role::Label),
            marks: Marks::new(options.decimal, &grid.body(), &[&columns]),
            strays: vec![None; columns.len()],
            grid,
            options,
            columns,
            rows: 0,
            real: Vec::new(),
            imaginary: Vec::new(),
            labels: Vec::new(),
            jumps: Vec::new(),
        }
    }

    fn push(&mut self, record: &Record) -> Result<()> {
        self.grid.admit(record)?;
        let budget = self.options.budget;
        place_row(&mut self.jumps, (self.rows, record.line), budget)?;
        budget.grow(&mut self.real, self.columns.len())?;
        for at in 0..self.columns.len() {
            let col = self.columns[at];
            let value =
                record.stored(col).or_else(|| parse_fast(record.raw(col), self.marks.decimal));
            let value = value.map_or_else(|| self.unusual(record, at), Ok)?;
            self.real.push(value);
        }
        if let Some(col) = self.label_column {
            let label = label_line(&record.text(col));
            budget.grow(&mut self.labels, label.len())?;
            self.labels.extend_from_slice(label.as_bytes());
        }
        self.rows += 1;
        Ok(())
    }

    /// The real part of a field that is not a plain number: NaN if it is missing or text.
    #[cold]
    fn unusual(&mut self, record: &Record, at: usize) -> Result<f64> {
        let col = self.columns[at];
        if let Some(cell) = record.unsaved(col) {
            return Ok(self.stray(at, || Fault::Unsaved(cell)));
        }
        let text = record.text(col);
        if is_missing(&text) {
            return Ok(f64::NAN);
        }
        let Some(value) = self.marks.parse(&text, record.line, &mut self.grid.plan.notes)? else {
            return Ok(self.stray(at, || {
                let fault =
                    if Marks::has_other_mark(&text) { Fault::OtherMark } else { Fault::Text };
                fault(text.chars().take(100).collect())
            }));
        };
        if value.im != 0.0 {
            let behind = self.real.len() - self.imaginary.len();
            self.options.budget.grow(&mut self.imaginary, behind + 1)?;
            self.imaginary.resize(self.real.len(), 0.0);
            self.imaginary.push(value.im);
        }
        Ok(value.re)
    }

    /// Counts a field that is no number, and returns the NaN that stands for it.
    fn stray(&mut self, col: usize, fault: impl FnOnce() -> Fault) -> f64 {
        let first = || Box::new(Stray { row: self.rows, col, fault: fault(), count: 0 });
        self.strays[col].get_or_insert_with(first).count += 1;
        f64::NAN
    }

    fn note_unlabelled_totals(&mut self) {
        let cols = self.columns.len();
        let (above, last) = self.real.split_at((self.rows - 1) * cols);
        let is_total = |col: usize| {
            let column = above.iter().skip(col).step_by(cols);
            let (sum, size) = column.fold((0.0, 0.0), |(sum, size), x| (sum + x, size + x.abs()));
            size > 0.0 && (sum - last[col]).abs() <= 1e-4 * size
        };
        if self.rows > 5 && cols > 1 && (0..cols).all(is_total) {
            let line = self.jumps.last().map_or(0, |&(row, line)| line + self.rows - 1 - row);
            self.grid.plan.notes.push(format!(
                "row {line} is the sum of the others but was read as data \
                 (--drop-lines {line} leaves it out)"
            ));
        }
    }

    /// The numbers, in single precision if the file declares that for every column.
    fn take_values(&mut self) -> Result<Values> {
        let mut real = std::mem::take(&mut self.real);
        real.shrink_to_fit();
        let declared = self.grid.declared.as_ref();
        if declared.is_some_and(|all| self.columns.iter().all(|&col| all[col].single_precision)) {
            self.options.budget.admit(real.len(), 12)?;
            return Ok(Values::F32(real.iter().map(|&x| x as f32).collect()));
        }
        if self.imaginary.is_empty() {
            return Ok(Values::F64(real));
        }
        self.options.budget.admit(real.len(), 32)?;
        let imaginary = self.imaginary.iter().chain(std::iter::repeat(&0.0));
        Ok(Values::C64(
            real.iter().zip(imaginary).map(|(&re, &im)| Complex64::new(re, im)).collect(),
        ))
    }

    fn finish(mut self) -> Result<Table> {
        let cols = self.columns.len();
        if cols == 0 {
            bail!(Shape, "it has no column of numbers");
        }
        self.note_unlabelled_totals();
        let promoted = self.imaginary.is_empty()
            && self.grid.promote_header((&self.real, cols), Some(self.rows))?;

        let values = self.take_values()?;
        let mut table =
            Table::new(Array { rows: self.rows, cols, layout: Layout::RowMajor, values });
        let plan = &self.grid.plan;
        let names_of = |wanted: Role| -> Option<Vec<String>> {
            let named = plan.names.as_ref()?.iter().zip(&plan.roles);
            Some(named.filter(|&(_, &role)| role == wanted).map(|(name, _)| name.clone()).collect())
        };
        table.names = names_of(Role::Value);
        table.label_names = names_of(Role::Label).unwrap_or_default();
        table.labels = String::from_utf8(self.labels).ok().filter(|labels| !labels.is_empty());
        table.strays = self.strays.into_iter().flatten().map(|stray| *stray).collect();
        (table.notes, table.jumps) = (self.grid.final_notes(), self.jumps);
        if promoted {
            table.remove_first_row()?;
        }
        Ok(table)
    }
}

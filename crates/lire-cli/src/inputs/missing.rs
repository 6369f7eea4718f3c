//! The rows of a job that have missing values, in any of its files.

use lire::{Cell, Column, Level, Result, Scalar};
use lire_core::bail;
use lire_io::{Array, Table, Values};

use super::all_but;
use crate::args::Reading;
use crate::console::say;
use crate::scalars::with_scalar;

pub struct Incomplete {
    drop: bool,
    rows: Vec<usize>,
}

impl Incomplete {
    pub fn new(reading: &Reading) -> Self {
        Self { drop: reading.drop_missing, rows: Vec::new() }
    }

    fn add(&mut self, rows: impl IntoIterator<Item = usize>) {
        self.rows.extend(rows);
        self.rows.sort_unstable();
        self.rows.dedup();
    }

    pub fn numbers(&mut self, table: Table) -> Result<Array> {
        if !self.drop {
            return table.into_array();
        }
        let (array, rows) = table.into_array_with_missing()?;
        self.add(rows);
        Ok(array)
    }

    /// Takes note of the rows that lack a label.
    pub fn labels(&mut self, option: &str, labels: Column) -> Result<Column> {
        let lacking = (0..labels.len()).filter(|&row| labels.cell(row) == Cell::Missing);
        if let Some(row) = lacking.clone().next().filter(|_| !self.drop) {
            bail!(
                NonFinite,
                "{option}: row {row} (counted from 0) has no value; drop such rows with --drop-missing"
            );
        }
        self.add(lacking);
        Ok(labels)
    }

    /// The levels of the complete rows, and each such row's index among them.
    pub fn levels(&self, labels: &Column) -> (Vec<Level>, Vec<usize>) {
        let (levels, codes) = labels.levels(&all_but(labels.len(), &self.rows));
        (levels, codes.into_iter().flatten().collect())
    }

    /// The complete rows of some columns, one column after another.
    pub fn gather(&self, array: &Array, columns: &[usize]) -> Values {
        let values = array.values();
        with_scalar!(values.is_single(), values.is_complex(), gather(array, &self.rows, columns))
    }

    /// The complete rows of a column that cannot be complex.
    pub fn reals(&self, option: &str, array: &Array, column: usize) -> Result<Vec<f64>> {
        let values = self.gather(array, &[column]);
        if values.iter().any(|value| value.im != 0.0) {
            bail!(InvalidArgument, "{option}: a value is complex");
        }
        Ok(values.iter().map(|value| value.re).collect())
    }

    /// Drops the incomplete rows from the design, along with some columns, and says how many.
    pub fn remove(&self, design: &mut Array, columns: &[usize]) -> Result<()> {
        let (dropped, rows) = (self.rows.len(), design.rows());
        if dropped == rows {
            bail!(Shape, "every row has a missing value: leave out empty columns with --ignore");
        }
        if dropped > 0 {
            say("note", format_args!("dropped {dropped} of {rows} rows for their missing values"));
        }
        design.remove(&self.rows, columns)
    }
}

fn gather<T: Scalar>(array: &Array, dropped: &[usize], columns: &[usize]) -> Values
where
    Values: From<Vec<T>>,
{
    let rows = all_but(array.rows(), dropped);
    let mut out = Vec::with_capacity(rows.len() * columns.len());
    for &col in columns {
        out.extend(rows.iter().filter_map(|&row| array.get(row, col)).map(Scalar::cast::<T>));
    }
    out.into()
}

//! From files and options to the arrays and indices of one job.

use std::path::Path;

use lire::{Complex64, Error, Result, Scalar};
use lire_core::bail;
use lire_io::{Array, Reader, Table, Values, escape, find_column};

use crate::args::{Constraints, Pair, Reading, for_measurements};
use crate::console::say;
use crate::features::Features;
use crate::resources::require_memory;
use crate::scalars::{bytes_each, with_scalar};

/// Everything that the files say about a job.
pub struct Inputs {
    pub design: Array,
    pub features: Features,
    pub signals: Features,
    /// One signal after another, in the scalar of their file.
    pub measurements: Values,
    pub weights: Option<Vec<f64>>,
    pub kept: Vec<usize>,
    pub ignored: Vec<usize>,
}

/// The rows of a job that have missing values, in any of its files.
struct Missing {
    drop: bool,
    rows: Vec<usize>,
}

impl Missing {
    fn new(reading: &Reading) -> Self {
        Self { drop: reading.drop_missing, rows: Vec::new() }
    }

    fn numbers(&mut self, table: Table) -> Result<Array> {
        if !self.drop {
            return table.into_array();
        }
        let (array, rows) = table.into_array_with_missing()?;
        self.rows.extend(rows);
        self.rows.sort_unstable();
        self.rows.dedup();
        Ok(array)
    }

    /// The complete rows of some columns, one column after another.
    fn gather(&self, array: &Array, columns: &[usize]) -> Values {
        let values = array.values();
        with_scalar!(values.is_single(), values.is_complex(), gather(array, &self.rows, columns))
    }

    /// Drops the incomplete rows from the design, along with some columns, and says how many.
    fn remove(&self, design: &mut Array, columns: &[usize]) -> Result<()> {
        let (dropped, rows) = (self.rows.len(), design.rows());
        if dropped == rows {
            bail!(Shape, "every row has a missing value: leave out empty columns with --ignore");
        }
        if dropped > 0 {
            say("note", format_args!("dropped {dropped} of {rows} rows for their missing values"));
        }
        design.remove(&self.rows, columns)
    }

    fn weights(&self, array: &Array, column: usize) -> Result<Vec<f64>> {
        let weights = self.gather(array, &[column]);
        if weights.iter().any(|weight| weight.im != 0.0) {
            bail!(InvalidArgument, "--weights: a weight is complex");
        }
        Ok(weights.iter().map(|weight| weight.re).collect())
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

fn read(reader: &Reader, path: &Path, reword: fn(&str) -> String) -> Result<Table> {
    let table = reader.read(path).map_err(|error| reworded(&error, reword))?;
    table.notes().iter().for_each(|note| say("note", reword(note)));
    Ok(table)
}

/// Reads the first file, unless no method could then run. A sparse file of a few bytes can have
/// millions of columns, and every method keeps a dozen numbers for each, whatever its budget.
fn read_design(path: &Path, reading: &Reading, memory: u64) -> Result<Table> {
    let table = read(&reading.first_file(memory), path, str::to_owned)?;
    require_memory(table.memory() + 160 * table.cols() as u64 + 64 * table.rows() as u64, memory)?;
    Ok(table)
}

fn reworded(error: &Error, reword: fn(&str) -> String) -> Error {
    Error::new(error.kind(), reword(&error.to_string()))
}

/// Makes a table's rows those of the design: a single row of values is one column.
fn align(table: &mut Table, design: &Table, what: &str) -> Result<()> {
    if table.rows() == 1 && table.cols() == design.rows() && design.rows() > 1 {
        table.transpose();
    }
    let ((rows, cols), (n, d)) = ((table.rows(), table.cols()), (design.rows(), design.cols()));
    if rows != n {
        let hint = if rows == d || (rows, cols) == (1, d) {
            "; if the design is the wrong way round, use --transpose"
        } else if cols == n {
            "; if each row is a signal, use --y-transpose"
        } else if rows.abs_diff(n) == 1 {
            "; if a first row was misjudged, see --header and --y-header"
        } else {
            ""
        };
        bail!(
            Shape,
            "the design is {n} × {d} and the {what} are {rows} × {cols}, but both need the same rows{hint}"
        );
    }
    // Labels that differ may be two ways of counting; the same labels in another order are not.
    if let (Some(ours), Some(theirs)) = (design.row_labels(), table.row_labels()) {
        let (mut ours, mut theirs): (Vec<_>, Vec<_>) = (ours.collect(), theirs.collect());
        let clash = ours.iter().zip(&theirs).find(|(a, b)| a != b).map(|(a, b)| (*a, *b));
        ours.sort_unstable();
        theirs.sort_unstable();
        if let Some((a, b)) = clash.filter(|_| ours == theirs) {
            let (a, b) = (escape::quoted(a), escape::quoted(b));
            bail!(Shape, "the design has the row {a} where the {what} have {b}: sort both alike");
        }
    }
    Ok(())
}

fn weights_file(path: &str, design: &Table, reader: Reader) -> Result<Table> {
    let mut table = read(&reader.expect_rows(design.rows()), Path::new(path), str::to_owned)?;
    align(&mut table, design, "weights")?;
    if table.cols() != 1 {
        bail!(Shape, "--weights: the file has {} columns, not one", table.cols());
    }
    Ok(table)
}

/// A design alone, without the columns to ignore, and the index in the file of each that is left.
pub fn design_only(
    path: &Path,
    reading: &Reading,
    ignore: &[String],
    memory: u64,
) -> Result<(Array, Vec<usize>)> {
    let mut table = read_design(path, reading, memory)?;
    let ignored = Features::of(&table).listed("--ignore", ignore, table.label_names())?;
    table.ignore(&ignored);
    let columns = all_but(table.cols(), &ignored);
    let mut missing = Missing::new(reading);
    let mut design = missing.numbers(table)?;
    missing.remove(&mut design, &ignored)?;
    Ok((design, columns))
}

fn all_but(count: usize, left_out: &[usize]) -> Vec<usize> {
    let left_out: std::collections::HashSet<_> = left_out.iter().collect();
    (0..count).filter(|column| !left_out.contains(column)).collect()
}

impl Inputs {
    /// A design and its measurements, each in its own file.
    pub fn pair(
        files: &Pair,
        reading: &Reading,
        constraints: &Constraints,
        memory: u64,
    ) -> Result<Self> {
        if [&files.design, &files.measurements] == [Path::new("-"); 2] {
            bail!(InvalidArgument, "only one of the two files can be standard input");
        }
        let mut table = read_design(&files.design, reading, memory)?;
        let features = Features::of(&table);
        let ignored = features.listed("--ignore", &constraints.ignore, table.label_names())?;
        table.ignore(&ignored);

        let reader = reading.measurements(&files.reading, memory).expect_rows(table.rows());
        let mut signals = read(&reader, &files.measurements, for_measurements)?;
        align(&mut signals, &table, "measurements")?;
        let all = Features::of(&signals);
        let unused = all.listed("--y-ignore", &files.reading.y_ignore, signals.label_names())?;
        signals.ignore(&unused);
        let used = all_but(all.count, &unused);

        let weights = constraints.weights.as_deref();
        let weights = weights.map(|path| weights_file(path, &table, reading.any_file(memory)));
        let mut missing = Missing::new(reading);
        let weights = weights.map(|table| missing.numbers(table?)).transpose()?;
        let mut design = missing.numbers(table)?;
        let signals = missing.numbers(signals).map_err(|e| reworded(&e, for_measurements))?;
        missing.remove(&mut design, &[])?;
        // A sparse file of signals may be small, and the solvers take them dense.
        let dense =
            (used.len() as u64).saturating_mul(design.rows() as u64 * bytes_each(signals.values()));
        require_memory(dense.saturating_add(signals.memory() + design.memory()), memory)?;
        Ok(Self {
            design,
            signals: all.subset(&used),
            measurements: missing.gather(&signals, &used),
            weights: weights.map(|weights| missing.weights(&weights, 0)).transpose()?,
            kept: features.listed("--keep", &constraints.keep, &[])?,
            ignored,
            features,
        })
    }

    /// A file with a coefficient for each feature, and perhaps for each signal, read by feature.
    pub fn coefficients(&self, path: &Path, reader: Reader) -> Result<Vec<Complex64>> {
        let (features, signals) = (self.features.count, self.signals.count);
        let array = read(&reader.expect_rows(features), path, str::to_owned)?.into_array()?;
        let (rows, cols) = (array.rows(), array.cols());
        if ![(features, 1), (1, features), (features, signals)].contains(&(rows, cols)) {
            bail!(Shape, "the file is {rows} × {cols}, but x is {features} × {signals}");
        }
        Ok((0..rows * cols).filter_map(|at| array.get(at / cols, at % cols)).collect())
    }

    /// One table that holds the features, the targets and perhaps the weights.
    pub fn table(
        path: &Path,
        targets: &[String],
        reading: &Reading,
        constraints: &Constraints,
        memory: u64,
    ) -> Result<Self> {
        let mut table = read_design(path, reading, memory)?;
        let all = Features::of(&table);
        let targets = all.listed("--target", targets, &[]).map_err(|error| {
            let among = |labels: &[String]| targets.iter().any(|t| find_column(Some(labels), 0, t).is_ok());
            let rows: Vec<String> = table.row_labels().into_iter().flatten().map(str::to_owned).collect();
            match (among(table.label_names()), among(&rows)) {
                (true, _) => Error::new(error.kind(), "--target: that column holds labels, not numbers (see --no-row-labels)"),
                (_, true) => Error::new(error.kind(), "--target: that names a row; if the table is the wrong way round, use --transpose"),
                _ => error,
            }
        })?;
        let mut missing = Missing::new(reading);
        let mut taken = targets.clone();
        let mut weights = None;
        match constraints.weights.as_deref().map(|wanted| (wanted, all.find(wanted))) {
            Some((_, Ok(column))) => taken.push(column),
            Some((wanted, Err(error))) if !wanted.contains(['.', '/', '\\']) && wanted != "-" => {
                return Err(error.at("--weights"));
            }
            Some((path, Err(_))) => {
                weights =
                    Some(missing.numbers(weights_file(path, &table, reading.any_file(memory))?)?);
            }
            None => {}
        }
        let columns = all_but(all.count, &taken);
        if targets.is_empty() || columns.len() + taken.len() != all.count {
            bail!(InvalidArgument, "--target needs a column, and no column can serve twice");
        }
        let features = all.subset(&columns);
        let ignored = features.listed("--ignore", &constraints.ignore, table.label_names())?;
        table.ignore(&ignored.iter().map(|&feature| columns[feature]).collect::<Vec<_>>());

        let mut design = missing.numbers(table)?;
        let weights = match (&weights, taken.get(targets.len())) {
            (Some(file), _) => Some(missing.weights(file, 0)?),
            (None, column) => column.map(|&column| missing.weights(&design, column)).transpose()?,
        };
        let measurements = missing.gather(&design, &targets);
        missing.remove(&mut design, &taken)?;
        Ok(Self {
            design,
            signals: all.subset(&targets),
            measurements,
            weights,
            kept: features.listed("--keep", &constraints.keep, &[])?,
            ignored,
            features,
        })
    }
}

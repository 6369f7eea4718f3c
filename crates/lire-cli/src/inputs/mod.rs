//! From files and options to the arrays and indices of one job.

pub mod labels;
mod missing;
mod sides;

use std::collections::HashMap;
use std::path::Path;

use lire::{Complex64, DataFrame, Error, Level, Result};
use lire_core::bail;
use lire_io::{Array, Reader, Table, Values, escape, find_column};

use self::missing::Incomplete;
pub use self::sides::Source;
use self::sides::{Labels, Numbers};
use crate::args::{Job, Pair, Reading, for_measurements};
use crate::console::say;
use crate::features::Features;
use crate::resources::require_memory;
use crate::scalars::bytes_each;

/// Everything that the files say about a job.
pub struct Inputs {
    pub design: Array,
    pub features: Features,
    pub signals: Features,
    /// One signal after another, in the scalar of their file. Classes are numbered from 0.
    pub measurements: Values,
    /// Each signal's classes, if the family has any.
    pub classes: Vec<Vec<Level>>,
    pub rows: RowValues,
    pub groups: Option<Vec<usize>>,
    pub kept: Vec<usize>,
    pub ignored: Vec<usize>,
}

/// What the options give each complete row.
pub struct RowValues {
    pub weights: Option<Vec<f64>>,
    pub offset: Option<Vec<f64>>,
    pub fold_labels: Option<Vec<usize>>,
}

/// The same, while it is not known which rows are complete.
struct Sides {
    weights: Option<Numbers>,
    offset: Option<Numbers>,
    folds: Option<Labels>,
}

/// Where the weights, the offsets and the folds are.
type Sources<'a> = [Option<Source<'a>>; 3];

fn sources<'a>(
    job: &'a Job,
    folds: Option<&'a str>,
    columns: Option<&Features>,
) -> Result<Sources<'a>> {
    Ok([
        Source::find("--weights", job.constraints.weights.as_deref(), columns)?,
        Source::find("--offset", job.constraints.offset.as_deref(), columns)?,
        Source::find("--fold-column", folds, columns)?,
    ])
}

impl Sides {
    fn read(
        [weights, offset, folds]: Sources<'_>,
        (design, frame): (&mut Table, Option<&DataFrame>),
        job: &Job,
        incomplete: &mut Incomplete,
    ) -> Result<Self> {
        let reader = || job.reading.any_file(job.resources.memory());
        let mut numbers = |source: Option<Source<'_>>, what: &str| {
            source.map(|source| source.numbers(what, design, reader(), incomplete)).transpose()
        };
        let (weights, offset) = (numbers(weights, "weights")?, numbers(offset, "offsets")?);
        let labels =
            |from: Source<'_>| from.labels("--fold-column", (design, frame), reader(), incomplete);
        Ok(Self { weights, offset, folds: folds.map(labels).transpose()? })
    }

    fn complete(&self, design: &Array, incomplete: &Incomplete) -> Result<RowValues> {
        let numbers = |side: &Option<Numbers>, option: &str| {
            side.as_ref().map(|side| side.complete(option, design, incomplete)).transpose()
        };
        let folds =
            self.folds.as_ref().map(|all| all.complete("--fold-column", design, incomplete));
        Ok(RowValues {
            weights: numbers(&self.weights, "--weights")?,
            offset: numbers(&self.offset, "--offset")?,
            fold_labels: folds.transpose()?.map(|(_, labels)| labels),
        })
    }
}

/// A label for each feature. One that `--groups` does not list is a group of its own.
fn groups(job: &Job, features: &Features) -> Result<Option<Vec<usize>>> {
    let Some(source) = &job.constraints.groups else { return Ok(None) };
    let (mut groups, mut firsts) = (Vec::from_iter(0..features.count), HashMap::new());
    let reader = job.reading.any_file(job.resources.memory());
    for (feature, label) in labels::groups(source, features, reader)? {
        groups[feature] = *firsts.entry(label).or_insert(feature);
    }
    Ok(Some(groups))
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
    match (design.row_labels(), table.row_labels()) {
        (Some(ours), Some(theirs)) => check_order(ours.collect(), theirs.collect(), what),
        _ => Ok(()),
    }
}

/// Labels that differ may be two ways of counting; the same labels in another order are not.
fn check_order(mut ours: Vec<&str>, mut theirs: Vec<&str>, what: &str) -> Result<()> {
    let clash = ours.iter().zip(&theirs).find(|(a, b)| a != b).map(|(a, b)| (*a, *b));
    ours.sort_unstable();
    theirs.sort_unstable();
    if let Some((a, b)) = clash.filter(|_| ours == theirs) {
        let (a, b) = (escape::quoted(a), escape::quoted(b));
        bail!(Shape, "the design has the row {a} where the {what} have {b}: sort both alike");
    }
    Ok(())
}

/// Ignores the empty columns and those of remarks, but for the `needed` ones, and says so.
fn set_aside_unused(table: &mut Table, needed: &[usize]) -> Vec<usize> {
    let said = table.notes().len();
    let unused = table.set_aside_unused(needed);
    table.notes()[said..].iter().for_each(|note| say("note", note));
    unused
}

/// A design alone, without the columns to ignore, and the index in the file of each that is left.
pub fn design_only(
    path: &Path,
    reading: &Reading,
    ignore: &[String],
    memory: u64,
) -> Result<(Array, Vec<usize>)> {
    let mut table = read_design(path, reading, memory)?;
    let mut ignored = Features::of(&table).listed("--ignore", ignore, table.label_names())?;
    table.ignore(&ignored);
    ignored.extend(set_aside_unused(&mut table, &[]));
    let columns = all_but(table.cols(), &ignored);
    let mut incomplete = Incomplete::new(reading);
    let mut design = incomplete.numbers(table)?;
    incomplete.remove(&mut design, &ignored)?;
    Ok((design, columns))
}

fn all_but(count: usize, left_out: &[usize]) -> Vec<usize> {
    let left_out: std::collections::HashSet<_> = left_out.iter().collect();
    (0..count).filter(|column| !left_out.contains(column)).collect()
}

impl Inputs {
    /// A design and its measurements, each in its own file.
    pub fn pair(files: &Pair, job: &Job, folds: Option<&str>) -> Result<Self> {
        let (reading, constraints, memory) =
            (&job.reading, &job.constraints, job.resources.memory());
        if [&files.design, &files.measurements] == [Path::new("-"); 2] {
            bail!(InvalidArgument, "only one of the two files can be standard input");
        }
        let mut table = read_design(&files.design, reading, memory)?;
        let features = Features::of(&table);
        let kept = features.listed("--keep", &constraints.keep, &[])?;
        let mut ignored = features.listed("--ignore", &constraints.ignore, table.label_names())?;
        table.ignore(&ignored);
        ignored.extend(set_aside_unused(&mut table, &kept));

        let reader = reading.measurements(&files.reading, memory).expect_rows(table.rows());
        let mut signals = read(&reader, &files.measurements, for_measurements)?;
        align(&mut signals, &table, "measurements")?;
        let all = Features::of(&signals);
        let unused = all.listed("--y-ignore", &files.reading.y_ignore, signals.label_names())?;
        signals.ignore(&unused);
        let used = all_but(all.count, &unused);

        let mut incomplete = Incomplete::new(reading);
        let sides =
            Sides::read(sources(job, folds, None)?, (&mut table, None), job, &mut incomplete)?;
        let mut design = incomplete.numbers(table)?;
        let array = incomplete.numbers(signals).map_err(|e| reworded(&e, for_measurements))?;
        let rows = sides.complete(&design, &incomplete)?;
        incomplete.remove(&mut design, &[])?;
        // A sparse file of signals may be small, and the solvers take them dense.
        let dense =
            (used.len() as u64).saturating_mul(design.rows() as u64 * bytes_each(array.values()));
        require_memory(dense.saturating_add(array.memory() + design.memory()), memory)?;
        let signals = all.subset(&used);
        let (classes, measurements) = match constraints.family.filter(|family| family.has_classes())
        {
            Some(family) => {
                let labels = Vec::from_iter(used.iter().copied().map(Labels::Column));
                sides::classes(&labels, (&signals, family), &array, &incomplete)?
            }
            None => (Vec::new(), incomplete.gather(&array, &used)),
        };
        let groups = groups(job, &features)?;
        Ok(Self { design, features, signals, measurements, classes, rows, groups, kept, ignored })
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

    /// One table that holds the features, the targets, and perhaps the weights, offsets and folds.
    pub fn table(path: &Path, targets: &[String], job: &Job, folds: Option<&str>) -> Result<Self> {
        let (reading, constraints, memory) =
            (&job.reading, &job.constraints, job.resources.memory());
        let mut table = read_design(path, reading, memory)?;
        let all = Features::of(&table);
        let targets = find_targets(&table, &all, targets)?;
        let sources = sources(job, folds, Some(&all))?;
        let mut taken = targets.clone();
        taken.extend(sources.iter().flatten().filter_map(|source| source.column()));
        let columns = all_but(all.count, &taken);
        if targets.is_empty() || columns.len() + taken.len() != all.count {
            bail!(InvalidArgument, "--target needs a column, and no column can serve twice");
        }
        let (features, signals) = (all.subset(&columns), all.subset(&targets));
        let in_table = |features: &[usize]| Vec::from_iter(features.iter().map(|&at| columns[at]));
        let kept = features.listed("--keep", &constraints.keep, &[])?;
        let mut ignored = features.listed("--ignore", &constraints.ignore, table.label_names())?;
        table.ignore(&in_table(&ignored));
        let unused = set_aside_unused(&mut table, &[&taken[..], &in_table(&kept)].concat());
        ignored.extend(unused.iter().filter_map(|column| columns.binary_search(column).ok()));

        // Classes and folds may be text, which takes a second reading. A pipe allows none.
        let family = constraints.family.filter(|family| family.has_classes());
        let has_labels = family.is_some() || matches!(sources[2], Some(Source::Column(_)));
        let is_pipe = path == Path::new("-") || path.exists() && !path.is_file();
        let rereads = has_labels && table.names().is_some() && !is_pipe && !reading.transpose;
        let reader = || reading.first_file(memory.saturating_sub(table.memory()));
        let frame = rereads.then(|| reader().read_frame(path)).transpose()?;

        let mut incomplete = Incomplete::new(reading);
        let sides = Sides::read(sources, (&mut table, frame.as_ref()), job, &mut incomplete)?;
        let mut labels = Vec::new();
        for &target in targets.iter().filter(|_| family.is_some()) {
            let (source, design) = (Source::Column(target), (&mut table, frame.as_ref()));
            labels.push(source.labels(
                "--target",
                design,
                reading.any_file(memory),
                &mut incomplete,
            )?);
        }
        let mut design = incomplete.numbers(table)?;
        let (classes, measurements) = match family {
            Some(family) => sides::classes(&labels, (&signals, family), &design, &incomplete)?,
            None => (Vec::new(), incomplete.gather(&design, &targets)),
        };
        let (rows, groups) = (sides.complete(&design, &incomplete)?, groups(job, &features)?);
        incomplete.remove(&mut design, &taken)?;
        Ok(Self { design, features, signals, measurements, classes, rows, groups, kept, ignored })
    }
}

fn find_targets(table: &Table, all: &Features, targets: &[String]) -> Result<Vec<usize>> {
    all.listed("--target", targets, &[]).map_err(|error| {
        let among =
            |labels: &[String]| targets.iter().any(|t| find_column(Some(labels), 0, t).is_ok());
        let rows = Vec::from_iter(table.row_labels().into_iter().flatten().map(str::to_owned));
        let fault = match (among(table.label_names()), among(&rows)) {
            (true, _) => "that column holds labels, not numbers (see --no-row-labels)",
            (_, true) => "that names a row; if the table is the wrong way round, use --transpose",
            _ => return error,
        };
        Error::new(error.kind(), fault).at("--target")
    })
}

//! Counts as CSV.

use std::path::Path;
use std::str::FromStr;

use csv::{ReaderBuilder, StringRecord};
use lire_core::{Error, ErrorKind, Result, bail};
use lire_output::Output;
use lire_output::escape::{self, quoted};
use lire_output::paths::shown;

use super::statistics::Mean;
use super::{Count, Counts, EXACT_SUPPORT};
use crate::Cell;
use crate::names::distinct;
use crate::problems::Noise;

/// The columns of every format.
const COLUMNS: &str = "format,seed,matrices,amplitudes,noise,d,m,n,method,trials,successes,status";
/// Those that format 2 adds, before its metrics.
const COLUMNS_2: &str = "snr_db,criterion,errors,first_error";
/// A metric has two columns, named by these and its own name.
const MEAN: &str = "mean:";
const STANDARD_ERROR: &str = "se:";

impl Counts {
    /// CSV text, with a line for each count.
    ///
    /// Its columns are `format`, `seed`, `matrices`, `amplitudes`, `noise` (σ), `d`, `m`, `n`,
    /// `method`, `trials`, `successes` and `status` (`run` or `not run`). That is format 1. Counts
    /// that hold more have format 2, which adds `snr_db`, `criterion`, `errors`, `first_error`, and
    /// `mean:NAME` and `se:NAME` for each metric. What a count lacks is left empty.
    ///
    /// A name that a spreadsheet would take for a formula gets an apostrophe, which
    /// [`read`](Self::read) removes.
    pub fn to_csv(&self) -> String {
        let metrics = distinct(self.iter().flat_map(Count::metrics));
        let format = if self.iter().all(fits_format_1) { 1 } else { 2 };
        let mut header = vec![COLUMNS.to_owned()];
        if format == 2 {
            header.push(COLUMNS_2.into());
            let both = |name| [MEAN, STANDARD_ERROR].map(|kind| field(&format!("{kind}{name}")));
            header.extend(metrics.iter().flat_map(both));
        }
        let lines = self.iter().map(|count| fields(count, format, &metrics));
        [header].into_iter().chain(lines).map(|fields| fields.join(",") + "\n").collect()
    }

    /// Writes [`to_csv`](Self::to_csv) to a file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        Output::new(path, &[] as &[&Path])?.write(|out| out.write_all(self.to_csv().as_bytes()))
    }

    /// Reads what [`write`](Self::write) wrote, in this release or an earlier one.
    ///
    /// # Errors
    /// If the file cannot be read, has a later format, or has a line that is malformed, impossible
    /// or repeated. The message names the line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        read(path.as_ref()).map_err(|error| error.at(shown(path.as_ref())))
    }
}

fn fits_format_1(count: &Count) -> bool {
    count.metrics.is_empty()
        && count.errors == 0
        && count.criterion == EXACT_SUPPORT
        && count.cell.snr_db().is_none()
}

fn fields(count: &Count, format: u32, metrics: &[&str]) -> Vec<String> {
    let Count { seed, cell, method, criterion, trials, successes, errors, .. } = count;
    let (sigma, snr) = match cell.noise {
        Noise::Deviation(sigma) => (sigma.to_string(), String::new()),
        Noise::SnrDb(decibels) => (String::new(), decibels.to_string()),
    };
    let mut fields = vec![format.to_string(), seed.to_string()];
    fields.extend([field(&cell.matrices), field(&cell.amplitudes), sigma]);
    fields.extend([cell.cols, cell.sparsity, cell.rows].map(|size| size.to_string()));
    fields.extend([field(method), trials.to_string(), successes.to_string()]);
    fields.push(status(*trials).into());
    if format == 2 {
        let first_error = field(count.first_error().unwrap_or(""));
        fields.extend([snr, field(criterion), errors.to_string(), first_error]);
        let numbers =
            metrics.iter().flat_map(|name| [count.mean(name), count.standard_error(name)]);
        // `Debug` keeps every bit, and writes a tiny number with an exponent.
        fields.extend(numbers.map(|number| number.map_or(String::new(), |x| format!("{x:?}"))));
    }
    fields
}

fn field(name: &str) -> String {
    escape::csv(&if name.starts_with('\'') { format!("'{name}") } else { name.to_owned() })
}

fn status(trials: usize) -> &'static str {
    if trials > 0 { "run" } else { "not run" }
}

fn read(path: &Path) -> Result<Counts> {
    let failure = |error: csv::Error| {
        let kind = if error.is_io_error() { ErrorKind::Io } else { ErrorKind::Format };
        Error::new(kind, error.to_string())
    };
    let mut reader = ReaderBuilder::new().from_path(path).map_err(failure)?;
    let header = Header::new(reader.headers().map_err(failure)?);
    header.require(COLUMNS.split(',')).map_err(|error| {
        Error::new(error.kind(), format!("{error}; counts start with {COLUMNS}"))
    })?;
    let (mut counts, mut lines) = (Vec::new(), Vec::new());
    for record in reader.records() {
        let record = record.map_err(failure)?;
        let number = record.position().map_or(0, csv::Position::line);
        let count = Line { header: &header, record: &record }.count();
        counts.push(count.map_err(|error| error.at(format!("line {number}")))?);
        lines.push(number);
    }
    Counts::checked(counts, |index| format!("line {}", lines[index]))
}

/// The names of a file's columns.
struct Header(Vec<String>);

impl Header {
    fn new(record: &StringRecord) -> Self {
        // Spaces at the end of a metric's name are part of it.
        let name = |text: &str| match text.trim_start() {
            name if name.starts_with(MEAN) || name.starts_with(STANDARD_ERROR) => name.to_owned(),
            name => name.trim_end().to_owned(),
        };
        Self(record.iter().map(name).collect())
    }

    fn require(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        for name in names {
            let found = self.0.iter().filter(|column| *column == name.as_ref()).count();
            if found != 1 {
                let name = escape::terminal(name.as_ref());
                bail!(Format, "line 1 has {found} columns named {name}");
            }
        }
        Ok(())
    }

    /// The names of format 2's metrics, once its columns are found to be there.
    fn metrics(&self) -> Result<Vec<&str>> {
        let names = self.0.iter().filter_map(|column| {
            column.strip_prefix(MEAN).or_else(|| column.strip_prefix(STANDARD_ERROR))
        });
        let names = distinct(names);
        self.require(COLUMNS_2.split(','))?;
        for kind in [MEAN, STANDARD_ERROR] {
            self.require(names.iter().map(|name| format!("{kind}{name}")))?;
        }
        Ok(names)
    }
}

struct Line<'a> {
    header: &'a Header,
    record: &'a StringRecord,
}

impl Line<'_> {
    fn text(&self, column: &str) -> &str {
        let mut fields = self.header.0.iter().zip(self.record);
        fields.find(|(name, _)| *name == column).map_or("", |(_, text)| text)
    }

    fn name(&self, column: &str) -> String {
        let text = self.text(column);
        text.strip_prefix('\'').unwrap_or(text).to_owned()
    }

    fn number<T: FromStr>(&self, column: &str) -> Result<T> {
        let text = self.text(column);
        let Ok(number) = text.trim().parse() else {
            bail!(Format, "{} cannot be {}", escape::terminal(column), quoted(text));
        };
        Ok(number)
    }

    fn optional(&self, column: &str) -> Result<Option<f64>> {
        (!self.text(column).trim().is_empty()).then(|| self.number(column)).transpose()
    }

    fn count(&self) -> Result<Count> {
        match self.number::<u32>("format")? {
            1 => self.format_1(Noise::Deviation(self.number("noise")?)),
            2 => self.format_2(),
            later => bail!(Unsupported, "the format is {later}, but this release reads 1 and 2"),
        }
    }

    fn format_1(&self, noise: Noise) -> Result<Count> {
        let (rows, cols, sparsity) = (self.number("n")?, self.number("d")?, self.number("m")?);
        let (matrices, amplitudes) = (self.name("matrices"), self.name("amplitudes"));
        let trials = self.number("trials")?;
        if self.text("status").trim() != status(trials) {
            bail!(Format, "the status of {trials} trials is {}", quoted(self.text("status")));
        }
        Ok(Count {
            seed: self.number("seed")?,
            cell: Cell { matrices, amplitudes, noise, rows, cols, sparsity },
            method: self.name("method"),
            criterion: EXACT_SUPPORT.into(),
            trials,
            successes: self.number("successes")?,
            errors: 0,
            first_error: None,
            metrics: Vec::new(),
        })
    }

    fn format_2(&self) -> Result<Count> {
        let metrics = self.header.metrics().map_err(|error| error.at("the format is 2"))?;
        let noise = match (self.optional("noise")?, self.optional("snr_db")?) {
            (Some(sigma), None) => Noise::Deviation(sigma),
            (None, Some(decibels)) => Noise::SnrDb(decibels),
            _ => bail!(Format, "just one of noise and snr_db must be given"),
        };
        let metric = |name: &str| {
            let mean = self.optional(&format!("{MEAN}{name}"))?;
            let standard_error = self.optional(&format!("{STANDARD_ERROR}{name}"))?;
            Ok(Mean { name: name.into(), mean, standard_error })
        };
        Ok(Count {
            criterion: self.name("criterion"),
            errors: self.number("errors")?,
            first_error: Some(escape::terminal(&self.name("first_error")))
                .filter(|m| !m.is_empty()),
            metrics: metrics.into_iter().map(metric).collect::<Result<_>>()?,
            ..self.format_1(noise)?
        })
    }
}

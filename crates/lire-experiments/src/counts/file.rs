//! Counts as CSV.

use std::collections::HashSet;
use std::path::Path;
use std::str::FromStr;

use csv::{ReaderBuilder, StringRecord};
use lire_core::internal::check_range;
use lire_core::{Error, ErrorKind, Result, bail};
use lire_io::{Output, escape};

use super::{Cell, Count, Counts};
use crate::{Ensemble, shown};

const FORMAT: u32 = 1;
const HEADER: &str = "format,seed,matrices,amplitudes,noise,d,m,n,method,trials,successes,status";

impl Counts {
    /// Writes a CSV file, whole or not at all, with a line for each count. Its columns are `format`
    /// (1), `seed`, `matrices`, `amplitudes`, `noise` (σ), `d`, `m`, `n`, `method`, `trials`,
    /// `successes` and `status` (`run` or `not run`). A name that a spreadsheet would take for a
    /// formula gets an apostrophe, which [`read`](Self::read) removes.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        Output::new(path, &[] as &[&Path])?.write(|out| {
            writeln!(out, "{HEADER}")?;
            self.iter().try_for_each(|count| {
                let Count { seed, cell, method, trials, successes } = count;
                let Cell { matrices, amplitudes, noise, rows, cols, sparsity } = cell;
                let [matrices, amplitudes, method] =
                    [matrices, amplitudes, method].map(|name| field(name));
                write!(
                    out,
                    "{FORMAT},{seed},{matrices},{amplitudes},{noise},{cols},{sparsity},{rows}"
                )?;
                writeln!(out, ",{method},{trials},{successes},{}", status(*trials))
            })
        })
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
    let header = reader.headers().map_err(failure)?.clone();
    for name in HEADER.split(',') {
        let found = header.iter().filter(|column| column.trim() == name).count();
        if found != 1 {
            bail!(Format, "line 1 has {found} columns named {name}; counts start with {HEADER}");
        }
    }
    let (mut counts, mut seen) = (Vec::new(), HashSet::new());
    for record in reader.records() {
        let record = record.map_err(failure)?;
        let place = format!("line {}", record.position().map_or(0, csv::Position::line));
        let count =
            Line { header: &header, record: &record }.count().map_err(|error| error.at(&place))?;
        if !seen.insert((count.cell.clone(), count.method.clone())) {
            bail!(Format, "{place} repeats {} at {}", escape::quoted(&count.method), count.cell);
        }
        counts.push(count);
    }
    Ok(Counts(counts))
}

struct Line<'a> {
    header: &'a StringRecord,
    record: &'a StringRecord,
}

impl Line<'_> {
    fn text(&self, name: &str) -> &str {
        let mut fields = self.header.iter().zip(self.record);
        fields.find(|(column, _)| column.trim() == name).map_or("", |(_, text)| text)
    }

    fn name(&self, column: &str) -> Result<String> {
        let text = self.text(column);
        let name = text.strip_prefix('\'').unwrap_or(text);
        crate::sweep::check_name(name).map_err(|error| error.at(column))?;
        Ok(name.to_owned())
    }

    fn number<T: FromStr>(&self, name: &str) -> Result<T> {
        let text = self.text(name);
        let Ok(number) = text.trim().parse() else {
            bail!(Format, "{name} cannot be {}", escape::quoted(text));
        };
        Ok(number)
    }

    fn count(&self) -> Result<Count> {
        let format: u32 = self.number("format")?;
        if format != FORMAT {
            bail!(Unsupported, "the format is {format}, but this release reads {FORMAT}");
        }
        let (rows, cols, sparsity) = (self.number("n")?, self.number("d")?, self.number("m")?);
        let noise = self.number("noise")?;
        check_range("the noise", noise, 0.0)?;
        Ensemble::new(rows, cols, sparsity).check()?;
        let (trials, successes) = (self.number("trials")?, self.number("successes")?);
        if successes > trials {
            bail!(Format, "there are {successes} successes in {trials} trials");
        }
        if self.text("status").trim() != status(trials) {
            bail!(
                Format,
                "the status of {trials} trials is {}",
                escape::quoted(self.text("status"))
            );
        }
        let (matrices, amplitudes) = (self.name("matrices")?, self.name("amplitudes")?);
        let cell = Cell { matrices, amplitudes, noise, rows, cols, sparsity };
        Ok(Count {
            seed: self.number("seed")?,
            cell,
            method: self.name("method")?,
            trials,
            successes,
        })
    }
}

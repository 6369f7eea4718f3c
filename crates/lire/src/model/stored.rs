//! The saved model. docs/tables.md describes each field.

use std::io::{self, Write};

use lire_bayes::Response;
use lire_core::{Error, ErrorKind, Family, Result, Status, bail};
use lire_table::text::{quoted, replace_active, terminal};
use lire_table::{Encoding, Level, Missing};
use serde::{Deserialize, Serialize};
use serde_json::ser::Formatter;

pub(super) const FORMAT: &str = "lire model";
/// Goes up only when an older release would predict wrongly from a newer file.
pub(super) const VERSION: u64 = 1;
/// Lists and objects deeper than this stay on one line.
const SPREAD_DEPTH: usize = 2;

/// An `Option` that bears on predictions must be there, if only as `null`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Stored {
    pub(super) format: String,
    pub(super) format_version: u64,
    pub(super) target: String,
    pub(super) response: Response,
    pub(super) classes: Vec<Level>,
    pub(super) method: String,
    pub(super) is_posterior: bool,
    #[serde(deserialize_with = "Option::deserialize")]
    pub(super) offset: Option<String>,
    pub(super) missing: Missing,
    #[serde(deserialize_with = "Option::deserialize")]
    pub(super) unnamed_columns: Option<usize>,
    pub(super) columns: Encoding,
    pub(super) intercepts: Vec<f64>,
    pub(super) terms: Vec<Coefficient>,
    pub(super) training: Training,
    pub(super) held_out: Option<HeldOut>,
    pub(super) notes: Vec<String>,
    #[serde(deserialize_with = "Option::deserialize")]
    pub(super) degrees_of_freedom: Option<f64>,
    /// A row for each intercept, and then for each of the terms' values.
    pub(super) covariance_factor: Vec<Vec<f64>>,
}

/// One feature's coefficient, with a value for each intercept.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Coefficient {
    pub(super) name: String,
    pub(super) values: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) std: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) probability: Option<f64>,
}

/// How the fit went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Training {
    pub(super) rows: usize,
    /// Those that the method could choose from.
    pub(super) columns: usize,
    pub(super) status: Status,
    pub(super) lambda: Option<f64>,
    pub(super) deviance: f64,
    pub(super) null_deviance: f64,
}

/// What every version has, read first so that a newer file is not called a damaged one.
#[derive(Deserialize)]
struct Heading {
    format: Option<serde_json::Value>,
    format_version: Option<serde_json::Value>,
}

/// A model's error in cross-validation. Each fold learns its own levels, means, size and penalty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// `mean squared error`, `log-loss` for classes, or `mean deviance` for counts.
    pub measure: String,
    /// The number of folds.
    pub folds: usize,
    /// The model's error, over all the held-out rows.
    pub error: f64,
    /// The standard error of that, from the spread of the folds.
    pub standard_error: f64,
    /// The error of predicting the training rows' mean, or their shares of the classes.
    pub baseline: f64,
}

impl Stored {
    pub(super) fn needed(&self) -> Vec<&str> {
        let names = self.columns.variables().iter().map(|variable| &variable.name);
        names.chain(&self.offset).map(String::as_str).collect()
    }

    pub(super) fn rank(&self) -> usize {
        self.covariance_factor.first().map_or(0, Vec::len)
    }

    pub(super) fn to_json(&self) -> String {
        let mut bytes = Vec::new();
        let mut out = serde_json::Serializer::with_formatter(&mut bytes, Lines::default());
        self.serialize(&mut out)
            .expect("a model has only text for keys, and memory takes any write");
        // Names come from users, and the file may be shown in a terminal.
        let inert = |line| replace_active(line, |c| format!("\\u{:04x}", u32::from(c))) + "\n";
        String::from_utf8_lossy(&bytes).split('\n').map(inert).collect()
    }

    pub(super) fn from_json(text: &[u8]) -> Result<Self> {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
        if !text.trim_ascii_start().starts_with(b"{") {
            bail!(Format, "it is not a saved model, which `fit` writes as a JSON object in UTF-8");
        }
        let unreadable = |error: serde_json::Error| {
            // A number that ends at its point is called invalid.
            let is_cut_off =
                error.is_eof() || error.is_syntax() && !text.trim_ascii_end().ends_with(b"}");
            let fault = if is_cut_off { "is cut off" } else { "is damaged" };
            // The cause may quote the file.
            Error::new(ErrorKind::Format, terminal(&format!("the model {fault}: {error}")))
        };
        let mut values = serde_json::Deserializer::from_slice(text);
        let heading = Heading::deserialize(&mut values).map_err(unreadable)?;
        if heading.format.is_none_or(|format| format != FORMAT) {
            bail!(Format, "it is not a saved model: it lacks \"format\": \"{FORMAT}\"");
        }
        match heading.format_version.and_then(|version| version.as_u64()) {
            Some(1..=VERSION) => {}
            Some(version @ 1..) => bail!(
                Unsupported,
                "the model has format version {version}, and this lire reads up to {VERSION}: \
                 use a newer one"
            ),
            _ => bail!(Format, "the model is damaged: its format_version is not a number from 1"),
        }
        let stored: Self = serde_json::from_slice(text).map_err(unreadable)?;
        stored.check().map_err(|error| error.at("the model is inconsistent"))?;
        Ok(stored)
    }

    fn check(&self) -> Result<()> {
        self.columns.check()?;
        let (family, classes) = (self.response.family(), self.classes.len());
        let (suits, signals) = match family {
            Family::Binomial => (classes == 2, 1),
            Family::Multinomial => (classes >= 2, classes),
            _ => (classes == 0, 1),
        };
        if !suits || !Level::are_distinct(&self.classes) {
            bail!(Format, "its {classes} classes repeat, or do not suit the {family} family");
        }
        let count = |what: &str, found: usize, expected: usize| {
            if found != expected {
                bail!(Format, "it has {found} {what} where {expected} belong");
            }
            Ok(())
        };
        count("intercepts", self.intercepts.len(), signals)?;
        count("terms", self.terms.len(), self.columns.features())?;
        for (term, expected) in self.terms.iter().zip(self.columns.feature_names()) {
            let name = quoted(&term.name);
            if term.name != expected {
                bail!(
                    Format,
                    "it has the term {name} where its columns give {}",
                    quoted(&expected)
                );
            }
            for values in std::iter::once(&term.values).chain(&term.std) {
                count(&format!("values for {name}"), values.len(), signals)?;
            }
            let has_negative_std = term.std.iter().flatten().any(|&std| std < 0.0);
            if has_negative_std || term.probability.is_some_and(|p| !(0.0..=1.0).contains(&p)) {
                bail!(Format, "the probability or the std of {name} is out of range");
            }
        }
        let factor = &self.covariance_factor;
        count("rows of the covariance factor", factor.len(), signals * (1 + self.terms.len()))?;
        for row in factor {
            count("values in a row of the covariance factor", row.len(), self.rank())?;
        }
        if self.degrees_of_freedom.is_some_and(|freedom| freedom < 1.0) {
            bail!(Format, "it has less than one degree of freedom");
        }
        if self.columns.variables().iter().any(|one| Some(&one.name) == self.offset.as_ref()) {
            bail!(Format, "its offset is also one of its columns");
        }
        Ok(())
    }

    /// JSON has no infinity, so a model with one could not be read again.
    pub(super) fn check_finite(&self) -> Result<()> {
        let terms =
            self.terms.iter().flat_map(|term| term.values.iter().chain(term.std.iter().flatten()));
        let held_out =
            self.held_out.iter().flat_map(|all| [&all.error, &all.standard_error, &all.baseline]);
        let mut numbers = (terms.chain(held_out).chain(&self.intercepts))
            .chain(self.covariance_factor.iter().flatten())
            .chain([&self.training.deviance, &self.training.null_deviance]);
        if !numbers.all(|number| number.is_finite()) {
            bail!(NonFinite, "the model's numbers are too large to represent: rescale the table");
        }
        Ok(())
    }
}

/// Puts each field on a line of its own, and each item of a field.
#[derive(Default)]
struct Lines {
    depth: usize,
    has_items: bool,
}

impl Lines {
    fn open<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &str) -> io::Result<()> {
        (self.depth, self.has_items) = (self.depth + 1, false);
        out.write_all(bracket.as_bytes())
    }

    fn item<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.has_items = true;
        match (self.depth <= SPREAD_DEPTH, first) {
            (true, _) => {
                write!(out, "{}\n{}", if first { "" } else { "," }, "  ".repeat(self.depth))
            }
            (false, true) => Ok(()),
            (false, false) => out.write_all(b", "),
        }
    }

    fn close<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &str) -> io::Result<()> {
        self.depth -= 1;
        if std::mem::replace(&mut self.has_items, true) && self.depth < SPREAD_DEPTH {
            write!(out, "\n{}", "  ".repeat(self.depth))?;
        }
        out.write_all(bracket.as_bytes())
    }
}

impl Formatter for Lines {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, "[")
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first)
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, "]")
    }

    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, "{")
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, "}")
    }
}

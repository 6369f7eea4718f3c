//! From a table to a model that predicts.
//!
//! `builder.rs` holds the settings and `study.rs` resolves them against a table. `fit.rs` has
//! `training.rs` fit all its rows, and each fold's. `estimate.rs` turns an answer into the terms that
//! `stored.rs` saves.

mod builder;
mod design;
mod estimate;
mod fit;
mod held_out;
mod predict;
mod stored;
mod study;
mod summary;
mod target;
mod training;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use lire_bayes::{Link, Posterior};
use lire_core::internal::available_memory;
use lire_core::{Error, ErrorKind, Family, Recovery, Result, Status, bail};
use lire_output::Output;
use lire_output::paths::shown;
use lire_table::{DataFrame, Encoding, Kind, Level, Missing};

pub use self::builder::ModelBuilder;
pub use self::predict::{Predictions, Predictor};
pub use self::stored::HeldOut;
use self::stored::Stored;
pub use self::study::folds_by_label;
pub use self::summary::{Summary, Term};
pub use self::target::family_of_classes;

/// A model in memory takes up to about this many times its file.
const GROWTH_IN_MEMORY: u64 = 4;

/// A model fitted to a table. It predicts new rows by their columns' names, and is saved as JSON that
/// the command and Python also read.
///
/// ```
/// use lire::{Cell, Column, DataFrame, Model};
///
/// let dose: Vec<f64> = (0..30).map(|row| f64::from(row % 7)).collect();
/// let site = |row: usize| ["north", "south", "west"][row % 3];
/// let y = (0..30).map(|row| 2.0 * dose[row] + if site(row) == "west" { 5.0 } else { 0.0 });
/// let table = DataFrame::new(vec![
///     Column::numbers("y", y.collect()),
///     Column::numbers("dose", dose),
///     Column::from_cells("site", (0..30).map(|row| Cell::Text(site(row)))),
/// ])?;
/// let saved = Model::builder("y").method("omp".parse()?).fit(&table)?.to_json();
///
/// let site = Column::from_cells("Site", [Cell::Text("west")]);
/// let new = DataFrame::new(vec![site, Column::numbers("Dose", vec![1.5])])?;
/// assert!((Model::from_json(&saved)?.predict(&new)?.values()[0] - 8.0).abs() < 1e-9);
/// # Ok::<(), lire::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    stored: Stored,
    fresh: Option<Arc<Fresh>>,
}

/// What a fit knows and a saved model does not.
#[derive(Debug)]
struct Fresh {
    answer: Answer,
    feature_names: Vec<String>,
}

/// The method's own answer, on the features of every column that it could choose from.
#[derive(Debug)]
enum Answer {
    Posterior(Posterior),
    Recovery(Recovery),
}

/// Models are equal if they are saved alike.
impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.stored == other.stored
    }
}

impl Model {
    /// The settings for a model of the column called `target`.
    pub fn builder(target: impl Into<String>) -> ModelBuilder {
        ModelBuilder::new(target.into())
    }

    /// Predicts each row of `table`, which needs only the model's [`columns`](Self::columns).
    ///
    /// # Errors
    /// As [`Predictor::predict`].
    pub fn predict(&self, table: &DataFrame) -> Result<Predictions> {
        self.predictor().predict(table)
    }

    /// For intervals, notes on unseen levels, or a table that comes in parts.
    pub fn predictor(&self) -> Predictor<'_> {
        Predictor::new(&self.stored)
    }

    /// Its terms and how well it fits, to print or to serialise.
    pub fn summary(&self) -> Summary {
        Summary::of(&self.stored)
    }

    /// The model as JSON, with a line for each column and term.
    pub fn to_json(&self) -> String {
        self.stored.to_json()
    }

    /// Reads what [`to_json`](Self::to_json) wrote, in this release or an earlier one.
    ///
    /// # Errors
    /// If the text is no model, is cut off, contradicts itself or is of a newer format.
    pub fn from_json(text: impl AsRef<[u8]>) -> Result<Self> {
        Ok(Self { stored: Stored::from_json(text.as_ref())?, fresh: None })
    }

    /// Writes its JSON to a file, which appears whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Output::new(path, &[] as &[&Path])?.write(|out| out.write_all(self.to_json().as_bytes()))
    }

    /// Reads a file that Rust, the command or Python saved.
    ///
    /// # Errors
    /// As [`from_json`](Self::from_json), or if the file cannot be read or is too large for the memory
    /// that is free. The message names it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_within(path, available_memory())
    }

    /// [`load`](Self::load), in at most so many bytes of memory.
    #[doc(hidden)]
    pub fn load_within(path: impl AsRef<Path>, memory: u64) -> Result<Self> {
        let text = read_within(path.as_ref(), memory / GROWTH_IN_MEMORY);
        text.and_then(Self::from_json).map_err(|error| error.at(shown(path.as_ref())))
    }

    /// The name of the column that it predicts.
    pub fn target(&self) -> &str {
        &self.stored.target
    }

    /// What kind of thing that is.
    pub fn family(&self) -> Family {
        self.stored.response.family()
    }

    /// The scale of its coefficients.
    pub fn link(&self) -> Link {
        self.stored.response.link()
    }

    /// The classes, in the order of their probabilities. Empty for numbers and counts.
    pub fn classes(&self) -> &[Level] {
        &self.stored.classes
    }

    /// The name of the method that fitted it.
    pub fn method(&self) -> &str {
        &self.stored.method
    }

    /// The columns that a table needs in order to be predicted, the offset's included.
    pub fn columns(&self) -> Vec<&str> {
        self.stored.needed()
    }

    /// Those [`columns`](Self::columns) with the kind of each, for a reader that streams a file.
    pub fn column_kinds(&self) -> Vec<(&str, Kind)> {
        let variables = self.encoding().variables().iter();
        let kinds = variables.map(|one| if one.is_text() { Kind::Text } else { Kind::Numbers });
        self.columns().into_iter().zip(kinds.chain([Kind::Numbers])).collect()
    }

    /// How the columns that it uses become its terms.
    pub fn encoding(&self) -> &Encoding {
        &self.stored.columns
    }

    /// The column that is added to the linear predictor, if there is one.
    pub fn offset(&self) -> Option<&str> {
        self.stored.offset.as_deref()
    }

    /// The rule for missing values that it was fitted with, and by default predicts with.
    pub fn missing(&self) -> Missing {
        self.stored.missing
    }

    /// Whether its table had no header, so that it knows columns by their place.
    pub fn is_positional(&self) -> bool {
        self.stored.unnamed_columns.is_some()
    }

    /// Why its method stopped.
    pub fn status(&self) -> Status {
        self.stored.training.status
    }

    /// What was set aside, dropped or imputed, and what its method had to say.
    pub fn notes(&self) -> &[String] {
        &self.stored.notes
    }

    /// Its error on rows that it was not fitted to, if it was given folds.
    pub fn held_out(&self) -> Option<&HeldOut> {
        self.stored.held_out.as_ref()
    }

    /// The posterior that it was taken from. A saved model has none.
    pub fn posterior(&self) -> Option<&Posterior> {
        match &self.fresh.as_ref()?.answer {
            Answer::Posterior(posterior) => Some(posterior),
            Answer::Recovery(_) => None,
        }
    }

    /// The answer of any other method, with its reports. A saved model has none.
    pub fn recovery(&self) -> Option<&Recovery> {
        match &self.fresh.as_ref()?.answer {
            Answer::Recovery(recovery) => Some(recovery),
            Answer::Posterior(_) => None,
        }
    }

    /// The names of the features of the [`posterior`](Self::posterior) or the
    /// [`recovery`](Self::recovery), such as `site=west`. A saved model has none.
    pub fn feature_names(&self) -> &[String] {
        self.fresh.as_ref().map_or(&[], |fresh| &fresh.feature_names)
    }
}

/// A pipe has no length to check first, so the reading itself stops at the limit.
fn read_within(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    File::open(path).and_then(|file| file.take(most_bytes + 1).read_to_end(&mut text)).map_err(
        |cause| {
            Error::new(ErrorKind::Io, format!("cannot open the model: {cause}")).with_source(cause)
        },
    )?;
    if text.len() as u64 > most_bytes {
        bail!(
            Limit,
            "the model is longer than the {most_bytes} bytes that the memory limit allows"
        );
    }
    Ok(text)
}

//! `fit` and `predict`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lire::Missing;

use super::{Format, Job, Reading, Resources, Search, values};

#[derive(Args)]
pub struct Fit {
    /// A row for each observation, with numbers and text. - is standard input
    pub table: PathBuf,
    /// The column to predict, or several. Text implies classes
    #[arg(long, value_name = "NAME", required = true)]
    pub target: Vec<String>,
    /// Columns whose values are levels, even if they look like numbers
    #[arg(long, value_name = "A,B")]
    pub categorical: Vec<String>,
    /// What to do about a missing value [default: error]
    #[arg(long, value_name = "RULE", value_parser = missing(), conflicts_with = "drop_missing")]
    pub missing: Option<Missing>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub job: Job,
}

#[derive(Args)]
pub struct Predict {
    /// What fit -o model.json saved
    pub model: PathBuf,
    /// New rows, with the columns that the model uses in any order. - is standard input
    pub table: PathBuf,
    /// Add intervals that have this chance [default: 0.95]
    #[arg(long, alias = "level", value_name = "P", num_args = 0..=1, default_missing_value = "0.95", value_parser = values::level)]
    pub interval: Option<f64>,
    /// What to do about a missing value; a dropped row has no prediction [default: as in the fit]
    #[arg(long, value_name = "RULE", value_parser = missing(), conflicts_with = "drop_missing")]
    pub missing: Option<Missing>,
    /// Print one JSON object a row, in place of CSV
    #[arg(long)]
    pub json: bool,
    /// Write to a .csv or .json file, in place of printing
    #[arg(short, long, value_name = "FILE", value_parser = values::table_output())]
    pub output: Option<(PathBuf, Format)>,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub reading: Reading,
}

fn missing() -> impl TypedValueParser<Value = Missing> {
    PossibleValuesParser::new(["error", "drop", "impute"]).try_map(|rule| rule.parse::<Missing>())
}

impl Reading {
    /// The rule for missing values that `--missing` or `--drop-missing` gives.
    pub fn missing(&self, given: Option<Missing>) -> Option<Missing> {
        given.or(self.drop_missing.then_some(Missing::Drop))
    }
}

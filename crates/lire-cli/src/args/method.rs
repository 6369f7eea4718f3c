//! The options of a method. Each field is passed to [`Method`] under its own name.

use std::path::PathBuf;

use clap::Args;
use lire::{Corrector, Error, ErrorKind, Folds, Method, Result, WarmStart};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::values;

/// The method of `recover`, `select` and `fit`.
#[derive(Args, Serialize)]
pub struct Search {
    /// auto, or a start with any correctors, such as omp+lire
    /// Starts: omp, cosamp, sp, htp, bp, bp-lp, lasso, irls, vamp, bayes, random
    /// Correctors: lire, swap
    #[arg(long, default_value = "auto", verbatim_doc_comment)]
    #[serde(skip)]
    pub method: Method,
    /// How hard auto or bayes tries, from 0 to 10 [default: 3]
    #[arg(long, value_parser = clap::value_parser!(u32).range(..=10))]
    pub effort: Option<u32>,
    /// Choose the size, up to any -m, by cross-validation
    #[arg(long, conflicts_with = "noise")]
    #[serde(skip)]
    pub cv: bool,
    /// The number of folds, for --cv or for lasso [default: 10]
    #[arg(long, value_name = "K", conflicts_with = "noise", value_parser = clap::value_parser!(u32).range(2..))]
    #[serde(skip)]
    pub folds: Option<u32>,
    /// Cross-validate so that rows with one label share a fold: a column, or a file
    #[arg(long, value_name = "SOURCE", conflicts_with_all = ["noise", "time_ordered"])]
    #[serde(skip)]
    pub fold_column: Option<String>,
    /// Cross-validate so that each block of rows is predicted from those before it
    #[arg(long, conflicts_with = "noise")]
    #[serde(skip)]
    pub time_ordered: bool,
    /// Choose the size, up to any -m, from the noise's standard deviation
    #[arg(long, value_name = "SIGMA", allow_negative_numbers = true, value_parser = values::non_negative)]
    pub noise: Option<f64>,
    /// Stop once the residual's length (not its square) is at most this
    #[arg(long, value_name = "LENGTH", allow_negative_numbers = true, value_parser = values::non_negative)]
    pub residual_bound: Option<f64>,
    /// A fixed LASSO penalty, in place of cross-validation
    #[arg(long, allow_negative_numbers = true, value_parser = values::non_negative)]
    pub lambda: Option<f64>,
    /// The share of lasso's penalty that is L1; the rest is a ridge, as in the elastic net [default: 1]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, value_parser = values::non_negative)]
    pub l1_ratio: Option<f64>,
    /// A factor for each feature's penalty in lasso: a file, a list, or pairs such as age=0,dose=2
    #[arg(long, value_name = "SOURCE")]
    #[serde(skip)]
    pub penalty_weights: Option<String>,
    /// The relative duality gap at which bp or lasso may stop [default: 1e-6]
    #[arg(long, value_name = "GAP", allow_negative_numbers = true, value_parser = values::non_negative)]
    pub tolerance: Option<f64>,
    /// Coefficients for bp or lasso to begin from, as -o x.npy writes them
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub warm_start: Option<PathBuf>,
    /// The most iterations of the start
    #[arg(long, value_name = "N")]
    pub max_iterations: Option<usize>,
    #[command(flatten)]
    #[serde(flatten)]
    pub correctors: Correctors,
    /// Seeds random starts, restarts and folds
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
}

#[derive(Args, Serialize)]
pub struct Correctors {
    /// The most passes of LiRE [default: 5]
    #[arg(long, value_name = "N")]
    pub passes: Option<usize>,
    /// The candidates that LiRE lists for each feature [default: about m/2]
    #[arg(long, value_name = "L")]
    pub list_size: Option<usize>,
    /// The most exchanges that swap makes
    #[arg(long, value_name = "N")]
    pub max_swaps: Option<usize>,
}

impl Search {
    pub fn fold_count(&self) -> Option<usize> {
        self.folds.map(|count| count as usize)
    }

    /// The folds that were asked for. Those of a `--fold-column` take their place, once it is read.
    pub fn folds(&self) -> Option<Folds> {
        let count = self.fold_count().unwrap_or(Folds::DEFAULT_COUNT);
        let is_asked = self.cv || self.folds.is_some() || self.fold_column.is_some();
        match self.time_ordered {
            true => Some(Folds::time_ordered(count)),
            false => is_asked.then(|| Folds::shuffled(count, self.seed)),
        }
    }

    /// The method without its folds, and without the options that are yet to be read from files.
    pub fn method(&self, standardize: bool) -> Result<Method> {
        let method = named::<Method>(&self.method, json!(self))?.standardize(standardize);
        // Empty ones show now whether the method takes them.
        let start = self.warm_start.iter().map(|_| WarmStart::from(&[0.0; 0]));
        let weights = self.penalty_weights.iter().map(|_| Vec::new());
        weights
            .fold(start.fold(method.clone(), Method::warm_start), Method::penalty_weights)
            .check()?;
        Ok(method)
    }
}

impl Correctors {
    pub fn corrector(&self, name: &Corrector) -> Result<Corrector> {
        let corrector: Corrector = named(name, json!(self))?;
        corrector.check().map(|()| corrector)
    }
}

fn named<M: DeserializeOwned>(name: &impl ToString, mut options: Value) -> Result<M> {
    options["method"] = name.to_string().into();
    serde_json::from_value(options)
        .map_err(|error| Error::new(ErrorKind::InvalidArgument, error.to_string()))
}

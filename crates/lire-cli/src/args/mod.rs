//! The command line.

mod files;
mod job;
mod method;
mod tables;
mod values;

use std::path::PathBuf;

use clap::{Args, CommandFactory, Parser, Subcommand};
use lire::Corrector;

pub use self::files::{Pair, Reading, for_measurements};
pub use self::job::{Job, Outputs, Resources};
use self::method::Correctors;
pub use self::method::Search;
pub use self::tables::{Fit, Predict};
pub use self::values::Format;

/// Finds the few columns that explain your measurements.
#[derive(Parser)]
#[command(
    name = "lire",
    bin_name = "lire",
    version,
    after_help = "\
Examples:
  lire demo
  lire recover design.npy measurements.npy -m 20
  lire select patients.csv --target outcome
  lire fit patients.csv --target outcome -o model.json
  lire predict model.json new.csv

The exit status is 0 for an answer, 1 for bad input and 2 for bad usage."
)]
pub struct Lire {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Show OMP's errors on a planted problem, then LiRE's repair
    #[command(after_help = "Examples:\n  lire demo\n  lire demo --seed 7 --json")]
    Demo(Demo),
    /// Find a sparse x with y = Φx + noise
    #[command(after_help = "\
Examples:
  lire recover design.csv y.csv
  lire recover data.mat:A data.mat:y -m 20 --method omp+lire --json
  lire recover design.mtx signals.npy -m 40 --output x.npy
  lire recover spectra.csv mixture.csv --nonnegative --noise 0.01")]
    Recover(Recover),
    /// Repair a support from anywhere with LiRE
    #[command(after_help = "\
Examples:
  lire correct design.csv y.csv --support 3,17,20
  lire correct design.csv y.csv --support 3,17 -m 5 --method lire+swap")]
    Correct(Correct),
    /// Choose the columns of a table that predict one of them, with an intercept
    #[command(after_help = "\
Examples:
  lire select patients.csv --target outcome -m 5
  lire select patients.csv --target outcome --cv --plot path.svg
  lire select trial.xlsx --sheet May --target yield --keep dose --ignore site --drop-missing")]
    Select(Select),
    /// Say how likely each feature is to be in use, and estimate x by its posterior mean
    #[command(after_help = "\
Examples:
  lire infer design.csv y.csv --intercept
  lire infer genotypes.npy trait.npy --intercept --plot probabilities.svg
  lire infer design.npy y.npy --shape 32x32 --output x.npy
  lire infer design.mtx y.npy --noise 0.1 --fdr 0.05 --output x.npy")]
    #[command(mut_arg("sparsity", |arg| arg.help("The most features in any support, kept ones included")))]
    #[command(mut_arg("plot", |arg| arg.help("Draw the probabilities, with the credible sets marked")))]
    #[command(mut_arg("nonnegative", |arg| arg.hide(true)), mut_arg("steps", |arg| arg.hide(true)))]
    #[command(mut_arg("separation", |arg| arg.hide(true)), mut_arg("total", |arg| arg.hide(true)))]
    Infer(Infer),
    /// Fit a model to a table of numbers and text, to predict new rows
    #[command(after_help = "\
Examples:
  lire fit patients.csv --target outcome -o model.json
  lire fit patients.parquet --target outcome --missing impute --fold-column hospital
  lire fit claims.csv --target claims --family poisson --offset log_years
  lire fit yields.csv --target yield --method lasso --l1-ratio 0.5 --plot path.svg")]
    #[command(mut_arg("method", |arg| arg.default_value("bayes").help("bayes, for the posterior's mean, or any method of select, such as auto, lasso or omp+lire")))]
    #[command(mut_arg("cv", |arg| arg.help("Report the held-out error. auto and lasso also choose their size or penalty by the folds")))]
    #[command(mut_arg("folds", |arg| arg.help("As --cv, with this many folds [default: 10]")))]
    #[command(mut_arg("sparsity", |arg| arg.help("The most columns, or groups of them, in any support")))]
    #[command(mut_arg("output", |arg| arg.help("Save the model as .json, or write its terms as .csv")))]
    #[command(mut_arg("plot", |arg| arg.help("Draw the coefficients, beside their probabilities or the curves that chose them")))]
    #[command(mut_arg("joint", |arg| arg.hide(true)), mut_arg("real", |arg| arg.hide(true)))]
    #[command(mut_arg("separation", |arg| arg.hide(true)), mut_arg("steps", |arg| arg.hide(true)))]
    #[command(mut_arg("warm_start", |arg| arg.hide(true)))]
    Fit(Fit),
    /// Predict new rows from a saved model
    #[command(after_help = "\
Examples:
  lire predict model.json new.csv
  lire predict model.json new.parquet --interval 0.9 -o predictions.csv
  lire predict model.json - --json < new.csv")]
    #[command(mut_arg("time_limit", |arg| arg.hide(true)), mut_arg("threads", |arg| arg.hide(true)))]
    Predict(Predict),
    /// Compute or bracket a design's restricted isometry constant
    #[command(
        after_help = "Examples:\n  lire rip design.csv --order 3\n  lire rip design.npy --order 8 --subsets 100000 --json"
    )]
    Rip(Rip),
    /// Check whether LiRE is certain to correct so many errors on a design
    #[command(after_help = "Examples:\n  lire guarantee design.csv -m 3 --errors 1")]
    Guarantee(Guarantee),
    /// List the GPUs, best first: recover --device gpu uses the first
    #[command(after_help = "Examples:\n  lire devices\n  lire devices --json")]
    Devices {
        /// Print one JSON object for each
        #[arg(long)]
        json: bool,
    },
    /// Print a completion script for a shell
    #[command(after_help = "\
Examples:
  source <(lire completions bash)
  lire completions fish > ~/.config/fish/completions/lire.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Demo {
    /// Picks the problem
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Print one JSON object for each method
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Recover {
    #[command(flatten)]
    pub search: Search,
    /// Scale the columns to unit variance for bp, lasso and irls, as select does
    #[arg(long)]
    pub standardize: bool,
    /// cpu, or gpu for many signals by omp or omp+lire
    #[arg(long, default_value = "cpu")]
    pub device: lire::Device,
    /// Fit a constant term
    #[arg(long)]
    pub intercept: bool,
    #[command(flatten)]
    pub job: Job,
    #[command(flatten)]
    pub files: Pair,
}

#[derive(Args)]
pub struct Correct {
    /// The support to start from: indices from 0, or names
    #[arg(long, value_name = "A,B", required = true)]
    pub support: Vec<String>,
    /// lire, swap, or several such as lire+swap
    #[arg(long, default_value = "lire")]
    pub method: Corrector,
    #[command(flatten)]
    pub correctors: Correctors,
    /// Accepted for scripts' sake: correction uses no randomness
    #[arg(long, hide = true)]
    pub seed: Option<u64>,
    /// Fit a constant term
    #[arg(long)]
    pub intercept: bool,
    #[command(flatten)]
    pub job: Job,
    #[command(flatten)]
    pub files: Pair,
}

#[derive(Args)]
pub struct Select {
    /// A row for each observation. - is standard input
    pub table: PathBuf,
    /// The column to predict, or several
    #[arg(long, value_name = "NAME", required = true)]
    pub target: Vec<String>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub job: Job,
}

#[derive(Args)]
pub struct Infer {
    /// The line or grid that the coefficients lie on, in C order, such as 512 or 128x128
    #[arg(long, value_parser = values::shape)]
    pub shape: Option<values::Shape>,
    /// sampler or message-passing [default: picked from the problem]
    #[arg(long)]
    pub engine: Option<lire::Engine>,
    /// How long to work, from 0 to 10. Each step doubles the budget [default: 3]
    #[arg(long, value_parser = clap::value_parser!(u32).range(..=10))]
    pub effort: Option<u32>,
    /// The noise's standard deviation, if it is known
    #[arg(long, value_name = "SIGMA", allow_negative_numbers = true, value_parser = values::non_negative)]
    pub noise: Option<f64>,
    /// Seeds the chains
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Fit a constant term
    #[arg(long)]
    pub intercept: bool,
    #[command(flatten)]
    pub decisions: Decisions,
    #[command(flatten)]
    pub job: Job,
    #[command(flatten)]
    pub files: Pair,
}

/// What to conclude from a posterior.
#[derive(Args, Clone, Copy)]
pub struct Decisions {
    /// The least chance that a credible set holds a feature in use
    #[arg(long, value_name = "P", default_value_t = 0.95, value_parser = values::share)]
    pub level: f64,
    /// The largest expected share of false features among those selected
    #[arg(long, value_name = "RATE", default_value_t = 0.1, value_parser = values::share)]
    pub fdr: f64,
}

#[derive(Args)]
pub struct Rip {
    /// The number of columns in a subset
    #[arg(long, value_name = "T")]
    pub order: usize,
    #[command(flatten)]
    pub study: Study,
}

#[derive(Args)]
pub struct Guarantee {
    /// The size of the true support
    #[arg(short = 'm', long, value_name = "M")]
    pub sparsity: usize,
    /// How many of its features the start has wrong
    #[arg(long, value_name = "E")]
    pub errors: usize,
    /// LiRE's list size
    #[arg(long, value_name = "L")]
    pub list_size: Option<usize>,
    #[command(flatten)]
    pub study: Study,
}

/// What `rip` and `guarantee` share.
#[derive(Args)]
pub struct Study {
    /// Φ, whose columns are scaled to unit length. FILE.mat:A names an array
    pub design: PathBuf,
    /// The most subsets to examine; with more than this, the answer is a bracket [default: 1000000]
    #[arg(long, value_name = "N")]
    pub subsets: Option<u64>,
    /// Seeds the search for bad subsets
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Columns to leave out
    #[arg(long, value_name = "A,B")]
    pub ignore: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Report the seconds taken, reading apart
    #[arg(long)]
    pub timing: bool,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub reading: Reading,
}

/// Ends the process as the parser would, if a method was given a setting that it cannot use.
pub fn usage<M>(checked: lire::Result<M>, subcommand: &str) -> M {
    checked.unwrap_or_else(|error| refuse(&error.to_string(), subcommand))
}

/// Ends the process for bad usage.
pub fn refuse(message: &str, subcommand: &str) -> ! {
    let mut lire = Lire::command();
    lire.build();
    let mut command = lire.find_subcommand(subcommand).unwrap_or(&lire).clone();
    command.error(clap::error::ErrorKind::ArgumentConflict, message).exit()
}

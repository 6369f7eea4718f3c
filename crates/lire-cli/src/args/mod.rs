//! The command line.

mod files;
mod method;
mod values;

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use lire::Corrector;

pub use self::files::{Pair, Reading, for_measurements};
use self::method::Correctors;
pub use self::method::Search;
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

/// What every solving command shares.
#[derive(Args)]
pub struct Job {
    #[command(flatten)]
    pub constraints: Constraints,
    #[command(flatten)]
    pub outputs: Outputs,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
#[command(next_help_heading = "The answer")]
pub struct Constraints {
    /// The most features to return, kept ones included
    #[arg(short = 'm', long, value_name = "M")]
    pub sparsity: Option<usize>,
    /// Allow no negative coefficient
    #[arg(long)]
    pub nonnegative: bool,
    /// Keep the coefficients real, although the design and the measurements are complex
    #[arg(long)]
    pub real: bool,
    /// Choose features whose indices differ by at least this much
    #[arg(long, value_name = "STEPS")]
    pub separation: Option<usize>,
    /// Make the coefficients sum to this
    #[arg(long, value_name = "SUM", allow_negative_numbers = true)]
    pub total: Option<f64>,
    /// Find one support that all the signals share
    #[arg(long)]
    pub joint: bool,
    /// Features that are always in the answer: names, or indices from 0
    #[arg(long, value_name = "A,B")]
    pub keep: Vec<String>,
    /// Features that are never in the answer, and need not hold numbers
    #[arg(long, value_name = "A,B")]
    pub ignore: Vec<String>,
    /// A weight for each row: a file, or for select a column
    #[arg(long, value_name = "SOURCE")]
    pub weights: Option<String>,
    /// Each weight counts the times that its row was observed, which bears on the choice of size
    #[arg(long, requires = "weights")]
    pub frequency_weights: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Outputs {
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
    /// List each exchange that a corrector made
    #[arg(long)]
    pub steps: bool,
    /// Report the seconds taken, reading and writing apart
    #[arg(long)]
    pub timing: bool,
    /// Also write the answer to a .csv, .json or .npy file
    #[arg(short, long, value_name = "FILE", value_parser = values::output())]
    pub output: Option<(PathBuf, Format)>,
    /// Draw the coefficients, and the sizes that were tried
    #[arg(long, value_name = "FILE.svg", value_parser = values::picture())]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
pub struct Resources {
    /// The most threads; the answer is the same for any number [default: 0, for every core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Stop searching after this long, with the best answer so far
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    pub time_limit: Option<Duration>,
    /// The most memory for arrays and working space, such as 4GB [default: what the system allows]
    #[arg(long, value_name = "SIZE", value_parser = values::bytes)]
    pub memory: Option<u64>,
}

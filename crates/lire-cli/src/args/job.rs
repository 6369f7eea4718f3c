//! The options that every solving command shares.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::{Format, Reading, Search, values};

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

impl Job {
    /// The `files`, and those that options may name. No output replaces one.
    pub fn files<'a>(&'a self, files: &[&'a Path], search: Option<&'a Search>) -> Vec<&'a Path> {
        let Constraints { weights, offset, groups, .. } = &self.constraints;
        let of_search = search.into_iter().flat_map(|all| [&all.fold_column, &all.penalty_weights]);
        let named = [weights, offset, groups].into_iter().chain(of_search).flatten();
        named.map(Path::new).chain(files.iter().copied()).collect()
    }
}

#[derive(Args)]
#[command(next_help_heading = "The answer")]
pub struct Constraints {
    /// The most features to return, kept ones included
    #[arg(short = 'm', long, value_name = "M")]
    pub sparsity: Option<usize>,
    /// What kind of thing the measurements are [default: gaussian]
    #[arg(long, ignore_case = true, value_parser = values::family())]
    pub family: Option<lire::Family>,
    /// A known term of each row's linear predictor, such as a count's log exposure: a column, or a file
    #[arg(long, value_name = "SOURCE")]
    pub offset: Option<String>,
    /// Features with one label enter and leave together: a file of names and labels, or a label for each
    #[arg(long, value_name = "SOURCE")]
    pub groups: Option<String>,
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
    /// A weight for each row: a file, or for select and fit a column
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
    /// Draw the coefficients, and the sizes or penalties that were tried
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

//! The command line.

use std::path::{Path, PathBuf};

use clap::Parser;
use clap::builder::RangedU64ValueParser;

use crate::figures::{Experiment, FIGURES};
use crate::grid::Scale;

/// Reruns the experiments of the LiRE paper, draws them, and judges its claims.
///
/// By default it makes fig1 to fig5, with d = 256 for the maps. Repeat a killed command to resume it.
#[derive(Parser)]
#[command(name = "cargo xtask figures", bin_name = "cargo xtask figures")]
pub struct Options {
    /// Every figure on a toy grid, in seconds
    #[arg(long, conflicts_with = "full")]
    quick: bool,
    /// Every figure at the paper's sizes, in about half an hour on two cores
    #[arg(long)]
    full: bool,
    /// Only these figures, separated by commas
    #[arg(long, value_name = "FIGURE", value_delimiter = ',', value_parser = FIGURES.map(|figure| figure.name))]
    pub only: Vec<String>,
    /// The folder to write to [default: target/figures, figures-quick or figures-full]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The seed of every problem
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Problems in each cell [default: 50, or 5 with --quick]
    #[arg(long, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    pub trials: Option<usize>,
    /// Threads to use; the counts do not depend on it [default: every core]
    #[arg(long)]
    pub threads: Option<usize>,
    /// Run share i of k, from 1/k to k/k, and keep it in the folder for --merge
    #[arg(long, value_name = "i/k", value_parser = shard, group = "step")]
    pub shard: Option<(usize, usize)>,
    /// Add up the folder's shards and draw; give it the options that they had
    #[arg(long, group = "step")]
    pub merge: bool,
    /// Draw from the folder's CSV files, and simulate nothing
    #[arg(long, group = "step", conflicts_with_all = ["seed", "trials"])]
    pub redraw: bool,
    /// Time the methods again, and then redraw
    #[arg(long, group = "step", conflicts_with_all = ["only", "trials"])]
    pub retime: bool,
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let parsed = text.split_once('/').and_then(|(i, k)| Some((i.parse().ok()?, k.parse().ok()?)));
    parsed.filter(|(i, k)| (1..=*k).contains(i)).ok_or("write i/k, with i from 1 to k".into())
}

impl Options {
    pub fn scale(&self) -> &'static Scale {
        match (self.quick, self.full) {
            (true, _) => &Scale::QUICK,
            (_, true) => &Scale::FULL,
            _ => &Scale::DEFAULT,
        }
    }

    pub fn folder(&self) -> PathBuf {
        let root =
            Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap_or(Path::new("."));
        self.out.clone().unwrap_or_else(|| root.join("target").join(self.scale().folder))
    }

    pub fn experiments(&self) -> Vec<&'static Experiment> {
        let wanted = |figure: &&Experiment| match self.only.is_empty() {
            true => figure.in_paper || self.quick || self.full,
            false => self.only.iter().any(|name| name == figure.name),
        };
        FIGURES.iter().filter(wanted).collect()
    }
}

//! The file that a sweep resumes from: text that only grows, so that a kill spoils one line at most.
//!
//! After the format and the shard come the settings, up to a line `results`. Each later line is a
//! trial: its cell's number, its own, and a 0 or 1 for each method that the cell runs.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use lire_core::{Error, ErrorKind, Result, bail};
use lire_io::escape::{quoted, terminal};

use super::plan::{Outcomes, Plan, Shard, Trial};
use crate::shown;

const MAGIC: &str = "lire sweep checkpoint, format ";
const FORMAT: &str = "1";

pub struct Checkpoint {
    /// Locked against other processes. It is given up after a failed write, which may be partial.
    file: Mutex<Option<File>>,
    shown: String,
}

impl Checkpoint {
    /// Starts the file, or adds its trials to `outcomes`.
    pub fn open(path: &Path, plan: &Plan, shard: Shard, outcomes: &mut Outcomes) -> Result<Self> {
        let mut open = || {
            if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
                bail!(InvalidArgument, "a checkpoint must be a plain file");
            }
            let mut file =
                File::options().read(true).append(true).create(true).open(path).map_err(failure)?;
            // Some clusters' file systems have no locks, and must still work.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                bail!(Io, "another run is using this checkpoint");
            }
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes).map_err(failure)?;
            let shard = format!("shard {}/{}", shard.number, shard.of);
            let header = format!("{MAGIC}{FORMAT}\n{shard}\n{}\n", settings(plan).join("\n"));
            match header.as_bytes().strip_prefix(bytes.as_slice()) {
                Some(unwritten) => file.write_all(unwritten).and_then(|()| file.sync_all()),
                None => file.set_len(parse(&bytes, plan, Some(&shard), outcomes)? as u64),
            }
            .map_err(failure)?;
            Ok(Self { file: Mutex::new(Some(file)), shown: shown(path) })
        };
        open().map_err(|error| error.at(shown(path)))
    }

    pub fn record(&self, trial: Trial, successes: &[bool]) -> Result<()> {
        let flags: String =
            successes.iter().map(|&solved| if solved { '1' } else { '0' }).collect();
        let line = format!("{} {} {flags}\n", trial.cell, trial.number);
        let mut held = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(mut file) = held.take() else {
            bail!(Io, "{}: a write failed", self.shown);
        };
        file.write_all(line.as_bytes()).map_err(|error| failure(error).at(&self.shown))?;
        *held = Some(file);
        Ok(())
    }
}

/// Adds the trials of any shard's file to `outcomes`.
pub fn gather(path: &Path, plan: &Plan, outcomes: &mut Outcomes) -> Result<()> {
    parse(&fs::read(path).map_err(failure)?, plan, None, outcomes).map(drop)
}

fn failure(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, error.to_string()).with_source(error)
}

/// Part of the format, so it spells out each field and does not use `Display`.
fn settings(plan: &Plan) -> Vec<String> {
    let mut lines =
        vec![format!("seed {}", plan.sweep.seed), format!("trials {}", plan.sweep.trials)];
    for (number, work) in plan.cells.iter().enumerate() {
        let cell = &work.cell;
        let (n, d, m, noise) = (cell.rows(), cell.cols(), cell.sparsity(), cell.noise());
        let methods = work.methods_run().map(|method| plan.name(method));
        let names: Vec<_> =
            [cell.matrices(), cell.amplitudes()].into_iter().chain(methods).collect();
        lines.push(format!("cell {number} n={n} d={d} m={m} noise={noise}\t{}", names.join("\t")));
    }
    lines.push("results".into());
    lines
}

/// Reads the whole lines, and returns their length.
fn parse(bytes: &[u8], plan: &Plan, shard: Option<&str>, outcomes: &mut Outcomes) -> Result<usize> {
    let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let text = String::from_utf8_lossy(&bytes[..whole]);
    let mut lines = text.lines().zip(1..);
    match lines.next().and_then(|(line, _)| line.strip_prefix(MAGIC)) {
        Some(FORMAT) => {}
        Some(other) => {
            bail!(Unsupported, "the format is {}, but this release reads {FORMAT}", quoted(other))
        }
        None => {
            bail!(Format, "this is not a sweep's checkpoint: line 1 should start {}", quoted(MAGIC))
        }
    }
    let settings = settings(plan);
    for wanted in [shard].into_iter().chain(settings.iter().map(|line| Some(line.as_str()))) {
        let Some((line, number)) = lines.next() else {
            bail!(Format, "the checkpoint ends within its settings");
        };
        if let Some(wanted) = wanted.filter(|&wanted| wanted != line) {
            let [line, wanted] = [line, wanted].map(|text| terminal(&text.replace('\t', ", ")));
            bail!(
                InvalidArgument,
                "the checkpoint has other settings: line {number} is \"{line:.400}\", and this run \
                 has \"{wanted:.400}\". Repeat its settings, or move it away to start afresh"
            );
        }
    }
    for (line, number) in lines {
        let Some((trial, successes)) = parse_trial(line, plan) else {
            bail!(
                Format,
                "line {number}, {}, is damaged: delete it to run its trial again",
                quoted(line)
            );
        };
        if outcomes.insert(trial, successes.clone()).is_some_and(|earlier| earlier != successes) {
            bail!(Format, "line {number} disagrees with an earlier record of the same trial");
        }
    }
    Ok(whole)
}

fn parse_trial(line: &str, plan: &Plan) -> Option<(Trial, Vec<bool>)> {
    let mut words = line.splitn(3, ' ');
    let trial = Trial { cell: words.next()?.parse().ok()?, number: words.next()?.parse().ok()? };
    let flags = words.next()?.chars().map(|flag| flag.to_digit(2).map(|bit| bit == 1));
    let successes: Vec<bool> = flags.collect::<Option<_>>()?;
    let methods = plan.cells.get(trial.cell)?.methods_run().count();
    (trial.number < plan.sweep.trials && methods > 0 && successes.len() == methods)
        .then_some((trial, successes))
}

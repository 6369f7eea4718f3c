//! The file that a sweep resumes from: text that only grows, so that a kill spoils one line at most.
//!
//! After the format and the shard come the settings, up to a line `results`. Each later line is a
//! trial: its cell's number, its own, and the outcome of each method that the cell runs.
//!
//! Format 2 adds metrics, a test of success, noise as an SNR, and errors. A sweep that uses none of
//! them writes format 1.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use lire_core::{Error, ErrorKind, Result, bail};
use lire_output::escape::{quoted, terminal};
use lire_output::paths::shown;

use super::outcome::{self, Outcome, Outcomes, Trial};
use super::plan::{Plan, Shard};
use crate::problems::Noise;

const MAGIC: &str = "lire sweep checkpoint, format ";

pub struct Checkpoint {
    /// Locked against other processes. It is given up after a failed write, which may be partial.
    file: Mutex<Option<Locked>>,
    shown: String,
}

struct Locked(File);

impl Drop for Locked {
    /// Closing is not enough: a child process that another thread is starting shares the lock.
    fn drop(&mut self) {
        self.0.unlock().ok();
    }
}

impl Checkpoint {
    /// Starts the file, or adds its trials to `outcomes`.
    pub fn open(path: &Path, plan: &Plan, shard: Shard, outcomes: &mut Outcomes) -> Result<Self> {
        let mut open = || {
            if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
                bail!(InvalidArgument, "a checkpoint must be a plain file");
            }
            // Not opened to append, since Windows cannot shorten a file through such a handle.
            let mut options = File::options();
            options.read(true).write(true).create(true).truncate(false);
            let mut locked = Locked(options.open(path).map_err(failure)?);
            let file = &mut locked.0;
            // Some clusters' file systems have no locks, and must still work.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                bail!(Io, "another run is using this checkpoint");
            }
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes).map_err(failure)?;
            let shard = format!("shard {}/{}", shard.number, shard.of);
            let first_line = format!("{MAGIC}{}", format(plan));
            let header = format!("{first_line}\n{shard}\n{}\n", settings(plan).join("\n"));
            match header.as_bytes().strip_prefix(bytes.as_slice()) {
                Some(unwritten) => file.write_all(unwritten).and_then(|()| file.sync_all()),
                None => resume(file, parse(&bytes, plan, Some(&shard), outcomes)?, &first_line),
            }
            .map_err(failure)?;
            Ok(Self { file: Mutex::new(Some(locked)), shown: shown(path) })
        };
        open().map_err(|error| error.at(shown(path)))
    }

    pub fn record(&self, trial: Trial, outcomes: &[Outcome]) -> Result<()> {
        let line = format!("{} {} {}\n", trial.cell, trial.number, outcome::spell(outcomes));
        let mut held = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(mut locked) = held.take() else {
            bail!(Io, "{}: a write failed", self.shown);
        };
        let file = &mut locked.0;
        let written = file.seek(SeekFrom::End(0)).and_then(|_| file.write_all(line.as_bytes()));
        written.map_err(|error| failure(error).at(&self.shown))?;
        *held = Some(locked);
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

/// Drops an unfinished last line, and raises the format if this run has begun to count errors.
fn resume(file: &mut File, whole_lines: usize, first_line: &str) -> io::Result<()> {
    file.set_len(whole_lines as u64)?;
    file.rewind()?;
    file.write_all(first_line.as_bytes())
}

/// The earliest format that can hold this sweep.
fn format(plan: &Plan) -> u32 {
    let sweep = plan.sweep;
    let has_snr = plan.cells.iter().any(|work| work.cell.snr_db().is_some());
    let plain = sweep.metrics.is_empty() && sweep.success.is_none() && !sweep.count_errors;
    if plain && !has_snr { 1 } else { 2 }
}

/// Part of the format, so it spells out each field and does not use `Display`.
fn settings(plan: &Plan) -> Vec<String> {
    let sweep = plan.sweep;
    let mut lines = vec![format!("seed {}", sweep.seed), format!("trials {}", sweep.trials)];
    lines.extend(sweep.success.iter().map(|test| format!("success {}", test.name)));
    lines.extend(sweep.metrics.iter().map(|metric| format!("metric {}", metric.name)));
    for (number, work) in plan.cells.iter().enumerate() {
        let cell = &work.cell;
        let (n, d, m) = (cell.rows(), cell.cols(), cell.sparsity());
        let noise = match cell.noise {
            Noise::Deviation(sigma) => format!("noise={sigma}"),
            Noise::SnrDb(decibels) => format!("snr_db={decibels}"),
        };
        let methods = work.methods_run().map(|method| plan.name(method));
        let names: Vec<_> =
            [cell.matrices(), cell.amplitudes()].into_iter().chain(methods).collect();
        lines.push(format!("cell {number} n={n} d={d} m={m} {noise}\t{}", names.join("\t")));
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
        Some("1") => {}
        Some("2") if format(plan) == 2 => {}
        Some("2") => bail!(
            InvalidArgument,
            "the checkpoint has other settings: the format is \"2\", so its run had a metric, a \
             test of success, an SNR or counted errors. Repeat its settings, or move it away"
        ),
        Some(later) => {
            bail!(Unsupported, "the format is {}, but this release reads 1 and 2", quoted(later))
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
        let Some((trial, found)) = parse_trial(line, plan) else {
            bail!(
                Format,
                "line {number}, {}, is damaged: delete it to run its trial again",
                quoted(line)
            );
        };
        // Compared as text, in which NaN equals itself.
        let differs = |earlier: &Vec<Outcome>| outcome::spell(earlier) != outcome::spell(&found);
        if outcomes.get(&trial).is_some_and(differs) {
            bail!(Format, "line {number} disagrees with an earlier record of the same trial");
        }
        outcomes.insert(trial, found);
    }
    Ok(whole)
}

fn parse_trial(line: &str, plan: &Plan) -> Option<(Trial, Vec<Outcome>)> {
    let mut words = line.splitn(3, ' ');
    let trial = Trial { cell: words.next()?.parse().ok()?, number: words.next()?.parse().ok()? };
    let found = outcome::parse(words.next()?, plan.sweep.metrics.len())?;
    let methods = plan.cells.get(trial.cell)?.methods_run().count();
    (trial.number < plan.sweep.trials && methods > 0 && found.len() == methods)
        .then_some((trial, found))
}

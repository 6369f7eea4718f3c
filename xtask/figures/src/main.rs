//! Reruns the experiments of the LiRE paper, draws them, and judges its claims.

mod claims;
mod figures;
mod grid;
mod groups;
mod methods;
mod options;
mod progress;
mod refinement;
mod timing;
mod transitions;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use lire::{Context, Error, ErrorKind, Result};
use lire_experiments::{Counts, Sweep};
use lire_output::{Output, escape};

use figures::{Experiment, FIGURES};
use options::Options;

const CHECKPOINT: &str = "checkpoint";

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            say(&format!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}

/// A closed terminal must not end a long run.
fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{}", escape::terminal(line));
}

fn failure(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::new(ErrorKind::Io, error.to_string()).at(path.display())
}

fn write_text(path: &Path, text: &str) -> Result<()> {
    Output::new(path, &[] as &[&Path])?.write(|out| out.write_all(text.as_bytes()))
}

fn run(options: &Options) -> Result<()> {
    let out = options.folder();
    if options.retime {
        timing::measure(options.scale(), options.seed, &out)?;
    }
    if options.redraw || options.retime {
        return redraw(options, &out);
    }
    fs::create_dir_all(&out).map_err(failure(&out))?;
    let chosen = options.experiments();
    let sweep = sweep_for(options, &chosen);
    let mut context = progress::shown_for(Context::new().threads(options.threads.unwrap_or(0)));
    if let Some((number, of)) = options.shard {
        let file = out.join(format!("shard-{number}-of-{of}.{CHECKPOINT}"));
        sweep.checkpoint(&file).run_shard(number, of, &mut context)?;
        say(&format!(
            "wrote {}; when all are done, use --merge in place of --shard",
            file.display()
        ));
        return Ok(());
    }
    let checkpoint = out.join(format!("sweep.{CHECKPOINT}"));
    let counts = match options.merge {
        true => sweep.merge(&shards_in(&out)?)?,
        false => sweep.checkpoint(&checkpoint).run_with(&mut context)?,
    };
    for experiment in &chosen {
        let own = sweep_for(options, &[experiment]).counts_from(&counts)?;
        own.write(experiment.file(&out, "csv"))?;
    }
    if options.only.is_empty() {
        say("timing the methods, one at a time");
        timing::measure(options.scale(), options.seed, &out)?;
    }
    draw(&chosen, &out)?;
    if !options.merge {
        fs::remove_file(&checkpoint).map_err(failure(&checkpoint))?;
    }
    Ok(())
}

fn sweep_for(options: &Options, experiments: &[&Experiment]) -> Sweep {
    let scale = options.scale();
    let sweep =
        methods::all(scale).seed(options.seed).trials(options.trials.unwrap_or(scale.trials));
    experiments.iter().fold(sweep, |sweep, experiment| (experiment.plan)(sweep, scale))
}

fn shards_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut shards = Vec::new();
    for entry in fs::read_dir(folder).map_err(failure(folder))? {
        let entry = entry.map_err(failure(folder))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with("shard-") && name.ends_with(CHECKPOINT) {
            shards.push(entry.path());
        }
    }
    if shards.is_empty() {
        let message = format!("there is no shard-*.{CHECKPOINT} to merge");
        return Err(Error::new(ErrorKind::InvalidArgument, message).at(folder.display()));
    }
    shards.sort();
    Ok(shards)
}

fn redraw(options: &Options, out: &Path) -> Result<()> {
    let mut chosen = options.experiments();
    if options.only.is_empty() {
        chosen = FIGURES.iter().filter(|experiment| experiment.file(out, "csv").exists()).collect();
    }
    if chosen.is_empty() {
        let message = "there is no fig*.csv to redraw; --out names the folder";
        return Err(Error::new(ErrorKind::InvalidArgument, message).at(out.display()));
    }
    draw(&chosen, out)
}

/// Works from the stored counts alone.
fn draw(chosen: &[&Experiment], out: &Path) -> Result<()> {
    for experiment in chosen {
        let file = experiment.file(out, "csv");
        let counts = Counts::read(&file)?;
        let figure = match counts.iter().any(|count| count.trials() > 0) {
            true => (experiment.draw)(&counts),
            false => Err(Error::new(ErrorKind::Format, "there are no counts to draw")),
        };
        figure.map_err(|error| error.at(file.display()))?.write(experiment.file(out, "svg"))?;
    }
    write_text(&out.join("claims.md"), &claims::page(out)?)?;
    let names: Vec<_> = chosen.iter().map(|experiment| experiment.name).collect();
    say(&format!("wrote {} and claims.md in {}", names.join(", "), out.display()));
    Ok(())
}

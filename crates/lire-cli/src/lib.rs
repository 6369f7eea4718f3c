//! The `lire` command. This library exists so that tests can link it; call the `lire` crate instead.

mod args;
mod console;
mod demo;
mod devices;
mod features;
mod fit;
mod inputs;
mod predict;
mod report;
mod resources;
mod scalars;
mod signals;
mod solve;
mod theory;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use lire::Result;

use crate::args::{Command, Lire};

/// Runs the command on the process's arguments.
#[doc(hidden)]
pub fn main() -> ExitCode {
    // Bad usage ends here, with status 2.
    let command = Lire::parse().command;
    signals::listen();
    let outcome = run(&command);
    signals::exit_if_interrupted();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::say("error", error);
            ExitCode::FAILURE
        }
    }
}

fn run(command: &Command) -> Result<()> {
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Recover(args) => solve::recover(args),
        Command::Correct(args) => solve::correct(args),
        Command::Select(args) => solve::select(args),
        Command::Infer(args) => solve::infer(args),
        Command::Fit(args) => fit::run(args),
        Command::Predict(args) => predict::run(args),
        Command::Rip(args) => theory::rip(args),
        Command::Guarantee(args) => theory::guarantee(args),
        Command::Devices { json } => devices::run(*json),
        Command::Completions { shell } => {
            // The generator panics if its writer fails, as a closed pipe would.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Lire::command(), "lire", &mut script);
            console::print(|out| out.write_all(&script))
        }
    }
}

//! The answers of one job, and the forms that they are given in.

mod curves;
mod files;
mod model;
mod plot;
mod posterior;
mod predictions;
mod style;
mod text;

use std::io::{self, Write};
use std::path::Path;

use lire::{Complex64, Family, Level, Recovery, Result, SizePath, SizeStep, Status};
use lire_core::bail;
use lire_io::Output;

pub use lire_experiments::svg::rounded;

pub use self::model::Models;
pub use self::posterior::Inference;
pub use self::predictions::PredictionWriter;
pub use self::text::columns;
use crate::args::{Format, Outputs};
use crate::console::{self, say};
use crate::features::Features;
use crate::signals;

/// One support with its coefficients, widened from whatever scalar found it.
pub type Answer = Recovery<Complex64>;

/// Each feature with its value for each signal.
fn terms(answer: &Answer) -> impl Iterator<Item = (usize, &[Complex64])> {
    answer.support().iter().copied().zip(answer.coefficients().chunks(answer.signals()))
}

/// The sizes that were tried, if the method chose one.
fn sizes(answer: &Answer) -> &[SizeStep] {
    answer.report::<SizePath>().map_or(&[], SizePath::steps)
}

/// The size on its path that the answer has. A group counts once.
fn chosen_size(answer: &Answer) -> usize {
    let step = sizes(answer).iter().find(|step| step.support() == answer.support());
    step.map_or(answer.support().len(), SizeStep::size)
}

pub struct Report<A = Answer> {
    /// One for each signal, or one in all if `joint`.
    pub answers: Vec<A>,
    pub features: Features,
    pub signals: Features,
    pub method: String,
    pub family: Family,
    /// Those of each answer, if the family has any.
    pub classes: Vec<Vec<Level>>,
    pub groups: Option<Vec<usize>>,
    pub joint: bool,
    /// Whether the coefficients are. They may be real beside a complex intercept.
    pub complex: bool,
    pub complex_intercept: bool,
    pub intercept: bool,
    pub show_path: bool,
    pub show_steps: bool,
    pub seconds: Option<f64>,
}

/// The forms of one kind of report.
pub trait Presentation {
    fn method(&self) -> &str;
    fn seconds(&self) -> Option<f64>;
    /// Each answer's status and notes.
    fn outcomes(&self) -> Vec<(Status, &[String])>;
    fn write_file(&self, out: &mut dyn Write, format: Format) -> io::Result<()>;
    /// What `--json` prints.
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        self.write_file(out, Format::Json)
    }
    /// Writes every answer, or only a count if there are several and they are `saved` in a file.
    fn write_text(&self, out: &mut dyn Write, saved: bool) -> io::Result<()>;
    fn draw(&self, out: &mut dyn Write) -> io::Result<()>;
}

/// Where a report goes. The files are checked before any work is done.
pub struct Destination {
    json: bool,
    output: Option<(Output, Format)>,
    plot: Option<Output>,
}

impl Destination {
    pub fn new(args: &Outputs, inputs: &[&Path]) -> Result<Self> {
        let output = args
            .output
            .as_ref()
            .map(|(path, format)| Output::new(path, inputs).map(|file| (file, *format)));
        let plot = args.plot.as_ref().map(|path| Output::new(path, inputs));
        Ok(Self { json: args.json, output: output.transpose()?, plot: plot.transpose()? })
    }

    pub fn check_signals(&self, signals: usize) -> Result<()> {
        if self.plot.is_some() && signals > plot::MAX_SIGNALS {
            bail!(
                InvalidArgument,
                "--plot draws at most {} signals, not {signals}",
                plot::MAX_SIGNALS
            );
        }
        Ok(())
    }

    /// Tries every destination, so that the failure of one does not lose the answer.
    pub fn deliver(&self, report: &dyn Presentation) -> Result<()> {
        warn(report.method(), &report.outcomes());
        let saved = self.output.as_ref().map_or(Ok(()), |(file, format)| {
            signals::save(file, |out| report.write_file(out, *format))
        });
        let drawn =
            self.plot.as_ref().map_or(Ok(()), |file| signals::save(file, |out| report.draw(out)));
        let printed = console::print(|out| match self.json {
            true => report.write_json(out),
            false => {
                report.write_text(out, self.output.is_some() && saved.is_ok())?;
                let timing = |seconds| writeln!(out, "{} seconds", rounded(seconds, 3));
                report.seconds().map_or(Ok(()), timing)
            }
        });
        saved.and(drawn).and(printed)
    }
}

impl Presentation for Report {
    fn method(&self) -> &str {
        &self.method
    }

    fn seconds(&self) -> Option<f64> {
        self.seconds
    }

    fn outcomes(&self) -> Vec<(Status, &[String])> {
        self.answers.iter().map(|answer| (answer.status(), answer.notes())).collect()
    }

    fn write_file(&self, out: &mut dyn Write, format: Format) -> io::Result<()> {
        match format {
            Format::Csv => files::csv(out, self),
            Format::Json => files::json(out, self),
            Format::Npy => files::npy(out, self),
        }
    }

    fn write_text(&self, out: &mut dyn Write, saved: bool) -> io::Result<()> {
        text::write(out, self, saved)
    }

    fn draw(&self, out: &mut dyn Write) -> io::Result<()> {
        plot::draw(out, self)
    }
}

impl<A> Report<A> {
    /// What a fit is judged by, as a key of JSON.
    fn measure(&self) -> &'static str {
        if self.family == Family::Gaussian { "rss" } else { "deviance" }
    }

    /// Writes x, zeros included, with a column for each signal if there are several.
    fn write_npy(&self, out: &mut dyn Write, x: impl Iterator<Item = Complex64>) -> io::Result<()> {
        if self.intercept {
            say("note", "a .npy file holds no intercept; CSV and JSON do");
        }
        let shape = [self.features.count, self.signals.count];
        lire_io::write_npy(out, &shape[..if shape[1] > 1 { 2 } else { 1 }], self.complex, x)
    }
}

impl Report {
    /// Each signal's answer, with the signal's place among those that share it.
    fn by_signal(&self) -> impl Iterator<Item = (&Answer, usize)> {
        self.answers.iter().flat_map(|answer| (0..answer.signals()).map(move |at| (answer, at)))
    }
}

/// Says once, however many signals share it, what a reader of the numbers could miss.
fn warn(method: &str, outcomes: &[(Status, &[String])]) {
    const MAX_NOTES: usize = 20;
    let mut seen = Vec::new();
    for note in outcomes.iter().flat_map(|outcome| outcome.1) {
        if seen.len() < MAX_NOTES && !seen.contains(&note) {
            say("note", note);
            seen.push(note);
        }
    }
    for (status, warning) in [
        (Status::IterationLimit, "did not converge within its limit of iterations or passes"),
        (Status::TimeLimit, "reached the time limit, and gives its best answer so far"),
    ] {
        let stopped = outcomes.iter().filter(|outcome| outcome.0 == status).count();
        let share = match outcomes.len() {
            1 => String::new(),
            all => format!(", for {stopped} of {all} signals"),
        };
        if stopped > 0 {
            say("warning", format_args!("{method} {warning}{share}"));
        }
    }
}

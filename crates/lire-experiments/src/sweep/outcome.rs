//! What became of one method on one problem, and how a checkpoint spells it.

use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Trial {
    pub cell: usize,
    pub number: usize,
}

pub enum Outcome {
    /// With a value for each of the sweep's metrics.
    Answer { success: bool, values: Box<[f64]> },
    /// Its message, on one line and without tabs.
    Error(Box<str>),
}

/// For each finished trial, the outcome of each method that its cell runs.
pub type Outcomes = HashMap<Trial, Vec<Outcome>>;

/// A `0`, `1` or `E` for each method. Then, each after a tab, every method's values or message.
pub fn spell(outcomes: &[Outcome]) -> String {
    let (mut flags, mut details) = (String::new(), String::new());
    for outcome in outcomes {
        match outcome {
            Outcome::Answer { success, values } => {
                flags.push(if *success { '1' } else { '0' });
                // `Debug` keeps every bit, so a resumed sweep has the means of an unbroken one.
                details.extend(values.iter().map(|value| format!("\t{value:?}")));
            }
            Outcome::Error(message) => {
                flags.push('E');
                details += &format!("\t{message}");
            }
        }
    }
    flags + &details
}

/// Undoes [`spell`], for a sweep with this many metrics.
pub fn parse(text: &str, metrics: usize) -> Option<Vec<Outcome>> {
    let mut fields = text.split('\t');
    let flags = fields.next()?;
    let outcome = |flag| match flag {
        '0' | '1' => {
            let values = (0..metrics).map(|_| fields.next()?.parse().ok());
            Some(Outcome::Answer { success: flag == '1', values: values.collect::<Option<_>>()? })
        }
        'E' => Some(Outcome::Error(lire_output::escape::terminal(fields.next()?).into())),
        _ => None,
    };
    let outcomes = flags.chars().map(outcome).collect::<Option<_>>()?;
    fields.next().is_none().then_some(outcomes)
}

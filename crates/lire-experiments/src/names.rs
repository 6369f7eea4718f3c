//! The names that callers give to methods, metrics and families.

use lire_core::{Error, ErrorKind, Result, bail};
use lire_output::escape::{quoted, terminal};

/// Names are stored as they are, on one line.
pub fn check_name(name: &str) -> Result<()> {
    if name.is_empty() || terminal(name) != name {
        bail!(InvalidArgument, "the name {} is empty or has a control character", quoted(name));
    }
    Ok(())
}

/// Each item once, in order of appearance.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// The error for a name that is not among the `known` ones, which it lists.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let known: Vec<String> = distinct(known).into_iter().map(quoted).collect();
    let choice = match known.is_empty() {
        true => "there are none".into(),
        false => format!("the {what}s are {}", known.join(", ")),
    };
    let message = format!("there is no {what} named {}: {choice}", quoted(name));
    Error::new(ErrorKind::InvalidArgument, message)
}

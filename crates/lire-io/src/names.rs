//! Finds the column, sheet or array that someone names.

use lire_core::{Result, bail};
use lire_table::text::{abridge, fold};

use crate::escape::quoted;

/// The index of the column that `wanted` stands for, among `count` columns.
///
/// A name matches exactly, or else apart from case and spaces. A whole number is an index from 0.
/// Where a number is both, `name:3` and `index:3` say which is meant.
///
/// # Errors
/// If no column matches, with the nearest name; or if several do.
///
/// ```
/// let names = ["age".to_owned(), "Body mass".to_owned()];
/// assert_eq!(lire_io::find_column(Some(&names), 2, " body MASS")?, 1);
/// # Ok::<(), lire_io::Error>(())
/// ```
pub fn find_column(names: Option<&[String]>, count: usize, wanted: &str) -> Result<usize> {
    let listed = names.unwrap_or_default();
    let (mut name, mut index) = (wanted, wanted.trim().parse::<usize>().ok());
    let mut found = matches(listed, name);
    if found.is_empty() {
        if let Some(rest) = wanted.strip_prefix("index:") {
            index = rest.parse().ok();
        } else if let Some(rest) = wanted.strip_prefix("name:") {
            (name, found) = (rest, matches(listed, rest));
        }
    }
    match (&found[..], index) {
        (&[named], Some(index)) if index < count && index != named => bail!(
            InvalidArgument,
            "{index} is the name of column {named} and the index of another: \
             write name:{index} or index:{index}"
        ),
        (&[named], _) => Ok(named),
        (&[first, second, ..], _) => bail!(
            InvalidArgument,
            "columns {first} and {second} are both called {}: write index:{first} or index:{second}",
            quoted(name)
        ),
        ([], Some(index)) if index < count => Ok(index),
        ([], Some(index)) => {
            bail!(InvalidArgument, "there is no column {index}: the {count} columns count from 0")
        }
        ([], None) if names.is_none() => bail!(
            InvalidArgument,
            "no column is called {}, as the file has no header: give an index from 0",
            quoted(name)
        ),
        ([], None) => {
            bail!(InvalidArgument, "no column is called {}; {}", quoted(name), hint(listed, name))
        }
    }
}

/// The position of the one sheet, array or variable called `wanted`.
pub(crate) fn find_part(kind: &str, names: &[String], wanted: &str) -> Result<usize> {
    match matches(names, wanted)[..] {
        [found] => Ok(found),
        [] => {
            bail!(InvalidArgument, "no {kind} is called {}; it has {}", quoted(wanted), list(names))
        }
        _ => bail!(InvalidArgument, "more than one {kind} is called {}", quoted(wanted)),
    }
}

/// The first few names, for a message.
pub(crate) fn list(names: &[String]) -> String {
    abridge(names.iter().map(|name| quoted(name)))
}

fn matches(names: &[String], wanted: &str) -> Vec<usize> {
    let those = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&i| test(&names[i])).collect()
    };
    let exact = those(&|name| name == wanted);
    let folded = fold(wanted);
    if exact.is_empty() { those(&|name| fold(name) == folded) } else { exact }
}

fn hint(names: &[String], wanted: &str) -> String {
    let clip = |name: &str| fold(name).chars().take(64).collect::<String>();
    let wanted = clip(wanted);
    let distance = |name: &String| strsim::osa_distance(&clip(name), &wanted);
    match names.iter().min_by_key(|name| distance(name)) {
        Some(nearest) if distance(nearest) <= wanted.len().div_ceil(2) => {
            format!("did you mean {}?", quoted(nearest))
        }
        _ => format!("the columns are {}", list(names)),
    }
}

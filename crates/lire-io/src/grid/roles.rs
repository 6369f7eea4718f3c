//! Works out what each column is for: values, row labels or nothing.

use std::collections::HashSet;

use lire_core::{Result, bail};
use lire_table::text::abridge;

use super::record::{Class, Declared, Record, median};
use crate::escape::quoted;
use crate::options::Options;

/// What people call a column that counts the rows.
const COUNTERS: [&str; 9] = ["id", "index", "row", "sample", "no", "no.", "nr", "obs", "...1"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Value,
    Label,
    /// A margin or a spacer, with neither name nor content.
    Blank,
}

/// Whether a column could be an index: text, or whole numbers, that do not repeat.
pub(super) fn is_key(body: &[&Record], col: usize) -> bool {
    let fits = |record: &&Record| match record.class(col) {
        Class::Number => record.raw(col).iter().all(u8::is_ascii_digit),
        class => class == Class::Text,
    };
    body.iter().all(fits)
        && body.iter().map(|r| r.text(col)).collect::<HashSet<_>>().len() == body.len()
}

pub(super) fn counts_rows(body: &[&Record], col: usize) -> bool {
    let from =
        |start: usize| body.iter().zip(start..).all(|(r, n)| r.number(col) == Some(n as f64));
    body.len() > 2 && (from(0) || from(1))
}

/// Whether a column holds a different name in most rows, and no amounts such as `$5` or `2.5 kg`.
fn is_sample_names(body: &[&Record], col: usize) -> bool {
    // Among names such as `2h` and `2k`, `2j` is a name too.
    let class = |record: &Record| match (record.class(col), record.raw(col)) {
        (Class::Number, [digits @ .., b'i' | b'j']) if digits.iter().all(u8::is_ascii_digit) => {
            Class::Text
        }
        (class, _) => class,
    };
    let texts: Vec<_> =
        body.iter().filter(|r| class(r) == Class::Text).map(|r| r.text(col)).collect();
    let is_amount = |text: &str| {
        let number = text.trim_start_matches(|c: char| !c.is_alphanumeric());
        let unit = number.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
        let digits = &number[..number.len() - unit.len()];
        let bare =
            !text.starts_with('#') && !unit.starts_with(|c: char| c.is_alphabetic() || c == '_');
        let is_date =
            digits.matches('.').count() > 1 || unit.contains(|c: char| c.is_ascii_digit());
        !digits.is_empty() && !is_date && (bare || digits.contains(['.', ',']))
    };
    2 * texts.len() > body.len()
        && body.iter().all(|record| class(record) != Class::Number)
        && body.iter().any(|record| record.class(col) == Class::Text)
        && texts.iter().collect::<HashSet<_>>().len() == texts.len()
        && !texts.iter().all(|text| is_amount(text))
}

/// Whether a column that stays among the values also tells the rows apart.
pub(crate) fn identifies_rows(name: &str, body: &[&Record], col: usize) -> bool {
    /// The levels of fewer rows than this may all differ by chance.
    const LEAST_ROWS: usize = 10;
    let name = name.to_lowercase();
    let is_named_so = COUNTERS.contains(&name.as_str()) || name == "name" || name.ends_with("_id");
    is_named_so && is_key(body, col) || body.len() >= LEAST_ROWS && is_sample_names(body, col)
}

/// The role of each column. Where text is kept, only an index is taken for row labels.
pub(super) fn roles(
    names: Option<&[String]>,
    body: &[&Record],
    declared: Option<&[Declared]>,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Vec<Role>> {
    let name = |col: usize| names.and_then(|names| names.get(col)).map_or("", String::as_str);
    // A row that is longer than the header, or than most rows, is an error to report later.
    let lengths = median(body.iter().map(|record| record.len()));
    let extents = body.iter().map(|record| record.extent()).filter(|&extent| extent <= lengths);
    let width = extents.max().unwrap_or(0).max(names.map_or(0, <[String]>::len)).max(1);
    let unused = |col: usize| {
        declared.is_none() && name(col).is_empty() && body.iter().all(|r| r.is_empty_at(col))
    };
    let margin = (0..width).take_while(|&col| unused(col)).count();
    let blank = |col: usize| col < margin || names.is_some() && unused(col);
    let mut roles: Vec<Role> =
        (0..width).map(|col| if blank(col) { Role::Blank } else { Role::Value }).collect();
    if options.row_labels == Some(false) || margin == width {
        return Ok(roles);
    }

    let is_index = |col: usize| {
        let name = name(col).to_lowercase();
        col == margin && options.row_labels == Some(true)
            || names.is_some() && name.is_empty()
            || name.starts_with("unnamed: 0")
            || !options.keeps_text() && COUNTERS.contains(&name.as_str()) && counts_rows(body, col)
    };
    let is_names = |col: usize| !options.keeps_text() && is_sample_names(body, col);
    let leading = (margin..width - 1).take_while(|&col| is_index(col) || is_names(col));
    let mut labels: Vec<usize> = leading.collect();
    let declared_index = declared.into_iter().flatten().enumerate().filter(|(_, col)| col.index);
    labels.extend(declared_index.map(|(col, _)| col));
    labels.dedup();
    if labels.is_empty() && margin + 1 < width && is_names(width - 1) {
        labels.push(width - 1);
    }
    for &col in &labels {
        roles[col] = Role::Label;
    }
    let called = |col: usize| match name(col) {
        "" => format!("column {}", col + 1),
        name => format!("column {}", quoted(name)),
    };
    if let Some(&col) = labels.first() {
        let columns = abridge(labels.iter().map(|&col| called(col)));
        let example = quoted(&body[0].text(col));
        notes.push(format!("set aside {columns} ({example}, …) as row labels"));
    } else if margin + 1 < width && body.len() > 4 && counts_rows(body, margin) {
        let column = called(margin);
        let is_whole = |r: &&Record| r.number(margin + 1).is_none_or(|x| x.fract() == 0.0);
        if names.is_none() && is_key(body, margin) && !body.iter().all(is_whole) {
            bail!(
                Format,
                "{column} counts the rows, as an index would: say whether it is one with --row-labels or --no-row-labels"
            );
        }
        // A frame's columns are judged later, by their names too.
        if names.is_none() || !options.keeps_text() {
            notes.push(format!(
                "{column} counts the rows but was read as data (--row-labels sets it aside)"
            ));
        }
    }
    Ok(roles)
}

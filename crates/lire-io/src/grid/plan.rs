//! Works out from the first records where the data starts and what each column is for.

use std::collections::HashSet;

use lire_core::{Result, bail};

use super::first_row::{counts_from_zero, is_distinct, is_monotone};
use super::record::{Class, Record};
use crate::escape::quoted;
use crate::options::Options;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Value,
    Label,
    /// A margin or a spacer, with neither name nor content.
    Blank,
}

pub(super) struct Plan {
    /// The line on which the data starts.
    pub first_line: usize,
    /// One for each column of the file.
    pub roles: Vec<Role>,
    /// One for each column of the file.
    pub names: Option<Vec<String>>,
    pub notes: Vec<String>,
}

/// What is known beyond the records themselves.
#[derive(Clone, Copy)]
struct Known {
    /// A sheet's records have no empty fields at their end, so their lengths tell nothing.
    sheet: bool,
    /// The user says that the first column labels the rows.
    labelled: bool,
}

/// Plans the table that starts with `sample`, which has no blank records.
pub(super) fn plan(sample: &[Record], sheet: bool, options: &Options) -> Result<Plan> {
    let known = Known { sheet, labelled: options.row_labels == Some(true) };
    let records: Vec<&Record> = sample.iter().filter(|record| !record.comment).collect();
    let (mut above, mut body) = records.split_at(data_start(&records)?);
    let mut notes = Vec::new();

    let mut header = None;
    if options.header != Some(false) {
        header = named_row(above, body, known);
        if header.is_none() && numbers_are_names(body, known, options)? {
            (header, body) = (Some(body[0]), &body[1..]);
            notes.push(numeric_header_note(records[above.len()]));
        }
    }
    if let Some(header) = header {
        // Below the header, a row with any number in it is data, however spoilt.
        let spoilt = above.iter().position(|r| r.line > header.line && r.count(Class::Number) > 0);
        if let Some(start) = spoilt {
            (above, body) = records.split_at(start);
        }
        if !sheet
            && header.len() < median(body.iter().map(|r| r.extent()))
            && !lacks_corner(header, body, known)
        {
            return misfit(header, body[0]);
        }
    } else if let Some(last) = above.last().filter(|last| last.line + 1 == body[0].line)
        && (options.header == Some(false) || last.len() - last.count(Class::Empty) > 1)
    {
        return misfit(last, body[0]);
    } else if options.header != Some(false) {
        // numpy.savetxt writes its header as a comment.
        let last = sample.iter().rfind(|record| record.line < body[0].line);
        header = last.filter(|last| last.comment && is_commented_header(last, body[0]));
        notes.extend(header.map(|h| format!("took the names from the comment on line {}", h.line)));
    }
    let skipped: Vec<_> =
        above.iter().filter(|r| header.is_none_or(|h| h.line != r.line)).collect();
    if let [first, rest @ ..] = &skipped[..] {
        let more =
            rest.last().map(|last| format!(" and {} more up to row {}", rest.len(), last.line));
        let more = more.unwrap_or_default();
        notes.push(format!("set aside row {} ({}){more}: not data", first.line, first.excerpt()));
    }

    let names = header.map(|header| names(header, body, known));
    let roles = roles(names.as_deref(), body, options, &mut notes)?;
    let names = names.map(|mut names| {
        names.resize(roles.len(), String::new());
        names
    });
    Ok(Plan { first_line: body[0].line, roles, names, notes })
}

fn misfit<T>(row: &Record, data: &Record) -> Result<T> {
    let way_out = match row.len() + 1 == data.len() {
        true => "use --row-labels if the first column has no name",
        false => "check --separator, put names with spaces in quotes",
    };
    bail!(
        Format,
        "row {} ({}) is neither data nor a header for the {} fields below it: {way_out}, or leave \
         it out with --drop-lines {0}",
        row.line,
        row.excerpt(),
        data.len()
    )
}

pub(super) fn numeric_header_note(row: &Record) -> String {
    let (line, excerpt) = (row.line, row.excerpt());
    format!("took row {line} ({excerpt}) for a header (--no-header reads it as data)")
}

pub(super) fn doubt_header<T>(row: &Record) -> Result<T> {
    bail!(
        Format,
        "row {} ({}) could be a header or data: say which with --header or --no-header",
        row.line,
        row.excerpt()
    )
}

/// The first record that has only numbers, or most of the numbers that a typical row has.
fn data_start(records: &[&Record]) -> Result<usize> {
    let numbers: Vec<usize> = records.iter().map(|record| record.count(Class::Number)).collect();
    let typical = median(numbers.iter().copied().filter(|&count| count > 0));
    let is_data = |at: &usize| {
        let record = records[*at];
        let full = 2 * (numbers[*at] + record.count(Class::Missing)) > typical;
        numbers[*at] > 0 && (full || record.count(Class::Text) == 0)
    };
    // A row of missing values is data too, but dashes are how a row of units says "none".
    let is_gap = |record: &&&Record| {
        let dashes = (0..record.len()).filter(|&col| record.raw(col) == b"-").count();
        let texts = record.count(Class::Text);
        dashes == 0 && (texts == 0 || texts < record.count(Class::Missing))
    };
    match (records.first(), (0..records.len()).find(is_data)) {
        (_, Some(start)) => Ok(start - records[..start].iter().rev().take_while(is_gap).count()),
        (None, _) => bail!(Shape, "it is empty"),
        (Some(first), None) => {
            bail!(Shape, "it has no rows of numbers; it starts with {}", first.excerpt())
        }
    }
}

fn median(counts: impl Iterator<Item = usize>) -> usize {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    counts.get(counts.len() / 2).copied().unwrap_or(0)
}

/// The row above the data that names its columns best. Rows of groups or units repeat themselves.
fn named_row<'a>(above: &[&'a Record], body: &[&Record], known: Known) -> Option<&'a Record> {
    let fields = median(body.iter().map(|record| record.len()));
    let filled = median(body.iter().map(|record| record.len() - record.count(Class::Empty)));
    let fits = |record: &Record| {
        let aligned =
            record.extent() <= fields && record.len() >= median(body.iter().map(|r| r.extent()));
        let named = record.len() - record.count(Class::Empty);
        let enough = 2 * named > filled || 2 * named == filled && record.is_empty_at(0);
        lacks_corner(record, body, known) || enough && (known.sheet || aligned)
    };
    let distinct = |record: &Record| {
        let names = (0..record.len()).filter(|&col| !record.is_empty_at(col));
        names.map(|col| record.text(col)).collect::<HashSet<_>>().len()
    };
    // Among equals, the first that no blank line parts from the data.
    let rank = |at: usize| {
        let attached = body[0].line - above[at].line == above.len() - at;
        let order = if attached { above.len() - at } else { at };
        (above[at].count(Class::Number) == 0 || attached, distinct(above[at]), attached, order)
    };
    (0..above.len()).filter(|&at| fits(above[at])).max_by_key(|&at| rank(at)).map(|at| above[at])
}

/// Whether a header is one field short because R wrote no name over the row names.
fn lacks_corner(header: &Record, body: &[&Record], known: Known) -> bool {
    !known.sheet
        && header.len() + 1 == median(body.iter().map(|record| record.len()))
        && (header.len() > 1 || header.quoted || header.line + 1 == body[0].line)
        && (known.labelled
            || is_key(body, 0)
                && (header.quoted || body[0].class(0) == Class::Text || counts_rows(body, 0)))
}

fn is_commented_header(comment: &Record, data: &Record) -> bool {
    comment.extent() == data.extent() && data.extent() > 1 && comment.count(Class::Number) == 0
}

/// Whether the first row of numbers is a header by its text or its shape. Whether it is one by
/// its values alone is judged once they are read.
fn numbers_are_names(body: &[&Record], known: Known, options: &Options) -> Result<bool> {
    let [first, below @ ..] = body else { return Ok(false) };
    if below.is_empty() {
        return Ok(false);
    }
    let columns = |class| (0..first.len()).filter(move |&col| first.class(col) == class);
    let numbers: Vec<f64> = columns(Class::Number).filter_map(|col| first.number(col)).collect();
    let like_names = is_distinct(&numbers)
        && (numbers.len() > 2 && is_monotone(&numbers) || numbers.iter().all(|x| x.fract() == 0.0));
    let bare_corner = first.is_empty_at(0)
        && (is_key(below, 0) && below.len() > 1 || numbers.len() > 2 && counts_from_zero(&numbers));
    if options.header == Some(true)
        || like_names && (bare_corner || lacks_corner(first, below, known))
    {
        return Ok(true);
    }
    let over_numbers = |col: usize| below.iter().all(|record| record.class(col) != Class::Text);
    match columns(Class::Text).any(over_numbers) {
        true if like_names => Ok(true),
        true => doubt_header(first),
        false => Ok(false),
    }
}

fn names(header: &Record, body: &[&Record], known: Known) -> Vec<String> {
    let corner = lacks_corner(header, body, known).then(String::new);
    corner
        .into_iter()
        .chain((0..header.extent()).map(|col| header.text(col).into_owned()))
        .collect()
}

/// Whether a column could be an index: text, or whole numbers, that do not repeat.
fn is_key(body: &[&Record], col: usize) -> bool {
    let fits = |record: &&Record| match record.class(col) {
        Class::Number => record.raw(col).iter().all(u8::is_ascii_digit),
        class => class == Class::Text,
    };
    body.iter().all(fits)
        && body.iter().map(|r| r.text(col)).collect::<HashSet<_>>().len() == body.len()
}

fn counts_rows(body: &[&Record], col: usize) -> bool {
    let from =
        |start: usize| body.iter().zip(start..).all(|(r, n)| r.number(col) == Some(n as f64));
    body.len() > 2 && (from(0) || from(1))
}

/// Whether a column holds a different name in most rows, and no amounts such as `$5` or `2.5 kg`.
fn is_sample_names(body: &[&Record], col: usize) -> bool {
    let texts: Vec<_> =
        body.iter().filter(|r| r.class(col) == Class::Text).map(|r| r.text(col)).collect();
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
        && body.iter().all(|record| record.class(col) != Class::Number)
        && texts.iter().collect::<HashSet<_>>().len() == texts.len()
        && !texts.iter().all(|text| is_amount(text))
}

fn roles(
    names: Option<&[String]>,
    body: &[&Record],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Vec<Role>> {
    let name = |col: usize| names.and_then(|names| names.get(col)).map_or("", String::as_str);
    // A row that is longer than the header, or than most rows, is an error to report later.
    let lengths = median(body.iter().map(|record| record.len()));
    let extents = body.iter().map(|record| record.extent()).filter(|&extent| extent <= lengths);
    let width = extents.max().unwrap_or(0).max(names.map_or(0, <[String]>::len)).max(1);
    let unused = |col: usize| name(col).is_empty() && body.iter().all(|r| r.is_empty_at(col));
    let margin = (0..width).take_while(|&col| unused(col)).count();
    let blank = |col: usize| col < margin || names.is_some() && unused(col);
    let mut roles: Vec<Role> =
        (0..width).map(|col| if blank(col) { Role::Blank } else { Role::Value }).collect();
    if options.row_labels == Some(false) || margin == width {
        return Ok(roles);
    }

    let is_index = |col: usize| {
        let name = name(col).to_lowercase();
        let counter = ["id", "index", "row", "sample", "no", "no.", "nr", "obs", "...1"];
        col == margin && options.row_labels == Some(true)
            || names.is_some() && name.is_empty()
            || name.starts_with("unnamed: 0")
            || counter.contains(&name.as_str()) && counts_rows(body, col)
    };
    let leading =
        (margin..width - 1).take_while(|&col| is_index(col) || is_sample_names(body, col));
    let mut labels: Vec<usize> = leading.collect();
    if labels.is_empty() && margin + 1 < width && is_sample_names(body, width - 1) {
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
        let columns = crate::names::abridge(labels.iter().map(|&col| called(col)));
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
        notes.push(format!(
            "{column} counts the rows but was read as data (--row-labels sets it aside)"
        ));
    }
    Ok(roles)
}

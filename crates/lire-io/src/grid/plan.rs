//! Works out from the first records where the data starts and what each column is for.

use std::collections::HashSet;

use lire_core::{Result, bail};

use super::first_row::{Verdict, counts_from_zero, is_distinct, is_monotone, judge};
use super::mixed;
use super::record::{Class, Declared, Record, median};
use super::roles::{Role, counts_rows, is_key, roles};
use crate::options::Options;

pub(crate) struct Plan {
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

/// Plans a table whose format declares its columns.
pub(super) fn declared(sample: &[Record], columns: &[Declared], options: &Options) -> Result<Plan> {
    let Some(first) = sample.first() else { bail!(Shape, "it has no rows") };
    let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    let (body, mut notes) = (Vec::from_iter(sample), Vec::new());
    let roles = roles(Some(&names), &body, Some(columns), options, &mut notes)?;
    Ok(Plan { first_line: first.line, roles, names: Some(names), notes })
}

/// Plans the table that starts with `sample`, which has no blank records. A row that holds the
/// `expected` names is the header.
pub(super) fn plan(
    sample: &[Record],
    sheet: bool,
    expected: &[&str],
    options: &Options,
) -> Result<Plan> {
    let known = Known { sheet, labelled: options.row_labels == Some(true) };
    let records: Vec<&Record> = sample.iter().filter(|record| !record.comment).collect();
    let found = match options.keeps_text() {
        true => mixed::start(&records, sheet, expected, options.header)?,
        false => None,
    };
    let start = found.map_or_else(|| data_start(&records), |found| Ok(found.data))?;
    let (mut above, mut body) = records.split_at(start);
    let mut notes = Vec::new();

    let mut header = None;
    if options.header != Some(false) {
        let certain = found.and_then(|found| found.header).map(|at| records[at]);
        header = certain.or_else(|| named_row(above, body, known));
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
        && (options.header == Some(false) || last.filled() > 1)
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
    let roles = roles(names.as_deref(), body, None, options, &mut notes)?;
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

/// Whether the first row of data, all numbers, is a header after all. `numbers` holds the values of
/// the first rows, `cols` in each, and `rows` is the number of them all if that is known.
pub(super) fn starts_with_header(
    plan: &mut Plan,
    first: &Record,
    (numbers, cols): (&[f64], usize),
    rows: Option<usize>,
    options: &Options,
) -> Result<bool> {
    if cols == 0 || numbers.len() < 2 * cols || options.header == Some(false) {
        return Ok(false);
    }
    let (row, below) = numbers.split_at(cols);
    let verdict = judge(row, below);
    let (line, excerpt) = (first.line, first.excerpt());
    let is_header = match (verdict, options.expected_rows.zip(rows)) {
        (Verdict::Doubtful | Verdict::Header, _) if plan.names.is_some() => {
            plan.notes.push(format!(
                "row {line} ({excerpt}) is unlike the rest but was read as data \
                 (--drop-lines {line} leaves it out)"
            ));
            false
        }
        _ if plan.names.is_some() => false,
        (_, Some((expected, rows))) if expected == rows => false,
        // Names would be written `0`, not `0.0`.
        (_, Some((expected, rows))) if expected + 1 == rows => {
            verdict > Verdict::Data || counts_from_zero(row) && !first.bytes.contains(&b'.')
        }
        (Verdict::Header, _) => true,
        (Verdict::Doubtful, _) => return doubt_header(first),
        (Verdict::Unusual, _) => {
            let note = format!("read row {line} ({excerpt}) as data (--header takes it for names)");
            plan.notes.push(note);
            false
        }
        (Verdict::Data, _) => false,
    };
    if is_header {
        plan.notes.push(numeric_header_note(first));
        plan.names = Some((0..plan.roles.len()).map(|col| first.text(col).into_owned()).collect());
    }
    Ok(is_header)
}

fn numeric_header_note(row: &Record) -> String {
    let (line, excerpt) = (row.line, row.excerpt());
    format!("took row {line} ({excerpt}) for a header (--no-header reads it as data)")
}

fn doubt_header<T>(row: &Record) -> Result<T> {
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

/// The row above the data that names its columns best. Rows of groups or units repeat themselves.
fn named_row<'a>(above: &[&'a Record], body: &[&Record], known: Known) -> Option<&'a Record> {
    let fields = median(body.iter().map(|record| record.len()));
    let filled = median(body.iter().map(|record| record.filled()));
    let fits = |record: &Record| {
        let aligned =
            record.extent() <= fields && record.len() >= median(body.iter().map(|r| r.extent()));
        let named = record.filled();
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

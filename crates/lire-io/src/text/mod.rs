//! Text tables: their encoding and their separator.

mod encoding;
mod fields;
mod lines;

use std::io::Read;

use lire_core::{ErrorKind, Result, bail};

pub(crate) use self::encoding::decode;
pub(crate) use self::fields::TextRows;
pub(crate) use self::lines::Lines;
use crate::escape::quoted;
use crate::grid::{Class, Record, Rows};
use crate::options::{Decimal, Options, Separator};

/// How many bytes decide the encoding and the separator.
pub(crate) const SNIFFED: usize = 1 << 18;
/// How many lines decide the separator.
const SNIFFED_LINES: usize = 200;

/// The rows of a table that begins with `start`.
pub(crate) fn rows<R: Read>(
    input: R,
    start: &[u8],
    options: &Options,
    encoding_note: Option<String>,
) -> Result<TextRows<R>> {
    let mut options = options.clone();
    // Excel lets a first line name the separator.
    if let [b's', b'e', b'p', b'=', mark, b'\r' | b'\n', ..] = *start {
        let named = Separator::MARKS.into_iter().find(|separator| separator.byte() == Some(mark));
        options.separator = options.separator.or(named);
        options.dropped.push(1..=1);
    }
    let plain = sample(start, Separator::Spaces, true, &options)?;
    let is_label = |record: &Record| record.bytes.get(1).is_some_and(u8::is_ascii_alphanumeric);
    let comments = !(plain.len() > 1 && plain[1..].iter().all(|r| r.comment && is_label(r)));
    let (separator, note) = match options.separator {
        Some(separator) => (separator, None),
        None => sniff(start, comments, &options)?,
    };
    let notes = encoding_note.into_iter().chain(note).collect();
    Ok(TextRows { notes, ..split(input, separator, comments, &options) })
}

fn split<R: Read>(
    input: R,
    separator: Separator,
    comments: bool,
    options: &Options,
) -> TextRows<R> {
    TextRows {
        lines: Lines::new(input, options.budget),
        separator,
        comments,
        dropped: options.dropped.clone(),
        most_fields: usize::try_from(options.budget.0 / 512).unwrap_or(usize::MAX).max(1024),
        last_width: 0,
        notes: Vec::new(),
    }
}

/// The first records as one separator would split them.
fn sample(
    start: &[u8],
    separator: Separator,
    comments: bool,
    options: &Options,
) -> Result<Vec<Record>> {
    let mut rows = split(start, separator, comments, options);
    let (mut records, mut record) = (Vec::new(), Record::default());
    while records.len() < SNIFFED_LINES {
        match rows.next(&mut record) {
            Ok(true) if record.is_blank() => {}
            Ok(true) => records.push(std::mem::take(&mut record)),
            Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
            // The sample may end inside a quote.
            Ok(false) | Err(_) => break,
        }
    }
    Ok(records)
}

/// How well a separator explains the lines.
struct Trial {
    separator: Separator,
    records: Vec<Record>,
    /// Whether it occurs in most of them.
    splits: bool,
    /// The letters and digits that it leaves outside numbers.
    cost: usize,
    mostly_numbers: bool,
    /// Whether it leaves lines of many lengths. Between texts, nothing else tells a separator.
    ragged: bool,
}

impl Trial {
    fn new(start: &[u8], separator: Separator, comments: bool, options: &Options) -> Result<Self> {
        let mut records = sample(start, separator, comments, options)?;
        records.retain(|record| !record.comment);
        // Titles come first, so the later half speaks for the table.
        let body = &records[records.len() / 2..];
        let (mut cost, mut numbers, mut texts) = (0, 0, 0);
        for record in body {
            for col in 0..record.len() {
                match record.class(col) {
                    Class::Number => numbers += 1,
                    Class::Text => {
                        texts += 1;
                        cost +=
                            record.raw(col).iter().filter(|c| c.is_ascii_alphanumeric()).count();
                    }
                    Class::Empty | Class::Missing => {}
                }
            }
        }
        let mut splits = 2 * body.iter().filter(|record| record.len() > 1).count() > body.len();
        let width = body.get(body.len() / 2).map_or(0, Record::len);
        let odd = records.iter().filter(|record| record.len() != width).count();
        let ragged = options.keeps_text() && 4 * odd > records.len();
        if options.keeps_text() && separator == Separator::Spaces && numbers == 0 {
            // One column of places or dates has spaces in it too.
            splits &= odd == 0 || records.iter().all(|record| record.quoted);
        }
        Ok(Self { separator, records, splits, cost, mostly_numbers: numbers >= texts, ragged })
    }
}

fn sniff(start: &[u8], comments: bool, options: &Options) -> Result<(Separator, Option<String>)> {
    let trial = |separator| Trial::new(start, separator, comments, options);
    let marks = Separator::MARKS.into_iter().map(trial).collect::<Result<Vec<_>>>()?;
    let splitting = marks.into_iter().filter(|trial| trial.splits);
    let best = splitting.min_by_key(|trial| (trial.ragged, trial.cost));
    let spaces = trial(Separator::Spaces)?;
    match best {
        None if spaces.splits => Ok((Separator::Spaces, None)),
        // One column, whose name may hold spaces.
        None => Ok((Separator::Semicolon, None)),
        Some(best) if best.separator != Separator::Comma && best.mostly_numbers => {
            Ok((best.separator, None))
        }
        Some(best)
            if spaces.splits && spaces.ragged <= best.ragged && 2 * spaces.cost < best.cost =>
        {
            Ok((Separator::Spaces, None))
        }
        Some(best) if best.separator == Separator::Comma => {
            one_column_or_two(&best.records, options)
        }
        Some(best) => Ok((best.separator, None)),
    }
}

/// Lines like `3,25` are two whole numbers, or one with a decimal comma.
fn one_column_or_two(records: &[Record], options: &Options) -> Result<(Separator, Option<String>)> {
    let (one, two) = (Ok((Separator::Semicolon, None)), Ok((Separator::Comma, None)));
    let first = records.iter().position(|r| r.class(0) == Class::Number).unwrap_or(records.len());
    let (above, body) = records.split_at(first);
    let could_be_one = |record: &Record| {
        let digit_after_comma = |pair: &[u8]| pair[0] != b',' || pair[1].is_ascii_digit();
        let digits = record.raw(0).iter().all(|&byte| !byte.is_ascii_alphabetic() && byte != b'.');
        record.len() == 1
            || record.len() == 2
                && digits
                && !record.quoted
                && !record.raw(1).is_empty()
                && !record.raw(1).contains(&b'.')
                && record.bytes.windows(2).all(digit_after_comma)
    };
    let pairs: Vec<&Record> = body.iter().filter(|record| record.len() == 2).collect();
    let Some(example) = pairs.first().filter(|_| body.iter().all(could_be_one)) else {
        return two;
    };
    let no_whole_number =
        |pair: &&Record| pair.raw(0) == b"-0" || matches!(pair.raw(1), [b'0', _, ..]);
    match (options.decimal, above.last().map(Record::len)) {
        (Some(Decimal::Point), _) | (None, Some(2)) => return two,
        (Some(Decimal::Comma), _) | (None, Some(1)) => return one,
        _ if pairs.iter().any(no_whole_number) => return one,
        _ => {}
    }
    let example = quoted(&String::from_utf8_lossy(&example.bytes));
    if pairs.iter().any(|pair| pair.raw(1).len() > 1) {
        bail!(
            Format,
            "{example} is one number with a decimal comma, or two numbers: \
             say which with --decimal comma or --decimal point"
        );
    }
    let note = format!("read {example} as two numbers (--decimal comma reads one)");
    Ok((Separator::Comma, Some(note)))
}

//! Splits lines into fields.
//!
//! The csv crate cannot merge runs of spaces or see a quote after a space, and it lets a quote
//! that is never closed swallow the rest of the file.

use std::io::Read;
use std::ops::RangeInclusive;

use lire_core::{Result, bail};
use lire_table::text::is_spreadsheet_error;

use super::lines::Lines;
use crate::grid::{Field, Record, Rows};
use crate::options::Separator;

/// The most fields in a line.
const MAX_FIELDS: usize = 10_000_000;

pub(crate) struct TextRows<R> {
    pub(super) lines: Lines<R>,
    pub(super) separator: Separator,
    /// False where `#` starts the rows' labels.
    pub(super) comments: bool,
    pub(super) dropped: Vec<RangeInclusive<usize>>,
    pub(super) most_fields: usize,
    /// The number of fields in the record before.
    pub(super) last_width: usize,
    pub(super) notes: Vec<String>,
}

impl<R: Read> Rows for TextRows<R> {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            record.clear();
            if !self.lines.append_to(&mut record.bytes)? {
                return Ok(false);
            }
            record.line = self.lines.number();
            // Dropping comes first, so that it is also the way past a stray quote.
            let dropped = self.dropped.iter().any(|lines| lines.contains(&record.line));
            if !(dropped || record.bytes.is_empty() || record.bytes.starts_with(b"```")) {
                break;
            }
        }
        let indent = record.bytes.iter().take_while(|&&byte| byte == b' ').count();
        let text = &record.bytes[indent..];
        record.comment = self.comments && text.starts_with(b"#") && !self.starts_with_error(text);
        self.split(record, if record.comment { indent + 1 } else { 0 })?;
        self.last_width = record.len();
        Ok(true)
    }

    fn notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }
}

impl<R: Read> TextRows<R> {
    /// Whether the first field is such as `#N/A`, or the hashes of a column too narrow to show it.
    fn starts_with_error(&self, line: &[u8]) -> bool {
        let end = self.field_end(line, 0);
        let hashes = end > 2 && end < line.len() && line[..end].iter().all(|&byte| byte == b'#');
        is_spreadsheet_error(line[..end].trim_ascii())
            || hashes && self.separator != Separator::Spaces
    }

    #[inline]
    fn field_end(&self, line: &[u8], from: usize) -> usize {
        let found = match self.separator.byte() {
            Some(separator) => memchr::memchr(separator, &line[from..]),
            None => memchr::memchr2(b' ', b'\t', &line[from..]),
        };
        found.map_or(line.len(), |offset| from + offset)
    }

    fn split(&mut self, record: &mut Record, mut at: usize) -> Result<()> {
        let separator = self.separator.byte();
        let is_padding = |byte: u8| matches!(byte, b' ' | b'\t') && Some(byte) != separator;
        loop {
            at += record.bytes[at..].iter().take_while(|&&byte| is_padding(byte)).count();
            if separator.is_none() && at == record.bytes.len() {
                return Ok(());
            }
            let start = at;
            let end = if record.bytes.get(at) == Some(&b'"') {
                let (unquoted, closed) = self.unquote(record, start)?;
                at = self.field_end(&record.bytes, closed);
                // Whatever follows the closing quote stays part of the field.
                record.bytes.copy_within(closed..at, unquoted);
                record.quoted = true;
                unquoted + at - closed
            } else {
                at = self.field_end(&record.bytes, at);
                at
            };
            if record.len() >= self.most_fields.min(MAX_FIELDS) {
                bail!(
                    Limit,
                    "line {} has more than the limit of {} fields",
                    record.line,
                    record.len()
                );
            }
            record.fields.push(Field::Text(start, end));
            if at == record.bytes.len() {
                return Ok(());
            }
            at += 1;
        }
    }

    /// Moves a quoted field's content to `start`, reading on if it spans lines. Returns where
    /// the content ends, and where the text after the closing quote begins.
    fn unquote(&mut self, record: &mut Record, start: usize) -> Result<(usize, usize)> {
        /// A remark may have any number of lines, but only a stray quote spans this many that look
        /// like rows, or ends inside a field after this many.
        const MOST_ROWS: usize = 20;
        let (mut written, mut at, mut breaks, mut rows) = (start, start + 1, 0, 0);
        loop {
            let byte = match record.bytes[at..] {
                [b'"', b'"', ..] => {
                    at += 1;
                    b'"'
                }
                [b'"', ..] => {
                    let rest = || &record.bytes[at + 1..self.field_end(&record.bytes, at)];
                    if breaks > MOST_ROWS && !rest().trim_ascii().is_empty() {
                        break;
                    }
                    return Ok((written, at + 1));
                }
                [byte, ..] => byte,
                [] if record.comment => return Ok((written, at)),
                [] => {
                    record.bytes.push(b'\n');
                    if rows > MOST_ROWS || !self.lines.append_to(&mut record.bytes)? {
                        break;
                    }
                    breaks += 1;
                    rows += usize::from(self.looks_like_row(&record.bytes[at + 1..]));
                    b'\n'
                }
            };
            record.bytes[written] = byte;
            (written, at) = (written + 1, at + 1);
        }
        bail!(Format, "a quote on line {} is never closed", record.line)
    }

    fn looks_like_row(&self, line: &[u8]) -> bool {
        let fields = match self.separator.byte() {
            Some(separator) => line.split(|&byte| byte == separator).count(),
            None => line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count(),
        };
        fields >= self.last_width && line.iter().any(u8::is_ascii_digit)
    }
}

//! Splits a stream into lines, whichever way they end.

use std::io::{BufRead, BufReader, Read};

use lire_core::Result;

use crate::budget::{Budget, unreadable};
use crate::grid::Record;

pub(crate) struct Lines<R> {
    input: BufReader<R>,
    number: usize,
    /// Whether the last line ended in a carriage return, to which a line feed may belong.
    after_return: bool,
    budget: Budget,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R, budget: Budget) -> Self {
        Self {
            input: BufReader::with_capacity(1 << 16, input),
            number: 0,
            after_return: false,
            budget,
        }
    }

    /// The number of the last line read, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Appends the next line without its end, or returns false after the last.
    pub fn append_to(&mut self, line: &mut Vec<u8>) -> Result<bool> {
        let start = line.len();
        loop {
            let buffer = match self.input.fill_buf() {
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => continue,
                filled => filled.map_err(unreadable)?,
            };
            if buffer.is_empty() {
                self.number += usize::from(line.len() > start);
                return Ok(line.len() > start);
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let taken = end.unwrap_or(buffer.len());
            self.budget
                .admit(line.len() + taken, Record::OVERHEAD)
                .map_err(|error| error.at(format_args!("line {} is too long", self.number + 1)))?;
            line.extend_from_slice(&buffer[..taken]);
            self.after_return = buffer.get(taken) == Some(&b'\r');
            self.input.consume(taken + usize::from(end.is_some()));
            if end.is_some() {
                self.number += 1;
                return Ok(true);
            }
        }
    }
}

//! Parquet, through the parquet crate.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::RecordBatch;
use bytes::Bytes;
use lire_core::{Error, Result, bail};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::reader::{ChunkReader, Length};

use super::{BatchRows, Batches, slice_rows};
use crate::binary::check_promise;
use crate::budget::{Budget, damaged, guarded, unreadable};
use crate::input::Stored;

/// The footer takes at most about this many times its size once it is parsed.
const FOOTER_OVERHEAD: usize = 16;

struct Parquet {
    file: Shared,
    metadata: ArrowReaderMetadata,
    /// Made once the columns are known.
    reader: Option<ParquetRecordBatchReader>,
    /// How many rows the footer promises beyond those read.
    rows_left: i128,
}

pub(crate) fn parquet(file: Stored<'_>, budget: Budget) -> Result<BatchRows<'static>> {
    let length = file.length()?;
    let state = State { file: file.into_owned(), failure: None };
    let mut file = Shared { state: Arc::new(Mutex::new(state)), length, budget, in_pages: false };
    let trailer = file.fetch(length.saturating_sub(8), 8)?;
    let Some(&[a, b, c, d]) = trailer.strip_suffix(b"PAR1") else {
        bail!(Format, "this Parquet file has no footer: it is cut short or damaged");
    };
    let footer = u32::from_le_bytes([a, b, c, d]) as usize;
    check_promise(footer, 1, length)?;
    budget.admit(footer, FOOTER_OVERHEAD)?;
    let load = || ArrowReaderMetadata::load(&file, Default::default()).map_err(|e| file.blame(e));
    let metadata = guarded(load)?;
    file.in_pages = true;
    let rows_left = metadata.metadata().row_groups().iter().map(|g| i128::from(g.num_rows())).sum();
    let schema = metadata.schema().clone();
    BatchRows::new(&schema, Parquet { file, metadata, reader: None, rows_left }, budget)
}

impl Batches for Parquet {
    fn next(&mut self, columns: &[usize]) -> Result<Option<RecordBatch>> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            None => {
                let (file, metadata) = (self.file.clone(), self.metadata.clone());
                let mask = ProjectionMask::roots(metadata.parquet_schema(), columns.to_vec());
                let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata);
                let built = builder
                    .with_projection(mask)
                    .with_batch_size(slice_rows(columns.len()))
                    .build();
                self.reader.insert(built.map_err(|error| self.file.blame(error))?)
            }
        };
        let batch = reader.next().transpose().map_err(|error| self.file.blame(error))?;
        self.rows_left -= batch.as_ref().map_or(0, RecordBatch::num_rows) as i128;
        if self.rows_left < 0 || batch.is_none() && self.rows_left > 0 {
            return Err(damaged("it holds another number of rows than its footer says"));
        }
        Ok(batch)
    }
}

/// The file as the library sees it. That allocates whatever a page declares, so each is checked first.
#[derive(Clone)]
struct Shared {
    state: Arc<Mutex<State>>,
    length: u64,
    budget: Budget,
    /// Whether the footer has been read, after which every stream starts at a page.
    in_pages: bool,
}

struct State {
    file: Stored<'static>,
    /// Why a request was refused, as the library keeps only an error's text.
    failure: Option<Error>,
}

impl Shared {
    fn state(&self) -> std::sync::MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fetch(&self, start: u64, size: usize) -> Result<Vec<u8>> {
        check_promise(size, 1, self.length.saturating_sub(start))?;
        let mut content = self.budget.vec(size)?;
        content.resize(size, 0);
        Tail { file: self.clone(), at: start }.read_exact(&mut content).map_err(unreadable)?;
        Ok(content)
    }

    fn check_page(&self, start: u64) -> Result<()> {
        /// More than the five numbers on top of a page's header can take.
        const LONGEST: u64 = 32;
        /// A page is held both packed and decoded, beside those of the other columns.
        const COPIES: usize = 4;
        let header = self.fetch(start, self.length.saturating_sub(start).min(LONGEST) as usize)?;
        match page_claims(&header) {
            // A word of a dictionary takes at least a bit.
            Some((size, words)) if words / 8 <= size => {
                self.budget.admit(size.max(8 * words), COPIES)
            }
            _ => Err(damaged(format_args!("no page starts at byte {start}"))),
        }
    }

    fn refuse(&self, failure: Error) -> ParquetError {
        self.state().failure = Some(failure);
        ParquetError::General(String::new())
    }

    fn blame(&self, cause: impl std::fmt::Display) -> Error {
        self.state().failure.take().unwrap_or_else(|| damaged(cause))
    }
}

/// The bytes that a page expands to and, if it is a dictionary, its number of words.
///
/// Its header is compact Thrift: the type, the two sizes, perhaps a checksum, and then a structure
/// that starts with the number of values.
fn page_claims(mut header: &[u8]) -> Option<(usize, usize)> {
    const DICTIONARY: u32 = 2;
    const NEXT_INTEGER: u8 = 0x15;
    let integer = |header: &mut &[u8]| {
        let digits = header.strip_prefix(&[NEXT_INTEGER])?;
        let (digits, rest) =
            digits.split_at(digits.iter().take(5).position(|&byte| byte < 0x80)? + 1);
        *header = rest;
        // Zigzag encoding doubles what is not negative.
        Some(digits.iter().rev().fold(0, |sum, &byte| sum << 7 | u32::from(byte & 0x7f)) / 2)
    };
    let (kind, size) = (integer(&mut header)?, integer(&mut header)?);
    let _packed_and_checksum = (integer(&mut header)?, integer(&mut header));
    let words = if kind == DICTIONARY { integer(&mut header.get(1..)?)? } else { 0 };
    Some((size as usize, words as usize))
}

impl Length for Shared {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Shared {
    type T = io::BufReader<Tail>;

    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        if self.in_pages {
            self.check_page(start).map_err(|failure| self.refuse(failure))?;
        }
        // Only a page's header is read from this.
        Ok(io::BufReader::with_capacity(256, Tail { file: self.clone(), at: start }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        self.fetch(start, length).map(Bytes::from).map_err(|failure| self.refuse(failure))
    }
}

/// The file from a position on.
struct Tail {
    file: Shared,
    at: u64,
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let file = &mut self.file.state().file;
        file.seek(SeekFrom::Start(self.at))?;
        file.read(buffer).inspect(|&count| self.at += count as u64)
    }
}

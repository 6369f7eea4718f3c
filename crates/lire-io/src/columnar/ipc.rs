//! Arrow's IPC formats: the stream, and the file that Feather 2 is.
//!
//! arrow-ipc decodes each message. Its own readers allocate whatever a message declares, so the
//! messages are fetched here, within the budget.

use std::collections::{HashMap, VecDeque};
use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_schema::SchemaRef;
use lire_core::{Result, bail};

use super::{BatchRows, Batches};
use crate::binary::{bytes, check_promise};
use crate::budget::{Budget, damaged, guarded, unreadable};
use crate::input::{Input, Stored};

/// What precedes a message's length, except in files from before Arrow 0.15.
const CONTINUATION: [u8; 4] = [0xff; 4];
/// The footer's length and the closing magic.
const TRAILER: usize = 10;

enum Messages<'a> {
    Stream(Input<'a>),
    /// With the offsets of the messages that are left, dictionaries first.
    File(Stored<'a>, VecDeque<i64>),
}

struct Ipc<'a> {
    messages: Messages<'a>,
    schema: SchemaRef,
    dictionaries: HashMap<i64, ArrayRef>,
    /// The most that the dictionaries take.
    held: u64,
    budget: Budget,
}

pub(crate) fn arrow_stream(mut input: Input<'_>, budget: Budget) -> Result<BatchRows<'_>> {
    let header = next_header(&mut input, budget)?.unwrap_or_default();
    let message = arrow_ipc::root_as_message(&header).map_err(damaged)?;
    rows(Messages::Stream(input), message.header_as_schema(), budget)
}

pub(crate) fn arrow_file(mut file: Stored<'_>, budget: Budget) -> Result<BatchRows<'_>> {
    let end = file.length()?.saturating_sub(TRAILER as u64);
    file.seek(SeekFrom::Start(end)).map_err(unreadable)?;
    let Ok(size) = read_footer_length(bytes(&mut file)?) else {
        bail!(Format, "this Arrow file has no footer: it is cut short or damaged");
    };
    check_promise(size, 1, end)?;
    file.seek(SeekFrom::Start(end - size as u64)).map_err(unreadable)?;
    let footer = fetch(&mut file, size as i64, budget)?;
    let footer = arrow_ipc::root_as_footer(&footer).map_err(damaged)?;
    let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
    let offsets = blocks.map(|block| block.offset()).collect();
    rows(Messages::File(file, offsets), footer.schema(), budget)
}

fn rows<'a>(
    messages: Messages<'a>,
    schema: Option<arrow_ipc::Schema<'_>>,
    budget: Budget,
) -> Result<BatchRows<'a>> {
    let Some(schema) = schema else { return Err(damaged("it has no schema")) };
    if !schema.endianness().equals_to_target_endianness() {
        bail!(Unsupported, "it was written in another byte order: save it as Parquet");
    }
    let schema =
        Arc::new(guarded(|| arrow_ipc::convert::try_fb_to_schema(schema).map_err(damaged))?);
    let ipc =
        Ipc { messages, schema: schema.clone(), dictionaries: HashMap::new(), held: 0, budget };
    BatchRows::new(&schema, ipc, budget)
}

/// The next `size` bytes. Memory is taken only as they arrive.
fn fetch(input: &mut dyn Read, size: i64, budget: Budget) -> Result<Vec<u8>> {
    let size = u64::try_from(size).map_err(|_| damaged("a length is negative"))?;
    let content = budget.slurp(input.take(size))?;
    check_promise(size as usize, 1, content.len() as u64)?;
    Ok(content)
}

/// The next message up to its body, unless the stream ends here.
fn next_header(input: &mut dyn Read, budget: Budget) -> Result<Option<Vec<u8>>> {
    let mut first = Vec::new();
    input.take(1).read_to_end(&mut first).map_err(unreadable)?;
    if first.is_empty() {
        return Ok(None);
    }
    let word = match bytes(&mut first.chain(&mut *input))? {
        CONTINUATION => bytes(input)?,
        word => word,
    };
    match i32::from_le_bytes(word) {
        0 => Ok(None),
        size => fetch(input, size.into(), budget).map(Some),
    }
}

/// The bytes that a batch takes beside its body: each compressed buffer starts with its full size.
fn expanded_size(batch: Option<arrow_ipc::RecordBatch<'_>>, body: &[u8]) -> u64 {
    let Some(batch) = batch else { return 0 };
    let full_size = |buffer: &arrow_ipc::Buffer| {
        let start = body.get(usize::try_from(buffer.offset()).ok()?..)?.first_chunk()?;
        u64::try_from(i64::from_le_bytes(*start)).ok().filter(|_| buffer.length() > 0)
    };
    let compressed = batch.compression().and(batch.buffers()).into_iter().flatten();
    // Columns of nulls take no bytes, and could otherwise claim any number of rows.
    compressed.filter_map(full_size).fold(batch.length().unsigned_abs(), u64::saturating_add)
}

impl Batches for Ipc<'_> {
    fn next(&mut self, columns: &[usize]) -> Result<Option<RecordBatch>> {
        loop {
            let budget = Budget(self.budget.0.saturating_sub(self.held));
            let (input, is_listed): (&mut dyn Read, bool) = match &mut self.messages {
                Messages::Stream(input) => (input, false),
                Messages::File(file, offsets) => {
                    let Some(offset) = offsets.pop_front() else { return Ok(None) };
                    check_promise(offset as usize, 1, file.length()?)?;
                    file.seek(SeekFrom::Start(offset as u64)).map_err(unreadable)?;
                    (file, true)
                }
            };
            let header = match next_header(input, budget)? {
                Some(header) => header,
                None if is_listed => return Err(damaged("a batch is not where its footer says")),
                None => return Ok(None),
            };
            let message = arrow_ipc::root_as_message(&header).map_err(damaged)?;
            let body = fetch(input, message.bodyLength(), budget)?;
            let (batch, words) =
                (message.header_as_record_batch(), message.header_as_dictionary_batch());
            let size = expanded_size(batch.or_else(|| words?.data()), &body);
            let size = size.saturating_add(body.len() as u64);
            budget.admit(size as usize, 2)?;

            let (body, version) = (body.into(), message.version());
            if let Some(batch) = batch {
                let (schema, words) = (self.schema.clone(), &self.dictionaries);
                let batch = read_record_batch(&body, batch, schema, words, Some(columns), &version);
                return batch.map(Some).map_err(damaged);
            }
            let Some(words) = words else { return Err(damaged("a message is of an unknown kind")) };
            read_dictionary(&body, words, &self.schema, &mut self.dictionaries, &version)
                .map_err(damaged)?;
            let sizes =
                self.dictionaries.values().map(|words| words.to_data().get_slice_memory_size());
            self.held = sizes.flatten().sum::<usize>() as u64;
        }
    }
}

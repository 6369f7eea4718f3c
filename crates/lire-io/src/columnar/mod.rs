//! Parquet and Arrow files, as rows for the grid, so that they follow the rules of every other table.

mod cells;
mod ipc;
mod parquet;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Schema};
use lire_core::{Result, bail};
use lire_table::text::trim;

use self::cells::Cells;
pub(crate) use self::ipc::{arrow_file, arrow_stream};
pub(crate) use self::parquet::parquet;
use crate::budget::{Budget, damaged, guarded};
use crate::grid::{Declared, Field, Record, Rows};

/// Columns are turned into rows in slices of about this many cells, which stay in the cache.
const SLICE_CELLS: usize = 1 << 16;

/// A source of record batches.
trait Batches {
    /// The next batch, which has only these columns. They ascend, and are the same in every call.
    fn next(&mut self, columns: &[usize]) -> Result<Option<RecordBatch>>;
}

pub(crate) struct BatchRows<'a> {
    batches: Box<dyn Batches + 'a>,
    declared: Vec<Declared>,
    /// The columns that are decoded.
    selected: Vec<usize>,
    /// What is left of the present batch.
    batch: Option<RecordBatch>,
    slice: Vec<Cells>,
    /// The rows of the slice that are yet to be handed out.
    waiting: std::ops::Range<usize>,
    rows: usize,
    notes: Vec<String>,
    budget: Budget,
}

impl<'a> BatchRows<'a> {
    fn new(schema: &Schema, batches: impl Batches + 'a, budget: Budget) -> Result<Self> {
        let index = pandas_index(schema);
        let declared = schema.fields().iter().map(|field| Declared {
            name: match field.name().starts_with("__index_level_") {
                true => String::new(),
                false => trim(field.name()).to_owned(),
            },
            index: index.contains(field.name()),
            categorical: matches!(field.data_type(), DataType::Dictionary(..)),
            single_precision: *field.data_type() == DataType::Float32,
            unreadable: cells::unreadable(field.data_type()),
        });
        let declared: Vec<Declared> = declared.collect();
        if declared.is_empty() {
            bail!(Shape, "it has no columns");
        }
        let is_duration = |kind: &DataType| matches!(kind, DataType::Duration(_));
        let has_durations = schema.fields().iter().any(|field| is_duration(field.data_type()));
        Ok(Self {
            batches: Box::new(batches),
            selected: (0..declared.len())
                .filter(|&col| declared[col].unreadable.is_none())
                .collect(),
            declared,
            batch: None,
            slice: Vec::new(),
            waiting: 0..0,
            rows: 0,
            notes: Vec::from_iter(has_durations.then(|| crate::grid::DURATIONS_NOTE.to_owned())),
            budget,
        })
    }

    /// Decodes more rows, or returns false after the last.
    fn refill(&mut self) -> Result<bool> {
        let batch = match self.batch.take().filter(|rest| rest.num_rows() > 0) {
            Some(rest) => rest,
            None => match self.batches.next(&self.selected)? {
                Some(batch) if batch.num_columns() == self.selected.len() => batch,
                Some(_) => return Err(damaged("its columns are not those of its schema")),
                None => return Ok(false),
            },
        };
        let count = batch.num_rows().min(slice_rows(self.selected.len()));
        let slice = batch.columns().iter().map(|column| Cells::of(&column.slice(0, count)));
        self.slice = slice.collect::<Result<_>>()?;
        self.batch = Some(batch.slice(count, batch.num_rows() - count));
        self.waiting = 0..count;
        Ok(true)
    }
}

fn slice_rows(columns: usize) -> usize {
    (SLICE_CELLS / columns.max(1)).clamp(64, 4096)
}

impl Rows for BatchRows<'_> {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        while self.waiting.is_empty() {
            if !guarded(|| self.refill())? {
                return Ok(false);
            }
        }
        record.clear();
        self.rows += 1;
        record.line = self.rows;
        let mut decoded = self.selected.iter().zip(&self.slice).peekable();
        for (col, declared) in self.declared.iter().enumerate() {
            match (decoded.next_if(|&(&at, _)| at == col), declared.unreadable) {
                (Some((_, cells)), _) => cells.push_to(record, self.waiting.start),
                (None, Some(holds)) => record.push_text(holds),
                (None, None) => record.fields.push(Field::Text(0, 0)),
            }
            // One long word of a dictionary can fill every cell of a small file.
            self.budget.admit(record.bytes.len(), Record::OVERHEAD)?;
        }
        self.waiting.start += 1;
        Ok(true)
    }

    fn declared(&self) -> Option<&[Declared]> {
        Some(&self.declared)
    }

    fn select(&mut self, columns: &[usize]) {
        let columns: std::collections::HashSet<&usize> = columns.iter().collect();
        self.selected.retain(|col| columns.contains(col));
    }

    fn notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }
}

/// The names of the columns in which pandas has stored its index.
fn pandas_index(schema: &Schema) -> Vec<String> {
    let metadata = schema.metadata.get("pandas").and_then(|json| serde_json::from_str(json).ok());
    let metadata: serde_json::Value = metadata.unwrap_or_default();
    let entries = metadata["index_columns"].as_array().into_iter().flatten();
    entries.filter_map(|entry| Some(entry.as_str()?.to_owned())).collect()
}

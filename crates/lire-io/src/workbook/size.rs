//! Checks how large a workbook will be, as calamine expands whatever it is given.

use std::io::{BufReader, Read};

use lire_core::{Result, bail};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::binary::drain;
use crate::budget::{Budget, damaged};
use crate::input::Stored;
use crate::memory::Bytes;

/// What each cell of an `.xls` or `.ods` sheet takes, empty or not: a value and a formula, twice.
pub(super) const BYTES_PER_CELL: usize = 128;
/// A cell of an `.xls` file takes at most about this many times its bytes while it is parsed.
pub(super) const XLS_OVERHEAD: usize = 16;

/// Checks the sizes that an archive of `length` bytes declares, and then proves them.
pub(super) fn check_expansion(
    archive: &mut ZipArchive<Stored<'_>>,
    length: u64,
    budget: Budget,
) -> Result<()> {
    let limit = budget.expansion(length);
    let mut total: u64 = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = part.size();
        total = total.saturating_add(size);
        if total > limit {
            let (total, limit) = (Bytes(total), Bytes(limit));
            bail!(
                Limit,
                "the workbook expands to {total}, past the limit of {limit}: save it as CSV"
            );
        }
        if drain(part.take(size + 1))? > size {
            return Err(damaged("a part is longer than the archive says"));
        }
    }
    Ok(())
}

/// An `.ods` file can repeat a cell a billion times in a few bytes. This adds up, for each sheet, the
/// rectangle out to its last filled cell.
pub(super) fn check_repeats(content: impl Read, budget: Budget) -> Result<()> {
    // Doubles, as products of the counts could overflow any integer.
    let repeats = |tag: &BytesStart<'_>, key: &str| {
        let found = tag.try_get_attribute(key).ok().flatten();
        found.and_then(|found| found.value.parse::<u64>().ok()).unwrap_or(1) as f64
    };
    let is_filled = |tag: &BytesStart<'_>| {
        let mut keys = tag.attributes().flatten().map(|attribute| attribute.key.0);
        keys.any(|key| key.starts_with("office:") || key == "table:formula")
    };
    let (mut xml, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(content)), Vec::new());
    xml.config_mut().check_end_names = false;
    let [mut row, mut col, mut width, mut row_repeats, mut copies] = [0.0; 5];
    let [mut earlier_cells, mut cells, mut text] = [0.0; 3];
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) | Event::Empty(tag) => match tag.name().0 {
                "table:table" => {
                    [earlier_cells, cells, row, width] = [earlier_cells + cells, 0.0, 0.0, 0.0]
                }
                "table:table-row" => {
                    row_repeats = repeats(&tag, "table:number-rows-repeated");
                    (row, col) = (row + row_repeats, 0.0);
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    let col_repeats = repeats(&tag, "table:number-columns-repeated");
                    (col, copies) = (col + col_repeats, 0.0);
                    if is_filled(&tag) {
                        (width, copies) = (f64::max(width, col), row_repeats * col_repeats);
                        (cells, text) = (row * width, text + copies * tag.len() as f64);
                    }
                }
                "text:s" => text += copies * repeats(&tag, "text:c"),
                _ => {}
            },
            Event::Text(words) => text += copies * words.len() as f64,
            Event::Eof => break,
            _ => {}
        }
    }
    budget.admit(((earlier_cells + cells) * BYTES_PER_CELL as f64 + 2.0 * text) as usize, 1)
}

//! Excel workbooks, through calamine.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Cell, DataRef, Reader as _, SheetType, SheetVisible, Xlsx, XlsxError};
use lire_core::{Result, bail};
use zip::ZipArchive;

use crate::binary::{Source, drain};
use crate::budget::{Budget, damaged, unreadable};
use crate::escape::quoted;
use crate::grid::{self, Record, Rows};
use crate::memory::Bytes;
use crate::names::{find_part, list};
use crate::options::Options;
use crate::table::Table;

const MAX_COLUMNS: usize = 16_384;

type Workbook<'a> = Xlsx<&'a mut dyn Source>;

/// Reads the named sheet, or the only one with numbers, of a file of `length` bytes.
pub(crate) fn read(
    mut archive: ZipArchive<&mut dyn Source>,
    length: u64,
    sheet: Option<&str>,
    options: &Options,
) -> Result<Table> {
    check_expansion(&mut archive, length, options.budget)?;
    let file = archive.into_inner();
    file.rewind().map_err(unreadable)?;
    let attempt = || {
        let mut workbook = Xlsx::new(file).map_err(damaged)?;
        let (name, note) = choose_sheet(&mut workbook, sheet)?;
        let table =
            with_rows(&mut workbook, &name, options.budget, |rows| grid::read(rows, options));
        let mut table = table.map_err(|error| error.at(format_args!("sheet {}", quoted(&name))))?;
        table.notes.extend(note);
        Ok(table)
    };
    // calamine does not promise to survive damaged XML.
    catch_unwind(AssertUnwindSafe(attempt)).unwrap_or_else(|_| Err(damaged("malformed workbook")))
}

/// calamine expands whatever it is given, so the sizes are checked and then proved first.
fn check_expansion(
    archive: &mut ZipArchive<&mut dyn Source>,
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

fn choose_sheet(workbook: &mut Workbook, wanted: Option<&str>) -> Result<(String, Option<String>)> {
    let names = workbook.sheet_names();
    if let Some(wanted) = wanted {
        return Ok((names[find_part("sheet", &names, wanted)?].clone(), None));
    }
    if let [only] = &names[..] {
        return Ok((only.clone(), None));
    }
    let mut filled = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ == SheetType::WorkSheet
            && sheet.visible == SheetVisible::Visible
            && with_rows(workbook, &sheet.name, Budget(u64::MAX), grid::has_numbers)?
        {
            filled.push(sheet.name);
        }
    }
    match &filled[..] {
        [only] => {
            let note = format!(
                "read {}, the only sheet with numbers (--sheet picks another)",
                quoted(only)
            );
            Ok((only.clone(), Some(note)))
        }
        _ => bail!(InvalidArgument, "it holds the sheets {}: pick one with --sheet", list(&names)),
    }
}

fn with_rows<T>(
    workbook: &mut Workbook,
    sheet: &str,
    budget: Budget,
    read: impl FnOnce(&mut dyn Rows) -> Result<T>,
) -> Result<T> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    read(&mut SheetRows { next_cell: || cells.next_cell(), waiting: None, ended: false, budget })
}

/// Gathers a stream of cells into rows.
struct SheetRows<'a, F> {
    next_cell: F,
    /// The first cell of the next row.
    waiting: Option<Cell<DataRef<'a>>>,
    ended: bool,
    budget: Budget,
}

impl<'a, F: FnMut() -> Result<Option<Cell<DataRef<'a>>>, XlsxError>> Rows for SheetRows<'a, F> {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        record.clear();
        while !self.ended {
            let cell = match self.waiting.take() {
                Some(cell) => Some(cell),
                None => (self.next_cell)().map_err(damaged)?,
            };
            let Some(cell) = cell else {
                self.ended = true;
                break;
            };
            if matches!(cell.get_value(), DataRef::Empty) {
                continue;
            }
            let (line, col) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
            if record.len() > 0 && line > record.line {
                self.waiting = Some(cell);
                break;
            }
            if record.len() > 0 && line < record.line || !(record.len()..MAX_COLUMNS).contains(&col)
            {
                return Err(damaged(format_args!("a cell of row {line} is out of place")));
            }
            record.line = line;
            record.pad(col);
            match cell.get_value() {
                DataRef::Int(number) => record.push_number(*number as f64),
                DataRef::Float(number) => record.push_number(*number),
                DataRef::Bool(truth) => record.push_number(u8::from(*truth).into()),
                DataRef::SharedString(text) => record.push_text(text),
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    record.push_text(text);
                }
                DataRef::DateTime(time) => {
                    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
                    let date = format!("{year}-{month:02}-{day:02}");
                    record
                        .push_text(&format!("{date} {hour:02}:{minute:02}:{second:02}.{milli:03}"));
                }
                DataRef::Error(_) | DataRef::Empty => record.push_text("#N/A"),
            }
            // One long shared string can fill every cell of a small file.
            self.budget.admit(record.bytes.len(), Record::OVERHEAD)?;
        }
        Ok(record.len() > 0)
    }

    fn omits_empty_fields(&self) -> bool {
        true
    }
}

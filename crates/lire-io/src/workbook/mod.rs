//! Workbooks, through calamine: `.xlsx`, `.xlsb`, `.xls` and `.ods`.

mod cells;
mod size;

use std::io::Seek;

use calamine::{
    Data, DataRef, Ods, Range, Reader as _, SheetType, SheetVisible, Sheets, Xls, XlsError,
    XlsOptions, Xlsb, Xlsx,
};
use lire_core::{Error, ErrorKind, Result, bail};
use zip::ZipArchive;

use self::cells::{SheetCell, SheetRows};
use crate::budget::{Budget, damaged, guarded, unreadable};
use crate::escape::quoted;
use crate::grid::{self, Rows};
use crate::input::Stored;
use crate::names::{find_part, list};

/// The part that only an `.ods` file has, that both of Excel's have, and that only an `.xlsb` has.
const ODS_PART: &str = "content.xml";
const EXCEL_PART: &str = "[Content_Types].xml";
const XLSB_PART: &str = "xl/workbook.bin";

type Consumer<'a, T> = &'a mut dyn FnMut(&mut dyn Rows) -> Result<T>;

pub(crate) struct Workbook<'a>(Sheets<Stored<'a>>);

pub(crate) fn is_workbook(archive: &ZipArchive<Stored<'_>>) -> bool {
    [EXCEL_PART, ODS_PART].iter().any(|part| archive.index_for_name(part).is_some())
}

impl<'a> Workbook<'a> {
    /// Opens an archive of `length` bytes.
    pub fn zipped(
        mut archive: ZipArchive<Stored<'a>>,
        length: u64,
        budget: Budget,
    ) -> Result<Self> {
        size::check_expansion(&mut archive, length, budget)?;
        let [is_excel, is_binary] =
            [EXCEL_PART, XLSB_PART].map(|part| archive.index_for_name(part).is_some());
        if !is_excel {
            size::check_repeats(archive.by_name(ODS_PART).map_err(damaged)?, budget)?;
        }
        let mut file = archive.into_inner();
        file.rewind().map_err(unreadable)?;
        let open = || match (is_excel, is_binary) {
            (true, false) => Xlsx::new(file).map(Sheets::Xlsx).map_err(damaged),
            (true, true) => Xlsb::new(file).map(Sheets::Xlsb).map_err(damaged),
            (false, _) => Ods::new(file).map(Sheets::Ods).map_err(damaged),
        };
        guarded(open).map(Self)
    }

    pub fn xls(file: Stored<'a>, budget: Budget) -> Result<Self> {
        budget.admit(file.length()? as usize, size::XLS_OVERHEAD)?;
        let mut options = XlsOptions::default();
        options.max_cells =
            options.max_cells.min((budget.0 / size::BYTES_PER_CELL as u64) as usize);
        let explain = |error| match error {
            XlsError::CellLimitExceeded { requested, .. } => {
                let message =
                    format!("its {requested} cells pass the limit of memory: save it as .xlsx");
                Error::new(ErrorKind::Limit, message)
            }
            error => {
                let cause = quoted(&error.to_string());
                let message = format!(
                    "it is a locked or damaged workbook ({cause}): save it as a plain .xlsx"
                );
                Error::new(ErrorKind::Format, message)
            }
        };
        guarded(|| Xls::new_with_options(file, options).map_err(explain)).map(Sheets::Xls).map(Self)
    }

    /// Gives `take` the named sheet, or the only one with numbers.
    pub fn read<T>(
        mut self,
        sheet: Option<&str>,
        budget: Budget,
        take: Consumer<'_, T>,
    ) -> Result<T> {
        let (name, note) = self.choose_sheet(sheet, budget)?;
        let outcome = self.with_rows(&name, note, budget, take);
        outcome.map_err(|error| error.at(format_args!("sheet {}", quoted(&name))))
    }

    fn choose_sheet(
        &mut self,
        wanted: Option<&str>,
        budget: Budget,
    ) -> Result<(String, Option<String>)> {
        let names = self.0.sheet_names();
        if let Some(wanted) = wanted {
            return Ok((names[find_part("sheet", &names, wanted)?].clone(), None));
        }
        if let [only] = &names[..] {
            return Ok((only.clone(), None));
        }
        let mut shown = self.0.sheets_metadata().to_vec();
        shown.retain(|sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        });
        // Only if no sheet has numbers does one of text alone count.
        let is_filled: Consumer<'_, bool> = &mut |rows| rows.next(&mut Default::default());
        for (test, what) in
            [(&mut grid::has_numbers as Consumer<'_, bool>, "numbers"), (is_filled, "content")]
        {
            let mut passed = Vec::new();
            for sheet in &shown {
                if self.with_rows(&sheet.name, None, budget, test)? {
                    passed.push(&sheet.name);
                }
            }
            match passed[..] {
                [] => {}
                [only] => {
                    let name = quoted(only);
                    let note =
                        format!("read {name}, the only sheet with {what} (--sheet picks another)");
                    return Ok((only.clone(), Some(note)));
                }
                _ => break,
            }
        }
        bail!(InvalidArgument, "it holds the sheets {}: pick one with --sheet", list(&names))
    }

    fn with_rows<T>(
        &mut self,
        sheet: &str,
        note: Option<String>,
        budget: Budget,
        take: Consumer<'_, T>,
    ) -> Result<T> {
        match &mut self.0 {
            Sheets::Xlsx(book) => {
                let mut cells = guarded(|| book.worksheet_cells_reader(sheet).map_err(damaged))?;
                let mut next = || {
                    let cell = cells.next_cell_with_formula_metadata().map_err(damaged)?;
                    Ok(cell
                        .map(|cell| SheetCell::new(cell.pos, cell.value, cell.formula.is_some())))
                };
                take(&mut SheetRows::new(&mut next, note, budget))
            }
            // Only Excel writes this format, and it always saves a formula's value.
            Sheets::Xlsb(book) => {
                let mut cells = guarded(|| book.worksheet_cells_reader(sheet).map_err(damaged))?;
                let mut next = || {
                    let cell = cells.next_cell().map_err(damaged)?;
                    Ok(cell.map(|cell| {
                        SheetCell::new(cell.get_position(), cell.get_value().clone(), false)
                    }))
                };
                take(&mut SheetRows::new(&mut next, note, budget))
            }
            book => {
                let values = book.worksheet_range(sheet).map_err(damaged)?;
                let formulas = book.worksheet_formula(sheet).map_err(damaged)?;
                let mut cells = merged(&values, &formulas);
                take(&mut SheetRows::new(&mut || Ok(cells.next()), note, budget))
            }
        }
    }
}

/// The cells of a sheet that calamine holds whole, with values and formulas apart.
fn merged<'a>(
    values: &'a Range<Data>,
    formulas: &Range<String>,
) -> impl Iterator<Item = SheetCell<'a>> {
    fn positions<T: calamine::CellType>(range: &Range<T>) -> impl Iterator<Item = (u32, u32)> {
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().map(move |(row, col, _)| (top + row as u32, left + col as u32))
    }
    let mut used: Vec<(u32, u32)> = positions(values).chain(positions(formulas)).collect();
    used.sort_unstable();
    used.dedup();
    used.into_iter().map(|at| {
        let value = match values.get_value(at).unwrap_or(&Data::Empty) {
            Data::Int(number) => DataRef::Int(*number),
            Data::Float(number) => DataRef::Float(*number),
            Data::Bool(truth) => DataRef::Bool(*truth),
            Data::String(text) | Data::DateTimeIso(text) => DataRef::SharedString(text),
            Data::DateTime(time) => DataRef::DateTime(*time),
            Data::DurationIso(text) => DataRef::DurationIso(text.clone()),
            Data::Error(error) => DataRef::Error(error.clone()),
            Data::Empty => DataRef::Empty,
        };
        SheetCell::new(at, value, formulas.get_value(at).is_some_and(|text| !text.is_empty()))
    })
}

//! Gathers a sheet's stream of cells into rows.

use calamine::DataRef;
use lire_core::Result;

use crate::budget::{Budget, damaged, guarded};
use crate::grid::{DURATIONS_NOTE, Field, Record, Rows};

const MAX_COLUMNS: usize = 16_384;
const SECONDS_PER_DAY: f64 = 86_400.0;

pub(super) struct SheetCell<'a> {
    line: usize,
    col: usize,
    value: DataRef<'a>,
    is_formula: bool,
}

impl<'a> SheetCell<'a> {
    pub fn new((row, col): (u32, u32), value: DataRef<'a>, is_formula: bool) -> Self {
        Self { line: row as usize + 1, col: col as usize, value, is_formula }
    }
}

type NextCell<'a, 'b> = &'b mut dyn FnMut() -> Result<Option<SheetCell<'a>>>;

pub(super) struct SheetRows<'a, 'b> {
    next_cell: NextCell<'a, 'b>,
    /// The first cell of the next row.
    waiting: Option<SheetCell<'a>>,
    ended: bool,
    /// How many formulas have the saved value 0, and whether any has another.
    zero_formulas: usize,
    has_computed_formula: bool,
    has_durations: bool,
    choice_note: Option<String>,
    budget: Budget,
}

impl<'a, 'b> SheetRows<'a, 'b> {
    pub fn new(next_cell: NextCell<'a, 'b>, choice_note: Option<String>, budget: Budget) -> Self {
        Self {
            next_cell,
            waiting: None,
            ended: false,
            zero_formulas: 0,
            has_computed_formula: false,
            has_durations: false,
            choice_note,
            budget,
        }
    }

    fn push(&mut self, record: &mut Record, cell: &SheetCell<'_>) {
        let mut push_seconds = |record: &mut Record, seconds: f64| {
            self.has_durations = true;
            // As a fraction of a day, a whole second is off by a rounding.
            record.push_number((seconds * 1e6).round() / 1e6);
        };
        match &cell.value {
            DataRef::Int(number) => record.push_number(*number as f64),
            DataRef::Float(number) => record.push_number(*number),
            DataRef::Bool(truth) => record.fields.push(Field::Bool(*truth)),
            DataRef::SharedString(text) => record.push_text(text),
            DataRef::String(text) | DataRef::DateTimeIso(text) => record.push_text(text),
            DataRef::DurationIso(text) => match iso_seconds(text) {
                Some(seconds) => push_seconds(record, seconds),
                None => record.push_text(text),
            },
            DataRef::DateTime(time) if time.is_duration() => {
                push_seconds(record, time.as_f64() * SECONDS_PER_DAY);
            }
            DataRef::DateTime(time) => {
                let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
                let date = format!("{year}-{month:02}-{day:02}");
                record.push_text(&format!("{date} {hour:02}:{minute:02}:{second:02}.{milli:03}"));
            }
            DataRef::Error(_) => record.push_text("#N/A"),
            DataRef::Empty => record.fields.push(Field::Unsaved),
        }
        match record.stored(cell.col) {
            _ if !cell.is_formula => {}
            Some(0.0) => self.zero_formulas += 1,
            _ => self.has_computed_formula = true,
        }
    }

    fn fill(&mut self, record: &mut Record) -> Result<bool> {
        record.clear();
        while !self.ended {
            let Some(cell) =
                self.waiting.take().map_or_else(&mut self.next_cell, |cell| Ok(Some(cell)))?
            else {
                self.ended = true;
                break;
            };
            if matches!(cell.value, DataRef::Empty) && !cell.is_formula {
                continue;
            }
            let (line, col) = (cell.line, cell.col);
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
            self.push(record, &cell);
            // One long shared string can fill every cell of a small file.
            self.budget.admit(record.bytes.len(), Record::OVERHEAD)?;
        }
        Ok(record.len() > 0)
    }
}

impl Rows for SheetRows<'_, '_> {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        guarded(|| self.fill(record))
    }

    fn omits_empty_fields(&self) -> bool {
        true
    }

    fn notes(&mut self) -> Vec<String> {
        let zeros = "every formula's saved value is 0, as if none was ever computed: \
                     open the file in a spreadsheet, recalculate it and save it";
        let notes = [
            (self.zero_formulas > 0 && !self.has_computed_formula).then(|| zeros.to_owned()),
            self.has_durations.then(|| DURATIONS_NOTE.to_owned()),
            self.choice_note.take(),
        ];
        notes.into_iter().flatten().collect()
    }
}

/// The length of a duration such as `PT01H45M00S`. Months and years have none.
fn iso_seconds(text: &str) -> Option<f64> {
    let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let (days, time) = text.strip_prefix('P')?.split_once('T')?;
    let mut seconds = if days.is_empty() {
        0.0
    } else {
        SECONDS_PER_DAY * days.strip_suffix('D')?.parse::<f64>().ok()?
    };
    for part in time.split_inclusive(['H', 'M', 'S']) {
        let units = [('H', 3600.0), ('M', 60.0), ('S', 1.0)];
        let (count, unit) =
            units.iter().find_map(|&(mark, unit)| Some((part.strip_suffix(mark)?, unit)))?;
        seconds += unit * count.parse::<f64>().ok()?;
    }
    Some(sign * seconds)
}

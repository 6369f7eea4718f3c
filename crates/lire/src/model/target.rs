//! What kind of thing a table's target is.

use lire_core::{ErrorKind, Family, Result, bail};
use lire_table::text::{abridge, quoted};
use lire_table::{Cell, Column, DataFrame, Kind, Level};

/// With more classes than this, and fewer than two rows for each, a column holds no classes.
const MOST_RARE_CLASSES: usize = 10;

/// Whether the target's values are classes: as the family says, or else if they are text or booleans.
pub(super) fn has_classes(column: &Column, declared: bool, family: Option<Family>) -> bool {
    let is_logical = || {
        let mut present = column.cells().filter(|cell| !cell.number().is_some_and(f64::is_nan));
        present.all(|cell| matches!(cell, Cell::Bool(_)))
    };
    // Stray text in numbers is a fault, which reading them as numbers will name.
    let is_text = || column.first_text().is_some() && !matches!(column.kind(), Kind::Stray { .. });
    family.map_or_else(
        || declared || column.is_categorical() || is_text() || is_logical(),
        Family::has_classes,
    )
}

/// The family of the target called `name`, which has these classes on so many rows.
pub fn family_of_classes(
    name: &str,
    classes: &[Level],
    rows: usize,
    family: Option<Family>,
) -> Result<Family> {
    let count = classes.len();
    let fault = match (count, family) {
        (..2, _) => "but at least two are needed",
        _ if count > MOST_RARE_CLASSES && 2 * count > rows => "so most have a single row",
        (3.., Some(Family::Binomial)) => "so its family is multinomial, not binomial",
        (_, Some(family)) => return Ok(family),
        (2, None) => return Ok(Family::Binomial),
        (_, None) => return Ok(Family::Multinomial),
    };
    let all = abridge(classes.iter().map(|class| quoted(&class.to_string())));
    bail!(InvalidArgument, "the target {} has the classes {all}, {fault}", quoted(name))
}

/// Some rows of a column of counts or weights.
pub(super) fn non_negative(
    table: &DataFrame,
    column: usize,
    rows: &[usize],
    what: &str,
) -> Result<Vec<f64>> {
    let numbers = table.numbers(column, rows)?;
    let Some(at) = numbers.iter().position(|&number| number < 0.0) else { return Ok(numbers) };
    let (place, number) = (table.place(rows[at], column), numbers[at]);
    let message = format!("{place}: {what} cannot be negative, and this is {number}");
    Err(table.error(ErrorKind::InvalidArgument, message))
}

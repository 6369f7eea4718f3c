//! Settles a table's decimal mark, and holds every later number to it.

use lire_core::{Complex64, Result, bail};

use super::number::{self, Evidence};
use super::record::Record;
use crate::escape::quoted;
use crate::options::Decimal;

pub(crate) struct Marks {
    /// Unknown while every number has been whole.
    pub decimal: Option<Decimal>,
    /// Whether the user has chosen the mark, or has been told of a number that could go either way.
    user_knows: bool,
}

impl Marks {
    /// The mark that is `given`, or else the one that the first group of columns to have a say calls for.
    pub fn new(given: Option<Decimal>, body: &[&Record], voters: &[&[usize]]) -> Self {
        let decimal = given.or_else(|| voters.iter().find_map(|columns| vote(body, columns)));
        Self { decimal, user_knows: given.is_some() }
    }

    /// The value of a field in any spelling, or `None` if it is text.
    #[cold]
    pub fn parse(
        &mut self,
        text: &str,
        line: usize,
        notes: &mut Vec<String>,
    ) -> Result<Option<Complex64>> {
        let place = || format!("{} in row {line}", quoted(text));
        if self.decimal.is_none() {
            self.decimal = match number::evidence(text) {
                Evidence::Either(Decimal::Comma) => bail!(
                    Format,
                    "the comma of {} could start a fraction or group thousands: say which with \
                     --decimal comma or --decimal point",
                    place()
                ),
                Evidence::For(decimal) | Evidence::Either(decimal) => Some(decimal),
                Evidence::Nothing => None,
            };
        }
        let decimal = self.decimal.unwrap_or(Decimal::Point);
        let Some(value) = number::parse(text, decimal) else { return Ok(None) };
        if !self.user_knows
            && matches!(number::evidence(text), Evidence::Either(mark) if mark != decimal)
        {
            self.user_knows = true;
            notes.push(format!("read {} as {} (see --decimal)", place(), value.re));
        }
        Ok(Some(value))
    }

    /// Whether text that [`parse`](Self::parse) refused is a number with the other mark.
    pub fn has_other_mark(text: &str) -> bool {
        matches!(number::evidence(text), Evidence::For(_))
    }
}

/// The decimal mark that most of the numbers call for.
fn vote(body: &[&Record], columns: &[usize]) -> Option<Decimal> {
    const ENOUGH: usize = 2000;
    let fields = body.iter().flat_map(|record| columns.iter().map(|&col| record.raw(col)));
    let (mut points, mut commas) = (0, 0);
    for text in fields.filter(|text| text.contains(&b'.') || text.contains(&b',')).take(ENOUGH) {
        match number::evidence(&number::decode(text)) {
            Evidence::For(Decimal::Point) => points += 1,
            Evidence::For(Decimal::Comma) => commas += 1,
            Evidence::Nothing | Evidence::Either(_) => {}
        }
    }
    (points + commas > 0).then_some(if commas > points { Decimal::Comma } else { Decimal::Point })
}

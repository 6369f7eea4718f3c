//! The design that an encoding makes of a table's rows.

use lire_core::{Context, Design, Result, bail};
use lire_table::{DataFrame, Encoding, Tally};

/// A design with at most this many entries is dense whatever its zeros, as that is faster.
const ALWAYS_DENSE: usize = 1 << 22;
/// A larger one is sparse if at most one entry in this many is not zero.
const SPARSE_FROM: usize = 4;

/// The numbers that a [`Design`] borrows.
pub(super) struct Entries {
    rows: usize,
    cols: usize,
    values: Vec<f64>,
    /// The columns' starts and the values' rows, if it is sparse.
    compressed: Option<(Vec<usize>, Vec<usize>)>,
}

impl Entries {
    pub(super) fn new(
        encoding: &Encoding,
        table: &DataFrame,
        rows: &[usize],
        tally: &mut Tally,
        context: &Context,
    ) -> Result<Self> {
        // A design needs a column, and one of zeros is never chosen.
        let (n, cols) = (rows.len(), encoding.features().max(1));
        let mut starts = vec![0; cols + 1];
        encoding.encode(table, rows, tally, &mut |_, feature, _| starts[feature + 1] += 1)?;
        (0..cols).for_each(|feature| starts[feature + 1] += starts[feature]);

        let (entries, nonzeros) = (n.saturating_mul(cols), starts[cols]);
        let is_dense = entries <= ALWAYS_DENSE || nonzeros > entries / SPARSE_FROM;
        let bytes = size_of::<f64>() * if is_dense { entries } else { 2 * nonzeros };
        let budget = context.budget_for(table.memory() as usize);
        if bytes > budget {
            bail!(Limit, "the {n} × {cols} design needs {bytes} bytes, and the budget is {budget}");
        }
        let again = &mut Tally::default();
        if is_dense {
            let mut values = vec![0.0; entries];
            encoding.encode(table, rows, again, &mut |row, col, x| values[col * n + row] = x)?;
            return Ok(Self { rows: n, cols, values, compressed: None });
        }
        let (mut values, mut indices) = (vec![0.0; nonzeros], vec![0; nonzeros]);
        let mut next = starts.clone();
        encoding.encode(table, rows, again, &mut |row, col, x| {
            (values[next[col]], indices[next[col]]) = (x, row);
            next[col] += 1;
        })?;
        Ok(Self { rows: n, cols, values, compressed: Some((starts, indices)) })
    }

    pub(super) fn design(&self) -> Result<Design<'_>> {
        let Self { rows, cols, values, compressed } = self;
        match compressed {
            Some((starts, indices)) => Design::from_csc(starts, indices, values, *rows, *cols),
            None => Design::from_col_major(values, *rows, *cols),
        }
    }
}

//! A tall problem, reduced to a few rows that give every fit the same residual.
//!
//! Least squares sees the rows only through their weighted means and products. One pass finds the
//! triangular factor of `[1 Φ y]`, which holds both. A reflection spreads that factor over a few rows
//! of equal weight, so the result is an ordinary problem with the same columns. With folds, each fold
//! gets rows of its own, and held-out errors are the same too.

use lire_linalg::{Mat, View, norm, triangular_factor};

use crate::prepared::Prepared;
use crate::{Complex64, Context, Design, Folds, Problem, Recovery, Result, Scalar};

/// Below this many rows, or this many times the condensed rows, there is little to gain.
const LEAST_ROWS: usize = 4096;
const LEAST_REDUCTION: usize = 4;
/// Rows of a fold for each of its columns, which leaves LiRE room for its longest list.
const ROWS_PER_COLUMN: usize = 2;
/// New rows in one step of the factorisation: at least this many, and so many for each column.
const BLOCK_ROWS: usize = 512;
const BLOCK_ROWS_PER_COLUMN: usize = 8;
/// The rows are cut into this many spans, whatever the threads.
const SPANS: usize = 16;
/// A column that varies by less than this share of its mean in a fold is constant there.
const CONSTANT: f64 = 1e-13;

/// The rows that stand for those of a tall problem.
pub struct Condensed<T: Scalar> {
    design: Design<'static, T>,
    measurements: Vec<T>,
    weights: Vec<f64>,
    fold_of_row: Vec<usize>,
}

impl<T: Scalar> Condensed<T> {
    /// Whether the design is dense, its rows are the caller's own, and it is tall enough to gain.
    pub fn is_tall(prepared: &Prepared<'_, T>) -> bool {
        prepared.is_dense()
            && prepared.problem().layout.is_plain()
            && prepared.rows() >= LEAST_ROWS
            && gains(prepared, 1)
    }

    /// `None` unless the design [is tall](Self::is_tall), even for so many folds, and the memory and time allow.
    pub fn new(
        prepared: &Prepared<'_, T>,
        folds: Option<&Folds>,
        context: &Context,
    ) -> Result<Option<Self>> {
        let (problem, rows, width) = (prepared.problem(), prepared.rows(), width(prepared));
        let Some(view) = problem.design.view().filter(|_| Self::is_tall(prepared)) else {
            return Ok(None);
        };
        let parts = match folds {
            Some(folds) if !folds.is_partition() => return Ok(None),
            Some(folds) => folds.held_out(problem)?,
            None => vec![(0..rows).filter(|&row| problem.weight(row) > 0.0).collect()],
        };
        // Each span's factors and block, in double precision.
        let held = 2 * (SPANS * parts.len() * width + SPANS * block_rows(width));
        if !gains(prepared, parts.len()) || !prepared.memory().has_room(held, width) {
            return Ok(None);
        }
        let table = Table::new(problem, view);
        match T::IS_COMPLEX {
            true => table.condense::<Complex64>(&parts, context),
            false => table.condense::<f64>(&parts, context),
        }
    }

    /// The problem that stands for `original`, which this was made from.
    pub fn problem<'c>(&'c self, original: &Prepared<'c, T>) -> Result<Problem<'c, T>> {
        let given = original.problem();
        // Centring has hidden which columns vanished, and how coarsely an offset was rounded.
        let vanished =
            |&feature: &usize| !original.is_usable(feature) && !given.kept.contains(&feature);
        let problem = Problem::with_signals(&self.design, &self.measurements, given.signals())?;
        Ok(Problem { groups: given.groups.clone(), ..problem }
            .sparsity(given.sparsity)
            .intercept(given.intercept)
            .nonnegative(given.nonnegative)
            .separation(given.separation)
            .keep(&given.kept)
            .ignore(&(0..original.cols()).filter(vanished).collect::<Vec<_>>())
            .weights(&self.weights)
            .design_precision(original.precision()))
    }

    /// The folds that stand for those that this was made with.
    pub fn folds(&self) -> Folds {
        Folds::from_labels(&self.fold_of_row)
    }

    /// An answer to [`problem`](Self::problem), checked on the rows of `original`.
    pub fn expand(found: Recovery<T>, original: &Prepared<'_, T>) -> Result<Recovery<T>> {
        let (mut features, mut values) = (Vec::new(), Mat::zeros(found.signals(), 0));
        for (&feature, terms) in
            found.support.iter().zip(found.coefficients.chunks(found.signals()))
        {
            if !original.problem().kept.contains(&feature) {
                features.push(feature);
                values.push_col(terms);
            }
        }
        Ok(Recovery {
            remarks: found.remarks,
            ..original.answer_in_callers_units(&features, &values)?
        })
    }
}

/// The columns of `[1 Φ y]`.
fn width<T: Scalar>(prepared: &Prepared<'_, T>) -> usize {
    1 + prepared.cols() + prepared.signals()
}

fn gains<T: Scalar>(prepared: &Prepared<'_, T>, parts: usize) -> bool {
    LEAST_REDUCTION * parts * ROWS_PER_COLUMN * width(prepared) <= prepared.rows()
}

fn block_rows(width: usize) -> usize {
    BLOCK_ROWS.max(BLOCK_ROWS_PER_COLUMN * width)
}

/// The design beside the measurements.
struct Table<'t, T: Scalar> {
    problem: &'t Problem<'t, T>,
    design: View<'t, T>,
    /// Each column's length, by which it is divided so that no square overflows.
    units: Vec<f64>,
}

impl<'t, T: Scalar> Table<'t, T> {
    fn new(problem: &'t Problem<'t, T>, design: View<'t, T>) -> Self {
        let lengths = problem.design.lengths(None).into_iter().flatten();
        let lengths = lengths.chain(problem.measurements.chunks(design.rows()).map(norm));
        Self { problem, design, units: lengths.map(|length| length.max(T::TINY)).collect() }
    }

    /// The factor of `earlier` with the weighted `rows` of `[1 Φ y]` below it.
    fn absorb<W: Scalar>(&self, earlier: &Mat<W>, rows: &[usize]) -> Mat<W> {
        let (top, cols) = (earlier.rows(), self.design.cols());
        let roots: Vec<f64> = rows.iter().map(|&row| self.problem.weight(row).sqrt()).collect();
        let mut block = Mat::zeros(top + rows.len(), earlier.cols());
        for col in 0..earlier.cols() {
            let (above, below) = block.col_mut(col).split_at_mut(top);
            above.copy_from_slice(earlier.col(col));
            let factor = if col == 0 { 1.0 } else { 1.0 / self.units[col - 1] };
            for ((entry, &row), root) in below.iter_mut().zip(rows).zip(&roots) {
                let value = match col {
                    0 => T::ONE,
                    _ if col <= cols => self.design.at(row, col - 1),
                    _ => self.problem.measurements[(col - 1 - cols) * self.design.rows() + row],
                };
                *entry = value.cast::<W>().times(root * factor);
            }
        }
        triangular_factor(block)
    }

    /// Each part's factor over the rows of one span. `None` if time ran out.
    fn factor_span<W: Scalar>(
        &self,
        span: usize,
        parts: &[Vec<usize>],
        context: &Context,
    ) -> Result<Option<Vec<Mat<W>>>> {
        let (rows, width) = (self.design.rows(), 1 + self.units.len());
        let (end, stride) = (rows * (span + 1) / SPANS, block_rows(width) * parts.len());
        let mut factors = vec![Mat::zeros(width, width); parts.len()];
        // All parts take the same stretch of rows in turn, so the design is read from memory once.
        for first in (rows * span / SPANS..end).step_by(stride) {
            if context.out_of_time()? {
                return Ok(None);
            }
            for (factor, part) in factors.iter_mut().zip(parts) {
                let place = |row: usize| part.partition_point(|&other| other < row);
                *factor = self.absorb(factor, &part[place(first)..place(end.min(first + stride))]);
            }
        }
        Ok(Some(factors))
    }

    fn condense<W: Scalar>(
        &self,
        parts: &[Vec<usize>],
        context: &Context,
    ) -> Result<Option<Condensed<T>>> {
        let spans = context
            .map("rows", SPANS, &|span, context| self.factor_span::<W>(span, parts, context))?;
        let Some(spans) = spans.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let width = 1 + self.units.len();
        let stacked = |part: usize| {
            Mat::from_fn(SPANS * width, width, |row, col| {
                spans[row / width][part][(row % width, col)]
            })
        };
        let factors: Vec<Mat<W>> =
            (0..parts.len()).map(|part| triangular_factor(stacked(part))).collect();

        let height = ROWS_PER_COLUMN * width;
        let mut values = Vec::with_capacity(parts.len() * height * self.units.len());
        for (col, unit) in (1..width).zip(&self.units) {
            // An offset would cost the few rows far more digits than it costs the many.
            let centre = if self.problem.intercept { overall_mean(&factors, col) } else { W::ZERO };
            let rows = factors.iter().flat_map(|factor| spread(factor, col, height, centre));
            values.extend(rows.map(|value| value.times(*unit).cast::<T>()));
        }
        let (rows, cols) = (parts.len() * height, self.design.cols());
        let fold_of_row: Vec<usize> = (0..rows).map(|row| row / height).collect();
        Ok(Some(Condensed {
            design: Design::from_fn(rows, cols, |row, col| values[col * rows + row])?,
            measurements: values.split_off(rows * cols),
            weights: fold_of_row
                .iter()
                .map(|&part| factors[part][(0, 0)].abs2() / height as f64)
                .collect(),
            fold_of_row,
        }))
    }
}

fn overall_mean<W: Scalar>(factors: &[Mat<W>], col: usize) -> W {
    let weight: f64 = factors.iter().map(|factor| factor[(0, 0)].abs2()).sum();
    factors
        .iter()
        .map(|factor| factor[(0, 0)].conjugate().times(1.0 / weight) * factor[(0, col)])
        .sum()
}

/// A column of `height` equally weighted rows with the factor's products, and its mean less `centre`.
///
/// The reflection that takes the first axis to the constant vector takes the rest of the factor's
/// column, which is the centred part, to a vector that sums to zero.
fn spread<W: Scalar>(factor: &Mat<W>, col: usize, height: usize, centre: W) -> Vec<W> {
    let mut column = factor.col(col).to_vec();
    let first = std::mem::replace(&mut column[0], W::ZERO);
    if norm(&column) <= CONSTANT * first.magnitude() {
        column.fill(W::ZERO);
    }
    column.resize(height, W::ZERO);
    let root = (height as f64).sqrt();
    let shift = column.iter().copied().sum::<W>().times(1.0 / (root - 1.0));
    column[0] = shift;
    let (mean, stretch) = (first / factor[(0, 0)] - centre, root / factor[(0, 0)].magnitude());
    column
        .into_iter()
        .map(|value| mean + (value - shift.times(1.0 / root)).times(stretch))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::probe::probe;
    use crate::validation::{held_out_error, training_problem};

    fn fits_agree<T: Scalar>(tolerance: f64) {
        let (values, context) = (probe::<T>(5000, 8), Context::new());
        let offset = |col: usize| T::from_f64(10.0 * col as f64);
        let design = Design::from_fn(5000, 6, |row, col| values[(row, col)] + offset(col)).unwrap();
        let y: Vec<T> =
            (0..10_000).map(|at| values.values()[at] + values.values()[30_000 + at]).collect();
        let weights: Vec<f64> = (0..5000).map(|row| f64::from(row % 4) / 3.0).collect();
        for intercept in [false, true] {
            let tall = Problem::with_signals(&design, &y, 2).unwrap().weights(&weights);
            let (tall, folds) = (tall.intercept(intercept).keep(&[4]), Folds::shuffled(3, 0));
            let prepared = Prepared::new(&tall, &context).unwrap();
            let condensed = Condensed::new(&prepared, Some(&folds), &context).unwrap().unwrap();
            let short = condensed.problem(&prepared).unwrap();
            let figures = |problem: &Problem<'_, T>, folds: &Folds| {
                let split = &folds.splits(problem).unwrap()[1];
                let fit = training_problem(problem, split).refit(&[0, 1]).unwrap();
                [fit.rss(), held_out_error(problem, &fit, split.held_out()).unwrap()]
            };
            let expanded = Condensed::expand(short.refit(&[0, 1]).unwrap(), &prepared).unwrap();
            let pairs = figures(&tall, &folds).into_iter().zip(figures(&short, &condensed.folds()));
            for (expected, found) in
                pairs.chain([(tall.refit(&[0, 1]).unwrap().rss(), expanded.rss())])
            {
                assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
            }
        }
    }

    #[test]
    fn residuals_and_held_out_errors_are_those_of_the_tall_problem() {
        fits_agree::<f64>(1e-11);
        fits_agree::<crate::Complex32>(1e-4);
    }
}

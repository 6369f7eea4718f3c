//! Combinations of scattered rows of a Gram matrix.

use super::lanes::{Lanes, TILE, Wide, accumulate, dispatch};
use super::{InstructionSet, LINE, Line, Rows, SQUARE, STRIP};
use crate::buffer::Buffer;

/// The lines of a strip.
const LINES: usize = STRIP / LINE;

/// A lower triangular `L`, and its transpose `U` with each row scaled, packed for
/// [`two_products`](InstructionSet::two_products).
#[derive(Default)]
pub struct Weights {
    size: usize,
    /// For each tile of rows, its part of every column.
    lower: Vec<[f32; TILE]>,
    upper: Vec<[f32; TILE]>,
    /// Room for one line of each row of both factors of the second product.
    lines: Buffer<f32>,
}

impl Weights {
    /// Takes each column of `L`, with the factor that makes it a row of `U`.
    pub fn fill<'c>(&mut self, size: usize, column: impl Fn(usize) -> (&'c [f64], f64)) {
        self.size = size;
        for packed in [&mut self.lower, &mut self.upper] {
            packed.clear();
            packed.resize(size.div_ceil(TILE) * size, [0.0; TILE]);
        }
        for col in 0..size {
            let (entries, factor) = column(col);
            for (row, &entry) in entries.iter().enumerate().skip(col) {
                self.lower[row / TILE * size + col][row % TILE] = entry as f32;
                self.upper[col / TILE * size + row][col % TILE] = (factor * entry) as f32;
            }
        }
        self.lines.grow_aligned(2 * size.next_multiple_of(SQUARE) * LINE);
    }
}

impl InstructionSet {
    /// `out = start + Σ weights[k] · rows[chosen[k]]`. Returns its largest magnitude.
    pub fn combine_rows(
        self,
        out: &mut [f32],
        start: &[f32],
        rows: &Rows,
        chosen: &[usize],
        weights: &[f32],
    ) -> f32 {
        dispatch!(self, |simd| combine_rows(simd, out, start, rows, chosen, weights))
    }

    /// `row = factors[0] · row + factors[1] · one + factors[2] · other`.
    pub fn update_row(self, row: &mut [f32], factors: [f32; 3], one: &[f32], other: &[f32]) {
        dispatch!(self, |simd| {
            let others = one.as_chunks().0.iter().zip(other.as_chunks().0);
            for (line, (one, other)) in row.as_chunks_mut().0.iter_mut().zip(others) {
                let sum = Wide::load(simd, line).times(Wide::splat(simd, factors[0]));
                let sum = sum.plus(factors[1], Wide::load(simd, one));
                sum.plus(factors[2], Wide::load(simd, other)).store(line);
            }
        })
    }

    /// With `G` the chosen rows, writes `L G` to `columns`, column after column with each padded to
    /// a multiple of [`SQUARE`], and `U L G` to the first rows of `out`.
    pub fn two_products(
        self,
        weights: &mut Weights,
        (rows, chosen): (&Rows, &[usize]),
        columns: &mut [f32],
        out: &mut Rows,
    ) {
        dispatch!(self, |simd| two_products(simd, weights, rows, chosen, columns, out))
    }
}

#[inline(always)]
fn combine_rows<S: Lanes>(
    simd: S,
    out: &mut [f32],
    start: &[f32],
    rows: &Rows,
    chosen: &[usize],
    weights: &[f32],
) -> f32 {
    let (out, start) = (out.as_chunks_mut::<LINE>().0, start.as_chunks::<LINE>().0);
    let strips = out.as_chunks_mut::<LINES>().0.iter_mut().zip(start.as_chunks::<LINES>().0);
    let (stride, mut largest) = (rows.stride() / LINE, Wide::splat(simd, 0.0));
    for (strip, (out, start)) in strips.enumerate() {
        let lines = &rows.lines()[strip * LINES..];
        let mut sums = [largest; LINES];
        for at in 0..LINES {
            sums[at] = Wide::load(simd, &start[at]);
        }
        for (&row, &weight) in chosen.iter().zip(weights) {
            let row = &lines[row * stride..row * stride + LINES];
            for at in 0..LINES {
                sums[at] = sums[at].plus(weight, Wide::load(simd, &row[at]));
            }
        }
        for at in 0..LINES {
            sums[at].store(&mut out[at]);
        }
        let [a, b, c, d] = sums;
        largest = largest.max(a.abs().max(b.abs()).max(c.abs().max(d.abs())));
    }
    largest.largest()
}

/// Both products are taken one line at a time, so that the first never leaves the nearest cache.
#[inline(always)]
fn two_products<S: Lanes>(
    simd: S,
    weights: &mut Weights,
    rows: &Rows,
    chosen: &[usize],
    columns: &mut [f32],
    out: &mut Rows,
) {
    let (size, padded) = (weights.size, weights.size.next_multiple_of(SQUARE));
    let (given, middle) = weights.lines.as_chunks_mut::<LINE>().0.split_at_mut(padded);
    let (all, stride) = (rows.lines(), rows.stride() / LINE);
    let (out, columns) = (out.values_mut().as_chunks_mut::<LINE>().0, columns.as_chunks_mut().0);
    middle[size..padded].fill([0.0; LINE]);
    for line in 0..rows.width() / LINE {
        for (copy, &row) in given.iter_mut().zip(chosen) {
            *copy = all[row * stride + line];
        }
        for first in (0..size).step_by(TILE) {
            let lower = &weights.lower[first / TILE * size..][..size.min(first + TILE)];
            for (at, sum) in tile(simd, lower, given).into_iter().enumerate() {
                sum.store(&mut middle[first + at]);
            }
        }
        for first in (0..size).step_by(TILE) {
            let upper = &weights.upper[first / TILE * size..][first..size];
            for (at, sum) in tile(simd, upper, &middle[first..]).into_iter().enumerate() {
                if first + at < size {
                    sum.store(&mut out[(first + at) * stride + line]);
                }
            }
        }
        let depth = padded / SQUARE;
        let columns = &mut columns[line * LINE * depth..][..LINE * depth];
        for (part, lines) in middle[..padded].as_chunks::<SQUARE>().0.iter().enumerate() {
            for half in 0..LINE / SQUARE {
                let square = std::array::from_fn(|at| &lines[at].as_chunks().0[half]);
                for (at, column) in simd.transposed(square).into_iter().enumerate() {
                    columns[(half * SQUARE + at) * depth + part] = column;
                }
            }
        }
    }
}

#[inline(always)]
fn tile<S: Lanes>(simd: S, factors: &[[f32; TILE]], lines: &[Line]) -> [Wide<S>; TILE] {
    let mut sums = [Wide::splat(simd, 0.0); TILE];
    for (factors, line) in factors.iter().zip(lines) {
        accumulate(&mut sums, factors, line);
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(row: usize, col: usize) -> f32 {
        ((row * 131 + col * 17) as f32).sin()
    }

    #[test]
    fn every_instruction_set_gives_the_plain_sums() {
        let mut rows = Rows::zeros(40, 100);
        (0..4000).for_each(|at| rows.row_mut(at / 100)[at % 100] = entry(at / 100, at % 100));
        for (set, size) in InstructionSet::available().flat_map(|set| [(set, 1), (set, 13)]) {
            let chosen: Vec<usize> = (0..size).map(|at| at * 7 % 40).collect();
            let lower = |row, col| (0..=row).map(|k| entry(row, k) * entry(chosen[k], col)).sum();
            let both = |row, col| (row..size).map(|k| entry(k, row) / 2.0 * lower(k, col)).sum();
            let close = |found: f32, expected: f32| assert!((found - expected).abs() < 1e-4);

            let (mut weights, padded) = (Weights::default(), size.next_multiple_of(SQUARE));
            let triangle = crate::Mat::from_fn(size, size, |row, col| f64::from(entry(row, col)));
            weights.fill(size, |col| (triangle.col(col), 0.5));
            let (mut columns, mut out) = (vec![1.0; 128 * padded], Rows::zeros(size, 100));
            set.two_products(&mut weights, (&rows, &chosen), &mut columns, &mut out);
            for (row, col) in (0..padded).flat_map(|row| (0..100).map(move |col| (row, col))) {
                close(columns[col * padded + row], if row < size { lower(row, col) } else { 0.0 });
                close(out.row(row % size)[col], both(row % size, col));
            }

            let (mut sum, by) = ([0.0; 128], Vec::from_iter((0..size).map(|k| entry(size - 1, k))));
            let largest = set.combine_rows(&mut sum, rows.row(3), &rows, &chosen, &by);
            (0..100).for_each(|col| close(sum[col], entry(3, col) + lower(size - 1, col)));
            let mut updated = sum;
            set.update_row(&mut updated, [2.0, -1.0, 3.0], &sum, rows.row(5));
            (0..100).for_each(|col| close(updated[col], sum[col] + 3.0 * entry(5, col)));
            assert_eq!(largest, sum.iter().fold(0.0, |most: f32, value| most.max(value.abs())));
        }
    }
}

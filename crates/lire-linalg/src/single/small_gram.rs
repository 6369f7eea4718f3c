//! The Gram matrix of a list of columns, and its Cholesky factor, with no allocation once warm.

use std::array::from_fn;

use super::lanes::{Lanes, TILE, Wide, accumulate, dispatch};
use super::{InstructionSet, LINE, Line, SQUARE};
use crate::buffer::Buffer;

/// Rows of the columns that are transposed at once, so that they stay in the nearest cache.
const DEPTH: usize = 64;

static IDENTITY: [Line; LINE] = {
    let (mut rows, mut at) = ([[0.0; LINE]; LINE], 0);
    while at < LINE {
        rows[at][at] = 1.0;
        at += 1;
    }
    rows
};

/// A symmetric matrix of up to a few hundred rows, kept as its lower triangle.
///
/// It is padded to whole lines at the front, where a lower triangle has the fewest columns to waste.
pub struct SmallGram {
    set: InstructionSet,
    padded: usize,
    /// The padding.
    skip: usize,
    /// Column after column. What lies above the diagonal is unspecified.
    values: Buffer<f32>,
    /// For each line of the list, [`DEPTH`] rows of those columns.
    panel: Buffer<f32>,
    /// One over each diagonal entry of the factor.
    reciprocals: Vec<f32>,
}

impl SmallGram {
    /// A matrix of no rows.
    pub fn new(set: InstructionSet) -> Self {
        let (values, panel, reciprocals) = Default::default();
        Self { set, padded: 0, skip: 0, values, panel, reciprocals }
    }

    /// Becomes `diagonal` times the identity.
    pub fn reset(&mut self, size: usize, diagonal: f32) {
        let padded = size.next_multiple_of(LINE);
        (self.padded, self.skip) = (padded, padded - size);
        self.values.grow_aligned(padded * padded);
        self.panel.grow_aligned(padded * DEPTH);
        self.reciprocals.resize(padded, 0.0);
        self.values[..padded * padded].fill(0.0);
        for at in 0..padded {
            self.values[at * padded + at] = if at < self.skip { 1.0 } else { diagonal };
        }
    }

    /// A column, from the diagonal down.
    #[inline]
    pub fn column_mut(&mut self, col: usize) -> &mut [f32] {
        let col = col + self.skip;
        &mut self.values[col * self.padded..][col..self.padded]
    }

    /// Adds `factor` times the inner products of the columns, over their first `rows` entries, which
    /// are a multiple of [`SQUARE`].
    pub fn add_products<'c>(
        &mut self,
        factor: f32,
        rows: usize,
        column: &dyn Fn(usize) -> &'c [f32],
    ) {
        dispatch!(self.set, |simd| for top in (0..rows).step_by(DEPTH) {
            let depth = DEPTH.min(rows - top);
            self.pack(simd, top, depth, column);
            self.add_panel(simd, factor, depth);
        })
    }

    /// Adds `factor · v vᵀ`, where `v` is the listed entries of `row`.
    pub fn add_square(&mut self, factor: f32, row: &[f32], list: &[usize]) {
        let panel = self.panel.as_chunks_mut::<LINE>().0;
        panel[0] = [0.0; LINE];
        for (at, &entry) in (self.skip..).zip(list) {
            panel[at / LINE * DEPTH][at % LINE] = row[entry];
        }
        dispatch!(self.set, |simd| self.add_panel(simd, factor, 1))
    }

    /// Becomes the `L` of `L Lᵀ`, and returns the least squared pivot. `None` if it is not positive
    /// definite.
    pub fn factor(&mut self) -> Option<f32> {
        dispatch!(self.set, |simd| self.factor_in(simd))?;
        Some(self.reciprocals[self.skip..].iter().copied().fold(0.0, f32::max).powi(-2))
    }

    /// The largest diagonal entry of `(L Lᵀ)⁻¹`.
    pub fn largest_of_inverse(&mut self) -> f32 {
        dispatch!(self.set, |simd| self.invert(simd))
    }

    /// Solves `L x = rhs` in place.
    pub fn solve_lower(&mut self, rhs: &mut [f32]) {
        self.panel[..self.skip].fill(0.0);
        self.panel[self.skip..self.padded].copy_from_slice(rhs);
        dispatch!(self.set, |simd| self.substitute(simd, rhs))
    }

    /// Solves `Lᵀ x = rhs` in place.
    pub fn solve_upper(&self, rhs: &mut [f32]) {
        let columns = &self.values[self.skip * self.padded..];
        for row in (0..rhs.len()).rev() {
            let solved = rhs[row] * self.reciprocals[self.skip + row];
            rhs[row] = solved;
            for (col, rest) in rhs[..row].iter_mut().enumerate().rev() {
                *rest -= solved * columns[col * self.padded + self.skip + row];
            }
        }
    }

    #[inline(always)]
    fn pack<'c, S: Lanes>(
        &mut self,
        simd: S,
        top: usize,
        depth: usize,
        column: &dyn Fn(usize) -> &'c [f32],
    ) {
        let panel = self.panel.as_chunks_mut::<LINE>().0;
        for first in (0..self.padded).step_by(SQUARE) {
            let columns: [&[[f32; SQUARE]]; SQUARE] = from_fn(|at| {
                let listed = (first + at).checked_sub(self.skip);
                listed.map_or(&[0.0; DEPTH][..], |at| &column(at)[top..])[..depth].as_chunks().0
            });
            let lines = panel[first / LINE * DEPTH..][..depth].as_chunks_mut::<SQUARE>().0;
            for (part, lines) in lines.iter_mut().enumerate() {
                let square = simd.transposed(from_fn(|at| &columns[at][part]));
                for (line, row) in lines.iter_mut().zip(square) {
                    line.as_chunks_mut().0[first % LINE / SQUARE] = row;
                }
            }
        }
    }

    #[inline(always)]
    fn add_panel<S: Lanes>(&mut self, simd: S, factor: f32, depth: usize) {
        let (panel, values) = (self.panel.as_chunks::<LINE>().0, self.values.as_chunks_mut().0);
        let lines = self.padded / LINE;
        for first in (self.skip / TILE * TILE..self.padded).step_by(TILE) {
            let own = &panel[first / LINE * DEPTH..][..depth];
            for line in first / LINE..lines {
                let mut sums = [Wide::splat(simd, 0.0); TILE];
                for (own, other) in own.iter().zip(&panel[line * DEPTH..][..depth]) {
                    accumulate(&mut sums, tile_of(own, first), other);
                }
                for (at, sum) in sums.into_iter().enumerate() {
                    let entries = &mut values[(first + at) * lines + line];
                    Wide::load(simd, entries).plus(factor, sum).store(entries);
                }
            }
        }
    }

    /// A tile of columns at a time: less the products of the earlier ones, then divided by the factor
    /// of its diagonal block.
    #[inline(always)]
    fn factor_in<S: Lanes>(&mut self, simd: S) -> Option<()> {
        let (lines, start) = (self.padded / LINE, self.skip / TILE * TILE);
        let values = self.values.as_chunks_mut::<LINE>().0;
        for first in (start..self.padded).step_by(TILE) {
            let (done, tile) = values.split_at_mut(first * lines);
            let mut block = [[0.0; TILE]; TILE];
            for line in first / LINE..lines {
                let mut sums = [Wide::splat(simd, 0.0); TILE];
                for earlier in done[start * lines..].chunks_exact(lines) {
                    accumulate(&mut sums, tile_of(&earlier[first / LINE], first), &earlier[line]);
                }
                for at in 0..TILE {
                    sums[at] = Wide::load(simd, &tile[at * lines + line]).plus(-1.0, sums[at]);
                }
                if line == first / LINE {
                    for at in 0..TILE {
                        sums[at].store(&mut tile[at * lines + line]);
                        block[at] = *tile_of(&tile[at * lines + line], first);
                    }
                    block = factor_block(block)?;
                    (0..TILE).for_each(|at| self.reciprocals[first + at] = block[at][at]);
                }
                for at in 0..TILE {
                    for earlier in 0..at {
                        sums[at] = sums[at].plus(-block[earlier][at], sums[earlier]);
                    }
                    sums[at] = sums[at].times(Wide::splat(simd, block[at][at]));
                    sums[at].store(&mut tile[at * lines + line]);
                }
            }
        }
        Some(())
    }

    /// Finds a line of the columns of `L⁻¹` at a time, row after row in the panel, and their lengths.
    #[inline(always)]
    fn invert<S: Lanes>(&mut self, simd: S) -> f32 {
        let (lines, zero) = (self.padded / LINE, Wide::splat(simd, 0.0));
        let (values, rows) = (self.values.as_chunks::<LINE>().0, self.panel.as_chunks_mut().0);
        let mut largest = zero;
        for line in 0..lines {
            let (start, mut squares) = ((line * LINE).max(self.skip / TILE * TILE), zero);
            for first in (start..self.padded).step_by(TILE) {
                let factors = |col: usize| tile_of(&values[col * lines + first / LINE], first);
                let mut sums = [zero; TILE];
                for (col, row) in (start..).zip(&rows[start..first]) {
                    accumulate(&mut sums, factors(col), row);
                }
                for at in 0..TILE {
                    let unit = IDENTITY.get(first + at - line * LINE).unwrap_or(&[0.0; LINE]);
                    sums[at] = Wide::load(simd, unit).plus(-1.0, sums[at]);
                    for earlier in 0..at {
                        sums[at] = sums[at].plus(-factors(first + earlier)[at], sums[earlier]);
                    }
                    let in_list = f32::from(first + at >= self.skip);
                    let reciprocal = Wide::splat(simd, in_list * self.reciprocals[first + at]);
                    sums[at] = sums[at].times(reciprocal);
                    sums[at].store(&mut rows[first + at]);
                    squares = squares.plus_square(sums[at]);
                }
            }
            largest = largest.max(squares);
        }
        largest.largest()
    }

    /// Forward substitution, on a right-hand side at the front of the panel.
    #[inline(always)]
    fn substitute<S: Lanes>(&mut self, simd: S, out: &mut [f32]) {
        let lines = self.padded / LINE;
        let rest = &mut self.panel.as_chunks_mut::<LINE>().0[..lines];
        for (col, out) in (self.skip..).zip(out) {
            *out = rest[col / LINE][col % LINE] * self.reciprocals[col];
            let column = &self.values.as_chunks().0[col * lines..][..lines];
            for (rest, line) in rest.iter_mut().zip(column).skip(col / LINE) {
                Wide::load(simd, rest).plus(-*out, Wide::load(simd, line)).store(rest);
            }
        }
    }
}

/// The part of a line that holds rows `first..first + TILE`.
#[inline(always)]
fn tile_of(line: &Line, first: usize) -> &[f32; TILE] {
    &line.as_chunks().0[first % LINE / TILE]
}

/// The Cholesky factor by columns, with reciprocals on its diagonal. The square roots wait until the
/// end, so that they overlap.
#[inline(always)]
fn factor_block(mut block: [[f32; TILE]; TILE]) -> Option<[[f32; TILE]; TILE]> {
    let mut positive = true;
    for col in 0..TILE {
        positive &= block[col][col] > 0.0;
        block[col][col] = 1.0 / block[col][col];
        for later in col + 1..TILE {
            for row in later..TILE {
                block[later][row] -= block[col][row] * block[col][later] * block[col][col];
            }
        }
    }
    for (col, column) in block.iter_mut().enumerate() {
        column[col] = column[col].sqrt();
        (col + 1..TILE).for_each(|row| column[row] *= column[col]);
    }
    positive.then_some(block)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_solves_the_normal_equations() {
        let entry = |col: usize, row: usize| ((col * 200 + row).pow(2) as f64).sin() as f32 / 10.0;
        let columns: Vec<Vec<f32>> =
            (0..50).map(|col| (0..136).map(|row| entry(col, row)).collect()).collect();
        for set in InstructionSet::available() {
            let mut gram = SmallGram::new(set);
            for size in [50, 1, 16, 21] {
                let extra = &columns[0][..size];
                let plain = |a: usize, b: usize| {
                    let product: f32 = (0..136).map(|row| entry(a, row) * entry(b, row)).sum();
                    2.0 * product + extra[a] * extra[b] + f32::from(a == b) / 4.0
                };
                gram.reset(size, 0.25);
                gram.add_products(2.0, 136, &|at| &columns[at]);
                gram.add_square(1.0, extra, &Vec::from_iter(0..size));
                assert!((gram.column_mut(0)[size - 1] - plain(0, size - 1)).abs() < 1e-5);
                assert!(gram.factor().unwrap() >= 0.25);
                let inverse = |at: usize| {
                    let mut unit = Vec::from_iter((0..size).map(|row| f32::from(row == at)));
                    gram.solve_lower(&mut unit);
                    unit.iter().map(|value| value * value).sum()
                };
                let largest = (0..size).map(inverse).fold(0.0, f32::max);
                assert!((gram.largest_of_inverse() - largest).abs() < 1e-5);
                let mut x = columns[1][..size].to_vec();
                gram.solve_lower(&mut x);
                gram.solve_upper(&mut x);
                for (row, given) in columns[1][..size].iter().enumerate() {
                    let back: f32 = (0..size).map(|col| plain(row, col) * x[col]).sum();
                    assert!((back - given).abs() < 1e-5, "{set:?}, size {size}");
                }
            }
            gram.reset(20, -1e-3);
            gram.add_products(1.0, 16, &|at| &columns[at]);
            assert_eq!(gram.factor(), None);
        }
    }
}

//! A Cholesky factorisation that gains and loses rows and columns.

use std::array::from_fn;

use crate::{Columns, Part, combine, dot, dots};

/// Columns of the factor that a solve takes in one pass.
const BLOCK: usize = 8;

/// `RᵀR`, the Gram matrix of a changing list of real columns.
#[derive(Clone, Debug, Default)]
pub struct GrowingCholesky {
    /// Column `j` of `R` holds its `j + 1` entries.
    columns: Vec<Vec<f64>>,
    reciprocals: Vec<f64>,
}

impl GrowingCholesky {
    /// The number of columns.
    pub fn size(&self) -> usize {
        self.columns.len()
    }

    fn block(&self, first: usize, end: usize) -> [&[f64]; BLOCK] {
        from_fn(|at| &self.columns[(first + at).min(end - 1)][..])
    }

    /// Solves `Rᵀx = rhs` in place for several vectors, whose first `done` entries are solved.
    pub fn solve_transpose(&self, vectors: &mut [Vec<f64>], done: usize) {
        let mut sums = vec![0.0; BLOCK * vectors.len()];
        for first in (done..self.size()).step_by(BLOCK) {
            let end = (first + BLOCK).min(self.size());
            let heads: Vec<&[f64]> = vectors.iter().map(|vector| &vector[..first]).collect();
            dots(
                Columns::listed(&self.block(first, end)),
                Columns::listed(&heads),
                Part::All,
                &mut sums,
            );
            for col in first..end {
                for (vector, sums) in vectors.iter_mut().zip(sums.chunks(BLOCK)) {
                    let near = self.columns[col][first..col].iter().zip(&vector[first..col]);
                    let sum = near.fold(sums[col - first], |sum, (a, b)| sum + a * b);
                    vector[col] = (vector[col] - sum) * self.reciprocals[col];
                }
            }
        }
    }

    /// Solves `Rx = rhs` in place.
    pub fn solve(&self, rhs: &mut [f64]) {
        for first in (0..self.size()).step_by(BLOCK).rev() {
            let end = (first + BLOCK).min(self.size());
            let (head, tail) = rhs[..end].split_at_mut(first);
            let block = self.block(first, end);
            // In an array of fixed size the loops unroll, and the values stay in registers.
            let mut values: [f64; BLOCK] = from_fn(|at| tail.get(at).copied().unwrap_or(0.0));
            for at in (0..BLOCK).rev() {
                if at < tail.len() {
                    values[at] *= self.reciprocals[first + at];
                    let column = &block[at][first..][..at];
                    (0..at).for_each(|row| values[row] -= values[at] * column[row]);
                    tail[at] = values[at];
                }
            }
            combine(head, -1.0, Columns::listed(&block[..tail.len()]), tail);
        }
    }

    /// Appends a column, given its squared length and `R⁻ᵀ` of its products with the others. Each of
    /// `tracked` is `R⁻ᵀ` of a vector that gains the entry beside it. False, with no change, unless
    /// the squared length outside the others' span is above `floor`.
    pub fn push(
        &mut self,
        solved: &[f64],
        square: f64,
        floor: f64,
        tracked: &mut [(&mut Vec<f64>, f64)],
    ) -> bool {
        let outside = square - dot(solved, solved);
        if outside <= floor || outside.is_nan() {
            return false;
        }
        let pivot = outside.sqrt();
        for (vector, entry) in tracked {
            vector.push((*entry - dot(solved, vector)) / pivot);
        }
        self.columns.push([solved, &[pivot]].concat());
        self.reciprocals.push(1.0 / pivot);
        true
    }

    /// Removes column `col`, and the matching entry of the vectors that `tracked` stand for.
    pub fn remove(&mut self, col: usize, tracked: &mut [&mut Vec<f64>]) {
        self.columns.remove(col);
        self.reciprocals.pop();
        let mut rotations: Vec<(f64, f64)> = Vec::with_capacity(self.size() - col);
        // Each rotation of a column waits for the one before, so several columns take them together.
        for group in self.columns[col..].chunks_mut(4) {
            let known = rotations.len();
            if let [a, b, c, d] = group {
                apply_givens([a, b, c, d].map(|column| &mut column[col..]), &rotations);
            } else {
                group.iter_mut().for_each(|column| apply_givens([&mut column[col..]], &rotations));
            }
            for column in group {
                apply_givens([&mut column[col + known..]], &rotations[known..]);
                let top = col + rotations.len();
                let length = (column[top].powi(2) + column[top + 1].powi(2)).sqrt();
                rotations.push((column[top] / length, column[top + 1] / length));
                (column[top], self.reciprocals[top]) = (length, 1.0 / length);
                column.pop();
            }
        }
        for vector in tracked {
            apply_givens([&mut vector[col..]], &rotations);
            vector.pop();
        }
    }
}

/// Rotates entries 0 and 1 of each column by the first cosine and sine, 1 and 2 by the next, and so on.
#[inline]
fn apply_givens<const N: usize>(columns: [&mut [f64]; N], rotations: &[(f64, f64)]) {
    let columns = columns.map(|column| &mut column[..=rotations.len()]);
    let mut carried: [f64; N] = from_fn(|at| columns[at][0]);
    for (row, &(cos, sin)) in rotations.iter().enumerate() {
        for at in 0..N {
            let next = columns[at][row + 1];
            columns[at][row] = cos * carried[at] + sin * next;
            carried[at] = cos * next - sin * carried[at];
        }
    }
    (0..N).for_each(|at| columns[at][rotations.len()] = carried[at]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_the_normal_equations_as_columns_come_and_go() {
        let column =
            |seed: usize| (0..40).map(|row| ((seed * row * row + seed) as f64).sin()).collect();
        let (target, mut members): (Vec<f64>, Vec<Vec<f64>>) = (column(99), Vec::new());
        let (mut factor, mut coordinates) = (GrowingCholesky::default(), Vec::new());
        for seed in (1..30).chain([29]) {
            let new: Vec<f64> = column(seed);
            let mut solved = [members.iter().map(|member| dot(member, &new)).collect()];
            factor.solve_transpose(&mut solved, 0);
            let tracked = &mut [(&mut coordinates, dot(&new, &target))];
            if factor.push(&solved[0], dot(&new, &new), 1e-9, tracked) {
                members.push(new);
            }
        }
        assert_eq!(factor.size(), 29);
        for col in [28, 0, 13, 20, 2] {
            factor.remove(col, &mut [&mut coordinates]);
            members.remove(col);
            let (mut values, mut rest) = (coordinates.clone(), target.clone());
            factor.solve(&mut values);
            members
                .iter()
                .zip(values)
                .for_each(|(member, value)| crate::axpy(&mut rest, -value, member));
            assert!(members.iter().all(|member| dot(member, &rest).abs() < 1e-11));
        }
    }
}

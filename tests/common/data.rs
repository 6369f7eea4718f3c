//! A dense problem in any scalar, and the same matrix in every storage.

use lire::{Design, Operator, Result, Scalar, Support};
use lire_core::internal::Random;

#[derive(Clone)]
pub struct Data<T = f64> {
    pub columns: Vec<Vec<T>>,
    /// Signal after signal.
    pub y: Vec<T>,
    pub planted: Support,
}

pub fn normal<T: Scalar>(random: &mut Random) -> T {
    T::from_parts(random.normal(), random.normal())
}

impl<T: Scalar> Data<T> {
    /// Gaussian columns of length near 1, each correlated with the one before. No signal yet.
    pub fn gaussian(rows: usize, cols: usize, correlation: f64, random: &mut Random) -> Self {
        let mut columns: Vec<Vec<T>> = Vec::new();
        for _ in 0..cols {
            let mut column: Vec<T> =
                (0..rows).map(|_| normal::<T>(random).times(1.0 / (rows as f64).sqrt())).collect();
            for (value, &before) in column.iter_mut().zip(columns.last().into_iter().flatten()) {
                *value = before.times(correlation)
                    + value.times((1.0 - correlation * correlation).sqrt());
            }
            columns.push(column);
        }
        Self { columns, y: Vec::new(), planted: Support::default() }
    }

    /// Signals that share a random support, with values from `value`.
    pub fn plant(
        mut self,
        size: usize,
        signals: usize,
        random: &mut Random,
        value: fn(&mut Random) -> T,
    ) -> Self {
        self.planted = Support::new(random.choose((0..self.cols()).collect(), size));
        self.y.clear();
        for _ in 0..signals {
            let terms: Vec<_> =
                self.planted.iter().map(|&feature| (feature, value(random))).collect();
            self.y.extend(self.mix(&terms));
        }
        self
    }

    pub fn planted(rows: usize, cols: usize, size: usize, seed: u64) -> Self {
        let random = &mut Random::new(seed, 9);
        Self::gaussian(rows, cols, 0.0, random).plant(size, 1, random, normal)
    }

    pub fn noisy(mut self, deviation: f64, seed: u64) -> Self {
        let random = &mut Random::new(seed, 10);
        self.y.iter_mut().for_each(|value| *value += normal::<T>(random).times(deviation));
        self
    }

    pub fn mix(&self, terms: &[(usize, T)]) -> Vec<T> {
        (0..self.rows())
            .map(|row| terms.iter().map(|&(col, value)| self.columns[col][row] * value).sum())
            .collect()
    }

    pub fn cast<U: Scalar>(&self) -> Data<U> {
        let cast = |values: &Vec<T>| values.iter().map(|value| value.cast()).collect();
        Data {
            columns: self.columns.iter().map(cast).collect(),
            y: cast(&self.y),
            planted: self.planted.clone(),
        }
    }

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }

    pub fn cols(&self) -> usize {
        self.columns.len()
    }

    pub fn design(&self) -> Design<'static, T> {
        Design::from_fn(self.rows(), self.cols(), |row, col| self.columns[col][row]).unwrap()
    }

    pub fn transposed(&self) -> Vec<Vec<T>> {
        (0..self.rows())
            .map(|row| self.columns.iter().map(|column| column[row]).collect())
            .collect()
    }

    /// Calls `check` with the matrix in each storage, and that storage's name.
    pub fn in_every_storage(&self, mut check: impl FnMut(&str, &Design<'_, T>)) {
        let (rows, cols) = (self.rows(), self.cols());
        check("column-major", &Design::from_col_major(&self.columns.concat(), rows, cols).unwrap());
        check(
            "row-major",
            &Design::from_row_major(&self.transposed().concat(), rows, cols).unwrap(),
        );
        let (starts, indices, values) = compress(&self.columns);
        check("CSC", &Design::from_csc(&starts, &indices, &values, rows, cols).unwrap());
        let (starts, indices, values) = compress(&self.transposed());
        check("CSR", &Design::from_csr(&starts, &indices, &values, rows, cols).unwrap());
        check("operator", &Design::from_operator(self).unwrap());
    }
}

impl Data {
    /// `[I₁₆ | H₁₆/4]` with y = 3·a₀ − 2·a₂₁: unit columns, of which the 16th is constant.
    pub fn spikes_and_waves() -> Self {
        let entry = |row: usize, col: usize| match col.checked_sub(16) {
            None => f64::from(row == col),
            Some(wave) => 0.25 - 0.5 * f64::from((row & wave).count_ones() % 2),
        };
        let columns = (0..32).map(|col| (0..16).map(|row| entry(row, col)).collect()).collect();
        let data = Self { columns, y: Vec::new(), planted: Support::new([0, 21]) };
        Self { y: data.mix(&[(0, 3.0), (21, -2.0)]), ..data }
    }
}

pub fn compress<T: Scalar>(lines: &[Vec<T>]) -> (Vec<usize>, Vec<usize>, Vec<T>) {
    let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for line in lines {
        for (index, &value) in line.iter().enumerate().filter(|entry| *entry.1 != T::ZERO) {
            indices.push(index);
            values.push(value);
        }
        starts.push(indices.len());
    }
    (starts, indices, values)
}

/// The least that an operator can offer.
impl<T: Scalar> Operator<T> for Data<T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        for (vector, out) in vectors.chunks(self.cols()).zip(out.chunks_mut(self.rows())) {
            let terms = vector.iter().copied().enumerate().filter(|term| term.1 != T::ZERO);
            out.copy_from_slice(&self.mix(&terms.collect::<Vec<_>>()));
        }
        Ok(())
    }

    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        for (vector, out) in vectors.chunks(self.rows()).zip(out.chunks_mut(self.cols())) {
            out.iter_mut()
                .zip(&self.columns)
                .for_each(|(out, column)| *out = super::textbook::inner(column, vector));
        }
        Ok(())
    }
}

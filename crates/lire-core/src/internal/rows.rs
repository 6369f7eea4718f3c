//! Counting the rows that are evidence: a repeated row says nothing new.

use lire_linalg::norm;

use super::{Prepared, Random};
use crate::{Result, Scalar};

impl<T: Scalar> Prepared<'_, T> {
    /// The most features with which an exact fit on `rows` distinct rows leaves enough to spare: a
    /// tenth of them, and at least three. `None` if even the fixed terms do not.
    pub fn most_with_rows_to_spare(&self, rows: usize) -> Option<usize> {
        rows.checked_sub(self.fixed_terms() + rows.div_ceil(10).max(3))
    }

    /// The intercept and the kept features that are independent.
    pub fn fixed_terms(&self) -> usize {
        self.frame.fixed.rank()
    }

    /// Whether a close fit with this many chosen features leaves enough distinct rows to spare.
    pub fn has_rows_to_spare(&self, features: usize) -> Result<bool> {
        let enough = |rows: usize| self.most_with_rows_to_spare(rows) >= Some(features);
        // The first measurements usually differ often enough.
        let first =
            &self.problem.measurements[..self.rows().min(2 * (features + self.fixed_terms()) + 4)];
        let quick = self.count_with(&mut vec![0.0; first.len()], first, 1.0);
        Ok(enough(quick) || (enough(self.rows()) && enough(self.distinct_rows()?)))
    }

    /// The rows of positive weight that differ, in the design or in the first signal.
    pub fn distinct_rows(&self) -> Result<usize> {
        let mut keys = vec![0.0; self.rows()];
        let by_measurements =
            self.count_with(&mut keys, &self.problem.measurements[..self.rows()], 1.0);
        if by_measurements == (0..self.rows()).filter(|&row| self.has_weight(row)).count() {
            return Ok(by_measurements);
        }
        let mut mixture = Random::new(0, 0).noise::<T>(self.cols(), 1);
        for (value, &factor) in mixture.values_mut().iter_mut().zip(self.scales()) {
            *value = value.times(factor);
        }
        let fingerprints = self.problem.design.multiply(mixture.view())?;
        Ok(self.count_with(&mut keys, fingerprints.values(), 0.754).max(by_measurements))
    }

    /// Mixes `values` into the rows' keys, and counts the keys that differ beyond rounding.
    fn count_with(&self, keys: &mut [f64], values: &[T], share: f64) -> usize {
        let factor = share / norm(values).max(T::TINY);
        keys.iter_mut()
            .zip(values)
            .for_each(|(key, value)| *key += factor * (value.re() + 0.618 * value.im()));
        let mut sorted: Vec<f64> =
            (0..keys.len()).filter(|&row| self.has_weight(row)).map(|row| keys[row]).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let gap =
            16.0 * T::EPSILON * sorted.iter().fold(0.0, |largest: f64, key| largest.max(key.abs()));
        sorted.dedup_by(|next, last| *next - *last <= gap);
        sorted.len()
    }

    fn has_weight(&self, row: usize) -> bool {
        self.frame.root_weights.as_ref().is_none_or(|weights| weights[row] > 0.0)
    }
}

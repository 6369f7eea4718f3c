//! A local search for the subset of columns that is furthest from orthonormal.
//!
//! To first order, a column moves an extreme eigenvalue outwards by its squared product with that
//! eigenvector's image, and holds it there by its squared weight in the eigenvector.

use lire_core::internal::Random;
use lire_core::{Context, Result, Scalar};
use lire_linalg::View;

use crate::columns::{End, Extreme, Subset, UnitColumns};

const STARTS: usize = 48;

pub(crate) struct Search<'s, T: Scalar> {
    pub(crate) columns: &'s UnitColumns<'s, T>,
    pub(crate) context: &'s Context,
    pub(crate) order: usize,
    /// Multiply-adds left. The first start is grown whatever it costs.
    pub(crate) work: f64,
}

impl<T: Scalar> Search<'_, T> {
    /// Climbs from `first`, then from random columns.
    pub(crate) fn run(mut self, first: usize, seed: u64) -> Result<Subset> {
        let others = (0..self.columns.0.cols()).filter(|&feature| feature != first).collect();
        let starts = [vec![first], Random::new(seed, 0).choose(others, STARTS - 1)].concat();
        let mut worst = self.climb(first, End::Largest)?;
        worst.worsen(self.climb(first, End::Smallest)?);
        for (done, &start) in starts.iter().enumerate().skip(1) {
            self.context.report_progress("searches", done, starts.len());
            if self.is_spent()? {
                break;
            }
            worst.worsen(self.climb(start, End::Largest)?);
            // No eigenvalue lies further below 1 than 1.
            if worst.deviation < 1.0 {
                worst.worsen(self.climb(start, End::Smallest)?);
            }
        }
        self.columns.measure(&worst.features)
    }

    fn is_spent(&self) -> Result<bool> {
        Ok(self.context.out_of_time()? || self.work <= 0.0)
    }

    fn climb(&mut self, start: usize, end: End) -> Result<Subset> {
        let mut current = self.columns.extreme(vec![start], end)?;
        while let size = current.weights.len()
            && size < self.order
        {
            let step = if self.is_spent()? { size } else { 1 + size / 8 };
            current = self.exchange(&current, 0, step.min(self.order - size), end)?;
        }
        let outside = self.columns.0.cols() - self.order;
        let mut count = self.order.div_ceil(4).min(outside);
        while count > 0 && !self.is_spent()? {
            let grown = self.exchange(&current, 0, count, end)?;
            let next = self.exchange(&grown, count, 0, end)?;
            if next.subset.deviation > current.subset.deviation + self.columns.rounding(1) {
                current = next;
            } else {
                count /= 2;
            }
        }
        Ok(current.subset)
    }

    /// Drops the `leaving` lightest columns, and adds the `entering` most promising.
    fn exchange(
        &mut self,
        current: &Extreme<T>,
        leaving: usize,
        entering: usize,
        end: End,
    ) -> Result<Extreme<T>> {
        let (rows, cols) = (self.columns.0.rows(), self.columns.0.cols());
        let held = &current.subset.features;
        let weights: Vec<f64> = current.weights.iter().map(|weight| weight.abs2()).collect();
        let mut features: Vec<usize> =
            largest(&weights, held.len() - leaving).into_iter().map(|slot| held[slot]).collect();
        if entering > 0 {
            let image = View::col_major(&current.image, rows, 1);
            let products = self.columns.0.correlate(image, self.context)?;
            let mut scores: Vec<f64> = products.values().iter().map(|value| value.abs2()).collect();
            held.iter().for_each(|&feature| scores[feature] = -1.0);
            features.extend(largest(&scores, entering));
            self.work -= (rows + 8) as f64 * cols as f64;
        }
        let size = features.len();
        self.work -= 16.0 * (rows * size) as f64 * size.min(rows) as f64;
        self.columns.extreme(features, end)
    }
}

/// The places of the `count` largest scores, at least one.
fn largest(scores: &[f64], count: usize) -> Vec<usize> {
    let mut places: Vec<usize> = (0..scores.len()).collect();
    places.select_nth_unstable_by(count - 1, |&a, &b| {
        scores[b].total_cmp(&scores[a]).then(a.cmp(&b))
    });
    places.truncate(count);
    places.sort_unstable();
    places
}

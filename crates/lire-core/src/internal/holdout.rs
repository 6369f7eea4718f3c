//! The error on held-out rows of many fits to the same training rows.

use lire_linalg::{Columns, Mat, axpy, combine, norm};

use super::frame::Fixed;
use super::{Prepared, weight_of};
use crate::{Problem, Result, Scalar};

/// The prepared columns and target, continued to rows that have no weight in the training problem.
/// It gives what [`held_out_error`](super::held_out_error) gives for
/// [`Prepared::answer`], without a pass over the training rows.
pub struct Holdout<'h, T: Scalar> {
    training: &'h Prepared<'h, T>,
    /// Each held-out row, with the root of its share of their weight.
    rows: Vec<(usize, f64)>,
    fixed: Vec<Vec<T>>,
    /// In the caller's units, since the training rows may leave the target no scale.
    targets: Vec<Vec<T>>,
    /// Empty until a fit uses the feature.
    columns: Vec<Vec<T>>,
}

impl<'h, T: Scalar> Holdout<'h, T> {
    /// `whole` is the problem from which `rows` were held out to make `training`.
    pub fn new(
        whole: &Problem<'_, T>,
        training: &'h Prepared<'h, T>,
        rows: &[usize],
    ) -> Result<Self> {
        let total = weight_of(whole, rows);
        let share = |&row: &usize| (row, (weight_of(whole, &[row]) / total).sqrt());
        let rows = rows.iter().map(share).collect();
        let mut holdout = Self {
            training,
            rows,
            fixed: Vec::new(),
            targets: Vec::new(),
            columns: vec![Vec::new(); training.cols()],
        };
        for &(term, factor) in &training.frame.fixed_terms {
            let column = match term {
                Fixed::Intercept => vec![T::ONE; training.rows()],
                Fixed::Kept(feature) => whole.design.columns(&[feature])?,
            };
            holdout.fixed.push(holdout.pick(&column, factor));
        }
        let signals = whole.measurements.chunks(training.rows());
        holdout.targets = signals.map(|signal| holdout.prepare(signal.to_vec(), 1.0)).collect();
        Ok(holdout)
    }

    fn pick(&self, column: &[T], factor: f64) -> Vec<T> {
        self.rows.iter().map(|&(row, share)| column[row].times(factor * share)).collect()
    }

    /// The held-out part of a column, less the fixed terms as the training rows fit them.
    fn prepare(&self, mut column: Vec<T>, factor: f64) -> Vec<T> {
        let (mut picked, frame) = (self.pick(&column, factor), self.training.frame);
        if !self.fixed.is_empty() {
            let (_, mut values) = frame.transform(&mut column);
            frame.fixed.solve(&mut values);
            for (value, term) in values.iter().zip(&self.fixed) {
                axpy(&mut picked, -value.times(factor), term);
            }
        }
        picked
    }

    /// The weighted mean squared error of prepared coefficients, in the caller's units.
    pub fn error(&mut self, features: &[usize], coefficients: &Mat<T>) -> Result<f64> {
        let (training, mut misses) = (self.training, self.targets.clone());
        for &feature in features {
            if self.columns[feature].is_empty() {
                let column = training.problem.design.columns(&[feature])?;
                self.columns[feature] = self.prepare(column, training.scales()[feature]);
            }
        }
        let columns: Vec<&[T]> =
            features.iter().map(|&feature| &self.columns[feature][..]).collect();
        for (signal, miss) in misses.iter_mut().enumerate() {
            let by = (0..features.len())
                .map(|slot| coefficients[(signal, slot)].times(training.target_scale()));
            combine(miss, -T::ONE, Columns::listed(&columns), &by.collect::<Vec<_>>());
        }
        Ok(misses.iter().map(|miss| norm(miss).powi(2)).sum())
    }
}

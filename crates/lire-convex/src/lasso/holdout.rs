//! The error on held-out rows of many fits to the same training rows.

use lire_core::internal::{Fold, Prepared, Reservation};
use lire_core::{Result, Scalar};
use lire_linalg::{Columns, combine, norm};

use crate::estimate::Estimate;

/// The prepared columns and target, continued to rows that have no weight in the training problem.
/// It gives what [`Fold::root_error`] gives for an answer, without a pass over the training rows.
pub(super) struct Holdout<'h, T: Scalar> {
    training: &'h Prepared<'h, T>,
    rows: &'h [usize],
    root_shares: Vec<f64>,
    /// In the caller's units, since the training rows may leave the target no scale.
    targets: Vec<Vec<T>>,
    /// Empty until a fit uses the feature.
    columns: Vec<Vec<T>>,
    _memory: Reservation,
}

impl<'h, T: Scalar> Holdout<'h, T> {
    /// `None` if the memory budget has no room for the columns.
    pub fn new(fold: &Fold<'h, T>, training: &'h Prepared<'h, T>) -> Result<Option<Self>> {
        let (rows, root_shares) = (fold.held_out, fold.root_shares());
        let Some(_memory) = training.memory().reserve_cache(rows.len(), training.cols())? else {
            return Ok(None);
        };
        let columns = vec![Vec::new(); training.cols()];
        let mut holdout =
            Self { training, rows, root_shares, targets: Vec::new(), columns, _memory };
        for signal in fold.whole.measurements().chunks(training.rows()) {
            holdout.targets.push(holdout.continued(signal.to_vec(), 1.0)?);
        }
        Ok(Some(holdout))
    }

    /// The held-out part of a column, less the fixed terms as the training rows fit them.
    fn continued(&self, column: Vec<T>, factor: f64) -> Result<Vec<T>> {
        let column = self.training.without_fixed_terms(column)?;
        let rows = self.rows.iter().zip(&self.root_shares);
        Ok(rows.map(|(&row, share)| column[row].times(factor * share)).collect())
    }

    /// The root of the weighted mean squared error, in the caller's units.
    pub fn root_error(&mut self, estimate: &Estimate<T>) -> Result<f64> {
        let (training, mut misses) = (self.training, self.targets.clone());
        for &feature in &estimate.features {
            if self.columns[feature].is_empty() {
                let column = training.problem().design().columns(&[feature])?;
                self.columns[feature] = self.continued(column, training.scales()[feature])?;
            }
        }
        let columns: Vec<&[T]> =
            estimate.features.iter().map(|&feature| &self.columns[feature][..]).collect();
        for (signal, miss) in misses.iter_mut().enumerate() {
            let by = (0..columns.len())
                .map(|slot| estimate.values[(signal, slot)].times(training.target_scale()));
            combine(miss, -T::ONE, Columns::listed(&columns), &by.collect::<Vec<_>>());
        }
        Ok(norm(&misses.concat()))
    }
}

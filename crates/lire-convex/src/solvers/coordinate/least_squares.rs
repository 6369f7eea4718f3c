//! `‖Y − AX‖² / 2` on a working set, by its columns or by those of the Gram matrix.

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, axpy, dot, norm_squared};

use super::Quadratic;

/// Columns of the Gram matrix that one product forms.
const GRAM_BLOCK: usize = 64;

/// The working set's columns. The state is the residual.
pub(crate) struct ByColumns<T>(pub Mat<T>);

impl<T: Scalar> Quadratic<T> for ByColumns<T> {
    fn curvature(&self, slot: usize) -> f64 {
        norm_squared(self.0.col(slot))
    }

    fn pull(&self, residual: &Mat<T>, slot: usize, out: &mut [T]) {
        for (signal, pull) in out.iter_mut().enumerate() {
            *pull = dot(self.0.col(slot), residual.col(signal));
        }
    }

    fn shift(&self, residual: &mut Mat<T>, slot: usize, change: &[T]) {
        for (signal, &change) in change.iter().enumerate() {
            axpy(residual.col_mut(signal), -change, self.0.col(slot));
        }
    }

    fn slot_cost(&self) -> f64 {
        self.0.rows() as f64
    }
}

/// The columns of `AᴴA` for the features that have been in a working set.
pub(crate) struct GramColumns<T> {
    /// Empty until the feature is.
    columns: Vec<Vec<T>>,
    _memory: Reservation,
}

impl<T: Scalar> GramColumns<T> {
    /// `None` if the memory budget has no room for all the columns.
    pub fn new(prepared: &Prepared<'_, T>) -> Result<Option<Self>> {
        let (rows, cols) = (prepared.rows(), prepared.cols());
        let room = prepared.memory().reserve_cache(cols + rows * GRAM_BLOCK / cols, cols)?;
        Ok(room.map(|_memory| Self { columns: vec![Vec::new(); cols], _memory }))
    }

    /// The loss on `set`. `None` if time ran out before its columns were formed.
    pub fn on<'g>(
        &'g mut self,
        set: &'g [usize],
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<ByGram<'g, T>>> {
        let missing: Vec<usize> =
            set.iter().copied().filter(|&at| self.columns[at].is_empty()).collect();
        for features in missing.chunks(GRAM_BLOCK) {
            if context.out_of_time()? {
                return Ok(None);
            }
            let products =
                prepared.correlate(prepared.gather(features)?.view(), context)?.transposed();
            for (slot, &feature) in features.iter().enumerate() {
                self.columns[feature] = products.col(slot).to_vec();
            }
        }
        Ok(Some(ByGram { columns: &self.columns, set }))
    }
}

/// The state is the residual's correlation with every feature, in a column for each signal.
pub(crate) struct ByGram<'g, T> {
    columns: &'g [Vec<T>],
    set: &'g [usize],
}

impl<T: Scalar> Quadratic<T> for ByGram<'_, T> {
    fn curvature(&self, slot: usize) -> f64 {
        self.columns[self.set[slot]][self.set[slot]].re()
    }

    fn pull(&self, correlations: &Mat<T>, slot: usize, out: &mut [T]) {
        for (signal, pull) in out.iter_mut().enumerate() {
            *pull = correlations[(self.set[slot], signal)];
        }
    }

    fn shift(&self, correlations: &mut Mat<T>, slot: usize, change: &[T]) {
        for (signal, &change) in change.iter().enumerate() {
            axpy(correlations.col_mut(signal), -change, &self.columns[self.set[slot]]);
        }
    }

    fn slot_cost(&self) -> f64 {
        self.columns.len() as f64 / 2.0
    }
}

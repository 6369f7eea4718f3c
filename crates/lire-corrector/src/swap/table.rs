//! The fall in residual of every single exchange.
//!
//! With `t` the correlations of a slot's lost direction, `s` the target's part along it, `c` the
//! residual's correlations and `ν` each column's squared length outside the span, feature `j` in
//! that slot changes the squared residual by `‖s‖² − ‖c_j + t_j s‖² / (ν_j + |t_j|²)`.

use std::borrow::Cow;

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Columns, Mat, combine, matmul, norm_squared, vectorized};

use crate::basis::{Basis, Exchange, Vacancy, by_vector, column};

pub(super) struct Table<'t, T: Scalar> {
    pub(super) prepared: &'t Prepared<'t, T>,
    context: &'t Context,
    pub(super) basis: Basis<T>,
    /// `Aᴴ` times each dual, unless that is too large. Without it a slot costs a sweep of the design.
    duals: Option<Mat<T>>,
    /// `ν`, infinite for a feature that may not enter.
    outside: Vec<f64>,
}

impl<'t, T: Scalar> Table<'t, T> {
    pub(super) fn new(
        prepared: &'t Prepared<'t, T>,
        fit: &Fit<T>,
        context: &'t Context,
    ) -> Result<Self> {
        let (basis, size, cols) =
            (Basis::new(prepared, fit, context)?, fit.size(), prepared.cols());
        let mut outside = vec![1.0; cols];
        let mut duals =
            prepared.fits(cols + prepared.rows(), 6 * size).then(|| Mat::zeros(cols, size));
        let block = if duals.is_some() { size.max(1) } else { 1 };
        for first in (0..size).step_by(block) {
            let products =
                prepared.correlate(basis.q.view().subcols(first..first + block), context)?;
            for (outside, inside) in outside.iter_mut().zip(products.values().chunks(block)) {
                *outside -= inside.iter().map(|value| value.abs2()).sum::<f64>();
            }
            if let Some(duals) = &mut duals {
                matmul(duals.values_mut(), products.view().transpose(), basis.duals.view());
            }
        }
        for (feature, outside) in outside.iter_mut().enumerate() {
            *outside = if prepared.is_usable(feature) { outside.max(0.0) } else { f64::INFINITY };
        }
        basis.members.iter().for_each(|&member| outside[member] = f64::INFINITY);
        Ok(Self { prepared, context, basis, duals, outside })
    }

    /// `Aᴴ` times the slot's dual: its lost direction's correlations times the dual's length.
    fn dual_correlations(&self, vacancy: &Vacancy<T>) -> Result<Cow<'_, [T]>> {
        if let Some(duals) = &self.duals {
            return Ok(duals.col(vacancy.slot).into());
        }
        let mut lost = self.basis.lost(vacancy);
        lire_linalg::scale(&mut lost, vacancy.dual_length);
        Ok(by_vector(self.prepared.correlate(column(&lost), self.context)?).into_vec().into())
    }

    /// Writes how much each feature would lower the squared residual in the slot. One that may not
    /// enter gets the fall of leaving the slot empty, which is never positive.
    pub(super) fn falls(&self, vacancy: &Vacancy<T>, out: &mut Vec<f64>) -> Result<()> {
        let (dual, signed) = (self.dual_correlations(vacancy)?, self.prepared.is_nonnegative());
        let (unit, rise) = (vacancy.dual_length.powi(-2), norm_squared(&vacancy.along));
        // ν is a difference of squares: below this it is rounding.
        let floor = 16.0 * T::EPSILON;
        out.resize(dual.len(), 0.0);
        let last = vacancy.along.len() - 1;
        for (signal, along) in vacancy.along.iter().enumerate() {
            let along = along.times(1.0 / vacancy.dual_length);
            let pull = |correlation: T, dual: T| {
                let value = correlation + dual * along;
                if signed && value.re() < 0.0 { 0.0 } else { value.abs2() }
            };
            let entries = out
                .iter_mut()
                .zip(self.basis.correlations.col(signal))
                .zip(&dual[..])
                .zip(&self.outside);
            vectorized(
                #[inline(always)]
                || {
                    for (((out, &correlation), &dual), outside) in entries {
                        let pulled = pull(correlation, dual) + if signal == 0 { 0.0 } else { *out };
                        *out = if signal == last {
                            pulled / (outside + dual.abs2() * unit + floor) - rise
                        } else {
                            pulled
                        };
                    }
                },
            );
        }
        Ok(())
    }

    pub(super) fn make(&mut self, vacancy: &Vacancy<T>, exchange: Exchange<T>) -> Result<()> {
        let mut leaving = self.dual_correlations(vacancy)?.into_owned();
        lire_linalg::scale(&mut leaving, 1.0 / vacancy.dual_length);
        let old = self.basis.members[vacancy.slot];
        let change =
            self.basis.exchange(self.prepared, vacancy, &leaving, exchange, self.context)?;
        if self.basis.has_drifted() {
            self.duals = None;
            let fit = Fit::of(self.prepared, &self.basis.members)?;
            return Self::new(self.prepared, &fit, self.context).map(|fresh| *self = fresh);
        }
        if let Some(duals) = &mut self.duals {
            for (slot, (&lost, &gained)) in change.lost.iter().zip(&change.gained).enumerate() {
                combine(
                    duals.col_mut(slot),
                    -T::ONE,
                    Columns::listed(&[&leaving, &change.entering]),
                    &[lost, gained],
                );
            }
        }
        self.outside[old] = 0.0;
        vectorized(
            #[inline(always)]
            || {
                for ((outside, lost), gained) in
                    self.outside.iter_mut().zip(&leaving).zip(&change.entering)
                {
                    let updated = *outside + lost.abs2() - gained.abs2();
                    *outside = if updated > 0.0 { updated } else { 0.0 };
                }
            },
        );
        self.outside[self.basis.members[vacancy.slot]] = f64::INFINITY;
        Ok(())
    }
}

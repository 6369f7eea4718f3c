//! The fall in residual of every single exchange.
//!
//! With `t` the correlations of a slot's lost direction, `s` the target's part along it, `c` the
//! residual's correlations and `ν` each column's squared length outside the span, feature `j` in
//! that slot changes the squared residual by `‖s‖² − ‖c_j + t_j s‖² / (ν_j + |t_j|²)`.

use std::borrow::Cow;

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Columns, Mat, View, combine, matmul, scale, vectorized};

use crate::basis::{Basis, Change};
use crate::duals::Vacancy;
use crate::subset::{Products, Subset};

/// Arrays of `(n + d) × m` to reserve: the table, the products that form it, and the best fit.
const ARRAYS: usize = 4;
/// `ν` is a difference of squares: below this many times the precision it is rounding.
const OUTSIDE_ROUNDING: f64 = 16.0;

/// What it takes to weigh every feature for every slot.
#[derive(Default)]
pub struct Gains<T> {
    /// `Aᴴ` times each dual, unless that is too large. Without it a slot costs a sweep of the design.
    duals: Option<(Mat<T>, Reservation)>,
    /// `ν`, infinite for a feature that may not enter.
    outside: Vec<f64>,
}

impl<T: Scalar> Products<T> for Gains<T> {
    fn new(prepared: &Prepared<'_, T>, basis: &Basis<T>, context: &Context) -> Result<Self> {
        let (size, cols) = (basis.members().len(), prepared.cols());
        let mut outside = vec![1.0; cols];
        let memory = prepared.memory().reserve_cache(cols + prepared.rows(), ARRAYS * size)?;
        let mut duals = memory.map(|memory| (Mat::zeros(cols, size), memory));
        let block = if duals.is_some() { size.max(1) } else { 1 };
        for first in (0..size).step_by(block) {
            let products =
                prepared.correlate(basis.q().view().subcols(first..first + block), context)?;
            for (outside, inside) in outside.iter_mut().zip(products.values().chunks(block)) {
                *outside -= inside.iter().map(|value| value.abs2()).sum::<f64>();
            }
            if let Some((duals, _)) = &mut duals {
                matmul(duals.values_mut(), products.view().transpose(), basis.vectors().view());
            }
        }
        for (feature, outside) in outside.iter_mut().enumerate() {
            *outside = if prepared.is_usable(feature) { outside.max(0.0) } else { f64::INFINITY };
        }
        basis.members().iter().for_each(|&member| outside[member] = f64::INFINITY);
        Ok(Self { duals, outside })
    }

    fn follow(&mut self, basis: &Basis<T>, vacancy: &Vacancy<T>, change: &Change<T>) {
        if let Some((duals, _)) = &mut self.duals {
            let both = [&change.leaving[..], &change.entering[..]];
            for (slot, (&lost, &gained)) in change.lost.iter().zip(&change.gained).enumerate() {
                combine(duals.col_mut(slot), -T::ONE, Columns::listed(&both), &[lost, gained]);
            }
        }
        self.outside[change.left] = 0.0;
        let entries = self.outside.iter_mut().zip(&change.leaving).zip(&change.entering);
        vectorized(
            #[inline(always)]
            || {
                for ((outside, lost), gained) in entries {
                    let updated = *outside + lost.abs2() - gained.abs2();
                    *outside = if updated > 0.0 { updated } else { 0.0 };
                }
            },
        );
        self.outside[basis.members()[vacancy.slot]] = f64::INFINITY;
    }
}

impl<T: Scalar> Subset<'_, T, Gains<T>> {
    /// `Aᴴ` times the slot's dual: its lost direction's correlations times the dual's length.
    fn correlate_dual(&self, vacancy: &Vacancy<T>) -> Result<Cow<'_, [T]>> {
        if let Some((duals, _)) = &self.products().duals {
            return Ok(duals.col(vacancy.slot).into());
        }
        let mut lost = self.lost(vacancy);
        scale(&mut lost, vacancy.dual_length);
        Ok(self.prepared().correlate(View::column(&lost), self.context())?.into_vec().into())
    }

    /// `Aᴴ` times the vacancy's lost direction.
    pub fn correlate_lost(&self, vacancy: &Vacancy<T>) -> Result<Vec<T>> {
        let mut leaving = self.correlate_dual(vacancy)?.into_owned();
        scale(&mut leaving, 1.0 / vacancy.dual_length);
        Ok(leaving)
    }

    /// Writes how much each feature would lower the squared residual in the slot. One that may not
    /// enter gets the fall of leaving the slot empty, which is never positive, or is barred.
    pub fn falls(&self, vacancy: &Vacancy<T>, out: &mut Vec<f64>) -> Result<()> {
        let (dual, signed) = (self.correlate_dual(vacancy)?, self.prepared().is_nonnegative());
        let (unit, rise) = (vacancy.dual_length.powi(-2), vacancy.rise());
        let floor = OUTSIDE_ROUNDING * T::EPSILON;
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
                .zip(self.correlations().col(signal))
                .zip(&dual[..])
                .zip(&self.products().outside);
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
        if self.prepared().separation() > 1 {
            self.bar(out, vacancy.slot);
        }
        Ok(())
    }
}

//! [`Duals`] on the real rows: the orthonormal basis `Q`, the residual and its correlations.
//!
//! An exchange replaces the one direction that the slot loses, and leaves the rest of `Q` alone.

use std::ops::Deref;

use lire_core::internal::{Fit, Prepared, Reservation};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Columns, Mat, Qr, View, axpy, combine, dot, matmul_add, norm_squared, scale};

use crate::duals::{Duals, Newcomer, Vacancy};

/// Rounding builds up with the exchanges: refactor after this many, and so many more for each slot.
const EXCHANGES: usize = 32;
const EXCHANGES_PER_SLOT: usize = 4;
/// Updates carry the rounding of the longest vector that passed through them. The residual and the
/// squared duals may shrink by these powers of the precision before they are computed afresh.
const RESIDUAL_SHRINKAGE: f64 = 0.2;
const DUAL_SHRINKAGE: f64 = 0.4;

/// An unconstrained fit in which one feature can take another's slot for a few rank-one updates.
pub struct Basis<T> {
    duals: Duals<T>,
    q: Mat<T>,
    residual: Mat<T>,
    residual_norm: f64,
    correlations: Mat<T>,
    /// The longest residual since the correlations were computed afresh.
    longest_residual: f64,
    /// The longest squared dual since the factorisation.
    longest_dual: f64,
    exchanges: usize,
    pub(crate) memory: Reservation,
}

/// An exchange that is worked out but not yet made.
pub(crate) struct Exchange<T> {
    newcomer: Newcomer<T>,
    directions: Mat<T>,
    residual: Mat<T>,
    pub(crate) residual_norm: f64,
}

/// What an exchange changed, for the products that follow it.
pub struct Change<T> {
    /// The feature that left.
    pub left: usize,
    /// The unit directions that left and entered, side by side.
    pub directions: Mat<T>,
    /// `Aᴴ` times the direction that left.
    pub leaving: Vec<T>,
    /// `Aᴴ` times the direction that entered.
    pub entering: Vec<T>,
    /// Dual `k` became itself less `lost[k]` of the leaving direction and `gained[k]` of the entering.
    pub lost: Vec<T>,
    /// See `lost`.
    pub gained: Vec<T>,
}

impl<T: Scalar> Change<T> {
    /// `leaving` and `entering` side by side, in the precision `W`.
    pub fn correlations<W: Scalar>(&self) -> Mat<W> {
        let both = self.leaving.iter().chain(&self.entering).map(|value| value.cast());
        Mat::from_vec(both.collect(), self.leaving.len(), 2)
    }
}

impl<T> Deref for Basis<T> {
    type Target = Duals<T>;

    fn deref(&self) -> &Duals<T> {
        &self.duals
    }
}

impl<T: Scalar> Basis<T> {
    pub(crate) fn new(prepared: &Prepared<'_, T>, fit: &Fit<T>, context: &Context) -> Result<Self> {
        let size = fit.size();
        let memory = prepared.memory().reserve("the corrector", prepared.rows() + size, size)?;
        let duals = Duals::new(fit);
        let mut basis = Self {
            longest_dual: duals.longest(),
            duals,
            q: fit.qr().q().clone(),
            residual: fit.residual().clone(),
            residual_norm: fit.residual_norm(),
            correlations: Mat::zeros(0, 0),
            longest_residual: 0.0,
            exchanges: 0,
            memory,
        };
        basis.correlate(prepared, context)?;
        Ok(basis)
    }

    fn correlate(&mut self, prepared: &Prepared<'_, T>, context: &Context) -> Result<()> {
        self.correlations = prepared.correlate(self.residual.view(), context)?.transposed();
        self.longest_residual = self.residual_norm;
        Ok(())
    }

    /// The orthonormal basis of the members' span.
    pub fn q(&self) -> &Mat<T> {
        &self.q
    }

    /// The residual's total length.
    pub fn residual_norm(&self) -> f64 {
        self.residual_norm
    }

    /// `Aᴴ residual`, a column for each signal.
    pub fn correlations(&self) -> &Mat<T> {
        &self.correlations
    }

    /// The lost direction as a vector of n values.
    pub fn lost(&self, vacancy: &Vacancy<T>) -> Vec<T> {
        let mut lost = vec![T::ZERO; self.q.rows()];
        combine(&mut lost, T::ONE, self.q.columns(), &vacancy.direction);
        lost
    }

    /// The residual without the slot, given its [lost](Self::lost) direction.
    pub fn residual_without(&self, vacancy: &Vacancy<T>, lost: &[T]) -> Mat<T> {
        reopened(&self.residual, lost, &vacancy.along)
    }

    /// The correlations of that residual, given those of the lost direction.
    pub fn correlations_without(&self, vacancy: &Vacancy<T>, leaving: &[T]) -> Mat<T> {
        reopened(&self.correlations, leaving, &vacancy.along)
    }

    /// Removes from `column` its part in the span of the other slots, and returns its coordinates.
    pub fn project_out_others(&self, vacancy: &Vacancy<T>, lost: &[T], column: &mut [T]) -> Vec<T> {
        let mut inside = Qr::orthogonalize(&self.q, column);
        let share = dot(&vacancy.direction, &inside);
        axpy(column, share, lost);
        axpy(&mut inside, -share, &vacancy.direction);
        inside
    }

    /// What would happen if `feature` took the slot. `None` if it depends on the other members.
    pub(crate) fn preview(
        &self,
        prepared: &Prepared<'_, T>,
        vacancy: &Vacancy<T>,
        feature: usize,
    ) -> Result<Option<Exchange<T>>> {
        let (lost, mut entering) = (self.lost(vacancy), prepared.gather(&[feature])?.into_vec());
        let floor = Qr::<T>::dependence_tolerance() * norm_squared(&entering).sqrt();
        let inside = self.project_out_others(vacancy, &lost, &mut entering);
        let outside = norm_squared(&entering).sqrt();
        if outside <= floor {
            return Ok(None);
        }
        scale(&mut entering, 1.0 / outside);
        let mut residual = self.residual_without(vacancy, &lost);
        let along: Vec<T> =
            (0..residual.cols()).map(|signal| dot(&entering, residual.col(signal))).collect();
        for (signal, &along) in along.iter().enumerate() {
            axpy(residual.col_mut(signal), -along, &entering);
        }
        Ok(Some(Exchange {
            newcomer: Newcomer { feature, inside, outside, along },
            directions: Mat::from_vec([lost, entering].concat(), self.q.rows(), 2),
            residual_norm: norm_squared(residual.values()).sqrt(),
            residual,
        }))
    }

    /// Makes the exchange. `leaving` is `Aᴴ` times the lost direction, if that is known.
    pub(crate) fn exchange(
        &mut self,
        prepared: &Prepared<'_, T>,
        vacancy: &Vacancy<T>,
        leaving: Option<Vec<T>>,
        exchange: Exchange<T>,
        context: &Context,
    ) -> Result<Change<T>> {
        let Exchange { newcomer, directions, residual, residual_norm } = exchange;
        let unknown = directions.view().subcols(usize::from(leaving.is_some())..2);
        let swept = prepared.correlate(unknown, context)?;
        let row = |row| swept.values()[row..].iter().step_by(swept.rows()).copied().collect();
        let (leaving, entering): (_, Vec<T>) =
            (leaving.unwrap_or_else(|| row(0)), row(swept.rows() - 1));
        let mut rotation = directions.col(1).to_vec();
        axpy(&mut rotation, -T::ONE, directions.col(0));
        let direction = View::column(&vacancy.direction);
        matmul_add(self.q.values_mut(), T::ONE, View::column(&rotation), direction.adjoint());

        let left = self.members()[vacancy.slot];
        let (lost, gained) = self.duals.replace(vacancy, &newcomer);
        for (signal, (&old, &new)) in vacancy.along.iter().zip(&newcomer.along).enumerate() {
            let both = [&leaving[..], &entering[..]];
            combine(
                self.correlations.col_mut(signal),
                T::ONE,
                Columns::listed(&both),
                &[old, -new],
            );
        }
        (self.residual, self.residual_norm) = (residual, residual_norm);
        self.exchanges += 1;
        self.longest_dual = self.longest_dual.max(self.duals.longest());
        self.longest_residual = self.longest_residual.max(residual_norm).max(vacancy.rise().sqrt());
        if residual_norm < self.longest_residual * T::EPSILON.powf(RESIDUAL_SHRINKAGE) {
            self.clean_residual();
            self.correlate(prepared, context)?;
        }
        Ok(Change { left, directions, leaving, entering, lost, gained })
    }

    fn clean_residual(&mut self) {
        for signal in 0..self.residual.cols() {
            let inside = Qr::orthogonalize(&self.q, self.residual.col_mut(signal));
            axpy(self.duals.target.col_mut(signal), T::ONE, &inside);
        }
        self.residual_norm = norm_squared(self.residual.values()).sqrt();
    }

    /// Whether rounding may have built up enough to call for a fresh factorisation: after many
    /// exchanges, or after leaving a much worse conditioned support.
    pub(crate) fn has_drifted(&self) -> bool {
        self.exchanges > EXCHANGES + EXCHANGES_PER_SLOT * self.members().len()
            || self.duals.longest() < self.longest_dual * T::EPSILON.powf(DUAL_SHRINKAGE)
    }
}

/// `base` plus `lost` times the target's part along it.
fn reopened<T: Scalar>(base: &Mat<T>, lost: &[T], along: &[T]) -> Mat<T> {
    let mut out = base.clone();
    along.iter().enumerate().for_each(|(signal, &along)| axpy(out.col_mut(signal), along, lost));
    out
}

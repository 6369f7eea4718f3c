//! A support in which one feature can take another's slot for a few rank-one updates.
//!
//! `Q` is an orthonormal basis of the members' span, and `Q · duals[i]` the vector of that span that
//! is orthogonal to every member but `i`, and has inner product 1 with it. Scaled to unit length,
//! that is the direction which the span loses without slot `i`. An exchange replaces that one
//! direction and leaves the rest of `Q` alone.
//!
//! In Gram terms `‖duals[i]‖² = (G_SS⁻¹)_ii`, but working from `Q` never squares the condition number.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Result, Scalar, Support};
use lire_linalg::{
    Columns, Mat, Part, Qr, View, axpy, combine, dot, dots, matmul_add, norm_squared, scale,
};

pub(crate) struct Basis<T> {
    pub(crate) members: Vec<usize>,
    pub(crate) q: Mat<T>,
    pub(crate) duals: Mat<T>,
    /// `Qᴴ target`.
    coordinates: Mat<T>,
    pub(crate) residual: Mat<T>,
    pub(crate) residual_norm: f64,
    /// `Aᴴ residual`, a column for each signal.
    pub(crate) correlations: Mat<T>,
    /// The longest residual since the correlations were computed afresh.
    longest_residual: f64,
    /// The longest squared dual since the factorisation.
    longest_dual: f64,
    exchanges: usize,
}

/// A slot as it would be without its feature.
pub(crate) struct Vacancy<T> {
    pub(crate) slot: usize,
    /// The lost unit direction, in the coordinates of `Q`.
    pub(crate) direction: Vec<T>,
    /// The target's part along it, for each signal. Its squared length is the rise in residual.
    pub(crate) along: Vec<T>,
    /// The length of the slot's dual.
    pub(crate) dual_length: f64,
}

/// An exchange that is worked out but not yet made.
pub(crate) struct Exchange<T> {
    feature: usize,
    /// The unit directions that leave and enter, side by side.
    directions: Mat<T>,
    /// The entering column's coordinates in the rest of the span, and its length outside it.
    inside: Vec<T>,
    outside: f64,
    along: Vec<T>,
    residual: Mat<T>,
    pub(crate) residual_norm: f64,
}

/// What an exchange changed, for the caches that follow it.
pub(crate) struct Change<T> {
    /// The unit directions that left and entered, side by side.
    pub(crate) directions: Mat<T>,
    /// `Aᴴ` times the entering direction.
    pub(crate) entering: Vec<T>,
    /// Dual `k` became itself less `lost[k]` of the leaving direction and `gained[k]` of the entering.
    pub(crate) lost: Vec<T>,
    pub(crate) gained: Vec<T>,
}

impl<T: Scalar> Basis<T> {
    pub(crate) fn new(prepared: &Prepared<'_, T>, fit: &Fit<T>, context: &Context) -> Result<Self> {
        let size = fit.size();
        prepared.require_memory("the corrector", 3 * (prepared.rows() + size), size)?;
        let duals = fit.qr().inverse().view().adjoint().to_mat();
        let mut basis = Self {
            members: fit.members().to_vec(),
            q: fit.qr().q().clone(),
            longest_dual: longest_column(&duals),
            duals,
            coordinates: Mat::from_fn(size, prepared.signals(), |slot, signal| {
                fit.coordinates(signal)[slot]
            }),
            residual: fit.residual().clone(),
            residual_norm: fit.residual_norm(),
            correlations: Mat::zeros(0, 0),
            longest_residual: 0.0,
            exchanges: 0,
        };
        basis.correlate(prepared, context)?;
        Ok(basis)
    }

    fn correlate(&mut self, prepared: &Prepared<'_, T>, context: &Context) -> Result<()> {
        self.correlations = by_vector(prepared.correlate(self.residual.view(), context)?);
        self.longest_residual = self.residual_norm;
        Ok(())
    }

    pub(crate) fn support(&self) -> Support {
        self.members.iter().copied().collect()
    }

    pub(crate) fn slot_of(&self, feature: usize) -> Option<usize> {
        self.members.iter().position(|&member| member == feature)
    }

    pub(crate) fn vacancy(&self, slot: usize) -> Vacancy<T> {
        let mut direction = self.duals.col(slot).to_vec();
        let dual_length = norm_squared(&direction).sqrt();
        scale(&mut direction, 1.0 / dual_length);
        let along = (0..self.coordinates.cols())
            .map(|signal| dot(&direction, self.coordinates.col(signal)));
        Vacancy { slot, along: along.collect(), direction, dual_length }
    }

    /// The lost direction as a vector of n values.
    pub(crate) fn lost(&self, vacancy: &Vacancy<T>) -> Vec<T> {
        let mut lost = vec![T::ZERO; self.q.rows()];
        combine(&mut lost, T::ONE, self.q.columns(), &vacancy.direction);
        lost
    }

    /// `base` plus `lost` times the target's part along it: from the residual and the lost
    /// direction, or from their correlations, the same without the slot.
    pub(crate) fn reopened(base: &Mat<T>, lost: &[T], along: &[T]) -> Mat<T> {
        let mut out = base.clone();
        along
            .iter()
            .enumerate()
            .for_each(|(signal, &along)| axpy(out.col_mut(signal), along, lost));
        out
    }

    /// Removes from `column` its part in the span of the other slots, and returns its coordinates.
    pub(crate) fn project_out_others(
        &self,
        vacancy: &Vacancy<T>,
        lost: &[T],
        column: &mut [T],
    ) -> Vec<T> {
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
        let mut residual = Self::reopened(&self.residual, &lost, &vacancy.along);
        let along: Vec<T> =
            (0..residual.cols()).map(|signal| dot(&entering, residual.col(signal))).collect();
        along
            .iter()
            .enumerate()
            .for_each(|(signal, &along)| axpy(residual.col_mut(signal), -along, &entering));
        let residual_norm = norm_squared(residual.values()).sqrt();
        let directions = Mat::from_vec([lost, entering].concat(), self.q.rows(), 2);
        Ok(Some(Exchange { feature, directions, inside, outside, along, residual, residual_norm }))
    }

    /// Makes the exchange. `leaving` is `Aᴴ` times the lost direction.
    pub(crate) fn exchange(
        &mut self,
        prepared: &Prepared<'_, T>,
        vacancy: &Vacancy<T>,
        leaving: &[T],
        exchange: Exchange<T>,
        context: &Context,
    ) -> Result<Change<T>> {
        let (size, direction) = (self.members.len(), &vacancy.direction[..]);
        let entering =
            prepared.correlate(exchange.directions.view().subcols(1..2), context)?.into_vec();
        let mut turn = exchange.directions.col(1).to_vec();
        axpy(&mut turn, -T::ONE, exchange.directions.col(0));
        matmul_add(self.q.values_mut(), T::ONE, column(&turn), column(direction).adjoint());

        let (mut lost, mut gained) = (vec![T::ZERO; size], vec![T::ZERO; size]);
        dots(self.duals.columns(), Columns::one(direction), Part::All, &mut lost);
        dots(self.duals.columns(), Columns::one(&exchange.inside), Part::All, &mut gained);
        lost.iter_mut().for_each(|value| *value = value.conjugate());
        gained
            .iter_mut()
            .for_each(|value| *value = value.conjugate().times(1.0 / exchange.outside));
        gained[vacancy.slot] = T::from_f64(-1.0 / exchange.outside);
        for slot in 0..size {
            axpy(self.duals.col_mut(slot), -(lost[slot] + gained[slot]), direction);
        }

        for (signal, (&old, &new)) in vacancy.along.iter().zip(&exchange.along).enumerate() {
            axpy(self.coordinates.col_mut(signal), new - old, direction);
            combine(
                self.correlations.col_mut(signal),
                T::ONE,
                Columns::listed(&[leaving, &entering]),
                &[old, -new],
            );
        }
        self.members[vacancy.slot] = exchange.feature;
        (self.residual, self.residual_norm) = (exchange.residual, exchange.residual_norm);
        self.exchanges += 1;
        self.longest_dual = self.longest_dual.max(longest_column(&self.duals));

        // The updates carry the rounding of the longest vector that passed through them.
        self.longest_residual =
            self.longest_residual.max(self.residual_norm).max(norm_squared(&vacancy.along).sqrt());
        if self.residual_norm < self.longest_residual * T::EPSILON.powf(0.2) {
            for signal in 0..self.residual.cols() {
                axpy(
                    self.coordinates.col_mut(signal),
                    T::ONE,
                    &Qr::orthogonalize(&self.q, self.residual.col_mut(signal)),
                );
            }
            self.residual_norm = norm_squared(self.residual.values()).sqrt();
            self.correlate(prepared, context)?;
        }
        Ok(Change { directions: exchange.directions, entering, lost, gained })
    }

    /// Whether rounding may have built up enough to call for a fresh factorisation: after many
    /// exchanges, or after leaving a much worse conditioned support.
    pub(crate) fn has_drifted(&self) -> bool {
        self.exchanges > 32 + 4 * self.members.len()
            || longest_column(&self.duals) < self.longest_dual * T::EPSILON.powf(0.4)
    }
}

fn longest_column<T: Scalar>(matrix: &Mat<T>) -> f64 {
    (0..matrix.cols()).map(|col| norm_squared(matrix.col(col))).fold(0.0, f64::max)
}

pub(crate) fn column<T: Scalar>(values: &[T]) -> View<'_, T> {
    View::col_major(values, values.len(), 1)
}

/// Turns correlations with a column for each feature into ones with a column for each vector.
pub(crate) fn by_vector<T: Scalar>(by_feature: Mat<T>) -> Mat<T> {
    match (by_feature.rows(), by_feature.cols()) {
        (1, features) => Mat::from_vec(by_feature.into_vec(), features, 1),
        _ => by_feature.view().transpose().to_mat(),
    }
}

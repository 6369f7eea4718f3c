//! Backward elimination: dropping, again and again, the feature that is missed least.
//!
//! It works in the coordinates of the fit's own basis, so a step's cost does not depend on the rows.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Result, Scalar, Support};
use lire_linalg::{Mat, axpy, dot, norm_squared};

/// A fit on its way down.
pub(super) struct Elimination<'e, T: Scalar> {
    prepared: &'e Prepared<'e, T>,
    /// Each member, with the vector whose inner product with the target is its coefficient.
    members: Vec<(usize, Vec<T>)>,
    coordinates: Mat<T>,
    pub(super) rss: f64,
}

impl<'e, T: Scalar> Elimination<'e, T> {
    pub(super) fn new(prepared: &'e Prepared<'e, T>, fit: &Fit<T>) -> Self {
        let duals = fit.qr().inverse().view().adjoint().to_mat();
        let members = fit
            .members()
            .iter()
            .enumerate()
            .map(|(slot, &feature)| (feature, duals.col(slot).to_vec()));
        let coordinates = Mat::from_fn(fit.size(), prepared.signals(), |slot, signal| {
            fit.coordinates(signal)[slot]
        });
        Self { prepared, members: members.collect(), coordinates, rss: fit.residual_norm().powi(2) }
    }

    pub(super) fn size(&self) -> usize {
        self.members.len()
    }

    pub(super) fn support(&self) -> Support {
        self.members.iter().map(|member| member.0).collect()
    }

    pub(super) fn fit(&self) -> Result<Fit<T>> {
        let mut fit = Fit::of(self.prepared, &self.support())?;
        fit.constrain(self.prepared).map(|()| fit)
    }

    /// The place of the feature that is missed least, and the rise in squared residual without it.
    pub(super) fn weakest(&self) -> Option<(usize, f64)> {
        let along = |dual: &[T]| {
            (0..self.coordinates.cols())
                .map(|signal| dot(dual, self.coordinates.col(signal)).abs2())
                .sum::<f64>()
        };
        let rises = self.members.iter().map(|(_, dual)| along(dual) / norm_squared(dual));
        rises.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Drops the weakest feature, and any that then breaks a non-negativity constraint.
    pub(super) fn step(&mut self) -> Result<()> {
        let Some((place, rise)) = self.weakest() else { return Ok(()) };
        let (_, lost) = self.members.remove(place);
        let squared_length = norm_squared(&lost);
        for (_, dual) in &mut self.members {
            let share = dot(&lost, dual).times(1.0 / squared_length);
            axpy(dual, -share, &lost);
        }
        self.rss += rise;
        let negative = |(_, dual): &(usize, Vec<T>)| dot(dual, self.coordinates.col(0)).re() <= 0.0;
        if self.prepared.is_nonnegative() && self.members.iter().any(negative) {
            *self = Self::new(self.prepared, &self.fit()?);
        }
        Ok(())
    }
}

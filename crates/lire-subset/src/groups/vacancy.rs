//! The directions that a span loses without one of its groups.
//!
//! They are those of the duals of the group's columns, less any that another group would supply in its
//! stead. That happens where groups overlap, as the dummies of towns and of their regions do.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Result, Scalar};
use lire_linalg::{Mat, Qr, matmul, norm_squared};

use crate::duals::Duals;

/// A slot as it would be without its group.
pub(crate) struct GroupVacancy<T> {
    /// The lost directions: orthonormal, in the coordinates of `Q`.
    pub(super) directions: Mat<T>,
    /// The target's part along each, a column for each signal.
    pub(super) along: Mat<T>,
    /// Whether other groups would supply some of its directions.
    pub(crate) is_shared: bool,
}

impl<T: Scalar> GroupVacancy<T> {
    /// How much the squared residual rises.
    pub(crate) fn rise(&self) -> f64 {
        norm_squared(self.along.values())
    }
}

/// The columns of a fit's groups that it left out because other groups span them: each one's lead, and
/// its coordinates in `Q`.
pub(crate) struct Overlaps<T>(Vec<(usize, Vec<T>)>);

impl<T: Scalar> Overlaps<T> {
    pub(crate) fn of(prepared: &Prepared<'_, T>, fit: &Fit<T>) -> Result<Self> {
        let mut overlaps = Vec::new();
        for &lead in fit.choices().iter().filter(|_| fit.charge().rank > fit.rank()) {
            for &feature in prepared.group_basis(lead)?.features() {
                if !fit.members().contains(&feature) {
                    let mut column = prepared.gather(&[feature])?;
                    overlaps.push((lead, fit.qr().project_out(column.values_mut())));
                }
            }
        }
        Ok(Self(overlaps))
    }

    /// Forgets a group that has left.
    pub(crate) fn remove(&mut self, lead: usize) {
        self.0.retain(|overlap| overlap.0 != lead);
    }

    /// The slot of the group with this lead, as it would be without it.
    pub(crate) fn vacancy(
        &self,
        prepared: &Prepared<'_, T>,
        duals: &Duals<T>,
        lead: usize,
    ) -> GroupVacancy<T> {
        let mut own = Qr::new(duals.vectors().rows());
        for (slot, &member) in duals.members().iter().enumerate() {
            if prepared.lead(member) == Some(lead) {
                own.push_above(&mut duals.vectors().col(slot).to_vec(), 0.0);
            }
        }
        let mut supplied = Qr::new(own.rank());
        for (_, column) in self.0.iter().filter(|overlap| overlap.0 != lead) {
            supplied.push_above(&mut own.project_out(&mut column.clone()), T::EPSILON.sqrt());
        }
        let is_shared = supplied.rank() > 0;
        let directions = if is_shared { complement(&own, supplied) } else { own.q().clone() };
        let mut along = Mat::zeros(directions.cols(), duals.target.cols());
        matmul(along.values_mut(), directions.view().adjoint(), duals.target.view());
        GroupVacancy { directions, along, is_shared }
    }
}

/// An orthonormal basis of the part of `whole` outside `part`, which is in the coordinates of `whole`.
fn complement<T: Scalar>(whole: &Qr<T>, mut part: Qr<T>) -> Mat<T> {
    let (size, taken) = (whole.rank(), part.rank());
    for axis in 0..size {
        // While a direction is missing, some axis has twice this much of its length along it.
        let mut unit: Vec<T> = (0..size).map(|row| T::from_f64(f64::from(row == axis))).collect();
        part.push_above(&mut unit, 0.5 / (size as f64).sqrt());
    }
    let mut rest = Mat::zeros(whole.q().rows(), part.rank() - taken);
    matmul(rest.values_mut(), whole.q().view(), part.q().view().subcols(taken..part.rank()));
    rest
}

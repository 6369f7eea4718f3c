//! The span of each group's columns.

use std::sync::OnceLock;

use lire_linalg::Mat;

use crate::Scalar;

/// What a design keeps of its groups, for all its signals.
pub(crate) struct GroupBases<T> {
    pub(crate) leads: Vec<Option<usize>>,
    /// Each is made when a search first needs it.
    pub(crate) bases: Vec<OnceLock<GroupBasis<T>>>,
}

/// The span of a group's prepared columns.
pub struct GroupBasis<T> {
    /// The usable members, the independent ones first.
    pub(crate) members: Vec<usize>,
    pub(crate) inverse: Mat<T>,
    /// An orthonormal basis of the members' coefficients that fit nothing.
    pub(crate) null_space: Mat<T>,
}

impl<T: Scalar> GroupBasis<T> {
    /// The dimension of the span.
    pub fn rank(&self) -> usize {
        self.inverse.cols()
    }

    /// As many members as the rank, which span it.
    pub fn features(&self) -> &[usize] {
        &self.members[..self.rank()]
    }

    /// `R⁻¹`: the prepared columns of the [`features`](Self::features) times this are orthonormal.
    pub fn inverse(&self) -> &Mat<T> {
        &self.inverse
    }
}

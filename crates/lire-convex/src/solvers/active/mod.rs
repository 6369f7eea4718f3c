//! Exact active-set methods for `min ‖y − Ax‖²/2 + t Σ wⱼ|xⱼ|` on one real signal (Osborne, Presnell
//! and Turlach, 2000), in double precision whatever the design's.

mod cholesky;
mod columns;
mod pages;
mod qr;
mod signed;

use lire_core::Scalar;
use lire_core::internal::Prepared;

pub(super) use cholesky::CholeskyActiveSet;
pub(super) use qr::QrActiveSet;
pub(super) use signed::{ActiveSet, Pursuit};

pub(super) fn has_active_set<T: Scalar>(prepared: &Prepared<'_, T>) -> bool {
    !T::IS_COMPLEX && prepared.signals() == 1
}

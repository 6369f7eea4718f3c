//! Exact active-set methods for `min ‖y − Ax‖²/2 + t Σ wⱼ|xⱼ|` on one real signal (Osborne, Presnell
//! and Turlach, 2000), in double precision whatever the design's.

mod cholesky;
mod columns;
mod qr;
mod signed;

pub(super) use cholesky::CholeskyActiveSet;
pub(super) use qr::QrActiveSet;
pub(super) use signed::{ActiveSet, Pursuit};

//! The solvers of the LASSO and of Basis Pursuit. [`dispatch`] says which runs when.

mod active;
pub(crate) mod coordinate;
mod descent;
pub(crate) mod dispatch;
mod multipliers;
pub(crate) mod primal_dual;
#[cfg(feature = "lp")]
pub(crate) mod simplex;
pub(crate) mod solution;

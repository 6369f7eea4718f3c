#![doc = include_str!("../README.md")]

mod basis_pursuit;
mod estimate;
mod irls;
mod lasso;
#[cfg(feature = "lp")]
mod lp;
mod opening;
mod penalty;
mod reports;
mod solvers;
mod warm_start;

pub use basis_pursuit::BasisPursuit;
pub use irls::Irls;
pub use lasso::{LambdaRule, Lasso};
#[cfg(feature = "lp")]
pub use lp::BasisPursuitLp;
pub use reports::{CrossValidation, Duality, LassoFit};
pub use warm_start::WarmStart;

lire_core::export_vocabulary!();

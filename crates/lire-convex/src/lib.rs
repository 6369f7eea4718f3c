#![doc = include_str!("../README.md")]

mod active;
mod basis_pursuit;
mod descent;
mod estimate;
mod irls;
mod lasso;
#[cfg(feature = "lp")]
mod lp;
mod multipliers;
mod penalty;
mod reports;

pub use basis_pursuit::BasisPursuit;
pub use irls::Irls;
pub use lasso::{LambdaRule, Lasso};
pub use lire_core::{
    Context, Design, Error, ErrorKind, Folds, Problem, Recover, Recovery, Result, Scalar, Status,
    Support,
};
#[cfg(feature = "lp")]
pub use lp::BasisPursuitLp;
pub use reports::{CrossValidation, Duality, LassoFit};

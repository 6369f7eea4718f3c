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
pub use reports::{CoefficientPath, CrossValidation, Duality, LassoFit};
pub use warm_start::WarmStart;

/// What `lire-glm` builds on. **Internal**: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::lasso::{Choice, Ending, Settings};
    pub use crate::penalty::{Blocks, Penalty};
    pub use crate::solvers::coordinate::{Descended, Effort, Point, Quadratic, descend};
}

lire_core::export_vocabulary!();

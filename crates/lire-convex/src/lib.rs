//! Sparse recovery by penalties: Basis Pursuit, the LASSO and IRLS.
//!
//! These methods take the columns as given, unless asked to standardise them. If the problem has a
//! sparsity m they keep their m largest entries and refit; otherwise they return their own solution.
//!
//! ```
//! use lire_convex::{BasisPursuit, Design, Duality, Problem, Recover};
//!
//! let design = Design::from_row_major(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0], 2, 3)?;
//! let found = BasisPursuit::new().recover(&Problem::new(&design, &[2.0, 2.0])?)?;
//! assert_eq!(found.support().as_slice(), [2]);
//! assert!(found.report::<Duality>().is_some_and(|duality| duality.gap() < 1e-9));
//! # Ok::<(), lire_convex::Error>(())
//! ```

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

//! Designs, problems, supports and the traits shared by lire's sparse recovery methods.
//!
//! A [`Design`] is the matrix Φ. A [`Problem`] adds the measurements y and the constraints. A
//! method, which is anything that implements [`Recover`] or [`Correct`], turns it into a
//! [`Recovery`].
//!
//! ```
//! use lire_core::{Design, Problem};
//!
//! let design = Design::from_row_major(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0], 3, 3)?;
//! let fit = Problem::new(&design, &[2.0_f64, 2.0, 2.0])?.refit(&[2])?;
//! assert!((fit.coefficients()[0] - 2.0).abs() < 1e-12);
//! # Ok::<(), lire_core::Error>(())
//! ```

mod batch;
mod chance;
mod charge;
mod condensed;
mod constraint;
mod context;
mod copies;
mod corrected;
mod design;
mod error;
mod exactness;
mod family;
mod fit;
mod folds;
mod frame;
mod frozen;
mod groups;
#[doc(hidden)]
pub mod internal;
mod kernel;
mod layout;
mod least_squares;
mod ledger;
mod method;
mod nonnegative;
mod observations;
mod offload;
mod outline;
mod own_method;
mod prepared;
mod probe;
mod problem;
mod ranking;
mod recovery;
mod reports;
mod separation;
mod signal;
mod solve;
mod stacked;
mod support;
mod system;
mod target;
mod total;
#[cfg(feature = "transforms")]
mod transforms;
mod validation;
mod whitened;

pub use constraint::{Capabilities, Constraint};
pub use context::{Context, Progress};
pub use corrected::Corrected;
pub use design::{Design, Operator, check_adjoint};
pub use error::{Error, ErrorKind, Result};
pub use family::Family;
pub use folds::{Folds, Split};
pub use lire_linalg::Scalar;
pub use method::{Correct, Recover};
pub use num_complex::{Complex, Complex32, Complex64};
pub use own_method::Standardized;
pub use problem::Problem;
pub use recovery::{Recovery, Status};
pub use support::Support;
#[cfg(feature = "transforms")]
pub use transforms::{SubsampledDct, SubsampledFft};

/// Re-exports each type that a method crate's signatures and docs name, so that it stands alone.
#[doc(hidden)]
#[macro_export]
macro_rules! export_vocabulary {
    () => {
        pub use $crate::{
            Capabilities, Complex, Complex32, Complex64, Constraint, Context, Correct, Corrected,
            Design, Error, ErrorKind, Family, Folds, Operator, Problem, Progress, Recover,
            Recovery, Result, Scalar, Split, Standardized, Status, Support, check_adjoint,
        };
    };
}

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

mod context;
mod design;
mod error;
mod folds;
#[doc(hidden)]
pub mod internal;
mod method;
mod problem;
mod recovery;
mod support;
#[cfg(feature = "transforms")]
mod transforms;

pub use context::{Context, Progress};
pub use design::{Design, Operator, check_adjoint};
pub use error::{Error, ErrorKind, Result};
pub use folds::Folds;
pub use lire_linalg::Scalar;
pub use method::{Correct, Corrected, Recover};
pub use num_complex::{Complex, Complex32, Complex64};
pub use problem::Problem;
pub use recovery::{Recovery, Status};
pub use support::Support;
#[cfg(feature = "transforms")]
pub use transforms::{SubsampledDct, SubsampledFft};

//! Numerical kernels for the lire crates. **Internal**: anything here may change in any release,
//! except [`Scalar`], which `lire-core` re-exports.
//!
//! Each kernel is compiled here once per scalar and picks its vector instructions at run time, so
//! the crates above stay quick to build. Nothing here starts a thread.

mod buffer;
mod eigen;
mod factor;
mod growing;
mod kernels;
mod matrix;
pub mod meter;
mod qr;
mod scalar;
mod simd;
pub mod single;
mod sketch;
mod stepwise;
mod vector;

pub use eigen::{Eigen, hermitian_eigen};
pub use factor::{
    Svd, cholesky, cholesky_solve, forward_solve, largest_of_inverse, thin_svd, triangular_factor,
};
pub use growing::GrowingCholesky;
pub use matrix::{Mat, View, matmul, matmul_add};
pub use qr::Qr;
pub use scalar::Scalar;
pub use sketch::{Probe, Sketch};
pub use stepwise::{
    Stop, cholesky_until, hermitian_eigen_until, lower_gram_until, thin_svd_until,
    triangular_factor_until,
};
pub use vector::{Columns, Part, axpy, combine, dot, dots, norm, norm_squared, scale, vectorized};

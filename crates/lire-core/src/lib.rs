//! Designs, problems, supports and the traits shared by lire's methods.

mod error;

pub use error::{Error, ErrorKind, Result};
pub use num_complex::{Complex, Complex32, Complex64};

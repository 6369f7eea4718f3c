//! The scalars that cross between NumPy and the engine.

use lire::{Complex32, Complex64, Design, Error, ErrorKind, Result, Scalar, SubsampledFft};
use numpy::Element;

/// A scalar that NumPy has too.
pub trait Number: Scalar + Element {
    fn fourier<'a>(_: SubsampledFft) -> Result<Design<'a, Self>> {
        Err(Error::new(ErrorKind::Unsupported, "the Fourier transform needs complex numbers"))
    }
}

impl Number for f32 {}
impl Number for f64 {}

impl Number for Complex32 {
    fn fourier<'a>(transform: SubsampledFft) -> Result<Design<'a, Self>> {
        Design::from_operator(transform)
    }
}

impl Number for Complex64 {
    fn fourier<'a>(transform: SubsampledFft) -> Result<Design<'a, Self>> {
        Design::from_operator(transform)
    }
}

//! Orthogonal, periodic wavelet transforms.

mod filters;
mod pyramid;

pub use filters::Wavelet;
pub(crate) use pyramid::Pyramid;

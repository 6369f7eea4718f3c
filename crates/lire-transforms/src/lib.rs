#![doc = include_str!("../README.md")]

mod block;
mod constructors;
mod convolution;
mod cosine;
mod factor;
mod fourier;
mod grid;
mod matrix;
mod norms;
mod transform;
mod wavelet;

pub use constructors::{
    convolution, dct, diagonal, fft, hstack, identity, matrix, operator, rows, vstack, wavelet,
};
pub use convolution::Mode;
pub use transform::Transform;
pub use wavelet::Wavelet;

lire_core::export_vocabulary!();

#![doc = include_str!("../README.md")]

mod counts;
mod figure;
pub mod metrics;
mod names;
mod problems;
#[doc(hidden)]
pub mod svg;
mod sweep;
pub mod theory;

pub use counts::{Count, Counts, Crossing, Transition};
pub use figure::{Axes, Curve, Figure};
pub use lire_core::{
    Complex64, Context, Correct, Corrected, Design, Error, ErrorKind, Operator, Problem, Progress,
    Recover, Recovery, Result, Scalar, Status, Support,
};
pub use problems::{Amplitudes, Cell, Draws, Ensemble, Matrices, Planted};
pub use sweep::Sweep;

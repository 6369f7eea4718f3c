#![doc = include_str!("../README.md")]

mod ensemble;
mod families;

pub use ensemble::{Ensemble, Planted};
pub use families::{Amplitudes, Draws, Matrices};

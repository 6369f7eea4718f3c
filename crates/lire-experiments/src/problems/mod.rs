//! Random problems whose answer is known, and the distributions that they are drawn from.

mod amplitudes;
mod cell;
mod custom;
mod draws;
mod ensemble;
mod matrices;
mod noise;
mod planted;

pub use amplitudes::Amplitudes;
pub use cell::Cell;
pub use draws::Draws;
pub(crate) use draws::mix;
pub use ensemble::Ensemble;
pub use matrices::Matrices;
pub(crate) use noise::Noise;
pub use planted::Planted;

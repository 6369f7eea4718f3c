#![doc = include_str!("../README.md")]

mod counts;
mod ensemble;
mod families;
mod figure;
#[doc(hidden)]
pub mod svg;
mod sweep;

pub use counts::{Cell, Count, Counts};
pub use ensemble::{Ensemble, Planted};
pub use families::{Amplitudes, Draws, Matrices};
pub use figure::{Curve, Figure};
pub use lire_core::{Context, Error, ErrorKind, Result};
pub use sweep::Sweep;

/// A path, safe to print.
fn shown(path: &std::path::Path) -> String {
    lire_io::escape::terminal(&path.to_string_lossy())
}

#![doc = include_str!("../README.md")]

mod cell;
mod column;
mod encoding;
mod frame;
mod judge;
mod kind;
mod missing;
#[doc(hidden)]
pub mod text;

pub use cell::{Cell, Level};
pub use column::Column;
pub use encoding::{Coding, Encoding, Tally, Variable};
pub use frame::DataFrame;
pub use judge::{Judgement, Predictor};
pub use kind::Kind;
pub use lire_core::{Error, ErrorKind, Result};
pub use missing::Missing;

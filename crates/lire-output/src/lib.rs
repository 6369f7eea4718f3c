#![doc = include_str!("../README.md")]

pub mod escape;
mod output;
#[doc(hidden)]
pub mod paths;

pub use lire_core::{Error, ErrorKind, Result};
pub use output::Output;

#![doc = include_str!("../README.md")]

mod array;
mod binary;
mod budget;
pub mod escape;
mod grid;
mod market;
mod matlab;
mod names;
mod npy;
mod npz;
mod output;
mod reader;
mod sparse;
mod table;
mod text;
mod xlsx;

pub use array::{Array, Layout, Values};
pub use budget::{Bytes, available_memory};
pub use grid::Decimal;
pub use lire_core::{Error, ErrorKind, Result};
pub use names::find_column;
pub use npy::write_npy;
pub use output::Output;
pub use reader::Reader;
pub use table::Table;
pub use text::Separator;

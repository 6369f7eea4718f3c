#![doc = include_str!("../README.md")]

mod array;
mod binary;
mod budget;
#[cfg(feature = "columnar")]
mod columnar;
mod format;
mod frame;
mod grid;
mod input;
mod market;
mod matlab;
mod memory;
mod names;
mod npy;
mod npz;
mod options;
mod reader;
mod sparse;
mod table;
mod text;
mod workbook;

pub use array::{Array, Layout, Values};
pub use lire_core::{Error, ErrorKind, Result};
pub use lire_output::{Output, escape};
pub use lire_table::{Cell, Column, DataFrame, Kind};
pub use memory::{Bytes, available_memory};
pub use names::find_column;
pub use npy::write_npy;
pub use options::{Decimal, Separator};
pub use reader::Reader;
pub use table::Table;

#![cfg_attr(feature = "read", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "read"), doc = "Atomic output, and escapes for users' text.")]

pub mod escape;
mod memory;
mod output;
mod paths;

pub use lire_core::{Error, ErrorKind, Result};
pub use memory::{Bytes, available_memory};
pub use output::Output;

#[cfg(feature = "read")]
mod array;
#[cfg(feature = "read")]
mod binary;
#[cfg(feature = "read")]
mod budget;
#[cfg(feature = "read")]
mod grid;
#[cfg(feature = "read")]
mod market;
#[cfg(feature = "read")]
mod matlab;
#[cfg(feature = "read")]
mod names;
#[cfg(feature = "read")]
mod npy;
#[cfg(feature = "read")]
mod npz;
#[cfg(feature = "read")]
mod options;
#[cfg(feature = "read")]
mod reader;
#[cfg(feature = "read")]
mod sparse;
#[cfg(feature = "read")]
mod table;
#[cfg(feature = "read")]
mod text;
#[cfg(feature = "read")]
mod xlsx;

#[cfg(feature = "read")]
pub use {
    array::{Array, Layout, Values},
    names::find_column,
    npy::write_npy,
    options::{Decimal, Separator},
    reader::Reader,
    table::Table,
};

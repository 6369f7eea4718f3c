#![doc = include_str!("../README.md")]

mod correction;
mod lire;
mod random;
mod repair;
mod swap;

pub use correction::{Correction, Step};
pub use lire::{Lire, Visit};
pub use random::RandomStart;
pub use swap::Swap;

#[doc(hidden)]
pub use {correction::chain, repair::Repaired};

lire_core::export_vocabulary!();

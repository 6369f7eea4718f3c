#![doc = include_str!("../README.md")]

mod auto;

pub use auto::{Auto, Route, SizePath, SizeRule, SizeStep};
pub use lire_corrector::Lire;

lire_core::export_vocabulary!();

#![doc = include_str!("../README.md")]

mod normal;
mod omp;
mod thresholding;

pub use omp::Omp;
pub use thresholding::{CoSaMp, HardThresholdingPursuit, SubspacePursuit};

lire_core::export_vocabulary!();

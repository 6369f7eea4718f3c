//! Greedy sparse recovery. Every method here compares columns at unit length.
//!
//! ```
//! use lire_greedy::{Design, Omp, Problem, Recover};
//!
//! let design = Design::from_row_major(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0], 3, 3)?;
//! let found = Omp::new().recover(&Problem::new(&design, &[0.0, 3.0, 0.0])?.sparsity(2))?;
//! assert_eq!(found.support().as_slice(), [1]);
//! # Ok::<(), lire_greedy::Error>(())
//! ```

mod normal;
mod omp;
mod thresholding;

pub use omp::Omp;
pub use thresholding::{CoSaMp, HardThresholdingPursuit, SubspacePursuit};

lire_core::export_vocabulary!();

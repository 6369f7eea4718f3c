//! Bayesian sparse recovery: vector approximate message passing, and the sampler over supports that
//! `lire-auto`'s `Infer` runs.
//!
//! ```
//! use lire_bayes::{Design, Problem, Recover, Vamp};
//!
//! let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
//! let mut x = [0.0; 50];
//! (x[3], x[17], x[40]) = (2.0, -1.0, 0.5);
//! let y = design.apply(&x)?;
//!
//! let found = Vamp::new().recover(&Problem::new(&design, &y)?)?;
//! assert_eq!(found.support().as_slice(), [3, 17, 40]);
//! # Ok::<(), lire_bayes::Error>(())
//! ```

mod elementary;
mod messages;
mod posterior;
mod prior;
mod sampler;
mod vamp;

pub use posterior::{CredibleSet, Inclusion, Posterior};
pub use sampler::{Sampler, SpikeSlab};
pub use vamp::Vamp;

lire_core::export_vocabulary!();

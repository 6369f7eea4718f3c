//! Correctors take a support from any method and repair its mistakes: [`Lire`] by regressing on a
//! list of candidates, and [`Swap`] by the exchange that lowers the residual most. Both compare
//! columns at unit length.
//!
//! ```
//! use lire_corrector::{Correct, Design, Lire, Problem};
//!
//! let design = Design::from_fn(12, 20, |row, col| ((row * 20 + col).pow(2) as f64).sin())?;
//! let mut x = [0.0; 20];
//! (x[3], x[11]) = (2.0, -1.0);
//! let y = design.apply(&x)?;
//!
//! let fixed = Lire::new().correct(&Problem::new(&design, &y)?, &[3, 7])?;
//! assert_eq!(fixed.support().as_slice(), [3, 11]);
//! # Ok::<(), lire_corrector::Error>(())
//! ```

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

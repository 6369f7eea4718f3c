//! OMP for many real signals, on a Gram matrix that they share (Rubinstein, Zibulevsky and Elad, 2008).
//!
//! Single precision screens the correlations, and double precision decides and fits, whatever the
//! problem's scalar. Every decision must hold by more than the general path's rounding and our own.
//! Where one does not, the answer is `None`, and the signal takes that path.

mod dictionary;
mod gram_fit;
mod pursuit;

pub use dictionary::Dictionary;
pub use gram_fit::GramFit;
pub use pursuit::{BatchPursuit, Ending, OmpKernel};

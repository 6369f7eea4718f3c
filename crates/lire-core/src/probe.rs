//! Arbitrary vectors, for tests that hold for almost every vector.

use lire_linalg::{Mat, Scalar};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A generator for draws on which no seed of a caller depends. It always starts alike.
pub(crate) fn generator() -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(0)
}

/// Entries whose parts are uniform on `[-1, 1)`, the same at every call.
pub fn probe<T: Scalar>(rows: usize, cols: usize) -> Mat<T> {
    let mut generator = generator();
    let mut part = || generator.random_range(-1.0..1.0);
    Mat::from_fn(rows, cols, |_, _| T::from_parts(part(), if T::IS_COMPLEX { part() } else { 0.0 }))
}

//! `Infer` and `Bayes`, against answers that are known without them.

mod calibration;
mod enumeration;
mod groups;
mod inputs;
mod predictions;
mod resources;
mod signals;

use lire_auto::{Design, Scalar};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

struct Draws(ChaCha8Rng);

impl Draws {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Gaussian, with a mean squared magnitude of 1.
    fn normal<T: Scalar>(&mut self) -> T {
        let parts = if T::IS_COMPLEX { 1.0 } else { 2.0 };
        let length = (-parts * (1.0 - self.0.random::<f64>()).ln()).sqrt();
        let (sin, cos) = self.0.random_range(0.0..std::f64::consts::TAU).sin_cos();
        T::from_parts(length * cos, length * sin)
    }

    /// Column-major values in which neighbouring columns are correlated at `correlation`.
    fn columns<T: Scalar>(&mut self, rows: usize, cols: usize, correlation: f64) -> Vec<T> {
        let mut values: Vec<T> = (0..rows * cols).map(|_| self.normal()).collect();
        let own = (1.0 - correlation * correlation).sqrt();
        for at in rows..rows * cols {
            values[at] = values[at - rows].times(correlation) + values[at].times(own);
        }
        values
    }

    fn measure<T: Scalar>(
        &mut self,
        design: &Design<'_, T>,
        terms: &[(usize, f64)],
        noise: f64,
    ) -> Vec<T> {
        let mut x = vec![T::ZERO; design.cols()];
        terms.iter().for_each(|&(feature, value)| x[feature] = T::from_f64(value));
        let clean = design.apply(&x).unwrap();
        clean.into_iter().map(|value| value + self.normal::<T>().times(noise)).collect()
    }
}

#[track_caller]
fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (at, (&found, &expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).magnitude() <= tolerance, "{found} is not {expected}, at {at}");
    }
}

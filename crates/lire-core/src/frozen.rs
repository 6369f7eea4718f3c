//! The frozen streams: draws whose results a release has already given out for a seed.
//!
//! A seed must go on giving the same folds, planted problems, random starts and restarts. These
//! algorithms therefore never change, and depend on ChaCha alone. Every other draw uses `rand`.

use lire_linalg::{Mat, Scalar};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// One stream of a seed.
#[derive(Clone, Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// Streams of one seed are independent.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(stream);
        Self(generator)
    }

    /// Uniform on `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.0.next_u64()) * bound as u128) >> 64) as usize
    }

    /// Uniform on `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Standard normal, by Marsaglia's polar method.
    pub fn normal(&mut self) -> f64 {
        loop {
            let (a, b) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let radius = a * a + b * b;
            if radius < 1.0 && radius > 0.0 {
                return a * (-2.0 * radius.ln() / radius).sqrt();
            }
        }
    }

    /// Entries whose parts are uniform on `[-1, 1)`.
    pub fn noise<T: Scalar>(&mut self, rows: usize, cols: usize) -> Mat<T> {
        Mat::from_fn(rows, cols, |_, _| {
            T::from_parts(2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0)
        })
    }

    /// Puts `items` in uniformly random order.
    pub fn shuffle<I>(&mut self, items: &mut [I]) {
        (1..items.len()).rev().for_each(|last| items.swap(last, self.below(last + 1)));
    }

    /// A uniformly random choice of at most `count` of `items`, in random order.
    pub fn choose<I>(&mut self, mut items: Vec<I>, count: usize) -> Vec<I> {
        let len = items.len();
        (0..count.min(len)).for_each(|first| items.swap(first, first + self.below(len - first)));
        items.truncate(count);
        items
    }
}

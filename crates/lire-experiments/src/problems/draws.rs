//! The random numbers of one trial.

use std::collections::BTreeSet;

use lire_core::internal::Random;
use lire_core::{Result, bail};
use rand::distr::{Distribution, Uniform};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The random numbers of one trial. A seed gives the same ones in every release.
#[derive(Debug)]
pub struct Draws {
    /// Normals, uniforms, signs and the planted support.
    pub(super) frozen: Random,
    /// Integers and subsets, under a key of their own.
    integers: ChaCha8Rng,
    /// The first impossible request. A caller's family cannot return an error, so it waits here.
    refusal: Option<String>,
}

impl Draws {
    pub(super) fn new(seed: u64, stream: u64) -> Self {
        // `Random` pads its key with zeros.
        let mut key = [1; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut integers = ChaCha8Rng::from_seed(key);
        integers.set_stream(stream);
        Self { frozen: Random::new(seed, stream), integers, refusal: None }
    }

    /// Standard normal.
    pub fn normal(&mut self) -> f64 {
        self.frozen.normal()
    }

    /// Uniform on `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        self.frozen.uniform()
    }

    /// −1 or 1, evenly.
    pub fn sign(&mut self) -> f64 {
        if self.frozen.below(2) == 0 { -1.0 } else { 1.0 }
    }

    /// An integer, uniform on `0..bound`. If `bound` is zero, drawing the problem fails.
    pub fn below(&mut self, bound: usize) -> usize {
        // Unlike `random_range`, `Uniform` gives the same values whichever features rand has.
        let Ok(uniform) = Uniform::new(0, bound as u64) else {
            self.refusal.get_or_insert_with(|| "an integer below 0".into());
            return 0;
        };
        uniform.sample(&mut self.integers) as usize
    }

    /// `count` different integers of `0..bound`, ascending, with every such set equally likely. If
    /// `count` is more than `bound`, drawing the problem fails.
    pub fn subset(&mut self, bound: usize, count: usize) -> Vec<usize> {
        if count > bound {
            self.refusal.get_or_insert_with(|| format!("{count} different integers below {bound}"));
        }
        // Floyd's algorithm. rand's own sampler picks one of several by rules that it may retune.
        let mut chosen = BTreeSet::new();
        for last in bound.saturating_sub(count)..bound {
            if !chosen.insert(self.below(last + 1)) {
                chosen.insert(last);
            }
        }
        chosen.into_iter().collect()
    }

    /// A fair coin, from the generator's raw output.
    pub(super) fn coin(&mut self) -> bool {
        self.integers.next_u32() & 1 == 1
    }

    pub(super) fn check(&self) -> Result<()> {
        match &self.refusal {
            Some(request) => bail!(InvalidArgument, "it is impossible to draw {request}"),
            None => Ok(()),
        }
    }
}

/// Folds a word into a state, by the SplitMix64 finaliser.
pub fn mix(state: u64, word: usize) -> u64 {
    let mut value = (state ^ word as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

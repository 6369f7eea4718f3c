//! What a correction at one ridge does to errors and to noise, region by region.

use lire_core::{Result, Scalar};
use lire_linalg::{Mat, axpy, norm_squared};
use rand_chacha::ChaCha8Rng;

use super::regions::Regions;
use super::system::{System, inner, row_squares, scaled_rows, signs};

/// A small design's probes are noisy and cheap, so it gets enough for this many values, up to a limit.
const PROBED_VALUES: usize = 1 << 14;
const MOST_PROBES: usize = 16;
/// The vectors that conjugate gradients hold for each probe.
const PROBE_ARRAYS: usize = 6;
/// Conjugate gradients need a ridge of at least this share of the mean eigenvalue. It rises by the factor
/// until they converge. Any ridge gives true error levels, and this one only slows the iteration.
const LEAST_ITERATED_RIDGE: f64 = 1e-3;
const RIDGE_FACTOR: f64 = 10.0;
/// Probes are costly, so a ridge is kept until another would change the shares by this much.
const STALE: f64 = 0.1;
/// A smaller share would amplify rounding.
const LEAST_SHARE: f64 = 1e-6;

pub(super) struct Response {
    pub(super) ridge: f64,
    least_ridge: f64,
    /// `Σ λᵏ / (λ + ridge)²` over the eigenvalues of `A Aᴴ`, for k = 0, 1 and 2.
    pub(super) moments: [f64; 3],
    /// The share of a feature's own error that the correction finds.
    pub(super) shares: Vec<f64>,
    /// `leaks[from][to]`: the variance that unit errors in one region add to a correction in another.
    leaks: Vec<Vec<f64>>,
    /// The same for unit noise.
    noise_gains: Vec<f64>,
    is_probed: bool,
    random: ChaCha8Rng,
}

impl Response {
    /// The response for noiseless data.
    pub(super) fn new<T: Scalar>(
        system: &System<'_, T>,
        regions: &Regions,
        random: ChaCha8Rng,
    ) -> Result<Self> {
        let mean = system.prepared.usable_count() as f64 / system.prepared.max_rank() as f64;
        let least = if system.spectrum().is_some() { 0.0 } else { LEAST_ITERATED_RIDGE * mean };
        Self::measure(system, regions, (least, least), random)
    }

    /// Follows the ridge that the noise and the errors now call for.
    pub(super) fn retune<T: Scalar>(
        &mut self,
        system: &System<'_, T>,
        regions: &Regions,
        ridge: f64,
    ) -> Result<()> {
        let ridge = ridge.max(self.least_ridge);
        let change = (ridge - self.ridge).abs() * self.moments[1] / self.fitted_rows();
        if change > if self.is_probed { STALE } else { 0.0 } {
            *self = Self::measure(system, regions, (ridge, self.least_ridge), self.random.clone())?;
        }
        Ok(())
    }

    /// The degrees of freedom that a correction uses.
    pub(super) fn fitted_rows(&self) -> f64 {
        self.moments[2] + self.ridge * self.moments[1]
    }

    /// Each region's variance after an unbiased correction, given those before it and the noise's.
    pub(super) fn errors(&self, before: &[f64], noise: f64) -> Vec<f64> {
        let error = |(to, share): (usize, &f64)| {
            let leaked: f64 = self.leaks.iter().zip(before).map(|(from, by)| from[to] * by).sum();
            (leaked + noise * self.noise_gains[to]) / (share * share)
        };
        self.shares.iter().enumerate().map(error).collect()
    }

    fn measure<T: Scalar>(
        system: &System<'_, T>,
        regions: &Regions,
        (ridge, least_ridge): (f64, f64),
        random: ChaCha8Rng,
    ) -> Result<Self> {
        let spectrum = system.spectrum();
        let moments = [0, 1, 2].map(|power| {
            let term =
                |&(value, count): &(f64, f64)| count * value.powi(power) / (value + ridge).powi(2);
            spectrum.iter().flatten().map(term).sum()
        });
        let mut response = Self {
            ridge,
            least_ridge,
            moments,
            shares: Vec::new(),
            leaks: Vec::new(),
            noise_gains: Vec::new(),
            is_probed: spectrum.is_none() || regions.count() > 1,
            random,
        };
        if response.is_probed {
            let (prepared, memory) = (system.prepared, system.prepared.memory());
            let length = prepared.cols() + if system.is_decomposed() { 0 } else { prepared.rows() };
            let most = (PROBED_VALUES / prepared.cols()).clamp(1, MOST_PROBES);
            let count = (2..=most).rfind(|count| memory.has_room(length, count * PROBE_ARRAYS));
            // One probe is among the vectors that every task has.
            let count = count.unwrap_or(1);
            let _probes = memory.reserve("message passing", length, (count - 1) * PROBE_ARRAYS)?;
            response.probe_with_noise(system, regions, count)?;
            for region in 0..regions.count() {
                response.probe_with_errors(system, regions, region, count)?;
            }
        } else {
            let features: f64 = regions.sizes().sum();
            let share = (response.fitted_rows() / features).max(LEAST_SHARE);
            response.leaks = vec![vec![(moments[2] / features - share * share).max(0.0)]];
            (response.shares, response.noise_gains) = (vec![share], vec![moments[1] / features]);
        }
        Ok(response)
    }

    fn probe_with_noise<T: Scalar>(
        &mut self,
        system: &System<'_, T>,
        regions: &Regions,
        count: usize,
    ) -> Result<()> {
        let mut probe = system.noise_probe(count, &mut self.random);
        let mut solved = system.solve(&probe, self.ridge)?;
        while !solved.is_accurate {
            self.ridge *= RIDGE_FACTOR;
            self.least_ridge = self.ridge;
            solved = system.solve(&probe, self.ridge)?;
        }
        self.noise_gains = regions.means(row_squares(&solved.correction));
        if system.spectrum().is_none() {
            // What is left is `A Aᴴ dual`.
            axpy(probe.values_mut(), T::from_f64(-self.ridge), solved.dual.values());
            self.moments = [&solved.dual, &solved.correction, &probe]
                .map(|block| norm_squared(block.values()) / count as f64);
        }
        Ok(())
    }

    fn probe_with_errors<T: Scalar>(
        &mut self,
        system: &System<'_, T>,
        regions: &Regions,
        region: usize,
        count: usize,
    ) -> Result<()> {
        let all: Mat<T> = signs(system.prepared.cols(), count, &mut self.random);
        let errors = scaled_rows(all, |feature| f64::from(regions.of(feature) == Some(region)));
        let mut found = system.solve(&system.forward(&errors)?, self.ridge)?.correction;
        let share = inner(&errors, &found) / norm_squared(errors.values());
        axpy(found.values_mut(), T::from_f64(-share), errors.values());
        self.shares.push(share.max(LEAST_SHARE));
        self.leaks.push(regions.means(row_squares(&found)));
        Ok(())
    }
}

//! The posterior of a compressible signal: vector approximate message passing (Rangan, Schniter and
//! Fletcher, 2019) under a learnt mixture of scales.
//!
//! The [`iteration`] takes turns between the [`system`] of equations and the [`ladder`] of scales, which
//! each coefficient's [`surroundings`] stretch. Each of the [`regions`] has its own error level, which
//! follows from the system's [`response`].

mod chance;
mod grid;
mod iteration;
mod ladder;
mod noise;
mod regions;
mod response;
mod summary;
mod surroundings;
mod system;

use lire_core::internal::Prepared;
use lire_core::{Context, Result, Scalar, Status};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use self::grid::{Blur, Grid};
use self::iteration::Iteration;
use self::ladder::Ladder;
use self::noise::Noise;
use self::regions::Regions;
use self::response::Response;
use self::system::{System, row_squares};
use crate::posterior::Posterior;

/// The prior is learnt for the first number of iterations and, beyond that, for the second, which each
/// step of effort doubles. Most signals settle in about 40.
const LESSONS: (usize, usize) = (20, 3);
const COMPARISON_LESSONS: usize = 60;
/// The probes that find how well an operator covers each feature, to about 12%. On a grid a feature's
/// neighbours help.
const COVERAGE_PROBES: usize = 128;
const GRID_COVERAGE_PROBES: usize = 32;
/// A signal counts as sparse if it needs at most one feature for this many rows, which is about what the
/// sampler's prior expects.
const ROWS_PER_FEATURE: f64 = 6.0;

/// The second engine behind `lire-auto`'s `Infer`. **Internal.**
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct MessagePassing<'s> {
    /// The grid that the coefficients lie on, in C order.
    pub shape: Option<&'s [usize]>,
    /// The noise's standard deviation in the caller's units, if it is known.
    pub noise: Option<f64>,
    pub effort: u32,
    pub seed: u64,
}

impl MessagePassing<'_> {
    /// The posterior of a problem whose columns have one common scale, and which has a usable column and
    /// a target that is not zero.
    pub fn posterior<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Posterior<T>> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let system = &System::new(prepared, context)?;
        let regions = &Regions::by_coverage(&self.coverage(system, &mut random)?);
        let seen = (0..prepared.cols()).map(|feature| f32::from(regions.of(feature).is_some()));
        let grid = self.shape.map(|shape| Grid::new(shape, &seen.collect::<Vec<_>>()));
        let iteration = Iteration {
            system,
            regions,
            grid: grid.as_ref(),
            response: Response::new(system, regions, random)?,
            noise: self.known_noise(system).unwrap_or(Noise::IfClear),
        };
        let ladder = |typical| Ladder::of_all_scales(typical, prepared.width());
        summary::posterior(
            prepared,
            &iteration.run(&ladder, LESSONS.0 + (LESSONS.1 << self.effort))?,
            context,
        )
    }

    /// The log of the odds that the signal has coefficients of all sizes, against a few of one size and
    /// noise. `None` if the design is too large to decompose, or if the first of those does not converge.
    pub fn evidence_against_sparsity<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<f64>> {
        let Some(system) = &System::decomposed(prepared, context)? else { return Ok(None) };
        let regions = &Regions::single((0..prepared.cols()).map(|one| prepared.is_usable(one)));
        let run = |ladder: &dyn Fn(f64) -> Ladder, unknown| {
            let response = Response::new(system, regions, ChaCha8Rng::seed_from_u64(self.seed))?;
            let noise = self.known_noise(system).unwrap_or(unknown);
            Iteration { system, regions, grid: None, response, noise }
                .run(ladder, COMPARISON_LESSONS)
        };
        let width = prepared.width();
        let dense = run(&|typical| Ladder::of_all_scales(typical, width), Noise::IfClear)?;
        if dense.status != Status::Converged {
            return Ok(None);
        }
        let most = prepared.max_rank() as f64 / ROWS_PER_FEATURE / prepared.usable_count() as f64;
        let sparse = run(&|typical| Ladder::sparse(typical, width, most), Noise::Unexplained)?;
        let both = dense.belief.ln_evidence.zip(sparse.belief.ln_evidence);
        Ok(both
            .map(|(dense, sparse)| dense - sparse)
            .filter(|_| sparse.status != Status::TimeLimit))
    }

    fn known_noise<T: Scalar>(&self, system: &System<'_, T>) -> Option<Noise> {
        let given = self.noise.map(|noise| (noise / system.prepared.target_scale()).powi(2));
        given.or(system.spare_noise()).map(Noise::Known)
    }

    /// How much of each feature the rows see, up to a common factor.
    fn coverage<T: Scalar>(
        &self,
        system: &System<'_, T>,
        random: &mut ChaCha8Rng,
    ) -> Result<Vec<f64>> {
        if let Some(known) = system.known_coverage() {
            return Ok(known);
        }
        let mut sums = vec![0.0; system.prepared.cols()];
        for _ in 0..if self.shape.is_some() { GRID_COVERAGE_PROBES } else { COVERAGE_PROBES } {
            let squares = row_squares(&system.back(&system.noise_probe(1, random))?);
            sums.iter_mut().zip(squares).for_each(|(sum, square)| *sum += square);
            if system.context.out_of_time()? {
                break;
            }
        }
        let Some(shape) = self.shape else { return Ok(sums) };
        let seen: Vec<f32> = sums.iter().map(|&sum| f32::from(sum > 0.0)).collect();
        let sums: Vec<f32> = sums.iter().map(|&sum| sum as f32).collect();
        let means = Blur::near(shape, &seen).means(&sums);
        Ok(means.iter().zip(seen).map(|(mean, seen)| f64::from(mean * seen)).collect())
    }
}

//! VAMP's iteration on whitened rows. It runs in single precision: it only has to rank features,
//! and the caller refits.

use lire_core::Scalar;
use lire_core::internal::{Prepared, Random, Whitened};
use lire_linalg::{
    Columns, Mat, Part, axpy, combine, dots, matmul, matmul_add, norm_squared, scale,
};

use crate::prior::{Posterior, Prior};

/// The share of each new message that replaces the old.
const DAMPING: f64 = 0.75;
/// A variance this small, in units of the non-zero coefficients', is single precision's rounding.
const RESOLVED: f64 = 1e-10;

/// The whitened equations, scaled so that non-zero coefficients have variance near 1.
pub(crate) struct System<S> {
    basis: Mat<S>,
    target: Mat<S>,
    squared_gains: Vec<f64>,
    /// The squared length and the number of the equations that hold only noise.
    pure_noise: (f64, f64),
    pub(crate) density: f64,
}

impl<S: Scalar> System<S> {
    pub(crate) fn new<T: Scalar>(
        prepared: &Prepared<'_, T>,
        whitened: &Whitened<T>,
        density: f64,
    ) -> Self {
        let (rank, width) = (
            whitened.singular_values.len(),
            whitened.target.cols() * if S::IS_COMPLEX { 2 } else { 1 },
        );
        let squared_gains: Vec<f64> =
            whitened.singular_values.iter().map(|value| value * value).collect();
        let energy = norm_squared(prepared.target().values())
            / (width as f64 * squared_gains.iter().sum::<f64>());
        let factor = (density / energy).sqrt();
        let convert = |matrix: &Mat<T>, by: f64| {
            Mat::from_fn(matrix.rows(), matrix.cols(), |row, col| {
                matrix[(row, col)].times(by).cast()
            })
        };
        let rows = prepared.free_rows().min(prepared.rows()).saturating_sub(rank);
        Self {
            basis: convert(&whitened.basis, 1.0),
            target: convert(&whitened.target, factor),
            squared_gains,
            pure_noise: (whitened.unreachable * factor * factor / width as f64, rows as f64),
            density,
        }
    }

    pub(crate) fn width(&self) -> usize {
        self.target.cols() * if S::IS_COMPLEX { 2 } else { 1 }
    }

    /// The likeliest noise variance, given the misfit of each equation, which has variance
    /// `signal + noise / gain²`. Zero unless the evidence for noise is clear.
    fn noise_variance(&self, misfit: &Mat<S>) -> f64 {
        let width = self.width() as f64;
        let rows = self.squared_gains.iter().enumerate();
        let powers: Vec<f64> = rows
            .map(|(row, gain)| {
                gain * (0..misfit.cols()).map(|signal| misfit[(row, signal)].abs2()).sum::<f64>()
                    / width
            })
            .collect();
        let (extra, spare) = self.pure_noise;
        if spare >= 3.0 {
            return extra / spare;
        }
        let count = powers.len() as f64;
        let fit = |ratio: f64| {
            let terms = powers.iter().zip(&self.squared_gains);
            let signal = terms.map(|(power, gain)| power / (gain + ratio)).sum::<f64>() / count;
            let spread: f64 = self.squared_gains.iter().map(|gain| (gain + ratio).ln()).sum();
            (width * (count * signal.ln() + spread), ratio * signal)
        };
        let (largest, smallest) = (self.squared_gains[0], self.squared_gains[powers.len() - 1]);
        let ratios = std::iter::successors(Some(largest), |ratio| Some(ratio / 4.0))
            .take_while(|ratio| *ratio > smallest / 4.0);
        let noiseless = (fit(0.0).0 - 10.0, 0.0);
        ratios.map(fit).fold(noiseless, |best, next| if next.0 < best.0 { next } else { best }).1
    }
}

/// The state of the iteration.
#[derive(Clone)]
pub(crate) struct Messages<S> {
    prior: Prior,
    /// The denoiser's message to the linear step, and its variance.
    estimate: Mat<S>,
    pub(crate) variance: f64,
    noise: f64,
    bias: Vec<f32>,
    pub(crate) posterior: Posterior<S>,
    pub(crate) iterations: usize,
}

impl<S: Scalar> Messages<S> {
    pub(crate) fn new(system: &System<S>, prior: Prior) -> Self {
        let (features, signals) = (system.basis.rows(), system.target.cols());
        let (zeros, estimate) = (vec![0.0; features], Mat::zeros(features, signals));
        let posterior =
            Posterior { active: zeros.clone(), evidence: zeros.clone(), mean: estimate.clone() };
        Self {
            prior,
            estimate,
            variance: system.density,
            noise: 0.0,
            bias: zeros,
            posterior,
            iterations: 0,
        }
    }

    pub(crate) fn is_resolved(&self) -> bool {
        self.variance <= RESOLVED
    }

    /// One iteration, with or without learning. Returns how far the message moved, as a share of
    /// its variance: NaN if it broke down.
    pub(crate) fn step(&mut self, system: &System<S>, learn: bool) -> f64 {
        let (basis, features, single) =
            (&system.basis, system.basis.rows(), system.target.cols() == 1);
        let mut misfit = Mat::zeros(basis.cols(), system.target.cols());
        if single {
            dots(
                basis.columns(),
                Columns::one(self.estimate.values()),
                Part::All,
                misfit.values_mut(),
            );
        } else {
            matmul(misfit.values_mut(), basis.view().adjoint(), self.estimate.view());
        }
        axpy(misfit.values_mut(), -S::ONE, system.target.values());
        if learn && self.iterations.is_multiple_of(8) {
            self.noise = system.noise_variance(&misfit);
        }
        self.iterations += 1;
        let before = self.variance;
        // The misfit measures the message's real error, which the recursion only predicts. Joint
        // signals stray far from the prediction, and give many more samples of it.
        if self.noise == 0.0 {
            let observed = norm_squared(misfit.values()) / (basis.cols() * system.width()) as f64;
            self.variance += (observed - self.variance) * if single { 0.3 } else { 1.0 };
        }

        // The linear step trusts each equation by how little noise it carries.
        let mut trusted = basis.cols() as f64;
        if self.noise > 0.0 {
            for (row, gain) in system.squared_gains.iter().enumerate() {
                let doubt = self.noise / (gain * self.variance + self.noise);
                (0..misfit.cols()).for_each(|signal| {
                    misfit[(row, signal)] = misfit[(row, signal)].times(1.0 - doubt)
                });
                trusted -= doubt;
            }
        }
        let share = (trusted / features as f64).clamp(1e-6, 1.0);
        let (mut noisy, step) = (self.estimate.clone(), S::from_f64(-1.0 / share));
        if single {
            combine(noisy.values_mut(), step, basis.columns(), misfit.values());
        } else {
            matmul_add(noisy.values_mut(), step, basis.view(), misfit.view());
        }
        let variance = (self.variance * (1.0 - share) / share).max(0.1 * RESOLVED);

        let kept = self
            .prior
            .denoise(&noisy, variance, &self.bias, learn, &mut self.posterior)
            .clamp(1e-6, 0.95);
        let mut change = self.posterior.mean.clone();
        axpy(change.values_mut(), S::from_f64(-kept), noisy.values());
        scale(change.values_mut(), 1.0 / (1.0 - kept));
        axpy(change.values_mut(), -S::ONE, self.estimate.values());
        axpy(self.estimate.values_mut(), S::from_f64(DAMPING), change.values());
        self.variance += DAMPING * (variance * kept / (1.0 - kept) - self.variance);
        let moved = norm_squared(change.values()) / (features * system.width()) as f64;
        moved / self.variance + (self.variance / before - 1.0).powi(2)
    }

    /// Draws a support from the posterior, and leans the prior towards it. The leanings fade, so
    /// the iteration wanders through plausible guesses, any of which may tip it into the answer.
    pub(crate) fn nudge(&mut self, random: &mut Random) {
        const STRENGTH: f32 = 0.8;
        const MEMORY: f32 = 0.9;
        // A slight lean towards what it already believes keeps the iteration in the likeliest region.
        const REINFORCEMENT: f32 = 0.06;
        let usual = self.posterior.active.iter().sum::<f32>() / self.bias.len() as f32;
        for (bias, &active) in self.bias.iter_mut().zip(&self.posterior.active) {
            let drawn = f32::from((random.uniform() as f32) < active);
            *bias = MEMORY * *bias + STRENGTH * (drawn - active) + REINFORCEMENT * (active - usual);
        }
    }

    /// The same state with the prior's leanings gone.
    pub(crate) fn unbiased(&self) -> Self {
        Self { bias: vec![0.0; self.bias.len()], ..self.clone() }
    }
}

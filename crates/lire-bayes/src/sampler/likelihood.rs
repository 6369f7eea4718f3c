//! The chance of the data given a support, with the coefficients and the noise integrated out.

use std::ops::Range;

use lire_core::Scalar;
use lire_linalg::vectorized;
use lire_subset::Remainder;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::Gamma;

use crate::elementary::ln;

#[derive(Clone, Copy)]
pub(super) struct Likelihood {
    /// Half the real numbers in one measurement: ½, or 1 if it is complex.
    half_parts: f64,
    /// Half the real numbers in one feature's coefficients.
    pub(super) half_width: f64,
    /// Half the real numbers that are observed.
    half_count: f64,
    /// The noise's variance, if it is known. Otherwise its logarithm has a flat prior.
    variance: Option<f64>,
}

impl Likelihood {
    pub(super) fn new<W: Scalar>(rows: usize, signals: usize, variance: Option<f64>) -> Self {
        let half_parts = if W::IS_COMPLEX { 1.0 } else { 0.5 };
        let half_width = half_parts * signals as f64;
        Self { half_parts, half_width, half_count: half_width * rows as f64, variance }
    }

    /// Its logarithm, up to a constant, from the ridge fit's objective and the log determinant of the
    /// data's covariance over the noise's.
    pub(super) fn log(&self, objective: f64, log_determinant: f64) -> f64 {
        let misfit = match self.variance {
            Some(variance) => self.half_parts * objective / variance,
            None => self.half_count * objective.ln(),
        };
        -misfit - self.half_width * log_determinant
    }

    /// The mean of the noise's variance, given the objective.
    pub(super) fn noise_variance(&self, objective: f64) -> f64 {
        // With two observations or fewer the mean is infinite, and a finite spread serves better.
        let count = (self.half_count - 1.0).max(self.half_count / 3.0);
        self.variance.unwrap_or(self.half_parts * objective / count)
    }

    /// The means of 1/σ and of 1/σ², given the objective.
    pub(super) fn inverse_noise_moments(&self, objective: f64) -> [f64; 2] {
        // Γ(k + ½)/Γ(k) is within 3% of √(k − ¼) from k = 1.
        let moments = [self.half_count - 0.25, self.half_count];
        let [first, second] = match self.variance {
            Some(variance) => [variance.recip(); 2],
            None => moments.map(|count| count / (self.half_parts * objective)),
        };
        [first.sqrt(), second]
    }

    /// A draw of the noise's variance, given the objective.
    pub(super) fn draw_variance(&self, objective: f64, random: &mut ChaCha8Rng) -> f64 {
        self.variance.unwrap_or_else(|| {
            let gamma = Gamma::new(self.half_count, 1.0).expect("something is observed");
            self.half_parts * objective / random.sample(gamma)
        })
    }

    /// The log Bayes factor for adding a group that would lower `objective` by `fall`, and raise the
    /// log determinant by `growth`.
    pub(super) fn log_group_factor(&self, fall: f64, objective: f64, growth: f64) -> f64 {
        // Only rounding could leave less.
        let least = objective * (-growth).exp().max(f64::EPSILON);
        self.log((objective - fall).max(least), growth) - self.log(objective, 0.0)
    }

    /// The log Bayes factor for adding a feature that would lower `objective` by `fall`, and whose
    /// pivot is the ridge over `shrinkage`.
    #[inline(always)]
    pub(super) fn log_factor(&self, fall: f64, objective: f64, shrinkage: f64) -> f64 {
        let gain = match self.variance {
            Some(variance) => fall * (self.half_parts / variance),
            None => {
                // Only rounding could leave less of the objective than `shrinkage`.
                let left = 1.0 - fall * (1.0 / objective);
                -self.half_count * ln(if left > shrinkage { left } else { shrinkage })
            }
        };
        gain + self.half_width * ln(shrinkage)
    }

    /// [`log_factor`](Self::log_factor) for each of `features`. A member's is −∞.
    pub(super) fn log_factors<W: Scalar>(
        self,
        remainder: &Remainder<W>,
        ridge: f64,
        features: Range<usize>,
        out: &mut [f64],
    ) {
        remainder.squared_correlations(features.clone(), out);
        let (pivots, objective) = (&remainder.pivots()[features], remainder.objective());
        vectorized(
            #[inline(always)]
            move || {
                for (out, pivot) in out.iter_mut().zip(pivots) {
                    let inverse = 1.0 / pivot;
                    let factor = self.log_factor(*out * inverse, objective, ridge * inverse);
                    *out = if inverse > 0.0 { factor } else { f64::NEG_INFINITY };
                }
            },
        );
    }
}

//! A spike at zero with Gaussian slabs: its posterior under Gaussian noise, and its update by EM.

use lire_core::Scalar;
use lire_linalg::{Mat, dot, vectorized};

use crate::elementary::exp;

/// Slabs narrower than this share of the signal's variance would make the messages overconfident.
const NARROWEST: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Slab {
    weight: f64,
    /// Non-zero only for one real signal.
    mean: f64,
    /// Of each real number in a feature's coefficients.
    variance: f64,
}

/// The prior of a signal scaled so that its non-zero parts have variance near 1.
#[derive(Clone)]
pub(crate) struct Prior {
    slabs: Vec<Slab>,
    /// Real numbers in a feature's coefficients.
    width: f64,
    /// The share of features in use, unless it is to be learnt.
    density: Option<f64>,
    densest: f64,
    learns_means: bool,
    /// The posterior of each slab, and scratch for the sums that EM needs.
    shares: Vec<Vec<f32>>,
    scratch: Vec<f32>,
}

/// What the prior makes of noisy coefficients.
#[derive(Clone)]
pub(crate) struct Posterior<S> {
    /// The probability that each feature is in use.
    pub(crate) active: Vec<f32>,
    /// The logarithm of its odds, which still ranks features whose probability rounds to 0 or 1.
    pub(crate) evidence: Vec<f32>,
    pub(crate) mean: Mat<S>,
}

impl Prior {
    /// One slab is centred on zero. Several spread over values, where there is one real number to a
    /// feature, and over variances otherwise.
    pub(crate) fn new(
        count: usize,
        width: usize,
        nonnegative: bool,
        start: f64,
        density: Option<f64>,
        densest: f64,
    ) -> Self {
        let learns_means = width == 1 && (count > 1 || nonnegative);
        let slab = |index: usize| {
            let (place, weight) = ((index as f64 + 0.5) / count as f64, start / count as f64);
            match (learns_means, nonnegative) {
                (true, true) => Slab { weight, mean: 1.6 * place, variance: 0.36 / count as f64 },
                (true, false) => {
                    {
                        // Evenly spaced and narrow: EM widens a slab much sooner than it narrows one.
                        let spread = (0.9 * 12.0 / (1.0 - (count as f64).powi(-2))).sqrt();
                        Slab { weight, mean: spread * (place - 0.5), variance: 0.1 }
                    }
                }
                _ => Slab { weight, mean: 0.0, variance: 16f64.powf(place - 0.5) },
            }
        };
        let (slabs, shares) = ((0..count).map(slab).collect(), vec![Vec::new(); count]);
        Self {
            slabs,
            width: width as f64,
            density,
            densest,
            learns_means,
            shares,
            scratch: Vec::new(),
        }
    }

    /// Fills `out` from `noisy`, whose real parts each have noise of this variance. `bias` is added
    /// to each feature's log odds. Returns the mean posterior variance as a share of the noise's.
    pub(crate) fn denoise<S: Scalar>(
        &mut self,
        noisy: &Mat<S>,
        variance: f64,
        bias: &[f32],
        learn: bool,
        out: &mut Posterior<S>,
    ) -> f64 {
        let features = noisy.rows();
        let (mut squares, mut values) = (vec![0.0_f32; features], vec![0.0_f32; features]);
        // A posterior mean is `gain · noisy + offset`.
        let (mut gain, mut offset) = (vec![0.0_f32; features], vec![0.0_f32; features]);
        let mut spread = 0.0;
        let mut learnt = self.slabs.clone();
        vectorized(
            #[inline(always)]
            || {
                for signal in 0..noisy.cols() {
                    for ((square, value), noisy) in
                        squares.iter_mut().zip(&mut values).zip(noisy.col(signal))
                    {
                        *value = noisy.re() as f32;
                        *square += *value * *value
                            + if S::IS_COMPLEX { (noisy.im() as f32).powi(2) } else { 0.0 };
                    }
                }
                self.weigh_slabs(&squares, &values, variance, bias, out);
                self.scratch.clear();
                self.scratch.resize(features, 0.0);
                for (slab, shares) in self.slabs.iter().zip(&self.shares) {
                    let shrink = (slab.variance / (slab.variance + variance)) as f32;
                    let pull = (1.0 - shrink) * slab.mean as f32;
                    for ((gain, offset), share) in gain.iter_mut().zip(&mut offset).zip(shares) {
                        *gain += share * shrink;
                        *offset += share * pull;
                    }
                }
                // The variance between the slabs' and the spike's means, each as its distance from
                // the overall mean: a difference of second moments would cancel.
                let (gain, offset, squares, values) = (
                    &gain[..features],
                    &offset[..features],
                    &squares[..features],
                    &values[..features],
                );
                let spike: Vec<f32> = out.active.iter().map(|active| 1.0 - active).collect();
                let slabs = self
                    .slabs
                    .iter()
                    .map(|slab| (slab.variance / (slab.variance + variance), slab.mean));
                for ((shrink, mean), shares) in
                    slabs.chain([(0.0, 0.0)]).zip(self.shares.iter().chain([&spike]))
                {
                    let (shrink, pull) = (shrink as f32, ((1.0 - shrink) * mean) as f32);
                    for (j, distance) in self.scratch[..features].iter_mut().enumerate() {
                        let (slope, shift) = (shrink - gain[j], pull - offset[j]);
                        *distance =
                            slope * slope * squares[j] + shift * (2.0 * slope * values[j] + shift);
                    }
                    spread += f64::from(dot(shares, &self.scratch));
                }
                for signal in 0..noisy.cols() {
                    let entries = out.mean.col_mut(signal).iter_mut().zip(noisy.col(signal));
                    for ((mean, &noisy), (&gain, &offset)) in entries.zip(gain.iter().zip(offset)) {
                        *mean = noisy * S::from_f64(gain.into()) + S::from_f64(offset.into());
                    }
                }
            },
        );
        let ones = vec![1.0_f32; features];
        if learn {
            for (slab, shares) in learnt.iter_mut().zip(&self.shares) {
                let sums = [&ones, &values, &squares].map(|of| f64::from(dot(shares, of)));
                *slab = self.updated(*slab, sums, variance, features as f64);
            }
            self.adopt(learnt, features as f64);
        }
        (f64::from(dot(&gain, &ones)) + spread / (self.width * variance)) / features as f64
    }

    /// Fills the slabs' posterior shares, and each feature's probability and evidence.
    #[inline(always)]
    fn weigh_slabs<S>(
        &mut self,
        squares: &[f32],
        values: &[f32],
        variance: f64,
        bias: &[f32],
        out: &mut Posterior<S>,
    ) {
        let spike = 1.0 - self.slabs.iter().map(|slab| slab.weight).sum::<f64>();
        let features = squares.len();
        let (values, bias) = (&values[..features], &bias[..features]);
        let (evidence, active) = (&mut out.evidence[..features], &mut out.active[..features]);
        evidence.fill(f32::MIN);
        for (slab, odds) in self.slabs.iter().zip(&mut self.shares) {
            let total = slab.variance + variance;
            let base = (slab.weight / spike).ln() + 0.5 * self.width * (variance / total).ln()
                - 0.5 * slab.mean * slab.mean / total;
            let (base, linear, quadratic) = (
                base as f32,
                (slab.mean / total) as f32,
                (0.5 * slab.variance / (variance * total)) as f32,
            );
            odds.resize(features, 0.0);
            for (j, odds) in odds[..features].iter_mut().enumerate() {
                *odds = base + bias[j] + linear * values[j] + quadratic * squares[j];
                evidence[j] = if *odds > evidence[j] { *odds } else { evidence[j] };
            }
        }
        active.fill(0.0);
        for odds in &mut self.shares {
            for (j, odds) in odds[..features].iter_mut().enumerate() {
                *odds = exp(*odds - if evidence[j] > 0.0 { evidence[j] } else { 0.0 });
                active[j] += *odds;
            }
        }
        self.scratch.resize(features, 0.0);
        for (j, scale) in self.scratch[..features].iter_mut().enumerate() {
            *scale = 1.0 / (active[j] + exp(if evidence[j] > 0.0 { -evidence[j] } else { 0.0 }));
            active[j] *= *scale;
        }
        for shares in &mut self.shares {
            shares.iter_mut().zip(&self.scratch).for_each(|(share, scale)| *share *= scale);
        }
    }

    /// One EM step from a slab's weighted count, sum and sum of squares of the noisy values.
    fn updated(
        &self,
        slab: Slab,
        [count, sum, squares]: [f64; 3],
        noise: f64,
        features: f64,
    ) -> Slab {
        if count < 1e-3 {
            return slab;
        }
        let shrink = slab.variance / (slab.variance + noise);
        let average = if self.learns_means { sum / count } else { 0.0 };
        let scatter = (squares / count / self.width - average * average).max(0.0);
        Slab {
            weight: count / features,
            mean: slab.mean + shrink * (average - slab.mean),
            variance: (shrink * shrink * scatter + shrink * noise).max(NARROWEST),
        }
    }

    fn adopt(&mut self, mut slabs: Vec<Slab>, features: f64) {
        let total: f64 = slabs.iter().map(|slab| slab.weight).sum();
        // A given sparsity is an upper bound.
        let density = total.min(self.density.unwrap_or(self.densest)).max(0.1 / features);
        slabs.iter_mut().for_each(|slab| slab.weight *= density / total);
        self.slabs = slabs;
    }
}

//! The prior: a mixture of centred Gaussians on a ladder of variances, whose weights are learnt by EM.

use std::ops::Range;

use lire_linalg::{dot, vectorized};

use super::chance::exceeds;
use crate::elementary::{exp, ln, ln_single};

/// Above a spike at zero, the rungs have these powers of √10 times the typical variance.
const RUNGS: Range<i32> = -12..7;
/// A rung keeps this weight, so that it can come back.
const LEAST_WEIGHT: f64 = 1e-8;
/// A rung less likely than this adds nothing that shows to a probability.
const NEGLIGIBLE: f32 = 1e-4;
/// The features that are weighed at once, which fit in the first cache.
const BLOCK: usize = 64;

/// Ratios of variances are capped here, which single precision can hold and no data can tell from more.
const VAST: f32 = 1e30;

type Block = [f32; BLOCK];

#[derive(Clone)]
pub(super) struct Ladder {
    variances: Vec<f64>,
    weights: Vec<f64>,
    least_spike: f64,
    /// Whether the widest rung is never narrowed, so that it can take a large coefficient among small ones.
    takes_outliers: bool,
    /// The real numbers in one feature's coefficients.
    width: f64,
}

/// Each feature's coefficients, seen through Gaussian errors.
#[derive(Clone)]
pub(super) struct Observed {
    /// Their mean square.
    pub(super) squares: Vec<f64>,
    /// The variance of their errors.
    pub(super) errors: Vec<f64>,
    /// What the feature's prior variance is multiplied by.
    pub(super) factors: Vec<f64>,
}

/// The posterior of each feature.
#[derive(Default)]
pub(super) struct Denoised {
    /// The mean is this multiple of what was observed.
    pub(super) gains: Vec<f64>,
    pub(super) variances: Vec<f64>,
    /// The slope of the log evidence in the logarithm of the feature's factor.
    pub(super) scores: Vec<f64>,
    /// The features that are expected on each rung.
    pub(super) counts: Vec<f64>,
    /// The log density of all that was observed, each in units of its error, up to a constant.
    pub(super) ln_evidence: f64,
}

/// One rung's posterior for a block of features: its chance, and the shares of an observation that it
/// keeps and drops. Each share is held, since one less the other would lose the digits of the smaller.
#[derive(Clone)]
struct Rung {
    chances: Block,
    kept: Block,
    dropped: Block,
}

impl Ladder {
    /// Every scale, all equally likely.
    pub(super) fn of_all_scales(typical: f64, width: usize) -> Self {
        let rungs = RUNGS.map(|power| typical * 10_f64.sqrt().powi(power));
        let variances: Vec<f64> = [0.0].into_iter().chain(rungs).collect();
        let weights = vec![1.0 / variances.len() as f64; variances.len()];
        Self { variances, weights, least_spike: 0.0, takes_outliers: true, width: width as f64 }
    }

    /// A spike, and one slab that holds at most this share of the features.
    pub(super) fn sparse(typical: f64, width: usize, most_in_use: f64) -> Self {
        Self {
            variances: vec![0.0, typical / most_in_use],
            weights: vec![1.0 - most_in_use / 2.0, most_in_use / 2.0],
            least_spike: 1.0 - most_in_use,
            takes_outliers: false,
            width: width as f64,
        }
    }

    pub(super) fn denoise(&self, observed: &Observed) -> Denoised {
        let mut out = Denoised { counts: vec![0.0; self.weights.len()], ..Denoised::default() };
        let mut rungs = self.scratch();
        for features in blocks(observed) {
            let count = features.len();
            let [mut kept, mut dropped, mut spreads, mut scores] = [[0.0; BLOCK]; 4];
            let (ratios, ln_evidence) = self.weigh(observed, features.clone(), &mut rungs);
            vectorized(
                #[inline(always)]
                || {
                    for rung in &rungs {
                        for at in 0..BLOCK {
                            let share = rung.chances[at] * rung.kept[at];
                            kept[at] += share;
                            dropped[at] += rung.chances[at] * rung.dropped[at];
                            scores[at] += share * (ratios[at] * rung.dropped[at] - 1.0);
                        }
                    }
                    for rung in &rungs {
                        for at in 0..BLOCK {
                            spreads[at] +=
                                rung.chances[at] * (rung.dropped[at] - dropped[at]).powi(2);
                        }
                    }
                },
            );
            for (sum, rung) in out.counts.iter_mut().zip(&rungs) {
                *sum += f64::from(dot(&rung.chances[..count], &[1.0; BLOCK][..count]));
            }
            out.ln_evidence += ln_evidence;
            let shares = kept.map(f64::from).into_iter().zip(dropped.map(f64::from));
            out.gains.extend(shares.take(count).map(|(kept, dropped)| kept / (kept + dropped)));
            out.scores.extend(scores[..count].iter().map(|&one| 0.5 * self.width * f64::from(one)));
            let relative = (0..count).map(|at| f64::from(kept[at] + spreads[at] * ratios[at]));
            out.variances
                .extend(relative.zip(&observed.errors[features]).map(|(one, by)| one * by));
        }
        out
    }

    /// The chance that each feature's root mean square is above so many times its error level.
    pub(super) fn chances(&self, observed: &Observed, levels: f64) -> Vec<f64> {
        let (mut all, mut rungs) = (Vec::new(), self.scratch());
        for features in blocks(observed) {
            let (ratios, _) = self.weigh(observed, features.clone(), &mut rungs);
            all.extend((0..features.len()).map(|at| {
                let likely = rungs[1..].iter().filter(|rung| rung.chances[at] > NEGLIGIBLE);
                let part = |rung: &Rung| {
                    let (width, shrink) = (self.width, f64::from(rung.kept[at]));
                    let (centre, bar) = (shrink * f64::from(ratios[at]), levels * levels / shrink);
                    f64::from(rung.chances[at]) * exceeds(width, width * centre, width * bar)
                };
                likely.map(part).fold(0.0, |sum, part| sum + part).min(1.0)
            }));
        }
        all
    }

    fn scratch(&self) -> Vec<Rung> {
        vec![
            Rung { chances: [0.0; BLOCK], kept: [0.0; BLOCK], dropped: [0.0; BLOCK] };
            self.weights.len()
        ]
    }

    /// Fills `rungs`. Returns the features' squares over their errors, and their log evidence.
    fn weigh(
        &self,
        observed: &Observed,
        features: Range<usize>,
        rungs: &mut [Rung],
    ) -> (Block, f64) {
        let [mut ratios, mut factors, mut widest] = [[0.0; BLOCK]; 3];
        let least = f64::from(self.takes_outliers);
        for (at, feature) in features.clone().enumerate() {
            let (factor, precision) = (observed.factors[feature], 1.0 / observed.errors[feature]);
            [ratios[at], factors[at], widest[at]] =
                [observed.squares[feature], factor, factor.max(least)]
                    .map(|value| ((value * precision) as f32).min(VAST));
        }
        let (mut highest, mut totals) = ([f32::MIN; BLOCK], [0.0; BLOCK]);
        let half = 0.5 * self.width as f32;
        vectorized(
            #[inline(always)]
            || {
                for (index, rung) in rungs.iter_mut().enumerate() {
                    let (variance, ln_weight) =
                        (self.variances[index] as f32, ln(self.weights[index]) as f32);
                    let factors = if index + 1 == self.weights.len() { &widest } else { &factors };
                    for at in 0..BLOCK {
                        let signal = factors[at] * variance;
                        let signal = if signal < VAST { signal } else { VAST };
                        let dropped = 1.0 / (1.0 + signal);
                        let odds =
                            ln_weight - half * (ln_single(1.0 + signal) + ratios[at] * dropped);
                        (rung.chances[at], rung.kept[at], rung.dropped[at]) =
                            (odds, signal * dropped, dropped);
                        highest[at] = if odds > highest[at] { odds } else { highest[at] };
                    }
                }
                for rung in rungs.iter_mut() {
                    for at in 0..BLOCK {
                        rung.chances[at] = exp(rung.chances[at] - highest[at]);
                        totals[at] += rung.chances[at];
                    }
                }
                let shares = totals.map(f32::recip);
                for rung in rungs.iter_mut() {
                    rung.chances.iter_mut().zip(&shares).for_each(|(chance, by)| *chance *= by);
                }
                highest
                    .iter_mut()
                    .zip(&totals)
                    .for_each(|(odds, &total)| *odds += ln_single(total));
            },
        );
        (ratios, highest[..features.len()].iter().map(|&odds| f64::from(odds)).sum())
    }

    /// One step of EM.
    pub(super) fn learn(&mut self, counts: &[f64]) {
        let in_use: f64 = counts[1..].iter().sum();
        let spike = (counts[0] / (counts[0] + in_use)).max(self.least_spike);
        let slabs = counts[1..].iter().map(|count| (1.0 - spike) * count / in_use);
        self.weights = [spike].into_iter().chain(slabs).map(|one| one.max(LEAST_WEIGHT)).collect();
    }
}

fn blocks(observed: &Observed) -> impl Iterator<Item = Range<usize>> + use<> {
    let features = observed.squares.len();
    (0..features).step_by(BLOCK).map(move |first| first..features.min(first + BLOCK))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_posterior_is_that_of_numerical_integration() {
        let (seen, error, factor) = ([0.0, 0.3, -0.9, 2.5], 0.09, 1.7);
        let observed = Observed {
            squares: seen.map(|value: f64| value * value).to_vec(),
            errors: vec![error; 4],
            factors: vec![factor; 4],
        };
        let (variances, weights) = (vec![0.0, 0.1, 2.0], vec![0.5, 0.3, 0.2]);
        let ladder =
            Ladder { variances, weights, least_spike: 0.0, takes_outliers: false, width: 1.0 };
        let (found, chances) = (ladder.denoise(&observed), ladder.chances(&observed, 2.0));

        let density = |x: f64, variance: f64| {
            (-0.5 * x * x / variance).exp() / (std::f64::consts::TAU * variance).sqrt()
        };
        for (at, seen) in seen.into_iter().enumerate() {
            let points = (-8000..8000).map(|step| 0.001 * (f64::from(step) + 0.5));
            let slab = |x| 0.3 * density(x, 0.1 * factor) + 0.2 * density(x, 2.0 * factor);
            let mut masses: Vec<_> =
                points.map(|x| (x, 0.001 * slab(x))).chain([(0.0, 0.5)]).collect();
            masses.iter_mut().for_each(|(x, mass)| *mass *= density(seen - *x, error));
            let sum =
                |of: &dyn Fn(f64) -> f64| masses.iter().map(|&(x, mass)| mass * of(x)).sum::<f64>();
            let mean = |of: &dyn Fn(f64) -> f64| sum(of) / sum(&|_| 1.0);
            let centre = mean(&|x| x);
            assert!((found.gains[at] * seen - centre).abs() < 1e-4);
            assert!((found.variances[at] - mean(&|x| (x - centre).powi(2))).abs() < 1e-4);
            assert!((chances[at] - mean(&|x| f64::from(x.abs() > 0.6))).abs() < 0.01);
        }
    }
}

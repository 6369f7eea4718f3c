//! A penalty at one level on a list of features, and its proximal step.

use std::ops::Range;

use lire_core::Scalar;
use lire_linalg::Mat;

use super::{Penalty, size};

/// Against unit columns a smaller threshold moves nothing, and its square would underflow.
const LEAST_THRESHOLD: f64 = 1e-100;
/// Newton's method finds a group's length to rounding in far fewer steps than this.
const MOST_LENGTH_STEPS: usize = 50;

/// `Σ_b ‖thresholds_b ∘ x_b‖ + Σ ridges · ‖x‖² / 2`. Each listed feature has a slot, which is a column
/// of the values, and each block is a run of slots.
pub struct Blocks<'p> {
    pub(crate) penalty: &'p Penalty,
    pub(crate) ranges: Vec<Range<usize>>,
    pub(crate) thresholds: Vec<f64>,
    pub(crate) ridges: Vec<f64>,
}

impl Penalty {
    /// The penalty at `level` on `features`, of which those of one group must follow each other. A
    /// feature that may not be chosen is free of it.
    pub fn on(&self, features: &[usize], level: f64) -> Blocks<'_> {
        let thresholds: Vec<f64> =
            features.iter().map(|&at| level * self.l1_ratio * self.weights[at]).collect();
        let ridges =
            features.iter().map(|&at| self.ridges.get(at).map_or(0.0, |ridge| level * ridge));
        let group = |slot: usize| {
            let groups = self.groups.as_ref().filter(|_| thresholds[slot] > LEAST_THRESHOLD)?;
            Some(groups.group_of(features[slot]))
        };
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for slot in 0..features.len() {
            match ranges.last_mut() {
                Some(last) if group(slot).is_some() && group(slot) == group(last.start) => {
                    last.end += 1
                }
                _ => ranges.push(slot..slot + 1),
            }
        }
        Blocks { penalty: self, ranges, ridges: ridges.collect(), thresholds }
    }
}

impl Blocks<'_> {
    /// `‖thresholds ∘ values‖` over one block.
    pub(crate) fn length<T: Scalar>(&self, block: Range<usize>, values: &Mat<T>) -> f64 {
        let terms = block.map(|slot| self.thresholds[slot] * size(values.col(slot)));
        terms.reduce(f64::hypot).unwrap_or(0.0)
    }

    /// The penalty without its ridge.
    pub(crate) fn lengths<T: Scalar>(&self, values: &Mat<T>) -> f64 {
        self.ranges.iter().map(|block| self.length(block.clone(), values)).sum()
    }

    /// The penalty of `values`.
    pub fn cost<T: Scalar>(&self, values: &Mat<T>) -> f64 {
        self.rise(&Mat::zeros(values.rows(), values.cols()), values)
    }

    /// The penalty of `to` less that of `from`, without the cancellation of a difference.
    pub fn rise<T: Scalar>(&self, from: &Mat<T>, to: &Mat<T>) -> f64 {
        let mut rise = 0.0;
        for block in &self.ranges {
            let lengths = self.length(block.clone(), from) + self.length(block.clone(), to);
            for slot in block.clone() {
                let pairs = from.col(slot).iter().zip(to.col(slot));
                let squares: f64 = pairs.map(|(&a, &b)| ((b - a).conjugate() * (b + a)).re()).sum();
                if squares != 0.0 {
                    let threshold = self.thresholds[slot];
                    let slope = if lengths > 0.0 { threshold / lengths * threshold } else { 0.0 };
                    rise += squares * (slope + self.ridges[slot] / 2.0);
                }
            }
        }
        rise
    }

    /// [`shrink`](Self::shrink) for every block, with one curvature.
    pub(crate) fn shrink_all<T: Scalar>(&self, curvature: f64, values: &mut Mat<T>) {
        let (signals, curvatures) = (values.rows(), vec![curvature; values.cols()]);
        for block in &self.ranges {
            let own = &mut values.values_mut()[block.start * signals..block.end * signals];
            self.shrink(block.clone(), &curvatures[block.clone()], own);
        }
    }

    /// Replaces one block's values `z` by the `x` that minimises `Σ curvatures · ‖x − z‖² / 2` and the
    /// penalty. `values` and `curvatures` are the block's own.
    pub(crate) fn shrink<T: Scalar>(
        &self,
        block: Range<usize>,
        curvatures: &[f64],
        values: &mut [T],
    ) {
        let (thresholds, ridges) = (&self.thresholds[block.clone()], &self.ridges[block.clone()]);
        if let &[curvature] = curvatures {
            self.penalty.shrink(values, thresholds[0] / curvature);
            if ridges[0] > 0.0 {
                let kept = curvature / (curvature + ridges[0]);
                values.iter_mut().for_each(|value| *value = value.times(kept));
            }
            return;
        }
        let signals = values.len() / block.len();
        let term = |(slot, own): (usize, &mut [T])| {
            self.penalty.shrink(own, 0.0);
            let (pull, threshold) = (curvatures[slot] * size(own), thresholds[slot]);
            Term { pull, threshold, curvature: curvatures[slot] + ridges[slot] }
        };
        let terms: Vec<Term> = values.chunks_mut(signals).enumerate().map(term).collect();
        let length = shrunk_length(&terms);
        for ((own, term), curvature) in values.chunks_mut(signals).zip(&terms).zip(curvatures) {
            let kept = curvature * length / term.denominator(length);
            own.iter_mut().for_each(|value| *value = value.times(kept));
        }
    }
}

/// One feature of a block, whose shrunk size is `pull · length / denominator(length)`.
struct Term {
    pull: f64,
    threshold: f64,
    curvature: f64,
}

impl Term {
    fn denominator(&self, length: f64) -> f64 {
        self.curvature * length + self.threshold * self.threshold
    }
}

/// The weighted length of a shrunk block: zero, or the root of `Σ (threshold · pull / denominator)² = 1`.
///
/// One over the root of that sum is concave in the length, so Newton's method on it rises to the answer
/// without passing it (Moré and Sorensen, 1983). It starts where the largest term is 1.
fn shrunk_length(terms: &[Term]) -> f64 {
    if terms.iter().map(|term| (term.pull / term.threshold).powi(2)).sum::<f64>() <= 1.0 {
        return 0.0;
    }
    let alone = |term: &Term| term.threshold * (term.pull - term.threshold) / term.curvature;
    let mut length = terms.iter().map(alone).fold(0.0, f64::max);
    for _ in 0..MOST_LENGTH_STEPS {
        let (mut sum, mut slope) = (0.0, 0.0);
        for term in terms {
            let reciprocal = 1.0 / term.denominator(length);
            let square = (term.threshold * term.pull * reciprocal).powi(2);
            sum += square;
            slope += square * term.curvature * reciprocal;
        }
        let step = sum * (sum.sqrt() - 1.0) / slope;
        length += step.max(0.0);
        // The error is now about this step's square.
        if step <= f64::EPSILON.sqrt() * length {
            break;
        }
    }
    length
}

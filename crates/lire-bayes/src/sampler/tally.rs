//! Sums over sweeps. Each term is a conditional expectation in place of a draw (Rao-Blackwell).

use std::sync::Arc;

use lire_core::Scalar;
use lire_linalg::{Mat, axpy, dot, norm_squared};
use lire_subset::RidgeSubset;

use super::latent::Latent;
use super::model::Model;

/// A sum, and a sum of squares, for each feature.
#[derive(Clone)]
pub(super) struct Sums(Vec<[f64; 2]>);

impl Sums {
    #[inline]
    pub(super) fn add(&mut self, feature: usize, value: f64) {
        self.0[feature][0] += value;
        self.0[feature][1] += value * value;
    }

    fn mean_and_variance(&self, feature: usize, count: f64) -> (f64, f64) {
        let [mean, square] = self.0[feature].map(|sum| sum / count);
        (mean, (square - mean * mean).max(0.0))
    }
}

#[derive(Clone)]
pub(super) struct Tally<W> {
    pub(super) sweeps: usize,
    /// In multiply-adds.
    pub(super) work: f64,
    /// Each feature's chance given all the others, and its chance to fill one of the slots.
    pub(super) by_flips: Sums,
    pub(super) by_refills: Sums,
    /// Of the coefficients and their squares: a row for each candidate and then each kept feature,
    /// and a column for each signal.
    coefficients: Mat<W>,
    squares: Mat<f64>,
    /// Of [`Latent::fixed`].
    pub(super) fixed: Mat<f64>,
    pub(super) noise_variance: f64,
    /// Of what puts a sweep's coefficients in units of a probit's noise. That is 1 for numbers.
    pub(super) stretch: f64,
    /// Zero for classes: the density of latent values is no measure of a mode's mass.
    pub(super) log_density: f64,
    /// Some of the supports, and some [draws](super::draws) of the coefficients.
    pub(super) supports: Vec<Vec<usize>>,
    pub(super) draws: Vec<Arc<Mat<W>>>,
}

impl<W: Scalar> Tally<W> {
    pub(super) fn new(model: &Model<'_, W>) -> Self {
        let (sums, rows) =
            (Sums(vec![[0.0; 2]; model.features]), model.features + model.kept.len());
        Self {
            sweeps: 0,
            work: 0.0,
            by_flips: sums.clone(),
            by_refills: sums,
            coefficients: Mat::zeros(rows, model.signals),
            squares: Mat::zeros(rows, model.signals),
            fixed: Mat::zeros(model.fixed_terms, model.signals),
            noise_variance: 0.0,
            stretch: 0.0,
            log_density: 0.0,
            supports: Vec::new(),
            draws: Vec::new(),
        }
    }

    /// Counts a sweep, with the moments of the coefficients and the noise given its support.
    pub(super) fn add_state(
        &mut self,
        model: &Model<'_, W>,
        level: usize,
        subset: &RidgeSubset<W>,
        latent: Option<&Latent>,
        log_density: f64,
    ) {
        let (likelihood, objective) = (model.likelihood, subset.remainder().objective());
        let (noise, [stretch, squared_stretch]) = match latent {
            Some(_) => (1.0, likelihood.inverse_noise_moments(objective)),
            None => (likelihood.noise_variance(objective), [1.0; 2]),
        };
        self.sweeps += 1;
        self.noise_variance += noise;
        self.stretch += stretch;
        match latent {
            Some(latent) => axpy(self.fixed.values_mut(), stretch, latent.fixed.values()),
            None => self.log_density += log_density,
        }
        // Centring the signals takes one of them out of each variance.
        let noise =
            if model.has_contrasts() { noise - noise / model.signals as f64 } else { noise };
        let variances = conditional_variances(model, level, subset);
        for signal in 0..model.signals {
            let means = conditional_means(model, level, subset, signal);
            axpy(self.coefficients.col_mut(signal), W::from_f64(stretch), &means);
            for ((sum, mean), variance) in
                self.squares.col_mut(signal).iter_mut().zip(&means).zip(&variances)
            {
                *sum += squared_stretch * mean.abs2() + noise * variance.max(0.0);
            }
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.sweeps += other.sweeps;
        self.work += other.work;
        axpy(self.by_flips.0.as_flattened_mut(), 1.0, other.by_flips.0.as_flattened());
        axpy(self.by_refills.0.as_flattened_mut(), 1.0, other.by_refills.0.as_flattened());
        axpy(self.coefficients.values_mut(), W::ONE, other.coefficients.values());
        axpy(self.squares.values_mut(), 1.0, other.squares.values());
        axpy(self.fixed.values_mut(), 1.0, other.fixed.values());
        self.noise_variance += other.noise_variance;
        self.stretch += other.stretch;
        self.log_density += other.log_density;
        self.supports.extend_from_slice(&other.supports);
        self.draws.extend_from_slice(&other.draws);
    }

    /// Each candidate's chance to be in use. Flips estimate it best for a feature that stands alone,
    /// and refills for one with close neighbours, so each counts by its precision.
    pub(super) fn probabilities(&self) -> Vec<f64> {
        let count = self.sweeps as f64;
        let blend = |feature| {
            let (by_flips, flips_variance) = self.by_flips.mean_and_variance(feature, count);
            let (by_refills, refills_variance) = self.by_refills.mean_and_variance(feature, count);
            // Flips see no neighbour that the chain has not visited: allow for one visit more.
            let flips_variance = flips_variance + 1.0 / count;
            let weight = refills_variance / (flips_variance + refills_variance);
            (weight * by_flips + (1.0 - weight) * by_refills).min(1.0)
        };
        (0..self.by_flips.0.len()).map(blend).collect()
    }

    /// The mean of a coefficient, and of its square.
    pub(super) fn moments(&self, row: usize, signal: usize) -> (W, f64) {
        let share = 1.0 / self.sweeps as f64;
        (self.coefficients[(row, signal)].times(share), self.squares[(row, signal)] * share)
    }
}

/// Each candidate's mean given the support, slab and background together. Then, for each kept feature,
/// by how many standard errors they lower it.
pub(super) fn conditional_means<W: Scalar>(
    model: &Model<'_, W>,
    level: usize,
    subset: &RidgeSubset<W>,
    signal: usize,
) -> Vec<W> {
    let background = model.levels[level].variance;
    let correlations = subset.remainder().correlations().col(signal);
    let mut means = Vec::with_capacity(model.features + model.kept.len());
    means.extend(correlations.iter().map(|correlation| correlation.times(background)));
    for (slot, &member) in subset.members().iter().enumerate() {
        means[member] = subset.coefficient(slot, signal).times(1.0 + background * subset.ridge());
    }
    for kept in 0..model.kept.len() {
        means.push(dot(model.slopes.col(kept), &means[..model.features]));
    }
    means
}

/// The variances that go with [`conditional_means`], over the noise's.
fn conditional_variances<W: Scalar>(
    model: &Model<'_, W>,
    level: usize,
    subset: &RidgeSubset<W>,
) -> Vec<f64> {
    let (level, ridge) = (&model.levels[level], subset.ridge());
    let (background, widening) = (level.variance, 1.0 + level.variance * ridge);
    let unused = |pivot: &f64| background * (1.0 - background * (pivot - ridge));
    let mut variances: Vec<f64> = subset.remainder().pivots().iter().map(unused).collect();
    for (slot, &member) in subset.members().iter().enumerate() {
        variances[member] = widening * (widening / subset.pivot(slot) - background);
    }
    for kept in 0..model.kept.len() {
        let slopes = model.slopes.col(kept);
        let mut on_members: Vec<W> =
            subset.members().iter().map(|&member| slopes[member]).collect();
        let mut variance = 1.0;
        if background > 0.0 {
            // The background varies too, and takes up part of any change in the members.
            let absorbed = level.gram_slopes.col(kept);
            variance +=
                background * (norm_squared(slopes) - background * dot(slopes, absorbed).re());
            let entries = on_members.iter_mut().zip(subset.members());
            entries.for_each(|(slope, &member)| *slope -= absorbed[member].times(background));
        }
        variances.push(variance + norm_squared(&subset.coordinates_from(&on_members)));
    }
    variances
}

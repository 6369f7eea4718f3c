//! Draws of the coefficients, and the factor of their covariance that is made of them.
//!
//! A draw has a column for each signal. It holds the candidates' coefficients, and then the part of
//! the fit that lies along each vector of the fixed terms' basis.

use std::sync::Arc;

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, axpy, combine, dot, scale, triangular_factor};
use lire_subset::RidgeSubset;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::CHAINS;
use super::candidates::Candidates;
use super::latent::Latent;
use super::model::Model;
use super::tally::conditional_means;

/// The draws that a chain keeps from a round if the covariance is so small that its factor can have
/// full rank, and so take in any number.
const DRAWS_FOR_FULL_RANK: usize = 64;

impl<W: Scalar> Model<'_, W> {
    /// The draws that a chain should keep from each round, of which two count.
    pub(super) fn draws_per_round(&self) -> usize {
        match (1..=self.factor_rank).contains(&((self.features + self.fixed_terms) * self.signals))
        {
            true => DRAWS_FOR_FULL_RANK,
            false => self.factor_rank / (2 * CHAINS),
        }
    }

    /// A draw given the support.
    pub(super) fn draw(
        &self,
        level: usize,
        subset: &RidgeSubset<W>,
        latent: Option<&Latent>,
        random: &mut ChaCha8Rng,
    ) -> Mat<W> {
        let noise = self.likelihood.noise_variance(subset.remainder().objective()).sqrt();
        let mut draw = Mat::zeros(self.features + self.fixed_terms, self.signals);
        for signal in 0..self.signals {
            let (out, means) =
                (draw.col_mut(signal), conditional_means(self, level, subset, signal));
            out[..self.features].copy_from_slice(&means[..self.features]);
            let fixed = latent.iter().flat_map(|latent| latent.fixed.col(signal));
            out[self.features..]
                .iter_mut()
                .zip(fixed)
                .for_each(|(out, &fit)| *out = W::from_f64(fit));
            axpy(out, W::from_f64(noise), &self.deviations(level, subset, random));
        }
        if self.has_contrasts() {
            let mut mean = vec![W::ZERO; draw.rows()];
            let shares = vec![W::from_f64(1.0 / self.signals as f64); self.signals];
            combine(&mut mean, W::ONE, draw.columns(), &shares);
            (0..self.signals).for_each(|signal| axpy(draw.col_mut(signal), -W::ONE, &mean));
        }
        draw
    }

    /// How far one signal's draw lies from its mean, at a noise of 1.
    fn deviations(&self, level: usize, subset: &RidgeSubset<W>, random: &mut ChaCha8Rng) -> Vec<W> {
        let mut normals = |count: usize| -> Vec<W> {
            (0..count).map(|_| W::from_f64(random.sample(StandardNormal))).collect()
        };
        let (level, duals) = (&self.levels[level], subset.vectors());
        let mut deviations = vec![W::ZERO; self.features];
        if level.variance > 0.0 {
            axpy(&mut deviations, W::from_f64(level.variance.sqrt()), &normals(self.features));
        }
        let along = normals(duals.rows());
        for (slot, &member) in subset.members().iter().enumerate() {
            deviations[member] += dot(duals.col(slot), &along);
        }
        if let Some(rotation) = self.gram.rotation().filter(|_| level.variance > 0.0) {
            // The background was drawn from its prior. Take out what its fit to simulated rows finds.
            let rows = rotation.columns.rows();
            let mut simulated = Mat::from_vec(normals(rows), rows, 1);
            combine(simulated.values_mut(), W::ONE, rotation.columns.columns(), &deviations);
            let found = rotation.correlate(&simulated, &level.row_weights);
            axpy(&mut deviations, W::from_f64(-level.variance), found.values());
        }
        deviations.extend(normals(self.fixed_terms));
        deviations
    }
}

/// [`Posterior::covariance_factor`](crate::Posterior::covariance_factor), of at most `rank` columns.
/// A draw times `unit` is in the units of the caller's measurements.
pub(super) fn covariance_factor<T: Scalar, W: Scalar>(
    candidates: &Candidates<'_, T>,
    draws: &[Arc<Mat<W>>],
    rank: usize,
    unit: f64,
    context: &Context,
) -> Result<Vec<f64>> {
    let (prepared, roots) = (candidates.prepared, covariance_root(draws, rank));
    let (signals, rank) = (prepared.signals(), roots.cols());
    let coordinates: Mat<f64> = prepared.fixed_coordinates(context)?.cast();
    let shares = candidates.shares()?;
    let mut factor = vec![0.0; (1 + prepared.cols()) * signals * rank];
    for col in 0..rank {
        for (signal, root) in roots.col(col).chunks(roots.rows() / signals).enumerate() {
            let place = |term: usize| (term * signals + signal) * rank + col;
            let mut fixed: Vec<f64> =
                root[candidates.len()..].iter().map(|one| one * unit).collect();
            for &(feature, candidate, share) in &shares {
                let value = root[candidate] * unit * share;
                factor[place(1 + feature)] = value;
                let entries = fixed.iter_mut().zip(coordinates.col(feature));
                entries.for_each(|(fixed, coordinate)| *fixed -= value * coordinate);
            }
            let fixed = fixed.into_iter().map(T::from_f64).collect();
            for (kept, value) in prepared.fixed_coefficients(fixed) {
                factor[place(kept.map_or(0, |feature| 1 + feature))] = value.re();
            }
        }
    }
    Ok(factor)
}

/// A matrix of at most `rank` columns whose square is the sample covariance of the draws, or of an
/// even selection if they are too long and too many for that.
fn covariance_root<W: Scalar>(draws: &[Arc<Mat<W>>], rank: usize) -> Mat<f64> {
    let length = draws[0].values().len();
    let count = if length <= rank { draws.len() } else { draws.len().min(rank) };
    let mut root =
        Mat::from_fn(length, count, |row, col| draws[col * draws.len() / count].values()[row].re());
    let mut mean = vec![0.0; length];
    (0..count).for_each(|col| axpy(&mut mean, 1.0 / count as f64, root.col(col)));
    (0..count).for_each(|col| axpy(root.col_mut(col), -1.0, &mean));
    scale(root.values_mut(), ((count - 1).max(1) as f64).sqrt().recip());
    match length {
        0 => Mat::zeros(0, 0),
        _ if count <= length => root,
        _ => triangular_factor(root.transposed()).transposed(),
    }
}

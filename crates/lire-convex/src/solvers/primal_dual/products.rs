//! Products with the columns B on which the penalty has no weights.

use lire_core::internal::Prepared;
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, axpy, scale};

use crate::estimate::Estimate;
use crate::penalty::{Penalty, size};

/// Unless it is standardised, B is the caller's design times a number, so rows that are orthonormal
/// stay so. Coefficients and correlations have a column for every feature.
pub(super) struct Products<'a, T: Scalar> {
    pub prepared: &'a Prepared<'a, T>,
    pub penalty: &'a Penalty,
    /// One over each weight, or zero.
    factors: Vec<f64>,
}

impl<'a, T: Scalar> Products<'a, T> {
    pub fn new(prepared: &'a Prepared<'a, T>, penalty: &'a Penalty) -> Self {
        let factor = |&weight: &f64| if weight > 0.0 { 1.0 / weight } else { 0.0 };
        Self { prepared, penalty, factors: penalty.weights.iter().map(factor).collect() }
    }

    /// `y − B values`.
    pub fn residual(&self, values: &Mat<T>) -> Result<Mat<T>> {
        Ok(sum(self.prepared.target(), -1.0, &self.multiply(values)?))
    }

    pub fn multiply(&self, values: &Mat<T>) -> Result<Mat<T>> {
        self.prepared.multiply(by_feature(values.clone(), &self.factors).view().transpose())
    }

    pub fn correlate(&self, vectors: &Mat<T>, context: &Context) -> Result<Mat<T>> {
        Ok(by_feature(self.prepared.correlate(vectors.view(), context)?, &self.factors))
    }

    pub fn values_of(&self, estimate: &Estimate<T>) -> Mat<T> {
        by_feature(estimate.to_dense(self.prepared), &self.penalty.weights)
    }

    pub fn estimate(&self, values: &Mat<T>) -> Estimate<T> {
        Estimate::from_dense(&by_feature(values.clone(), &self.factors), 0.0)
    }

    pub fn strongest_pull(&self, correlations: &Mat<T>) -> f64 {
        features(correlations).map(|values| self.penalty.pull(values)).fold(0.0, f64::max)
    }

    /// Moves each feature's values towards zero by `threshold`.
    pub fn shrink(&self, values: &mut Mat<T>, threshold: f64) {
        let signals = values.rows();
        for values in values.values_mut().chunks_mut(signals) {
            self.penalty.shrink(values, threshold);
        }
    }
}

pub(super) fn features<T: Scalar>(all: &Mat<T>) -> impl Iterator<Item = &[T]> {
    all.values().chunks(all.rows())
}

/// The penalty of coefficients of B.
pub(super) fn cost<T: Scalar>(values: &Mat<T>) -> f64 {
    features(values).map(size).sum()
}

pub(super) fn support_size<T: Scalar>(values: &Mat<T>) -> usize {
    features(values).filter(|values| values.iter().any(|&value| value != T::ZERO)).count()
}

/// `left + factor · right`.
pub(super) fn sum<T: Scalar>(left: &Mat<T>, factor: f64, right: &Mat<T>) -> Mat<T> {
    let mut out = left.clone();
    axpy(out.values_mut(), T::from_f64(factor), right.values());
    out
}

pub(super) fn times<T: Scalar>(mut values: Mat<T>, factor: f64) -> Mat<T> {
    scale(values.values_mut(), factor);
    values
}

fn by_feature<T: Scalar>(mut all: Mat<T>, factors: &[f64]) -> Mat<T> {
    let signals = all.rows();
    for (values, &factor) in all.values_mut().chunks_mut(signals).zip(factors) {
        values.iter_mut().for_each(|value| *value = value.times(factor));
    }
    all
}

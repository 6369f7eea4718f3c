//! Bounds on a residual's correlations, from a single-precision copy of the shared Gram matrix.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Columns, Mat, combine, vectorized};

use crate::screens::single_gram;

pub(crate) struct GramScreen<'g, T: Scalar> {
    prepared: &'g Prepared<'g, T>,
    gram: &'g Mat<f32>,
    /// `Aᴴ target`.
    start: Vec<f32>,
    columns: Vec<&'g [f32]>,
    coefficients: Vec<T>,
    weights: Vec<f32>,
}

impl<'g, T: Scalar> GramScreen<'g, T> {
    pub(crate) fn new(
        prepared: &'g Prepared<'g, T>,
        gram: &Mat<T>,
        steps: usize,
        context: &Context,
    ) -> Result<Self> {
        let single = |values: &[T]| values.iter().map(|value| value.re() as f32).collect();
        let start = match prepared.problem().known_correlations() {
            Some(known) => single(known),
            None => single(prepared.correlate(prepared.target().view(), context)?.values()),
        };
        Ok(Self {
            prepared,
            gram: single_gram(prepared, gram),
            start,
            columns: Vec::with_capacity(steps),
            coefficients: Vec::with_capacity(steps),
            weights: Vec::with_capacity(steps),
        })
    }

    /// Fills `bounds`, as shares of the residual's length, and returns the most by which one exceeds
    /// the truth.
    pub(crate) fn bound(&mut self, fit: &Fit<T>, signed: bool, bounds: &mut Vec<f32>) -> f32 {
        let (gram, share) = (self.gram, 1.0 / fit.residual_norm());
        fit.coordinates(0).clone_into(&mut self.coefficients);
        fit.qr().solve(&mut self.coefficients);
        self.weights.clear();
        self.weights.extend(self.coefficients.iter().map(|value| value.re() as f32));
        self.columns.clear();
        self.columns.extend(fit.members().iter().map(|&feature| gram.col(feature)));
        bounds.clone_from(&self.start);
        combine(bounds, -1.0, Columns::listed(&self.columns), &self.weights);

        let rounding = (fit.size() + 8) as f32 * f32::EPSILON
            + (self.prepared.rows() as f64 * T::EPSILON) as f32;
        let share = share as f32;
        let error =
            rounding * share * self.weights.iter().fold(1.0, |sum, weight| sum + weight.abs());
        vectorized(
            #[inline(always)]
            || {
                bounds.iter_mut().for_each(|bound| {
                    *bound = error + share * if signed { *bound } else { bound.abs() }
                })
            },
        );
        2.0 * error
    }
}

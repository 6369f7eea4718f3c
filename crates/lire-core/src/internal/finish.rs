//! The one way back: from a prepared answer to the caller's units, checked on the real columns.

use lire_linalg::{Mat, norm};

use super::frame::Fixed;
use super::{Fit, Prepared, Random};
use crate::{Context, Recovery, Result, Scalar, Status, Support, bail};

impl<T: Scalar> Prepared<'_, T> {
    /// The answer that `fit` stands for: constrained, and without features that an exact fit does
    /// not need. The fit stays in the context for a corrector that follows.
    pub fn finish(&self, mut fit: Fit<T>, context: &mut Context) -> Result<Recovery<T>> {
        fit.constrain(self)?;
        let before = fit.size();
        fit.prune(self, self.exact_bound());
        if fit.size() < before {
            fit.constrain(self)?;
        }
        let recovery = self.answer(fit.members(), &fit.coefficients())?;
        context.handover = Some(Box::new((self.problem.identity, fit)));
        Ok(recovery)
    }

    /// The answer with a method's own prepared coefficients: a column for each of `features`, a row
    /// for each signal. Only the intercept and the kept features are fitted.
    pub fn answer(&self, features: &[usize], coefficients: &Mat<T>) -> Result<Recovery<T>> {
        let (problem, signals) = (self.problem, self.signals());
        let unscaled = Mat::from_fn(signals, features.len(), |signal, slot| {
            let value = coefficients[(signal, slot)];
            let to_caller = |part: f64| part * self.target_scale() * self.scales()[features[slot]];
            T::from_parts(to_caller(value.re()), to_caller(value.im()))
        });
        if let Some(at) = unscaled.values().iter().position(|value| !value.is_finite()) {
            bail!(
                NonFinite,
                "the coefficient of feature {} is too large to represent",
                features[at / signals]
            );
        }
        let support: Support = features.iter().chain(&problem.kept).copied().collect();
        let place = |feature: usize| support.partition_point(|&other| other < feature);
        let mut values = Mat::zeros(signals, support.len());
        for (slot, &feature) in features.iter().enumerate() {
            values.col_mut(place(feature)).copy_from_slice(unscaled.col(slot));
        }

        let mut residual = problem.design.predict(features, unscaled.values(), signals)?;
        residual
            .values_mut()
            .iter_mut()
            .zip(problem.measurements)
            .for_each(|(fitted, &y)| *fitted = y - *fitted);
        let mut intercepts = vec![T::ZERO; signals];
        for signal in 0..signals {
            let (_, mut fixed) = self.frame.transform(residual.col_mut(signal));
            self.frame.fixed.solve(&mut fixed);
            for (value, &(term, factor)) in fixed.iter().zip(&self.frame.fixed_terms) {
                match term {
                    Fixed::Intercept => intercepts[signal] = value.times(factor),
                    Fixed::Kept(feature) => values[(signal, place(feature))] = value.times(factor),
                }
            }
        }
        let residual_norm = norm(residual.values());
        if !residual_norm.is_finite()
            || !values.values().iter().chain(&intercepts).all(|value| value.is_finite())
        {
            bail!(NonFinite, "the fit is too large to represent");
        }
        let exact = residual_norm <= 2.0 * self.exact_bound() * self.target_scale()
            && self.has_rows_to_spare(features.len())?;
        Ok(Recovery {
            support,
            coefficients: values.into_vec(),
            intercepts,
            features: self.cols(),
            residual_norm,
            exact,
            status: Status::Converged,
            iterations: 0,
            notes: Vec::new(),
            reports: Vec::new(),
        })
    }

    /// The rows, out of `rows` that say different things, that an exact fit must leave to spare.
    pub fn spare_rows_needed(rows: usize) -> usize {
        rows.div_ceil(10).max(3)
    }

    /// Whether a close fit with this many chosen features leaves enough distinct rows to spare.
    pub fn has_rows_to_spare(&self, features: usize) -> Result<bool> {
        let enough = |rows: usize| {
            rows >= features + self.frame.fixed.rank() + Self::spare_rows_needed(rows)
        };
        if !enough(self.rows()) {
            return Ok(false);
        }
        // In a close fit repeated rows have equal measurements, so those give a cheap lower bound.
        if enough(self.distinct(&self.problem.measurements[..self.rows()], 1e-4)) {
            return Ok(true);
        }
        let mut mixture = Random::new(0, 0).noise::<T>(self.cols(), 1);
        for (value, &factor) in mixture.values_mut().iter_mut().zip(self.scales()) {
            *value = value.times(factor);
        }
        let fingerprints = self.problem.design.multiply(mixture.view())?;
        Ok(enough(self.distinct(fingerprints.values(), 16.0 * T::EPSILON)))
    }

    /// How many of the weighted rows' values differ by more than a relative `tolerance`.
    fn distinct(&self, values: &[T], tolerance: f64) -> usize {
        let weighted =
            |row: usize| self.frame.root_weights.as_ref().is_none_or(|weights| weights[row] > 0.0);
        let rows = values.iter().enumerate().filter(|(row, _)| weighted(*row));
        let mut keys: Vec<f64> = rows.map(|(_, value)| value.re() + 0.618 * value.im()).collect();
        keys.sort_unstable_by(f64::total_cmp);
        let gap = tolerance * keys[0].abs().max(keys[keys.len() - 1].abs());
        keys.dedup_by(|next, last| *next - *last <= gap);
        keys.len()
    }
}

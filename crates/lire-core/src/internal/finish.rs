//! The one way back: from a prepared answer to the caller's units, checked on the real columns.

use lire_linalg::{Mat, norm};

use super::frame::Fixed;
use super::{Fit, Prepared};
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
}

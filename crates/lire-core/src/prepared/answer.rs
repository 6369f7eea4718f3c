//! The one way back: from a prepared answer to the caller's units, checked on the real columns.

use lire_linalg::{Mat, axpy, norm};

use super::Prepared;
use crate::frame::Fixed;
use crate::recovery::Remarks;
use crate::{Recovery, Result, Scalar, Support, bail, ranking, rows};

impl<T: Scalar> Prepared<'_, T> {
    /// The answer with a method's own prepared coefficients: a column for each of `features`, a row
    /// for each signal. Only the intercept and the kept features are fitted.
    pub fn answer(&self, features: &[usize], coefficients: &Mat<T>) -> Result<Recovery<T>> {
        let signals = self.signals();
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
        self.answer_in_callers_units(features, &unscaled)
    }

    /// [`answer`](Self::answer), from coefficients of the caller's own columns.
    pub(crate) fn answer_in_callers_units(
        &self,
        features: &[usize],
        unscaled: &Mat<T>,
    ) -> Result<Recovery<T>> {
        let (problem, signals) = (self.problem, self.signals());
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
            && rows::has_rows_to_spare(self, features.len())?;
        Ok(Recovery {
            support,
            coefficients: values.into_vec(),
            intercepts,
            features: self.cols(),
            residual_norm,
            exact,
            remarks: Remarks::default(),
        })
    }

    /// An answer's usable features, by the falling length of their terms in the fit.
    pub fn ranked_terms(&self, answer: &Recovery<T>) -> Vec<usize> {
        let (mut lengths, mut ranked) = (vec![0.0; self.cols()], Vec::new());
        let terms = answer.support.iter().zip(answer.coefficients.chunks(answer.signals()));
        for (&feature, values) in terms.filter(|(feature, _)| self.is_usable(**feature)) {
            lengths[feature] = norm(values) / self.scales()[feature] / self.target_scale();
            ranked.push(feature);
        }
        ranking::sort_by_rank(&mut ranked, &lengths, ranking::tie::<T>(1.0));
        ranked
    }

    /// What is left of a caller's column, on every row, once the intercept and the kept features
    /// are fitted to it on the rows that have weight.
    pub fn without_fixed_terms(&self, mut column: Vec<T>) -> Result<Vec<T>> {
        if self.frame.fixed.rank() == 0 {
            return Ok(column);
        }
        let (_, mut fixed) = self.frame.transform(&mut column.clone());
        self.frame.fixed.solve(&mut fixed);
        for (value, &(term, factor)) in fixed.iter().zip(&self.frame.fixed_terms) {
            let value = value.times(factor);
            match term {
                Fixed::Intercept => column.iter_mut().for_each(|entry| *entry -= value),
                Fixed::Kept(kept) => {
                    axpy(&mut column, -value, &self.problem.design.columns(&[kept])?)
                }
            }
        }
        Ok(column)
    }
}

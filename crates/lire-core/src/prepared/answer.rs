//! The one way back: from a prepared answer to the caller's units, checked on the real columns.

use lire_linalg::{Mat, axpy, norm};

use super::Prepared;
use crate::exactness::{RECOMPUTED, is_evidence};
use crate::frame::Fixed;
use crate::recovery::Remarks;
use crate::{Complex64, Recovery, Result, Scalar, bail, ranking};

impl<T: Scalar> Prepared<'_, T> {
    /// The answer with a method's own prepared coefficients: a column for each of `features`, a row
    /// for each signal. Only the intercept and the kept features are fitted. The support holds the
    /// whole of each group, with zeros for the members that are not listed.
    pub fn answer(&self, features: &[usize], coefficients: &Mat<T>) -> Result<Recovery<T>> {
        let signals = self.signals();
        let unscaled = Mat::from_fn(signals, features.len(), |signal, slot| {
            let value = coefficients[(signal, slot)];
            let to_caller = |part: f64| part * self.target_scale() * self.scales()[features[slot]];
            T::from_parts(to_caller(value.re()), to_caller(value.im()))
        });
        for (at, (value, prepared)) in
            unscaled.values().iter().zip(coefficients.values()).enumerate()
        {
            // What underflow loses of a term must be below rounding level.
            let spacing =
                T::TINY * T::EPSILON / self.target_scale() / self.scales()[features[at / signals]];
            let lost = value.magnitude() < T::TINY
                && spacing.min(prepared.magnitude()) > self.exact_bound();
            if lost || !value.is_finite() {
                let (feature, size) =
                    (features[at / signals], if lost { "small" } else { "large" });
                bail!(NonFinite, "the coefficient of feature {feature} is too {size} to represent");
            }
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
        let support = problem.whole_groups(&[features, &problem.kept].concat());
        let place = |feature: usize| support.partition_point(|&other| other < feature);
        let mut values = Mat::zeros(signals, support.len());
        for (slot, &feature) in features.iter().enumerate() {
            values.col_mut(place(feature)).copy_from_slice(unscaled.col(slot));
        }

        let mut intercepts = vec![T::ZERO; signals];
        let mut fixed = |term, signal: usize, value| match term {
            Fixed::Intercept | Fixed::Offset(0) => intercepts[signal] = value,
            // A real answer has no room for an imaginary part, which `unstack` works out again.
            Fixed::Offset(_) => {}
            Fixed::Kept(feature) => values[(signal, place(feature))] = value,
        };
        let residual_norm = match T::IS_COMPLEX {
            true => self.fit_fixed_terms::<Complex64>(features, unscaled, &mut fixed)?,
            false => self.fit_fixed_terms::<f64>(features, unscaled, &mut fixed)?,
        };
        if !residual_norm.is_finite()
            || !values.values().iter().chain(&intercepts).all(|value| value.is_finite())
        {
            bail!(NonFinite, "the fit is too large to represent");
        }
        let rounding = RECOMPUTED * self.exact_bound();
        let exact = residual_norm <= rounding * self.target_scale()
            && is_evidence(self, features, rounding)?;
        Ok(Recovery {
            support,
            coefficients: values.into_vec(),
            intercepts,
            features: self.cols(),
            residual_norm,
            rounding: rounding * self.target_scale(),
            exact,
            copies: Default::default(),
            remarks: Remarks::default(),
        })
    }

    /// Fits the fixed terms to what the features leave, and gives `store` each term's value for each
    /// signal. Returns the residual's length with the values as they are stored, worked out in the
    /// double-precision scalar `W`.
    fn fit_fixed_terms<W: Scalar>(
        &self,
        features: &[usize],
        coefficients: &Mat<T>,
        store: &mut dyn FnMut(Fixed, usize, T),
    ) -> Result<f64> {
        let (problem, frame) = (self.problem, self.frame);
        let mut residual = problem.design.predict_in::<W>(features, coefficients)?;
        let entries = residual.values_mut().iter_mut().zip(problem.measurements);
        entries.for_each(|(fitted, y)| *fitted = y.cast::<W>() - *fitted);
        for signal in 0..residual.cols() {
            let residual = residual.col_mut(signal);
            if frame.fixed.rank() > 0 {
                let mean = frame.centre(residual);
                let (_, mut values) = frame
                    .transform(&mut residual.iter().map(|value| value.cast()).collect::<Vec<T>>());
                frame.fixed.solve(&mut values);
                for (value, &(term, factor)) in values.iter().zip(&frame.fixed_terms) {
                    let (column, centre) = match term {
                        Fixed::Intercept => (vec![T::ONE; residual.len()], mean),
                        Fixed::Offset(part) => (problem.layout.indicator(part), Complex64::ZERO),
                        Fixed::Kept(feature) => {
                            (problem.design.columns(&[feature])?, Complex64::ZERO)
                        }
                    };
                    let stored: T = (value.cast::<Complex64>() * factor + centre).cast();
                    let by = (stored.cast::<Complex64>() - centre).cast::<W>();
                    residual
                        .iter_mut()
                        .zip(column)
                        .for_each(|(rest, entry)| *rest -= by * entry.cast());
                    store(term, signal, stored);
                }
            }
            frame.weigh(residual);
        }
        Ok(norm(residual.values()))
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

    /// The leads of an answer's usable groups, by the falling length of what each adds to the fit.
    pub(crate) fn ranked_groups(&self, answer: &Recovery<T>) -> Result<Vec<usize>> {
        let (mut features, mut values) = (Vec::new(), Mat::zeros(answer.signals(), 0));
        let terms = answer.support.iter().zip(answer.coefficients.chunks(answer.signals()));
        for (&feature, given) in terms.filter(|(feature, _)| self.is_usable(**feature)) {
            let factor = 1.0 / self.scales()[feature] / self.target_scale();
            features.push(feature);
            values.push_col(&Vec::from_iter(given.iter().map(|value| value.times(factor))));
        }
        self.ranked_choices(&features, &values)
    }

    /// What is left of a caller's column, on every row, once the intercept and the kept features
    /// are fitted to it on the rows that have weight.
    pub fn without_fixed_terms(&self, mut column: Vec<T>) -> Result<Vec<T>> {
        if self.frame.fixed.rank() == 0 {
            return Ok(column);
        }
        self.frame.centre(&mut column);
        let (_, mut fixed) = self.frame.transform(&mut column.clone());
        self.frame.fixed.solve(&mut fixed);
        for (value, &(term, factor)) in fixed.iter().zip(&self.frame.fixed_terms) {
            let value = value.times(factor);
            match term {
                Fixed::Intercept => column.iter_mut().for_each(|entry| *entry -= value),
                Fixed::Offset(part) => {
                    self.problem.layout.part(part).for_each(|row| column[row] -= value)
                }
                Fixed::Kept(kept) => {
                    axpy(&mut column, -value, &self.problem.design.columns(&[kept])?)
                }
            }
        }
        Ok(column)
    }
}

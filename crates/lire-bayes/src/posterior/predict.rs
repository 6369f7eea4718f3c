//! What a posterior expects of new rows.

use lire_core::internal::gathered_at_once;
use lire_core::{Design, Family, Result, Scalar, bail};

use super::Posterior;
use crate::response::{Prediction, half_width};

/// The most columns of the covariance factor that meet the design in one product.
const BLOCK: usize = 16;

impl<T: Scalar> Posterior<T> {
    /// The mean linear predictor of each row of `design`, intercept included, signal after signal.
    ///
    /// # Errors
    /// If the design has other columns than the one that was fitted, or its operator fails.
    pub fn linear_predictor(&self, design: &Design<'_, T>) -> Result<Vec<T>> {
        let (cols, features) = (design.cols(), self.probabilities().len());
        if cols != features {
            bail!(
                Shape,
                "the design has {cols} columns, but the posterior has {features} features"
            );
        }
        let signals = self.signals();
        let coefficient = |feature, signal| self.mean[feature * signals + signal];
        affine(design, &self.intercepts, coefficient)
    }

    /// The expected measurements for the rows of `design`, signal after signal. For two classes that
    /// is the chance of class 1, and for several the chance of each.
    ///
    /// # Errors
    /// As [`linear_predictor`](Self::linear_predictor).
    pub fn predict(&self, design: &Design<'_, T>) -> Result<Vec<T>> {
        if self.family() == Family::Gaussian {
            return self.linear_predictor(design);
        }
        let predicted = self.predict_rows(design, None, None)?;
        Ok(predicted.iter().map(|one| T::from_f64(one.expected)).collect())
    }

    /// [`predict`](Self::predict), with an offset for each row if the model has one, and with central
    /// intervals that have the chance `level`.
    ///
    /// # Errors
    /// As [`linear_predictor`](Self::linear_predictor). If the data are complex or joint Gaussian
    /// signals, the offsets are not one finite number a row, or the level is not between 0 and 1.
    pub fn predictions(
        &self,
        design: &Design<'_, T>,
        offset: Option<&[f64]>,
        level: f64,
    ) -> Result<Vec<Prediction>> {
        if T::IS_COMPLEX || (self.signals() > 1 && self.family() != Family::Multinomial) {
            bail!(Unsupported, "complex data and joint signals have no intervals");
        }
        let rows = design.rows();
        if let Some(given) = offset.map(<[_]>::len).filter(|&given| given != rows) {
            bail!(Shape, "the design has {rows} rows, but there are {given} offsets");
        }
        if let Some(row) = offset.and_then(|all| all.iter().position(|one| !one.is_finite())) {
            bail!(NonFinite, "the offset of row {row} (counted from 0) is not finite");
        }
        self.predict_rows(design, offset, Some(half_width(level)?))
    }

    fn predict_rows(
        &self,
        design: &Design<'_, T>,
        offset: Option<&[f64]>,
        width: Option<f64>,
    ) -> Result<Vec<Prediction>> {
        let (rows, signals) = (design.rows(), self.signals());
        let (linear, covariances) = (self.linear_predictor(design)?, self.row_covariances(design)?);
        let of_row = |(row, covariance): (usize, &[f64])| {
            let shift = offset.map_or(0.0, |offset| offset[row]);
            let linear = (0..signals).map(|signal| linear[signal * rows + row].re() + shift);
            self.response.given(&linear.collect::<Vec<_>>(), covariance, width)
        };
        let by_row: Vec<_> =
            covariances.chunks(signals * signals).enumerate().map(of_row).collect();
        Ok((0..signals).flat_map(|signal| by_row.iter().map(move |row| row[signal])).collect())
    }

    /// The covariance of each row's linear predictors, row after row.
    #[doc(hidden)]
    pub fn row_covariances(&self, design: &Design<'_, T>) -> Result<Vec<f64>> {
        let (factor, rows, signals) = (self.covariance_factor(), design.rows(), self.signals());
        let rank = factor.len() / (signals + self.mean.len());
        let mut covariances = vec![0.0; rows * signals * signals];
        let block = gathered_at_once(rows * signals, BLOCK);
        for first in (0..rank).step_by(block) {
            // Vector `at` is that of the signal `at % signals` in the block's column `at / signals`.
            let entry = |term: usize, at: usize| {
                T::from_f64(factor[(term * signals + at % signals) * rank + first + at / signals])
            };
            let vectors = 0..signals * block.min(rank - first);
            let intercepts: Vec<T> = vectors.map(|at| entry(0, at)).collect();
            let loadings = affine(design, &intercepts, |feature, at| entry(1 + feature, at))?;
            for column in loadings.chunks(rows * signals) {
                for (row, covariance) in covariances.chunks_mut(signals * signals).enumerate() {
                    let of = |signal: usize| column[signal * rows + row].re();
                    let entries = covariance.iter_mut().enumerate();
                    entries.for_each(|(at, sum)| *sum += of(at / signals) * of(at % signals));
                }
            }
        }
        Ok(covariances)
    }
}

/// For each intercept, that plus the design times a vector of `coefficient(feature, vector)`.
fn affine<T: Scalar>(
    design: &Design<'_, T>,
    intercepts: &[T],
    coefficient: impl Fn(usize, usize) -> T,
) -> Result<Vec<T>> {
    let cols = design.cols();
    let vectors = (0..cols * intercepts.len()).map(|at| coefficient(at % cols, at / cols));
    let mut values = design.apply(&vectors.collect::<Vec<_>>())?;
    for (values, &intercept) in values.chunks_mut(design.rows()).zip(intercepts) {
        values.iter_mut().for_each(|value| *value += intercept);
    }
    Ok(values)
}

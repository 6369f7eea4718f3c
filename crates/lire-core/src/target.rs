//! The measurements as methods see them.

use lire_linalg::{Mat, norm, scale};

use crate::frame::Frame;
use crate::{Result, Scalar, bail};

/// The measurements with the rows weighted and the fixed terms projected out.
pub(crate) struct Target<T> {
    /// A column for each signal, with unit total length, or zero.
    pub(crate) values: Mat<T>,
    /// What `values` are multiplied by to be in the caller's units.
    pub(crate) scale: f64,
    /// A residual of `values` no longer than this is at rounding level.
    pub(crate) exact_bound: f64,
}

impl<T: Scalar> Target<T> {
    pub(crate) fn new(frame: &Frame<T>, measurements: &[T], rows: usize) -> Result<Self> {
        let mut values = Mat::from_vec(measurements.to_vec(), rows, measurements.len() / rows);
        let weighted = (0..values.cols())
            .fold(0.0, |sum, signal| frame.transform(values.col_mut(signal)).0.hypot(sum));
        if !T::from_f64(4.0 * weighted).is_finite() {
            bail!(NonFinite, "the measurements are too large to compute with");
        }
        // An offset that the intercept removes still leaves its rounding behind.
        let (length, rounding) = (norm(values.values()), 4.0 * T::EPSILON * weighted);
        let vanishes = length <= rounding;
        if !vanishes && length < T::TINY {
            bail!(
                NonFinite,
                "the measurements are too small to compute with: their length is {length:e}"
            );
        }
        let unit = if vanishes { weighted.max(T::TINY) } else { length };
        scale(values.values_mut(), if vanishes { 0.0 } else { 1.0 / length });
        Ok(Self { values, scale: unit, exact_bound: T::EPSILON.powf(0.75).max(rounding / unit) })
    }
}

//! The measurements as methods see them.

use lire_linalg::{Mat, norm, scale};

use crate::frame::Frame;
use crate::{Result, Scalar, bail};

/// A residual is at rounding level below this power of the precision, which leaves room for the
/// conditioning of the fit.
pub(crate) const ROUNDING_POWER: f64 = 0.75;
/// A projection is wrong by at most this many roundings of what it was given.
const PROJECTION_ROUNDINGS: f64 = 4.0;

/// The relative precision of the inputs, where it is coarser than the scalar's.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Precision {
    pub(crate) design: f64,
    pub(crate) measurements: f64,
}

impl Precision {
    /// A unit target's residual is at rounding level below this, unless an offset was removed from it.
    pub(crate) fn exact_bound<T: Scalar>(self) -> f64 {
        T::EPSILON.max(self.measurements).max(self.design).powf(ROUNDING_POWER)
    }
}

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
    pub(crate) fn new(
        frame: &Frame<T>,
        measurements: &[T],
        rows: usize,
        precision: Precision,
    ) -> Result<Self> {
        let mut values = Mat::from_vec(measurements.to_vec(), rows, measurements.len() / rows);
        let (mut offset, mut centred) = (0.0_f64, 0.0_f64);
        for signal in 0..values.cols() {
            offset = offset.hypot(frame.centre(values.col_mut(signal)).norm());
            centred = centred.hypot(frame.transform(values.col_mut(signal)).0);
        }
        let whole = centred.hypot(offset * frame.total_weight.sqrt());
        if !T::from_f64(4.0 * whole).is_finite() {
            bail!(NonFinite, "the measurements are too large to compute with");
        }
        // An offset that the intercept removes still leaves its rounding behind: half a unit in the
        // last place, or in double precision that of the few sums which gave it.
        let stored = T::EPSILON.max(precision.measurements);
        let last_place = stored * offset.log2().floor().exp2();
        let rounding = (last_place / 2.0 * frame.total_weight.sqrt())
            .max(PROJECTION_ROUNDINGS * f64::EPSILON * whole);
        let rounding =
            rounding.max((PROJECTION_ROUNDINGS * T::EPSILON).max(stored / 2.0) * centred);
        let length = norm(values.values());
        let vanishes = length <= rounding;
        if !vanishes && length < T::TINY {
            bail!(
                NonFinite,
                "the measurements are too small to compute with: their length is {length:e}"
            );
        }
        let unit = match vanishes {
            // Zeros have no unit. They stand in for classes, whose coefficients are of about this size.
            true if whole == 0.0 => 1.0,
            true => whole.max(T::TINY),
            false => length,
        };
        scale(values.values_mut(), if vanishes { 0.0 } else { 1.0 / length });
        let exact_bound = precision.exact_bound::<T>().max(rounding / unit);
        Ok(Self { values, scale: unit, exact_bound })
    }
}

//! Coefficients to begin from.

use lire_core::internal::{Prepared, each_answer};
use lire_core::{Complex64, Context, Problem, Recovery, Result, Scalar, bail};
use lire_linalg::{Mat, axpy, norm};

use crate::estimate::Estimate;
use crate::penalty::Penalty;

/// Coefficients for [`BasisPursuit`](crate::BasisPursuit) or the [`Lasso`](crate::Lasso) to begin from,
/// made from an earlier answer or from numbers in the caller's units.
///
/// There is one for each column, which every signal begins from, or they are laid out as
/// [`Recovery::dense_coefficients`] of several signals. A start changes the time to an optimum, and
/// never what counts as one. One that fits worse than zero does is dropped.
///
/// ```
/// use lire_convex::{Design, Lasso, Problem, Recover};
///
/// let design = Design::from_row_major(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0], 2, 3)?;
/// let problem = Problem::new(&design, &[2.0_f64, 2.0])?;
/// let first = Lasso::new().lambda(0.5).recover(&problem)?;
/// let second = Lasso::new().lambda(0.4).warm_start(&first).recover(&problem)?;
/// assert!((second.coefficients()[0] - 1.6).abs() < 1e-12);
/// # Ok::<(), lire_convex::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct WarmStart(Vec<Complex64>);

impl<T: Scalar> From<&[T]> for WarmStart {
    fn from(coefficients: &[T]) -> Self {
        Self(coefficients.iter().map(|value| value.cast()).collect())
    }
}

impl<T: Scalar> From<&Vec<T>> for WarmStart {
    fn from(coefficients: &Vec<T>) -> Self {
        coefficients[..].into()
    }
}

impl<T: Scalar, const N: usize> From<&[T; N]> for WarmStart {
    fn from(coefficients: &[T; N]) -> Self {
        coefficients[..].into()
    }
}

impl<T: Scalar> From<&Recovery<T>> for WarmStart {
    fn from(answer: &Recovery<T>) -> Self {
        (&answer.dense_coefficients()).into()
    }
}

/// A method's work on one problem, from a start if there is one.
type Solver<'s, T> =
    &'s (dyn Fn(Option<&WarmStart>, &Problem<'_, T>, &mut Context) -> Result<Recovery<T>> + Sync);

impl WarmStart {
    /// How many values each feature has, once they are checked against `problem`.
    fn width<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<usize> {
        self.width_for::<T>(problem.design().cols(), problem.signals())
    }

    /// The real coefficients, with a column for each feature and a row for each signal.
    #[doc(hidden)]
    pub fn real_values(&self, cols: usize, signals: usize) -> Result<Mat<f64>> {
        let width = self.width_for::<f64>(cols, signals)?;
        Ok(Mat::from_fn(signals, cols, |signal, feature| {
            self.0[feature * width + signal % width].re
        }))
    }

    fn width_for<T: Scalar>(&self, cols: usize, signals: usize) -> Result<usize> {
        let given = self.0.len();
        if given != cols && given != cols * signals {
            let each =
                if signals > 1 { format!(" for each of {signals} signals") } else { String::new() };
            bail!(
                Shape,
                "the warm start has {given} values, but there are {cols} coefficients{each}"
            );
        }
        for (at, value) in self.0.iter().enumerate() {
            let feature = at / (given / cols);
            if !Scalar::is_finite(*value) {
                bail!(NonFinite, "the warm start is not finite at feature {feature}");
            }
            if value.im != 0.0 && !T::IS_COMPLEX {
                bail!(
                    InvalidArgument,
                    "the warm start has {value} at feature {feature}, but x is real"
                );
            }
        }
        Ok(given / cols)
    }

    pub(crate) fn check<T: Scalar>(start: Option<&Self>, problem: &Problem<'_, T>) -> Result<()> {
        start.map_or(Ok(()), |start| start.width(problem).map(drop))
    }

    /// Runs `solver` on each signal, from that signal's share of `start`.
    pub(crate) fn each_signal<T: Scalar>(
        start: Option<&Self>,
        problem: &Problem<'_, T>,
        context: &mut Context,
        solver: Solver<'_, T>,
    ) -> Result<Vec<Recovery<T>>> {
        let width = start.map_or(Ok(1), |start| start.width(problem))?;
        each_answer(problem, &[], context, &|signal, single, context| {
            let own =
                |all: &Self| Self(all.0[signal % width..].iter().step_by(width).copied().collect());
            solver(start.map(own).as_ref(), single, context)
        })
    }

    /// The prepared coefficients that the penalty allows, or none if they fit worse than none.
    pub(crate) fn prepared<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        penalty: &Penalty,
    ) -> Result<Estimate<T>> {
        let (width, scales) = (self.width(prepared.problem())?, prepared.scales());
        let mut values =
            Mat::<T>::from_fn(prepared.signals(), prepared.cols(), |signal, feature| {
                let value = self.0[feature * width + signal % width] / prepared.target_scale();
                if prepared.is_usable(feature) { (value / scales[feature]).cast() } else { T::ZERO }
            });
        (0..values.cols()).for_each(|feature| penalty.shrink(values.col_mut(feature), 0.0));
        // Beyond this the coefficients' rounding alone is as long as the target.
        if norm(values.values()) < 1.0 / T::EPSILON {
            let mut miss = prepared.multiply(values.view().transpose())?;
            axpy(miss.values_mut(), -T::ONE, prepared.target().values());
            if norm(miss.values()) < norm(prepared.target().values()) {
                return Ok(Estimate::from_dense(&values, 0.0));
            }
        }
        Ok(Estimate::zero(prepared))
    }
}

//! Real coefficients from complex rows: the real problem with each row's two parts stacked.
//!
//! Every residual has the same length in both problems, so a bound on it carries over. The
//! [`Layout`] keeps a row's parts together in a fold, and gives each part an intercept of its own.

use std::borrow::Cow;
use std::sync::Arc;

use lire_linalg::Mat;

use crate::design::parts;
use crate::frame::count_rows;
use crate::layout::Layout;
use crate::problem::{Stack, get_or_try};
use crate::{Complex64, Context, Problem, Recovery, Result, Scalar};

impl<T: Scalar> Problem<'_, T> {
    /// Whether the numbers are complex and the coefficients must be [real](Self::real). A method then
    /// goes through [`solve_stacked`](Self::solve_stacked).
    pub fn needs_stacking(&self) -> bool {
        T::IS_COMPLEX && self.is_real()
    }

    /// Runs `method` on the real problem that has a row for each real part of this one's and a row for
    /// each imaginary part, and gives its answer as this problem's. lire's own methods do so themselves.
    ///
    /// The two parts of a row take turns. With an intercept each has its own, so leave the final fit to
    /// [`refit`](Self::refit) or [`answer`](Self::answer).
    ///
    /// ```
    /// use lire_core::{Complex64, Context, Design, Problem};
    ///
    /// let (column, y) = ([Complex64::new(1.0, 1.0)], [Complex64::new(3.0, 1.0)]);
    /// let design = Design::from_col_major(&column, 1, 1)?;
    /// let problem = Problem::new(&design, &y)?.real(true);
    /// let found = problem.solve_stacked(&mut Context::new(), |real, _| real.refit(&[0]))?;
    /// assert!((found.coefficients()[0] - 2.0).norm() < 1e-12);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the weights are invalid, an operator fails, or `method` does.
    pub fn solve_stacked(
        &self,
        context: &mut Context,
        mut method: impl FnMut(&Problem<'_, T::RealPart>, &mut Context) -> Result<Recovery<T::RealPart>>,
    ) -> Result<Recovery<T>> {
        self.unstack(self.with_stacked(context, &mut method)?)
    }

    /// Calls `work` with the stacked problem.
    #[doc(hidden)]
    #[expect(clippy::type_complexity)]
    pub fn with_stacked<R>(
        &self,
        context: &mut Context,
        work: &mut dyn FnMut(&Problem<'_, T::RealPart>, &mut Context) -> Result<R>,
    ) -> Result<R> {
        let Stack { copy, weights, frame } = get_or_try(&self.stack, || self.new_stack(context))?;
        let operator;
        let design = match copy {
            Some(copy) => copy,
            None => {
                operator = self.design.stacked_operator();
                &operator
            }
        };
        let stacked = Problem {
            design,
            measurements: &parts(self.measurements),
            layout: Layout { parts: 2, ..self.layout },
            sparsity: self.sparsity,
            intercept: self.intercept,
            nonnegative: self.nonnegative,
            real: true,
            separation: self.separation,
            total: self.total,
            groups: self.groups.clone(),
            family: self.family,
            offset: self.offset,
            asked_to_keep: self.asked_to_keep.clone(),
            kept: self.kept.clone(),
            ignored: self.ignored.clone(),
            weights: weights.as_deref().map(Cow::Borrowed),
            frequency_weights: self.frequency_weights,
            observations_per_weight: self.observations_per_weight,
            precision: self.precision,
            common_scale: self.common_scale,
            requires_kernel: false,
            frame: frame.clone(),
            target: Arc::default(),
            stack: Arc::default(),
            correlations: None,
            commitments: self.commitments,
        };
        work(&stacked, context)
    }

    fn new_stack(&self, context: &Context) -> Result<Stack<T::RealPart>> {
        // Before the weights are doubled, so that an error names the caller's row.
        count_rows(self.row_weights(), self.design.rows())?;
        Ok(Stack {
            copy: self.design.stacked_copy(self.design.copy_allowance(context))?,
            weights: self.row_weights().map(|all| all.iter().flat_map(|&one| [one; 2]).collect()),
            frame: Arc::default(),
        })
    }

    /// An answer to the stacked problem, as this one's.
    #[doc(hidden)]
    pub fn unstack(&self, found: Recovery<T::RealPart>) -> Result<Recovery<T>> {
        let found = found.cast();
        Ok(Recovery {
            intercepts: self.intercepts_for(&found.support, &found.coefficients)?,
            ..found
        })
    }

    /// Each signal's best intercept beside these coefficients. Zeros, if the problem has none.
    #[doc(hidden)]
    pub fn intercepts_for(&self, features: &[usize], coefficients: &[T]) -> Result<Vec<T>> {
        let (rows, signals) = (self.design.rows(), self.signals());
        if !self.intercept {
            return Ok(vec![T::ZERO; signals]);
        }
        let coefficients = Mat::from_vec(coefficients.to_vec(), signals, features.len());
        let fitted = self.design.predict_in::<Complex64>(features, &coefficients)?;
        let intercept = |(signal, measured): (usize, &[T])| {
            let miss = |row: usize| measured[row].cast::<Complex64>() - fitted[(row, signal)];
            self.weighted_mean(0..rows, miss).cast()
        };
        Ok(self.measurements.chunks(rows).enumerate().map(intercept).collect())
    }
}

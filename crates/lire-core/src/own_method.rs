//! What a caller's own method builds on: the answer for a support or for coefficients, and a view
//! of the prepared problem.

use lire_linalg::Mat;

use crate::constraint::every_constraint;
use crate::design::block;
use crate::fit::Fit;
use crate::prepared::Prepared;
use crate::solve::solve;
use crate::{Capabilities, Constraint, Context, Problem, Recovery, Result, Scalar, bail};

impl<T: Scalar> Problem<'_, T> {
    /// The least-squares fit on `support` and the kept features, under the problem's constraints.
    ///
    /// The answer leaves out features that are ignored, depend on lower-numbered ones, or add
    /// nothing to an exact fit. Under non-negativity it is the optimum over all of `support`,
    /// dependent features included, without those at zero. With [groups](Self::groups), any member
    /// stands for its group, and only whole groups are left out.
    ///
    /// # Errors
    /// If an index is repeated or out of range, two features are closer than the separation, there is
    /// none to make up a total, or the problem's settings are invalid.
    pub fn refit(&self, support: &[usize]) -> Result<Recovery<T>> {
        self.refit_with(support, &mut Context::new())
    }

    /// [`refit`](Self::refit) with the given resources.
    pub fn refit_with(&self, support: &[usize], context: &mut Context) -> Result<Recovery<T>> {
        if self.needs_stacking() {
            return self.solve_stacked(context, |real, context| real.refit_with(support, context));
        }
        let support = self.checked_support(support)?;
        let allowed = support.without(&self.ignored);
        self.check_separation(&allowed)?;
        if let Some(total) = self.total.filter(|&total| total != 0.0)
            && allowed.is_empty()
            && self.kept.is_empty()
        {
            bail!(Infeasible, "the total is {total}, but the support has no feature to make it up");
        }
        solve(self, every_constraint("a refit"), context, &|prepared, context| {
            let mut fit = Fit::resume(prepared, &allowed, context)?;
            fit.optimise_within(prepared, &support)?;
            fit.finish(prepared, context)
        })
    }

    /// Any answer, cut to its `most` largest features and refitted, so that a baseline that returns
    /// too many can go before a corrector.
    ///
    /// A feature's size is the length of its term in the fit, so the columns' units do not matter.
    /// Kept features stay, and count towards `most`. Ties go to the lowest index, and a feature that
    /// is closer than the separation to a larger one is passed over. With [groups](Self::groups), all
    /// of this holds of them.
    ///
    /// ```
    /// use lire_core::{Design, Problem};
    ///
    /// let design = Design::from_fn(3, 3, |row, col| f64::from(row == col))?;
    /// let problem = Problem::new(&design, &[1.0, -5.0, 2.0])?;
    /// let all = problem.refit(&[0, 1, 2])?;
    /// assert_eq!(problem.largest(&all, 2)?.support().as_slice(), [1, 2]);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the answer is for another number of columns or signals, or more than `most` are kept.
    pub fn largest(&self, answer: &Recovery<T>, most: usize) -> Result<Recovery<T>> {
        let (given, own) =
            ((answer.features, answer.signals()), (self.design.cols(), self.signals()));
        if given != own {
            bail!(
                Shape,
                "the answer is for {} columns and {} signals, but the problem has {} and {}",
                given.0,
                given.1,
                own.0,
                own.1
            );
        }
        let (kept, noun) = (self.size_of(&self.kept), self.counted());
        let Some(free) = most.checked_sub(kept) else {
            bail!(InvalidArgument, "{most} {noun} are asked for, but {kept} are kept")
        };
        let context = &mut Context::new();
        if self.needs_stacking() {
            return self
                .solve_stacked(context, |real, _| real.largest(&answer.clone().cast(), most));
        }
        let prepared = Prepared::new(self, context)?;
        let mut ranked = match prepared.groups() {
            Some(_) => prepared.ranked_groups(answer)?,
            None => prepared.ranked_terms(answer),
        };
        ranked.retain(|feature| !self.kept.contains(feature));
        let ranked = prepared.separated(&[], &ranked);
        self.refit_with(&ranked[..free.min(ranked.len())], context)
    }

    /// The answer with a method's own coefficients, such as shrunk ones, in the caller's units.
    ///
    /// `coefficients` follow `features`, which may come in any order; with k joint signals each
    /// feature has k values in a row. Features whose values are all zero are left out, unless their
    /// [group](Self::groups) is in. The intercept and the kept features are fitted to what remains,
    /// whatever values are given for them.
    ///
    /// ```
    /// use lire_core::{Design, Problem};
    ///
    /// let design = Design::from_fn(2, 2, |row, col| f64::from(row == col))?;
    /// let shrunk = Problem::new(&design, &[0.0, 3.0])?.answer(&[1], &[2.0])?;
    /// assert_eq!((shrunk.coefficients(), shrunk.rss()), (&[2.0][..], 1.0));
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the lengths disagree, an index is repeated or out of range, a value is not finite, or the
    /// coefficients break a constraint: the sparsity, an ignored feature, being real, non-negativity
    /// or the separation. A total is refused: [`refit`](Self::refit) meets one.
    pub fn answer(&self, features: &[usize], coefficients: &[T]) -> Result<Recovery<T>> {
        if self.needs_stacking() {
            self.checked_terms(features, coefficients)?;
            let values: Vec<T::RealPart> = coefficients.iter().map(|value| value.cast()).collect();
            return self
                .solve_stacked(&mut Context::new(), |real, _| real.answer(features, &values));
        }
        use Constraint::{Complex, Groups, Joint, Nonnegative, Separation};
        let honoured = &[Complex, Joint, Nonnegative, Separation, Groups];
        let capabilities = Capabilities::new("an answer from coefficients", honoured);
        solve(self, capabilities, &mut Context::new(), &|prepared, _| {
            let (features, values) = self.checked_terms(features, coefficients)?;
            prepared.answer_in_callers_units(&features, &values)
        })
    }

    /// Runs a method of your own on the [`Standardized`] problem, as lire's own methods run.
    ///
    /// `method` lists the [constraints](crate::Constraint) that `body` honours, and any other is
    /// refused. Under non-negativity `body` runs again if a kept feature must be held at zero.
    ///
    /// ```
    /// use lire_core::{Capabilities, Context, Design, Problem};
    ///
    /// let design = Design::from_col_major(&[2.0, 0.0, 0.0, 1.0], 2, 2)?;
    /// let problem = Problem::new(&design, &[4.0_f64, 3.0])?;
    /// let method = Capabilities::new("soft thresholding", &[]);
    /// let found = problem.solve_standardized(method, &mut Context::new(), |view, context| {
    ///     let shrink = |value: f64| value.signum() * (value.abs() - 0.7).max(0.0);
    ///     let values: Vec<f64> = view.adjoint(view.target(), context)?.into_iter().map(shrink).collect();
    ///     view.answer(&[0, 1], &values)
    /// })?;
    /// assert!(found.support().as_slice() == [0] && (found.coefficients()[0] - 0.25).abs() < 1e-12);
    /// # Ok::<(), lire_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the problem's settings are invalid, it has a constraint that is not listed, or `body` fails.
    pub fn solve_standardized(
        &self,
        method: Capabilities,
        context: &mut Context,
        body: impl Fn(&Standardized<'_, T>, &mut Context) -> Result<Recovery<T>>,
    ) -> Result<Recovery<T>> {
        solve(self, method, context, &|prepared, context| body(&Standardized(prepared), context))
    }

    /// The terms that are neither zero nor kept, once they are known to obey the problem.
    fn checked_terms(&self, features: &[usize], values: &[T]) -> Result<(Vec<usize>, Mat<T>)> {
        let signals = self.signals();
        self.checked_support(features)?;
        if values.len() != features.len() * signals {
            let (given, count) = (values.len(), features.len());
            bail!(
                Shape,
                "there are {given} coefficients for {count} features and {signals} signals"
            );
        }
        let (mut used, mut terms) = (Vec::new(), Mat::zeros(signals, 0));
        for (&feature, values) in features.iter().zip(values.chunks(signals)) {
            if let Some(value) = values.iter().find(|value| !value.is_finite()) {
                bail!(NonFinite, "the coefficient of feature {feature} is {value}");
            }
            if self.kept.contains(&feature) || values.iter().all(|&value| value == T::ZERO) {
                continue;
            }
            if self.ignored.contains(&feature) {
                bail!(InvalidArgument, "feature {feature} is ignored, but has a coefficient");
            }
            if self.is_real() && values.iter().any(|value| value.im() != 0.0) {
                bail!(InvalidArgument, "the coefficient of feature {feature} is not real");
            }
            if self.nonnegative && values[0].re() < 0.0 {
                bail!(InvalidArgument, "the coefficient of feature {feature} is negative");
            }
            used.push(feature);
            terms.push_col(values);
        }
        let (size, noun) = (self.size_of(&used) + self.size_of(&self.kept), self.counted());
        match self.sparsity.filter(|&most| size > most) {
            Some(most) => {
                bail!(InvalidArgument, "{size} {noun} are more than the sparsity of {most}")
            }
            None => Ok((used, terms)),
        }
    }
}

/// A problem as lire's methods see it: rows weighted, the intercept and kept features projected out,
/// and the columns and the measurements scaled to unit length.
///
/// Features keep their indices, and one that may not be chosen is a zero column. Blocks of vectors
/// lie one after another, as in [`Design`](crate::Design). See [`Problem::solve_standardized`].
pub struct Standardized<'s, T: Scalar = f64>(&'s Prepared<'s, T>);

impl<T: Scalar> Standardized<'_, T> {
    /// The length of a column, n.
    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    /// The number of features, d.
    pub fn cols(&self) -> usize {
        self.0.cols()
    }

    /// The most features, or groups, to choose beside the kept ones.
    pub fn sparsity(&self) -> Option<usize> {
        self.0.sparsity()
    }

    /// The features that may be chosen, ascending.
    pub fn usable(&self) -> Vec<usize> {
        self.0.usable()
    }

    /// The measurements, signal after signal, with unit total length. All zero if nothing is left.
    pub fn target(&self) -> &[T] {
        self.0.target().values()
    }

    /// What a length here, such as a residual's, is multiplied by to be in the caller's units.
    pub fn target_scale(&self) -> f64 {
        self.0.target_scale()
    }

    /// The listed columns. Fails if an index is out of range.
    pub fn columns(&self, features: &[usize]) -> Result<Vec<T>> {
        self.0.problem().design.check_indices("column", features)?;
        Ok(self.0.gather(features)?.into_vec())
    }

    /// The columns times vectors of d values. Fails if the length is no multiple of d.
    pub fn apply(&self, vectors: &[T]) -> Result<Vec<T>> {
        Ok(self.0.multiply(block(vectors, self.cols(), "columns")?)?.into_vec())
    }

    /// The columns' correlations with vectors of n values. Fails if the length is no multiple of n.
    pub fn adjoint(&self, vectors: &[T], context: &Context) -> Result<Vec<T>> {
        let by_feature = self.0.correlate(block(vectors, self.rows(), "rows")?, context)?;
        Ok(by_feature.transposed().into_vec())
    }

    /// As [`Problem::refit_with`].
    pub fn refit(&self, support: &[usize], context: &mut Context) -> Result<Recovery<T>> {
        self.0.problem().refit_with(support, context)
    }

    /// As [`Problem::answer`], from coefficients of the columns here.
    pub fn answer(&self, features: &[usize], coefficients: &[T]) -> Result<Recovery<T>> {
        let (features, values) = self.0.problem().checked_terms(features, coefficients)?;
        self.0.answer(&features, &values)
    }
}

impl<T: Scalar> std::fmt::Debug for Standardized<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Standardized").field(self.0.problem()).finish()
    }
}

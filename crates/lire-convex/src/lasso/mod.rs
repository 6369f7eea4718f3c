//! The LASSO (Tibshirani, 1996): `min ‖y − Φx‖² / (2n) + λ‖x‖₁`, with the elastic net (Zou and
//! Hastie, 2005) and the group LASSO (Yuan and Lin, 2006).

mod choice;
mod holdout;
mod path;
mod settings;
mod validation;

use lire_core::internal::prepare;
use lire_core::{
    Capabilities, Constraint, Context, Folds, Problem, Recover, Recovery, Result, Scalar, Status,
};

use crate::WarmStart;
use crate::estimate::{Shared, shared_builders};
use crate::solvers::dispatch::Start;
pub use choice::{Choice, Ending};
use path::Path;
pub use settings::Settings;

const CAPABILITIES: Capabilities = Capabilities::new(
    "lasso",
    &[Constraint::Complex, Constraint::Joint, Constraint::Nonnegative, Constraint::Groups],
);

/// How cross-validation picks a penalty from its curve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LambdaRule {
    /// The least mean error. Among equals, the largest penalty.
    #[default]
    Minimum,
    /// The largest penalty whose mean error is within one standard error of the least.
    OneStandardError,
}

/// The LASSO: least squares with an ℓ1 penalty, `‖y − Φx‖² / (2n) + λ‖x‖₁`.
///
/// With row weights, n is their sum. Complex coefficients count by their magnitude, and joint
/// signals by the length of each feature's values. Without a [`lambda`](Self::lambda),
/// cross-validation chooses one.
///
/// If the problem has [groups](Problem::groups), `‖x‖₁` becomes `Σ_g √|g| ‖x_g‖₂`, and each group
/// enters whole. See also [`l1_ratio`](Self::l1_ratio) and [`penalty_weights`](Self::penalty_weights).
///
/// It runs coordinate descent on a working set until the duality gap is small. For the ℓ1 norm of one real signal
/// an active-set method finishes the fit exactly and carries it along a path, as long as its
/// factorisation is affordable. On a large operator, a primal-dual method that needs only products
/// comes first.
///
/// The answer carries [`LassoFit`](crate::LassoFit), [`Duality`](crate::Duality) and, if it was
/// run, [`CrossValidation`](crate::CrossValidation) with its [`CoefficientPath`](crate::CoefficientPath).
///
/// ```
/// use lire_convex::{Design, Lasso, Problem, Recover};
///
/// let design = Design::from_col_major(&[1.0, 2.0, 2.0], 3, 1)?;
/// let found = Lasso::new().lambda(1.0).recover(&Problem::new(&design, &[2.0_f64, 4.0, 4.0])?)?;
/// assert!((found.coefficients()[0] - 5.0 / 3.0).abs() < 1e-12);
/// # Ok::<(), lire_convex::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Lasso {
    shared: Shared,
    lambda: Option<f64>,
    l1_ratio: f64,
    penalty_weights: Option<Vec<f64>>,
    folds: Folds,
    rule: LambdaRule,
    grid: Option<Vec<f64>>,
    grid_size: usize,
    grid_ratio: Option<f64>,
    tolerance: f64,
    max_iterations: usize,
    warm_start: Option<WarmStart>,
}

impl Default for Lasso {
    fn default() -> Self {
        Self {
            shared: Shared::default(),
            lambda: None,
            l1_ratio: 1.0,
            penalty_weights: None,
            folds: Folds::default(),
            rule: LambdaRule::default(),
            grid: None,
            grid_size: 100,
            grid_ratio: None,
            tolerance: 1e-6,
            max_iterations: 100_000,
            warm_start: None,
        }
    }
}

impl Lasso {
    /// The LASSO with its penalty chosen by ten-fold cross-validation.
    pub fn new() -> Self {
        Self::default()
    }

    shared_builders!();

    /// Fixes the penalty λ, at least zero, in place of cross-validation.
    #[must_use]
    pub fn lambda(mut self, lambda: f64) -> Self {
        self.lambda = Some(lambda);
        self
    }

    /// The elastic net, as scikit-learn scales it: the penalty is `λ (r‖x‖₁ + (1 − r)‖x‖² / 2)` for a
    /// ratio r from 0, which is ridge regression, to 1, the default.
    ///
    /// ```
    /// use lire_convex::{Design, Lasso, Problem, Recover};
    ///
    /// // Two copies of a column share its coefficient.
    /// let design = Design::from_row_major(&[1.0, 1.0], 1, 2)?;
    /// let found = Lasso::new().lambda(1.0).l1_ratio(0.5).recover(&Problem::new(&design, &[3.0_f64])?)?;
    /// assert!(found.dense_coefficients().iter().all(|value| (value - 1.0).abs() < 1e-4));
    /// # Ok::<(), lire_convex::Error>(())
    /// ```
    #[must_use]
    pub fn l1_ratio(mut self, ratio: f64) -> Self {
        self.l1_ratio = ratio;
        self
    }

    /// A factor of at least zero for each feature's penalty, both parts of an elastic net's. They are
    /// not rescaled. A feature with the factor 0 is [kept](Problem::keep). A group's length is
    /// multiplied by the length of its factors, which must be all zero or all positive.
    ///
    /// ```
    /// use lire_convex::{Design, Lasso, Problem, Recover};
    ///
    /// let design = Design::from_fn(2, 2, |row, col| f64::from(row == col))?;
    /// let lasso = Lasso::new().lambda(0.5).penalty_weights([0.0, 2.0]);
    /// let found = lasso.recover(&Problem::new(&design, &[3.0_f64, 3.0])?)?;
    /// assert!((found.coefficients()[0] - 3.0).abs() + (found.coefficients()[1] - 1.0).abs() < 1e-12);
    /// # Ok::<(), lire_convex::Error>(())
    /// ```
    #[must_use]
    pub fn penalty_weights(mut self, factors: impl AsRef<[f64]>) -> Self {
        self.penalty_weights = Some(factors.as_ref().to_vec());
        self
    }

    /// How cross-validation splits the rows. Under the ℓ1 norm a fold's path ends early once its error
    /// has not improved for ten penalties, if it has 1000 features or is solved by iteration and fills
    /// half the rows. Under the other penalties, on 1000 columns or more, all folds end together once
    /// their mean error has clearly risen.
    #[must_use]
    pub fn folds(mut self, folds: Folds) -> Self {
        self.folds = folds;
        self
    }

    /// How cross-validation picks the penalty.
    #[must_use]
    pub fn rule(mut self, rule: LambdaRule) -> Self {
        self.rule = rule;
        self
    }

    /// The penalties for cross-validation and [`path`](Self::path), in place of the automatic ones.
    /// They are taken largest first, whatever their order.
    #[must_use]
    pub fn grid(mut self, lambdas: &[f64]) -> Self {
        self.grid = Some(lambdas.to_vec());
        self
    }

    /// How many penalties the automatic grid has, from 1 to 100,000. They fall geometrically from
    /// the least that chooses no feature. The default is 100.
    #[must_use]
    pub fn grid_size(mut self, count: usize) -> Self {
        self.grid_size = count;
        self
    }

    /// The automatic grid's last penalty over its first: above 0, and at most 1.
    ///
    /// By default it is 1e-3, and cross-validation goes on a decade at a time while its error still falls.
    #[must_use]
    pub fn grid_ratio(mut self, ratio: f64) -> Self {
        self.grid_ratio = Some(ratio);
        self
    }

    /// Stops once the duality gap is at most this share of the objective, or at rounding level. The
    /// default is 1e-6. The folds of cross-validation get a hundred times as much, as far as 1e-3.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// The most coordinate sweeps and active-set steps at one penalty. The default is 100,000.
    #[must_use]
    pub fn max_iterations(mut self, most: usize) -> Self {
        self.max_iterations = most;
        self
    }

    /// Begins the fit at the given or chosen penalty from these coefficients, or from an earlier answer.
    /// Folds and a [`path`](Self::path) begin from zero, at their largest penalty.
    #[must_use]
    pub fn warm_start(mut self, start: impl Into<WarmStart>) -> Self {
        self.warm_start = Some(start.into());
        self
    }

    /// The fit at each penalty of the grid, largest first. Each carries its
    /// [`LassoFit`](crate::LassoFit). A time limit ends the list early.
    ///
    /// # Errors
    /// As [`Recover::recover_with`].
    pub fn path<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<Vec<Recovery<T>>> {
        self.path_with(problem, &mut Context::new())
    }

    /// [`path`](Self::path) with the given resources.
    pub fn path_with<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        let problem = &self.checked(problem)?;
        if problem.needs_stacking() {
            let fits = problem
                .with_stacked(context, &mut |real, context| self.path_with(real, context))?;
            return fits.into_iter().map(|found| problem.unstack(found)).collect();
        }
        let prepared = prepare(problem, CAPABILITIES, context)?;
        let lambdas = self.grid_for(&prepared, context)?;
        let penalty = self.shape().penalty(&prepared)?;
        let (mut path, mut fits) =
            (Path::new(self, &prepared, &penalty, Start::cold(&prepared))?, Vec::new());
        for &lambda in &lambdas {
            let found = path.fit(lambda, context)?;
            context.report_progress("penalties", fits.len() + 1, lambdas.len());
            if fits.len() + 1 < lambdas.len() && context.out_of_time()? {
                fits.push(found.with_status(Status::TimeLimit));
                break;
            }
            fits.push(found);
        }
        Ok(fits)
    }

    fn recover_from<T: Scalar>(
        &self,
        warm_start: Option<&WarmStart>,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem.solve_stacked(context, |real, context| {
                self.recover_from(warm_start, real, context)
            });
        }
        WarmStart::check(warm_start, problem)?;
        match self.lambda {
            Some(lambda) => self.fit_at(warm_start, problem, lambda, context),
            None => self.cross_validate(warm_start, problem, context),
        }
    }
}

impl<T: Scalar> Recover<T> for Lasso {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        self.recover_from(self.warm_start.as_ref(), &self.checked(problem)?, context)
    }

    fn recover_each_with(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        WarmStart::each_signal(
            self.warm_start.as_ref(),
            &self.checked(problem)?,
            context,
            &|start, single, context| self.recover_from(start, single, context),
        )
    }
}

impl std::fmt::Display for Lasso {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("lasso")
    }
}

//! The LASSO for classes and counts: `min deviance / (2n) + λ · penalty`, which is the mean negative
//! log-likelihood up to a constant, as glmnet and skglm scale it.
//!
//! Each Newton step is a penalised, weighted least-squares problem, which `lire-convex`'s coordinate
//! descent solves. The penalty and its standardisation follow the caller's weights, never the steps'.

mod answer;
mod columns;
mod quadratic;
mod solver;
mod validation;

use lire_convex::internal::{Penalty, Settings};
use lire_convex::{Lasso, WarmStart};
use lire_core::internal::{Prepared, each_signal};
use lire_core::{
    Capabilities, Constraint, Context, Family, Problem, Recover, Recovery, Result, Scalar, Status,
    Support, bail,
};

use crate::glm::{Glm, is_generalized, without_offset};
use crate::likelihood::Likelihood;
use solver::{Coefficients, Objective, Solver, Stop};

const CAPABILITIES: Capabilities = Capabilities::new(
    "lasso for classes or counts",
    &[Constraint::Family, Constraint::Offset, Constraint::Groups, Constraint::Nonnegative],
);
/// A fit from nothing goes by way of penalties that fall by this factor, at most so many of them.
/// Newton's steps are then short, and the working set stays near the support.
const STRIDE: f64 = 0.3;
const MOST_STRIDES: i32 = 10;

/// The LASSO, elastic net or group LASSO of a likelihood. Its tolerance bounds the gradient's breach of
/// the optimality conditions, relative to the objective, and it has no [`Duality`](lire_convex::Duality).
///
/// ```
/// use lire_glm::{Design, Family, Glm, Lasso, Problem, Recover};
///
/// let wave = |row: usize, col: usize| ((row * 20 + col).pow(2) as f64).sin();
/// let design = Design::from_fn(60, 20, wave)?;
/// let classes = Vec::from_iter((0..60).map(|row| f64::from(wave(row, 11) > 0.0)));
/// let problem = Problem::new(&design, &classes)?.family(Family::Binomial).intercept(true);
///
/// let found = Glm::new(Lasso::new().lambda(0.2)).recover(&problem)?;
/// assert_eq!(found.support().as_slice(), [11]);
/// # Ok::<(), lire_glm::Error>(())
/// ```
impl<T: Scalar> Recover<T> for Glm<Lasso> {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if !is_generalized(problem) {
            return without_offset(problem, |plain| self.method.recover_with(plain, context));
        }
        let (lasso, problem) = (&self.method, &self.method.checked(problem)?);
        let likelihood = &Likelihood::of(problem, CAPABILITIES)?;
        refuse_what_has_no_form(problem, lasso.settings())?;
        let classes = likelihood.predictors();
        let start = lasso
            .settings()
            .warm_start
            .map(|start| given_start(start, problem, classes))
            .transpose()?;

        let prepared = &Prepared::new(problem, context)?;
        let unweighted = &unweighted(problem)?;
        let basis = &Prepared::new(unweighted, context)?;
        let by_feature = &lasso.penalty_on(prepared, basis.scales())?;
        let fitting = Fitting { lasso, prepared, basis, likelihood, by_feature };
        let penalty = &by_feature.for_classes(classes, problem.group_labels());
        let mut solver = Solver::new(objective(basis, problem, likelihood, penalty))?;
        let top = solver.top(fitting.stop(), context)?;
        match lasso.settings().lambda {
            Some(lambda) => {
                if !fitting.begin_from(start.as_ref(), &mut solver, lambda, context)? {
                    fitting.approach(&mut solver, top, lambda, context)?;
                }
                fitting.answer(&mut solver, lambda, context)
            }
            None => fitting.cross_validate(&mut solver, top, start.as_ref(), context),
        }
    }

    fn recover_each_with(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        match is_generalized(problem) {
            true => each_signal(problem, context, &|_, single, context| {
                self.recover_with(single, context)
            }),
            false => without_offset(problem, |plain| self.method.recover_each_with(plain, context)),
        }
    }
}

/// One call's settings and data.
struct Fitting<'f, T: Scalar> {
    lasso: &'f Lasso,
    /// The caller's problem.
    prepared: &'f Prepared<'f, T>,
    /// Its columns without weights or kept features.
    basis: &'f Prepared<'f, T>,
    likelihood: &'f Likelihood,
    /// The penalty with a feature's classes taken together.
    by_feature: &'f Penalty,
}

impl<T: Scalar> Fitting<'_, T> {
    fn stop(&self) -> Stop {
        let Settings { tolerance, max_iterations, .. } = self.lasso.settings();
        Stop { tolerance, sweeps: max_iterations }
    }

    /// For the fits on the way to the answer.
    fn loose_stop(&self) -> Stop {
        Stop { tolerance: self.lasso.settings().fold_tolerance, ..self.stop() }
    }

    /// Moves to the caller's warm start, if there is one and it is better than where the solver is.
    fn begin_from(
        &self,
        start: Option<&Coefficients>,
        solver: &mut Solver<'_>,
        lambda: f64,
        context: &Context,
    ) -> Result<bool> {
        let Some(start) = start else { return Ok(false) };
        let (before, value) = (solver.coefficients(), solver.value(lambda));
        solver.restart(start, context)?;
        let is_better = solver.value(lambda) < value;
        if !is_better {
            solver.restart(&before, context)?;
        }
        Ok(is_better)
    }

    fn approach(
        &self,
        solver: &mut Solver<'_>,
        top: f64,
        lambda: f64,
        context: &Context,
    ) -> Result<()> {
        let on_the_way = (1..=MOST_STRIDES).map(|stride| top * STRIDE.powi(stride));
        for larger in on_the_way.take_while(|&larger| larger > lambda) {
            if solver.solve(larger, self.loose_stop(), context)? != Status::Converged {
                break;
            }
        }
        Ok(())
    }
}

fn objective<'o, T: Scalar>(
    basis: &'o Prepared<'o, T>,
    problem: &'o Problem<'o, T>,
    likelihood: &'o Likelihood,
    penalty: &'o Penalty,
) -> Objective<'o> {
    Objective {
        basis,
        likelihood,
        penalty,
        kept: problem.kept(),
        has_intercept: problem.has_intercept(),
    }
}

/// The problem whose prepared columns are only centred and scaled.
fn unweighted<'p, T: Scalar>(problem: &Problem<'p, T>) -> Result<Problem<'p, T>> {
    if problem.row_weights().is_none() && problem.kept().is_empty() {
        return Ok(problem.clone());
    }
    let plain = Problem::new(problem.design(), problem.measurements())?;
    Ok(plain.intercept(problem.has_intercept()).ignore(problem.ignored()))
}

fn refuse_what_has_no_form<T: Scalar>(
    problem: &Problem<'_, T>,
    settings: Settings<'_>,
) -> Result<()> {
    let family = problem.response_family();
    if settings.cutoff.is_some() {
        bail!(
            Unsupported,
            "a cutoff is a share of least-squares measurements, which {family} ones are not"
        );
    }
    if problem.is_nonnegative() && family == Family::Multinomial {
        bail!(
            Unsupported,
            "a multinomial's coefficients only count against each other, so they cannot be kept non-negative"
        );
    }
    if problem.is_nonnegative() && problem.max_features().is_some() {
        bail!(
            Unsupported,
            "the {family} refit to a sparsity cannot keep its coefficients non-negative: leave the sparsity out"
        );
    }
    Ok(())
}

/// The caller's warm start, less any sign that is not allowed.
fn given_start<T: Scalar>(
    start: &WarmStart,
    problem: &Problem<'_, T>,
    classes: usize,
) -> Result<Coefficients> {
    let mut all = start.real_values(problem.design().cols(), classes)?;
    if problem.is_nonnegative() {
        all.values_mut().iter_mut().for_each(|value| *value = value.max(0.0));
    }
    let support: Support =
        (0..all.cols()).filter(|&at| all.col(at).iter().any(|&value| value != 0.0)).collect();
    let values = support.iter().flat_map(|&feature| all.col(feature)).copied().collect();
    Ok(Coefficients { support, values, intercepts: Vec::new() })
}

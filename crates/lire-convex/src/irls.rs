//! Iteratively reweighted least squares for a log penalty (Chartrand and Yin, 2008):
//! `min Σ log(|xⱼ|² + ε)` subject to `Φx = y`, as ε falls.

use lire_core::internal::{Fit, Prepared, Whitened, solve};
use lire_core::{Capabilities, Context, Problem, Recover, Recovery, Result, Scalar, Status};
use lire_linalg::{Mat, Stop, axpy, cholesky_solve, cholesky_until, lower_gram_until, matmul};
use lire_linalg::{norm_squared, scale, vectorized};
use lire_subset::{answer_in_overtime, grow};

use crate::estimate::{Estimate, Shared, interruption, shared_builders};
use crate::penalty::Penalty;

/// The first smoothing, as a share of the mean square that a coefficient would have.
const FIRST_SMOOTHING: f64 = 0.05;
/// What each reweighting multiplies the smoothing by.
const COOLING: f64 = 0.8;
const HURRIED_COOLING: f64 = 0.3;
/// The weights look ahead by this share of the last step.
const MOMENTUM: f64 = 0.5;
/// The search is stuck once the entries that stand above the smoothing are this share of the rank.
const CROWDED: f64 = 0.85;
/// How many times it starts cooling.
const CYCLES: usize = 4;
/// Reweightings between looks for an exact fit.
const PROBE_EVERY: usize = 6;

/// IRLS: seeks the sparsest exact fit through a log penalty that is smoothed less and less.
///
/// It recovers from fewer measurements than Basis Pursuit, but the penalty is not convex, so there
/// is no certificate. It stops at an exact fit on its largest entries. When stuck, it smooths the
/// penalty again, up to three times, and returns the best fit seen. Without a sparsity and without a
/// sparse exact fit, that is one that interpolates.
///
/// A log penalty is blind to the columns' units, so [`standardize`](Self::standardize) only decides
/// which entries count as the largest. It holds several dense copies of the design, whatever the
/// storage. Where no coefficients fit exactly, it searches among the least-squares fits.
///
/// ```
/// use lire_convex::{Design, Irls, Problem, Recover};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = Irls::new().recover(&Problem::new(&design, &y)?)?;
/// assert_eq!(found.support().as_slice(), [17]);
/// # Ok::<(), lire_convex::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Irls {
    shared: Shared,
    max_iterations: Option<usize>,
}

impl Irls {
    /// IRLS with the default schedule.
    pub fn new() -> Self {
        Self::default()
    }

    shared_builders!();

    /// The most reweightings. The default is 1000; about 100 are usual.
    #[must_use]
    pub fn max_iterations(mut self, most: usize) -> Self {
        self.max_iterations = Some(most);
        self
    }
}

impl<T: Scalar> Recover<T> for Irls {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.recover_with(real, context));
        }
        self.shared.check()?;
        solve(problem, Capabilities::standard("irls"), context, &|prepared, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            let mut search = Search {
                prepared,
                penalty: &penalty,
                cutoff: self.shared.cutoff(prepared),
                best: Fit::empty(prepared),
                exact: None,
                iterations: 0,
            };
            let status = search.run(self.max_iterations.unwrap_or(1000), context)?;
            if status == Status::TimeLimit && search.best.size() == 0 {
                return answer_in_overtime(prepared, context);
            }
            let found = search.best.finish(prepared, context)?;
            Ok(found.with_status(status).with_iterations(search.iterations))
        })
    }
}

impl std::fmt::Display for Irls {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("irls")
    }
}

/// The solution with the least `Σ ‖Xⱼ‖² / spreads[j]²`. `None` if rounding prevents it, or it is
/// stopped.
fn weighted<T: Scalar>(
    equations: &Whitened<T>,
    spreads: &[f64],
    scratch: &mut Mat<T>,
    stop: Stop<'_>,
) -> Option<Mat<T>> {
    let (count, rank) = (scratch.rows(), scratch.cols());
    vectorized(
        #[inline(always)]
        || {
            for col in 0..rank {
                let entries = scratch.col_mut(col).iter_mut().zip(equations.basis.col(col));
                entries.zip(spreads).for_each(|((out, value), &by)| *out = value.times(by));
            }
        },
    );
    let mut gram = lower_gram_until(&Vec::from_iter(scratch.values().chunks(count)), stop)?;
    cholesky_until(&mut gram, stop).then_some(())?;
    let mut dual = equations.target.clone();
    (0..dual.cols()).for_each(|signal| cholesky_solve(&gram, dual.col_mut(signal)));
    let mut values = Mat::zeros(dual.cols(), count);
    matmul(values.values_mut(), dual.view().transpose(), scratch.view().transpose());
    (0..count).for_each(|at| scale(values.col_mut(at), spreads[at]));
    norm_squared(values.values()).is_finite().then_some(values)
}

struct Search<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    cutoff: f64,
    best: Fit<T>,
    /// The sparsest exact fit so far that leaves rows to spare.
    exact: Option<Estimate<T>>,
    iterations: usize,
}

impl<T: Scalar> Search<'_, T> {
    fn run(&mut self, limit: usize, context: &Context) -> Result<Status> {
        let prepared = self.prepared;
        if self.best.is_exact(prepared) || prepared.max_rank() == 0 {
            return Ok(Status::Converged);
        }
        let Some(equations) = Whitened::new(prepared, "IRLS", context)? else {
            return Ok(Status::TimeLimit);
        };
        let features = Vec::from_iter(0..prepared.cols());
        let (count, rank) = (features.len(), equations.basis.cols());
        let _scratch = prepared.memory().reserve("IRLS", count + rank, rank)?;
        let mut values = Mat::zeros(prepared.signals(), count);
        let (target, basis) = (equations.target.view(), equations.basis.view());
        matmul(values.values_mut(), target.transpose(), basis.transpose());
        let first = FIRST_SMOOTHING * norm_squared(values.values()) / rank as f64;
        let (mut ahead, mut estimate) = (values.clone(), Estimate { features, values });
        let (mut scratch, mut smoothing, mut cycle) = (equations.basis.clone(), first, 1);
        let mut status = Status::Converged;
        while rank < prepared.usable_count() && smoothing > 0.0 {
            context.report_progress("reweightings", self.iterations, limit);
            if let Some(reason) = interruption(context, self.iterations >= limit)? {
                status = reason;
                break;
            }
            let height = |at: usize| self.penalty.pull(ahead.col(at)).max(0.0).powi(2) / smoothing;
            let spreads: Vec<f64> = (0..count).map(|at| (height(at) + 1.0).sqrt()).collect();
            let standing = (0..count).filter(|&at| height(at) > 1.0).count();
            let next =
                context.unless_late(|stop| weighted(&equations, &spreads, &mut scratch, stop))?;
            if context.out_of_time()? {
                status = Status::TimeLimit;
                break;
            }
            let stuck = next.is_none()
                || standing as f64 > CROWDED * rank as f64
                || smoothing < first * T::EPSILON.powf(0.75);
            if let Some(next) = next {
                ahead = next.clone();
                scale(ahead.values_mut(), 1.0 + MOMENTUM);
                axpy(ahead.values_mut(), T::from_f64(-MOMENTUM), estimate.values.values());
                estimate.values = next;
            }
            self.iterations += 1;
            let settled = self.finest().is_some_and(|finest| stuck || smoothing < 0.1 * finest);
            if settled || (stuck && cycle == CYCLES) {
                break;
            }
            if stuck || self.iterations.is_multiple_of(PROBE_EVERY) {
                self.probe(&estimate, rank)?;
            }
            // Beyond a cycle's usual span, only small entries are left to find.
            smoothing *= if smoothing < 1e-3 * first { HURRIED_COOLING } else { COOLING };
            if stuck && self.exact.is_none() {
                (smoothing, cycle) = (first, cycle + 1);
            }
        }
        if status != Status::TimeLimit {
            self.probe(&estimate, rank)?;
        } else if self.iterations == 0 {
            return Ok(status);
        } else if self.exact.is_none() {
            // A probe fits nearly every row, which takes too long now.
            return self.fit_largest(&estimate).map(|()| status);
        }
        if self.exact.is_some() || prepared.sparsity().is_none() {
            let found = self.exact.as_ref().unwrap_or(&estimate).above(self.cutoff);
            self.best =
                found.fit(prepared, self.penalty, prepared.sparsity().unwrap_or(usize::MAX))?;
        }
        if self.exact.is_none() && status == Status::Converged {
            // Dependent or negative entries may have left places to fill.
            grow(&mut self.best, prepared, prepared.sparsity().unwrap_or(usize::MAX), context)?;
        }
        Ok(status)
    }

    /// The exact fit's least squared entry. Until the smoothing is below that, a sparser fit may show.
    fn finest(&self) -> Option<f64> {
        let values = &self.exact.as_ref()?.values;
        Some(values.values().chunks(values.rows()).map(norm_squared).fold(f64::MAX, f64::min))
    }

    /// Fits the largest entries, and keeps the fit if it is the sparsest exact one or the closest.
    fn probe(&mut self, estimate: &Estimate<T>, rank: usize) -> Result<()> {
        let (prepared, penalty) = (self.prepared, self.penalty);
        let roomy = rank.saturating_sub(rank.div_ceil(10).max(3));
        let count = self.exact.as_ref().map_or(roomy, |exact| exact.features.len());
        let mut fit = Fit::of(prepared, &estimate.strongest(penalty, count))?;
        fit.prune(prepared)?;
        if fit.is_exact(prepared) {
            self.exact = Some(Estimate::from_fit(&fit));
        } else if self.exact.is_none() {
            self.fit_largest(estimate)?;
        }
        Ok(())
    }

    /// Given a sparsity, fits so many entries, and keeps the fit if it is the closest.
    fn fit_largest(&mut self, estimate: &Estimate<T>) -> Result<()> {
        if let Some(most) = self.prepared.sparsity() {
            let fit = estimate.above(self.cutoff).fit(self.prepared, self.penalty, most)?;
            if fit.residual_norm() < self.best.residual_norm() {
                self.best = fit;
            }
        }
        Ok(())
    }
}

//! Iteratively reweighted least squares for a log penalty (Chartrand and Yin, 2008):
//! `min Σ log(|xⱼ|² + ε)` subject to `Φx = y`, as ε falls.

use lire_core::internal::{Fit, Prepared, solve};
use lire_core::{Context, Problem, Recover, Recovery, Result, Scalar, Status};
use lire_linalg::{Mat, Part, Qr, axpy, cholesky, cholesky_solve, dots, matmul};
use lire_linalg::{norm_squared, scale, vectorized};

use crate::estimate::{Estimate, Shared, interruption, shared_builders};
use crate::penalty::Penalty;

/// The first smoothing, as a share of the mean square that a coefficient would have.
const FIRST_SMOOTHING: f64 = 0.05;
/// What each reweighting multiplies the smoothing by.
const COOLING: f64 = 0.8;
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
/// which entries count as the largest. It holds about four dense copies of the design, whatever the
/// storage. Where no coefficients fit exactly, it searches among the least-squares fits.
#[derive(Clone, Debug, Default)]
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
        self.shared.check()?;
        solve(problem, context, &|prepared, context| {
            let penalty = Penalty::new(prepared, self.shared.standardize)?;
            let mut search = Search {
                prepared,
                penalty: &penalty,
                cutoff: self.shared.cutoff::<T>(),
                best: Fit::empty(prepared),
                iterations: 0,
            };
            let status = search.run(self.max_iterations.unwrap_or(1000), context)?;
            let found = prepared.finish(search.best, context)?;
            Ok(found.with_status(status).with_iterations(search.iterations))
        })
    }
}

/// The least-squares fits, as the solutions of `basisᴴ X = target` with an orthonormal basis.
struct Equations<T> {
    basis: Mat<T>,
    target: Mat<T>,
}

impl<T: Scalar> Equations<T> {
    /// `None` if time ran out.
    fn new(
        prepared: &Prepared<'_, T>,
        usable: &[usize],
        context: &Context,
    ) -> Result<Option<Self>> {
        prepared.require_memory("IRLS", 4 * prepared.rows(), usable.len())?;
        let columns = prepared.gather(usable)?;
        let mut rows = columns.view().adjoint().to_mat();
        let mut space = Qr::new(usable.len());
        for row in 0..rows.cols() {
            if context.out_of_time()? {
                return Ok(None);
            }
            if space.rank() < prepared.max_rank() {
                space.push_above(rows.col_mut(row), Qr::<T>::dependence_tolerance());
            }
        }
        let mut reduced = Mat::zeros(prepared.rows(), space.rank());
        matmul(reduced.values_mut(), columns.view(), space.q().view());
        let (mut fit, mut basis) = (Qr::new(prepared.rows()), Mat::zeros(usable.len(), 0));
        for col in 0..reduced.cols() {
            if context.out_of_time()? {
                return Ok(None);
            }
            if fit.push(reduced.col_mut(col)) {
                basis.push_col(space.q().col(col));
            }
        }
        let mut target = Mat::zeros(fit.rank(), 0);
        for signal in 0..prepared.signals() {
            let mut coordinates = fit.project_out(&mut prepared.target().col(signal).to_vec());
            fit.solve(&mut coordinates);
            target.push_col(&coordinates);
        }
        Ok(Some(Self { basis, target }))
    }

    /// The solution with the least `Σ ‖Xⱼ‖² / spreads[j]²`. `None` if rounding prevents it.
    fn weighted(&self, spreads: &[f64], scratch: &mut Mat<T>) -> Option<Mat<T>> {
        let (count, rank) = (self.basis.rows(), self.basis.cols());
        vectorized(
            #[inline(always)]
            || {
                for col in 0..rank {
                    let entries = scratch.col_mut(col).iter_mut().zip(self.basis.col(col));
                    entries.zip(spreads).for_each(|((out, value), &by)| *out = value.times(by));
                }
            },
        );
        let (mut gram, mut dual) = (Mat::zeros(rank, rank), self.target.clone());
        dots(scratch.columns(), scratch.columns(), Part::Lower, gram.values_mut());
        cholesky(&mut gram).then_some(())?;
        (0..dual.cols()).for_each(|signal| cholesky_solve(&gram, dual.col_mut(signal)));
        let mut values = Mat::zeros(dual.cols(), count);
        matmul(values.values_mut(), dual.view().transpose(), scratch.view().transpose());
        (0..count).for_each(|at| scale(values.col_mut(at), spreads[at]));
        norm_squared(values.values()).is_finite().then_some(values)
    }
}

struct Search<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    cutoff: f64,
    best: Fit<T>,
    iterations: usize,
}

impl<T: Scalar> Search<'_, T> {
    fn run(&mut self, limit: usize, context: &Context) -> Result<Status> {
        let prepared = self.prepared;
        if self.best.is_exact(prepared) || prepared.max_rank() == 0 {
            return Ok(Status::Converged);
        }
        let features = prepared.usable();
        let Some(equations) = Equations::new(prepared, &features, context)? else {
            return Ok(Status::TimeLimit);
        };
        let (count, rank) = (features.len(), equations.basis.cols());
        let mut values = Mat::zeros(prepared.signals(), count);
        let (target, basis) = (equations.target.view(), equations.basis.view());
        matmul(values.values_mut(), target.transpose(), basis.transpose());
        let first = FIRST_SMOOTHING * norm_squared(values.values()) / rank as f64;
        let (mut ahead, mut estimate) = (values.clone(), Estimate { features, values });
        let (mut scratch, mut smoothing, mut cycle) = (equations.basis.clone(), first, 1);
        let mut status = Status::Converged;
        while rank < count && smoothing > 0.0 {
            context.report_progress("reweightings", self.iterations, limit);
            if let Some(reason) = interruption(context, self.iterations >= limit)? {
                status = reason;
                break;
            }
            let height = |at: usize| self.penalty.pull(ahead.col(at)).max(0.0).powi(2) / smoothing;
            let spreads: Vec<f64> = (0..count).map(|at| (height(at) + 1.0).sqrt()).collect();
            let standing = (0..count).filter(|&at| height(at) > 1.0).count();
            let next = equations.weighted(&spreads, &mut scratch);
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
            if stuck && cycle == CYCLES {
                break;
            }
            let due = stuck || self.iterations.is_multiple_of(PROBE_EVERY);
            if due && self.probe(&estimate, rank)? {
                return Ok(Status::Converged);
            }
            // Well beyond the usual span of a cycle, only small entries are left to find.
            let cooling = if smoothing > 1e-3 * first { COOLING } else { COOLING.powi(3) };
            (smoothing, cycle) =
                if stuck { (first, cycle + 1) } else { (smoothing * cooling, cycle) };
        }
        if !self.probe(&estimate, rank)? && prepared.sparsity().is_none() {
            self.best = estimate.above(self.cutoff).fit(prepared, self.penalty, usize::MAX)?;
        }
        Ok(status)
    }

    /// Keeps the fit on the largest entries if it is the best so far. True if some fit is exact with
    /// rows to spare, in which case that one's largest entries are kept.
    fn probe(&mut self, estimate: &Estimate<T>, rank: usize) -> Result<bool> {
        let (prepared, penalty) = (self.prepared, self.penalty);
        let roomy = rank.saturating_sub(Prepared::<T>::spare_rows_needed(rank));
        let mut fit = Fit::of(prepared, &estimate.strongest(penalty, roomy))?;
        fit.prune(prepared, prepared.exact_bound());
        fit.constrain(prepared)?;
        let size = fit.size();
        let exact = fit.is_exact(prepared);
        let most = prepared.sparsity().unwrap_or(usize::MAX);
        if exact {
            let found = Estimate::from_fit(&fit).above(self.cutoff);
            let whole = found.features.len() == size && size <= most;
            self.best = if whole { fit } else { found.fit(prepared, penalty, most)? };
        } else if prepared.sparsity().is_some() {
            let mut fit = estimate.above(self.cutoff).fit(prepared, penalty, most)?;
            fit.constrain(prepared)?;
            if fit.residual_norm() < self.best.residual_norm() {
                self.best = fit;
            }
        }
        Ok(exact)
    }
}

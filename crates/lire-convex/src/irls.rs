//! Iteratively reweighted least squares for a log penalty (Chartrand and Yin, 2008):
//! `min Σ log(|xⱼ|² + ε)` subject to `Φx = y`, as ε falls to zero.

use lire_core::internal::{Prepared, solve};
use lire_core::{Context, Problem, Recover, Recovery, Result, Scalar, Status};
use lire_linalg::{Mat, Part, Qr, cholesky, cholesky_solve, dots, matmul, scale};

use crate::estimate::{Estimate, Shared, shared_builders};
use crate::penalty::{Penalty, size};

/// IRLS: seeks the sparsest exact fit through a log penalty that is smoothed less and less.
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

    /// The most reweightings. The default is 1000.
    #[must_use]
    pub fn max_iterations(mut self, most: usize) -> Self {
        self.max_iterations = Some(most);
        self
    }
}

/// An orthonormal basis `Q` of the row space, and `Z` such that `QᴴX = Z` for least-squares fits.
fn whiten<T: Scalar>(prepared: &Prepared<'_, T>, usable: &[usize]) -> Result<(Mat<T>, Mat<T>)> {
    let columns = prepared.gather(usable)?;
    let mut rows = columns.view().adjoint().to_mat();
    let mut space = Qr::new(usable.len());
    for row in 0..rows.cols() {
        space.push_above(rows.col_mut(row), Qr::<T>::dependence_tolerance());
    }
    let mut reduced = Mat::zeros(prepared.rows(), space.rank());
    matmul(reduced.values_mut(), columns.view(), space.q().view());
    let (mut fit, mut basis) = (Qr::new(prepared.rows()), Mat::zeros(usable.len(), 0));
    for col in 0..reduced.cols() {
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
    Ok((basis, target))
}

impl<T: Scalar> Recover<T> for Irls {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        self.shared.check()?;
        solve(problem, context, &|prepared, context| {
            let (penalty, usable) =
                (Penalty::new(prepared, self.shared.standardize)?, prepared.usable());
            prepared.require_memory("IRLS", 4 * prepared.rows(), usable.len())?;
            let (basis, target) = whiten(prepared, &usable)?;
            let (count, rank) = (basis.rows(), basis.cols());
            let mut values = Mat::<T>::zeros(prepared.signals(), count);
            let (mut smoothing, mut iterations, mut status) = (1.0, 0, Status::Converged);
            while smoothing > T::EPSILON.powf(0.75) && rank > 0 {
                if context.out_of_time()? {
                    status = Status::TimeLimit;
                    break;
                }
                if iterations == self.max_iterations.unwrap_or(1000) {
                    status = Status::IterationLimit;
                    break;
                }
                let roots: Vec<f64> = (0..count)
                    .map(|at| (penalty.pull(values.col(at)).max(0.0).powi(2) + smoothing).sqrt())
                    .collect();
                let weighted =
                    Mat::from_fn(count, rank, |row, col| basis[(row, col)].times(roots[row]));
                let (mut gram, mut dual) = (Mat::zeros(rank, rank), target.clone());
                dots(weighted.columns(), weighted.columns(), Part::Lower, gram.values_mut());
                if !cholesky(&mut gram) {
                    break;
                }
                (0..dual.cols()).for_each(|signal| cholesky_solve(&gram, dual.col_mut(signal)));
                matmul(values.values_mut(), dual.view().transpose(), weighted.view().transpose());
                (0..count).for_each(|at| scale(values.col_mut(at), roots[at]));
                let largest = (0..count).map(|at| size(values.col(at))).fold(0.0, f64::max);
                smoothing =
                    (largest * largest).min(smoothing * if smoothing > 1e-5 { 0.85 } else { 0.3 });
                iterations += 1;
            }
            let estimate = Estimate { features: usable, values }.above(self.shared.cutoff::<T>());
            let most = prepared.sparsity().unwrap_or(prepared.max_rank());
            let found = estimate.refit(prepared, &penalty, most, context)?;
            Ok(found.with_status(status).with_iterations(iterations))
        })
    }
}

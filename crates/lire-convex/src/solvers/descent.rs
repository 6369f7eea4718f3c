//! First-order methods for `min ‖Y − AX‖²/2 + t Σ wⱼ‖Xⱼ‖`, for any scalar and number of signals.
//!
//! Cyclic coordinate descent runs on a working set, with Anderson extrapolation (Bertrand and
//! Massias, 2021). Where the working set's columns are too many to hold, accelerated proximal
//! gradient steps (Beck and Teboulle, 2009) use products with the whole design instead.

use lire_core::internal::Prepared;
use lire_core::{Context, Result, Scalar, Status};
use lire_linalg::{Columns, Mat, Part, axpy, cholesky, cholesky_solve, combine, dot, dots};
use lire_linalg::{matmul_add, norm, norm_squared, scale};

use crate::estimate::Estimate;
use crate::penalty::{GapTerms, Penalty, size};

/// Sweeps between extrapolations.
const HISTORY: usize = 6;
/// The most sweeps, or gradient steps, between checks of the whole problem.
const ROUND: usize = 10 * HISTORY;
/// A start that fits exactly counts as the solution at the level where the penalty is
/// this share of the target's square: near the path's end, but well above rounding.
const LEAST_OVERLAP: f64 = 1e-5;
/// The most entries of a sparse or matrix-free design that are worth holding as dense columns.
pub(crate) const DENSE_ENTRIES: usize = 1 << 22;

pub(crate) struct Descent<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    pub target: Mat<T>,
    /// A column for every feature.
    pub values: Mat<T>,
    pub residual: Mat<T>,
    /// The residual's correlations, as of the last check.
    correlations: Mat<T>,
    checked: bool,
    /// The largest curvature that a gradient step has met.
    curvature: f64,
    pub sweeps: usize,
}

impl<'a, T: Scalar> Descent<'a, T> {
    pub fn new(prepared: &'a Prepared<'a, T>, penalty: &'a Penalty) -> Self {
        Self {
            prepared,
            penalty,
            target: prepared.target().clone(),
            values: Mat::zeros(prepared.signals(), prepared.cols()),
            residual: prepared.target().clone(),
            correlations: Mat::default(),
            checked: false,
            curvature: 1.0,
            sweeps: 0,
        }
    }

    pub fn estimate(&self) -> Estimate<T> {
        Estimate::from_dense(&self.values, 0.0)
    }

    /// Continues from other coefficients.
    pub fn restart(&mut self, estimate: &Estimate<T>) -> Result<()> {
        self.values = estimate.to_dense(self.prepared);
        (self.residual, self.checked) = (self.residual_of(&self.values)?, false);
        Ok(())
    }

    /// Continues from `start` unless it is zero, and guesses the level at which to begin the search
    /// for a residual of length `bound`: the mean pull on its features, raised if it fits too closely.
    pub fn level_of(
        &mut self,
        start: &Estimate<T>,
        bound: f64,
        context: &Context,
    ) -> Result<Option<f64>> {
        if start.features.is_empty() {
            return Ok(None);
        }
        self.restart(start)?;
        let terms = self.gap_terms(context)?;
        // Far from any solution the pulls cancel, and the strongest says more.
        let overlap = terms.overlap.max(terms.dual_feasible_lambda * terms.penalty / 2.0);
        let overlap = overlap.max(LEAST_OVERLAP) * (bound / terms.residual).max(1.0);
        // No solution's overlap is above a quarter of the target's square.
        Ok(Some(overlap.min(0.25) / terms.penalty))
    }

    /// Keeps the coefficients, and fits other measurements from now on.
    pub fn retarget(&mut self, target: Mat<T>) {
        axpy(self.residual.values_mut(), -T::ONE, self.target.values());
        axpy(self.residual.values_mut(), T::ONE, target.values());
        (self.target, self.checked) = (target, false);
    }

    fn residual_of(&self, values: &Mat<T>) -> Result<Mat<T>> {
        let mut residual = self.target.clone();
        axpy(
            residual.values_mut(),
            -T::ONE,
            self.prepared.multiply(values.view().transpose())?.values(),
        );
        Ok(residual)
    }

    /// The rounding in a correlation with the residual.
    fn noise(&self) -> f64 {
        T::EPSILON * (norm(self.target.values()) + norm(self.values.values()))
    }

    /// Sweeps the design, if the coefficients have moved, and measures them.
    pub fn gap_terms(&mut self, context: &Context) -> Result<GapTerms> {
        if !self.checked {
            self.correlations = self.prepared.correlate(self.residual.view(), context)?;
            self.checked = true;
        }
        let features = 0..self.values.cols();
        let pulls = features.map(|feature| self.penalty.pull(self.correlations.col(feature)));
        Ok(GapTerms {
            penalty: cost(&self.values, &self.penalty.weights),
            overlap: dot(self.values.values(), self.correlations.values()).re(),
            residual: norm(self.residual.values()),
            dual_feasible_lambda: self.penalty.least_feasible_level(pulls, self.noise()),
        })
    }

    /// Runs until the relative duality gap is at most `tolerance`, or `sweeps` reaches `limit`.
    pub fn solve(
        &mut self,
        level: f64,
        tolerance: f64,
        limit: usize,
        context: &Context,
    ) -> Result<Status> {
        let start = self.sweeps;
        loop {
            let duality = self.gap_terms(context)?.lasso(level);
            let total: f64 = self.values.values().chunks(self.values.rows()).map(size).sum();
            if duality.gap <= tolerance * duality.objective + 2.0 * self.noise() * total {
                return Ok(Status::Converged);
            }
            // One round runs in any case, so that a late call still has an answer.
            if context.out_of_time()? && self.sweeps > start {
                return Ok(Status::TimeLimit);
            }
            if self.sweeps >= limit {
                return Ok(Status::IterationLimit);
            }
            let (set, budget) = (self.working_set(level), ROUND.min(limit - self.sweeps));
            let rows = self.prepared.rows();
            if (self.prepared.is_dense() || rows * set.len() <= DENSE_ENTRIES)
                && let Some(_columns) = self.prepared.memory().reserve_cache(rows, set.len())?
            {
                self.coordinate_round(&set, level, budget)?;
            } else {
                self.gradient_round(level, budget, context)?;
            }
            self.checked = false;
        }
    }

    /// The non-zero features and the others that are nearest to joining them, ascending.
    fn working_set(&self, level: f64) -> Vec<usize> {
        let (mut set, mut others) = (Vec::new(), Vec::new());
        for (feature, &weight) in self.penalty.weights.iter().enumerate() {
            if size(self.values.col(feature)) > 0.0 {
                set.push(feature);
            } else if weight > 0.0 {
                let slack = level * weight - self.penalty.pull(self.correlations.col(feature));
                others.push((slack, feature));
            }
        }
        let violators = others.iter().filter(|entry| entry.0 < 0.0).count();
        let more = (2 * violators + 32).min(set.len().max(64));
        if more < others.len() {
            others.select_nth_unstable_by(more, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        }
        set.extend(others.iter().take(more).map(|entry| entry.1));
        set.sort_unstable();
        set
    }

    fn coordinate_round(&mut self, set: &[usize], level: f64, budget: usize) -> Result<()> {
        let (columns, signals) = (self.prepared.gather(set)?, self.values.rows());
        let squares: Vec<f64> =
            (0..set.len()).map(|slot| norm_squared(columns.col(slot))).collect();
        let thresholds: Vec<f64> = set.iter().map(|&at| level * self.penalty.weights[at]).collect();
        let mut values =
            Mat::from_fn(signals, set.len(), |signal, slot| self.values[(signal, set[slot])]);
        let residual_of = |values: &Mat<T>| {
            let mut residual = self.target.clone();
            matmul_add(residual.values_mut(), -T::ONE, columns.view(), values.view().transpose());
            residual
        };
        let objective = |values: &Mat<T>, residual: &Mat<T>| {
            0.5 * norm_squared(residual.values()) + cost(values, &thresholds)
        };
        let (mut residual, mut next) = (self.residual.clone(), vec![T::ZERO; signals]);
        let mut history = Mat::zeros(signals * set.len(), 0);
        let (mut first, mut sweeps) = (0.0, 0);
        while sweeps < budget {
            let mut moved = 0.0;
            for slot in (0..set.len()).filter(|&slot| squares[slot] > 0.0) {
                let (column, old) = (columns.col(slot), values.col_mut(slot));
                for signal in 0..signals {
                    let pull = dot(column, residual.col(signal));
                    next[signal] = old[signal] + pull.times(1.0 / squares[slot]);
                }
                self.penalty.shrink(&mut next, thresholds[slot] / squares[slot]);
                for signal in 0..signals {
                    let change = old[signal] - next[signal];
                    if change != T::ZERO {
                        axpy(residual.col_mut(signal), change, column);
                        (old[signal], moved) = (next[signal], moved + change.abs2());
                    }
                }
            }
            sweeps += 1;
            first = if sweeps == 1 { moved } else { first };
            if moved <= 1e-4 * first {
                break;
            }
            history.push_col(values.values());
            if history.cols() == HISTORY {
                if let Some(mut leap) = extrapolate(&history) {
                    leap.chunks_mut(signals).for_each(|values| self.penalty.shrink(values, 0.0));
                    let leap = Mat::from_vec(leap, signals, set.len());
                    let left = residual_of(&leap);
                    if objective(&leap, &left) < objective(&values, &residual) && sweeps < budget {
                        (values, residual) = (leap, left);
                    }
                }
                history.resize_cols(0);
            }
        }
        (self.residual, self.sweeps) = (residual_of(&values), self.sweeps + sweeps);
        for (slot, &feature) in set.iter().enumerate() {
            self.values.col_mut(feature).copy_from_slice(values.col(slot));
        }
        Ok(())
    }

    fn gradient_round(&mut self, level: f64, budget: usize, context: &Context) -> Result<()> {
        let difference = |left: &Mat<T>, right: &Mat<T>| {
            let mut out = left.clone();
            axpy(out.values_mut(), -T::ONE, right.values());
            out
        };
        let (mut ahead, mut ahead_residual) = (self.values.clone(), self.residual.clone());
        let mut streak = 0.0;
        self.curvature /= 2.0;
        for _ in 0..budget {
            let mut next = self.prepared.correlate(ahead_residual.view(), context)?;
            scale(next.values_mut(), 1.0 / self.curvature);
            axpy(next.values_mut(), T::ONE, ahead.values());
            for (feature, weight) in self.penalty.weights.iter().enumerate() {
                self.penalty.shrink(next.col_mut(feature), level * weight / self.curvature);
            }
            let (residual, step) = (self.residual_of(&next)?, difference(&next, &ahead));
            let response = norm(difference(&residual, &ahead_residual).values());
            self.sweeps += 1;
            if response > self.curvature.sqrt() * norm(step.values()) + 8.0 * self.noise() {
                self.curvature *= 2.0;
            } else {
                let stride = difference(&next, &self.values);
                // Momentum starts afresh once it points uphill.
                streak =
                    if dot(step.values(), stride.values()).re() < 0.0 { 0.0 } else { streak + 1.0 };
                let momentum = T::from_f64(streak / (streak + 3.0));
                (ahead, ahead_residual) = (next.clone(), residual.clone());
                axpy(ahead.values_mut(), momentum, stride.values());
                axpy(
                    ahead_residual.values_mut(),
                    momentum,
                    difference(&residual, &self.residual).values(),
                );
                (self.values, self.residual) = (next, residual);
            }
            if context.out_of_time()? {
                break;
            }
        }
        Ok(())
    }
}

fn cost<T: Scalar>(values: &Mat<T>, weights: &[f64]) -> f64 {
    let features = values.values().chunks(values.rows()).zip(weights);
    features.fold(0.0, |sum, (values, weight)| sum + weight * size(values))
}

/// The mixture of successive iterates whose steps most nearly cancel.
fn extrapolate<T: Scalar>(history: &Mat<T>) -> Option<Vec<T>> {
    let (length, count) = (history.rows(), history.cols() - 1);
    let later = &history.values()[length..];
    let mut steps = Mat::from_vec(later.to_vec(), length, count);
    axpy(steps.values_mut(), -T::ONE, &history.values()[..length * count]);
    let mut products = Mat::zeros(count, count);
    dots(steps.columns(), steps.columns(), Part::All, products.values_mut());
    let ridge = |row: usize, col: usize| if row == col { 1.0 + 16.0 * T::EPSILON } else { 1.0 };
    let mut gram =
        Mat::from_fn(count, count, |row, col| products[(row, col)].re() * ridge(row, col));
    let mut shares = vec![1.0; count];
    cholesky(&mut gram).then(|| cholesky_solve(&gram, &mut shares))?;
    let total: f64 = shares.iter().sum();
    let shares: Vec<T> = shares.iter().map(|share| T::from_f64(share / total)).collect();
    let mut mixture = vec![T::ZERO; length];
    combine(&mut mixture, T::ONE, Columns::packed(later, length, count), &shares);
    Some(mixture)
}

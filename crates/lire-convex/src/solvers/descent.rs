//! First-order methods for `min ‖Y − AX‖²/2 + t · penalty(X)`, for any scalar and number of signals.
//!
//! [Coordinate descent](super::coordinate) runs on a working set. Where the working set's columns are
//! too many to hold, accelerated proximal gradient steps (Beck and Teboulle, 2009) use products with the
//! whole design instead.

use lire_core::internal::Prepared;
use lire_core::{Context, Result, Scalar, Status};
use lire_linalg::{Mat, axpy, dot, matmul_add, norm, scale};

use super::active::has_active_set;
use super::coordinate::{ByColumns, Effort, GramColumns, HISTORY, Point, descend};
use crate::estimate::Estimate;
use crate::penalty::{GapTerms, Penalty, size};
use crate::reports::Duality;

/// The most sweeps, or gradient steps, between checks of the whole problem.
const ROUND: usize = 10 * HISTORY;
/// The same where Newton steps are taken, which wait until the sweeps have cost as much.
const ROUND_WITH_NEWTON: usize = 10 * ROUND;
/// A tall design's Gram matrix costs about as much as one sweep for this many columns. It is formed
/// once the sweeps have cost that.
const COLUMNS_PER_SWEEP: usize = 16;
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
    /// The sweeps at every level so far, which decide when `gram` is formed.
    all_sweeps: usize,
    gram: Option<GramColumns<T>>,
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
            all_sweeps: 0,
            gram: None,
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
        Ok(self.measure(&self.correlations, norm(self.residual.values())))
    }

    fn measure(&self, correlations: &Mat<T>, residual: f64) -> GapTerms {
        let (penalty, features) = (self.penalty, 0..self.values.cols());
        let pulls = features.map(|feature| penalty.pull(correlations.col(feature)));
        let feasible = penalty.least_feasible_level(pulls, self.noise());
        let mut used = penalty.usable();
        used.retain(|&feature| size(self.values.col(feature)) > 0.0);
        GapTerms {
            penalty: penalty.on(&used, 1.0).lengths(&pick(&self.values, &used)),
            overlap: dot(self.values.values(), correlations.values()).re(),
            residual,
            dual_feasible_lambda: if feasible > 0.0 { feasible / penalty.l1_ratio } else { 0.0 },
        }
    }

    /// The objective at `level` and its gap. A ridge counts as extra rows of the design.
    pub fn duality(&mut self, level: f64, context: &Context) -> Result<Duality> {
        let terms = self.gap_terms(context)?;
        if self.penalty.ridges.is_empty() || level == 0.0 {
            return Ok(terms.lasso(level));
        }
        let (mut correlations, mut squares) = (self.correlations.clone(), terms.residual.powi(2));
        let mut ridge_gap = 0.0;
        for feature in self.penalty.usable() {
            let (ridge, values) = (level * self.penalty.ridges[feature], self.values.col(feature));
            let pulls = correlations.col_mut(feature);
            pulls.iter_mut().zip(values).for_each(|(pull, value)| *pull -= value.times(ridge));
            let is_used = size(values) > 0.0;
            let breach =
                if is_used { size(pulls) } else { self.penalty.pull(pulls) } - self.noise();
            squares += if is_used { ridge * size(values).powi(2) } else { 0.0 };
            ridge_gap += if breach > 0.0 { breach * breach / (2.0 * ridge) } else { 0.0 };
        }
        Ok(match self.penalty.l1_ratio > 0.0 {
            true => self.measure(&correlations, squares.sqrt()).lasso(level),
            // No multiple of the residual is feasible then, but the ridge bounds the curvature below.
            false => Duality { objective: squares / 2.0, gap: ridge_gap },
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
        // A pure ridge's gap is the square of the error in the gradient, and the others' the error itself.
        let is_ridge = self.penalty.l1_ratio == 0.0;
        loop {
            let duality = self.duality(level, context)?;
            let total: f64 = self.values.values().chunks(self.values.rows()).map(size).sum();
            let allowed = match is_ridge {
                true => tolerance.powi(2) * duality.objective + (self.noise() * total).powi(2),
                false => tolerance * duality.objective + 2.0 * self.noise() * total,
            };
            if duality.gap <= allowed {
                return Ok(Status::Converged);
            }
            // One round runs in any case, so that a late call still has an answer.
            if context.out_of_time()? && self.sweeps > start {
                return Ok(Status::TimeLimit);
            }
            if self.sweeps >= limit {
                return Ok(Status::IterationLimit);
            }
            let set = self.penalty.working_set(&self.values, &self.correlations, level);
            // An active set finishes the ℓ1 norm's fit, wherever a factorisation is affordable.
            let newton = !self.penalty.is_l1() && has_active_set(self.prepared);
            let left = limit - self.sweeps;
            let sweeps = left.min(if newton { ROUND_WITH_NEWTON } else { ROUND });
            let effort = Effort { sweeps, negligible: 0.0, newton };
            if !self.gram_round(&set, level, effort, context)?
                && !self.column_round(&set, level, effort, context)?
            {
                self.gradient_round(level, left.min(ROUND), context)?;
            }
            self.checked = false;
        }
    }

    /// Sweeps `set` by the Gram matrix, unless that does not pay.
    fn gram_round(
        &mut self,
        set: &[usize],
        level: f64,
        effort: Effort,
        context: &Context,
    ) -> Result<bool> {
        let (prepared, cols) = (self.prepared, self.prepared.cols());
        let pays = cols <= prepared.rows() && self.all_sweeps * COLUMNS_PER_SWEEP >= cols;
        if self.gram.is_none() && pays && !self.penalty.is_l1() {
            self.gram = GramColumns::new(prepared)?;
        }
        let Some(gram) = &mut self.gram else { return Ok(false) };
        let Some(loss) = gram.on(set, prepared, context)? else { return Ok(false) };
        let state = self.correlations.clone().transposed();
        let mut point = Point { values: pick(&self.values, set), state };
        self.sweeps +=
            descend(&loss, &self.penalty.on(set, level), &mut point, effort, context)?.sweeps;
        place(&mut self.values, set, &point.values);
        self.residual = self.residual_of(&self.values)?;
        Ok(true)
    }

    /// Sweeps `set` by its columns, unless they are too many to hold.
    fn column_round(
        &mut self,
        set: &[usize],
        level: f64,
        effort: Effort,
        context: &Context,
    ) -> Result<bool> {
        let (prepared, rows) = (self.prepared, self.prepared.rows());
        if !prepared.is_dense() && rows * set.len() > DENSE_ENTRIES {
            return Ok(false);
        }
        let Some(_columns) = prepared.memory().reserve_cache(rows, set.len())? else {
            return Ok(false);
        };
        let loss = ByColumns(prepared.gather(set)?);
        let mut point = Point { values: pick(&self.values, set), state: self.residual.clone() };
        let sweeps =
            descend(&loss, &self.penalty.on(set, level), &mut point, effort, context)?.sweeps;
        (self.sweeps, self.all_sweeps) = (self.sweeps + sweeps, self.all_sweeps + sweeps);
        place(&mut self.values, set, &point.values);
        // Afresh, since the sweeps' own has gathered rounding.
        self.residual = self.target.clone();
        matmul_add(
            self.residual.values_mut(),
            -T::ONE,
            loss.0.view(),
            point.values.view().transpose(),
        );
        Ok(true)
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
        let usable = self.penalty.usable();
        let blocks = self.penalty.on(&usable, level);
        for _ in 0..budget {
            let mut next = self.prepared.correlate(ahead_residual.view(), context)?;
            scale(next.values_mut(), 1.0 / self.curvature);
            axpy(next.values_mut(), T::ONE, ahead.values());
            let mut shrunk = pick(&next, &usable);
            blocks.shrink_all(self.curvature, &mut shrunk);
            place(&mut next, &usable, &shrunk);
            let (residual, step) = (self.residual_of(&next)?, difference(&next, &ahead));
            let response = norm(difference(&residual, &ahead_residual).values());
            (self.sweeps, self.all_sweeps) = (self.sweeps + 1, self.all_sweeps + 1);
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

/// The listed columns.
fn pick<T: Scalar>(all: &Mat<T>, features: &[usize]) -> Mat<T> {
    Mat::from_fn(all.rows(), features.len(), |signal, slot| all[(signal, features[slot])])
}

/// Puts back what [`pick`] took.
fn place<T: Scalar>(all: &mut Mat<T>, features: &[usize], picked: &Mat<T>) {
    for (slot, &feature) in features.iter().enumerate() {
        all.col_mut(feature).copy_from_slice(picked.col(slot));
    }
}

//! Basis Pursuit for complex, joint or very large problems, as a sequence of LASSO problems.
//!
//! An exact fit comes by the method of multipliers (Yin, Osher, Goldfarb and Darbon, 2008). A bound
//! on the residual is met by finding the penalty level whose residual has that length.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Result, Scalar, Status, Support};
use lire_linalg::{axpy, dot, norm};
use lire_subset::Pursuit;

use super::descent::Descent;
use super::solution::{Goal, Pursued, feasibility_tolerance};
use crate::estimate::{Estimate, interruption};
use crate::penalty::Penalty;

/// The most sweeps for one LASSO problem of the sequence.
const INNER_SWEEPS: usize = 300;
/// Multiply-adds that a greedy proof of feasibility, or a least-squares polish, may take.
const GREEDY_WORK: f64 = 1e10;

pub(crate) fn pursue<T: Scalar>(
    prepared: &Prepared<'_, T>,
    penalty: &Penalty,
    goal: Goal,
    start: &Estimate<T>,
    context: &Context,
) -> Result<Pursued<T>> {
    let (bound, mut fit) = (goal.bound, Fit::empty(prepared));
    let (rows, rank) = (prepared.rows(), prepared.max_rank());
    let work = rows as f64 * rank as f64 * prepared.cols() as f64;
    let needless = fit.residual_norm() <= bound;
    if needless || (work <= GREEDY_WORK && prepared.memory().has_room(4 * rows, rank)) {
        let status =
            Pursuit::new(prepared, rank).grow(&mut fit, usize::MAX, bound, context)?.status;
        let infeasible = fit.residual_norm() > bound + feasibility_tolerance(prepared);
        let unique = bound == 0.0 && fit.size() == prepared.usable_count();
        if needless || (status != Status::TimeLimit && (infeasible || unique)) {
            fit.prune(prepared)?;
            let estimate = Estimate::from_fit(&fit);
            let least_penalty = estimate.penalty(penalty);
            return Ok(Pursued {
                estimate,
                least_penalty,
                status: Status::Converged,
                iterations: 0,
                is_vertex: false,
            });
        }
    }
    let mut sequence =
        Sequence { prepared, penalty, descent: Descent::new(prepared, penalty), goal, dual: 0.0 };
    let top = sequence.descent.gap_terms(context)?.dual_feasible_lambda;
    let level = sequence.descent.level_of(start, bound, context)?.filter(|&level| level < top);
    let status = if bound > feasibility_tolerance(prepared) {
        sequence.meet_bound(top, level, context)?
    } else {
        sequence.fit_exactly(top, context)?
    };
    let (estimate, iterations) = (sequence.descent.estimate(), sequence.descent.sweeps);
    Ok(Pursued { estimate, least_penalty: sequence.dual, status, iterations, is_vertex: false })
}

struct Sequence<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    descent: Descent<'a, T>,
    goal: Goal,
    /// The best value of the dual so far.
    dual: f64,
}

impl<T: Scalar> Sequence<'_, T> {
    /// Solves one LASSO problem, whose residual gives a point of the dual. True if it converged.
    fn solve(
        &mut self,
        level: f64,
        tolerance: f64,
        sweeps: usize,
        context: &Context,
    ) -> Result<bool> {
        let limit = self.goal.limit.min(self.descent.sweeps.saturating_add(sweeps));
        let status = self.descent.solve(level, tolerance, limit, context)?;
        self.descent.sweeps = self.goal.limit.min(self.descent.sweeps + 1);
        let terms = self.descent.gap_terms(context)?;
        let along = dot(self.prepared.target().values(), self.descent.residual.values()).re();
        if terms.dual_feasible_lambda > 0.0 {
            self.dual = self
                .dual
                .max((along - self.goal.bound * terms.residual) / terms.dual_feasible_lambda);
        }
        Ok(status == Status::Converged)
    }

    fn relative_gap(&self, estimate: &Estimate<T>) -> f64 {
        (1.0 - self.dual / estimate.penalty(self.penalty)).abs()
    }

    fn interruption(&self, context: &Context) -> Result<Option<Status>> {
        context.report_progress("sweeps", self.descent.sweeps, self.goal.limit);
        interruption(context, self.descent.sweeps >= self.goal.limit)
    }

    fn fit_exactly(&mut self, top: f64, context: &Context) -> Result<Status> {
        let (prepared, target) = (self.prepared, self.prepared.target().values());
        let (mut level, mut last_miss, mut tried) = (0.1 * top, 1.0_f64, Support::default());
        loop {
            let tolerance = (1e-2 * last_miss).min(1e-3);
            let before = self.descent.sweeps;
            self.solve(level, tolerance, INNER_SWEEPS, context)?;
            let mut miss = self.descent.residual.values().to_vec();
            axpy(&mut miss, -T::ONE, self.descent.target.values());
            axpy(&mut miss, T::ONE, target);
            let (miss, estimate) = (norm(&miss), self.descent.estimate());
            let likely = Support::new(estimate.strongest(self.penalty, prepared.max_rank()));
            let size = likely.len();
            let affordable = prepared.memory().has_room(4 * prepared.rows(), size)
                && prepared.rows() as f64 * (size as f64).powi(2) <= GREEDY_WORK;
            if miss < 1e-3 && tried != likely && affordable {
                // Least squares on the right support is the solution, without its dust.
                let mut fit = Fit::of(prepared, &likely)?;
                fit.prune(prepared)?;
                let polished = Estimate::from_fit(&fit);
                if !fit.is_exact(prepared) {
                    tried = likely;
                } else if self.relative_gap(&polished) <= self.goal.aim() {
                    self.descent.restart(&polished)?;
                    return Ok(Status::Converged);
                }
            }
            if miss <= feasibility_tolerance(prepared) / 4.0
                && self.relative_gap(&estimate) <= self.goal.aim()
            {
                return Ok(Status::Converged);
            }
            if let Some(status) = self.interruption(context)? {
                return Ok(status);
            }
            // A lower level speeds the multipliers and slows the sweeps.
            let easy = self.descent.sweeps - before < INNER_SWEEPS / 2;
            let lower = easy && miss > last_miss / 4.0 && level > top * T::EPSILON.sqrt();
            let share = if lower { 0.3 } else { 1.0 };
            let mut shifted = prepared.target().clone();
            axpy(shifted.values_mut(), T::from_f64(share), self.descent.residual.values());
            self.descent.retarget(shifted);
            (level, last_miss) = (level * share, miss);
        }
    }

    /// The secant method on the residual's squared length against the squared level, which is a
    /// straight line while the coefficients keep their directions.
    fn meet_bound(&mut self, top: f64, first: Option<f64>, context: &Context) -> Result<Status> {
        let Goal { bound, slack, .. } = self.goal;
        let (mut low, mut high, mut last) = (0.0, top, (top, 1.0_f64));
        let mut level = first.unwrap_or(top * bound.max(0.3));
        loop {
            let tolerance = (1e-3 * (last.1 / bound - 1.0).abs()).clamp(1e-10, 1e-4);
            self.solve(level, tolerance, usize::MAX, context)?;
            let (length, estimate) =
                (norm(self.descent.residual.values()), self.descent.estimate());
            if length <= bound + feasibility_tolerance(self.prepared) / 2.0
                && self.relative_gap(&estimate) <= self.goal.aim()
            {
                return Ok(Status::Converged);
            }
            if let Some(status) = self.interruption(context)? {
                return Ok(status);
            }
            // Half of any slack in the gap goes on aiming inside the bound, which is easier to hit.
            let inset = slack / 2.0 * estimate.penalty(self.penalty) * level / bound;
            let bound = bound - inset.min(bound * slack.min(1.0) / 2.0);
            // An inexact solve can put a level on the wrong side, so the bracket is kept loose.
            let slope = (length.powi(2) - last.1.powi(2)) / (level.powi(2) - last.0.powi(2));
            let secant = (level.powi(2) + (bound.powi(2) - length.powi(2)) / slope).sqrt();
            *(if length < bound { &mut low } else { &mut high }) = level;
            (low, high) =
                if high < low * (1.0 + 1e-3) { (low * 0.999, high * 1.001) } else { (low, high) };
            last = (level, length);
            level = match secant {
                _ if slope > 0.0 && secant > low.max(0.3 * level) && secant < high => secant,
                _ if low > 0.0 && (length / bound - 1.0).abs() < 1e-3 => level * bound / length,
                _ if low > 0.0 => (low * high).sqrt(),
                _ => level * if slope > 0.0 && secant >= high { bound / length } else { 0.3 },
            };
            if level < top * T::EPSILON {
                return Ok(Status::Stalled);
            }
        }
    }
}

//! Following the solution down the penalty levels, several breakpoints at a stride.

use lire_core::{Context, Result, Status};
use lire_linalg::dot;

use super::{QrActiveSet, Role};
use crate::solvers::active::signed::STRIDE;

impl QrActiveSet<'_> {
    /// The highest level, up to the present one, at which the members must change. Zero if none.
    fn breakpoint(&self) -> f64 {
        let (segment, mut top) = (&self.segment, 0.0_f64);
        for feature in (0..self.roles.len()).filter(|&feature| self.roles[feature] == Role::Free) {
            let residual = self.residual_pulls[feature];
            let pull = self.penalty.pull(&[residual]);
            let room =
                self.penalty.weights[feature] - residual.signum() * self.equiangular_pulls[feature];
            if pull > 2.0 * self.noise * segment.residual_norm && pull > top * room {
                top = if room > 0.0 { pull / room } else { self.level };
            }
        }
        for (slot, &end) in segment.solution(0.0).iter().enumerate() {
            let crossing = self.level * (end / (end - segment.members.values[slot]));
            if end * segment.members.costs[slot].signum() < 0.0
                && crossing > top
                && !segment.is_idle(slot, end)
            {
                top = crossing;
            }
        }
        top.min(self.level)
    }

    /// The level for the next round: lower unless much is left to do here, and zero at the path's end.
    fn next_level(&mut self, context: &Context) -> Result<f64> {
        self.sweep(context)?;
        let behind = if self.level == f64::MAX { 0 } else { self.violators(self.level) };
        let next = STRIDE * self.breakpoint();
        Ok(if behind > self.batch() / 2 || (behind > 0 && next == 0.0) { self.level } else { next })
    }

    /// Solves the LASSO at `goal`, by way of the levels in between if it is far below.
    pub(super) fn follow_to_level(&mut self, goal: f64, context: &Context) -> Result<Status> {
        loop {
            let level = self.next_level(context)?;
            if level == 0.0 {
                self.finish_at(goal);
                return Ok(Status::Converged);
            }
            if level <= goal {
                return self.settle(goal, context);
            }
            self.round(level, context)?;
            if let Some(status) = self.interruption(context)? {
                return Ok(status);
            }
        }
    }

    /// Goes down the path's last segment, on which only rounding can change a sign.
    fn finish_at(&mut self, level: f64) {
        let ends = self.segment.solution(level).into_iter().zip(&self.segment.members.costs);
        self.segment.members.values =
            ends.map(|(end, cost)| if end * cost.signum() > 0.0 { end } else { 0.0 }).collect();
        self.level = level;
    }

    /// Finds the least penalty whose residual is no longer than `bound`, or else the least residual.
    /// The target must be longer than `bound`.
    pub(super) fn follow_to_bound(&mut self, bound: f64, context: &Context) -> Result<Status> {
        // Levels known to give too short and too long a residual.
        let (mut low, mut high) = (0.0, f64::MAX);
        loop {
            let (least, slope) = (self.segment.residual_norm, self.segment.equiangular_norm);
            let aim = if least < bound {
                ((bound - least) * (bound + least)).sqrt() / slope
            } else {
                0.0
            };
            let level = if low == 0.0 {
                self.next_level(context)?.max(aim).min(high)
            } else if low * (1.0 + 1e-9) < aim && aim < high * (1.0 - 1e-9) {
                // Without the margin, rounding could keep the bracket from shrinking.
                aim
            } else {
                low.sqrt() * high.min(1e4 * low).sqrt()
            };
            if level == 0.0 {
                self.finish_at(0.0);
                return Ok(Status::Converged);
            }
            // Until a level is bracketed, there is no need to solve it to the end.
            if aim == 0.0 && low == 0.0 && high == f64::MAX {
                self.round(level, context)?;
            } else if self.settle(level, context)? == Status::Converged {
                let residual = self.segment.residual_norm_at(level);
                *(if residual < bound { &mut low } else { &mut high }) = level;
                if meets(residual, bound) || high <= low * (1.0 + 1e-12) {
                    return Ok(Status::Converged);
                }
                self.steps.taken += 1;
            }
            context.report_progress("features", self.segment.members.len(), self.max_rank);
            if let Some(status) = self.interruption(context)? {
                return Ok(status);
            }
        }
    }

    /// A number that the penalty of no fit within `bound` is below, by weak duality.
    pub(super) fn least_penalty(&mut self, bound: f64, context: &Context) -> Result<f64> {
        self.sweep(context)?;
        let (segment, level) = (&self.segment, self.level);
        if segment.members.features.is_empty() {
            return Ok(0.0);
        }
        // The dual point is the residual over the level. At level zero that leaves the equiangular, which
        // must hold only the features that the residual does not push away.
        if level == 0.0 {
            let pushed = |residual: f64| {
                self.penalty.pull(&[residual]) < -self.noise * segment.residual_norm
            };
            let pulls = self.residual_pulls.iter().zip(&self.equiangular_pulls);
            let pulls =
                pulls.map(
                    |(&residual, &equiangular)| {
                        if pushed(residual) { 0.0 } else { self.penalty.pull(&[equiangular]) }
                    },
                );
            let dual_feasible_lambda =
                self.penalty.least_feasible_level(pulls, self.noise * segment.equiangular_norm);
            return Ok(
                dot(&segment.members.costs, &segment.solution(0.0)) / dual_feasible_lambda.max(1.0)
            );
        }
        let residual = segment.residual_norm_at(level);
        let excess = if meets(residual, bound) { 0.0 } else { residual - bound };
        let value = level * self.penalty_value() + excess * residual;
        Ok((value / self.dual_feasible_lambda(level).max(level)).max(0.0))
    }
}

fn meets(residual: f64, bound: f64) -> bool {
    (residual - bound).abs() <= 1e-12 * bound
}

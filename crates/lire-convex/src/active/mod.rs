//! An exact active-set method for `min ‖y − Ax‖²/2 + t Σ wⱼ|xⱼ|` on one real signal (Osborne,
//! Presnell and Turlach, 2000), in double precision whatever the design's.
//!
//! Each step adds a feature that breaks the optimality conditions, and drops those whose signs would
//! change. Every step lowers the objective, so ties need no care. Any violator will do, so one sweep
//! of the design serves many steps.

mod basis;
mod blocks;
mod columns;
mod homotopy;

use lire_core::internal::Prepared;
use lire_core::{Context, Result, Scalar, Status};
use lire_linalg::{Columns, Mat, Part, Qr, axpy, dot, dots};

use crate::estimate::interruption;
use crate::penalty::{Penalty, Standing};
use basis::Basis;
pub(crate) use blocks::BlockSet;
use columns::RealColumns;
#[cfg(feature = "lp")]
pub(crate) use columns::convert;

/// A pull counts as above its threshold once it passes it by this share.
const MARGIN: f64 = 1e-10;

/// The member that first reaches zero as `values` move along `direction`, and at what step.
fn first_zero(values: &[f64], costs: &[f64], direction: &[f64]) -> Option<(usize, f64)> {
    let mut first: Option<(usize, f64)> = None;
    for (slot, (&change, &cost)) in direction.iter().zip(costs).enumerate() {
        if change * cost.signum() < 0.0 {
            let step = (-values[slot] / change).max(0.0);
            first = first.filter(|best| best.1 <= step).or(Some((slot, step)));
        }
    }
    first
}

/// Whether the active-set method can take a problem.
pub(crate) fn applies<T: Scalar>(prepared: &Prepared<'_, T>) -> bool {
    !T::IS_COMPLEX && prepared.signals() == 1
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Free,
    Member,
    /// It cannot join the present members for rounding's sake.
    Refused,
    Unusable,
}

pub(crate) struct ActiveSet<'a> {
    design: &'a dyn RealColumns,
    penalty: &'a Penalty,
    basis: Basis,
    roles: Vec<Role>,
    refused: Vec<usize>,
    /// Every feature's correlations with the basis's rest and tilt, as of the last sweep.
    rest_pulls: Vec<f64>,
    tilt_pulls: Vec<f64>,
    swept: bool,
    level: f64,
    max_rank: usize,
    /// Whether columns are cheap enough to fetch in case they are needed.
    speculate: bool,
    /// The rounding in a correlation with a unit vector.
    noise: f64,
    dependence: f64,
    /// Features that have entered or left.
    pub steps: usize,
    pub max_steps: usize,
}

impl<'a> ActiveSet<'a> {
    pub fn new<T: Scalar>(prepared: &'a Prepared<'_, T>, penalty: &'a Penalty) -> Self {
        let role = |&weight: &f64| if weight > 0.0 { Role::Free } else { Role::Unusable };
        let target = prepared.signal();
        Self {
            design: prepared,
            penalty,
            basis: Basis::new(target, prepared.exact_bound() / 4.0),
            roles: penalty.weights.iter().map(role).collect(),
            refused: Vec::new(),
            rest_pulls: vec![0.0; prepared.cols()],
            tilt_pulls: vec![0.0; prepared.cols()],
            swept: false,
            level: f64::MAX,
            max_rank: prepared.max_rank(),
            speculate: prepared.is_dense(),
            noise: prepared.noise(),
            dependence: Qr::<T>::dependence_tolerance(),
            steps: 0,
            max_steps: usize::MAX,
        }
    }

    pub fn members(&self) -> &[usize] {
        &self.basis.members
    }

    pub fn values(&self) -> &[f64] {
        &self.basis.values
    }

    /// Starts from another solver's non-zero coefficients at `level`, less those that are dependent.
    pub fn seed(&mut self, features: &[usize], values: &[f64], level: f64) -> Result<()> {
        if features.is_empty() {
            return Ok(());
        }
        self.design.require_room(features.len())?;
        for (features, values) in features.chunks(32).zip(values.chunks(32)) {
            let columns = self.design.columns(features)?;
            for (slot, (&feature, &value)) in features.iter().zip(values).enumerate() {
                if value != 0.0 {
                    self.push(feature, value.signum(), value, columns.col(slot));
                }
            }
        }
        self.move_to(level);
        Ok(())
    }

    fn push(&mut self, feature: usize, sign: f64, value: f64, column: &[f64]) -> bool {
        let cost = sign * self.penalty.weights[feature];
        let pushed = self.members().len() < self.max_rank
            && self.basis.push(feature, cost, value, column, self.dependence);
        if pushed {
            (self.roles[feature], self.swept) = (Role::Member, false);
        }
        pushed
    }

    fn remove(&mut self, slot: usize) {
        (self.roles[self.basis.members[slot]], self.swept) = (Role::Free, false);
        self.basis.remove(slot);
        self.steps += 1;
    }

    /// Moves to the best coefficients on the members at `level`, dropping each that reaches zero.
    fn move_to(&mut self, level: f64) {
        self.level = level;
        loop {
            let goal = self.basis.solution(level);
            if goal.iter().zip(&self.basis.costs).all(|(value, cost)| value * cost.signum() >= 0.0)
            {
                self.basis.values = goal;
                return;
            }
            let mut direction = goal;
            axpy(&mut direction, -1.0, &self.basis.values);
            let Some((slot, step)) = self.basis.first_zero(&direction) else { return };
            axpy(&mut self.basis.values, step.min(1.0), &direction);
            self.remove(slot);
        }
    }

    /// Brings in a violator. One that depends on the members takes the place of one of them.
    fn enter(&mut self, feature: usize, sign: f64, column: &[f64]) {
        let mut value = 0.0;
        self.steps += 1;
        while !self.push(feature, sign, value, column) {
            let weight = self.penalty.weights[feature];
            let saving = sign * dot(column, &self.basis.tilt) - weight;
            let mut direction = self.basis.express(column);
            direction.iter_mut().for_each(|change| *change *= -sign);
            let saves = saving > MARGIN * weight + self.noise * self.basis.tilt_norm;
            let Some((slot, step)) = self.basis.first_zero(&direction).filter(|_| saves) else {
                break;
            };
            axpy(&mut self.basis.values, step, &direction);
            value += sign * step;
            self.remove(slot);
        }
        self.move_to(self.level);
        if self.roles[feature] == Role::Free {
            self.roles[feature] = Role::Refused;
            self.refused.push(feature);
        } else {
            self.refused.drain(..).for_each(|refused| self.roles[refused] = Role::Free);
        }
    }

    fn sweep(&mut self, context: &Context) -> Result<()> {
        if self.swept {
            return Ok(());
        }
        let basis = &self.basis;
        let mut parts = [
            (&basis.rest, basis.rest_norm, &mut self.rest_pulls),
            (&basis.tilt, basis.tilt_norm, &mut self.tilt_pulls),
        ];
        let mut vectors = Mat::zeros(basis.rest.len(), 0);
        for (vector, length, pulls) in &mut parts {
            pulls.fill(0.0);
            if *length > 0.0 {
                vectors.push_col(vector);
                lire_linalg::scale(vectors.col_mut(vectors.cols() - 1), 1.0 / *length);
            }
        }
        let products = self.design.sweep(&vectors, context)?;
        for (row, (_, length, pulls)) in parts.iter_mut().filter(|part| part.1 > 0.0).enumerate() {
            let found = products.values().chunks_exact(vectors.cols());
            pulls.iter_mut().zip(found).for_each(|(pull, found)| *pull = found[row] * *length);
        }
        self.swept = true;
        Ok(())
    }

    /// By how much a correlation passes a feature's threshold, beyond rounding.
    #[inline]
    fn excess(&self, feature: usize, correlation: f64, level: f64) -> f64 {
        let noise = self.noise * (self.basis.rest_norm + level * self.basis.tilt_norm);
        let threshold = level * self.penalty.weights[feature] * (1.0 + MARGIN);
        self.penalty.pull(&[correlation]) - threshold - noise
    }

    /// The excess at `level` of each feature that may enter, by the last sweep.
    fn excesses(&self, level: f64) -> impl Iterator<Item = (usize, f64)> {
        (0..self.roles.len()).filter(|&feature| self.roles[feature] == Role::Free).map(move |at| {
            (at, self.excess(at, self.rest_pulls[at] + level * self.tilt_pulls[at], level))
        })
    }

    fn violators(&self, level: f64) -> usize {
        self.excesses(level).filter(|entry| entry.1 > 0.0).count()
    }

    /// The most candidates that one sweep hands to the steps.
    fn batch(&self) -> usize {
        32 + self.members().len() / 4
    }

    /// Solves at `level` on the members and the likeliest candidates. True if there was nothing to
    /// do, which proves the coefficients optimal.
    fn round(&mut self, level: f64, context: &Context) -> Result<bool> {
        self.sweep(context)?;
        let mut ranked: Vec<(usize, f64)> = self.excesses(level).collect();
        let violators = ranked.iter().filter(|entry| entry.1 > 0.0).count();
        self.move_to(level);
        if violators == 0 && self.swept {
            return Ok(true);
        }
        let count = self.batch().min(if self.speculate { 4 * violators + 16 } else { violators });
        if count < ranked.len() {
            ranked.select_nth_unstable_by(count, |a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
            ranked.truncate(count);
        }
        let mut candidates: Vec<usize> = ranked.iter().map(|entry| entry.0).collect();
        candidates.sort_unstable();
        let columns = self.design.columns(&candidates)?;
        let (mut correlations, before) = (vec![0.0; candidates.len()], self.steps);
        while self.steps < self.max_steps && self.steps - before < 8 * count {
            let residual = self.basis.residual(level);
            dots(columns.columns(), Columns::one(&residual), Part::All, &mut correlations);
            let tie = 1e-13 * self.basis.residual_norm(level);
            let (mut best, mut bar) = (None, 0.0);
            for (slot, &feature) in candidates.iter().enumerate() {
                let excess = self.excess(feature, correlations[slot], level);
                if excess > bar && self.roles[feature] == Role::Free {
                    (best, bar) = (Some(slot), excess + tie);
                }
            }
            let Some(slot) = best else { break };
            self.design.require_room(self.members().len() + 1)?;
            self.enter(candidates[slot], correlations[slot].signum(), columns.col(slot));
        }
        if self.swept && self.steps == before && self.steps < self.max_steps {
            // The sweep's rounding alone made these look like violators.
            for &(feature, _) in ranked.iter().filter(|entry| entry.1 > 0.0) {
                self.roles[feature] = Role::Refused;
                self.refused.push(feature);
            }
        }
        Ok(false)
    }

    fn interruption(&self, context: &Context) -> Result<Option<Status>> {
        interruption(context, self.steps >= self.max_steps)
    }

    /// Solves exactly at `level`, from wherever it stands.
    fn settle(&mut self, level: f64, context: &Context) -> Result<Status> {
        while !self.round(level, context)? {
            if let Some(status) = self.interruption(context)? {
                return Ok(status);
            }
        }
        Ok(Status::Converged)
    }

    fn penalty_value(&self) -> f64 {
        dot(&self.basis.costs, &self.basis.values)
    }

    /// The least level at which `rest + level · tilt` is feasible for the dual.
    fn holding(&self, level: f64) -> f64 {
        let pulls = self.rest_pulls.iter().zip(&self.tilt_pulls);
        let pulls = pulls.map(|(rest, tilt)| self.penalty.pull(&[rest + level * tilt]));
        let noise = self.noise * (self.basis.rest_norm + level * self.basis.tilt_norm);
        self.penalty.level_holding(pulls, noise)
    }

    /// What the LASSO's duality gap needs, measured by a sweep.
    pub fn standing(&mut self, context: &Context) -> Result<Standing> {
        self.sweep(context)?;
        let level = if self.members().is_empty() { 0.0 } else { self.level };
        let penalty = self.penalty_value();
        let (residual, holding) = (self.basis.residual_norm(level), self.holding(level));
        Ok(Standing { penalty, overlap: level * penalty, residual, holding })
    }
}

//! The active set that factorises its members' columns by QR, and so never gives up.
//!
//! Each step adds a feature that breaks the optimality conditions, and drops those whose signs would
//! change. Every step lowers the objective, so ties need no care. Any violator will do, so one sweep
//! of the design serves many steps.

mod homotopy;
mod segment;

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar, Status};
use lire_linalg::{Columns, Mat, Part, Qr, axpy, dot, dots};

use self::segment::Segment;
use super::columns::RealColumns;
use super::signed::{ActiveSet, MARGIN, Members, Pursuit, SEEDED_AT_ONCE, Steps};
use crate::estimate::interruption;
use crate::penalty::{GapTerms, Penalty};

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Free,
    Member,
    /// It cannot join the present members for rounding's sake.
    Refused,
    Unusable,
}

pub(crate) struct QrActiveSet<'a> {
    design: &'a dyn RealColumns,
    penalty: &'a Penalty,
    segment: Segment,
    roles: Vec<Role>,
    refused: Vec<usize>,
    /// Every feature's correlations with the segment's residual and equiangular, as of the last sweep.
    residual_pulls: Vec<f64>,
    equiangular_pulls: Vec<f64>,
    swept: bool,
    level: f64,
    max_rank: usize,
    /// Whether columns are cheap enough to fetch in case they are needed.
    speculate: bool,
    /// The rounding in a correlation with a unit vector.
    noise: f64,
    dependence: f64,
    steps: Steps,
    room: Reservation,
}

impl<'a> QrActiveSet<'a> {
    pub fn new<T: Scalar>(prepared: &'a Prepared<'_, T>, penalty: &'a Penalty) -> Self {
        let role = |&weight: &f64| if weight > 0.0 { Role::Free } else { Role::Unusable };
        let target = prepared.signal();
        Self {
            design: prepared,
            penalty,
            segment: Segment::new(target, prepared.exact_bound() / 4.0),
            roles: penalty.weights.iter().map(role).collect(),
            refused: Vec::new(),
            residual_pulls: vec![0.0; prepared.cols()],
            equiangular_pulls: vec![0.0; prepared.cols()],
            swept: false,
            level: f64::MAX,
            max_rank: prepared.max_rank(),
            speculate: prepared.is_dense(),
            noise: prepared.noise(),
            dependence: Qr::<T>::dependence_tolerance(),
            steps: Steps::default(),
            room: prepared.no_room(),
        }
    }

    /// Makes room for so many members, whose basis grows by doubling, and a round's candidates.
    fn make_room(&mut self, members: usize) -> Result<()> {
        let spare = members + self.batch().min(self.roles.len());
        self.design.make_room(&mut self.room, members, spare)
    }

    fn push(&mut self, feature: usize, sign: f64, value: f64, column: &[f64]) -> bool {
        let cost = sign * self.penalty.weights[feature];
        let pushed = self.segment.members.len() < self.max_rank
            && self.segment.push(feature, cost, value, column, self.dependence);
        if pushed {
            (self.roles[feature], self.swept) = (Role::Member, false);
        }
        pushed
    }

    fn move_to(&mut self, level: f64) {
        self.level = level;
        self.walk_to(level);
    }

    /// Brings in a violator. One that depends on the members takes the place of one of them.
    fn enter(&mut self, feature: usize, sign: f64, column: &[f64]) {
        let mut value = 0.0;
        self.steps.taken += 1;
        while !self.push(feature, sign, value, column) {
            let weight = self.penalty.weights[feature];
            let saving = sign * dot(column, &self.segment.equiangular) - weight;
            let mut direction = self.segment.express(column);
            direction.iter_mut().for_each(|change| *change *= -sign);
            let saves = saving > MARGIN * weight + self.noise * self.segment.equiangular_norm;
            let Some((slot, step)) = self.segment.members.first_zero(&direction).filter(|_| saves)
            else {
                break;
            };
            axpy(&mut self.segment.members.values, step, &direction);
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
        let segment = &self.segment;
        let mut parts = [
            (&segment.residual, segment.residual_norm, &mut self.residual_pulls),
            (&segment.equiangular, segment.equiangular_norm, &mut self.equiangular_pulls),
        ];
        let mut vectors = Mat::zeros(segment.residual.len(), 0);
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
        let noise =
            self.noise * (self.segment.residual_norm + level * self.segment.equiangular_norm);
        let threshold = level * self.penalty.weights[feature] * (1.0 + MARGIN);
        self.penalty.pull(&[correlation]) - threshold - noise
    }

    /// The excess at `level` of each feature that may enter, by the last sweep.
    fn excesses(&self, level: f64) -> impl Iterator<Item = (usize, f64)> {
        (0..self.roles.len()).filter(|&feature| self.roles[feature] == Role::Free).map(move |at| {
            (
                at,
                self.excess(
                    at,
                    self.residual_pulls[at] + level * self.equiangular_pulls[at],
                    level,
                ),
            )
        })
    }

    fn violators(&self, level: f64) -> usize {
        self.excesses(level).filter(|entry| entry.1 > 0.0).count()
    }

    /// The most candidates that one sweep hands to the steps.
    fn batch(&self) -> usize {
        32 + self.segment.members.len() / 4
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
        let (mut correlations, before) = (vec![0.0; candidates.len()], self.steps.taken);
        while self.steps.left() > 0 && self.steps.taken - before < 8 * count {
            let residual = self.segment.residual_at(level);
            dots(columns.columns(), Columns::one(&residual), Part::All, &mut correlations);
            let tie = 1e-13 * self.segment.residual_norm_at(level);
            let (mut best, mut bar) = (None, 0.0);
            for (slot, &feature) in candidates.iter().enumerate() {
                let excess = self.excess(feature, correlations[slot], level);
                if excess > bar && self.roles[feature] == Role::Free {
                    (best, bar) = (Some(slot), excess + tie);
                }
            }
            let Some(slot) = best else { break };
            self.make_room(self.segment.members.len() + 1)?;
            self.enter(candidates[slot], correlations[slot].signum(), columns.col(slot));
        }
        if self.swept && self.steps.taken == before && self.steps.left() > 0 {
            // The sweep's rounding alone made these look like violators.
            for &(feature, _) in ranked.iter().filter(|entry| entry.1 > 0.0) {
                self.roles[feature] = Role::Refused;
                self.refused.push(feature);
            }
        }
        Ok(false)
    }

    fn interruption(&self, context: &Context) -> Result<Option<Status>> {
        interruption(context, self.steps.left() == 0)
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
        dot(&self.segment.members.costs, &self.segment.members.values)
    }

    /// The least level at which `residual + level · equiangular` is feasible for the dual.
    fn dual_feasible_lambda(&self, level: f64) -> f64 {
        let pulls = self.residual_pulls.iter().zip(&self.equiangular_pulls);
        let pulls = pulls
            .map(|(residual, equiangular)| self.penalty.pull(&[residual + level * equiangular]));
        let noise =
            self.noise * (self.segment.residual_norm + level * self.segment.equiangular_norm);
        self.penalty.least_feasible_level(pulls, noise)
    }
}

impl ActiveSet for QrActiveSet<'_> {
    fn members(&self) -> &Members {
        &self.segment.members
    }

    fn members_mut(&mut self) -> &mut Members {
        &mut self.segment.members
    }

    fn steps(&mut self) -> &mut Steps {
        &mut self.steps
    }

    fn level(&self) -> f64 {
        self.level
    }

    fn solution(&self, level: f64) -> Vec<f64> {
        self.segment.solution(level)
    }

    fn remove(&mut self, slot: usize) {
        (self.roles[self.segment.members.features[slot]], self.swept) = (Role::Free, false);
        self.segment.remove(slot);
        self.steps.taken += 1;
    }

    fn seed(
        &mut self,
        features: &[usize],
        values: &[f64],
        level: f64,
        context: &Context,
    ) -> Result<bool> {
        if features.is_empty() {
            return Ok(true);
        }
        self.make_room(features.len())?;
        for (features, values) in features.chunks(SEEDED_AT_ONCE).zip(values.chunks(SEEDED_AT_ONCE))
        {
            if context.out_of_time()? {
                return Ok(false);
            }
            let columns = self.design.columns(features)?;
            for (slot, (&feature, &value)) in features.iter().zip(values).enumerate() {
                if value != 0.0 {
                    self.push(feature, value.signum(), value, columns.col(slot));
                }
            }
        }
        self.move_to(level);
        Ok(true)
    }

    fn descend(&mut self, level: f64, context: &Context) -> Result<Option<Status>> {
        self.follow_to_level(level, context).map(Some)
    }

    fn pursue(&mut self, bound: f64, context: &Context) -> Result<Option<Pursuit>> {
        let status = self.follow_to_bound(bound, context)?;
        Ok(Some(Pursuit { status, least_penalty: self.least_penalty(bound, context)? }))
    }

    fn gap_terms(&mut self, context: &Context) -> Result<GapTerms> {
        self.sweep(context)?;
        let level = if self.segment.members.features.is_empty() { 0.0 } else { self.level };
        let penalty = self.penalty_value();
        let (residual, dual_feasible_lambda) =
            (self.segment.residual_norm_at(level), self.dual_feasible_lambda(level));
        Ok(GapTerms { penalty, overlap: level * penalty, residual, dual_feasible_lambda })
    }
}

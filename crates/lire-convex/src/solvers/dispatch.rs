//! Which solver runs when, and why.
//!
//! | Problem | Solver | Why | It hands over when |
//! |---|---|---|---|
//! | The LASSO, one real signal | A few sweeps of [`Descent`] | They find most of the support cheaply | They are done, unless a large support has converged |
//! | Then that, or Basis Pursuit on one real signal | [`CholeskyActiveSet`] | Exact, and features enter in blocks | Its squared condition number leaves doubt |
//! | Then | [`QrActiveSet`] | Exact on any columns | |
//! | The LASSO: complex, joint, or too large to factorise | [`Descent`] | It needs no factorisation | |
//! | Basis Pursuit: the same | [`multipliers`], over [`Descent`] | The same | |
//!
//! `Descent` itself takes gradient steps where it cannot hold its columns. `bp-lp` always runs the
//! simplex solver, and IRLS is a method of its own.

use lire_core::internal::Prepared;
use lire_core::{Context, ErrorKind, Result, Scalar, Status};

use super::active::{ActiveSet, CholeskyActiveSet, Pursuit, QrActiveSet};
use super::descent::Descent;
use super::multipliers;
use super::solution::Pursued;
use crate::estimate::Estimate;
use crate::penalty::{GapTerms, Penalty};

/// Sweeps of coordinate descent before an active set takes over.
const OPENING_SWEEPS: usize = 6;
/// Beyond this many features, a fit that has converged is not worth making exact.
const POLISHED_FEATURES: usize = 256;

fn has_active_set<T: Scalar>(prepared: &Prepared<'_, T>) -> bool {
    !T::IS_COMPLEX && prepared.signals() == 1
}

/// The two active sets, the second taking over from the first.
struct ActiveSets<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    set: Box<dyn ActiveSet + 'a>,
}

impl<'a, T: Scalar> ActiveSets<'a, T> {
    fn new(prepared: &'a Prepared<'a, T>, penalty: &'a Penalty) -> Self {
        Self { prepared, penalty, set: Box::new(CholeskyActiveSet::new(prepared, penalty)) }
    }

    fn estimate(&self) -> Estimate<T> {
        Estimate::from_real(&self.set.members().features, &self.set.members().values)
    }

    /// Runs `solve` for at most `limit` steps, handing over until a set finishes. Adds to `used`.
    fn run<R>(
        &mut self,
        limit: usize,
        used: &mut usize,
        solve: &dyn Fn(&mut dyn ActiveSet) -> Result<Option<R>>,
    ) -> Result<R> {
        loop {
            (self.set.steps().taken, self.set.steps().limit) = (*used, limit);
            let outcome = solve(&mut *self.set);
            *used = self.set.steps().taken;
            if let Some(finished) = outcome? {
                return Ok(finished);
            }
            let (members, level) = (std::mem::take(self.set.members_mut()), self.set.level());
            self.set = Box::new(QrActiveSet::new(self.prepared, self.penalty));
            self.set.seed(&members.features, &members.values, level)?;
        }
    }
}

/// `None` if an active set had no room for its factorisation.
fn if_room<R>(outcome: Result<R>) -> Result<Option<R>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Basis Pursuit with a prepared residual of at most `bound`.
pub(crate) fn basis_pursuit<T: Scalar>(
    prepared: &Prepared<'_, T>,
    penalty: &Penalty,
    bound: f64,
    limit: usize,
    context: &Context,
) -> Result<Pursued<T>> {
    if has_active_set(prepared) {
        let (mut sets, mut iterations) = (ActiveSets::new(prepared, penalty), 0);
        let pursuit = match bound >= 1.0 {
            true => Some(Pursuit { status: Status::Converged, least_penalty: 0.0 }),
            false => if_room(sets.run(limit, &mut iterations, &|set| set.pursue(bound, context)))?,
        };
        if let Some(Pursuit { status, least_penalty }) = pursuit {
            let (estimate, is_vertex) = (sets.estimate(), bound == 0.0);
            return Ok(Pursued { estimate, least_penalty, status, iterations, is_vertex });
        }
    }
    multipliers::pursue(prepared, penalty, bound, limit, context)
}

enum Stage<'a, T: Scalar> {
    Opening,
    ActiveSets(ActiveSets<'a, T>),
    Descent,
}

/// The LASSO at one level.
pub(crate) struct Solved<T> {
    pub estimate: Estimate<T>,
    pub status: Status,
    pub iterations: usize,
}

/// Solves the LASSO at one level after another, each starting from the last.
pub(crate) struct LassoSolver<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    descent: Descent<'a, T>,
    stage: Stage<'a, T>,
}

impl<'a, T: Scalar> LassoSolver<'a, T> {
    pub fn new(prepared: &'a Prepared<'a, T>, penalty: &'a Penalty) -> Self {
        let stage = if has_active_set(prepared) { Stage::Opening } else { Stage::Descent };
        Self { prepared, penalty, descent: Descent::new(prepared, penalty), stage }
    }

    /// Whether the last solve was exact, so that no tolerance ended it.
    pub fn is_exact(&self) -> bool {
        matches!(self.stage, Stage::ActiveSets(_))
    }

    /// Solves at `level` in at most `limit` iterations, to a relative gap of `tolerance` or better.
    pub fn solve(
        &mut self,
        level: f64,
        tolerance: f64,
        limit: usize,
        context: &Context,
    ) -> Result<Solved<T>> {
        let mut iterations = 0;
        loop {
            if let Stage::ActiveSets(sets) = &mut self.stage {
                let outcome = sets.run(limit, &mut iterations, &|set| set.descend(level, context));
                let estimate = sets.estimate();
                if let Some(status) = if_room(outcome)? {
                    return Ok(Solved { estimate, status, iterations });
                }
                self.stage = Stage::Descent;
                self.descent.restart(&estimate)?;
            }
            let left = limit.saturating_sub(iterations);
            let opening = matches!(self.stage, Stage::Opening) && left > OPENING_SWEEPS;
            self.descent.sweeps = 0;
            let sweeps = if opening { OPENING_SWEEPS } else { left };
            let status = self.descent.solve(level, tolerance, sweeps, context)?;
            let estimate = self.descent.estimate();
            iterations += self.descent.sweeps;
            let large = status == Status::Converged && estimate.features.len() > POLISHED_FEATURES;
            if !opening || large || status == Status::TimeLimit {
                return Ok(Solved { estimate, status, iterations });
            }
            self.stage =
                if_room(self.seeded(&estimate, level))?.map_or(Stage::Descent, Stage::ActiveSets);
        }
    }

    fn seeded(&self, start: &Estimate<T>, level: f64) -> Result<ActiveSets<'a, T>> {
        let mut sets = ActiveSets::new(self.prepared, self.penalty);
        // A start that nearly interpolates is further from the answer than the path is.
        if level > 0.0 && (1..=self.prepared.max_rank() / 2).contains(&start.features.len()) {
            let values: Vec<f64> = start.values.values().iter().map(|value| value.re()).collect();
            sets.set.seed(&start.features, &values, level)?;
        }
        Ok(sets)
    }

    /// What the duality gap of the last solve needs.
    pub fn gap_terms(&mut self, solved: &Solved<T>, context: &Context) -> Result<GapTerms> {
        match &mut self.stage {
            Stage::ActiveSets(sets) if solved.status == Status::Converged => {
                sets.set.gap_terms(context)
            }
            _ => {
                self.descent.restart(&solved.estimate)?;
                self.descent.gap_terms(context)
            }
        }
    }
}

//! Which solver runs when, and why.
//!
//! | Problem | Solver | Why | It hands over when |
//! |---|---|---|---|
//! | The elastic net, or groups | [`Descent`], with Newton steps for one real signal | The others take only an ℓ1 norm | |
//! | Either method on a large operator | [`primal_dual`] | A step costs two products, and a column costs one | It has spent what fetching and factorising its support would |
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
use lire_linalg::norm;

use super::active::{ActiveSet, CholeskyActiveSet, Pursuit, QrActiveSet, has_active_set};
use super::descent::Descent;
use super::multipliers;
use super::primal_dual::{self, PrimalDual};
use super::solution::{Goal, Pursued, Solved};
use crate::estimate::Estimate;
use crate::penalty::Penalty;
use crate::reports::Duality;

/// Sweeps of coordinate descent before an active set takes over.
const OPENING_SWEEPS: usize = 6;
/// Beyond this many features, a fit that has converged is not worth making exact.
const POLISHED_FEATURES: usize = 256;

/// Which solvers may run.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Solvers {
    All,
    /// The columns are not of unit length, which the others need. A hand-over ends it as `Stalled`.
    PrimalDual,
    /// The primal-dual method has handed over, after this many iterations.
    Others {
        spent: usize,
    },
}

impl Solvers {
    fn begin_with_primal_dual<T: Scalar>(self, prepared: &Prepared<'_, T>) -> bool {
        !matches!(self, Self::Others { .. }) && primal_dual::suits(prepared.problem().design())
    }

    /// What is left of a limit on the iterations.
    fn left_of(self, limit: usize) -> usize {
        if let Self::Others { spent } = self { limit.saturating_sub(spent) } else { limit }
    }
}

/// The coefficients to begin from, and the solvers that may go on from them.
pub(crate) struct Start<T> {
    pub estimate: Estimate<T>,
    pub solvers: Solvers,
}

impl<T: Scalar> Start<T> {
    pub fn cold(prepared: &Prepared<'_, T>) -> Self {
        Self { estimate: Estimate::zero(prepared), solvers: Solvers::All }
    }
}

/// The two active sets, the second taking over from the first.
struct ActiveSets<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    set: Box<dyn ActiveSet + 'a>,
    /// The start that the time ran out on, before the set had all of it.
    unseeded: Option<Estimate<T>>,
}

impl<'a, T: Scalar> ActiveSets<'a, T> {
    fn new(prepared: &'a Prepared<'a, T>, penalty: &'a Penalty) -> Self {
        let set = Box::new(CholeskyActiveSet::new(prepared, penalty));
        Self { prepared, penalty, set, unseeded: None }
    }

    fn seed(
        &mut self,
        features: &[usize],
        values: &[f64],
        level: f64,
        context: &Context,
    ) -> Result<()> {
        let is_whole = self.set.seed(features, values, level, context)?;
        self.unseeded = (!is_whole).then(|| Estimate::from_real(features, values));
        Ok(())
    }

    /// Begins Basis Pursuit at the strongest features of `start`, if it has any. Only the QR form can
    /// go either way along the path from there.
    fn resume(&mut self, start: &Estimate<T>, bound: f64, context: &Context) -> Result<()> {
        let (prepared, penalty) = (self.prepared, self.penalty);
        if start.features.is_empty() {
            return Ok(());
        }
        let level =
            Descent::new(prepared, penalty).level_of(start, bound, context)?.unwrap_or_default();
        let (features, all) =
            (start.strongest(penalty, prepared.max_rank()), start.to_dense(prepared));
        let values: Vec<f64> = features.iter().map(|&feature| all[(0, feature)].re()).collect();
        self.set = Box::new(QrActiveSet::new(prepared, penalty));
        self.seed(&features, &values, level, context)
    }

    fn estimate(&self) -> Estimate<T> {
        let members = self.set.members();
        self.unseeded
            .clone()
            .unwrap_or_else(|| Estimate::from_real(&members.features, &members.values))
    }

    /// Runs `solve` for at most `limit` steps, handing over until a set finishes. Adds to `used`.
    fn run<R: From<Status>>(
        &mut self,
        limit: usize,
        used: &mut usize,
        solve: &dyn Fn(&mut dyn ActiveSet) -> Result<Option<R>>,
        context: &Context,
    ) -> Result<R> {
        while self.unseeded.is_none() {
            (self.set.steps().taken, self.set.steps().limit) = (*used, limit);
            let outcome = solve(&mut *self.set);
            *used = self.set.steps().taken;
            if let Some(finished) = outcome? {
                return Ok(finished);
            }
            let (members, level) = (std::mem::take(self.set.members_mut()), self.set.level());
            self.set = Box::new(QrActiveSet::new(self.prepared, self.penalty));
            self.seed(&members.features, &members.values, level, context)?;
        }
        Ok(Status::TimeLimit.into())
    }
}

/// `None` if an active set had no room for its factorisation.
fn if_room<R>(outcome: Result<R>) -> Result<Option<R>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Basis Pursuit.
pub(crate) fn basis_pursuit<T: Scalar>(
    prepared: &Prepared<'_, T>,
    penalty: &Penalty,
    mut goal: Goal,
    Start { estimate, solvers }: Start<T>,
    context: &Context,
) -> Result<Pursued<T>> {
    goal.limit = solvers.left_of(goal.limit);
    if goal.bound >= norm(prepared.target().values()).min(1.0) {
        let (estimate, status) = (Estimate::zero(prepared), Status::Converged);
        return Ok(Pursued {
            estimate,
            least_penalty: 0.0,
            status,
            iterations: 0,
            is_vertex: false,
        });
    }
    if !solvers.begin_with_primal_dual(prepared) {
        return pursue_on_columns(prepared, penalty, goal, &estimate, context);
    }
    let first = primal_dual::pursue(prepared, penalty, goal, &estimate, context)?;
    if first.status != Status::Stalled || solvers == Solvers::PrimalDual {
        return Ok(first);
    }
    goal.limit -= first.iterations;
    let found = pursue_on_columns(prepared, penalty, goal, &first.estimate, context)?;
    Ok(Pursued { iterations: first.iterations + found.iterations, ..found })
}

fn pursue_on_columns<T: Scalar>(
    prepared: &Prepared<'_, T>,
    penalty: &Penalty,
    goal: Goal,
    start: &Estimate<T>,
    context: &Context,
) -> Result<Pursued<T>> {
    if has_active_set(prepared) {
        let (mut sets, mut iterations) = (ActiveSets::new(prepared, penalty), 0);
        let pursuit = sets.resume(start, goal.bound, context).and_then(|()| {
            sets.run(goal.limit, &mut iterations, &|set| set.pursue(goal.bound, context), context)
        });
        if let Some(Pursuit { status, least_penalty }) = if_room(pursuit)? {
            let (estimate, is_vertex) = (sets.estimate(), goal.bound == 0.0);
            return Ok(Pursued { estimate, least_penalty, status, iterations, is_vertex });
        }
    }
    multipliers::pursue(prepared, penalty, goal, start, context)
}

enum Stage<'a, T: Scalar> {
    PrimalDual(Box<PrimalDual<'a, T>>),
    Opening,
    ActiveSets(ActiveSets<'a, T>),
    Descent,
}

/// Solves the LASSO at one level after another, each starting from the last.
pub(crate) struct LassoSolver<'a, T: Scalar> {
    prepared: &'a Prepared<'a, T>,
    penalty: &'a Penalty,
    descent: Descent<'a, T>,
    stage: Stage<'a, T>,
    solvers: Solvers,
    /// The last solution.
    latest: Estimate<T>,
    /// The size of support from which the primal-dual method gets another turn.
    primal_dual_from: usize,
}

impl<'a, T: Scalar> LassoSolver<'a, T> {
    pub fn new(
        prepared: &'a Prepared<'a, T>,
        penalty: &'a Penalty,
        start: Start<T>,
    ) -> Result<Self> {
        let (Start { estimate: latest, solvers }, descent) =
            (start, Descent::new(prepared, penalty));
        let primal_dual_from = if penalty.is_l1() && solvers.begin_with_primal_dual(prepared) {
            0
        } else {
            usize::MAX
        };
        let mut solver = Self {
            prepared,
            penalty,
            descent,
            stage: Stage::Descent,
            solvers,
            latest,
            primal_dual_from,
        };
        solver.open_on_columns()?;
        Ok(solver)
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
        let limit = self.solvers.left_of(limit);
        let mut spent = 0;
        if let Some(solver) = self.primal_dual(level, context)? {
            let solved = solver.solve(level, tolerance, limit, context)?;
            (self.latest, spent) = (solved.estimate.clone(), solved.iterations);
            if solved.status != Status::Stalled || self.solvers == Solvers::PrimalDual {
                return Ok(solved);
            }
        } else if self.solvers == Solvers::PrimalDual {
            return Ok(Solved {
                estimate: self.latest.clone(),
                status: Status::Stalled,
                iterations: 0,
            });
        }
        if matches!(self.stage, Stage::PrimalDual(_)) {
            // The support grows along a path, and fetching its columns gets dearer.
            self.primal_dual_from = (2 * self.latest.features.len()).max(POLISHED_FEATURES);
            self.open_on_columns()?;
        }
        let solved = self.solve_on_columns(level, tolerance, spent, limit, context)?;
        self.latest = solved.estimate.clone();
        Ok(solved)
    }

    /// The primal-dual method, if it is its turn. It needs a positive level.
    fn primal_dual(
        &mut self,
        level: f64,
        context: &Context,
    ) -> Result<Option<&mut PrimalDual<'a, T>>> {
        let is_due = level > 0.0 && self.latest.features.len() >= self.primal_dual_from;
        if is_due
            && !matches!(self.stage, Stage::PrimalDual(_))
            && let Some(solver) =
                PrimalDual::new(self.prepared, self.penalty, &self.latest, level, context)?
        {
            self.stage = Stage::PrimalDual(Box::new(solver));
        }
        Ok(match &mut self.stage {
            Stage::PrimalDual(solver) if level > 0.0 => Some(solver),
            _ => None,
        })
    }

    fn open_on_columns(&mut self) -> Result<()> {
        let is_exact = self.penalty.is_l1() && has_active_set(self.prepared);
        self.stage = if is_exact { Stage::Opening } else { Stage::Descent };
        self.descent = Descent::new(self.prepared, self.penalty);
        if self.latest.features.is_empty() { Ok(()) } else { self.descent.restart(&self.latest) }
    }

    fn solve_on_columns(
        &mut self,
        level: f64,
        tolerance: f64,
        mut iterations: usize,
        limit: usize,
        context: &Context,
    ) -> Result<Solved<T>> {
        loop {
            if let Stage::ActiveSets(sets) = &mut self.stage {
                let outcome =
                    sets.run(limit, &mut iterations, &|set| set.descend(level, context), context);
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
            self.stage = if_room(self.seeded(&estimate, level, context))?
                .map_or(Stage::Descent, Stage::ActiveSets);
        }
    }

    fn seeded(
        &self,
        start: &Estimate<T>,
        level: f64,
        context: &Context,
    ) -> Result<ActiveSets<'a, T>> {
        let mut sets = ActiveSets::new(self.prepared, self.penalty);
        // A start that nearly interpolates is further from the answer than the path is.
        if level > 0.0 && (1..=self.prepared.max_rank() / 2).contains(&start.features.len()) {
            let values: Vec<f64> = start.values.values().iter().map(|value| value.re()).collect();
            sets.seed(&start.features, &values, level, context)?;
        }
        Ok(sets)
    }

    /// The objective and the gap of the last solve.
    pub fn duality(
        &mut self,
        solved: &Solved<T>,
        level: f64,
        context: &Context,
    ) -> Result<Duality> {
        match &mut self.stage {
            Stage::PrimalDual(solver) => Ok(solver.duality),
            Stage::ActiveSets(sets) if solved.status == Status::Converged => {
                Ok(sets.set.gap_terms(context)?.lasso(level))
            }
            _ => {
                self.descent.restart(&solved.estimate)?;
                self.descent.duality(level, context)
            }
        }
    }
}

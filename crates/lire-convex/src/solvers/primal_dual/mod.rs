//! The LASSO and Basis Pursuit by products alone, for a large operator.
//!
//! A step costs two products however large the support is, where the other solvers pay a product for
//! each column that they fetch. It is slow on ill-conditioned columns, so it ends as
//! [`Stalled`](Status::Stalled) once it has spent about what they would.

mod feasible;
mod iteration;
mod products;

use lire_core::internal::Prepared;
use lire_core::{Context, Design, Result, Scalar, Status};
use lire_linalg::{Mat, norm};

use self::feasible::{Freedom, Outcome, Repair};
use self::iteration::{Iteration, Loss};
use self::products::{Products, cost, support_size};
use super::active::has_active_set;
use super::descent::DENSE_ENTRIES;
use super::solution::{Goal, Pursued, Solved};
use crate::estimate::{Estimate, interruption};
use crate::penalty::Penalty;
use crate::reports::Duality;

/// Steps before the size of the support means anything.
const OPENING_STEPS: usize = 32;
/// Counting the support costs a twentieth of a step, so it is not done at each.
const STEPS_BETWEEN_COUNTS: usize = 4;
/// How often coordinate descent fetches each column in one solve, where an active set does so once.
const DESCENT_FETCHES: f64 = 16.0;
/// Before this many steps, Basis Pursuit looks for feasible coefficients only when it seems finished.
const EARLY_STEPS: usize = 100;
/// Repairs on the support that may fail before every coefficient may move.
const SPARSE_REPAIRS: usize = 2;

/// Whether a design is known only by its products, and too large to hold as columns.
pub(crate) fn suits<T: Scalar>(design: &Design<'_, T>) -> bool {
    design.is_operator() && design.rows() * design.cols() > DENSE_ENTRIES
}

/// Whether to hand over: the steps so far have cost what fetching and factorising the support would.
fn has_overspent<T: Scalar>(prepared: &Prepared<'_, T>, values: &Mat<T>, steps: usize) -> bool {
    if steps < OPENING_STEPS || !steps.is_multiple_of(STEPS_BETWEEN_COUNTS) {
        return false;
    }
    let size = support_size(values) as f64;
    let fetches = if has_active_set(prepared) { 1.0 } else { DESCENT_FETCHES };
    let factorisation = prepared.rows() as f64 * size * size / prepared.sweep_cost();
    steps as f64 >= OPENING_STEPS as f64 + fetches * size + factorisation
}

/// Basis Pursuit, for a target that is longer than the bound.
pub(crate) fn pursue<T: Scalar>(
    prepared: &Prepared<'_, T>,
    penalty: &Penalty,
    goal: Goal,
    start: &Estimate<T>,
    context: &Context,
) -> Result<Pursued<T>> {
    let (products, loss) = (Products::new(prepared, penalty), Loss::Bound(goal.bound));
    let values = (!start.features.is_empty()).then(|| products.values_of(start));
    let pursued = |estimate, least_penalty, status, iterations| {
        Ok(Pursued { estimate, least_penalty, status, iterations, is_vertex: false })
    };
    let Some(iteration) = Iteration::new(products, values, loss, context)? else {
        return pursued(start.clone(), 0.0, Status::Stalled, 0);
    };
    let mut search =
        Search { iteration, goal, least: 0.0, steps: 0, next_repair: 0, repairs: 0, best: None };
    let status = search.run(context)?;
    let values = match &search.best {
        Some((_, values)) if status == Status::Converged => values,
        _ => &search.iteration.latest.values,
    };
    pursued(search.iteration.products.estimate(values), search.least, status, search.steps)
}

/// Basis Pursuit's two bounds on the least penalty, which close in on it.
struct Search<'a, T: Scalar> {
    iteration: Iteration<'a, T>,
    goal: Goal,
    /// The best value of the dual.
    least: f64,
    /// The best feasible coefficients, with their penalty.
    best: Option<(f64, Mat<T>)>,
    steps: usize,
    next_repair: usize,
    repairs: usize,
}

impl<T: Scalar> Search<'_, T> {
    fn run(&mut self, context: &Context) -> Result<Status> {
        let (loss, mut epoch_ended) = (Loss::Bound(self.goal.bound), false);
        loop {
            let ((least, price), latest) =
                (self.iteration.lower_bound(loss), &self.iteration.latest);
            self.least = self.least.max(least);
            let excess = (norm(latest.residual.values()) - self.goal.bound).max(0.0);
            let seems_done = self.is_enough(cost(&latest.values) + price * excess);
            // A problem that is infeasible never seems done.
            let is_overdue = epoch_ended && self.steps >= EARLY_STEPS && self.best.is_none();
            if !self.is_done() && (is_overdue || (seems_done && self.steps >= self.next_repair)) {
                self.repair(context)?;
            }
            if self.is_done() {
                return Ok(Status::Converged);
            }
            context.report_progress("sweeps", self.steps, self.goal.limit);
            if let Some(status) = interruption(context, self.steps >= self.goal.limit)? {
                return Ok(status);
            }
            if has_overspent(
                self.iteration.products.prepared,
                &self.iteration.latest.values,
                self.steps,
            ) {
                return Ok(Status::Stalled);
            }
            epoch_ended = self.iteration.step(loss, context)?;
            self.steps += 1;
        }
    }

    fn is_enough(&self, penalty: f64) -> bool {
        penalty - self.least <= self.goal.aim() * penalty
    }

    fn is_done(&self) -> bool {
        self.best.as_ref().is_some_and(|best| self.is_enough(best.0))
    }

    /// Looks for feasible coefficients near the latest, as sparse as those if it can.
    fn repair(&mut self, context: &Context) -> Result<()> {
        let (Iteration { products, latest, .. }, before) = (&self.iteration, self.steps);
        let mut attempt = |freedom| {
            let (stretch, Goal { bound, limit, .. }) = (self.iteration.stretch(), self.goal);
            Repair { products, stretch, bound, steps: &mut self.steps, limit }
                .run(latest, freedom, context)
        };
        let is_sparse = 2 * support_size(&latest.values) < products.prepared.max_rank();
        let outcome = match attempt(Freedom::Support)? {
            Outcome::GaveUp if !is_sparse || self.repairs >= SPARSE_REPAIRS => {
                attempt(Freedom::All)?
            }
            outcome => outcome,
        };
        match outcome {
            Outcome::Feasible(values) => {
                let penalty = cost(&values);
                self.best =
                    self.best.take().filter(|best| best.0 <= penalty).or(Some((penalty, values)));
            }
            // There is no gap left to close, and the answer's check reports the residual.
            Outcome::Infeasible(values) => {
                (self.least, self.best) = (cost(&values), Some((cost(&values), values)))
            }
            Outcome::GaveUp => {}
        }
        // Repairs then take at most a third of the steps.
        (self.repairs, self.next_repair) =
            (self.repairs + 1, self.steps + 2 * (self.steps - before));
        Ok(())
    }
}

/// The LASSO at one positive level after another, each starting from the last.
pub(crate) struct PrimalDual<'a, T: Scalar> {
    iteration: Iteration<'a, T>,
    pub duality: Duality,
    /// The steps at earlier levels that count towards handing over.
    spent: usize,
}

impl<'a, T: Scalar> PrimalDual<'a, T> {
    /// `None` if no column correlates with the target.
    pub fn new(
        prepared: &'a Prepared<'a, T>,
        penalty: &'a Penalty,
        start: &Estimate<T>,
        level: f64,
        context: &Context,
    ) -> Result<Option<Self>> {
        let products = Products::new(prepared, penalty);
        let values = (!start.features.is_empty()).then(|| products.values_of(start));
        let iteration = Iteration::new(products, values, Loss::Level(level), context)?;
        Ok(iteration.map(|iteration| Self {
            iteration,
            duality: Duality { objective: 0.0, gap: 0.0 },
            spent: 0,
        }))
    }

    pub fn solve(
        &mut self,
        level: f64,
        tolerance: f64,
        limit: usize,
        context: &Context,
    ) -> Result<Solved<T>> {
        let (iteration, loss) = (&mut self.iteration, Loss::Level(level));
        let prepared = iteration.products.prepared;
        let (tolerance, mut least, mut iterations) =
            (tolerance.max(prepared.exact_bound()), 0.0_f64, 0);
        iteration.begin_again();
        let status = loop {
            let latest = &iteration.latest;
            let objective =
                0.5 * norm(latest.residual.values()).powi(2) + level * cost(&latest.values);
            least = least.max(level * iteration.lower_bound(loss).0);
            self.duality = Duality { objective, gap: (objective - least).max(0.0) };
            if self.duality.gap <= tolerance * objective {
                break Status::Converged;
            }
            if let Some(status) = interruption(context, iterations >= limit)? {
                break status;
            }
            if has_overspent(prepared, &latest.values, self.spent + iterations) {
                break Status::Stalled;
            }
            iteration.step(loss, context)?;
            iterations += 1;
        };
        // An active set fetches a column once for the whole path, and descent does so at every level.
        self.spent += if has_active_set(prepared) { iterations } else { 0 };
        Ok(Solved {
            estimate: iteration.products.estimate(&iteration.latest.values),
            status,
            iterations,
        })
    }
}

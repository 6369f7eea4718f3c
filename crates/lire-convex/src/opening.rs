//! How Basis Pursuit and the LASSO begin: on which columns, from which coefficients.

use lire_core::internal::{Prepared, solve};
use lire_core::{Capabilities, Context, Problem, Recovery, Result, Scalar, Status};

use crate::WarmStart;
use crate::estimate::Estimate;
use crate::penalty::{Penalty, Shape};
use crate::solvers::dispatch::{Solvers, Start};
use crate::solvers::primal_dual;

/// A method's work on a prepared problem.
type Body<'b, T> =
    &'b dyn Fn(&Prepared<'_, T>, &Penalty, Start<T>, &mut Context) -> Result<Recovery<T>>;

/// Prepares `problem` and runs `body`.
///
/// Measuring a large operator's columns can take more products than the primal-dual method does, and
/// that method needs no lengths. So it goes first without them, and they are measured only if it stalls.
pub(crate) fn solve_from<T: Scalar>(
    warm_start: Option<&WarmStart>,
    problem: &Problem<'_, T>,
    (method, shape): (Capabilities, Shape<'_>),
    context: &mut Context,
    body: Body<'_, T>,
) -> Result<Recovery<T>> {
    let mut run = |problem: &Problem<'_, T>, warm_start: Option<&WarmStart>, solvers| {
        solve(problem, method, context, &|prepared, context| {
            let penalty = shape.penalty(prepared)?;
            let estimate = match warm_start {
                Some(start) => start.prepared(prepared, &penalty)?,
                None => Estimate::zero(prepared),
            };
            body(prepared, &penalty, Start { estimate, solvers }, context)
        })
    };
    let needs_lengths =
        shape.standardize || problem.max_features().is_some() || !shape.is_l1(problem)?;
    if needs_lengths || !primal_dual::suits(problem.design()) {
        return run(problem, warm_start, Solvers::All);
    }
    let first = run(&problem.with_common_scale(), warm_start, Solvers::PrimalDual)?;
    if first.status() != Status::Stalled {
        return Ok(first);
    }
    let spent = first.iterations();
    let found = run(problem, Some(&(&first).into()), Solvers::Others { spent })?;
    let iterations = spent + found.iterations();
    Ok(found.with_iterations(iterations))
}

//! The one way into a method.

use crate::copies::copies_of;
use crate::fit::Fit;
use crate::prepared::Prepared;
use crate::{Capabilities, Context, Problem, Recovery, Result, Scalar, Support, bail, total};

/// A method's work on a prepared problem.
type Body<'b, T> = &'b dyn Fn(&Prepared<'_, T>, &mut Context) -> Result<Recovery<T>>;

/// Refuses what `method` cannot honour, and checks and prepares `problem`.
pub fn prepare<'p, T: Scalar>(
    problem: &'p Problem<'p, T>,
    method: Capabilities,
    context: &mut Context,
) -> Result<Prepared<'p, T>> {
    method.check(problem.constraints())?;
    if problem.total.is_some() {
        bail!(Unsupported, "a total cannot be met here, only by `recover` and `correct`");
    }
    Fit::drop_stale_handover(problem, context);
    Prepared::new(problem, context)
}

/// [Prepares](prepare) `problem`, runs `body` on it, and lists the copies of what that chose.
pub fn solve<T: Scalar>(
    problem: &Problem<'_, T>,
    method: Capabilities,
    context: &mut Context,
    body: Body<'_, T>,
) -> Result<Recovery<T>> {
    problem.partition()?;
    if let Some(total) = problem.total {
        method.check(problem.constraints())?;
        let on_form =
            |form: &Problem<'_, T>, context: &mut Context| solve(form, method, context, body);
        return total::solve(problem, total, context, &on_form);
    }
    let prepared = prepare(problem, method, context)?;
    let found = body(&prepared, context)?;
    problem.check_separation(&found.support)?;
    if let Some(held) = most_negative_kept(problem, &found) {
        return solve_holding_at_zero(held, problem, method, context, body);
    }
    with_copies(found, &prepared, context)
}

pub(crate) fn with_copies<T: Scalar>(
    mut found: Recovery<T>,
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Result<Recovery<T>> {
    for &feature in &found.support {
        let mut copies = copies_of(prepared, feature, context)?;
        if let Some(groups) = prepared.groups() {
            // Those in its own group were chosen with it, and are no rivals.
            let own = groups.members(groups.group_of(feature));
            copies = copies.without(&own.iter().copied().collect());
        }
        found.copies.extend((!copies.is_empty()).then_some((feature, copies)));
    }
    Ok(found)
}

/// Kept features are projected out, which leaves their signs free.
fn most_negative_kept<T: Scalar>(problem: &Problem<'_, T>, found: &Recovery<T>) -> Option<usize> {
    let values = found.support.iter().zip(found.coefficients.iter().map(|value| value.re()));
    let negative = values.filter(|(feature, value)| {
        problem.nonnegative && *value < 0.0 && problem.kept.contains(feature)
    });
    negative.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(&feature, _)| feature)
}

fn solve_holding_at_zero<T: Scalar>(
    held: usize,
    problem: &Problem<'_, T>,
    method: Capabilities,
    context: &mut Context,
    body: Body<'_, T>,
) -> Result<Recovery<T>> {
    let relaxed = (problem.clone().keep(&problem.kept.without(&Support::new([held]))))
        .ignore(&[&problem.excluded()[..], &[held]].concat());
    let freed = problem.size_of(&problem.kept) - relaxed.size_of(&relaxed.kept);
    let relaxed = relaxed.sparsity(problem.sparsity.map(|most| most - freed));
    let mut found = solve(&relaxed, method, context, body)?;
    found.coefficients.insert(found.support.partition_point(|&feature| feature < held), T::ZERO);
    found.support = found.support.iter().copied().chain([held]).collect();
    Ok(found)
}

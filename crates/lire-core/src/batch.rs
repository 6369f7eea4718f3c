//! Many signals on one design.

use std::ops::Range;

use lire_linalg::Mat;

use crate::prepared::Prepared;
use crate::{Context, Error, Problem, Result, Scalar};

/// The Gram matrix pays once the batch would sweep the design this many times for each feature.
const SWEEPS_PER_FEATURE: usize = 4;
/// Without a sparsity, a signal is taken to use this share of the rank.
const RANK_PER_FEATURE: usize = 4;
/// A batch is cut into at least this many tasks, so that the threads end together.
const LEAST_TASKS: usize = 64;
/// The most signals in a task. Their first correlations are one matrix product.
const LARGEST_TASK: usize = 24;

/// Takes a signal's index, and the problem with that signal alone.
type Solver<'s, T, R> = &'s (dyn Fn(usize, &Problem<'_, T>, &mut Context) -> Result<R> + Sync);

/// Runs `solver` on each signal, in tasks whose size never depends on the threads.
pub fn each_signal<T: Scalar, R: Send>(
    problem: &Problem<'_, T>,
    context: &mut Context,
    solver: Solver<'_, T, R>,
) -> Result<Vec<R>> {
    let signals = problem.signals();
    if signals == 1 {
        return Ok(vec![solver(0, problem, context)?]);
    }
    let silence = vec![T::ZERO; problem.design.rows()];
    let design_alone = problem.with_measurements(&silence);
    let shared = match problem.needs_stacking() {
        true => design_alone
            .with_stacked(context, &mut |real, context| share(real, signals, context).map(drop))
            .map(|()| None)?,
        false => Some(share(&design_alone, signals, context)?),
    };
    let shared = shared.as_ref();
    let size = (signals / LEAST_TASKS).clamp(1, LARGEST_TASK);
    let answers = context.map("signals", signals.div_ceil(size), &|task, context| {
        solve_some(problem, shared, task * size..signals.min((task + 1) * size), solver, context)
    })?;
    Ok(answers.into_iter().flatten().collect())
}

/// Prepares the design for so many signals, with its Gram matrix if that pays.
fn share<'p, T: Scalar>(
    problem: &'p Problem<'p, T>,
    signals: usize,
    context: &Context,
) -> Result<Prepared<'p, T>> {
    let shared = Prepared::new(problem, context)?;
    let features = shared.sparsity().unwrap_or(shared.max_rank() / RANK_PER_FEATURE);
    // Under a total, each signal is solved on columns of its own.
    if problem.total.is_none()
        && signals.saturating_mul(features) >= SWEEPS_PER_FEATURE * shared.cols()
    {
        shared.share_gram(context)?;
    }
    Ok(shared)
}

fn solve_some<T: Scalar, R>(
    problem: &Problem<'_, T>,
    shared: Option<&Prepared<'_, T>>,
    signals: Range<usize>,
    solver: Solver<'_, T, R>,
    context: &mut Context,
) -> Result<Vec<R>> {
    let named = |signal: usize| move |error: Error| error.at(format_args!("signal {signal}"));
    let singles: Vec<_> = signals.map(|signal| (signal, problem.signal(signal))).collect();
    let mut correlations = None;
    if let Some(shared) = shared.filter(|shared| shared.shared_gram().is_some() && !T::IS_COMPLEX) {
        let mut targets = Mat::zeros(shared.rows(), 0);
        for (signal, single) in &singles {
            let prepared = Prepared::new(single, context).map_err(named(*signal))?;
            targets.push_col(prepared.target().values());
        }
        correlations = Some(shared.correlate(targets.view(), context)?.transposed());
    }
    let solve = |(slot, (signal, single))| {
        let correlations = correlations.as_ref().map(|all| all.col(slot));
        solver(signal, &Problem { correlations, ..single }, context).map_err(named(signal))
    };
    singles.into_iter().enumerate().map(solve).collect()
}

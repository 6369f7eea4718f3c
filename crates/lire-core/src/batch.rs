//! Many signals on one design.

use std::ops::Range;

use lire_linalg::Mat;

use crate::kernel::{Block, Kernel};
use crate::prepared::Prepared;
use crate::signal::{Solver, answer_in_time, named};
use crate::{Context, Problem, Recover, Recovery, Result, Scalar};

/// The Gram matrix pays once the batch would sweep the design this many times for each feature.
const SWEEPS_PER_FEATURE: usize = 4;
/// Without a sparsity, a signal is taken to use this share of the rank.
const RANK_PER_FEATURE: usize = 4;
/// A batch is cut into at least this many tasks, so that the threads end together.
const LEAST_TASKS: usize = 64;
/// The most signals in a task. Their first correlations are one matrix product.
const LARGEST_TASK: usize = 24;
/// A kernel's task has scratch to set up, so it takes about this many measurements if there are
/// enough, and otherwise no fewer than this many signals.
const KERNEL_MEASUREMENTS: usize = 1 << 15;
const SMALLEST_KERNEL_TASK: usize = 16;

/// The signals in each task of a batch. It never depends on the threads.
pub fn task_size(signals: usize, rows: usize, has_kernel: bool) -> usize {
    match has_kernel {
        true => (signals / LEAST_TASKS).min(KERNEL_MEASUREMENTS / rows).max(SMALLEST_KERNEL_TASK),
        false => (signals / LEAST_TASKS).clamp(1, LARGEST_TASK),
    }
}

/// Solves each signal by `method`, through its kernel if it has one and that pays.
pub(crate) fn recover_each<T: Scalar>(
    method: &dyn Recover<T>,
    problem: &Problem<'_, T>,
    context: &mut Context,
) -> Result<Vec<Recovery<T>>> {
    let (signals, rows) = (problem.signals(), problem.design.rows());
    let Some(kernel) = kernel_for(method, problem, signals, context)? else {
        return each_answer(problem, &[], context, &|_, single, context| {
            method.recover_with(single, context)
        });
    };
    let (size, kernel) = (task_size(signals, rows, true), Some(&*kernel));
    let tasks: Vec<&[T]> = problem.measurements.chunks(size * rows).collect();
    let answers = context.map("signals", tasks.len(), &|task, context| {
        let block = Block { problem, method, kernel, signals: tasks[task], first: task * size };
        let mut answers = Vec::with_capacity(size);
        block.recover(context, &mut |found, _| answers.push(found)).map(|()| answers)
    })?;
    Ok(answers.into_iter().flatten().collect())
}

/// The method's kernel for the problem's design and constraints, if so many signals repay it.
pub fn kernel_for<T: Scalar>(
    method: &dyn Recover<T>,
    problem: &Problem<'_, T>,
    signals: usize,
    context: &Context,
) -> Result<Option<Box<dyn Kernel<T>>>> {
    if signals == 1 || T::IS_COMPLEX {
        return Ok(None);
    }
    let silence = vec![T::ZERO; problem.design.rows()];
    let design_alone = problem.with_measurements(&silence);
    let shared = Prepared::new(&design_alone, context)?;
    if gram_pays(&shared, signals) {
        method.kernel(&shared, &context.half_time())
    } else {
        Ok(None)
    }
}

fn gram_pays<T: Scalar>(shared: &Prepared<'_, T>, signals: usize) -> bool {
    let features = shared.sparsity().unwrap_or(shared.max_rank() / RANK_PER_FEATURE);
    // Under a total, each signal is solved on columns of its own.
    shared.problem().total.is_none()
        && signals.saturating_mul(features) >= SWEEPS_PER_FEATURE * shared.cols()
}

/// Prepares the design for so many signals, with its Gram matrix if that pays.
pub fn share_design<T: Scalar>(
    problem: &Problem<'_, T>,
    signals: usize,
    context: &mut Context,
) -> Result<()> {
    let silence = vec![T::ZERO; problem.design.rows()];
    let design_alone = problem.with_measurements(&silence);
    if problem.needs_stacking() {
        return design_alone
            .with_stacked(context, &mut |real, context| share(real, signals, context));
    }
    share(&design_alone, signals, context)
}

fn share<T: Scalar>(problem: &Problem<'_, T>, signals: usize, context: &Context) -> Result<()> {
    let shared = Prepared::new(problem, context)?;
    if gram_pays(&shared, signals) { shared.share_gram(&context.half_time()) } else { Ok(()) }
}

/// [`each_signal`], except that a signal for which no time is left only has `start` refitted.
pub fn each_answer<T: Scalar>(
    problem: &Problem<'_, T>,
    start: &[usize],
    context: &mut Context,
    solver: Solver<'_, T, Recovery<T>>,
) -> Result<Vec<Recovery<T>>> {
    each_signal(problem, context, &|signal, single, context| {
        answer_in_time(signal, single, start, context, solver)
    })
}

/// Runs `solver` on each signal, in tasks whose size never depends on the threads. Under a time limit
/// the signals [take turns](Context::take_turns).
pub fn each_signal<T: Scalar, R: Send>(
    problem: &Problem<'_, T>,
    context: &mut Context,
    solver: Solver<'_, T, R>,
) -> Result<Vec<R>> {
    let signals = problem.signals();
    if signals == 1 {
        return Ok(vec![solver(0, problem, context)?]);
    }
    share_design(problem, signals, context)?;
    if context.has_time_limit() {
        return context.take_turns(signals, &|signal, context| {
            solver(signal, &problem.signal(signal), context).map_err(named(signal))
        });
    }
    let size = task_size(signals, problem.design.rows(), false);
    let answers = context.map("signals", signals.div_ceil(size), &|task, context| {
        solve_some(problem, task * size..signals.min((task + 1) * size), solver, context)
    })?;
    Ok(answers.into_iter().flatten().collect())
}

fn solve_some<T: Scalar, R>(
    problem: &Problem<'_, T>,
    signals: Range<usize>,
    solver: Solver<'_, T, R>,
    context: &mut Context,
) -> Result<Vec<R>> {
    let singles: Vec<_> = signals.map(|signal| (signal, problem.signal(signal))).collect();
    let mut correlations = None;
    if !T::IS_COMPLEX && problem.frame(context)?.gram.get().is_some() {
        let (mut targets, mut last) = (Mat::zeros(problem.design.rows(), 0), None);
        for (signal, single) in &singles {
            let prepared = Prepared::new(single, context).map_err(named(*signal))?;
            targets.push_col(last.insert(prepared).target().values());
        }
        let all = last.map(|prepared| prepared.correlate(targets.view(), context));
        correlations = all.transpose()?.map(Mat::transposed);
    }
    let solve = |(slot, (signal, single))| {
        let correlations = correlations.as_ref().map(|all| all.col(slot));
        solver(signal, &Problem { correlations, ..single }, context).map_err(named(signal))
    };
    singles.into_iter().enumerate().map(solve).collect()
}

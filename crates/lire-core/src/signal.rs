//! One signal of a batch, whether or not a kernel has tried it.

use crate::{Context, Error, Problem, Recovery, Result, Scalar, Status};

const NEVER_BEGUN: &str = "the time limit passed before this signal was begun";

/// Takes a signal's index, and the problem with that signal alone.
pub(crate) type Solver<'s, T, R> =
    &'s (dyn Fn(usize, &Problem<'_, T>, &mut Context) -> Result<R> + Sync);

/// A signal's answer, or the refit of `start` if it is too late to begin. The first signal is always
/// begun, so that the method checks its settings.
pub(crate) fn answer_in_time<T: Scalar>(
    signal: usize,
    single: &Problem<'_, T>,
    start: &[usize],
    context: &mut Context,
    solver: Solver<'_, T, Recovery<T>>,
) -> Result<Recovery<T>> {
    if signal == 0 || !context.is_closed()? {
        return solver(signal, single, context);
    }
    // Under a total or a family, only the method can give an answer.
    let found = single.refit_with(start, context).or_else(|_| solver(signal, single, context))?;
    Ok(found.with_status(Status::TimeLimit).with_note(NEVER_BEGUN))
}

/// Puts a signal's index before an error's message.
pub(crate) fn named(signal: usize) -> impl Fn(Error) -> Error {
    move |error| error.at(format_args!("signal {signal}"))
}

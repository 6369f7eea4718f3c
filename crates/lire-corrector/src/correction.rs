//! What correctors share: taking a start, and telling what became of it.

use lire_core::internal::{Fit, Prepared, solve};
use lire_core::{Context, Problem, Recovery, Result, Scalar, Status, Support};

/// What a corrector did: `recovery.report::<Correction>()`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Correction {
    start: Support,
    left: Support,
    entered: Support,
    passes: usize,
    swaps: usize,
}

impl Correction {
    /// The support that it was given.
    pub fn start(&self) -> &Support {
        &self.start
    }

    /// The features of the start that are not in the answer.
    pub fn left(&self) -> &Support {
        &self.left
    }

    /// The features of the answer that were not in the start, padding included.
    pub fn entered(&self) -> &Support {
        &self.entered
    }

    /// LiRE's passes, or the rounds in which swap search weighed every exchange.
    pub fn passes(&self) -> usize {
        self.passes
    }

    /// The exchanges made on the way, those undone later included.
    pub fn swaps(&self) -> usize {
        self.swaps
    }
}

impl Correction {
    fn new(start: Support, end: &Support, passes: usize, swaps: usize) -> Self {
        Self { left: start.without(end), entered: end.without(&start), start, passes, swaps }
    }
}

/// `later`, with a report that covers the correction that gave `earlier` too.
pub fn chain<T: Scalar>(earlier: &Recovery<T>, later: Recovery<T>) -> Recovery<T> {
    let (Some(first), Some(second)) =
        (earlier.report::<Correction>(), later.report::<Correction>())
    else {
        return later;
    };
    let whole = Correction::new(
        first.start.clone(),
        later.support(),
        first.passes + second.passes,
        first.swaps + second.swaps,
    );
    later.with_report(whole)
}

/// A corrector's work on a prepared problem.
pub struct Repaired<T> {
    /// The answer.
    pub fit: Fit<T>,
    /// Why it stopped.
    pub status: Status,
    /// See [`Correction::passes`].
    pub passes: usize,
    /// See [`Correction::swaps`].
    pub swaps: usize,
}

impl<T: Scalar> Repaired<T> {
    /// `fit` under the problem's constraint, padded to `most` features as OMP would continue it.
    pub(crate) fn padded(
        prepared: &Prepared<'_, T>,
        mut fit: Fit<T>,
        most: usize,
        context: &Context,
    ) -> Result<Self> {
        fit.constrain(prepared)?;
        let (status, _) = fit.grow(prepared, most, 0.0, context)?;
        Ok(Self { fit, status, passes: 0, swaps: 0 })
    }

    /// Whether there is nothing to exchange, or no reason or time to.
    pub(crate) fn is_final(&self, prepared: &Prepared<'_, T>) -> bool {
        self.fit.size() == 0 || self.fit.is_exact(prepared) || self.status == Status::TimeLimit
    }
}

type Repair<'r, T> = &'r dyn Fn(&Prepared<'_, T>, Fit<T>, usize, &Context) -> Result<Repaired<T>>;

pub(crate) fn correct<T: Scalar>(
    problem: &Problem<'_, T>,
    start: &[usize],
    context: &mut Context,
    repair: Repair<'_, T>,
) -> Result<Recovery<T>> {
    let counts = std::cell::Cell::new((0, 0));
    // A kept feature that non-negativity holds at zero must not count as a free one of the start.
    let start = Prepared::new(problem, context)?
        .start(start)
        .map(|_| Support::new(start.iter().copied()))?;
    let free = start.without(problem.kept());
    let recovery = solve(problem, context, &|prepared, context| {
        let (free, most) = prepared.start(&free)?;
        let Repaired { fit, status, passes, swaps } =
            repair(prepared, Fit::resume(prepared, &free, context)?, most, context)?;
        counts.set((passes, swaps));
        let short = fit.size() < most && !fit.is_exact(prepared);
        let status = match status {
            Status::Converged | Status::Stalled if short => Status::Stalled,
            Status::Stalled => Status::Converged,
            other => other,
        };
        Ok(prepared.finish(fit, context)?.with_status(status).with_iterations(passes))
    })?;
    let (passes, swaps) = counts.get();
    let correction = Correction::new(start, recovery.support(), passes, swaps);
    Ok(recovery.with_report(correction))
}

/// The non-negative fit with `entering` in the place of `leaving`, padded, if it is better.
pub(crate) fn nonnegative_exchange<T: Scalar>(
    prepared: &Prepared<'_, T>,
    fit: &Fit<T>,
    (leaving, entering): (usize, usize),
    most: usize,
    context: &Context,
) -> Result<Option<Fit<T>>> {
    let mut trial = fit.clone();
    if let Some(slot) = fit.members().iter().position(|&member| member == leaving) {
        trial.remove(prepared, slot);
    }
    trial.push(prepared, entering)?;
    trial.constrain(prepared)?;
    if !improves::<T>(trial.residual_norm(), fit.residual_norm()) {
        return Ok(None);
    }
    trial.grow(prepared, most, 0.0, context)?;
    Ok(Some(trial))
}

/// Whether one residual is shorter than another by more than rounding.
pub(crate) fn improves<T: Scalar>(new: f64, old: f64) -> bool {
    new < old * (1.0 - T::EPSILON.powf(0.75)) - 4.0 * T::EPSILON
}

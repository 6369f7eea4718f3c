//! What correctors share: taking a start, and making an answer of what became of it.

use std::cell::RefCell;

use lire_core::internal::{Fit, Prepared, solve};
use lire_core::{Capabilities, Context, Problem, Recovery, Result, Scalar, Status, Support, bail};
use lire_subset::grow;

use crate::correction::{Correction, History};

/// A corrector's work on a prepared problem.
pub struct Repaired<T> {
    /// The answer.
    pub fit: Fit<T>,
    pub(crate) status: Status,
    pub(crate) history: History,
}

impl<T: Scalar> Repaired<T> {
    /// See [`Correction::passes`].
    pub fn passes(&self) -> usize {
        self.history.passes
    }

    /// `fit`, padded to `most` features as OMP would continue it.
    pub(crate) fn padded(
        prepared: &Prepared<'_, T>,
        mut fit: Fit<T>,
        most: usize,
        context: &Context,
    ) -> Result<Self> {
        let status = grow(&mut fit, prepared, most, context)?.status;
        Ok(Self { fit, status, history: History::default() })
    }

    /// Whether there is nothing to exchange, or no reason or time to.
    pub(crate) fn is_final(&self, prepared: &Prepared<'_, T>) -> bool {
        self.fit.size() == 0 || self.fit.is_exact(prepared) || self.status == Status::TimeLimit
    }
}

type Repair<'r, T> = &'r dyn Fn(&Prepared<'_, T>, Fit<T>, usize, &Context) -> Result<Repaired<T>>;

pub(crate) fn correct<T: Scalar>(
    problem: &Problem<'_, T>,
    method: Capabilities,
    start: &[usize],
    context: &mut Context,
    repair: Repair<'_, T>,
) -> Result<Recovery<T>> {
    let (start, last_history) = (problem.checked_support(start)?, RefCell::default());
    // A kept feature that non-negativity holds at zero must not count as a free one of the start.
    let free = start.without(problem.kept());
    let recovery = solve(problem, method, context, &|prepared, context| {
        let (usable, most) = (free.without(problem.ignored()), most_features(prepared, &free)?);
        let fit = Fit::resume(prepared, &usable, context)?;
        let Repaired { fit, status, history } =
            within_bound(prepared, fit, &|fit| repair(prepared, fit, most, context))?;
        let short = fit.size() < most && !fit.is_exact(prepared) && !prepared.has_sparse_optimum();
        let status = match status {
            Status::Converged | Status::Stalled if short => Status::Stalled,
            Status::Stalled => Status::Converged,
            other => other,
        };
        let found = fit.finish(prepared, context)?.with_iterations(history.passes);
        last_history.replace(history);
        let found = found.with_status(status);
        Ok(too_large_note(prepared, prepared.charge(&usable)?.rank)
            .into_iter()
            .fold(found, Recovery::with_note))
    })?;
    let correction =
        Correction::new(start, recovery.support(), last_history.into_inner(), &|feature| {
            problem.whole_groups(&[feature])
        });
    Ok(recovery.with_own_report(correction))
}

/// Repairs `start`, but goes back to it if that breaks a residual bound which the baseline met.
fn within_bound<T: Scalar>(
    prepared: &Prepared<'_, T>,
    start: Fit<T>,
    repair: &dyn Fn(Fit<T>) -> Result<Repaired<T>>,
) -> Result<Repaired<T>> {
    let bound = prepared.problem().commitments().and_then(|kept| kept.residual_bound);
    let Some(bound) = bound.map(|bound| prepared.prepared_residual(bound)) else {
        return repair(start);
    };
    let repaired = repair(start.clone())?;
    if repaired.fit.residual_norm() <= bound.max(start.residual_norm()) {
        return Ok(repaired);
    }
    let status =
        if repaired.status == Status::TimeLimit { Status::TimeLimit } else { Status::Converged };
    Ok(Repaired { fit: start, status, history: History { steps: Vec::new(), ..repaired.history } })
}

/// A start with a feature for every row fits anything, and leaves no residual to correct it by.
fn too_large_note<T: Scalar>(prepared: &Prepared<'_, T>, size: usize) -> Option<String> {
    let rows = prepared.max_rank();
    // A baseline that grew until it ran out of rows has told of that in its own way.
    let least = rows + usize::from(prepared.problem().commitments().is_some());
    (size >= least.max(1) && rows < prepared.usable_count()).then(|| {
        format!(
            "the start has {size} features, more than {rows} free rows can judge: any {rows} of them \
             fit exactly, so start from fewer"
        )
    })
}

/// The most features or groups to hold beside the kept ones, given the others of the start.
fn most_features<T: Scalar>(prepared: &Prepared<'_, T>, start: &Support) -> Result<usize> {
    let problem = prepared.problem();
    let (kept, noun) = (problem.size_of(problem.kept()), problem.counted());
    let beside_kept =
        |features: &[usize]| problem.size_of(&[features, problem.kept()].concat()) - kept;
    let given = beside_kept(&start.without(problem.ignored()));
    match prepared.sparsity() {
        Some(most) if given > most => bail!(
            InvalidArgument,
            "the starting support has {} {noun}, more than the sparsity of {}",
            given + kept,
            most + kept
        ),
        Some(most) => Ok(most),
        None => Ok(beside_kept(start)),
    }
}

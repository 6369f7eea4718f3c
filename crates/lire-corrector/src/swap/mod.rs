//! Swap search: local search for the subset with the least residual.

mod search;

use std::fmt;

use lire_core::internal::{Fit, Prepared, Random, every_constraint};
use lire_core::{Context, Correct, Corrected, Problem, Recovery, Result, Scalar, Status, Support};
use lire_subset::{improves, with_lowest_copies};

use crate::correction::{History, Step};
use crate::repair::{Repaired, correct};
use search::Search;

/// Swap search: make the single exchange that lowers the residual most, until none does.
///
/// It never makes a start worse. A short start is first padded as OMP would continue it. Ties go to
/// the lowest entering feature. The answer has a [`Correction`](crate::Correction) report.
/// With [groups](Problem::groups) it exchanges those.
///
/// ```
/// use lire_corrector::{Correct, Design, Problem, Swap};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let fixed = Swap::new().correct(&Problem::new(&design, &y)?, &[44])?;
/// assert_eq!(fixed.support().as_slice(), [17]);
/// # Ok::<(), lire_corrector::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Swap {
    explore: usize,
    confirmations: Option<usize>,
    max_swaps: Option<usize>,
    seed: u64,
}

impl Swap {
    /// A plain descent to the first local optimum.
    pub fn new() -> Self {
        Self::default()
    }

    /// After the descent, spends about this many more rounds on tabu search from seeded restarts,
    /// and returns the best support seen. A round costs about two sweeps of the design.
    #[must_use]
    pub fn explore(mut self, rounds: usize) -> Self {
        self.explore = rounds;
        self
    }

    /// Ends the exploration early once this many independent starts have led to the best support.
    #[must_use]
    pub fn confirmations(mut self, starts: usize) -> Self {
        self.confirmations = Some(starts);
        self
    }

    /// Makes at most this many exchanges, those of the exploration included. If one more would still
    /// have lowered the residual of the descent, the status is `IterationLimit`.
    #[must_use]
    pub fn max_swaps(mut self, swaps: usize) -> Self {
        self.max_swaps = Some(swaps);
        self
    }

    /// The seed of the restarts. The default is 0.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The method that runs `baseline`, and then this on its support.
    pub fn after<B>(self, baseline: B) -> Corrected<B, Self> {
        Corrected::new(baseline, self)
    }

    /// The work on a prepared problem, for methods that build on this one.
    #[doc(hidden)]
    pub fn repair<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        start: Fit<T>,
        most: usize,
        context: &Context,
    ) -> Result<Repaired<T>> {
        let start = Repaired::padded(prepared, start, most, context)?;
        if start.is_final(prepared) {
            return Ok(start);
        }
        // Setting a search up costs as much as the fit did.
        if context.out_of_time()? {
            return Ok(Repaired { status: Status::TimeLimit, ..start });
        }
        let max_swaps = self.max_swaps.unwrap_or(usize::MAX);
        let mut search = Search::new(prepared, start.fit, most, max_swaps, context)?;
        let mut steps = Vec::new();
        search.descend(&mut |step| {
            steps.push(step);
            // A descent seldom makes more swaps than it has slots, but has no limit of its own.
            let expected = self.max_swaps.unwrap_or(most.max(steps.len()));
            context.report_progress("swaps", steps.len(), expected);
        })?;
        let cut_short = search.was_cut_short()?;
        let descended = search.best.support();
        // With one feature, or none left outside, the descent has weighed every support.
        if most > 1 && search.best.size() < prepared.choice_count() {
            self.restart_and_walk(&mut search, prepared, most, context)?;
        }
        let status = match (search.timed_out, cut_short) {
            (true, _) => Status::TimeLimit,
            (false, true) => Status::IterationLimit,
            (false, false) => Status::Converged,
        };
        let (passes, swaps, mut fit) = (search.rounds, search.swaps, search.into_best());
        if self.explore > 0 {
            fit = with_lowest_copies(fit, prepared, context)?;
            steps.extend(shortcut(prepared, &descended, &fit, passes)?);
        }
        Ok(Repaired { fit, status, history: History { passes, swaps, steps } })
    }

    /// Tabu search from the best support, then from seeded restarts.
    fn restart_and_walk<T: Scalar>(
        &self,
        search: &mut Search<'_, T>,
        prepared: &Prepared<'_, T>,
        most: usize,
        context: &Context,
    ) -> Result<()> {
        let limit = search.rounds.saturating_add(self.explore);
        let (mut random, mut confirmed) = (Random::new(self.seed, 1), 0);
        for episode in 0.. {
            let is_confirmed = self.confirmations.is_some_and(|enough| confirmed >= enough);
            if search.is_over() || search.rounds >= limit || is_confirmed {
                break;
            }
            // In turn: a start that keeps half of the best support, and one that owes it nothing.
            let (before, independent) = (search.best.cost(prepared), episode % 2 == 0);
            if episode > 0 {
                let kept = if independent { 0 } else { search.best.size() / 2 };
                let kept = random.choose(search.best.choices().to_vec(), kept);
                search.start_from(&[kept, random.choose(prepared.choices(), most)].concat())?;
            }
            let lowest = search.walk(&mut random, limit)?;
            if improves::<T>(lowest, before) {
                confirmed = 0;
            } else if independent && !improves::<T>(before, lowest) {
                confirmed += 1;
            }
            context.report_progress("swap search", search.rounds.min(limit), limit);
        }
        Ok(())
    }
}

/// The exchanges that lead straight from one support to the fit that an exploration ended with.
fn shortcut<T: Scalar>(
    prepared: &Prepared<'_, T>,
    from: &Support,
    to: &Fit<T>,
    pass: usize,
) -> Result<Vec<Step>> {
    let (leaving, entering) = (from.without(&to.support()), to.support().without(from));
    let list_size = prepared.choice_count() - to.size();
    // Backwards, since the last fit is the one at hand.
    let (mut fit, mut steps) = (to.clone().into_unconstrained(), Vec::new());
    let mut held = to.choices().to_vec();
    for (&left, &entered) in leaving.iter().zip(&entering).rev() {
        let residual_norm = prepared.callers_residual(fit.residual_norm());
        steps.insert(0, Step { pass, left, entered, list_size, residual_norm });
        held.iter_mut().filter(|choice| **choice == entered).for_each(|choice| *choice = left);
        fit.retain(prepared, |member| prepared.lead(member) != Some(entered));
        fit.extend_by_choices(prepared, &held)?;
    }
    Ok(steps)
}

impl fmt::Display for Swap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("swap")
    }
}

impl<T: Scalar> Correct<T> for Swap {
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.correct_with(real, start, context));
        }
        correct(
            problem,
            every_constraint("swap"),
            start,
            context,
            &|prepared, fit, most, context| self.repair(prepared, fit, most, context),
        )
    }
}

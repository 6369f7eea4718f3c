//! Swap search: local search for the subset with the least residual.

mod search;
mod table;

use lire_core::internal::{Fit, Prepared, Random};
use lire_core::{Context, Correct, Corrected, Problem, Recovery, Result, Scalar, Status};

use crate::correction::{Repaired, correct, improves};
use search::Search;

/// Swap search: make the single exchange that lowers the residual most, until none does.
///
/// It never makes a start worse. A short start is first padded as OMP would continue it. Ties go to
/// the lowest entering feature. The answer has a [`Correction`](crate::Correction) report.
#[derive(Clone, Debug)]
pub struct Swap {
    explore: usize,
    confirmations: usize,
    seed: u64,
}

impl Default for Swap {
    fn default() -> Self {
        Self { explore: 0, confirmations: usize::MAX, seed: 0 }
    }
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
        self.confirmations = starts;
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
        let mut search = Search::new(prepared, start.fit, most, context)?;
        search.descend()?;
        let limit = search.rounds.saturating_add(self.explore);
        let mut random = Random::new(self.seed, 1);
        let mut confirmed = 0;
        // With one feature, or none left outside, the descent has weighed every support.
        let exhaustive = most == 1 || search.best.size() == prepared.usable_count();
        for episode in 0.. {
            if exhaustive
                || search.is_over()
                || search.rounds >= limit
                || confirmed >= self.confirmations
            {
                break;
            }
            // In turn: a start that keeps half of the best support, and one that owes it nothing.
            let (before, independent) = (search.best.residual_norm(), episode % 2 == 0);
            if episode > 0 {
                let kept = if independent { 0 } else { search.best.size() / 2 };
                let kept = random.choose(search.best.members().to_vec(), kept);
                search.start_from(&[kept, random.choose(prepared.usable(), most)].concat())?;
            }
            let lowest = search.walk(&mut random, limit)?;
            if improves::<T>(lowest, before) {
                confirmed = 0;
            } else if independent && !improves::<T>(before, lowest) {
                confirmed += 1;
            }
            context.report_progress("swap search", search.rounds.min(limit), limit);
        }
        let status = if search.timed_out { Status::TimeLimit } else { Status::Converged };
        let fit = if self.explore > 0 {
            search.best.with_lowest_copies(prepared, context)?
        } else {
            search.best
        };
        Ok(Repaired { fit, status, passes: search.rounds, swaps: search.swaps })
    }
}

impl<T: Scalar> Correct<T> for Swap {
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        correct(problem, start, context, &|prepared, fit, most, context| {
            self.repair(prepared, fit, most, context)
        })
    }
}

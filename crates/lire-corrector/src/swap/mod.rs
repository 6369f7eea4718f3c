//! Swap search: local search for the subset with the least residual.

mod table;

use lire_core::internal::{Fit, Prepared, Random, ranking};
use lire_core::{Context, Correct, Corrected, Problem, Recovery, Result, Scalar, Status};

use crate::correction::{Repaired, correct, improves, nonnegative_exchange};
use table::Table;

/// Swap search: make the single exchange that lowers the residual most, until none does.
///
/// It never makes a start worse. A short start is first padded as OMP would continue it. Ties go to
/// the lowest entering feature. The answer has a [`Correction`](crate::Correction) report.
#[derive(Clone, Debug, Default)]
pub struct Swap {
    explore: usize,
    seed: u64,
}

impl Swap {
    /// A plain descent to the first local optimum.
    pub fn new() -> Self {
        Self::default()
    }

    /// After the descent, spends about this many more rounds on seeded perturbations and further
    /// descents, and returns the best support seen. A round costs about a sweep of the design.
    #[must_use]
    pub fn explore(mut self, rounds: usize) -> Self {
        self.explore = rounds;
        self
    }

    /// The seed of the perturbations. The default is 0.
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
        let table = Table::new(prepared, &start.fit, context)?;
        let mut search =
            Search { table, fit: start.fit, most, context, rounds: 0, swaps: 0, falls: Vec::new() };
        let mut in_time = search.descend(&[])?;
        let mut best = search.current()?;
        let mut random = Random::new(self.seed, 1);
        let limit = search.rounds.saturating_add(self.explore);
        while in_time && search.rounds < limit && !best.is_exact(prepared) {
            in_time = search.wander(&mut best, &mut random, limit)?;
            context.report_progress("swap search", search.rounds.min(limit), limit);
        }
        let status = if in_time { Status::Converged } else { Status::TimeLimit };
        Ok(Repaired { fit: best, status, passes: search.rounds, swaps: search.swaps })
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

struct Search<'s, T: Scalar> {
    table: Table<'s, T>,
    /// The last fresh factorisation. Under non-negativity it is always the present one.
    fit: Fit<T>,
    most: usize,
    context: &'s Context,
    rounds: usize,
    swaps: usize,
    falls: Vec<f64>,
}

impl<T: Scalar> Search<'_, T> {
    fn current(&self) -> Result<Fit<T>> {
        self.fit.clone().changed_to(self.table.prepared, &self.table.basis.support())
    }

    fn restart(&mut self, fit: Fit<T>) -> Result<()> {
        self.table = Table::new(self.table.prepared, &fit, self.context)?;
        self.fit = fit;
        Ok(())
    }

    /// Makes the best exchange until none helps, never letting `barred` in. False if time ran out.
    fn descend(&mut self, barred: &[usize]) -> Result<bool> {
        // Exchanges that promised a fall and, tried on the real columns, gave none.
        let mut refused = Vec::new();
        while self.table.basis.residual_norm > self.table.prepared.exact_bound()
            && refused.len() < 16 + 2 * self.most
        {
            if self.context.out_of_time()? {
                return Ok(false);
            }
            let Some((slot, feature)) = self.best_exchange(barred, &refused)? else { break };
            if self.try_exchange(slot, feature)? {
                self.swaps += 1;
                refused.clear();
            } else {
                refused.push((slot, feature));
            }
        }
        Ok(true)
    }

    fn best_exchange(
        &mut self,
        barred: &[usize],
        refused: &[(usize, usize)],
    ) -> Result<Option<(usize, usize)>> {
        self.rounds += 1;
        let squared = self.table.basis.residual_norm.powi(2);
        let tie = 8.0 * ranking::tie::<T>(squared);
        let mut best: Option<(f64, usize, usize)> = None;
        for slot in 0..self.table.basis.members.len() {
            self.table.falls(&self.table.basis.vacancy(slot), &mut self.falls)?;
            let here = refused.iter().filter(|pair| pair.0 == slot).map(|pair| &pair.1);
            here.chain(barred).for_each(|&feature| self.falls[feature] = ranking::BARRED);
            let floor = best.map_or(tie, |best| best.0 - tie);
            if let Some(feature) = ranking::best_above(&self.falls, floor, tie)
                && best.is_none_or(|best| self.falls[feature] > best.0 + tie || feature < best.2)
            {
                best = Some((self.falls[feature], slot, feature));
            }
        }
        Ok(best.map(|(_, slot, feature)| (slot, feature)))
    }

    fn try_exchange(&mut self, slot: usize, feature: usize) -> Result<bool> {
        let (prepared, basis) = (self.table.prepared, &self.table.basis);
        if prepared.is_nonnegative() {
            let pair = (basis.members[slot], feature);
            let better = nonnegative_exchange(prepared, &self.fit, pair, self.most, self.context)?;
            return better.map_or(Ok(false), |fit| self.restart(fit).map(|()| true));
        }
        let vacancy = basis.vacancy(slot);
        match basis.preview(prepared, &vacancy, feature)? {
            Some(exchange) if improves::<T>(exchange.residual_norm, basis.residual_norm) => {
                self.table.make(&vacancy, exchange).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    /// Replaces part of the best support at random, and descends: first without the features that
    /// left, so as not to fall straight back.
    fn wander(&mut self, best: &mut Fit<T>, random: &mut Random, _limit: usize) -> Result<bool> {
        let prepared = self.table.prepared;
        let count = 1 + random.below(best.size());
        let leaving = random.choose(best.members().to_vec(), count);
        let staying = best.support().without(&leaving.iter().copied().collect());
        let mut fit =
            Fit::of(prepared, &[&staying[..], &random.choose(prepared.usable(), count)].concat())?;
        fit = Repaired::padded(prepared, fit, self.most, self.context)?.fit;
        self.restart(fit)?;
        self.rounds += 4;
        let in_time = self.descend(&leaving)? && self.descend(&[])?;
        if improves::<T>(self.table.basis.residual_norm, best.residual_norm()) {
            *best = self.current()?;
        }
        Ok(in_time)
    }
}

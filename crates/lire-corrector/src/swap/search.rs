//! Moving between supports: downhill, and on through local optima by tabu search.

use lire_core::internal::{Fit, Prepared, Random, ranking};
use lire_core::{Context, Result, Scalar};

use super::table::Table;
use crate::correction::{Repaired, improves, nonnegative_exchange};

/// A feature that left may not return for up to this many rounds.
const EXILE: usize = 20;

pub(super) struct Search<'s, T: Scalar> {
    table: Table<'s, T>,
    /// The last fresh factorisation. Under non-negativity it is always the present one.
    fit: Fit<T>,
    pub(super) best: Fit<T>,
    most: usize,
    context: &'s Context,
    pub(super) rounds: usize,
    pub(super) swaps: usize,
    pub(super) timed_out: bool,
    falls: Vec<f64>,
}

/// Exchanges that a round may not choose.
#[derive(Default)]
struct Barred {
    /// Features that may not move, in or out, each until the given round.
    frozen: Vec<(usize, usize)>,
    /// Slots and features that promised a fall and, tried on the real columns, gave none.
    refused: Vec<(usize, usize)>,
}

impl<'s, T: Scalar> Search<'s, T> {
    pub(super) fn new(
        prepared: &'s Prepared<'s, T>,
        fit: Fit<T>,
        most: usize,
        context: &'s Context,
    ) -> Result<Self> {
        let (table, best) = (Table::new(prepared, &fit, context)?, fit.clone());
        Ok(Self {
            table,
            fit,
            best,
            most,
            context,
            rounds: 0,
            swaps: 0,
            timed_out: false,
            falls: Vec::new(),
        })
    }

    pub(super) fn is_over(&self) -> bool {
        self.timed_out || self.best.is_exact(self.table.prepared)
    }

    fn residual(&self) -> f64 {
        self.table.basis.residual_norm
    }

    /// Counts a round. False if there is no time or need for it.
    fn begin_round(&mut self) -> Result<bool> {
        self.timed_out = self.context.out_of_time()?;
        self.rounds += 1;
        Ok(!self.timed_out && self.residual() > self.table.prepared.exact_bound())
    }

    fn keep_if_best(&mut self) -> Result<()> {
        if improves::<T>(self.residual(), self.best.residual_norm()) {
            let fit =
                self.fit.clone().changed_to(self.table.prepared, &self.table.basis.support())?;
            // The running residual only nominates; the fresh one decides.
            if fit.residual_norm() < self.best.residual_norm() {
                self.best = fit;
            }
        }
        Ok(())
    }

    fn restart(&mut self, fit: Fit<T>) -> Result<()> {
        self.table = Table::new(self.table.prepared, &fit, self.context)?;
        self.rounds += 1 + fit.size() / 4;
        self.fit = fit;
        Ok(())
    }

    /// Moves to the first of `features`, as many as there are slots, and descends.
    pub(super) fn start_from(&mut self, features: &[usize]) -> Result<()> {
        let prepared = self.table.prepared;
        let fit = Fit::of(prepared, &features[..features.len().min(self.most)])?;
        self.restart(Repaired::padded(prepared, fit, self.most, self.context)?.fit)?;
        self.descend()
    }

    /// Makes the best exchange until none helps.
    pub(super) fn descend(&mut self) -> Result<()> {
        let mut barred = Barred::default();
        while barred.refused.len() < 16 + 2 * self.most && self.begin_round()? {
            let Some(pair) = self.best_exchange(&barred, self.tie())? else { break };
            if self.exchange(pair, false)? {
                barred.refused.clear();
            } else {
                barred.refused.push(pair);
            }
        }
        self.keep_if_best()
    }

    /// Tabu search: makes the best exchange even if it is uphill, but lets no feature undo its move
    /// at once. Ends when it has long found nothing lower, and returns the lowest residual met.
    pub(super) fn walk(&mut self, random: &mut Random, limit: usize) -> Result<f64> {
        let (prepared, size) = (self.table.prepared, self.table.basis.members.len());
        // An uphill exchange has no meaning for a non-negative fit, which would just drop the feature.
        let patience = if prepared.is_nonnegative() {
            0
        } else {
            (16 * size).min(200).min(size * prepared.usable_count())
        };
        let (mut barred, mut lowest, mut lowered_at) =
            (Barred::default(), self.residual(), self.rounds);
        while self.rounds < limit.min(lowered_at + patience) && self.begin_round()? {
            barred.frozen.retain(|&(_, until)| until > self.rounds);
            let Some((slot, feature)) = self.best_exchange(&barred, f64::MIN)? else { continue };
            let leaving = self.table.basis.members[slot];
            self.exchange((slot, feature), true)?;
            barred.frozen.push((
                leaving,
                self.rounds + 2 + random.below(EXILE.min(prepared.usable_count() / 2)),
            ));
            barred.frozen.push((feature, self.rounds + 1 + random.below(1 + size * 3 / 10)));
            if improves::<T>(self.residual(), lowest) {
                (lowest, lowered_at) = (self.residual(), self.rounds);
                self.keep_if_best()?;
            }
        }
        Ok(lowest)
    }

    /// Falls this close count as equal.
    fn tie(&self) -> f64 {
        8.0 * ranking::tie::<T>(self.residual().powi(2))
    }

    /// The slot and feature with the largest fall, if it is above `floor`.
    fn best_exchange(&mut self, barred: &Barred, floor: f64) -> Result<Option<(usize, usize)>> {
        let (tie, basis) = (self.tie(), &self.table.basis);
        let frozen = || barred.frozen.iter().map(|entry| &entry.0);
        let mut best: Option<(f64, usize, usize)> = None;
        for slot in (0..basis.members.len())
            .filter(|&slot| frozen().all(|&feature| feature != basis.members[slot]))
        {
            self.table.falls(&basis.vacancy(slot), &mut self.falls)?;
            let refused = barred.refused.iter().filter(|pair| pair.0 == slot).map(|pair| &pair.1);
            refused
                .chain(frozen())
                .chain(&basis.members)
                .for_each(|&feature| self.falls[feature] = ranking::BARRED);
            if let Some(feature) =
                ranking::best_above(&self.falls, best.map_or(floor, |best| best.0 - tie), tie)
                && best.is_none_or(|best| self.falls[feature] > best.0 + tie || feature < best.2)
            {
                best = Some((self.falls[feature], slot, feature));
            }
        }
        Ok(best.map(|(_, slot, feature)| (slot, feature)))
    }

    /// False if the feature depends on the others, or fails to help where it must.
    fn exchange(&mut self, (slot, feature): (usize, usize), uphill: bool) -> Result<bool> {
        let (prepared, basis) = (self.table.prepared, &self.table.basis);
        if prepared.is_nonnegative() {
            let pair = (basis.members[slot], feature);
            let Some(better) =
                nonnegative_exchange(prepared, &self.fit, pair, self.most, self.context)?
            else {
                return Ok(false);
            };
            self.restart(better)?;
        } else {
            let vacancy = basis.vacancy(slot);
            let allowed = |exchange: &crate::basis::Exchange<T>| {
                uphill || improves::<T>(exchange.residual_norm, basis.residual_norm)
            };
            let Some(exchange) = basis.preview(prepared, &vacancy, feature)?.filter(allowed) else {
                return Ok(false);
            };
            self.table.make(&vacancy, exchange)?;
        }
        self.swaps += 1;
        Ok(true)
    }
}

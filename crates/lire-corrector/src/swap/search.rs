//! Moving between supports: downhill, and on through local optima by tabu search.

use lire_core::internal::{Fit, Prepared, Random, ranking};
use lire_core::{Context, Result, Scalar};
use lire_subset::{Accept, Exchanges, Outcome, exchanges, grow, improves};

use crate::correction::Step;

/// A feature that left may not return for up to this many rounds.
const EXILE: usize = 20;
/// One that entered may not leave for up to this share of the size, in rounds.
const TENURE: (usize, usize) = (3, 10);
/// A walk ends after this many rounds for each slot without a lower residual, or this many in all.
const PATIENCE_PER_SLOT: usize = 16;
const PATIENCE: usize = 200;
/// A descent gives up once this many promised falls in a row, and two for each slot, were rounding.
const REFUSALS: usize = 16;
/// A fresh factorisation counts as a round, and one more for this many slots.
const SLOTS_PER_ROUND: usize = 4;
/// Falls are squares, and tie at this multiple of the tie of correlations.
const TIE: f64 = 8.0;

pub(super) struct Search<'s, T: Scalar> {
    prepared: &'s Prepared<'s, T>,
    context: &'s Context,
    subset: Box<dyn Exchanges<T> + 's>,
    pub(super) best: Fit<T>,
    most: usize,
    pub(super) rounds: usize,
    pub(super) swaps: usize,
    max_swaps: usize,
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
        max_swaps: usize,
        context: &'s Context,
    ) -> Result<Self> {
        let (best, subset) = (fit.clone(), exchanges(prepared, fit, most, context)?);
        let falls = Vec::new();
        Ok(Self {
            prepared,
            context,
            subset,
            best,
            most,
            rounds: 0,
            swaps: 0,
            max_swaps,
            timed_out: false,
            falls,
        })
    }

    pub(super) fn is_over(&self) -> bool {
        self.timed_out || self.swaps >= self.max_swaps || self.best.is_exact(self.prepared)
    }

    fn is_exact(&self) -> bool {
        self.subset.residual() <= self.prepared.exact_bound()
    }

    pub(super) fn into_best(self) -> Fit<T> {
        self.best
    }

    /// Whether the swaps ran out while an exchange would still help.
    pub(super) fn was_cut_short(&mut self) -> Result<bool> {
        Ok(self.swaps >= self.max_swaps
            && !self.is_exact()
            && self.best_exchange(&Barred::default(), self.tie())?.is_some())
    }

    /// Counts a round. False if there is no time, allowance or need for it.
    fn begin_round(&mut self) -> Result<bool> {
        if self.swaps >= self.max_swaps {
            return Ok(false);
        }
        self.timed_out = self.context.out_of_time()?;
        self.rounds += 1;
        Ok(!self.timed_out && !self.is_exact())
    }

    fn keep_if_best(&mut self) -> Result<()> {
        if improves::<T>(self.subset.cost(), self.best.cost(self.prepared)) {
            // The running residual only nominates; the fresh one decides.
            let fit = self.subset.refit()?;
            if fit.cost(self.prepared) < self.best.cost(self.prepared) {
                self.best = fit.clone();
            }
        }
        Ok(())
    }

    fn count_factorisation(&mut self) {
        self.rounds += 1 + self.subset.choices().len() / SLOTS_PER_ROUND;
    }

    /// Moves to the first of `features`, as many as there are slots, and descends.
    pub(super) fn start_from(&mut self, features: &[usize]) -> Result<()> {
        let prepared = self.prepared;
        let mut fit = Fit::of(prepared, &features[..features.len().min(self.most)])?;
        grow(&mut fit, prepared, self.most, self.context)?;
        self.subset.move_to(fit)?;
        self.count_factorisation();
        self.descend(&mut |_| ())
    }

    /// Makes the best exchange until none helps, and shows each to `observer`.
    pub(super) fn descend(&mut self, observer: &mut dyn FnMut(Step)) -> Result<()> {
        let (prepared, mut barred) = (self.prepared, Barred::default());
        while barred.refused.len() < REFUSALS + 2 * self.most && self.begin_round()? {
            let Some((slot, entered)) = self.best_exchange(&barred, self.tie())? else { break };
            let (pass, left) = (self.rounds, self.subset.choices()[slot]);
            let list_size = prepared.choice_count() - self.subset.choices().len();
            if self.exchange(slot, entered, Accept::Improvement)? {
                let residual_norm = prepared.callers_residual(self.subset.residual());
                observer(Step { pass, left, entered, list_size, residual_norm });
                barred.refused.clear();
            } else {
                barred.refused.push((slot, entered));
            }
        }
        self.keep_if_best()
    }

    /// Tabu search: makes the best exchange even if it is uphill, but lets no feature undo its move
    /// at once. Ends when it has long found nothing lower, and returns the lowest cost met.
    pub(super) fn walk(&mut self, random: &mut Random, limit: usize) -> Result<f64> {
        let (prepared, size) = (self.prepared, self.subset.choices().len());
        let patience = match prepared.is_nonnegative() {
            true => 0,
            false => (PATIENCE_PER_SLOT * size).min(PATIENCE).min(size * prepared.choice_count()),
        };
        let (mut barred, mut lowest, mut lowered_at) =
            (Barred::default(), self.subset.cost(), self.rounds);
        while self.rounds < limit.min(lowered_at + patience) && self.begin_round()? {
            barred.frozen.retain(|&(_, until)| until > self.rounds);
            let Some((slot, feature)) = self.best_exchange(&barred, f64::MIN)? else { continue };
            let leaving = self.subset.choices()[slot];
            self.exchange(slot, feature, Accept::Any)?;
            let exile = 2 + random.below(EXILE.min(prepared.choice_count() / 2));
            let tenure = 1 + random.below(1 + size * TENURE.0 / TENURE.1);
            barred.frozen.extend([(leaving, self.rounds + exile), (feature, self.rounds + tenure)]);
            if improves::<T>(self.subset.cost(), lowest) {
                (lowest, lowered_at) = (self.subset.cost(), self.rounds);
                self.keep_if_best()?;
            }
        }
        Ok(lowest)
    }

    /// Falls this close count as equal.
    fn tie(&self) -> f64 {
        TIE * ranking::tie::<T>(self.subset.cost().powi(2))
    }

    /// The slot and feature with the largest fall, if it is above `floor`.
    fn best_exchange(&mut self, barred: &Barred, floor: f64) -> Result<Option<(usize, usize)>> {
        let (tie, members) = (self.tie(), self.subset.choices());
        let frozen = || barred.frozen.iter().map(|entry| &entry.0);
        let mut best: Option<(f64, usize, usize)> = None;
        for slot in (0..members.len()).filter(|&slot| frozen().all(|&other| other != members[slot]))
        {
            self.subset.weigh(slot, &mut self.falls)?;
            let refused = barred.refused.iter().filter(|pair| pair.0 == slot).map(|pair| &pair.1);
            for &feature in refused.chain(frozen()).chain(members) {
                self.falls[feature] = ranking::BARRED;
            }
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
    fn exchange(&mut self, slot: usize, feature: usize, accept: Accept) -> Result<bool> {
        match self.subset.replace(slot, feature, accept)? {
            Outcome::Refused => return Ok(false),
            Outcome::Refactored if self.prepared.is_nonnegative() => self.count_factorisation(),
            Outcome::Refactored | Outcome::Updated(_) => {}
        }
        self.swaps += 1;
        Ok(true)
    }
}

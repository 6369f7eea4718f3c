//! The moves of single features, at fixed scales.

use lire_core::{Context, Result, Scalar};
use lire_linalg::axpy;
use lire_subset::RidgeSubset;
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::chances::{exponentiate, locate, logistic, logistic_all};
use super::model::Model;
use super::tally::Tally;

/// Features whose chances are worked out at once. A flip wastes those after it.
const CHUNK: usize = 64;
/// The most slots that a sweep refills. In a larger support most members are weak, and flips replace
/// those more cheaply.
pub(super) const MOST_REFILLS: usize = 8;
/// If no feature has these log odds to fill a slot, the next flips will soon empty it. A refill would
/// only cost a Gram column.
const WEAK_SLOT: f64 = 1.0;
/// In multiply-adds, what it takes to weigh one feature, and the fixed cost of any move.
const WEIGHING_COST: f64 = 30.0;
const MOVE_COST: f64 = 5e3;
/// The same for each entry of the duals, whose short vectors make slow work.
const DUALS_COST: f64 = 10.0;
/// A Gram column is one long product, and the cache holds many: it costs this share of its size.
const COLUMN_SHARE: f64 = 0.6;

pub(super) struct Sweep<'s, W> {
    pub(super) model: &'s Model<'s, W>,
    pub(super) level: usize,
    pub(super) subset: RidgeSubset<W>,
    /// The terms in the subset.
    pub(super) size: usize,
    pub(super) random: &'s mut ChaCha8Rng,
    pub(super) tally: &'s mut Tally<W>,
    pub(super) context: &'s Context,
}

impl<W: Scalar> Sweep<'_, W> {
    /// Counts the work of some moves and Gram columns. It never asks what the cache held, which may
    /// depend on the threads.
    pub(super) fn charge(&mut self, moves: usize, columns: usize) {
        let (model, size) = (self.model, self.subset.members().len() as f64);
        let per_feature = size + WEIGHING_COST * (1.0 + model.likelihood.half_width) / 2.0;
        let per_move = MOVE_COST + model.features as f64 * per_feature + DUALS_COST * size * size;
        let per_column = if model.gram.is_small() { 0.0 } else { COLUMN_SHARE * model.column_cost };
        self.tally.work += moves as f64 * per_move + columns as f64 * per_column;
    }

    pub(super) fn add(&mut self, term: usize) -> Result<()> {
        let (model, members) = (self.model, Vec::from_iter(self.model.terms.span(term)));
        let columns = model.gram.columns(model.weights(self.level), &members, self.context)?;
        members.iter().zip(columns).for_each(|(&member, column)| self.subset.add(member, column));
        self.size += 1;
        self.charge(members.len(), members.len());
        Ok(())
    }

    pub(super) fn remove(&mut self, term: usize) {
        for member in self.model.terms.span(term) {
            if let Some(slot) = self.subset.slot_of(member) {
                self.subset.remove(self.subset.open(slot));
                self.charge(1, 0);
            }
        }
        self.size -= 1;
    }

    /// The chance that a member is in use, given the other members.
    fn chance_to_stay(&self, slot: usize) -> f64 {
        let (subset, rise) = (&self.subset, self.subset.rise_without(slot));
        let (without, shrinkage) =
            (subset.remainder().objective() + rise, subset.ridge() / subset.pivot(slot));
        let factor = self.model.likelihood.log_factor(rise, without, shrinkage);
        logistic(factor + self.model.prior_odds(self.size - 1))
    }

    /// A Gibbs step for each feature in turn.
    pub(super) fn flip_each(&mut self) -> Result<()> {
        let mut next = 0;
        while let Some(feature) = self.next_flip(next) {
            next = feature + 1;
            if self.context.out_of_time()? {
                continue;
            }
            match self.subset.slot_of(feature) {
                Some(_) => self.remove(feature),
                None => self.add(feature)?,
            }
        }
        Ok(())
    }

    /// Tallies each feature's chance from `first` on, up to the first that is drawn to flip. One
    /// uniform draw serves them all: it is compared with the chance that none has flipped so far.
    fn next_flip(&mut self, first: usize) -> Option<usize> {
        let (model, subset) = (self.model, &self.subset);
        let (draw, mut unflipped) = (self.random.random::<f64>(), 1.0);
        for first in (first..model.terms.singles).step_by(CHUNK) {
            let features = first..model.terms.singles.min(first + CHUNK);
            let chances = &mut [0.0; CHUNK][..features.len()];
            let remainder = subset.remainder();
            model.likelihood.log_factors(remainder, subset.ridge(), features.clone(), chances);
            logistic_all(chances, model.prior_odds(self.size));
            for (feature, &mut to_enter) in features.zip(chances) {
                let is_member = remainder.pivots()[feature].is_infinite();
                let slot = is_member.then(|| subset.slot_of(feature)).flatten();
                let chance = slot.map_or(to_enter, |slot| self.chance_to_stay(slot));
                self.tally.by_flips.add(feature, chance);
                unflipped *= if is_member { chance } else { 1.0 - chance };
                if unflipped <= draw {
                    return Some(feature);
                }
            }
        }
        None
    }

    /// LiRE's step with a draw in place of the best: a Gibbs step for the feature in each slot. It
    /// passes between correlated features, neither of which could enter beside the other.
    pub(super) fn refill_slots(&mut self) -> Result<()> {
        let (model, singles) = (self.model, self.model.terms.singles);
        let mut visited = self.subset.members().to_vec();
        visited.retain(|&member| member < singles);
        visited.shuffle(self.random);
        let (mut weights, mut chances) = (vec![0.0; singles], vec![0.0; singles]);
        visited.iter().skip(MOST_REFILLS).for_each(|&member| chances[member] = 1.0);
        for &member in visited.iter().take(MOST_REFILLS) {
            let Some(slot) = self.subset.slot_of(member) else { continue };
            let opening = self.subset.open(slot);
            let (ridge, all) = (self.subset.ridge(), 0..singles);
            model.likelihood.log_factors(&opening.remainder, ridge, all, &mut weights);
            let (top, total) = exponentiate(&mut weights);
            axpy(&mut chances, 1.0 / total, &weights);
            self.charge(1, 0);
            // This depends on the other slots alone, so skipping the draw leaves the posterior as it is.
            if top + model.prior_odds(self.size - 1) < WEAK_SLOT {
                continue;
            }
            let drawn = locate(&weights, total * self.random.random::<f64>()).unwrap_or(member);
            if drawn != member && !self.context.out_of_time()? {
                self.subset.remove(opening);
                self.size -= 1;
                self.add(drawn)?;
            }
        }
        (0..singles).for_each(|feature| self.tally.by_refills.add(feature, chances[feature]));
        Ok(())
    }
}

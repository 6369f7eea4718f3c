//! One Markov chain over supports. A sweep updates the scales, lets each feature enter or leave, and
//! then empties each slot and refills it with a draw over all features.

use lire_core::{Context, Result, Scalar};
use lire_linalg::axpy;
use lire_subset::RidgeSubset;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::chances::{exponentiate, locate, logistic, logistic_all};
use super::model::{CHAINS, Model};
use super::scales::{Scales, Walk, Weighed};
use super::tally::Tally;

/// Rounds of Metropolis steps in the first sweep, which has to find the scales' range. Later ones make one.
const FIRST_SCALE_STEPS: usize = 40;
/// Features whose chances are worked out at once. A flip wastes those after it.
const CHUNK: usize = 64;
/// The most slots that a sweep refills. In a larger support most members are weak, and flips replace
/// those more cheaply.
const MOST_REFILLS: usize = 8;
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
/// The scales' steps and the fresh factorisation cost this many moves, and one for every two slots.
const SWEEP_MOVES: usize = 4;

/// Where a chain stands between sweeps.
#[derive(Clone)]
pub(super) struct Chain {
    pub(super) members: Vec<usize>,
    /// `None` before the first sweep.
    scales: Option<Scales>,
    random: ChaCha8Rng,
    /// For the draws of the coefficients, which thus never change the chain's course.
    drawing: ChaCha8Rng,
}

impl Chain {
    pub(super) fn new(members: Vec<usize>, seed: u64, stream: usize) -> Self {
        let [random, drawing] = [stream, CHAINS + stream].map(|stream| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            random.set_stream(stream as u64);
            random
        });
        Self { members, scales: None, random, drawing }
    }

    /// Goes on from where `other` stands, with draws of its own.
    pub(super) fn move_to(&mut self, other: &Self) {
        (self.members, self.scales) = (other.members.clone(), other.scales);
    }

    /// Makes a sweep, and adds it to the tally. Out of time, it adds the sweep without making its moves.
    pub(super) fn sweep<W: Scalar>(
        &mut self,
        model: &Model<'_, W>,
        tally: &mut Tally<W>,
        keeps_draw: bool,
        context: &Context,
    ) -> Result<()> {
        let Weighed { scales, fit, log_density } = self.update_scales(model, context)?;
        let level = scales.level;
        let columns = model.gram.columns(model.weights(level), &self.members, context)?;
        let subset = RidgeSubset::new(fit, columns, &model.levels[level].moments);
        tally.add_state(model, level, &subset, log_density);
        if keeps_draw {
            tally.draws.push(model.draw(level, &subset, &mut self.drawing).into());
        }
        let size = self.members.len();
        let has_moved = self.scales.replace(scales).is_none_or(|last| last.level != level);
        let mut sweep = Sweep { model, level, subset, random: &mut self.random, tally, context };
        sweep.charge(size / 2 + SWEEP_MOVES, if has_moved { size } else { 0 });
        sweep.flip_each()?;
        sweep.refill_slots()?;
        self.members = sweep.subset.members().to_vec();
        Ok(())
    }

    fn update_scales<W: Scalar>(
        &mut self,
        model: &Model<'_, W>,
        context: &Context,
    ) -> Result<Weighed<W>> {
        let scales = self.scales.unwrap_or_else(|| model.first_scales());
        let mut walk = Walk::new(model, &self.members, scales, context)?;
        for _ in 0..if self.scales.is_some() { 1 } else { FIRST_SCALE_STEPS } {
            walk.step_slab(&mut self.random);
            walk.step_level(&mut self.random)?;
            walk.step_slab(&mut self.random);
        }
        Ok(walk.at)
    }
}

/// The moves of one sweep, at fixed scales.
struct Sweep<'s, W> {
    model: &'s Model<'s, W>,
    level: usize,
    subset: RidgeSubset<W>,
    random: &'s mut ChaCha8Rng,
    tally: &'s mut Tally<W>,
    context: &'s Context,
}

impl<W: Scalar> Sweep<'_, W> {
    /// Counts the work of some moves and Gram columns. It never asks what the cache held, which may
    /// depend on the threads.
    fn charge(&mut self, moves: usize, columns: usize) {
        let (model, size) = (self.model, self.subset.members().len() as f64);
        let per_feature = size + WEIGHING_COST * (1.0 + model.likelihood.half_width) / 2.0;
        let per_move = MOVE_COST + model.features as f64 * per_feature + DUALS_COST * size * size;
        let per_column = if model.gram.is_small() { 0.0 } else { COLUMN_SHARE * model.column_cost };
        self.tally.work += moves as f64 * per_move + columns as f64 * per_column;
    }

    fn add(&mut self, feature: usize) -> Result<()> {
        let model = self.model;
        let mut column = model.gram.columns(model.weights(self.level), &[feature], self.context)?;
        self.subset.add(feature, column.remove(0));
        self.charge(1, 1);
        Ok(())
    }

    /// The chance that a member is in use, given the other members.
    fn chance_to_stay(&self, slot: usize) -> f64 {
        let (subset, rise) = (&self.subset, self.subset.rise_without(slot));
        let (without, shrinkage) =
            (subset.remainder().objective() + rise, subset.ridge() / subset.pivot(slot));
        let factor = self.model.likelihood.log_factor(rise, without, shrinkage);
        logistic(factor + self.model.prior_odds(subset.members().len() - 1))
    }

    /// A Gibbs step for each feature in turn.
    fn flip_each(&mut self) -> Result<()> {
        let mut next = 0;
        while let Some(feature) = self.next_flip(next) {
            next = feature + 1;
            if self.context.out_of_time()? {
                continue;
            }
            match self.subset.slot_of(feature) {
                Some(slot) => {
                    self.subset.remove(self.subset.open(slot));
                    self.charge(1, 0);
                }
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
        for first in (first..model.features).step_by(CHUNK) {
            let features = first..model.features.min(first + CHUNK);
            let chances = &mut [0.0; CHUNK][..features.len()];
            let remainder = subset.remainder();
            model.likelihood.log_factors(remainder, subset.ridge(), features.clone(), chances);
            logistic_all(chances, model.prior_odds(subset.members().len()));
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
    fn refill_slots(&mut self) -> Result<()> {
        let model = self.model;
        let mut visited = self.subset.members().to_vec();
        visited.shuffle(self.random);
        let (mut weights, mut chances) = (vec![0.0; model.features], vec![0.0; model.features]);
        visited.iter().skip(MOST_REFILLS).for_each(|&member| chances[member] = 1.0);
        for &member in visited.iter().take(MOST_REFILLS) {
            let Some(slot) = self.subset.slot_of(member) else { continue };
            let opening = self.subset.open(slot);
            let (ridge, all) = (self.subset.ridge(), 0..model.features);
            model.likelihood.log_factors(&opening.remainder, ridge, all, &mut weights);
            let (top, total) = exponentiate(&mut weights);
            axpy(&mut chances, 1.0 / total, &weights);
            self.charge(1, 0);
            // This depends on the other slots alone, so skipping the draw leaves the posterior as it is.
            if top + model.prior_odds(visited.len() - 1) < WEAK_SLOT {
                continue;
            }
            let drawn = locate(&weights, total * self.random.random::<f64>()).unwrap_or(member);
            if drawn != member && !self.context.out_of_time()? {
                self.subset.remove(opening);
                self.add(drawn)?;
            }
        }
        (0..model.features)
            .for_each(|feature| self.tally.by_refills.add(feature, chances[feature]));
        Ok(())
    }
}

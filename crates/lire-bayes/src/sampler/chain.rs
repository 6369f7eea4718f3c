//! One Markov chain over supports. A sweep updates the scales, lets each feature and each group enter
//! or leave, and then exchanges them for others. For classes it ends by redrawing the latent values.

use lire_core::{Context, Result, Scalar};
use lire_subset::RidgeSubset;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::CHAINS;
use super::latent::Latent;
use super::model::Model;
use super::scales::{Scales, Walk, Weighed};
use super::sweep::Sweep;
use super::tally::Tally;

/// Rounds of Metropolis steps in the first sweep, which has to find the scales' range. Later ones make one.
const FIRST_SCALE_STEPS: usize = 40;
/// Groups pin the scales closely, so a chain that has just taken them in has many steps to go. It makes
/// so many rounds in each of so many sweeps.
const EARLY_SCALE_STEPS: usize = 8;
const EARLY_SWEEPS: usize = 4;
/// The scales' steps and the fresh factorisation cost this many moves, and one for every two slots.
const SWEEP_MOVES: usize = 4;

/// Where a chain stands between sweeps.
#[derive(Clone)]
pub(super) struct Chain {
    pub(super) members: Vec<usize>,
    /// `None` before the first sweep.
    scales: Option<Scales>,
    /// Of classes, from the first sweep on.
    latent: Option<Latent>,
    sweeps: usize,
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
        Self { members, scales: None, latent: None, sweeps: 0, random, drawing }
    }

    /// Goes on from where `other` stands, with draws of its own.
    pub(super) fn move_to(&mut self, other: &Self) {
        *self =
            Self { random: self.random.clone(), drawing: self.drawing.clone(), ..other.clone() };
    }

    /// Makes a sweep, and adds it to the tally. Out of time, it adds the sweep without making its moves.
    pub(super) fn sweep<W: Scalar>(
        &mut self,
        model: &Model<'_, W>,
        tally: &mut Tally<W>,
        keeps_draw: bool,
        context: &Context,
    ) -> Result<()> {
        if let (Some(probit), None) = (&model.probit, &self.latent) {
            self.latent = Some(probit.start(&mut self.random, context)?);
        }
        let Weighed { scales, moments, fit, log_density } = self.update_scales(model, context)?;
        let (level, latent) = (scales.level, self.latent.as_ref());
        let columns = model.gram.columns(model.weights(level), &self.members, context)?;
        let subset = RidgeSubset::new(fit, columns, &moments);
        tally.add_state(model, level, &subset, latent, log_density);
        if keeps_draw {
            tally.draws.push(model.draw(level, &subset, latent, &mut self.drawing).into());
        }

        let (slots, size) = (self.members.len(), model.terms.within(&self.members).count());
        let has_moved = self.scales.replace(scales).is_none_or(|last| last.level != level);
        let random = &mut self.random;
        let mut sweep = Sweep { model, level, subset, size, random, tally, context };
        sweep.charge(slots / 2 + SWEEP_MOVES, if has_moved { slots } else { 0 });
        sweep.flip_each()?;
        sweep.refill_slots()?;
        sweep.move_groups()?;
        if let (Some(probit), Some(latent)) = (&model.probit, &mut self.latent) {
            probit.redraw(latent, &mut sweep)?;
        }
        self.members = sweep.subset.members().to_vec();
        self.sweeps += 1;
        Ok(())
    }

    fn update_scales<W: Scalar>(
        &mut self,
        model: &Model<'_, W>,
        context: &Context,
    ) -> Result<Weighed<W>> {
        let scales = self.scales.unwrap_or_else(|| model.first_scales());
        let mut walk = Walk::new(model, &self.members, self.latent.as_ref(), scales, context)?;
        let rounds = match self.sweeps {
            0 => FIRST_SCALE_STEPS,
            sweeps if sweeps < EARLY_SWEEPS && !model.terms.groups.is_empty() => EARLY_SCALE_STEPS,
            _ => 1,
        };
        for _ in 0..rounds {
            if context.out_of_time()? {
                break;
            }
            walk.step_slab(&mut self.random);
            walk.step_level(&mut self.random)?;
            walk.step_slab(&mut self.random);
        }
        Ok(walk.at)
    }
}

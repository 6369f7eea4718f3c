//! Metropolis steps for the slab's width and the background's level, given the support.

use std::sync::Arc;

use lire_core::{Context, Result, Scalar, bail};
use lire_linalg::Mat;
use lire_subset::{Moments, RidgeFit};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::latent::{Latent, WIDEST_EFFECT};
use super::model::Model;
use super::spike_slab::{NARROWEST_SLAB, TYPICAL_EFFECT, log_half_cauchy};

/// The longest step of the slab's log variance, in standard deviations of its conditional posterior.
const SLAB_STEP: f64 = 3.5;
/// What the prior adds to that posterior's precision.
const PRIOR_PRECISION: f64 = 0.25;
/// The share of steps that may go anywhere, to leave a poor start or to change modes.
const JUMPS: f64 = 0.2;

/// The two variances of the prior.
#[derive(Clone, Copy)]
pub(super) struct Scales {
    pub(super) level: usize,
    /// The log of the slab's variance over that of a typical coefficient's estimate at this level.
    pub(super) log_slab: f64,
}

/// Scales with the fit that they give, and the log of their joint density with the data.
pub(super) struct Weighed<W> {
    pub(super) scales: Scales,
    pub(super) moments: Arc<Moments<W>>,
    pub(super) fit: RidgeFit<W>,
    pub(super) log_density: f64,
}

/// A walk over the scales, for one support.
pub(super) struct Walk<'w, W> {
    model: &'w Model<'w, W>,
    members: &'w [usize],
    latent: Option<&'w Latent>,
    context: &'w Context,
    /// The members' Gram matrix at the present level.
    gram: Mat<W>,
    pub(super) at: Weighed<W>,
}

impl<W: Scalar> Model<'_, W> {
    /// The least and the greatest [`Scales::log_slab`].
    fn slab_range(&self) -> (f64, f64) {
        let widest =
            self.probit.as_ref().map_or(f64::INFINITY, |_| WIDEST_EFFECT * self.rows as f64);
        ((NARROWEST_SLAB / self.information).ln(), widest.ln().min(-self.least_ridge.ln()))
    }

    fn typical_log_slab(&self) -> f64 {
        (TYPICAL_EFFECT * self.rows as f64 / self.information).ln()
    }

    /// No background, and the slab at the centre of its prior.
    pub(super) fn first_scales(&self) -> Scales {
        let (least, most) = self.slab_range();
        Scales { level: 0, log_slab: self.typical_log_slab().clamp(least, most) }
    }

    fn weigh(
        &self,
        members: &[usize],
        gram: &Mat<W>,
        moments: &Arc<Moments<W>>,
        scales: Scales,
    ) -> Option<Weighed<W>> {
        let (level, (least, most)) = (&self.levels[scales.level], self.slab_range());
        if !(least..=most).contains(&scales.log_slab) {
            return None;
        }
        let ridge = self.slab.map_or(level.mean_square * (-scales.log_slab).exp(), f64::recip);
        let fit = RidgeFit::new(members, gram, moments, ridge)?;
        let log_determinant = level.log_determinant + fit.log_determinant();
        let log_density = self.likelihood.log(fit.objective(), log_determinant)
            + self.support_priors[self.terms.within(members).count()]
            + level.log_prior
            + log_half_cauchy(scales.log_slab - self.typical_log_slab());
        Some(Weighed { scales, moments: moments.clone(), fit, log_density })
    }
}

impl<'w, W: Scalar> Walk<'w, W> {
    pub(super) fn new(
        model: &'w Model<'w, W>,
        members: &'w [usize],
        latent: Option<&'w Latent>,
        scales: Scales,
        context: &'w Context,
    ) -> Result<Self> {
        let columns = model.gram.columns(model.weights(scales.level), members, context)?;
        let gram =
            Mat::from_fn(members.len(), members.len(), |row, col| columns[col][members[row]]);
        let moments = model.moments(scales.level, latent);
        // Where rounding swamps the ridge, a narrower slab gives a larger one.
        let narrower = (0..).map(|step| scales.log_slab - f64::from(step));
        let at = narrower.take_while(|&log_slab| log_slab >= model.slab_range().0).find_map(
            |log_slab| model.weigh(members, &gram, &moments, Scales { log_slab, ..scales }),
        );
        let Some(at) = at else {
            bail!(Numerical, "the slab is too wide for the precision of the design's products")
        };
        Ok(Self { model, members, latent, context, gram, at })
    }

    fn is_accepted(&self, trial: &Weighed<W>, random: &mut ChaCha8Rng) -> bool {
        random.random::<f64>().ln() < trial.log_density - self.at.log_density
    }

    pub(super) fn step_slab(&mut self, random: &mut ChaCha8Rng) {
        let (model, Scales { level, log_slab }) = (self.model, self.at.scales);
        if model.slab.is_some() {
            return;
        }
        let (least, most) = model.slab_range();
        // A group tells more of the slab than one feature does, and less than all its members would.
        let count = ((model.terms.within(self.members).count() * self.members.len()) as f64).sqrt();
        let precision = PRIOR_PRECISION + model.likelihood.half_width * count;
        let log_slab = match random.random_bool(JUMPS) {
            true => random.random_range(least..most),
            false => log_slab + random.random_range(-SLAB_STEP..SLAB_STEP) / precision.sqrt(),
        };
        let trial =
            model.weigh(self.members, &self.gram, &self.at.moments, Scales { level, log_slab });
        if let Some(trial) = trial.filter(|trial| self.is_accepted(trial, random)) {
            self.at = trial;
        }
    }

    pub(super) fn step_level(&mut self, random: &mut ChaCha8Rng) -> Result<()> {
        let (model, from) = (self.model, self.at.scales);
        let level = match random.random_bool(JUMPS) {
            true => random.random_range(0..model.levels.len()),
            false => from.level.wrapping_add_signed(if random.random() { 1 } else { -1 }),
        };
        if level == from.level || level >= model.levels.len() {
            return Ok(());
        }
        // The slab keeps either its variance, or its width against a coefficient's uncertainty.
        let shift = (model.levels[level].mean_square / model.levels[from.level].mean_square).ln();
        let keeps_variance = model.slab.is_none() && random.random();
        let log_slab = from.log_slab + if keeps_variance { shift } else { 0.0 };
        let gram = model.gram.among(model.weights(level), self.members, self.context)?;
        let moments = model.moments(level, self.latent);
        let trial = model.weigh(self.members, &gram, &moments, Scales { level, log_slab });
        if let Some(trial) = trial.filter(|trial| self.is_accepted(trial, random)) {
            (self.at, self.gram) = (trial, gram);
        }
        Ok(())
    }
}

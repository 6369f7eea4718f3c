//! Backward elimination: dropping, again and again, the feature or group that is missed least.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Result, Scalar, Support};

use crate::duals::Duals;
use crate::groups::Overlaps;

/// Backward elimination from a fit. A step's cost does not depend on the rows, unless it breaks a
/// constraint or drops a group that overlaps others.
pub struct Elimination<'e, T: Scalar> {
    prepared: &'e Prepared<'e, T>,
    /// In the order of the fit.
    choices: Vec<usize>,
    duals: Duals<T>,
    overlaps: Overlaps<T>,
    rss: f64,
}

/// The choice without which the [cost](Fit::cost) would be least.
#[derive(Clone, Copy, Debug)]
pub struct Weakest {
    /// The feature, or the group's lead.
    pub choice: usize,
    /// How much the squared residual would rise.
    pub rise: f64,
    is_shared: bool,
}

impl<'e, T: Scalar> Elimination<'e, T> {
    /// Starts from all of `fit`.
    pub fn new(prepared: &'e Prepared<'e, T>, fit: &Fit<T>) -> Result<Self> {
        let (choices, overlaps) = (fit.choices().to_vec(), Overlaps::of(prepared, fit)?);
        let (duals, rss) = (Duals::new(fit), fit.residual_norm().powi(2));
        Ok(Self { prepared, choices, duals, overlaps, rss })
    }

    /// How many choices are left.
    pub fn size(&self) -> usize {
        self.choices.len()
    }

    /// How many independent columns they have.
    pub fn rank(&self) -> usize {
        self.duals.members().len()
    }

    /// The choices that are left.
    pub fn support(&self) -> Support {
        self.choices.iter().copied().collect()
    }

    /// Their squared residual.
    pub fn rss(&self) -> f64 {
        self.rss
    }

    /// Their fit, made afresh.
    pub fn fit(&self) -> Result<Fit<T>> {
        Fit::of(self.prepared, &self.support())
    }

    /// The choice that is missed least.
    pub fn weakest(&self) -> Result<Option<Weakest>> {
        let (prepared, mut weighed) = (self.prepared, Vec::with_capacity(self.size()));
        for (slot, &choice) in self.choices.iter().enumerate() {
            let (rise, is_shared) = match prepared.groups() {
                Some(_) => {
                    let vacancy = self.overlaps.vacancy(prepared, &self.duals, choice);
                    (vacancy.rise(), vacancy.is_shared)
                }
                None => (self.duals.rise_without(slot), false),
            };
            let loss = if prepared.charges_ranks() {
                let others = [&self.choices[..slot], &self.choices[slot + 1..]].concat();
                prepared.charged((self.rss + rise).sqrt(), prepared.charge(&others)?)
            } else {
                rise
            };
            weighed.push((loss, Weakest { choice, rise, is_shared }));
        }
        Ok(weighed.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|least| least.1))
    }

    /// Drops the weakest choice, and any that then breaks a constraint.
    pub fn step(&mut self) -> Result<()> {
        let Some(Weakest { choice, rise, is_shared }) = self.weakest()? else { return Ok(()) };
        self.choices.retain(|&other| other != choice);
        self.overlaps.remove(choice);
        for slot in (0..self.rank()).rev() {
            if self.prepared.lead(self.duals.members()[slot]) == Some(choice) {
                self.duals.remove(&self.duals.vacancy(slot));
            }
        }
        self.rss += rise;
        let negative = |slot| self.duals.coefficient(slot, 0).re() <= 0.0;
        if is_shared || (self.prepared.is_nonnegative() && (0..self.rank()).any(negative)) {
            *self = Self::new(self.prepared, &self.fit()?)?;
        }
        Ok(())
    }
}

//! What swap search needs of a support, whether its slots hold features or groups.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Result, Scalar};

use crate::gains::Gains;
use crate::groups::GroupSubset;
use crate::subset::{Accept, Outcome, Subset};

/// A support that can weigh, and make, every single exchange of its [choices](Prepared::choices).
pub trait Exchanges<T: Scalar> {
    /// The choice in each slot.
    fn choices(&self) -> &[usize];

    /// The residual's length.
    fn residual(&self) -> f64;

    /// See [`Fit::cost`].
    fn cost(&self) -> f64;

    /// The present support, fitted on the real columns.
    fn refit(&mut self) -> Result<&Fit<T>>;

    /// Moves to another support.
    fn move_to(&mut self, fit: Fit<T>) -> Result<()>;

    /// Writes, for each choice outside the support, how much it would lower the squared cost in the slot.
    fn weigh(&self, slot: usize, falls: &mut Vec<f64>) -> Result<()>;

    /// Lets `choice` take the slot.
    fn replace(&mut self, slot: usize, choice: usize, accept: Accept) -> Result<Outcome<T>>;
}

/// The support of `fit`, with room for `most` choices.
pub fn exchanges<'s, T: Scalar>(
    prepared: &'s Prepared<'s, T>,
    fit: Fit<T>,
    most: usize,
    context: &'s Context,
) -> Result<Box<dyn Exchanges<T> + 's>> {
    Ok(match prepared.groups() {
        Some(_) => Box::new(GroupSubset::new(prepared, fit, most, context)),
        None => Box::new(Subset::<T, Gains<T>>::new(prepared, fit, most, context)?),
    })
}

impl<T: Scalar> Exchanges<T> for Subset<'_, T, Gains<T>> {
    fn choices(&self) -> &[usize] {
        self.members()
    }

    fn residual(&self) -> f64 {
        self.residual_norm()
    }

    fn cost(&self) -> f64 {
        self.residual_norm()
    }

    fn refit(&mut self) -> Result<&Fit<T>> {
        self.fit()
    }

    fn move_to(&mut self, fit: Fit<T>) -> Result<()> {
        self.restart(fit)
    }

    fn weigh(&self, slot: usize, falls: &mut Vec<f64>) -> Result<()> {
        self.falls(&self.vacancy(slot), falls)
    }

    fn replace(&mut self, slot: usize, choice: usize, accept: Accept) -> Result<Outcome<T>> {
        let vacancy = self.vacancy(slot);
        let leaving = self.correlate_lost(&vacancy)?;
        self.exchange(&vacancy, leaving, choice, accept)
    }
}

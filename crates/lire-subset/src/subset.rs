//! A support whose slots can be emptied and refilled, under the problem's constraints.

use std::ops::Deref;

use lire_core::internal::{Fit, Prepared, ranking};
use lire_core::{Context, Result, Scalar};

use crate::basis::{Basis, Change};
use crate::duals::Vacancy;
use crate::pursuit::grow;

/// The design's products with a [`Basis`], kept up to date through its exchanges. The default holds
/// no memory.
pub trait Products<T: Scalar>: Default {
    /// Computes them afresh.
    fn new(prepared: &Prepared<'_, T>, basis: &Basis<T>, context: &Context) -> Result<Self>;

    /// Follows the exchange that filled `vacancy` and gave `basis`.
    fn follow(&mut self, basis: &Basis<T>, vacancy: &Vacancy<T>, change: &Change<T>);
}

/// For a search that keeps its own, by each exchange's [`Outcome`].
impl<T: Scalar> Products<T> for () {
    fn new(_: &Prepared<'_, T>, _: &Basis<T>, _: &Context) -> Result<Self> {
        Ok(())
    }

    fn follow(&mut self, _: &Basis<T>, _: &Vacancy<T>, _: &Change<T>) {}
}

/// Which exchanges to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accept {
    /// Also one that raises the residual. Under non-negativity there is no such move: the fit would
    /// only drop the newcomer. Nor is there towards a group that is charged more for its rank.
    Any,
    /// Only one that lowers it by more than rounding.
    Improvement,
}

/// What became of an exchange.
pub enum Outcome<T> {
    /// Nothing changed: the feature depends on the others, is too near one, or fails to help where it must.
    Refused,
    /// It was made by updates.
    Updated(Change<T>),
    /// It was made, and everything was computed afresh. Slots may have moved.
    Refactored,
}

/// A support of at most `most` features, with the products `P` that a search needs of it. It reads as
/// its [`Basis`].
pub struct Subset<'s, T: Scalar, P = ()> {
    prepared: &'s Prepared<'s, T>,
    context: &'s Context,
    most: usize,
    /// The last fit on the real columns. Under non-negativity it is always the present one.
    factored: Fit<T>,
    basis: Basis<T>,
    products: P,
}

impl<T: Scalar, P> Deref for Subset<'_, T, P> {
    type Target = Basis<T>;

    fn deref(&self) -> &Basis<T> {
        &self.basis
    }
}

impl<'s, T: Scalar, P: Products<T>> Subset<'s, T, P> {
    /// Starts from `fit`. If a constraint later drops features, OMP refills the slots up to `most`.
    pub fn new(
        prepared: &'s Prepared<'s, T>,
        fit: Fit<T>,
        most: usize,
        context: &'s Context,
    ) -> Result<Self> {
        let basis = Basis::new(prepared, &fit, context)?;
        let products = P::new(prepared, &basis, context)?;
        Ok(Self { prepared, context, most, factored: fit, basis, products })
    }

    /// The problem.
    pub fn prepared(&self) -> &'s Prepared<'s, T> {
        self.prepared
    }

    /// The resources.
    pub fn context(&self) -> &'s Context {
        self.context
    }

    /// The products with the design.
    pub fn products(&self) -> &P {
        &self.products
    }

    /// Whether the residual is at rounding level.
    pub fn is_exact(&self) -> bool {
        self.residual_norm() <= self.prepared.exact_bound()
    }

    /// The present support, fitted on the real columns.
    pub fn fit(&mut self) -> Result<&Fit<T>> {
        let earlier = std::mem::replace(&mut self.factored, Fit::empty(self.prepared));
        self.factored = earlier.changed_to(self.prepared, &self.support())?;
        Ok(&self.factored)
    }

    /// [`fit`](Self::fit), giving up the rest.
    pub fn into_fit(mut self) -> Result<Fit<T>> {
        self.fit()?;
        Ok(self.factored)
    }

    /// Moves to another support.
    pub fn restart(&mut self, fit: Fit<T>) -> Result<()> {
        (self.factored, self.products) = (fit, P::default());
        self.basis.memory = self.prepared.memory().nothing();
        self.basis = Basis::new(self.prepared, &self.factored, self.context)?;
        self.products = P::new(self.prepared, &self.basis, self.context)?;
        Ok(())
    }

    /// Bars each feature that may not take the slot. Its own may.
    pub fn bar(&self, scores: &mut [f64], slot: usize) {
        let members = self.members();
        self.prepared.bar(scores, &members[..slot]);
        self.prepared.bar(scores, &members[slot + 1..]);
    }

    /// The `count` best of the scored features that could be chosen together, ascending.
    pub fn shortlist(&self, scores: &[f64], count: usize, tie: f64) -> Vec<usize> {
        // Each one that is taken rules out fewer than twice the separation.
        let reach = self.prepared.separation().saturating_mul(2) - 1;
        let mut best = ranking::top(scores, count.saturating_mul(reach).min(scores.len()), tie);
        if reach > 1 {
            ranking::sort_by_rank(&mut best, scores, tie);
            best = self.prepared.separated(&[], &best).iter().copied().take(count).collect();
            best.sort_unstable();
        }
        best
    }

    /// Lets `feature` fill the vacancy. `leaving` is `Aᴴ` times the lost direction, if known.
    pub fn exchange(
        &mut self,
        vacancy: &Vacancy<T>,
        leaving: impl Into<Option<Vec<T>>>,
        feature: usize,
        accept: Accept,
    ) -> Result<Outcome<T>> {
        let prepared = self.prepared;
        let mut others = self.members().iter().enumerate().filter(|other| other.0 != vacancy.slot);
        if others.any(|(_, &member)| prepared.are_too_near(member, feature)) {
            return Ok(Outcome::Refused);
        }
        let uphill = accept == Accept::Any && !prepared.is_nonnegative();
        // A constrained fit is no better than the free one, so that is the first test.
        let preview = self.basis.preview(prepared, vacancy, feature)?;
        let Some(exchange) =
            preview.filter(|new| uphill || improves::<T>(new.residual_norm, self.residual_norm()))
        else {
            return Ok(Outcome::Refused);
        };
        if prepared.is_nonnegative() {
            return self.exchange_constrained(vacancy.slot, feature);
        }
        let change =
            self.basis.exchange(prepared, vacancy, leaving.into(), exchange, self.context)?;
        if self.basis.has_drifted() {
            self.factored = Fit::empty(prepared);
            self.restart(Fit::of(prepared, self.members())?)?;
            return Ok(Outcome::Refactored);
        }
        self.products.follow(&self.basis, vacancy, &change);
        Ok(Outcome::Updated(change))
    }

    fn exchange_constrained(&mut self, slot: usize, feature: usize) -> Result<Outcome<T>> {
        let (prepared, mut trial) = (self.prepared, self.factored.clone().into_unconstrained());
        trial.remove(prepared, slot);
        trial.push(prepared, feature)?;
        let mut trial = Fit::constrained(prepared, trial)?;
        if !improves::<T>(trial.residual_norm(), self.residual_norm()) {
            return Ok(Outcome::Refused);
        }
        grow(&mut trial, prepared, self.most, self.context)?;
        self.restart(trial).map(|()| Outcome::Refactored)
    }
}

/// Whether one residual's length is below another's by more than rounding.
pub fn improves<T: Scalar>(new: f64, old: f64) -> bool {
    new < old * (1.0 - T::EPSILON.powf(0.75)) - 4.0 * T::EPSILON
}

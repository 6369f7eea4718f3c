//! The one refit: least squares on some features, under the problem's constraints.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use crate::exactness::last_gain_is_clear;
use crate::least_squares::LeastSquares;
use crate::prepared::Prepared;
use crate::target::Target;
use crate::{Context, Problem, Recovery, Result, Scalar, Support, nonnegative};

/// A [`LeastSquares`] fit that obeys the problem's constraints after every change. Under
/// non-negativity it is the best such fit on the features that it was given, less those at zero.
/// Under a separation it passes over each feature that is too near an earlier one.
#[derive(Clone)]
pub struct Fit<T>(LeastSquares<T>);

/// A finished fit, left in the context for a corrector that follows on the same target.
struct Handover<T> {
    target: Arc<OnceLock<Target<T>>>,
    fit: LeastSquares<T>,
}

impl<T> Deref for Fit<T> {
    type Target = LeastSquares<T>;

    fn deref(&self) -> &LeastSquares<T> {
        &self.0
    }
}

impl<T: Scalar> Fit<T> {
    /// The fit with no features.
    pub fn empty(prepared: &Prepared<'_, T>) -> Self {
        Self(LeastSquares::empty(prepared))
    }

    /// The fit on `features`, less each that is unusable or depends on earlier ones.
    pub fn of(prepared: &Prepared<'_, T>, features: &[usize]) -> Result<Self> {
        Self::constrained(prepared, LeastSquares::of(prepared, &prepared.separated(&[], features))?)
    }

    /// The fit on the members of an unconstrained one, which must be far enough apart.
    pub fn constrained(prepared: &Prepared<'_, T>, free: LeastSquares<T>) -> Result<Self> {
        let mut fit = Self(free);
        fit.constrain(prepared).map(|()| fit)
    }

    /// Gives up the constraints, for several changes that need not obey them on the way.
    pub fn into_unconstrained(self) -> LeastSquares<T> {
        self.0
    }

    /// The fit on `features`: by updates if few differ, and afresh otherwise.
    pub fn changed_to(self, prepared: &Prepared<'_, T>, features: &Support) -> Result<Self> {
        if !prepared.is_separated(features) {
            return Self::of(prepared, features);
        }
        Self::constrained(prepared, self.0.changed_to(prepared, features)?)
    }

    /// Adds each of `features` that is usable and independent.
    pub fn extend(&mut self, prepared: &Prepared<'_, T>, features: &[usize]) -> Result<()> {
        self.0.extend(prepared, &prepared.separated(self.members(), features))?;
        self.constrain(prepared)
    }

    /// Adds one feature. False if it is unusable, depends on the members, is too near one, or is held
    /// at zero.
    pub fn push(&mut self, prepared: &Prepared<'_, T>, feature: usize) -> Result<bool> {
        if self.members().iter().any(|&member| prepared.are_too_near(member, feature)) {
            return Ok(false);
        }
        match prepared.is_nonnegative() {
            true => nonnegative::push(&mut self.0, prepared, feature),
            false => self.0.push(prepared, feature),
        }
    }

    /// Allocates for this many more features at once.
    pub fn reserve(&mut self, more: usize) {
        self.0.reserve(more);
    }

    /// If the fit is exact, drops the features that it does not need.
    pub fn prune(&mut self, prepared: &Prepared<'_, T>) -> Result<()> {
        let before = self.size();
        self.0.prune(prepared);
        if self.size() < before { self.constrain(prepared) } else { Ok(()) }
    }

    fn constrain(&mut self, prepared: &Prepared<'_, T>) -> Result<()> {
        match prepared.is_nonnegative() {
            true => self.optimise_within(prepared, &self.support()),
            false => Ok(()),
        }
    }

    /// Becomes the best fit on a `pool` that holds the members. Under non-negativity a column that
    /// depends on others can still help, by a sign that they may not take.
    pub fn optimise_within(&mut self, prepared: &Prepared<'_, T>, pool: &Support) -> Result<()> {
        match prepared.is_nonnegative() {
            true => nonnegative::optimise(&mut self.0, prepared, pool),
            false => Ok(()),
        }
    }

    /// The answer that the fit stands for, without the features that an exact fit does not need.
    pub fn finish(
        mut self,
        prepared: &Prepared<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        self.prune(prepared)?;
        let mut recovery = prepared.answer(self.members(), &self.coefficients())?;
        recovery.exact = recovery.exact && last_gain_is_clear(prepared, &self);
        self.hand_over(prepared, context);
        Ok(recovery)
    }

    /// Leaves the fit in the context, for [`resume`](Self::resume) to find.
    pub(crate) fn hand_over(self, prepared: &Prepared<'_, T>, context: &mut Context) {
        let target = prepared.problem().target.clone();
        context.handover = Some(Box::new(Handover { target, fit: self.0 }));
    }

    /// Frees a fit that was left for another problem, so that it takes none of this one's memory.
    pub(crate) fn drop_stale_handover(problem: &Problem<'_, T>, context: &mut Context) {
        context.handover.take_if(|left| {
            let left = left.downcast_ref::<Handover<T>>();
            left.is_none_or(|left| !Arc::ptr_eq(&left.target, &problem.target))
        });
    }

    /// [`of`](Self::of), but reusing the fit that the last method finished with, if it is this one.
    pub fn resume(
        prepared: &Prepared<'_, T>,
        features: &Support,
        context: &mut Context,
    ) -> Result<Self> {
        let features: Support =
            features.iter().copied().filter(|&feature| prepared.is_usable(feature)).collect();
        Self::drop_stale_handover(prepared.problem(), context);
        let left = context.handover.take().and_then(|left| left.downcast::<Handover<T>>().ok());
        match left.filter(|left| left.fit.support() == features) {
            Some(left) => Self::constrained(prepared, left.fit),
            None => Self::of(prepared, &features),
        }
    }
}

//! The one refit: least squares on some features, under the problem's constraints.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use crate::charge::Charge;
use crate::exactness::last_gain_is_clear;
use crate::least_squares::LeastSquares;
use crate::prepared::Prepared;
use crate::target::Target;
use crate::{Context, Problem, Recovery, Result, Scalar, Support, bail, nonnegative};

/// Removing a group is quicker than a fresh fit while there are this many columns for each that goes.
const COLUMNS_PER_REMOVAL: usize = 3;

/// A [`LeastSquares`] fit that obeys the problem's constraints after every change. Under
/// non-negativity it is the best such fit on the features that it was given, less those at zero.
/// Under a separation it passes over each feature that is too near an earlier one.
///
/// With groups it spans the whole of each, and passes over one that adds nothing to the earlier ones.
/// Any member then stands for its group. Its [`size`](Self::size) and [`support`](Self::support) are
/// in [choices](Prepared::choices), and its `members` are the independent columns.
#[derive(Clone)]
pub struct Fit<T> {
    free: LeastSquares<T>,
    groups: Option<ChosenGroups>,
}

#[derive(Clone, Default)]
struct ChosenGroups {
    leads: Vec<usize>,
    charge: Charge,
}

/// A finished fit, left in the context for a corrector that follows on the same target.
struct Handover<T> {
    target: Arc<OnceLock<Target<T>>>,
    fit: LeastSquares<T>,
}

impl<T> Deref for Fit<T> {
    type Target = LeastSquares<T>;

    fn deref(&self) -> &LeastSquares<T> {
        &self.free
    }
}

impl<T: Scalar> Fit<T> {
    /// The fit with no features.
    pub fn empty(prepared: &Prepared<'_, T>) -> Self {
        Self::unchecked(prepared, LeastSquares::empty(prepared))
    }

    fn unchecked(prepared: &Prepared<'_, T>, free: LeastSquares<T>) -> Self {
        Self { free, groups: prepared.groups().map(|_| ChosenGroups::default()) }
    }

    /// The fit on `features`, less each that is unusable or depends on earlier ones.
    pub fn of(prepared: &Prepared<'_, T>, features: &[usize]) -> Result<Self> {
        let mut fit = Self::empty(prepared);
        fit.extend(prepared, features).map(|()| fit)
    }

    /// [`of`](Self::of), or `None` if the time runs out first.
    pub fn unless_late(
        prepared: &Prepared<'_, T>,
        features: &[usize],
        context: &Context,
    ) -> Result<Option<Self>> {
        let free =
            LeastSquares::unless_late(prepared, &prepared.separated(&[], features), context)?;
        free.map(|free| Self::constrained(prepared, free)).transpose()
    }

    /// The fit on the members of an unconstrained one, which must be far enough apart.
    pub fn constrained(prepared: &Prepared<'_, T>, free: LeastSquares<T>) -> Result<Self> {
        let mut fit = Self::unchecked(prepared, free);
        match prepared.groups() {
            Some(_) => fit.extend(prepared, &prepared.leads(fit.members()))?,
            None => fit.constrain(prepared)?,
        }
        Ok(fit)
    }

    /// Gives up the constraints, for several changes that need not obey them on the way.
    pub fn into_unconstrained(self) -> LeastSquares<T> {
        self.free
    }

    /// The features, or the groups' leads, in the order in which they joined.
    pub fn choices(&self) -> &[usize] {
        self.groups.as_ref().map_or(self.members(), |groups| &groups.leads)
    }

    /// The same, ascending.
    pub fn support(&self) -> Support {
        self.choices().iter().copied().collect()
    }

    /// How many there are: what the sparsity counts.
    pub fn size(&self) -> usize {
        self.choices().len()
    }

    /// The number of independent columns.
    pub fn rank(&self) -> usize {
        self.members().len()
    }

    /// What the choices are charged.
    pub fn charge(&self) -> Charge {
        let plain = Charge { rank: self.rank(), excess: 0.0 };
        self.groups.as_ref().map_or(plain, |groups| groups.charge)
    }

    /// What a search lowers: the residual's length, [charged](Prepared::charged) for the groups' ranks.
    pub fn cost(&self, prepared: &Prepared<'_, T>) -> f64 {
        prepared.charged(self.residual_norm(), self.charge())
    }

    /// The fit on `features`: by updates if few differ, and afresh otherwise.
    pub fn changed_to(mut self, prepared: &Prepared<'_, T>, features: &Support) -> Result<Self> {
        if !prepared.is_separated(features) {
            return Self::of(prepared, features);
        }
        if self.groups.is_none() {
            return Self::constrained(prepared, self.free.changed_to(prepared, features)?);
        }
        let wanted = Support::new(prepared.leads(features));
        let stays = |member| prepared.lead(member).is_some_and(|lead| wanted.contains(&lead));
        let leaving = self.members().iter().filter(|&&member| !stays(member)).count();
        if COLUMNS_PER_REMOVAL * leaving > self.rank() {
            self = Self::empty(prepared);
        }
        self.free.retain(prepared, stays);
        // Those that stay are offered again, since they may have relied on columns that are gone.
        self.extend(prepared, &wanted).map(|()| self)
    }

    /// Adds each of `features` that is usable and independent.
    pub fn extend(&mut self, prepared: &Prepared<'_, T>, features: &[usize]) -> Result<()> {
        match self.groups {
            Some(_) if prepared.is_nonnegative() => {
                bail!(
                    Unsupported,
                    "a subset search or refit cannot combine groups with non-negativity"
                )
            }
            Some(_) => self.free.extend_by_choices(prepared, features)?,
            None => self.free.extend(prepared, &prepared.separated(self.members(), features))?,
        }
        self.constrain(prepared)
    }

    /// Adds one feature. False if it is unusable, depends on the members, is too near one, or is held
    /// at zero.
    pub fn push(&mut self, prepared: &Prepared<'_, T>, feature: usize) -> Result<bool> {
        if self.groups.is_some() {
            let before = self.size();
            return self.extend(prepared, &[feature]).map(|()| self.size() > before);
        }
        if self.members().iter().any(|&member| prepared.are_too_near(member, feature)) {
            return Ok(false);
        }
        match prepared.is_nonnegative() {
            true => nonnegative::push(&mut self.free, prepared, feature),
            false => self.free.push(prepared, feature),
        }
    }

    /// Allocates for this many more features at once.
    pub fn reserve(&mut self, more: usize) {
        self.free.reserve(more);
    }

    /// If the fit is exact, drops the features that it does not need.
    pub fn prune(&mut self, prepared: &Prepared<'_, T>) -> Result<()> {
        if self.groups.is_some() {
            return self.prune_groups(prepared);
        }
        let before = self.size();
        self.free.prune(prepared);
        if self.size() < before { self.constrain(prepared) } else { Ok(()) }
    }

    fn prune_groups(&mut self, prepared: &Prepared<'_, T>) -> Result<()> {
        if !self.is_exact(prepared) {
            return Ok(());
        }
        for lead in self.choices().to_vec().into_iter().rev() {
            let others = self.support().without(&Support::new([lead]));
            let smaller = self.clone().changed_to(prepared, &others)?;
            if smaller.is_exact(prepared) {
                *self = smaller;
            }
        }
        Ok(())
    }

    fn constrain(&mut self, prepared: &Prepared<'_, T>) -> Result<()> {
        if let Some(groups) = &mut self.groups {
            groups.leads = prepared.leads(self.free.members());
            groups.charge = prepared.charge(&groups.leads)?;
        }
        match prepared.is_nonnegative() {
            true => self.optimise_within(prepared, &self.support()),
            false => Ok(()),
        }
    }

    /// Becomes the best fit on a `pool` that holds the members. Under non-negativity a column that
    /// depends on others can still help, by a sign that they may not take.
    pub fn optimise_within(&mut self, prepared: &Prepared<'_, T>, pool: &Support) -> Result<()> {
        match prepared.is_nonnegative() {
            true => nonnegative::optimise(&mut self.free, prepared, pool),
            false => Ok(()),
        }
    }

    /// The fit as it stands, in the caller's units.
    pub(crate) fn answer(&self, prepared: &Prepared<'_, T>) -> Result<Recovery<T>> {
        if self.groups.is_none() {
            return prepared.answer(self.members(), &self.coefficients());
        }
        let (members, shared) =
            prepared.share_within_groups(self.members(), &self.coefficients())?;
        prepared.answer(&members, &shared)
    }

    /// The answer that the fit stands for, without the features that an exact fit does not need.
    pub fn finish(
        mut self,
        prepared: &Prepared<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        self.prune(prepared)?;
        let mut recovery = self.answer(prepared)?;
        recovery.exact = recovery.exact && last_gain_is_clear(prepared, &self);
        self.hand_over(prepared, context);
        Ok(recovery)
    }

    /// Leaves the fit in the context, for [`resume`](Self::resume) to find.
    pub(crate) fn hand_over(self, prepared: &Prepared<'_, T>, context: &mut Context) {
        let target = prepared.problem().target.clone();
        context.handover = Some(Box::new(Handover { target, fit: self.free }));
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
            features.iter().filter_map(|&feature| prepared.lead(feature)).collect();
        Self::drop_stale_handover(prepared.problem(), context);
        let left = context.handover.take().and_then(|left| left.downcast::<Handover<T>>().ok());
        let leads = |fit: &LeastSquares<T>| -> Support {
            fit.members().iter().filter_map(|&member| prepared.lead(member)).collect()
        };
        match left.filter(|left| leads(&left.fit) == features) {
            Some(left) => Self::constrained(prepared, left.fit),
            None => Self::of(prepared, &features),
        }
    }
}

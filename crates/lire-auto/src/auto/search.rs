//! What every route works with: growing, repairing and judging a candidate, and the final answer.

use lire_core::internal::{Fit, Prepared, most_with_rows_to_spare};
use lire_core::{Context, Recovery, Result, Scalar, Status};
use lire_corrector::Swap;
use lire_subset::{Pursuit, with_lowest_copies};

use super::budget::Budget;
use super::criterion::Criterion;
use super::exact::{Pruned, prune_insignificant, smaller_exact_fit, spans_design};
use super::incumbent::Incumbent;
use super::report::Route;
use super::settings::Auto;
use super::start::{Candidate, Origin};
use super::tuning::*;

pub(super) struct Search<'s, T: Scalar> {
    pub(super) auto: &'s Auto,
    pub(super) prepared: &'s Prepared<'s, T>,
    pub(super) criterion: Criterion<'s, T>,
    pub(super) budget: Budget,
    pub(super) incumbent: Incumbent<'s, T>,
    /// The size of the answer, unless that is to be chosen.
    pub(super) size: Option<usize>,
    /// How far a start may grow in the hope of an exact fit.
    pub(super) max_growth: usize,
    pub(super) route: Route,
    pub(super) notes: Vec<String>,
}

impl<'s, T: Scalar> Search<'s, T> {
    pub(super) fn new(
        auto: &'s Auto,
        prepared: &'s Prepared<'s, T>,
        criterion: Criterion<'s, T>,
        size: Option<usize>,
    ) -> Self {
        let budget = Budget::new(auto.effort, prepared);
        let (incumbent, max_growth) = (
            Incumbent::new(prepared),
            max_growth(prepared, &criterion, &budget, auto.size_rule.bound().is_some()),
        );
        let (route, notes) = (Route::default(), Vec::new());
        Self { auto, prepared, criterion, budget, incumbent, size, max_growth, route, notes }
    }

    pub(super) fn is_over(&self, context: &Context) -> Result<bool> {
        Ok(self.incumbent.is_settled() || context.out_of_time()?)
    }

    /// The residual bound, in the prepared problem's units. Zero if there is none.
    pub(super) fn bound(&self) -> f64 {
        self.auto.size_rule.bound().map_or(0.0, |bound| self.prepared.prepared_residual(bound))
    }

    pub(super) fn is_crowded(&self, size: usize) -> bool {
        CROWDED_ROWS_PER_FEATURE * self.budget.features_in(size) > self.criterion.rows()
    }

    /// Grows a fit of the problem `on` as OMP does, up to `most` features, in the hope of an exact
    /// fit. It reaches a given size or bound in any case. Beyond that, once growth is costly, it stops
    /// when the gains fall to the noise level. Returns whether no further feature helps at all.
    pub(super) fn grow(
        &self,
        on: &Prepared<'_, T>,
        fit: &mut Fit<T>,
        most: usize,
        context: &Context,
    ) -> Result<bool> {
        let mut pursuit = Pursuit::new(on, most);
        if self.auto.size_rule.bound().is_some() {
            pursuit.grow(fit, most, self.bound(), context)?;
            if self.bound() >= LOOSE_BOUND {
                return Ok(false);
            }
        }
        pursuit.grow(fit, self.size.unwrap_or(0).min(most), 0.0, context)?;
        loop {
            let (size, before) = (fit.size(), fit.residual_norm().powi(2));
            let excess = fit.charge().excess;
            let goal =
                (size + (size / STAGE_SHARE).max(STAGE)).max(self.budget.cheap_growth()).min(most);
            let growth = pursuit.grow(fit, goal, 0.0, context)?;
            let after = fit.residual_norm().powi(2);
            let noise_level = self.criterion.max_noise_gain() * goal.saturating_sub(size) as f64
                + (fit.charge().excess - excess);
            if self.criterion.gain(fit.rank(), after, before - after) < noise_level
                || fit.size() < goal
                || goal == most
            {
                return Ok(growth.status == Status::Stalled);
            }
        }
    }

    /// Lets a fit that has used up the rows to spare go on to the last row, where that is cheap. OMP can
    /// find a true feature that late, and the exact fit then sheds the false ones.
    pub(super) fn grow_to_the_end(&mut self, fit: &Fit<T>, context: &Context) -> Result<()> {
        let (prepared, rank) = (self.prepared, self.prepared.max_rank());
        let is_cheap = rank <= self.budget.cheap_growth()
            && prepared.memory().has_room(prepared.rows() + rank, FITS_HELD * rank);
        if self.size.is_some() || !(self.max_growth..rank).contains(&fit.size()) || !is_cheap {
            return Ok(());
        }
        let mut full = fit.clone();
        Pursuit::new(prepared, rank).grow(&mut full, rank, 0.0, context)?;
        self.offer(&full, Origin::OMP, context)
    }

    /// LiRE, on a fit of the problem `on`.
    pub(super) fn repair(
        &self,
        on: &Prepared<'_, T>,
        start: Fit<T>,
        size: usize,
        context: &Context,
    ) -> Result<Fit<T>> {
        Ok(self.auto.lire.within(on, size).repair(on, start, size, context)?.fit)
    }

    /// Swap search from `start`, exploring for `share` of the budget.
    pub(super) fn polish(
        &self,
        start: &Candidate<T>,
        size: usize,
        share: f64,
        context: &Context,
    ) -> Result<Candidate<T>> {
        let work =
            if self.is_crowded(size) && size > SMALL_SIZE { CROWDED_SWAP_WORK } else { SWAP_WORK };
        let swap = Swap::new()
            .seed(self.auto.seed)
            .confirmations(self.budget.confirmations(share))
            .explore(self.budget.rounds(share * work, size));
        let fit = swap.repair(self.prepared, start.fit.clone(), size, context)?.fit;
        let moved = fit.support() != start.fit.support();
        Ok(Candidate { fit, origin: if moved { start.origin.with_swap() } else { start.origin } })
    }

    /// Shows `fit` to the incumbent. If it is close, only the features that it needs count.
    pub(super) fn offer(&mut self, fit: &Fit<T>, origin: Origin, context: &Context) -> Result<()> {
        if self.incumbent.is_settled() {
            return Ok(());
        }
        match prune_insignificant(fit, self.prepared, &self.criterion)? {
            Some(pruned) if self.is_believable(&pruned) => {
                self.accept(pruned.fit, fit, origin, context)?
            }
            Some(pruned) if !self.is_within_sparsity(fit) || pruned.fit.is_exact(self.prepared) => {
                self.incumbent.keep_if_better(&pruned.fit, origin)
            }
            _ => self.incumbent.keep_if_better(fit, origin),
        }
        Ok(())
    }

    fn is_within_sparsity(&self, fit: &Fit<T>) -> bool {
        self.prepared.sparsity().is_none_or(|most| fit.size() <= most)
    }

    fn is_believable(&self, pruned: &Pruned<T>) -> bool {
        pruned.is_significant && self.is_within_sparsity(&pruned.fit)
    }

    /// Takes `needed`, the features of `whole` that stand clear of a tiny residual. That residual may
    /// be rounding, or features too faint to have been found yet, so it looks for those first.
    fn accept(
        &mut self,
        mut needed: Fit<T>,
        whole: &Fit<T>,
        origin: Origin,
        context: &Context,
    ) -> Result<()> {
        let prepared = self.prepared;
        let is_complete =
            |fit: &Fit<T>| fit.is_exact(prepared) || Some(fit.size()) == prepared.sparsity();
        if !is_complete(&needed) && whole.size() < self.max_growth {
            let mut wide = whole.clone();
            self.grow(prepared, &mut wide, self.max_growth, context)?;
            if let Some(fuller) = prune_insignificant(&wide, prepared, &self.criterion)?
                && self.is_believable(&fuller)
                && fuller.fit.residual_norm() < needed.residual_norm()
            {
                needed = fuller.fit;
            }
        }
        let is_final =
            (is_complete(&needed) || self.size.is_none()) && !spans_design(&needed, prepared)?;
        let found = Candidate { fit: needed, origin };
        if is_final {
            self.incumbent.settle(found)
        } else {
            self.incumbent.hold(found)
        }
        Ok(())
    }

    /// Once the routes have run: lets a close fit settle the search, and looks for a smaller exact one.
    pub(super) fn settle(&mut self, context: &Context) -> Result<()> {
        self.incumbent.settle_for_reserve();
        let Candidate { fit, origin } = self.incumbent.best();
        if self.incumbent.is_settled()
            && fit.is_exact(self.prepared)
            && let Some(fit) =
                smaller_exact_fit(fit, self.prepared, &self.budget, self.auto.seed, context)?
        {
            self.incumbent.settle(Candidate { fit, origin: origin.with_swap() });
        }
        Ok(())
    }

    /// The answer. `falls_short` says that it has fewer features, or more residual, than was asked.
    pub(super) fn conclude(
        self,
        Candidate { mut fit, origin }: Candidate<T>,
        falls_short: bool,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let Self { prepared, incumbent, route, notes, .. } = self;
        let is_settled = incumbent.is_settled();
        drop(incumbent);
        // OMP's ties already go to the lowest index.
        if origin != Origin::OMP {
            fit = with_lowest_copies(fit, prepared, context)?;
        }
        let status = if !is_settled && context.out_of_time()? {
            Status::TimeLimit
        } else if !is_settled && falls_short && !fit.is_exact(prepared) {
            Status::Stalled
        } else {
            Status::Converged
        };
        let found =
            fit.finish(prepared, context)?.with_status(status).with_iterations(route.tried.len());
        let found = notes.into_iter().fold(found, Recovery::with_note);
        Ok(found.with_own_report(Route { name: origin.to_string(), ..route }))
    }
}

fn max_growth<T: Scalar>(
    prepared: &Prepared<'_, T>,
    criterion: &Criterion<'_, T>,
    budget: &Budget,
    has_bound: bool,
) -> usize {
    let observations = criterion.observations;
    let to_spare =
        most_with_rows_to_spare(observations.distinct, observations.fixed_terms).unwrap_or(0);
    let wanted = match prepared.sparsity() {
        Some(most) => (most + most / OVERSHOOT_SHARE + OVERSHOOT).min(to_spare).max(most),
        None if has_bound => budget.affordable_growth(),
        None => {
            to_spare.max(criterion.rows() / UNIQUE_ROWS_PER_FEATURE).min(budget.affordable_growth())
        }
    };
    let (least, mut size) = (
        prepared.sparsity().unwrap_or(1),
        wanted.min(prepared.max_rank()).min(prepared.choice_count()),
    );
    let fits = |rank: usize| prepared.memory().has_room(prepared.rows() + rank, FITS_HELD * rank);
    while size > least && !fits(budget.features_in(size).min(prepared.max_rank())) {
        size = (size - size.div_ceil(SHRINK_SHARE)).max(least);
    }
    size
}

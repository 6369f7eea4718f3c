//! The state of one search: following each start, and concluding from the best.

use std::collections::HashSet;

use lire_core::internal::{Fit, Prepared, distinct_rows, fixed_terms, most_with_rows_to_spare};
use lire_core::{Context, ErrorKind, Recovery, Result, Scalar, Status, Support};
use lire_corrector::Swap;
use lire_subset::{Pursuit, grow, with_lowest_copies};

use super::evidence::Evidence;
use super::path::Path;
use super::{Auto, Route, SizeRule};

#[derive(Clone)]
pub(super) struct Candidate<T> {
    pub(super) fit: Fit<T>,
    pub(super) route: String,
}

pub(super) struct Hunt<'h, T: Scalar> {
    pub(super) auto: &'h Auto,
    pub(super) prepared: &'h Prepared<'h, T>,
    pub(super) evidence: Evidence,
    /// The size of the answer, unless that is to be chosen.
    pub(super) size: Option<usize>,
    /// How far a start may grow in the hope of an exact fit.
    pub(super) reach: usize,
    pub(super) path: Path<'h, T>,
    /// The best candidate of the given size, or the one that settled the search.
    pub(super) best: Candidate<T>,
    pub(super) settled: bool,
    /// A fit below the given size that leaves what may be rounding. It stands if nothing settles.
    pub(super) close: Option<Candidate<T>>,
    /// Whether the last start, once repaired, was nearly the best support before it.
    pub(super) agreed: bool,
    pub(super) route: Route,
    pub(super) notes: Vec<String>,
    repaired: HashSet<Support>,
}

impl<'h, T: Scalar> Hunt<'h, T> {
    pub(super) fn new(auto: &'h Auto, prepared: &'h Prepared<'h, T>) -> Result<Self> {
        let distinct = distinct_rows(prepared)?;
        let rows = distinct.saturating_sub(fixed_terms(prepared));
        let evidence = Evidence::new(prepared, rows);
        let to_spare = most_with_rows_to_spare(prepared, distinct).unwrap_or(0);
        let size = prepared.sparsity().filter(|_| auto.size_rule == SizeRule::Information);
        let reach = match prepared.sparsity() {
            Some(most) => (most + most / 3 + 2).min(to_spare).max(most),
            None => {
                // Growing to k features costs k sweeps and n · k² for the factorisation.
                let work = 4e10 * auto.scale().max(0.125);
                let affordable =
                    (work / prepared.rows() as f64).sqrt().min(4.0 * work / prepared.sweep_cost());
                to_spare.max(rows / 2).min(affordable.max(16.0) as usize)
            }
        };
        let mut reach = reach.min(prepared.max_rank());
        while reach > prepared.sparsity().unwrap_or(1)
            && !prepared.memory().has_room(prepared.rows() + reach, 6 * reach)
        {
            reach = (reach * 3 / 4).max(prepared.sparsity().unwrap_or(1));
        }
        Ok(Self {
            auto,
            prepared,
            evidence,
            size,
            reach,
            path: Path::new(prepared, &auto.size_rule, evidence, reach),
            best: Candidate { fit: Fit::empty(prepared), route: "omp".into() },
            settled: false,
            close: None,
            agreed: false,
            route: Route::default(),
            notes: Vec::new(),
            repaired: HashSet::new(),
        })
    }

    pub(super) fn is_over(&self, context: &Context) -> Result<bool> {
        Ok(self.settled || context.out_of_time()?)
    }

    /// Grows `start` past its size, by `reserves` and then as OMP would: a support that holds the
    /// true one fits exactly, and shows which features it needs. Failing that, repairs it.
    pub(super) fn follow_fit(
        &mut self,
        mut start: Fit<T>,
        reserves: &[usize],
        route: &str,
        context: &Context,
    ) -> Result<()> {
        let prepared = self.prepared;
        let leader =
            if self.size.is_some() { self.best.fit.support() } else { self.path.leader().clone() };
        self.offer(&start, route, context)?;
        if self.is_over(context)? {
            return Ok(());
        }
        if start.size() < self.reach {
            let mut wide = start.clone();
            wide.extend(
                prepared,
                &reserves[..reserves
                    .len()
                    .min(self.reach.min(2 * start.size()).saturating_sub(start.size()) / 2)],
            )?;
            self.grow(prepared, &mut wide, self.reach, context)?;
            self.offer(&wide, route, context)?;
        }
        if self.size.is_none() && !self.settled {
            start = self.path.worth_repairing(&start, route)?;
        }
        if self.is_over(context)? {
            return Ok(());
        }
        let mut end = start.support();
        if self.repaired.insert(start.support()) {
            let size = self.size.unwrap_or(start.size());
            let repaired = self.repair(prepared, start, size, context)?;
            self.consider(&repaired, &format!("{route}+lire"), context)?;
            end = repaired.support();
        }
        self.agreed = !leader.is_empty() && 10 * leader.without(&end).len() <= leader.len();
        Ok(())
    }

    /// Grows a fit as OMP does, up to `most` features: fewer, if it is all in vain.
    pub(super) fn grow(
        &self,
        on: &Prepared<'_, T>,
        fit: &mut Fit<T>,
        most: usize,
        context: &Context,
    ) -> Result<()> {
        if let SizeRule::ResidualBound(bound) = self.auto.size_rule {
            Pursuit::new(on, most).grow(
                fit,
                most,
                bound / self.prepared.target_scale(),
                context,
            )?;
        }
        grow(fit, on, self.size.unwrap_or(0).min(most), context)?;
        self.evidence.grow(on, fit, most, context)
    }

    /// [`offer`](Self::offer), and the path's record of it where the size is to be chosen.
    pub(super) fn consider(&mut self, fit: &Fit<T>, route: &str, context: &Context) -> Result<()> {
        self.offer(fit, route, context)?;
        if self.size.is_none() && !self.settled { self.path.absorb(fit, route) } else { Ok(()) }
    }

    pub(super) fn repair(
        &self,
        on: &Prepared<'_, T>,
        start: Fit<T>,
        size: usize,
        context: &Context,
    ) -> Result<Fit<T>> {
        Ok(self.auto.lire.within(on, size).repair(on, start, size, context)?.fit)
    }

    /// Runs one route. One that cannot take this problem, or breaks down on it, just has no answer.
    pub(super) fn attempt(&mut self, name: &str, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(error) if error.kind() == ErrorKind::Limit => {
                self.route.skipped.push(format!("{name}: {error}"));
                self.notes.push(format!("skipped {name}: {error}"));
            }
            Err(error)
                if !matches!(
                    error.kind(),
                    ErrorKind::Unsupported | ErrorKind::Infeasible | ErrorKind::Numerical
                ) =>
            {
                return Err(error);
            }
            _ => self.route.tried.push(name.into()),
        }
        Ok(())
    }

    /// Swap search from `candidate`, exploring for `share` of the budget.
    pub(super) fn polish(
        &self,
        candidate: Candidate<T>,
        size: usize,
        share: f64,
        context: &Context,
    ) -> Result<Candidate<T>> {
        let prepared = self.prepared;
        let round =
            prepared.sweep_cost() + (12 * size * prepared.cols() * prepared.signals()) as f64 + 1e5;
        // With few rows for each feature, local search finds little that the other routes missed.
        let work = if 4 * size > self.evidence.rows && size > 16 { 1e8 } else { 9e9 };
        let confirmations = (8.0 * share * self.auto.scale()).max(3.0) as usize;
        let swap = Swap::new()
            .seed(self.auto.seed)
            .confirmations(confirmations)
            .explore((share * self.auto.scale() * work / round) as usize);
        let fit = swap.repair(prepared, candidate.fit.clone(), size, context)?.fit;
        let named = fit.support() == candidate.fit.support() || candidate.route.ends_with("+swap");
        Ok(Candidate {
            fit,
            route: if named { candidate.route } else { format!("{}+swap", candidate.route) },
        })
    }

    pub(super) fn conclude(mut self, context: &mut Context) -> Result<Recovery<T>> {
        let prepared = self.prepared;
        if !self.settled
            && let Some(close) = self.close.take()
        {
            (self.best, self.settled) = (close, true);
        }
        let mut size_path = None;
        if let Some(size) = self.size {
            let share = if self.settled { 0.0 } else { 1.0 };
            let size = if self.settled { self.best.fit.size() } else { size };
            self.best = self.polish(self.best.clone(), size, share, context)?;
        } else if !self.settled || self.auto.size_rule.overrides_exact_fit() {
            size_path = Some(self.choose_size(context)?);
        }
        let Candidate { fit, route } = self.best.clone();
        let fit = if route == "omp" { fit } else { with_lowest_copies(fit, prepared, context)? };
        let exact = fit.is_exact(prepared);
        let status = if !self.settled && context.out_of_time()? {
            Status::TimeLimit
        } else if !self.settled
            && !exact
            && (Some(fit.size()) < self.size || !self.path.admits(&fit))
        {
            Status::Stalled
        } else {
            Status::Converged
        };
        let has_room = self.settled || !exact || self.has_room(&fit)?;
        let mut recovery = fit
            .finish(prepared, context)?
            .with_status(status)
            .with_iterations(self.route.tried.len());
        if !has_room {
            recovery = recovery.without_exactness();
        }
        if let Some(path) = size_path {
            recovery = recovery.with_own_report(path);
        }
        let recovery = self.notes.into_iter().fold(recovery, Recovery::with_note);
        Ok(recovery.with_own_report(Route { name: route, ..self.route }))
    }
}

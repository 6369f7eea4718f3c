//! Running the starts, each with LiRE after it, until one settles the search.

use std::collections::HashSet;

use lire_bayes::Vamp;
use lire_convex::{BasisPursuit, Irls};
use lire_core::internal::{Fit, Prepared, Whitened};
use lire_core::{Context, ErrorKind, Recover, Result, Scalar, Support};
use lire_corrector::Lire;
use lire_subset::grow;

use super::exact::is_collinear;
use super::search::Search;
use super::start::{Origin, Start};
use super::tuning::*;
use super::whitening::{each_whitening, whiten_some_rows};

/// What the routes need to know of a search for a given size, or for the size to choose.
pub(super) trait Sizing<T: Scalar> {
    /// About how many features the answer has.
    fn typical_size(&self) -> usize;
    /// The support that would be the answer if the search ended now.
    fn leader(&self, search: &Search<'_, T>) -> Support;
    /// Takes note of a start, and gives the part of it that LiRE should work on.
    fn to_repair(&mut self, start: Fit<T>, origin: Origin) -> Result<Fit<T>>;
    /// Takes note of a repaired fit.
    fn record(&mut self, fit: &Fit<T>, origin: Origin) -> Result<()>;
}

struct Routes<'r, 's, T: Scalar> {
    search: &'r mut Search<'s, T>,
    sizing: &'r mut dyn Sizing<T>,
    repaired: HashSet<Support>,
    /// Whether the last start, once repaired, was nearly the leader before it.
    matches_incumbent: bool,
}

/// Runs OMP, and then the other starts for as long as the answer is in doubt.
pub(super) fn run<T: Scalar>(
    search: &mut Search<'_, T>,
    sizing: &mut dyn Sizing<T>,
    context: &mut Context,
) -> Result<()> {
    let prepared = search.prepared;
    let mut routes = Routes { search, sizing, repaired: HashSet::new(), matches_incumbent: false };
    let (mut omp, search) = (Fit::empty(prepared), &mut *routes.search);
    let stalled =
        search.grow(prepared, &mut omp, search.size.unwrap_or(search.max_growth), context)?;
    search.route.tried.push(Start::Omp.name().into());

    search.grow_to_the_end(&omp, context)?;

    let leftover = prepared.choice_count() - omp.size();
    let exhaustive = leftover == 0
        || (stalled
            && !prepared.is_nonnegative()
            && leftover * COLS_PER_LEFTOVER <= prepared.choice_count());
    let trivial = search.size.is_some_and(|size| size <= 1) || prepared.max_rank() <= 1;
    let only_omp = exhaustive || trivial || !search.budget.allows_search();
    let collinear = is_collinear(&omp);
    let Some(omp) = routes.widen(omp, &[], Origin::OMP, context)? else { return Ok(()) };
    match only_omp {
        true => routes.repair(omp, Origin::OMP, context),
        false => routes.run_all(omp, collinear, context),
    }
}

impl<T: Scalar> Routes<'_, '_, T> {
    fn run_all(&mut self, omp: Fit<T>, collinear: bool, context: &mut Context) -> Result<()> {
        let (prepared, budget) = (self.search.prepared, self.search.budget);
        let starts = Start::order(budget.repair_is_costly(omp.size()), prepared.is_nonnegative());
        let (mut omp, mut vamp_ran) = (Some(omp), false);
        for (done, start) in starts.into_iter().enumerate() {
            if self.search.is_over(context)? {
                break;
            }
            match omp.take_if(|_| start == Start::Omp) {
                Some(omp) => self.repair(omp, Origin::OMP, context)?,
                None => {
                    context.report_progress("starts", done.max(1), starts.len());
                    vamp_ran |= self.attempt(start, collinear, context)? && start == Start::Vamp;
                }
            }
            let size = self.sizing.typical_size();
            let both_ran = matches!(start, Start::Omp | Start::Vamp) && vamp_ran && omp.is_none();
            let costly = budget.cost(Start::Vamp, size) > COSTLY_SHARE * budget.allowance(size);
            if both_ran && costly && self.matches_incumbent {
                break;
            }
        }
        Ok(())
    }

    /// Runs one start if it applies and the budgets allow, and says whether it ran. One that cannot
    /// take this problem, or breaks down on it, just has no answer.
    fn attempt(&mut self, start: Start, collinear: bool, context: &mut Context) -> Result<bool> {
        let (search, size, name) = (&mut *self.search, self.sizing.typical_size(), start.name());
        let applies = match start {
            // It needs rows for the support and the list together.
            Start::LongList => search.size.is_some_and(|size| {
                search.budget.features_in(size + size) <= search.criterion.rows()
            }),
            // The rest rank single features. With groups, that is worth their cost only where there
            // are too few rows to fit every column.
            _ if search.prepared.groups().is_some()
                && search.prepared.max_rank() == search.prepared.usable_count() =>
            {
                false
            }
            Start::VampRestarts => search.is_crowded(size),
            _ => true,
        };
        if !applies {
            return Ok(false);
        }
        let outcome = if search.budget.cost(start, size) <= search.budget.allowance(size) {
            if search.prepared.cols() <= GRAM_COLS_PER_FEATURE * size + GRAM_COLS {
                search.prepared.share_gram(context)?;
            }
            self.start(start, context)
        } else if let Some(rows) = self.rows_to_whiten(start, collinear) {
            whiten_some_rows(self.search.prepared, rows, name, context)
                .and_then(|whitened| self.whitened_omp(whitened, context))
        } else {
            let effort = self.search.auto.effort;
            self.search.route.skipped.push(format!("{name}: too costly at effort {effort}"));
            return Ok(false);
        };
        match outcome.map_err(|error| (error.kind(), error)) {
            Err((ErrorKind::Limit, error)) => {
                self.search.route.skipped.push(format!("{name}: {error}"));
                self.search.notes.push(format!("skipped {name}: {error}"));
                return Ok(false);
            }
            Err((ErrorKind::Unsupported, error)) => {
                self.search.route.skipped.push(format!("{name}: {error}"))
            }
            Ok(()) | Err((ErrorKind::Infeasible | ErrorKind::Numerical, _)) => {
                self.search.route.tried.push(name.into())
            }
            Err((_, error)) => return Err(error),
        }
        Ok(true)
    }

    /// Collinear columns defeat every start but whitening, so where all the rows cost too much it
    /// gets as many as it can afford.
    fn rows_to_whiten(&self, start: Start, collinear: bool) -> Option<usize> {
        let size = self.sizing.typical_size();
        let rows = (start == Start::WhitenedOmp && collinear)
            .then(|| self.search.budget.rows_to_whiten(size));
        rows.filter(|&rows| rows >= WHITENED_ROWS_PER_FEATURE * size.max(STAGE))
    }

    fn start(&mut self, start: Start, context: &mut Context) -> Result<()> {
        let (prepared, size) = (self.search.prepared, self.sizing.typical_size());
        let vamp = Vamp::new().seed(self.search.auto.seed).max_iterations(VAMP_ITERATIONS);
        match start {
            Start::Omp => Ok(()),
            Start::WhitenedOmp => {
                self.whitened_omp(Whitened::new(prepared, start.name(), context)?, context)
            }
            Start::Vamp => self.message_passing(&vamp, start, context),
            Start::VampMixture => VAMP_MIXTURES.into_iter().try_for_each(|slabs| {
                self.message_passing(&vamp.clone().slabs(slabs), start, context)
            }),
            Start::VampRestarts => {
                let vamp = vamp.explore(self.search.budget.restart_iterations(size));
                self.message_passing(&vamp, start, context)
            }
            Start::Irls => self.convex(&Irls::new().standardize(true), start, context),
            Start::BasisPursuit => {
                self.convex(&BasisPursuit::new().standardize(true), start, context)
            }
            Start::LongList => {
                let lire =
                    Lire::new().passes(LONG_LIST_PASSES).list_size(size).within(prepared, size);
                let best = self.search.incumbent.best().fit.clone();
                self.consider(
                    &lire.repair(prepared, best, size, context)?.fit,
                    Origin::of(start),
                    context,
                )
            }
        }
    }

    fn message_passing(&mut self, vamp: &Vamp, start: Start, context: &Context) -> Result<()> {
        if !self.search.is_over(context)? {
            let prepared = self.search.prepared;
            // Its prior wants the number of features, which a number of groups does not give.
            let unbounded = prepared.groups().map(|_| prepared.problem().clone().sparsity(None));
            let unbounded = unbounded.as_ref().map(|problem| Prepared::new(problem, context));
            vamp.search(
                unbounded.transpose()?.as_ref().unwrap_or(prepared),
                context,
                &mut |ranked, believed| {
                    self.follow(ranked, believed, start, context)?;
                    self.search.is_over(context)
                },
            )?;
        }
        Ok(())
    }

    fn convex(
        &mut self,
        method: &dyn Recover<T>,
        start: Start,
        context: &mut Context,
    ) -> Result<()> {
        let prepared = self.search.prepared;
        let singletons = Vec::from_iter(0..prepared.cols());
        let relaxed = prepared.problem().clone().sparsity(None).separation(1);
        let relaxed = match prepared.groups() {
            Some(_) => relaxed.groups(&singletons).keep(prepared.problem().kept()),
            None => relaxed,
        };
        let found = method.recover_with(&relaxed, context)?;
        let ranked = prepared.ranked_terms(&found);
        self.follow(&ranked, ranked.len(), start, context)
    }

    /// OMP and LiRE on orthonormal rows. Every support is judged on the original rows.
    fn whitened_omp(&mut self, whitened: Option<Whitened<T>>, context: &Context) -> Result<()> {
        let (prepared, Some(whitened)) = (self.search.prepared, &whitened) else { return Ok(()) };
        each_whitening(whitened, prepared, context, &mut |white: &Prepared<'_, T>| {
            let most = self.search.size.unwrap_or(self.search.max_growth).min(white.rows());
            let mut fit = Fit::empty(white);
            self.search.grow(white, &mut fit, most, context)?;
            self.follow(fit.choices(), fit.size(), Start::WhitenedOmp, context)?;
            if !self.search.is_over(context)? {
                let guess = self.sizing.typical_size().min(
                    self.search.budget.choices_in(white.rows() as f64) / WHITENED_ROWS_PER_FEATURE,
                );
                let size = self.search.size.unwrap_or(guess).min(fit.size());
                let repaired = self.search.repair(
                    white,
                    Fit::of(white, &fit.choices()[..size])?,
                    size,
                    context,
                )?;
                let origin = Origin::of(Start::WhitenedOmp).with_lire();
                self.consider(&Fit::of(prepared, repaired.members())?, origin, context)?;
            }
            self.search.is_over(context)
        })
    }

    /// Follows a ranking of which the first `believed` features are thought to be the support.
    fn follow(
        &mut self,
        ranked: &[usize],
        believed: usize,
        start: Start,
        context: &Context,
    ) -> Result<()> {
        let (prepared, origin) = (self.search.prepared, Origin::of(start));
        let (ranked, believed) = match prepared.groups() {
            Some(_) => {
                let believed = prepared.leads(&ranked[..believed.min(ranked.len())]).len();
                (prepared.leads(ranked).into(), believed)
            }
            None => (prepared.separated(&[], ranked), believed),
        };
        let size = self.search.size.unwrap_or(believed).min(self.search.max_growth);
        let (first, reserves) = ranked.split_at(size.min(ranked.len()));
        let mut fit = Fit::of(prepared, first)?;
        grow(&mut fit, prepared, size, context)?;
        let leader = self.sizing.leader(self.search);
        match self.widen(fit, reserves, origin, context)? {
            Some(fit) => self.repair_against(&leader, fit, origin, context),
            None => Ok(()),
        }
    }

    /// Offers a start, and then the start grown past its size, by `reserves` and as OMP would: a
    /// support that holds the true one fits exactly. Failing that, returns what LiRE should repair.
    fn widen(
        &mut self,
        start: Fit<T>,
        reserves: &[usize],
        origin: Origin,
        context: &Context,
    ) -> Result<Option<Fit<T>>> {
        let (search, size) = (&mut *self.search, start.size());
        search.offer(&start, origin, context)?;
        if size < search.max_growth && !search.is_over(context)? {
            let count = reserves.len().min((search.max_growth - size).min(size) / RESERVE_SHARE);
            let mut wide = start.clone();
            wide.extend(search.prepared, &reserves[..count])?;
            search.grow(search.prepared, &mut wide, search.max_growth, context)?;
            search.offer(&wide, origin, context)?;
        }
        if search.incumbent.is_settled() {
            return Ok(None);
        }
        self.sizing.to_repair(start, origin).map(Some)
    }

    fn repair(&mut self, start: Fit<T>, origin: Origin, context: &Context) -> Result<()> {
        self.repair_against(&self.sizing.leader(self.search), start, origin, context)
    }

    /// Runs LiRE on a start that is new, and notes whether that ends near `leader`.
    fn repair_against(
        &mut self,
        leader: &Support,
        start: Fit<T>,
        origin: Origin,
        context: &Context,
    ) -> Result<()> {
        let mut end = start.support();
        if !context.out_of_time()? && self.repaired.insert(start.support()) {
            let size = self.search.size.unwrap_or(start.size());
            let repaired = self.search.repair(self.search.prepared, start, size, context)?;
            self.consider(&repaired, origin.with_lire(), context)?;
            end = repaired.support();
        }
        self.matches_incumbent = !leader.is_empty()
            && FEATURES_PER_MISMATCH * leader.without(&end).len() <= leader.len();
        Ok(())
    }

    fn consider(&mut self, fit: &Fit<T>, origin: Origin, context: &Context) -> Result<()> {
        self.search.offer(fit, origin, context)?;
        if self.search.incumbent.is_settled() { Ok(()) } else { self.sizing.record(fit, origin) }
    }
}

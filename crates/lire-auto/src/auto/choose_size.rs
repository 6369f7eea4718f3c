//! The search when the size is to be chosen: an exact fit, or else the size that the rule prefers.

use lire_core::internal::{Commitments, Fit, Prepared, cross_validate};
use lire_core::{Context, Folds, Recovery, Result, Scalar, Support};
use lire_subset::Elimination;

use super::budget::Budget;
use super::criterion::Criterion;
use super::path::{Path, grow_and_descend};
use super::routes::{self, Sizing};
use super::search::Search;
use super::settings::{Auto, SizeRule};
use super::start::{Candidate, Origin, Start};
use super::tuning::*;
use crate::compressible::{is_compressible, reason_to_assume_sparsity};

const NOT_SPARSE: &str = "no sparse fit was found, and the residual keeps falling with the size: \
    infer estimates such a signal better";

pub(super) fn run<T: Scalar>(
    auto: &Auto,
    prepared: &Prepared<'_, T>,
    criterion: Criterion<'_, T>,
    context: &mut Context,
) -> Result<Recovery<T>> {
    let mut search = Search::new(auto, prepared, criterion, None);
    if search.bound() >= LOOSE_BOUND {
        search.budget = search.budget.lean();
    }
    let path = Path::new(prepared, &auto.size_rule, criterion, search.max_growth);
    let mut sizing = Open { path, prepared, rows: criterion.rows(), budget: search.budget };
    routes::run(&mut search, &mut sizing, context)?;
    search.settle(context)?;

    let (mut path, mut report) = (sizing.path, None);
    let is_open = |search: &Search<'_, T>| {
        !search.incumbent.is_settled() || auto.size_rule.overrides_exact_fit()
    };
    if is_open(&search) {
        walk(&mut search, &mut path, context)?;
        report = Some(&path);
    }
    let best = if is_open(&search) {
        path.candidate(path.chosen())?
    } else {
        search.incumbent.best().clone()
    };
    if is_open(&search) && is_not_sparse(&search, context)? {
        search.notes.push(NOT_SPARSE.into());
    } else if is_open(&search) && path.is_at_its_end() {
        let size = best.fit.size() + prepared.problem().size_of(prepared.problem().kept());
        search.notes.push(format!(
            "the chosen size, {size}, is the largest that was tried: more features may matter, and infer suits a signal that is not sparse"
        ));
    }

    let report = report.map(|path| path.report(&best.fit)).transpose()?;
    let bound = auto.size_rule.bound().unwrap_or(0.0);
    let commitments =
        Commitments { chosen_size: true, ..Commitments::to_bound(bound, &best.fit, prepared) };
    let falls_short = auto.size_rule.bound().is_some() && best.fit.residual_norm() > search.bound();
    let found = search.conclude(best, falls_short, context)?.with_commitments(commitments);
    Ok(report.into_iter().fold(found, Recovery::with_own_report))
}

/// Whether the residual keeps falling because the coefficients come in all sizes. The test needs the
/// decomposition that VAMP does, so it is left out where that was too costly.
fn is_not_sparse<T: Scalar>(search: &Search<'_, T>, context: &Context) -> Result<bool> {
    Ok(search.auto.size_rule == SizeRule::Information
        && search.prepared.groups().is_none()
        && search.route.tried().iter().any(|start| start == Start::Vamp.name())
        && reason_to_assume_sparsity(search.prepared, context)?.is_none()
        && is_compressible(search.prepared, None, context)?)
}

/// Improves the path until its choice, and the sizes next to that, have been searched in full.
fn walk<T: Scalar>(
    search: &mut Search<'_, T>,
    path: &mut Path<'_, T>,
    context: &Context,
) -> Result<()> {
    if search.incumbent.is_settled() {
        let Candidate { fit, origin } = search.incumbent.best();
        path.absorb(fit, *origin)?;
    }
    let work = search.budget.path_work();
    path.refine(work, context)?;
    if let SizeRule::CrossValidation(folds) = &search.auto.size_rule {
        let sizes = path.sizes();
        let errors = validate(search.prepared, folds, &sizes, PATH_SHARE * work, context)?;
        // Folds that were cut short fit nothing, and would choose nothing.
        if !context.out_of_time()? {
            path.set_held_out_errors(sizes.into_iter().zip(errors).collect())?;
        }
    }
    let (mut searched, mut share) = (0, CHOICE_SHARE);
    while let Some(size) = path.next_to_search()
        && !context.out_of_time()?
    {
        let polished = search.polish(&path.candidate(size)?, size, share, context)?;
        search.offer(&polished.fit, polished.origin, context)?;
        path.absorb(&polished.fit, polished.origin)?;
        if !context.out_of_time()? {
            path.mark_searched(size);
        }
        path.refine(PATH_SHARE * work, context)?;
        searched += 1;
        if searched >= FULL_SHARES {
            share *= SHARE_DECAY;
        }
    }
    search.incumbent.settle_for_reserve();
    Ok(())
}

/// The root mean held-out error of each size, with each fold's subsets found on its training rows.
fn validate<T: Scalar>(
    prepared: &Prepared<'_, T>,
    folds: &Folds,
    sizes: &[usize],
    work: f64,
    context: &Context,
) -> Result<Vec<f64>> {
    let (errors, _) = cross_validate(prepared.problem(), folds, context, &|fold, context| {
        let training = Prepared::new(&fold.training, context)?;
        let (mut fit, mut work, mut errors) = (Fit::empty(&training), work, Vec::new());
        for &size in sizes {
            fit = grow_and_descend(&training, fit, size, &mut work, context)?;
            errors.push(fold.root_error(&training.interim_answer(&fit)?)?);
        }
        Ok((errors, ()))
    })?;
    Ok((0..sizes.len()).map(|at| errors.root_mean(at).unwrap_or(f64::INFINITY)).collect())
}

/// With the size open, every candidate's subsets go on the path.
struct Open<'o, T: Scalar> {
    path: Path<'o, T>,
    prepared: &'o Prepared<'o, T>,
    /// The degrees of freedom.
    rows: usize,
    budget: Budget,
}

impl<T: Scalar> Sizing<T> for Open<'_, T> {
    /// A generous guess.
    fn typical_size(&self) -> usize {
        let chosen = self.path.chosen();
        let recoverable = self.budget.choices_in(self.rows as f64 * RECOVERABLE_SHARE);
        (chosen + chosen / THINNING_SHARE + NEIGHBOURS)
            .max(recoverable.min(self.budget.affordable_guess()))
    }

    fn leader(&self, _: &Search<'_, T>) -> Support {
        self.path.leader().clone()
    }

    fn to_repair(&mut self, mut start: Fit<T>, origin: Origin) -> Result<Fit<T>> {
        self.path.absorb(&start, origin)?;
        // The order in which features joined ranks them well where elimination from a fit that
        // nearly interpolates does not.
        let unique = self.rows / UNIQUE_ROWS_PER_FEATURE;
        if start.rank() > unique {
            start = Fit::of(self.prepared, &start.members()[..unique])?;
            self.path.absorb(&start, origin)?;
        }
        let mut elimination = Elimination::new(self.prepared, &start)?;
        while elimination.size() > self.typical_size() {
            elimination.step()?;
        }
        elimination.fit()
    }

    fn record(&mut self, fit: &Fit<T>, origin: Origin) -> Result<()> {
        self.path.absorb(fit, origin)
    }
}

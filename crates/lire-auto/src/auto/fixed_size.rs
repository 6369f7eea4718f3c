//! The search when the caller gives the size: an exact fit, or else the least residual.

use lire_core::internal::{Fit, Prepared};
use lire_core::{Context, Recovery, Result, Scalar, Support};

use super::criterion::Criterion;
use super::routes::{self, Sizing};
use super::search::Search;
use super::settings::Auto;
use super::start::Origin;

pub(super) fn run<T: Scalar>(
    auto: &Auto,
    prepared: &Prepared<'_, T>,
    criterion: Criterion<'_, T>,
    size: usize,
    context: &mut Context,
) -> Result<Recovery<T>> {
    let mut search = Search::new(auto, prepared, criterion, Some(size));
    routes::run(&mut search, &mut Given(size), context)?;
    search.settle(context)?;

    // A close fit keeps its size, and gets a descent only.
    let best = search.incumbent.best();
    let (size, share) =
        if search.incumbent.is_settled() { (best.fit.size(), 0.0) } else { (size, 1.0) };
    let best = search.polish(best, size, share, context)?;
    let falls_short = best.fit.size() < size && !prepared.has_sparse_optimum();
    search.conclude(best, falls_short, context)
}

/// With the size given, the incumbent is all there is to keep.
struct Given(usize);

impl<T: Scalar> Sizing<T> for Given {
    fn typical_size(&self) -> usize {
        self.0
    }

    fn leader(&self, search: &Search<'_, T>) -> Support {
        search.incumbent.best().fit.support()
    }

    fn to_repair(&mut self, start: Fit<T>, _: Origin) -> Result<Fit<T>> {
        Ok(start)
    }

    fn record(&mut self, _: &Fit<T>, _: Origin) -> Result<()> {
        Ok(())
    }
}

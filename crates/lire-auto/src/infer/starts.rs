//! Supports for the chains to start from. Each lists its features strongest first.

use lire_bayes::{Posterior, Sampler};
use lire_convex::Lasso;
use lire_core::internal::Prepared;
use lire_core::{Context, ErrorKind, Recover, Recovery, Result, Scalar};

use crate::Auto;

/// The LASSO's penalty, as a share of the least that chooses no feature. It errs towards too many
/// features, since the other starts err towards too few.
const LASSO_PENALTY: f64 = 0.2;
/// The penalties on the way there, each of which warms the next.
const LASSO_STEPS: usize = 5;
/// The most features of that start: where nothing stands out, the LASSO takes nearly one for each row.
const MOST_LASSO_FEATURES: usize = 64;

pub(super) enum Found<T: Scalar> {
    /// A start fits exactly, which leaves nothing to sample.
    Certain(Box<Posterior<T>>),
    Supports(Vec<Vec<usize>>),
}

pub(super) fn find<T: Scalar>(
    sampler: &Sampler,
    prepared: &Prepared<'_, T>,
    context: &mut Context,
) -> Result<Found<T>> {
    let mut supports = Vec::new();
    for start in [by_search, by_lasso] {
        let support = start(prepared, context)?;
        if let Some(certain) = sampler.certain(prepared, &support, context)? {
            return Ok(Found::Certain(Box::new(certain)));
        }
        supports.push(support);
    }
    Ok(Found::Supports(supports))
}

pub(super) fn by_search<T: Scalar>(
    prepared: &Prepared<'_, T>,
    context: &mut Context,
) -> Result<Vec<usize>> {
    // A long list of large groups costs more to regress on than the whole run of the chains.
    let auto = Auto::new().effort(0);
    let auto = if prepared.groups().is_some() { auto.list_size(1) } else { auto };
    let found = auto.recover_with(prepared.problem(), context);
    ranked(prepared, found.map(Some))
}

fn by_lasso<T: Scalar>(prepared: &Prepared<'_, T>, context: &mut Context) -> Result<Vec<usize>> {
    // A few dummies' coefficients say little of their groups, which the first sweep judges anyway.
    if prepared.groups().is_some() {
        return Ok(Vec::new());
    }
    let lasso = Lasso::new().standardize(true).grid_size(LASSO_STEPS).grid_ratio(LASSO_PENALTY);
    let path = lasso.path_with(&prepared.problem().clone().sparsity(None), context);
    let mut features = ranked(prepared, path.map(|mut fits| fits.pop()))?;
    features.truncate(MOST_LASSO_FEATURES);
    Ok(features)
}

/// A start that cannot be had is empty: the chains need none.
fn ranked<T: Scalar>(
    prepared: &Prepared<'_, T>,
    found: Result<Option<Recovery<T>>>,
) -> Result<Vec<usize>> {
    match found {
        Ok(found) => Ok(found.map_or(Vec::new(), |found| prepared.ranked_terms(&found))),
        Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Operator) => {
            Err(error)
        }
        Err(_) => Ok(Vec::new()),
    }
}

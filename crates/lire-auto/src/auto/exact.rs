//! Fits whose residual is rounding: which features they need, and whether fewer would do.

use lire_core::internal::{Fit, LeastSquares, Prepared, is_evidence, is_proven_exact, probe};
use lire_core::{Context, Result, Scalar};
use lire_corrector::Swap;
use lire_linalg::{Qr, norm};
use lire_subset::{Elimination, Weakest};

use super::budget::Budget;
use super::criterion::Criterion;
use super::tuning::*;

/// The features that a close fit needs.
pub(super) struct Pruned<T> {
    pub(super) fit: Fit<T>,
    /// Whether they all stand clear of the residual, and that is no coincidence. Enough features
    /// chosen greedily fit anything closely, but then the last of them gain little.
    pub(super) is_significant: bool,
}

/// If `fit` is exact, or close enough for its residual to be rounding, the features that it needs.
pub(super) fn prune_insignificant<T: Scalar>(
    fit: &Fit<T>,
    prepared: &Prepared<'_, T>,
    criterion: &Criterion<'_, T>,
) -> Result<Option<Pruned<T>>> {
    if fit.is_exact(prepared) {
        let mut fit = fit.clone();
        fit.prune(prepared)?;
        let is_significant = fit.size() == 0 || is_proven_exact(criterion.original, &fit)?;
        return Ok(Some(Pruned { fit, is_significant }));
    }
    if fit.residual_norm() > NEAR_EXACT {
        return Ok(None);
    }
    let mut elimination = Elimination::new(prepared, fit)?;
    while elimination.rss().sqrt() <= NEAR_EXACT
        && let Some(Weakest { choice, rise, .. }) = elimination.weakest()?
    {
        let penalty = criterion.penalty() + prepared.charge(&[choice])?.excess;
        let gain = criterion.gain(elimination.rank(), elimination.rss(), rise) / penalty;
        if gain > NEEDED_GAIN {
            let fit = elimination.fit()?;
            let is_significant = gain > SIGNIFICANT_GAIN
                && is_evidence(criterion.original, fit.members(), fit.residual_norm())?;
            return Ok(Some(Pruned { fit, is_significant }));
        }
        elimination.step()?;
    }
    Ok(None)
}

/// Whether the fit spans all that the design can reach, as most supports of its size would. It then
/// says nothing against a smaller one.
pub(super) fn spans_design<T: Scalar>(fit: &Fit<T>, prepared: &Prepared<'_, T>) -> Result<bool> {
    if fit.size() == 0 || prepared.choice_count() - fit.size() < fit.size() + LEAST_OUTSIDERS {
        return Ok(false);
    }
    let escapes = |mut vector: Vec<T>| {
        let floor = Qr::<T>::dependence_tolerance() * norm(&vector);
        fit.qr().project_out(&mut vector);
        norm(&vector) > floor
    };
    // One column usually settles it, and saves a product with the whole design.
    let outsider = (0..prepared.cols())
        .find(|&feature| prepared.lead(feature).is_some_and(|lead| !fit.choices().contains(&lead)));
    Ok(!escapes(prepared.gather(outsider.as_slice())?.into_vec())
        && !escapes(prepared.multiply(probe(prepared.cols(), 1).view())?.into_vec()))
}

/// Whether the members are so alike that greedy choices among such columns are not to be trusted.
pub(super) fn is_collinear<T: Scalar>(fit: &Fit<T>) -> bool {
    (0..fit.rank()).any(|slot| fit.qr().pivot(slot) < COLLINEAR_PIVOT)
}

/// An exact fit with fewer features than the exact `fit`, if the columns depend on each other and
/// swap search finds one. Among columns in general position there is none.
pub(super) fn smaller_exact_fit<T: Scalar>(
    fit: &Fit<T>,
    prepared: &Prepared<'_, T>,
    budget: &Budget,
    seed: u64,
    context: &Context,
) -> Result<Option<Fit<T>>> {
    if fit.size() <= 1 || !budget.allows_search() || !has_dependent_columns(fit, prepared, budget)?
    {
        return Ok(None);
    }
    let (mut smaller, mut spent) = (Fit::empty(prepared), 0.0);
    for size in 1..fit.size() {
        let rounds = budget.rounds(SMALLER_FIT_SHARE * SMALLER_FIT_WORK, size);
        let swap = Swap::new().seed(seed).explore(rounds).confirmations(budget.confirmations(1.0));
        let repaired = swap.repair(prepared, smaller, size, context)?;
        spent += repaired.passes() as f64 / rounds.max(1) as f64 * SMALLER_FIT_SHARE;
        smaller = repaired.fit;
        if smaller.is_exact(prepared) {
            return smaller.prune(prepared).map(|()| Some(smaller));
        }
        if spent >= 1.0 || context.out_of_time()? {
            break;
        }
    }
    Ok(None)
}

/// Whether the columns' rank is below what their shape allows, as far as that is cheap to learn.
fn has_dependent_columns<T: Scalar>(
    fit: &Fit<T>,
    prepared: &Prepared<'_, T>,
    budget: &Budget,
) -> Result<bool> {
    let work = if is_collinear(fit) { COLLINEAR_RANK_WORK } else { RANK_WORK };
    let rank = prepared.max_rank();
    if budget.allows_factorisation(work) && prepared.memory().has_room(prepared.rows() + rank, rank)
    {
        // What depends on its own group gives no other support the same span.
        let choices = prepared.choices();
        let columns = prepared.columns_of(&choices)?;
        return Ok(LeastSquares::of(prepared, &columns)?.size() < rank.min(columns.len()));
    }
    spans_design(fit, prepared)
}

#[cfg(test)]
mod tests {
    use lire_core::internal::probe;
    use lire_core::{Design, Problem};

    use super::*;

    #[test]
    fn rounding_is_pruned_and_a_dependent_column_replaces_its_parts() {
        let values = probe::<f64>(30, 7);
        let entry = |row, col| {
            if col == 6 { values[(row, 0)] + values[(row, 1)] } else { values[(row, col)] }
        };
        let (design, context) = (Design::from_fn(30, 7, entry).unwrap(), Context::new());
        for rounding in [0.0, 1e-7] {
            let y: Vec<f64> =
                (0..30).map(|row| entry(row, 6) + rounding * values[(row, 6)]).collect();
            let problem = Problem::new(&design, &y).unwrap();
            let prepared = Prepared::new(&problem, &context).unwrap();
            let criterion = Criterion::new(&prepared, &prepared).unwrap();
            let wide = Fit::of(&prepared, &[0, 1, 2, 3]).unwrap();
            let pruned = prune_insignificant(&wide, &prepared, &criterion).unwrap().unwrap();
            assert!(pruned.is_significant && pruned.fit.members() == [0, 1]);
            let budget = Budget::new(DEFAULT_EFFORT, &prepared);
            let smaller = smaller_exact_fit(&pruned.fit, &prepared, &budget, 0, &context).unwrap();
            assert_eq!(
                smaller.map(|fit| fit.members().to_vec()),
                (rounding == 0.0).then(|| vec![6])
            );
        }
    }
}

//! The moves of groups, at fixed scales. A group's pivot is a matrix: the Schur complement of its
//! columns, given the other members.

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, cholesky, forward_solve, matmul, matmul_add, norm, norm_squared};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::chances::logistic;
use super::levels::gram;
use super::model::Model;
use super::sweep::{MOST_REFILLS, Sweep};
use crate::posterior::PURITY;

impl<W: Scalar> Sweep<'_, W> {
    /// A Gibbs step for each group in turn, and then some exchanges.
    pub(super) fn move_groups(&mut self) -> Result<()> {
        let terms = &self.model.terms;
        for term in terms.singles..terms.count() {
            let (is_used, is_late) = (self.uses(term), self.context.out_of_time()?);
            let chance = match is_used {
                _ if is_late => f64::from(is_used),
                true => logistic(self.factor_to_stay(term) + self.model.prior_odds(self.size - 1)),
                false => logistic(self.factor_to_enter(term) + self.model.prior_odds(self.size)),
            };
            for member in terms.span(term) {
                self.tally.by_flips.add(member, chance);
                self.tally.by_refills.add(member, chance);
            }
            match (is_used, self.random.random::<f64>() < chance) {
                (true, false) => self.remove(term),
                (false, true) => self.add(term)?,
                _ => {}
            }
        }
        let exchanges = if terms.groups.is_empty() { 0 } else { self.size.min(MOST_REFILLS) };
        (0..exchanges).try_for_each(|_| self.exchange())
    }

    fn uses(&self, term: usize) -> bool {
        self.subset.slot_of(self.model.terms.span(term).start).is_some()
    }

    /// Offers a term's place to one of its rivals, which could hardly enter beside it.
    fn exchange(&mut self) -> Result<()> {
        let (model, context) = (self.model, self.context);
        let used: Vec<usize> = model.terms.within(self.subset.members()).collect();
        let leaving = used[self.random.random_range(0..used.len())];
        if context.out_of_time()? {
            return Ok(());
        }
        let rivals = model.rivals_of(leaving, context)?;
        let Some(&entering) = rivals.choose(self.random).filter(|rival| !used.contains(rival))
        else {
            return Ok(());
        };
        let offers = rivals.len() as f64 / model.rivals_of(entering, context)?.len().max(1) as f64;
        self.remove(leaving);
        let odds = self.factor_to_enter(entering) - self.factor_to_enter(leaving) + offers.ln();
        let is_accepted = self.random.random::<f64>() < logistic(odds);
        self.add(if is_accepted { entering } else { leaving })
    }

    /// The log Bayes factor for a term that is not in use.
    fn factor_to_enter(&mut self, term: usize) -> f64 {
        let (model, subset, ridge) = (self.model, &self.subset, self.subset.ridge());
        let (span, duals) = (model.terms.span(term), subset.vectors());
        let mut pivot = model.levels[self.level].gram_of(&model.terms, term);
        (0..span.len()).for_each(|at| pivot[(at, at)] += W::from_f64(ridge));
        if duals.cols() > 0 {
            let product =
                |slot: usize, at: usize| subset.columns()[slot][span.start + at].conjugate();
            let products = Mat::from_fn(duals.cols(), span.len(), product);
            let mut inside = Mat::zeros(duals.rows(), span.len());
            matmul(inside.values_mut(), duals.view(), products.view());
            matmul_add(pivot.values_mut(), -W::ONE, inside.view().adjoint(), inside.view());
        }
        self.tally.work += (span.len() * (duals.cols() + span.len()).pow(2)) as f64;
        let remainder = subset.remainder();
        let correlation = |at, signal| remainder.correlations()[(span.start + at, signal)];
        let correlations = Mat::from_fn(span.len(), model.signals, correlation);
        inverse_form(pivot, correlations, ridge).map_or(f64::NEG_INFINITY, |(fall, growth)| {
            model.likelihood.log_group_factor(fall, remainder.objective(), growth.max(0.0))
        })
    }

    /// The same for a term in use, given the others.
    fn factor_to_stay(&self, term: usize) -> f64 {
        let (model, subset) = (self.model, &self.subset);
        let slots: Vec<usize> =
            model.terms.span(term).filter_map(|one| subset.slot_of(one)).collect();
        let mut duals = Mat::zeros(subset.vectors().rows(), 0);
        slots.iter().for_each(|&slot| duals.push_col(subset.vectors().col(slot)));
        let coefficient = |at: usize, signal| subset.coefficient(slots[at], signal);
        let coefficients = Mat::from_fn(slots.len(), model.signals, coefficient);
        // The duals' Gram matrix is the pivot's inverse.
        let found =
            inverse_form(gram(duals.view(), duals.view()), coefficients, subset.ridge().recip());
        found.map_or(f64::INFINITY, |(rise, shrinkage)| {
            let without = subset.remainder().objective() + rise;
            model.likelihood.log_group_factor(rise, without, (-shrinkage).max(0.0))
        })
    }
}

/// The sum of `vᴴ M⁻¹ v` over `vectors`, and `ln det(M / unit)`. `None` if rounding leaves M singular.
fn inverse_form<W: Scalar>(
    mut matrix: Mat<W>,
    mut vectors: Mat<W>,
    unit: f64,
) -> Option<(f64, f64)> {
    cholesky(&mut matrix).then(|| {
        (0..vectors.cols()).for_each(|col| forward_solve(&matrix, vectors.col_mut(col)));
        let pivots = (0..matrix.rows()).map(|at| (matrix[(at, at)].abs2() / unit).ln());
        (norm_squared(vectors.values()), pivots.sum())
    })
}

impl<W: Scalar> Model<'_, W> {
    /// The terms that are correlated with this one as those of a credible set must be, ascending, less
    /// any pair of single features. Two groups' correlation is the root of their RV coefficient.
    pub(super) fn rivals_of(&self, term: usize, context: &Context) -> Result<&[usize]> {
        if let Some(rivals) = self.rivals[term].get() {
            return Ok(rivals);
        }
        let (terms, members) = (&self.terms, Vec::from_iter(self.terms.span(term)));
        let columns = self.gram.columns(self.weights(0), &members, context)?;
        let size = |term| norm(self.levels[0].gram_of(terms, term).values());
        let least = PURITY * PURITY * size(term);
        let is_rival = |&other: &usize| {
            let shared = columns.iter().map(|column| norm_squared(&column[terms.span(other)]));
            other != term && shared.sum::<f64>() >= least * size(other)
        };
        let first = if term < terms.singles { terms.singles } else { 0 };
        Ok(self.rivals[term].get_or_init(|| (first..terms.count()).filter(is_rival).collect()))
    }
}

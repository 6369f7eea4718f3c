//! The regression on a list, which picks the member with the largest coefficient.

use lire_core::internal::{Prepared, ranking};
use lire_core::{Result, Scalar};
use lire_linalg::{Mat, Qr, cholesky, cholesky_solve, norm_squared};
use lire_subset::{Basis, Vacancy};

pub(super) struct List<'l, T: Scalar> {
    /// Ascending.
    pub(super) features: Vec<usize>,
    pub(super) prepared: &'l Prepared<'l, T>,
}

/// Solves a list's normal equations, and returns the place of the largest of the `strengths` of the
/// solution. They square the condition number, so this gives `None` unless its lead is far beyond their
/// rounding.
pub(super) fn clear_winner<T: Scalar>(
    mut gram: Mat<T>,
    mut solved: Mat<T>,
    strengths: impl FnOnce(&Mat<T>) -> Vec<f64>,
) -> Option<usize> {
    if !cholesky(&mut gram) {
        return None;
    }
    let given = norm_squared(solved.values()).sqrt();
    (0..solved.cols()).for_each(|signal| cholesky_solve(&gram, solved.col_mut(signal)));
    let length = norm_squared(solved.values()).sqrt();

    // Both the weakest pivot and the growth of the solution bound the inverse's norm from below.
    let weakest = (0..gram.rows()).map(|at| gram[(at, at)].abs2()).fold(1.0, f64::min);
    let error = 256.0 * T::EPSILON * (length / given).max(1.0 / weakest);
    let mut strengths = strengths(&solved);
    let winner = ranking::best(&strengths, 0.0)?;
    let largest = std::mem::replace(&mut strengths[winner], ranking::BARRED);
    let lead = largest - strengths.into_iter().fold(ranking::BARRED, f64::max);
    (error < 0.01 && lead > error * length).then_some(winner)
}

impl<T: Scalar> List<'_, T> {
    /// By the normal equations, if they give a [clear winner](clear_winner).
    pub(super) fn winner_by_gram(&self, gram: Mat<T>, correlations: &Mat<T>) -> Option<usize> {
        let listed = Mat::from_fn(self.features.len(), correlations.cols(), |at, signal| {
            correlations[(self.features[at], signal)]
        });
        let strengths =
            |solved: &Mat<T>| ranking::row_strengths(solved, self.prepared.is_nonnegative());
        clear_winner(gram, listed, strengths).map(|winner| self.features[winner])
    }

    /// By QR on the real columns, in order of rank. `None` if every member is passed over.
    pub(super) fn winner_by_qr(
        &self,
        basis: &Basis<T>,
        vacancy: &Vacancy<T>,
        scores: &[f64],
        tie: f64,
    ) -> Result<Option<usize>> {
        let mut ranked = self.features.clone();
        ranking::sort_by_rank(&mut ranked, scores, tie);
        let (lost, mut columns) = (basis.lost(vacancy), self.prepared.gather(&ranked)?);
        let room = self.prepared.max_rank() + 1 - basis.members().len();
        let (mut qr, mut members) = (Qr::new(columns.rows()), Vec::new());
        for (at, &feature) in ranked.iter().enumerate() {
            let column = columns.col_mut(at);
            let floor = Qr::<T>::dependence_tolerance() * norm_squared(column).sqrt();
            basis.project_out_others(vacancy, &lost, column);
            if members.len() < room && qr.push_above(column, floor) {
                members.push(feature);
            }
        }
        let mut residual = basis.residual_without(vacancy, &lost);
        let mut solved = Mat::zeros(members.len(), 0);
        for signal in 0..residual.cols() {
            let mut values = qr.project_out(residual.col_mut(signal));
            qr.solve(&mut values);
            solved.push_col(&values);
        }
        let strengths = ranking::row_strengths(&solved, self.prepared.is_nonnegative());
        let floor = strengths.iter().copied().fold(ranking::BARRED, f64::max)
            - 4.0 * ranking::tie::<T>(norm_squared(solved.values()).sqrt());
        Ok(members
            .into_iter()
            .zip(strengths)
            .filter(|(_, strength)| *strength >= floor)
            .map(|(feature, _)| feature)
            .min())
    }
}

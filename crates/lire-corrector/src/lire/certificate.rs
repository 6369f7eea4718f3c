//! A proof, from a few rows, that a feature keeps its slot.
//!
//! With the feature on its own list, the regression is one on the whole support and the rest of the
//! list. Let `K` be the Gram matrix of that rest once the support is projected out, and `r` the
//! residual. The rest's coefficients `z` have `zᴴKz ≤ ‖r‖²`, and the feature's own coefficient `x`
//! moves by `wᴴz`. `K` is a sum over rows, so the first rows alone give a lower bound `P` on it. If
//! `P − τI = LLᴴ`, then `‖z‖ ≤ ‖r‖/√τ` and `|wᴴz| ≤ ‖r‖·‖L⁻¹w‖`, and where `|x|` exceeds their sum
//! the feature wins. That is most visits once the support is nearly right.

use lire_core::internal::Prepared;
use lire_core::{Result, Scalar};
use lire_linalg::{
    Columns, Mat, Part, View, cholesky, dots, forward_solve, matmul_add, norm_squared,
};
use lire_subset::Change;

/// The share of `|x|` allowed to `‖z‖`. The rest is for `x`'s own movement.
const SHARE: f64 = 0.62;
/// How many more failures than successes it takes to give the proofs up.
const FIRST_CREDIT: isize = 8;

pub(super) struct Certifier<T> {
    /// The first rows of `(I − QQᴴ) A`, formed when first needed.
    projected: Option<Mat<T>>,
    rows: usize,
    /// Successes less failures. Designs that are far from random defeat the bound.
    credit: isize,
}

/// What a visit knows before its regression.
pub(super) struct Claim<'c, T> {
    /// The list without the incumbent.
    pub(super) rivals: &'c [usize],
    /// The incumbent's coefficient in each rival's fit on the support.
    pub(super) overlaps: Vec<T>,
    /// The incumbent's coefficient over the residual's length.
    pub(super) standing: f64,
}

impl<T: Scalar> Certifier<T> {
    pub(super) fn new(prepared: &Prepared<'_, T>, list_size: usize) -> Self {
        let rows = (5 * list_size / 2).min(prepared.rows() / 2) / 8 * 8;
        // A short list is solved as quickly, and a sparse design's first rows say little.
        let pays = list_size >= 24 && prepared.is_dense();
        Self { projected: None, rows: if pays { rows } else { 0 }, credit: FIRST_CREDIT }
    }

    /// True only if the incumbent is certain to win. `coordinates` is `Qᴴ A`.
    pub(super) fn proves(
        &mut self,
        prepared: &Prepared<'_, T>,
        q: &Mat<T>,
        coordinates: &Mat<T>,
        mut claim: Claim<'_, T>,
    ) -> Result<bool> {
        let (size, floor) = (claim.rivals.len(), (SHARE * claim.standing).powi(-2));
        let rounding = 8.0 * T::EPSILON * size as f64 * ((self.rows + q.cols()) as f64).sqrt();
        // The rows that it would take if the design were random.
        let entry_variance = (1.0 - q.cols() as f64 / q.rows() as f64) / q.rows() as f64;
        let wanted =
            ((size as f64).sqrt() + 0.5 + 1.15 * ((floor + rounding) / entry_variance).sqrt())
                .powi(2);
        if self.credit < 0 || wanted > self.rows as f64 || wanted.is_nan() {
            return Ok(false);
        }
        let rows = (wanted as usize).next_multiple_of(8).min(self.rows);
        let projected = match &self.projected {
            Some(projected) => projected,
            None => self.projected.insert(project(prepared, q, coordinates, self.rows)?),
        };
        let columns: Vec<&[T]> =
            claim.rivals.iter().map(|&rival| &projected.col(rival)[..rows]).collect();
        let mut bound = Mat::zeros(size, size);
        dots(Columns::listed(&columns), Columns::listed(&columns), Part::Lower, bound.values_mut());
        (0..size).for_each(|at| bound[(at, at)] -= T::from_f64(floor + rounding));
        let proved = cholesky(&mut bound) && {
            forward_solve(&bound, &mut claim.overlaps);
            norm_squared(&claim.overlaps).sqrt() < 0.99 * (1.0 - SHARE) * claim.standing
        };
        self.credit += if proved { 1 } else { -1 };
        Ok(proved)
    }

    /// Forgets the basis, which has been computed afresh.
    pub(super) fn reset(&mut self) {
        (self.projected, self.credit) = (None, FIRST_CREDIT);
    }

    pub(super) fn follow(&mut self, change: &Change<T>) {
        let Change { directions, leaving, entering, .. } = change;
        let Some(projected) = &mut self.projected else { return };
        let signed = Mat::from_fn(self.rows, 2, |row, col| {
            directions[(row, col)].times(1.0 - 2.0 * col as f64)
        });
        let both = [&leaving[..], entering].concat();
        matmul_add(
            projected.values_mut(),
            T::ONE,
            signed.view(),
            View::col_major(&both, leaving.len(), 2).adjoint(),
        );
    }
}

fn project<T: Scalar>(
    prepared: &Prepared<'_, T>,
    q: &Mat<T>,
    coordinates: &Mat<T>,
    rows: usize,
) -> Result<Mat<T>> {
    let mut values = Vec::with_capacity(rows * prepared.cols());
    for features in (0..prepared.cols()).collect::<Vec<_>>().chunks(32) {
        prepared.with_columns(features, |columns, factors| {
            for (column, &factor) in columns.iter().zip(factors) {
                values.extend(column[..rows].iter().map(|value| value.times(factor)));
            }
        })?;
    }
    matmul_add(&mut values, -T::ONE, q.view().subrows(0..rows), coordinates.view());
    Ok(Mat::from_vec(values, rows, prepared.cols()))
}

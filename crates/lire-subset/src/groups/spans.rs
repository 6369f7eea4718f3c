//! The orthonormal bases `U` of some groups, side by side.

use std::ops::Range;

use lire_core::internal::{Fit, GroupBasis, PROHIBITIVE, Prepared, ranking};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, View, axpy, norm_squared};

/// A position in `leads` is a place.
pub(crate) struct Spans<'s, T> {
    pub(super) leads: Vec<usize>,
    bases: Vec<&'s GroupBasis<T>>,
    starts: Vec<usize>,
}

impl<'s, T: Scalar> Spans<'s, T> {
    pub(super) fn of(prepared: &Prepared<'s, T>, leads: &[usize]) -> Result<Self> {
        let mut spans = Self { leads: leads.to_vec(), bases: Vec::new(), starts: vec![0] };
        for &lead in leads {
            let basis = prepared.group_basis(lead)?;
            spans.starts.push(spans.rank() + basis.rank());
            spans.bases.push(basis);
        }
        Ok(spans)
    }

    /// Those of every group. The first call on a design reads all its columns, so it gives `None` if
    /// the time runs out.
    pub(crate) fn all(prepared: &Prepared<'s, T>, context: &Context) -> Result<Option<Self>> {
        let leads = prepared.choices();
        for &lead in &leads {
            if context.out_of_time()? {
                return Ok(None);
            }
            prepared.group_basis(lead)?;
        }
        Self::of(prepared, &leads).map(Some)
    }

    /// The number of columns of `U`.
    pub(super) fn rank(&self) -> usize {
        self.starts[self.bases.len()]
    }

    /// One group's columns of `U`.
    pub(super) fn columns(&self, place: usize) -> Range<usize> {
        self.starts[place]..self.starts[place + 1]
    }

    /// The features that span the groups, one for each column of `U`.
    pub(super) fn features(&self) -> Vec<usize> {
        self.bases.iter().flat_map(|basis| basis.features()).copied().collect()
    }

    /// `X U` from `X A`, which has a column for each of the [`features`](Self::features).
    pub(super) fn whiten(&self, products: &Mat<T>) -> Mat<T> {
        let mut out = Mat::zeros(products.rows(), self.rank());
        for (basis, &start) in self.bases.iter().zip(&self.starts) {
            for col in 0..basis.rank() {
                for (row, &factor) in basis.inverse().col(col)[..=col].iter().enumerate() {
                    axpy(out.col_mut(start + col), factor, products.col(start + row));
                }
            }
        }
        out
    }

    /// `blockᴴ U`, by a sweep of the design.
    pub(super) fn products(
        &self,
        prepared: &Prepared<'_, T>,
        block: View<'_, T>,
        context: &Context,
    ) -> Result<Mat<T>> {
        let (swept, features) = (prepared.correlate(block, context)?, self.features());
        let entry = |row, col: usize| swept[(row, features[col])].conjugate();
        Ok(self.whiten(&Mat::from_fn(block.cols(), features.len(), entry)))
    }

    /// The squared length of one group's columns of `products`.
    pub(super) fn squares(&self, products: &Mat<T>, place: usize) -> f64 {
        self.columns(place).map(|col| norm_squared(products.col(col))).sum()
    }
}

/// OMP's scores, at each group's lead. A score is the length of the residual's projection on the
/// group. Where ranks are charged, it is minus the cost that taking that projection off would leave.
/// A group that cannot help is barred.
pub(crate) fn pursuit_scores<T: Scalar>(
    spans: &Spans<'_, T>,
    fit: &Fit<T>,
    tie: f64,
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Result<Vec<f64>> {
    let products = spans.products(prepared, fit.residual().view(), context)?;
    let rss = fit.residual_norm().powi(2);
    let mut scores = vec![ranking::BARRED; prepared.cols()];
    for (place, charge) in prepared.charges(&spans.leads)?.into_iter().enumerate() {
        let (gain, handicap) =
            (spans.squares(&products, place), prepared.handicap(fit.charge() + charge));
        if gain.sqrt() > 2.0 * tie && handicap < PROHIBITIVE {
            scores[spans.leads[place]] = match prepared.charges_ranks() {
                true => -handicap * (rss - gain).max(tie * tie).sqrt(),
                false => gain.sqrt(),
            };
        }
    }
    Ok(scores)
}

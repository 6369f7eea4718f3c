//! The variances that the background may have. They lie on a grid, so that a Gram column, which
//! depends on the level, can be used again.

use std::ops::Range;
use std::sync::Arc;

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, View, dot, matmul, norm_squared};
use lire_subset::Moments;

use super::candidates::Candidates;
use super::rotation::Rotation;
use super::spike_slab::{NO_BACKGROUND, log_half_cauchy};
use super::terms::Terms;

/// The grid, as the background's variance along a typical direction of the design over the noise's.
/// The first level is all but none, and at the last the noise is all but none.
const FAINTEST: f64 = 0.1;
const LEVELS: i32 = 16;
/// From one level to the next. A shrinkage that is off by the root of this costs next to nothing.
const STEP: f64 = 3.0;
/// The background holds only effects too small to be told one by one: the data may settle at most
/// this share of their variance. Otherwise it would explain strong features as well as the slab does.
const MOST_RESOLVED: f64 = 0.5;
/// Nor may it fit more than this share of the observations. Beyond that only the ratio of two
/// variances changes, of which the data know nothing unless the noise is given.
const MOST_FITTED: f64 = 0.99;

/// The problem with the background integrated out at one variance.
pub(super) struct Level<W> {
    /// Over the noise's.
    pub(super) variance: f64,
    pub(super) log_prior: f64,
    /// The weight of each rotated row.
    pub(super) row_weights: Vec<f64>,
    /// `ln det(I + variance · A Aᴴ)`.
    pub(super) log_determinant: f64,
    pub(super) moments: Arc<Moments<W>>,
    /// The weighted Gram matrix of each group.
    pub(super) groups: Vec<Mat<W>>,
    /// The mean of the terms' weighted squared lengths.
    pub(super) mean_square: f64,
    /// The weighted Gram matrix times each kept feature's slopes. Empty without a background.
    pub(super) gram_slopes: Mat<W>,
}

/// Each variance that a learnt background may have, with the log of its prior chance. `rank` is the
/// number of directions that the design has, and `rows` the observations if the noise is to be learnt.
/// The data have this share of the `information` that the target would have.
pub(super) fn grid<W: Scalar>(
    rotation: &Rotation<W>,
    terms: &Terms,
    rank: usize,
    rows: Option<usize>,
    information: f64,
) -> Vec<(f64, f64)> {
    let cols = rotation.columns.cols() as f64;
    let level = |step: i32| {
        let strength = FAINTEST * STEP.powi(step);
        (
            strength * rank as f64 / terms.count() as f64 / information,
            log_half_cauchy(strength.ln()),
        )
    };
    let is_unresolved = |&(variance, _): &(f64, f64)| {
        let resolved = rotation
            .row_weights(information * variance)
            .iter()
            .map(|weight| 1.0 - weight)
            .sum::<f64>();
        resolved <= MOST_RESOLVED * cols
            && rows.is_none_or(|rows| resolved <= MOST_FITTED * rows as f64)
    };
    let mut grid: Vec<_> = (0..LEVELS).map(level).take_while(is_unresolved).collect();
    let total: f64 = grid.iter().map(|(_, log_prior)| log_prior.exp()).sum();
    grid.iter_mut().for_each(|(_, log_prior)| *log_prior += ((1.0 - NO_BACKGROUND) / total).ln());
    grid.insert(0, (0.0, NO_BACKGROUND.ln()));
    grid
}

impl<W: Scalar> Level<W> {
    /// The levels of a `grid`. `slopes` has a column for each kept feature.
    pub(super) fn all(
        rotation: &Rotation<W>,
        terms: &Terms,
        grid: &[(f64, f64)],
        slopes: &Mat<W>,
    ) -> Vec<Self> {
        let (rows, cols) = (rotation.columns.rows(), rotation.columns.cols());
        let weights: Vec<_> = grid.iter().map(|level| rotation.row_weights(level.0)).collect();
        let mut squares = vec![Vec::with_capacity(cols); grid.len()];
        for col in 0..cols {
            let entries: Vec<f64> = rotation.columns.col(col).iter().map(|v| v.abs2()).collect();
            squares.iter_mut().zip(&weights).for_each(|(out, by)| out.push(dot(&entries, by)));
        }
        let mut sloped = Mat::zeros(rows, slopes.cols());
        matmul(sloped.values_mut(), rotation.columns.view(), slopes.view());
        let level =
            |((&(variance, log_prior), row_weights), squares): ((_, Vec<f64>), Vec<f64>)| {
                let target = rotation.target.values().iter().zip(row_weights.iter().cycle());
                let energy: f64 = target.map(|(value, weight)| value.abs2() * weight).sum();
                let group = |span: &Range<usize>| {
                    let weighted =
                        rotation.weighted_columns(&Vec::from_iter(span.clone()), &row_weights);
                    gram(rotation.columns.view().subcols(span.clone()), weighted.view())
                };
                Self {
                    variance,
                    log_prior,
                    log_determinant: -row_weights.iter().map(|weight| weight.ln()).sum::<f64>(),
                    mean_square: squares.iter().sum::<f64>() / terms.count() as f64,
                    groups: terms.groups.iter().map(group).collect(),
                    moments: Arc::new(Moments {
                        correlations: rotation.correlate(&rotation.target, &row_weights),
                        squares,
                        energy: energy + rotation.unreachable,
                    }),
                    gram_slopes: rotation.correlate(&sloped, &row_weights),
                    row_weights,
                }
            };
        grid.iter().zip(weights).zip(squares).map(level).collect()
    }

    /// The weighted Gram matrix of a term.
    pub(super) fn gram_of(&self, terms: &Terms, term: usize) -> Mat<W> {
        match term.checked_sub(terms.singles) {
            Some(group) => self.groups[group].clone(),
            None => Mat::from_vec(vec![W::from_f64(self.moments.squares[term])], 1, 1),
        }
    }

    /// The one level of a problem that is not rotated.
    pub(super) fn without_background<T: Scalar>(
        candidates: &Candidates<'_, T>,
        context: &Context,
    ) -> Result<Self> {
        let prepared = candidates.prepared;
        let mut squares: Vec<f64> =
            candidates.lengths.iter().map(|length| length * length).collect();
        // An operator's prepared columns may be only roughly of unit length.
        for block in candidates.blocks().filter(|_| prepared.is_operator()) {
            if context.out_of_time()? {
                break;
            }
            let columns = candidates.gather(&block)?;
            (0..block.len()).for_each(|col| squares[block[col]] = norm_squared(columns.col(col)));
        }
        let group = |span: &Range<usize>| {
            context.out_of_time()?;
            let columns: Mat<W> = candidates.gather(&Vec::from_iter(span.clone()))?.cast();
            Ok(gram(columns.view(), columns.view()))
        };
        Ok(Self {
            variance: 0.0,
            log_prior: 0.0,
            row_weights: Vec::new(),
            log_determinant: 0.0,
            groups: candidates.terms.groups.iter().map(group).collect::<Result<_>>()?,
            moments: Arc::new(Moments {
                correlations: candidates.correlate(prepared.target().view(), context)?,
                squares,
                energy: norm_squared(prepared.target().values()),
            }),
            mean_square: 1.0,
            gram_slopes: Mat::zeros(0, 0),
        })
    }
}

/// `leftᴴ right`.
pub(super) fn gram<W: Scalar>(left: View<'_, W>, right: View<'_, W>) -> Mat<W> {
    let mut out = Mat::zeros(left.cols(), right.cols());
    matmul(out.values_mut(), left.adjoint(), right);
    out
}

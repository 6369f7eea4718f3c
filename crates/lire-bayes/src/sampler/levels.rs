//! The variances that the background may have. They lie on a grid, so that a Gram column, which
//! depends on the level, can be used again.

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, dot, matmul, norm_squared};
use lire_subset::Moments;

use super::candidates::{BLOCK, Candidates};
use super::rotation::Rotation;
use super::spike_slab::{NO_BACKGROUND, log_half_cauchy};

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
    pub(super) moments: Moments<W>,
    /// The mean of the columns' weighted squared lengths.
    pub(super) mean_square: f64,
    /// The weighted Gram matrix times each kept feature's slopes. Empty without a background.
    pub(super) gram_slopes: Mat<W>,
}

/// Each variance that a learnt background may have, with the log of its prior chance. `rank` is the
/// number of directions that the design has, and `rows` the observations if the noise is to be learnt.
pub(super) fn grid<W: Scalar>(
    rotation: &Rotation<W>,
    rank: usize,
    rows: Option<usize>,
) -> Vec<(f64, f64)> {
    let cols = rotation.columns.cols() as f64;
    let level = |step: i32| {
        let strength = FAINTEST * STEP.powi(step);
        (strength * rank as f64 / cols, log_half_cauchy(strength.ln()))
    };
    let is_unresolved = |&(variance, _): &(f64, f64)| {
        let resolved =
            rotation.row_weights(variance).iter().map(|weight| 1.0 - weight).sum::<f64>();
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
    pub(super) fn all(rotation: &Rotation<W>, grid: &[(f64, f64)], slopes: &Mat<W>) -> Vec<Self> {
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
                Self {
                    variance,
                    log_prior,
                    log_determinant: -row_weights.iter().map(|weight| weight.ln()).sum::<f64>(),
                    mean_square: squares.iter().sum::<f64>() / cols as f64,
                    moments: Moments {
                        correlations: rotation.correlate(&rotation.target, &row_weights),
                        squares,
                        energy: energy + rotation.unreachable,
                    },
                    gram_slopes: rotation.correlate(&sloped, &row_weights),
                    row_weights,
                }
            };
        grid.iter().zip(weights).zip(squares).map(level).collect()
    }

    /// The one level of a problem that is not rotated.
    pub(super) fn without_background<T: Scalar>(
        candidates: &Candidates<'_, T>,
        context: &Context,
    ) -> Result<Self> {
        let prepared = candidates.prepared;
        let mut squares = vec![1.0; candidates.len()];
        // An operator's prepared columns may be only roughly of unit length.
        let blocks = candidates.features.chunks(BLOCK).zip(squares.chunks_mut(BLOCK));
        for (features, squares) in blocks.filter(|_| prepared.is_operator()) {
            if context.out_of_time()? {
                break;
            }
            let columns = prepared.gather(features)?;
            (0..features.len()).for_each(|col| squares[col] = norm_squared(columns.col(col)));
        }
        Ok(Self {
            variance: 0.0,
            log_prior: 0.0,
            row_weights: Vec::new(),
            log_determinant: 0.0,
            moments: Moments {
                correlations: candidates.correlate(prepared.target().view(), context)?,
                squares,
                energy: norm_squared(prepared.target().values()),
            },
            mean_square: 1.0,
            gram_slopes: Mat::zeros(0, 0),
        })
    }
}

//! Classes as the signs of latent Gaussian values (Albert and Chib, 1993).
//!
//! Given those values the problem is a Gaussian one, so the chains make their usual moves. Of several
//! classes, each has a value in every row, and the largest wins. Only their differences count, so each
//! row's are kept centred.
//!
//! A sign says nothing of scale. So the noise's variance is integrated out as if it were unknown, which
//! lets a chain stretch all the coefficients at once, and the values are kept at unit length. An offset
//! or a weight fixes the scale, and then the variance is 1.

mod redraw;
mod rows;
mod scan;

use std::f64::consts::FRAC_1_PI;

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, matmul, norm, norm_squared, scale};
use lire_subset::Moments;
use rand_chacha::ChaCha8Rng;

use self::rows::Row;
use self::scan::{Part, scan};
use super::CHAINS;
use super::candidates::Candidates;
use super::levels::Level;
use super::likelihood::Likelihood;
use super::rotation::Rotation;

/// What a class tells of a coefficient, as a share of what its latent value would. It is 2/π where both
/// classes are as likely, and falls to nothing where one is certain; this is midway.
pub(super) const INFORMATION: f64 = FRAC_1_PI;
/// The most variance that the prior gives one term, over the noise's. Separable classes bound none.
pub(super) const WIDEST_EFFECT: f64 = 1e3;
/// The prior variance of what a kept feature adds to the latent values. It alone holds one that
/// separates the classes, so it is only as wide as any real effect.
const KEPT_EFFECT: f64 = 25.0;
/// Twice the usual, since the chance of a class depends on the variance as well as on the mean.
pub(super) const FACTOR_RANK: usize = 64;
/// The scans that settle the values around the fixed terms, before the first sweep.
const FIRST_SCANS: usize = 16;
/// Arrays as long as the rows that a chain holds for each signal.
const CHAIN_ARRAYS: usize = 2;

/// What the sampler is told of classes. Its problem has zeros for measurements: one signal for two
/// classes under the binomial, and otherwise one for each class. **Internal.**
#[doc(hidden)]
pub struct Classes<'c> {
    /// Each row's class, from 0.
    pub labels: &'c [usize],
    pub offsets: Option<&'c [f64]>,
}

type Gather<'g> = Box<dyn Fn(&[usize]) -> Result<Mat<f64>> + Sync + 'g>;
type Correlate<'c> = Box<dyn Fn(&Mat<f64>, &Context) -> Result<Mat<f64>> + Sync + 'c>;

/// All that the latent values depend on, beside a chain's state.
pub(super) struct Probit<'p> {
    rows: Vec<Row>,
    signals: usize,
    has_free_scale: bool,
    /// The fixed terms' basis, transposed, and the share of each direction that their prior lets them fit.
    fixed: Mat<f64>,
    fixed_shares: Vec<f64>,
    /// The rotation's `Uᵀ`, if there is one.
    left: Option<Mat<f64>>,
    gather: Gather<'p>,
    correlate: Correlate<'p>,
    _memory: Reservation,
}

/// A chain's latent values, less the offsets and times the roots of the weights.
#[derive(Clone)]
pub(super) struct Latent {
    /// A column for each signal.
    values: Mat<f64>,
    /// The rotated values or, without a rotation, their correlations with the candidates.
    projected: Mat<f64>,
    /// What the fixed terms fit of them, in the coordinates of their basis.
    pub(super) fixed: Mat<f64>,
    /// The objective that the fixed terms leave.
    energy: f64,
}

impl<'p> Probit<'p> {
    pub(super) fn new<T: Scalar, W: Scalar>(
        classes: &Classes<'_>,
        candidates: &'p Candidates<'p, T>,
        rotation: Option<&Rotation<W>>,
        context: &Context,
    ) -> Result<Self> {
        let (prepared, problem) = (candidates.prepared, candidates.prepared.problem());
        let (signals, basis) = (prepared.signals(), prepared.fixed_basis());
        let rank = rotation.map_or(0, |rotation| rotation.columns.rows());
        let arrays = rank + basis.cols() + CHAINS * CHAIN_ARRAYS * signals;
        let memory = prepared.memory().reserve("the latent values", doubles(prepared), arrays)?;
        let row = |(row, &class): (usize, &usize)| Row {
            class,
            offset: classes.offsets.map_or(0.0, |offsets| offsets[row]),
            weight: problem.row_weights().map_or(1.0, |weights| weights[row]),
        };
        let rows: Vec<Row> = classes.labels.iter().enumerate().map(row).collect();
        let share = |term: usize| {
            let effect =
                if term == 0 && problem.has_intercept() { WIDEST_EFFECT } else { KEPT_EFFECT };
            1.0 - 1.0 / (1.0 + effect * prepared.total_weight())
        };
        let left =
            rotation.map(|rotation| rotation.left_vectors(candidates, context)).transpose()?;
        Ok(Self {
            has_free_scale: rows.iter().all(|row| row.weight == 0.0 || row.is_plain()),
            rows,
            signals,
            fixed: basis.clone().cast().transposed(),
            fixed_shares: (0..basis.cols()).map(share).collect(),
            left: left.map(Mat::cast),
            gather: Box::new(|members| Ok(candidates.gather(members)?.cast())),
            correlate: Box::new(|values, context| {
                candidates.correlate(values.clone().cast::<T>().view(), context)
            }),
            _memory: memory,
        })
    }

    /// Whether `Uᵀ` would leave as much room again.
    pub(super) fn has_room_to_rotate<T: Scalar>(candidates: &Candidates<'_, T>) -> bool {
        let prepared = candidates.prepared;
        prepared.memory().has_room(2 * doubles(prepared), prepared.rows().min(candidates.len()))
    }

    /// The scalars that a chain holds for each member during a scan: its column, and its part of the fit.
    pub(super) fn member_length<T: Scalar>(prepared: &Prepared<'_, T>) -> usize {
        2 * doubles(prepared)
    }

    pub(super) fn likelihood(&self) -> Likelihood {
        let observed = self.rows.iter().filter(|row| row.weight > 0.0).count();
        let variance = (!self.has_free_scale).then_some(1.0);
        Likelihood::new::<f64>(observed, (self.signals - 1).max(1), variance)
    }

    fn fixed_part(&self) -> Part<'_> {
        Part::new(&self.fixed, self.fixed_shares.iter().copied())
    }

    /// Values for a model without features.
    pub(super) fn start(&self, random: &mut ChaCha8Rng, context: &Context) -> Result<Latent> {
        let first = |row: usize, signal| self.rows[row].first_value(signal, self.signals);
        let mut values = Mat::from_fn(self.rows.len(), self.signals, first);
        scan(&self.rows, &[self.fixed_part()], &mut values, FIRST_SCANS, random, context)?;
        self.project(values, context)
    }

    fn project(&self, mut values: Mat<f64>, context: &Context) -> Result<Latent> {
        if self.has_free_scale {
            let length = norm(values.values());
            scale(values.values_mut(), length.recip());
        }
        let (mut fixed, mut energy) =
            (product(&self.fixed, &values), norm_squared(values.values()));
        for (along, share) in fixed.values_mut().iter_mut().zip(self.fixed_shares.iter().cycle()) {
            energy -= share * along.powi(2);
            *along *= share;
        }
        let projected = match &self.left {
            Some(left) => product(left, &values),
            None => (self.correlate)(&values, context)?,
        };
        Ok(Latent { values, projected, fixed, energy })
    }
}

impl Latent {
    pub(super) fn moments<W: Scalar>(
        &self,
        level: &Level<W>,
        rotation: Option<&Rotation<W>>,
    ) -> Moments<W> {
        let (projected, squares) = (self.projected.clone().cast(), level.moments.squares.clone());
        let Some(rotation) = rotation else {
            return Moments { correlations: projected, squares, energy: self.energy };
        };
        let entries = self.projected.values().iter().zip(level.row_weights.iter().cycle());
        let fitted: f64 = entries.map(|(value, weight)| (1.0 - weight) * value * value).sum();
        let correlations = rotation.correlate(&projected, &level.row_weights);
        Moments { correlations, squares, energy: self.energy - fitted }
    }
}

/// A column of doubles as long as the rows, in the problem's scalars.
fn doubles<T: Scalar>(prepared: &Prepared<'_, T>) -> usize {
    prepared.rows() * size_of::<f64>() / size_of::<T>()
}

fn product(left: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
    let mut out = Mat::zeros(left.rows(), right.cols());
    if left.rows() > 0 {
        matmul(out.values_mut(), left.view(), right.view());
    }
    out
}

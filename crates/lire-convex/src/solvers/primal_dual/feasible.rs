//! From coefficients that nearly meet a bound on the residual to some that do, by conjugate gradients
//! on the normal equations. The primal-dual iteration meets it only in the limit.

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, axpy, dot, norm, norm_squared};

use super::iteration::Point;
use super::products::{Products, features, sum};
use crate::penalty::size;

/// It gives up unless each run of this many steps halves what is left to do.
const PATIENCE: usize = 10;
/// A residual is the least possible if its correlations are within this many roundings of zero.
const ROUNDINGS: f64 = 100.0;

/// Which coefficients may move.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Freedom {
    Support,
    All,
}

pub(super) enum Outcome<T> {
    Feasible(Mat<T>),
    /// These coefficients have the least residual of all, and it is too long.
    Infeasible(Mat<T>),
    GaveUp,
}

pub(super) struct Repair<'r, T: Scalar> {
    pub products: &'r Products<'r, T>,
    /// About the norm of the columns' matrix.
    pub stretch: f64,
    pub bound: f64,
    /// Counts the steps, up to `limit`.
    pub steps: &'r mut usize,
    pub limit: usize,
}

impl<T: Scalar> Repair<'_, T> {
    pub fn run(self, from: &Point<T>, freedom: Freedom, context: &Context) -> Result<Outcome<T>> {
        let Self { products, bound, .. } = self;
        let rounding = products.prepared.exact_bound() / 2.0;
        let flat = ROUNDINGS * products.prepared.precision() * self.stretch;
        let (mut values, mut residual) = (from.values.clone(), from.residual.clone());
        let mut direction = Mat::zeros(values.rows(), values.cols());
        let (mut last_slope, mut milestone) = (f64::INFINITY, (f64::INFINITY, f64::INFINITY));
        for step in 0.. {
            let length = norm(residual.values());
            if length <= bound + rounding {
                return Ok(Outcome::Feasible(values));
            }
            if *self.steps >= self.limit || context.out_of_time()? {
                break;
            }
            *self.steps += 1;
            let gradient = self.gradient(&values, &residual, freedom, context)?;
            let slope = norm(gradient.values());
            if slope <= flat * length {
                return Ok(match freedom {
                    Freedom::All => Outcome::Infeasible(values),
                    Freedom::Support => Outcome::GaveUp,
                });
            }
            if step % PATIENCE == 0 {
                // On all the columns, a flattening slope leads to a proof that nothing is feasible.
                let flattens = freedom == Freedom::All && slope / length < milestone.1 / 4.0;
                if length - bound > milestone.0 / 2.0 && !flattens {
                    break;
                }
                milestone = (length - bound, slope / length);
            }
            direction = sum(&gradient, (slope / last_slope).powi(2), &direction);
            let response = products.multiply(&direction)?;
            let stride = stride(residual.values(), response.values(), bound);
            axpy(values.values_mut(), T::from_f64(stride), direction.values());
            axpy(residual.values_mut(), T::from_f64(-stride), response.values());
            last_slope = slope;
            if products.penalty.nonnegative && values.values().iter().any(|value| value.re() < 0.0)
            {
                products.shrink(&mut values, 0.0);
                (residual, last_slope) = (products.residual(&values)?, f64::INFINITY);
            }
        }
        Ok(Outcome::GaveUp)
    }

    /// The residual's correlations with the features that may move.
    fn gradient(
        &self,
        values: &Mat<T>,
        residual: &Mat<T>,
        freedom: Freedom,
        context: &Context,
    ) -> Result<Mat<T>> {
        let mut gradient = self.products.correlate(residual, context)?;
        for (pulls, values) in gradient.values_mut().chunks_mut(values.rows()).zip(features(values))
        {
            let may_enter = freedom == Freedom::All && self.products.penalty.pull(pulls) > 0.0;
            if size(values) == 0.0 && !may_enter {
                pulls.fill(T::ZERO);
            }
        }
        Ok(gradient)
    }
}

/// The multiple of `response` that first leaves `residual` within `bound`, or else leaves it shortest.
fn stride<T: Scalar>(residual: &[T], response: &[T], bound: f64) -> f64 {
    let (along, square) = (dot(response, residual).re(), norm_squared(response));
    if square == 0.0 {
        return 0.0;
    }
    let room = along * along - square * (norm_squared(residual) - bound * bound);
    // With no bound, any room is rounding.
    (along - if bound > 0.0 { room.max(0.0).sqrt() } else { 0.0 }) / square
}

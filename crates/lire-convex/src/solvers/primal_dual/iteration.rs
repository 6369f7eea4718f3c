//! Chambolle and Pock's primal-dual iteration (2011), over-relaxed, with step sizes that it learns.
//!
//! It minimises `‖x‖₁ + loss(y − Bx)` with one product and one adjoint a step. Where B's rows are
//! orthonormal it is Douglas-Rachford splitting with exact projections.

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, axpy, dot, norm, scale};

use super::products::{Products, cost, sum, times};

/// How far each step is taken. Any factor below 2 converges, and the usual choice is 1.5 to 1.8.
const RELAXATION: f64 = 1.7;
/// The first step's threshold, as a share of the mean size of the target's correlations.
const FIRST_THRESHOLD: f64 = 0.5;
/// The two step sizes are balanced again after this many steps, and then each time that the count has
/// grown by half. Ever rarer changes leave the convergence intact.
const FIRST_EPOCH: usize = 8;
/// A dual step below this share of the dual point says more of rounding than of B's norm.
const LEAST_TELLING_STEP: f64 = 1e-3;

/// What a residual r costs.
#[derive(Clone, Copy)]
pub(super) enum Loss {
    /// Nothing up to this length, and longer is forbidden: Basis Pursuit.
    Bound(f64),
    /// `‖r‖² / (2 level)`: the LASSO, divided by its positive level.
    Level(f64),
}

/// Coefficients x and a dual point z, each with its product.
#[derive(Clone)]
pub(super) struct Point<T> {
    pub values: Mat<T>,
    /// `y − Bx`.
    pub residual: Mat<T>,
    dual: Mat<T>,
    /// `Bᴴz`.
    correlations: Mat<T>,
}

impl<T: Scalar> Point<T> {
    fn move_towards(&mut self, other: &Self, share: f64) {
        for (own, other) in [
            (&mut self.values, &other.values),
            (&mut self.residual, &other.residual),
            (&mut self.dual, &other.dual),
            (&mut self.correlations, &other.correlations),
        ] {
            scale(own.values_mut(), 1.0 - share);
            axpy(own.values_mut(), T::from_f64(share), other.values());
        }
    }
}

pub(super) struct Iteration<'a, T: Scalar> {
    pub products: Products<'a, T>,
    /// The last step's result, which is sparse and has its true products.
    pub latest: Point<T>,
    /// Where the next step begins.
    relaxed: Point<T>,
    /// Where this epoch began.
    anchor: Point<T>,
    /// The most by which Bᴴ has stretched a vector. If that is short of its norm, the direction
    /// that it misses grows until it is seen.
    stretch: f64,
    /// The primal step size is `balance / stretch`, and the dual's `1 / (balance · stretch)`.
    balance: f64,
    steps: usize,
    epoch_end: usize,
}

impl<'a, T: Scalar> Iteration<'a, T> {
    /// Begins at `values`, with the better dual point of the target's and their residual's. `None` if
    /// no column correlates with the target.
    pub fn new(
        products: Products<'a, T>,
        values: Option<Mat<T>>,
        loss: Loss,
        context: &Context,
    ) -> Result<Option<Self>> {
        let target = products.prepared.target();
        let point = |values: Mat<T>, residual: Mat<T>| -> Result<Point<T>> {
            let correlations = products.correlate(&residual, context)?;
            Ok(Point { values, dual: residual.clone(), residual, correlations })
        };
        let cols = products.prepared.cols();
        let mut start = point(Mat::zeros(target.cols(), cols), target.clone())?;
        if products.strongest_pull(&start.correlations) == 0.0 {
            return Ok(None);
        }
        let stretch = norm(start.correlations.values());
        let balance = FIRST_THRESHOLD * cost(&start.correlations) / cols as f64 / stretch;
        if let Some(values) = values {
            let residual = products.residual(&values)?;
            let warm = point(values, residual)?;
            let is_better =
                best_dual(&products, &warm, loss).1 > best_dual(&products, &start, loss).1;
            start = if is_better {
                warm
            } else {
                Point { values: warm.values, residual: warm.residual, ..start }
            };
        }
        let (multiple, _) = best_dual(&products, &start, loss);
        start.dual = times(start.dual, multiple);
        start.correlations = times(start.correlations, multiple);
        let (latest, relaxed, anchor) = (start.clone(), start.clone(), start);
        let (steps, epoch_end) = (0, FIRST_EPOCH);
        Ok(Some(Self { products, latest, relaxed, anchor, stretch, balance, steps, epoch_end }))
    }

    /// Takes a step. True if it ended an epoch.
    pub fn step(&mut self, loss: Loss, context: &Context) -> Result<bool> {
        let (from, dual_size) = (&self.relaxed, 1.0 / (self.balance * self.stretch));
        let dual = sum(&from.dual, dual_size, &from.residual);
        let factor = match loss {
            Loss::Bound(bound) => (1.0 - dual_size * bound / norm(dual.values())).max(0.0),
            Loss::Level(level) => 1.0 / (1.0 + dual_size * level),
        };
        let dual = times(dual, factor);
        let correlations = self.products.correlate(&dual, context)?;
        let (turn, moved) =
            (sum(&correlations, -1.0, &from.correlations), distance(&dual, &from.dual));
        if moved > LEAST_TELLING_STEP * norm(dual.values()) {
            self.stretch = self.stretch.max(norm(turn.values()) / moved);
        }

        let size = self.balance / self.stretch;
        let mut values = sum(&from.values, size, &correlations);
        axpy(values.values_mut(), T::from_f64(size), turn.values());
        self.products.shrink(&mut values, size);
        self.latest =
            Point { residual: self.products.residual(&values)?, values, dual, correlations };
        self.relaxed.move_towards(&self.latest, RELAXATION);

        self.steps += 1;
        let has_ended = self.steps == self.epoch_end;
        if has_ended {
            self.rebalance();
        }
        Ok(has_ended)
    }

    /// Goes half the way, in logarithms, to the ratio of how far x and z have moved (Applegate and
    /// others, 2021).
    fn rebalance(&mut self) {
        let (now, then) = (&self.latest, &self.anchor);
        let ratio = distance(&now.values, &then.values) / distance(&now.dual, &then.dual);
        if ratio.is_normal() {
            self.balance = (self.balance * ratio).sqrt();
        }
        (self.anchor, self.epoch_end) = (now.clone(), self.steps + self.steps / 2);
    }

    /// Makes the epochs short again, for another loss.
    pub fn begin_again(&mut self) {
        (self.anchor, self.steps, self.epoch_end) = (self.latest.clone(), 0, FIRST_EPOCH);
    }

    /// A number that the least objective is not below, and the length of the dual point that proves
    /// it, which is the cost of shortening the residual.
    pub fn lower_bound(&self, loss: Loss) -> (f64, f64) {
        let (multiple, value) = best_dual(&self.products, &self.latest, loss);
        (value, multiple * norm(self.latest.dual.values()))
    }

    /// About B's norm.
    pub fn stretch(&self) -> f64 {
        self.stretch
    }
}

fn distance<T: Scalar>(left: &Mat<T>, right: &Mat<T>) -> f64 {
    norm(sum(left, -1.0, right).values())
}

/// The best multiple of the point's z that no feature pulls on harder than 1, and the dual's value there.
fn best_dual<T: Scalar>(products: &Products<'_, T>, point: &Point<T>, loss: Loss) -> (f64, f64) {
    let (dual, most) = (point.dual.values(), products.strongest_pull(&point.correlations).recip());
    let (along, length) = (dot(dual, products.prepared.target().values()).re(), norm(dual));
    let (multiple, value) = match loss {
        Loss::Bound(bound) => (most, most * (along - bound * length)),
        Loss::Level(level) => {
            let multiple = most.min(along / (level * length * length)).max(0.0);
            (multiple, multiple * (along - 0.5 * level * multiple * length * length))
        }
    };
    if value.is_finite() { (multiple, value) } else { (0.0, 0.0) }
}

//! The weighted least-squares problem of a Newton step, as coordinate descent sees it.
//!
//! A change `z` in the linear predictors lowers the scores by `Hz`. For one predictor `H` is each row's
//! variance. For several classes it is `diag(p) − ppᵀ`, and keeping `pᵀz` for each row makes an update
//! cost the same for any number of them. The intercepts are profiled out, which centres the columns by
//! the working weights and leaves sparse ones sparse.

use lire_convex::internal::Quadratic;
use lire_linalg::{Mat, cholesky, cholesky_solve, dot};

use super::columns::Column;
use crate::likelihood::Likelihood;

/// A row's variance is at least this share of its miss, which bounds the step that it can ask for.
const LEAST_VARIANCE: f64 = 1e-8;
/// What is left of a curvature below this share of its terms is rounding.
const LEAST_CURVATURE: f64 = 1e-12;

/// The mean negative log-likelihood's derivatives in the linear predictors: a column for each class.
pub(super) struct Derivatives {
    /// Minus the gradient.
    pub scores: Mat<f64>,
    /// The Hessian's diagonal.
    variances: Mat<f64>,
    /// For several classes, their chances `p`, and those times the rows' weights.
    chances: Option<(Mat<f64>, Mat<f64>)>,
}

impl Derivatives {
    pub fn new(likelihood: &Likelihood, predictors: &[f64]) -> Self {
        let (rows, classes) = (likelihood.rows(), likelihood.predictors());
        let means = Mat::from_vec(likelihood.means(predictors), rows, classes);
        let share = |row: usize| likelihood.weights()[row] / likelihood.total_weight();
        let (mut scores, mut variances) = (Mat::zeros(rows, classes), Mat::zeros(rows, classes));
        for class in 0..classes {
            for (row, &mean) in means.col(class).iter().enumerate() {
                let (share, miss) = (share(row), likelihood.response(row, class) - mean);
                scores[(row, class)] = share * miss;
                variances[(row, class)] =
                    share * likelihood.variance(mean).max(LEAST_VARIANCE * miss.abs());
            }
        }
        let weighted = (classes > 1)
            .then(|| Mat::from_fn(rows, classes, |row, class| share(row) * means[(row, class)]));
        Self { scores, variances, chances: weighted.map(|weighted| (means, weighted)) }
    }

    pub fn total_variance(&self) -> f64 {
        self.variances.values().iter().sum()
    }

    /// The Cholesky factor of the intercepts' Hessian. `None` if they have no curvature.
    fn intercept_factor(&self) -> Option<Mat<f64>> {
        let (classes, total) = (self.scores.cols(), self.total_variance());
        // Raising every class alike changes nothing, so any curvature along that will do.
        let common = if classes > 1 { total / classes.pow(2) as f64 } else { 0.0 };
        let mut hessian = Mat::from_fn(classes, classes, |a, b| match &self.chances {
            Some((chances, weighted)) if a != b => common - dot(chances.col(a), weighted.col(b)),
            _ => common + self.variances.col(a).iter().sum::<f64>() + LEAST_CURVATURE * total,
        });
        cholesky(&mut hessian).then_some(hessian)
    }
}

/// A coefficient of the working set.
pub(super) struct Slot<'c> {
    pub column: &'c Column,
    pub class: usize,
}

/// The state has a column for each class's scores less its own diagonal part of `Hz`, then for several
/// classes `pᵀz`, and last a column that begins with the sum of each class's scores.
pub(super) struct NewtonStep<'s> {
    derivatives: &'s Derivatives,
    slots: &'s [Slot<'s>],
    intercept_factor: Option<Mat<f64>>,
    /// For each slot, the Hessian's entries with the intercepts, and how far those fall as it rises.
    crossed: Mat<f64>,
    centres: Mat<f64>,
    slot_cost: f64,
}

impl<'s> NewtonStep<'s> {
    pub fn new(derivatives: &'s Derivatives, slots: &'s [Slot<'s>], has_intercept: bool) -> Self {
        let intercept_factor = has_intercept.then(|| derivatives.intercept_factor()).flatten();
        let intercepts = intercept_factor.as_ref().map_or(0, Mat::rows);
        let crossed = Mat::from_fn(intercepts, slots.len(), |other, slot| {
            let Slot { column, class } = slots[slot];
            match &derivatives.chances {
                Some((chances, weighted)) if other != class => {
                    -column.dot_product(chances.col(other), weighted.col(class))
                }
                _ => column.dot(derivatives.variances.col(class)),
            }
        });
        let mut centres = crossed.clone();
        if let Some(factor) = &intercept_factor {
            (0..slots.len()).for_each(|slot| cholesky_solve(factor, centres.col_mut(slot)));
        }
        let cost: usize = slots.iter().map(|slot| slot.column.cost()).sum();
        let slot_cost = (cost / slots.len().max(1)).max(1) as f64;
        Self { derivatives, slots, intercept_factor, crossed, centres, slot_cost }
    }

    /// The state before any change.
    pub fn state(&self) -> Mat<f64> {
        let Derivatives { scores, chances, .. } = self.derivatives;
        let mut state =
            Mat::zeros(scores.rows(), scores.cols() + usize::from(chances.is_some()) + 1);
        state.values_mut()[..scores.values().len()].copy_from_slice(scores.values());
        for class in 0..self.crossed.rows() {
            state.col_mut(self.sums_column())[class] = scores.col(class).iter().sum();
        }
        state
    }

    fn sums_column(&self) -> usize {
        self.derivatives.scores.cols() + usize::from(self.derivatives.chances.is_some())
    }

    fn sums<'m>(&self, state: &'m Mat<f64>) -> &'m [f64] {
        &state.col(self.sums_column())[..self.crossed.rows()]
    }

    /// The best change in the intercepts, if there are any, and its squared movement.
    pub fn intercept_step(&self, state: &Mat<f64>) -> (Vec<f64>, f64) {
        let mut step = self.sums(state).to_vec();
        self.intercept_factor.iter().for_each(|factor| cholesky_solve(factor, &mut step));
        let movement = short_dot(&step, self.sums(state));
        (step, movement)
    }
}

impl Quadratic<f64> for NewtonStep<'_> {
    fn curvature(&self, slot: usize) -> f64 {
        let Slot { column, class } = self.slots[slot];
        let whole = column.squares(self.derivatives.variances.col(class));
        (whole - short_dot(self.crossed.col(slot), self.centres.col(slot)))
            .max(LEAST_CURVATURE * whole)
    }

    fn pull(&self, state: &Mat<f64>, slot: usize, out: &mut [f64]) {
        let Slot { column, class } = self.slots[slot];
        out[0] = column.dot(state.col(class)) - short_dot(self.centres.col(slot), self.sums(state));
        if let Some((_, weighted)) = &self.derivatives.chances {
            out[0] += column.dot_product(weighted.col(class), state.col(weighted.cols()));
        }
    }

    fn shift(&self, state: &mut Mat<f64>, slot: usize, change: &[f64]) {
        let (Slot { column, class }, change) = (&self.slots[slot], change[0]);
        let mut diagonal = &self.derivatives.variances;
        if let Some((chances, weighted)) = &self.derivatives.chances {
            column.add_product_to(state.col_mut(chances.cols()), change, chances.col(*class));
            diagonal = weighted;
        }
        column.add_product_to(state.col_mut(*class), -change, diagonal.col(*class));
        let sums = state.col_mut(self.sums_column()).iter_mut().zip(self.crossed.col(slot));
        sums.for_each(|(sum, crossed)| *sum -= change * crossed);
    }

    fn slot_cost(&self) -> f64 {
        self.slot_cost
    }
}

/// For a value a class, where picking vector instructions would cost more than the sum.
fn short_dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

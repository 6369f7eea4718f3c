//! Cyclic coordinate descent on a quadratic loss and a penalty, a block of features at a time.
//!
//! Anderson extrapolation (Bertrand and Massias, 2021) speeds the sweeps up. Where they are still slow,
//! [`newton`] solves on the non-zero features at once.

mod least_squares;
mod newton;

use std::ops::Range;

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Columns, Mat, Part, axpy, cholesky, cholesky_solve, combine, dots};

use crate::penalty::Blocks;
pub(super) use least_squares::{ByColumns, GramColumns};

/// Sweeps between extrapolations.
pub(super) const HISTORY: usize = 6;
/// A descent ends once a sweep's squared movement has fallen to this share of the first one's.
const REDUCTION: f64 = 1e-4;
/// A block's step must meet less than twice the curvature that it assumed, or the objective may rise.
const MOST_OVERSHOOT: f64 = 1.5;

/// A convex quadratic in the values of some slots: weighted least squares, in any form.
///
/// All that it needs to know of the values lies in a state, such as the residual.
pub trait Quadratic<T: Scalar> {
    /// The second derivative along one slot.
    fn curvature(&self, slot: usize) -> f64;
    /// Writes minus the gradient along one slot, for each signal. It is linear in the state.
    fn pull(&self, state: &Mat<T>, slot: usize, out: &mut [T]);
    /// Brings the state up to date with a rise in one slot's values.
    fn shift(&self, state: &mut Mat<T>, slot: usize, change: &[T]);
    /// About the multiply-adds of a pull or a shift.
    fn slot_cost(&self) -> f64;
}

/// Values, with a column for each slot, and the loss's state there.
#[derive(Clone)]
pub struct Point<T> {
    /// A row for each signal.
    pub values: Mat<T>,
    /// See [`Quadratic`].
    pub state: Mat<T>,
}

/// How far a descent may go.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The most sweeps.
    pub sweeps: usize,
    /// A sweep that moves no more than this is the last.
    pub negligible: f64,
    /// Whether to take Newton steps. They need one real signal.
    pub newton: bool,
}

/// What a descent did.
pub struct Descended {
    /// The sweeps that it took.
    pub sweeps: usize,
    /// `Σ curvature · change²` in the first sweep, which is zero only at the minimum.
    pub first_movement: f64,
}

/// Moves `point` towards the minimum of `loss` and `blocks`, until the sweeps have slowed down a hundredfold.
pub fn descend<T: Scalar>(
    loss: &dyn Quadratic<T>,
    blocks: &Blocks<'_>,
    point: &mut Point<T>,
    effort: Effort,
    context: &Context,
) -> Result<Descended> {
    let (signals, slots) = (point.values.rows(), point.values.cols());
    let mut sweeper = Sweeper::new(loss, blocks, &point.values);
    let mut history = Mat::zeros(signals * slots, 0);
    let (mut done, mut last_newton) = (Descended { sweeps: 0, first_movement: 0.0 }, 0);
    loop {
        let moved: f64 = (0..blocks.ranges.len()).map(|block| sweeper.update(block, point)).sum();
        if done.sweeps == 0 {
            done.first_movement = moved;
        }
        done.sweeps += 1;
        let is_slow = moved <= effort.negligible.max(REDUCTION * done.first_movement);
        if is_slow || done.sweeps >= effort.sweeps || context.out_of_time()? {
            return Ok(done);
        }
        history.push_col(point.values.values());
        if history.cols() < HISTORY {
            continue;
        }
        // Taking the step only once the sweeps have cost as much at worst doubles the time.
        if effort.newton
            && (done.sweeps - last_newton) as f64 >= newton::cost_in_sweeps(loss, point)
        {
            newton::step(loss, blocks, point, context)?;
            last_newton = done.sweeps;
        } else if let Some(mut leap) = extrapolate(&history) {
            leap.chunks_mut(signals).for_each(|values| blocks.penalty.shrink(values, 0.0));
            point.move_if_lower(Mat::from_vec(leap, signals, slots), loss, blocks);
        }
        history.resize_cols(0);
    }
}

impl<T: Scalar> Point<T> {
    /// Moves to `values` if the objective is lower there.
    fn move_if_lower(
        &mut self,
        values: Mat<T>,
        loss: &dyn Quadratic<T>,
        blocks: &Blocks<'_>,
    ) -> bool {
        let mut changes = values.clone();
        axpy(changes.values_mut(), -T::ONE, self.values.values());
        let moving = || (0..values.cols()).filter(|&slot| !is_zero(changes.col(slot)));
        let mut state = self.state.clone();
        moving().for_each(|slot| loss.shift(&mut state, slot, changes.col(slot)));
        // A quadratic falls by the step times the mean of the pulls at its two ends.
        let (mut both, mut pulls) = (state.clone(), vec![T::ZERO; values.rows()]);
        axpy(both.values_mut(), T::ONE, self.state.values());
        let fall = |slot| {
            loss.pull(&both, slot, &mut pulls);
            overlap(changes.col(slot), &pulls) / 2.0
        };
        let is_lower = moving().map(fall).sum::<f64>() > blocks.rise(&self.values, &values);
        if is_lower {
            *self = Self { values, state };
        }
        is_lower
    }
}

/// Updates one block after another.
///
/// A single feature is minimised exactly. A group takes a proximal step as if its columns were
/// orthogonal, shortened by a stiffness that grows whenever the step meets more curvature than that.
struct Sweeper<'s, T: Scalar> {
    loss: &'s dyn Quadratic<T>,
    blocks: &'s Blocks<'s>,
    /// For each slot, times its block's stiffness.
    curvatures: Vec<f64>,
    /// For each block. One as large as the block is wide never overshoots.
    stiffness: Vec<f64>,
    pulls: Mat<T>,
    next: Mat<T>,
    change: Vec<T>,
}

impl<'s, T: Scalar> Sweeper<'s, T> {
    fn new(loss: &'s dyn Quadratic<T>, blocks: &'s Blocks<'s>, values: &Mat<T>) -> Self {
        Self {
            loss,
            blocks,
            curvatures: (0..values.cols()).map(|slot| loss.curvature(slot)).collect(),
            stiffness: vec![1.0; blocks.ranges.len()],
            pulls: values.clone(),
            next: values.clone(),
            change: vec![T::ZERO; values.rows()],
        }
    }

    /// Returns the block's squared movement.
    fn update(&mut self, block: usize, point: &mut Point<T>) -> f64 {
        let (slots, signals) = (self.blocks.ranges[block].clone(), point.values.rows());
        if self.curvatures[slots.clone()].iter().all(|&curvature| curvature <= 0.0) {
            return 0.0;
        }
        slots.clone().for_each(|slot| self.loss.pull(&point.state, slot, self.pulls.col_mut(slot)));
        let (entries, width) = (slots.start * signals..slots.end * signals, slots.len() as f64);
        loop {
            for slot in slots.clone() {
                let stride =
                    if self.curvatures[slot] > 0.0 { 1.0 / self.curvatures[slot] } else { 0.0 };
                for signal in 0..signals {
                    let at = (signal, slot);
                    self.next[at] = point.values[at] + self.pulls[at].times(stride);
                }
            }
            let next = &mut self.next.values_mut()[entries.clone()];
            self.blocks.shrink(slots.clone(), &self.curvatures[slots.clone()], next);
            let moved = self.shift(slots.clone(), point, 1.0);
            let is_safe = moved == 0.0 || self.stiffness[block] >= width;
            let overshoot =
                if is_safe { 0.0 } else { self.curvature_met(slots.clone(), point) / moved };
            if overshoot <= MOST_OVERSHOOT || overshoot.is_nan() {
                point.values.values_mut()[entries.clone()]
                    .copy_from_slice(&self.next.values()[entries]);
                return moved;
            }
            self.shift(slots.clone(), point, -1.0);
            let growth = overshoot.min(MOST_OVERSHOOT * width / self.stiffness[block]);
            self.stiffness[block] *= growth;
            self.curvatures[slots.clone()].iter_mut().for_each(|curvature| *curvature *= growth);
        }
    }

    /// Sets `change` to `sign` times the step of one slot.
    fn find_change(&mut self, slot: usize, point: &Point<T>, sign: f64) {
        let ends = self.next.col(slot).iter().zip(point.values.col(slot));
        self.change
            .iter_mut()
            .zip(ends)
            .for_each(|(change, (&new, &old))| *change = (new - old).times(sign));
    }

    /// Takes the state along the step, or back. Returns the squared movement.
    fn shift(&mut self, slots: Range<usize>, point: &mut Point<T>, sign: f64) -> f64 {
        let mut moved = 0.0;
        for slot in slots {
            self.find_change(slot, point, sign);
            if !is_zero(&self.change) {
                self.loss.shift(&mut point.state, slot, &self.change);
                moved += self.curvatures[slot] * overlap(&self.change, &self.change);
            }
        }
        moved
    }

    /// The second derivative along the step, from how far it has lowered the pulls.
    fn curvature_met(&mut self, slots: Range<usize>, point: &Point<T>) -> f64 {
        let (mut met, mut after) = (0.0, self.change.clone());
        for slot in slots {
            self.find_change(slot, point, 1.0);
            self.loss.pull(&point.state, slot, &mut after);
            met += overlap(&self.change, self.pulls.col(slot)) - overlap(&self.change, &after);
        }
        met
    }
}

fn is_zero<T: Scalar>(values: &[T]) -> bool {
    values.iter().all(|&value| value == T::ZERO)
}

/// `Re ⟨left, right⟩`, for a few values.
fn overlap<T: Scalar>(left: &[T], right: &[T]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a.re() * b.re() + a.im() * b.im()).sum()
}

/// The mixture of successive iterates whose steps most nearly cancel.
fn extrapolate<T: Scalar>(history: &Mat<T>) -> Option<Vec<T>> {
    let (length, count) = (history.rows(), history.cols() - 1);
    let later = &history.values()[length..];
    let mut steps = Mat::from_vec(later.to_vec(), length, count);
    axpy(steps.values_mut(), -T::ONE, &history.values()[..length * count]);
    let mut products = Mat::zeros(count, count);
    dots(steps.columns(), steps.columns(), Part::All, products.values_mut());
    let ridge = |row: usize, col: usize| if row == col { 1.0 + 16.0 * T::EPSILON } else { 1.0 };
    let mut gram =
        Mat::from_fn(count, count, |row, col| products[(row, col)].re() * ridge(row, col));
    let mut shares = vec![1.0; count];
    cholesky(&mut gram).then(|| cholesky_solve(&gram, &mut shares))?;
    let total: f64 = shares.iter().sum();
    let shares: Vec<T> = shares.iter().map(|share| T::from_f64(share / total)).collect();
    let mut mixture = vec![T::ZERO; length];
    combine(&mut mixture, T::ONE, Columns::packed(later, length, count), &shares);
    Some(mixture)
}

//! A Newton step on the non-zero values of one real signal, where the penalty is smooth.
//!
//! Sweeps crawl along nearly collinear columns, and this step does not. Without groups it is exact, once
//! the sweeps have found the support and its signs.

use std::ops::Range;

use lire_core::{Context, Result, Scalar};
use lire_linalg::{GrowingCholesky, Mat, scale};

use super::{Point, Quadratic};
use crate::penalty::Blocks;

/// The share by which the Hessian's diagonal is raised. Along dependent columns the step is then long
/// but finite, and ends where one of them reaches zero.
const DAMPING: f64 = 1e-11;
/// A group's length is not quadratic, so its step may have to be halved.
const MOST_HALVINGS: usize = 4;

/// About how many sweeps cost as much as one step.
pub(super) fn cost_in_sweeps<T: Scalar>(loss: &dyn Quadratic<T>, point: &Point<T>) -> f64 {
    let size = point.values.values().iter().filter(|&&value| value != T::ZERO).count() as f64;
    let in_slots = size * size / 2.0 + size.powi(3) / 6.0 / loss.slot_cost();
    in_slots / (point.values.cols() as f64 + size)
}

/// A non-zero value.
struct Member {
    slot: usize,
    block: Range<usize>,
    /// The block's weighted length, and its derivative along this slot.
    length: f64,
    slope: f64,
}

/// Moves `point` by the step, if that lowers the objective.
pub(super) fn step<T: Scalar>(
    loss: &dyn Quadratic<T>,
    blocks: &Blocks<'_>,
    point: &mut Point<T>,
    context: &Context,
) -> Result<()> {
    let Some(system) = System::new(loss, blocks, point, context)? else { return Ok(()) };
    let mut goal = system.walk(blocks, point.values.clone().cast(), context)?.cast::<T>();
    goal.values_mut().chunks_mut(1).for_each(|value| blocks.penalty.shrink(value, 0.0));
    for _ in 0..MOST_HALVINGS {
        if point.move_if_lower(goal.clone(), loss, blocks) {
            break;
        }
        let ends = goal.values_mut().iter_mut().zip(point.values.values());
        ends.for_each(|(end, &start)| *end = (*end + start).times(0.5));
    }
    Ok(())
}

/// The objective's Hessian on the members, as `RᵀR`, and `R⁻ᵀ` of minus its gradient.
#[derive(Default)]
struct System {
    members: Vec<Member>,
    factor: GrowingCholesky,
    pulls: Vec<f64>,
}

impl System {
    /// `None` if time ran out.
    fn new<T: Scalar>(
        loss: &dyn Quadratic<T>,
        blocks: &Blocks<'_>,
        point: &Point<T>,
        context: &Context,
    ) -> Result<Option<Self>> {
        let mut system = Self::default();
        for block in &blocks.ranges {
            let length = blocks.length(block.clone(), &point.values);
            for slot in block.clone().filter(|&slot| point.values[(0, slot)] != T::ZERO) {
                if context.out_of_time()? {
                    return Ok(None);
                }
                let (threshold, value) = (blocks.thresholds[slot], point.values[(0, slot)].re());
                let slope =
                    if length > 0.0 { threshold * (threshold * value / length) } else { 0.0 };
                system.admit(
                    Member { slot, block: block.clone(), length, slope },
                    loss,
                    blocks,
                    point,
                );
            }
        }
        Ok(Some(system))
    }

    fn admit<T: Scalar>(
        &mut self,
        new: Member,
        loss: &dyn Quadratic<T>,
        blocks: &Blocks<'_>,
        point: &Point<T>,
    ) {
        let pull = |state: &Mat<T>, slot: usize| {
            let mut out = [T::ZERO];
            loss.pull(state, slot, &mut out);
            out[0].re()
        };
        // The pulls of this state are a column of the loss's Hessian.
        let mut probe = Mat::zeros(point.state.rows(), point.state.cols());
        loss.shift(&mut probe, new.slot, &[-T::ONE]);
        let entry = |other: &Member| {
            let bend =
                if other.block == new.block { other.slope * new.slope / new.length } else { 0.0 };
            pull(&probe, other.slot) - bend
        };
        let mut column = [self.members.iter().map(entry).collect::<Vec<f64>>()];
        let (threshold, ridge) = (blocks.thresholds[new.slot], blocks.ridges[new.slot]);
        let mut diagonal = pull(&probe, new.slot) + ridge;
        if new.block.len() > 1 {
            diagonal += (threshold - new.slope) * (threshold + new.slope) / new.length;
        }
        let value = point.values[(0, new.slot)].re();
        let total_pull = pull(&point.state, new.slot) - ridge * value - new.slope;
        self.factor.solve_transpose(&mut column, 0);
        let tracked = &mut [(&mut self.pulls, total_pull)];
        if self.factor.push(&column[0], diagonal * (1.0 + DAMPING), 0.0, tracked) {
            self.members.push(new);
        }
    }

    /// Where the step leads. A value that reaches zero at a kink stays there, and the rest go on.
    fn walk(
        mut self,
        blocks: &Blocks<'_>,
        mut values: Mat<f64>,
        context: &Context,
    ) -> Result<Mat<f64>> {
        let has_kink = |member: &Member| {
            blocks.penalty.nonnegative || (member.block.len() == 1 && member.length > 0.0)
        };
        loop {
            let mut direction = self.pulls.clone();
            self.factor.solve(&mut direction);
            let zeros = self.members.iter().zip(&direction).enumerate().filter_map(
                |(at, (member, change))| {
                    let crosses = has_kink(member) && change * member.slope.signum() < 0.0;
                    crosses.then(|| (at, (-values[(0, member.slot)] / change).max(0.0)))
                },
            );
            let first = zeros.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|zero| zero.1 < 1.0);
            let share = first.map_or(1.0, |zero| zero.1);
            for (member, change) in self.members.iter().zip(&direction) {
                values[(0, member.slot)] += share * change;
            }
            let Some((at, _)) = first else { return Ok(values) };
            values[(0, self.members.remove(at).slot)] = 0.0;
            if context.out_of_time()? {
                return Ok(values);
            }
            scale(&mut self.pulls, 1.0 - share);
            self.factor.remove(at, &mut [&mut self.pulls]);
        }
    }
}

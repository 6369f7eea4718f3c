//! Measuring each column before and after the fixed terms are projected out.

use lire_linalg::{Mat, norm, scale};
use rand::RngExt;

use super::{Adjustments, Frame};
use crate::design::gathered_at_once;
use crate::{Context, Design, Result, Scalar, probe};

/// An operator with a side up to this long is measured exactly, along that side.
const EXACT_SIDE: usize = 1024;
/// Random sign vectors that estimate a larger one's lengths, to 1 / √(2 · PROBES).
const PROBES: usize = 256;
const BLOCK: usize = 16;

#[derive(Clone, Copy, Default)]
pub(super) struct Length {
    pub(super) weighted: f64,
    pub(super) projected: f64,
}

impl<T: Scalar> Frame<T> {
    /// With `copy`, also keeps the projected columns.
    pub(super) fn lengths(
        &mut self,
        problem: &Adjustments<'_, T>,
        copy: bool,
        context: &Context,
    ) -> Result<Vec<Length>> {
        let design = problem.design;
        let all: Vec<usize> = (0..design.cols()).collect();
        let mut lengths = vec![Length::default(); design.cols()];
        let known = design.lengths(self.root_weights.as_deref());
        let by_columns = match known {
            Some(_) => design.view().is_some() && !self.is_plain(),
            None => !design.is_operator() || design.cols() <= EXACT_SIDE.min(design.rows()),
        };
        if copy {
            context
                .memory::<T>(context.budget_for(design.dense_bytes()))
                .announce_caches(design.dense_bytes())?;
        }
        if copy || by_columns {
            self.copy = self.measure_columns(design, &all, copy, &mut lengths, context)?;
            return Ok(lengths);
        }
        let fixed = self.fixed.q().clone();
        let products = self.weighted_products(design, fixed, context)?;
        let removed =
            |feature| if products.rows() == 0 { 0.0 } else { norm(products.col(feature)) };
        if let Some(known) = known {
            for (feature, &weighted) in
                known.iter().enumerate().filter(|(_, length)| **length > 0.0)
            {
                let share = (1.0 - (removed(feature) / weighted).powi(2)).max(0.0);
                lengths[feature] = Length { weighted, projected: weighted * share.sqrt() };
            }
            // Where projection removes most of a column, the difference of squares has cancelled.
            let cancelled =
                |&feature: &usize| lengths[feature].projected < 0.25 * lengths[feature].weighted;
            let doubtful: Vec<usize> = all.into_iter().filter(cancelled).collect();
            self.measure_columns(design, &doubtful, false, &mut lengths, context)?;
        } else {
            // Rough lengths serve, so the search keeps half of any time limit.
            let context = &context.half_time();
            let projected = match problem.common_scale {
                true => self.common_length(design, context)?,
                false if design.rows() <= EXACT_SIDE => {
                    self.probe(design, design.rows(), context)?
                }
                false => self.probe(design, PROBES, context)?,
            };
            for (feature, projected) in projected.into_iter().enumerate() {
                lengths[feature] =
                    Length { weighted: projected.hypot(removed(feature)), projected };
            }
        }
        self.fixed_products = Some(products);
        Ok(lengths)
    }

    fn measure_columns(
        &self,
        design: &Design<'_, T>,
        features: &[usize],
        keep: bool,
        lengths: &mut [Length],
        context: &Context,
    ) -> Result<Option<Mat<T>>> {
        let mut kept = Mat::zeros(design.rows(), 0);
        kept.reserve_cols(if keep { features.len() } else { 0 });
        for features in features.chunks(gathered_at_once(design.rows(), BLOCK)) {
            context.out_of_time()?;
            let mut columns = design.gather(features)?;
            for (slot, &feature) in features.iter().enumerate() {
                let (weighted, _) = self.transform(columns.col_mut(slot));
                let projected =
                    if self.fixed.rank() == 0 { weighted } else { norm(columns.col(slot)) };
                lengths[feature] = Length { weighted, projected };
                if keep {
                    kept.push_col(columns.col(slot));
                }
            }
        }
        Ok(keep.then_some(kept))
    }

    /// The weighted, unscaled columns' correlations with `block`.
    pub(crate) fn weighted_products(
        &self,
        design: &Design<'_, T>,
        mut block: Mat<T>,
        context: &Context,
    ) -> Result<Mat<T>> {
        if block.cols() == 0 {
            return Ok(Mat::zeros(0, design.cols()));
        }
        (0..block.cols()).for_each(|col| self.weigh(block.col_mut(col)));
        design.correlate(block.view(), context)
    }

    /// The projected columns' root mean square length, for each of them. One probe gives that well.
    fn common_length(&self, design: &Design<'_, T>, context: &Context) -> Result<Vec<f64>> {
        let rough = self.probe(design, 1, context)?;
        Ok(vec![norm(&rough) / (rough.len() as f64).sqrt(); rough.len()])
    }

    /// The projected columns' lengths, from their correlations with a unit vector for each row, or with
    /// fewer random sign vectors. Out of time, it makes do with a block of those, or with as many as it
    /// has had.
    fn probe(&self, design: &Design<'_, T>, count: usize, context: &Context) -> Result<Vec<f64>> {
        let rows = design.rows();
        let width = gathered_at_once(rows.max(design.cols()), BLOCK);
        let share = if count == rows { 1.0 } else { (count as f64).sqrt() };
        let mut random = probe::generator();
        let mut lengths = vec![0.0_f64; design.cols()];
        for first in (0..count).step_by(width) {
            if first >= BLOCK && context.out_of_time()? {
                if count == rows {
                    return self.probe(design, BLOCK, context);
                }
                scale(&mut lengths, share / (first as f64).sqrt());
                break;
            }
            let mut block =
                Mat::from_fn(rows, width.min(count - first), |row, col| match count == rows {
                    true => T::from_f64(f64::from(row == first + col)),
                    false => T::from_f64(if random.random() { 1.0 } else { -1.0 }),
                });
            (0..block.cols()).for_each(|col| drop(self.fixed.project_out(block.col_mut(col))));
            let products = self.weighted_products(design, block, context)?;
            for (feature, length) in lengths.iter_mut().enumerate() {
                *length = length.hypot(norm(products.col(feature)) / share);
            }
        }
        Ok(lengths)
    }
}

//! The distinct rows of a problem, in an order of their own.
//!
//! Each row's latent value takes its own random draws. So only on these rows do whole weights give the
//! very answer that copies of the rows do, and not just another sample from the same posterior.

use std::cmp::Ordering;

use lire_core::{Context, Design, Problem, Result, Scalar};

use crate::likelihood::Likelihood;

/// The rows are copied twice, and may take at most this share of the memory budget each time.
const BUDGET_PER_COPY: usize = 16;
/// A larger design is not worth making dense for this.
const MOST_BYTES: usize = 32 << 20;

pub(super) struct DistinctRows<T: Scalar> {
    design: Design<'static, T>,
    classes: Vec<T>,
    weights: Vec<f64>,
    offsets: Vec<f64>,
}

impl<T: Scalar> DistinctRows<T> {
    /// `None` if there are neither weights nor copies, or the design is large.
    pub(super) fn of(
        problem: &Problem<'_, T>,
        likelihood: &Likelihood,
        context: &Context,
    ) -> Result<Option<Self>> {
        let (rows, cols, weights) =
            (likelihood.rows(), problem.design().cols(), likelihood.weights());
        let bytes = rows.saturating_mul(cols).saturating_mul(size_of::<T>());
        if weights.iter().all(|&weight| weight == likelihood.unit_weight())
            || bytes > MOST_BYTES.min(context.budget_for(bytes) / BUDGET_PER_COPY)
        {
            return Ok(None);
        }
        let values = &problem.design().columns(&Vec::from_iter(0..cols))?;
        let entries = |row: usize| {
            let features = values[row..].iter().step_by(rows).map(|value| value.re());
            [problem.measurements()[row].re(), likelihood.offset(row)].into_iter().chain(features)
        };
        let order =
            |a: &usize, b: &usize| entries(*a).partial_cmp(entries(*b)).unwrap_or(Ordering::Equal);
        let mut sorted = Vec::from_iter((0..rows).filter(|&row| weights[row] > 0.0));
        sorted.sort_by(order);
        // Rows that are alike by chance are observations of their own.
        let has_copies =
            !problem.has_frequency_weights() && likelihood.observations() < sorted.len() as f64;
        let runs = Vec::from_iter(sorted.chunk_by(|a, b| has_copies && order(a, b).is_eq()));
        let distinct = Self {
            design: Design::from_fn(runs.len(), cols, |at, col| values[col * rows + runs[at][0]])?,
            classes: runs.iter().map(|run| problem.measurements()[run[0]]).collect(),
            weights: runs.iter().map(|run| run.iter().map(|&row| weights[row]).sum()).collect(),
            offsets: runs.iter().map(|run| likelihood.offset(run[0])).collect(),
        };
        // A class whose rows all lack weight must keep its number.
        let is_there = |class: usize| distinct.classes.iter().any(|one| one.re() == class as f64);
        Ok((0..likelihood.predictors().max(2)).all(is_there).then_some(distinct))
    }

    /// These rows under the constraints of `original`.
    pub(super) fn problem<'p>(&'p self, original: &'p Problem<'_, T>) -> Result<Problem<'p, T>> {
        let problem = Problem::new(&self.design, &self.classes)?
            .family(original.response_family())
            .intercept(original.has_intercept())
            .sparsity(original.max_features())
            .keep(original.kept())
            .ignore(original.ignored())
            .weights(&self.weights)
            .frequency_weights(original.has_frequency_weights());
        let problem = original.group_labels().into_iter().fold(problem, Problem::groups);
        Ok(if original.row_offsets().is_some() { problem.offset(&self.offsets) } else { problem })
    }
}

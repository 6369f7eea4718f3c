//! A baseline followed by a corrector.

use crate::batch::{each_signal, recover_each};
use crate::kernel::Kernel;
use crate::outline::{Baseline, Outline};
use crate::prepared::Prepared;
use crate::{Context, Correct, Problem, Recover, Recovery, Result, Scalar, Status};

/// A baseline followed by a corrector. The answer keeps the reports and notes of both.
///
/// If the baseline chose the size, by a residual bound or another rule, the corrector keeps that size
/// and that bound.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Corrected<B, C> {
    baseline: B,
    corrector: C,
}

impl<B, C> Corrected<B, C> {
    /// Runs `baseline`, then `corrector` on its support.
    pub fn new(baseline: B, corrector: C) -> Self {
        Self { baseline, corrector }
    }

    fn follow<T: Scalar>(
        &self,
        start: Outline,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Recovery<T>>
    where
        C: Correct<T>,
    {
        let commitments = start.remarks.commitments;
        let sparsity = problem.sparsity.map(|most| {
            if commitments.chosen_size { problem.size_of(&start.support) } else { most }
        });
        let problem = Problem { sparsity, commitments: Some(commitments), ..problem.clone() };
        let mut found = self.corrector.correct_with(&problem, &start.support, context)?;
        // lire's own correctors keep the bound themselves, but a caller's cannot know of it.
        let broken = commitments.residual_bound.is_some_and(|bound| found.residual_norm > bound);
        if broken && found.support != start.support {
            found = problem.refit_with(&start.support, context)?;
        }
        Ok(found.following(start.remarks))
    }
}

impl<T: Scalar, B: Recover<T>, C: Correct<T>> Recover<T> for Corrected<B, C> {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        let start = match self.baseline.as_baseline() {
            Some(baseline) => baseline.outline(problem, context)?,
            None => self.baseline.recover_with(problem, context)?.into(),
        };
        self.follow(start, problem, context)
    }

    fn recover_each_with(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        if self.baseline.as_baseline().is_some() {
            return recover_each(self, problem, context);
        }
        let starts = self.baseline.recover_each_with(problem, context)?;
        if starts.len() != problem.signals() {
            let (answers, signals) = (starts.len(), problem.signals());
            crate::bail!(Shape, "the baseline gave {answers} answers for {signals} signals");
        }
        each_signal(problem, context, &|signal, single, context| {
            let start = starts[signal].clone();
            match signal > 0 && context.is_closed()? {
                true => Ok(start.with_status(Status::TimeLimit)),
                false => self.follow(start.into(), single, context),
            }
        })
    }

    fn as_baseline(&self) -> Option<&dyn Baseline<T>> {
        self.baseline.as_baseline().map(|_| self as _)
    }

    fn kernel(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<Box<dyn Kernel<T>>>> {
        let bound = self.baseline.as_baseline().and_then(Baseline::omp_bound);
        bound.map_or(Ok(None), |bound| self.corrector.kernel_after_omp(bound, prepared, context))
    }
}

impl<T: Scalar, B: Recover<T>, C: Correct<T>> Baseline<T> for Corrected<B, C> {
    fn outline(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Outline> {
        self.recover_with(problem, context).map(Outline::from)
    }
}

impl<B: std::fmt::Display, C: std::fmt::Display> std::fmt::Display for Corrected<B, C> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}+{}", self.baseline, self.corrector)
    }
}

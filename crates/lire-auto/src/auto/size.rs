//! Choosing the size, when the caller gives none.

use lire_core::internal::{Fit, Prepared, check_range, cross_validate};
use lire_core::{Context, Folds, Result, Scalar};

use super::SizePath;
use super::hunt::{Candidate, Hunt};
use super::path::Path;

/// How [`Auto`](crate::Auto) chooses the number of features k, from sizes up to a third of the rows.
/// A larger size wins only if its fit is far closer.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum SizeRule {
    /// The least n·log(RSS/n) + k·log n + 2k·log d. The usual extended BIC, with log C(d, k) in
    /// place of k·log d, overfits after a swap search.
    #[default]
    Information,
    /// The least held-out error. Each fold searches for its own subsets.
    CrossValidation(Folds),
    /// The noise's standard deviation σ is known: the least RSS/σ² + k·log n + 2k·log d.
    NoiseLevel(f64),
    /// The fewest features whose residual's length is at most this, at any size.
    ResidualBound(f64),
}

impl SizeRule {
    pub(super) fn check(&self) -> Result<()> {
        match self {
            Self::NoiseLevel(sigma) => check_range("the noise level", *sigma, 0.0),
            Self::ResidualBound(bound) => check_range("the residual bound", *bound, 0.0),
            _ => Ok(()),
        }
    }

    /// Whether the caller has said how much residual to accept, so that fewer features than an
    /// exact fit needs may be wanted.
    pub(super) fn overrides_exact_fit(&self) -> bool {
        matches!(self, Self::NoiseLevel(level) | Self::ResidualBound(level) if *level > 0.0)
    }
}

impl<T: Scalar> Hunt<'_, T> {
    /// Refines the path, and makes the size that the rule prefers the best candidate.
    pub(super) fn choose_size(&mut self, context: &Context) -> Result<SizePath> {
        let Candidate { fit, route } = self.best.clone();
        if self.settled {
            self.path.absorb(&fit, &route)?;
        }
        let work = 4e9 * self.auto.scale().max(0.125);
        self.path.refine(work, context)?;
        if let SizeRule::CrossValidation(folds) = &self.auto.size_rule {
            let sizes = self.path.sizes_to_report();
            let errors = self.cross_validate(folds, &sizes, work, context)?;
            self.path.set_scores(sizes.into_iter().zip(errors).collect());
        }
        // A deeper search can move the choice, which then gets one of its own.
        let mut searched = Vec::new();
        for share in [0.5, 0.25, 0.125] {
            let size = self.path.chosen();
            if searched.contains(&size) || context.out_of_time()? {
                break;
            }
            searched.push(size);
            let polished = self.polish(self.path.candidate(size)?, size, share, context)?;
            self.offer(&polished.fit, &polished.route, context)?;
            self.path.absorb(&polished.fit, &polished.route)?;
            self.path.refine(work / 4.0, context)?;
        }
        if !self.settled || self.auto.size_rule.overrides_exact_fit() {
            self.best = self.path.candidate(self.path.chosen())?;
        }
        self.path.report(self.best.fit.size())
    }

    /// The mean held-out error of each size, with each fold's subsets found on its training rows.
    fn cross_validate(
        &self,
        folds: &Folds,
        sizes: &[usize],
        work: f64,
        context: &Context,
    ) -> Result<Vec<f64>> {
        let (errors, _) =
            cross_validate(self.prepared.problem(), folds, context, &|fold, context| {
                let prepared = Prepared::new(&fold.training, context)?;
                let mut allowance = work / 4.0;
                let mut fit = Fit::empty(&prepared);
                let error = |&size: &usize| {
                    fit = Path::step_to(&prepared, fit.clone(), size, &mut allowance, context)?;
                    fold.root_error(&prepared.answer(fit.members(), &fit.coefficients())?)
                };
                Ok((sizes.iter().map(error).collect::<Result<_>>()?, ()))
            })?;
        (0..sizes.len()).map(|at| Ok(errors.mean(at)?.unwrap_or(f64::INFINITY))).collect()
    }
}

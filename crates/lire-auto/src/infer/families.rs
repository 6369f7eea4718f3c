//! The sampler, as `lire-glm` runs it for classes and counts. Each `problem` is a least-squares one.

use lire_bayes::{Classes, Posterior, Sampler};
use lire_core::internal::prepare;
use lire_core::{Context, Problem, Result, Scalar, bail};

use super::engines::{CAPABILITIES, require_sampler, sampled, sampler};
use super::{Infer, starts};

#[doc(hidden)]
impl Infer {
    /// The [`noise`](Self::noise), if it was given.
    pub fn known_noise(&self) -> Option<f64> {
        self.noise
    }

    /// The posterior of a probit model. See [`Classes`] for its problem.
    pub fn infer_classes<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        classes: &Classes<'_>,
        context: &mut Context,
    ) -> Result<Posterior<T>> {
        const REASON: &str = "the measurements are classes";
        self.check(problem.design().cols())?;
        require_sampler(self, REASON)?;
        if self.noise.is_some() {
            bail!(Unsupported, "classes have no noise to give: leave it out");
        }
        let prepared = prepare(problem, CAPABILITIES, context)?;
        let sampler = sampler(self, &prepared, prepared.sparsity())?;
        // Least squares on the classes' indicators finds a start, which a time limit falls back on.
        let (rows, first_class) = (prepared.rows(), usize::from(prepared.signals() == 1));
        let indicator = |at: usize| classes.labels[at % rows] == first_class + at / rows;
        let all = 0..problem.measurements().len();
        let indicators = Vec::from_iter(all.map(|at| T::from_f64(indicator(at).into())));
        let linear = problem.newton_step(&indicators, None).sparsity(None);
        let start = starts::by_search(&prepare(&linear, CAPABILITIES, context)?, context)?;
        Ok(sampler.sample_classes(&prepared, classes, &start, context)?.because(REASON))
    }

    /// The posterior of a Newton step for counts, at this noise. A rough one serves to find the next.
    pub fn infer_step<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        noise: f64,
        is_rough: bool,
        context: &mut Context,
    ) -> Result<Posterior<T>> {
        const REASON: &str = "the measurements are counts";
        self.check(problem.design().cols())?;
        require_sampler(self, REASON)?;
        let prepared = prepare(problem, CAPABILITIES, context)?;
        let sampler = sampler(self, &prepared, prepared.sparsity())?;
        let sampler = Sampler { noise: Some(noise), is_rough, ..sampler };
        Ok(sampled(&sampler, &prepared, context)?.because(REASON))
    }
}

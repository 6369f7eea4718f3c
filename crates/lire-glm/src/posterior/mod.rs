//! The posterior for classes and counts, and the method that names one support by it.

mod classes;
mod counts;
mod distinct;

use lire_auto::{Bayes, Infer, Posterior};
use lire_core::internal::{Prepared, each_signal};
use lire_core::{Capabilities, Constraint, Context, Problem, Recover, Recovery, Result, Scalar};

use self::distinct::DistinctRows;
use crate::deviance::answer;
use crate::glm::{Glm, is_generalized, without_offset};
use crate::likelihood::{Likelihood, plain_form};
use crate::refit::Refit;

const CAPABILITIES: Capabilities = Capabilities::new(
    "the posterior for classes or counts",
    &[Constraint::Family, Constraint::Offset, Constraint::Groups],
);

impl Glm<Infer> {
    /// [`infer_with`](Self::infer_with) the default context.
    ///
    /// ```
    /// use lire_glm::{Design, Family, Glm, Infer, Problem};
    ///
    /// let wave = |row: usize, col: usize| ((row * 20 + col).pow(2) as f64).sin();
    /// let design = Design::from_fn(80, 19, wave)?;
    /// let class = |row| f64::from(2.0 * wave(row, 11) + wave(row, 19) > 0.0);
    /// let classes = Vec::from_iter((0..80).map(class));
    /// let problem = Problem::new(&design, &classes)?.family(Family::Binomial).intercept(true);
    ///
    /// let posterior = Glm::new(Infer::new()).infer(&problem)?;
    /// assert!(posterior.probabilities()[11] > 0.9);
    /// assert!(posterior.predict(&design)?.iter().all(|chance| (0.0..=1.0).contains(chance)));
    /// # Ok::<(), lire_glm::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`infer_with`](Self::infer_with).
    pub fn infer<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<Posterior<T>> {
        self.infer_with(problem, &mut Context::new())
    }

    /// The posterior of a problem of any family, with the given resources.
    ///
    /// Classes have the [probit](crate::Link::Probit) link, and are sampled through their latent values.
    /// Counts have the log link, and a Gaussian approximation of their likelihood. Their dispersion is
    /// learnt, unless [`Infer::noise`] gives its root.
    ///
    /// # Errors
    /// As [`Infer::infer_with`], and if the measurements do not suit the family. Classes and counts
    /// refuse message passing, and classes a noise.
    pub fn infer_with<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Posterior<T>> {
        if !is_generalized(problem) {
            return without_offset(problem, |problem| self.method.infer_with(problem, context));
        }
        posterior(&self.method, problem, &counted_likelihood(problem, context)?, context)
    }

    /// The posterior of each of the problem's signals on its own, in parallel.
    ///
    /// # Errors
    /// The first that a signal meets, with that signal's index in the message.
    pub fn infer_each_with<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Posterior<T>>> {
        each_signal(problem, context, &|_, single, context| self.infer_with(single, context))
    }
}

/// The prepared form is let go, since the sampler makes its own.
fn counted_likelihood<T: Scalar>(
    problem: &Problem<'_, T>,
    context: &Context,
) -> Result<Likelihood> {
    Likelihood::of(problem, CAPABILITIES)?.counted(&Prepared::new(&plain_form(problem), context)?)
}

fn posterior<T: Scalar>(
    settings: &Infer,
    problem: &Problem<'_, T>,
    likelihood: &Likelihood,
    context: &mut Context,
) -> Result<Posterior<T>> {
    if !likelihood.family().has_classes() {
        return counts::posterior(settings, problem, likelihood, context);
    }
    let Some(distinct) = DistinctRows::of(problem, likelihood, context)? else {
        return classes::posterior(settings, problem, likelihood, context);
    };
    let problem = &distinct.problem(problem)?;
    classes::posterior(settings, problem, &Likelihood::of(problem, CAPABILITIES)?, context)
}

impl<T: Scalar> Recover<T> for Glm<Bayes> {
    /// The features that the posterior finds likeliest, refitted by maximum likelihood. So classes have
    /// the logit link here, as in every other answer.
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if !is_generalized(problem) {
            return without_offset(problem, |problem| self.method.recover_with(problem, context));
        }
        let likelihood = &counted_likelihood(problem, context)?;
        // The sparsity says how many to name, and leaves the posterior as it is.
        let unbounded = problem.clone().sparsity(None);
        let posterior = posterior(self.method.settings(), &unbounded, likelihood, context)?;
        let zeros = vec![T::ZERO; likelihood.rows() * likelihood.predictors()];
        let plain = problem.newton_step(&zeros, None);
        let chosen = Bayes::likeliest(&Prepared::new(&plain, context)?, &posterior)?;
        let support = problem.whole_groups(&[chosen.members(), problem.kept()].concat());
        let fit = Refit::new(problem, likelihood, support, None, context)?;
        let base = Bayes::annotate(Recovery::empty(problem.design().cols()), &posterior);
        answer(base, fit.into_terms(), problem, likelihood)
    }
}

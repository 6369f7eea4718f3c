//! The posterior as a method that names one support.

use std::fmt;

use lire_bayes::Posterior;
use lire_core::internal::{Fit, Prepared, solve};
use lire_core::{Capabilities, Context, Problem, Recover, Recovery, Result, Scalar, Status};
use lire_linalg::norm;

use super::{HONOURED, Infer, engines};

/// The features that [`Infer`]'s sampler finds likelier in use than not, or the m likeliest if the problem has
/// a sparsity, refitted by least squares. Exact copies of a column count as one, under the lowest
/// index, and so does a group.
///
/// The answer has an [`Inclusion`](lire_bayes::Inclusion) report, with the probabilities.
///
/// ```
/// use lire_auto::{Bayes, Design, Inclusion, Infer, Problem, Recover};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = Bayes::from(Infer::new().effort(1)).recover(&Problem::new(&design, &y)?)?;
/// assert_eq!(found.support().as_slice(), [17]);
/// assert_eq!(found.report::<Inclusion>().unwrap().probabilities()[17], 1.0);
/// # Ok::<(), lire_auto::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Bayes(Infer);

impl Bayes {
    /// With the settings of [`Infer::new`]. `Bayes::from` takes others.
    pub fn new() -> Self {
        Self::default()
    }
}

impl From<Infer> for Bayes {
    fn from(settings: Infer) -> Self {
        Self(settings)
    }
}

impl<T: Scalar> Recover<T> for Bayes {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.recover_with(real, context));
        }
        solve(problem, Capabilities::new("bayes", HONOURED), context, &|prepared, context| {
            // The sparsity says how many to name, and leaves the posterior as it is.
            self.0.check(prepared.cols())?;
            engines::require_sampler(&self.0, "the method is bayes")?;
            let sampler = engines::sampler(&self.0, prepared, None)?;
            let posterior = engines::sampled(&sampler, prepared, context)?;
            let found = Self::likeliest(prepared, &posterior)?.finish(prepared, context)?;
            Ok(Self::annotate(found, &posterior))
        })
    }
}

/// The parts that `lire-glm` uses for classes and counts.
#[doc(hidden)]
impl Bayes {
    pub fn settings(&self) -> &Infer {
        &self.0
    }

    /// The least-squares fit on the features to name.
    pub fn likeliest<T: Scalar>(
        prepared: &Prepared<'_, T>,
        posterior: &Posterior<T>,
    ) -> Result<Fit<T>> {
        let (chances, signals) = (posterior.inclusion().merged_probabilities(), prepared.signals());
        let least = if prepared.sparsity().is_some() { 0.0 } else { 0.5 };
        let length = |one: usize| {
            norm(&posterior.mean()[one * signals..][..signals]) / prepared.scales()[one]
        };
        let (problem, mut ranked) = (prepared.problem(), Vec::new());
        for feature in prepared.usable().into_iter().filter(|&feature| chances[feature] > least) {
            let mut members = problem.whole_groups(&[feature]).to_vec();
            members.retain(|&member| prepared.is_usable(member));
            if members[0] == feature {
                let size = norm(&members.iter().copied().map(length).collect::<Vec<_>>());
                ranked.push((chances[feature], size, feature));
            }
        }
        // Many features can be certain, and then the larger terms come first.
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)));
        let mut leads = ranked.into_iter().map(|(.., lead)| lead);
        let (mut fit, most) = (Fit::empty(prepared), prepared.sparsity().unwrap_or(usize::MAX));
        while fit.size() < most && leads.len() > 0 {
            let next = Vec::from_iter(leads.by_ref().take(most - fit.size()));
            fit.extend(prepared, &next)?;
        }
        Ok(fit)
    }

    /// Gives an answer the status, the warnings and the probabilities of its posterior.
    pub fn annotate<T: Scalar>(found: Recovery<T>, posterior: &Posterior<T>) -> Recovery<T> {
        // A recovery's notes are warnings, which only doubt calls for.
        let notes = posterior.notes().iter().filter(|_| posterior.status() != Status::Converged);
        let found = notes.fold(found, Recovery::with_note);
        let found = found.with_status(posterior.status()).with_iterations(posterior.iterations());
        found.with_own_report(posterior.inclusion().clone())
    }
}

impl fmt::Display for Bayes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("bayes")
    }
}

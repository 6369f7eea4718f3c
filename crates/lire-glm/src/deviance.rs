//! The answer for classes or counts, and its report.

use std::fmt;

use lire_core::{Context, Family, Problem, Recovery, Result, Scalar, Support, bail};

use crate::likelihood::Likelihood;
use crate::refit::{Refit, Terms};

const SEPARABLE_CLASSES: &str = "the features separate some or all rows by class, so the data do not \
    bound the coefficients: these are kept finite, and their size means little";
const SEPARABLE_COUNTS: &str = "the features set apart rows whose counts are all zero, so the data do \
    not bound the coefficients: these are kept finite, and their size means little";

/// How well classes or counts are fitted: `recovery.report::<Deviance>()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Deviance {
    family: Family,
    deviance: f64,
    null_deviance: f64,
    separable: bool,
}

#[cfg(feature = "serde")]
lire_core::store_report!(Deviance, "deviance");

impl Deviance {
    /// The family that was fitted.
    pub fn family(&self) -> Family {
        self.family
    }

    /// Twice the log-likelihood that the answer loses against a perfect fit, weighted if the rows are.
    pub fn deviance(&self) -> f64 {
        self.deviance
    }

    /// The deviance with no feature: the offset, and the intercept if there is one.
    pub fn null_deviance(&self) -> f64 {
        self.null_deviance
    }

    /// Whether the likelihood on this support has no maximum, as when a line divides the classes. An
    /// unpenalised fit then has a normal prior of 2.5 for each standard deviation of a column.
    pub fn is_separable(&self) -> bool {
        self.separable
    }
}

impl fmt::Display for Deviance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, deviance, null_deviance, .. } = self;
        write!(f, "{family} deviance {deviance:.6}, and {null_deviance:.6} with no feature")
    }
}

/// The note on a fit that has no maximum likelihood.
pub(crate) fn separable_note(family: Family) -> &'static str {
    if family.has_classes() { SEPARABLE_CLASSES } else { SEPARABLE_COUNTS }
}

/// The answer with these terms, and with the status, notes and reports of `base`.
pub(crate) fn answer<T: Scalar>(
    base: Recovery<T>,
    terms: Terms,
    problem: &Problem<'_, T>,
    likelihood: &Likelihood,
) -> Result<Recovery<T>> {
    let Terms { support, coefficients, intercepts, deviance, separable } = terms;
    let [coefficients, intercepts] =
        [coefficients, intercepts].map(|all| Vec::from_iter(all.into_iter().map(T::from_f64)));
    if !coefficients.iter().chain(&intercepts).all(|value| value.is_finite()) {
        bail!(NonFinite, "the coefficients are too large to represent");
    }
    let null = Refit::new(problem, likelihood, Support::default(), None, &Context::new())?;
    let family = likelihood.family();
    let report = Deviance { family, deviance, null_deviance: null.least_deviance, separable };
    let found =
        base.with_terms(support, coefficients, intercepts, deviance).with_own_report(report);
    Ok(if separable { found.with_note(separable_note(family)) } else { found })
}

//! What a method returns.

mod display;
#[cfg(feature = "serde")]
mod stored;

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;

use crate::reports::Reports;
use crate::{Scalar, Support};

/// Why a method stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Status {
    /// It met its stopping rule.
    #[default]
    Converged,
    /// No further column helps, so the answer has fewer features or a larger residual than asked.
    Stalled,
    /// Its budget of iterations or passes ran out first.
    IterationLimit,
    /// The context's time limit passed, and this is the best answer so far.
    TimeLimit,
}

impl Status {
    /// The name that the command and Python use, such as `"iteration_limit"`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Stalled => "stalled",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A support with its coefficients, in the caller's indices and units.
///
/// A method of your own gets one from [`Problem::refit`](crate::Problem::refit) or
/// [`Problem::answer`](crate::Problem::answer). Comparing and serialising cover lire's own reports,
/// and leave out a caller's.
#[derive(Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "stored::Stored<T>", into = "stored::Stored<T>"))]
pub struct Recovery<T: Scalar = f64> {
    pub(crate) support: Support,
    pub(crate) coefficients: Vec<T>,
    pub(crate) intercepts: Vec<T>,
    pub(crate) features: usize,
    pub(crate) residual_norm: f64,
    /// A residual, or an intercept, no larger than this is rounding.
    pub(crate) rounding: f64,
    pub(crate) exact: bool,
    pub(crate) copies: BTreeMap<usize, Support>,
    pub(crate) remarks: Remarks,
}

/// What a method says of its answer.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Remarks {
    pub(crate) status: Status,
    pub(crate) iterations: usize,
    pub(crate) notes: Vec<String>,
    pub(crate) reports: Reports,
    pub(crate) commitments: Commitments,
}

/// What a baseline's answer met, and a corrector after it must keep.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Commitments {
    /// Whether a rule chose the size, so that the sparsity was only a bound on it.
    pub chosen_size: bool,
    /// A length, in the caller's units, that the residual does not exceed.
    pub residual_bound: Option<f64>,
}

impl<T: Scalar> Recovery<T> {
    /// The features used, kept ones included.
    pub fn support(&self) -> &Support {
        &self.support
    }

    /// The coefficients, in the order of the support. With k joint signals, each feature has k
    /// values in a row.
    pub fn coefficients(&self) -> &[T] {
        &self.coefficients
    }

    /// The coefficients of every column of the design, zero off the support, laid out as above.
    pub fn dense_coefficients(&self) -> Vec<T> {
        let signals = self.signals();
        let mut dense = vec![T::ZERO; self.features * signals];
        for (feature, values) in self.support.iter().zip(self.coefficients.chunks(signals)) {
            dense[feature * signals..][..signals].copy_from_slice(values);
        }
        dense
    }

    /// The intercept of the first, usually the only, signal. Zero if the problem has none.
    pub fn intercept(&self) -> T {
        self.intercepts[0]
    }

    /// The intercept of each joint signal.
    pub fn intercepts(&self) -> &[T] {
        &self.intercepts
    }

    /// The number of signals that share the support.
    pub fn signals(&self) -> usize {
        self.intercepts.len()
    }

    /// The residual sum of squares over all signals, weighted if the rows are.
    pub fn rss(&self) -> f64 {
        self.residual_norm * self.residual_norm
    }

    /// The length of the residual: the square root of [`rss`](Self::rss).
    pub fn residual_norm(&self) -> f64 {
        self.residual_norm
    }

    /// Whether the residual is at rounding level, and that is no coincidence: strong evidence of the
    /// right support.
    ///
    /// A tenth of the distinct rows, and at least three, must be to spare, and noise must be unlikely
    /// to be fitted as well. With two features or more, rows on which they and the measurements are
    /// all zero do not count.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// For each chosen feature that has any, the other features that would explain exactly the same:
    /// those whose columns are multiples of its own, once the intercept and kept features are out.
    pub fn copies(&self) -> &BTreeMap<usize, Support> {
        &self.copies
    }

    /// Why the method stopped.
    pub fn status(&self) -> Status {
        self.remarks.status
    }

    /// The steps that the last method took, in its own unit.
    pub fn iterations(&self) -> usize {
        self.remarks.iterations
    }

    /// Sentences that a person should see, such as a route skipped for lack of memory.
    pub fn notes(&self) -> &[String] {
        &self.remarks.notes
    }

    /// The latest account of type `R` that a method attached, such as a corrector's list of the
    /// features that left and entered. Each method documents the reports that it attaches.
    pub fn report<R: Any>(&self) -> Option<&R> {
        self.remarks.reports.get()
    }

    /// The same answer in another scalar. A real one keeps the real parts.
    #[doc(hidden)]
    pub fn cast<U: Scalar>(self) -> Recovery<U> {
        let cast = |values: Vec<T>| values.into_iter().map(Scalar::cast).collect();
        let Self { support, features, residual_norm, rounding, exact, copies, remarks, .. } = self;
        let (coefficients, intercepts) = (cast(self.coefficients), cast(self.intercepts));
        Recovery {
            support,
            coefficients,
            intercepts,
            features,
            residual_norm,
            rounding,
            exact,
            copies,
            remarks,
        }
    }

    /// This answer's remarks, with terms that were not fitted by least squares. The deviance stands
    /// for the residual sum of squares.
    #[doc(hidden)]
    #[must_use]
    pub fn with_terms(
        mut self,
        support: Support,
        coefficients: Vec<T>,
        intercepts: Vec<T>,
        deviance: f64,
    ) -> Self {
        self.copies.retain(|feature, _| support.contains(feature));
        let residual_norm = deviance.max(0.0).sqrt();
        Self { support, coefficients, intercepts, residual_norm, exact: false, ..self }
    }

    /// An answer with no features, for a design of so many columns.
    #[doc(hidden)]
    pub fn empty(features: usize) -> Self {
        Self {
            support: Support::default(),
            coefficients: Vec::new(),
            intercepts: vec![T::ZERO],
            features,
            residual_norm: 0.0,
            rounding: 0.0,
            exact: false,
            copies: BTreeMap::new(),
            remarks: Remarks::default(),
        }
    }

    /// Sets the status.
    #[must_use]
    pub fn with_status(mut self, status: Status) -> Self {
        self.remarks.status = status;
        self
    }

    /// Sets the count of steps.
    #[must_use]
    pub fn with_iterations(mut self, iterations: usize) -> Self {
        self.remarks.iterations = iterations;
        self
    }

    /// Adds a note.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.remarks.notes.push(note.into());
        self
    }

    /// Attaches an account for [`report`](Self::report) to find.
    #[must_use]
    pub fn with_report(mut self, report: impl Any + Send + Sync) -> Self {
        self.remarks.reports.push(report);
        self
    }

    /// Attaches one of lire's own reports, which counts when answers are compared.
    #[doc(hidden)]
    #[must_use]
    pub fn with_own_report(mut self, report: impl Any + Send + Sync + PartialEq) -> Self {
        self.remarks.reports.push_comparable(report);
        self
    }

    /// Records what a corrector after this answer must keep.
    #[doc(hidden)]
    #[must_use]
    pub fn with_commitments(mut self, commitments: Commitments) -> Self {
        self.remarks.commitments = commitments;
        self
    }

    /// Takes over the notes and reports of the step before.
    pub(crate) fn following(mut self, earlier: Remarks) -> Self {
        self.remarks.notes.splice(0..0, earlier.notes);
        self.remarks.reports.inherit(earlier.reports);
        self.remarks.commitments = earlier.commitments;
        if earlier.status == Status::TimeLimit {
            self.remarks.status = Status::TimeLimit;
        }
        self
    }
}

impl<T: Scalar> fmt::Debug for Recovery<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recovery")
            .field("support", &self.support)
            .field("coefficients", &self.coefficients)
            .field("intercepts", &self.intercepts)
            .field("rss", &self.rss())
            .field("exact", &self.exact)
            .field("status", &self.remarks.status)
            .finish_non_exhaustive()
    }
}

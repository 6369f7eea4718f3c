//! What [`Auto`](crate::Auto) tells of its work.

use lire_core::{Complex64, Support};

/// How [`Auto`](crate::Auto) came to its answer: `recovery.report::<Route>()`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Route {
    pub(super) name: String,
    pub(super) tried: Vec<String>,
    pub(super) skipped: Vec<String>,
}

impl Route {
    /// The start that won and the correctors that improved it, such as `"vamp+lire"`. The set of
    /// names may grow.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The starts that ran, in order.
    pub fn tried(&self) -> &[String] {
        &self.tried
    }

    /// The starts that were passed over for their cost or their memory, each with the reason.
    pub fn skipped(&self) -> &[String] {
        &self.skipped
    }
}

/// The sizes that [`Auto`](crate::Auto) weighed: `recovery.report::<SizePath>()`.
///
/// It runs some way past the chosen size, and thins out beyond 32 features.
#[derive(Clone, Debug, PartialEq)]
pub struct SizePath {
    pub(super) steps: Vec<SizeStep>,
    pub(super) chosen: usize,
}

impl SizePath {
    /// The steps, by ascending size.
    pub fn steps(&self) -> &[SizeStep] {
        &self.steps
    }

    /// The size of the answer, kept features included.
    pub fn chosen(&self) -> usize {
        self.chosen
    }
}

/// The best support found at one size.
#[derive(Clone, Debug, PartialEq)]
pub struct SizeStep {
    pub(super) support: Support,
    pub(super) coefficients: Vec<Complex64>,
    pub(super) rss: f64,
    pub(super) score: f64,
}

impl SizeStep {
    /// The number of features, kept ones included.
    pub fn size(&self) -> usize {
        self.support.len()
    }

    /// The features.
    pub fn support(&self) -> &Support {
        &self.support
    }

    /// As [`Recovery::coefficients`](crate::Recovery::coefficients), widened to the one scalar that
    /// holds them all. For a real problem the imaginary parts are zero.
    pub fn coefficients(&self) -> &[Complex64] {
        &self.coefficients
    }

    /// The residual sum of squares.
    pub fn rss(&self) -> f64 {
        self.rss
    }

    /// What the [`SizeRule`](crate::SizeRule) compares: the criterion, the mean held-out squared error, or the
    /// residual's length.
    pub fn score(&self) -> f64 {
        self.score
    }
}

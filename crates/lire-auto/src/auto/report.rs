//! What [`Auto`](crate::Auto) tells of its work.

use std::fmt;

use lire_core::{Complex64, Support};

/// How [`Auto`](crate::Auto) came to its answer: `recovery.report::<Route>()`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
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

    /// The starts that were passed over for their cost, their memory or a constraint, each with the reason.
    pub fn skipped(&self) -> &[String] {
        &self.skipped
    }
}

/// The sizes that [`Auto`](crate::Auto) weighed: `recovery.report::<SizePath>()`.
///
/// It runs some way past the chosen size, and thins out beyond 32 features.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SizePath {
    pub(super) steps: Vec<SizeStep>,
    pub(super) chosen: usize,
}

impl SizePath {
    /// For `lire-glm`, which weighs its own sizes.
    #[doc(hidden)]
    pub fn new(steps: Vec<SizeStep>, chosen: usize) -> Self {
        Self { steps, chosen }
    }

    /// The steps, by ascending size.
    pub fn steps(&self) -> &[SizeStep] {
        &self.steps
    }

    /// The [size](SizeStep::size) of the answer.
    pub fn chosen(&self) -> usize {
        self.chosen
    }
}

/// The best support found at one size.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SizeStep {
    pub(super) support: Support,
    /// How many groups the features make, if that is fewer.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub(super) groups: Option<usize>,
    pub(super) coefficients: Vec<Complex64>,
    pub(super) rss: f64,
    pub(super) score: f64,
    pub(super) searched: bool,
}

impl SizeStep {
    /// For `lire-glm`, whose deviance stands for the residual sum of squares.
    #[doc(hidden)]
    pub fn real(
        size: usize,
        support: Support,
        coefficients: &[f64],
        rss: f64,
        score: f64,
        searched: bool,
    ) -> Self {
        let coefficients = coefficients.iter().map(Complex64::from).collect();
        let groups = (size != support.len()).then_some(size);
        Self { support, groups, coefficients, rss, score, searched }
    }

    /// The number of features, or of [groups](crate::Problem::groups), kept ones included.
    pub fn size(&self) -> usize {
        self.groups.unwrap_or(self.support.len())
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

    /// What the [`SizeRule`](crate::SizeRule) compares: less is better.
    ///
    /// Under the default rule the chosen size scores 0, and another scores the logarithm of the factor
    /// by which it fails its test: a smaller size is beaten, and a larger one is within chance. The other
    /// rules give the mean held-out squared error, their criterion, or the residual's length.
    pub fn score(&self) -> f64 {
        self.score
    }

    /// Whether swap search explored this size, as it does the chosen one and those next to it. The
    /// others had only descents, so asking for such a size can find a lower residual.
    pub fn is_searched(&self) -> bool {
        self.searched
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, after trying {}", self.name, self.tried.join(", "))
    }
}

impl fmt::Display for SizePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "size {}, chosen from {} sizes", self.chosen, self.steps.len())
    }
}

impl fmt::Display for SizeStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "size {}: {}", self.size(), self.support)
    }
}

#[cfg(feature = "serde")]
lire_core::store_report!(Route, "route");
#[cfg(feature = "serde")]
lire_core::store_report!(SizePath, "size_path");

//! What a caller can set.

use std::fmt;

use lire_core::internal::check_range;
use lire_core::{Folds, Result, bail};
use lire_corrector::Lire;

use super::tuning::{DEFAULT_EFFORT, MOST_EFFORT};

/// The default method. It needs neither a choice of start nor the sparsity.
///
/// It tries starts from the cheapest up, with LiRE after each: OMP, OMP on whitened rows, VAMP, IRLS,
/// Basis Pursuit, LiRE with its longest list, and seeded restarts. It stops at the first
/// [exact](crate::Recovery::is_exact) fit, so an easy problem costs about what OMP costs. If there is
/// none, swap search follows, and the answer is the least residual seen. Without a sparsity it takes
/// an exact fit if it finds one, and otherwise chooses along a path of sizes by its [`SizeRule`].
///
/// With [groups](crate::Problem::groups), every size counts groups.
///
/// Its budgets count work, so the same input and seed give the same answer on any machine load and
/// any number of threads. The answer has a [`Route`](crate::Route) report, and a
/// [`SizePath`](crate::SizePath) if it chose a size.
///
/// ```
/// use lire_auto::{Auto, Design, Problem, Recover};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = Auto::new().effort(1).recover(&Problem::new(&design, &y)?)?;
/// assert_eq!(found.support().as_slice(), [17]);
/// # Ok::<(), lire_auto::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Auto {
    pub(super) effort: u32,
    pub(super) seed: u64,
    pub(super) size_rule: SizeRule,
    pub(super) lire: Lire,
}

impl Default for Auto {
    fn default() -> Self {
        Self { effort: DEFAULT_EFFORT, seed: 0, size_rule: SizeRule::default(), lire: Lire::new() }
    }
}

impl Auto {
    /// Effort 3, seed 0, and the default rule for the size.
    pub fn new() -> Self {
        Self::default()
    }

    /// How hard to try, from 0 to 10. Effort 0 is OMP, LiRE and a descent by swaps. Effort 1 adds the
    /// other starts and a short search, and each step up doubles the budget.
    #[must_use]
    pub fn effort(mut self, effort: u32) -> Self {
        self.effort = effort;
        self
    }

    /// The seed of the restarts.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// How to choose the size. Any rule but the default also applies when the problem has a
    /// sparsity, which then bounds the choice.
    #[must_use]
    pub fn size_rule(mut self, rule: SizeRule) -> Self {
        self.size_rule = rule;
        self
    }

    /// See [`Lire::passes`].
    #[must_use]
    pub fn passes(mut self, passes: usize) -> Self {
        self.lire = self.lire.passes(passes);
        self
    }

    /// See [`Lire::list_size`]. At a size that cannot take so long a list, the longest is used.
    #[must_use]
    pub fn list_size(mut self, size: usize) -> Self {
        self.lire = self.lire.list_size(size);
        self
    }

    /// The effort and the rule for the size, once checked, for `lire-glm`.
    #[doc(hidden)]
    pub fn checked_settings(&self) -> Result<(u32, &SizeRule)> {
        self.check().map(|()| (self.effort, &self.size_rule))
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.effort > MOST_EFFORT {
            bail!(
                InvalidArgument,
                "the effort is {}, but can be at most {MOST_EFFORT}",
                self.effort
            );
        }
        match self.size_rule {
            SizeRule::NoiseLevel(sigma) => check_range("the noise level", sigma, 0.0),
            SizeRule::ResidualBound(bound) => check_range("the residual bound", bound, 0.0),
            SizeRule::Information | SizeRule::CrossValidation(_) => Ok(()),
        }
    }
}

impl fmt::Display for Auto {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("auto")
    }
}

/// How [`Auto`] chooses the number of features, k, for n observations and d columns.
///
/// With [groups](crate::Problem::groups), k and d count groups. Every rule but a residual bound then
/// charges a group for its rank, by as much as noise could give it beyond a single feature.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum SizeRule {
    /// The smallest size that no larger one beats by more than noise could.
    ///
    /// With independent Gaussian noise, and once the search has found the true support, the chance of
    /// choosing a larger one is at most 5%, whatever n, d and the effort. Beyond 100 observations it
    /// is at most 1/(2√n). Where the measurements and the columns are both discrete, a larger size
    /// must also beat what shuffled measurements could give.
    #[default]
    Information,
    /// The least held-out error, among sizes up to a third of the rows. Each fold searches for its
    /// own subsets.
    CrossValidation(Folds),
    /// The noise's standard deviation σ is known, for a row of average weight: the least
    /// RSS/σ² + k·log n + 2k·log d.
    NoiseLevel(f64),
    /// The fewest features whose residual's length is at most this, at any size.
    ResidualBound(f64),
}

impl SizeRule {
    /// The residual bound, if there is one.
    pub(super) fn bound(&self) -> Option<f64> {
        if let Self::ResidualBound(bound) = self { Some(*bound) } else { None }
    }

    /// Whether the caller has said how much residual to accept, so that fewer features than an
    /// exact fit needs may be wanted.
    pub(super) fn overrides_exact_fit(&self) -> bool {
        matches!(self, Self::NoiseLevel(level) | Self::ResidualBound(level) if *level > 0.0)
    }
}

impl fmt::Display for SizeRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Information => f.write_str("significance"),
            Self::CrossValidation(folds) => write!(f, "cross-validation on {folds}"),
            Self::NoiseLevel(sigma) => write!(f, "a noise level of {sigma}"),
            Self::ResidualBound(bound) => write!(f, "a residual of at most {bound}"),
        }
    }
}

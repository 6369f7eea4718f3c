//! The default method: try, repair, check, and escalate only while the answer is in doubt.

mod evidence;
mod hunt;
mod judge;
mod path;
mod report;
mod routes;
mod size;

use lire_core::internal::solve;
use lire_core::{Context, Problem, Recover, Recovery, Result, Scalar, bail};
use lire_corrector::Lire;

use hunt::Hunt;
pub use report::{Route, SizePath, SizeStep};
pub use size::SizeRule;

const MOST_EFFORT: u32 = 10;

/// The default method. It needs neither a choice of start nor the sparsity.
///
/// It tries starts from the cheapest up, with LiRE after each: OMP, OMP on whitened rows, VAMP,
/// IRLS, Basis Pursuit, LiRE with its longest list, and seeded restarts. It stops at the first [exact](Recovery::is_exact) fit,
/// so an easy problem costs about what OMP costs. If there is none, swap search follows, and the
/// answer is the least residual seen. Without a sparsity it takes an exact fit if it finds one, and
/// otherwise chooses along a path of sizes by its [`SizeRule`].
///
/// Its budgets count work, so the same input and seed give the same answer on any machine load and
/// any number of threads. The answer has a [`Route`] report, and a [`SizePath`] if it chose a size.
#[derive(Clone, Debug)]
pub struct Auto {
    effort: u32,
    seed: u64,
    size_rule: SizeRule,
    lire: Lire,
}

impl Default for Auto {
    fn default() -> Self {
        Self { effort: 3, seed: 0, size_rule: SizeRule::default(), lire: Lire::new() }
    }
}

impl Auto {
    /// Effort 3, seed 0, and the information criterion.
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

    /// The budgets, as a multiple of the default ones.
    fn scale(&self) -> f64 {
        if self.effort == 0 { 0.0 } else { 2f64.powi(self.effort as i32 - 3) }
    }
}

impl<T: Scalar> Recover<T> for Auto {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if self.effort > MOST_EFFORT {
            bail!(
                InvalidArgument,
                "the effort is {}, but can be at most {MOST_EFFORT}",
                self.effort
            );
        }
        self.size_rule.check()?;
        solve(problem, lire_core::Capabilities::standard("auto"), context, &|prepared, context| {
            self.lire.check(prepared, prepared.sparsity())?;
            let mut hunt = Hunt::new(self, prepared)?;
            hunt.run_routes(context)?;
            hunt.conclude(context)
        })
    }
}

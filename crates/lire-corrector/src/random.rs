//! A start that knows nothing.

use lire_core::Constraint::{Complex, Groups, Joint, Nonnegative};
use lire_core::internal::{Fit, Random, solve};
use lire_core::{Capabilities, Context, Problem, Recover, Recovery, Result, Scalar, Support};

const CAPABILITIES: Capabilities =
    Capabilities::new("random", &[Complex, Joint, Nonnegative, Groups]);

/// A uniformly random support of the problem's sparsity, with its least-squares fit.
/// `Lire::new().after(RandomStart::new(seed))` is LiRE standing alone.
///
/// ```
/// use lire_corrector::{Correct, Design, Lire, Problem, RandomStart, Recover};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let found = Lire::new().after(RandomStart::new(7)).recover(&Problem::new(&design, &y)?.sparsity(1))?;
/// assert_eq!(found.support().as_slice(), [17]);
/// # Ok::<(), lire_corrector::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct RandomStart {
    seed: u64,
}

impl RandomStart {
    /// The same seed draws the same support.
    pub fn new(seed: u64) -> Self {
        Self { seed }
    }
}

impl<T: Scalar> Recover<T> for RandomStart {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.recover_with(real, context));
        }
        solve(problem, CAPABILITIES, context, &|prepared, context| {
            let most = prepared.required_sparsity("random")?;
            let drawn = Support::new(Random::new(self.seed, 0).choose(prepared.choices(), most));
            Fit::of(prepared, &drawn)?.finish(prepared, context)
        })
    }
}

impl std::fmt::Display for RandomStart {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("random")
    }
}

//! The one table of options, and which methods take each.
//!
//! A row gives [`Method`](super::Method) a builder, a key when it is serialised, and a check. The
//! command and Python pass their options by those keys.

use lire_auto::SizeRule;
use lire_convex::WarmStart;
use lire_core::Folds;

use super::names::Part::{self, Stage, Start};
use super::names::Stage::{Lire, Swap};
use super::names::Start::*;

/// Calls a macro with the table. A row has the option's docs, name and type, what a message calls it,
/// and the methods that take it. All take one that lists none.
macro_rules! with_options {
    ($each:ident) => {
        $each! {
            /// The seed of everything random. The default is 0.
            seed: u64, "seed", [];
            /// Whether `bp`, `bp-lp`, `lasso` and `irls` penalise as if the columns had unit variance.
            /// The other methods never depend on the columns' units.
            standardize: bool, "standardisation", [];
            /// LiRE's most passes, in `auto` or after a start.
            passes: usize, "number of passes", [Start(Auto), Stage(Lire)];
            /// LiRE's list size, in `auto` or after a start.
            list_size: usize, "list size", [Start(Auto), Stage(Lire)];
            /// See [`Swap::max_swaps`](crate::Swap::max_swaps).
            max_swaps: usize, "limit on swaps", [Stage(Swap)];
            /// A fixed penalty for `lasso`, in place of cross-validation.
            lambda: f64, "lambda", [Start(Lasso)];
            /// See [`Lasso::l1_ratio`](crate::Lasso::l1_ratio): the elastic net.
            l1_ratio: f64, "l1_ratio", [Start(Lasso)];
            /// See [`Lasso::penalty_weights`](crate::Lasso::penalty_weights).
            penalty_weights: Vec<f64>, "penalty weights", [Start(Lasso)];
            /// The folds by which `auto` chooses the size, or `lasso` its penalty. For `lasso` there are
            /// ten by default, drawn from the seed.
            folds: Folds, "folds", [Start(Auto), Start(Lasso)];
            /// The noise's standard deviation, from which `auto` chooses the size, and which `bayes`
            /// then need not learn.
            noise: f64, "noise level", [Start(Auto), Start(Bayes)];
            /// See [`Auto::size_rule`](crate::Auto::size_rule).
            size_rule: SizeRule, "rule for the size", [Start(Auto)];
            /// The residual length at which `omp` and `auto` stop, or that `bp` allows.
            residual_bound: f64, "residual bound", [Start(Auto), Start(Omp), Start(BasisPursuit)];
            /// See [`Auto::effort`](crate::Auto::effort) and [`Infer::effort`](crate::Infer::effort).
            effort: u32, "effort", [Start(Auto), Start(Bayes)];
            /// The duality gap, as a share of the objective, at which `bp` and `lasso` may stop.
            tolerance: f64, "tolerance", [Start(BasisPursuit), Start(Lasso)];
            /// The coefficients that `bp` and `lasso` begin from.
            warm_start: WarmStart, "warm start", [Start(BasisPursuit), Start(Lasso)];
            /// The iteration limit of an iterative start.
            max_iterations: usize, "iteration limit", [
                Start(CoSaMp), Start(Subspace), Start(HardThresholding), Start(BasisPursuit),
                Start(Lasso), Start(Irls), Start(Vamp)
            ];
        }
    };
}
pub(super) use with_options;

macro_rules! declare {
    ($($(#[$doc:meta])* $name:ident: $kind:ty, $noun:literal, [$($user:expr),*];)*) => {
        /// The options that were given.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
        pub(super) struct Options {
            /// The method's name, while it is stored.
            pub(super) method: Option<String>,
            $(pub(super) $name: Option<$kind>,)*
        }

        /// Each option's name and type.
        pub(super) const KINDS: &[(&str, &str)] = &[$((stringify!($name), stringify!($kind))),*];

        impl Options {
            /// The first option that was given and that none of `parts` takes: what to call it, and
            /// the methods that do take it.
            pub(super) fn first_unused(&self, parts: &[Part]) -> Option<(&'static str, &'static [Part])> {
                let all: &[(bool, &str, &'static [Part])] = &[$((self.$name.is_some(), $noun, &[$($user),*])),*];
                let unused = |users: &[Part]| !users.is_empty() && !users.iter().any(|user| parts.contains(user));
                all.iter().find(|(given, _, users)| *given && unused(users)).map(|&(_, noun, users)| (noun, users))
            }
        }
    };
}
with_options!(declare);

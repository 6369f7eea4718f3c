//! From a name and options to the method that they stand for.

use lire_auto::{Auto, Bayes, Infer, SizeRule};
use lire_bayes::Vamp;
use lire_convex::{BasisPursuit, BasisPursuitLp, Irls, Lasso};
use lire_core::{Correct, Folds, Recover, Scalar};
use lire_corrector::{Lire, RandomStart, Swap};
use lire_glm::Glm;
use lire_greedy::{CoSaMp, HardThresholdingPursuit, Omp, SubspacePursuit};

use super::names::{Stage, Start};
use super::options::Options;

/// `$method` with each of the listed options that was given, by the builder of the same name.
macro_rules! with {
    ($method:expr, $options:ident: $($name:ident),*) => {{
        let method = $method;
        $(let method = match $options.$name.clone() {
            Some(value) => method.$name(value),
            None => method,
        };)*
        method
    }};
}

/// The start for least squares, or for classes and counts. Those that have no form for them refuse.
pub(super) fn start<T: Scalar>(
    start: Start,
    given: &Options,
    generalized: bool,
) -> Box<dyn Recover<T>> {
    fn either<T: Scalar, M>(method: M, generalized: bool) -> Box<dyn Recover<T>>
    where
        M: Recover<T> + 'static,
        Glm<M>: Recover<T>,
    {
        if generalized { Box::new(Glm::new(method)) } else { Box::new(method) }
    }
    let seed = given.seed.unwrap_or_default();
    match start {
        Start::Auto => {
            let auto = Auto::new().size_rule(size_rules(given).next().unwrap_or_default());
            either(with!(auto, given: seed, effort, passes, list_size), generalized)
        }
        Start::Omp => either(with!(Omp::new(), given: residual_bound), generalized),
        Start::CoSaMp => Box::new(with!(CoSaMp::new(), given: max_iterations)),
        Start::Subspace => Box::new(with!(SubspacePursuit::new(), given: max_iterations)),
        Start::HardThresholding => {
            Box::new(with!(HardThresholdingPursuit::new(), given: max_iterations))
        }
        Start::BasisPursuit => Box::new(
            with!(BasisPursuit::new(), given: standardize, residual_bound, tolerance, warm_start, max_iterations),
        ),
        Start::BasisPursuitLp => Box::new(with!(BasisPursuitLp::new(), given: standardize)),
        Start::Lasso => {
            let lasso = Lasso::new().folds(Folds::shuffled(Folds::DEFAULT_COUNT, seed));
            let lasso = with!(lasso, given: standardize, lambda, l1_ratio, penalty_weights, folds);
            either(with!(lasso, given: tolerance, warm_start, max_iterations), generalized)
        }
        Start::Irls => Box::new(with!(Irls::new(), given: standardize, max_iterations)),
        Start::Vamp => Box::new(with!(Vamp::new(), given: seed, max_iterations)),
        Start::Bayes => either(Bayes::from(infer(given)), generalized),
        Start::Random => Box::new(RandomStart::new(seed)),
    }
}

pub(super) fn infer(given: &Options) -> Infer {
    with!(Infer::new(), given: seed, effort, noise)
}

pub(super) fn stage<T: Scalar>(stage: Stage, given: &Options) -> Box<dyn Correct<T>> {
    match stage {
        Stage::Lire => Box::new(with!(Lire::new(), given: passes, list_size)),
        Stage::Swap => Box::new(with!(Swap::new(), given: max_swaps)),
    }
}

/// Each rule for `auto`'s size that the options amount to.
pub(super) fn size_rules(given: &Options) -> impl Iterator<Item = SizeRule> {
    let folds = given.folds.clone().map(SizeRule::CrossValidation);
    let (noise, bound) =
        (given.noise.map(SizeRule::NoiseLevel), given.residual_bound.map(SizeRule::ResidualBound));
    [given.size_rule.clone(), folds, noise, bound].into_iter().flatten()
}

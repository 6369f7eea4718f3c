//! What a [`Model`](crate::Model) needs to know of its method.

use lire_auto::Infer;
use lire_core::Folds;

use super::names::Start;
use super::{Method, build};

impl Method {
    pub(crate) fn bayes() -> Self {
        Self { start: Start::Bayes, ..Self::default() }
    }

    /// The posterior's settings, if the method is `bayes` alone.
    pub(crate) fn posterior(&self) -> Option<Infer> {
        (self.start == Start::Bayes && self.stages.is_empty()).then(|| build::infer(&self.options))
    }

    /// A table's columns have unrelated units, so they are standardised unless the caller objects.
    pub(crate) fn for_tables(mut self) -> Self {
        self.options.standardize.get_or_insert(true);
        self
    }

    pub(crate) fn given_seed(&self) -> u64 {
        self.options.seed.unwrap_or_default()
    }

    pub(crate) fn given_folds(&self) -> Option<&Folds> {
        self.options.folds.as_ref()
    }

    /// Whether folds would choose its size or its penalty, which nothing else has settled.
    pub(crate) fn is_tuned_by_folds(&self) -> bool {
        match self.start {
            Start::Auto => build::size_rules(&self.options).next().is_none(),
            Start::Lasso => self.options.lambda.is_none(),
            _ => false,
        }
    }
}

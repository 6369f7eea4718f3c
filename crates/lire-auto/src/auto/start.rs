//! The starts, and the name of the way to a candidate.

use std::fmt;

use lire_core::internal::Fit;

/// A way to find a first support.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Omp,
    WhitenedOmp,
    Vamp,
    VampMixture,
    Irls,
    BasisPursuit,
    LongList,
    VampRestarts,
}

impl Start {
    /// The order in which they run, which is from the cheapest up.
    ///
    /// [`Omp`](Self::Omp) stands for LiRE's repair of OMP, which has already run. On a large support
    /// that can cost more than VAMP, which then goes first. Non-negativity alone often makes the
    /// solution unique, and Basis Pursuit then finds it.
    pub(super) fn order(repair_is_costly: bool, nonnegative: bool) -> [Self; 8] {
        use Start::*;
        let mut starts =
            [Omp, WhitenedOmp, Vamp, VampMixture, Irls, BasisPursuit, LongList, VampRestarts];
        starts.sort_by_key(|&start| {
            let early = start == Omp || (nonnegative && start == BasisPursuit);
            (!(repair_is_costly && start == Vamp), !early)
        });
        starts
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Omp => "omp",
            Self::WhitenedOmp => "whitened-omp",
            Self::Vamp => "vamp",
            Self::VampMixture => "vamp-mixture",
            Self::Irls => "irls",
            Self::BasisPursuit => "bp",
            Self::LongList => "long-list",
            Self::VampRestarts => "vamp-restarts",
        }
    }
}

/// A start, and the correctors that followed it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Origin {
    start: Start,
    lire: bool,
    swap: bool,
}

impl Origin {
    pub(super) const OMP: Self = Self::of(Start::Omp);

    pub(super) const fn of(start: Start) -> Self {
        Self { start, lire: false, swap: false }
    }

    pub(super) fn with_lire(self) -> Self {
        Self { lire: true, ..self }
    }

    pub(super) fn with_swap(self) -> Self {
        Self { swap: true, ..self }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lire, swap) =
            (if self.lire { "+lire" } else { "" }, if self.swap { "+swap" } else { "" });
        write!(f, "{}{lire}{swap}", self.start.name())
    }
}

/// A fit, and how it was found.
#[derive(Clone)]
pub(super) struct Candidate<T> {
    pub(super) fit: Fit<T>,
    pub(super) origin: Origin,
}

#[cfg(test)]
mod tests {
    use super::Start::*;
    use super::*;

    #[test]
    fn the_order_follows_the_costs_and_the_constraint() {
        assert_eq!(Start::order(false, false)[..3], [Omp, WhitenedOmp, Vamp]);
        assert_eq!(Start::order(true, false)[..3], [Vamp, Omp, WhitenedOmp]);
        assert_eq!(Start::order(false, true)[..3], [Omp, BasisPursuit, WhitenedOmp]);
    }

    #[test]
    fn an_origin_names_each_corrector_once() {
        assert_eq!(
            Origin::of(Vamp).with_swap().with_lire().with_swap().to_string(),
            "vamp+lire+swap"
        );
    }
}

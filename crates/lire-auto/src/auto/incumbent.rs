//! The best candidate so far, and whether it ends the search.

use lire_core::Scalar;
use lire_core::internal::{Fit, Prepared};

use super::start::{Candidate, Origin};
use super::tuning::INCUMBENT_ROUNDING;

pub(super) struct Incumbent<'i, T: Scalar> {
    prepared: &'i Prepared<'i, T>,
    /// The least residual within the sparsity, or the candidate that settled the search.
    best: Candidate<T>,
    is_settled: bool,
    /// A significant close fit that another might still beat. It stands if nothing settles.
    near_exact: Option<Candidate<T>>,
}

impl<'i, T: Scalar> Incumbent<'i, T> {
    pub(super) fn new(prepared: &'i Prepared<'i, T>) -> Self {
        let best = Candidate { fit: Fit::empty(prepared), origin: Origin::OMP };
        Self { prepared, best, is_settled: false, near_exact: None }
    }

    pub(super) fn best(&self) -> &Candidate<T> {
        &self.best
    }

    pub(super) fn is_settled(&self) -> bool {
        self.is_settled
    }

    pub(super) fn settle(&mut self, candidate: Candidate<T>) {
        (self.best, self.is_settled) = (candidate, true);
    }

    /// Keeps `fit` if its residual is the lowest. Among exact fits the smallest wins.
    pub(super) fn keep_if_better(&mut self, fit: &Fit<T>, origin: Origin) {
        let (prepared, best) = (self.prepared, &self.best.fit);
        let better = match best.is_exact(prepared) {
            true => fit.is_exact(prepared) && fit.size() < best.size(),
            false => {
                fit.residual_norm()
                    < best.residual_norm() * (1.0 - T::EPSILON.powf(INCUMBENT_ROUNDING))
            }
        };
        if better && prepared.sparsity().is_none_or(|most| fit.size() <= most) {
            self.best = Candidate { fit: fit.clone(), origin };
        }
    }

    /// Holds a significant close fit in reserve: the smallest exact one, or else the one that has
    /// found the most features above the rounding.
    pub(super) fn hold(&mut self, candidate: Candidate<T>) {
        let merit = |fit: &Fit<T>| match fit.is_exact(self.prepared) {
            true => (true, usize::MAX - fit.size()),
            false => (false, fit.size()),
        };
        if self.near_exact.as_ref().is_none_or(|held| merit(&held.fit) < merit(&candidate.fit)) {
            self.near_exact = Some(candidate);
        }
    }

    /// Once the starts have run, lets the fit in reserve settle the search.
    pub(super) fn settle_for_reserve(&mut self) {
        if let Some(held) = self.near_exact.take().filter(|_| !self.is_settled) {
            self.settle(held);
        }
    }
}

#[cfg(test)]
mod tests {
    use lire_core::{Context, Design, Problem};

    use super::*;

    #[test]
    fn it_keeps_the_least_residual_and_then_the_smallest_exact_fit() {
        let design = Design::from_fn(4, 4, |row, col| f64::from(row == col)).unwrap();
        let problem = Problem::new(&design, &[1.0, 2.0, 0.0, 0.0]).unwrap().sparsity(3);
        let prepared = Prepared::new(&problem, &Context::new()).unwrap();
        let fit = |features: &[usize]| Fit::of(&prepared, features).unwrap();
        let mut incumbent = Incumbent::new(&prepared);
        let steps: [(&[usize], &[usize]); 5] = [
            (&[1], &[1]),
            (&[0], &[1]),
            (&[0, 1, 2, 3], &[1]),
            (&[0, 1, 2], &[0, 1, 2]),
            (&[0, 1], &[0, 1]),
        ];
        for (offered, best) in steps {
            incumbent.keep_if_better(&fit(offered), Origin::OMP);
            assert_eq!(incumbent.best().fit.members(), best);
        }
        for features in [&[1][..], &[0, 1, 3], &[1, 2]] {
            incumbent.hold(Candidate { fit: fit(features), origin: Origin::OMP });
        }
        incumbent.settle_for_reserve();
        assert!(incumbent.is_settled() && incumbent.best().fit.members() == [0, 1, 3]);
    }
}

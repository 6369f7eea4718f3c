//! A visit in the problem's own precision, for every scalar, storage and constraint.

use lire_core::internal::ranking;
use lire_core::{Result, Scalar};
use lire_subset::{Change, Coordinates, Subset, Vacancy};

use super::certificate::{Certifier, Claim};
use super::list::List;
use super::verdict::{Decision, Verdict};

pub(super) struct ExactJudge<T> {
    pub(super) coordinates: Coordinates<T>,
    pub(super) certifier: Certifier<T>,
}

impl<T: Scalar> ExactJudge<T> {
    pub(super) fn new(coordinates: Coordinates<T>) -> Self {
        Self { coordinates, certifier: Certifier::new() }
    }

    pub(super) fn follow(
        &mut self,
        subset: &Subset<'_, T>,
        vacancy: &Vacancy<T>,
        change: &Change<T>,
    ) {
        self.coordinates.follow(vacancy, change, subset.context());
        self.certifier.follow(change, subset.context());
    }

    /// Finds the member of the slot's list with the largest coefficient. `leaving` is `Aᴴ` times the
    /// lost direction.
    pub(super) fn judge(
        &self,
        subset: &Subset<'_, T>,
        vacancy: &Vacancy<T>,
        leaving: &[T],
        list_size: usize,
    ) -> Result<Verdict> {
        let (prepared, incumbent) = (subset.prepared(), subset.members()[vacancy.slot]);
        let correlations = subset.correlations_without(vacancy, leaving);
        let mut scores = ranking::row_strengths(&correlations, prepared.is_nonnegative());
        subset.bar(&mut scores, vacancy.slot);
        let tie = ranking::tie::<T>(subset.residual_norm().hypot(vacancy.rise().sqrt()));
        let list = List { features: subset.shortlist(&scores, list_size, tie), prepared };

        let proved = self.certify(subset, vacancy, leaving, &list.features);
        let winner = if proved == Some(true) {
            None
        } else if list.features.len() <= 1 {
            list.features.first().copied()
        } else {
            let gram = self.coordinates.projected_gram(subset, &list.features, leaving)?;
            match list.winner_by_gram(gram, &correlations) {
                None => list.winner_by_qr(subset, vacancy, &scores, tie)?,
                winner => winner,
            }
        };
        Ok(Verdict { decision: Decision::of(winner.unwrap_or(incumbent), incumbent), proved })
    }

    fn certify(
        &self,
        subset: &Subset<'_, T>,
        vacancy: &Vacancy<T>,
        leaving: &[T],
        list: &[usize],
    ) -> Option<bool> {
        let coefficient = vacancy.rise().sqrt() * vacancy.dual_length;
        let claim = Claim::new::<T, T>(subset, coefficient, list.len())?;
        let place = list.binary_search(&subset.members()[vacancy.slot]).ok()?;
        self.certifier.takes(&claim).then(|| {
            let rivals = [&list[..place], &list[place + 1..]].concat();
            let mut overlaps: Vec<T> =
                rivals.iter().map(|&rival| leaving[rival].times(vacancy.dual_length)).collect();
            self.certifier.proves(&claim, &rivals, &mut overlaps)
        })
    }
}

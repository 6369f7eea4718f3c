//! One pass: each feature leaves, a list forms, and the list's winner takes the slot.

use lire_core::internal::{Fit, Prepared, ranking};
use lire_core::{Context, Result, Scalar, Status, Support};
use lire_subset::{Accept, Coordinates, Outcome, Subset, Vacancy};

use super::certificate::{Certifier, Claim};
use super::list::List;
use crate::correction::Step;

/// Visits whose lost directions are correlated with the design in one matrix product.
const LOOK_AHEAD: usize = 12;

pub(super) struct Visitor<'v, T: Scalar> {
    subset: Subset<'v, T, Coordinates<T>>,
    certifier: Certifier<T>,
    steps: Vec<Step>,
}

impl<'v, T: Scalar> Visitor<'v, T> {
    pub(super) fn new(
        prepared: &'v Prepared<'v, T>,
        fit: Fit<T>,
        most: usize,
        context: &'v Context,
    ) -> Result<Self> {
        let subset = Subset::new(prepared, fit, most, context)?;
        Ok(Self { subset, certifier: Certifier::new(prepared, most / 2), steps: Vec::new() })
    }

    pub(super) fn support(&self) -> Support {
        self.subset.support()
    }

    pub(super) fn finish(self) -> Result<(Fit<T>, Vec<Step>)> {
        Ok((self.subset.into_fit()?, self.steps))
    }

    /// Makes pass number `pass`, with the size of each visit's list. Returns a status
    /// if the pass ended early.
    pub(super) fn pass(&mut self, pass: usize, list_sizes: &[usize]) -> Result<Option<Status>> {
        let (order, context) = (self.support(), self.subset.context());
        let mut next = 0;
        while next < order.len() {
            let upcoming = order.iter().enumerate().skip(next);
            let upcoming = upcoming
                .filter_map(|(place, &feature)| Some((place, self.subset.slot_of(feature)?)));
            let window = if self.subset.products().all().is_some() { LOOK_AHEAD } else { 1 };
            let (places, vacancies): (Vec<_>, Vec<_>) = upcoming
                .take(window)
                .map(|(place, slot)| (place, self.subset.vacancy(slot)))
                .unzip();
            if places.is_empty() {
                break;
            }
            let leaving = self.subset.correlate_lost(&vacancies)?;
            for (at, vacancy) in vacancies.iter().enumerate() {
                if context.out_of_time()? {
                    return Ok(Some(Status::TimeLimit));
                }
                next = places[at] + 1;
                context.report_progress("LiRE's pass", next, order.len());
                if self.visit(vacancy, leaving.col(at), pass, list_sizes[places[at]])? {
                    break;
                }
            }
            if self.subset.is_exact() {
                return Ok(Some(Status::Converged));
            }
        }
        Ok(None)
    }

    /// True if the support changed.
    fn visit(
        &mut self,
        vacancy: &Vacancy<T>,
        leaving: &[T],
        pass: usize,
        list_size: usize,
    ) -> Result<bool> {
        let left = self.subset.members()[vacancy.slot];
        let Some(entered) = self.winner(vacancy, leaving, list_size)?.filter(|&new| new != left)
        else {
            return Ok(false);
        };
        match self.subset.exchange(vacancy, leaving.to_vec(), entered, Accept::Any)? {
            Outcome::Refused => return Ok(false),
            Outcome::Updated(change) => self.certifier.follow(&change),
            Outcome::Refactored => self.certifier.reset(),
        }
        let residual_norm = self.subset.prepared().callers_residual(self.subset.residual_norm());
        self.steps.push(Step { pass, left, entered, list_size, residual_norm });
        Ok(true)
    }

    /// The member of the slot's list with the largest coefficient.
    fn winner(
        &mut self,
        vacancy: &Vacancy<T>,
        leaving: &[T],
        list_size: usize,
    ) -> Result<Option<usize>> {
        let (prepared, incumbent) = (self.subset.prepared(), self.subset.members()[vacancy.slot]);
        let correlations = self.subset.correlations_without(vacancy, leaving);
        let mut scores = ranking::row_strengths(&correlations, prepared.is_nonnegative());
        self.subset.bar(&mut scores, vacancy.slot);
        let tie = ranking::tie::<T>(self.subset.residual_norm().hypot(vacancy.rise().sqrt()));
        let list = List { features: self.subset.shortlist(&scores, list_size, tie), prepared };

        if list.features.len() <= 1 {
            return Ok(list.features.first().copied());
        }
        if self.surely_stays(vacancy, leaving, &list.features)? {
            return Ok(Some(incumbent));
        }
        let gram = self.subset.projected_gram(&list.features, leaving)?;
        match list.winner_by_gram(gram, &correlations) {
            None => list.winner_by_qr(&self.subset, vacancy, &scores, tie),
            winner => Ok(winner),
        }
    }

    fn surely_stays(
        &mut self,
        vacancy: &Vacancy<T>,
        leaving: &[T],
        list: &[usize],
    ) -> Result<bool> {
        let subset = &self.subset;
        let place = list.binary_search(&subset.members()[vacancy.slot]);
        let (Some(coordinates), Ok(place)) = (subset.products().all(), place) else {
            return Ok(false);
        };
        let rivals = [&list[..place], &list[place + 1..]].concat();
        let claim = Claim {
            overlaps: rivals
                .iter()
                .map(|&rival| leaving[rival].times(vacancy.dual_length))
                .collect(),
            standing: vacancy.rise().sqrt() * vacancy.dual_length / subset.residual_norm(),
            rivals: &rivals,
        };
        self.certifier.proves(subset.prepared(), subset.q(), coordinates, claim)
    }
}

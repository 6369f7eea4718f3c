//! A pass over groups: projections take the place of correlations, and terms that of coefficients.

use lire_core::internal::{Fit, ranking};
use lire_core::{Result, Scalar, Status, Support};
use lire_linalg::{Mat, norm};
use lire_subset::{Accept, Exchanges, GroupSubset, Outcome, Reopened};

use super::list::clear_winner;
use super::pass::Passes;
use crate::correction::Step;

pub(super) struct GroupVisitor<'v, T: Scalar> {
    subset: GroupSubset<'v, T>,
    steps: Vec<Step>,
}

impl<'v, T: Scalar> GroupVisitor<'v, T> {
    pub(super) fn new(subset: GroupSubset<'v, T>) -> Self {
        Self { subset, steps: Vec::new() }
    }

    /// The slot's list, best first, with each group's rank. A group is passed over if the rows cannot
    /// hold it beside the other slots and those before it, unless it is the first.
    fn list(
        &self,
        slot: usize,
        reopened: &Reopened<'_, T>,
        size: usize,
    ) -> Result<(Vec<usize>, Vec<usize>)> {
        let (prepared, choices) = (self.subset.prepared(), self.subset.choices());
        let mut scores = reopened.strengths();
        prepared.bar(&mut scores, &[&choices[..slot], &choices[slot + 1..]].concat());
        let tie = ranking::tie::<T>(self.subset.residual().hypot(reopened.rise.sqrt()));
        let mut best = ranking::top(&scores, size, tie);
        ranking::sort_by_rank(&mut best, &scores, tie);
        let (mut leads, mut ranks, mut used) = (Vec::new(), Vec::new(), reopened.rank);
        for lead in best {
            let rank = prepared.group_basis(lead)?.rank();
            if leads.is_empty() || used + rank <= prepared.max_rank() {
                leads.push(lead);
                ranks.push(rank);
                used += rank;
            }
        }
        Ok((leads, ranks))
    }

    /// The member of the slot's list whose term in the regression is the longest.
    fn winner(&self, slot: usize, list_size: usize) -> Result<Option<usize>> {
        let (prepared, reopened) = (self.subset.prepared(), self.subset.reopen(slot)?);
        let (list, ranks) = self.list(slot, &reopened, list_size)?;
        if list.len() <= 1 {
            return Ok(list.first().copied());
        }
        let lengths = |solved: &Mat<T>| {
            let mut rows = ranking::row_strengths(solved, false).into_iter();
            ranks.iter().map(|&rank| norm(&Vec::from_iter(rows.by_ref().take(rank)))).collect()
        };
        let (gram, pulls) = reopened.normal_equations(&list)?;
        if let Some(place) = clear_winner(gram, pulls, lengths) {
            return Ok(Some(list[place]));
        }
        let mut fit = self.subset.without(slot)?;
        fit.extend(prepared, &list)?;
        let ranked = prepared.ranked_choices(fit.members(), &fit.coefficients())?;
        Ok(ranked.into_iter().find(|lead| list.contains(lead)))
    }
}

impl<T: Scalar> Passes<T> for GroupVisitor<'_, T> {
    fn support(&self) -> Support {
        self.subset.choices().iter().copied().collect()
    }

    fn pass(&mut self, pass: usize, list_sizes: &[usize]) -> Result<Option<Status>> {
        let (prepared, context, order) =
            (self.subset.prepared(), self.subset.context(), self.support());
        for (place, (&left, &list_size)) in order.iter().zip(list_sizes).enumerate() {
            if context.out_of_time()? {
                return Ok(Some(Status::TimeLimit));
            }
            if let Some(slot) = self.subset.choices().iter().position(|&lead| lead == left)
                && let Some(entered) = self.winner(slot, list_size)?.filter(|&lead| lead != left)
                && !matches!(self.subset.replace(slot, entered, Accept::Any)?, Outcome::Refused)
            {
                let residual_norm = prepared.callers_residual(self.subset.residual());
                self.steps.push(Step { pass, left, entered, list_size, residual_norm });
            }
            context.report_progress("LiRE's pass", place + 1, order.len());
            if self.subset.residual() <= prepared.exact_bound() {
                return Ok(Some(Status::Converged));
            }
        }
        Ok(None)
    }

    fn finish(self: Box<Self>) -> Result<(Fit<T>, Vec<Step>)> {
        Ok((self.subset.into_fit(), self.steps))
    }
}

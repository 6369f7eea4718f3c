//! The prepared problem as a search sees it: a list of choices, each a feature or a whole group.
//!
//! A search names a group by its **lead**, its first usable feature. So a support of k choices is k
//! indices with groups or without, and ties go to the lowest index in both.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::OnceLock;

use lire_linalg::{Mat, Qr, matmul, norm};

use super::Prepared;
use crate::groups::{GroupBases, GroupBasis, Groups};
use crate::problem::get_or_try;
use crate::{Result, Scalar, ranking};

impl<'p, T: Scalar> Prepared<'p, T> {
    /// The groups, unless each feature stands alone. A kept group is projected out whole.
    pub fn groups(&self) -> Option<&'p Groups> {
        self.problem().tied_groups()
    }

    fn group_bases(&self, groups: &Groups) -> &'p GroupBases<T> {
        let lead = |members: &[usize]| members.iter().copied().find(|&one| self.is_usable(one));
        self.frame.group_bases.get_or_init(|| GroupBases {
            leads: groups.iter().map(lead).collect(),
            bases: groups.iter().map(|_| OnceLock::new()).collect(),
        })
    }

    /// The choice that a feature belongs to: itself, or its group's lead. `None` if that is not usable.
    pub fn lead(&self, feature: usize) -> Option<usize> {
        match self.groups() {
            Some(groups) => self.group_bases(groups).leads[groups.group_of(feature)],
            None => self.is_usable(feature).then_some(feature),
        }
    }

    /// The choices that `features` belong to, each once, in their order.
    pub fn leads(&self, features: &[usize]) -> Vec<usize> {
        let (mut seen, leads) = (HashSet::new(), features.iter().filter_map(|&one| self.lead(one)));
        leads.filter(|&lead| seen.insert(lead)).collect()
    }

    /// All the choices, ascending.
    pub fn choices(&self) -> Vec<usize> {
        (0..self.cols()).filter(|&feature| self.lead(feature) == Some(feature)).collect()
    }

    /// How many choices there are.
    pub fn choice_count(&self) -> usize {
        let count = |groups| self.group_bases(groups).leads.iter().flatten().count();
        self.groups().map_or(self.usable_count(), count)
    }

    /// The mean number of usable features in a choice: 1 without groups.
    pub fn features_per_choice(&self) -> f64 {
        self.usable_count().max(1) as f64 / self.choice_count().max(1) as f64
    }

    /// The span of the group that holds `feature`.
    ///
    /// # Panics
    /// If the problem has no groups.
    pub fn group_basis(&self, feature: usize) -> Result<&'p GroupBasis<T>> {
        let groups = self.groups().expect("only a problem with groups has their bases");
        let group = groups.group_of(feature);
        let cell = &self.group_bases(groups).bases[group];
        get_or_try(cell, || self.span_of(groups.members(group)))
    }

    fn span_of(&self, members: &[usize]) -> Result<GroupBasis<T>> {
        let mut members: Vec<usize> =
            members.iter().copied().filter(|&member| self.is_usable(member)).collect();
        if members.len() == 1 {
            let inverse = Mat::from_vec(vec![T::ONE], 1, 1);
            return Ok(GroupBasis { members, inverse, null_space: Mat::zeros(1, 0) });
        }
        // Of a full set of dummies, the commonest level is then the one that depends on the others.
        // A rare one would do so only by large factors, which magnify rounding.
        members.sort_by(|&a, &b| self.scales()[b].total_cmp(&self.scales()[a]));
        let _memory = self.memory().reserve("a group", self.rows(), members.len())?;
        let (mut qr, mut independent) = (Qr::new(self.rows()), Vec::new());
        let mut dependent = Vec::new();
        for member in members {
            let has_room = qr.rank() < self.max_rank();
            match has_room && qr.push(self.gather(&[member])?.values_mut()) {
                true => independent.push(member),
                false => dependent.push(member),
            }
        }
        let members = [independent, dependent].concat();
        let mut null_space = Qr::new(members.len());
        for place in qr.rank()..members.len() {
            let mut combination = qr.project_out(self.gather(&[members[place]])?.values_mut());
            qr.solve(&mut combination);
            combination.resize(members.len(), T::ZERO);
            combination[place] = -T::ONE;
            null_space.push(&mut combination);
        }
        Ok(GroupBasis { members, inverse: qr.inverse(), null_space: null_space.q().clone() })
    }

    /// The columns that a fit on these choices is offered: of a group, those that span it.
    pub fn columns_of<'f>(&self, features: &'f [usize]) -> Result<Cow<'f, [usize]>> {
        if self.groups().is_none() {
            return Ok(features.into());
        }
        let mut columns = Vec::new();
        for lead in self.leads(features) {
            columns.extend(self.group_basis(lead)?.features());
        }
        Ok(columns.into())
    }

    /// The same fit, with each group's effect shared among all its usable members by the shortest
    /// coefficients. Those of dummies then average about zero, whichever of them the fit left out.
    pub(crate) fn share_within_groups(
        &self,
        features: &[usize],
        coefficients: &Mat<T>,
    ) -> Result<(Vec<usize>, Mat<T>)> {
        let (mut members, mut shared) = (Vec::new(), vec![Vec::new(); coefficients.rows()]);
        for lead in self.leads(features) {
            let basis = self.group_basis(lead)?;
            let slot = |member: &usize| features.iter().position(|feature| feature == member);
            let slots: Vec<_> = basis.members.iter().map(slot).collect();
            for (signal, values) in shared.iter_mut().enumerate() {
                let value =
                    |slot: &Option<usize>| slot.map_or(T::ZERO, |at| coefficients[(signal, at)]);
                values.extend(slots.iter().map(value));
                Qr::orthogonalize(&basis.null_space, &mut values[members.len()..]);
            }
            members.extend(&basis.members);
        }
        let shared = Mat::from_fn(shared.len(), members.len(), |signal, at| shared[signal][at]);
        Ok((members, shared))
    }

    /// The choices that `features` belong to, by the falling length of what each adds to the fit with
    /// these prepared coefficients.
    pub fn ranked_choices(&self, features: &[usize], coefficients: &Mat<T>) -> Result<Vec<usize>> {
        let (mut ranked, mut lengths) = (self.leads(features), vec![0.0; self.cols()]);
        let mut term = Mat::zeros(self.rows(), coefficients.rows());
        for &lead in &ranked {
            let slots = (0..features.len()).filter(|&at| self.lead(features[at]) == Some(lead));
            let (slots, members): (Vec<_>, Vec<_>) = slots.map(|at| (at, features[at])).unzip();
            let values = Mat::from_fn(slots.len(), term.cols(), |at, signal| {
                coefficients[(signal, slots[at])]
            });
            matmul(term.values_mut(), self.gather(&members)?.view(), values.view());
            lengths[lead] = norm(term.values());
        }
        let tie = ranking::tie::<T>(norm(coefficients.values()));
        ranking::sort_by_rank(&mut ranked, &lengths, tie);
        Ok(ranked)
    }
}

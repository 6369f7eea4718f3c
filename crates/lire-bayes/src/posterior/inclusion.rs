//! The posterior over supports, and the decisions that follow from it.

use std::fmt;

use lire_core::{Result, Support, bail};

use super::credible::{Contender, CredibleSet, credible_sets};

/// Which features are in use: the part of a [`Posterior`](crate::Posterior) that needs no
/// coefficients. The method `bayes` attaches it to its answer as a report.
#[derive(Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Inclusion {
    pub(crate) probabilities: Vec<f64>,
    /// Each set of exact copies.
    pub(crate) copies: Vec<Support>,
    /// Each group of two or more features.
    pub(crate) groups: Vec<Support>,
    /// `None` if only each feature's own chance is known.
    pub(crate) contenders: Option<Vec<Contender>>,
    pub(crate) monte_carlo_error: f64,
}

#[cfg(feature = "serde")]
lire_core::store_report!(Inclusion, "inclusion");

impl Inclusion {
    /// Each feature's own chance, with nothing on how they depend on each other.
    pub(crate) fn marginal(probabilities: Vec<f64>) -> Self {
        let (copies, groups) = (Vec::new(), Vec::new());
        Self { probabilities, copies, groups, contenders: None, monte_carlo_error: 0.0 }
    }

    /// The chance that each feature is in use or, from message passing, that its magnitude is above its
    /// [threshold](crate::Posterior::thresholds). It is 1 for a kept feature and 0 for an ignored one.
    /// Exact copies of a column share its chance equally, and each member of a group has the group's.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    /// The largest standard error of any probability, judged by the spread between the chains.
    pub fn monte_carlo_error(&self) -> f64 {
        self.monte_carlo_error
    }

    /// Disjoint sets of features, in each of which one at least is in use with a chance of `level` or
    /// more, and every pair is correlated at 0.5 or more in magnitude.
    ///
    /// Each set grows from the likeliest feature that is left, and they come in that order. An effect
    /// that cannot be pinned to such a set has none. Kept features are in no set. A group
    /// counts as one feature, and a set lists all its members.
    ///
    /// Message passing judges each feature alone, so its sets are the single features that reach the
    /// level, kept ones included.
    ///
    /// # Errors
    /// Unless `level` is above 0 and at most 1.
    pub fn credible_sets(&self, level: f64) -> Result<Vec<CredibleSet>> {
        if !(level > 0.0 && level <= 1.0) {
            bail!(InvalidArgument, "the level is {level}, but must be above 0 and at most 1");
        }
        let Some(contenders) = &self.contenders else {
            let likely = self.ranked().into_iter().map(|one| (one, self.probabilities[one]));
            let sure = likely.take_while(|&(_, chance)| chance >= level);
            return Ok(sure.map(|(one, chance)| CredibleSet::of_one(one, chance)).collect());
        };
        Ok(credible_sets(contenders, level))
    }

    /// The most features whose expected share of false ones is at most `fdr`. A group counts once.
    ///
    /// # Errors
    /// Unless `fdr` is from 0 to 1.
    pub fn select(&self, fdr: f64) -> Result<Support> {
        if !(0.0..=1.0).contains(&fdr) {
            bail!(InvalidArgument, "the false discovery rate is {fdr}, but must be from 0 to 1");
        }
        let (chances, mut members) = (&self.probabilities, vec![None; self.probabilities.len()]);
        for group in &self.groups {
            group.iter().for_each(|&member| members[member] = Some(group.as_slice()));
        }
        let mut ranked = self.ranked();
        ranked.retain(|&feature| members[feature].is_none_or(|group| group[0] == feature));
        let mut expected_false = 0.0;
        let within = ranked.iter().zip(1_u32..).take_while(|&(&feature, count)| {
            expected_false += 1.0 - chances[feature];
            expected_false <= fdr * f64::from(count)
        });
        let whole = within.flat_map(|(one, _)| members[*one].unwrap_or(std::slice::from_ref(one)));
        Ok(whole.copied().collect())
    }

    /// The features that have any chance, likeliest first.
    fn ranked(&self) -> Vec<usize> {
        let chances = &self.probabilities;
        let mut ranked: Vec<usize> = (0..chances.len()).filter(|&one| chances[one] > 0.0).collect();
        ranked.sort_by(|&a, &b| chances[b].total_cmp(&chances[a]));
        ranked
    }

    /// The probabilities with those of exact copies added up under the lowest index.
    #[doc(hidden)]
    pub fn merged_probabilities(&self) -> Vec<f64> {
        let mut merged = self.probabilities.clone();
        for copies in &self.copies {
            merged[copies[0]] = copies.iter().map(|&copy| std::mem::take(&mut merged[copy])).sum();
        }
        merged
    }
}

impl fmt::Debug for Inclusion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inclusion")
            .field("probabilities", &self.probabilities)
            .field("monte_carlo_error", &self.monte_carlo_error)
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Inclusion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let expected: f64 = self.probabilities.iter().sum();
        write!(f, "{expected:.1} of {} features in use, on average", self.probabilities.len())
    }
}

//! Credible sets (Wang, Sarkar, Carbonetto and Stephens, 2020), from draws of the support.

use std::fmt;

use lire_core::Support;

/// The least correlation within a set, as in SuSiE. A looser set would locate nothing.
pub(crate) const PURITY: f64 = 0.5;

/// Correlated features, of which at least one is in use with a high chance.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CredibleSet {
    features: Support,
    probability: f64,
}

impl CredibleSet {
    pub(super) fn of_one(feature: usize, probability: f64) -> Self {
        Self { features: Support::new([feature]), probability }
    }

    /// The features, ascending.
    pub fn features(&self) -> &Support {
        &self.features
    }

    /// The chance that at least one of them is in use.
    pub fn probability(&self) -> f64 {
        self.probability
    }
}

impl fmt::Display for CredibleSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "one of {:?}, with probability {:.3}", self.features.as_slice(), self.probability)
    }
}

/// A feature with its copies, in a list of those that a set could hold, likeliest first.
#[derive(Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Contender {
    features: Vec<usize>,
    probability: f64,
    /// The draws that hold it.
    draws: Vec<u32>,
    /// A bit for each earlier contender, set if they may share a set.
    correlated: Vec<u32>,
}

impl Contender {
    pub(crate) fn new(features: &[usize], probability: f64) -> Self {
        Self { features: features.to_vec(), probability, draws: Vec::new(), correlated: Vec::new() }
    }

    pub(crate) fn was_drawn(&mut self, draw: usize) {
        self.draws.push(draw as u32);
    }

    /// Takes the size of its correlation with each earlier contender.
    pub(crate) fn correlate(&mut self, correlations: impl Iterator<Item = f64>) {
        for (other, _) in correlations.enumerate().filter(|&(_, size)| size >= PURITY) {
            self.correlated.resize(other / 32 + 1, 0);
            self.correlated[other / 32] |= 1 << (other % 32);
        }
    }

    /// The chance that it is in use while no feature of a set is, given which draws hold those. The
    /// draws supply only the overlap, since the probability is known better than they would tell.
    fn gain(&self, covered: &[bool]) -> f64 {
        let overlap = self.draws.iter().filter(|&&draw| covered[draw as usize]).count();
        self.probability * (1.0 - overlap as f64 / self.draws.len().max(1) as f64)
    }
}

fn are_correlated(contenders: &[Contender], one: usize, other: usize) -> bool {
    let (earlier, later) = (one.min(other), one.max(other));
    let word = contenders[later].correlated.get(earlier / 32);
    earlier != later && word.is_some_and(|word| word >> (earlier % 32) & 1 == 1)
}

pub(super) fn credible_sets(contenders: &[Contender], level: f64) -> Vec<CredibleSet> {
    let (mut is_taken, mut was_tried) =
        (vec![false; contenders.len()], vec![false; contenders.len()]);
    let last_draw = contenders.iter().flat_map(|contender| &contender.draws).max();
    let uncovered = vec![false; last_draw.map_or(0, |&last| last as usize + 1)];
    let mut sets = Vec::new();
    for first in 0..contenders.len() {
        if was_tried[first] {
            continue;
        }
        let free = (0..contenders.len()).filter(|&other| !is_taken[other]).collect();
        let (members, probability) = grow(contenders, first, free, uncovered.clone(), level);
        for &member in &members {
            was_tried[member] = true;
            is_taken[member] = probability >= level;
        }
        if probability >= level {
            let features = members.iter().flat_map(|&member| &contenders[member].features);
            sets.push(CredibleSet { features: features.copied().collect(), probability });
        }
    }
    sets
}

/// From `first`, adds whichever of the `free` contenders raises the set's chance most, until that
/// reaches `level` or never can. Returns the set and its chance.
fn grow(
    contenders: &[Contender],
    first: usize,
    mut free: Vec<usize>,
    mut covered: Vec<bool>,
    level: f64,
) -> (Vec<usize>, f64) {
    let (mut members, mut probability) = (Vec::new(), 0.0);
    let (mut next, mut gain) = (first, contenders[first].probability);
    loop {
        members.push(next);
        probability += gain;
        if probability >= level {
            return (members, probability.min(1.0));
        }
        contenders[next].draws.iter().for_each(|&draw| covered[draw as usize] = true);
        free.retain(|&other| are_correlated(contenders, next, other));
        let gains: Vec<f64> = free.iter().map(|&other| contenders[other].gain(&covered)).collect();
        let best = (0..free.len()).rev().max_by(|&a, &b| gains[a].total_cmp(&gains[b]));
        match best.filter(|_| probability + gains.iter().sum::<f64>() >= level) {
            Some(best) => (next, gain) = (free[best], gains[best]),
            None => return (members, probability),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Contenders from a hundred draws, all correlated at `correlation`.
    fn drawn(ranges: &[std::ops::Range<usize>], correlation: f64) -> Vec<Contender> {
        let contender = |(place, range): (usize, &std::ops::Range<usize>)| {
            let mut contender = Contender::new(&[place], range.len() as f64 / 100.0);
            range.clone().for_each(|draw| contender.was_drawn(draw));
            contender.correlate((0..place).map(|_| correlation));
            contender
        };
        ranges.iter().enumerate().map(contender).collect()
    }

    fn features(sets: &[CredibleSet]) -> Vec<&[usize]> {
        sets.iter().map(|set| set.features().as_slice()).collect()
    }

    #[test]
    fn features_that_stand_in_for_each_other_share_a_set() {
        // 1 is likelier than 3, but is only ever in use beside 0.
        let sets = credible_sets(&drawn(&[0..70, 0..60, 40..78, 70..100], 0.9), 0.75);
        assert_eq!(features(&sets), [[0, 3], [1, 2]]);
        assert!((sets[1].probability() - 0.78).abs() < 1e-12);
    }

    #[test]
    fn uncorrelated_features_never_do() {
        assert!(credible_sets(&drawn(&[0..50, 50..100], 0.49), 0.95).is_empty());
        assert_eq!(features(&credible_sets(&drawn(&[0..50, 50..100], 0.5), 0.95)), [[0, 1]]);
    }
}

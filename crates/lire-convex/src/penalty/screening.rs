//! Which features a penalty lets in, and at what level.

use lire_core::Scalar;
use lire_linalg::Mat;

use super::{Penalty, size};

/// No level keeps a ridge fit at zero. Its path begins where that of this mixture would, as in glmnet.
const LEAST_L1_RATIO: f64 = 1e-3;
/// A working set gains twice its violators and this many more features.
const SPARE_FEATURES: usize = 32;
/// It at most doubles, or gains this many.
const LEAST_GROWTH: usize = 64;

impl Penalty {
    /// The least multiple of the weights that holds every group's pulls, once `noise` is taken off each.
    pub(crate) fn least_feasible_level(&self, pulls: impl Iterator<Item = f64>, noise: f64) -> f64 {
        let pulls = pulls.zip(&self.weights);
        let Some(groups) = &self.groups else {
            return pulls.fold(0.0, |level, (pull, &weight)| {
                let above = weight > 0.0 && pull - noise > level * weight;
                if above { (pull - noise) / weight } else { level }
            });
        };
        let mut levels = vec![0.0_f64; groups.count()];
        for (feature, (pull, &weight)) in pulls.enumerate() {
            if weight > 0.0 && pull > noise {
                let level = &mut levels[groups.group_of(feature)];
                *level = level.hypot((pull - noise) / weight);
            }
        }
        levels.into_iter().fold(0.0, f64::max)
    }

    /// Where a path begins: the least level that chooses no feature, from the correlations at zero.
    pub fn top_level<T: Scalar>(&self, correlations: &Mat<T>) -> f64 {
        let pulls = (0..correlations.cols()).map(|feature| self.pull(correlations.col(feature)));
        self.least_feasible_level(pulls, 0.0) / self.l1_ratio.max(LEAST_L1_RATIO)
    }

    /// Whether a feature may be chosen.
    pub fn allows(&self, feature: usize) -> bool {
        self.weights[feature] > 0.0
    }

    /// The features that may be chosen, group after group.
    pub fn usable(&self) -> Vec<usize> {
        (0..self.group_count()).flat_map(|group| self.members(group)).collect()
    }

    /// The non-zero groups and the others that are nearest to joining them, as features, group after
    /// group. `values` and `correlations` have a column for every feature.
    pub fn working_set<T: Scalar>(
        &self,
        values: &Mat<T>,
        correlations: &Mat<T>,
        level: f64,
    ) -> Vec<usize> {
        let (mut set, mut others) = (Vec::new(), Vec::new());
        for group in 0..self.group_count() {
            if self.members(group).any(|feature| size(values.col(feature)) > 0.0) {
                set.push(group);
            } else if let Some(slack) = self.slack(group, correlations, level * self.l1_ratio) {
                others.push((slack, group));
            }
        }
        let width = |group: usize| self.members(group).count();
        let violators: usize = others.iter().filter(|at| at.0 < 0.0).map(|at| width(at.1)).sum();
        let present: usize = set.iter().copied().map(width).sum();
        let mut room = (2 * violators + SPARE_FEATURES).min(present.max(LEAST_GROWTH));
        let nearer = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        if room < others.len() {
            others.select_nth_unstable_by(room, nearer);
            others.truncate(room);
        }
        others.sort_unstable_by(nearer);
        for (_, group) in others {
            if room > 0 {
                set.push(group);
                room = room.saturating_sub(width(group));
            }
        }
        set.sort_unstable();
        set.into_iter().flat_map(|group| self.members(group)).collect()
    }

    /// How much harder a group would have to pull to leave zero. `None` if it may not be chosen.
    fn slack<T: Scalar>(&self, group: usize, correlations: &Mat<T>, level: f64) -> Option<f64> {
        let pull = |feature: usize| self.pull(correlations.col(feature));
        let least = self.members(group).map(|feature| self.weights[feature]).reduce(f64::min)?;
        if self.groups.is_none() {
            return Some(level * least - pull(group));
        }
        let shares = self.members(group).map(|at| pull(at).max(0.0) * (least / self.weights[at]));
        Some(level * least - shares.map(|share| share * share).sum::<f64>().sqrt())
    }

    fn group_count(&self) -> usize {
        self.groups.as_ref().map_or(self.weights.len(), |groups| groups.count())
    }

    /// The features of a group that may be chosen.
    fn members(&self, group: usize) -> impl Iterator<Item = usize> {
        let listed = self.groups.as_ref().map(|groups| groups.members(group));
        let members = (0..listed.map_or(1, <[usize]>::len))
            .map(move |place| listed.map_or(group, |listed| listed[place]));
        members.filter(|&feature| self.allows(feature))
    }
}

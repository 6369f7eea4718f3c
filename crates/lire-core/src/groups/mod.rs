//! Features that enter and leave a support together.

mod basis;

use std::collections::HashMap;

pub(crate) use basis::GroupBases;
pub use basis::GroupBasis;

use crate::{Problem, Result, Scalar, Support, bail};

/// A partition of the features. The groups are numbered from 0 in the order of their first features,
/// so nothing depends on the labels' values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Groups {
    of_feature: Vec<usize>,
    members: Vec<Vec<usize>>,
    labels: Vec<usize>,
}

impl Groups {
    /// The features with equal labels form a group.
    pub fn new(labels: &[usize]) -> Self {
        let mut groups = Self { of_feature: Vec::new(), members: Vec::new(), labels: Vec::new() };
        let mut numbers = HashMap::new();
        for (feature, &label) in labels.iter().enumerate() {
            let group = *numbers.entry(label).or_insert_with(|| {
                groups.members.push(Vec::new());
                groups.labels.push(label);
                groups.labels.len() - 1
            });
            groups.members[group].push(feature);
            groups.of_feature.push(group);
        }
        groups
    }

    /// Each feature in a group of its own.
    pub fn singletons(features: usize) -> Self {
        Self::new(&(0..features).collect::<Vec<_>>())
    }

    /// The number of groups.
    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// A group's features, ascending, usable or not.
    pub fn members(&self, group: usize) -> &[usize] {
        &self.members[group]
    }

    /// The members of each group in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[usize]> {
        self.members.iter().map(Vec::as_slice)
    }

    /// The group that a feature belongs to.
    pub fn group_of(&self, feature: usize) -> usize {
        self.of_feature[feature]
    }

    /// The caller's label of a group.
    pub fn label(&self, group: usize) -> usize {
        self.labels[group]
    }

    /// The groups that hold any of `features`. An index out of range is in none.
    pub fn holding(&self, features: &[usize]) -> Support {
        features.iter().filter_map(|&feature| self.of_feature.get(feature).copied()).collect()
    }

    /// Whether any two features share a group.
    fn ties_features(&self) -> bool {
        self.count() < self.of_feature.len()
    }
}

impl<T: Scalar> Problem<'_, T> {
    /// The groups, unless there are no labels or all of them differ.
    ///
    /// # Errors
    /// If there is not one label for each feature, or the problem also has a separation or a total.
    #[doc(hidden)]
    pub fn partition(&self) -> Result<Option<&Groups>> {
        let (given, cols) = (self.group_labels().map(<[_]>::len), self.design.cols());
        if let Some(given) = given.filter(|&given| given != cols) {
            bail!(Shape, "there are {given} group labels for {cols} features");
        }
        match self.tied_groups() {
            Some(_) if self.separation > 1 => {
                bail!(Unsupported, "groups cannot be combined with a separation")
            }
            Some(_) if self.total.is_some() => {
                bail!(Unsupported, "groups cannot be combined with a total")
            }
            groups => Ok(groups),
        }
    }

    /// [`partition`](Self::partition), unchecked.
    pub(crate) fn tied_groups(&self) -> Option<&Groups> {
        self.groups.as_ref().map(|(_, groups)| &**groups).filter(|groups| groups.ties_features())
    }

    /// What these features count towards the sparsity: the groups that they lie in, or themselves.
    #[doc(hidden)]
    pub fn size_of(&self, features: &[usize]) -> usize {
        self.tied_groups().map_or(features.len(), |groups| groups.holding(features).len())
    }

    /// `features`, and each other feature of their groups that is not ignored.
    #[doc(hidden)]
    pub fn whole_groups(&self, features: &[usize]) -> Support {
        let given = features.iter().copied();
        let Some(groups) = self.tied_groups() else { return given.collect() };
        let held = groups.holding(features);
        let all: Support = held.iter().flat_map(|&group| groups.members(group)).copied().collect();
        all.without(&self.ignored).iter().copied().chain(given).collect()
    }

    /// What the sparsity counts, for a message.
    #[doc(hidden)]
    pub fn counted(&self) -> &'static str {
        if self.tied_groups().is_some() { "groups" } else { "features" }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Design, ErrorKind};

    #[test]
    fn groups_are_numbered_by_their_first_features() {
        let groups = Groups::new(&[usize::MAX, 3, usize::MAX, 0, 3]);
        assert_eq!(groups.iter().collect::<Vec<_>>(), [&[0, 2][..], &[1, 4], &[3]]);
        assert_eq!((groups.group_of(4), groups.label(0)), (1, usize::MAX));
        assert_eq!(groups.holding(&[3, 4, 1]).as_slice(), [1, 2]);
    }

    #[test]
    fn keeping_a_member_keeps_the_rest_unless_they_are_ignored() {
        let design = Design::from_fn(4, 4, |row, col| f64::from(row == col)).unwrap();
        let problem = Problem::new(&design, &[1.0; 4]).unwrap();
        let labels = &[7, 7, 1, 7];
        let one_order = problem.clone().keep(&[1]).ignore(&[3]).groups(labels);
        let another = problem.clone().groups(labels).ignore(&[3]).keep(&[1]);
        assert_eq!([one_order.kept().as_slice(), another.kept()], [[0, 1]; 2]);
        assert_eq!(another.ignore(&[0]).kept().as_slice(), [1, 3]);
        assert_eq!(problem.groups(&[7, 7]).partition().unwrap_err().kind(), ErrorKind::Shape);
    }
}

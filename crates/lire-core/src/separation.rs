//! Chosen features that lie at least so many indices apart.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use crate::prepared::Prepared;
use crate::{Problem, Result, Scalar, Support, bail};

impl<T: Scalar> Problem<'_, T> {
    /// The features that cannot be chosen beside this one, and itself.
    pub(crate) fn near(&self, feature: usize) -> Range<usize> {
        let end = feature.saturating_add(self.separation).min(self.design.cols());
        feature.saturating_sub(self.separation - 1)..end
    }

    /// The features that are ignored, or too near a kept one.
    pub(crate) fn excluded(&self) -> Support {
        let near: Support = self.kept.iter().flat_map(|&kept| self.near(kept)).collect();
        near.without(&self.kept).iter().chain(&self.ignored).copied().collect()
    }

    fn too_near(&self, support: &Support) -> Option<[usize; 2]> {
        let mut pairs = support.windows(2).map(|pair| [pair[0], pair[1]]);
        pairs.find(|[low, high]| high - low < self.separation)
    }

    /// Fails unless `features` and the kept ones are all far enough apart.
    pub(crate) fn check_separation(&self, features: &[usize]) -> Result<()> {
        if self.separation > 1
            && let Some([low, high]) =
                self.too_near(&features.iter().chain(&self.kept).copied().collect())
        {
            let least = self.separation;
            bail!(
                InvalidArgument,
                "features {low} and {high} are closer than the separation of {least}"
            );
        }
        Ok(())
    }
}

impl<T: Scalar> Prepared<'_, T> {
    /// The least difference between the indices of two chosen features. 1 asks for nothing.
    pub fn separation(&self) -> usize {
        self.problem().separation
    }

    /// Whether these features are far enough apart.
    pub fn is_separated(&self, support: &Support) -> bool {
        self.problem().too_near(support).is_none()
    }

    /// Whether two different features are too near to be chosen together.
    pub fn are_too_near(&self, one: usize, other: usize) -> bool {
        (1..self.separation()).contains(&one.abs_diff(other))
    }

    /// `features` in their order, less each that is too near one of `members` or one taken before it.
    pub fn separated<'f>(&self, members: &[usize], features: &'f [usize]) -> Cow<'f, [usize]> {
        if self.separation() == 1 {
            return features.into();
        }
        let mut taken: BTreeSet<usize> = members.iter().copied().collect();
        let take = |&feature: &usize| {
            self.is_usable(feature)
                && taken.range(self.problem().near(feature)).next().is_none()
                && taken.insert(feature)
        };
        features.iter().copied().filter(take).collect()
    }
}

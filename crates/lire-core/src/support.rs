//! A set of features.

use std::ops::Deref;

/// Column indices, counted from 0, ascending and without repeats. It reads as a `[usize]`.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(from = "Vec<usize>", into = "Vec<usize>"))]
pub struct Support(Vec<usize>);

impl Support {
    /// The set of these indices, given in any order.
    pub fn new(indices: impl IntoIterator<Item = usize>) -> Self {
        let mut indices: Vec<usize> = indices.into_iter().collect();
        indices.sort_unstable();
        indices.dedup();
        Self(indices)
    }

    /// The indices.
    pub fn as_slice(&self) -> &[usize] {
        &self.0
    }

    /// The features that are here but not in `other`.
    #[must_use]
    pub fn without(&self, other: &Self) -> Self {
        Self(self.0.iter().copied().filter(|index| other.binary_search(index).is_err()).collect())
    }
}

impl std::fmt::Debug for Support {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::fmt::Display for Support {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}", self.0)
    }
}

impl From<Vec<usize>> for Support {
    fn from(indices: Vec<usize>) -> Self {
        Self::new(indices)
    }
}

impl From<Support> for Vec<usize> {
    fn from(support: Support) -> Self {
        support.0
    }
}

impl Deref for Support {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.0
    }
}

impl AsRef<[usize]> for Support {
    fn as_ref(&self) -> &[usize] {
        &self.0
    }
}

impl FromIterator<usize> for Support {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        Self::new(indices)
    }
}

impl<'a> IntoIterator for &'a Support {
    type Item = &'a usize;
    type IntoIter = std::slice::Iter<'a, usize>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

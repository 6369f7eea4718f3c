//! A caller's own rule for the size of the list.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// A visit that is about to form its list: what a [`list_rule`](crate::Lire::list_rule) sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Visit {
    pub(super) pass: usize,
    pub(super) slot: usize,
    pub(super) sparsity: usize,
    pub(super) rows: usize,
}

impl Visit {
    /// The pass, counted from 1.
    pub fn pass(&self) -> usize {
        self.pass
    }

    /// The visit's place in its pass, counted from 0.
    pub fn slot(&self) -> usize {
        self.slot
    }

    /// The number of slots, m, without the kept features.
    pub fn sparsity(&self) -> usize {
        self.sparsity
    }

    /// The rows, n, that the intercept and the kept features leave.
    pub fn rows(&self) -> usize {
        self.rows
    }
}

/// Equal only to its own clones. It cannot be stored.
#[derive(Clone)]
pub(super) struct ListRule(pub(super) Arc<dyn Fn(&Visit) -> usize + Send + Sync>);

// A rule depends on its argument alone, so a panic leaves nothing of it half changed.
impl UnwindSafe for ListRule {}
impl RefUnwindSafe for ListRule {}

impl fmt::Debug for ListRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a caller's rule")
    }
}

impl PartialEq for ListRule {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for ListRule {
    fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("LiRE's list rule is a closure, which cannot be serialised"))
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for ListRule {
    fn deserialize<D: serde::Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(serde::de::Error::custom("LiRE's list rule is a closure, which cannot be read"))
    }
}

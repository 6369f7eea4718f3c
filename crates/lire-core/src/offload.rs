//! What passes between a [`Kernel`](crate::kernel::Kernel) and a device that decides for it.

use lire_linalg::Mat;

/// What a device must know to decide as a kernel does.
pub struct Plan<'p> {
    /// The prepared columns. An unusable one is zero.
    pub columns: &'p Mat<f64>,
    /// Their inner products.
    pub gram: &'p Mat<f64>,
    /// The most features that OMP chooses.
    pub capacity: usize,
    /// In the caller's units, or zero.
    pub residual_bound: f64,
    /// The precision of the general path.
    pub epsilon: f64,
    /// The most passes of LiRE, or zero.
    pub passes: usize,
    /// LiRE's list size for each size of support, from zero to `capacity`. Empty without passes.
    pub list_sizes: Vec<usize>,
}

/// A signal's first decisions, each of which held by more than rounding. They may end too soon, or go
/// on after the method would have stopped.
#[derive(Clone, Copy, Debug)]
pub struct Decisions<'d> {
    /// The features of OMP, as they entered.
    pub chosen: &'d [u32],
    /// How many of LiRE's visits from those features are decided, counted through the passes.
    pub visits: usize,
    /// Each visit that made an exchange, with the feature that entered.
    pub exchanges: &'d [[u32; 2]],
}

impl Decisions<'_> {
    /// The feature that holds the slot after a visit, if that is decided.
    pub fn winner(&self, visit: usize, incumbent: usize) -> Option<usize> {
        match self.exchanges.iter().find(|exchange| exchange[0] as usize == visit) {
            Some(&[_, entered]) => Some(entered as usize),
            None => (visit < self.visits).then_some(incumbent),
        }
    }
}

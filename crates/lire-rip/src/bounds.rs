//! What is known about a restricted isometry constant.

use lire_core::internal::check_range;
use lire_core::{Result, Support};

/// A number that δ is at least. It can refute a condition, and never prove one.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LowerBound(pub(crate) f64);

impl LowerBound {
    /// The number.
    pub fn value(self) -> f64 {
        self.0
    }
}

/// A number that δ is at most. Only this can prove a guarantee.
///
/// ```compile_fail
/// fn wrong(constant: &lire_rip::Constant) {
///     lire_rip::most_errors(constant.lower());
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct UpperBound(pub(crate) f64);

impl UpperBound {
    /// A bound that the caller vouches for.
    ///
    /// # Errors
    /// If it is negative or not finite.
    pub fn assumed(value: f64) -> Result<Self> {
        check_range("the bound on δ", value, 0.0)?;
        Ok(Self(value))
    }

    /// The number.
    pub fn value(self) -> f64 {
        self.0
    }
}

/// The restricted isometry constant δ of some order t: the furthest that an eigenvalue of the Gram
/// matrix of any t unit columns lies from 1.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Constant {
    pub(crate) order: usize,
    pub(crate) lower: LowerBound,
    pub(crate) upper: UpperBound,
    pub(crate) witness: Support,
    /// How far rounding may have moved either bound.
    pub(crate) rounding: f64,
}

impl Constant {
    /// The order t.
    pub fn order(&self) -> usize {
        self.order
    }

    /// What the [witness](Self::witness) reaches.
    pub fn lower(&self) -> LowerBound {
        self.lower
    }

    /// What no subset exceeds.
    pub fn upper(&self) -> UpperBound {
        self.upper
    }

    /// Whether the two bounds meet.
    pub fn is_exact(&self) -> bool {
        self.lower.0 == self.upper.0
    }

    /// The worst t columns found.
    pub fn witness(&self) -> &Support {
        &self.witness
    }
}

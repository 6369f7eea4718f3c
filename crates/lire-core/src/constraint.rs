//! What a problem can ask that preparation does not take care of.

use crate::{Result, bail};

/// Something that a problem asks of the method itself.
///
/// The intercept, weights, and kept and ignored features are not here: preparation deals with them
/// for every method. Later releases add variants, which a method refuses until it lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Constraint {
    /// The numbers are complex.
    Complex,
    /// Several signals share one support.
    Joint,
    /// No coefficient may be negative.
    Nonnegative,
}

impl std::fmt::Display for Constraint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Complex => "complex numbers",
            Self::Joint => "joint signals",
            Self::Nonnegative => "non-negativity",
        })
    }
}

/// A method's name, and the constraints that it honours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capabilities {
    name: &'static str,
    honours: &'static [Constraint],
}

impl Capabilities {
    /// The name appears in the error for any constraint that is not listed.
    pub const fn new(name: &'static str, honours: &'static [Constraint]) -> Self {
        Self { name, honours }
    }

    /// Complex numbers, joint signals and non-negativity, and no constraint that is added later.
    pub const fn standard(name: &'static str) -> Self {
        Self::new(name, &[Constraint::Complex, Constraint::Joint, Constraint::Nonnegative])
    }

    /// Fails with [`Unsupported`](crate::ErrorKind::Unsupported) at the first of `asked` that the
    /// method does not honour.
    pub fn check(&self, asked: impl IntoIterator<Item = Constraint>) -> Result<()> {
        match asked.into_iter().find(|constraint| !self.honours.contains(constraint)) {
            Some(constraint) => bail!(Unsupported, "{} cannot take {constraint}", self.name),
            None => Ok(()),
        }
    }
}

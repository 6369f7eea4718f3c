//! What kind of thing the measurements are.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result, bail};

/// The distribution of a measurement, given its linear predictor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Family {
    /// Numbers with additive noise, fitted by least squares.
    #[default]
    Gaussian,
    /// Two classes, 0 and 1.
    Binomial,
    /// Classes numbered from 0. Each has its own coefficients, on one support.
    Multinomial,
    /// Counts, whose mean is the exponential of the linear predictor.
    Poisson,
}

impl Family {
    /// The name that the command and Python use, such as `"binomial"`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Gaussian => "gaussian",
            Self::Binomial => "binomial",
            Self::Multinomial => "multinomial",
            Self::Poisson => "poisson",
        }
    }

    /// Whether the measurements are classes.
    pub fn has_classes(self) -> bool {
        matches!(self, Self::Binomial | Self::Multinomial)
    }
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let all = [Self::Gaussian, Self::Binomial, Self::Multinomial, Self::Poisson];
        match all.into_iter().find(|family| family.as_str().eq_ignore_ascii_case(name.trim())) {
            Some(family) => Ok(family),
            None => {
                let names = all.map(Self::as_str).join(", ");
                bail!(InvalidArgument, "there is no family {name:?}; the families are {names}")
            }
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

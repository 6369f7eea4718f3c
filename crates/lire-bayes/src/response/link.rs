//! How a linear predictor is related to the expected measurement.

use std::fmt;
use std::str::FromStr;

use lire_core::{Error, Family, Result, bail};

/// The scale on which a model is linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Link {
    /// The measurement's own.
    Identity,
    /// The logarithm of the mean count.
    Log,
    /// The log odds of class 1. For several classes, the softmax gives their chances.
    Logit,
    /// The class is 1 if the predictor plus standard normal noise is positive. Of several classes,
    /// each has such a sum, and the largest wins.
    Probit,
}

impl Link {
    /// The link of a family's maximum-likelihood fits.
    pub fn canonical(family: Family) -> Self {
        match family {
            Family::Poisson => Self::Log,
            Family::Binomial | Family::Multinomial => Self::Logit,
            _ => Self::Identity,
        }
    }

    /// The name that the command and Python use, such as `"probit"`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Identity => "identity",
            Self::Log => "log",
            Self::Logit => "logit",
            Self::Probit => "probit",
        }
    }
}

impl FromStr for Link {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let all = [Self::Identity, Self::Log, Self::Logit, Self::Probit];
        match all.into_iter().find(|link| link.as_str() == name) {
            Some(link) => Ok(link),
            None => {
                let names = all.map(Self::as_str).join(", ");
                bail!(InvalidArgument, "there is no link {name:?}; the links are {names}")
            }
        }
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

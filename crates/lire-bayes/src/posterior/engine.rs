//! The two ways to a posterior.

use std::fmt;
use std::str::FromStr;

use lire_core::{Error, Result, bail};

/// What computes a [`Posterior`](crate::Posterior). Each has its own prior.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Engine {
    /// Draws supports, for a few effects in noise. A probability is the chance of being in use.
    Sampler,
    /// Learns a mixture of scales, for coefficients of all sizes. A probability is the chance of being
    /// above a [threshold](crate::Posterior::thresholds). Each credible set is one feature.
    MessagePassing,
}

impl Engine {
    /// `"sampler"` or `"message-passing"`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Sampler => "sampler",
            Self::MessagePassing => "message-passing",
        }
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match [Self::Sampler, Self::MessagePassing].into_iter().find(|one| one.as_str() == name) {
            Some(engine) => Ok(engine),
            None => bail!(
                InvalidArgument,
                "there is no engine {name:?}: use sampler or message-passing"
            ),
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

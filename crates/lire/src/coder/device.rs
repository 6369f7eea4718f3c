//! Where a coder runs.

use std::fmt;
use std::str::FromStr;

use lire_core::{Error, Result, bail};

/// Where a [`Coder`](crate::Coder) runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Device {
    /// The processor's cores, by the name `"cpu"`.
    #[default]
    Cpu,
}

impl FromStr for Device {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "cpu" => Ok(Self::Cpu),
            _ => {
                bail!(Unsupported, "the device is {name:?}, but this release runs only on \"cpu\"")
            }
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cpu => f.write_str("cpu"),
        }
    }
}

//! How much noise a planted problem has.

use std::fmt;

use lire_core::internal::check_range;
use lire_core::{Result, bail};

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Noise {
    /// σ of each entry.
    Deviation(f64),
    /// 20 log₁₀(‖Φx‖ / ‖z‖).
    SnrDb(f64),
}

impl Noise {
    pub fn check(self, sparsity: usize) -> Result<()> {
        match self {
            Self::Deviation(sigma) => check_range("the noise's standard deviation", sigma, 0.0),
            Self::SnrDb(decibels) if !decibels.is_finite() => {
                bail!(InvalidArgument, "the SNR cannot be {decibels} dB")
            }
            Self::SnrDb(_) if sparsity == 0 => {
                bail!(InvalidArgument, "an SNR needs a signal, but the sparsity is 0")
            }
            Self::SnrDb(_) => Ok(()),
        }
    }

    /// What to multiply standard normal `draws` by, to make them this noise for the `signal` Φx.
    pub fn factor(self, signal: &[f64], draws: &[f64]) -> f64 {
        let length = |values: &[f64]| values.iter().copied().fold(0.0, f64::hypot);
        match self {
            Self::Deviation(sigma) => sigma,
            Self::SnrDb(decibels) => length(signal) / length(draws) * 10f64.powf(-decibels / 20.0),
        }
    }

    /// With its number written by `spell`.
    pub fn label(self, spell: impl Fn(f64) -> String) -> String {
        match self {
            Self::Deviation(sigma) => format!("σ = {}", spell(sigma)),
            Self::SnrDb(decibels) => format!("SNR = {} dB", spell(decibels)),
        }
    }
}

impl fmt::Display for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label(|value| value.to_string()))
    }
}

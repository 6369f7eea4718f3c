//! The prior: which of its three numbers are fixed, and what is assumed of the others.

use std::fmt;

use lire_core::internal::check_range;
use lire_core::{Result, bail};

/// The least that a learnt slab's variance may be, over that of a coefficient's estimate. A narrower
/// slab could not be told from the spike, and every feature's probability would drift to its prior.
pub(super) const NARROWEST_SLAB: f64 = 4.0;
/// The centre of the slab's wide prior: a feature in use explains this share of what the noise does.
pub(super) const TYPICAL_EFFECT: f64 = 0.1;
/// The first parameter of a learnt share's beta prior. Jeffreys's leaves room for very few features.
const SHARE_SHAPE: f64 = 0.5;
/// The prior chance that there is no background at all.
pub(super) const NO_BACKGROUND: f64 = 0.5;
/// The largest variance that a caller may fix, over the noise's. Beyond it rounding would pass for data.
const WIDEST: f64 = 1e10;

/// A spike-and-slab prior with a dense background.
///
/// With every column scaled to unit length, `y = Φ(b + u) + e`. The noise `e` has variance σ². Each
/// feature is in use with the chance `share`, and its `b` then has variance `slab · σ²`; otherwise
/// its `b` is zero. Every feature also has a small effect `u` of variance `background · σ²`. All of
/// them are Gaussian, centred on zero, and independent.
///
/// A group is in use as a whole, and its members share the variances of one feature. For classes, `y`
/// is the latent value of a probit, and σ is 1.
///
/// Each of the three numbers is learnt from the data unless it is fixed here.
///
/// ```
/// use lire_bayes::SpikeSlab;
///
/// let strictly_sparse = SpikeSlab::new().background(0.0);
/// assert_eq!(strictly_sparse.to_string(), "spike and slab (background 0)");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct SpikeSlab {
    pub(super) share: Option<f64>,
    pub(super) slab: Option<f64>,
    pub(super) background: Option<f64>,
}

impl SpikeSlab {
    /// All three numbers are learnt.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes the chance that a feature is in use, between 0 and 1.
    #[must_use]
    pub fn share(mut self, share: f64) -> Self {
        self.share = Some(share);
        self
    }

    /// Fixes the slab's variance, as a multiple of the noise's from 1e-10 to 1e10.
    #[must_use]
    pub fn slab(mut self, variance: f64) -> Self {
        self.slab = Some(variance);
        self
    }

    /// Fixes the background's variance, as a multiple of the noise's of at most 1e10. Zero leaves the
    /// background out.
    #[must_use]
    pub fn background(mut self, variance: f64) -> Self {
        self.background = Some(variance);
        self
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Some(share) = self.share.filter(|&share| !(share > 0.0 && share < 1.0)) {
            bail!(InvalidArgument, "the share is {share}, but must lie between 0 and 1");
        }
        let variances = [("slab", self.slab, 1.0 / WIDEST), ("background", self.background, 0.0)];
        for (name, variance, least) in variances {
            let variance = variance.unwrap_or(least);
            check_range(format_args!("the {name}'s variance"), variance, least)?;
            if variance > WIDEST {
                bail!(
                    InvalidArgument,
                    "the {name}'s variance is {variance:e}, but can be at most {WIDEST:e}"
                );
            }
        }
        Ok(())
    }

    /// The log of the prior of one support of each size up to `most`, less that of the empty one.
    ///
    /// A learnt share has a beta prior, which is integrated out. It expects about `rows / ln(features)`
    /// features, as many as so many rows could find, and never more than a third of them all.
    pub(super) fn log_support_priors(&self, features: usize, rows: f64, most: usize) -> Vec<f64> {
        let findable = rows / (features as f64).ln_1p();
        let beta = (SHARE_SHAPE * features as f64 / findable).max(1.0);
        let odds = |size: usize| match self.share {
            Some(share) => share / (1.0 - share),
            None => (size as f64 + SHARE_SHAPE) / ((features - size - 1) as f64 + beta),
        };
        let mut priors = vec![0.0];
        (0..most).for_each(|size| priors.push(priors[size] + odds(size).ln()));
        priors
    }
}

/// The log density of a variance's logarithm, up to a constant, if its root is half-Cauchy.
pub(super) fn log_half_cauchy(log_variance: f64) -> f64 {
    -(0.5 * log_variance).cosh().ln()
}

impl fmt::Display for SpikeSlab {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers = [("share", self.share), ("slab", self.slab), ("background", self.background)];
        let fixed: Vec<String> = numbers
            .iter()
            .filter_map(|(name, value)| Some(format!("{name} {}", (*value)?)))
            .collect();
        match fixed.is_empty() {
            true => f.write_str("spike and slab"),
            false => write!(f, "spike and slab ({})", fixed.join(", ")),
        }
    }
}

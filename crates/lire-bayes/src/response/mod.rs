//! From an uncertain linear predictor to what a measurement will be.

mod classes;
mod counts;
mod link;

use lire_core::internal::check_range;
use lire_core::{Family, Result, bail};
use lire_linalg::dot;

use self::classes::Lead;
pub use self::link::Link;
use crate::normal;

/// What is expected of one measurement, with an interval.
///
/// For a number or a count, the interval is that of a new observation. For a class, `expected` is its
/// chance, and the interval is that of the chance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Prediction {
    /// The mean, or the chance of the class.
    pub expected: f64,
    /// The interval's lower end.
    pub lower: f64,
    /// The interval's upper end.
    pub upper: f64,
}

/// The distribution of a measurement given its linear predictor, which is taken to be normal.
///
/// A row's predictor has a mean for each signal: one, or one for each class of a multinomial. Its
/// uncertainty comes as `loadings`: the row, with a 1 for the intercept, times a
/// [covariance factor](crate::Posterior::covariance_factor), signal after signal. No loadings mean none.
///
/// ```
/// use lire_bayes::{Family, Link, Response};
///
/// let response = Response::new(Family::Binomial, Link::Probit, 1.0)?;
/// let sure = response.expected(&[1.0], &[])?[0];
/// let unsure = response.predict(&[1.0], &[0.6, 0.8], 0.95)?[0];
/// assert!(0.5 < unsure.expected && unsure.expected < sure);
/// assert!(unsure.lower < 0.5 && sure < unsure.upper);
/// # Ok::<(), lire_bayes::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Unchecked")
)]
pub struct Response {
    pub(crate) family: Family,
    pub(crate) link: Link,
    pub(crate) noise: f64,
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    family: Family,
    link: Link,
    noise: f64,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for Response {
    type Error = lire_core::Error;

    fn try_from(stored: Unchecked) -> Result<Self> {
        Self::new(stored.family, stored.link, stored.noise)
    }
}

impl Response {
    /// See [`noise`](Self::noise) for what that means in each family.
    ///
    /// # Errors
    /// If the link does not suit the family, or the noise is negative or not finite.
    pub fn new(family: Family, link: Link, noise: f64) -> Result<Self> {
        if link != Link::canonical(family) && !(link == Link::Probit && family.has_classes()) {
            bail!(InvalidArgument, "the {family} family cannot have the {link} link");
        }
        check_range("the noise", noise, 0.0)?;
        Ok(Self { family, link, noise })
    }

    pub(crate) fn gaussian(noise: f64) -> Self {
        Self { family: Family::Gaussian, link: Link::Identity, noise }
    }

    /// What kind of thing a measurement is.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The scale of the linear predictor.
    pub fn link(&self) -> Link {
        self.link
    }

    /// For numbers, the noise's standard deviation. For counts, the root of their variance over their
    /// mean, which is 1 if they are Poisson. Classes make no use of it.
    pub fn noise(&self) -> f64 {
        self.noise
    }

    /// One row's expected measurement, or the chance of class 1, or that of each class.
    ///
    /// # Errors
    /// If the predictors do not suit the family, or the loadings are not equally many for each.
    pub fn expected(&self, linear: &[f64], loadings: &[f64]) -> Result<Vec<f64>> {
        let predicted = self.given(linear, &self.covariance(linear.len(), loadings)?, None);
        Ok(predicted.iter().map(|one| one.expected).collect())
    }

    /// [`expected`](Self::expected), with central intervals that have the chance `level`.
    ///
    /// # Errors
    /// As [`expected`](Self::expected), and unless the level lies between 0 and 1.
    pub fn predict(&self, linear: &[f64], loadings: &[f64], level: f64) -> Result<Vec<Prediction>> {
        let covariance = self.covariance(linear.len(), loadings)?;
        Ok(self.given(linear, &covariance, Some(half_width(level)?)))
    }

    fn covariance(&self, signals: usize, loadings: &[f64]) -> Result<Vec<f64>> {
        if (self.family == Family::Multinomial) != (signals > 1) || signals == 0 {
            bail!(Shape, "a row of the {} family cannot have {signals} predictors", self.family);
        }
        let rank = loadings.len() / signals;
        if rank * signals != loadings.len() {
            bail!(Shape, "{} loadings cannot be shared by {signals} predictors", loadings.len());
        }
        let of = |signal: usize| &loadings[signal * rank..][..rank];
        Ok((0..signals * signals).map(|at| dot(of(at / signals), of(at % signals))).collect())
    }

    /// The predictions for predictors with this mean and covariance. Each interval reaches `width`
    /// standard normal deviations either side.
    pub(crate) fn given(
        &self,
        linear: &[f64],
        covariance: &[f64],
        width: Option<f64>,
    ) -> Vec<Prediction> {
        let signals = linear.len();
        let between = |one: usize, other: usize| covariance[one * signals + other];
        if self.family == Family::Multinomial {
            let lead = |one: usize, other: usize| Lead {
                mean: linear[one] - linear[other],
                variance: (between(one, one) + between(other, other) - 2.0 * between(one, other))
                    .max(0.0),
            };
            return classes::of_several(self.link, signals, lead, width);
        }
        let of_signal = |signal: usize| {
            let (mean, variance) = (linear[signal], between(signal, signal));
            match self.family {
                Family::Binomial => classes::of_two(self.link, Lead { mean, variance }, width),
                Family::Poisson => counts::predict(mean, variance, self.noise.powi(2), width),
                _ => {
                    let reach = width.unwrap_or(0.0) * self.noise.hypot(variance.sqrt());
                    Prediction { expected: mean, lower: mean - reach, upper: mean + reach }
                }
            }
        };
        (0..signals).map(of_signal).collect()
    }
}

/// How many standard deviations a central normal interval at this level reaches either side.
pub(crate) fn half_width(level: f64) -> Result<f64> {
    if !(level > 0.0 && level < 1.0) {
        bail!(InvalidArgument, "the interval's level is {level}, but must lie between 0 and 1");
    }
    Ok(normal::half_width(level))
}

#[cfg(test)]
mod tests;

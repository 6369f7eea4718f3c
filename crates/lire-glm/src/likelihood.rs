//! Each family's deviance and its derivatives.
//!
//! Linear predictors are n values for each of the [`predictors`](Likelihood::predictors), one class
//! after another, and never hold the offset. Every link is the canonical one.

use lire_core::internal::{Observations, Prepared, check_range};
use lire_core::{Capabilities, Family, Problem, Result, Scalar, bail};

/// The least curvature of a working row, as a share of the typical one. A row that is fitted with
/// near certainty would otherwise get a working response without bound.
const LEAST_CURVATURE: f64 = 1e-5;
/// Half an observation keeps the first guess finite where a fold lacks a class or any count.
const PSEUDO_COUNT: f64 = 0.5;

/// The checked measurements of one signal.
pub(crate) struct Likelihood {
    family: Family,
    responses: Vec<f64>,
    weights: Vec<f64>,
    offset: Vec<f64>,
    predictors: usize,
    total_weight: f64,
    observations: f64,
}

/// The log-likelihood's slope and diagonal curvature in each linear predictor, weights included.
pub(crate) struct Expansion {
    pub(crate) scores: Vec<f64>,
    pub(crate) curvatures: Vec<f64>,
}

/// The responses and weights of a Newton step's least-squares problem.
pub(crate) struct Step<T> {
    pub(crate) responses: Vec<T>,
    pub(crate) weights: Vec<f64>,
}

/// The same design and constraints as a problem of least squares. Preparing it checks them.
pub(crate) fn plain_form<'p, T: Scalar>(problem: &'p Problem<'_, T>) -> Problem<'p, T> {
    let plain = problem.newton_step(problem.measurements(), None);
    plain.frequency_weights(problem.has_frequency_weights())
}

impl Likelihood {
    /// Refuses what `method` cannot honour, and measurements that the family cannot have.
    pub(crate) fn of<T: Scalar>(problem: &Problem<'_, T>, method: Capabilities) -> Result<Self> {
        method.check(problem.constraints())?;
        let (family, rows) = (problem.response_family(), problem.design().rows());
        let offset = checked_offset(problem)?;
        if offset.is_some() && family == Family::Multinomial {
            bail!(Unsupported, "an offset for all the classes changes nothing: leave it out");
        }
        let responses: Vec<f64> = problem.measurements().iter().map(|value| value.re()).collect();
        let weights = problem.row_weights().map_or_else(|| vec![1.0; rows], <[f64]>::to_vec);
        if weights.len() != rows {
            bail!(Shape, "there are {} weights for {rows} rows", weights.len());
        }
        for (row, &weight) in weights.iter().enumerate() {
            check_range(format_args!("the weight of row {row}"), weight, 0.0)?;
        }
        let total_weight: f64 = weights.iter().sum();
        if total_weight == 0.0 {
            bail!(InvalidArgument, "every weight is zero");
        }
        let observations = match problem.has_frequency_weights() {
            true => total_weight,
            false => weights.iter().filter(|&&weight| weight > 0.0).count() as f64,
        };
        let predictors = count_predictors(family, &responses)?;
        let offset = offset.map_or_else(|| vec![0.0; rows], <[f64]>::to_vec);
        Ok(Self { family, responses, weights, offset, predictors, total_weight, observations })
    }

    /// Counts the copied rows of the [plain form](plain_form) once.
    pub(crate) fn counted<T: Scalar>(self, prepared: &Prepared<'_, T>) -> Result<Self> {
        Ok(Self { observations: Observations::of(prepared)?.count.max(1) as f64, ..self })
    }

    pub(crate) fn family(&self) -> Family {
        self.family
    }

    pub(crate) fn rows(&self) -> usize {
        self.responses.len()
    }

    /// The linear predictors of a row: one, or one for each class of a multinomial.
    pub(crate) fn predictors(&self) -> usize {
        self.predictors
    }

    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub(crate) fn total_weight(&self) -> f64 {
        self.total_weight
    }

    /// The rows that have weight, or the sum of the weights if those are frequencies.
    pub(crate) fn observations(&self) -> f64 {
        self.observations
    }

    /// The weight of one observation, on average.
    pub(crate) fn unit_weight(&self) -> f64 {
        self.total_weight / self.observations
    }

    /// A row's measurement; for a multinomial, whether it is of this class.
    pub(crate) fn response(&self, row: usize, class: usize) -> f64 {
        match self.family {
            Family::Multinomial => f64::from(self.responses[row] as usize == class),
            _ => self.responses[row],
        }
    }

    pub(crate) fn offset(&self, row: usize) -> f64 {
        self.offset[row]
    }

    /// The weighted mean of the [response](Self::response), kept off the ends of its range.
    fn mean_response(&self, class: usize) -> f64 {
        let sum: f64 = self.weighted_rows().map(|(row, w)| w * self.response(row, class)).sum();
        let pseudo = PSEUDO_COUNT * self.unit_weight().min(self.total_weight / 2.0);
        let most = if self.family.has_classes() { self.total_weight - pseudo } else { f64::MAX };
        (if sum > 0.0 { sum } else { pseudo }).min(most) / self.total_weight
    }

    /// Intercepts that are near the best ones for a model without features.
    pub(crate) fn first_intercepts(&self) -> Vec<f64> {
        let offset = |(row, weight): (usize, f64)| weight * self.offset(row) / self.total_weight;
        let mean_offset: f64 = self.weighted_rows().map(offset).sum();
        let link = |mean: f64| match self.family {
            Family::Binomial => (mean / (1.0 - mean)).ln(),
            _ => mean.ln(),
        };
        (0..self.predictors).map(|class| link(self.mean_response(class)) - mean_offset).collect()
    }

    fn weighted_rows(&self) -> impl Iterator<Item = (usize, f64)> {
        self.weights.iter().copied().enumerate().filter(|&(_, weight)| weight > 0.0)
    }

    /// Twice the log-likelihood that is lost against a perfect fit.
    pub(crate) fn deviance(&self, predictors: &[f64]) -> f64 {
        self.weighted_rows().map(|(row, weight)| weight * self.row_deviance(predictors, row)).sum()
    }

    /// The weighted mean deviance of some rows, such as a fold's.
    pub(crate) fn mean_deviance(&self, predictors: &[f64], rows: &[usize]) -> f64 {
        let total: f64 = rows.iter().map(|&row| self.weights[row]).sum();
        rows.iter().map(|&row| self.weights[row] / total * self.row_deviance(predictors, row)).sum()
    }

    fn row_deviance(&self, predictors: &[f64], row: usize) -> f64 {
        let (response, linear) = (self.responses[row], predictors[row] + self.offset[row]);
        match self.family {
            Family::Binomial => 2.0 * softplus(if response == 1.0 { -linear } else { linear }),
            Family::Multinomial => {
                let own = predictors[response as usize * self.rows() + row];
                2.0 * (self.ln_normalizer(predictors, row) - own)
            }
            Family::Poisson if response == 0.0 => 2.0 * linear.exp(),
            Family::Poisson => {
                let ln_ratio = linear - response.ln();
                2.0 * response * (ln_ratio.exp_m1() - ln_ratio)
            }
            _ => (response - linear).powi(2),
        }
    }

    fn ln_normalizer(&self, predictors: &[f64], row: usize) -> f64 {
        let classes = predictors[row..].iter().step_by(self.rows());
        let largest = classes.clone().fold(f64::NEG_INFINITY, |largest, &value| largest.max(value));
        largest + classes.map(|value| (value - largest).exp()).sum::<f64>().ln()
    }

    /// The expected [responses](Self::response). A row of weight zero gets 0, since it may overflow.
    pub(crate) fn means(&self, predictors: &[f64]) -> Vec<f64> {
        let mut means = vec![0.0; predictors.len()];
        for (row, _) in self.weighted_rows() {
            let linear = predictors[row] + self.offset[row];
            match self.family {
                Family::Binomial => means[row] = 1.0 / (1.0 + (-linear).exp()),
                Family::Poisson => means[row] = linear.exp(),
                Family::Multinomial => {
                    let ln_normalizer = self.ln_normalizer(predictors, row);
                    for at in (row..means.len()).step_by(self.rows()) {
                        means[at] = (predictors[at] - ln_normalizer).exp();
                    }
                }
                _ => means[row] = linear,
            }
        }
        means
    }

    /// The variance of a response with this mean, which is also the curvature.
    pub(crate) fn variance(&self, mean: f64) -> f64 {
        match self.family {
            Family::Binomial | Family::Multinomial => mean * (1.0 - mean),
            Family::Poisson => mean,
            _ => 1.0,
        }
    }

    /// Whether each row's own class has the largest of these predictors.
    pub(crate) fn classifies_every_row(&self, predictors: &[f64]) -> bool {
        let is_right = |(row, _): (usize, f64)| {
            let (own, of) =
                (self.responses[row] as usize, |class| predictors[class * self.rows() + row]);
            match self.predictors {
                1 => (of(0) + self.offset[row]) * if own == 1 { 1.0 } else { -1.0 } > 0.0,
                classes => (0..classes).all(|other| other == own || of(other) < of(own)),
            }
        };
        self.weighted_rows().all(is_right)
    }

    /// The slopes, which are exact, and curvatures that are kept from vanishing.
    pub(crate) fn expand(&self, predictors: &[f64]) -> Expansion {
        let means = self.means(predictors);
        let (mut scores, mut curvatures) = (Vec::new(), Vec::new());
        for (class, means) in means.chunks(self.rows()).enumerate() {
            let least = LEAST_CURVATURE * self.variance(self.mean_response(class));
            for (row, (&mean, weight)) in means.iter().zip(&self.weights).enumerate() {
                scores.push(weight * (self.response(row, class) - mean));
                curvatures.push(weight * self.variance(mean).max(least));
            }
        }
        Expansion { scores, curvatures }
    }

    /// The least-squares problem whose residual follows the deviance near these predictors.
    ///
    /// Several classes become joint signals, which must share their weights. So a row's curvature is
    /// spread over the classes by their overall shares, which is exact for a model without features.
    /// Each signal is scaled by the root of its share, and so serves only to choose a support.
    pub(crate) fn newton_step<T: Scalar>(&self, predictors: &[f64]) -> Step<T> {
        let (Expansion { scores, curvatures }, rows) = (self.expand(predictors), self.rows());
        let (shares, spread): (Vec<f64>, f64) = match self.predictors {
            1 => (vec![1.0], 1.0),
            classes => {
                let shares = Vec::from_iter((0..classes).map(|class| self.mean_response(class)));
                let spread = shares.iter().map(|&share| self.variance(share)).sum();
                (shares, spread)
            }
        };
        let weight = |row: usize| curvatures[row..].iter().step_by(rows).sum::<f64>() / spread;
        let weights: Vec<f64> = (0..rows).map(weight).collect();
        let response = |at: usize| match (weights[at % rows], shares[at / rows].sqrt()) {
            (0.0, _) => T::ZERO,
            (weight, root) => T::from_f64(root * predictors[at] + scores[at] / (weight * root)),
        };
        Step { responses: (0..predictors.len()).map(response).collect(), weights }
    }

    /// How much more the responses vary than a row of weight 1 should, after a fit of so many
    /// parameters. Counts often do, and Pearson's statistic measures it; classes cannot.
    pub(crate) fn dispersion(&self, predictors: &[f64], parameters: usize) -> f64 {
        if self.family.has_classes() {
            return self.unit_weight();
        }
        let means = self.means(predictors);
        let term = |(row, weight): (usize, f64)| {
            let variance = self.variance(means[row]).max(f64::MIN_POSITIVE);
            weight * (self.responses[row] - means[row]).powi(2) / variance
        };
        let left = (self.observations - parameters as f64).max(1.0);
        let pearson = self.weighted_rows().map(term).sum::<f64>() / left;
        if self.family == Family::Poisson { pearson.max(self.unit_weight()) } else { pearson }
    }
}

/// ln(1 + eˣ), without overflow.
fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// The problem's offset, if it has a finite value for each row.
pub(crate) fn checked_offset<'a, T: Scalar>(problem: &Problem<'a, T>) -> Result<Option<&'a [f64]>> {
    let Some(offset) = problem.row_offsets() else { return Ok(None) };
    let rows = problem.design().rows();
    if offset.len() != rows {
        bail!(Shape, "there are {} offsets for {rows} rows", offset.len());
    }
    match offset.iter().position(|value| !value.is_finite()) {
        Some(row) => {
            bail!(NonFinite, "the offset is {} at row {row} (counted from 0)", offset[row])
        }
        None => Ok(Some(offset)),
    }
}

/// The linear predictors of a row, once each response is known to suit the family.
fn count_predictors(family: Family, responses: &[f64]) -> Result<usize> {
    let (suits, expected): (fn(f64) -> bool, _) = match family {
        Family::Binomial => (|value| value == 0.0 || value == 1.0, "0 or 1"),
        Family::Multinomial => (|value| value >= 0.0 && value.fract() == 0.0, "0, 1, 2 and so on"),
        Family::Poisson => (|value| value >= 0.0, "at least 0"),
        _ => return Ok(1),
    };
    if let Some(row) = responses.iter().position(|&value| !suits(value)) {
        let value = responses[row];
        bail!(
            InvalidArgument,
            "{family} measurements must be {expected}, but row {row} (counted from 0) has {value}"
        );
    }
    let largest = responses.iter().copied().fold(0.0, f64::max);
    if family == Family::Poisson && largest == 0.0 {
        bail!(InvalidArgument, "every count is zero");
    }
    if family.has_classes() && responses.iter().all(|&class| class == largest) {
        bail!(InvalidArgument, "every row is of one class, and at least two are needed");
    }
    if family != Family::Multinomial {
        return Ok(1);
    }
    let mut classes: Vec<usize> = responses.iter().map(|&class| class as usize).collect();
    classes.sort_unstable();
    classes.dedup();
    match (0..).zip(&classes).find(|(expected, class)| expected != *class) {
        Some((missing, _)) => {
            bail!(InvalidArgument, "no row is of class {missing}: number the classes from 0")
        }
        None => Ok(classes.len()),
    }
}

//! What sets a penalty apart from the ℓ1 norm: a ridge, a factor for each feature, and groups.

use lire_core::internal::{Groups, Prepared, check_range};
use lire_core::{Problem, Result, Scalar, bail};
use lire_linalg::norm;

use super::Penalty;

/// The widest ratio of two factors, so that their products with the columns' units stay in range.
const WIDEST_FACTORS: f64 = 1e30;

/// The caller's settings of a penalty.
#[derive(Clone, Copy)]
pub(crate) struct Shape<'s> {
    pub standardize: bool,
    pub l1_ratio: f64,
    pub factors: Option<&'s [f64]>,
}

impl Shape<'_> {
    pub fn l1(standardize: bool) -> Self {
        Self { standardize, l1_ratio: 1.0, factors: None }
    }

    /// As [`Penalty::is_l1`], before the problem is prepared.
    pub fn is_l1<T: Scalar>(&self, problem: &Problem<'_, T>) -> Result<bool> {
        Ok(self.l1_ratio == 1.0 && problem.partition()?.is_none())
    }

    /// Checks the settings against `problem`, and keeps the features that have no penalty.
    pub fn keep_unpenalised<'p, T: Scalar>(
        &self,
        problem: &Problem<'p, T>,
    ) -> Result<Problem<'p, T>> {
        check_range("l1_ratio", self.l1_ratio, 0.0)?;
        if self.l1_ratio > 1.0 {
            bail!(InvalidArgument, "l1_ratio is {}, but must be at most 1", self.l1_ratio);
        }
        let Some(factors) = self.factors else { return Ok(problem.clone()) };
        check_factors(factors, problem.design().cols())?;
        let is_open = |at: &usize| !problem.kept().contains(at) && !problem.ignored().contains(at);
        for members in problem.partition()?.into_iter().flat_map(Groups::iter) {
            let first = |free: bool| {
                members.iter().find(|&at| is_open(at) && (factors[*at] == 0.0) == free)
            };
            if let (Some(free), Some(other)) = (first(true), first(false)) {
                bail!(
                    InvalidArgument,
                    "feature {free} has the penalty weight 0, but feature {other} of its group has not: a group is penalised whole or not at all"
                );
            }
        }
        let free: Vec<usize> =
            (0..factors.len()).filter(|at| factors[*at] == 0.0 && is_open(at)).collect();
        Ok(match free.is_empty() {
            true => problem.clone(),
            false => problem.clone().keep(&[&problem.kept()[..], &free].concat()),
        })
    }

    /// The penalty on the prepared coefficients.
    pub fn penalty<T: Scalar>(&self, prepared: &Prepared<'_, T>) -> Result<Penalty> {
        let plain = Penalty::new(prepared, self.standardize)?;
        self.shaped(plain, prepared.groups(), prepared.target_scale())
    }

    /// The penalty on the coefficients of the caller's columns times `scales`, with the columns
    /// standardised as `prepared` has them.
    pub fn penalty_on<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        scales: &[f64],
    ) -> Result<Penalty> {
        let mut plain = Penalty::new(prepared, self.standardize)?;
        for feature in prepared.usable() {
            plain.weights[feature] *= scales[feature] / prepared.scales()[feature];
        }
        self.shaped(plain, prepared.groups(), 1.0)
    }

    fn shaped(
        &self,
        mut penalty: Penalty,
        groups: Option<&Groups>,
        target_scale: f64,
    ) -> Result<Penalty> {
        let cols = penalty.weights.len();
        let own = |feature: usize| self.factors.map_or(1.0, |factors| factors[feature]);
        if self.l1_ratio < 1.0 {
            let share = (1.0 - self.l1_ratio) * penalty.unit * target_scale;
            let ridge = |at: usize| share * own(at) * penalty.weights[at] * penalty.weights[at];
            (penalty.ridges, penalty.l1_ratio) = ((0..cols).map(ridge).collect(), self.l1_ratio);
        }
        if self.factors.is_some() || groups.is_some() {
            penalty.factors = (0..cols).map(own).collect();
        }
        for members in groups.into_iter().flat_map(Groups::iter) {
            let factor = norm(&members.iter().copied().map(own).collect::<Vec<_>>());
            members.iter().for_each(|&feature| penalty.factors[feature] = factor);
        }
        penalty
            .weights
            .iter_mut()
            .zip(&penalty.factors)
            .for_each(|(weight, factor)| *weight *= factor);
        if !penalty.weights.iter().chain(&penalty.ridges).all(|weight| weight.is_finite()) {
            bail!(
                NonFinite,
                "the penalty is too large to represent: rescale the data or the penalty weights"
            );
        }
        Ok(Penalty { groups: groups.cloned(), ..penalty })
    }
}

fn check_factors(factors: &[f64], cols: usize) -> Result<()> {
    if factors.len() != cols {
        bail!(Shape, "there are {} penalty weights for {cols} features", factors.len());
    }
    for (feature, &factor) in factors.iter().enumerate() {
        check_range(format_args!("the penalty weight of feature {feature}"), factor, 0.0)?;
    }
    let positive = || factors.iter().copied().filter(|&factor| factor > 0.0);
    let (least, most) = (positive().fold(f64::MAX, f64::min), positive().fold(0.0, f64::max));
    if most / least > WIDEST_FACTORS {
        bail!(
            InvalidArgument,
            "the penalty weights range from {least:e} to {most:e}, too widely: give 0 for no penalty, and ignore a feature that may not enter"
        );
    }
    Ok(())
}

impl Penalty {
    /// The penalty on a coefficient for each feature and class, those of one feature in a row. Each
    /// stands alone, unless the features have `labels`: a group then spans the classes.
    #[must_use]
    pub fn for_classes(&self, classes: usize, labels: Option<&[usize]>) -> Self {
        fn repeated<V: Copy>(values: &[V], times: usize) -> Vec<V> {
            values.iter().flat_map(|&value| std::iter::repeat_n(value, times)).collect()
        }
        let labels = labels.filter(|_| classes > 1 || self.groups.is_some());
        Self {
            weights: repeated(&self.weights, classes),
            ridges: repeated(&self.ridges, classes),
            factors: repeated(&self.factors, classes),
            groups: labels.map(|labels| Groups::new(&repeated(labels, classes))),
            ..*self
        }
    }
}

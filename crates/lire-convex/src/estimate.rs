//! From a solver's coefficients to the answer: dust removed, and the largest kept and refitted.

use lire_core::internal::{Fit, LeastSquares, Prepared, check_range};
use lire_core::{Context, Recovery, Result, Scalar, Status};
use lire_linalg::Mat;

use crate::penalty::{Penalty, ranked, size};

/// The settings that all four methods share.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub(crate) struct Shared {
    pub standardize: bool,
    pub cutoff: Option<f64>,
}

impl Shared {
    pub fn check(&self) -> Result<()> {
        check_range("the cutoff", self.cutoff.unwrap_or(0.0), 0.0)
    }

    /// The size up to which a prepared coefficient is dust.
    pub fn cutoff<T: Scalar>(&self, prepared: &Prepared<'_, T>) -> f64 {
        self.cutoff.unwrap_or(if prepared.precision() < 1e-10 { 1e-10 } else { 1e-6 })
    }
}

/// Writes the builders of [`Shared`] for a method that holds one as `shared`.
macro_rules! shared_builders {
    () => {
        /// Whether to treat every column as if it had unit variance: its weighted squared length,
        /// once the intercept and kept features are taken out, equal to the total weight.
        /// Coefficients are in the caller's units either way. The default is `false`.
        #[must_use]
        pub fn standardize(mut self, standardize: bool) -> Self {
            self.shared.standardize = standardize;
            self
        }

        /// Drops, as rounding dust, each feature whose term in the fit is no longer than this share
        /// of the measurements' length. The default is 1e-10, or 1e-6 in single precision.
        #[must_use]
        pub fn cutoff(mut self, share: f64) -> Self {
            self.shared.cutoff = Some(share);
            self
        }
    };
}
pub(crate) use shared_builders;

/// Prepared coefficients: a column for each listed feature, a row for each signal.
#[derive(Clone)]
pub(crate) struct Estimate<T> {
    pub features: Vec<usize>,
    pub values: Mat<T>,
}

impl<T: Scalar> Estimate<T> {
    pub fn zero(prepared: &Prepared<'_, T>) -> Self {
        Self { features: Vec::new(), values: Mat::zeros(prepared.signals(), 0) }
    }

    pub fn from_real(features: &[usize], values: &[f64]) -> Self {
        let values = Mat::from_fn(1, values.len(), |_, slot| T::from_f64(values[slot]));
        Self { features: features.to_vec(), values }
    }

    pub fn from_fit(fit: &Fit<T>) -> Self {
        Self { features: fit.members().to_vec(), values: fit.coefficients() }
    }

    /// The entries above `cutoff` of a matrix with a column for every feature.
    pub fn from_dense(all: &Mat<T>, cutoff: f64) -> Self {
        let (mut features, mut values) = (Vec::new(), Vec::new());
        for (feature, entries) in all.values().chunks(all.rows()).enumerate() {
            if size(entries) > cutoff {
                features.push(feature);
                values.extend(entries.iter().copied());
            }
        }
        Self { values: Mat::from_vec(values, all.rows(), features.len()), features }
    }

    /// The values with a column for every feature.
    pub fn to_dense(&self, prepared: &Prepared<'_, T>) -> Mat<T> {
        let mut all = Mat::zeros(prepared.signals(), prepared.cols());
        for (slot, &feature) in self.features.iter().enumerate() {
            all.col_mut(feature).copy_from_slice(self.values.col(slot));
        }
        all
    }

    /// The entries above `cutoff`.
    pub fn above(&self, cutoff: f64) -> Self {
        let mut rest = Self::from_dense(&self.values, cutoff);
        rest.features.iter_mut().for_each(|slot| *slot = self.features[*slot]);
        rest
    }

    /// The ℓ1 penalty.
    pub fn penalty(&self, penalty: &Penalty) -> f64 {
        penalty.sizes(&self.features, &self.values).iter().fold(0.0, |sum, (_, size)| sum + size)
    }

    /// The answer with these very coefficients.
    pub fn answer(&self, prepared: &Prepared<'_, T>) -> Result<Recovery<T>> {
        prepared.answer(&self.features, &self.values)
    }

    /// The `count` features that pull hardest on unit columns.
    pub fn strongest(&self, penalty: &Penalty, count: usize) -> Vec<usize> {
        let pulls = (0..self.features.len()).map(|slot| penalty.pull(self.values.col(slot)));
        let mut ranked = ranked::<T>(self.features.iter().copied().zip(pulls).collect());
        ranked.truncate(count);
        ranked
    }

    /// The least-squares fit on the `most` largest entries, passing over each that depends on larger
    /// ones. With groups, it is the fit on the `most` largest of them.
    pub fn fit(
        &self,
        prepared: &Prepared<'_, T>,
        penalty: &Penalty,
        most: usize,
    ) -> Result<Fit<T>> {
        let mut left = &penalty.largest_first(&self.features, &self.values)[..];
        if prepared.groups().is_some() {
            return Fit::of(
                prepared,
                &prepared.problem().whole_groups(&left[..most.min(left.len())]),
            );
        }
        let (most, mut fit) = (most.min(prepared.max_rank()), LeastSquares::empty(prepared));
        while fit.size() < most && !left.is_empty() {
            let next;
            (next, left) = left.split_at(left.len().min(most - fit.size()));
            fit.extend(prepared, next)?;
        }
        Fit::constrained(prepared, fit)
    }

    /// The answer that [`fit`](Self::fit) stands for.
    pub fn refit(
        &self,
        prepared: &Prepared<'_, T>,
        penalty: &Penalty,
        most: usize,
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        self.fit(prepared, penalty, most)?.finish(prepared, context)
    }
}

/// Why a solver must stop now, if it must.
pub(crate) fn interruption(context: &Context, exhausted: bool) -> Result<Option<Status>> {
    Ok(match context.out_of_time()? {
        true => Some(Status::TimeLimit),
        false => exhausted.then_some(Status::IterationLimit),
    })
}

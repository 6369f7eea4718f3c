//! The design's columns at unit length, and the extreme eigenvalues of some of them.

use lire_core::internal::Prepared;
use lire_core::{Context, Design, Problem, Result, Scalar, bail};
use lire_linalg::{Mat, norm, scale, thin_svd};

/// An end of the spectrum.
#[derive(Clone, Copy)]
pub(crate) enum End {
    Largest,
    Smallest,
}

/// Some columns, and how far an eigenvalue of their Gram matrix lies from 1.
#[derive(Clone)]
pub(crate) struct Subset {
    pub(crate) features: Vec<usize>,
    pub(crate) deviation: f64,
}

/// One end of a subset's spectrum.
pub(crate) struct Extreme<T> {
    pub(crate) subset: Subset,
    /// The eigenvector.
    pub(crate) weights: Vec<T>,
    /// The direction of the columns' sum under those weights.
    pub(crate) image: Vec<T>,
}

pub(crate) struct UnitColumns<'p, T: Scalar>(pub(crate) Prepared<'p, T>);

impl<T: Scalar> UnitColumns<'_, T> {
    pub(crate) fn with<R>(
        design: &Design<'_, T>,
        context: &Context,
        work: impl FnOnce(&UnitColumns<'_, T>) -> Result<R>,
    ) -> Result<R> {
        let silence = vec![T::ZERO; design.rows()];
        let problem = Problem::new(design, &silence)?;
        work(&UnitColumns(Prepared::new(&problem, context)?))
    }

    /// How far rounding may move an eigenvalue of this many columns.
    pub(crate) fn rounding(&self, order: usize) -> f64 {
        4.0 * T::EPSILON * order as f64 * (self.0.rows() as f64).sqrt()
    }

    /// The listed columns, and what each prepared one was multiplied by: an operator's are only
    /// roughly of unit length.
    pub(crate) fn gather(&self, features: &[usize]) -> Result<(Mat<T>, Vec<f64>)> {
        self.0.memory().reserve("rip", self.0.rows(), 3 * features.len())?;
        let mut columns = self.0.gather(features)?;
        let normalise = |column: &mut [T]| {
            let length = norm(column);
            let factor = if length > 0.0 { 1.0 / length } else { 0.0 };
            scale(column, factor);
            factor
        };
        let factors = columns.values_mut().chunks_mut(self.0.rows()).map(normalise).collect();
        Ok((columns, factors))
    }

    pub(crate) fn extreme(&self, features: Vec<usize>, end: End) -> Result<Extreme<T>> {
        let Some(svd) = thin_svd(self.gather(&features)?.0.view()) else {
            bail!(Numerical, "the singular values of columns {features:?} did not converge");
        };
        let last = svd.values.len() - 1;
        let (index, deviation) = match end {
            End::Largest => (0, svd.values[0].powi(2) - 1.0),
            End::Smallest if features.len() > self.0.rows() => (last, 1.0),
            End::Smallest => (last, 1.0 - svd.values[last].powi(2)),
        };
        Ok(Extreme {
            subset: Subset { features, deviation },
            weights: svd.right.col(index).to_vec(),
            image: svd.left.col(index).to_vec(),
        })
    }

    /// The worse of the two ends.
    pub(crate) fn measure(&self, features: &[usize]) -> Result<Subset> {
        let mut worst = self.extreme(features.to_vec(), End::Largest)?.subset;
        worst.worsen(self.extreme(features.to_vec(), End::Smallest)?.subset);
        Ok(worst)
    }
}

impl Subset {
    pub(crate) fn worsen(&mut self, other: Self) {
        if other.deviation > self.deviation {
            *self = other;
        }
    }
}

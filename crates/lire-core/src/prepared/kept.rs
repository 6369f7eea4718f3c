//! How the coefficients of the intercept and the kept features follow from the others.

use lire_linalg::{Mat, matmul, norm, scale};

use super::Prepared;
use crate::frame::Fixed;
use crate::{Context, Result, Scalar};

impl<T: Scalar> Prepared<'_, T> {
    /// Each independent kept feature with the standard error of its coefficient, in the caller's
    /// units, at a prepared noise of 1 and with the chosen features' coefficients known. Then a
    /// column `v` for each of them: prepared coefficients `x` lower it by `vᴴ x` standard errors.
    #[expect(clippy::type_complexity)]
    pub fn kept_dependence(&self, context: &Context) -> Result<(Vec<(usize, f64)>, Mat<T>)> {
        let frame = self.frame;
        let inverse = frame.fixed.inverse();
        let mut all = Mat::zeros(self.rows(), frame.fixed.rank());
        matmul(all.values_mut(), frame.fixed.q().view(), inverse.view().adjoint());
        let (mut errors, mut duals) = (Vec::new(), Mat::zeros(self.rows(), 0));
        for (slot, &(term, factor)) in frame.fixed_terms.iter().enumerate() {
            if let Fixed::Kept(feature) = term {
                let length = norm(all.col(slot));
                errors.push((feature, length * factor * self.target_scale()));
                scale(all.col_mut(slot), 1.0 / length);
                duals.push_col(all.col(slot));
            }
        }
        let products = frame.weighted_products(self.problem.design, duals, context)?;
        let entry = |feature, kept| products[(kept, feature)].times(frame.scales[feature]);
        let slopes = Mat::from_fn(self.cols(), errors.len(), entry);
        Ok((errors, slopes))
    }

    /// An orthonormal basis of the weighted fixed terms: the intercept, and then the kept features.
    pub fn fixed_basis(&self) -> &Mat<T> {
        self.frame.fixed.q()
    }

    /// The conjugated coordinates in that basis of the caller's weighted columns, a column for each.
    pub fn fixed_coordinates(&self, context: &Context) -> Result<Mat<T>> {
        match self.fixed_basis() {
            basis if basis.cols() == 0 => Ok(Mat::zeros(0, self.cols())),
            basis => self.frame.weighted_products(self.problem.design, basis.clone(), context),
        }
    }

    /// The coefficients of the fixed terms that make the vector with these coordinates. Each comes
    /// with its kept feature, or with `None` if it is the intercept.
    pub fn fixed_coefficients(&self, mut coordinates: Vec<T>) -> Vec<(Option<usize>, T)> {
        self.frame.fixed.solve(&mut coordinates);
        let term = |(&(term, factor), value): (&(Fixed, f64), T)| match term {
            Fixed::Kept(feature) => (Some(feature), value.times(factor)),
            Fixed::Intercept | Fixed::Offset(_) => (None, value.times(factor)),
        };
        self.frame.fixed_terms.iter().zip(coordinates).map(term).collect()
    }
}

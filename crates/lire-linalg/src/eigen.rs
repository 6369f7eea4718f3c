//! The eigendecomposition of a Hermitian matrix.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{MatMut, MatRef, Par, diag::Diag};
use num_complex::Complex64;

use crate::{Mat, Scalar, meter};

/// `vectors · diag(values) · vectorsᴴ`.
pub struct Eigen<T> {
    /// The eigenvalues, ascending.
    pub values: Vec<f64>,
    /// Orthonormal columns.
    pub vectors: Mat<T>,
}

impl<T: Scalar> Eigen<T> {
    pub(crate) fn cast<U: Scalar>(self) -> Eigen<U> {
        Eigen { values: self.values, vectors: self.vectors.cast() }
    }
}

/// About the multiply-adds of a decomposition.
pub(crate) fn eigen_work(size: usize) -> f64 {
    4.0 * (size as f64).powi(3)
}

/// Decomposes the matrix that has this lower triangle, in double precision whatever the scalar.
/// `None` if the iteration does not converge.
pub fn hermitian_eigen<T: Scalar>(matrix: Mat<T>) -> Option<Eigen<T>> {
    meter::add([eigen_work(matrix.rows()) as usize]);
    match T::IS_COMPLEX {
        true => complex_eigen(&matrix.cast()).map(Eigen::cast),
        false => real_eigen(&matrix.cast()).map(Eigen::cast),
    }
}

// Not generic, so that faer's solver is compiled here alone.
macro_rules! eigen {
    ($name:ident, $scalar:ty) => {
        #[inline(never)]
        fn $name(matrix: &Mat<$scalar>) -> Option<Eigen<$scalar>> {
            let (size, wanted) = (matrix.rows(), ComputeEigenvectors::Yes);
            let (mut values, mut vectors) = (Diag::<$scalar>::zeros(size), Mat::zeros(size, size));
            let need =
                self_adjoint_evd_scratch::<$scalar>(size, wanted, Par::Seq, Default::default());
            self_adjoint_evd(
                MatRef::from_column_major_slice(matrix.values(), size, size),
                values.as_mut(),
                Some(MatMut::from_column_major_slice_mut(vectors.values_mut(), size, size)),
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(need)),
                Default::default(),
            )
            .ok()?;
            let values = values.column_vector().iter().map(|value| value.re()).collect();
            Some(Eigen { values, vectors })
        }
    };
}

eigen!(real_eigen, f64);
eigen!(complex_eigen, Complex64);

//! Designs borrowed from other libraries' matrices, each behind a feature that names its version.

#[cfg(any(feature = "faer-0_24", feature = "ndarray-0_17"))]
use {
    super::{Dense, Design},
    crate::{Error, Scalar},
    lire_linalg::View,
};

/// Borrows the matrix, whatever its strides.
#[cfg(feature = "faer-0_24")]
impl<'a, T: Scalar> TryFrom<faer::MatRef<'a, T>> for Design<'a, T> {
    type Error = Error;

    fn try_from(matrix: faer::MatRef<'a, T>) -> Result<Self, Error> {
        Self::dense(Dense::Borrowed(View::from_faer(matrix)))
    }
}

/// Borrows an array that is contiguous in either order, and copies any other.
#[cfg(feature = "ndarray-0_17")]
impl<'a, T: Scalar> TryFrom<ndarray::ArrayView2<'a, T>> for Design<'a, T> {
    type Error = Error;

    fn try_from(array: ndarray::ArrayView2<'a, T>) -> Result<Self, Error> {
        let (rows, cols) = array.dim();
        if let Some(values) = array.reversed_axes().to_slice() {
            Self::dense(Dense::Borrowed(View::col_major(values, rows, cols)))
        } else if let Some(values) = array.to_slice() {
            Self::from_row_major(values, rows, cols)
        } else {
            Self::from_fn(rows, cols, |row, col| array[(row, col)])
        }
    }
}

//! One-shot factorisations.

use faer::MatRef;
use num_complex::Complex64;

use crate::{Columns, Mat, Scalar, View, axpy, combine, dot, meter};

/// Overwrites the lower triangle of a Hermitian matrix with `L`, where `L Lᴴ` is that matrix.
/// False if it is not positive definite.
pub fn cholesky<T: Scalar>(matrix: &mut Mat<T>) -> bool {
    let size = matrix.rows();
    meter::add([size, size, size / 6]);
    T::kernel_cholesky(matrix.values_mut(), size)
}

/// Solves `L x = rhs` in place, with the factor from [`cholesky`].
pub fn forward_solve<T: Scalar>(factor: &Mat<T>, rhs: &mut [T]) {
    for i in 0..rhs.len() {
        let (column, (head, tail)) = (factor.col(i), rhs.split_at_mut(i + 1));
        head[i] = head[i].times(1.0 / column[i].re());
        axpy(tail, -head[i], &column[i + 1..]);
    }
}

/// Solves `L Lᴴ x = rhs` in place, with the factor from [`cholesky`].
pub fn cholesky_solve<T: Scalar>(factor: &Mat<T>, rhs: &mut [T]) {
    forward_solve(factor, rhs);
    for i in (0..rhs.len()).rev() {
        let column = factor.col(i);
        rhs[i] = (rhs[i] - dot(&column[i + 1..], &rhs[i + 1..])).times(1.0 / column[i].re());
    }
}

/// The largest diagonal entry of `(L Lᴴ)⁻¹`, with the factor from [`cholesky`].
pub fn largest_of_inverse<T: Scalar>(factor: &Mat<T>) -> f64 {
    let size = factor.rows();
    let (mut rows, mut squares, mut by) = (vec![T::ZERO; size * size], vec![0.0; size], Vec::new());
    for at in 0..size {
        let (done, row) = rows.split_at_mut(at * size);
        row[at] = T::from_f64(1.0 / factor[(at, at)].re());
        by.clear();
        by.extend((0..at).map(|col| factor[(at, col)] * row[at]));
        combine(&mut row[..at], -T::ONE, Columns::packed(done, size, at), &by);
        squares.iter_mut().zip(&row[..=at]).for_each(|(sum, entry)| *sum += entry.abs2());
    }
    squares.into_iter().fold(0.0, f64::max)
}

/// A thin singular value decomposition, `left · diag(values) · rightᴴ`.
pub struct Svd<T> {
    /// Orthonormal columns.
    pub left: Mat<T>,
    /// The singular values, largest first.
    pub values: Vec<f64>,
    /// Orthonormal columns.
    pub right: Mat<T>,
}

impl<T: Scalar> Svd<T> {
    pub(crate) fn cast<U: Scalar>(self) -> Svd<U> {
        Svd { left: self.left.cast(), values: self.values, right: self.right.cast() }
    }
}

/// About the multiply-adds of a decomposition.
pub(crate) fn svd_work(rows: usize, cols: usize) -> f64 {
    let (short, long) = (rows.min(cols) as f64, rows.max(cols) as f64);
    short * short * (2.0 * long + 8.0 * short)
}

/// Decomposes in double precision whatever the scalar. `None` if the iteration does not converge.
pub fn thin_svd<T: Scalar>(matrix: View<'_, T>) -> Option<Svd<T>> {
    meter::add([svd_work(matrix.rows(), matrix.cols()) as usize]);
    if T::IS_COMPLEX {
        complex_svd(&matrix.to_mat().cast()).map(Svd::cast)
    } else {
        real_svd(&matrix.to_mat().cast()).map(Svd::cast)
    }
}

macro_rules! svd {
    ($name:ident, $scalar:ty) => {
        #[inline(never)]
        fn $name(matrix: &Mat<$scalar>) -> Option<Svd<$scalar>> {
            use faer::dyn_stack::{MemBuffer, MemStack};
            use faer::linalg::svd::{ComputeSvdVectors::Thin, svd, svd_scratch};
            use faer::{Par, diag::Diag};

            let (rows, cols) = (matrix.rows(), matrix.cols());
            let size = rows.min(cols);
            let mut values = Diag::<$scalar>::zeros(size);
            let (mut left, mut right) =
                (faer::Mat::zeros(rows, size), faer::Mat::zeros(cols, size));
            let need = svd_scratch::<$scalar>(rows, cols, Thin, Thin, Par::Seq, Default::default());
            svd(
                MatRef::from_column_major_slice(matrix.values(), rows, cols),
                values.as_mut(),
                Some(left.as_mut()),
                Some(right.as_mut()),
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(need)),
                Default::default(),
            )
            .ok()?;
            Some(Svd {
                left: View::from_faer(left.as_ref()).to_mat(),
                values: values.column_vector().iter().map(|value| value.re()).collect(),
                right: View::from_faer(right.as_ref()).to_mat(),
            })
        }
    };
}

svd!(real_svd, f64);
svd!(complex_svd, Complex64);

/// The square `R` of `matrix = Q R`, which has no fewer rows than columns, by Householder reflections
/// in double precision.
pub fn triangular_factor<T: Scalar>(matrix: Mat<T>) -> Mat<T> {
    meter::add([matrix.rows(), matrix.cols(), matrix.cols()]);
    if T::IS_COMPLEX {
        complex_factor(matrix.cast()).cast()
    } else {
        real_factor(matrix.cast()).cast()
    }
}

macro_rules! triangular_factor {
    ($name:ident, $scalar:ty) => {
        #[inline(never)]
        fn $name(mut matrix: Mat<$scalar>) -> Mat<$scalar> {
            use faer::dyn_stack::{MemBuffer, MemStack};
            use faer::linalg::qr::no_pivoting::factor::{
                qr_in_place, qr_in_place_scratch, recommended_block_size,
            };
            use faer::{MatMut, Par};

            let (rows, cols) = (matrix.rows(), matrix.cols());
            let block = recommended_block_size::<$scalar>(rows, cols);
            let need =
                qr_in_place_scratch::<$scalar>(rows, cols, block, Par::Seq, Default::default());
            qr_in_place(
                MatMut::from_column_major_slice_mut(matrix.values_mut(), rows, cols),
                faer::Mat::zeros(block, cols).as_mut(),
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(need)),
                Default::default(),
            );
            Mat::from_fn(cols, cols, |row, col| {
                if row <= col { matrix[(row, col)] } else { Scalar::from_f64(0.0) }
            })
        }
    };
}

triangular_factor!(real_factor, f64);
triangular_factor!(complex_factor, Complex64);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_of_a_small_hermitian_matrix_has_the_known_diagonal() {
        let (two, three, off) =
            (Complex64::from(2.0), Complex64::from(3.0), Complex64::new(1.0, 1.0));
        let mut matrix = Mat::from_vec(vec![two, off, off.conj(), three], 2, 2);
        assert!(cholesky(&mut matrix) && (largest_of_inverse(&matrix) - 0.75).abs() < 1e-14);
    }

    #[test]
    fn the_triangular_factor_keeps_the_products_of_dependent_columns() {
        let entry = |row: usize, col: usize| match col {
            1 | 40 => 0.0,
            3 | 20 => 2.0,
            _ => ((row * row * (col % 30) + row * (col % 30)) as f64).cos(),
        };
        let matrix = Mat::from_fn(700, 50, entry);
        let factor = triangular_factor(matrix.clone());
        for (a, b) in (0..50).flat_map(|a| (0..50).map(move |b| (a, b))) {
            let (expected, found) =
                (dot(matrix.col(a), matrix.col(b)), dot(factor.col(a), factor.col(b)));
            assert!(
                (expected - found).abs() < 1e-9,
                "columns {a} and {b}: {found} is not {expected}"
            );
        }
    }
}

//! Factorisations that can be stopped on the way.
//!
//! faer's run to their end once begun, which takes many seconds for a large matrix, and it does not
//! publish their stages. So a large matrix goes through the textbook's algorithms, written here in
//! steps, and a small one still goes to faer. The shape alone decides, so a [`Stop`] that never says
//! so changes nothing. Entries must be of moderate size.

mod bidiagonal;
mod reflections;
mod rotations;
mod spectral;

use num_complex::Complex64;

use crate::{Columns, Eigen, Mat, Part, Scalar, Svd};
use crate::{cholesky, combine, dots, hermitian_eigen, matmul_add, scale};
use crate::{thin_svd, triangular_factor};

/// Asked between steps. Once it is true, the work is given up.
pub type Stop<'s> = &'s dyn Fn() -> bool;

/// The multiply-adds of a step: some hundredths of a second.
const STEP_WORK: usize = 200_000_000;
/// A factorisation of no more multiply-adds than this is done at once: a quarter of a second.
const AT_ONCE: f64 = 2e9;
/// The columns that are factorised together, and then reach the others by matrix products.
const PANEL: usize = 48;
/// A block of a product has a multiple of this many columns, which fills the kernels' tiles.
const TILE: usize = 12;

/// [`thin_svd`]. `None` also if it was stopped.
pub fn thin_svd_until<T: Scalar>(matrix: Mat<T>, stop: Stop<'_>) -> Option<Svd<T>> {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    if crate::factor::svd_work(rows, cols) <= AT_ONCE {
        return thin_svd(matrix.view());
    }
    match T::IS_COMPLEX {
        true => spectral::complex_svd(matrix.cast(), stop).map(Svd::cast),
        false => spectral::real_svd(matrix.cast(), stop).map(Svd::cast),
    }
}

/// [`hermitian_eigen`]. `None` also if it was stopped.
pub fn hermitian_eigen_until<T: Scalar>(matrix: Mat<T>, stop: Stop<'_>) -> Option<Eigen<T>> {
    if crate::eigen::eigen_work(matrix.rows()) <= AT_ONCE {
        return hermitian_eigen(matrix);
    }
    match T::IS_COMPLEX {
        true => spectral::complex_eigen(matrix.cast(), stop).map(Eigen::cast),
        false => spectral::real_eigen(matrix.cast(), stop).map(Eigen::cast),
    }
}

/// [`triangular_factor`]. `None` if it was stopped.
pub fn triangular_factor_until<T: Scalar>(matrix: Mat<T>, stop: Stop<'_>) -> Option<Mat<T>> {
    if matrix.rows() as f64 * (matrix.cols() as f64).powi(2) <= AT_ONCE {
        return Some(triangular_factor(matrix));
    }
    Some(match T::IS_COMPLEX {
        true => reflections::qr::<Complex64>(matrix.cast(), stop)?.1.cast(),
        false => reflections::qr::<f64>(matrix.cast(), stop)?.1.cast(),
    })
}

/// [`cholesky`]. False also if it was stopped.
pub fn cholesky_until<T: Scalar>(matrix: &mut Mat<T>, stop: Stop<'_>) -> bool {
    match (matrix.rows() as f64).powi(3) / 6.0 <= AT_ONCE {
        true => cholesky(matrix),
        false => cholesky_by_panels(matrix, stop),
    }
}

fn cholesky_by_panels<T: Scalar>(matrix: &mut Mat<T>, stop: Stop<'_>) -> bool {
    let size = matrix.rows();
    for first in (0..size).step_by(PANEL) {
        if stop() {
            return false;
        }
        let (height, width) = (size - first, PANEL.min(size - first));
        let below = matrix.view().subrows(first..size);
        let (done, mut panel) =
            (below.subcols(0..first), below.subcols(first..first + width).to_mat());
        matmul_add(panel.values_mut(), -T::ONE, done, done.subrows(0..width).adjoint());
        for col in 0..width {
            let (earlier, rest) = panel.values_mut().split_at_mut(col * height);
            let earlier: Vec<&[T]> = earlier.chunks(height).map(|column| &column[col..]).collect();
            let by: Vec<T> = earlier.iter().map(|column| column[0].conjugate()).collect();
            let column = &mut rest[col..height];
            combine(column, -T::ONE, Columns::listed(&earlier), &by);
            let pivot = column[0].re();
            if pivot <= 0.0 || pivot.is_nan() {
                return false;
            }
            column[0] = T::from_f64(pivot);
            scale(column, 1.0 / pivot.sqrt());
            matrix.col_mut(first + col)[first + col..].copy_from_slice(column);
        }
    }
    true
}

/// The lower triangle of the columns' inner products, bit for bit as [`dots`] gives it. `None` if it
/// was stopped.
pub fn lower_gram_until<T: Scalar>(columns: &[&[T]], stop: Stop<'_>) -> Option<Mat<T>> {
    let (count, rows) = (columns.len(), columns.first().map_or(0, |column| column.len()));
    let mut gram = Mat::zeros(count, count);
    let width = block_for(count * rows);
    if count <= width {
        let all = Columns::listed(columns);
        dots(all, all, Part::Lower, gram.values_mut());
        return Some(gram);
    }
    for first in (0..count).step_by(width) {
        if stop() {
            return None;
        }
        let (left, right) = (&columns[first..], &columns[first..count.min(first + width)]);
        let mut block = Mat::zeros(left.len(), right.len());
        dots(Columns::listed(left), Columns::listed(right), Part::Lower, block.values_mut());
        for col in 0..right.len() {
            gram.col_mut(first + col)[first..].copy_from_slice(block.col(col));
        }
    }
    Some(gram)
}

/// The columns in one step, where each takes `work` multiply-adds.
fn block_for(work: usize) -> usize {
    (STEP_WORK / work.max(1) / TILE).max(1) * TILE
}

#[cfg(test)]
mod tests;

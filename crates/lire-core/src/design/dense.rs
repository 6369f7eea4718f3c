//! Dense storage.

use lire_linalg::{Columns, Mat, Part, View, combine, dots, matmul, matmul_add, norm, vectorized};

use crate::{Context, Scalar};

/// Features in one task of a sweep.
const CHUNK: usize = 256;
/// A matrix product wastes its registers on so few vectors.
const NARROW: usize = 3;

pub(super) enum Dense<'a, T> {
    Borrowed(View<'a, T>),
    Owned(Mat<T>),
}

impl<T: Scalar> Dense<'_, T> {
    pub(super) fn view(&self) -> View<'_, T> {
        match self {
            Self::Borrowed(view) => *view,
            Self::Owned(matrix) => matrix.view(),
        }
    }

    pub(super) fn lengths(&self) -> Vec<f64> {
        let view = self.view();
        let careful = |col| match view.contiguous_col(col) {
            Some(column) => norm(column),
            None => norm(view.subcols(col..col + 1).to_mat().values()),
        };
        let by_rows = view.transpose();
        if view.has_contiguous_cols() || !by_rows.has_contiguous_cols() {
            return (0..view.cols()).map(careful).collect();
        }
        let mut squares = vec![0.0; view.cols()];
        for row in (0..view.rows()).filter_map(|row| by_rows.contiguous_col(row)) {
            vectorized(
                #[inline(always)]
                || squares.iter_mut().zip(row).for_each(|(sum, value)| *sum += value.abs2()),
            );
        }
        let safe = 1e-270..f64::MAX;
        let length =
            |(col, sum): (usize, &f64)| if safe.contains(sum) { sum.sqrt() } else { careful(col) };
        squares.iter().enumerate().map(length).collect()
    }
}

/// `(matrixᴴ block)ᵀ`.
pub(crate) fn correlate<T: Scalar>(
    matrix: View<'_, T>,
    block: View<'_, T>,
    context: &Context,
) -> Mat<T> {
    let width = block.cols();
    let mut out = Mat::zeros(width, matrix.cols());
    // A row-major matrix streams well only in long runs.
    let chunk = if matrix.has_contiguous_cols() { CHUNK } else { 8 * CHUNK };
    let work = matrix.rows().saturating_mul(matrix.cols()).saturating_mul(width + 2);
    let is_narrow = width <= NARROW && block.has_contiguous_cols();
    let vectors: Vec<_> =
        (0..width).filter(|_| is_narrow).filter_map(|col| block.contiguous_col(col)).collect();
    context.chunks(out.values_mut(), chunk * width, work, &|index, out| {
        let part = matrix.subcols(index * chunk..index * chunk + out.len() / width);
        if !is_narrow || !part.has_contiguous_cols() {
            return matmul(out, block.transpose(), part.adjoint().transpose());
        }
        let columns: Vec<_> = (0..part.cols()).filter_map(|col| part.contiguous_col(col)).collect();
        let mut by_vector = Mat::zeros(part.cols(), width);
        dots(
            Columns::listed(&columns),
            Columns::listed(&vectors),
            Part::All,
            by_vector.values_mut(),
        );
        out.copy_from_slice(by_vector.transposed().values());
    });
    out
}

pub(super) fn predict<T: Scalar>(
    matrix: View<'_, T>,
    support: &[usize],
    values: &[T],
    signals: usize,
) -> Mat<T> {
    let mut out = Mat::zeros(matrix.rows(), signals);
    if signals == 1 && matrix.has_contiguous_cols() {
        let columns: Vec<_> =
            support.iter().filter_map(|&col| matrix.contiguous_col(col)).collect();
        combine(out.values_mut(), T::ONE, Columns::listed(&columns), values);
        return out;
    }
    let width = super::gathered_at_once(matrix.rows(), 64);
    for (support, values) in support.chunks(width).zip(values.chunks(width * signals)) {
        let mut columns = Mat::zeros(matrix.rows(), support.len());
        matrix.gather(support, columns.values_mut());
        let by = View::col_major(values, signals, support.len()).transpose();
        matmul_add(out.values_mut(), T::ONE, columns.view(), by);
    }
    out
}

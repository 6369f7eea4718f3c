//! Owned and borrowed matrices, and their product.

use std::any::Any;
use std::ops::{Index, IndexMut, Range};

use faer::{Conj, MatRef};

use crate::buffer::Buffer;
use crate::{Columns, Scalar};

/// An owned column-major matrix without padding.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mat<T> {
    values: Buffer<T>,
    rows: usize,
    cols: usize,
}

impl<T: Scalar> Mat<T> {
    /// All zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { values: Buffer::zeros(rows * cols), rows, cols }
    }

    /// Takes over column-major values.
    pub fn from_vec(values: Vec<T>, rows: usize, cols: usize) -> Self {
        assert_eq!(values.len(), rows * cols);
        Self { values: values.into(), rows, cols }
    }

    /// A copy of one column that will be read many times, starting on a cache line.
    pub fn aligned_column(column: &[T]) -> Self {
        Self { values: Buffer::aligned(column), rows: column.len(), cols: 1 }
    }

    /// The matrix whose entries are `entry(row, col)`.
    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut values = Buffer::with_capacity(rows * cols);
        for col in 0..cols {
            values.extend((0..rows).map(|row| entry(row, col)));
        }
        Self { values, rows, cols }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// One column.
    #[inline]
    pub fn col(&self, col: usize) -> &[T] {
        &self.values[col * self.rows..][..self.rows]
    }

    /// One column, to change.
    #[inline]
    pub fn col_mut(&mut self, col: usize) -> &mut [T] {
        &mut self.values[col * self.rows..][..self.rows]
    }

    /// Every entry, column by column.
    #[inline]
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Every entry, to change.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// Gives up the entries.
    pub fn into_vec(self) -> Vec<T> {
        self.values.into_vec()
    }

    /// The same entries in another scalar. They are not copied if it is the same one.
    pub fn cast<U: Scalar>(mut self) -> Mat<U> {
        match (&mut self as &mut dyn Any).downcast_mut::<Mat<U>>() {
            Some(same) => std::mem::take(same),
            None => Mat::from_fn(self.rows, self.cols, |row, col| self[(row, col)].cast()),
        }
    }

    /// The transpose, not conjugated. A single row or column is not copied.
    #[must_use]
    pub fn transposed(self) -> Self {
        match self.rows.min(self.cols) {
            0 | 1 => Self { rows: self.cols, cols: self.rows, values: self.values },
            _ => self.view().transpose().to_mat(),
        }
    }

    /// Appends a column.
    pub fn push_col(&mut self, column: &[T]) {
        assert_eq!(column.len(), self.rows);
        self.values.extend(column.iter().copied());
        self.cols += 1;
    }

    /// Makes room for this many more columns.
    pub fn reserve_cols(&mut self, more: usize) {
        self.values.reserve(more * self.rows);
    }

    /// Drops the columns from `cols` on, or appends zero ones up to it.
    pub fn resize_cols(&mut self, cols: usize) {
        self.values.resize(cols * self.rows);
        self.cols = cols;
    }

    /// The matrix as an operand of [`dots`](crate::dots) or [`combine`](crate::combine).
    #[inline]
    pub fn columns(&self) -> Columns<'_, T> {
        Columns::packed(&self.values, self.rows, self.cols)
    }

    /// The matrix as an operand of [`matmul`].
    #[inline]
    pub fn view(&self) -> View<'_, T> {
        View::col_major(&self.values, self.rows, self.cols)
    }
}

impl<T> Index<(usize, usize)> for Mat<T> {
    type Output = T;

    #[inline]
    fn index(&self, (row, col): (usize, usize)) -> &T {
        debug_assert!(row < self.rows);
        &self.values[col * self.rows + row]
    }
}

impl<T> IndexMut<(usize, usize)> for Mat<T> {
    #[inline]
    fn index_mut(&mut self, (row, col): (usize, usize)) -> &mut T {
        debug_assert!(row < self.rows);
        &mut self.values[col * self.rows + row]
    }
}

/// A borrowed matrix with any strides, perhaps conjugated.
#[derive(Clone, Copy)]
pub struct View<'a, T> {
    pub(crate) raw: MatRef<'a, T>,
    pub(crate) conj: Conj,
}

impl<'a, T: Scalar> View<'a, T> {
    /// Wraps faer's view.
    #[inline]
    pub fn from_faer(raw: MatRef<'a, T>) -> Self {
        Self { raw, conj: Conj::No }
    }

    /// Column-major values.
    #[inline]
    pub fn col_major(values: &'a [T], rows: usize, cols: usize) -> Self {
        Self::from_faer(MatRef::from_column_major_slice(values, rows, cols))
    }

    /// A single column.
    #[inline]
    pub fn column(values: &'a [T]) -> Self {
        Self::col_major(values, values.len(), 1)
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.raw.nrows()
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.raw.ncols()
    }

    /// The transpose, not conjugated.
    #[inline]
    pub fn transpose(self) -> Self {
        Self { raw: self.raw.transpose(), conj: self.conj }
    }

    /// The conjugate transpose.
    #[inline]
    pub fn adjoint(self) -> Self {
        Self { raw: self.raw.transpose(), conj: self.conj.compose(Conj::Yes) }
    }

    /// A range of columns.
    #[inline]
    pub fn subcols(self, range: Range<usize>) -> Self {
        Self { raw: self.raw.subcols(range.start, range.len()), conj: self.conj }
    }

    /// A range of rows.
    #[inline]
    pub fn subrows(self, range: Range<usize>) -> Self {
        self.transpose().subcols(range).transpose()
    }

    /// One entry.
    #[inline]
    pub fn at(&self, row: usize, col: usize) -> T {
        let value = self.raw[(row, col)];
        if self.conj == Conj::Yes { value.conjugate() } else { value }
    }

    /// Whether [`contiguous_col`](Self::contiguous_col) gives every column.
    #[inline]
    pub fn has_contiguous_cols(&self) -> bool {
        self.raw.try_as_col_major().is_some() && (!T::IS_COMPLEX || self.conj == Conj::No)
    }

    /// One column, if its entries lie side by side as they are.
    #[inline]
    pub fn contiguous_col(&self, col: usize) -> Option<&'a [T]> {
        let plain = self.raw.try_as_col_major().filter(|_| self.has_contiguous_cols());
        plain.map(|matrix| matrix.col(col).as_slice())
    }

    /// Copies the listed columns side by side into `out`.
    pub fn gather(&self, cols: &[usize], out: &mut [T]) {
        let rows = self.rows();
        // Row-major storage is read a few rows at a time, so that each cache line is fetched once.
        let band = if self.has_contiguous_cols() { rows.max(1) } else { 16 };
        for top in (0..rows).step_by(band) {
            let end = (top + band).min(rows);
            for (slot, &col) in cols.iter().enumerate() {
                let out = &mut out[slot * rows..][top..end];
                match self.contiguous_col(col) {
                    Some(column) => out.copy_from_slice(column),
                    None => out.iter_mut().zip(top..).for_each(|(to, row)| *to = self.at(row, col)),
                }
            }
        }
    }

    /// A column-major copy.
    pub fn to_mat(&self) -> Mat<T> {
        let mut out = Mat::zeros(self.rows(), self.cols());
        self.gather(&(0..self.cols()).collect::<Vec<_>>(), out.values_mut());
        out
    }
}

/// `out = a b`, column-major.
#[inline]
pub fn matmul<T: Scalar>(out: &mut [T], a: View<'_, T>, b: View<'_, T>) {
    T::kernel_matmul(out, false, T::ONE, a, b);
}

/// `out += alpha · a b`, column-major.
#[inline]
pub fn matmul_add<T: Scalar>(out: &mut [T], alpha: T, a: View<'_, T>, b: View<'_, T>) {
    T::kernel_matmul(out, true, alpha, a, b);
}

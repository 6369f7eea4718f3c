//! The matrix Φ, in any storage, behind a few block operations.

mod bordered;
mod convert;
mod dense;
mod operator;
mod sparse;
mod stacked;

use lire_linalg::{Mat, View, vectorized};

use crate::{Context, Result, Scalar, bail};
pub(crate) use bordered::Bordered;
use dense::Dense;
use operator::Checked;
pub use operator::{Operator, check_adjoint, known_norms};
use sparse::Sparse;
pub(crate) use stacked::parts;

/// Columns that are gathered at once for a dense copy.
const GATHERED: usize = 16;
/// Another form of a design is a copy if that takes no more than the budget over this.
const COPIES_IN_BUDGET: usize = 4;

/// The matrix Φ: n rows (measurements) by d columns (features). Dense, sparse or matrix-free.
///
/// A constructor borrows its data and checks it once. Each fails with
/// [`Shape`](crate::ErrorKind::Shape) if the sizes disagree or one is zero, and with
/// [`NonFinite`](crate::ErrorKind::NonFinite), naming the entry, at NaN or infinity.
///
/// ```
/// use lire_core::Design;
///
/// let design = Design::from_row_major(&[1.0, 0.0, 2.0, 0.0, 1.0, 3.0], 2, 3)?;
/// assert_eq!(design.apply(&[0.0, 1.0, 1.0])?, [2.0, 4.0]);
/// # Ok::<(), lire_core::Error>(())
/// ```
pub struct Design<'a, T: Scalar = f64> {
    storage: Storage<'a, T>,
    rows: usize,
    cols: usize,
    /// The length of each column, where it is known exactly.
    lengths: Option<Vec<f64>>,
}

enum Storage<'a, T> {
    Dense(Dense<'a, T>),
    Sparse(Sparse<'a, T>),
    Operator(Checked<'a, T>),
}

fn check_shape(rows: usize, cols: usize) -> Result<()> {
    if rows == 0 || cols == 0 {
        bail!(Shape, "the design is empty: it has {rows} rows and {cols} columns");
    }
    Ok(())
}

fn check_count(given: usize, rows: usize, cols: usize) -> Result<()> {
    if rows.checked_mul(cols) != Some(given) {
        bail!(Shape, "a design of {rows} rows and {cols} columns cannot be made of {given} values");
    }
    check_shape(rows, cols)
}

impl<'a, T: Scalar> Design<'a, T> {
    /// Dense values, column after column. This is the fastest layout.
    pub fn from_col_major(values: &'a [T], rows: usize, cols: usize) -> Result<Self> {
        check_count(values.len(), rows, cols)?;
        Self::dense(Dense::Borrowed(View::col_major(values, rows, cols)))
    }

    /// Dense values, row after row.
    pub fn from_row_major(values: &'a [T], rows: usize, cols: usize) -> Result<Self> {
        check_count(values.len(), rows, cols)?;
        Self::dense(Dense::Borrowed(View::col_major(values, cols, rows).transpose()))
    }

    /// Owns the dense matrix whose entries are `entry(row, col)`, asked column after column.
    pub fn from_fn(rows: usize, cols: usize, entry: impl FnMut(usize, usize) -> T) -> Result<Self> {
        check_shape(rows, cols)?;
        if rows.saturating_mul(cols).saturating_mul(size_of::<T>()) > 1 << 46 {
            bail!(Limit, "a dense design of {rows} rows and {cols} columns cannot fit in memory");
        }
        Self::dense(Dense::Owned(Mat::from_fn(rows, cols, entry)))
    }

    /// Compressed sparse columns: column `j` has `values[starts[j]..starts[j + 1]]` in the rows
    /// at the same places of `row_indices`. Rows may come in any order, and repeats add up.
    pub fn from_csc(
        starts: &'a [usize],
        row_indices: &'a [usize],
        values: &'a [T],
        rows: usize,
        cols: usize,
    ) -> Result<Self> {
        check_shape(rows, cols)?;
        Self::sparse(Sparse::by_columns(starts, row_indices, values, rows, cols)?, rows, cols)
    }

    /// Compressed sparse rows, laid out as [`from_csc`](Self::from_csc) with the roles exchanged.
    /// The methods read columns, so the non-zeros are copied once into that order.
    pub fn from_csr(
        starts: &'a [usize],
        col_indices: &'a [usize],
        values: &'a [T],
        rows: usize,
        cols: usize,
    ) -> Result<Self> {
        check_shape(rows, cols)?;
        Self::sparse(Sparse::by_rows(starts, col_indices, values, rows, cols)?, rows, cols)
    }

    /// A matrix known only by its action. Pass a reference to keep the operator.
    ///
    /// # Errors
    /// Also [`Operator`](crate::ErrorKind::Operator) if it fails [`check_adjoint`].
    pub fn from_operator(operator: impl Operator<T> + 'a) -> Result<Self> {
        let (rows, cols) = operator.shape();
        check_adjoint(&operator)?;
        let operator = Checked::new(Box::new(operator));
        let lengths = operator.lengths()?;
        Ok(Self { storage: Storage::Operator(operator), rows, cols, lengths })
    }

    fn dense(dense: Dense<'a, T>) -> Result<Self> {
        let (rows, cols) = (dense.view().rows(), dense.view().cols());
        check_shape(rows, cols)?;
        let lengths = Some(dense.lengths());
        Self { storage: Storage::Dense(dense), rows, cols, lengths }.checked_finite()
    }

    fn sparse(sparse: Sparse<'a, T>, rows: usize, cols: usize) -> Result<Self> {
        let lengths = Some(sparse.lengths(None));
        Self { storage: Storage::Sparse(sparse), rows, cols, lengths }.checked_finite()
    }

    /// A column's length is finite only if all its entries are, so one sweep serves both.
    fn checked_finite(self) -> Result<Self> {
        let too_long = |length: &f64| !T::from_f64(4.0 * length).is_finite();
        let Some(col) = self.lengths.iter().flatten().position(too_long) else {
            return Ok(self);
        };
        match self.columns(&[col])?.iter().enumerate().find(|(_, value)| !value.is_finite()) {
            Some((row, value)) => {
                bail!(
                    NonFinite,
                    "the design has {value} at row {row}, column {col} (counted from 0)"
                )
            }
            None => bail!(NonFinite, "column {col} of the design is too large to compute with"),
        }
    }

    /// The number of rows, n.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns, d.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Φ times one or more vectors of d values, laid one after another.
    ///
    /// # Errors
    /// If the length is no multiple of d, or an operator fails.
    pub fn apply(&self, vectors: &[T]) -> Result<Vec<T>> {
        Ok(self.multiply(block(vectors, self.cols, "columns")?)?.into_vec())
    }

    /// Φᴴ times one or more vectors of n values, laid one after another.
    ///
    /// # Errors
    /// If the length is no multiple of n, or an operator fails.
    pub fn adjoint(&self, vectors: &[T]) -> Result<Vec<T>> {
        let by_feature =
            self.correlate(block(vectors, self.rows, "rows")?, &Context::new().threads(1))?;
        Ok(by_feature.transposed().into_vec())
    }

    /// The listed columns, one after another.
    ///
    /// # Errors
    /// If an index is out of range, or an operator fails.
    pub fn columns(&self, indices: &[usize]) -> Result<Vec<T>> {
        self.check_indices("column", indices)?;
        Ok(self.gather(indices)?.into_vec())
    }

    pub(crate) fn check_indices(&self, role: &str, indices: &[usize]) -> Result<()> {
        if let Some(index) = indices.iter().find(|&&index| index >= self.cols) {
            let (cols, last) = (self.cols, self.cols - 1);
            bail!(
                InvalidArgument,
                "{role} {index} is out of range: the design has {cols} columns, 0 to {last}"
            );
        }
        Ok(())
    }

    pub(crate) fn view(&self) -> Option<View<'_, T>> {
        match &self.storage {
            Storage::Dense(dense) => Some(dense.view()),
            _ => None,
        }
    }

    /// Whether it is known only by its action.
    #[doc(hidden)]
    pub fn is_operator(&self) -> bool {
        matches!(self.storage, Storage::Operator(_))
    }

    /// A sweep's time, as the multiply-adds of a dense one. An operator counts as a fast transform.
    pub(crate) fn sweep_cost(&self) -> f64 {
        match &self.storage {
            Storage::Dense(_) => self.rows as f64 * self.cols as f64,
            Storage::Sparse(sparse) => 8.0 * (sparse.non_zeros() + self.cols) as f64,
            Storage::Operator(_) => 100.0 * (self.rows + self.cols) as f64,
        }
    }

    pub(crate) fn dense_bytes(&self) -> usize {
        self.view().map_or(0, |_| self.rows * self.cols * size_of::<T>())
    }

    /// The bytes that a copy in another form may take.
    pub(crate) fn copy_allowance(&self, context: &Context) -> usize {
        context.budget_for(self.dense_bytes()) / COPIES_IN_BUDGET
    }

    /// Each column's length once row `i` is multiplied by `row_factors[i]`, where that is cheap.
    pub(crate) fn lengths(&self, row_factors: Option<&[f64]>) -> Option<Vec<f64>> {
        match (&self.storage, row_factors) {
            (_, None) => self.lengths.clone(),
            (Storage::Sparse(sparse), _) => Some(sparse.lengths(row_factors)),
            _ => None,
        }
    }

    pub(crate) fn gather(&self, indices: &[usize]) -> Result<Mat<T>> {
        let mut out = Mat::zeros(self.rows, indices.len());
        match &self.storage {
            Storage::Dense(dense) => dense.view().gather(indices, out.values_mut()),
            Storage::Sparse(sparse) => sparse.gather(indices, &mut out),
            Storage::Operator(operator) => operator.gather(indices, &mut out)?,
        }
        Ok(out)
    }

    /// `Φ block`.
    pub(crate) fn multiply(&self, block: View<'_, T>) -> Result<Mat<T>> {
        let mut out = Mat::zeros(self.rows, block.cols());
        match &self.storage {
            Storage::Dense(dense) => lire_linalg::matmul(out.values_mut(), dense.view(), block),
            Storage::Sparse(sparse) => sparse.multiply(block, &mut out),
            Storage::Operator(operator) => operator.multiply(block, &mut out)?,
        }
        Ok(out)
    }

    /// `(Φᴴ block)ᵀ`: one column for each feature.
    pub(crate) fn correlate(&self, block: View<'_, T>, context: &Context) -> Result<Mat<T>> {
        match &self.storage {
            Storage::Dense(dense) => Ok(dense::correlate(dense.view(), block, context)),
            Storage::Sparse(sparse) => Ok(sparse.correlate(block, context)),
            Storage::Operator(operator) => operator.correlate(block, context),
        }
    }

    /// `Φ_leftᴴ Φ_right`, where the storage has a quicker way than gathering the columns.
    pub(crate) fn gram(&self, left: &[usize], right: &[usize]) -> Result<Option<Mat<T>>> {
        match &self.storage {
            Storage::Dense(_) => Ok(None),
            Storage::Sparse(sparse) => Ok(Some(sparse.gram(left, right))),
            Storage::Operator(operator) => operator.gram(left, right),
        }
    }

    /// `Φ x` for an `x` given on a support, with `signals` values in a row for each feature.
    pub(crate) fn predict(
        &self,
        support: &[usize],
        values: &[T],
        signals: usize,
    ) -> Result<Mat<T>> {
        if let Some(view) = self.view() {
            return Ok(dense::predict(view, support, values, signals));
        }
        let mut spread = Mat::zeros(signals, self.cols);
        for (&feature, values) in support.iter().zip(values.chunks(signals)) {
            spread.col_mut(feature).copy_from_slice(values);
        }
        self.multiply(spread.view().transpose())
    }

    /// [`predict`](Self::predict), summed in the wider scalar `W` unless the design is an operator.
    pub(crate) fn predict_in<W: Scalar>(
        &self,
        support: &[usize],
        values: &Mat<T>,
    ) -> Result<Mat<W>> {
        if T::EPSILON == W::EPSILON || self.is_operator() {
            return Ok(self.predict(support, values.values(), values.rows())?.cast());
        }
        let mut out = Mat::<W>::zeros(self.rows, values.rows());
        for (slot, &feature) in support.iter().enumerate() {
            let gathered;
            let column = match self.view().and_then(|view| view.contiguous_col(feature)) {
                Some(column) => column,
                None => {
                    gathered = self.gather(&[feature])?;
                    gathered.values()
                }
            };
            for (signal, value) in values.col(slot).iter().enumerate() {
                let (sums, value) = (out.col_mut(signal).iter_mut().zip(column), value.cast::<W>());
                vectorized(
                    #[inline(always)]
                    || sums.for_each(|(sum, entry)| *sum += value * entry.cast()),
                );
            }
        }
        Ok(out)
    }
}

pub(crate) use dense::correlate as correlate_dense;

/// How many columns to copy at once: `most`, unless they are so long that the copy would count in a
/// memory budget.
pub fn gathered_at_once(rows: usize, most: usize) -> usize {
    const BLOCK_ENTRIES: usize = 1 << 19;
    (BLOCK_ENTRIES / rows.max(1)).clamp(1, most)
}

pub(crate) fn block<'v, T: Scalar>(
    vectors: &'v [T],
    length: usize,
    what: &str,
) -> Result<View<'v, T>> {
    if vectors.is_empty() || !vectors.len().is_multiple_of(length) {
        bail!(Shape, "the design has {length} {what}, but was given {} values", vectors.len());
    }
    Ok(View::col_major(vectors, length, vectors.len() / length))
}

impl<T: Scalar> std::fmt::Debug for Design<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let storage = match self.storage {
            Storage::Dense(_) => "dense",
            Storage::Sparse(_) => "sparse",
            Storage::Operator(_) => "matrix-free",
        };
        write!(f, "Design({} × {}, {storage})", self.rows, self.cols)
    }
}

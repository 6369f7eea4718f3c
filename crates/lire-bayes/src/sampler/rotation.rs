//! The problem in the basis of the design's left singular vectors, where the background only makes
//! each row's noise larger.

use lire_core::internal::Reservation;
use lire_core::{Context, Result, Scalar};
use lire_linalg::{
    Columns, Eigen, Mat, Part, dots, hermitian_eigen_until, matmul, matmul_add, norm_squared,
};

use super::candidates::{BLOCK, Candidates};

/// An eigendecomposition takes as long as this many multiply-adds for each cube of its size.
const EIGEN_COST: f64 = 8.0;
/// Square arrays that the decomposition holds at once.
const EIGEN_ARRAYS: usize = 6;
/// The multiply-adds that the decomposition may take at the default effort: some seconds.
const AFFORDABLE: f64 = 6e10;
/// It may also take this many sweeps of the design, which the chains' Gram columns would cost anyway.
const AFFORDABLE_SWEEPS: f64 = 2000.0;
/// An eigenvalue of `AᴴA` below this many times the precision, as a share of the largest, is rounding.
const EIGEN_ROUNDING: f64 = 64.0;

/// With `A = U S Vᴴ`, the columns `Uᴴ A` and the target `Uᴴ y`.
pub(super) struct Rotation<W> {
    pub(super) columns: Mat<W>,
    pub(super) target: Mat<W>,
    /// `S²`: each row's squared length.
    pub(super) spectrum: Vec<f64>,
    /// The squared length of the target's part that no features can fit.
    pub(super) unreachable: f64,
    /// The relative error of the columns' inner products.
    pub(super) precision: f64,
    _memory: Reservation,
}

impl<W: Scalar> Rotation<W> {
    /// Decomposes the smaller Gram matrix, or says why not. `budget` scales what it may cost.
    pub(super) fn new<T: Scalar>(
        candidates: &Candidates<'_, T>,
        budget: f64,
        context: &Context,
    ) -> Result<Result<Self, &'static str>> {
        let (prepared, cols) = (candidates.prepared, candidates.len());
        let (is_wide, size) = (prepared.rows() <= cols, prepared.rows().min(cols));
        let products = if is_wide { 1.5 * cols as f64 } else { 0.0 };
        let cost = (size as f64).powi(2) * (EIGEN_COST * size as f64 + products);
        if cost > budget * AFFORDABLE.max(AFFORDABLE_SWEEPS * prepared.sweep_cost()) {
            return Ok(Err("would take too long at this effort"));
        }
        let (memory, width) = (prepared.memory(), size_of::<W>() / size_of::<T>());
        let scratch = EIGEN_ARRAYS * size * size + 2 * BLOCK.min(cols) * (prepared.rows() + cols);
        if !memory.has_room(2 * size * cols + scratch, width) {
            return Ok(Err("would pass the memory budget"));
        }
        let _scratch = memory.reserve("the background", scratch, width)?;
        let held = memory.reserve("the background", size * cols, width)?;
        let rotation = match is_wide {
            true => Self::from_row_gram(candidates, held, context)?,
            false => Self::from_column_gram(candidates, held, context)?,
        };
        Ok(rotation.ok_or("did not finish"))
    }

    /// `U` is the eigenvectors of `A Aᴴ`.
    fn from_row_gram<T: Scalar>(
        candidates: &Candidates<'_, T>,
        memory: Reservation,
        context: &Context,
    ) -> Result<Option<Self>> {
        let (prepared, rows) = (candidates.prepared, candidates.prepared.rows());
        let mut gram = Mat::zeros(rows, rows);
        for block in candidates.blocks() {
            if context.out_of_time()? {
                return Ok(None);
            }
            let block: Mat<W> = candidates.gather(&block)?.cast();
            matmul_add(gram.values_mut(), W::ONE, block.view(), block.view().adjoint());
        }
        let eigen = context.unless_late(|stop| hermitian_eigen_until(gram, stop))?;
        let Some(Eigen { values, vectors }) = eigen else { return Ok(None) };
        let mut columns = Mat::zeros(rows, candidates.len());
        let blocks = columns.values_mut().chunks_mut(rows * BLOCK);
        for (block, out) in candidates.blocks().zip(blocks) {
            if context.out_of_time()? {
                return Ok(None);
            }
            matmul(out, vectors.view().adjoint(), candidates.gather(&block)?.cast().view());
        }
        let mut target = Mat::zeros(rows, prepared.signals());
        let unrotated: Mat<W> = prepared.target().clone().cast();
        dots(vectors.columns(), unrotated.columns(), Part::All, target.values_mut());
        Ok(Some(Self {
            columns,
            target,
            spectrum: values.iter().map(|value| value.max(0.0)).collect(),
            unreachable: 0.0,
            precision: W::EPSILON,
            _memory: memory,
        }))
    }

    /// `V` is the eigenvectors of `Aᴴ A`, so `Uᴴ A = S Vᴴ` and `Uᴴ y = S⁻¹ Vᴴ Aᴴ y`.
    fn from_column_gram<T: Scalar>(
        candidates: &Candidates<'_, T>,
        memory: Reservation,
        context: &Context,
    ) -> Result<Option<Self>> {
        let (prepared, cols) = (candidates.prepared, candidates.len());
        let mut gram = Mat::<W>::zeros(cols, cols);
        let blocks = gram.values_mut().chunks_mut(cols * BLOCK);
        for (block, out) in candidates.blocks().zip(blocks) {
            if context.out_of_time()? {
                return Ok(None);
            }
            let block = candidates.gather(&block)?;
            out.copy_from_slice(candidates.correlate(block.view(), context)?.values());
        }
        let eigen = context.unless_late(|stop| hermitian_eigen_until(gram, stop))?;
        let Some(Eigen { values, vectors }) = eigen else { return Ok(None) };
        let floor = EIGEN_ROUNDING * T::EPSILON * values[cols - 1];
        let first = values.partition_point(|&value| value <= floor);
        let (spectrum, rank) = (values[first..].to_vec(), cols - first);
        let correlations: Mat<W> = candidates.correlate(prepared.target().view(), context)?;
        let mut target = Mat::zeros(rank, prepared.signals());
        let kept = Columns::packed(&vectors.values()[first * cols..], cols, rank);
        dots(kept, correlations.columns(), Part::All, target.values_mut());
        for (value, square) in target.values_mut().iter_mut().zip(spectrum.iter().cycle()) {
            *value = value.times(square.sqrt().recip());
        }
        let energy = norm_squared(prepared.target().clone().cast::<W>().values());
        Ok(Some(Self {
            columns: Mat::from_fn(rank, cols, |row, col| {
                vectors[(col, first + row)].conjugate().times(spectrum[row].sqrt())
            }),
            unreachable: (energy - norm_squared(target.values())).max(0.0),
            target,
            spectrum,
            precision: T::EPSILON,
            _memory: memory,
        }))
    }

    /// `Uᴴ`, which is `S⁻² (Uᴴ A) Aᴴ`. The rows of singular values at rounding level are zero.
    pub(super) fn left_vectors<T: Scalar>(
        &self,
        candidates: &Candidates<'_, T>,
        context: &Context,
    ) -> Result<Mat<W>> {
        let mut out = Mat::zeros(self.columns.rows(), candidates.prepared.rows());
        for block in candidates.blocks() {
            // The answer needs them however late it is, but a cancelled call does not.
            context.out_of_time()?;
            let rotated = self.columns.view().subcols(block[0]..block[0] + block.len());
            let columns: Mat<W> = candidates.gather(&block)?.cast();
            matmul_add(out.values_mut(), W::ONE, rotated, columns.view().adjoint());
        }
        let floor = EIGEN_ROUNDING * self.precision * self.spectrum.last().unwrap_or(&0.0);
        for (value, &square) in out.values_mut().iter_mut().zip(self.spectrum.iter().cycle()) {
            *value = value.times(if square > floor { square.recip() } else { 0.0 });
        }
        Ok(out)
    }

    /// What a background of this variance leaves of each row's weight.
    pub(super) fn row_weights(&self, background: f64) -> Vec<f64> {
        self.spectrum.iter().map(|square| 1.0 / (1.0 + background * square)).collect()
    }

    /// The listed columns, with each row times its weight.
    pub(super) fn weighted_columns(&self, candidates: &[usize], weights: &[f64]) -> Mat<W> {
        weighted(candidates.iter().map(|&candidate| self.columns.col(candidate)), weights)
    }

    /// Every column's weighted inner product with each of `block`.
    pub(super) fn correlate(&self, block: &Mat<W>, weights: &[f64]) -> Mat<W> {
        let weighted = weighted((0..block.cols()).map(|col| block.col(col)), weights);
        let mut out = Mat::zeros(self.columns.cols(), block.cols());
        dots(self.columns.columns(), weighted.columns(), Part::All, out.values_mut());
        out
    }
}

fn weighted<'c, W: Scalar>(
    columns: impl ExactSizeIterator<Item = &'c [W]>,
    weights: &[f64],
) -> Mat<W> {
    let count = columns.len();
    let mut values = Vec::with_capacity(weights.len() * count);
    for column in columns {
        values.extend(column.iter().zip(weights).map(|(value, &weight)| value.times(weight)));
    }
    Mat::from_vec(values, weights.len(), count)
}

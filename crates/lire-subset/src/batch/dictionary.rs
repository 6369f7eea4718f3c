//! A prepared design with its Gram matrix, each in both precisions.

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar};
use lire_linalg::single::{InstructionSet, Rows};
use lire_linalg::{Mat, matmul};

/// Columns of the Gram matrix that one task forms.
const BLOCK: usize = 64;
/// The bytes for each entry of the design and of the Gram matrix.
const ENTRY_BYTES: usize = size_of::<f64>() + size_of::<f32>();
/// The dictionary leaves as much memory as it takes, for scratch and for the general path.
const MEMORY_FACTOR: usize = 2;

/// What the kernels read. Features keep their indices, and an unusable one is a zero column.
pub struct Dictionary {
    set: InstructionSet,
    columns: Mat<f64>,
    /// The transpose, with a row for each entry of a row of `single_gram`.
    single_adjoint: Mat<f32>,
    gram: Mat<f64>,
    single_gram: Rows,
    _memory: Reservation,
}

impl Dictionary {
    /// `None` unless the design is real and dense, and the memory budget and the time allow.
    pub fn new<T: Scalar>(prepared: &Prepared<'_, T>, context: &Context) -> Result<Option<Self>> {
        let (rows, cols, memory) = (prepared.rows(), prepared.cols(), prepared.memory());
        let per_feature = ENTRY_BYTES * (rows + cols + BLOCK) / size_of::<T>();
        if T::IS_COMPLEX
            || !(prepared.is_dense() || prepared.requires_kernel())
            || !memory.has_room(MEMORY_FACTOR * per_feature, cols)
        {
            return Ok(None);
        }
        let memory = memory.reserve("the batch's Gram matrix", per_feature, cols)?;
        let columns = prepared.gather(&Vec::from_iter(0..cols))?.cast();
        // A device cannot do without it.
        let gives_up =
            || context.out_of_time().map_or(true, |late| late && !prepared.requires_kernel());
        let gram = gram_matrix(&columns, &gives_up, context);
        context.out_of_time()?;
        Ok(gram.map(|gram| Self::of_columns(columns, gram, memory, context)))
    }

    fn of_columns(
        columns: Mat<f64>,
        gram: Mat<f64>,
        memory: Reservation,
        context: &Context,
    ) -> Self {
        let (rows, cols) = (columns.rows(), columns.cols());
        let mut single_gram = Rows::zeros(cols, cols);
        let (stride, width) = (single_gram.stride(), single_gram.width());
        let work = ENTRY_BYTES * cols * cols;
        context.chunks(single_gram.values_mut(), BLOCK * stride, work, &|block, out| {
            for (row, feature) in out.chunks_mut(stride).zip(block * BLOCK..) {
                row.iter_mut().zip(gram.col(feature)).for_each(|(to, &from)| *to = from as f32);
            }
        });
        let mut single_adjoint = Mat::zeros(width, rows);
        context.chunks(single_adjoint.values_mut(), BLOCK * width, work, &|block, out| {
            for feature in 0..cols {
                let entries = out.chunks_mut(width).zip(&columns.col(feature)[block * BLOCK..]);
                entries.for_each(|(row, &value)| row[feature] = value as f32);
            }
        });
        let set = InstructionSet::current();
        Self { set, columns, single_adjoint, gram, single_gram, _memory: memory }
    }

    /// The instructions that the kernels use.
    pub fn set(&self) -> InstructionSet {
        self.set
    }

    /// The prepared columns.
    pub fn columns(&self) -> &Mat<f64> {
        &self.columns
    }

    /// Their inner products.
    pub fn gram(&self) -> &Mat<f64> {
        &self.gram
    }

    /// The same in single precision.
    pub fn single_gram(&self) -> &Rows {
        &self.single_gram
    }

    /// Each target's correlations, as long as a row of [`single_gram`](Self::single_gram).
    pub(super) fn correlate(&self, targets: &Mat<f32>, out: &mut Mat<f32>) {
        out.resize_cols(targets.cols());
        matmul(out.values_mut(), self.single_adjoint.view(), targets.view());
    }
}

/// Each block of columns is multiplied out from its first row down, and mirrored into the later ones.
fn gram_matrix(
    columns: &Mat<f64>,
    gives_up: &(dyn Fn() -> bool + Sync),
    context: &Context,
) -> Option<Mat<f64>> {
    let (cols, all) = (columns.cols(), columns.view());
    let mut gram = Mat::zeros(cols, cols);
    let work = columns.values().len().saturating_mul(cols);
    context.chunks(gram.values_mut(), BLOCK * cols, work, &|block, out| {
        if !gives_up() {
            let below = all.subcols(block * BLOCK..cols);
            let mut part = Mat::zeros(below.cols(), out.len() / cols);
            matmul(part.values_mut(), below.transpose(), below.subcols(0..out.len() / cols));
            for (at, column) in out.chunks_mut(cols).enumerate() {
                column[block * BLOCK..].copy_from_slice(part.col(at));
            }
        }
    });
    if gives_up() {
        return None;
    }
    // Each task reads what others wrote, and writes what none reads.
    let (mut upper, mut lower) = (Vec::new(), Vec::new());
    for (col, column) in gram.values_mut().chunks_mut(cols).enumerate() {
        let (above, below) = column.split_at_mut(col / BLOCK * BLOCK);
        upper.push(above);
        lower.push(&*below);
    }
    context.chunks(&mut upper, BLOCK, ENTRY_BYTES * cols * cols, &|block, upper| {
        for (first, rows) in (0..).step_by(BLOCK).zip(lower[..block * BLOCK].chunks(BLOCK)) {
            for (above, col) in upper.iter_mut().zip(block * BLOCK..) {
                above[first..].iter_mut().zip(rows).for_each(|(to, row)| *to = row[col - first]);
            }
        }
    });
    Some(gram)
}

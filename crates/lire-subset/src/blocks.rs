//! Work on a matrix that has a column for each feature, block by block.

use std::ops::Range;

use lire_core::internal::Prepared;
use lire_core::{Context, Scalar};
use lire_linalg::{Mat, vectorized};

/// The features in one task.
pub const FEATURE_BLOCK: usize = 256;
/// Reading and writing an entry takes as long as this many multiply-adds.
const TRAFFIC: usize = 8;
/// Columns that are gathered at once.
const GATHERED: usize = 32;

/// Runs `task` on each block of features and its entries, across the threads if that pays. Each entry
/// is a sum of `depth` terms.
pub fn by_features<W: Scalar>(
    matrix: &mut Mat<W>,
    depth: usize,
    context: &Context,
    task: &(dyn Fn(Range<usize>, &mut [W]) + Sync),
) {
    let (rows, work) = (matrix.rows(), matrix.values().len().saturating_mul(depth + TRAFFIC));
    context.chunks(matrix.values_mut(), FEATURE_BLOCK * rows, work, &|block, out| {
        task(block * FEATURE_BLOCK..block * FEATURE_BLOCK + out.len() / rows, out);
    });
}

/// Copies prepared columns of a dense design into columns of `rows` entries. Any entries beyond the
/// design's rows are left as they are.
pub fn copy_columns<T: Scalar, W: Scalar>(
    prepared: &Prepared<'_, T>,
    features: &[usize],
    rows: usize,
    out: &mut [W],
) {
    for (features, out) in features.chunks(GATHERED).zip(out.chunks_mut(GATHERED * rows)) {
        let copied = prepared.with_columns(features, |columns, factors| {
            vectorized(
                #[inline(always)]
                || {
                    for ((out, column), factor) in out.chunks_mut(rows).zip(columns).zip(factors) {
                        for (to, from) in out.iter_mut().zip(*column) {
                            *to = W::from_parts(from.re() * factor, from.im() * factor);
                        }
                    }
                },
            )
        });
        copied.expect("only an operator can fail");
    }
}

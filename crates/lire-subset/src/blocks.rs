//! Work on a matrix that has a column for each feature, block by block.

use std::ops::Range;

use lire_core::internal::{Prepared, gathered_at_once};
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
    let at_once = gathered_at_once(rows, GATHERED);
    for (features, out) in features.chunks(at_once).zip(out.chunks_mut(at_once * rows)) {
        let fetched = prepared.fetch_dense(features);
        vectorized(
            #[inline(always)]
            || {
                for (out, (column, factor)) in out.chunks_mut(rows).zip(fetched.iter()) {
                    for (to, from) in out.iter_mut().zip(column) {
                        *to = W::from_parts(from.re() * factor, from.im() * factor);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use lire_core::{Design, Problem};

    use super::*;

    #[test]
    fn columns_are_still_copied_once_the_call_is_cancelled() {
        let design =
            Design::from_fn(40, 9, |row, col| ((row * 9 + col).pow(2) as f64).sin()).unwrap();
        let (y, flag) = (design.columns(&[3]).unwrap(), Arc::new(AtomicBool::new(false)));
        let problem = Problem::new(&design, &y).unwrap().intercept(true);
        // The budget has no room for a centred copy, so each column is made when it is asked for.
        let context = Context::new().memory_budget(4000).cancel_flag(flag.clone());
        let prepared = Prepared::new(&problem, &context).unwrap();
        let (expected, mut copied) = (prepared.gather(&[2, 5]).unwrap(), [0.0; 80]);
        flag.store(true, Ordering::Relaxed);
        copy_columns(&prepared, &[2, 5], 40, &mut copied);
        assert_eq!(copied, expected.values());
    }
}

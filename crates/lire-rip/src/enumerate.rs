//! The worst subset of columns, by looking at all of them.

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, cholesky, matmul};

use crate::columns::{Subset, UnitColumns};

/// A subset of more columns than this is charged by the cube of its size.
const UNIT_SIZE: f64 = 32.0;

/// What looking at every subset takes from the budget.
pub(crate) fn cost(cols: usize, order: usize) -> f64 {
    let choose = |count: f64, k: usize| (count * (cols - k) as f64 / (k + 1) as f64).round();
    (0..order.min(cols - order)).fold(1.0, choose) * (order as f64 / UNIT_SIZE).powi(3).max(1.0)
}

/// Starts from `known`, a subset of the wanted size. False if time ran out before the last one.
pub(crate) fn worst<T: Scalar>(
    columns: &UnitColumns<'_, T>,
    known: &mut Subset,
    context: &Context,
) -> Result<bool> {
    let (cols, order) = (columns.0.cols(), known.features.len());
    let unit = columns.gather(&(0..cols).collect::<Vec<_>>())?.0;
    let mut gram = Mat::zeros(cols, cols);
    matmul(gram.values_mut(), unit.view().adjoint(), unit.view());
    // Without this room, every tie with the worst would be decomposed.
    let room = columns.rounding(order) / 2.0;

    let start = known.clone();
    let parts = context.map("subsets", cols - order + 1, &|first, context| {
        let (mut worst, mut scratch) = (start.clone(), Mat::zeros(order, order));
        let mut features: Vec<usize> = (first..first + order).collect();
        for count in 0_u64.. {
            if count % 1024 == 0 && context.out_of_time()? {
                return Ok((worst, false));
            }
            if !is_within(&gram, &features, worst.deviation + room, &mut scratch) {
                worst.worsen(columns.measure(&features)?);
            }
            if !advance(&mut features[1..], cols) {
                break;
            }
        }
        Ok((worst, true))
    })?;
    let complete = parts.iter().all(|part| part.1);
    parts.into_iter().for_each(|part| known.worsen(part.0));
    Ok(complete)
}

/// Whether `bound · I ± (G − I)` are both positive definite: far cheaper than the eigenvalues.
fn is_within<T: Scalar>(
    gram: &Mat<T>,
    features: &[usize],
    bound: f64,
    scratch: &mut Mat<T>,
) -> bool {
    [1.0, -1.0].into_iter().all(|sign| {
        for (slot, &feature) in features.iter().enumerate() {
            let (from, to) = (gram.col(feature), &mut scratch.col_mut(slot)[slot..]);
            to.iter_mut().zip(&features[slot..]).for_each(|(to, &row)| *to = from[row].times(sign));
            to[0] += T::from_f64(bound - sign);
        }
        cholesky(scratch)
    })
}

/// Steps to the next ascending choice below `cols`. False after the last.
fn advance(features: &mut [usize], cols: usize) -> bool {
    let size = features.len();
    let Some(slot) = (0..size).rfind(|&slot| features[slot] + size - slot < cols) else {
        return false;
    };
    let next = features[slot] + 1;
    features[slot..].iter_mut().zip(next..).for_each(|(feature, value)| *feature = value);
    true
}

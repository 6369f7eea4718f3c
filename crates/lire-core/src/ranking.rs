//! Picking the best-scored features, with ties to the lowest index.
//!
//! Scores that differ by no more than `tie` count as equal: a column and a multiple of it must rank
//! alike on every platform, although their scores round differently.

use lire_linalg::{Mat, norm_squared, vectorized};

use crate::Scalar;

/// The score of a feature that may not be chosen.
pub const BARRED: f64 = f64::NEG_INFINITY;

/// The gap below which two correlations with a vector of this length are tied.
pub fn tie<T: Scalar>(length: f64) -> f64 {
    8.0 * T::EPSILON * length
}

/// How strong one feature's values, one for each signal, are: their length, or the signed
/// value of a single one under a non-negativity constraint.
#[inline]
pub fn strength<T: Scalar>(values: &[T], signed: bool) -> f64 {
    match values {
        [value] if signed => value.re(),
        [value] if !T::IS_COMPLEX => value.re().abs(),
        [value] => value.abs2().sqrt(),
        _ => norm_squared(values).sqrt(),
    }
}

/// The [`strength`] of each column.
pub fn strengths<T: Scalar>(by_feature: &Mat<T>, signed: bool) -> Vec<f64> {
    let values = by_feature.values();
    if by_feature.rows() > 1 {
        return values.chunks(by_feature.rows()).map(|values| strength(values, signed)).collect();
    }
    single_strengths(values, signed)
}

fn single_strengths<T: Scalar>(values: &[T], signed: bool) -> Vec<f64> {
    let mut out = vec![0.0; values.len()];
    vectorized(
        #[inline(always)]
        || out.iter_mut().zip(values).for_each(|(out, value)| *out = strength(&[*value], signed)),
    );
    out
}

/// The [`strength`] of each row.
pub fn row_strengths<T: Scalar>(by_signal: &Mat<T>, signed: bool) -> Vec<f64> {
    if by_signal.cols() == 1 {
        return single_strengths(by_signal.values(), signed);
    }
    let mut squares = vec![0.0; by_signal.rows()];
    for signal in 0..by_signal.cols() {
        squares.iter_mut().zip(by_signal.col(signal)).for_each(|(sum, value)| *sum += value.abs2());
    }
    squares.into_iter().map(f64::sqrt).collect()
}

/// The largest of each of `LANES` interleaved subsequences, which vectorises.
#[inline]
pub fn lane_maxima<S: Copy + PartialOrd, const LANES: usize>(scores: &[S], least: S) -> [S; LANES] {
    vectorized(
        #[inline(always)]
        || {
            let mut maxima = [least; LANES];
            let (groups, rest) = scores.as_chunks::<LANES>();
            for group in groups {
                for lane in 0..LANES {
                    maxima[lane] =
                        if group[lane] > maxima[lane] { group[lane] } else { maxima[lane] };
                }
            }
            for (largest, &score) in maxima.iter_mut().zip(rest) {
                *largest = if score > *largest { score } else { *largest };
            }
            maxima
        },
    )
}

/// The indices whose score is at least `floor`, ascending.
#[inline]
pub fn at_least<S: Copy + PartialOrd>(scores: &[S], floor: S) -> Vec<usize> {
    let mut found = Vec::with_capacity(16);
    vectorized(
        #[inline(always)]
        || {
            let (groups, rest) = scores.as_chunks::<32>();
            for (group, first) in groups.iter().zip((0..).step_by(32)) {
                let mut mask = 0u32;
                for (lane, score) in group.iter().enumerate() {
                    mask |= u32::from(*score >= floor) << lane;
                }
                while mask != 0 {
                    found.push(first + mask.trailing_zeros() as usize);
                    mask &= mask - 1;
                }
            }
            let tail = rest.iter().zip(groups.len() * 32..);
            found.extend(tail.filter(|(score, _)| **score >= floor).map(|(_, index)| index));
        },
    );
    found
}

/// The best index that is not [`BARRED`].
pub fn best(scores: &[f64], tie: f64) -> Option<usize> {
    best_above(scores, BARRED, tie)
}

/// The best index, if its score is above `floor`.
pub fn best_above(scores: &[f64], floor: f64, tie: f64) -> Option<usize> {
    let largest = lane_maxima::<_, 16>(scores, BARRED).into_iter().fold(BARRED, f64::max);
    (largest > floor).then(|| scores.iter().position(|&score| score >= largest - tie))?
}

/// The best `count` indices that are not [`BARRED`], ascending.
pub fn top(scores: &[f64], count: usize, tie: f64) -> Vec<usize> {
    if count == 0 {
        return Vec::new();
    }
    // The count-th largest of some of the scores is a floor that rules most of the others out.
    let mut floor = f64::MIN;
    if count <= 192 && scores.len() >= 512 {
        floor = floor.max(nth_largest(&mut lane_maxima::<_, 256>(scores, BARRED), count) - tie);
    }
    let mut chosen = at_least(scores, floor);
    if chosen.len() > count {
        let cut =
            nth_largest(&mut chosen.iter().map(|&index| scores[index]).collect::<Vec<_>>(), count);
        let mut tied = count - chosen.iter().filter(|&&index| scores[index] > cut + tie).count();
        chosen.retain(|&index| {
            let takes_tie = (cut - tie..=cut + tie).contains(&scores[index]) && tied > 0;
            tied -= usize::from(takes_tie);
            takes_tie || scores[index] > cut + tie
        });
    }
    chosen
}

fn nth_largest(scores: &mut [f64], count: usize) -> f64 {
    *scores.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1
}

/// Sorts `indices` best first.
pub fn sort_by_rank(indices: &mut [usize], scores: &[f64], tie: f64) {
    indices.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    indices.chunk_by_mut(|&a, &b| scores[a] - scores[b] <= tie).for_each(<[usize]>::sort_unstable);
}

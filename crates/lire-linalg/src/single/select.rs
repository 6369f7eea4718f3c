//! Finding the few largest entries of a long row.

use super::lanes::{Lanes, Wide, dispatch};
use super::{InstructionSet, LINE, STRIP};

/// Up to this many values are ranked by comparing all pairs, which needs no branch.
const MOST_COMPARED: usize = 160;
/// Places are written this many at a time, found or not, which spares the processor a guess at each.
const WRITTEN: usize = 4;

impl InstructionSet {
    /// Writes `|base + factor · other| · mask` to `out`. Each of `maxima`, which are whole lines,
    /// becomes the largest of one of as many interleaved subsequences.
    pub fn masked_magnitudes(
        self,
        out: &mut [f32],
        (base, factor, other): (&[f32], f32, &[f32]),
        mask: &[f32],
        maxima: &mut [f32],
    ) {
        dispatch!(self, |simd| masked_magnitudes(simd, out, (base, factor, other), mask, maxima))
    }

    /// Fills `found` with the places whose magnitude is at least `floor`. The values are whole strips.
    pub fn find_at_least(self, values: &[f32], floor: f32, found: &mut Vec<usize>) {
        dispatch!(self, |simd| find_at_least(simd, values, floor, found))
    }

    /// The same, if there is exactly one such place.
    pub fn only_at_least(self, values: &[f32], floor: f32) -> Option<usize> {
        dispatch!(self, |simd| {
            let (mut count, mut place) = (0, 0);
            for (strip, values) in values.as_chunks().0.iter().enumerate() {
                let bits = at_least(simd, values, floor);
                count += bits.count_ones();
                place += usize::from(bits != 0) * (strip * STRIP + bits.trailing_zeros() as usize);
            }
            (count == 1).then_some(place)
        })
    }

    /// The `rank`-th largest of some non-negative values, counted from 1, and the one after it. Zero
    /// stands in for any that are missing. The values are reordered, and padded with zeros.
    pub fn around_rank(self, values: &mut Vec<f32>, rank: usize) -> (f32, f32) {
        values.resize(values.len().max(rank).next_multiple_of(LINE), 0.0);
        if values.len() > MOST_COMPARED {
            let (_, nth, rest) = values.select_nth_unstable_by(rank - 1, |a, b| b.total_cmp(a));
            return (*nth, rest.iter().copied().fold(0.0, f32::max));
        }
        dispatch!(self, |simd| around_rank(simd, values, rank))
    }
}

#[inline(always)]
fn masked_magnitudes<S: Lanes>(
    simd: S,
    out: &mut [f32],
    (base, factor, other): (&[f32], f32, &[f32]),
    mask: &[f32],
    maxima: &mut [f32],
) {
    let (out, maxima) = (out.as_chunks_mut::<LINE>().0, maxima.as_chunks_mut::<LINE>().0);
    let (count, step) = (out.len(), maxima.len());
    let [base, other, mask] = [base, other, mask].map(|row| &row.as_chunks::<LINE>().0[..count]);
    for (mut at, maximum) in maxima.iter_mut().enumerate() {
        let mut largest = Wide::splat(simd, 0.0);
        while at < count {
            let sum = Wide::load(simd, &base[at]).plus(factor, Wide::load(simd, &other[at]));
            let magnitude = sum.abs().times(Wide::load(simd, &mask[at]));
            magnitude.store(&mut out[at]);
            largest = largest.max(magnitude);
            at += step;
        }
        largest.store(maximum);
    }
}

#[inline(always)]
fn at_least<S: Lanes>(simd: S, values: &[f32; STRIP], floor: f32) -> u64 {
    let mut bits = 0;
    for (at, line) in values.as_chunks::<LINE>().0.iter().enumerate() {
        bits |= u64::from(Wide::load(simd, line).abs().at_least(floor)) << (at * LINE);
    }
    bits
}

#[inline(always)]
fn find_at_least<S: Lanes>(simd: S, values: &[f32], floor: f32, found: &mut Vec<usize>) {
    let mut count = 0;
    for (strip, values) in values.as_chunks().0.iter().enumerate() {
        let mut bits = at_least(simd, values, floor);
        if found.len() < count + STRIP {
            found.resize(count + 2 * STRIP, 0);
        }
        let places = found[count..count + STRIP].as_chunks_mut::<WRITTEN>().0;
        count += bits.count_ones() as usize;
        for places in places {
            for place in places {
                *place = strip * STRIP + bits.trailing_zeros() as usize;
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
    found.truncate(count);
}

/// The `rank`-th largest is the largest that so many values reach.
#[inline(always)]
fn around_rank<S: Lanes>(simd: S, values: &[f32], rank: usize) -> (f32, f32) {
    let [zero, one, rank] = [0.0, 1.0, rank as f32];
    let (zero, one, rank) = (simd.splat_f32s(zero), simd.splat_f32s(one), simd.splat_f32s(rank));
    let (mut nth, mut next) = (zero, zero);
    for &own in S::as_simd_f32s(values).0 {
        let mut counts = [zero; 4];
        for others in values.as_chunks::<4>().0 {
            for (count, &other) in counts.iter_mut().zip(others) {
                let reaches = simd.greater_than_or_equal_f32s(simd.splat_f32s(other), own);
                *count = simd.add_f32s(*count, simd.select_f32s(reaches, one, zero));
            }
        }
        let [a, b, c, d] = counts;
        let count = simd.add_f32s(simd.add_f32s(a, b), simd.add_f32s(c, d));
        let (enough, more) =
            (simd.greater_than_or_equal_f32s(count, rank), simd.greater_than_f32s(count, rank));
        nth = simd.max_f32s(nth, simd.select_f32s(enough, own, zero));
        next = simd.max_f32s(next, simd.select_f32s(more, own, zero));
    }
    (simd.reduce_max_f32s(nth), simd.reduce_max_f32s(next))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_ranks_as_a_sort_does() {
        let row = |seed: usize| Vec::from_iter((0..192).map(|at| (at * seed % 61) as f32 - 30.0));
        let (base, other) = (row(7), row(11));
        let mask = Vec::from_iter((0..192).map(|at| f32::from(at % 5 > 0)));
        let plain =
            Vec::from_iter((0..192).map(|at| (base[at] + 2.0 * other[at]).abs() * mask[at]));
        for set in InstructionSet::available() {
            let (mut out, mut maxima, mut found) = ([0.0; 192], [0.0; 32], Vec::new());
            set.masked_magnitudes(&mut out, (&base, 2.0, &other), &mask, &mut maxima);
            assert_eq!(out[..], plain);
            assert_eq!(maxima[19], plain[19..].iter().step_by(32).fold(0.0, |a, b| b.max(a)));
            set.find_at_least(&base, 28.0, &mut found);
            assert_eq!(found, Vec::from_iter((0..192).filter(|&at| base[at].abs() >= 28.0)));
            assert_eq!(set.only_at_least(&base, 28.0), None);
            out[150] = -100.0;
            assert_eq!(set.only_at_least(&out, 99.0), Some(150));
            for (count, rank) in [(1, 1), (3, 5), (16, 16), (37, 9), (100, 50), (192, 70)] {
                let mut sorted = [&plain[..count], &[0.0; 3]].concat();
                sorted.sort_by(|a, b| b.total_cmp(a));
                let around = set.around_rank(&mut plain[..count].to_vec(), rank);
                assert_eq!(around, (sorted[rank - 1], sorted[rank]), "{set:?}");
            }
        }
    }
}

//! An 8-bit copy of a real matrix, for bounding all its correlations with a vector.
//!
//! A sweep of a matrix is bound by memory, and the sketch has an eighth of the bytes. Its error is
//! bounded rigorously, so whoever confirms the close candidates gets the exact sweep's answer.

use crate::{Scalar, norm_squared, vectorized};

/// Columns are padded to whole vectors of this many entries.
const LANES: usize = 16;
/// Columns that are multiplied together.
const GROUP: usize = 8;

/// Columns rounded to 8 bits each, with the length of what rounding lost.
pub struct Sketch {
    /// Groups of `GROUP` columns, interleaved by `LANES` entries so that a sweep is one stream.
    codes: Vec<[[i8; LANES]; GROUP]>,
    steps: Vec<f32>,
    losses: Vec<f32>,
    depth: usize,
}

/// A vector rounded to 16 bits, ready for [`Sketch::bound`].
pub struct Probe {
    codes: Vec<[i16; LANES]>,
    step: f32,
    loss: f32,
}

/// Rounds to the nearest integer, for magnitudes below 2²², in a way that vectorises.
#[inline(always)]
fn nearest(value: f32) -> i32 {
    const SHIFT: f32 = 12_582_912.0;
    (value + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i32
}

impl Sketch {
    /// The sketch of no columns, with room for `cols`.
    pub fn new(rows: usize, cols: usize) -> Self {
        let depth = rows.div_ceil(LANES);
        let codes = Vec::with_capacity(depth * cols.div_ceil(GROUP));
        Self { codes, steps: Vec::with_capacity(cols), losses: Vec::with_capacity(cols), depth }
    }

    /// Appends the real part of `factor · column`, whose length must be at most 1.
    /// `scratch` is reused between calls.
    pub fn push<T: Scalar>(&mut self, column: &[T], factor: f64, scratch: &mut Vec<f32>) {
        scratch.resize(self.depth * LANES, 0.0);
        let slot = self.steps.len() % GROUP;
        if slot == 0 {
            self.codes.resize(self.codes.len() + self.depth, [[0; LANES]; GROUP]);
        }
        let mut rounded = vec![0; scratch.len()];
        let step = vectorized(
            #[inline(always)]
            || {
                // The bits of non-negative floats order as integers, whose maximum vectorises.
                let mut largest = 0;
                for (single, value) in scratch.iter_mut().zip(column) {
                    *single = (value.re() * factor) as f32;
                    largest = largest.max(single.abs().to_bits());
                }
                let step = f32::from_bits(largest).max(1e-30) / 127.0;
                let inverse = 1.0 / step;
                for (rounded, value) in rounded.iter_mut().zip(scratch.iter_mut()) {
                    let code = nearest(*value * inverse);
                    *rounded = code as i8;
                    *value -= code as f32 * step;
                }
                step
            },
        );
        let first = self.codes.len() - self.depth;
        for (group, codes) in self.codes[first..].iter_mut().zip(rounded.as_chunks().0) {
            group[slot] = *codes;
        }
        self.steps.push(step);
        // The margin covers the rounding of single precision, here and in `bound`.
        self.losses.push(1.001 * norm_squared(scratch).sqrt() as f32 + 1e-5);
    }

    /// Rounds the real part of `factor · vector`, whose length must be 1.
    pub fn probe<T: Scalar>(vector: &[T], factor: f64) -> Probe {
        let root = (vector.len() as f64).sqrt();
        // By Cauchy-Schwarz no sum of products then leaves the range of an i32.
        let length = (f64::from(i32::MAX) / (128.0 * root) - root).clamp(1.0, 32_000.0);
        let mut codes = vec![[0; LANES]; vector.len().div_ceil(LANES)];
        vectorized(
            #[inline(always)]
            || {
                for (code, value) in codes.as_flattened_mut().iter_mut().zip(vector) {
                    *code = nearest((value.re() * (factor * length)) as f32) as i16;
                }
            },
        );
        Probe { codes, step: (1.0 / length) as f32, loss: (0.51 * root / length) as f32 }
    }

    /// For each column, a number that its inner product with the probe's vector does not exceed:
    /// in size, or in value if `signed`.
    pub fn bound(&self, probe: &Probe, signed: bool, out: &mut [f32]) {
        let mut sums = vec![[0; GROUP]; self.steps.len().div_ceil(GROUP)];
        multiply(&self.codes, &probe.codes, &mut sums);
        let keep = if signed { u32::MAX } else { u32::MAX >> 1 };
        vectorized(
            #[inline(always)]
            || {
                let columns = sums.as_flattened().iter().zip(&self.steps).zip(&self.losses);
                for (out, ((&sum, step), loss)) in out.iter_mut().zip(columns) {
                    let estimate =
                        f32::from_bits((sum as f32 * step * probe.step).to_bits() & keep);
                    *out = estimate + loss + probe.loss * (1.0 + loss);
                }
            },
        );
    }
}

#[inline(never)]
fn multiply(codes: &[[[i8; LANES]; GROUP]], probe: &[[i16; LANES]], sums: &mut [[i32; GROUP]]) {
    crate::meter::add([codes.len(), GROUP, LANES]);
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            || multiply_avx2(simd, codes, probe, sums),
        );
    }
    multiply_portable(codes, probe, sums);
}

fn multiply_portable(
    codes: &[[[i8; LANES]; GROUP]],
    probe: &[[i16; LANES]],
    sums: &mut [[i32; GROUP]],
) {
    for (groups, sums) in codes.chunks_exact(probe.len()).zip(sums) {
        for (group, probe) in groups.iter().zip(probe) {
            for (sum, column) in sums.iter_mut().zip(group) {
                *sum += column
                    .iter()
                    .zip(probe)
                    .map(|(&a, &b)| i32::from(a) * i32::from(b))
                    .sum::<i32>();
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn multiply_avx2(
    simd: pulp::x86::V3,
    codes: &[[[i8; LANES]; GROUP]],
    probe: &[[i16; LANES]],
    sums: &mut [[i32; GROUP]],
) {
    use pulp::bytemuck::cast;

    let avx = simd.avx2;
    for (groups, sums) in codes.chunks_exact(probe.len()).zip(sums) {
        let mut wide = [cast([0i32; 8]); GROUP];
        for (group, probe) in groups.iter().zip(probe) {
            for slot in 0..GROUP {
                let column = avx._mm256_cvtepi8_epi16(cast(group[slot]));
                let products = avx._mm256_madd_epi16(column, cast(*probe));
                wide[slot] = avx._mm256_add_epi32(wide[slot], products);
            }
        }
        // Transposing while adding leaves each column's total in its own lane.
        let pairs = [
            avx._mm256_hadd_epi32(wide[0], wide[1]),
            avx._mm256_hadd_epi32(wide[2], wide[3]),
            avx._mm256_hadd_epi32(wide[4], wide[5]),
            avx._mm256_hadd_epi32(wide[6], wide[7]),
        ];
        let low = avx._mm256_hadd_epi32(pairs[0], pairs[1]);
        let high = avx._mm256_hadd_epi32(pairs[2], pairs[3]);
        *sums = cast(avx._mm256_add_epi32(
            avx._mm256_permute2x128_si256::<0x20>(low, high),
            avx._mm256_permute2x128_si256::<0x31>(low, high),
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn portable_and_vector_products_agree() {
        let code = |seed: usize| (seed * 7919 % 255) as i32 - 127;
        let codes: Vec<_> = (0..6)
            .map(|i| {
                std::array::from_fn(|j| std::array::from_fn(|k| code(i * 128 + j * 16 + k) as i8))
            })
            .collect();
        let probe: Vec<_> =
            (0..3).map(|i| std::array::from_fn(|k| code(i * 31 + k) as i16 * 90)).collect();
        let (mut fast, mut plain) = ([[0; GROUP]; 2], [[0; GROUP]; 2]);
        multiply(&codes, &probe, &mut fast);
        multiply_portable(&codes, &probe, &mut plain);
        assert_eq!(fast, plain);
        assert_ne!(fast[0], fast[1]);
    }
}

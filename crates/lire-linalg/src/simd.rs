//! Register-tiled inner products and linear combinations, stamped out once per scalar.
//!
//! The methods multiply scattered columns by one or a few vectors. A general matrix product would
//! first gather and pack those columns, which costs as much as the arithmetic.

macro_rules! kernels {
    ($module:ident, $scalar:ty, $lanes:ident, $split:ident, $split_mut:ident, $splat:ident,
     $add:ident, $sum:ident, $fma:ident, $conj_fma:ident) => {
        pub(crate) mod $module {
            use std::array::from_fn;

            use pulp::{Simd, WithSimd};

            use crate::Scalar;
            use crate::vector::{Columns, Part, arch};

            type T = $scalar;

            /// All `A × B` inner products, with one accumulator register for each.
            #[inline(always)]
            fn tile<S: Simd, const A: usize, const B: usize>(
                simd: S,
                left: [&[T]; A],
                right: [&[T]; B],
            ) -> [[T; A]; B] {
                let len = right[0].len();
                let left: [_; A] = from_fn(|a| S::$split(&left[a][..len]));
                let right: [_; B] = from_fn(|b| S::$split(&right[b][..len]));
                let mut sums = [[simd.$splat(T::ZERO); A]; B];
                for at in 0..right[0].0.len() {
                    for a in 0..A {
                        let value = left[a].0[at];
                        for b in 0..B {
                            sums[b][a] = simd.$conj_fma(value, right[b].0[at], sums[b][a]);
                        }
                    }
                }
                let mut out = [[T::ZERO; A]; B];
                for b in 0..B {
                    for a in 0..A {
                        out[b][a] = simd.$sum(sums[b][a]);
                    }
                }
                for at in 0..right[0].1.len() {
                    for b in 0..B {
                        for a in 0..A {
                            out[b][a] += left[a].1[at].conjugate() * right[b].1[at];
                        }
                    }
                }
                out
            }

            /// Fills columns `first..first + B` of the product. An edge tile repeats its last
            /// column, so an entry's rounding never depends on where it lies.
            #[inline(always)]
            fn strip<S: Simd, const A: usize, const B: usize>(
                simd: S,
                job: &mut Dots<'_, '_>,
                first: usize,
                rows: std::ops::Range<usize>,
            ) {
                let (height, width) = (job.left.len(), job.right.len());
                let right: [_; B] = from_fn(|b| job.right.get((first + b).min(width - 1)));
                for top in rows.step_by(A) {
                    let left: [_; A] = from_fn(|a| job.left.get((top + a).min(height - 1)));
                    let sums = tile(simd, left, right);
                    for b in 0..B.min(width - first) {
                        for a in 0..A.min(height - top) {
                            job.out[(first + b) * height + top + a] = sums[b][a];
                        }
                    }
                }
            }

            struct Dots<'a, 'b> {
                left: Columns<'a, T>,
                right: Columns<'a, T>,
                part: Part,
                out: &'b mut [T],
            }

            impl WithSimd for Dots<'_, '_> {
                type Output = ();

                #[inline(always)]
                fn with_simd<S: Simd>(mut self, simd: S) {
                    let (height, width) = (self.left.len(), self.right.len());
                    if width == 1 {
                        let eights = height / 8 * 8;
                        strip::<S, 8, 1>(simd, &mut self, 0, 0..eights);
                        return strip::<S, 3, 1>(simd, &mut self, 0, eights..height);
                    }
                    // A band of left columns stays in cache while the right ones pass over it.
                    const BAND: usize = 32;
                    for band in (0..height).step_by(BAND) {
                        let end = (band + BAND).min(height);
                        for first in (0..width).step_by(3) {
                            let top = match self.part {
                                Part::All => band,
                                Part::Lower => band.max(first / 4 * 4),
                            };
                            strip::<S, 4, 3>(simd, &mut self, first, top..end);
                        }
                    }
                }
            }

            pub(crate) fn dots(
                left: Columns<'_, T>,
                right: Columns<'_, T>,
                part: Part,
                out: &mut [T],
            ) {
                arch().dispatch(Dots { left, right, part, out })
            }

            struct Dot<'a>(&'a [T], &'a [T]);

            impl WithSimd for Dot<'_> {
                type Output = T;

                #[inline(always)]
                fn with_simd<S: Simd>(self, simd: S) -> T {
                    let (left, left_tail) = S::$split(self.0);
                    let (right, right_tail) = S::$split(self.1);
                    let (left, left_rest) = left.as_chunks::<4>();
                    let (right, right_rest) = right.as_chunks::<4>();
                    let mut sums = [simd.$splat(T::ZERO); 4];
                    for (left, right) in left.iter().zip(right) {
                        for lane in 0..4 {
                            sums[lane] = simd.$conj_fma(left[lane], right[lane], sums[lane]);
                        }
                    }
                    for (left, right) in left_rest.iter().zip(right_rest) {
                        sums[0] = simd.$conj_fma(*left, *right, sums[0]);
                    }
                    let pairs = (simd.$add(sums[0], sums[1]), simd.$add(sums[2], sums[3]));
                    let mut sum = simd.$sum(simd.$add(pairs.0, pairs.1));
                    for (left, right) in left_tail.iter().zip(right_tail) {
                        sum += left.conjugate() * right;
                    }
                    sum
                }
            }

            pub(crate) fn dot(left: &[T], right: &[T]) -> T {
                arch().dispatch(Dot(left, right))
            }

            struct Combine<'a, 'b> {
                out: &'b mut [T],
                alpha: T,
                columns: Columns<'a, T>,
                by: &'b [T],
            }

            impl Combine<'_, '_> {
                #[inline(always)]
                fn add<S: Simd, const A: usize>(&mut self, simd: S, first: usize) {
                    let len = self.out.len();
                    let columns: [_; A] =
                        from_fn(|a| S::$split(&self.columns.get(first + a)[..len]));
                    let factors: [_; A] = from_fn(|a| self.alpha * self.by[first + a]);
                    let mut wide: [S::$lanes; A] = [simd.$splat(T::ZERO); A];
                    for a in 0..A {
                        wide[a] = simd.$splat(factors[a]);
                    }
                    let (out, tail) = S::$split_mut(self.out);
                    let (pairs, odd) = out.as_chunks_mut::<2>();
                    let paired: [_; A] =
                        from_fn(|a| &columns[a].0.as_chunks::<2>().0[..pairs.len()]);
                    for at in 0..pairs.len() {
                        let [mut first, mut second] = pairs[at];
                        for a in 0..A {
                            first = simd.$fma(paired[a][at][0], wide[a], first);
                            second = simd.$fma(paired[a][at][1], wide[a], second);
                        }
                        pairs[at] = [first, second];
                    }
                    for sum in odd {
                        for a in 0..A {
                            *sum = simd.$fma(columns[a].0[2 * pairs.len()], wide[a], *sum);
                        }
                    }
                    for at in 0..tail.len() {
                        for a in 0..A {
                            tail[at] += columns[a].1[at] * factors[a];
                        }
                    }
                }
            }

            impl WithSimd for Combine<'_, '_> {
                type Output = ();

                #[inline(always)]
                fn with_simd<S: Simd>(mut self, simd: S) {
                    let eights = self.by.len() / 8 * 8;
                    for first in (0..eights).step_by(8) {
                        self.add::<S, 8>(simd, first);
                    }
                    let grouped = self.by.len() / 4 * 4;
                    if grouped > eights {
                        self.add::<S, 4>(simd, eights);
                    }
                    if self.by.len() - grouped >= 2 {
                        self.add::<S, 2>(simd, grouped);
                    }
                    if self.by.len() % 2 == 1 {
                        self.add::<S, 1>(simd, self.by.len() - 1);
                    }
                }
            }

            pub(crate) fn combine(out: &mut [T], alpha: T, columns: Columns<'_, T>, by: &[T]) {
                arch().dispatch(Combine { out, alpha, columns, by })
            }
        }
    };
}

#[rustfmt::skip]
kernels!(real32, f32, f32s, as_simd_f32s, as_mut_simd_f32s, splat_f32s,
    add_f32s, reduce_sum_f32s, mul_add_e_f32s, mul_add_e_f32s);
#[rustfmt::skip]
kernels!(real64, f64, f64s, as_simd_f64s, as_mut_simd_f64s, splat_f64s,
    add_f64s, reduce_sum_f64s, mul_add_e_f64s, mul_add_e_f64s);
#[rustfmt::skip]
kernels!(complex32, num_complex::Complex32, c32s, as_simd_c32s, as_mut_simd_c32s, splat_c32s,
    add_c32s, reduce_sum_c32s, mul_add_e_c32s, conj_mul_add_e_c32s);
#[rustfmt::skip]
kernels!(complex64, num_complex::Complex64, c64s, as_simd_c64s, as_mut_simd_c64s, splat_c64s,
    add_c64s, reduce_sum_c64s, mul_add_e_c64s, conj_mul_add_e_c64s);

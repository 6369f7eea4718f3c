//! The instruction sets, and a cache line in the registers of each.

use std::cell::Cell;

use pulp::bytemuck::cast_slice;
use pulp::{Scalar128b, Scalar512b, Simd};

use super::{LINE, Line, SQUARE};

/// Vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(pub(super) Set);

#[derive(Clone, Copy, Debug)]
pub(super) enum Set {
    #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
    /// As many lanes as AVX-512 has, so that any machine can test that layout.
    PortableWide,
}

thread_local! {
    static CHOSEN: Cell<Option<InstructionSet>> = const { Cell::new(None) };
}

impl InstructionSet {
    /// Every set that can run here, the fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            pulp::x86::V4::try_new().map(Set::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Set::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Set::Neon),
            Some(Set::Portable),
            Some(Set::PortableWide),
        ];
        sets.into_iter().flatten().map(Self)
    }

    /// The fastest set, unless this thread is [`within`](Self::within) another.
    pub fn current() -> Self {
        CHOSEN.get().or_else(|| Self::available().next()).unwrap_or(Self(Set::Portable))
    }

    /// Runs `work` with this as the thread's current set, so that tests reach every one.
    pub fn within<R>(self, work: impl FnOnce() -> R) -> R {
        let earlier = CHOSEN.replace(Some(self));
        let result = work();
        CHOSEN.set(earlier);
        result
    }

    /// Hints that the cache line of `value` will soon be read.
    #[inline(always)]
    pub fn prefetch<V>(self, value: &V) {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::_MM_HINT_T0;
            let sse = match self.0 {
                #[cfg(feature = "avx512")]
                Set::Avx512(simd) => simd.sse,
                Set::Avx2(simd) => simd.sse,
                Set::Portable | Set::PortableWide => return,
            };
            sse._mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = value;
    }

    /// The same for a run of values.
    #[inline(always)]
    pub fn prefetch_all<V>(self, values: &[V]) {
        values.iter().step_by(size_of::<Line>() / size_of::<V>()).for_each(|at| self.prefetch(at));
    }
}

/// Evaluates `$body` with `$simd` bound to the set's [`Lanes`], compiled for its instructions.
macro_rules! dispatch {
    ($set:expr, |$simd:ident| $body:expr) => {{
        use $crate::single::lanes::Set;
        match $set.0 {
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            Set::Avx512($simd) => $simd.vectorize($crate::single::lanes::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2($simd) => $simd.vectorize($crate::single::lanes::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "aarch64")]
            Set::Neon($simd) => $simd.vectorize($crate::single::lanes::once(
                #[inline(always)]
                || $body,
            )),
            Set::Portable => {
                let $simd = pulp::Scalar128b;
                $body
            }
            Set::PortableWide => {
                let $simd = pulp::Scalar512b;
                $body
            }
        }
    }};
}
pub(super) use dispatch;

/// Any other kind of closure is called through a shim, which might not be inlined.
#[inline(always)]
pub(super) fn once<R>(work: impl FnOnce() -> R) -> impl FnOnce() -> R {
    work
}

/// What the kernels need beyond [`Simd`].
pub(super) trait Lanes: Simd {
    /// `a · b + c`, fused where that is quick.
    #[inline(always)]
    fn multiply_add(self, a: Self::f32s, b: Self::f32s, c: Self::f32s) -> Self::f32s {
        self.mul_add_e_f32s(a, b, c)
    }

    /// A bit for each lane that is at least `floor`.
    #[inline(always)]
    fn at_least(self, values: Self::f32s, floor: f32) -> u32 {
        let values = [values];
        let lanes = cast_slice::<_, f32>(&values).iter().enumerate();
        lanes.fold(0, |bits, (lane, &value)| bits | u32::from(value >= floor) << lane)
    }

    #[inline(always)]
    fn transposed(self, square: [&[f32; SQUARE]; SQUARE]) -> [[f32; SQUARE]; SQUARE] {
        std::array::from_fn(|row| square.map(|column| column[row]))
    }
}

macro_rules! portable {
    ($($simd:ty),*) => {$(
        impl Lanes for $simd {
            #[inline(always)]
            fn multiply_add(self, a: Self::f32s, b: Self::f32s, c: Self::f32s) -> Self::f32s {
                self.add_f32s(self.mul_f32s(a, b), c)
            }
        }
    )*};
}
portable!(Scalar128b, Scalar512b);

#[cfg(target_arch = "aarch64")]
impl Lanes for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::__m256;

    use pulp::Simd;
    use pulp::bytemuck::cast;
    use pulp::x86::V3;

    use super::{Lanes, SQUARE};

    #[cfg(feature = "avx512")]
    impl Lanes for pulp::x86::V4 {
        #[inline(always)]
        fn at_least(self, values: Self::f32s, floor: f32) -> u32 {
            self.greater_than_or_equal_f32s(values, self.splat_f32s(floor)).0.into()
        }

        #[inline(always)]
        fn transposed(self, square: [&[f32; SQUARE]; SQUARE]) -> [[f32; SQUARE]; SQUARE] {
            V3::transposed(*self, square)
        }
    }

    impl Lanes for V3 {
        #[inline(always)]
        fn at_least(self, values: Self::f32s, floor: f32) -> u32 {
            let mask = self.greater_than_or_equal_f32s(values, self.splat_f32s(floor));
            self.avx._mm256_movemask_ps(pulp::cast(mask)).cast_unsigned()
        }

        /// Interleaves single numbers, then pairs, then halves.
        #[inline(always)]
        fn transposed(self, square: [&[f32; SQUARE]; SQUARE]) -> [[f32; SQUARE]; SQUARE] {
            let avx = self.avx;
            let mut pairs: [__m256; SQUARE] = cast([0.0_f32; SQUARE * SQUARE]);
            let (mut fours, mut out) = (pairs, pairs);
            for at in [0, 2, 4, 6] {
                let (a, b) = (cast(*square[at]), cast(*square[at + 1]));
                pairs[at] = avx._mm256_unpacklo_ps(a, b);
                pairs[at + 1] = avx._mm256_unpackhi_ps(a, b);
            }
            for (from, to) in [(0, 0), (1, 2), (4, 4), (5, 6)] {
                fours[to] = avx._mm256_shuffle_ps::<0x44>(pairs[from], pairs[from + 2]);
                fours[to + 1] = avx._mm256_shuffle_ps::<0xee>(pairs[from], pairs[from + 2]);
            }
            for at in 0..4 {
                out[at] = avx._mm256_permute2f128_ps::<0x20>(fours[at], fours[at + 4]);
                out[at + 4] = avx._mm256_permute2f128_ps::<0x31>(fours[at], fours[at + 4]);
            }
            cast(out)
        }
    }
}

/// The registers that a line takes at most.
const MOST_REGISTERS: usize = 4;

/// A line in registers. Those that a wide set does not need are never touched.
#[derive(Clone, Copy)]
pub(super) struct Wide<S: Lanes>(S, [S::f32s; MOST_REGISTERS]);

/// A line whose register `$at` is `$value`. A closure might not be inlined, and would then lose the
/// instruction set.
macro_rules! each_register {
    ($line:expr, |$at:ident| $value:expr) => {{
        let mut out = $line;
        for $at in 0..Self::REGISTERS {
            out.1[$at] = $value;
        }
        out
    }};
}

impl<S: Lanes> Wide<S> {
    const REGISTERS: usize = LINE / S::F32_LANES;

    #[inline(always)]
    pub(super) fn splat(simd: S, value: f32) -> Self {
        Self(simd, [simd.splat_f32s(value); MOST_REGISTERS])
    }

    #[inline(always)]
    pub(super) fn load(simd: S, line: &Line) -> Self {
        each_register!(Self::splat(simd, 0.0), |at| S::as_simd_f32s(line).0[at])
    }

    #[inline(always)]
    pub(super) fn store(self, line: &mut Line) {
        for at in 0..Self::REGISTERS {
            S::as_mut_simd_f32s(line).0[at] = self.1[at];
        }
    }

    /// `self + factor · other`.
    #[inline(always)]
    pub(super) fn plus(self, factor: f32, other: Self) -> Self {
        let factor = self.0.splat_f32s(factor);
        each_register!(self, |at| self.0.multiply_add(factor, other.1[at], self.1[at]))
    }

    #[inline(always)]
    pub(super) fn times(self, other: Self) -> Self {
        each_register!(self, |at| self.0.mul_f32s(self.1[at], other.1[at]))
    }

    #[inline(always)]
    pub(super) fn plus_square(self, other: Self) -> Self {
        each_register!(self, |at| self.0.multiply_add(other.1[at], other.1[at], self.1[at]))
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        each_register!(self, |at| self.0.abs_f32s(self.1[at]))
    }

    #[inline(always)]
    pub(super) fn max(self, other: Self) -> Self {
        each_register!(self, |at| self.0.max_f32s(self.1[at], other.1[at]))
    }

    #[inline(always)]
    pub(super) fn largest(self) -> f32 {
        let mut largest = self.1[0];
        for at in 1..Self::REGISTERS {
            largest = self.0.max_f32s(largest, self.1[at]);
        }
        self.0.reduce_max_f32s(largest)
    }

    /// A bit for each entry that is at least `floor`.
    #[inline(always)]
    pub(super) fn at_least(self, floor: f32) -> u32 {
        let mut bits = 0;
        for at in 0..Self::REGISTERS {
            bits |= self.0.at_least(self.1[at], floor) << (at * S::F32_LANES);
        }
        bits
    }
}

/// The lines of a product that are summed together.
pub(super) const TILE: usize = 4;

/// One step of every product: `sums[i] += factors[i] · line`.
#[inline(always)]
pub(super) fn accumulate<S: Lanes>(sums: &mut [Wide<S>; TILE], factors: &[f32; TILE], line: &Line) {
    let line = Wide::load(sums[0].0, line);
    for at in 0..TILE {
        sums[at] = sums[at].plus(factors[at], line);
    }
}

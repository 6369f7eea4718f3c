//! Decodes runs of binary numbers, for NumPy and MATLAB files.

use std::io::Read;

use lire_core::{Complex, Result, bail};

use crate::array::Values;
use crate::budget::{Budget, unreadable};
use crate::memory::Bytes;

/// Deflate cannot shrink anything by more than this factor.
pub(crate) const MAX_DEFLATE_RATIO: u64 = 1032;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Signed,
    Unsigned,
    Float,
}

/// How one real number is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Element {
    pub kind: Kind,
    pub size: usize,
    pub big_endian: bool,
}

impl Element {
    pub fn is_known(self) -> bool {
        match self.kind {
            Kind::Float => matches!(self.size, 2 | 4 | 8 | 12 | 16),
            Kind::Signed | Kind::Unsigned => matches!(self.size, 1 | 2 | 4 | 8),
        }
    }

    /// The value of little-endian bytes.
    #[inline]
    fn value(self, bytes: &[u8]) -> f64 {
        match (self.kind, bytes) {
            (Kind::Float, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]).into(),
            (Kind::Float, &[a, b, c, d, e, f, g, h]) => {
                f64::from_le_bytes([a, b, c, d, e, f, g, h])
            }
            _ => {
                let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
                let spare = 128 - 8 * bytes.len();
                match (self.kind, bytes.len()) {
                    (Kind::Unsigned, _) => bits as u64 as f64,
                    (Kind::Signed, _) => ((bits << spare) as i128 >> spare) as i64 as f64,
                    (Kind::Float, 2) => ieee(bits, 5, 10),
                    // The file does not say which long double it holds; like NumPy, assume ours.
                    (Kind::Float, 16) if self.big_endian || !cfg!(target_arch = "x86_64") => {
                        ieee(bits, 15, 112)
                    }
                    (Kind::Float, _) => x87(bits),
                }
            }
        }
    }

    /// Reads `count` items of `N` numbers each, and gives each to `take`.
    pub fn scan<const N: usize>(
        self,
        input: &mut dyn Read,
        count: usize,
        mut take: impl FnMut([f64; N]),
    ) -> Result<()> {
        const BLOCK: usize = 8192;
        let mut buffer = vec![0; count.min(BLOCK) * N * self.size];
        for done in (0..count).step_by(BLOCK) {
            let block = &mut buffer[..(count - done).min(BLOCK) * N * self.size];
            input.read_exact(block).map_err(unreadable)?;
            if self.big_endian {
                block.chunks_exact_mut(self.size).for_each(<[u8]>::reverse);
            }
            for item in block.chunks_exact(N * self.size) {
                take(std::array::from_fn(|i| self.value(&item[i * self.size..][..self.size])));
            }
        }
        Ok(())
    }

    /// Reads `count` items of `N` numbers each into a vector.
    pub fn collect<T, const N: usize>(
        self,
        input: &mut dyn Read,
        count: usize,
        budget: Budget,
        make: impl Fn([f64; N]) -> T,
    ) -> Result<Vec<T>> {
        let mut items = budget.vec(count)?;
        self.scan(input, count, |numbers| items.push(make(numbers)))?;
        Ok(items)
    }

    /// Reads `count` items of `N` numbers each as complex values: a real part, then any other.
    pub fn complex<const N: usize>(
        self,
        input: &mut dyn Read,
        count: usize,
        single: bool,
        budget: Budget,
    ) -> Result<Values> {
        let pair = |parts: [f64; N]| Complex::new(parts[0], parts.get(1).copied().unwrap_or(0.0));
        let narrow = |parts| Complex::new(pair(parts).re as f32, pair(parts).im as f32);
        if single {
            self.collect(input, count, budget, narrow).map(Values::C32)
        } else {
            self.collect(input, count, budget, pair).map(Values::C64)
        }
    }

    /// Reads `count` real values.
    pub fn real(
        self,
        input: &mut dyn Read,
        count: usize,
        single: bool,
        budget: Budget,
    ) -> Result<Values> {
        if single {
            self.collect(input, count, budget, |[x]| x as f32).map(Values::F32)
        } else {
            self.collect(input, count, budget, |[x]| x).map(Values::F64)
        }
    }

    /// Reads `count` indices. What is no index becomes one that every range check refuses.
    pub fn indices(self, input: &mut dyn Read, count: usize, budget: Budget) -> Result<Vec<usize>> {
        let index =
            |[x]: [f64; 1]| if x >= 0.0 && x.fract() == 0.0 { x as usize } else { usize::MAX };
        self.collect(input, count, budget, index)
    }
}

/// An IEEE 754 number with the given widths of exponent and fraction.
fn ieee(bits: u128, exponent_bits: u32, fraction_bits: u32) -> f64 {
    let top = (1 << exponent_bits) - 1;
    let exponent = (bits >> fraction_bits) as i32 & top;
    let fraction = (bits & ((1 << fraction_bits) - 1)) as f64 / 2f64.powi(fraction_bits as i32);
    let size = match exponent {
        0 => fraction * 2f64.powi(1 - top / 2),
        _ if exponent < top => (1.0 + fraction) * 2f64.powi(exponent - top / 2),
        _ if fraction == 0.0 => f64::INFINITY,
        _ => f64::NAN,
    };
    if bits >> (exponent_bits + fraction_bits) & 1 == 1 { -size } else { size }
}

/// Intel's 80-bit number, which spells out the leading bit that IEEE formats imply.
fn x87(bits: u128) -> f64 {
    let sign_and_exponent = bits >> 64 & 0xffff;
    if (sign_and_exponent & 0x7fff != 0) != (bits >> 63 & 1 == 1) {
        return f64::NAN;
    }
    ieee(sign_and_exponent << 63 | bits & ((1 << 63) - 1), 15, 63)
}

/// Refuses a header that promises more bytes than can follow it.
pub(crate) fn check_promise(count: usize, size: usize, available: u64) -> Result<()> {
    let promised = (count as u64).saturating_mul(size as u64);
    if promised > available {
        bail!(
            Format,
            "the header promises {}, but at most {} follow: the file is cut short or damaged",
            Bytes(promised),
            Bytes(available)
        );
    }
    Ok(())
}

/// The rows and columns of an array, which may have further axes of length 1.
pub(crate) fn matrix_shape(axes: &[usize]) -> Result<(usize, usize)> {
    let real: Vec<usize> = axes.iter().copied().filter(|&n| axes.len() <= 2 || n != 1).collect();
    match real[..] {
        [] => Ok((1, 1)),
        [rows] => Ok((rows, 1)),
        [rows, cols] => Ok((rows, cols)),
        _ => bail!(Shape, "the array is {}: reshape it to a matrix", shape_text(axes)),
    }
}

pub(crate) fn shape_text(axes: &[usize]) -> String {
    axes.iter().take(8).map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

/// The next `N` bytes.
pub(crate) fn bytes<const N: usize>(input: &mut dyn Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// Reads to the end, which is when a compressed stream verifies its checksum.
pub(crate) fn drain(mut input: impl Read) -> Result<u64> {
    std::io::copy(&mut input, &mut std::io::sink()).map_err(unreadable)
}

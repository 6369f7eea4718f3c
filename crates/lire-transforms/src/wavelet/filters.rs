//! Daubechies' filters, by spectral factorisation.
//!
//! The filter with N vanishing moments has the squared response `cos²ᴺ(ω/2) · P(sin²(ω/2))`, where
//! `P(y) = Σ C(N − 1 + k, k) yᵏ` over k < N. Each root of P gives a zero z and its mirror image 1/z,
//! and the filter takes one of the two.

use std::f64::consts::SQRT_2;
use std::fmt;
use std::str::FromStr;

use lire_core::{Complex64, Error, Result, bail};

/// The last symlet that has a conventional choice of zeros.
pub(super) const HIGHEST_ORDER: usize = 20;
/// For each symlet from order 2 on, the zeros that lie outside the unit circle: a bit for each real
/// root or conjugate pair of P, by ascending real part. They are those of PyWavelets' filters.
const OUTER_ZEROS: [u16; HIGHEST_ORDER - 1] =
    [0, 0, 2, 1, 5, 1, 10, 6, 21, 6, 21, 28, 44, 28, 89, 142, 333, 116, 357];
/// Several times what the highest order needs to settle.
const ROOT_SWEEPS: usize = 200;
/// Far above a real root's rounding, and far below any other's imaginary part.
const REAL_ROOT: f64 = 1e-6;

/// An orthogonal wavelet. Its order is its number of vanishing moments, and half its filter's length.
///
/// It parses from, and prints as, PyWavelets' name for it.
///
/// ```
/// use lire_transforms::Wavelet;
///
/// assert_eq!("db4".parse::<Wavelet>()?, Wavelet::Daubechies(4));
/// # Ok::<(), lire_transforms::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wavelet {
    /// `haar`: sums and differences of pairs.
    Haar,
    /// `db1` to `db20`: the filters of least phase.
    Daubechies(usize),
    /// `sym2` to `sym20`: the nearly symmetric filters.
    Symlet(usize),
}

impl Wavelet {
    /// The most levels that divide every side and leave it about as long as the filter, and at least one.
    pub fn default_levels(self, shape: &[usize]) -> usize {
        let span = self.order().saturating_mul(2).saturating_sub(1).max(1);
        let most = |side: &usize| (side / span).max(1).ilog2().min(side.trailing_zeros());
        shape.iter().map(most).min().map_or(1, |levels| levels.max(1) as usize)
    }

    fn order(self) -> usize {
        match self {
            Self::Haar => 1,
            Self::Daubechies(order) | Self::Symlet(order) => order,
        }
    }

    /// The low-pass filter, whose squares sum to one.
    pub(super) fn scaling_filter(self) -> Result<Vec<f64>> {
        let outer = match self {
            Self::Haar | Self::Daubechies(1..=HIGHEST_ORDER) => 0,
            Self::Symlet(order @ 2..=HIGHEST_ORDER) => OUTER_ZEROS[order - 2],
            _ => return unknown(self),
        };
        let mut filter = vec![Complex64::ONE; 2];
        for (index, root) in upper_roots(self.order()).into_iter().enumerate() {
            let middle = 1.0 - 2.0 * root;
            let mut zero = middle + (middle * middle - 1.0).sqrt();
            if (zero.norm() > 1.0) != (outer >> index & 1 == 1) {
                zero = zero.inv();
            }
            // A zero at −1 goes with each, which keeps the partial products small.
            let zeros = [zero, -Complex64::ONE, zero.conj(), -Complex64::ONE];
            for zero in &zeros[..if root.im < REAL_ROOT { 2 } else { 4 }] {
                filter.push(Complex64::ZERO);
                for tap in (1..filter.len()).rev() {
                    filter[tap] = filter[tap] - zero * filter[tap - 1];
                }
            }
        }
        let sum: f64 = filter.iter().map(|tap| tap.re).sum();
        Ok(filter.iter().map(|tap| tap.re * SQRT_2 / sum).collect())
    }
}

/// The roots of P on and above the real axis, by ascending real part: Durand and Kerner's iteration.
fn upper_roots(order: usize) -> Vec<Complex64> {
    let mut coefficients = vec![1.0];
    for k in 1..order {
        coefficients.push(coefficients[k - 1] * (order - 1 + k) as f64 / k as f64);
    }
    // The roots lie within 1/2 of zero. The starts must not be symmetric about the real axis.
    let start = |k: usize| Complex64::from_polar(0.5, k as f64);
    let mut roots: Vec<Complex64> = (1..order).map(start).collect();
    for _ in 0..ROOT_SWEEPS {
        for index in 0..roots.len() {
            let root = roots[index];
            let value = coefficients.iter().rfold(Complex64::ZERO, |sum, next| sum * root + next);
            let others = roots.iter().enumerate().filter(|(other, _)| *other != index);
            let slope: Complex64 = others.map(|(_, other)| root - other).product();
            roots[index] -= value / (slope * coefficients[order - 1]);
        }
    }
    roots.retain(|root| root.im > -REAL_ROOT);
    roots.sort_by(|a, b| a.re.total_cmp(&b.re));
    roots
}

fn unknown<T>(name: impl fmt::Display) -> Result<T> {
    bail!(
        InvalidArgument,
        "there is no wavelet '{name}': use haar, db1 to db{HIGHEST_ORDER}, or sym2 to sym{HIGHEST_ORDER}"
    )
}

impl FromStr for Wavelet {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let order = |family| name.strip_prefix(family)?.parse().ok();
        match (name, order("db"), order("sym")) {
            ("haar", ..) => Ok(Self::Haar),
            (_, Some(order @ 1..=HIGHEST_ORDER), _) => Ok(Self::Daubechies(order)),
            (.., Some(order @ 2..=HIGHEST_ORDER)) => Ok(Self::Symlet(order)),
            _ => unknown(name),
        }
    }
}

impl fmt::Display for Wavelet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Haar => f.write_str("haar"),
            Self::Daubechies(order) => write!(f, "db{order}"),
            Self::Symlet(order) => write!(f, "sym{order}"),
        }
    }
}

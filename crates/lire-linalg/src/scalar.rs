//! The four number types that lire computes in.

use std::fmt::{Debug, Display};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use num_complex::{Complex32, Complex64};

use crate::kernels::Kernels;

/// `f32`, `f64`, `Complex32` or `Complex64`. Sealed: no other type can implement it.
///
/// Real quantities such as lengths and tolerances are `f64` whatever the scalar.
pub trait Scalar:
    Kernels
    + Copy
    + Default
    + Debug
    + Display
    + PartialEq
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + Sum
{
    /// The real type of this precision.
    type RealPart: Scalar;

    /// Zero.
    const ZERO: Self;
    /// One.
    const ONE: Self;
    /// The gap between 1 and the next larger number of this precision.
    const EPSILON: f64;
    /// The smallest positive number that has this precision in full.
    const TINY: f64;
    /// Whether there is an imaginary part.
    const IS_COMPLEX: bool;

    /// Rounds to this precision. A real type ignores `im`.
    fn from_parts(re: f64, im: f64) -> Self;
    /// The real part.
    fn re(self) -> f64;
    /// The imaginary part, zero for a real type.
    fn im(self) -> f64;
    /// The complex conjugate.
    fn conjugate(self) -> Self;

    /// Rounds a real number to this precision.
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self::from_parts(value, 0.0)
    }

    /// The same number in another scalar. A real type keeps the real part.
    #[inline(always)]
    fn cast<U: Scalar>(self) -> U {
        U::from_parts(self.re(), self.im())
    }

    /// The product with a real number.
    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self::from_parts(self.re() * factor, self.im() * factor)
    }

    /// The squared magnitude.
    #[inline(always)]
    fn abs2(self) -> f64 {
        let real = self.re() * self.re();
        if Self::IS_COMPLEX { real + self.im() * self.im() } else { real }
    }

    /// The magnitude.
    #[inline(always)]
    fn magnitude(self) -> f64 {
        if Self::IS_COMPLEX { self.re().hypot(self.im()) } else { self.re().abs() }
    }

    /// Whether no part is NaN or infinite.
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }
}

macro_rules! scalars {
    ($real:ty, $complex:ty) => {
        impl Scalar for $real {
            type RealPart = $real;

            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const TINY: f64 = <$real>::MIN_POSITIVE as f64;
            const IS_COMPLEX: bool = false;

            #[inline(always)]
            fn from_parts(re: f64, _: f64) -> Self {
                re as $real
            }
            #[inline(always)]
            fn re(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn im(self) -> f64 {
                0.0
            }
            #[inline(always)]
            fn conjugate(self) -> Self {
                self
            }
        }

        impl Scalar for $complex {
            type RealPart = $real;

            const ZERO: Self = Self::new(0.0, 0.0);
            const ONE: Self = Self::new(1.0, 0.0);
            const EPSILON: f64 = <$real as Scalar>::EPSILON;
            const TINY: f64 = <$real as Scalar>::TINY;
            const IS_COMPLEX: bool = true;

            #[inline(always)]
            fn from_parts(re: f64, im: f64) -> Self {
                Self::new(re as $real, im as $real)
            }
            #[inline(always)]
            fn re(self) -> f64 {
                self.re.into()
            }
            #[inline(always)]
            fn im(self) -> f64 {
                self.im.into()
            }
            #[inline(always)]
            fn conjugate(self) -> Self {
                self.conj()
            }
        }
    };
}

scalars!(f32, Complex32);
scalars!(f64, Complex64);

//! Lends a file's array to the library, in the scalar that suits it.

use std::any::Any;
use std::borrow::Cow;

use lire::{Complex32, Complex64, Context, Design, Result, Scalar};
use lire_io::{Array, Layout, Values};

use crate::args::Resources;
use crate::resources::require_memory;

/// Measurements that single precision would move by more than this share stay in double.
const ROUNDING_ALLOWED: f64 = 1e-5;
/// So do those whose size leaves their squares and coefficients no room in it.
const SINGLE_RANGE: std::ops::Range<f64> = 1e-30..1e30;

/// Whether single precision keeps a signal, or what is left of it once `centred`.
pub fn fits_single(signal: &[Complex64], centred: bool) -> bool {
    let largest = |size: &dyn Fn(Complex64) -> Complex64| {
        signal.iter().map(|&z| size(z).l1_norm()).fold(0.0, f64::max)
    };
    let mean = if centred {
        signal.iter().sum::<Complex64>() / signal.len() as f64
    } else {
        Complex64::ZERO
    };
    let (size, moved) =
        (largest(&|z| z), largest(&|z| z - z.cast::<Complex32>().cast::<Complex64>()));
    size == 0.0
        || (SINGLE_RANGE.contains(&size) && moved <= ROUNDING_ALLOWED * largest(&|z| z - mean))
}

/// Calls a generic function for the scalar that is `single` and `complex`.
macro_rules! with_scalar {
    ($single:expr, $complex:expr, $function:ident$(::<$other:ty>)?($($argument:expr),*)) => {
        match ($single, $complex) {
            (true, false) => $function::<f32 $(, $other)?>($($argument),*),
            (false, false) => $function::<f64 $(, $other)?>($($argument),*),
            (true, true) => $function::<lire::Complex32 $(, $other)?>($($argument),*),
            (false, true) => $function::<lire::Complex64 $(, $other)?>($($argument),*),
        }
    };
}
pub(crate) use with_scalar;

/// The bytes of one of the values.
pub fn bytes_each(values: &Values) -> u64 {
    4 << (u8::from(!values.is_single()) + u8::from(values.is_complex()))
}

/// The values, if they are `T` already.
pub fn stored<T: Scalar>(values: &Values) -> Option<&[T]> {
    let stored: &dyn Any = match values {
        Values::F32(vector) => vector,
        Values::F64(vector) => vector,
        Values::C32(vector) => vector,
        Values::C64(vector) => vector,
    };
    stored.downcast_ref::<Vec<T>>().map(Vec::as_slice)
}

/// Gives `work` the array as a design, borrowed if its numbers are `T` already, and a context
/// whose budget leaves room for it and for `other` bytes.
pub fn with_design<T: Scalar, R>(
    array: &Array,
    other: u64,
    resources: &Resources,
    work: impl FnOnce(&Design<'_, T>, Context) -> Result<R>,
) -> Result<R> {
    let mut used = array.memory() + other;
    let numbers: Cow<'_, [T]> = match stored(array.values()) {
        Some(vector) => vector.into(),
        None => {
            used += (array.values().iter().len() * size_of::<T>()) as u64;
            require_memory(used, resources.memory())?;
            array.values().iter().map(Scalar::cast).collect()
        }
    };
    let context = resources.context(used)?;
    let (rows, cols) = (array.rows(), array.cols());
    let design = match array.layout() {
        Layout::RowMajor => Design::from_row_major(&numbers, rows, cols),
        Layout::ColMajor => Design::from_col_major(&numbers, rows, cols),
        Layout::Csc { starts, indices } => Design::from_csc(starts, indices, &numbers, rows, cols),
        Layout::Csr { starts, indices } => Design::from_csr(starts, indices, &numbers, rows, cols),
    };
    work(&design?, context)
}

//! Operations on vectors and on lists of columns.

use pulp::Arch;

use crate::Scalar;

/// Equally long contiguous columns, which need not lie side by side.
#[derive(Clone, Copy)]
pub struct Columns<'a, T>(Source<'a, T>);

#[derive(Clone, Copy)]
enum Source<'a, T> {
    Packed { values: &'a [T], rows: usize, count: usize },
    Listed(&'a [&'a [T]]),
}

impl<'a, T> Columns<'a, T> {
    /// The first `count` columns of a column-major matrix.
    #[inline]
    pub fn packed(values: &'a [T], rows: usize, count: usize) -> Self {
        Self(Source::Packed { values, rows, count })
    }

    /// Columns from anywhere.
    #[inline]
    pub fn listed(columns: &'a [&'a [T]]) -> Self {
        Self(Source::Listed(columns))
    }

    /// A single column.
    #[inline]
    pub fn one(column: &'a [T]) -> Self {
        Self::packed(column, column.len(), 1)
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        match self.0 {
            Source::Packed { count, .. } => count,
            Source::Listed(columns) => columns.len(),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &'a [T] {
        match self.0 {
            Source::Packed { values, rows, .. } => &values[index * rows..][..rows],
            Source::Listed(columns) => columns[index],
        }
    }
}

/// The entries of a product that the caller needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Every entry.
    All,
    /// The diagonal and below. The rest is unspecified.
    Lower,
}

/// `leftᴴ right`.
#[inline]
pub fn dot<T: Scalar>(left: &[T], right: &[T]) -> T {
    assert_eq!(left.len(), right.len());
    T::kernel_dot(left, right)
}

/// `out = leftᴴ right`, column-major.
#[inline]
pub fn dots<T: Scalar>(left: Columns<'_, T>, right: Columns<'_, T>, part: Part, out: &mut [T]) {
    assert_eq!(out.len(), left.len() * right.len());
    T::kernel_dots(left, right, part, out);
}

/// `out += alpha · columns · by`.
#[inline]
pub fn combine<T: Scalar>(out: &mut [T], alpha: T, columns: Columns<'_, T>, by: &[T]) {
    assert_eq!(columns.len(), by.len());
    T::kernel_combine(out, alpha, columns, by);
}

/// `out += alpha · vector`.
#[inline]
pub fn axpy<T: Scalar>(out: &mut [T], alpha: T, vector: &[T]) {
    assert_eq!(out.len(), vector.len());
    // Triangular solves make many short calls, for which picking the instructions costs the most.
    if out.len() <= 48 {
        return out.iter_mut().zip(vector).for_each(|(out, &value)| *out += alpha * value);
    }
    T::kernel_combine(out, alpha, Columns::one(vector), &[T::ONE]);
}

/// `vector *= factor`.
#[inline]
pub fn scale<T: Scalar>(vector: &mut [T], factor: f64) {
    vectorized(
        #[inline(always)]
        || vector.iter_mut().for_each(|value| *value = value.times(factor)),
    );
}

/// The squared length, for vectors of moderate size.
#[inline]
pub fn norm_squared<T: Scalar>(vector: &[T]) -> f64 {
    T::kernel_dot(vector, vector).re()
}

/// The length, right even where the squares overflow or underflow. Not finite if an entry is not.
pub fn norm<T: Scalar>(vector: &[T]) -> f64 {
    let squared = norm_squared(vector);
    if squared.is_finite() && squared > T::TINY / (T::EPSILON * T::EPSILON) {
        return squared.sqrt();
    }
    if !vector.iter().all(|value| value.is_finite()) {
        return f64::NAN;
    }
    let largest = vector.iter().fold(0.0, |largest: f64, value| largest.max(value.magnitude()));
    if largest == 0.0 {
        return 0.0;
    }
    largest * vector.iter().map(|value| (value.magnitude() / largest).powi(2)).sum::<f64>().sqrt()
}

/// Runs a loop compiled for this processor's vector instructions. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    arch().dispatch(work)
}

/// The widest instructions short of AVX-512. The tiles of `simd.rs` are sized and measured for AVX2, and so round
/// alike on every x86 processor that has it. Only the kernels of [`single`](crate::single) go wider.
#[inline]
pub(crate) fn arch() -> Arch {
    #[cfg(target_arch = "x86_64")]
    return pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    Arch::new()
}

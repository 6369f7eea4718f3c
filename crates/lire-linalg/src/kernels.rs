//! The sealed trait through which generic code reaches each scalar's compiled kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul_with_conj;
use faer::{Accum, MatMut, Par};
use num_complex::{Complex32, Complex64};

use crate::simd;
use crate::vector::{Columns, Part};
use crate::{Scalar, View, meter};

/// Unnameable outside this crate, which seals [`Scalar`].
pub trait Kernels: Sized {
    #[doc(hidden)]
    fn kernel_dot(left: &[Self], right: &[Self]) -> Self;
    #[doc(hidden)]
    fn kernel_dots(left: Columns<'_, Self>, right: Columns<'_, Self>, part: Part, out: &mut [Self]);
    #[doc(hidden)]
    fn kernel_combine(out: &mut [Self], alpha: Self, columns: Columns<'_, Self>, by: &[Self]);
    #[doc(hidden)]
    fn kernel_matmul(
        out: &mut [Self],
        add: bool,
        alpha: Self,
        a: View<'_, Self>,
        b: View<'_, Self>,
    );
    #[doc(hidden)]
    fn kernel_cholesky(matrix: &mut [Self], size: usize) -> bool;
}

macro_rules! kernels {
    ($scalar:ty, $module:ident) => {
        impl Kernels for $scalar {
            fn kernel_dot(left: &[Self], right: &[Self]) -> Self {
                meter::add([left.len()]);
                simd::$module::dot(left, right)
            }

            fn kernel_dots(
                left: Columns<'_, Self>,
                right: Columns<'_, Self>,
                part: Part,
                out: &mut [Self],
            ) {
                let length = if out.is_empty() { 0 } else { left.get(0).len() };
                let skipped = if part == Part::Lower { right.len().pow(2) / 2 } else { 0 };
                meter::add([length, out.len().saturating_sub(skipped)]);
                simd::$module::dots(left, right, part, out)
            }

            fn kernel_combine(out: &mut [Self], alpha: Self, of: Columns<'_, Self>, by: &[Self]) {
                meter::add([out.len(), by.len()]);
                simd::$module::combine(out, alpha, of, by)
            }

            fn kernel_matmul(
                out: &mut [Self],
                add: bool,
                alpha: Self,
                a: View<'_, Self>,
                b: View<'_, Self>,
            ) {
                meter::add([out.len(), a.cols()]);
                let out = MatMut::from_column_major_slice_mut(out, a.rows(), b.cols());
                let accumulate = if add { Accum::Add } else { Accum::Replace };
                matmul_with_conj(out, accumulate, a.raw, a.conj, b.raw, b.conj, alpha, Par::Seq);
            }

            fn kernel_cholesky(matrix: &mut [Self], size: usize) -> bool {
                let need = cholesky_in_place_scratch::<Self>(size, Par::Seq, Default::default());
                let mut scratch = MemBuffer::new(need);
                let view = MatMut::from_column_major_slice_mut(matrix, size, size);
                let stack = MemStack::new(&mut scratch);
                cholesky_in_place(view, Default::default(), Par::Seq, stack, Default::default())
                    .is_ok()
                    && (0..size).all(|i| matrix[i * size + i].re() > 0.0)
            }
        }
    };
}

kernels!(f32, real32);
kernels!(f64, real64);
kernels!(Complex32, complex32);
kernels!(Complex64, complex64);

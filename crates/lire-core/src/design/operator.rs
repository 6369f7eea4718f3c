//! Matrix-free designs.

use std::sync::Arc;

use lire_linalg::{Mat, View, dot, norm};

use crate::probe::probe;
use crate::{Context, Design, Result, Scalar, bail};

/// A linear map Φ known by its action. Blocks are column-major: vectors laid one after another.
///
/// Methods may call it from several threads, and pass on any error that it returns.
pub trait Operator<T: Scalar = f64>: Send + Sync {
    /// The rows n and the columns d.
    fn shape(&self) -> (usize, usize);

    /// Writes Φ times k vectors of d values into `out`, which holds k × n zeros.
    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()>;

    /// Writes Φᴴ, the conjugate transpose, times k vectors of n values into `out`, which holds
    /// k × d zeros.
    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()>;

    /// Writes the listed columns into `out`, which holds zeros. By default it applies Φ to unit
    /// vectors.
    fn columns(&self, indices: &[usize], out: &mut [T]) -> Result<()> {
        let cols = self.shape().1;
        let mut units = vec![T::ZERO; cols * indices.len()];
        for (unit, &index) in units.chunks_mut(cols.max(1)).zip(indices) {
            let Some(entry) = unit.get_mut(index) else {
                bail!(InvalidArgument, "column {index} is out of range: there are {cols}")
            };
            *entry = T::ONE;
        }
        self.apply(&units, out)
    }

    /// The length of each column, if known. Otherwise they are computed when a side is at most
    /// 1024, and estimated from 256 seeded probes, to about 4%, when both are longer.
    fn column_norms(&self) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// The inner products `Φ_leftᴴ Φ_right`, column-major, if there is a quicker way to them than
    /// through the columns. LiRE needs many.
    fn gram(&self, left: &[usize], right: &[usize]) -> Result<Option<Vec<T>>> {
        let _ = (left, right);
        Ok(None)
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Scalar, O: Operator<T> + ?Sized> Operator<T> for $pointer {
            fn shape(&self) -> (usize, usize) {
                (**self).shape()
            }
            fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
                (**self).apply(vectors, out)
            }
            fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
                (**self).adjoint(vectors, out)
            }
            fn columns(&self, indices: &[usize], out: &mut [T]) -> Result<()> {
                (**self).columns(indices, out)
            }
            fn column_norms(&self) -> Result<Option<Vec<f64>>> {
                (**self).column_norms()
            }
            fn gram(&self, left: &[usize], right: &[usize]) -> Result<Option<Vec<T>>> {
                (**self).gram(left, right)
            }
        }
    )*};
}

forward!(&O, Box<O>, Arc<O>);

/// Checks ⟨r, Φx⟩ = ⟨Φᴴr, x⟩ on seeded random vectors. That catches a missing conjugate, a wrong
/// scale, and an inverse that stands in for the adjoint.
///
/// # Errors
/// [`Operator`](crate::ErrorKind::Operator), with both numbers, if they differ beyond rounding.
pub fn check_adjoint<T: Scalar>(operator: &(impl Operator<T> + ?Sized)) -> Result<()> {
    const PAIRS: usize = 2;
    let (rows, cols) = operator.shape();
    super::check_shape(rows, cols)?;
    if rows.max(cols) > 1 << 32 {
        bail!(Limit, "the operator's shape, {rows} × {cols}, is too large to hold its vectors");
    }
    // One draw, so that x and r differ even where the operator is square.
    let mut x = probe::<T>(cols + rows, PAIRS).into_vec();
    let r = Mat::from_vec(x.split_off(cols * PAIRS), rows, PAIRS);
    let x = Mat::from_vec(x, cols, PAIRS);
    let (mut forward, mut back) = (Mat::zeros(rows, PAIRS), Mat::zeros(cols, PAIRS));
    operator.apply(x.values(), forward.values_mut())?;
    operator.adjoint(r.values(), back.values_mut())?;
    check_output("apply", forward.values())?;
    check_output("adjoint", back.values())?;
    for pair in 0..PAIRS {
        let (left, right) = (dot(r.col(pair), forward.col(pair)), dot(back.col(pair), x.col(pair)));
        // Loose enough for an operator that works in single precision inside.
        let tolerance =
            T::EPSILON.sqrt().max(1e-5) * (norm(forward.col(pair)) + norm(back.col(pair)));
        if (left - right).magnitude() > tolerance {
            bail!(
                Operator,
                "the operator's adjoint is wrong: for random x and r, ⟨r, Φx⟩ = {left} but ⟨Φᴴr, x⟩ = {right}"
            );
        }
    }
    Ok(())
}

/// The length of each of a design's columns, where it is known without products.
pub fn known_norms<'d, T: Scalar>(design: &'d Design<'_, T>) -> Option<&'d [f64]> {
    design.lengths.as_deref()
}

fn check_output<T: Scalar>(method: &str, values: &[T]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => {
            bail!(NonFinite, "the operator's {method} gave {} at position {at}", values[at])
        }
        None => Ok(()),
    }
}

/// A caller's operator, called in blocks of bounded size and with its output checked.
pub(super) struct Checked<'a, T> {
    operator: Box<dyn Operator<T> + 'a>,
    rows: usize,
    cols: usize,
}

impl<'a, T: Scalar> Checked<'a, T> {
    pub(super) fn new(operator: Box<dyn Operator<T> + 'a>) -> Self {
        let (rows, cols) = operator.shape();
        Self { operator, rows, cols }
    }

    /// Vectors in one call: about four million values.
    fn block(&self) -> usize {
        ((1 << 22) / self.rows.max(self.cols)).max(1)
    }

    pub(super) fn lengths(&self) -> Result<Option<Vec<f64>>> {
        let Some(lengths) = self.operator.column_norms()? else { return Ok(None) };
        if lengths.len() != self.cols {
            bail!(
                Operator,
                "the operator gave {} column norms for {} columns",
                lengths.len(),
                self.cols
            );
        }
        if let Some(col) = lengths.iter().position(|length| !(0.0..f64::INFINITY).contains(length))
        {
            bail!(Operator, "the operator gave {} as the norm of column {col}", lengths[col]);
        }
        Ok(Some(lengths))
    }

    pub(super) fn gather(&self, indices: &[usize], zeros: &mut Mat<T>) -> Result<()> {
        let blocks = zeros.values_mut().chunks_mut(self.block() * self.rows);
        for (indices, out) in indices.chunks(self.block()).zip(blocks) {
            self.operator.columns(indices, out)?;
        }
        check_output("columns", zeros.values())
    }

    pub(super) fn multiply(&self, block: View<'_, T>, zeros: &mut Mat<T>) -> Result<()> {
        let blocks = zeros.values_mut().chunks_mut(self.block() * self.rows);
        for (first, out) in (0..).step_by(self.block()).zip(blocks) {
            let vectors = block.subcols(first..first + out.len() / self.rows).to_mat();
            self.operator.apply(vectors.values(), out)?;
        }
        check_output("apply", zeros.values())
    }

    pub(super) fn correlate(&self, block: View<'_, T>, context: &Context) -> Result<Mat<T>> {
        let width = block.cols();
        let mut out = Mat::zeros(width, self.cols);
        for first in (0..width).step_by(self.block()) {
            context.out_of_time()?;
            let vectors = block.subcols(first..width.min(first + self.block())).to_mat();
            let mut products = Mat::zeros(self.cols, vectors.cols());
            self.operator.adjoint(vectors.values(), products.values_mut())?;
            check_output("adjoint", products.values())?;
            if width == 1 {
                return Ok(Mat::from_vec(products.into_vec(), 1, self.cols));
            }
            for col in 0..self.cols {
                (0..vectors.cols())
                    .for_each(|vector| out[(first + vector, col)] = products[(col, vector)]);
            }
        }
        Ok(out)
    }

    pub(super) fn gram(&self, left: &[usize], right: &[usize]) -> Result<Option<Mat<T>>> {
        let Some(values) = self.operator.gram(left, right)? else { return Ok(None) };
        if values.len() != left.len() * right.len() {
            bail!(
                Operator,
                "the operator's gram gave {} values for {} × {}",
                values.len(),
                left.len(),
                right.len()
            );
        }
        check_output("gram", &values)?;
        Ok(Some(Mat::from_vec(values, left.len(), right.len())))
    }
}

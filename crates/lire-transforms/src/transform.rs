//! A product of factors, as an operator.

use std::fmt;
use std::sync::Arc;

use lire_core::{Operator, Result, Scalar, bail};

use crate::block::{Block, Direction};
use crate::factor::{self, Factor, Map};
use crate::norms;

/// Vectors pass through the factors in blocks of about this many values, which stay in the cache.
const BLOCK_VALUES: usize = 1 << 16;

type Product = fn(&[Factor<'_>], Block) -> Result<Block>;

/// A fast linear map of n rows and d columns. Clones share its tables.
///
/// It is an [`Operator`] for every scalar, or for the complex ones if it [is complex](Self::is_complex).
#[derive(Clone)]
pub struct Transform<'a> {
    /// From left to right, and never empty.
    pub(crate) factors: Vec<Factor<'a>>,
}

impl<'a> Transform<'a> {
    pub(crate) fn of(map: Map<'a>) -> Self {
        Self { factors: vec![Factor { map: Arc::new(map), direction: Direction::Forward }] }
    }

    /// The rows n and the columns d.
    pub fn shape(&self) -> (usize, usize) {
        factor::shape(&self.factors)
    }

    /// Whether any factor is complex, so that the vectors must be.
    pub fn is_complex(&self) -> bool {
        self.factors.iter().any(Factor::is_complex)
    }

    /// The conjugate transpose, which is the inverse of a wavelet, cosine or Fourier transform.
    #[must_use]
    pub fn to_adjoint(&self) -> Self {
        Self { factors: factor::adjoint_of(&self.factors) }
    }

    /// The matrix product `self · right`, in which `right` acts first.
    ///
    /// # Errors
    /// If `right` does not have a row for each column of `self`.
    pub fn times(&self, right: &Self) -> Result<Self> {
        let ((rows, inner), (given, cols)) = (self.shape(), right.shape());
        if inner != given {
            bail!(Shape, "a transform of {rows} × {inner} cannot multiply one of {given} × {cols}");
        }
        Ok(Self { factors: [&self.factors[..], &right.factors].concat() })
    }

    /// The listed rows, in that order. They may repeat.
    ///
    /// # Errors
    /// If there are none, or one is out of range.
    pub fn select_rows(&self, rows: &[usize]) -> Result<Self> {
        crate::rows(self.shape().0, rows)?.times(self)
    }

    /// The transform of one or more vectors of d values, laid one after another.
    ///
    /// # Errors
    /// If the length is no multiple of d, the transform is complex and `T` is not, or a caller's
    /// operator fails.
    pub fn apply<T: Scalar>(&self, vectors: &[T]) -> Result<Vec<T>> {
        let (rows, cols) = self.shape();
        let mut out = vec![T::ZERO; vectors.len() / cols * rows];
        Operator::apply(self, vectors, &mut out).map(|()| out)
    }

    /// The adjoint's product with one or more vectors of n values.
    ///
    /// # Errors
    /// As [`apply`](Self::apply).
    pub fn adjoint<T: Scalar>(&self, vectors: &[T]) -> Result<Vec<T>> {
        self.to_adjoint().apply(vectors)
    }

    /// The length of each column, where the factors' structure gives them for a few products.
    ///
    /// That covers any one factor, with rows chosen or weighted and columns chosen or weighted;
    /// wavelets under chosen Fourier rows or a periodic convolution; and stacks of all these. A
    /// caller's design counts only with its rows as they are. A length within rounding of zero is zero.
    ///
    /// # Errors
    /// If a caller's operator fails.
    pub fn column_norms(&self) -> Result<Option<Vec<f64>>> {
        norms::column_norms(&self.factors)
    }

    fn in_blocks<T: Scalar>(
        &self,
        product: Product,
        (vectors, given): (&[T], usize),
        (out, made): (&mut [T], usize),
    ) -> Result<()> {
        if self.is_complex() && !T::IS_COMPLEX {
            bail!(Unsupported, "the transform is complex, so its vectors must be complex too");
        }
        let (values, room) = (vectors.len(), out.len());
        if !values.is_multiple_of(given) {
            bail!(Shape, "the transform takes vectors of {given} values, but was given {values}");
        }
        if values / given * made != room {
            bail!(Shape, "each {given} values give {made}, so {values} cannot give {room}");
        }
        let count = BLOCK_VALUES.div_ceil(given.max(made));
        for (vectors, out) in vectors.chunks(count * given).zip(out.chunks_mut(count * made)) {
            product(&self.factors, Block::of(vectors))?.write_to(out);
        }
        Ok(())
    }
}

impl<T: Scalar> Operator<T> for Transform<'_> {
    fn shape(&self) -> (usize, usize) {
        self.shape()
    }

    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        let (rows, cols) = self.shape();
        self.in_blocks(factor::apply, (vectors, cols), (out, rows))
    }

    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        let (rows, cols) = self.shape();
        self.in_blocks(factor::adjoint, (vectors, rows), (out, cols))
    }

    fn column_norms(&self) -> Result<Option<Vec<f64>>> {
        self.column_norms()
    }
}

impl fmt::Debug for Transform<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transform").field("shape", &self.shape()).finish_non_exhaustive()
    }
}

//! From the Python side's `Matrix` to a `Design` that borrows its arrays.

use std::sync::Arc;

use lire::{Design, Result, SubsampledDct, SubsampledFft};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::job::Caller;
use crate::number::Number;
use crate::operator::Callbacks;

/// NumPy's name for the scalar of a `Matrix`.
pub fn scalar_name(matrix: &Bound<'_, PyAny>) -> PyResult<String> {
    matrix.getattr("scalar")?.extract()
}

#[derive(Clone, Copy)]
enum Kind {
    ColMajor,
    RowMajor,
    Csc,
    Csr,
    Operator,
    Dct(fn(usize, &[usize]) -> Result<SubsampledDct>),
    Fft(fn(usize, &[usize]) -> Result<SubsampledFft>),
}

/// Holds NumPy's arrays for as long as the engine reads them. Those that a kind lacks are empty.
pub struct Matrix<'py, T: Number> {
    kind: Kind,
    shape: (usize, usize),
    values: PyReadonlyArray1<'py, T>,
    starts: PyReadonlyArray1<'py, usize>,
    indices: PyReadonlyArray1<'py, usize>,
    operator: Arc<Py<PyAny>>,
}

/// The part of a [`Matrix`] that another thread may use.
pub struct Source<'a, T> {
    kind: Kind,
    shape: (usize, usize),
    values: &'a [T],
    starts: &'a [usize],
    indices: &'a [usize],
    operator: &'a Arc<Py<PyAny>>,
}

impl<'py, T: Number> Matrix<'py, T> {
    pub fn read(matrix: &Bound<'py, PyAny>) -> PyResult<Self> {
        let kind = match matrix.getattr("kind")?.extract::<String>()?.as_str() {
            "col_major" => Kind::ColMajor,
            "row_major" => Kind::RowMajor,
            "csc" => Kind::Csc,
            "csr" => Kind::Csr,
            "operator" => Kind::Operator,
            "dct_forward" => Kind::Dct(SubsampledDct::forward),
            "dct_inverse" => Kind::Dct(SubsampledDct::inverse),
            "fft_forward" => Kind::Fft(SubsampledFft::forward),
            "fft_inverse" => Kind::Fft(SubsampledFft::inverse),
            other => return Err(PyValueError::new_err(format!("no design is stored as {other}"))),
        };
        Ok(Self {
            kind,
            shape: matrix.getattr("shape")?.extract()?,
            values: matrix.getattr("values")?.extract()?,
            starts: matrix.getattr("starts")?.extract()?,
            indices: matrix.getattr("indices")?.extract()?,
            operator: Arc::new(matrix.getattr("operator")?.unbind()),
        })
    }

    pub fn source(&self) -> PyResult<Source<'_, T>> {
        Ok(Source {
            kind: self.kind,
            shape: self.shape,
            values: self.values.as_slice()?,
            starts: self.starts.as_slice()?,
            indices: self.indices.as_slice()?,
            operator: &self.operator,
        })
    }
}

impl<'a, T: Number> Source<'a, T> {
    pub fn design(&self, caller: &Caller) -> Result<Design<'a, T>> {
        let Self { kind, shape: (rows, cols), values, starts, indices, operator } = *self;
        match kind {
            Kind::ColMajor => Design::from_col_major(values, rows, cols),
            Kind::RowMajor => Design::from_row_major(values, rows, cols),
            Kind::Csc => Design::from_csc(starts, indices, values, rows, cols),
            Kind::Csr => Design::from_csr(starts, indices, values, rows, cols),
            Kind::Operator => {
                let (operator, caller) = (operator.clone(), caller.clone());
                Design::from_operator(Callbacks { operator, caller, shape: self.shape })
            }
            Kind::Dct(transform) => Design::from_operator(transform(cols, indices)?),
            Kind::Fft(transform) => T::fourier(transform(cols, indices)?),
        }
    }
}

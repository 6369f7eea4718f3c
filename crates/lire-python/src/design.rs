//! From the Python side's `Matrix` to a `Design` that borrows its arrays.

use std::sync::Arc;

use lire::transforms::{self, Transform};
use lire::{Design, Result, SubsampledDct, SubsampledFft};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::job::Caller;
use crate::number::Number;
use crate::operator::Callbacks;
use crate::plan::Plan;

/// NumPy's character for the scalar of a `Matrix`. Unlike its name, that runs no Python code.
pub fn scalar_code(matrix: &Bound<'_, PyAny>) -> PyResult<char> {
    matrix.getattr("values")?.getattr("dtype")?.getattr("char")?.extract()
}

#[derive(Clone)]
enum Kind {
    ColMajor,
    RowMajor,
    Csc,
    Csr,
    Operator,
    Dct(fn(usize, &[usize]) -> Result<SubsampledDct>),
    Fft(fn(usize, &[usize]) -> Result<SubsampledFft>),
    Plan(Transform<'static>),
    Adjoint,
    Product,
    Stack,
}

/// Holds NumPy's arrays for as long as the engine reads them. Those that a kind lacks are empty.
pub struct Matrix<'py, T: Number> {
    kind: Kind,
    shape: (usize, usize),
    values: PyReadonlyArray1<'py, T>,
    starts: PyReadonlyArray1<'py, usize>,
    indices: PyReadonlyArray1<'py, usize>,
    operator: Arc<Py<PyAny>>,
    parts: Vec<Self>,
}

/// The part of a [`Matrix`] that another thread may use.
pub struct Source<'a, T> {
    kind: &'a Kind,
    shape: (usize, usize),
    values: &'a [T],
    starts: &'a [usize],
    indices: &'a [usize],
    operator: &'a Arc<Py<PyAny>>,
    parts: Vec<Self>,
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
            "plan" => Kind::Plan(matrix.getattr("plan")?.cast::<Plan>()?.get().0.clone()),
            "adjoint" => Kind::Adjoint,
            "product" => Kind::Product,
            "hstack" => Kind::Stack,
            other => return Err(PyValueError::new_err(format!("no design is stored as {other}"))),
        };
        let parts: Vec<Bound<'py, PyAny>> = matrix.getattr("parts")?.extract()?;
        Ok(Self {
            kind,
            shape: matrix.getattr("shape")?.extract()?,
            values: matrix.getattr("values")?.extract()?,
            starts: matrix.getattr("starts")?.extract()?,
            indices: matrix.getattr("indices")?.extract()?,
            operator: Arc::new(matrix.getattr("operator")?.unbind()),
            parts: parts.iter().map(Self::read).collect::<PyResult<_>>()?,
        })
    }

    pub fn source(&self) -> PyResult<Source<'_, T>> {
        Ok(Source {
            kind: &self.kind,
            shape: self.shape,
            values: self.values.as_slice()?,
            starts: self.starts.as_slice()?,
            indices: self.indices.as_slice()?,
            operator: &self.operator,
            parts: self.parts.iter().map(Self::source).collect::<PyResult<_>>()?,
        })
    }
}

impl<'a, T: Number> Source<'a, T> {
    pub fn design(&self, caller: &Caller) -> Result<Design<'a, T>> {
        let Self { kind, shape: (rows, cols), values, starts, indices, operator, .. } = *self;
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
            Kind::Plan(_) | Kind::Adjoint | Kind::Product | Kind::Stack => {
                Design::from_operator(self.transform(caller)?)
            }
        }
    }

    pub fn transform(&self, caller: &Caller) -> Result<Transform<'a>> {
        let parts = self.parts.iter().map(|part| part.transform(caller));
        match (self.kind, &parts.collect::<Result<Vec<_>>>()?[..]) {
            (Kind::Plan(transform), _) => Ok(transform.clone()),
            (Kind::Adjoint, [inner]) => Ok(inner.to_adjoint()),
            (Kind::Product, [left, right]) => left.times(right),
            (Kind::Stack, parts) => transforms::hstack(parts),
            _ => self.design(caller).map(transforms::matrix),
        }
    }
}

//! A design whose products are computed by Python.

use lire::{Error, ErrorKind, Operator, Result};
use numpy::{Element, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::design::Number;

/// The Python side's `Callbacks`, whose methods take and give flat arrays.
pub struct Callbacks<'a> {
    pub operator: &'a Py<PyAny>,
    pub rows: usize,
    pub cols: usize,
}

impl Callbacks<'_> {
    fn call<R>(&self, body: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<R>) -> Result<R> {
        let failed = || Error::new(ErrorKind::Operator, "the operator failed");
        let outcome = Python::try_attach(|py| body(self.operator.bind(py))).ok_or_else(failed)?;
        outcome.map_err(|raised| failed().with_source(raised))
    }

    fn fill<I: Element, T: Number>(&self, method: &str, input: &[I], out: &mut [T]) -> Result<()> {
        self.call(|operator| {
            let input = PyArray1::from_slice(operator.py(), input);
            let made: PyReadonlyArray1<T> = operator.call_method1(method, (input,))?.extract()?;
            let made = made.as_slice()?;
            if made.len() != out.len() {
                let (made, needed) = (made.len(), out.len());
                let message = format!("the operator's {method} gave {made} values, not {needed}");
                return Err(PyValueError::new_err(message));
            }
            out.copy_from_slice(made);
            Ok(())
        })
    }
}

impl<T: Number> Operator<T> for Callbacks<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        self.fill("apply", vectors, out)
    }

    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        self.fill("adjoint", vectors, out)
    }

    fn columns(&self, indices: &[usize], out: &mut [T]) -> Result<()> {
        self.fill("columns", indices, out)
    }

    fn column_norms(&self) -> Result<Option<Vec<f64>>> {
        self.call(|operator| operator.call_method0("column_norms")?.extract())
    }
}

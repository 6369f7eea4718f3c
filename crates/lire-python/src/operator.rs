//! A design whose products are computed by Python.

use std::sync::Arc;

use lire::{Error, ErrorKind, Operator, Result};
use numpy::{Element, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::job::Caller;
use crate::number::Number;

/// The Python side's `Callbacks`, whose methods take and give flat arrays.
pub struct Callbacks {
    pub operator: Arc<Py<PyAny>>,
    pub caller: Caller,
    pub shape: (usize, usize),
}

impl Callbacks {
    fn fill<I, T>(&self, method: &'static str, input: &[I], out: &mut [T]) -> Result<()>
    where
        I: Element + Copy + 'static,
        T: Number,
    {
        let (operator, input) = (self.operator.clone(), input.to_vec());
        let made = self.caller.call(move |py| {
            let made = operator.bind(py).call_method1(method, (PyArray1::from_vec(py, input),))?;
            Ok(made.extract::<PyReadonlyArray1<T>>()?.as_slice()?.to_vec())
        })?;
        if made.len() != out.len() {
            let (made, needed) = (made.len(), out.len());
            let message = format!("the operator's {method} gave {made} values, not {needed}");
            return Err(Error::new(ErrorKind::Operator, message));
        }
        out.copy_from_slice(&made);
        Ok(())
    }
}

impl<T: Number> Operator<T> for Callbacks {
    fn shape(&self) -> (usize, usize) {
        self.shape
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
        let operator = self.operator.clone();
        self.caller.call(move |py| operator.bind(py).call_method0("column_norms")?.extract())
    }
}

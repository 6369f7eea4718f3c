//! The engine's own transforms, planned once and kept by the Python side's `Transform`.

use lire::transforms::{self, Transform};
use lire::{Complex64, Result};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::job::exception;
use crate::number::Number;

#[pyclass(frozen, module = "lire._lire")]
pub struct Plan(pub Transform<'static>);

impl Plan {
    fn new(py: Python<'_>, made: Result<Transform<'static>>) -> PyResult<Self> {
        made.map(Self).map_err(|error| exception(py, &error))
    }

    fn product_in<'py, T: Number>(
        &self,
        vectors: &PyReadonlyArray1<'py, T>,
        adjoint: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, vectors) = (vectors.py(), vectors.as_slice()?);
        let made =
            py.detach(|| if adjoint { self.0.adjoint(vectors) } else { self.0.apply(vectors) });
        Ok(PyArray1::from_vec(py, made.map_err(|error| exception(py, &error))?).into_any())
    }
}

#[pymethods]
impl Plan {
    #[staticmethod]
    fn wavelet(
        py: Python<'_>,
        shape: Vec<usize>,
        name: &str,
        levels: Option<usize>,
    ) -> PyResult<Self> {
        Self::new(py, name.parse().and_then(|wavelet| transforms::wavelet(&shape, wavelet, levels)))
    }

    #[staticmethod]
    fn dct(py: Python<'_>, shape: Vec<usize>) -> PyResult<Self> {
        Self::new(py, transforms::dct(&shape))
    }

    #[staticmethod]
    fn fft(py: Python<'_>, shape: Vec<usize>) -> PyResult<Self> {
        Self::new(py, transforms::fft(&shape))
    }

    #[staticmethod]
    fn convolution(
        shape: Vec<usize>,
        kernel: PyReadonlyArray1<'_, Complex64>,
        kernel_shape: Vec<usize>,
        mode: &str,
    ) -> PyResult<Self> {
        let (py, kernel) = (kernel.py(), kernel.as_slice()?);
        let planned = |mode| transforms::convolution(&shape, kernel, &kernel_shape, mode);
        Self::new(py, mode.parse().and_then(planned))
    }

    #[staticmethod]
    fn rows(size: usize, rows: PyReadonlyArray1<'_, usize>) -> PyResult<Self> {
        Self::new(rows.py(), transforms::rows(size, rows.as_slice()?))
    }

    #[staticmethod]
    fn diagonal(entries: PyReadonlyArray1<'_, Complex64>) -> PyResult<Self> {
        Self::new(entries.py(), transforms::diagonal(entries.as_slice()?))
    }

    #[staticmethod]
    fn identity(py: Python<'_>, size: usize) -> PyResult<Self> {
        Self::new(py, transforms::identity(size))
    }

    #[getter]
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    #[getter]
    fn is_complex(&self) -> bool {
        self.0.is_complex()
    }

    /// The transform or its adjoint times each of `vectors`, which are in double precision.
    fn product<'py>(
        &self,
        vectors: &Bound<'py, PyAny>,
        adjoint: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        match vectors.extract() {
            Ok(real) => self.product_in::<f64>(&real, adjoint),
            Err(_) => self.product_in::<Complex64>(&vectors.extract()?, adjoint),
        }
    }
}

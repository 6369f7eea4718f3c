//! A table of numbers and text, from a frame's columns or from a file.

use std::path::PathBuf;

use lire::{Cell, Column, Context, DataFrame};
use lire_io::Reader;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyString};
use pythonize::pythonize;

use crate::job;
use crate::settings::refusal;

/// The Python side's `Column`.
#[derive(FromPyObject)]
struct Given<'py> {
    name: String,
    cells: Bound<'py, PyAny>,
    is_categorical: bool,
    unreadable: Option<String>,
}

impl Given<'_> {
    fn column(self) -> PyResult<Column> {
        if let Some(holds) = self.unreadable {
            return Ok(Column::unreadable(self.name, self.cells.len()?, holds));
        }
        let mut column = Column::new(&self.name);
        match self.cells.extract::<PyReadonlyArray1<f64>>() {
            Ok(numbers) => column = Column::numbers(&self.name, numbers.as_slice()?.to_vec()),
            Err(_) => self.cells.try_iter()?.try_for_each(|value| push(&mut column, &value?))?,
        }
        Ok(if self.is_categorical { column.categorical() } else { column })
    }
}

fn push(column: &mut Column, value: &Bound<'_, PyAny>) -> PyResult<()> {
    if let Ok(text) = value.cast::<PyString>() {
        column.push(Cell::Text(&text.to_string_lossy()));
    } else if let Ok(truth) = value.cast::<PyBool>() {
        column.push(Cell::Bool(truth.is_true()));
    } else {
        column.push(value.extract::<Option<f64>>()?.map_or(Cell::Missing, Cell::Number));
    }
    Ok(())
}

#[pyclass(module = "lire._lire")]
pub struct Table(pub DataFrame);

#[pymethods]
impl Table {
    #[new]
    fn new(rows: usize, columns: Vec<Given<'_>>, labels: Option<Vec<String>>) -> PyResult<Self> {
        let columns = columns.into_iter().map(Given::column).collect::<PyResult<_>>()?;
        let table = DataFrame::with_rows(rows, columns).map_err(refusal)?;
        labels.into_iter().try_fold(table, DataFrame::with_row_labels).map(Self).map_err(refusal)
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, memory: Option<u64>) -> PyResult<Self> {
        let reader = memory.into_iter().fold(Reader::new(), Reader::memory);
        job::run(py, Context::new(), None, |_, _| reader.read_frame(path)).map(Self)
    }

    #[getter]
    fn rows(&self) -> usize {
        self.0.rows()
    }

    #[getter]
    fn names(&self) -> Vec<&str> {
        self.0.columns().iter().map(Column::name).collect()
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    fn find(&self, names: Vec<String>) -> PyResult<Vec<usize>> {
        self.0.find_all(&Vec::from_iter(names.iter().map(String::as_str))).map_err(refusal)
    }

    fn cells<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let column = &self.0.columns()[self.0.find(name).map_err(refusal)?];
        Ok(pythonize(py, &Vec::from_iter(column.cells().map(Cell::level)))?)
    }

    fn append(&mut self, given: Given<'_>) -> PyResult<()> {
        self.0 = std::mem::take(&mut self.0).with_column(given.column()?).map_err(refusal)?;
        Ok(())
    }
}

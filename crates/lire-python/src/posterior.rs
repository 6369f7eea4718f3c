//! A posterior as the fields of Python's `Posterior`, and the decisions that follow from it.

use lire::{Inclusion, Posterior};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pythonize::{depythonize, pythonize};

use crate::answer::{indices, set};
use crate::job::exception;
use crate::number::Number;

type Indices<'py> = Bound<'py, PyArray1<isize>>;

pub fn to_dict<'py, T: Number>(
    py: Python<'py>,
    found: &Posterior<T>,
) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    set!(
        fields,
        probabilities = PyArray1::from_slice(py, found.probabilities()),
        mean = PyArray1::from_slice(py, found.mean()),
        std = PyArray1::from_slice(py, found.std()),
        intercept = PyArray1::from_slice(py, found.intercepts()),
        noise = found.noise(),
        status = found.status().as_str(),
        engine = found.engine().as_str(),
        reason = found.reason(),
        thresholds = found.thresholds().map(|levels| PyArray1::from_slice(py, levels)),
        monte_carlo_error = found.inclusion().monte_carlo_error(),
        iterations = found.iterations(),
        notes = PyTuple::new(py, found.notes())?,
        _inclusion = pythonize(py, found.inclusion())?,
    );
    Ok(fields)
}

#[pyfunction]
fn credible_sets<'py>(
    stored: &Bound<'py, PyAny>,
    level: f64,
) -> PyResult<Vec<(Indices<'py>, f64)>> {
    let (py, inclusion) = (stored.py(), depythonize::<Inclusion>(stored)?);
    let sets =
        py.detach(|| inclusion.credible_sets(level)).map_err(|error| exception(py, &error))?;
    Ok(sets.iter().map(|set| (indices(py, set.features()), set.probability())).collect())
}

#[pyfunction]
fn select<'py>(stored: &Bound<'py, PyAny>, fdr: f64) -> PyResult<Indices<'py>> {
    let (py, inclusion) = (stored.py(), depythonize::<Inclusion>(stored)?);
    Ok(indices(py, &inclusion.select(fdr).map_err(|error| exception(py, &error))?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(credible_sets, module)?)?;
    module.add_function(wrap_pyfunction!(select, module)?)
}

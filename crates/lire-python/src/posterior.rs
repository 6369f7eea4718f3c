//! A posterior as the fields of Python's `Posterior`, and the decisions that follow from it.

use lire::{Family, Inclusion, Link, Posterior, Response};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pythonize::{depythonize, pythonize};

use crate::answer::{indices, set};
use crate::job::exception;
use crate::number::Number;
use crate::settings::refusal;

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
        link = found.link().as_str(),
        _inclusion = pythonize(py, found.inclusion())?,
    );
    // Only where the link is curved does the coefficients' spread move a prediction.
    if found.family() != Family::Gaussian {
        set!(fields, _covariance_factor = PyArray1::from_slice(py, &found.covariance_factor()));
    }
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

/// [`Response::expected`] for each row of `signals` linear predictors, with its share of `loadings`.
#[pyfunction]
fn expected<'py>(
    family: &str,
    link: Option<&str>,
    signals: usize,
    linear: PyReadonlyArray1<'py, f64>,
    loadings: PyReadonlyArray1<'py, f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, linear, loadings) = (linear.py(), linear.as_slice()?, loadings.as_slice()?);
    let each = loadings.len() * signals / linear.len().max(1);
    let means = py.detach(|| -> lire::Result<Vec<f64>> {
        let family = family.parse()?;
        let link = link.map_or(Ok(Link::canonical(family)), str::parse)?;
        let (response, mut means) = (Response::new(family, link, 1.0)?, Vec::new());
        for (row, linear) in linear.chunks(signals).enumerate() {
            means.extend(response.expected(linear, &loadings[row * each..][..each])?);
        }
        Ok(means)
    });
    Ok(PyArray1::from_vec(py, means.map_err(refusal)?))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(expected, module)?)?;
    module.add_function(wrap_pyfunction!(credible_sets, module)?)?;
    module.add_function(wrap_pyfunction!(select, module)?)
}

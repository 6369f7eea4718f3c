//! The compiled part of the Python package. The Python side converts and names the arguments, and
//! this side borrows the arrays, runs the engine without the GIL, and hands back plain values.
#![cfg(feature = "extension")]

/// Calls a generic function for the scalar of its first argument, a `Matrix`.
macro_rules! in_its_scalar {
    ($function:ident($matrix:expr $(, $argument:expr)*)) => {
        match scalar_code($matrix)? {
            'f' => $function::<f32>($matrix $(, $argument)*),
            'F' => $function::<lire::Complex32>($matrix $(, $argument)*),
            'D' => $function::<lire::Complex64>($matrix $(, $argument)*),
            _ => $function::<f64>($matrix $(, $argument)*),
        }
    };
}

mod answer;
mod coder;
mod design;
mod exit;
mod job;
mod model;
mod number;
mod operator;
mod plan;
mod posterior;
mod rip;
mod settings;
mod table;

use lire::{Context, Glm, Infer, Problem};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::depythonize;

use design::{Matrix, scalar_code};
use number::Number;
use settings::{Settings, Solver, refusal};

/// The measurements, one signal after another, and how many signals there are.
type Signals<'py> = (Bound<'py, PyAny>, usize);

/// Recovers or corrects a support for each signal, or one for all of them.
#[pyfunction]
fn solve<'py>(
    matrix: &Bound<'py, PyAny>,
    signals: Signals<'py>,
    settings: Settings,
    options: &Bound<'py, PyAny>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let solver = Solver::new(options, settings.support.as_deref())?;
    in_its_scalar!(solve_in(matrix, &signals, &settings, &solver))
}

fn solve_in<'py, T: Number>(
    matrix: &Bound<'py, PyAny>,
    signals: &Signals<'py>,
    settings: &Settings,
    solver: &Solver<'_>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let found = with_problem::<T, _>(matrix, signals, settings, |problem, context| {
        solver.run(problem, settings.joint, context)
    })?;
    let name = solver.name();
    found.iter().map(|recovery| answer::to_dict(matrix.py(), recovery, &name)).collect()
}

/// The posterior of each signal, or one for all of them.
#[pyfunction]
fn infer<'py>(
    matrix: &Bound<'py, PyAny>,
    signals: Signals<'py>,
    settings: Settings,
    options: &Bound<'py, PyAny>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let infer: Glm<Infer> = Glm::new(depythonize(options).map_err(refusal)?);
    in_its_scalar!(infer_in(matrix, &signals, &settings, &infer))
}

fn infer_in<'py, T: Number>(
    matrix: &Bound<'py, PyAny>,
    signals: &Signals<'py>,
    settings: &Settings,
    infer: &Glm<Infer>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let found =
        with_problem::<T, _>(matrix, signals, settings, |problem, context| match settings.joint {
            true => Ok(vec![infer.infer_with(problem, context)?]),
            false => infer.infer_each_with(problem, context),
        })?;
    found.iter().map(|posterior| posterior::to_dict(matrix.py(), posterior)).collect()
}

fn with_problem<'py, T: Number, R: Send>(
    matrix: &Bound<'py, PyAny>,
    (measurements, count): &Signals<'py>,
    settings: &Settings,
    work: impl FnOnce(&Problem<'_, T>, &mut Context) -> lire::Result<R> + Send,
) -> PyResult<R> {
    let (py, matrix) = (matrix.py(), Matrix::<T>::read(matrix)?);
    let measurements: PyReadonlyArray1<T> = measurements.extract()?;
    let (source, measurements) = (matrix.source()?, measurements.as_slice()?);
    job::run(py, settings.context(), settings.progress.as_ref(), |context, caller| {
        let design = source.design(caller)?;
        work(&settings.constrain(Problem::with_signals(&design, measurements, *count)?), context)
    })
}

/// The design times each of `vectors`, which lie one after another.
#[pyfunction]
fn apply<'py>(
    matrix: &Bound<'py, PyAny>,
    vectors: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    in_its_scalar!(apply_in(matrix, vectors))
}

fn apply_in<'py, T: Number>(
    matrix: &Bound<'py, PyAny>,
    vectors: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, matrix) = (matrix.py(), Matrix::<T>::read(matrix)?);
    let vectors: PyReadonlyArray1<T> = vectors.extract()?;
    let (source, vectors) = (matrix.source()?, vectors.as_slice()?);
    let values =
        job::run(py, Context::new(), None, |_, caller| source.design(caller)?.apply(vectors))?;
    Ok(PyArray1::from_vec(py, values).into_any())
}

/// The length of each column of a transform, where that is cheap.
#[pyfunction]
fn column_norms<'py>(matrix: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
    let norms = in_its_scalar!(column_norms_in(matrix))?;
    Ok(norms.map(|norms| PyArray1::from_vec(matrix.py(), norms)))
}

fn column_norms_in<T: Number>(matrix: &Bound<'_, PyAny>) -> PyResult<Option<Vec<f64>>> {
    let (py, matrix) = (matrix.py(), Matrix::<T>::read(matrix)?);
    let source = matrix.source()?;
    job::run(py, Context::new(), None, |_, caller| source.transform(caller)?.column_norms())
}

#[pymodule]
fn _lire(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("OPTIONS", lire::Method::OPTIONS)?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(infer, module)?)?;
    module.add_function(wrap_pyfunction!(apply, module)?)?;
    module.add_function(wrap_pyfunction!(column_norms, module)?)?;
    module.add_class::<plan::Plan>()?;
    module.add_class::<table::Table>()?;
    model::register(module)?;
    coder::register(module)?;
    exit::register(module)?;
    settings::register(module)?;
    posterior::register(module)?;
    rip::register(module)
}

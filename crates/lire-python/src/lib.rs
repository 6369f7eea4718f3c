//! The compiled part of the Python package. The Python side converts and names the arguments, and
//! this side borrows the arrays, runs the engine without the GIL, and hands back plain values.
#![cfg(feature = "extension")]

mod answer;
mod design;
mod job;
mod number;
mod operator;
mod rip;
mod settings;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use design::{Matrix, scalar_name};
use number::Number;
use settings::{Settings, Solver};

/// Recovers or corrects a support for each signal, or one for all of them.
#[pyfunction]
fn solve<'py>(
    matrix: &Bound<'py, PyAny>,
    measurements: &Bound<'py, PyAny>,
    signals: usize,
    settings: Settings,
    options: &Bound<'py, PyAny>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let solver = Solver::new(options, settings.support.as_deref())?;
    let solve = match scalar_name(matrix)?.as_str() {
        "float32" => solve_in::<f32>,
        "complex64" => solve_in::<lire::Complex32>,
        "complex128" => solve_in::<lire::Complex64>,
        _ => solve_in::<f64>,
    };
    solve(matrix, measurements, signals, &settings, &solver)
}

fn solve_in<'py, T: Number>(
    matrix: &Bound<'py, PyAny>,
    measurements: &Bound<'py, PyAny>,
    signals: usize,
    settings: &Settings,
    solver: &Solver<'_>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let py = matrix.py();
    let matrix = Matrix::<T>::read(matrix)?;
    let measurements: PyReadonlyArray1<T> = measurements.extract()?;
    let (source, measurements) = (matrix.source()?, measurements.as_slice()?);
    let found = job::run(py, settings.context(), |context, caller| {
        let design = source.design(caller)?;
        let problem = lire::Problem::with_signals(&design, measurements, signals)?;
        solver.run(&settings.constrain(problem), settings.joint, context)
    })?;
    let name = solver.name();
    found.iter().map(|recovery| answer::to_dict(py, recovery, &name)).collect()
}

#[pymodule]
fn _lire(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("OPTIONS", lire::Method::OPTIONS)?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    rip::register(module)
}

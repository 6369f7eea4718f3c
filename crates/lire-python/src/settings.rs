//! From Python's keyword arguments to a method, a problem's constraints and a context.

use std::time::Duration;

use lire::{
    Context, Correct, Corrector, Family, Method, Problem, Recover, Recovery, Result, Scalar,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pythonize::depythonize;

/// What is not an option of the method. `None` leaves the engine's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    pub support: Option<Vec<usize>>,
    sparsity: Option<usize>,
    #[pyo3(from_py_with = depythonized)]
    family: Option<Family>,
    offset: Option<Vec<f64>>,
    groups: Option<Vec<usize>>,
    intercept: bool,
    nonnegative: bool,
    real: bool,
    separation: Option<usize>,
    total: Option<f64>,
    pub joint: bool,
    keep: Option<Vec<usize>>,
    ignore: Option<Vec<usize>>,
    weights: Option<Vec<f64>>,
    frequency_weights: bool,
    design_precision: f64,
    measurement_precision: f64,
    threads: Option<usize>,
    memory_budget: Option<usize>,
    time_limit: Option<f64>,
    pub progress: Option<Py<PyAny>>,
}

/// The limits of a call, in threads, bytes and seconds.
#[derive(Default, FromPyObject)]
#[pyo3(from_item_all)]
pub struct Resources {
    threads: Option<usize>,
    memory_budget: Option<usize>,
    time_limit: Option<f64>,
}

/// A method that starts from nothing, or a corrector with its start.
pub enum Solver<'s> {
    Method(Method),
    Corrector(Corrector, &'s [usize]),
}

pub fn refusal(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// From a name that [`family_name`] has passed.
fn depythonized(name: &Bound<'_, PyAny>) -> PyResult<Option<Family>> {
    Ok(depythonize(name)?)
}

fn with<B, V>(builder: B, value: Option<V>, set: impl FnOnce(B, V) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

impl Settings {
    pub fn constrain<'a, T: Scalar>(&'a self, problem: Problem<'a, T>) -> Problem<'a, T> {
        let problem = problem
            .sparsity(self.sparsity)
            .family(self.family.unwrap_or_default())
            .intercept(self.intercept)
            .nonnegative(self.nonnegative)
            .real(self.real)
            .separation(self.separation.unwrap_or(1))
            .total(self.total)
            .frequency_weights(self.frequency_weights)
            .design_precision(self.design_precision)
            .measurement_precision(self.measurement_precision)
            .keep(self.keep.as_deref().unwrap_or_default())
            .ignore(self.ignore.as_deref().unwrap_or_default());
        let problem = with(problem, self.offset.as_deref(), Problem::offset);
        let problem = with(problem, self.groups.as_deref(), Problem::groups);
        with(problem, self.weights.as_deref(), Problem::weights)
    }

    pub fn context(&self) -> Context {
        let Self { threads, memory_budget, time_limit, .. } = *self;
        Resources { threads, memory_budget, time_limit }.context()
    }
}

impl Resources {
    pub fn context(&self) -> Context {
        // A limit too long for a `Duration` is no limit.
        let limit = self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let context = with(Context::new(), self.threads, Context::threads);
        with(with(context, self.memory_budget, Context::memory_budget), limit, Context::time_limit)
    }
}

impl<'s> Solver<'s> {
    /// From the stored form of a [`Method`], or with a `start` that of a [`Corrector`].
    pub fn new(options: &Bound<'_, PyAny>, start: Option<&'s [usize]>) -> PyResult<Self> {
        if let Some(start) = start {
            let corrector: Corrector = depythonize(options).map_err(refusal)?;
            corrector.check().map_err(refusal)?;
            return Ok(Self::Corrector(corrector, start));
        }
        let method: Method = depythonize(options).map_err(refusal)?;
        method.check().map_err(refusal)?;
        Ok(Self::Method(method))
    }

    pub fn name(&self) -> String {
        match self {
            Self::Method(method) => method.to_string(),
            Self::Corrector(corrector, _) => corrector.to_string(),
        }
    }

    pub fn run<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        joint: bool,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        match self {
            Self::Method(method) if joint => Ok(vec![method.recover_with(problem, context)?]),
            Self::Method(method) => method.recover_each_with(problem, context),
            Self::Corrector(corrector, start) if joint => {
                Ok(vec![corrector.correct_with(problem, start, context)?])
            }
            Self::Corrector(corrector, start) => {
                corrector.correct_each_with(problem, start, context)
            }
        }
    }
}

/// A sentence for the user, if one of a method's options leaves another without effect.
#[pyfunction]
fn warning(options: &Bound<'_, PyAny>) -> PyResult<Option<&'static str>> {
    Ok(depythonize::<Method>(options).map_err(refusal)?.warning())
}

/// The usual spelling of a family, or an error that lists them.
#[pyfunction]
fn family_name(name: &str) -> PyResult<&'static str> {
    name.parse().map(Family::as_str).map_err(refusal)
}

/// The budget that was given, or else the engine's default beside a design of this size.
#[pyfunction]
fn memory_budget(given: Option<usize>, design_bytes: usize) -> usize {
    Resources { memory_budget: given, ..Resources::default() }.context().budget_for(design_bytes)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(family_name, module)?)?;
    module.add_function(wrap_pyfunction!(warning, module)?)?;
    module.add_function(wrap_pyfunction!(memory_budget, module)?)
}

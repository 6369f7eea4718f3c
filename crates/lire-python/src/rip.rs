//! Coherence, isometry constants and the paper's guarantees.

use lire::rip::{Constant, Rip, Statement};
use lire::{Complex64, Context, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::design::{Matrix, scalar_code};
use crate::job;
use crate::number::Number;

/// What every question about a design may spend.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Effort {
    budget: Option<u64>,
    seed: u64,
    threads: Option<usize>,
}

#[derive(IntoPyObject)]
struct Bracket {
    order: usize,
    lower: f64,
    upper: f64,
    exact: bool,
    witness: Vec<usize>,
}

#[derive(IntoPyObject)]
struct Condition {
    name: &'static str,
    text: String,
    holds: Option<bool>,
    limit: f64,
    margin: f64,
    constant: Option<Bracket>,
}

fn bracket(constant: &Constant) -> Bracket {
    Bracket {
        order: constant.order(),
        lower: constant.lower().value(),
        upper: constant.upper().value(),
        exact: constant.is_exact(),
        witness: constant.witness().to_vec(),
    }
}

fn condition(condition: &lire::rip::Condition) -> Condition {
    Condition {
        name: condition.name(),
        text: condition.to_string(),
        holds: condition.holds(),
        limit: condition.limit(),
        margin: condition.margin(),
        constant: condition.constant().map(bracket),
    }
}

fn ask<T: Number, R: Send>(
    matrix: &Bound<'_, PyAny>,
    effort: &Effort,
    question: impl FnOnce(&mut Rip<'_, T>) -> Result<R> + Send,
) -> PyResult<R> {
    let (py, matrix) = (matrix.py(), Matrix::<T>::read(matrix)?);
    let source = matrix.source()?;
    job::run(py, Context::new().threads(effort.threads.unwrap_or(0)), None, |context, caller| {
        let design = source.design(caller)?;
        let mut rip = Rip::new(&design).seed(effort.seed).context(std::mem::take(context));
        if let Some(budget) = effort.budget {
            rip = rip.budget(budget);
        }
        question(&mut rip)
    })
}

/// Bounds are computed in double precision, real or complex.
macro_rules! ask {
    ($matrix:expr, $effort:expr, $question:expr) => {
        match scalar_code($matrix)? {
            'D' => ask::<Complex64, _>($matrix, $effort, $question),
            _ => ask::<f64, _>($matrix, $effort, $question),
        }
    };
}

#[pyfunction]
fn coherence(matrix: &Bound<'_, PyAny>, effort: Effort) -> PyResult<f64> {
    ask!(matrix, &effort, |rip| rip.coherence())
}

#[pyfunction]
fn constant(matrix: &Bound<'_, PyAny>, order: usize, effort: Effort) -> PyResult<Bracket> {
    let found = ask!(matrix, &effort, |rip| rip.constant(order))?;
    Ok(bracket(&found))
}

#[pyfunction]
fn check(
    matrix: &Bound<'_, PyAny>,
    name: &str,
    sizes: (usize, usize, usize),
    effort: Effort,
) -> PyResult<(&'static str, Vec<Condition>)> {
    let (sparsity, errors, list_size) = sizes;
    let statements = [
        Statement::Theorem { sparsity, errors, list_size },
        Statement::Corollary1 { sparsity, errors },
        Statement::Corollary2 { sparsity, errors },
        Statement::Standalone { sparsity },
        Statement::Omp { sparsity },
    ];
    let Some(&statement) = statements.iter().find(|statement| statement.name() == name) else {
        let names = statements.map(Statement::name).join(", ");
        return Err(PyValueError::new_err(format!("the statement {name:?} is not one of {names}")));
    };
    let check = ask!(matrix, &effort, |rip| rip.check(statement))?;
    Ok((check.verdict().as_str(), check.conditions().iter().map(condition).collect()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(coherence, module)?)?;
    module.add_function(wrap_pyfunction!(constant, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)
}

//! A recovery as the fields of Python's `Recovery`.

use lire::{
    CoefficientPath, Correction, CrossValidation, Deviance, Duality, Inclusion, LassoFit, Recovery,
    Route, SizePath,
};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyTuple};
use pythonize::pythonize;

use crate::number::Number;

pub fn indices<'py>(py: Python<'py>, support: &[usize]) -> Bound<'py, PyArray1<isize>> {
    let signed: Vec<isize> = support.iter().map(|index| index.cast_signed()).collect();
    PyArray1::from_slice(py, &signed)
}

/// Sets `key = value` pairs. The keys are interned, since a batch may have a million answers.
macro_rules! set {
    ($dict:ident, $($key:ident = $value:expr),+ $(,)?) => {
        $($dict.set_item(pyo3::intern!($dict.py(), stringify!($key)), $value)?;)+
    };
}
pub(crate) use set;

pub fn to_dict<'py, T: Number>(
    py: Python<'py>,
    found: &Recovery<T>,
    method: &str,
) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    set!(
        fields,
        support = indices(py, found.support()),
        coefficients = PyArray1::from_slice(py, found.coefficients()),
        intercept = PyArray1::from_slice(py, found.intercepts()),
        rss = found.rss(),
        status = found.status().as_str(),
        exact = found.is_exact(),
        method = method,
        iterations = found.iterations(),
        notes = PyTuple::new(py, found.notes())?,
    );
    if !found.copies().is_empty() {
        let copies = found.copies().iter().map(|(feature, copies)| (feature, indices(py, copies)));
        set!(fields, copies = copies.into_py_dict(py)?);
    }
    if let Some(correction) = found.report::<Correction>() {
        let (left, entered) = (indices(py, correction.left()), indices(py, correction.entered()));
        set!(fields, left = left, entered = entered, passes = correction.passes());
        let steps = correction.steps().iter().map(|step| pythonize(py, step));
        set!(fields, steps = PyTuple::new(py, steps.collect::<Result<Vec<_>, _>>()?)?);
        set!(
            fields,
            padded = indices(py, correction.padded()),
            pruned = indices(py, correction.pruned())
        );
    }
    if let Some(fit) = found.report::<Deviance>() {
        set!(fields, deviance = fit.deviance(), null_deviance = fit.null_deviance());
        set!(fields, separable = fit.family().has_classes().then(|| fit.is_separable()));
    }
    if let Some(duality) = found.report::<Duality>() {
        set!(fields, gap = duality.gap());
    }
    if let Some(fit) = found.report::<LassoFit>() {
        set!(fields, lambda_ = fit.lambda());
    }
    if let Some(curve) = found.report::<CrossValidation>() {
        let table = PyDict::new(py);
        set!(table, lambdas = curve.lambdas(), mean_errors = curve.mean_errors());
        set!(table, fold_errors = curve.fold_errors());
        set!(fields, cross_validation = table);
    }
    if let Some(path) = found.report::<CoefficientPath>() {
        let (table, mut shape) =
            (PyDict::new(py), vec![path.lambdas().len(), path.features().len()]);
        shape.extend((path.signals() > 1).then_some(path.signals()));
        set!(
            table,
            lambdas = PyArray1::from_slice(py, path.lambdas()),
            features = indices(py, path.features()),
            coefficients = PyArray1::from_vec(py, path.coefficients().concat()).reshape(shape)?,
        );
        set!(fields, coefficient_path = table);
    }
    if let Some(inclusion) = found.report::<Inclusion>() {
        set!(fields, probabilities = PyArray1::from_slice(py, inclusion.probabilities()));
    }
    if let Some(route) = found.report::<Route>() {
        set!(fields, route = route.name(), tried = PyTuple::new(py, route.tried())?);
        set!(fields, skipped = PyTuple::new(py, route.skipped())?);
    }
    if let Some(path) = found.report::<SizePath>() {
        let mut steps = Vec::new();
        for step in path.steps() {
            let row = PyDict::new(py);
            set!(row, size = step.size(), rss = step.rss(), score = step.score());
            set!(row, support = indices(py, step.support()), searched = step.is_searched());
            steps.push(row);
        }
        set!(fields, size_path = PyTuple::new(py, steps)?);
    }
    Ok(fields)
}

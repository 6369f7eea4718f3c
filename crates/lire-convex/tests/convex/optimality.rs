//! The LASSO's optimality conditions, worked out in the caller's units from the definition.

use lire_convex::*;
use lire_core::Complex64;

pub fn length(values: &[Complex64]) -> f64 {
    values.iter().fold(0.0, |sum, value| sum.hypot(value.norm()))
}

/// For each feature, its coefficients and minus the loss's gradient, over the signals.
pub fn gradients<T: Scalar>(
    problem: &Problem<'_, T>,
    found: &Recovery<T>,
) -> Vec<[Vec<Complex64>; 2]> {
    let (design, signals) = (problem.design(), problem.signals());
    let (rows, cols) = (design.rows(), design.cols());
    let widen = |values: &[T]| values.iter().map(|value| value.cast()).collect::<Vec<Complex64>>();
    let matrix = widen(&design.columns(&(0..cols).collect::<Vec<_>>()).unwrap());
    let (x, mut residual) = (widen(&found.dense_coefficients()), widen(problem.measurements()));
    let weights = problem.row_weights().map_or(vec![1.0; rows], <[f64]>::to_vec);
    let total: f64 = weights.iter().sum();
    for (at, entry) in residual.iter_mut().enumerate() {
        let (row, signal) = (at % rows, at / rows);
        let terms =
            found.support().iter().map(|col| matrix[col * rows + row] * x[col * signals + signal]);
        *entry -= terms.sum::<Complex64>() + found.intercepts()[signal].cast::<Complex64>();
        *entry *= weights[row] / total;
    }
    let feature = |(column, values): (&[Complex64], &[Complex64])| {
        let pull =
            |signal: &[Complex64]| column.iter().zip(signal).map(|(a, r)| a.conj() * r).sum();
        [values.to_vec(), residual.chunks(rows).map(pull).collect()]
    };
    matrix.chunks(rows).zip(x.chunks(signals)).map(feature).collect()
}

/// The worst breach of the conditions at `lambda`, as a share of it.
pub fn breach<T: Scalar>(problem: &Problem<'_, T>, found: &Recovery<T>, lambda: f64) -> f64 {
    let mut worst = 0.0_f64;
    for (feature, [values, pulls]) in gradients(problem, found).into_iter().enumerate() {
        let threshold = if problem.kept().contains(&feature) { 0.0 } else { lambda };
        let size = length(&values);
        assert!(!problem.is_nonnegative() || values[0].re >= 0.0, "{found:?}");
        if problem.ignored().contains(&feature) {
            assert_eq!(size, 0.0);
        } else if size > 0.0 {
            let miss = pulls.iter().zip(&values).map(|(pull, x)| pull - x * (threshold / size));
            worst = worst.max(length(&miss.collect::<Vec<_>>()));
        } else {
            let pull = if problem.is_nonnegative() { pulls[0].re } else { length(&pulls) };
            worst = worst.max(pull - threshold);
        }
    }
    worst / lambda
}

/// Every fit on the LASSO's path converges and meets the conditions.
#[track_caller]
pub fn assert_path_is_optimal<T: Scalar>(lasso: &Lasso, problem: &Problem<'_, T>, tolerance: f64) {
    for found in lasso.path(problem).unwrap() {
        let lambda = found.report::<LassoFit>().unwrap().lambda();
        assert_eq!(found.status(), Status::Converged, "at {lambda}: {:?}", found.notes());
        let breach = if lambda > 0.0 { breach(problem, &found, lambda) } else { 0.0 };
        assert!(breach <= tolerance, "breach {breach:e} at {lambda} on {problem:?}");
    }
}

/// Basis Pursuit's residual has the length allowed, and it is the LASSO's answer at some penalty.
#[track_caller]
pub fn assert_denoises<T: Scalar>(problem: &Problem<'_, T>, bound: f64, tolerance: f64) {
    let found = BasisPursuit::new().residual_bound(bound).recover(problem).unwrap();
    assert_eq!(found.status(), Status::Converged, "{:?}", found.notes());
    assert!((found.residual_norm() / bound - 1.0).abs() <= tolerance, "{found:?} for {bound}");
    let penalised = found.support().iter().filter(|feature| !problem.kept().contains(feature));
    let gradients = gradients(problem, &found);
    let lambda = penalised.map(|&feature| length(&gradients[feature][1])).fold(0.0, f64::max);
    let breach = breach(problem, &found, lambda);
    assert!(breach <= tolerance, "breach {breach:e} at {lambda} on {problem:?}");
}

//! Each factorisation against faer's, on matrices that are hard for it.

use std::cell::Cell;

use super::*;
use crate::matmul;

const NEVER: Stop<'_> = &|| false;

fn arbitrary<T: Scalar>(row: usize, col: usize) -> T {
    let hash = |seed: usize| ((seed as f64).sin() * 43_758.545).fract();
    T::from_parts(hash(1 + 1009 * row + col), hash(500_000 + 1013 * col + row))
}

/// Generic, graded both ways, of low rank, with equal singular values, with zero lines, and zero.
fn hard_matrices<T: Scalar>(rows: usize, cols: usize) -> Vec<Mat<T>> {
    let entries: [&dyn Fn(usize, usize) -> T; 9] = [
        &arbitrary,
        &|row, col| arbitrary::<T>(row, col).times(0.7_f64.powi(col as i32)),
        &|row, col| arbitrary::<T>(row, col).times(0.7_f64.powi((rows - row) as i32)),
        &|row, col| arbitrary(row, col % 7),
        &|_, _| T::ONE,
        &|row, col| T::from_f64(f64::from(row == col)),
        &|row, col| {
            let angle = std::f64::consts::PI * (col as f64 + 0.5) * row as f64 / cols as f64;
            T::from_f64(angle.cos())
        },
        &|row, col| if row % 3 == 0 || col % 4 == 1 { T::ZERO } else { arbitrary(row, col) },
        &|_, _| T::ZERO,
    ];
    entries.map(|entry| Mat::from_fn(rows, cols, entry)).into()
}

fn product<T: Scalar>(left: crate::View<'_, T>, right: crate::View<'_, T>) -> Mat<T> {
    let mut out = Mat::zeros(left.rows(), right.cols());
    matmul(out.values_mut(), left, right);
    out
}

fn assert_near<T: Scalar>(found: &[T], expected: &[T], unit: f64) {
    assert_eq!(found.len(), expected.len());
    for (&found, &expected) in found.iter().zip(expected) {
        assert!((found - expected).magnitude() <= 1e-13 * unit, "{found} is not {expected}");
    }
}

/// Checks that `matrix = left · diag(values) · rightᴴ`, with orthonormal columns on both sides.
fn assert_factors<T: Scalar>(matrix: &Mat<T>, left: &Mat<T>, values: &[f64], right: &Mat<T>) {
    let identity = Mat::from_fn(values.len(), values.len(), |a, b| T::from_f64(f64::from(a == b)));
    for side in [left, right] {
        assert_near(product(side.view().adjoint(), side.view()).values(), identity.values(), 1.0);
    }
    let scaled =
        Mat::from_fn(left.rows(), left.cols(), |row, col| left[(row, col)].times(values[col]));
    let whole = product(scaled.view(), right.view().adjoint());
    assert_near(whole.values(), matrix.values(), crate::norm(values));
}

type Decompose<T, R> = fn(Mat<T>, Stop<'_>) -> Option<R>;

fn check_spectra<T: Scalar>(svd: Decompose<T, Svd<T>>, eigen: Decompose<T, Eigen<T>>) {
    for (rows, cols) in [(1, 1), (2, 5), (130, 101), (97, 97), (96, 200)] {
        for matrix in hard_matrices::<T>(rows, cols) {
            let Svd { left, values, right } = svd(matrix.clone(), NEVER).unwrap();
            assert_near(&values, &thin_svd(matrix.view()).unwrap().values, values[0]);
            assert_factors(&matrix, &left, &values, &right);

            let gram = product(matrix.view(), matrix.view().adjoint());
            for shift in [0.0, values[0].powi(2) / 3.0] {
                let mut matrix = gram.clone();
                (0..rows).for_each(|at| matrix[(at, at)] -= T::from_f64(shift));
                let lower = |row, col| if row < col { T::ONE } else { matrix[(row, col)] };
                let Eigen { values, vectors } =
                    eigen(Mat::from_fn(rows, rows, lower), NEVER).unwrap();
                assert!(values.is_sorted());
                if crate::norm(gram.values()) > 0.0 {
                    assert_factors(&matrix, &vectors, &values, &vectors);
                }
            }
        }
    }
}

#[test]
fn spectra_are_right_to_rounding() {
    check_spectra(spectral::real_svd, spectral::real_eigen);
    check_spectra(spectral::complex_svd, spectral::complex_eigen);
}

#[test]
fn cholesky_by_panels_gives_faers_factor_and_refuses_an_indefinite_matrix() {
    let matrix = Mat::<Complex64>::from_fn(300, 110, arbitrary);
    let gram = product(matrix.view().adjoint(), matrix.view());
    let (mut found, mut expected, mut spoilt) = (gram.clone(), gram.clone(), gram);
    assert!(cholesky_by_panels(&mut found, NEVER) && cholesky(&mut expected));
    (0..110).for_each(|col| assert_near(&found.col(col)[col..], &expected.col(col)[col..], 10.0));
    spoilt[(100, 100)] = Complex64::ZERO;
    assert!(!cholesky_by_panels(&mut spoilt, NEVER));
}

#[test]
fn a_gram_matrix_in_blocks_has_the_same_bits() {
    let matrix = Mat::<f32>::from_fn(1001, 601, arbitrary);
    let columns: Vec<_> = matrix.values().chunks(1001).collect();
    let (found, mut expected) = (lower_gram_until(&columns, NEVER).unwrap(), Mat::zeros(601, 601));
    dots(matrix.columns(), matrix.columns(), Part::Lower, expected.values_mut());
    assert!((0..601).all(|col| found.col(col)[col..] == expected.col(col)[col..]));
    assert!(lower_gram_until(&columns, &|| true).is_none());
}

#[test]
fn a_decomposition_ends_at_whichever_step_it_is_stopped() {
    let (matrix, asked) = (Mat::<f64>::from_fn(70, 50, arbitrary), Cell::new(0));
    let stopped_at = |step: usize| {
        asked.set(0);
        spectral::real_svd(matrix.clone(), &|| asked.replace(asked.get() + 1) == step).is_none()
    };
    assert!(!stopped_at(usize::MAX));
    assert!((0..asked.get()).all(|step| stopped_at(step) && asked.get() == step + 1));
}

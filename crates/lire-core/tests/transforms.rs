//! The built-in operators against dense matrices written from their definitions.
#![cfg(feature = "transforms")]

use std::f64::consts::{PI, TAU};

use lire_core::internal::Random;
use lire_core::{
    Complex32, Complex64, Design, ErrorKind, Operator, Scalar, SubsampledDct, SubsampledFft,
};

const SIZES: [usize; 9] = [1, 2, 3, 4, 7, 16, 30, 64, 101];

fn cosine(size: usize, frequency: usize, instant: usize) -> Complex64 {
    let scale = (if frequency == 0 { 1.0 } else { 2.0 } / size as f64).sqrt();
    (scale * (PI * frequency as f64 * (instant as f64 + 0.5) / size as f64).cos()).into()
}

fn tone(size: usize, frequency: usize, instant: usize) -> Complex64 {
    Complex64::cis(-TAU * (frequency * instant) as f64 / size as f64) / (size as f64).sqrt()
}

/// Out of order, and often with repeats.
fn some_rows(size: usize) -> Vec<usize> {
    let mut random = Random::new(size as u64, 0);
    (0..size / 2 + 1).map(|_| random.below(size)).chain([0, size - 1]).collect()
}

fn assert_close<T: Scalar>(what: &str, found: &[T], expected: &[T]) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (&found, &expected) in found.iter().zip(expected) {
        assert!((found - expected).magnitude() < 2e3 * T::EPSILON, "{what}: {found} {expected}");
    }
}

fn assert_matches<T: Scalar>(fast: &dyn Operator<T>, entry: &dyn Fn(usize, usize) -> Complex64) {
    let (rows, cols) = fast.shape();
    let dense = Design::<T>::from_fn(rows, cols, |row, col| entry(row, col).cast()).unwrap();
    let design = Design::from_operator(fast).unwrap();
    let mut random = Random::new(1, 0);
    let (x, r) = (random.noise::<T>(cols, 3), random.noise::<T>(rows, 3));
    let (x, r) = (x.values(), r.values());
    assert_close("apply", &design.apply(x).unwrap(), &dense.apply(x).unwrap());
    assert_close("adjoint", &design.adjoint(r).unwrap(), &dense.adjoint(r).unwrap());

    let (all, some): (Vec<usize>, _) = ((0..cols).collect(), some_rows(cols));
    let columns = dense.columns(&some).unwrap();
    assert_close("columns", &design.columns(&some).unwrap(), &columns);
    let gram = fast.gram(&all, &some).unwrap().unwrap();
    assert_close("gram", &gram, &dense.adjoint(&columns).unwrap());
    let norm = |&col: &usize| (0..rows).map(|row| entry(row, col).abs2()).sum::<f64>().sqrt();
    let norms: Vec<f64> = all.iter().map(norm).collect();
    assert_close("norms", &fast.column_norms().unwrap().unwrap(), &norms);
}

#[test]
fn the_cosine_transform_matches_its_definition() {
    for size in SIZES {
        let rows = some_rows(size);
        let forward = SubsampledDct::forward(size, &rows).unwrap();
        let inverse = SubsampledDct::inverse(size, &rows).unwrap();
        assert_matches::<f64>(&forward, &|row, col| cosine(size, rows[row], col));
        assert_matches::<f64>(&inverse, &|row, col| cosine(size, col, rows[row]));
        assert_matches::<f32>(&forward, &|row, col| cosine(size, rows[row], col));
        assert_matches::<Complex64>(&inverse, &|row, col| cosine(size, col, rows[row]));
    }
}

#[test]
fn the_fourier_transform_matches_its_definition() {
    for size in SIZES {
        let rows = some_rows(size);
        let forward = SubsampledFft::forward(size, &rows).unwrap();
        let inverse = SubsampledFft::inverse(size, &rows).unwrap();
        assert_matches::<Complex64>(&forward, &|row, col| tone(size, rows[row], col));
        assert_matches::<Complex64>(&inverse, &|row, col| tone(size, col, rows[row]).conj());
        assert_matches::<Complex32>(&forward, &|row, col| tone(size, rows[row], col));
    }
}

#[test]
fn a_column_that_no_row_sees_has_length_zero() {
    // The middle instant of an odd size is a node of every odd frequency.
    let middle = SubsampledDct::inverse(9, &[4]).unwrap();
    let norms = Operator::<f64>::column_norms(&middle).unwrap().unwrap();
    assert!(norms.iter().enumerate().all(|(col, &norm)| (norm == 0.0) == (col % 2 == 1)));
}

#[test]
fn bad_sizes_and_indices_are_errors() {
    assert_eq!(SubsampledDct::forward(0, &[0]).unwrap_err().kind(), ErrorKind::Shape);
    assert_eq!(SubsampledFft::forward(4, &[]).unwrap_err().kind(), ErrorKind::Shape);
    assert_eq!(SubsampledDct::inverse(usize::MAX, &[0]).unwrap_err().kind(), ErrorKind::Limit);
    let error = SubsampledFft::inverse(4, &[1, 4]).unwrap_err();
    assert_eq!(error.to_string(), "row 4 is out of range: the transform has size 4");

    let dct = SubsampledDct::forward(4, &[1, 2]).unwrap();
    assert_eq!(dct.apply(&[0.0; 5], &mut [0.0; 2]).unwrap_err().kind(), ErrorKind::Shape);
    assert_eq!(dct.adjoint(&[0.0; 2], &mut [0.0; 3]).unwrap_err().kind(), ErrorKind::Shape);
    assert_eq!(dct.columns(&[4], &mut [0.0; 2]).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert!(Operator::<f64>::gram(&dct, &[0], &[4]).is_err());
}

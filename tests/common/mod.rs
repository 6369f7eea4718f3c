//! Problems and independent answers that several topics share.

pub mod data;
pub mod noise;
pub mod real;
pub mod textbook;

use lire::{Method, Scalar};

pub fn method(name: &str) -> Method {
    name.parse().unwrap()
}

#[track_caller]
pub fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64) {
    let scale = expected.iter().map(|value| value.magnitude()).fold(0.0, f64::max);
    let close = found.iter().zip(expected).all(|(&a, &b)| (a - b).magnitude() <= tolerance * scale);
    assert!(found.len() == expected.len() && close, "{found:?} is not {expected:?}");
}

//! Settings and answers through JSON.

use std::fmt::Debug;

use lire::Omp;
use lire_experiments::{Amplitudes, Axes, Counts, Design, Draws, Ensemble, Matrices, Sweep};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{from_str, to_string};

#[track_caller]
fn assert_returns<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    assert_eq!(&from_str::<T>(&to_string(value).unwrap()).unwrap(), value);
}

#[test]
fn ensembles_come_back_equal() {
    let matrix = Design::from_fn(9, 12, |row, col| ((row * col) as f64).cos()).unwrap();
    let own = Matrices::rows_of("own", &matrix).unwrap();
    for family in [Matrices::correlated(0.3), Matrices::bernoulli(), Matrices::partial_dct(), own] {
        assert_returns(&Ensemble::new(8, 12, 2).matrices(family).noise(0.1));
    }
    assert_eq!(
        to_string(&Ensemble::new(8, 12, 2).amplitudes(Amplitudes::signs()).snr_db(20.0)).unwrap(),
        r#"{"rows":8,"cols":12,"sparsity":2,"matrices":"gaussian","amplitudes":"signs","noise":{"snr_db":20.0}}"#
    );
    assert_returns(&Axes::DonohoTanner);
}

#[test]
fn a_closure_cannot_be_serialised() {
    let cell = || Ensemble::new(8, 12, 2);
    for ensemble in [
        cell().matrices(Matrices::custom("mine", |_, rows, cols| vec![1.0; rows * cols])),
        cell().amplitudes(Amplitudes::custom("mine", Draws::sign)),
    ] {
        let message = to_string(&ensemble).unwrap_err().to_string();
        assert_eq!(message, "\"mine\" is a closure, which cannot be serialised");
    }
}

#[test]
fn a_ragged_matrix_is_refused_when_it_is_drawn_from() {
    let family = from_str(r#"{"rows_of":{"name":"own","columns":[[1,2],[3]]}}"#).unwrap();
    let error = Ensemble::new(2, 2, 1).matrices(family).draw(0, 0).unwrap_err();
    assert!(error.to_string().contains("differ in length"), "{error}");
}

#[test]
fn counts_and_transitions_come_back_equal_and_checked() {
    let counts = Sweep::new()
        .trials(6)
        .method("a", Omp::new())
        .built_in_metrics()
        .metric("none", |_, _| f64::NAN)
        .cells([4, 30].map(|rows| Ensemble::new(rows, 40, 3)))
        .run()
        .unwrap();
    assert_returns(&counts);
    assert_returns(&counts.transition("a", 0.5).unwrap());

    let spoilt = to_string(&counts).unwrap().replace("\"trials\":6", "\"trials\":1");
    let message = from_str::<Counts>(&spoilt).unwrap_err().to_string();
    assert!(message.contains("successes in 1 trials"), "{message}");
}

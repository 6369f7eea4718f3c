//! What planted problems are drawn from.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex};

use lire_experiments::{Amplitudes, Design, Draws, Ensemble, Matrices, Planted};

use super::assert_refused;

fn rows(planted: &Planted) -> Vec<Vec<f64>> {
    let design = planted.design();
    let entries = design.columns(&Vec::from_iter(0..design.cols())).unwrap();
    let row = |row| entries.iter().skip(row).step_by(design.rows()).copied().collect();
    (0..design.rows()).map(row).collect()
}

/// What `draw` gives a family of matrices, in one problem.
fn drawn<T: Send + 'static>(draw: fn(&mut Draws) -> T) -> T {
    let kept = Arc::new(Mutex::new(None));
    let shared = Arc::clone(&kept);
    let family = Matrices::custom("spy", move |draws, _, _| {
        *shared.lock().unwrap() = Some(draw(draws));
        vec![1.0]
    });
    Ensemble::new(1, 1, 1).matrices(family).draw(7, 5).unwrap();
    kept.lock().unwrap().take().unwrap()
}

#[test]
fn planted_problems_have_the_stated_distribution() {
    let ensemble = Ensemble::new(400, 300, 200).matrices(Matrices::correlated(0.6)).noise(0.1);
    let planted = ensemble.amplitudes(Amplitudes::signs()).draw(0, 0).unwrap();
    let entries = planted.design().columns(&Vec::from_iter(0..300)).unwrap();
    for (lag, expected) in [(0, 1.0), (1, 0.6), (2, 0.36)] {
        let products: f64 = entries.iter().zip(&entries[400 * lag..]).map(|(a, b)| a * b).sum();
        assert!((products / (300 - lag) as f64 - expected).abs() < 0.02, "{lag}");
    }
    assert!(planted.coefficients().iter().all(|value| value.abs() == 1.0));
    let rss = planted.problem().refit(planted.support()).unwrap().rss();
    assert!(((rss / 200.0).sqrt() - 0.1).abs() < 0.015);
}

#[test]
fn bernoulli_entries_are_fair_coins_in_unit_columns() {
    let planted = Ensemble::new(100, 200, 1).matrices(Matrices::bernoulli()).draw(0, 0).unwrap();
    let entries = rows(&planted).concat();
    assert!(entries.iter().all(|entry| entry.abs() == 0.1));
    // Each sum has a standard deviation of 14 or 1.4.
    assert!(entries.iter().sum::<f64>().abs() < 50.0);
    assert!(entries.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>().abs() < 5.0);
}

#[test]
fn partial_dct_rows_are_different_rows_of_the_transform() {
    let ensemble = |rows| Ensemble::new(rows, 15, 1).matrices(Matrices::partial_dct());
    let frequencies = |n: usize, trial| {
        let entry = |k: usize, t: usize| {
            let scale = (if k == 0 { 1.0 } else { 2.0 } / n as f64).sqrt();
            scale * (PI / 15.0 * (t as f64 + 0.5) * k as f64).cos()
        };
        let frequency = |row: Vec<f64>| {
            (0..15).find(|&k| (0..15).all(|t| (row[t] - entry(k, t)).abs() < 1e-12)).unwrap()
        };
        Vec::from_iter(rows(&ensemble(n).draw(0, trial).unwrap()).into_iter().map(frequency))
    };
    assert_eq!(frequencies(15, 0), Vec::from_iter(0..15));
    assert!(frequencies(6, 0).is_sorted_by(|a, b| a < b));
    assert_ne!(frequencies(6, 0), frequencies(6, 1));
    assert_refused(ensemble(16).draw(0, 0), "15 columns has no 16 different rows");
}

#[test]
fn rows_of_a_matrix_are_its_own_unscaled() {
    let matrix = Design::from_fn(9, 3, |row, col| (10 * row + col + 1) as f64).unwrap();
    let family = Matrices::rows_of("survey", &matrix).unwrap();
    let draw = |n, d, trial| Ensemble::new(n, d, 1).matrices(family.clone()).draw(0, trial);
    let mut seen = [false; 9];
    for trial in 0..20 {
        let rows = rows(&draw(4, 3, trial).unwrap());
        assert!(rows.is_sorted_by(|a, b| a[0] < b[0]));
        for row in rows {
            assert_eq!(row, [row[0], row[0] + 1.0, row[0] + 2.0]);
            seen[row[0] as usize / 10] = true;
        }
    }
    assert_eq!(seen, [true; 9]);
    assert_refused(draw(10, 3, 0), "\"survey\" is 9 × 3, so 10 × 3 cannot");
    assert_refused(draw(4, 2, 0), "so 4 × 2 cannot");
}

#[test]
fn an_snr_is_met_exactly_and_changes_only_the_noise() {
    let ensemble = || Ensemble::new(30, 50, 4);
    let clean = ensemble().draw(1, 2).unwrap();
    let signal = clean.design().apply(&clean.dense_coefficients()).unwrap();
    for decibels in [-10.0, 0.0, 37.5] {
        let noisy = ensemble().noise(9.0).snr_db(decibels).draw(1, 2).unwrap();
        assert_eq!(noisy.dense_coefficients(), clean.dense_coefficients());
        let noise: f64 =
            noisy.measurements().iter().zip(&signal).map(|(y, s)| (y - s).powi(2)).sum();
        let ratio = signal.iter().map(|s| s * s).sum::<f64>() / noise;
        assert!((10.0 * ratio.log10() - decibels).abs() < 1e-9);
    }
    assert_eq!(ensemble().snr_db(f64::INFINITY), ensemble());
    assert_eq!(ensemble().snr_db(3.0).noise(0.0), ensemble());
    assert_refused(ensemble().snr_db(f64::NAN).draw(0, 0), "the SNR cannot be NaN dB");
    assert_refused(Ensemble::new(5, 5, 0).snr_db(3.0).draw(0, 0), "needs a signal");
}

#[test]
fn integers_and_subsets_are_uniform() {
    fn tally<T: Ord>(mut draw: impl FnMut() -> T) -> Vec<usize> {
        let mut tally = BTreeMap::new();
        (0..10_000).for_each(|_| *tally.entry(draw()).or_default() += 1);
        tally.into_values().collect()
    }
    for tally in drawn(|draws| [tally(|| draws.below(10)), tally(|| draws.subset(5, 3))]) {
        // Ten outcomes, each with a standard deviation of 30.
        assert!(tally.len() == 10 && tally.iter().all(|&n| n.abs_diff(1000) < 120), "{tally:?}");
    }
    assert_eq!(drawn(|draws| [draws.subset(3, 3), draws.subset(0, 0)]), [vec![0, 1, 2], vec![]]);
}

#[test]
fn an_impossible_draw_is_an_error() {
    let ensemble = || Ensemble::new(1, 1, 1);
    let values = Amplitudes::custom("none", |draws| draws.below(0) as f64);
    assert_refused(ensemble().amplitudes(values).draw(0, 0), "draw an integer below 0");
    let family = Matrices::custom("many", |draws, _, _| vec![draws.subset(2, 3).len() as f64]);
    assert_refused(ensemble().matrices(family).draw(0, 0), "3 different integers below 2");
}

/// These come from the rand crate, so this is what would notice an update that moved them.
#[test]
fn a_seed_always_draws_the_same_integers_and_matrices() {
    let integers = drawn(|draws| (draws.below(10), draws.below(1 << 30), draws.subset(1000, 4)));
    let [coins, cosines] = [Matrices::bernoulli(), Matrices::partial_dct()].map(|family| {
        let planted = Ensemble::new(4, 40, 3).matrices(family).snr_db(20.0).draw(7, 5).unwrap();
        format!("{:?} {:.5?}", planted.support().as_slice(), planted.measurements())
    });
    insta::assert_snapshot!(format!("{integers:?}\n{coins}\n{cosines}"));
}

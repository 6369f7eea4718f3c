//! Every kind of problem, the awkward ones, and those that are refused.

use lire_auto::{Bayes, Complex32, Design, ErrorKind, Inclusion, Infer, Posterior, Problem};
use lire_auto::{Recover, Scalar, SpikeSlab, Status};

use crate::{Draws, assert_close};

const TERMS: [(usize, f64); 3] = [(2, 1.5), (11, -1.0), (30, 2.0)];

fn infer<T: Scalar>(problem: &Problem<'_, T>) -> Posterior<T> {
    Infer::new().effort(1).infer(problem).unwrap()
}

fn sets<T: Scalar>(posterior: &Posterior<T>) -> Vec<Vec<usize>> {
    let sets = posterior.credible_sets(0.95).unwrap();
    let mut sets: Vec<_> = sets.iter().map(|set| set.features().to_vec()).collect();
    sets.sort();
    sets
}

fn finds_the_terms<T: Scalar>(rows: usize, noise: f64) -> Posterior<T> {
    let mut draws = Draws::new(1);
    let values = draws.columns::<T>(rows, 60, 0.3);
    let design = Design::from_col_major(&values, rows, 60).unwrap();
    let y: Vec<T> = draws.measure(&design, &TERMS, noise).into_iter().map(|y| y + T::ONE).collect();
    let found = infer(&Problem::new(&design, &y).unwrap().intercept(true));
    assert_eq!(sets(&found), [[2], [11], [30]], "at noise {noise}");
    assert_close(&found.predict(&design).unwrap(), &y, 5.0 * noise + 1e-3);
    for (feature, value) in TERMS {
        let tolerance = 4.0 * found.std()[feature] + 1e-5;
        assert_close(&[found.mean()[feature]], &[T::from_f64(value)], tolerance);
    }
    found
}

#[test]
fn every_scalar_and_shape_at_any_noise() {
    for rows in [40, 200] {
        for noise in [0.3, 1e-2, 1e-4] {
            assert_close(&[finds_the_terms::<f64>(rows, noise).noise() / noise], &[1.0], 0.5);
            finds_the_terms::<f32>(rows, noise);
            finds_the_terms::<Complex32>(rows, noise);
        }
        finds_the_terms::<f64>(rows, 1e-9);
    }
}

#[test]
fn noiseless_data_leave_no_doubt() {
    let found = finds_the_terms::<f64>(30, 0.0);
    assert!(found.probabilities().iter().all(|&chance| chance == 0.0 || chance == 1.0));
    assert!(found.std().iter().all(|&std| std == 0.0) && found.noise() == 0.0);
    assert_eq!(found.select(0.0).unwrap().as_slice(), [2, 11, 30]);
}

#[test]
fn copies_share_a_probability_and_a_set() {
    let mut draws = Draws::new(2);
    let mut values = draws.columns::<f64>(50, 40, 0.0);
    values.extend(values[11 * 50..12 * 50].to_vec().iter().map(|value| -4.0 * value));
    let design = Design::from_col_major(&values, 50, 41).unwrap();
    for noise in [0.0, 0.2] {
        let y = draws.measure(&design, &TERMS, noise);
        let problem = Problem::new(&design, &y).unwrap();
        let found = infer(&problem);
        assert_close(&[found.probabilities()[11], found.probabilities()[40]], &[0.5; 2], 1e-6);
        assert_close(
            &[found.mean()[11], found.mean()[40], found.std()[11]],
            &[-0.5, 0.125, 0.5],
            0.05,
        );
        assert_eq!(sets(&found), [vec![2], vec![11, 40], vec![30]]);
        let named = Bayes::new().recover(&problem).unwrap();
        assert_eq!(named.support().as_slice(), [2, 11, 30]);
        assert_close(&[named.report::<Inclusion>().unwrap().probabilities()[40]], &[0.5], 1e-6);
    }
}

#[test]
fn close_neighbours_share_a_set() {
    let mut draws = Draws::new(3);
    let mut values = draws.columns::<f64>(100, 40, 0.0);
    values[18 * 100..23 * 100].copy_from_slice(&draws.columns(100, 5, 0.998));
    let design = Design::from_col_major(&values, 100, 40).unwrap();
    let y = draws.measure(&design, &[(20, 1.0)], 1.0);
    let found = infer(&Problem::new(&design, &y).unwrap());
    let sets = sets(&found);
    assert!(sets.len() == 1 && sets[0].len() > 1 && sets[0].contains(&20), "{sets:?}");
}

#[test]
fn storage_units_and_repeated_rows_change_nothing() {
    let (mut draws, rows, cols) = (Draws::new(4), 24, 40);
    let values = draws.columns::<f64>(rows, cols, 0.5);
    let dense = Design::from_col_major(&values, rows, cols).unwrap();
    let y = draws.measure(&dense, &TERMS, 1.0);
    let weights: Vec<f64> = (0..rows).map(|row| (row % 5) as f64).collect();
    let expected = infer(&Problem::new(&dense, &y).unwrap().weights(&weights).intercept(true));
    let assert_same = |problem: Problem<'_>, unit: f64| {
        let found = infer(&problem.intercept(true));
        assert_close(found.probabilities(), expected.probabilities(), 1e-5);
        let mean: Vec<f64> = found.mean().iter().map(|mean| mean / unit).collect();
        assert_close(&mean, expected.mean(), 1e-8);
    };

    let starts: Vec<usize> = (0..=cols).map(|col| col * rows).collect();
    let indices: Vec<usize> = (0..rows * cols).map(|at| at % rows).collect();
    let sparse = Design::from_csc(&starts, &indices, &values, rows, cols).unwrap();
    assert_same(Problem::new(&sparse, &y).unwrap().weights(&weights), 1.0);

    let tiny: Vec<f64> = y.iter().map(|value| value * 1e-100).collect();
    let shares: Vec<f64> = weights.iter().map(|weight| weight / 7.0).collect();
    assert_same(Problem::new(&dense, &tiny).unwrap().weights(&shares), 1e-100);

    let repeats: Vec<usize> = (0..rows).flat_map(|row| std::iter::repeat_n(row, row % 5)).collect();
    let tall = Design::from_fn(repeats.len(), cols, |row, col| values[col * rows + repeats[row]]);
    let repeated: Vec<f64> = repeats.iter().map(|&row| y[row]).collect();
    assert_same(Problem::new(&tall.unwrap(), &repeated).unwrap(), 1.0);
}

#[test]
fn kept_ignored_and_a_sparsity() {
    let mut draws = Draws::new(5);
    let values = draws.columns::<f64>(80, 40, 0.0);
    let design = Design::from_col_major(&values, 80, 40).unwrap();
    let y = draws.measure(&design, &TERMS, 0.3);
    let problem = Problem::new(&design, &y).unwrap();
    let found = infer(&problem.clone().keep(&[7]).ignore(&[11]));
    assert_eq!(
        [found.probabilities()[7], found.probabilities()[11], found.mean()[11]],
        [1.0, 0.0, 0.0]
    );
    assert_eq!(sets(&found), [[2], [30]]);

    let bounded = infer(&problem.clone().sparsity(2));
    assert_close(&[bounded.probabilities().iter().sum()], &[2.0], 0.01);
    let named = |most| Bayes::new().recover(&problem.clone().sparsity(most)).unwrap();
    assert_eq!(named(2).support().as_slice(), [2, 30]);
    assert_eq!(named(5).support().len(), 5);
}

#[test]
fn a_few_strong_features_are_not_taken_for_background() {
    let mut draws = Draws::new(6);
    let values = draws.columns::<f64>(100, 3, 0.0);
    let design = Design::from_col_major(&values, 100, 3).unwrap();
    let y = draws.measure(&design, &[(0, 1.0), (1, -1.0), (2, 1.0)], 0.5);
    assert_close(infer(&Problem::new(&design, &y).unwrap()).probabilities(), &[1.0; 3], 1e-3);
}

#[test]
fn every_member_of_a_large_support_is_certain() {
    let mut draws = Draws::new(8);
    let values = draws.columns::<f64>(300, 120, 0.0);
    let design = Design::from_col_major(&values, 300, 120).unwrap();
    let y = draws.measure(&design, &(0..100).map(|at| (at, 1.0)).collect::<Vec<_>>(), 0.5);
    let found = infer(&Problem::new(&design, &y).unwrap());
    assert_close(&found.probabilities()[..100], &[1.0; 100], 1e-3);
}

#[test]
fn degenerate_problems_have_finite_answers() {
    let mut draws = Draws::new(7);
    for (rows, cols) in [(1, 1), (1, 5), (2, 1), (2, 7), (3, 3), (9, 1), (9, 4)] {
        let random = draws.columns::<f64>(rows, cols, 0.0);
        for values in [random, vec![1.0; rows * cols], vec![0.0; rows * cols]] {
            let design = Design::from_col_major(&values, rows, cols).unwrap();
            for y in [draws.columns(rows, 1, 0.0), vec![7.0; rows], vec![0.0; rows]] {
                let plain = Problem::new(&design, &y).unwrap();
                for problem in [
                    plain.clone().intercept(true),
                    plain.clone().keep(&[0]),
                    plain.clone().sparsity(0),
                    plain,
                ] {
                    let found = Infer::new().effort(0).infer(&problem).unwrap();
                    assert!(
                        found.probabilities().iter().all(|chance| (0.0..=1.0).contains(chance))
                    );
                    let numbers = [found.mean(), found.std(), &[found.noise(), found.intercept()]];
                    assert!(numbers.concat().iter().all(|value| value.is_finite()), "{problem:?}");
                    assert_eq!(found.status(), Status::Converged, "{problem:?}");
                }
            }
        }
    }
}

#[test]
fn bad_settings_are_named() {
    let design = Design::from_col_major(&[1.0, 2.0, 4.0], 3, 1).unwrap();
    let problem = Problem::new(&design, &[1.0, 0.0, 3.0]).unwrap();
    let (new, prior) = (Infer::new, SpikeSlab::new());
    for (settings, name) in [
        (new().effort(11), "effort"),
        (new().noise(-1.0), "noise"),
        (new().noise(f64::NAN), "noise"),
        (new().prior(prior.share(1.0)), "share"),
        (new().prior(prior.slab(0.0)), "slab"),
        (new().prior(prior.background(1e11)), "background"),
    ] {
        assert!(settings.infer(&problem).unwrap_err().to_string().contains(name), "{name}");
    }
    let refusal = new().infer(&problem.clone().nonnegative(true)).unwrap_err();
    assert_eq!(refusal.to_string(), "infer cannot keep its coefficients non-negative");

    let found = infer(&problem);
    assert!(found.select(f64::NAN).is_err() && found.credible_sets(95.0).is_err());
    let wider = Design::from_col_major(&[1.0, 2.0], 1, 2).unwrap();
    assert_eq!(found.predict(&wider).unwrap_err().kind(), ErrorKind::Shape);
}

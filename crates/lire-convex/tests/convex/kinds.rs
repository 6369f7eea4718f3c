//! Every scalar, storage and constraint.

use lire_convex::*;
use lire_core::{Complex32, Complex64, Operator};

use crate::common::*;
use crate::optimality::*;

fn recovers<T: Scalar>(shape: Planted) {
    for seed in 0..4 {
        let (case, support) = shape.draw::<T>(seed);
        for method in [&BasisPursuit::new() as &dyn Recover<T>, &Irls::new()] {
            let found =
                case.with_problem(|all| method.recover(&all.nonnegative(shape.positive))).unwrap();
            assert_eq!((found.support(), found.status()), (&support, Status::Converged), "{seed}");
            assert!(found.is_exact());
        }
    }
}

fn is_optimal<T: Scalar>(signals: usize, tolerance: f64) {
    let (case, _) = Planted { signals, noise: 0.05, ..planted(30, 60, 5) }.draw::<T>(1);
    let weights: Vec<f64> = (0..30).map(|row| f64::from(row % 4) / 2.0).collect();
    let lasso = Lasso::new().grid_size(12).grid_ratio(0.01).tolerance(1e-9);
    case.with_problem(|all| {
        let dressed = all.clone().intercept(true).keep(&[3, 7]).ignore(&[0, 9]).weights(&weights);
        for problem in [all, dressed] {
            assert_path_is_optimal(&lasso, &problem, tolerance);
            assert_denoises(&problem, 0.3, 30.0 * tolerance);
        }
    });
}

#[test]
fn every_scalar_is_solved_alone_and_jointly() {
    for signals in [1, 3] {
        let shape = Planted { signals, ..planted(40, 100, 7) };
        recovers::<f32>(shape);
        recovers::<f64>(shape);
        recovers::<Complex32>(shape);
        recovers::<Complex64>(shape);
        is_optimal::<f32>(signals, 3e-3);
        is_optimal::<f64>(signals, 1e-6);
        is_optimal::<Complex32>(signals, 3e-3);
        is_optimal::<Complex64>(signals, 1e-6);
    }
}

#[test]
fn shared_supports_and_known_signs_need_fewer_rows() {
    recovers::<f64>(Planted { signals: 16, ..planted(46, 128, 16) });
    recovers::<f64>(Planted { positive: true, ..planted(50, 128, 17) });
}

#[test]
fn no_coefficient_is_negative_where_that_is_forbidden() {
    for seed in 0..10 {
        let (case, _) = Planted { noise: 0.05, ..planted(20, 80, 6) }.draw::<f64>(seed);
        case.with_problem(|all| {
            for problem in [all.clone().nonnegative(true), all.nonnegative(true).keep(&[2])] {
                assert_path_is_optimal(&Lasso::new().grid_size(20), &problem, 1e-8);
                assert_denoises(&problem, 0.2, 1e-8);
                for method in all_methods::<f64>() {
                    for most in [None, Some(4)] {
                        let found = method.recover(&problem.clone().sparsity(most)).unwrap();
                        assert!(found.coefficients().iter().all(|&value| value >= 0.0));
                    }
                }
            }
        });
    }
    let negative = Case { rows: 2, values: vec![1.0, 0.0, 0.0, 1.0], y: vec![1.0, -1.0] };
    let error = negative.with_problem(|all| BasisPursuit::new().recover(&all.nonnegative(true)));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Infeasible);
}

#[test]
fn kept_features_stay_and_ignored_ones_never_come() {
    for method in all_methods::<f64>() {
        let solve = |change: fn(Problem<'_>) -> Problem<'_>| {
            spikes_and_waves().with_problem(|all| method.recover(&change(all))).unwrap()
        };
        let found = solve(|all| all.keep(&[5, 21]).sparsity(3));
        assert_eq!(found.support().as_slice(), [0, 5, 21]);
        assert_close(found.coefficients(), &[3.0, 0.0, -2.0], 1e-12);
        assert!(!solve(|all| all.ignore(&[21])).support().contains(&21));
    }
}

#[test]
fn whole_weights_are_repeated_rows() {
    let (case, _) = Planted { noise: 0.1, ..planted(24, 40, 4) }.draw::<f64>(6);
    let weights: Vec<f64> = (0..24).map(|row| f64::from(row % 4)).collect();
    let rows: Vec<usize> = (0..24).flat_map(|row| [row].repeat(row % 4)).collect();
    let repeated = case.take_rows(&rows);
    let methods = |rows: &[usize]| -> [Box<dyn Recover>; 4] {
        let folds = Folds::from_labels(&rows.iter().map(|row| row % 3).collect::<Vec<_>>());
        [
            Box::new(Lasso::new().folds(folds.clone())),
            Box::new(Lasso::new().folds(folds).standardize(true)),
            Box::new(BasisPursuit::new().residual_bound(0.4)),
            Box::new(BasisPursuit::new()),
        ]
    };
    for (one, other) in methods(&(0..24).collect::<Vec<_>>()).iter().zip(methods(&rows)) {
        let found =
            case.with_problem(|all| one.recover(&all.intercept(true).weights(&weights))).unwrap();
        let expected = repeated.with_problem(|all| other.recover(&all.intercept(true))).unwrap();
        assert_close(&found.dense_coefficients(), &expected.dense_coefficients(), 1e-9);
        let curve = |found: &Recovery| {
            let curve = found.report::<CrossValidation>();
            let means = curve
                .iter()
                .flat_map(|curve| curve.mean_errors().iter().flatten().chain(curve.lambdas()));
            means.copied().collect::<Vec<f64>>()
        };
        assert_close(&curve(&found), &curve(&expected), 1e-9);
    }
}

/// A design that shows only its products.
struct Hidden<'a>(Design<'a>);

impl Operator for Hidden<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.cols())
    }

    fn apply(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.apply(vectors).map(|product| out.copy_from_slice(&product))
    }

    fn adjoint(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.adjoint(vectors).map(|product| out.copy_from_slice(&product))
    }
}

#[test]
fn every_storage_gives_the_same_answer() {
    let (mut case, _) = planted(36, 70, 0).draw::<f64>(7);
    case.values.iter_mut().filter(|value| value.abs() < 0.15).for_each(|value| *value = 0.0);
    let case = case.of(&[(3, 2.0), (20, -1.0), (41, 1.5), (66, 0.7)]).map_y(|y| y + 3.0);
    let (starts, rows, values) = case.compressed();
    let others = [
        Design::from_csc(&starts, &rows, &values, 36, 70).unwrap(),
        Design::from_operator(Hidden(case.design())).unwrap(),
    ];
    for method in all_methods::<f64>() {
        let solve = |design: &Design<'_>| {
            let problem = Problem::new(design, &case.y).unwrap().intercept(true);
            method.recover(&problem).unwrap().dense_coefficients()
        };
        let dense = solve(&case.design());
        assert!(dense[3] > 1.0);
        others.iter().for_each(|design| assert_close(&solve(design), &dense, 1e-9));
    }
}

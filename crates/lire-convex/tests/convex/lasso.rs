//! The LASSO against scikit-learn and against its optimality conditions.

use lire_convex::*;
use lire_core::Complex64;

use crate::common::*;
use crate::optimality::*;

pub fn stored(name: &str) -> Vec<f64> {
    let mut lines = include_str!("../fixtures/scikit-learn.txt").lines();
    let line = lines.find_map(|line| line.strip_prefix(&format!("{name} "))).unwrap();
    line.split(' ').map(|value| value.parse().unwrap()).collect()
}

pub fn with_intercepts(found: &Recovery) -> Vec<f64> {
    [&found.dense_coefficients(), found.intercepts()].concat()
}

#[test]
fn fits_grids_and_curves_agree_with_scikit_learn() {
    let case = Case { rows: 30, values: stored("columns"), y: stored("signals") };
    let (design, weights) = (case.design(), stored("weights"));
    let plain = Problem::new(&design, &case.y[..30]).unwrap();
    let centred = plain.clone().intercept(true);
    let folds = Folds::from_labels(&(0..30).map(|row| row % 5).collect::<Vec<_>>());
    for (name, problem) in [
        ("plain", plain),
        ("nonnegative", centred.clone().nonnegative(true)),
        ("weighted", centred.clone().weights(&weights)),
        ("intercept", centred),
    ] {
        for lambda in [1.0, 0.02] {
            let found = Lasso::new().lambda(lambda).recover(&problem).unwrap();
            assert_close(&with_intercepts(&found), &stored(&format!("{name}-{lambda}")), 1e-8);
        }
        let found = Lasso::new().folds(folds.clone()).grid_size(20).recover(&problem).unwrap();
        let curve = found.report::<CrossValidation>().unwrap();
        assert_close(curve.lambdas(), &stored(&format!("{name}-grid")), 1e-8);
        let errors: Vec<f64> = curve.fold_errors().concat().into_iter().flatten().collect();
        assert_close(&errors, &stored(&format!("{name}-errors")), 1e-6);
        let chosen = [with_intercepts(&found), vec![found.report::<LassoFit>().unwrap().lambda()]];
        assert_close(&chosen.concat(), &stored(&format!("{name}-chosen")), 1e-8);
    }
    let joint = Lasso::new().lambda(0.3).tolerance(1e-12);
    let found = case.with_problem(|all| joint.recover(&all.intercept(true))).unwrap();
    assert_close(&with_intercepts(&found), &stored("joint-0.3"), 1e-7);
}

#[test]
fn the_whole_path_is_optimal() {
    for seed in 0..24 {
        let (rows, cols) = [(30, 90), (60, 25), (40, 40)][seed as usize % 3];
        let correlation = [0.0, 0.9, 0.999, -0.7][seed as usize % 4];
        let (case, _) =
            Planted { correlation, noise: 0.05, ..planted(rows, cols, 8) }.draw::<f64>(seed);
        case.with_problem(|all| {
            assert_path_is_optimal(&Lasso::new(), &all.clone().intercept(seed < 12), 1e-8);
            assert_path_is_optimal(&Lasso::new().grid_size(3).grid_ratio(1e-5), &all, 1e-7);
        });
    }
}

#[test]
fn a_cold_start_is_optimal_and_reports_its_objective() {
    let (case, _) = Planted { noise: 0.05, ..planted(80, 300, 20) }.draw::<f64>(1);
    for lambda in [1e-2, 1e-3, 1e-4, 1e-7] {
        let found = case.solve(&Lasso::new().lambda(lambda));
        assert!(case.with_problem(|all| breach(&all, &found, lambda)) < 1e-7);
        let (duality, objective) =
            (found.report::<Duality>().unwrap(), found.rss() / 160.0 + lambda * l1(&found));
        assert_close(
            &[duality.objective() / objective, duality.gap() / objective],
            &[1.0, 0.0],
            1e-9,
        );
    }
}

#[test]
fn coordinate_descent_ends_within_a_millionth_of_the_least_objective() {
    let (case, _) = Planted { noise: 0.05, correlation: 0.8, ..planted(40, 120, 8) }.draw::<f64>(2);
    // Complex scalars take the iterative route to the same real optimum.
    let complex = case.cast::<Complex64>();
    for lambda in [1e-2, 1e-3, 1e-4] {
        let lasso = Lasso::new().lambda(lambda);
        let least = case.solve(&lasso).report::<Duality>().unwrap().objective();
        let found = complex.solve(&lasso);
        let excess = found.rss() / 80.0 + lambda * l1(&found) - least;
        let gap = found.report::<Duality>().unwrap().gap();
        assert!(excess <= gap + 1e-15 && gap <= 1.001e-6 * least, "{excess} {gap} {least}");
    }
}

#[test]
fn no_penalty_gives_least_squares_and_a_huge_one_nothing() {
    let (tall, _) = Planted { noise: 0.1, ..planted(30, 8, 3) }.draw::<f64>(3);
    let expected = tall.with_problem(|all| all.refit(&[0, 1, 2, 3, 4, 5, 6, 7])).unwrap();
    let found = tall.solve(&Lasso::new().lambda(0.0));
    assert_eq!(found.status(), Status::Converged);
    assert_close(found.coefficients(), expected.coefficients(), 1e-10);
    let found = tall.cast::<Complex64>().solve(&Lasso::new().lambda(0.0));
    assert_eq!(found.status(), Status::Converged);
    assert_close(&[found.rss()], &[expected.rss()], 1e-10);
    let (wide, support) = planted(40, 100, 8).draw::<f64>(0);
    for lambda in [0.0, 1e-300, 1e-20, 1e-14] {
        let found = wide.solve(&Lasso::new().lambda(lambda));
        assert_eq!((found.support(), found.status()), (&support, Status::Converged), "{lambda}");
    }
    assert_terms(&tall.solve(&Lasso::new().lambda(f64::MAX)), &[]);
}

#[test]
fn a_sparsity_keeps_the_largest_entries_and_reports_the_rest() {
    let (case, _) = Planted { noise: 0.05, ..planted(50, 100, 6) }.draw::<f64>(4);
    let own = case.solve(&Lasso::new());
    let cut = case.with_problem(|all| Lasso::new().recover(&all.sparsity(6))).unwrap();
    assert_eq!(cut.report::<LassoFit>().unwrap().support(), own.support());
    let (all, mut order) = (own.dense_coefficients(), own.support().to_vec());
    order.sort_by(|&a, &b| all[b].abs().total_cmp(&all[a].abs()));
    assert!(order.len() > 6);
    let expected = case.with_problem(|all| all.refit(&order[..6])).unwrap();
    assert_close(&cut.dense_coefficients(), &expected.dense_coefficients(), 1e-12);
}

#[test]
fn standardising_is_scaling_the_columns_to_unit_variance() {
    let case = Case { rows: 30, values: stored("columns"), y: stored("signals")[..30].to_vec() };
    let deviation = |column: &[f64]| {
        let mean = column.iter().sum::<f64>() / 30.0;
        (column.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 30.0).sqrt()
    };
    let mut scaled = case.clone();
    (0..45).for_each(|col| scaled.scale_col(col, 1.0 / deviation(case.col(col))));
    let fit = |case: &Case, lasso: Lasso| {
        case.with_problem(|all| lasso.lambda(0.2).recover(&all.intercept(true))).unwrap()
    };
    let mut found = fit(&case, Lasso::new().standardize(true)).dense_coefficients();
    (0..45).for_each(|col| found[col] *= deviation(case.col(col)));
    assert_close(&found, &fit(&scaled, Lasso::new()).dense_coefficients(), 1e-10);
}

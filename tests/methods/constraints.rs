//! Non-negativity, kept and ignored features, and row weights.

use lire::{Correct, ErrorKind, Lire, Method, Problem, Recover, Swap};
use lire_core::internal::Random;

use crate::common::data::Data;
use crate::common::textbook::{Textbook, inner};
use crate::common::{assert_close, method};

/// Cross-validation is left out: its shuffled folds differ between equivalent problems.
fn methods() -> impl Iterator<Item = Method> {
    let names = Method::starts().chain(["omp+lire", "omp+swap", "random+lire"]);
    names.map(|name| match name {
        "lasso" => method(name).lambda(1e-3),
        "auto" | "bayes" => method(name).effort(1),
        _ => method(name),
    })
}

#[test]
fn a_nonnegative_refit_meets_its_optimality_conditions() {
    // With more columns than rows, the optimum needs some that depend on earlier ones.
    for (seed, cols) in (0..60).zip([12, 30, 60].into_iter().cycle()) {
        let data = Data::<f64>::planted(20, cols, 6, seed).noisy(0.2, seed);
        let (design, all) = (data.design(), (0..cols).collect::<Vec<_>>());
        let found = Problem::new(&design, &data.y).unwrap().nonnegative(true).refit(&all).unwrap();
        let x = found.dense_coefficients();
        let residual: Vec<f64> =
            design.apply(&x).unwrap().iter().zip(&data.y).map(|(fitted, y)| y - fitted).collect();
        for (value, column) in x.iter().zip(&data.columns) {
            let pull = inner(column, &residual);
            assert!(*value >= 0.0 && pull < 1e-12 && (value * pull).abs() < 1e-12, "seed {seed}");
        }
    }
}

#[test]
fn no_coefficient_is_ever_negative() {
    for seed in 0..4 {
        let data = Data::<f64>::planted(24, 70, 8, seed).noisy(0.05, seed);
        let design = data.design();
        let problem =
            Problem::new(&design, &data.y).unwrap().nonnegative(true).intercept(seed % 2 == 0);
        for problem in [problem.clone().sparsity(8), problem.sparsity(8).keep(&data.planted[..4])] {
            // bayes refuses, as the manual's table says.
            for method in methods().filter(|method| method.to_string() != "bayes") {
                let found =
                    method.recover(&problem).unwrap_or_else(|error| panic!("{method}: {error}"));
                assert!(
                    found.coefficients().iter().all(|&value| value >= 0.0),
                    "{method}: {found:?}"
                );
                assert!(
                    problem.kept().without(found.support()).is_empty()
                        && found.support().len() <= 8,
                    "{method}"
                );
            }
        }
    }
}

#[test]
fn nonnegative_correctors_only_improve() {
    let mut improved = 0;
    for seed in 0..20 {
        let random = &mut Random::new(seed, 0);
        let data = Data::gaussian(30, 80, 0.5, random)
            .plant(9, 1, random, Random::uniform)
            .noisy(0.02, seed);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().nonnegative(true).sparsity(9);
        let start = method("omp").recover(&problem).unwrap();
        for corrector in [&Lire::new() as &dyn Correct, &Swap::new().explore(50)] {
            let rss = corrector.correct(&problem, start.support()).unwrap().rss();
            assert!(rss <= start.rss() * (1.0 + 1e-12));
            improved += usize::from(rss < 0.99 * start.rss());
        }
    }
    assert!(improved >= 20, "{improved}");
}

#[test]
fn seventy_equal_positive_values_from_190_rows() {
    for seed in 0..5 {
        let random = &mut Random::new(seed, 0);
        let data = Data::gaussian(190, 512, 0.0, random).plant(70, 1, random, |_| 1.0);
        let found = lire::recover(
            &Problem::new(&data.design(), &data.y).unwrap().nonnegative(true).sparsity(70),
        );
        assert_eq!(found.unwrap().support(), &data.planted);
    }
}

#[test]
fn kept_features_stay_and_ignored_ones_never_enter() {
    let data = Data::<f64>::planted(30, 60, 5, 1).noisy(0.01, 1);
    let design = data.design();
    let kept: Vec<usize> =
        (0..60).filter(|feature| !data.planted.contains(feature)).take(2).collect();
    let problem =
        Problem::new(&design, &data.y).unwrap().sparsity(6).keep(&kept).ignore(&data.planted[..1]);
    let textbook = Textbook::new(&data.columns, &data.y, false);
    for method in methods() {
        let found = method.recover(&problem).unwrap();
        assert!(
            problem.kept().without(found.support()).is_empty() && found.support().len() == 6,
            "{method}"
        );
        assert!(!found.support().contains(&data.planted[0]), "{method}");
        assert_close(&[found.residual_norm()], &[textbook.residual(found.support())], 1e-10);
    }
    for bad in [problem.clone().sparsity(1), problem.clone().ignore(&kept), problem.keep(&[60])] {
        assert_eq!(lire::recover(&bad).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
}

#[test]
fn whole_weights_equal_repeated_rows() {
    let data = Data::<f64>::planted(32, 60, 5, 2).noisy(0.05, 2);
    let weights: Vec<f64> = (0..32).map(|row| (row % 4) as f64).collect();
    let repeat = |values: &Vec<f64>| {
        values
            .iter()
            .zip(&weights)
            .flat_map(|(&value, &times)| vec![value; times as usize])
            .collect()
    };
    let repeated = Data {
        columns: data.columns.iter().map(repeat).collect(),
        y: repeat(&data.y),
        ..data.clone()
    };
    for (method, size) in methods().map(|method| (method, Some(5))).chain([(method("auto"), None)])
    {
        let design = repeated.design();
        let expected = method
            .recover(&Problem::new(&design, &repeated.y).unwrap().intercept(true).sparsity(size))
            .unwrap();
        data.in_every_storage(|storage, design| {
            let problem = Problem::new(design, &data.y)
                .unwrap()
                .intercept(true)
                .sparsity(size)
                .weights(&weights);
            let found = method.recover(&problem).unwrap();
            assert_eq!(found.support(), expected.support(), "{method} on {storage}");
            let numbers =
                |fit: &lire::Recovery| [fit.coefficients(), &[fit.intercept(), fit.rss()]].concat();
            assert_close(&numbers(&found), &numbers(&expected), 1e-9);
        });
    }
}

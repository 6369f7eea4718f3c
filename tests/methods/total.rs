//! Coefficients that sum to a total.

use std::time::Duration;

use lire::{
    Complex32, Complex64, Context, Correct, Correction, Design, ErrorKind, Folds, Method, Problem,
    Recover, Recovery, Scalar, SizePath, Swap,
};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::textbook::{inner, length, subsets};
use crate::common::{assert_close, method};

/// The planted values sum to `total`, and are positive if that is 1. The columns' lengths differ.
fn mixture<T: Scalar>(rows: usize, cols: usize, size: usize, total: f64, seed: u64) -> Data<T> {
    let random = &mut Random::new(seed, 0);
    let mut data = Data::<T>::gaussian(rows, cols, 0.3, random).plant(size, 1, random, normal);
    for column in &mut data.columns {
        let factor = 0.5 + random.uniform();
        column.iter_mut().for_each(|value| *value = value.times(factor));
    }
    let mut values: Vec<f64> = (0..size).map(|_| 1.0 + random.uniform()).collect();
    let sum: f64 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= sum);
    values[0] += total - 1.0;
    let terms =
        data.planted.iter().zip(values).map(|(&feature, value)| (feature, T::from_f64(value)));
    Data { y: data.mix(&terms.collect::<Vec<_>>()), ..data }
}

/// Checks the sum, the residual, and that no coefficient of `pool` can move to advantage.
fn assert_optimal<T: Scalar>(
    data: &Data<T>,
    problem: &Problem<'_, T>,
    found: &Recovery<T>,
    pool: &[usize],
) {
    let (tolerance, place) = (T::EPSILON.sqrt(), format!("{problem:?}: {found:?}"));
    let sum: T = found.coefficients().iter().copied().sum();
    let miss = (sum - T::from_f64(problem.required_total().unwrap())).magnitude();
    assert!(miss <= 16.0 * T::EPSILON * length(found.coefficients()), "{place}");

    let x = found.dense_coefficients();
    let fitted = data.mix(&x.iter().copied().enumerate().collect::<Vec<_>>());
    let residual: Vec<T> =
        data.y.iter().zip(fitted).map(|(&y, fit)| y - fit - found.intercept()).collect();
    let weight = |row: usize| problem.row_weights().map_or(1.0, |weights| weights[row]);
    let weighted: Vec<T> =
        residual.iter().enumerate().map(|(row, rest)| rest.times(weight(row))).collect();
    assert!((inner(&residual, &weighted).re() - found.rss()).abs() < tolerance, "{place}");
    let level: T = weighted.iter().copied().sum();
    assert!(!problem.has_intercept() || level.magnitude() < tolerance, "{place}");

    // Every feature in use pulls as hard as the total's multiplier, and none at zero harder.
    let pull = |feature: usize| {
        let pull = inner(&data.columns[feature], &weighted);
        if problem.is_real() { T::from_f64(pull.re()) } else { pull }
    };
    let Some(first) = pool.iter().find(|&&feature| x[feature] != T::ZERO) else { return };
    for &feature in pool {
        let excess = pull(feature) - pull(*first);
        match problem.is_nonnegative() && x[feature].re() <= 0.0 {
            true => assert!(x[feature] == T::ZERO && excess.re() < tolerance, "{place}"),
            false => assert!(excess.magnitude() < tolerance, "{place}"),
        }
    }
}

fn every_answer_is_optimal_on_its_support<T: Scalar>() {
    let solvers = ["omp", "omp+lire", "omp+swap"]
        .map(method)
        .into_iter()
        .chain([method("auto").effort(1), method("auto").effort(0).folds(Folds::shuffled(3, 0))]);
    let weights: Vec<f64> = (0..18).map(|row| f64::from(row % 5) * 0.6).collect();
    for (seed, solver) in (0..120).zip(solvers.cycle()) {
        let random = &mut Random::new(seed, 1);
        let total = [1.0, 1.0, -2.5, 0.0, 1e-7][random.below(5)];
        let data = mixture::<T>(18, 24, 4, total, seed).noisy(0.02, seed);
        let [nonnegative, keeps, sized, intercept, weighted, real] =
            [0; 6].map(|_| random.below(2) == 0);
        let mut storages = 0..;
        data.in_every_storage(|_, design| {
            if storages.next() != Some(seed / 5 % 5) {
                return;
            }
            let problem = Problem::new(design, &data.y).unwrap().total(total).intercept(intercept);
            let problem = problem.nonnegative(nonnegative && total == 1.0).real(real);
            let problem = problem.keep(&[5][..usize::from(keeps)]).ignore(&[6]);
            let problem = if weighted { problem.weights(&weights) } else { problem };
            let bounded = sized || solver.to_string() != "auto";
            let found = solver.recover(&problem.clone().sparsity(bounded.then_some(5))).unwrap();
            assert_optimal(&data, &problem, &found, found.support());
            assert!(!found.support().contains(&6) && (!keeps || found.support().contains(&5)));
            assert!(!bounded || found.support().len() <= 5);
        });
    }
}

#[test]
fn every_answer_meets_the_total_and_is_optimal_on_its_support() {
    every_answer_is_optimal_on_its_support::<f64>();
    every_answer_is_optimal_on_its_support::<f32>();
    every_answer_is_optimal_on_its_support::<Complex64>();
    every_answer_is_optimal_on_its_support::<Complex32>();
}

#[test]
fn proportions_are_optimal_among_zero_and_parallel_columns() {
    for (seed, cols) in (0..30).zip([6, 15, 40].into_iter().cycle()) {
        let mut data = mixture::<f64>(10, cols, 4, 1.0, seed).noisy(0.1, seed);
        data.y.iter_mut().for_each(|value| *value *= 0.7);
        data.columns[0].fill(0.0);
        data.columns[1] = data.columns[2].iter().map(|value| 2.0 * value).collect();
        let (design, all) = (data.design(), Vec::from_iter(0..cols));
        let problem = Problem::new(&design, &data.y).unwrap().total(1.0).nonnegative(true);
        assert_optimal(&data, &problem, &problem.refit(&all).unwrap(), &all);
        assert_optimal(&data, &problem, &method("omp").recover(&problem).unwrap(), &all);
    }
}

#[test]
fn auto_finds_the_best_support() {
    for (seed, total) in (0..18).zip([1.0, -2.5, 0.0].into_iter().cycle()) {
        let data = mixture::<f64>(9, 14, 6, total, seed).noisy(0.05, seed);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().total(total).nonnegative(total > 0.0);
        let residuals = subsets(14, 3).into_iter().map(|set| problem.refit(&set).unwrap().rss());
        let least = residuals.fold(f64::MAX, f64::min);
        assert_close(&[lire::recover(&problem.sparsity(3)).unwrap().rss()], &[least], 1e-9);
    }
}

#[test]
fn the_size_is_found_with_and_without_noise() {
    let mut false_alarms = 0;
    for (seed, total) in (0..9).zip([1.0, -2.5, 0.0].into_iter().cycle()) {
        let exact = mixture::<f64>(40, 80, 4, total, seed);
        let (design, noisy) = (exact.design(), exact.clone().noisy(0.002, seed));
        let found = lire::recover(&Problem::new(&design, &exact.y).unwrap().total(total)).unwrap();
        assert!(found.is_exact() && found.support() == &exact.planted, "seed {seed}: {found:?}");

        let problem = Problem::new(&design, &noisy.y).unwrap().total(total);
        let auto = method("auto").effort(1);
        for solver in [auto.clone(), auto.clone().noise(0.002), auto.residual_bound(0.02)] {
            let found = solver.recover(&problem).unwrap();
            assert!(exact.planted.without(found.support()).is_empty(), "seed {seed}");
            false_alarms += found.support().len() - 4;
            let steps = found.report::<SizePath>().unwrap().steps();
            for step in steps.iter().filter(|_| total != 0.0) {
                assert_close(&[step.coefficients().iter().sum()], &[Complex64::from(total)], 1e-9);
                assert_close(&[step.rss()], &[problem.refit(step.support()).unwrap().rss()], 1e-9);
            }
        }
    }
    // Each of the 27 choices has about one chance in thirty of a feature too many.
    assert!(false_alarms <= 3, "{false_alarms}");
}

#[test]
fn bounds_and_steps_are_in_the_callers_units() {
    let data = mixture::<f64>(20, 40, 8, 1.0, 0).noisy(0.02, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().total(1.0);
    let two = method("omp").recover(&problem.clone().sparsity(2)).unwrap().residual_norm();
    for (bound, size) in [(two * 1.0001, 2), (two * 0.9999, 3), (1e9, 1)] {
        let found = method("omp+lire").residual_bound(bound).recover(&problem).unwrap();
        assert!(found.residual_norm() <= bound && found.support().len() == size, "{found:?}");
    }
    let found = Swap::new().correct(&problem, &[0, 1, 2]).unwrap();
    let last = found.report::<Correction>().unwrap().steps().last().unwrap();
    assert_close(&[last.residual_norm()], &[found.residual_norm()], 1e-9);
}

#[test]
fn a_batch_a_zero_signal_and_no_time_all_meet_the_total() {
    let data = mixture::<f64>(12, 10, 3, 1.0, 0);
    let (design, y) = (data.design(), [&data.y[..], &[0.0; 12], &data.columns[4]].concat());
    let batch = Problem::with_signals(&design, &y, 3).unwrap().total(1.0).nonnegative(true);
    for name in ["omp", "omp+lire", "auto"] {
        let found = method(name).recover_each(&batch).unwrap();
        assert_eq!([found[0].support().as_slice(), found[2].support()], [&data.planted[..], &[4]]);
        let context = &mut Context::new().time_limit(Duration::ZERO);
        for found in found.iter().chain(&method(name).recover_each_with(&batch, context).unwrap()) {
            assert_close(&[found.coefficients().iter().sum()], &[1.0], 1e-15);
        }
    }
}

#[test]
fn constant_columns_make_up_the_total_beside_an_intercept() {
    for unit in [1e-120, 1.0, 1e120] {
        let (design, y) = (Design::from_fn(3, 2, |_, _| unit).unwrap(), [5.0 * unit; 3]);
        let found = lire::recover(&Problem::new(&design, &y).unwrap().total(2.0).intercept(true));
        let found = found.unwrap();
        assert_close(&[found.coefficients()[0], found.intercept() / unit], &[2.0, 3.0], 1e-12);
    }
}

#[test]
fn a_total_that_cannot_be_met_is_refused() {
    let data = mixture::<f64>(12, 20, 3, 1.0, 0);
    let (design, twice) = (data.design(), data.y.repeat(2));
    let problem = Problem::new(&design, &data.y).unwrap().total(1.0).sparsity(3);
    for name in Method::starts().filter(|name| !["auto", "omp"].contains(name)) {
        let error = method(name).recover(&problem).unwrap_err();
        assert_eq!(
            error.to_string(),
            format!("{name} cannot make its coefficients sum to a total")
        );
    }
    let joint = Problem::with_signals(&design, &twice, 2).unwrap();
    let refusals = [
        (lire::recover(&problem.clone().total(f64::NAN)), ErrorKind::NonFinite),
        (lire::recover(&problem.clone().total(-1.0).nonnegative(true)), ErrorKind::Infeasible),
        (lire::recover(&problem.clone().sparsity(0)), ErrorKind::Infeasible),
        (lire::recover(&joint.total(1.0)), ErrorKind::Unsupported),
        (problem.refit(&[]), ErrorKind::Infeasible),
        (problem.answer(&[0], &[1.0]), ErrorKind::Unsupported),
    ];
    for (found, kind) in refusals {
        let error = found.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains("total"), "{error:?}");
    }
}

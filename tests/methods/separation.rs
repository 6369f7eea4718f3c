//! Chosen features that lie at least so many indices apart.

use lire::{
    Complex64, Correct, Design, ErrorKind, Folds, Lire, Method, Problem, Recover, Support, Swap,
};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::textbook::{Textbook, subsets};
use crate::common::{assert_close, method};

fn is_separated(support: &[usize], least: usize) -> bool {
    support.windows(2).all(|pair| pair[1] - pair[0] >= least)
}

/// Neighbouring columns are alike, and the planted ones may be neighbours.
fn crowded(rows: usize, cols: usize, size: usize, seed: u64) -> Data {
    let random = &mut Random::new(seed, 0);
    Data::gaussian(rows, cols, 0.8, random).plant(size, 1, random, normal).noisy(0.05, seed)
}

#[test]
fn every_answer_is_separated_whatever_else_is_asked() {
    let solvers = ["omp", "omp+lire", "omp+swap", "omp+lire+swap"].map(method).into_iter().chain([
        method("auto").effort(1),
        method("auto").effort(0).noise(0.05),
        method("auto").effort(0).folds(Folds::shuffled(3, 0)),
    ]);
    for (seed, solver) in (0..112).zip(solvers.cycle()) {
        let (data, bit) = (crowded(20, 40, 6, seed), |place: u64| seed >> place & 1 == 1);
        let kept = if bit(0) { vec![7, 30] } else { Vec::new() };
        data.in_every_storage(|storage, design| {
            let problem = Problem::new(design, &data.y).unwrap().separation(4).keep(&kept);
            let problem = problem.nonnegative(bit(1)).sparsity(bit(2).then_some(6));
            let found = solver.recover(&problem.total(bit(3).then_some(2.0))).unwrap();
            let place = format!("{solver} on {storage}, seed {seed}: {found:?}");
            assert!(is_separated(found.support(), 4), "{place}");
            assert!(kept.iter().all(|kept| found.support().contains(kept)), "{place}");
            assert!(!bit(1) || found.coefficients().iter().all(|&value| value >= 0.0), "{place}");
        });
    }
}

#[test]
fn omp_takes_the_best_feature_that_is_far_enough() {
    for seed in 0..10 {
        let data = crowded(40, 200, 8, seed);
        let (design, mut chosen) = (data.design(), Vec::<usize>::new());
        for _ in 0..8 {
            let near =
                |other: &usize| chosen.iter().any(|one| (1..5).contains(&one.abs_diff(*other)));
            let problem = Problem::new(&design, &data.y).unwrap().sparsity(chosen.len() + 1);
            let problem = problem.ignore(&Vec::from_iter((0..200).filter(near)));
            let padded = Swap::new().max_swaps(0).correct(&problem, &chosen).unwrap();
            chosen = padded.support().to_vec();
        }
        let problem = Problem::new(&design, &data.y).unwrap().sparsity(8).separation(5);
        assert_eq!(method("omp").recover(&problem).unwrap().support().as_slice(), chosen);
    }
}

#[test]
fn auto_finds_the_best_separated_support_and_swaps_a_local_optimum() {
    for seed in 0..12 {
        let data = crowded(12, 20, 4, seed);
        let (design, textbook) = (data.design(), Textbook::new(&data.columns, &data.y, false));
        let allowed: Vec<_> =
            subsets(20, 3).into_iter().filter(|set| is_separated(set, 3)).collect();
        let least = |among: &dyn Fn(&[usize]) -> bool| {
            let residuals =
                allowed.iter().filter(|set| among(set)).map(|set| textbook.residual(set));
            residuals.fold(f64::MAX, f64::min)
        };
        let problem = Problem::new(&design, &data.y).unwrap().sparsity(3).separation(3);
        assert_close(
            &[lire::recover(&problem).unwrap().residual_norm()],
            &[least(&|_| true)],
            1e-9,
        );

        let found = Swap::new().correct(&problem, &[0, 1, 2]).unwrap();
        let one_away =
            |set: &[usize]| Support::from(set.to_vec()).without(found.support()).len() <= 1;
        assert_close(&[found.residual_norm()], &[least(&one_away)], 1e-9);
    }
}

#[test]
fn lire_moves_a_feature_onto_its_neighbour() {
    let data = crowded(30, 60, 0, 0);
    let (design, y) = (data.design(), data.mix(&[(10, 1.0), (25, -2.0), (31, 1.5), (50, 1.0)]));
    let problem = Problem::new(&design, &y).unwrap().separation(5);
    let found = Lire::new().correct(&problem, &[11, 24, 31, 48]).unwrap();
    assert_eq!(found.support().as_slice(), [10, 25, 31, 50]);
}

#[test]
fn a_source_between_two_grid_points_counts_once() {
    let response = |sensor: usize, degrees: f64| {
        Complex64::cis(std::f64::consts::PI * sensor as f64 * degrees.to_radians().sin())
    };
    let design = Design::from_fn(16, 121, |row, col| response(row, col as f64 - 60.0)).unwrap();
    let (random, mut heard) = (&mut Random::new(0, 0), Vec::new());
    for _ in 0..8 {
        let waves = [-20.4, 3.35, 31.6].map(|degrees| (degrees, normal::<Complex64>(random)));
        for sensor in 0..16 {
            let signal = waves.iter().map(|&(degrees, wave)| wave * response(sensor, degrees));
            heard.push(signal.sum::<Complex64>() + 0.05 * normal::<Complex64>(random));
        }
    }
    let problem = Problem::with_signals(&design, &heard, 8).unwrap();
    let auto = method("auto").effort(1);
    assert!(auto.recover(&problem).unwrap().support().len() > 3);
    for solver in [auto.clone(), auto.noise(0.05 * 2_f64.sqrt())] {
        let found = solver.recover(&problem.clone().separation(4)).unwrap();
        assert_eq!(found.support().as_slice(), [40, 63, 92]);
    }
}

#[test]
fn what_cannot_be_separated_is_refused() {
    let data = crowded(12, 20, 3, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().separation(3).sparsity(3);
    for name in Method::starts().filter(|name| !["auto", "omp"].contains(name)) {
        let error = method(name).recover(&problem).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert_eq!(
            error.to_string(),
            format!("{name} cannot keep a separation between its features")
        );
    }
    let errors = [
        problem.refit(&[9, 4, 6]),
        problem.clone().keep(&[4]).refit(&[6]),
        problem.answer(&[4, 6], &[1.0, 1.0]),
        lire::recover(&problem.clone().keep(&[4, 6])),
    ];
    for error in errors.map(Result::unwrap_err) {
        assert_eq!(error.to_string(), "features 4 and 6 are closer than the separation of 3");
    }
    let alone = lire::recover(&problem.separation(usize::MAX)).unwrap();
    assert_eq!(alone.support().len(), 1);
}

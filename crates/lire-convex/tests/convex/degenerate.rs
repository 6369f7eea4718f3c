//! Designs full of ties, repeats, zeros and extreme scales.

use lire_convex::*;
use lire_core::internal::Random;

use crate::common::*;
use crate::optimality::*;

/// Small whole numbers, with repeated, opposite, zero and constant columns and repeated rows.
fn tied(seed: u64) -> Case {
    let mut random = Random::new(seed, 0);
    let (rows, cols) = (1 + random.below(14), 1 + random.below(30));
    let entries: &[f64] =
        [&[0.0, 1.0][..], &[-1.0, 1.0], &[0.0, 0.0, 1.0, -1.0, 2.0]][random.below(3)];
    let mut values: Vec<f64> = Vec::new();
    for col in 0..cols {
        let (kind, source) = (random.below(12), random.below(col.max(1)) * rows);
        for row in 0..rows {
            values.push(match kind {
                0 | 1 => kind as f64,
                2..5 if col > 0 => values[source + row] * [1.0, -1.0, 2.0][kind - 2],
                _ => entries[random.below(entries.len())],
            });
        }
    }
    let terms: Vec<_> = (0..=random.below(8)).map(|_| (random.below(cols), 1.0)).collect();
    let order: Vec<usize> = (0..rows + random.below(3)).map(|row| row % rows).collect();
    Case { rows, values, y: vec![] }.of(&terms).take_rows(&order)
}

fn noisy_and_tied(seed: u64) -> Case {
    let (mut case, mut random) = (tied(seed), Random::new(seed, 5));
    case.y.iter_mut().for_each(|y| *y += random.below(3) as f64 - 1.0);
    case
}

fn dressed<T: Scalar>(problem: Problem<'_, T>, seed: u64) -> Problem<'_, T> {
    problem.nonnegative(seed % 2 == 1).intercept(seed.is_multiple_of(3))
}

#[test]
fn ties_everywhere_leave_every_method_optimal() {
    for seed in 0..600 {
        let case = tied(seed);
        case.with_problem(|all| {
            let problem = dressed(all, seed);
            let found = BasisPursuit::new().recover(&problem).unwrap();
            assert_eq!(found.status(), Status::Converged, "{seed}: {:?}", found.notes());
            assert!(found.residual_norm() < 1e-10, "{seed}");
            #[cfg(feature = "lp")]
            assert_close(
                &[l1(&BasisPursuitLp::new().recover(&problem).unwrap())],
                &[l1(&found)],
                1e-8,
            );
            let single = case.cast::<f32>();
            let single = single
                .with_problem(|all| BasisPursuit::new().recover(&dressed(all, seed)))
                .unwrap();
            assert_eq!(single.status(), Status::Converged, "{seed}: {:?}", single.notes());
            assert_close(&[l1(&single)], &[l1(&found)], 1e-3);
            if !found.support().is_empty() {
                assert_path_is_optimal(&Lasso::new().grid_size(8), &problem, 1e-8);
                assert_denoises(&problem, 0.2, 1e-8);
            }
            let sparse = Irls::new().recover(&problem).unwrap();
            assert!(problem.is_nonnegative() || sparse.residual_norm() < 1e-9, "{seed}");
            let outcome = Lasso::new().grid_size(5).recover(&problem);
            assert!(outcome.map_or(case.rows == 1, |found| found.notes().is_empty()), "{seed}");
        });
    }
}

#[test]
fn ties_do_not_stop_the_joint_solver() {
    for seed in 0..100 {
        let case = tied(seed);
        let least = l1(&case.solve(&BasisPursuit::new()));
        let found = Case { y: case.y.repeat(4), ..case }.solve(&BasisPursuit::new());
        assert_eq!(found.status(), Status::Converged, "{seed}: {:?}", found.notes());
        assert_close(&[l1(&found)], &[2.0 * least], 1e-5);
    }
}

#[test]
fn columns_of_wildly_different_lengths_are_solved_or_refused() {
    for seed in 0..60 {
        let (mut case, support) = planted(24, 50, 3).draw::<f64>(seed);
        let (mut random, decades) = (Random::new(seed, 1), [3.0, 8.0, 40.0][seed as usize % 3]);
        (0..50).for_each(|col| {
            case.scale_col(col, 10_f64.powf(decades * (2.0 * random.uniform() - 1.0)))
        });
        let found = case.solve(&BasisPursuit::new());
        assert_eq!(found.status(), Status::Converged, "{seed}: {:?}", found.notes());
        let truth = case.with_problem(|all| all.refit(&support)).unwrap();
        assert!(found.residual_norm() < 1e-8 && l1(&found) <= l1(&truth) * (1.0 + 1e-9), "{seed}");
        assert_eq!(case.solve(&BasisPursuit::new().standardize(true)).support(), &support);
        assert!(case.solve(&Lasso::new().grid_size(10)).notes().is_empty());
    }
    let mut case = spikes_and_waves();
    case.scale_col(1, 1e150);
    case.scale_col(2, 1e-150);
    let error = case.with_problem(|all| BasisPursuit::new().recover(&all)).unwrap_err();
    assert!(error.to_string().contains("standardize"), "{error}");
}

#[test]
fn tall_and_nearly_collinear_designs_are_solved() {
    for seed in 0..20 {
        let (rows, cols) = [(200, 12), (30, 90)][seed as usize % 2];
        let correlation = 1.0 - 0.1_f64.powi(2 + seed as i32 / 2);
        let (case, support) = Planted { correlation, ..planted(rows, cols, 4) }.draw::<f64>(seed);
        let found = case.solve(&BasisPursuit::new());
        assert_eq!(found.status(), Status::Converged, "{seed}: {:?}", found.notes());
        let truth = case.with_problem(|all| all.refit(&support)).unwrap();
        assert!(l1(&found) <= l1(&truth) * (1.0 + 1e-6) && found.residual_norm() < 1e-9, "{seed}");
        assert!(rows < cols || case.solve(&Irls::new()).support() == &support, "{seed}");
        case.with_problem(|all| assert_path_is_optimal(&Lasso::new().grid_size(10), &all, 1e-7));
    }
}

#[test]
fn a_bound_that_equals_the_least_residual_is_met() {
    for seed in 0..300 {
        noisy_and_tied(seed).with_problem(|all| {
            let problem = dressed(all, seed);
            let least = Lasso::new().lambda(0.0).recover(&problem).unwrap();
            let method = BasisPursuit::new().residual_bound(least.residual_norm());
            let found = method.recover(&problem).unwrap();
            assert_eq!(found.status(), Status::Converged, "{seed}: {:?}", found.notes());
            assert_close(&[l1(&found)], &[l1(&least)], 1e-4 * (1.0 + l1(&least)));
        });
    }
}

#[test]
fn the_search_for_the_bound_does_not_go_round_in_circles() {
    for seed in [2312, 7529, 7875] {
        noisy_and_tied(seed).with_problem(|all| assert_denoises(&dressed(all, seed), 1.0, 1e-9));
    }
}

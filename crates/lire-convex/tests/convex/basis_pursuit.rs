//! Basis Pursuit against the linear program and against its own optimality conditions.

use lire_convex::*;
use lire_core::Complex64;

use crate::common::*;
use crate::optimality::assert_denoises;

#[cfg(feature = "lp")]
#[test]
fn both_solvers_reach_the_same_norm_on_both_sides_of_the_threshold() {
    let mut recovered = 0;
    for seed in 0..200 {
        let (rows, correlation) =
            (14 + seed as usize % 30, [0.0, 0.9, 0.99][seed as usize / 30 % 3]);
        let (case, support) = Planted { correlation, ..planted(rows, 80, 8) }.draw::<f64>(seed);
        let (fast, slow) = (case.solve(&BasisPursuit::new()), case.solve(&BasisPursuitLp::new()));
        assert_eq!(fast.status(), Status::Converged);
        assert_close(&[l1(&fast) / l1(&slow)], &[1.0], 1e-7);
        assert!(fast.report::<Duality>().unwrap().gap() < 1e-9 * l1(&fast), "seed {seed}");
        assert!(fast.residual_norm() < 1e-10);
        recovered += usize::from(fast.support() == &support);
    }
    assert!((40..160).contains(&recovered), "{recovered}");
}

#[test]
fn where_recovery_fails_the_solution_has_a_feature_for_each_row() {
    for seed in 0..4 {
        let (case, _) = planted(100, 300, 60).draw::<f64>(seed);
        let found = case.solve(&BasisPursuit::new());
        assert_eq!((found.support().len(), found.status()), (100, Status::Converged));
        assert!(found.residual_norm() < 1e-10 && !found.is_exact());
        assert!(found.report::<Duality>().unwrap().gap() < 1e-9 * l1(&found));
    }
}

#[test]
fn the_denoising_form_is_optimal_at_every_bound() {
    for seed in 0..12 {
        let correlation = [0.0, 0.95][seed as usize % 2];
        let (case, _) =
            Planted { correlation, noise: 0.02, ..planted(30, 80, 8) }.draw::<f64>(seed);
        let length = case.y.iter().map(|y| y * y).sum::<f64>().sqrt();
        for share in [0.999, 0.5, 0.1, 1e-2, 1e-5] {
            case.with_problem(|all| assert_denoises(&all, share * length, 1e-7));
        }
    }
}

#[test]
fn phases_and_repeated_signals_leave_the_least_norm_as_it_is() {
    for seed in 0..12 {
        let (case, _) = planted(16 + 2 * seed as usize, 60, 8).draw::<f64>(seed);
        let mut turned = case.cast::<Complex64>();
        for (at, value) in turned.values.iter_mut().enumerate() {
            *value *= Complex64::cis((at / case.rows) as f64 + 0.3 * (at % case.rows) as f64);
        }
        turned
            .y
            .iter_mut()
            .zip(0..)
            .for_each(|(y, row)| *y *= Complex64::cis(0.3 * f64::from(row)));
        let shares = [0.6, -0.8].map(|share| case.clone().map_y(|y| share * y).y);
        let joint = Case { y: shares.concat(), ..case.clone() };
        for bound in [0.0, 0.1] {
            let method = BasisPursuit::new().residual_bound(bound);
            let (least, turned, joint) =
                (l1(&case.solve(&method)), turned.solve(&method), joint.solve(&method));
            assert_eq!([turned.status(), joint.status()], [Status::Converged; 2], "{seed} {bound}");
            assert_close(&[l1(&turned) / least, l1(&joint) / least], &[1.0; 2], 1e-6);
        }
    }
}

#[test]
fn complex_problems_converge_beyond_the_threshold_or_are_infeasible() {
    for seed in 0..3 {
        let (case, support) = planted(20, 60, 16).draw::<Complex64>(seed);
        let found = case.solve(&BasisPursuit::new());
        assert_eq!(found.status(), Status::Converged, "{:?}", found.notes());
        assert!(l1(&found) < l1(&case.with_problem(|all| all.refit(&support)).unwrap()));
        assert!(found.residual_norm() < 1e-7);
    }
    let (tall, _) = Planted { noise: 0.1, ..planted(20, 5, 2) }.draw::<Complex64>(0);
    let error = tall.with_problem(|all| BasisPursuit::new().recover(&all)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Infeasible);
    let least = tall.with_problem(|all| all.refit(&[0, 1, 2, 3, 4])).unwrap().residual_norm();
    tall.with_problem(|all| assert_denoises(&all, 1.01 * least, 1e-4));
}

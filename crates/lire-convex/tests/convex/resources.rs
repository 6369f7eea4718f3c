//! Time limits, cancellation, memory budgets and threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lire_convex::*;

use crate::common::*;
use crate::optimality::breach;

fn noisy(signals: usize) -> Case {
    Planted { signals, noise: 0.05, ..planted(60, 200, 12) }.draw(0).0
}

#[test]
fn a_passed_time_limit_is_a_status() {
    for signals in [1, 2] {
        let methods: [&dyn Recover; 4] =
            [&BasisPursuit::new(), &Irls::new(), &Lasso::new().lambda(1e-5), &Lasso::new()];
        for method in methods {
            let mut context = Context::new().time_limit(Duration::ZERO);
            let found =
                noisy(signals).with_problem(|all| method.recover_with(&all, &mut context)).unwrap();
            assert_eq!(found.status(), Status::TimeLimit);
            if let Some(curve) = found.report::<CrossValidation>() {
                assert!(curve.mean_errors().iter().all(Option::is_none));
            }
        }
    }
}

#[test]
fn cancelling_on_the_way_is_an_error() {
    for signals in [1, 2] {
        for method in [&BasisPursuit::new() as &dyn Recover, &Irls::new(), &Lasso::new()] {
            let flag = Arc::new(AtomicBool::new(false));
            let context = Context::new().cancel_flag(flag.clone());
            let mut context = context.on_progress(move |_| flag.store(true, Ordering::Relaxed));
            let outcome =
                noisy(signals).with_problem(|all| method.recover_with(&all, &mut context));
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
        }
    }
}

#[test]
fn a_small_memory_budget_is_kept_or_refused() {
    noisy(1).with_problem(|all| {
        for bytes in [0, 12_000] {
            let mut context = Context::new().memory_budget(bytes);
            let found = Lasso::new().lambda(5e-4).recover_with(&all, &mut context).unwrap();
            assert_eq!(found.status(), Status::Converged);
            assert!(breach(&all, &found, 5e-4) < 1e-4);
            let least = l1(&BasisPursuit::new().residual_bound(0.2).recover(&all).unwrap());
            let found = BasisPursuit::new().residual_bound(0.2).recover_with(&all, &mut context);
            assert_close(&[l1(&found.unwrap()) / least], &[1.0], 1e-6);
            for method in &exact_methods::<f64>()[1..] {
                let error = method.recover_with(&all, &mut context).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Limit);
            }
        }
    });
}

#[test]
fn threads_change_no_bit_of_a_large_problem() {
    let (case, _) = planted(300, 8000, 8).draw::<f64>(0);
    for method in [&BasisPursuit::new() as &dyn Recover, &Lasso::new().lambda(1e-4)] {
        let run = |threads| {
            let mut context = Context::new().threads(threads);
            case.with_problem(|all| method.recover_with(&all, &mut context))
                .unwrap()
                .dense_coefficients()
        };
        assert_eq!(run(1), run(3));
    }
}

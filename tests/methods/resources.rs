//! Threads, budgets, time limits, cancellation, and refused settings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lire::{Context, Correct, ErrorKind, Lire, Method, Problem, Recover, Status};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::method;

#[test]
fn threads_change_no_bit() {
    let random = &mut Random::new(0, 0);
    let large = Data::<f64>::planted(400, 3000, 24, 0).noisy(0.05, 0);
    let batch =
        Data::<f64>::gaussian(30, 60, 0.5, random).plant(6, 130, random, normal).noisy(0.05, 0);
    for (data, name) in
        [(&large, "omp+lire+swap"), (&large, "cosamp"), (&batch, "omp+lire"), (&batch, "vamp")]
    {
        let design = data.design();
        let bits = |threads| {
            let problem =
                Problem::with_signals(&design, &data.y, data.y.len() / data.rows()).unwrap();
            let found = method(name).recover_each_with(
                &problem.sparsity(data.planted.len()),
                &mut Context::new().threads(threads),
            );
            found
                .unwrap()
                .iter()
                .flat_map(|found| found.dense_coefficients())
                .map(f64::to_bits)
                .collect::<Vec<_>>()
        };
        assert!(bits(1) == bits(2) && bits(1) == bits(8), "{name}");
    }
}

#[test]
fn time_limits_and_cancellation_reach_every_method() {
    let data = Data::<f64>::planted(30, 60, 8, 0).noisy(0.05, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().sparsity(8);
    for name in Method::starts()
        .filter(|name| !["random", "bp-lp"].contains(name))
        .chain(["random+lire", "random+swap"])
    {
        let late =
            method(name).recover_with(&problem, &mut Context::new().time_limit(Duration::ZERO));
        assert_eq!(late.unwrap().status(), Status::TimeLimit, "{name}");
        let cancelled = method(name)
            .recover_with(&problem, &mut Context::new().cancel_flag(Arc::new(true.into())));
        assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled, "{name}");
    }
    let flag = Arc::new(AtomicBool::new(false));
    let stop = move |progress: lire::Progress, flag: &AtomicBool| {
        flag.store(progress.stage == "starts", Ordering::Relaxed)
    };
    let mut context =
        Context::new().cancel_flag(flag.clone()).on_progress(move |progress| stop(progress, &flag));
    assert_eq!(
        method("auto").recover_with(&problem, &mut context).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
}

#[test]
fn a_job_that_cannot_fit_is_refused() {
    let data = Data::<f64>::planted(100, 200, 30, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().sparsity(30);
    for name in ["omp", "random+lire", "cosamp", "vamp", "auto"] {
        let error = method(name)
            .recover_with(&problem, &mut Context::new().memory_budget(5000))
            .unwrap_err();
        assert!(
            error.kind() == ErrorKind::Limit && error.to_string().contains("memory budget"),
            "{name}"
        );
    }
}

#[test]
fn any_number_of_passes_ends() {
    for seed in 0..20 {
        let random = &mut Random::new(seed, 0);
        let data = Data::<f64>::gaussian(20, 24, 0.95, random)
            .plant(4, 1, random, normal)
            .noisy(0.3, seed);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().sparsity(6);
        assert!(
            Lire::new().passes(usize::MAX).correct(&problem, &[]).unwrap().iterations() < 10_000
        );
    }
}

#[test]
fn bad_settings_are_named() {
    let data = Data::spikes_and_waves();
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap();
    let correct = |lire: Lire, size, start: &[usize]| {
        lire.correct(&problem.clone().sparsity(size), start).unwrap_err()
    };
    let errors = [
        (correct(Lire::new(), 2, &[1, 32]), "feature 32 is out of range"),
        (correct(Lire::new(), 2, &[5, 5]), "feature 5 twice"),
        (correct(Lire::new(), 2, &[1, 2, 3]), "has 3 features, more than the sparsity of 2"),
        (correct(Lire::new().passes(0), 2, &[1]), "passes is 0"),
        (correct(Lire::new().list_size(0), 2, &[1]), "list size is 0"),
        (correct(Lire::new().list_size(3), 2, &[1]), "list size is 3, but can be at most 2"),
        (correct(Lire::new().list_size(6), 12, &[1]), "list size is 6, but can be at most 5"),
        (method("cosamp").recover(&problem).unwrap_err(), "cosamp needs a sparsity"),
        (method("omp").passes(2).recover(&problem).unwrap_err(), "omp takes no number of passes"),
        (method("auto").effort(11).recover(&problem).unwrap_err(), "effort is 11"),
        ("omp+liar".parse::<Method>().unwrap_err(), "no corrector \"liar\""),
    ];
    for (error, words) in errors {
        assert!(
            error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(words),
            "{error}"
        );
    }
}

#[test]
fn scarce_memory_lowers_how_many_run_at_once_and_changes_no_answer() {
    let random = &mut Random::new(0, 0);
    let data =
        Data::<f64>::gaussian(400, 2000, 0.5, random).plant(120, 4, random, normal).noisy(0.05, 0);
    let design = data.design();
    let solve = |threads| {
        let problem = Problem::with_signals(&design, &data.y, 4).unwrap().sparsity(120);
        // Room for two threads, and for one signal's search.
        let mut context = Context::new().threads(threads).memory_budget(16 << 20);
        method("omp+lire").recover_each_with(&problem, &mut context).unwrap()
    };
    assert_eq!(solve(8), solve(1));
}

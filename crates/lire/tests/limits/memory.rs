//! The peak of what is allocated, against the budget.

use lire::{
    Context, Correct, Design, Engine, ErrorKind, Family, Lire, Method, Problem, Recover, Result,
    SubsampledDct,
};
use peak_alloc::PeakAlloc;

use crate::alone;
use crate::cases::{Planted, Solver};

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

const MB: usize = 1_000_000;

/// The most megabytes that `work` held at once, or `None` if the budget refused it.
fn peak<R>(work: impl FnOnce() -> Result<R>) -> Option<f64> {
    ALLOCATOR.reset_peak_usage();
    let (before, outcome) = (ALLOCATOR.current_usage(), work());
    let peak = ALLOCATOR.peak_usage().saturating_sub(before) as f64 / MB as f64;
    outcome
        .inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Limit, "{error}"))
        .ok()
        .map(|_| peak)
}

#[test]
fn a_tall_problem_gets_an_answer_within_the_budget() {
    let (_alone, data) = (alone(), Planted::dense((400_000, 20, 5), 1, 0.5));
    let solvers = [Solver::Open("auto"), Solver::Open("lasso"), Solver::Posterior(Engine::Sampler)];
    for solver in solvers {
        // What `--memory 150MB` leaves beside the data.
        let mut context = Context::new().threads(4).memory_budget(80 * MB);
        let peak = peak(|| solver.solve(data.problem().intercept(true), 5, &mut context));
        assert!(peak.is_some_and(|peak| peak <= 80.0), "{solver:?}: {peak:?}");
    }
}

#[test]
fn threads_share_one_budget() {
    let _alone = alone();
    let (batch, folded) =
        (Planted::dense((50_000, 20, 8), 8, 0.5), Planted::dense((3000, 200, 8), 1, 0.5));
    let context = || Context::new().threads(8).memory_budget(25 * MB);
    let (omp, problem) = ("omp+lire".parse::<Method>().unwrap(), batch.problem().sparsity(8));
    let peaks = [
        peak(|| omp.recover_each_with(&problem.keep(&[0]), &mut context())),
        peak(|| Solver::Open("lasso").solve(folded.problem(), 8, &mut context())),
    ];
    assert!(peaks.iter().all(|peak| peak.is_some_and(|peak| peak <= 25.0)), "{peaks:?}");
}

#[test]
fn folds_with_large_supports_share_one_budget() {
    let _alone = alone();
    let (numbers, classes) = (
        Planted::dense((600, 1500, 150), 1, 0.03),
        Planted::dense((600, 1500, 20), 1, 0.0).rounded(),
    );
    for problem in [numbers.problem(), classes.problem().family(Family::Binomial)] {
        let mut context = Context::new().threads(8).memory_budget(18 * MB);
        let peak = peak(|| Solver::Open("lasso").solve(problem, 0, &mut context));
        assert!(peak.is_some_and(|peak| peak <= 18.0), "{peak:?}");
    }
}

#[test]
fn the_posterior_of_many_counts_keeps_to_the_budget() {
    let (_alone, data) = (alone(), Planted::dense((200_000, 20, 5), 1, 0.5).rounded());
    let mut context = Context::new().threads(1).memory_budget(40 * MB);
    let problem = data.problem().family(Family::Poisson);
    let peak = peak(|| Solver::Posterior(Engine::Sampler).solve(problem, 5, &mut context));
    assert!(peak.is_some_and(|peak| peak <= 40.0), "{peak:?}");
}

#[test]
fn lire_holds_no_row_of_coordinates_for_each_member_of_a_fast_transform() {
    let (_alone, cols, size) = (alone(), 1 << 14, 100);
    let rows = Vec::from_iter((0..2048).map(|row| row * row % 7 + 8 * row));
    let design = Design::from_operator(SubsampledDct::inverse(cols, &rows).unwrap()).unwrap();
    let y = Vec::from_iter(rows.iter().map(|&row| ((row * row) as f64).sin()));
    let (problem, start) = (Problem::new(&design, &y).unwrap(), Vec::from_iter(0..size));
    let peak = peak(|| Lire::new().passes(1).correct(&problem, &start));
    assert!(peak.is_some_and(|peak| peak < (8 * cols * size / MB) as f64), "{peak:?}");
}

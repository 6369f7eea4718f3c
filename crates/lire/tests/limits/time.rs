//! Time is kept by the count of multiply-adds, so that no test depends on the machine.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use lire::{Coder, Context, Engine, Family, Method, Problem, Recover, Recovery, Status};
use lire_linalg::{meter, norm};

use crate::alone;
use crate::cases::{Planted, Solver};

/// The multiply-adds of a second, on a slow core.
const RATE: f64 = 4e9;
/// The most seconds between two looks at the time, and past the limit. The problems are small, so
/// these are well within the second that is promised.
const LONGEST_GAP: f64 = 0.3;
const LONGEST_OVERRUN: f64 = 0.75;

thread_local! {
    static LAST_LOOK: Cell<f64> = const { Cell::new(0.0) };
    static GAP: Cell<f64> = const { Cell::new(0.0) };
}

fn seconds() -> f64 {
    meter::total() as f64 / RATE
}

fn now() -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    GAP.set(GAP.get().max(seconds() - LAST_LOOK.replace(seconds())));
    *START + Duration::from_secs_f64(seconds())
}

struct Timed<R> {
    result: R,
    gap: f64,
    overrun: f64,
}

fn within<R>(limit: f64, work: impl FnOnce(&mut Context) -> R) -> Timed<R> {
    let context = Context::new().threads(1).time_source(now);
    let (start, mut context) = (seconds(), context.time_limit(Duration::from_secs_f64(limit)));
    GAP.set(0.0);
    let result = work(&mut context);
    now();
    Timed { result, gap: GAP.get(), overrun: seconds() - start - limit }
}

/// A family or groups, say, to add to a planted problem.
type Constrain = for<'p> fn(Problem<'p>) -> Problem<'p>;

/// What is wrong with one row of the table, if anything.
fn faults(data: &Planted, constrain: Constrain, solver: Solver, limit: f64) -> Option<String> {
    let timed =
        within(limit, |context| solver.solve(constrain(data.problem()), data.size, context));
    let (found, gap, overrun) = (timed.result.unwrap(), timed.gap, timed.overrun);
    let is_empty = norm(&found.coefficients) == 0.0;
    let is_unmarked = overrun > LONGEST_GAP && found.status != Status::TimeLimit;
    let row = format!(
        "{solver:?} on {:?} in {limit} s: gap {gap:.2} s, overrun {overrun:.2} s, {}, empty: {is_empty}",
        data.design, found.status
    );
    (gap > LONGEST_GAP || overrun > LONGEST_OVERRUN || is_empty || is_unmarked).then_some(row)
}

#[test]
fn every_method_keeps_a_limit_and_has_an_answer() {
    use Solver::*;

    let _alone = alone();
    // Too large to decompose at once, and too hard for any method to end early.
    let dense = Planted::dense((640, 1280, 320), 1, 0.0);
    let scan = Planted::matrix_free((2000, 8192, 600), 0.01);
    let classes = Planted::dense((640, 1280, 5), 1, 0.0).rounded();
    let plain: Constrain = |problem| problem;
    let mut table: Vec<(&Planted, Constrain, Solver, f64)> = Vec::new();
    table.extend(Solver::all().map(|solver| (&dense, plain, solver, 0.05)));
    // These pass through a decomposition, and stop in what follows it.
    let late = [Given("vamp"), Given("irls"), Open("auto"), Posterior(Engine::Sampler)];
    table.extend(late.map(|solver| (&dense, plain, solver, 2.0)));
    let on_operators = [Open("auto"), Open("lasso"), Open("bp"), Given("omp+lire")];
    table.extend(on_operators.map(|solver| (&scan, plain, solver, 0.03)));
    // On this one, to fetch a support's columns takes longer than any gap may.
    let long_scan = Planted::matrix_free((600, 1 << 16, 200), 0.01);
    for name in ["cosamp", "sp", "htp"] {
        table.extend([(&scan, plain, Given(name), 0.3), (&long_scan, plain, Given(name), 1.3)]);
    }
    table.extend(
        [Open("auto"), Posterior(Engine::MessagePassing)].map(|one| (&scan, plain, one, 1.0)),
    );
    static FOURS: LazyLock<Vec<usize>> = LazyLock::new(|| (0..1280).map(|at| at / 4).collect());
    let others: [(&Planted, Constrain); 4] = [
        (&dense, |problem| problem.groups(&FOURS)),
        (&classes, |problem| problem.family(Family::Binomial)),
        (&classes, |problem| problem.family(Family::Multinomial)),
        (&classes, |problem| problem.family(Family::Poisson)),
    ];
    let general = [Given("omp+lire+swap"), Open("auto"), Open("lasso"), Posterior(Engine::Sampler)];
    for (data, with) in others {
        table.extend(general.map(|solver| (data, with, solver, 0.05)));
    }

    let rows = table.into_iter();
    let faults: Vec<_> =
        rows.filter_map(|(data, with, solver, limit)| faults(data, with, solver, limit)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_stop_flag_leaves_the_best_answer_so_far() {
    let (_alone, data) = (alone(), Planted::dense((60, 120, 20), 1, 0.1));
    let flag = Arc::new(AtomicBool::new(false));
    let mut context = Context::new().stop_flag(flag.clone()).on_progress(move |progress| {
        flag.store(progress.done >= 7, Ordering::Relaxed);
    });
    let stopped = Solver::Given("omp").solve(data.problem(), 20, &mut context).unwrap();
    let seven = Solver::Given("omp").solve(data.problem(), 7, &mut Context::new()).unwrap();
    assert_eq!((stopped.status, stopped.coefficients), (Status::TimeLimit, seven.coefficients));
}

fn was_begun(found: &Recovery) -> bool {
    !found.notes().iter().any(|note| note.contains("before this signal was begun"))
}

#[test]
fn a_batch_shares_the_time_and_says_which_signals_it_never_began() {
    let (_alone, data) = (alone(), Planted::dense((100, 200, 15), 12, 0.1));
    for name in ["auto", "vamp", "lasso", "bp+lire"] {
        let method: Method = name.parse().unwrap();
        let batch = |limit| {
            within(limit, |context| {
                method.recover_each_with(&data.problem().sparsity(15), context).unwrap()
            })
        };
        let whole = batch(1e3);
        let needed = whole.overrun + 1e3;
        assert_eq!(
            whole.result,
            method.recover_each(&data.problem().sparsity(15)).unwrap(),
            "{name}"
        );

        let hurried = batch(needed / 2.0).result;
        assert!(hurried.iter().any(|found| found.status() == Status::TimeLimit), "{name}");
        assert!(hurried.iter().all(|found| !found.support().is_empty()), "{name}");

        let none = batch(0.0).result;
        assert!(was_begun(&none[0]) && !none[1..].iter().any(was_begun), "{name}");
        assert!(none.iter().all(|found| found.status() == Status::TimeLimit), "{name}");
    }
}

#[test]
fn a_dear_signal_gets_the_time_that_cheap_ones_leave() {
    let (_alone, mut data) = (alone(), Planted::dense((100, 200, 15), 20, 0.1));
    data.y[100..].fill(0.0);
    let coder = || Coder::new(&data.design).method("auto".parse().unwrap()).sparsity(15);
    let encode = |limit| within(limit, |context| coder().encode_with(&data.y, context).unwrap());
    let whole = encode(1e3);
    // Its equal share is a fifth of what it needs.
    let shared = encode(4.0 * (whole.overrun + 1e3)).result;
    assert!(!shared.statuses().contains(&Status::TimeLimit));
    assert_eq!(shared.features(), whole.result.features());
}

#[test]
fn no_thread_outlives_its_context() {
    /// Counts the threads that have done a task and have not ended.
    struct Alive(#[expect(dead_code, reason = "held for its count")] Arc<()>);
    thread_local!(static ALIVE: Cell<Option<Alive>> = const { Cell::new(None) });

    let (_alone, count) = (alone(), Arc::new(()));
    for _ in 0..50 {
        let context = Context::new().threads(4);
        let task = |_, _: &mut Context| {
            ALIVE.set(Some(Alive(count.clone())));
            Ok(())
        };
        context.map(None, 8, &task).unwrap();
        assert!(Arc::strong_count(&count) > 1);
        drop(context);
        assert_eq!(Arc::strong_count(&count), 1);
    }
}

//! Threads, memory, time, cancellation and progress.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lire_auto::{Context, Design, ErrorKind, Infer, Posterior, Problem, Result, Status};

use crate::Draws;

fn infer(cols: usize, mut context: Context) -> Result<Posterior> {
    let mut draws = Draws::new(1);
    let values = draws.columns::<f64>(60, cols, 0.6);
    let design = Design::from_col_major(&values, 60, cols)?;
    let y = draws.measure(&design, &[(3, 2.0), (40, -2.0), (41, 0.5)], 1.0);
    Infer::new().effort(0).infer_with(&Problem::new(&design, &y)?, &mut context)
}

#[test]
fn threads_change_nothing() {
    // Gram columns come in blocks, singly, and singly through a cache that overflows.
    for (cols, budget) in [(150, 1 << 30), (1300, 1 << 30), (1300, 16 << 20)] {
        let on =
            |threads| infer(cols, Context::new().threads(threads).memory_budget(budget)).unwrap();
        assert_eq!(on(1), on(4));
    }
}

#[test]
fn signals_in_a_batch_get_their_own_posteriors() {
    let mut draws = Draws::new(2);
    let values = draws.columns::<f64>(30, 20, 0.0);
    let design = Design::from_col_major(&values, 30, 20).unwrap();
    let y = [4, 9].map(|feature| draws.measure(&design, &[(feature, 3.0)], 0.5));
    let (settings, both) = (Infer::new().effort(0), y.concat());
    let each = settings.infer_each(&Problem::with_signals(&design, &both, 2).unwrap()).unwrap();
    assert_eq!(each, y.map(|y| settings.infer(&Problem::new(&design, &y).unwrap()).unwrap()));
}

#[test]
fn scarce_memory_drops_the_background_and_says_so() {
    let found = infer(300, Context::new().memory_budget(700_000)).unwrap();
    assert!(found.notes()[0].contains("no background"), "{:?}", found.notes());
    assert!(found.probabilities()[3] > 0.9);
    assert_eq!(
        infer(300, Context::new().memory_budget(50_000)).unwrap_err().kind(),
        ErrorKind::Limit
    );
}

#[test]
fn a_time_limit_gives_what_there_is() {
    let found = infer(150, Context::new().time_limit(Duration::ZERO)).unwrap();
    assert_eq!((found.status(), found.iterations()), (Status::TimeLimit, 4));
    assert!(found.mean().iter().chain(found.std()).all(|value| value.is_finite()));
}

#[test]
fn sampling_shows_progress_and_can_be_cancelled() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = seen.clone();
    let watched =
        Context::new().threads(1).on_progress(move |step| record.lock().unwrap().push(step));
    infer(150, watched).unwrap();
    let seen = seen.lock().unwrap();
    let done: Vec<_> =
        seen.iter().filter(|step| step.stage == "sampling").map(|step| step.done).collect();
    assert!(done.len() > 10 && done.is_sorted() && done.last() == Some(&100), "{done:?}");

    let flag = Arc::new(AtomicBool::new(false));
    let stopped = Context::new().cancel_flag(flag.clone()).on_progress(move |step| {
        flag.fetch_or(step.stage == "sampling", Ordering::Relaxed);
    });
    assert_eq!(infer(150, stopped).unwrap_err().kind(), ErrorKind::Cancelled);
}

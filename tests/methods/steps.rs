//! Watching and steering the correctors.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use lire::{Context, Correct, Correction, Lire, Method, Problem, Recovery, Status, Support, Swap};
use lire_core::internal::Random;

use crate::common::assert_close;
use crate::common::data::{Data, normal};
use crate::common::textbook::Textbook;

fn case(seed: u64) -> (Data, Vec<usize>) {
    let random = &mut Random::new(seed, 0);
    let data = Data::gaussian(30, 70, 0.5, random).plant(8, 1, random, normal);
    let start = random.choose((0..70).collect(), [8, 8, 5][seed as usize % 3]);
    (data.noisy([0.0, 0.05][seed as usize % 2], seed), start)
}

/// Replays the steps, and returns the support after each.
fn replay(found: &Recovery) -> Vec<Support> {
    let correction = found.report::<Correction>().unwrap();
    let mut held: Support = correction.start().iter().chain(correction.padded()).copied().collect();
    let mut supports = Vec::new();
    for step in correction.steps() {
        assert!(held.contains(&step.left()), "{step}");
        held =
            held.iter().copied().filter(|&at| at != step.left()).chain([step.entered()]).collect();
        supports.push(held.clone());
    }
    assert_eq!(&held.without(correction.pruned()), found.support());
    supports
}

#[test]
fn the_steps_are_the_textbooks_exchanges() {
    let mut count = 0;
    for (data, start) in (0..40).map(case) {
        let (design, textbook) = (data.design(), Textbook::new(&data.columns, &data.y, false));
        let found = Lire::new()
            .correct(&Problem::new(&design, &data.y).unwrap().sparsity(8), &start)
            .unwrap();
        textbook.lire(&start, 8, None, 5);
        let steps = found.report::<Correction>().unwrap().steps();
        let made: Vec<_> =
            steps.iter().map(|step| (step.pass(), step.left(), step.entered())).collect();
        assert_eq!(made, textbook.exchanges.take());
        for (step, support) in steps.iter().zip(replay(&found)) {
            assert!(
                (step.residual_norm() - textbook.residual(&support)).abs() < 1e-10
                    && step.list_size() == 4
            );
        }
        count += steps.len();
    }
    assert!(count > 150, "{count}");
}

#[test]
fn the_steps_of_every_corrector_replay_to_its_answer() {
    let chain = Method::corrector("lire+swap").unwrap();
    let correctors: [&dyn Correct; 4] =
        [&Lire::new(), &Swap::new(), &Swap::new().explore(60), &chain];
    for (seed, (data, start)) in (0..12).map(case).enumerate() {
        let design = data.design();
        let problem =
            Problem::new(&design, &data.y).unwrap().sparsity(10).nonnegative(seed % 4 == 3);
        for corrector in correctors {
            let found = corrector.correct(&problem, &start).unwrap();
            replay(&found);
            let last = found.report::<Correction>().unwrap().steps().last().copied();
            if let Some(last) = last.filter(|_| !found.is_exact() && !problem.is_nonnegative()) {
                assert_close(&[last.residual_norm()], &[found.residual_norm()], 1e-9);
            }
        }
    }
}

#[test]
fn a_rule_sets_each_list_within_what_the_rows_allow() {
    for (data, start) in (0..8).map(case) {
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().sparsity(8);
        let run = |lire: Lire| lire.correct(&problem, &start).unwrap();
        for (asked, allowed) in [(3, 3), (0, 1), (usize::MAX, 8)] {
            assert_eq!(
                run(Lire::new().list_rule(move |_| asked)),
                run(Lire::new().list_size(allowed))
            );
        }
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = seen.clone();
        let found = run(Lire::new().list_rule(move |visit| {
            log.lock().unwrap().push([visit.pass(), visit.slot(), visit.sparsity(), visit.rows()]);
            visit.pass() + 1
        }));
        assert!(
            found
                .report::<Correction>()
                .unwrap()
                .steps()
                .iter()
                .all(|step| step.list_size() == step.pass() + 1)
        );
        assert_eq!(seen.lock().unwrap()[..2], [[1, 0, 8, 30], [1, 1, 8, 30]]);
    }
}

#[test]
fn swap_search_reports_each_swap_and_stops_at_its_limit() {
    let (data, start) = case(1);
    let design = data.design();
    let (problem, events) =
        (Problem::new(&design, &data.y).unwrap(), Arc::new(AtomicUsize::new(0)));
    let counter = events.clone();
    let mut context =
        Context::new().on_progress(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));
    let whole = Swap::new().correct_with(&problem, &start, &mut context).unwrap();
    let steps = whole.report::<Correction>().unwrap().steps();
    assert!(steps.len() > 3 && events.load(Ordering::Relaxed) == steps.len());
    for limit in [0, 2, steps.len()] {
        let found = Swap::new().max_swaps(limit).correct(&problem, &start).unwrap();
        assert_eq!(found.report::<Correction>().unwrap().steps(), &steps[..limit]);
        assert_eq!(
            found.status(),
            if limit < steps.len() { Status::IterationLimit } else { Status::Converged }
        );
    }
}

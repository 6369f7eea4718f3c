//! What a sweep counts.

use std::time::Duration;

use lire::{Context, Lasso, Lire, Omp, RandomStart, Recover, Support};
use lire_experiments::{Amplitudes, Draws, Ensemble, Matrices, Sweep};

use super::{Counted, ROWS, TRIALS, assert_refused, sweep};

#[test]
fn counts_equal_a_plain_loop_and_the_baseline_runs_once() {
    let omp = Counted::default();
    let counts = sweep(&omp).run().unwrap();
    assert_eq!((omp.calls(), counts.iter().len()), (ROWS.len() * TRIALS, 9));
    for count in &counts {
        let solved = |&trial: &usize| {
            let planted = Ensemble::new(count.cell().rows(), 64, 10).draw(3, trial).unwrap();
            let method: &dyn Recover = match count.method() {
                "omp" => &Omp::new(),
                "repaired" => &Lire::new().after(Omp::new()),
                _ => &Lire::new().passes(1).after(RandomStart::new(planted.method_seed())),
            };
            method.recover(&planted.problem()).unwrap().support() == planted.support()
        };
        assert_eq!(count.successes(), (0..TRIALS).filter(solved).count(), "{count:?}");
    }
    assert!(counts.iter().filter(|count| (1..TRIALS).contains(&count.successes())).count() > 4);
}

#[test]
fn counts_depend_on_the_seed_and_not_on_threads_or_company() {
    let whole = sweep(&Counted::default());
    let counts = whole.run_with(&mut Context::new().threads(1)).unwrap();
    assert_eq!(whole.run_with(&mut Context::new().threads(5)).unwrap(), counts);

    let part = Sweep::new()
        .seed(3)
        .trials(TRIALS)
        .method("omp", Omp::new())
        .corrected("repaired", "omp", Lire::new())
        .cells_for(&["repaired"], [36, 24, 36].map(|rows| Ensemble::new(rows, 64, 10)))
        .skipped_for(&["repaired"], [30, 24].map(|rows| Ensemble::new(rows, 64, 10)));
    let own = part.run().unwrap();
    assert_eq!(Vec::from_iter(own.iter().map(|count| count.trials())), [TRIALS, TRIALS, 0]);
    assert_eq!(part.counts_from(&counts).unwrap(), own);
    assert_refused(part.seed(4).counts_from(&counts), "with seed 4");

    let other = whole.seed(4).run().unwrap();
    assert!(other.iter().zip(&counts).any(|(a, b)| a.successes() != b.successes()));
}

#[test]
fn a_rescored_method_counts_its_own_support() {
    let counts = Sweep::new()
        .trials(4)
        .method("omp", Omp::new())
        .rescored("short", "omp", |found| Ok(Support::new(found.support()[1..].to_vec())))
        .corrected("padded", "short", Lire::new())
        .cells([Ensemble::new(40, 50, 3)])
        .run()
        .unwrap();
    assert_eq!(Vec::from_iter(counts.iter().map(|count| count.successes())), [4, 0, 4]);
}

#[test]
fn bad_settings_and_failing_methods_are_named() {
    let good = || sweep(&Counted::default());
    let infinite = Matrices::custom("wild", |_, rows, cols| vec![f64::INFINITY; rows * cols]);
    for (sweep, cause) in [
        (Sweep::new(), "needs a method and a cell"),
        (good().trials(0), "the number of trials is 0"),
        (good().trials(usize::MAX), "must be from 1 to"),
        (good().method("omp", Omp::new()), "two methods are named \"omp\""),
        (good().method("a\nb", Omp::new()), "control character"),
        (good().corrected("loop", "loop", Lire::new()), "no method named \"loop\""),
        (good().cells_for(&["typo"], []), "no method named \"typo\": the methods are \"omp\", "),
        (good().built_in_metrics().metric("missed", |_, _| 0.0), "two metrics are named"),
        (good().metric("a\tb", |_, _| 0.0), "control character"),
        (good().success("", |_, _| true), "is empty"),
        (good().cells([Ensemble::new(5, 64, 10)]), "n = 5, d = 64, m = 10"),
        (good().cells([Ensemble::new(20, 64, 10).noise(f64::NAN)]), "standard deviation"),
        (good().cells([Ensemble::new(20, 64, 10).matrices(infinite)]), "wild Φ"),
        (good().method("lasso", Lasso::new().lambda(-1.0)), "σ = 0: lasso: "),
    ] {
        assert_refused(sweep.run(), cause);
    }
    assert_refused(good().run_with(&mut Context::new().time_limit(Duration::ZERO)), "time limit");
}

#[test]
fn families_that_share_a_name_must_draw_alike() {
    let entries = |entry: fn(&mut Draws) -> f64| {
        Matrices::custom("mine", move |draws, n, d| (0..n * d).map(|_| entry(draws)).collect())
    };
    let normal = |name| Matrices::custom(name, |r, n, d| (0..n * d).map(|_| r.normal()).collect());
    let rarely =
        |size| Amplitudes::custom("mine", move |r| if r.below(200) == 0 { size } else { 1.0 });
    let cell = |rows| Ensemble::new(rows, 30, 2);
    let run =
        |cells: [Ensemble; 2]| Sweep::new().trials(2).method("a", Omp::new()).cells(cells).run();

    for cells in [
        [cell(20).matrices(entries(Draws::normal)), cell(20).matrices(entries(Draws::sign))],
        [cell(20).matrices(normal("mine")), cell(25).matrices(entries(Draws::sign))],
        [cell(20), cell(20).matrices(normal("gaussian"))],
    ] {
        assert_refused(run(cells), "two different families of matrices are named");
    }
    for cells in [
        [cell(20).amplitudes(rarely(2.0)), cell(20).amplitudes(rarely(3.0))],
        [cell(20), cell(25).amplitudes(Amplitudes::custom("gaussian", Draws::sign))],
    ] {
        assert_refused(run(cells), "two different families of amplitudes are named");
    }

    let alike = [cell(20).matrices(normal("mine")), cell(20).matrices(entries(Draws::normal))];
    assert_eq!(run(alike).unwrap().iter().len(), 1);
    let sized = [20, 25].map(|rows| {
        let stored = Vec::from_iter((0..rows * 30).map(|at| ((at * at) as f64).sin()));
        cell(rows).matrices(Matrices::custom("stored", move |_, n, d| stored[..n * d].to_vec()))
    });
    assert_eq!(run(sized).unwrap().iter().len(), 2);
}

/// A stored checkpoint continues with the problems that it began with, so these never change.
#[test]
fn a_seed_always_draws_the_same_problem() {
    let planted = Ensemble::new(3, 1000, 2).noise(0.1).draw(7, 5).unwrap();
    let drawn = format!(
        "{:?} {:.5?} {}",
        planted.support().as_slice(),
        planted.measurements(),
        planted.method_seed()
    );
    insta::assert_snapshot!(drawn);
}

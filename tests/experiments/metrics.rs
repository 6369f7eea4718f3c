//! Metrics, tests of success, and errors that count as failures.

use lire::{ErrorKind, Lire, Omp, Recover, Support};
use lire_experiments::{Ensemble, Planted, Sweep};

use super::{Counted, Moody, TRIALS, assert_refused, sweep};

fn noisy() -> Ensemble {
    Ensemble::new(24, 64, 8).noise(0.05)
}

fn problems() -> impl Iterator<Item = Planted> {
    (0..TRIALS).map(|trial| noisy().draw(0, trial).unwrap())
}

fn on_noisy() -> Sweep {
    Sweep::new().trials(TRIALS).cells([noisy()])
}

#[test]
fn means_and_successes_equal_a_plain_loop() {
    let counts = on_noisy()
        .method("omp", Omp::new())
        .built_in_metrics()
        .metric("own", |truth, found| truth.measurements()[0] + found.rss())
        .success("most", |truth, found| truth.support().without(found.support()).len() <= 2)
        .run()
        .unwrap();
    let count = counts.iter().next().unwrap();

    let values = Vec::from_iter(problems().map(|truth| {
        let found = Omp::new().recover(&truth.problem()).unwrap();
        let (x, guess) = (truth.dense_coefficients(), found.dense_coefficients());
        let sum = |term: fn(f64, f64) -> f64| {
            x.iter().zip(&guess).map(|(&a, &b)| term(a, b)).sum::<f64>()
        };
        [
            sum(|x, guess| f64::from(x != 0.0 && guess == 0.0)),
            sum(|x, guess| f64::from(x == 0.0 && guess != 0.0)),
            (sum(|x, guess| (x - guess).powi(2)) / sum(|x, _| x * x)).sqrt(),
            truth.measurements()[0] + found.rss(),
        ]
    }));
    let trials = TRIALS as f64;
    for (at, name) in ["missed", "false", "relative_error", "own"].into_iter().enumerate() {
        let mean = values.iter().map(|row| row[at]).sum::<f64>() / trials;
        let variance =
            values.iter().map(|row| (row[at] - mean).powi(2)).sum::<f64>() / (trials - 1.0);
        assert!(variance > 0.0 && (count.mean(name).unwrap() - mean).abs() < 1e-12, "{name}");
        assert!((count.standard_error(name).unwrap() - (variance / trials).sqrt()).abs() < 1e-12);
    }
    let within = |most: f64| values.iter().filter(|row| row[0] <= most).count();
    assert_eq!((count.criterion(), count.successes()), ("most", within(2.0)));
    assert!(within(0.0) < within(2.0) && within(2.0) < TRIALS);
    assert_eq!(count.mean("typo"), None);
}

#[test]
fn a_value_that_is_not_finite_is_never_dropped_from_a_mean() {
    let counts = on_noisy()
        .method("omp", Omp::new())
        .metric("root", |truth, _| truth.measurements()[0].sqrt())
        .metric("huge", |truth, _| 1.0 / truth.measurements()[0].max(0.0))
        .run()
        .unwrap();
    let count = counts.iter().next().unwrap();
    assert_eq!([count.mean("root"), count.mean("huge"), count.standard_error("root")], [None; 3]);
    assert_eq!(counts.to_string().matches("not finite").count(), 2);
}

#[test]
fn a_rescored_method_is_measured_on_its_own_support() {
    let counts = Sweep::new()
        .trials(4)
        .method("omp", Omp::new())
        .rescored("short", "omp", |found| Ok(Support::new(found.support()[1..].to_vec())))
        .rescored("all", "omp", |_| Ok(Support::new(0..50)))
        .built_in_metrics()
        .cells([Ensemble::new(40, 50, 3)])
        .run()
        .unwrap();
    let means =
        counts.iter().map(|count| ["missed", "false"].map(|name| count.mean(name).unwrap()));
    assert_eq!(Vec::from_iter(means), [[0.0, 0.0], [1.0, 0.0], [0.0, 47.0]]);
}

#[test]
fn errors_count_as_failures_for_a_method_and_its_followers() {
    let with = |kind| {
        on_noisy()
            .method("moody", Moody(kind))
            .corrected("after", "moody", Lire::new())
            .method("omp", Omp::new())
            .success("answered", |_, _| true)
            .metric("sign", |truth, _| truth.measurements()[0].signum())
    };
    let failing = problems().enumerate().filter(|(_, truth)| truth.measurements()[0] < 0.0);
    let failing = Vec::from_iter(failing.map(|(trial, _)| trial));
    let message = format!("trial {}: moody: =no,\\n\\t\"never\"", failing[0]);

    let counts = with(ErrorKind::Numerical).count_errors(true).run().unwrap();
    let [moody, after, omp] = Vec::from_iter(&counts)[..] else { panic!("{counts}") };
    for count in [moody, after] {
        assert_eq!((count.errors(), count.successes()), (failing.len(), TRIALS - failing.len()));
        assert_eq!((count.first_error(), count.mean("sign")), (Some(&*message), Some(1.0)));
    }
    assert_eq!((omp.errors(), omp.first_error(), omp.successes()), (0, None, TRIALS));
    assert!(counts.to_string().contains(&message));

    assert_refused(with(ErrorKind::Numerical).run(), "moody: =no");
    assert_refused(with(ErrorKind::Cancelled).count_errors(true).run(), "moody: =no");
}

#[test]
fn a_smaller_sweep_takes_only_its_own_metrics_from_a_larger_one() {
    let plain = || sweep(&Counted::default());
    let larger = plain().built_in_metrics().run().unwrap();
    for smaller in [plain(), plain().metric("false", lire_experiments::metrics::false_features)] {
        assert_eq!(smaller.counts_from(&larger).unwrap(), smaller.run().unwrap());
    }
    assert_refused(
        plain().metric("new", |_, _| 0.0).counts_from(&larger),
        "no metric named \"new\"",
    );
    assert_refused(
        plain().success("near", |_, _| true).counts_from(&larger),
        "no count of \"near\"",
    );
}

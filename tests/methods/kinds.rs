//! Complex, joint, sparse and matrix-free problems, and the manual's table of what takes what.

use lire::{
    Complex64, Design, Error, ErrorKind, Method, Operator, Problem, Recover, Result, Scalar,
    SubsampledDct, Support,
};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::{assert_close, method};

#[test]
fn twenty_five_tones_from_120_rows_of_a_dft() {
    for seed in 0..5 {
        let random = &mut Random::new(seed, 0);
        let times = random.choose((0..509).collect(), 120);
        let wave = |tone: usize, time: usize| {
            Complex64::cis(std::f64::consts::TAU * (tone * time % 509) as f64 / 509.0)
        };
        let columns =
            (0..509).map(|tone| times.iter().map(|&time| wave(tone, time)).collect()).collect();
        let data = Data { columns, y: Vec::new(), planted: Support::default() }
            .plant(25, 1, random, normal);
        for name in ["omp+lire", "auto", "vamp"] {
            let found = method(name)
                .recover(&Problem::new(&data.design(), &data.y).unwrap().sparsity(25))
                .unwrap();
            assert_eq!(found.support(), &data.planted, "{name}");
        }
    }
}

#[test]
fn sixteen_signals_share_fifty_features_from_110_rows() {
    for seed in 0..5 {
        let random = &mut Random::new(seed, 0);
        let data = Data::<f64>::gaussian(110, 512, 0.0, random).plant(50, 16, random, normal);
        let design = data.design();
        for (name, size) in [("omp+lire", Some(50)), ("vamp", Some(50)), ("auto", None)] {
            let found = method(name)
                .recover(&Problem::with_signals(&design, &data.y, 16).unwrap().sparsity(size))
                .unwrap();
            assert_eq!(found.support(), &data.planted, "{name}");
            let last = data
                .planted
                .iter()
                .zip(found.coefficients().chunks(16))
                .map(|(&feature, values)| (feature, values[15]));
            assert_close(&data.mix(&last.collect::<Vec<_>>()), &data.y[15 * 110..], 1e-10);
        }
    }
}

#[test]
fn sparse_storage_with_an_intercept_equals_dense() {
    let random = &mut Random::new(0, 0);
    let mut data = Data::<f64>::gaussian(80, 200, 0.0, random);
    data.columns
        .iter_mut()
        .flatten()
        .for_each(|value| *value = if random.below(8) == 0 { value.abs() } else { 0.0 });
    data.columns[7].fill(0.1);
    data.columns[9].iter_mut().for_each(|value| *value += 1e5);
    let data = data.plant(16, 1, random, normal).noisy(0.02, 0);
    for name in ["omp", "random+lire", "random+swap", "cosamp", "auto"] {
        let mut answers = Vec::new();
        data.in_every_storage(|_, design| {
            let problem = Problem::new(design, &data.y).unwrap().intercept(true).sparsity(16);
            answers.push(method(name).recover(&problem).unwrap().support().clone());
        });
        assert!(answers.iter().all(|answer| answer == &answers[0]), "{name}: {answers:?}");
    }
}

#[test]
fn sparse_entries_may_repeat_and_come_in_any_order() {
    let design = Design::from_csc(&[0, 3, 4], &[2, 0, 2, 1], &[1.0, 2.0, 3.0, 4.0], 3, 2).unwrap();
    assert_eq!(design.columns(&[0, 1]).unwrap(), [2.0, 0.0, 4.0, 0.0, 4.0, 0.0]);
    for (starts, indices) in [
        (&[0, 2][..], &[0, 1]),
        (&[0, 3, 2], &[0, 1]),
        (&[0, 1, 2], &[0, 3]),
        (&[0, 1, 1], &[0, 1]),
    ] {
        assert_eq!(
            Design::from_csc(starts, indices, &[1.0, 1.0], 3, 2).unwrap_err().kind(),
            ErrorKind::Shape
        );
    }
}

/// Hides an operator's columns and norms, and spoils it on request.
struct Bare<O> {
    inner: O,
    adjoint_factor: f64,
    broken: std::sync::atomic::AtomicBool,
}

impl<O: Operator> Operator for Bare<O> {
    fn shape(&self) -> (usize, usize) {
        self.inner.shape()
    }

    fn apply(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        self.inner.apply(vectors, out)
    }

    fn adjoint(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        if self.broken.load(std::sync::atomic::Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Operator, "the cluster is down"));
        }
        self.inner.adjoint(vectors, out)?;
        out.iter_mut().for_each(|value| *value *= self.adjoint_factor);
        Ok(())
    }
}

#[test]
fn an_operator_needs_only_apply_and_a_true_adjoint() {
    let random = &mut Random::new(0, 0);
    let rows = random.choose((0..4096).collect(), 1100);
    let bare = |adjoint_factor| Bare {
        inner: SubsampledDct::inverse(4096, &rows).unwrap(),
        adjoint_factor,
        broken: false.into(),
    };
    assert_eq!(Design::from_operator(bare(1.01)).unwrap_err().kind(), ErrorKind::Operator);

    let operator = bare(1.0);
    let design = Design::from_operator(&operator).unwrap();
    let planted = Support::new(random.choose((0..4096).collect(), 20));
    let x: Vec<f64> =
        (0..4096).map(|col| if planted.contains(&col) { random.normal() } else { 0.0 }).collect();
    let y = design.apply(&x).unwrap();
    let problem = Problem::new(&design, &y).unwrap().sparsity(20);
    for name in ["omp", "random+lire", "random+swap"] {
        assert_close(&method(name).recover(&problem).unwrap().dense_coefficients(), &x, 1e-10);
    }
    operator.broken.store(true, std::sync::atomic::Ordering::Relaxed);
    assert_eq!(lire::recover(&problem).unwrap_err().to_string(), "the cluster is down");
}

/// Whether the problem has a separation or a total, which the planted values break, and `found` keeps it.
fn keeps_constraint<T: Scalar>(problem: &Problem<'_, T>, found: &lire::Recovery<T>) -> bool {
    let sum: f64 = found.coefficients().iter().map(|value| value.re()).sum();
    let least = problem.min_separation();
    match problem.required_total() {
        Some(total) => (sum - total).abs() < 1e-12,
        None => least > 1 && found.support().windows(2).all(|pair| pair[1] - pair[0] >= least),
    }
}

/// "yes" if the method finds a planted support or keeps such a constraint, "no" if it refuses by name.
fn takes<T: Scalar>(
    name: &str,
    signals: usize,
    constrain: for<'a> fn(Problem<'a, T>) -> Problem<'a, T>,
) -> &'static str {
    let random = &mut Random::new(1, 0);
    let data = Data::<T>::gaussian(24, 36, 0.0, random)
        .plant(3, signals, random, |random| T::from_f64(1.0 + random.uniform()));
    let mut verdicts = Vec::new();
    data.in_every_storage(|storage, design| {
        let problem =
            constrain(Problem::with_signals(design, &data.y, signals).unwrap().sparsity(4));
        verdicts.push(match method(name).recover(&problem) {
            Ok(found) if data.planted.without(found.support()).is_empty() => "yes",
            Ok(found) if keeps_constraint(&problem, &found) => "yes",
            Err(error)
                if error.kind() == ErrorKind::Unsupported
                    && [name, "Basis Pursuit"]
                        .iter()
                        .any(|name| error.to_string().contains(name)) =>
            {
                "no"
            }
            other => panic!("{name} on {storage}: {other:?}"),
        });
    });
    assert!(
        verdicts.iter().all(|verdict| *verdict == verdicts[0]),
        "{name} depends on the storage"
    );
    verdicts[0]
}

#[test]
fn the_manual_says_which_method_takes_what() {
    let manual = include_str!("../../docs/methods.md");
    let mut missing = Vec::new();
    for name in
        Method::starts().filter(|&name| name != "random").chain(["random+lire", "random+swap"])
    {
        // A random start takes neither a separation nor a total.
        let after_omp = &name.replace("random", "omp");
        let verdicts = [
            takes::<f32>(name, 1, |problem| problem),
            takes::<Complex64>(name, 1, |problem| problem),
            takes::<f64>(name, 1, |problem| problem.intercept(true)),
            takes::<f64>(name, 3, |problem| problem),
            takes::<f64>(name, 1, |problem| problem.nonnegative(true)),
            takes::<f64>(name, 1, |problem| problem.keep(&[0]).ignore(&[1])),
            takes::<f64>(name, 1, |problem| problem.weights(&[0.5; 24])),
            takes::<Complex64>(name, 1, |problem| problem.real(true)),
            takes::<f64>(after_omp, 1, |problem| problem.separation(2)),
            takes::<f64>(after_omp, 1, |problem| problem.total(4.5)),
        ];
        let row = format!("| `{}` | {} |", name.replace("random", ""), verdicts.join(" | "));
        missing.extend((!manual.contains(&row)).then_some(row));
    }
    assert!(missing.is_empty(), "docs/methods.md lacks these rows:\n{}", missing.join("\n"));
}

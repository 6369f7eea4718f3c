//! A batch's kernels, and LiRE's screen, answer as the general path does.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lire::{
    Coder, Codes, Complex64, Context, Correct, Correction, Design, Device, ErrorKind, Lire, Method,
    Problem, Recover, Recovery, Scalar, Status,
};
use lire_core::internal::Random;
use lire_linalg::norm;
use lire_linalg::single::InstructionSet;

use crate::common::data::{Data, compress, normal};
use crate::common::{assert_close, method};

/// Signals that each have a support of their own, of up to `size` features.
fn batch<T: Scalar>(
    (rows, cols, size): (usize, usize, usize),
    correlation: f64,
    signals: usize,
    random: &mut Random,
) -> Data<T> {
    let mut data = Data::gaussian(rows, cols, correlation, random);
    for _ in 0..signals {
        let size = size - random.below(2);
        let features = random.choose((0..cols).collect(), size);
        let terms: Vec<_> = features.into_iter().map(|feature| (feature, normal(random))).collect();
        data.y.extend(data.mix(&terms));
    }
    data
}

/// Adds zero and repeated columns, a zero signal, signals on which two columns tie, and scales of up
/// to ten to the power `reach`.
fn spoil(data: &mut Data, reach: f64, random: &mut Random) {
    let rows = data.rows();
    data.columns[3].fill(0.0);
    data.columns[7] = data.mix(&[(12, -2.0)]);
    data.columns[13] = data.columns[1].clone();
    let unit = |col: usize| (col, 1.0 / norm(&data.columns[col]));
    let special =
        [vec![0.0; rows], data.mix(&[unit(2), unit(9)]), data.mix(&[(13, 1.0), (5, 0.3)])];
    data.y[..3 * rows].copy_from_slice(&special.concat());
    for values in data.columns.iter_mut().map(Vec::as_mut_slice).chain(data.y.chunks_mut(rows)) {
        let unit = 10f64.powf(reach * (2.0 * random.uniform() - 1.0));
        values.iter_mut().for_each(|value| *value *= unit);
    }
}

fn steps<T: Scalar>(found: &Recovery<T>) -> Option<(Vec<[usize; 4]>, usize, String)> {
    let report = found.report::<Correction>()?;
    let steps =
        report.steps().iter().map(|at| [at.pass(), at.left(), at.entered(), at.list_size()]);
    Some((steps.collect(), report.swaps(), format!("{} {}", report.start(), report.pruned())))
}

/// Terms are compared by their lengths, since the columns may have any scale.
#[track_caller]
fn assert_same_codes<T: Scalar>(codes: &Codes<T>, alone: &[Recovery<T>], data: &Data<T>) {
    assert_eq!(codes.shape().1, alone.len());
    let terms = |features: &[usize], coefficients: &[T], intercept: T| {
        let term = |(&feature, value): (&usize, &T)| value.times(norm(&data.columns[feature]));
        Vec::from_iter(features.iter().zip(coefficients).map(term).chain([intercept]))
    };
    for (signal, expected) in alone.iter().enumerate() {
        let (features, coefficients) = codes.signal(signal);
        assert_eq!(features, expected.support().as_slice(), "signal {signal}");
        assert_eq!(codes.statuses()[signal], expected.status(), "signal {signal}");
        let found = terms(features, coefficients, codes.intercepts()[signal]);
        let expected = terms(features, expected.coefficients(), expected.intercept());
        assert_close(&found, &expected, 100.0 * T::EPSILON.powf(0.75));
    }
}

/// Returns how many signals the kernel answered, how many there were, and LiRE's swaps.
fn compare<T: Scalar>(seed: u64, reach: f64) -> [usize; 3] {
    let random = &mut Random::new(seed, 0);
    let shape =
        [(20, 45, 5), (37, 130, 9), (31, 17, 4), (12, 64, 2), (50, 70, 18)][seed as usize % 5];
    let ((rows, _, size), signals) = (shape, 150);
    let data = batch::<f64>(shape, [0.0, 0.0, 0.7, 0.97][seed as usize % 4], signals, random);
    let noise = [0.0, 1e-4, 0.03][seed as usize % 3];
    let mut data = data.noisy(noise, seed);
    if seed % 7 < 3 {
        spoil(&mut data, reach, random);
    }
    let (data, mut solver) =
        (data.cast::<T>(), method(["omp", "omp+lire"][random.below(3).min(1)]));
    if solver.to_string() != "omp" && random.below(3) == 0 {
        solver = solver.passes(1 + random.below(2)).list_size(1 + random.below(size));
    }
    let mut sparsity = Some(size + random.below(2));
    if random.below(3) == 0 {
        solver = solver.residual_bound(0.01 + 1.2 * noise * (rows as f64).sqrt());
        sparsity = sparsity.filter(|_| seed % 7 < 3 || random.below(2) == 0);
    }
    let weights: Vec<f64> = (0..rows).map(|row| (row % 9) as f64 / 2.0).collect();
    let (design, kind) = (data.design(), random.below(8));
    let constrain = |problem| match kind {
        0 => Problem::sparsity(problem, sparsity).weights(&weights).ignore(&[4]),
        1 => Problem::sparsity(problem, sparsity).intercept(true),
        2 => Problem::sparsity(problem, sparsity.map(|most| most + 1)).keep(&[6]),
        _ => Problem::sparsity(problem, sparsity),
    };
    let one = |y| solver.recover(&constrain(Problem::new(&design, y).unwrap())).unwrap();
    let alone: Vec<_> = data.y.chunks(rows).map(one).collect();

    let mut by_kernel = usize::MAX;
    for set in InstructionSet::available() {
        let coder = Coder::new(&design).method(solver.clone()).constrain(constrain);
        let codes = set.within(|| coder.encode(&data.y)).unwrap();
        assert_same_codes(&codes, &alone, &data);
        by_kernel = by_kernel.min(codes.by_kernel());
    }
    let all = constrain(Problem::with_signals(&design, &data.y, signals).unwrap());
    for (found, expected) in solver.recover_each(&all).unwrap().iter().zip(&alone) {
        let account = |one: &Recovery<T>| {
            (
                one.support().clone(),
                one.is_exact(),
                one.iterations(),
                one.copies().clone(),
                steps(one),
            )
        };
        assert_eq!(account(found), account(expected), "seed {seed}");
    }
    [by_kernel, signals, alone.iter().filter_map(steps).map(|steps| steps.1).sum()]
}

fn compare_seeds<T: Scalar>(reach: f64) {
    let add = |sums: [usize; 3], counts: [usize; 3]| [0, 1, 2].map(|at| sums[at] + counts[at]);
    let [by_kernel, signals, swaps] =
        (0..42).map(|seed| compare::<T>(seed, reach)).fold([0; 3], add);
    println!("{by_kernel} of {signals} signals by the kernel, with {swaps} swaps");
    assert!(by_kernel > signals / 2 && by_kernel < signals && swaps > signals / 4);
}

#[test]
fn kernels_agree_with_the_general_path_in_double_precision() {
    compare_seeds::<f64>(100.0);
}

#[test]
fn kernels_agree_with_the_general_path_in_single_precision() {
    compare_seeds::<f32>(12.0);
}

/// A sparse design is never screened. The columns' correlation decides whether the screen lasts.
#[test]
fn the_screened_pass_takes_the_exact_one_s_steps_on_any_threads() {
    for (seed, correlation, noise) in
        [(0, 0.0, 1e-3), (1, 0.0, 0.05), (2, 0.9, 0.01), (3, 0.99999, 1e-5)]
    {
        let random = &mut Random::new(seed, 0);
        let data = Data::<f64>::gaussian(190, 530, correlation, random);
        let mut data = data.plant(57, 1, random, normal).noisy(noise, seed);
        data.columns[500] = data.columns[17].clone();
        let (dense, (starts, rows, values)) = (data.design(), compress(&data.columns));
        let sparse = Design::from_csc(&starts, &rows, &values, 190, 530).unwrap();
        let correct = |design, threads| {
            let problem = Problem::new(design, &data.y).unwrap().sparsity(59);
            let start = [&data.planted[4..], &[0, 1, 2]].concat();
            let (start, context) =
                (lire::Support::new(start), &mut Context::new().threads(threads));
            Lire::new().passes(2).correct_with(&problem, &start, context).unwrap()
        };
        let exact = correct(&sparse, 1);
        assert!(steps(&exact).unwrap().1 > 0 && correct(&sparse, 3) == exact, "seed {seed}");
        for set in InstructionSet::available() {
            assert_eq!(
                steps(&set.within(|| correct(&dense, 1))),
                steps(&exact),
                "{set:?}, seed {seed}"
            );
        }
        assert_eq!(correct(&dense, 3), correct(&dense, 1), "seed {seed}");
    }
}

fn compare_general<T: Scalar>(solver: &Method, constrain: fn(Problem<'_, T>) -> Problem<'_, T>) {
    let data = batch::<T>((14, 24, 3), 0.3, 40, &mut Random::new(0, 0)).noisy(0.01, 0);
    data.in_every_storage(|_, design| {
        let one = |y| solver.recover(&constrain(Problem::new(design, y).unwrap().sparsity(3)));
        let alone: Vec<_> = data.y.chunks(14).map(|y| one(y).unwrap()).collect();
        let coder = Coder::new(design).method(solver.clone()).sparsity(3).constrain(constrain);
        assert_same_codes(&coder.encode(&data.y).unwrap(), &alone, &data);
    });
}

#[test]
fn other_methods_storages_and_constraints_take_the_general_path() {
    for name in ["omp", "omp+lire+swap", "cosamp+lire"] {
        compare_general::<f64>(&method(name), |problem| problem);
    }
    let lire = &method("omp+lire");
    compare_general::<f64>(lire, |problem| problem.nonnegative(true));
    compare_general::<f64>(lire, |problem| problem.separation(4));
    compare_general::<f64>(lire, |problem| problem.total(1.0));
    compare_general::<Complex64>(lire, |problem| problem.intercept(true));
    compare_general::<Complex64>(lire, |problem| problem.real(true));
}

#[test]
fn neither_threads_nor_neighbours_change_a_bit() {
    let data = batch::<f64>((16, 40, 4), 0.5, 700, &mut Random::new(0, 0)).noisy(0.02, 0);
    let design = data.design();
    let coder = Coder::new(&design).method(method("omp+lire")).sparsity(4);
    let encode =
        |y: &[f64], threads| coder.encode_with(y, &mut Context::new().threads(threads)).unwrap();
    let (whole, last) = std::thread::scope(|scope| {
        let last = scope.spawn(|| encode(&data.y[699 * 16..], 1));
        (encode(&data.y, 1), last.join().unwrap())
    });
    assert_eq!((&encode(&data.y, 5), last.signal(0)), (&whole, whole.signal(699)));
    assert_eq!(encode(&[], 1).shape(), (40, 0));

    // The Gram matrix does not fit.
    let (frugal, context) = (Coder::new(&design).method(method("omp+lire")), Context::new());
    let general =
        frugal.sparsity(4).encode_with(&data.y, &mut context.memory_budget(20_000)).unwrap();
    assert_eq!((general.by_kernel(), general.features()), (0, whole.features()));
    assert_close(general.residual_norms(), whole.residual_norms(), 1e-12);
}

#[test]
fn a_bad_signal_or_setting_is_named() {
    let mut data = batch::<f64>((10, 20, 2), 0.0, 400, &mut Random::new(0, 0));
    (data.y[2173], data.y[3001]) = (f64::NAN, f64::INFINITY);
    data.y[3900..3910].fill(1e308);
    let design = data.design();
    let coder = || Coder::new(&design).sparsity(2);
    let errors = [
        (coder().encode(&data.y), "signal 217: the measurements have NaN at row 3"),
        (coder().constrain(|one| one.intercept(true)).encode(&data.y), "signal 217: "),
        (coder().method(method("sp")).encode(&data.y), "signal 217: "),
        (coder().encode(&data.y[3100..]), "signal 80: the measurements are too large"),
        (coder().encode(&data.y[..25]), "the design has 10 rows, but there are 25"),
        (coder().sparsity(11).encode(&[]), "the sparsity is 11"),
        (coder().residual_bound(-1.0).encode(&[]), "the residual bound is -1"),
        (coder().method(method("omp+lire").list_size(3)).encode(&[]), "the list size is 3"),
        (
            coder().method(method("sp")).residual_bound(1.0).encode(&[]),
            "sp takes no residual bound",
        ),
    ];
    for (outcome, words) in errors {
        let message = outcome.unwrap_err().to_string();
        assert!(message.starts_with(words), "{message}");
    }
    assert_eq!("tpu".parse::<Device>().unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn a_long_stream_shows_progress_and_stops() {
    let data = batch::<f64>((4, 6, 1), 0.0, 10, &mut Random::new(0, 0));
    let design = data.design();
    let (coder, count) = (Coder::new(&design).sparsity(1), 200_000);
    let read = |signals: std::ops::Range<usize>, out: &mut [f64]| {
        for (signal, out) in signals.zip(out.chunks_mut(4)) {
            out.copy_from_slice(&data.y[signal % 10 * 4..][..4]);
        }
    };
    let (flag, seen) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(Vec::new())));
    let (stop, record) = (flag.clone(), seen.clone());
    let mut context = Context::new().threads(1).cancel_flag(flag).on_progress(move |progress| {
        record.lock().unwrap().push((progress.done, progress.total));
        stop.store(progress.done > 10_000, Ordering::Relaxed);
    });
    let stopped = coder.encode_from(count, &read, &mut context).unwrap_err();
    let seen = seen.lock().unwrap();
    assert_eq!(stopped.kind(), ErrorKind::Cancelled);
    assert!(seen.len() > 1 && seen.iter().all(|&(done, total)| done < 20_000 && total == count));

    let late = coder.encode_with(&data.y, &mut Context::new().time_limit(Duration::ZERO)).unwrap();
    assert!(late.features().is_empty() && late.statuses().contains(&Status::TimeLimit));
}

//! The real shaders against the CPU. Without an adapter, each test that needs one says that it is skipped.

use std::io::Write;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lire::{Coder, Codes, Context, Correction, Design, Device, ErrorKind, Method, Problem};
use lire::{Recover, Recovery, Scalar, Status};
use lire_core::internal::Random;

fn has_adapter() -> bool {
    let found = !lire::devices().is_empty();
    assert!(found || std::env::var_os("LIRE_REQUIRE_GPU").is_none(), "there is no GPU adapter");
    if !found {
        // Written past the test harness, which would hide it.
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        let line = format!("skipped {test}: there is no GPU adapter\n");
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
    found
}

/// Runs one of these tests in a process with an environment variable set.
fn run_with(test: &str, variable: &str, value: &str) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args([test, "--exact"]).env(variable, value).output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && said.contains("1 passed"), "{said}");
}

fn method(name: &str) -> Method {
    name.parse().unwrap()
}

/// Columns and signals, each one after another.
struct Batch {
    rows: usize,
    columns: Vec<f64>,
    signals: Vec<f64>,
}

impl Batch {
    /// Neighbouring columns have this `correlation`, and each signal has a support of its own.
    fn planted(shape: (usize, usize, usize), correlation: f64, noise: f64, count: usize) -> Self {
        let ((rows, cols, size), random) = (shape, &mut Random::new(shape.1 as u64, 0));
        let mut columns = Vec::new();
        for at in 0..rows * cols {
            let own = random.normal() / (rows as f64).sqrt();
            let mixed = |before| correlation * before + (1.0 - correlation.powi(2)).sqrt() * own;
            columns.push(at.checked_sub(rows).map_or(own, |before| mixed(columns[before])));
        }
        let mut batch = Self { rows, columns, signals: Vec::new() };
        for _ in 0..count {
            let features = random.choose((0..cols).collect(), size);
            let terms: Vec<_> = features.into_iter().map(|at| (at, random.normal())).collect();
            let signal = batch.mix(&terms).into_iter().map(|y| y + noise * random.normal());
            batch.signals.extend(signal);
        }
        batch
    }

    fn mix(&self, terms: &[(usize, f64)]) -> Vec<f64> {
        let entry = |row| terms.iter().map(move |(at, x)| x * self.columns[at * self.rows + row]);
        (0..self.rows).map(|row| entry(row).sum()).collect()
    }

    /// Adds a zero column, a repeated one, a zero signal, ties and a vast signal.
    fn spoilt(mut self) -> Self {
        let (rows, copy) = (self.rows, self.mix(&[(1, -2.0)]));
        self.columns[3 * rows..4 * rows].fill(0.0);
        self.columns[7 * rows..8 * rows].copy_from_slice(&copy);
        let unit = |at| (at, 1.0 / lire_linalg::norm(&self.mix(&[(at, 1.0)])));
        let tied = self.mix(&[unit(2), unit(9)]);
        let vast = self.mix(&[(4, 1e20), (5, 3e19)]);
        let special = [vec![0.0; rows], tied, self.mix(&[(7, 1.0), (5, 0.3)]), vast];
        self.signals[..4 * rows].copy_from_slice(&special.concat());
        self
    }

    fn cast<T: Scalar>(&self) -> (Design<'static, T>, Vec<T>) {
        let (rows, cols) = (self.rows, self.columns.len() / self.rows);
        let design = Design::from_fn(rows, cols, |row, col| self.columns[col * rows + row].cast());
        (design.unwrap(), self.signals.iter().map(|y| y.cast()).collect())
    }
}

#[track_caller]
fn assert_same<T: Scalar>(codes: &Codes<T>, alone: &[Recovery<T>]) {
    assert_eq!(codes.shape().1, alone.len());
    for (signal, expected) in alone.iter().enumerate() {
        let (features, coefficients) = codes.signal(signal);
        assert_eq!(features, expected.support().as_slice(), "signal {signal}");
        assert_eq!(codes.statuses()[signal], expected.status(), "signal {signal}");
        let allowed = 100.0 * T::EPSILON.powf(0.75) * lire_linalg::norm(expected.coefficients());
        let mut pairs = coefficients.iter().zip(expected.coefficients());
        assert!(pairs.all(|(&a, &b)| (a - b).magnitude() <= allowed), "signal {signal}");
    }
}

/// Against the general path, one signal at a time. Returns the share that the GPU decided.
#[track_caller]
fn compare<T: Scalar>(
    batch: &Batch,
    method: &Method,
    constrain: impl Fn(Problem<'_, T>) -> Problem<'_, T>,
) -> f64 {
    let (design, signals) = batch.cast::<T>();
    let one = |y| method.recover(&constrain(Problem::new(&design, y).unwrap())).unwrap();
    let alone: Vec<_> = signals.chunks(batch.rows).map(one).collect();
    let coder = Coder::new(&design).method(method.clone()).constrain(&constrain);
    let codes = coder.device(Device::Gpu).encode(&signals).unwrap();
    assert_same(&codes, &alone);
    let share = codes.by_gpu() as f64 / alone.len() as f64;
    println!("{method} on {} rows: the GPU decided {share:.3}", batch.rows);
    share
}

/// `least` is the share of well-behaved signals that the GPU must decide.
fn compare_shapes<T: Scalar>(least: f64) {
    let cases = [
        ("omp", (37, 130, 9), 0.0, 0.0),
        ("omp", (1, 1, 1), 0.0, 0.0),
        ("omp+lire", (31, 17, 4), 0.5, 0.1),
        ("omp+lire", (41, 301, 10), 0.0, 0.0),
        ("omp+lire", (50, 70, 18), 0.7, 0.03),
    ];
    for (name, shape, correlation, noise) in cases {
        let batch = Batch::planted(shape, correlation, noise, 101);
        assert!(compare::<T>(&batch, &method(name), |one| one.sparsity(shape.2)) >= least);
    }
    for (name, correlation, noise) in [("omp", 0.999, 1e-4), ("omp+lire", 0.97, 0.0)] {
        let batch = Batch::planted((21, 45, 5), correlation, noise, 150).spoilt();
        let share = compare::<T>(&batch, &method(name), |one| one.sparsity(6));
        assert!(share > 0.0 && share < 1.0);
    }
}

#[test]
fn double_precision_agrees_with_the_cpu() {
    if has_adapter() {
        compare_shapes::<f64>(if lire::devices()[0].has_f64() { 0.98 } else { 0.5 });
    }
}

#[test]
fn single_precision_agrees_with_the_cpu() {
    if has_adapter() {
        compare_shapes::<f32>(0.5);
    }
}

#[test]
fn a_device_without_double_precision_agrees_too() {
    if has_adapter() {
        run_with("double_precision_agrees_with_the_cpu", "LIRE_GPU_F32", "1");
        run_with("single_precision_agrees_with_the_cpu", "LIRE_GPU_F32", "1");
    }
}

#[test]
fn bounds_options_and_fixed_terms_are_kept() {
    if !has_adapter() {
        return;
    }
    const WEIGHTS: [f64; 30] = {
        let mut weights = [1.0; 30];
        (weights[2], weights[11]) = (0.0, 3.5);
        weights
    };
    let batch = Batch::planted((30, 67, 7), 0.3, 0.02, 80);
    let (omp, lire) = (method("omp"), method("omp+lire"));
    let shares = [
        compare::<f64>(&batch, &omp.clone().residual_bound(0.15), |one| one),
        compare::<f64>(&batch, &lire.clone().residual_bound(0.15), |one| one.intercept(true)),
        compare::<f64>(&batch, &lire.passes(1).list_size(7), |one| {
            one.sparsity(8).keep(&[6]).ignore(&[4]).weights(&WEIGHTS)
        }),
        compare::<f64>(&Batch::planted((30, 67, 3), 0.0, 0.0, 40), &omp, |one| one),
    ];
    assert!(shares.iter().all(|&share| share > 0.7), "{shares:?}");
}

/// These pass a workgroup's memory, and take many dispatches.
#[test]
fn large_fits_agree_with_the_cpu() {
    if !has_adapter() {
        return;
    }
    let least = if lire::devices()[0].has_f64() { 1.0 } else { 0.0 };
    let batch = Batch::planted((150, 1101, 66), 0.0, 0.01, 2);
    assert!(compare::<f64>(&batch, &method("omp+lire").passes(1), |one| one.sparsity(66)) >= least);
    let batch = Batch::planted((330, 340, 260), 0.0, 0.01, 1);
    assert!(compare::<f64>(&batch, &method("omp"), |one| one.sparsity(260)) >= least);
}

/// One visit here has more rounds than Mesa's software adapter runs. The shaders must notice.
#[test]
fn loops_that_are_cut_short_decide_nothing() {
    if has_adapter() {
        let batch = Batch::planted((400, 420, 200), 0.0, 0.01, 1);
        let long_lists = method("omp+lire").passes(1).list_size(200);
        compare::<f64>(&batch, &long_lists, |one| one.sparsity(200));
    }
}

#[test]
fn whole_answers_tell_the_cpu_s_steps() {
    if !has_adapter() {
        return;
    }
    let (design, signals) = Batch::planted((24, 60, 7), 0.5, 0.01, 120).spoilt().cast::<f64>();
    let problem = Problem::with_signals(&design, &signals, 120).unwrap().sparsity(7);
    let [cpu, gpu] = [Device::Cpu, Device::Gpu].map(|device| {
        let found = device.recover_each(&method("omp+lire"), &problem, &mut Context::new());
        let account = |one: Recovery| {
            let steps = one.report::<Correction>().unwrap().steps().iter();
            let steps =
                Vec::from_iter(steps.map(|step| (step.pass(), step.left(), step.entered())));
            (steps, one.support().clone(), one.iterations(), one.is_exact())
        };
        Vec::from_iter(found.unwrap().into_iter().map(account))
    });
    assert_eq!(gpu, cpu);
    assert!(gpu.iter().map(|account| account.0.len()).sum::<usize>() > 120);
}

#[test]
fn blocks_stream_through_from_any_thread_and_stop() {
    if !has_adapter() {
        return;
    }
    let (design, mut signals) = Batch::planted((9, 22, 2), 0.0, 0.01, 1003).cast::<f64>();
    let coder = Coder::new(&design).sparsity(2).device(Device::Gpu);
    let whole = coder.encode(&signals).unwrap();
    let on_cpu = Coder::new(&design).sparsity(2).encode(&signals).unwrap();
    assert_eq!((whole.features(), on_cpu.by_gpu()), (on_cpu.features(), 0));
    assert_eq!(whole.notes(), lire::devices()[0].warning().as_slice());
    assert_eq!(coder.encode(&[]).unwrap().shape(), (22, 0));

    // A small budget makes small blocks.
    let frugal = || Context::new().memory_budget(300_000);
    std::thread::scope(|scope| {
        for threads in [1, 2, 3] {
            let (coder, signals, whole, mut context) =
                (&coder, &signals, &whole, frugal().threads(threads));
            scope.spawn(move || {
                assert_eq!(&coder.encode_with(signals, &mut context).unwrap(), whole)
            });
        }
    });

    let flag = Arc::new(AtomicBool::new(false));
    let mut context = frugal().cancel_flag(flag.clone()).on_progress(move |progress| {
        assert!(progress.done < 200 && progress.total == 1003);
        flag.store(true, Ordering::Relaxed);
    });
    assert_eq!(coder.encode_with(&signals, &mut context).unwrap_err().kind(), ErrorKind::Cancelled);
    let late = coder.encode_with(&signals, &mut frugal().time_limit(Duration::ZERO)).unwrap();
    assert!(late.by_gpu() == 0 && late.statuses() == [Status::TimeLimit; 1003]);

    signals[9 * 700 + 3] = f64::NAN;
    let error = coder.encode(&signals).unwrap_err().to_string();
    assert!(error.starts_with("signal 700: the measurements have NaN at row 3"), "{error}");
}

#[test]
fn what_the_gpu_lacks_is_named() {
    let (design, signals) = Batch::planted((9, 22, 2), 0.0, 0.0, 1).cast::<f64>();
    let coder = || Coder::new(&design).sparsity(2).device(Device::Gpu);
    let frugal = &mut Context::new().memory_budget(10_000);
    let errors = [
        (coder().method(method("omp+swap")).encode(&signals), "and omp+lire, but not omp+swap"),
        (coder().constrain(|one| one.nonnegative(true)).encode(&signals), "the GPU cannot keep"),
        (coder().sparsity(10).encode(&signals), "the sparsity is 10"),
        (coder().encode_with(&signals, frugal), "the Gram matrix of the 22 features"),
    ];
    for (outcome, words) in errors {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn no_adapter_is_an_error() {
    if !lire::devices().is_empty() {
        return run_with("no_adapter_is_an_error", "LIRE_GPU", "no such card");
    }
    let (design, signals) = Batch::planted((9, 22, 2), 0.0, 0.0, 1).cast::<f64>();
    let error = Coder::new(&design).device(Device::Gpu).encode(&signals).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert!(error.to_string().contains("no adapter"), "{error}");
}

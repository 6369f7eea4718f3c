//! Message passing, on signals whose coefficients come in all sizes.

use std::sync::atomic::{AtomicUsize, Ordering};

use lire_auto::{
    Auto, Complex32, Complex64, Context, Design, Engine, ErrorKind, Infer, Operator, Posterior,
    Problem, Recover, Result, Scalar, Status,
};
use lire_convex::BasisPursuit;
use lire_transforms::{Wavelet, fft, wavelet};
use rand::RngExt;

use super::{Draws, assert_close};

const ROWS: usize = 100;
const COLS: usize = 256;

fn messages() -> Infer {
    Infer::new().engine(Engine::MessagePassing)
}

/// Gaussian coefficients whose sizes fall as one over the index.
fn compressible<T: Scalar>(draws: &mut Draws, count: usize) -> Vec<T> {
    (0..count).map(|at| draws.normal::<T>().times(1.0 / (at + 1) as f64)).collect()
}

fn gaussian<T: Scalar>(draws: &mut Draws, rows: usize) -> Design<'static, T> {
    let values: Vec<T> = draws.columns(rows, COLS, 0.0);
    Design::from_fn(rows, COLS, |row, col| values[col * rows + row]).unwrap()
}

/// The error's length, as a share of the truth's.
fn error<T: Scalar>(found: &[T], truth: &[T]) -> f64 {
    let wrong: f64 = found.iter().zip(truth).map(|(&a, &b)| (a - b).abs2()).sum();
    (wrong / truth.iter().map(|value| value.abs2()).sum::<f64>()).sqrt()
}

fn infer<T: Scalar>(settings: Infer, design: &Design<'_, T>, y: &[T]) -> Posterior<T> {
    let found = settings.infer(&Problem::new(design, y).unwrap()).unwrap();
    assert_eq!(found.status(), Status::Converged);
    found
}

#[test]
fn it_is_picked_for_a_compressible_signal_and_beats_basis_pursuit() {
    let mut errors = [0.0; 3];
    for seed in 0..4 {
        let mut draws = Draws::new(seed);
        let (design, x) = (gaussian::<f64>(&mut draws, 160), compressible(&mut draws, COLS));
        let y = design.apply(&x).unwrap();
        let problem = Problem::new(&design, &y).unwrap();
        let [plain, shaped] =
            [Infer::new(), Infer::new().shape(&[COLS])].map(|one| infer(one, &design, &y));
        assert_eq!((plain.engine(), plain.noise()), (Engine::MessagePassing, 0.0));
        assert!(plain.reason().contains("all sizes") && shaped.reason().contains("shape"));
        assert_close(&plain.predict(&design).unwrap(), &y, 1e-9);
        let convex = BasisPursuit::new().recover(&problem).unwrap().dense_coefficients();
        for (sum, found) in errors.iter_mut().zip([&convex, plain.mean(), shaped.mean()]) {
            *sum += error(found, &x);
        }
        let notes = Auto::new().effort(1).recover(&problem).unwrap().notes().join(" ");
        assert!(notes.contains("infer"), "seed {seed}: {notes}");
    }
    assert!(errors[1] < 0.95 * errors[0] && errors[2] < 0.9 * errors[1], "{errors:?}");
}

#[test]
fn a_few_effects_in_noise_go_to_the_sampler_without_a_note() {
    for (seed, noise) in [0.01, 0.3, 1.0, 3.0, 30.0].into_iter().enumerate() {
        let mut draws = Draws::new(seed as u64);
        let design = gaussian::<f64>(&mut draws, ROWS);
        let y = draws.measure(&design, &[(3, 2.0), (70, -1.0), (90, 1.0), (200, 0.5)], noise);
        let problem = Problem::new(&design, &y).unwrap();
        assert_eq!(Infer::new().effort(0).infer(&problem).unwrap().engine(), Engine::Sampler);
        assert!(Auto::new().effort(1).recover(&problem).unwrap().notes().is_empty());
    }
}

#[test]
fn probabilities_are_frequencies_and_deviations_are_the_errors() {
    let (mut bins, mut squares) = ([[0.0; 2]; 3], [0.0; 2]);
    for seed in 0..12 {
        let mut draws = Draws::new(seed);
        let design = gaussian::<f64>(&mut draws, ROWS);
        let size = |draws: &mut Draws| (1.5 * draws.normal::<f64>()).exp();
        let x: Vec<f64> = (0..COLS).map(|_| size(&mut draws) * draws.normal::<f64>()).collect();
        let found = infer(messages(), &design, &design.apply(&x).unwrap());
        for (at, &chance) in found.probabilities().iter().enumerate() {
            let bin = &mut bins[usize::from(chance > 0.1) + usize::from(chance > 0.7)];
            bin[0] += chance;
            bin[1] += f64::from(x[at].abs() > found.thresholds().unwrap()[at]);
            squares[0] += found.std()[at].powi(2);
            squares[1] += (found.mean()[at] - x[at]).powi(2);
        }
    }
    for [expected, counted] in bins {
        assert!((expected - counted).abs() < 0.1 * counted + 3.0 * counted.sqrt(), "{bins:?}");
    }
    assert!((0.75..1.33).contains(&(squares[0] / squares[1])), "{squares:?}");
}

#[test]
fn every_scalar_and_unit_gives_the_same_estimate() {
    fn estimate<T: Scalar, W: Scalar>(unit: f64) -> Vec<W> {
        let mut draws = Draws::new(0);
        let (values, x) =
            (draws.columns::<W>(ROWS, COLS, 0.0), compressible::<W>(&mut draws, COLS));
        let design =
            Design::from_fn(ROWS, COLS, |row, col| values[col * ROWS + row].cast::<T>()).unwrap();
        let y = design.apply(&x.iter().map(|one| one.times(unit).cast()).collect::<Vec<T>>());
        let found = infer(Infer::new().shape(&[COLS]), &design, &y.unwrap());
        let mean: Vec<W> =
            found.mean().iter().map(|one| one.cast::<W>().times(1.0 / unit)).collect();
        assert!(error(&mean, &x) < 0.3);
        mean
    }
    assert_close(&estimate::<f32, f64>(1e-12), &estimate::<f64, f64>(1e150), 1e-3);
    assert_close(
        &estimate::<Complex32, Complex64>(1e9),
        &estimate::<Complex64, Complex64>(1.0),
        1e-3,
    );
}

#[test]
fn an_exactly_sparse_signal_comes_out_exactly() {
    let mut draws = Draws::new(1);
    let (design, terms) =
        (gaussian::<f64>(&mut draws, ROWS), [(3, 2.0), (4, -1.0), (90, 0.01), (200, 0.5)]);
    let found = infer(Infer::new().shape(&[16, 16]), &design, &draws.measure(&design, &terms, 0.0));
    let mut x = vec![0.0; COLS];
    terms.iter().for_each(|&(feature, value)| x[feature] = value);
    assert_close(found.mean(), &x, 1e-6);
    assert_close(
        found.probabilities(),
        &x.iter().map(|&one| f64::from(one != 0.0)).collect::<Vec<_>>(),
        0.01,
    );

    let zero = infer(Infer::new().shape(&[16, 16]), &design, &[0.0; ROWS]);
    assert_eq!((zero.mean(), zero.probabilities()), (&[0.0; COLS][..], &[0.0; COLS][..]));
}

/// A design known only by its products, which it counts.
struct Products<'p, T: Scalar>(&'p Design<'p, T>, AtomicUsize);

impl<T: Scalar> Operator<T> for Products<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.cols())
    }

    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        self.1.fetch_add(vectors.len() / self.0.cols(), Ordering::Relaxed);
        self.0.apply(vectors).map(|values| out.copy_from_slice(&values))
    }

    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        self.1.fetch_add(vectors.len() / self.0.rows(), Ordering::Relaxed);
        self.0.adjoint(vectors).map(|values| out.copy_from_slice(&values))
    }
}

#[test]
fn an_ill_conditioned_design_does_not_diverge_and_shows_its_noise() {
    for (seed, decades, noise) in [(0, 3.0, 0.0), (1, 8.0, 0.0), (2, 3.0, 0.003), (3, 8.0, 0.003)] {
        let mut draws = Draws::new(seed);
        let (values, x) = (draws.columns::<f64>(ROWS, COLS, 0.0), compressible(&mut draws, COLS));
        let gain = |row: usize| 10_f64.powf(-decades * row as f64 / ROWS as f64);
        let design =
            Design::from_fn(ROWS, COLS, |row, col| gain(row) * values[col * ROWS + row]).unwrap();
        let y = draws.measure(&design, &x.iter().copied().enumerate().collect::<Vec<_>>(), noise);
        let (settings, problem) = (Infer::new().shape(&[COLS]), Problem::new(&design, &y).unwrap());
        let decomposed = infer(settings.clone(), &design, &y);
        assert!((decomposed.noise() - noise).abs() <= 0.4 * noise, "{}", decomposed.noise());
        // Too little memory to decompose the design leaves conjugate gradients.
        let iterated =
            settings.infer_with(&problem, &mut Context::new().memory_budget(1 << 19)).unwrap();
        let errors = [decomposed.mean(), iterated.mean()].map(|mean| error(mean, &x));
        assert!(
            errors[0] < 0.3 && errors[1] < 0.6 && errors[0] != errors[1],
            "seed {seed}: {errors:?}"
        );
    }
}

#[test]
fn conjugate_gradients_agree_with_the_decomposition() {
    let mut draws = Draws::new(5);
    let (design, x) = (gaussian::<f64>(&mut draws, ROWS), compressible(&mut draws, COLS));
    let y = design.apply(&x).unwrap();
    let [decomposed, iterated] = [1 << 30, 1 << 19].map(|bytes| {
        let context = &mut Context::new().memory_budget(bytes);
        messages().infer_with(&Problem::new(&design, &y).unwrap(), context).unwrap()
    });
    let apart = error(iterated.mean(), decomposed.mean());
    assert!(apart > 0.0 && apart < 0.4 * error(decomposed.mean(), &x), "{apart}");
}

#[test]
fn fixed_terms_weights_and_joint_signals_are_honoured() {
    let mut draws = Draws::new(6);
    let design = gaussian::<f64>(&mut draws, ROWS + 20);
    let mut x = compressible::<f64>(&mut draws, COLS);
    (x[100], x[7]) = (5.0, 0.0);
    let both = [x.clone(), compressible(&mut draws, COLS)].concat();
    let mut y: Vec<f64> = design.apply(&both).unwrap().iter().map(|one| one + 40.0).collect();
    let weights: Vec<f64> = (0..ROWS + 20).map(|row| (row % 6) as f64).collect();
    y.iter_mut().step_by(6).for_each(|spoilt| *spoilt = 1e3);
    let problem = Problem::with_signals(&design, &y, 2).unwrap();
    let problem = problem.intercept(true).keep(&[100]).ignore(&[7]).weights(&weights);
    let found = Infer::new().shape(&[COLS]).infer(&problem).unwrap();

    let first: Vec<f64> = found.mean().iter().step_by(2).copied().collect();
    assert!(error(&first, &x) < 0.05 && (found.intercept() - 40.0).abs() < 0.2);
    assert_eq!((found.probabilities()[7], first[7], found.std()[14]), (0.0, 0.0, 0.0));
    assert!(found.probabilities()[100] == 1.0 && (first[100] - 5.0).abs() < 4.0 * found.std()[200]);
    assert!(found.std()[200] < 0.1);
}

#[test]
fn a_scan_that_is_denser_at_low_frequencies_needs_few_products() -> Result<()> {
    const SIDE: usize = 64;
    let mut draws = Draws::new(7);
    let centred = |at: usize| [at / SIDE, at % SIDE].map(|one| one as f64 / SIDE as f64 - 0.5);
    let inside = |[y, x]: [f64; 2]| {
        f64::from(x.hypot(y) < 0.35) - 0.5 * f64::from((x - 0.1).hypot(2.0 * y) < 0.15)
    };
    let picture: Vec<Complex64> =
        (0..SIDE * SIDE).map(|at| (inside(centred(at)) + centred(at)[1]).into()).collect();
    let frequency =
        |at: usize| centred(at).map(|one| 0.5 - one.abs()).into_iter().fold(0.0, f64::hypot);
    let mut is_sampled =
        |at: &usize| draws.0.random::<f64>() < 2.0 / (1.0 + (frequency(*at) / 0.1).powi(2));
    let rows: Vec<usize> = (0..SIDE * SIDE).filter(&mut is_sampled).collect();
    let analysis = wavelet(&[SIDE, SIDE], Wavelet::Daubechies(2), 3)?;
    let x = analysis.apply(&picture)?;
    let own = Design::<Complex64>::from_operator(
        fft(&[SIDE, SIDE])?.select_rows(&rows)?.times(&analysis.to_adjoint())?,
    )?;
    let y = own.apply(&x)?;
    let zero_filled = error(&own.adjoint(&y)?, &x);

    let products = Products(&own, AtomicUsize::new(0));
    let (design, settings) = (Design::from_operator(&products)?, Infer::new().shape(&[SIDE, SIDE]));
    let complex = error(infer(settings.clone(), &design, &y).mean(), &x);
    let calls = products.1.load(Ordering::Relaxed);
    let real = error(settings.infer(&Problem::new(&design, &y)?.real(true))?.mean(), &x);
    assert!(
        complex < 0.75 * zero_filled && real < complex && calls < 300,
        "{zero_filled} {complex} {real} {calls}"
    );

    let unshaped = infer(Infer::new(), &own, &y);
    assert!(
        unshaped.reason().contains("operator") && error(unshaped.mean(), &x) < 0.9 * zero_filled
    );
    Ok(())
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let mut draws = Draws::new(8);
    let design = gaussian::<f64>(&mut draws, ROWS);
    let y = design.apply(&compressible(&mut draws, COLS)).unwrap();
    let (problem, shaped) = (Problem::new(&design, &y).unwrap(), Infer::new().shape(&[COLS]));
    let refusals = [
        (Infer::new().shape(&[16, 17]).infer(&problem).err(), ErrorKind::Shape, "256 columns"),
        (Infer::new().shape(&[usize::MAX, 2]).infer(&problem).err(), ErrorKind::Shape, "shape"),
        (shaped.infer(&problem.clone().sparsity(5)).err(), ErrorKind::Unsupported, "sparsity"),
        (
            shaped.infer(&problem.clone().nonnegative(true)).err(),
            ErrorKind::Unsupported,
            "negative",
        ),
        (
            shaped.clone().engine(Engine::Sampler).infer(&problem).err(),
            ErrorKind::Unsupported,
            "shape",
        ),
    ];
    for (error, kind, word) in refusals {
        let error = error.unwrap();
        assert!(error.kind() == kind && error.to_string().contains(word), "{error}");
    }
    let late = shaped
        .infer_with(&problem, &mut Context::new().time_limit(std::time::Duration::ZERO))
        .unwrap();
    assert!(late.status() == Status::TimeLimit && late.mean().iter().all(|one| one.is_finite()));
}

#[test]
fn a_design_with_one_dominant_direction_or_no_freedom_converges() {
    for seed in 0..6 {
        // Masks of 0 and 1, as in a single-pixel camera. The taller one determines every coefficient.
        let (mut draws, rows) = (Draws::new(seed), [ROWS, 2 * COLS][seed as usize % 2]);
        let (values, x) = (draws.columns::<f64>(rows, COLS, 0.0), compressible(&mut draws, COLS));
        let mask = |row: usize, col: usize| f64::from(values[col * rows + row] > 0.0);
        let design = Design::from_fn(rows, COLS, mask).unwrap();
        let found = infer(Infer::new().shape(&[COLS]), &design, &design.apply(&x).unwrap());
        assert!(error(found.mean(), &x) < if rows > COLS { 1e-9 } else { 0.3 }, "seed {seed}");
    }
}

//! Operators too large to hold as columns, on which the primal-dual method goes first.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use lire_convex::*;
use lire_core::internal::Random;
use lire_transforms::{Mode, Transform, convolution, dct, diagonal};

use crate::common::*;

const ROWS: usize = 1100;
const COLS: usize = 4096;
const NOISE: f64 = 0.01;

/// A transform that hides its columns' lengths and counts its products.
struct Counted(Transform<'static>, AtomicUsize);

impl<T: Scalar> Operator<T> for Counted {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        self.1.fetch_add(vectors.len() / self.0.shape().1, Ordering::Relaxed);
        Operator::apply(&self.0, vectors, out)
    }

    fn adjoint(&self, vectors: &[T], out: &mut [T]) -> Result<()> {
        self.1.fetch_add(vectors.len() / self.0.shape().0, Ordering::Relaxed);
        Operator::adjoint(&self.0, vectors, out)
    }
}

fn cosines() -> Transform<'static> {
    dct(&[COLS]).unwrap().select_rows(&Random::new(0, 0).choose((0..COLS).collect(), ROWS)).unwrap()
}

/// Rows that are far from orthonormal, and columns of many lengths.
fn uneven() -> Transform<'static> {
    let gains =
        |count: usize| diagonal(&Vec::from_iter((0..count).map(|at| 1e3 * (1 + at % 4) as f64)));
    gains(ROWS).unwrap().times(&cosines()).unwrap().times(&gains(COLS).unwrap()).unwrap()
}

/// Positive coefficients for each signal in turn, and their measurements with this share of noise.
fn draw<T: Scalar>(
    transform: &Transform<'_>,
    size: usize,
    signals: usize,
    noise: f64,
) -> (Vec<T>, Vec<T>) {
    let (mut random, cols) = (Random::new(1, 0), transform.shape().1);
    let mut x = vec![T::ZERO; cols * signals];
    for col in random.choose((0..cols).collect(), size) {
        for signal in x.chunks_mut(cols) {
            signal[col] = T::from_parts(0.1 + random.normal().abs(), random.normal());
        }
    }
    let mut y = transform.apply(&x).unwrap();
    let sigma = noise * length(&y) / (y.len() as f64).sqrt();
    y.iter_mut().for_each(|value| *value += T::from_f64(sigma * random.normal()));
    (x, y)
}

fn length<T: Scalar>(values: &[T]) -> f64 {
    lire_linalg::norm(values)
}

/// The answer, which must have converged, and the products that it took.
fn solved<T: Scalar>(
    transform: &Transform<'static>,
    y: &[T],
    method: &dyn Recover<T>,
    dress: fn(Problem<'_, T>) -> Problem<'_, T>,
) -> (Recovery<T>, usize) {
    let counted = Counted(transform.clone(), AtomicUsize::new(0));
    let design = Design::from_operator(&counted).unwrap();
    let problem = Problem::with_signals(&design, y, y.len() / design.rows()).unwrap();
    let found = method.recover(&dress(problem)).unwrap();
    assert_eq!(found.status(), Status::Converged, "{:?}", found.notes());
    (found, counted.1.load(Ordering::Relaxed))
}

fn duality<T: Scalar>(found: &Recovery<T>) -> (f64, f64) {
    found.report::<Duality>().map(|duality| (duality.objective(), duality.gap())).unwrap()
}

#[test]
fn the_gap_brackets_the_optimum_of_the_dense_matrix() {
    let dresses: [fn(Problem<'_>) -> Problem<'_>; 2] =
        [|all| all, |all| all.nonnegative(true).intercept(true).ignore(&[5]).keep(&[9])];
    for (transform, dress) in [cosines(), uneven()].into_iter().zip(dresses) {
        let (_, y) = draw::<f64>(&transform, 150, 1, NOISE);
        let columns = Design::from_operator(&transform).unwrap().columns(&Vec::from_iter(0..COLS));
        let dense = Case { rows: ROWS, values: columns.unwrap(), y: y.clone() };
        let top = transform.adjoint(&y).unwrap().iter().fold(0.0, |top, pull| pull.max(top));
        let methods = |tolerance| -> [Box<dyn Recover>; 2] {
            let bp = BasisPursuit::new().residual_bound(NOISE * length(&y));
            let lasso = Lasso::new().lambda(0.003 * top / ROWS as f64);
            [Box::new(bp.tolerance(tolerance)), Box::new(lasso.tolerance(tolerance))]
        };
        for (which, exact) in methods(1e-9).iter().enumerate() {
            let (least, _) =
                duality(&dense.with_problem(|all| exact.recover(&dress(all))).unwrap());
            for tolerance in [1e-2, 1e-6] {
                let (found, _) = solved(&transform, &y, &*methods(tolerance)[which], dress);
                let (objective, gap) = duality(&found);
                assert!(gap <= tolerance * objective, "{which}: {objective}, {gap}");
                let excess = objective - least;
                assert!(
                    (-1e-8 * least..=gap + 1e-8 * least).contains(&excess),
                    "{which}: {excess}, {gap}"
                );
                assert!(which == 1 || found.residual_norm() <= NOISE * length(&y) * (1.0 + 1e-6));
            }
        }
    }
}

#[test]
fn a_large_support_takes_fewer_products_than_it_has_features() {
    fn check<T: Scalar>(signals: usize) {
        let (x, y) = draw::<T>(&cosines(), 200, signals, NOISE);
        let bp = BasisPursuit::new().residual_bound(NOISE * length(&y)).tolerance(0.01);
        let lasso = Lasso::new().lambda(4e-6).tolerance(0.01);
        for method in [&bp as &dyn Recover<T>, &lasso] {
            let (found, products) = solved(&cosines(), &y, method, |all| all);
            assert!(products < signals * found.support().len(), "{products} products");
            let all = found.dense_coefficients();
            let errors: Vec<T> = (0..COLS).map(|col| all[col * signals] - x[col]).collect();
            assert!(length(&errors) < 5.0 * NOISE * length(&x[..COLS]));
        }
    }
    check::<f32>(1);
    check::<Complex64>(1);
    check::<f64>(2);
}

#[test]
fn an_exact_fit_is_exact_at_any_tolerance() {
    for (size, tolerance) in [(3, 1e-6), (200, 1e-6), (200, 1e-3)] {
        let (x, y) = draw::<f64>(&cosines(), size, 1, 0.0);
        let (found, _) =
            solved(&cosines(), &y, &BasisPursuit::new().tolerance(tolerance), |all| all);
        assert!(found.is_exact() && found.support().len() == size, "{}", found.support().len());
        assert_close(&found.dense_coefficients(), &x, 1e-9);
    }
    // No sparse x fits these, so the repair needs every column.
    let (_, y) = draw::<f64>(&cosines(), 200, 1, 0.1);
    for dress in [|all| all, |all| all.nonnegative(true)] as [fn(Problem<'_>) -> Problem<'_>; 2] {
        let (found, products) = solved(&cosines(), &y, &BasisPursuit::new().tolerance(0.02), dress);
        assert!(
            found.residual_norm() < 1e-8 * length(&y) && products < 3000,
            "{products} products"
        );
    }
}

#[test]
fn ill_conditioned_columns_go_to_the_exact_solvers() {
    let bell: Vec<f64> = (-20..=20).map(|lag| (-f64::from(lag * lag) / 32.0).exp()).collect();
    let blur = convolution(&[2100], &bell, &[41], Mode::Same).unwrap();
    let (x, y) = draw::<f64>(&blur, 12, 1, 0.0);
    let (found, _) = solved(&blur, &y, &BasisPursuit::new(), |all| all.nonnegative(true));
    assert_close(&found.dense_coefficients(), &x, 1e-6);
    let (found, _) = solved(&blur, &y, &Lasso::new().lambda(1e-5), |all| all);
    assert!(duality(&found).1 <= 1e-9 * duality(&found).0);
}

#[test]
fn a_path_and_a_warm_start_agree_with_a_fit_from_nothing() {
    let (design, (_, y)) =
        (Design::from_operator(cosines()).unwrap(), draw::<f64>(&cosines(), 200, 1, NOISE));
    let problem = Problem::new(&design, &y).unwrap();
    let path = Lasso::new().grid_size(7).path(&problem).unwrap();
    assert!(
        path[0].support().is_empty() && path.iter().all(|fit| fit.status() == Status::Converged)
    );
    let lasso = Lasso::new().lambda(path[6].report::<LassoFit>().unwrap().lambda()).tolerance(1e-3);
    let (cold, warm) =
        (lasso.recover(&problem).unwrap(), lasso.warm_start(&path[6]).recover(&problem).unwrap());
    for found in [&cold, &warm] {
        assert_close(&[duality(found).0 / duality(&path[6]).0], &[1.0], 1e-3);
    }
    assert!(4 * warm.iterations() < cold.iterations(), "{}", warm.iterations());
}

#[test]
fn limits_zeros_and_contradictions_are_reported() {
    let twice = cosines().select_rows(&Vec::from_iter((0..ROWS).chain(0..50))).unwrap();
    let (design, (_, y)) =
        (Design::from_operator(&twice).unwrap(), draw::<f64>(&twice, 400, 1, NOISE));
    let problem = Problem::new(&design, &y).unwrap();
    let bp = BasisPursuit::new().max_iterations(1000);
    assert_eq!(bp.recover(&problem).unwrap_err().kind(), ErrorKind::Infeasible);

    let (bp, lasso) = (bp.max_iterations(5), Lasso::new().lambda(1e-6).max_iterations(5));
    for method in [&bp as &dyn Recover, &lasso] {
        let found = method.recover(&problem).unwrap();
        assert_eq!((found.status(), found.iterations()), (Status::IterationLimit, 5));
        let late = method.recover_with(&problem, &mut Context::new().time_limit(Duration::ZERO));
        assert_eq!(late.unwrap().status(), Status::TimeLimit);
        assert!(solved(&twice, &[0.0; ROWS + 50], method, |all| all).0.support().is_empty());
    }
}

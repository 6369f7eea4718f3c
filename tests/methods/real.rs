//! Real coefficients from complex rows.

use std::sync::atomic::{AtomicUsize, Ordering};

use lire::{
    Capabilities, Complex32, Complex64, Context, CrossValidation, Design, ErrorKind, Folds, Infer,
    Lasso, Method, Operator, Problem, Recover, Recovery, Result, Scalar,
};
use lire_core::internal::Random;

use crate::common::data::Data;
use crate::common::textbook::inner;
use crate::common::{assert_close, method};

fn planted(rows: usize, cols: usize, size: usize, signals: usize, seed: u64) -> Data<Complex64> {
    let random = &mut Random::new(seed, 0);
    let value = |random: &mut Random| Complex64::from(0.5 + random.uniform());
    Data::gaussian(rows, cols, 0.0, random).plant(size, signals, random, value)
}

/// All the real parts, and then all the imaginary ones.
fn by_hand(data: &Data<Complex64>) -> Data {
    let stack = |values: &[Complex64]| -> Vec<f64> {
        values.iter().map(|z| z.re).chain(values.iter().map(|z| z.im)).collect()
    };
    Data {
        columns: data.columns.iter().map(|column| stack(column)).collect(),
        y: data.y.chunks(data.rows()).flat_map(stack).collect(),
        planted: data.planted.clone(),
    }
}

/// The same with two more columns, which are the intercept's two parts.
fn with_intercepts(data: &Data<Complex64>) -> Data {
    let mut wider = data.clone();
    wider.columns.extend([Complex64::ONE, Complex64::I].map(|one| vec![one; data.rows()]));
    by_hand(&wider)
}

fn complex(values: &[f64]) -> Vec<Complex64> {
    values.iter().map(|value| value.cast()).collect()
}

#[test]
fn every_method_solves_the_stacked_problem_in_every_storage() {
    let data = planted(12, 40, 5, 1, 1).noisy(0.01, 1);
    let real = by_hand(&data);
    for name in Method::starts().chain(["omp+lire", "omp+swap", "random+lire"]) {
        // The LASSO divides by the caller's rows, which are half as many.
        let [ours, theirs] = [2e-3, 1e-3].map(|lambda| match name {
            "lasso" => method(name).lambda(lambda),
            "auto" | "bayes" => method(name).effort(1),
            _ => method(name),
        });
        let expected = theirs.recover(&Problem::new(&real.design(), &real.y).unwrap().sparsity(5));
        let expected = expected.unwrap();
        data.in_every_storage(|storage, design| {
            let found =
                ours.recover(&Problem::new(design, &data.y).unwrap().real(true).sparsity(5));
            let found = found.unwrap_or_else(|error| panic!("{name} on {storage}: {error}"));
            assert_eq!(found.support(), expected.support(), "{name} on {storage}");
            assert_close(found.coefficients(), &complex(expected.coefficients()), 1e-9);
            assert_close(&[found.rss()], &[expected.rss()], 1e-9);
        });
    }
}

#[test]
fn more_features_than_rows_are_found_in_either_precision() {
    let data = planted(10, 24, 11, 1, 2);
    let design = data.design();
    let found = lire::recover(&Problem::new(&design, &data.y).unwrap().nonnegative(true)).unwrap();
    assert!(found.is_exact() && found.support() == &data.planted);
    let single = data.cast::<Complex32>();
    let design = single.design();
    let problem = Problem::new(&design, &single.y).unwrap().nonnegative(true).sparsity(11);
    assert_eq!(method("omp+swap").recover(&problem).unwrap().support(), &data.planted);
}

#[test]
fn the_intercept_stays_complex_under_weights_and_kept_features() {
    let mut data = planted(15, 30, 4, 2, 3).noisy(0.05, 3);
    data.y.iter_mut().for_each(|value| *value += Complex64::new(2.0, -7.0));
    let weights: Vec<f64> = (0..15).map(|row| f64::from(row % 4) * 0.7).collect();
    let (real, doubled) = (with_intercepts(&data), weights.repeat(2));
    let design = real.design();
    let problem = Problem::with_signals(&design, &real.y, 2).unwrap().weights(&doubled);
    let expected = method("omp").recover(&problem.keep(&[3, 30, 31]).sparsity(7)).unwrap();
    let (values, parts) = expected.coefficients().split_at(10);
    data.in_every_storage(|_, design| {
        let problem = Problem::with_signals(design, &data.y, 2).unwrap().real(true).intercept(true);
        let problem = problem.weights(&weights).keep(&[3]).sparsity(5);
        let found = method("omp").recover(&problem).unwrap();
        assert_close(found.coefficients(), &complex(values), 1e-10);
        let intercepts = [0, 1].map(|signal| Complex64::new(parts[signal], parts[2 + signal]));
        assert_close(found.intercepts(), &intercepts, 1e-10);
        assert_close(&[found.rss()], &[expected.rss()], 1e-10);
        let again = problem.answer(found.support(), found.coefficients()).unwrap();
        assert_close(again.intercepts(), &intercepts, 1e-10);
        assert_eq!(problem.largest(&found, 3).unwrap().support().len(), 3);
    });
}

#[test]
fn a_fold_holds_out_both_parts_of_a_row() {
    let mut data = planted(24, 10, 3, 1, 4).noisy(0.05, 4);
    data.y.iter_mut().for_each(|value| *value += Complex64::new(1.0, 5.0));
    let labels: Vec<usize> = (0..24).map(|row| row % 3).collect();
    let lasso = Lasso::new().grid(&[1e-3]).folds(Folds::from_labels(&labels));
    data.in_every_storage(|_, design| {
        let problem = Problem::new(design, &data.y).unwrap().real(true).intercept(true);
        let weights: Vec<f64> = labels.iter().map(|&label| f64::from(label != 0)).collect();
        let fit = Lasso::new().lambda(1e-3).recover(&problem.clone().weights(&weights)).unwrap();
        let fitted = design.apply(&fit.dense_coefficients()).unwrap();
        let miss = |row: usize| (data.y[row] - fitted[row] - fit.intercept()).norm_sqr() / 8.0;
        let found = lasso.recover(&problem).unwrap();
        let reported = found.report::<CrossValidation>().unwrap().fold_errors()[0][0].unwrap();
        assert_close(&[reported], &[(0..24).step_by(3).map(miss).sum()], 1e-6);
    });
}

#[test]
fn noise_and_bounds_are_those_of_the_complex_rows() {
    let mut data = planted(200, 12, 3, 1, 5).noisy(0.01, 5);
    let (sigma, real) = (0.01 * 2_f64.sqrt(), by_hand(&data));
    let (design, real_design) = (data.design(), real.design());
    let stacked = Problem::new(&real_design, &real.y).unwrap();
    let problem = Problem::new(&design, &data.y).unwrap().real(true);
    let scores = |steps: Option<&lire::SizePath>| -> Vec<f64> {
        steps.unwrap().steps().iter().map(|step| step.score()).collect()
    };
    assert_close(
        &scores(method("auto").noise(sigma).recover(&problem).unwrap().report()),
        &scores(method("auto").noise(0.01).recover(&stacked).unwrap().report()),
        1e-9,
    );
    let bounded = method("bp+lire").residual_bound(0.3).recover(&problem).unwrap();
    assert!(bounded.residual_norm() <= 0.3 + 1e-9 && bounded.support() == &data.planted);

    data.y.iter_mut().for_each(|value| *value += Complex64::I);
    let problem = Problem::new(&design, &data.y).unwrap().real(true).intercept(true);
    let learnt = Infer::new().effort(0).infer(&problem).unwrap();
    assert!(learnt.mean().iter().all(|value| value.im == 0.0));
    assert_close(&[learnt.noise()], &[sigma], 0.1);
    assert_close(&[learnt.intercept()], &[Complex64::I], 0.01);
    let known = Infer::new().effort(0).noise(sigma).infer(&problem).unwrap();
    assert_close(&[known.noise()], &[sigma], 1e-9);
}

#[test]
fn a_batch_gives_each_signal_its_own_answer() {
    let data = planted(10, 16, 3, 40, 6).noisy(0.01, 6);
    let (design, solver) = (data.design(), method("omp+lire"));
    let batch = Problem::with_signals(&design, &data.y, 40).unwrap().real(true).sparsity(3);
    for (found, y) in solver.recover_each(&batch).unwrap().iter().zip(data.y.chunks(10)) {
        let alone = solver.recover(&Problem::new(&design, y).unwrap().real(true).sparsity(3));
        assert_close(&found.dense_coefficients(), &alone.unwrap().dense_coefficients(), 1e-10);
    }
}

/// Knows its columns' lengths, and counts the vectors that it is given.
struct Counted<'c>(&'c Data<Complex64>, AtomicUsize);

impl Operator<Complex64> for Counted<'_> {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, vectors: &[Complex64], out: &mut [Complex64]) -> Result<()> {
        self.1.fetch_add(vectors.len() / self.0.cols(), Ordering::Relaxed);
        self.0.apply(vectors, out)
    }

    fn adjoint(&self, vectors: &[Complex64], out: &mut [Complex64]) -> Result<()> {
        self.1.fetch_add(vectors.len() / self.0.rows(), Ordering::Relaxed);
        self.0.adjoint(vectors, out)
    }

    fn column_norms(&self) -> Result<Option<Vec<f64>>> {
        Ok(Some(self.0.columns.iter().map(|column| inner(column, column).re.sqrt()).collect()))
    }
}

#[test]
fn an_operator_is_called_no_more_often_than_for_complex_coefficients() {
    let data = planted(40, 100, 3, 1, 7).noisy(0.01, 7);
    let operator = Counted(&data, AtomicUsize::new(0));
    let design = Design::from_operator(&operator).unwrap();
    let [free, real] = [false, true].map(|real| {
        operator.1.store(0, Ordering::Relaxed);
        let problem = Problem::new(&design, &data.y).unwrap().real(real).sparsity(3);
        assert_eq!(method("omp").recover(&problem).unwrap().support(), &data.planted);
        operator.1.load(Ordering::Relaxed)
    });
    assert!(real == free && real < 12, "{real} against {free}");
}

#[test]
fn what_cannot_be_real_is_refused() {
    let data = planted(8, 12, 2, 1, 8);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().real(true);
    let own = Capabilities::standard("mine");
    let refusal = |found: Result<Recovery<Complex64>>| found.unwrap_err().to_string();
    let found = problem
        .solve_standardized(own, &mut Context::new(), |view, context| view.refit(&[], context));
    assert_eq!(refusal(found), "mine cannot keep its coefficients real");
    assert!(refusal(problem.answer(&[4], &[Complex64::I])).contains("feature 4 is not real"));
    assert!(
        refusal(problem.clone().weights(&[1.0; 3]).refit(&[0])).contains("3 weights for 8 rows")
    );
    let folds = method("lasso").folds(Folds::from_labels(&[0, 1]));
    assert!(refusal(folds.recover(&problem)).contains("2 fold labels for 8 rows"));
    let many = Problem::new(&design, &data.y).unwrap().real(true).sparsity(13);
    assert_eq!(many.refit(&[0]).unwrap_err().kind(), ErrorKind::InvalidArgument);
}

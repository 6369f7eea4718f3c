//! What must hold on any input: degenerate shapes, extreme scales, and repeated, zero and constant
//! columns, thrown at every method.

use lire::{ErrorKind, Method, Problem, Recover, Scalar, Status};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::{assert_close, method};

fn methods() -> impl Iterator<Item = Method> {
    let names = Method::starts().filter(|name| !["auto", "bayes"].contains(name));
    let names = names.chain(["omp+lire", "random+lire+swap"]);
    names.map(method).chain([method("auto").effort(1), method("bayes").effort(0)])
}

/// `reach` is the largest power of ten in any scale.
fn degenerate<T: Scalar>(random: &mut Random, reach: f64) -> Data<T> {
    let (rows, cols) = (1 + random.below(12), 1 + random.below(16));
    let signals = if random.below(5) == 0 { 2 } else { 1 };
    let correlation = [0.0, 0.0, 0.999_999][random.below(3)];
    let mut data = Data::<T>::gaussian(rows, cols, correlation, random);
    for col in 0..cols {
        match random.below(10) {
            0 => data.columns[col].fill(T::ZERO),
            1 => data.columns[col].fill(normal(random)),
            2 => data.columns[col] = data.mix(&[(random.below(cols), normal(random))]),
            3 => data.columns[col]
                .iter_mut()
                .for_each(|value| *value = T::from_f64(random.below(2) as f64)),
            _ => {}
        }
    }
    let mut data =
        data.plant(random.below(4), signals, random, normal).noisy([0.0, 0.1][random.below(2)], 0);
    let reach = [0.0, 3.0, reach][random.below(3)];
    for values in data.columns.iter_mut().chain([&mut data.y]) {
        let unit = 10f64.powf(reach * (2.0 * random.uniform() - 1.0));
        values.iter_mut().for_each(|value| *value = value.times(unit));
    }
    data
}

fn answers_are_true<T: Scalar>(seeds: u64, reach: f64) {
    let mut answered = 0;
    for seed in 0..seeds {
        let random = &mut Random::new(seed, 0);
        let data = degenerate::<T>(random, reach);
        let (rows, cols, signals) = (data.rows(), data.cols(), data.y.len() / data.rows());
        let size = (random.below(4) > 0).then(|| random.below(rows.min(cols) + 1));
        let weights: Vec<f64> = (0..rows)
            .map(|row| if seed % 5 == 0 && row > 0 { random.below(3) as f64 * 0.7 } else { 1.0 })
            .collect();
        let (intercept, nonnegative) = (random.below(2) == 0, random.below(4) == 0);
        let kept = if random.below(4) == 0 { vec![random.below(cols)] } else { Vec::new() };
        let mut storages = 0;
        data.in_every_storage(|storage, design| {
            storages += 1;
            let problem =
                Problem::with_signals(design, &data.y, signals).unwrap().sparsity(size).keep(&kept);
            let problem = problem.intercept(intercept).nonnegative(nonnegative);
            let problem = if seed % 5 == 0 { problem.weights(&weights) } else { problem };
            for method in methods().filter(|_| storages == 1 + seed / 5 % 5) {
                let place = format!("{method} on {storage}, seed {seed}, {problem:?}");
                let found = match method.recover(&problem) {
                    Ok(found) => found,
                    Err(error) => {
                        // Penalising columns as given cannot span every scale, and BP may be infeasible.
                        let convex =
                            ["bp", "bp-lp", "lasso", "irls"].contains(&method.to_string().as_str());
                        let expected = matches!(
                            error.kind(),
                            ErrorKind::InvalidArgument | ErrorKind::Unsupported
                        );
                        assert!(expected || convex, "{place}: {error:?}");
                        continue;
                    }
                };
                answered += 1;
                assert!(
                    found.support().len() <= size.unwrap_or(cols)
                        && problem.kept().without(found.support()).is_empty(),
                    "{place}"
                );
                assert!(
                    !nonnegative || found.coefficients().iter().all(|value| value.re() >= 0.0),
                    "{place}"
                );
                let (mut residual, mut size) = (0.0_f64, 0.0_f64);
                for (at, &y) in data.y.iter().enumerate() {
                    let terms = found.support().iter().zip(found.coefficients().chunks(signals));
                    let terms = terms.map(|(&feature, values)| {
                        data.columns[feature][at % rows] * values[at / rows]
                    });
                    let terms: Vec<T> = terms.chain([found.intercepts()[at / rows], -y]).collect();
                    residual = residual.hypot(
                        weights[at % rows].sqrt() * terms.iter().copied().sum::<T>().magnitude(),
                    );
                    size += terms.iter().map(|term| term.magnitude()).sum::<f64>();
                }
                assert!(
                    (found.residual_norm() - residual).abs() <= 64.0 * T::EPSILON * size,
                    "{place}: {found:?} has {residual}"
                );
            }
        });
    }
    assert!(answered > 6 * seeds, "{answered}");
}

#[test]
fn reported_residuals_are_true_on_degenerate_problems() {
    answers_are_true::<f64>(400, 140.0);
    answers_are_true::<f32>(120, 12.0);
    answers_are_true::<lire::Complex64>(80, 100.0);
}

#[test]
fn answers_follow_rescaled_and_reordered_columns() {
    let mut unsettled = 0;
    for seed in 0..12 {
        let random = &mut Random::new(seed, 0);
        let data = Data::<f64>::planted(30, 60, 6, seed).noisy(0.05, seed);
        let units: Vec<f64> = (0..60).map(|_| 10f64.powf(60.0 * random.normal())).collect();
        let solve = |method: &Method, data: &Data| {
            let design = data.design();
            method
                .recover(
                    &Problem::new(&design, &data.y).unwrap().sparsity(6).intercept(seed % 2 == 0),
                )
                .unwrap()
        };
        for name in [
            "omp", "omp+lire", "omp+swap", "cosamp", "sp", "htp", "vamp", "auto", "bp", "lasso",
            "irls",
        ] {
            // LiRE visits in ascending order, so it promises nothing under reordering.
            let order = if name == "omp+lire" {
                (0..60).collect()
            } else {
                random.choose((0..60).collect(), 60)
            };
            let columns = order.iter().map(|&col| data.mix(&[(col, units[col])])).collect();
            let method = method(name).standardize(true);
            let (plain, moved) =
                (solve(&method, &data), solve(&method, &Data { columns, ..data.clone() }));
            // VAMP promises it only at a fixed point.
            if name == "vamp" && plain.status() == Status::IterationLimit {
                unsettled += 1;
                continue;
            }
            let (plain, moved) = (plain.dense_coefficients(), moved.dense_coefficients());
            let (plain, moved): (Vec<f64>, Vec<f64>) = order
                .iter()
                .zip(moved)
                .map(|(&col, value)| (plain[col], value * units[col]))
                .unzip();
            println!("{name}, seed {seed}");
            assert_close(&moved, &plain, 1e-8);
        }
    }
    assert!(unsettled <= 6, "{unsettled}");
}

#[test]
fn large_offsets_do_not_blur_an_intercept_fit() {
    let data = Data::<f64>::planted(40, 150, 8, 0);
    let mut shifted = data.clone();
    for (col, values) in shifted.columns.iter_mut().chain([&mut shifted.y]).enumerate() {
        values.iter_mut().for_each(|value| *value += 1e6 * (col % 7) as f64);
    }
    shifted.in_every_storage(|storage, design| {
        let found =
            lire::recover(&Problem::new(design, &shifted.y).unwrap().intercept(true)).unwrap();
        assert_eq!(found.support(), &data.planted, "{storage}");
    });
}

#[test]
fn the_lassos_grid_goes_on_while_its_error_falls() {
    // What predicts is a small difference between columns that are nearly alike, as in spectra.
    let random = &mut Random::new(0, 0);
    let mut data = Data::<f64>::gaussian(80, 20, 0.999, random);
    data.y = data.mix(&[(0, 1.0), (5, 1.0), (15, -1.0)]);
    let (data, lasso) = (data.noisy(1e-6, 0), lire::Lasso::new());
    let design = data.design();
    let [open, closed] = [lasso.clone(), lasso.grid_ratio(1e-3)].map(|lasso| {
        let found = lasso.recover(&Problem::new(&design, &data.y).unwrap()).unwrap();
        let curve = found.report::<lire::CrossValidation>().unwrap();
        (curve.chosen() + 1, curve.lambdas().len(), curve.mean_errors()[curve.chosen()].unwrap())
    });
    assert!(
        (closed.0, closed.1) == (100, 100) && open.0 > 100 && open.2 < closed.2 / 4.0,
        "{open:?} and {closed:?}"
    );
}

//! Exact fits: low ranks, repeats, offsets, mixed precision and extreme scales.

use lire::{Correct, Design, ErrorKind, Lire, Problem, Recover, Recovery, Route, Scalar};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::method;

/// Three signals on a design of low rank, or with repeated rows or columns.
fn awkward(random: &mut Random) -> Data {
    let (rows, cols) = (12 + random.below(40), 4 + random.below(40));
    let mut data = Data::<f64>::gaussian(rows, cols, 0.0, random);
    let (rank, distinct) = (1 + random.below(8), 6 + random.below(rows));
    match random.below(4) {
        0 => (rank..cols).for_each(|col| {
            data.columns[col] =
                data.mix(&Vec::from_iter((0..rank).map(|at| (at, random.normal()))));
        }),
        1 => (rank..cols).for_each(|col| data.columns[col] = data.columns[col % rank].clone()),
        2 => data.columns.iter_mut().for_each(|column| {
            (distinct..rows).for_each(|row| column[row] = column[row % distinct]);
        }),
        _ => {}
    }
    let size = 1 + random.below(4);
    let mut signal = |noise| data.clone().plant(size, 1, random, normal).noisy(noise, 0).y;
    Data { y: [signal(0.0), signal(0.0), signal(0.01)].concat(), ..data }
}

/// The residual's length in double precision, and that of the measurements.
fn lengths<T: Scalar>(data: &Data<T>, y: &[T], found: &Recovery<T>) -> (f64, f64) {
    let terms = found.support().iter().zip(found.coefficients());
    let fitted =
        data.cast::<f64>().mix(&Vec::from_iter(terms.map(|(&at, value)| (at, value.re()))));
    let misses = y.iter().zip(fitted).map(|(y, fitted)| y.re() - found.intercept().re() - fitted);
    (misses.fold(0.0, f64::hypot), y.iter().fold(0.0, |sum, y| y.re().hypot(sum)))
}

fn exact_fits_are_found_and_true<T: Scalar>(seeds: u64, coarse_measurements: bool) {
    let mut exact_fits = 0;
    for seed in 0..seeds {
        let random = &mut Random::new(seed, 0);
        let (mut data, offset) = (awkward(random), [0.0, 0.0, 1.0, 300.0][random.below(4)]);
        data.y.iter_mut().for_each(|value| *value += offset);
        if coarse_measurements {
            data.y = data.cast::<f32>().cast::<f64>().y;
        }
        let data = data.cast::<T>();
        let precision = if coarse_measurements { f32::EPSILON.into() } else { T::EPSILON };
        let design = data.design();
        let problem = |y, signals| {
            let problem = Problem::with_signals(&design, y, signals).unwrap();
            problem.intercept(offset > 0.0).measurement_precision(precision)
        };
        let methods = [method("omp"), method("auto").effort(1)];
        let batches =
            methods.each_ref().map(|method| method.recover_each(&problem(&data.y, 3)).unwrap());
        for (signal, y) in data.y.chunks(data.rows()).enumerate() {
            let alone = methods.each_ref().map(|method| method.recover(&problem(y, 1)).unwrap());
            for (found, batch) in alone.iter().zip(&batches) {
                let (place, (residual, whole)) =
                    (format!("seed {seed}: {found:?}"), lengths(&data, y, found));
                assert!(
                    (found.residual_norm() - residual).abs() <= 1e-6 * residual + 1e-12 * whole,
                    "{place}"
                );
                assert!(
                    !found.is_exact() || residual <= 2.1 * precision.powf(0.75) * whole,
                    "{place}"
                );
                assert_eq!(found.support(), batch[signal].support(), "{place}");
                assert_eq!(found.is_exact(), batch[signal].is_exact(), "{place}");
            }
            let [omp, auto] = alone;
            let as_good = auto.is_exact() && auto.support().len() <= omp.support().len();
            assert!(!omp.is_exact() || as_good, "seed {seed}: {omp:?} beats {auto:?}");
            exact_fits += u64::from(omp.is_exact());
        }
    }
    assert!(exact_fits > seeds, "{exact_fits}");
}

#[test]
fn auto_finds_an_exact_fit_whenever_omp_does_and_every_claim_is_true() {
    exact_fits_are_found_and_true::<f64>(60, false);
    exact_fits_are_found_and_true::<f64>(40, true);
    exact_fits_are_found_and_true::<f32>(40, false);
}

#[test]
fn a_design_of_low_rank_gets_its_smallest_exact_fit() {
    let base = Data::<f64>::planted(1000, 3, 0, 0);
    let columns = (0..9).map(|col| base.columns[col % 3].clone()).collect();
    let thrice = Data { columns, y: base.mix(&[(0, 1.0), (1, 1.0), (2, 1.0)]), ..base.clone() };
    let tone = |phase: f64| (0..200).map(|time| (0.3 * f64::from(time) + phase).sin()).collect();
    let phases = Data {
        columns: (0..8).map(|at| tone(0.39 * f64::from(at))).collect(),
        y: tone(1.0),
        ..base
    };
    for (data, size) in [(thrice, 3), (phases, 2)] {
        let found = lire::recover(&Problem::new(&data.design(), &data.y).unwrap()).unwrap();
        assert!(found.is_exact() && found.support().len() == size, "{found:?}");
    }
}

#[test]
fn features_chosen_greedily_do_not_make_noise_exact() {
    let data = Data::<f64>::planted(200, 3000, 0, 0).noisy(1.0, 0).cast::<f32>();
    let found = method("omp").recover(&Problem::new(&data.design(), &data.y).unwrap()).unwrap();
    assert!(found.support().len() < 180 && found.rss() < 1e-7 && !found.is_exact(), "{found:?}");
}

#[test]
fn an_offset_in_single_precision_hides_no_feature() {
    let random = &mut Random::new(0, 0);
    let columns = (0..100).map(|_| (0..40).map(|_| random.normal()).collect()).collect();
    let data =
        Data { columns, y: Vec::new(), planted: Default::default() }.cast::<f32>().cast::<f64>();
    for offset in [1e6, 4e6] {
        let y =
            data.mix(&[(0, 3.0), (1, -2.0), (2, 0.5)]).iter().map(|value| value + offset).collect();
        let data = Data { y, ..data.clone() }.cast::<f32>();
        let design = data.design();
        for name in ["omp", "auto"] {
            let found = method(name)
                .recover(&Problem::new(&design, &data.y).unwrap().intercept(true))
                .unwrap();
            assert_eq!(found.support().as_slice(), [0, 1, 2], "{name} at {offset}");
            assert!((found.residual_norm() / lengths(&data, &data.y, &found).0 - 1.0).abs() < 1e-6);
        }
    }
}

#[test]
fn tolerances_follow_the_coarser_input() {
    let data = Data::<f64>::planted(32, 80, 3, 0);
    let (design, y) = (data.design(), data.cast::<f32>().cast::<f64>().y);
    let problem = Problem::new(&design, &y).unwrap().measurement_precision(f32::EPSILON.into());
    for name in ["omp", "bp", "bp-lp", "irls", "vamp", "auto"] {
        let found = method(name).recover(&problem).unwrap();
        assert!(found.support() == &data.planted && found.is_exact(), "{name}: {found:?}");
    }
}

#[test]
fn underflow_gives_the_answer_or_a_refusal() {
    let data = Data::<f64>::planted(30, 40, 3, 0);
    let scaled =
        |values: &[f64], by: f64| values.iter().map(|value| value * by).collect::<Vec<_>>();
    let mut short_column = data.clone();
    short_column.columns[data.planted[0]] = scaled(&data.columns[data.planted[0]], 1e-32);
    let columns = data.columns.iter().map(|column| scaled(column, 1e25)).collect();
    let tiny_coefficients = Data { columns, y: scaled(&data.y, 1e-25), ..data.clone() };
    for (case, dense_answers) in [(short_column, true), (tiny_coefficients, false)] {
        let case = case.cast::<f32>();
        case.in_every_storage(|storage, design| {
            match method("omp").recover(&Problem::new(design, &case.y).unwrap().sparsity(3)) {
                Ok(found) => {
                    assert!(found.support() == &data.planted && found.is_exact(), "{storage}")
                }
                Err(error) => {
                    assert!(
                        error.kind() == ErrorKind::NonFinite
                            && error.to_string().contains("too small")
                    );
                    assert!(!dense_answers || !storage.ends_with("major"), "{storage}: {error}");
                }
            }
        });
    }
    let (design, noisy) = (data.design(), data.clone().noisy(0.02, 0).y);
    let lasso = |y: &[f64]| method("lasso").recover(&Problem::new(&design, y).unwrap()).unwrap();
    assert_eq!(lasso(&scaled(&noisy, 1e-170)).support(), lasso(&noisy).support());
}

#[test]
fn collinear_columns_are_whitened_even_where_all_the_rows_cost_too_much() {
    let random = &mut Random::new(0, 0);
    let mut data = Data::<f64>::gaussian(420, 700, 0.0, random);
    for column in &mut data.columns {
        for row in (1..420).chain(1..420) {
            column[row] += column[row - 1];
        }
    }
    let data = data.plant(12, 1, random, normal);
    let design = data.design();
    let found =
        method("auto").effort(1).recover(&Problem::new(&design, &data.y).unwrap().sparsity(12));
    let found = found.unwrap();
    assert_eq!(found.support(), &data.planted);
    assert_eq!(found.report::<Route>().unwrap().tried(), ["omp", "whitened-omp"]);
}

#[test]
fn the_answer_lists_the_copies_of_its_columns() {
    let mut data = Data::spikes_and_waves();
    data.columns.extend([data.mix(&[(21, -2.5)]), data.mix(&[(21, 1.0), (16, 3.0)])]);
    data.in_every_storage(|storage, design| {
        let problem = Problem::new(design, &data.y).unwrap().sparsity(2);
        for (intercept, copies) in [(false, &[32][..]), (true, &[32, 33])] {
            let found = method("omp+lire").recover(&problem.clone().intercept(intercept)).unwrap();
            let listed: Vec<_> =
                found.copies().iter().map(|(&at, all)| (at, all.as_slice())).collect();
            assert_eq!(listed, [(21, copies)], "{storage}");
        }
    });
}

#[test]
fn a_start_that_interpolates_gets_a_note() {
    let data = Data::<f64>::planted(20, 60, 3, 0).noisy(0.1, 0);
    let design: Design<'_> = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().intercept(true);
    let notes =
        |size| Lire::new().correct(&problem, &Vec::from_iter(0..size)).unwrap().notes().to_vec();
    assert!(notes(30)[0].contains("30 features, more than 19") && notes(10).is_empty());
}

#[test]
fn noise_just_above_the_rounding_of_an_offset_is_not_exact() {
    let mut data = Data::<f64>::planted(1000, 5, 0, 0).noisy(0.4, 0);
    data.y.iter_mut().for_each(|value| *value += 4e6);
    let data = data.cast::<f32>();
    let found =
        lire::recover(&Problem::new(&data.design(), &data.y).unwrap().intercept(true)).unwrap();
    assert!(found.support().is_empty() && !found.is_exact(), "{found:?}");
}

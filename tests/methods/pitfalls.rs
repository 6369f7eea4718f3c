//! Faults that users of similar libraries hit, tried on every method that they concern.

use lire::{Correct, Design, ErrorKind, Lire, Method, Omp, Problem, Recover, Recovery, Status};

use crate::common::data::Data;
use crate::common::{assert_close, method};

/// The methods that compare unit columns.
const SCALE_FREE: [&str; 9] =
    ["auto", "omp", "omp+lire", "omp+swap", "cosamp", "sp", "htp", "vamp", "random+lire"];

fn every_method() -> impl Iterator<Item = Method> {
    let convex = ["bp", "bp+lire", "bp-lp", "irls"];
    SCALE_FREE.into_iter().chain(convex).map(method).chain([method("lasso").lambda(1e-3)])
}

fn solve(method: &Method, data: &Data, size: usize, intercept: bool) -> Recovery {
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().sparsity(size).intercept(intercept);
    method.recover(&problem).unwrap_or_else(|error| panic!("{method}: {error}"))
}

#[track_caller]
fn expect(method: &Method, data: &Data, size: usize, terms: &[(usize, f64)]) {
    let found = solve(method, data, size, false);
    let (support, coefficients): (Vec<usize>, Vec<f64>) = terms.iter().copied().unzip();
    assert_eq!(
        (found.support().as_slice(), found.status()),
        (&support[..], Status::Converged),
        "{method}"
    );
    assert_close(found.coefficients(), &coefficients, 1e-9);
}

fn with_signal(terms: &[(usize, f64)]) -> Data {
    let data = Data::spikes_and_waves();
    Data { y: data.mix(terms), ..data }
}

#[test]
fn columns_of_unequal_length() {
    let mut data = Data::spikes_and_waves();
    data.columns[5] = data.mix(&[(5, 100.0)]);
    data.columns[21] = data.mix(&[(21, 0.01)]);
    SCALE_FREE.iter().for_each(|name| expect(&method(name), &data, 2, &[(0, 3.0), (21, -200.0)]));
}

#[test]
fn indices_survive_reordering() {
    let mut reversed = Data::spikes_and_waves();
    reversed.columns.reverse();
    for method in every_method() {
        expect(&method, &with_signal(&[(21, 3.0), (0, -2.0)]), 2, &[(0, -2.0), (21, 3.0)]);
        expect(&method, &reversed, 2, &[(10, -2.0), (31, 3.0)]);
    }
}

#[test]
fn the_residual_bound_is_a_length() {
    let data = Data::spikes_and_waves();
    for (bound, expected) in [(3.2, &[][..]), (2.0, &[0]), (1.9, &[0, 21])] {
        for name in ["omp", "omp+lire", "auto"] {
            let found = method(name)
                .residual_bound(bound)
                .recover(&Problem::new(&data.design(), &data.y).unwrap());
            assert_eq!(found.unwrap().support().as_slice(), expected, "{name} at {bound}");
        }
    }
}

#[test]
fn sparsity_larger_than_the_problem() {
    let data = Data::spikes_and_waves();
    for method in every_method() {
        for size in [17, 33] {
            let error = method
                .recover(&Problem::new(&data.design(), &data.y).unwrap().sparsity(size))
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidArgument);
            assert!(
                error
                    .to_string()
                    .starts_with(&format!("the sparsity is {size}, but can be at most 16"))
            );
        }
        assert!(solve(&method, &data, 0, false).support().is_empty(), "{method}");
    }
}

#[test]
fn sparsity_larger_than_the_rank() {
    let columns = vec![vec![1.0, 0.0, 0.0], vec![0.0, 1.0, 0.0], vec![1.0, 1.0, 0.0]];
    let data = Data { columns, y: vec![1.0, 2.0, 3.0], planted: Default::default() };
    for name in SCALE_FREE {
        let found = solve(&method(name), &data, 3, false);
        assert_eq!((found.support().len(), found.status()), (2, Status::Stalled), "{name}");
        assert_close(&[found.residual_norm()], &[3.0], 1e-12);
        assert!(found.coefficients().iter().all(|value| value.abs() < 2.1), "{name}");
    }
}

#[test]
fn an_exact_fit_reports_only_what_it_needs() {
    for method in every_method() {
        for size in [3, 5] {
            expect(&method, &Data::spikes_and_waves(), size, &[(0, 3.0), (21, -2.0)]);
        }
        let found = solve(&method, &Data::spikes_and_waves(), 5, false);
        assert!(found.is_exact() && found.notes().is_empty(), "{method}");
    }
}

#[test]
fn zero_response() {
    let mut data = with_signal(&[]);
    every_method().chain([method("lasso")]).for_each(|method| expect(&method, &data, 2, &[]));
    data.y.fill(7.0);
    for method in every_method() {
        let found = solve(&method, &data, 2, true);
        assert!(found.support().is_empty() && found.status() == Status::Converged, "{method}");
        assert_close(found.intercepts(), &[7.0], 1e-14);
    }
}

#[test]
fn zero_column() {
    let mut data = Data::spikes_and_waves();
    data.columns[7].fill(0.0);
    every_method().for_each(|method| expect(&method, &data, 2, &[(0, 3.0), (21, -2.0)]));
}

#[test]
fn constant_column() {
    let mut data = Data::spikes_and_waves();
    data.y.iter_mut().for_each(|value| *value += 10.0);
    for method in every_method() {
        let found = solve(&method, &data, 2, true);
        assert_eq!(found.support().as_slice(), [0, 21], "{method}");
        assert_close(
            &[found.coefficients(), found.intercepts()].concat(),
            &[3.0, -2.0, 10.0],
            1e-12,
        );
        expect(&method, &data, 3, &[(0, 3.0), (16, 40.0), (21, -2.0)]);
    }
}

#[test]
fn ties_go_to_the_lowest_index() {
    let data = with_signal(&[(1, 1.0), (2, 1.0)]);
    for name in ["auto", "omp", "omp+lire", "omp+swap", "cosamp", "sp", "htp"] {
        expect(&method(name), &data, 1, &[(1, 1.0)]);
        expect(&method(name), &data, 2, &[(1, 1.0), (2, 1.0)]);
    }
}

#[test]
fn duplicate_columns() {
    for factor in [1.0, -3.7] {
        let mut data = Data::spikes_and_waves();
        data.columns.push(data.mix(&[(0, factor)]));
        for name in SCALE_FREE {
            for size in [2, 3] {
                expect(&method(name), &data, size, &[(0, 3.0), (21, -2.0)]);
            }
        }
    }
}

#[test]
fn tiny_and_huge_units() {
    for unit in [1e-150, 1e-12, 1e12, 1e150] {
        let terms = [(0, 3.0 * unit), (21, -2.0 * unit)];
        let methods = every_method().filter(|method| method.to_string() != "lasso");
        for method in methods.chain([method("lasso").lambda(0.01 * unit)]) {
            expect(&method, &with_signal(&terms), 2, &terms);
        }
    }
}

#[test]
fn single_precision() {
    let mut data = Data::spikes_and_waves();
    data.columns.iter_mut().chain([&mut data.y]).flatten().for_each(|value| *value /= 3.0);
    let data = data.cast::<f32>();
    for method in every_method() {
        let found =
            method.recover(&Problem::new(&data.design(), &data.y).unwrap().sparsity(2)).unwrap();
        assert!(found.support().as_slice() == [0, 21] && found.is_exact(), "{method}");
        assert_close(found.coefficients(), &[3.0, -2.0], 3e-6);
    }
}

#[test]
fn every_storage_gives_the_same_answer() {
    let data = Data::spikes_and_waves();
    data.in_every_storage(|storage, design| {
        for method in every_method() {
            let found =
                method.recover(&Problem::new(design, &data.y).unwrap().sparsity(2)).unwrap();
            assert_eq!(found.support().as_slice(), [0, 21], "{method} on {storage}");
        }
    });
}

#[test]
fn borrowed_views_of_other_libraries() {
    let data = Data::spikes_and_waves();
    let support = |design: lire::Result<Design<'_>>| {
        Omp::new()
            .recover(&Problem::new(&design.unwrap(), &data.y).unwrap())
            .unwrap()
            .support()
            .to_vec()
    };
    let wide = ndarray::Array2::from_shape_fn((16, 64), |(row, col)| {
        data.columns[col / 2][row] + (col % 2) as f64
    });
    let every_second = wide.slice(ndarray::s![.., ..;2]);
    assert_eq!(support(every_second.try_into()), [0, 21]);
    assert_eq!(support(every_second.to_owned().view().try_into()), [0, 21]);
    assert_eq!(support(every_second.t().as_standard_layout().t().try_into()), [0, 21]);
    assert_eq!(support(every_second.slice(ndarray::s![.., ..;-1]).try_into()), [10, 31]);

    let matrix = faer::Mat::from_fn(16, 32, |row, col| data.columns[col][row]);
    assert_eq!(support(matrix.as_ref().try_into()), [0, 21]);
    assert_eq!(support(matrix.reverse_cols().try_into()), [10, 31]);
}

#[test]
fn inputs_are_left_as_they_were() {
    let data = Data::spikes_and_waves();
    let inputs = (
        data.columns.concat(),
        data.y.iter().map(|value| value + 10.0).collect::<Vec<_>>(),
        vec![9, 4],
    );
    let (values, y, start) = inputs.clone();
    let design = Design::from_col_major(&values, 16, 32).unwrap();
    for size in [2, 99] {
        let problem = Problem::new(&design, &y).unwrap().sparsity(size).intercept(true);
        assert!(
            every_method()
                .all(|method| method.standardize(true).recover(&problem).is_ok() == (size == 2))
        );
        assert_eq!(Lire::new().correct(&problem, &start).is_ok(), size == 2);
    }
    assert_eq!((design.columns(&(0..32).collect::<Vec<_>>()).unwrap(), y, start), inputs);
}

#[test]
fn many_signals_give_an_answer_each() {
    let data = Data::spikes_and_waves();
    let (design, y) = (data.design(), [data.y.clone(), data.mix(&[(3, 5.0)])].concat());
    for method in every_method() {
        let found = method
            .recover_each(&Problem::with_signals(&design, &y, 2).unwrap().sparsity(2))
            .unwrap();
        let supports: Vec<_> = found.iter().map(|found| found.support().to_vec()).collect();
        assert_eq!(supports, [vec![0, 21], vec![3]], "{method}");
    }
}

#[test]
fn nan_and_infinity_are_refused_by_place() {
    let refused = |error: lire::Error, words: &str| {
        assert!(
            error.kind() == ErrorKind::NonFinite && error.to_string().contains(words),
            "{error}"
        );
    };
    let mut data = Data::spikes_and_waves();
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap();
    refused(
        Omp::new().residual_bound(f64::NAN).recover(&problem).unwrap_err(),
        "residual bound is NaN",
    );
    refused(method("lasso").lambda(f64::NAN).recover(&problem).unwrap_err(), "NaN");
    refused(
        lire::recover(&problem.weights(&[f64::NAN; 16])).unwrap_err(),
        "weight of row 0 is NaN",
    );
    data.y[3] = f64::NAN;
    refused(Problem::new(&design, &data.y).unwrap_err(), "measurements have NaN at row 3");
    data.columns[7][2] = f64::INFINITY;
    refused(
        Design::from_col_major(&data.columns.concat(), 16, 32).unwrap_err(),
        "inf at row 2, column 7",
    );
    refused(
        Design::from_row_major(&data.transposed().concat(), 16, 32).unwrap_err(),
        "inf at row 2, column 7",
    );
    let (starts, indices, values) = crate::common::data::compress(&data.columns);
    refused(
        Design::from_csc(&starts, &indices, &values, 16, 32).unwrap_err(),
        "inf at row 2, column 7",
    );
}

#[test]
fn complex_correlations_are_conjugated() {
    let half = std::f64::consts::FRAC_1_SQRT_2;
    let column =
        |sign: f64| vec![lire::Complex64::new(half, 0.0), lire::Complex64::new(0.0, sign * half)];
    let y = column(1.0).iter().map(|value| value * 2.0).collect();
    let data = Data { columns: vec![column(1.0), column(-1.0)], y, planted: Default::default() };
    for method in every_method() {
        match method.recover(&Problem::new(&data.design(), &data.y).unwrap().sparsity(1)) {
            Ok(found) => {
                assert_close(&found.dense_coefficients(), &[2.0.into(), 0.0.into()], 1e-12)
            }
            Err(error) => assert!(
                error.kind() == ErrorKind::Unsupported && method.to_string().starts_with("bp")
            ),
        }
    }
}

/// A full Gram matrix would take 320 GB, and the budget here is four designs.
#[test]
fn memory_on_wide_problems() {
    let data = Data::spikes_and_waves();
    let design =
        Design::from_fn(16, 200_000, |row, col| data.columns[if col < 32 { col } else { 1 }][row])
            .unwrap();
    let problem = Problem::new(&design, &data.y).unwrap().sparsity(2);
    for name in ["omp", "omp+lire", "cosamp", "auto", "bp"] {
        let found =
            method(name).recover_with(&problem, &mut lire::Context::new().memory_budget(100 << 20));
        assert_eq!(found.unwrap().support().as_slice(), [0, 21], "{name}");
    }
}

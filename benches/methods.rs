//! Criterion benchmarks of each method, checks and preparation included, on one thread.

#[allow(dead_code)]
#[path = "../tests/common/mod.rs"]
mod common;

use criterion::{Criterion, criterion_group, criterion_main};
use faer::linalg::solvers::SolveLstsq;
use lire::{Context, Correct, Design, Lire, Omp, Problem, Recover};

use common::data::Data;
use common::method;
use common::textbook::{Fitted, Textbook};

fn methods(criterion: &mut Criterion) {
    let data = Data::<f64>::planted(400, 1024, 100, 0);
    let values = data.columns.concat();
    let mut group = criterion.benchmark_group("400x1024, m=100");
    for name in ["omp", "cosamp", "sp", "htp", "vamp", "auto", "random+lire", "random+swap"] {
        let solve = || {
            let design = Design::from_col_major(&values, 400, 1024)?;
            method(name).recover_with(
                &Problem::new(&design, &data.y)?.sparsity(100),
                &mut Context::new().threads(1),
            )
        };
        group.sample_size(10).bench_function(name, |bencher| bencher.iter(|| solve().unwrap()));
    }
}

/// Blocked Householder QR, so that the textbook loop loses by its algorithm and not by its kernels.
fn householder(columns: &[&[f64]], signals: &[Vec<f64>]) -> Fitted<f64> {
    let matrix = faer::Mat::from_fn(signals[0].len(), columns.len(), |row, col| columns[col][row]);
    let y = faer::ColRef::from_slice(&signals[0]);
    let x = matrix.qr().solve_lstsq(y);
    let residual = y - &matrix * &x;
    Fitted {
        coefficients: x.iter().map(|&value| Some(vec![value])).collect(),
        residuals: vec![residual.iter().copied().collect()],
    }
}

fn one_pass(criterion: &mut Criterion) {
    let with_errors = |seed| {
        let data = Data::<f64>::planted(400, 1024, 130, seed);
        let start = Omp::new()
            .recover(&Problem::new(&data.design(), &data.y).unwrap().sparsity(130))
            .unwrap();
        (start.support().without(&data.planted).len() >= 4).then(|| (start.support().clone(), data))
    };
    let (start, data) = (0..).find_map(with_errors).unwrap();
    let values = data.columns.concat();
    let fast = || {
        let design = Design::from_col_major(&values, 400, 1024)?;
        Lire::new().passes(1).correct_with(
            &Problem::new(&design, &data.y)?,
            &start,
            &mut Context::new().threads(1),
        )
    };
    let mut textbook = Textbook::new(&data.columns, &data.y, false);
    textbook.least_squares = householder;
    assert_eq!(fast().unwrap().support().as_slice(), textbook.lire(&start, 130, None, 1));

    let mut group = criterion.benchmark_group("one pass, 400x1024, m=130");
    group.sample_size(10).bench_function("lire", |bencher| bencher.iter(|| fast().unwrap()));
    group
        .bench_function("textbook", |bencher| bencher.iter(|| textbook.lire(&start, 130, None, 1)));
}

criterion_group!(benches, methods, one_pass);
criterion_main!(benches);

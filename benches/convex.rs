//! Basis Pursuit, the LASSO and IRLS, checks and preparation included, on one thread.

#[allow(dead_code)]
#[path = "../tests/common/mod.rs"]
mod common;

use criterion::{Criterion, criterion_group, criterion_main};
use lire::{BasisPursuit, BasisPursuitLp, Context, Design, Irls, Lasso, Problem, Recover};

use common::data::Data;

fn convex(criterion: &mut Criterion) {
    let cases: [(&str, &dyn Recover, _, f64); 9] = [
        ("bp", &BasisPursuit::new(), (400, 1024, 100), 0.0),
        ("bp, beyond recovery", &BasisPursuit::new(), (400, 1024, 200), 0.0),
        ("bp, denoising", &BasisPursuit::new().residual_bound(0.6), (400, 1024, 100), 0.03),
        ("bp", &BasisPursuit::new(), (100, 256, 20), 0.0),
        ("bp-lp", &BasisPursuitLp::new(), (100, 256, 20), 0.0),
        ("lasso, one penalty", &Lasso::new().lambda(2e-4), (400, 1024, 100), 0.03),
        ("lasso, ten folds", &Lasso::new(), (400, 1024, 100), 0.03),
        ("lasso, ten folds", &Lasso::new(), (100, 256, 20), 0.03),
        ("irls", &Irls::new(), (155, 512, 70), 0.0),
    ];
    let mut group = criterion.benchmark_group("convex");
    group.sample_size(10);
    for (name, method, (rows, cols, sparsity), noise) in cases {
        let data = Data::<f64>::planted(rows, cols, sparsity, 0).noisy(noise, 0);
        let values = data.columns.concat();
        let solve = || {
            let design = Design::from_col_major(&values, rows, cols)?;
            let problem = Problem::new(&design, &data.y)?.sparsity(sparsity);
            method.recover_with(&problem, &mut Context::new().threads(1))
        };
        group.bench_function(format!("{name}, {rows}x{cols}, m={sparsity}"), |bencher| {
            bencher.iter(|| solve().unwrap())
        });
    }
}

criterion_group!(benches, convex);
criterion_main!(benches);

//! Criterion benchmarks of the kernels, at the sizes that a 400 × 1024 problem gives them.

use criterion::{Criterion, criterion_group, criterion_main};
use lire_core::internal::Random;
use lire_linalg::{Columns, Mat, Part, Qr, Sketch, cholesky, dots, matmul, norm};

fn kernels(criterion: &mut Criterion) {
    let matrix: Mat<f64> = Random::new(0, 0).noise(400, 1024);
    let (vector, list) = (matrix.col(0), Columns::packed(matrix.values(), 400, 64));
    let mut out = vec![0.0; 128 * 1024];
    criterion.bench_function("exact sweep", |bencher| {
        bencher.iter(|| dots(matrix.columns(), Columns::one(vector), Part::All, &mut out[..1024]))
    });
    criterion.bench_function("128 sweeps in one product", |bencher| {
        bencher.iter(|| matmul(&mut out, matrix.view().subcols(0..128).adjoint(), matrix.view()))
    });

    let (mut sketch, mut bounds) = (Sketch::new(400, 1024), vec![0.0; 1024]);
    matrix
        .values()
        .chunks(400)
        .for_each(|column| sketch.push(column, 1.0 / norm(column), &mut Vec::new()));
    criterion.bench_function("8-bit sweep", |bencher| {
        bencher
            .iter(|| sketch.bound(&Sketch::probe(vector, 1.0 / norm(vector)), false, &mut bounds))
    });

    let mut gram = Mat::zeros(64, 64);
    criterion.bench_function("Gram matrix of 64", |bencher| {
        bencher.iter(|| dots(list, list, Part::Lower, gram.values_mut()))
    });
    dots(list, list, Part::Lower, gram.values_mut());
    criterion
        .bench_function("Cholesky of 64", |bencher| bencher.iter(|| cholesky(&mut gram.clone())));
    criterion.bench_function("QR of 128", |bencher| {
        bencher.iter(|| {
            let mut qr = Qr::new(400);
            (0..128).filter(|&col| qr.push(&mut matrix.col(col).to_vec())).count()
        })
    });
}

criterion_group!(benches, kernels);
criterion_main!(benches);

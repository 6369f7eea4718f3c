//! Time and memory as problems grow, beside what the machine can do.

use lire::{Context, Design, Method, Problem, Recover, Recovery, Scalar, SubsampledDct, Support};
use lire_core::internal::Random;
use lire_linalg::{Mat, matmul, norm_squared};

use crate::common::method;
use crate::{one_thread, timed};

/// Uniform entries, which are quicker to draw than Gaussian ones and behave alike.
struct Dense<T> {
    matrix: Mat<T>,
    y: Vec<T>,
    size: usize,
}

/// `Φx` for random x of this size, with noise as a share of a typical measurement.
fn measure<T: Scalar>(
    design: &Design<'_, T>,
    size: usize,
    noise: f64,
    random: &mut Random,
) -> (Vec<T>, Support) {
    let planted = Support::new(random.choose((0..design.cols()).collect(), size));
    let mut x = vec![T::ZERO; design.cols()];
    planted.iter().for_each(|&feature| x[feature] = T::from_f64(random.normal()));
    let y = design.apply(&x).unwrap();
    let deviation = noise * (norm_squared(&y) / y.len() as f64).sqrt();
    (y.iter().map(|&value| value + T::from_f64(deviation * random.normal())).collect(), planted)
}

impl<T: Scalar> Dense<T> {
    /// The noise keeps a fit from being exact, so that LiRE makes its whole pass.
    fn new((rows, cols, size): (usize, usize, usize), signals: usize) -> Self {
        let random = &mut Random::new(0, 0);
        let matrix = random.noise(rows, cols);
        let design = Design::from_col_major(matrix.values(), rows, cols).unwrap();
        let y = (0..signals).flat_map(|_| measure(&design, size, 1e-3, random).0).collect();
        drop(design);
        Self { matrix, y, size }
    }

    fn solve(&self, method: &Method, mut context: Context) -> Vec<Recovery<T>> {
        let design =
            Design::from_col_major(self.matrix.values(), self.matrix.rows(), self.matrix.cols())
                .unwrap();
        let problem =
            Problem::with_signals(&design, &self.y, self.y.len() / design.rows()).unwrap();
        method.recover_each_with(&problem.sparsity(self.size), &mut context).unwrap()
    }

    fn milliseconds(&self, method: &Method, threads: usize) -> f64 {
        1e3 * timed(3, || self.solve(method, Context::new().threads(threads))).1
    }
}

fn both() -> [Method; 2] {
    [method("omp"), method("omp+lire").passes(1)]
}

/// A field of Linux's account of this process, in MB.
fn megabytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes.unwrap_or(f64::NAN) * 1024.0 / 1e6
}

/// The result, the seconds, and the peak of the process's resident memory in MB.
fn with_peak<R>(work: impl FnMut() -> R) -> (R, f64, f64) {
    let reset = std::fs::write("/proc/self/clear_refs", "5");
    let (result, seconds) = timed(1, work);
    (result, seconds, reset.map_or(f64::NAN, |()| megabytes("VmHWM:")))
}

pub fn machine_limits() {
    let square: Mat<f64> = Random::new(0, 0).noise(1200, 1200);
    let mut product = vec![0.0; 1200 * 1200];
    let rate = 1200f64.powi(3) / timed(5, || matmul(&mut product, square.view(), square.view())).1;
    println!("Matrix product: {:.1} GFLOP/s\n", 2.0 * rate / 1e9);
    println!(
        "| n × d, m | Reading Φ | m readings | m columns of a product | OMP | OMP and a pass |\n|---|---|---|---|---|---|"
    );
    for shape @ (rows, cols, size) in [(400, 1024, 100), (1024, 4096, 200), (2048, 16384, 400)] {
        let dense = Dense::<f64>::new(shape, 1);
        let reading = timed(9, || std::hint::black_box(norm_squared(dense.matrix.values()))).1;
        let (bandwidth, readings) =
            ((8 * rows * cols) as f64 / reading / 1e9, 1e3 * reading * size as f64);
        let (product, [omp, pass]) = (
            1e3 * (rows * cols * size) as f64 / rate,
            both().map(|method| dense.milliseconds(&method, 1)),
        );
        println!(
            "| {rows} × {cols}, {size} | {bandwidth:.0} GB/s | {readings:.1} ms | {product:.1} ms | {omp:.1} ms | {pass:.1} ms |"
        );
    }
}

/// Run with `MALLOC_MMAP_THRESHOLD_=65536`, or the allocator's reuse hides the peaks.
pub fn growth() {
    println!(
        "| n | d | m | OMP | OMP and a pass | Peak beyond the design | As a multiple of (n + d)·m numbers |\n|---|---|---|---|---|---|---|"
    );
    for shape @ (rows, cols, size) in
        [(800, 4000, 20), (800, 40_000, 20), (8000, 4000, 20), (800, 4000, 200)]
    {
        let (dense, [omp, pass]) = (Dense::<f64>::new(shape, 1), both());
        let before = megabytes("VmRSS:");
        let peak = with_peak(|| dense.solve(&pass, one_thread())).2 - before;
        let multiple = peak * 1e6 / (8 * (rows + cols) * size) as f64;
        let (omp, pass) = (dense.milliseconds(&omp, 1), dense.milliseconds(&pass, 1));
        println!(
            "| {rows} | {cols} | {size} | {omp:.1} ms | {pass:.1} ms | {peak:.1} MB | {multiple:.1} |"
        );
    }
}

pub fn precision() {
    println!("| n × d, m | Method | f64 | f32 | Ratio |\n|---|---|---|---|---|");
    for shape @ (rows, cols, size) in [(1024, 4096, 200), (2048, 16384, 400)] {
        let (double, single) = (Dense::<f64>::new(shape, 1), Dense::<f32>::new(shape, 1));
        for method in both() {
            let (slow, quick) = (double.milliseconds(&method, 1), single.milliseconds(&method, 1));
            println!(
                "| {rows} × {cols}, {size} | `{method}` | {slow:.0} ms | {quick:.0} ms | {:.2} |",
                slow / quick
            );
        }
    }
}

pub fn threads() {
    println!("| Work | Method | One thread | Two | Ratio |\n|---|---|---|---|---|");
    for (shape @ (rows, cols, size), signals, methods) in
        [((256, 1024, 32), 5000, 1), ((2048, 16384, 400), 1, 2)]
    {
        let dense = Dense::<f64>::new(shape, signals);
        for method in &both()[..methods] {
            let (one, two) = (dense.milliseconds(method, 1), dense.milliseconds(method, 2));
            println!(
                "| {signals} × ({rows} × {cols}, {size}) | `{method}` | {one:.0} ms | {two:.0} ms | {:.2} |",
                one / two
            );
        }
    }
}

pub fn storage() {
    let random = &mut Random::new(0, 0);
    println!(
        "| Design | Noise | Method | True features found | Time | Peak of the process |\n|---|---|---|---|---|---|"
    );
    let mut report = |name: &str, design: &Design<'_>, size: usize, intercept: bool| {
        for (noise, method) in
            [(0.0, method("omp+lire")), (0.0, method("auto")), (1e-3, method("omp+lire"))]
        {
            let (y, planted) = measure(design, size, noise, random);
            let problem = Problem::new(design, &y).unwrap().sparsity(size).intercept(intercept);
            let (found, seconds, peak) =
                with_peak(|| method.recover_with(&problem, &mut one_thread()).unwrap());
            let right = size - planted.without(found.support()).len();
            println!(
                "| {name} | {noise} | `{method}` | {right} of {size} | {seconds:.1} s | {peak:.0} MB |"
            );
        }
    };
    let random = &mut Random::new(1, 0);
    let starts: Vec<usize> = (0..=200_000).map(|col| 20 * col).collect();
    let indices: Vec<usize> = (0..4_000_000).map(|_| random.below(20_000)).collect();
    let values: Vec<f64> = indices.iter().map(|_| random.normal()).collect();
    let sparse = Design::from_csc(&starts, &indices, &values, 20_000, 200_000).unwrap();
    report("Sparse, 20,000 × 200,000 at 0.1%, with an intercept", &sparse, 40, true);
    let cosines =
        SubsampledDct::inverse(1 << 18, &random.choose((0..1 << 18).collect(), 16_384)).unwrap();
    report("DCT, 16,384 × 2¹⁸", &Design::from_operator(cosines).unwrap(), 500, false);
}

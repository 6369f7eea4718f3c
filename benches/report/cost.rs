//! Problems on which the default method, or the LASSO, must cost little more than a cheaper one.

use lire::{Design, Method, Problem, Recover, Support};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::method;
use crate::{one_thread, timed};

fn planted(rows: usize, cols: usize, size: usize, signals: usize, noise: f64) -> Data {
    let random = &mut Random::new(0, 0);
    let data = Data::gaussian(rows, cols, 0.0, random).plant(size, signals, random, normal);
    data.noisy(noise / (rows as f64).sqrt(), 0)
}

/// The seconds of one call, from checking the design on, and the planted features that it misses.
fn run(method: &Method, data: &Data, signals: usize, size: Option<usize>) -> (f64, usize) {
    let (values, y) = (data.columns.concat(), &data.y[..signals * data.rows()]);
    let (support, seconds): (Support, _) = timed(1, || {
        let design = Design::from_col_major(&values, data.rows(), data.cols()).unwrap();
        let problem = Problem::with_signals(&design, y, signals).unwrap().sparsity(size);
        let problem = problem.intercept(data.rows() > data.cols());
        method.recover_with(&problem, &mut one_thread()).unwrap().support().clone()
    });
    (seconds, data.planted.without(&support).len())
}

pub fn beside_cheaper_methods() {
    println!(
        "| Problem | Method | Time | Beside | Its time | Ratio | Features missed |\n|---|---|---|---|---|---|---|"
    );
    let row = |title: &str,
               (name, (seconds, missed)): (&str, (f64, usize)),
               (other, its): (&str, f64)| {
        println!(
            "| {title} | {name} | {seconds:.2} s | {other} | {its:.2} s | {:.1} | {missed} |",
            seconds / its
        );
    };
    let data = planted(1_000_000, 50, 5, 1, 1.0);
    let cheap = ("`omp+lire`, m given", run(&method("omp+lire"), &data, 1, Some(5)).0);
    for name in ["auto", "lasso"] {
        row(
            "1,000,000 × 50, m = 5, noisy",
            (&format!("`{name}`"), run(&method(name), &data, 1, None)),
            cheap,
        );
    }
    let data = planted(1240, 4096, 560, 1, 0.0);
    let cheap = ("`vamp+lire`", run(&method("vamp+lire"), &data, 1, Some(560)).0);
    row(
        "1240 × 4096, m = 560, given",
        ("`auto`", run(&method("auto"), &data, 1, Some(560))),
        cheap,
    );
    let data = planted(4000, 10_240, 300, 1, 0.0);
    let cheap = ("`omp`", run(&method("omp"), &data, 1, None).0);
    row("4000 × 10,240, m = 300", ("`auto`", run(&method("auto"), &data, 1, None)), cheap);
    for noise in [0.1, 1.0] {
        let data = planted(200, 1000, 10, 2, noise);
        let cheap = ("one signal", run(&method("lasso"), &data, 1, None).0);
        let title = format!("200 × 1000, m = 10, two joint signals, noise of length {noise}");
        row(&title, ("`lasso`", run(&method("lasso"), &data, 2, None)), cheap);
    }
}

//! Recovery rates on the paper's ensemble, and snapshots of each method's decisions.

use std::fmt::Write;

use lire::{Method, Problem, Recover};

use crate::common::data::Data;
use crate::common::method;

fn successes(name: &str, (rows, cols, size): (usize, usize, usize), trials: u64) -> usize {
    let succeeds = |&seed: &u64| {
        let data = Data::<f64>::planted(rows, cols, size, seed);
        let found =
            method(name).recover(&Problem::new(&data.design(), &data.y).unwrap().sparsity(size));
        found.unwrap().support() == &data.planted
    };
    let count = (0..trials).filter(succeeds).count();
    println!("{name} at n = {rows}, d = {cols}, m = {size}: {count} of {trials}");
    count
}

#[test]
fn lire_repairs_most_of_omps_failures() {
    assert!((8..=32).contains(&successes("omp", (200, 512, 70), 100)));
    assert!(successes("omp+lire", (200, 512, 70), 100) >= 95);
}

#[test]
fn lire_repairs_basis_pursuit_and_cosamp() {
    let shape = (120, 512, 35);
    assert!((12..=40).contains(&successes("bp", shape, 100)));
    assert!((45..=85).contains(&successes("cosamp", shape, 100)));
    assert!(successes("bp+lire", shape, 100) >= 85);
    assert!(successes("cosamp+lire", shape, 100) >= 85);
}

#[test]
fn supports_of_every_method() {
    let mut lines = String::new();
    for (title, data) in [
        ("exact", Data::<f64>::planted(30, 80, 11, 3)),
        ("noisy", Data::planted(36, 80, 11, 4).noisy(0.03, 0)),
    ] {
        writeln!(lines, "{title}, planted {:?}", data.planted).unwrap();
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().sparsity(11);
        for name in Method::starts().chain(["omp+lire", "omp+swap", "bp+lire", "random+lire"]) {
            let found = method(name).recover(&problem).unwrap();
            writeln!(lines, "  {name:<12}{:?} rss {:.4}", found.support(), found.rss()).unwrap();
        }
    }
    insta::assert_snapshot!(lines);
}

//! A whole study: a method of your own, LiRE after it, a metric of your own, a figure of their
//! phase transitions, and a snapshot that pins the counts.
//!
//! `cargo run --release -p lire-experiments --example own_method` writes `own_method.csv` and
//! `.svg`, and `cargo test` with the same options checks the snapshot.

use lire::Lire;
use lire_experiments::{
    Axes, Context, Counts, Curve, Ensemble, Figure, Matrices, Planted, Problem, Recover, Recovery,
    Result, Sweep,
};

/// Keeps the columns that correlate best with the measurements.
struct Thresholding;

impl Recover for Thresholding {
    fn recover_with(&self, problem: &Problem<'_>, context: &mut Context) -> Result<Recovery> {
        let scores = problem.design().adjoint(problem.measurements())?;
        let mut ranked: Vec<usize> = (0..scores.len()).collect();
        ranked.sort_by(|&a, &b| scores[b].abs().total_cmp(&scores[a].abs()));
        ranked.truncate(problem.max_features().unwrap_or(1));
        problem.refit_with(&ranked, context)
    }
}

/// The share of the signal's energy that lies on features that were not found.
fn energy_lost(truth: &Planted, found: &Recovery) -> f64 {
    let x = truth.dense_coefficients();
    let energy = |features: &[usize]| features.iter().map(|&j| x[j] * x[j]).sum::<f64>();
    energy(&truth.support().without(found.support())) / energy(truth.support())
}

const METHODS: [&str; 2] = ["mine + LiRE", "mine"];

fn study(trials: usize, sparsities: &[usize]) -> Result<Counts> {
    let cell = |rows, m| Ensemble::new(rows, 128, m).matrices(Matrices::bernoulli());
    Sweep::new()
        .trials(trials)
        .method("mine", Thresholding)
        .corrected("mine + LiRE", "mine", Lire::new())
        .metric("energy lost", energy_lost)
        .cells(sparsities.iter().flat_map(|&m| (2..=10).map(move |step| cell(12 * step, m))))
        .run()
}

fn figure(counts: &Counts) -> Result<Figure> {
    let column = counts.in_cells(|cell| cell.sparsity() == 12);
    let lost = METHODS.map(|method| Curve::against_rows(&column, method).mean("energy lost"));
    Figure::new("Thresholding, and its repair")
        .axes(Axes::DonohoTanner)
        .curves("d = 128, m = 12", "measurements n", lost)
        .transitions("Exact support half the time", counts, &METHODS)?
        .map("With LiRE", counts, "mine + LiRE")
}

fn main() -> Result<()> {
    let counts = study(50, &[2, 4, 8, 12, 16, 20, 24])?;
    for transition in counts.transition("mine + LiRE", 0.5)? {
        println!("{transition}");
    }
    counts.write("own_method.csv")?;
    figure(&counts)?.write("own_method.svg")?;
    println!("wrote own_method.csv and own_method.svg");
    Ok(())
}

#[test]
fn a_small_run_keeps_its_counts() -> Result<()> {
    let counts = study(10, &[2, 12])?;
    insta::assert_snapshot!(counts);
    figure(&counts)?.check()
}

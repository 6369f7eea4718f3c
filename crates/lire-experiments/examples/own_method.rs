//! Puts a method, a matrix family and amplitudes of your own through a sweep.
//!
//! `cargo run --release -p lire-experiments --example own_method` writes `own_method.csv` and `.svg`.

use lire::{Context, Lire, Problem, Recover, Recovery, Result};
use lire_experiments::{Amplitudes, Curve, Ensemble, Figure, Matrices, Sweep};

/// Keeps the columns that correlate best with the measurements.
struct Thresholding;

impl Recover for Thresholding {
    fn recover_with(&self, problem: &Problem<'_>, _: &mut Context) -> Result<Recovery> {
        let scores = problem.design().adjoint(problem.measurements())?;
        let mut ranked: Vec<usize> = (0..scores.len()).collect();
        ranked.sort_by(|&a, &b| scores[b].abs().total_cmp(&scores[a].abs()));
        ranked.truncate(problem.max_features().unwrap_or(1));
        problem.refit(&ranked)
    }
}

fn main() -> Result<()> {
    let coins = Matrices::custom("coin tosses", |draws, rows, cols| {
        (0..rows * cols).map(|_| draws.sign() / (rows as f64).sqrt()).collect()
    });
    let sizes = Amplitudes::custom("1 to 2", |draws| draws.sign() * (1.0 + draws.uniform()));
    let cell = |rows, sparsity| {
        Ensemble::new(rows, 200, sparsity)
            .matrices(coins.clone())
            .amplitudes(sizes.clone())
            .noise(0.01)
    };
    let counts = Sweep::new()
        .method("mine", Thresholding)
        .corrected("mine + LiRE", "mine", Lire::new())
        .cells((1..=8).flat_map(|step| (2..=16).map(move |tens| cell(10 * tens, 2 * step))))
        .run()?;
    counts.write("own_method.csv")?;

    let column = counts.in_cells(|cell| cell.sparsity() == 4);
    let curves = ["mine + LiRE", "mine"].map(|method| Curve::against_rows(&column, method));
    Figure::new("Thresholding, and its repair")
        .curves("d = 200, m = 4", "measurements n", curves)
        .difference("The gain from LiRE", &counts, "mine + LiRE", "mine")?
        .write("own_method.svg")?;
    println!("wrote own_method.csv and own_method.svg");
    Ok(())
}

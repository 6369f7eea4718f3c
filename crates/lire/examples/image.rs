//! Rebuilds a line drawing from a fraction of its cosine spectrum, with no matrix in memory.
//!
//! `cargo run --release --example image` writes `image.svg`.

mod picture;

use std::f64::consts::TAU;

use lire::{Design, Method, Problem, Recover, SubsampledDct};
use picture::Panel;
use rand::SeedableRng;
use rand::seq::index;
use rand_chacha::ChaCha8Rng;

const SIDE: usize = 64;
const MEASURED_PERCENT: usize = 22;

/// A flower, drawn with a pen whose pressure varies.
fn drawing() -> Vec<f64> {
    let mut pixels = vec![0.0; SIDE * SIDE];
    for step in 0..2000 {
        let angle = TAU * f64::from(step) / 2000.0;
        let radius = 0.3 + 0.15 * (5.0 * angle).sin();
        let place = |offset: f64| (SIDE as f64 * (0.5 + radius * offset)) as usize;
        pixels[place(angle.sin()) * SIDE + place(angle.cos())] = 0.65 + 0.35 * angle.cos();
    }
    pixels
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth = drawing();
    let inked = truth.iter().filter(|&&pixel| pixel > 0.0).count();
    let count = truth.len() * MEASURED_PERCENT / 100;
    let frequencies =
        index::sample(&mut ChaCha8Rng::seed_from_u64(0), truth.len(), count).into_vec();
    let design = Design::from_operator(SubsampledDct::forward(truth.len(), &frequencies)?)?;
    let measurements = design.apply(&truth)?;
    let problem = Problem::new(&design, &measurements)?.sparsity(inked);

    let caption = format!("{inked} inked pixels of {}; {count} measurements", truth.len());
    let mut panels = vec![Panel::new("The drawing", &[caption])];
    panels[0].pixels(&truth);
    for name in ["omp", "omp+lire", "auto"] {
        let found = name.parse::<Method>()?.recover(&problem)?;
        let right = found.support().iter().filter(|&&pixel| truth[pixel] > 0.0).count();
        let caption = format!("finds {right} of the {inked} pixels");
        println!("{name} {caption}");
        let mut panel = Panel::new(name, &[caption]);
        panel.pixels(&found.dense_coefficients());
        panels.push(panel);
    }
    Ok(picture::save("image.svg", &panels)?)
}

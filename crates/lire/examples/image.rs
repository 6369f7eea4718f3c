//! Rebuilds a picture from a fifth of its Fourier samples, as a scanner would, with no matrix in memory.
//!
//! `cargo run --release -p lire --example image` writes `image.svg`.

mod picture;

use lire::transforms::{Wavelet, fft, wavelet};
use lire::{BasisPursuit, Complex64, Design, Infer, Problem, Recover};
use picture::Panel;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SIDE: usize = 128;
const SHAPE: [usize; 2] = [SIDE, SIDE];
/// Samples thin out beyond this frequency, in cycles a pixel.
const KNEE: f64 = 0.12;

/// The ink of a shaded flower with veined petals. It has edges and slopes, so it is not sparse.
fn flower(pixel: usize) -> f64 {
    let [y, x] = [pixel / SIDE, pixel % SIDE].map(|at| at as f64 / SIDE as f64 - 0.5);
    let (radius, angle) = (x.hypot(y), y.atan2(x));
    match radius {
        ..0.08 => 0.9,
        _ if radius < 0.32 + 0.13 * (5.0 * angle).sin() => {
            0.2 + radius + 0.1 * (20.0 * angle).sin()
        }
        _ => 0.1 + 0.15 * y,
    }
}

fn frequency(sample: usize) -> f64 {
    let [y, x] = [sample / SIDE, sample % SIDE].map(|at| at.min(SIDE - at) as f64 / SIDE as f64);
    x.hypot(y)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let is_taken = |&sample: &usize| random.random::<f64>() < (KNEE / frequency(sample)).powi(2);
    let samples: Vec<usize> = (0..SIDE * SIDE).filter(is_taken).collect();
    let scanner = fft(&SHAPE)?.select_rows(&samples)?;
    let truth: Vec<Complex64> = (0..SIDE * SIDE).map(|pixel| flower(pixel).into()).collect();
    let measurements = scanner.apply(&truth)?;

    let synthesis = wavelet(&SHAPE, Wavelet::Daubechies(4), 3)?.to_adjoint();
    let design = Design::from_operator(scanner.times(&synthesis)?)?;
    let problem = Problem::new(&design, &measurements)?.real(true);
    let convex = BasisPursuit::new().tolerance(0.01).recover(&problem)?;
    let posterior = Infer::new().shape(&SHAPE).infer(&problem)?;

    let mut panels = Vec::new();
    let mut show = |title: &str, caption: String, pixels: &[Complex64]| {
        println!("{title}: {caption}");
        let mut panel = Panel::new(title, &[caption]);
        panel.pixels(&pixels.iter().map(|pixel| pixel.re).collect::<Vec<_>>());
        panels.push(panel);
    };
    show("The picture", format!("{} samples of {}", samples.len(), truth.len()), &truth);
    for (title, pixels) in [
        ("Zero-filled", scanner.adjoint(&measurements)?),
        ("Basis Pursuit", synthesis.apply(&convex.dense_coefficients())?),
        ("infer, with a shape", synthesis.apply(posterior.mean())?),
    ] {
        let squares = pixels.iter().zip(&truth).map(|(found, truth)| (found.re - truth.re).powi(2));
        let psnr = -10.0 * (squares.sum::<f64>() / truth.len() as f64).log10();
        show(title, format!("PSNR {psnr:.1} dB"), &pixels);
    }
    Ok(picture::save("image.svg", &panels)?)
}

//! Denoises a picture by its patches: each is coded on cosines until only noise is left, and every
//! pixel is the mean of the patches that cover it.
//!
//! `cargo run --release -p lire --example denoise` writes `denoise.svg`.

mod picture;

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use lire::{Coder, Context, Design};
use picture::Panel;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SIDE: usize = 96;
const PATCH: usize = 8;
/// The patches along a side, and the cosines along a side of a patch.
const PLACES: usize = SIDE - PATCH + 1;
const WAVES: usize = 16;
const NOISE: f64 = 0.1;
/// The residual may be this many times as long as the noise (Elad and Aharon, 2006).
const NOISE_GAIN: f64 = 1.15;

/// A striped ball above a chequered floor, under a graded sky.
fn scene(pixel: usize) -> f64 {
    let (x, y) = ((pixel % SIDE) as f64 / SIDE as f64, (pixel / SIDE) as f64 / SIDE as f64);
    if (x - 0.55).hypot(y - 0.42) < 0.28 {
        0.6 + 0.2 * (45.0 * (x + 0.4 * y)).sin()
    } else if y > 0.75 {
        0.3 + 0.4 * ((8.0 * x).floor() + (8.0 * y).floor()).rem_euclid(2.0)
    } else {
        0.4 - 0.35 * y
    }
}

/// Where an entry of a patch lies in the picture.
fn pixel(patch: usize, entry: usize) -> usize {
    (patch / PLACES + entry / PATCH) * SIDE + patch % PLACES + entry % PATCH
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth: Vec<f64> = (0..SIDE * SIDE).map(scene).collect();
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut normal = || {
        let (radius, angle): (f64, f64) = (1.0 - random.random::<f64>(), random.random());
        (-2.0 * radius.ln()).sqrt() * (TAU * angle).cos()
    };
    let noisy: Vec<f64> = truth.iter().map(|value| value + NOISE * normal()).collect();

    let wave = |at: usize, wave: usize| (PI * (at * wave) as f64 / WAVES as f64).cos();
    let design = Design::from_fn(PATCH * PATCH, WAVES * WAVES, |entry, atom| {
        wave(entry / PATCH, atom / WAVES) * wave(entry % PATCH, atom % WAVES)
    })?;
    let coder = Coder::new(&design)
        .residual_bound(NOISE_GAIN * NOISE * PATCH as f64)
        .constrain(|problem| problem.intercept(true));
    // The patches are cut out as the coder asks for them, and never all held at once.
    let read = |patches: Range<usize>, out: &mut [f64]| {
        for (patch, out) in patches.zip(out.chunks_mut(PATCH * PATCH)) {
            out.iter_mut().enumerate().for_each(|(entry, to)| *to = noisy[pixel(patch, entry)]);
        }
    };
    let codes = coder.encode_from(PLACES * PLACES, &read, &mut Context::new())?;

    let (mut sums, mut counts) = (vec![0.0; truth.len()], vec![0.0; truth.len()]);
    for (patch, mean) in codes.intercepts().iter().enumerate() {
        let (atoms, coefficients) = codes.signal(patch);
        let columns = design.columns(atoms)?;
        for entry in 0..PATCH * PATCH {
            let terms = columns.chunks(PATCH * PATCH).zip(coefficients);
            sums[pixel(patch, entry)] += mean + terms.map(|(atom, x)| x * atom[entry]).sum::<f64>();
            counts[pixel(patch, entry)] += 1.0;
        }
    }
    let denoised: Vec<f64> = sums.iter().zip(counts).map(|(sum, count)| sum / count).collect();

    println!("{codes}");
    let mut panels = vec![Panel::new("The scene", &[])];
    panels[0].pixels(&truth);
    for (name, pixels) in [("Noisy", &noisy), ("Denoised", &denoised)] {
        let error: f64 = pixels.iter().zip(&truth).map(|(a, b)| (a - b).powi(2)).sum();
        let caption = format!("PSNR {:.1} dB", -10.0 * (error / truth.len() as f64).log10());
        println!("{name}: {caption}");
        let mut panel = Panel::new(name, &[caption]);
        panel.pixels(pixels);
        panels.push(panel);
    }
    Ok(picture::save("denoise.svg", &panels)?)
}

//! Finds the directions of radio sources from a few noisy snapshots of a line of antennas.
//!
//! The data are complex, and the snapshots share one support.
//! `cargo run --release --example directions` writes `directions.svg`.

mod picture;

use std::f64::consts::{PI, TAU};

use lire::{Complex64, Design, Method, Problem, Recover};
use picture::{BLUE, GREY, ORANGE, Panel};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ANTENNAS: usize = 24;
const SNAPSHOTS: usize = 8;
/// The grid has a column for each whole degree this far to either side.
const WIDEST: i32 = 60;
/// The antennas' beam is about five degrees wide, so two pairs of these lie within one beam.
const SOURCES: [i32; 6] = [-42, -20, -16, 9, 12, 37];

/// What an antenna hears of a wave from this direction. They are half a wavelength apart.
fn response(antenna: usize, degrees: i32) -> Complex64 {
    Complex64::cis(PI * antenna as f64 * f64::from(degrees).to_radians().sin())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut heard = Vec::new();
    for _ in 0..SNAPSHOTS {
        let waves = SOURCES.map(|degrees| (degrees, Complex64::cis(random.random_range(0.0..TAU))));
        for antenna in 0..ANTENNAS {
            let signal = waves.iter().map(|&(degrees, wave)| wave * response(antenna, degrees));
            heard.push(
                signal.sum::<Complex64>() + 0.2 * Complex64::cis(random.random_range(0.0..TAU)),
            );
        }
    }
    let grid: Vec<i32> = (-WIDEST..=WIDEST).collect();
    let design = Design::from_fn(ANTENNAS, grid.len(), |row, col| response(row, grid[col]))?;
    let problem = Problem::with_signals(&design, &heard, SNAPSHOTS)?.sparsity(SOURCES.len());

    let across = |degrees: i32| f64::from(degrees + WIDEST) / f64::from(2 * WIDEST);
    let mut panels = Vec::new();
    for (name, colour) in [("omp", ORANGE), ("auto", BLUE)] {
        let found = name.parse::<Method>()?.recover(&problem)?;
        let directions: Vec<i32> = found.support().iter().map(|&col| grid[col]).collect();
        let caption = [format!("found: {directions:?}"), format!("true, in grey: {SOURCES:?}")];
        println!("{name} {}", caption.join("; "));
        let mut panel = Panel::new(name, &caption);
        for degrees in [-50, -25, 0, 25, 50] {
            panel.tick(across(degrees), &format!("{degrees}°"));
        }
        let mut stem = |degrees, power: f64, colour, width| {
            let top = (0.6 * power.sqrt()).min(1.0);
            panel.line([(across(degrees), 0.0), (across(degrees), top)], colour, width);
        };
        SOURCES.into_iter().for_each(|degrees| stem(degrees, 1.0, GREY, 5.0));
        for (&degrees, waves) in directions.iter().zip(found.coefficients().chunks(SNAPSHOTS)) {
            let power = waves.iter().map(Complex64::norm_sqr).sum::<f64>() / SNAPSHOTS as f64;
            stem(degrees, power, colour, 2.0);
        }
        panels.push(panel);
    }
    Ok(picture::save("directions.svg", &panels)?)
}

//! Finds the directions of radio sources from a few noisy snapshots of a line of antennas.
//!
//! The data are complex, and the snapshots share one support. The sources lie between the grid's
//! points and their number is not given, so it takes a separation to count each once.
//! `cargo run --release -p lire --example directions` writes `directions.svg`.

mod picture;

use std::f64::consts::{PI, TAU};

use lire::{Complex64, Design, Problem};
use picture::{BLUE, GREY, ORANGE, Panel};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ANTENNAS: usize = 24;
const SNAPSHOTS: usize = 8;
/// The grid has a column for each whole degree this far to either side.
const WIDEST: i32 = 60;
/// The antennas' beam is about five degrees wide, so two of these lie within one beam.
const SOURCES: [f64; 5] = [-42.3, -20.4, -16.3, 9.4, 36.6];

/// What an antenna hears of a wave from this direction. They are half a wavelength apart.
fn response(antenna: usize, degrees: f64) -> Complex64 {
    Complex64::cis(PI * antenna as f64 * degrees.to_radians().sin())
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
    let grid: Vec<f64> = (-WIDEST..=WIDEST).map(f64::from).collect();
    let design = Design::from_fn(ANTENNAS, grid.len(), |row, col| response(row, grid[col]))?;
    let problem = Problem::with_signals(&design, &heard, SNAPSHOTS)?;

    let across = |degrees: f64| 0.5 + degrees / f64::from(2 * WIDEST);
    let mut panels = Vec::new();
    for (name, separation, colour) in [("no separation", 1, ORANGE), ("separation 3", 3, BLUE)] {
        let found = lire::recover(&problem.clone().separation(separation))?;
        let directions: Vec<f64> = found.support().iter().map(|&col| grid[col]).collect();
        let caption = [
            format!("{} sources found", directions.len()),
            format!("{} true ones, in grey", SOURCES.len()),
        ];
        println!("{name}: found {directions:?}; true {SOURCES:?}");
        let mut panel = Panel::new(name, &caption);
        for degrees in [-50.0, -25.0, 0.0, 25.0, 50.0] {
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

//! fig9: what each LiRE pass repairs after OMP, and what is left of that under noise.

use lire::Result;
use lire_experiments::{Amplitudes, Cell, Counts, Curve, Ensemble, Figure, Sweep};

use crate::grid::Scale;
use crate::groups::{grouped, kind_of, pooled};
use crate::methods::{PASSES_FOLLOWED, after_pass};

/// m and n are given for d = 512.
const SPARSITY: usize = 70;
/// From where OMP with LiRE seldom succeeds without noise, to where it nearly always does.
const ROWS: [usize; 4] = [160, 180, 200, 220];
/// The SNRs, in decibels, at which every pass is followed.
const SNRS_FOLLOWED: [f64; 3] = [f64::INFINITY, 25.0, 10.0];

/// The SNRs at which OMP is set beside its repair after these passes.
const SNRS: [f64; 10] = [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0];
const PASSES_COMPARED: [usize; 3] = [5, 1, 0];
/// For Gaussian values and for ±1, an n at which OMP mostly fails without noise and LiRE repairs it.
const GAUSSIAN_ROWS: usize = 200;
const SIGNS_ROWS: usize = 320;

pub fn plan(sweep: Sweep, scale: &Scale) -> Sweep {
    let cell = |rows| Ensemble::new(scale.shrunk(rows), scale.curve_cols, scale.shrunk(SPARSITY));
    let followed = SNRS_FOLLOWED.map(|snr| ROWS.map(|rows| cell(rows).snr_db(snr)));
    let kinds = [cell(GAUSSIAN_ROWS), cell(SIGNS_ROWS).amplitudes(Amplitudes::signs())];
    let compared = kinds.iter().flat_map(|kind| {
        SNRS.into_iter().step_by(scale.stride).map(|snr| kind.clone().snr_db(snr))
    });
    let every_pass = Vec::from_iter((0..=PASSES_FOLLOWED).map(after_pass));
    let every_pass = Vec::from_iter(every_pass.iter().map(String::as_str));
    sweep
        .built_in_metrics()
        .cells_for(&every_pass, followed.into_iter().flatten())
        .cells_for(&PASSES_COMPARED.map(|pass| every_pass[pass]), compared)
}

pub fn draw(counts: &Counts) -> Result<Figure> {
    let mut figure = Figure::new("OMP with LiRE, pass by pass and under noise");
    let last_pass = counts.of_method(&after_pass(PASSES_FOLLOWED));
    let followed = counts.in_cells(|cell| last_pass.iter().any(|count| count.cell() == cell));
    for (cell, counts) in grouped(&followed, Cell::snr_db) {
        let noise = cell.snr_db().map_or("No noise".into(), |snr| format!("SNR {snr} dB"));
        let title = format!("{noise}, d = {}, m = {}", cell.cols(), cell.sparsity());
        figure = figure.curves(&title, "LiRE passes", by_pass(&counts));
    }
    let noisy = counts.in_cells(|cell| cell.snr_db().is_some());
    for (cell, counts) in grouped(&noisy, |cell| (kind_of(cell), cell.rows())) {
        // The other values of n were run only at the few SNRs above.
        if grouped(&counts, Cell::snr_db).len() > SNRS_FOLLOWED.len() {
            let title = format!("{}, n = {}", kind_of(&cell), cell.rows());
            let curves = PASSES_COMPARED.map(|pass| by_snr(&counts, pass));
            let means = |metric| curves.clone().map(|curve| curve.mean(metric));
            figure = figure
                .curves(&title, "SNR (dB)", means("missed"))
                .curves(&title, "SNR (dB)", means("relative_error"))
                .curves(&title, "SNR (dB)", curves);
        }
    }
    Ok(figure)
}

/// The features missed after each pass, for each n.
fn by_pass(counts: &Counts) -> Vec<Curve> {
    let methods = Vec::from_iter((0..=PASSES_FOLLOWED).map(|pass| (pass, after_pass(pass))));
    let curve = |(cell, counts): (Cell, Counts)| {
        pooled(&format!("n = {}", cell.rows()), &counts, &methods).mean("missed")
    };
    grouped(counts, Cell::rows).into_iter().map(curve).collect()
}

fn by_snr(counts: &Counts, pass: usize) -> Curve {
    let method = after_pass(pass);
    counts.of_method(&method).iter().fold(Curve::new(&method), |curve, count| {
        curve.point(count.cell().snr_db().unwrap_or(f64::INFINITY), count)
    })
}

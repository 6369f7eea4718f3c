//! fig8: the phase transition of each method, with LiRE and without, beside the ℓ1 curve.

use lire::Result;
use lire_experiments::theory::l1_rows;
use lire_experiments::{Amplitudes, Axes, Cell, Counts, Ensemble, Figure, Sweep};

use crate::grid::Scale;
use crate::groups::{grouped, kind_of};
use crate::methods::*;

/// m/d, in percent.
const SPARSITIES: [usize; 5] = [5, 10, 20, 30, 40];
/// The steps of n from 0 to d.
const STEPS: usize = 32;

/// A method, and the band of n in which its transition is sought, in multiples of what the ℓ1
/// theory needs: for Gaussian values, and for ±1.
const BANDS: [(&str, [(f64, f64); 2]); 6] = [
    (OMP, [(0.7, 1.6), (1.1, 2.2)]),
    (OMP_5_PASSES, [(0.7, 1.05), (0.95, 1.35)]),
    (COSAMP, [(0.8, 1.2), (0.95, 1.3)]),
    (COSAMP_5_PASSES, [(0.7, 1.1), (0.95, 1.3)]),
    (BP, [(0.88, 1.12), (0.88, 1.12)]),
    (BP_5_PASSES, [(0.68, 1.0), (0.85, 1.12)]),
];
/// A failure of `auto` takes its whole budget, far longer than any other trial. So for each kind of
/// value and each m, its band starts at this step of n, just short of its transition.
const AUTO_STARTS: [[usize; 5]; 2] = [[2, 6, 10, 14, 18], [5, 8, 14, 18, 20]];
const AUTO_CELLS: usize = 5;

const CHARTS: [(&str, [&str; 3]); 3] = [
    (OMP, [OMP_5_PASSES, OMP, AUTO]),
    (COSAMP, [COSAMP_5_PASSES, COSAMP, AUTO]),
    (BP, [BP_5_PASSES, BP, AUTO]),
];

pub fn plan(mut sweep: Sweep, scale: &Scale) -> Sweep {
    let cols = scale.transition_cols;
    let step = cols / STEPS * scale.stride;
    for (kind, values) in [Amplitudes::gaussian(), Amplitudes::signs()].iter().enumerate() {
        let columns = SPARSITIES.into_iter().zip(AUTO_STARTS[kind]).step_by(scale.stride);
        for (percent, auto_start) in columns {
            let sparsity = (percent * cols + 50) / 100;
            let cells = |least: usize, most: usize| {
                let rows = least.max(sparsity + 1).next_multiple_of(step)..=most.min(cols);
                let cell = |rows| Ensemble::new(rows, cols, sparsity).amplitudes(values.clone());
                Vec::from_iter(rows.step_by(step).map(cell))
            };
            for (method, bands) in BANDS {
                let (low, high) = bands[kind];
                let [low, high] =
                    [low, high].map(|times| (times * l1_rows(cols, sparsity)) as usize);
                // One more step at each end, since a small problem's transition is less sharp.
                sweep = sweep.cells_for(&[method], cells(low.saturating_sub(step), high + step));
            }
            let least = auto_start * cols / STEPS;
            sweep = sweep.cells_for(&[AUTO], cells(least, least + (AUTO_CELLS - 1) * step));
        }
    }
    sweep
}

pub fn draw(counts: &Counts) -> Result<Figure> {
    let title = "Phase transitions: each method finds the exact support half the time on its line";
    let mut figure = Figure::new(title).axes(Axes::DonohoTanner);
    for (cell, counts) in grouped(counts, |cell: &Cell| (kind_of(cell), cell.cols())) {
        for (baseline, methods) in CHARTS {
            let title = format!("{baseline}: {}, d = {}", kind_of(&cell), cell.cols());
            figure = figure.transitions(&title, &counts, &methods)?;
        }
    }
    Ok(figure)
}

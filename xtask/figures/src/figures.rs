//! What each figure runs, and how it is drawn from its counts.

use std::path::{Path, PathBuf};

use lire::Result;
use lire_experiments::svg::rounded;
use lire_experiments::{Amplitudes, Cell, Counts, Curve, Figure, Matrices, Sweep};

use crate::grid::{Map, Scale, transition};
use crate::groups::{curve_groups, grouped, kind_of, pooled};
use crate::methods::*;
use crate::{refinement, transitions};

pub struct Experiment {
    pub name: &'static str,
    pub in_paper: bool,
    pub plan: fn(Sweep, &Scale) -> Sweep,
    pub draw: fn(&Counts) -> Result<Figure>,
}

impl Experiment {
    pub fn file(&self, folder: &Path, extension: &str) -> PathBuf {
        folder.join(self.name).with_extension(extension)
    }
}

pub const FIGURES: [Experiment; 9] = [
    Experiment { name: "fig1", in_paper: true, plan: plan_gain, draw: draw_gain },
    Experiment { name: "fig2", in_paper: true, plan: plan_passes, draw: draw_passes },
    Experiment { name: "fig3", in_paper: true, plan: plan_rows, draw: draw_rows },
    Experiment { name: "fig4", in_paper: true, plan: plan_noise, draw: draw_noise },
    Experiment { name: "fig5", in_paper: true, plan: plan_standalone, draw: draw_standalone },
    Experiment { name: "fig6", in_paper: false, plan: plan_auto, draw: draw_auto },
    Experiment { name: "fig7", in_paper: false, plan: plan_lists, draw: draw_lists },
    Experiment { name: "fig8", in_paper: false, plan: transitions::plan, draw: transitions::draw },
    Experiment { name: "fig9", in_paper: false, plan: refinement::plan, draw: refinement::draw },
];

/// Two methods, and the band of n, in multiples of what BP needs, where they can differ.
type Comparison = (&'static str, &'static str, (f64, f64));

pub const GAINS: [Comparison; 3] = [
    (OMP_5_PASSES, OMP, (0.75, 1.8)),
    (COSAMP_5_PASSES, COSAMP, (0.85, 1.1)),
    (BP_5_PASSES, BP, (0.72, 1.1)),
];
const MORE_PASSES: [Comparison; 3] = [
    (OMP_1_PASS, BP, (0.75, 1.1)),
    (OMP_3_PASSES, BP, (0.75, 1.1)),
    (OMP_5_PASSES, BP, (0.75, 1.1)),
];
const ALONE: [Comparison; 2] = [(STANDALONE, BP, (0.88, 1.25)), (STANDALONE, OMP, (0.88, 1.8))];
const VARIANCES: [f64; 3] = [0.0005, 0.001, 0.002];

fn plan_maps(mut sweep: Sweep, scale: &Scale, cols: &[usize], comparisons: &[Comparison]) -> Sweep {
    for map in cols.iter().map(|&cols| Map::noiseless(cols)) {
        for &(first, second, band) in comparisons {
            sweep = map.add(sweep, scale, &[first, second], map.band(band));
        }
    }
    sweep
}

fn draw_maps(title: &str, counts: &Counts, comparisons: &[Comparison]) -> Result<Figure> {
    let mut figure = Figure::new(title).columns(comparisons.len());
    for (cell, counts) in grouped(counts, Cell::cols) {
        for (first, second, _) in comparisons {
            let title = format!("{first} − {second}, d = {}", cell.cols());
            figure = figure.difference(&title, &counts, first, second)?;
        }
    }
    Ok(figure)
}

fn plan_gain(sweep: Sweep, scale: &Scale) -> Sweep {
    plan_maps(sweep, scale, scale.map_cols, &GAINS)
}

fn draw_gain(counts: &Counts) -> Result<Figure> {
    draw_maps("The gain from five LiRE passes", counts, &GAINS)
}

fn plan_passes(sweep: Sweep, scale: &Scale) -> Sweep {
    plan_maps(sweep, scale, scale.map_cols, &MORE_PASSES)
}

fn draw_passes(counts: &Counts) -> Result<Figure> {
    draw_maps("OMP with LiRE passes against Basis Pursuit", counts, &MORE_PASSES)
}

fn plan_standalone(sweep: Sweep, scale: &Scale) -> Sweep {
    plan_maps(sweep, scale, scale.standalone_cols, &ALONE)
}

fn draw_standalone(counts: &Counts) -> Result<Figure> {
    draw_maps("One LiRE pass from a random start", counts, &ALONE)
}

fn plan_rows(sweep: Sweep, scale: &Scale) -> Sweep {
    let signs = scale.curve(70, 170..=350, 10).map(|cell| cell.amplitudes(Amplitudes::signs()));
    let gaussian = [(35, 80..=180), (70, 145..=265), (100, 195..=315)];
    let gaussian = gaussian.into_iter().flat_map(|(sparsity, rows)| scale.curve(sparsity, rows, 5));
    sweep.cells_for(&[OMP_1_PASS, BP], gaussian.chain(signs))
}

fn draw_curves(mut figure: Figure, counts: &Counts, methods: &[&str]) -> Figure {
    for (cell, counts) in curve_groups(counts) {
        let title = format!("{}, d = {}, m = {}", kind_of(&cell), cell.cols(), cell.sparsity());
        let curves = methods.iter().map(|method| Curve::against_rows(&counts, method));
        figure = figure.curves(&title, "measurements n", curves);
    }
    figure
}

fn draw_rows(counts: &Counts) -> Result<Figure> {
    let figure = Figure::new("OMP with one LiRE pass against Basis Pursuit").columns(2);
    Ok(draw_curves(figure, counts, &[OMP_1_PASS, BP]))
}

fn plan_noise(mut sweep: Sweep, scale: &Scale) -> Sweep {
    for variance in VARIANCES {
        let map =
            Map { cols: scale.noisy_cols, sparsest: 20, tallest: 720, noise: variance.sqrt() };
        let runs = |sparsity: f64, rows: f64| {
            rows >= 0.7 * transition(sparsity)
                && sparsity * map.cols as f64 * map.noise <= scale.noisiest
        };
        sweep = map.add(sweep, scale, &[OMP_1_PASS, LASSO_LARGEST, LASSO_RAW], runs);
    }
    sweep
}

fn draw_noise(counts: &Counts) -> Result<Figure> {
    let levels = grouped(counts, |cell| (cell.noise(), cell.cols()));
    let title =
        "Under noise: OMP with one LiRE pass, minus the LASSO with ten-fold cross-validation";
    let mut figure = Figure::new(title).columns(levels.len());
    for (lasso, scoring) in [(LASSO_LARGEST, "its m largest"), (LASSO_RAW, "its raw support")] {
        for (cell, counts) in &levels {
            let variance = rounded(cell.noise().powi(2), 6);
            let title = format!("Against {scoring}, σ² = {variance}, d = {}", cell.cols());
            figure = figure.difference(&title, counts, OMP_1_PASS, lasso)?;
        }
    }
    Ok(figure)
}

const BESIDE_AUTO: [&str; 4] = [OMP_5_PASSES, BP, OMP, AUTO];

fn plan_auto(sweep: Sweep, scale: &Scale) -> Sweep {
    let curve = |rows| scale.curve(70, rows, 10);
    let signs = curve(160..=360).map(|cell| cell.amplitudes(Amplitudes::signs()));
    let correlated = curve(110..=360).map(|cell| cell.matrices(Matrices::correlated(0.9)));
    sweep.cells_for(&BESIDE_AUTO, curve(110..=310).chain(signs).chain(correlated))
}

fn draw_auto(counts: &Counts) -> Result<Figure> {
    Ok(draw_curves(Figure::new("The default method beside the others"), counts, &BESIDE_AUTO))
}

fn plan_lists(sweep: Sweep, scale: &Scale) -> Sweep {
    let fixed = LIST_PERCENTS.map(|percent| PASSES.map(|passes| with_list(percent, passes)));
    let shrinking =
        SHRINKING.map(|factor| PASSES.map(|passes| with_shrinking_list(factor, passes)));
    let names: Vec<&str> = fixed.iter().chain(&shrinking).flatten().map(String::as_str).collect();
    sweep.cells_for(&names, scale.curve(70, 155..=170, 5))
}

fn draw_lists(counts: &Counts) -> Result<Figure> {
    let by_list = PASSES.map(|passes| {
        let name = format!("{passes} pass{}", if passes == 1 { "" } else { "es" });
        pooled(&name, counts, &LIST_PERCENTS.map(|percent| (percent, with_list(percent, passes))))
    });
    let fixed = [("list m/2", 50), ("list m", 100)].map(|(name, percent)| {
        pooled(name, counts, &PASSES.map(|passes| (passes, with_list(percent, passes))))
    });
    let shrinking = SHRINKING.map(|factor| {
        let methods = PASSES.map(|passes| (passes, with_shrinking_list(factor, passes)));
        pooled(&format!("list m, × {factor} a pass"), counts, &methods)
    });
    let listed = |size: fn(&Cell) -> usize| {
        let sizes = grouped(counts, size).into_iter().map(|(cell, _)| size(&cell).to_string());
        sizes.collect::<Vec<_>>().join(", ")
    };
    let [rows, cols, sparsity] = [Cell::rows, Cell::cols, Cell::sparsity].map(listed);
    Ok(Figure::new(&format!("OMP with LiRE: d = {cols}, m = {sparsity}, pooled over n = {rows}"))
        .curves("By list size", "list size (% of m)", by_list)
        .curves(
            "By passes, with fixed and shrinking lists",
            "passes",
            fixed.into_iter().chain(shrinking),
        ))
}

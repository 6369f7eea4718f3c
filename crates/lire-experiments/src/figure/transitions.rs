//! The lines along which methods succeed half the time.

use lire_core::{Result, bail};

use super::legend::Legend;
use super::lines::{self, Line, Mark};
use super::plane::{Axes, Plane};
use crate::counts::groups::{grouped, labels};
use crate::svg::Panel;
use crate::{Count, Counts, Crossing, Transition};

/// The success rate that marks a transition.
const HALF: f64 = 0.5;

/// n/d against m/d at the transition of counts that differ only in n and m. An interval that goes
/// beyond the grid is drawn to the grid's end.
pub fn halfway(name: String, plane: &[&Count]) -> Line {
    let mark = |transition: Transition| {
        let Crossing::At { rows, low, high } = transition.crossing() else { return None };
        let (cols, sparsity) = (transition.cell().cols() as f64, transition.sparsity());
        let run = (plane.iter().filter(|count| count.trials() > 0).map(|count| count.cell()))
            .filter(|cell| cell.sparsity() == sparsity)
            .map(|cell| cell.rows() as f64);
        let low = low.unwrap_or_else(|| run.clone().fold(rows, f64::min));
        let high = high.unwrap_or_else(|| run.fold(rows, f64::max));
        let [place, value, low, high] = [sparsity as f64, rows, low, high].map(|size| size / cols);
        Some(Mark { place, value, low, high })
    };
    Line { name, marks: Transition::across(plane, HALF).into_iter().map(mark).collect() }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Transitions {
    pub lines: Vec<Line>,
    /// The m/d and n/d of every cell.
    cells: Vec<(f64, f64)>,
}

impl Transitions {
    pub fn new(counts: &Counts, methods: &[&str]) -> Result<Self> {
        if methods.is_empty() {
            bail!(InvalidArgument, "a chart of transitions needs a method");
        }
        let mut planes = Vec::new();
        for method in methods {
            planes.extend(grouped(counts.named(method)?, Count::plane));
        }
        let named = labels(&planes, true).into_iter().zip(&planes);
        let cells = planes.iter().flatten().map(|count| count.cell()).map(|cell| {
            (cell.sparsity() as f64 / cell.cols() as f64, cell.rows() as f64 / cell.cols() as f64)
        });
        let lines = named.map(|(name, plane)| halfway(name, plane)).collect();
        Ok(Self { lines, cells: cells.collect() })
    }

    pub fn draw(&self, panel: &mut Panel, legend: &Legend, axes: Axes) {
        let mut span = Vec::from_iter(self.cells.iter().map(|&(m, n)| axes.point(m, n)));
        if axes == Axes::DonohoTanner {
            // Such diagrams show the whole unit square, so that any two can be compared.
            span.extend([(0.0, 0.0), (1.0, 1.0)]);
        }
        let plane = Plane::new(panel, axes, &span);
        lines::draw(panel, legend, &self.lines, |sparsity, rows| plane.place(sparsity, rows));
        plane.draw_l1(panel, legend, self.lines.len());
    }
}

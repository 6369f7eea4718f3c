//! The plane of sparsity and measurements, on which maps and transitions are drawn.

use std::fmt;

use super::legend::Legend;
use crate::svg::{Axis, Panel, Point};
use crate::theory::l1_share;

pub const L1_NAME: &str = "ℓ1 theory, without noise";
/// Points on the ℓ1 curve: enough that it ends within a few pixels of the chart's edge.
const L1_POINTS: u32 = 400;

/// The axes of a figure's maps and transitions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Axes {
    /// m/d across and n/d up, as in the LiRE paper. Methods succeed above their transitions.
    #[default]
    Shares,
    /// δ = n/d across and ρ = m/n up. Methods succeed below their transitions.
    DonohoTanner,
}

impl Axes {
    /// The coordinates of a problem with this m/d and n/d.
    pub(super) fn point(self, sparsity: f64, rows: f64) -> Point {
        match self {
            Self::Shares => (sparsity, rows),
            Self::DonohoTanner => (rows, sparsity / rows),
        }
    }

    fn names(self) -> [&'static str; 2] {
        match self {
            Self::Shares => ["sparsity m/d", "measurements n/d"],
            Self::DonohoTanner => ["undersampling δ = n/d", "sparsity ρ = m/n"],
        }
    }
}

impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [across, up] = self.names();
        write!(f, "{up} against {across}")
    }
}

/// A pair of axes that has been drawn.
pub struct Plane {
    axes: Axes,
    x: Axis,
    y: Axis,
}

impl Plane {
    /// Draws axes that span these coordinates.
    pub fn new(panel: &mut Panel, axes: Axes, span: &[Point]) -> Self {
        let [across, up] = axes.names();
        let x = panel.x_axis(span.iter().map(|point| point.0), 0.0, across);
        let y = panel.y_axis(span.iter().map(|point| point.1));
        panel.y_name(up);
        Self { axes, x, y }
    }

    pub fn pixels(&self, (x, y): Point) -> Point {
        (self.x.place(x), self.y.place(y))
    }

    /// The pixels of a problem with this m/d and n/d.
    pub fn place(&self, sparsity: f64, rows: f64) -> Point {
        self.pixels(self.axes.point(sparsity, rows))
    }

    /// Draws the part of the ℓ1 curve that is in view, with this entry of the legend.
    pub fn draw_l1(&self, panel: &mut Panel, legend: &Legend, entry: usize) {
        let style = r##"fill="none" stroke="#555" stroke-width="1.5" stroke-dasharray="6 3""##;
        // The curve is steepest near zero, so the points crowd there.
        let sparsities = (1..=L1_POINTS).map(|at| (f64::from(at) / f64::from(L1_POINTS)).powi(2));
        let points = sparsities.map(|sparsity| self.axes.point(sparsity, l1_share(sparsity)));
        let in_view = points.filter(|&(x, y)| self.x.contains(x) && self.y.contains(y));
        panel.path(&Vec::from_iter(in_view.map(|point| self.pixels(point))), style);
        legend.draw(panel, entry, style);
    }
}

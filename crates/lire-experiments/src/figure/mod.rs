//! Counts drawn as SVG.

mod curves;
mod difference;

use std::path::Path;

use lire_core::Result;
use lire_io::Output;

use crate::Counts;
use crate::svg::{PANEL_HEIGHT, PANEL_WIDTH, Panel, document};
pub use curves::Curve;
use difference::Difference;

const TITLE_HEIGHT: f64 = 40.0;
const LEGEND_LINE: f64 = 18.0;

#[derive(Clone, Debug)]
enum Chart {
    Difference(Difference),
    Curves { axis: String, curves: Vec<Curve> },
}

/// A grid of charts under one title, legible to the colour-blind.
#[derive(Clone, Debug)]
pub struct Figure {
    title: String,
    columns: usize,
    charts: Vec<(String, Chart)>,
}

impl Figure {
    /// No charts yet, and three to a row.
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), columns: 3, charts: Vec::new() }
    }

    /// The most charts in a row. Zero counts as one.
    #[must_use]
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns.max(1);
        self
    }

    /// Adds a map, over m/d and n/d, of the success rate of `first` minus that of `second`: red for
    /// a gain, blue for a loss, and hatched where either was not run. A line for each method shows
    /// where it succeeds half the time.
    ///
    /// # Errors
    /// If no cell has both methods, or the cells differ in more than n and m.
    pub fn difference(
        mut self,
        title: &str,
        counts: &Counts,
        first: &str,
        second: &str,
    ) -> Result<Self> {
        self.charts
            .push((title.into(), Chart::Difference(Difference::new(counts, first, second)?)));
        Ok(self)
    }

    /// Adds a chart of success rates with their 95% intervals. `axis` names what they vary with.
    #[must_use]
    pub fn curves(
        mut self,
        title: &str,
        axis: &str,
        curves: impl IntoIterator<Item = Curve>,
    ) -> Self {
        let chart = Chart::Curves { axis: axis.into(), curves: curves.into_iter().collect() };
        self.charts.push((title.into(), chart));
        self
    }

    /// The drawing.
    pub fn to_svg(&self) -> String {
        let is_map = |(_, chart): &(String, Chart)| matches!(chart, Chart::Difference(_));
        let legend_lines = self.charts.iter().map(|(_, chart)| match chart {
            Chart::Difference(_) => 1,
            Chart::Curves { curves, .. } => curves.len().div_ceil(2),
        });
        let pitch = PANEL_HEIGHT + LEGEND_LINE * legend_lines.max().unwrap_or(0) as f64 + 6.0;
        let columns = self.columns.min(self.charts.len()).max(1);
        let charts_width = PANEL_WIDTH * columns as f64;
        let mut width = charts_width;
        let mut body = String::new();
        if self.charts.iter().any(is_map) {
            body += difference::HATCHING;
            difference::colour_bar(&mut Panel::new(&mut body, width, TITLE_HEIGHT));
            width += difference::BAR_WIDTH;
        }
        // A long title shrinks to fit: a bold letter is about 0.62 em wide.
        let size = (width / (0.62 * (self.title.chars().count() + 2) as f64)).min(17.0);
        let style = format!(r#"text-anchor="middle" font-size="{size:.1}" font-weight="bold""#);
        Panel::new(&mut body, 0.0, 0.0).styled_text((width / 2.0, 28.0), &style, &self.title);
        for (index, (title, chart)) in self.charts.iter().enumerate() {
            let (row, column) = ((index / columns) as f64, (index % columns) as f64);
            let panel =
                &mut Panel::new(&mut body, PANEL_WIDTH * column, TITLE_HEIGHT + pitch * row);
            panel.title(title);
            match chart {
                Chart::Difference(map) => map.draw(panel),
                Chart::Curves { axis, curves } => curves::draw(panel, axis, curves),
            }
            panel.frame();
        }
        document(width, TITLE_HEIGHT + pitch * self.charts.len().div_ceil(columns) as f64, &body)
    }

    /// Writes the drawing, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        Output::new(path, &[] as &[&Path])?.write(|out| out.write_all(self.to_svg().as_bytes()))
    }
}

/// Draws entry `index` of the two-column legend under a chart, and returns the middle of its line.
fn legend_entry(panel: &mut Panel, index: usize, style: &str, name: &str) -> (f64, f64) {
    let x = if index.is_multiple_of(2) { panel.left - 44.0 } else { panel.middle() + 8.0 };
    let y = panel.bottom + 54.0 + LEGEND_LINE * (index / 2) as f64;
    panel.path(&[(x, y), (x + 28.0, y)], style);
    panel.text((x + 34.0, y + 4.0), "start", name);
    (x + 14.0, y)
}

//! Counts drawn as SVG.

mod colours;
mod curves;
mod legend;
mod lines;
mod map;
mod plane;
mod transitions;

use std::path::Path;

use lire_core::{Result, bail};
use lire_output::Output;
use lire_output::escape::quoted;

use crate::Counts;
use crate::names::distinct;
use crate::svg::{FONT_SIZE, PANEL_HEIGHT, PANEL_WIDTH, Panel, bold_size, document, wrapped};
use colours::{BAR_WIDTH, HATCHING, Scale};
pub use curves::Curve;
use curves::Curves;
use legend::Legend;
use map::Map;
pub use plane::Axes;
use transitions::Transitions;

const TITLE_HEIGHT: f64 = 40.0;
const TITLE_SIZE: f64 = 17.0;

#[derive(Clone, Debug, PartialEq)]
enum Chart {
    Map(Map),
    Curves(Curves),
    Transitions(Transitions),
    /// Curves that cannot be drawn, and why.
    Fault(String),
}

impl Chart {
    fn legend(&self) -> Legend {
        Legend::new(&match self {
            Self::Map(map) => map.legend(),
            Self::Curves(chart) => chart.lines.iter().map(|line| line.name.as_str()).collect(),
            Self::Transitions(chart) => {
                chart.lines.iter().map(|line| line.name.as_str()).chain([plane::L1_NAME]).collect()
            }
            Self::Fault(_) => Vec::new(),
        })
    }
}

/// A grid of charts under one title, legible to the colour-blind.
///
/// ```
/// use lire_experiments::{Axes, Ensemble, Figure, Sweep};
///
/// let grid = (1..=4).flat_map(|m| (2..=6).map(move |n| Ensemble::new(8 * n, 64, 3 * m)));
/// let counts = Sweep::new().trials(10).method("OMP", lire::Omp::new()).cells(grid).run()?;
/// let figure = Figure::new("Where OMP succeeds")
///     .axes(Axes::DonohoTanner)
///     .map("Success rate", &counts, "OMP")?
///     .transitions("Half the time", &counts, &["OMP"])?;
/// assert!(figure.to_svg().contains("ℓ1 theory"));
/// # Ok::<(), lire_experiments::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    title: String,
    columns: usize,
    axes: Axes,
    charts: Vec<(String, Chart)>,
}

impl Figure {
    /// No charts yet, and three to a row.
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), columns: 3, axes: Axes::default(), charts: Vec::new() }
    }

    /// The most charts in a row. Zero counts as one.
    #[must_use]
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns.max(1);
        self
    }

    /// The axes of all its maps and transitions. The default is m/d and n/d.
    #[must_use]
    pub fn axes(mut self, axes: Axes) -> Self {
        self.axes = axes;
        self
    }

    /// Adds a map of one method's success rate, hatched where it was not run. Dots show where it
    /// succeeds half the time, beside the [theoretical ℓ1 curve](crate::theory::l1_rows).
    ///
    /// # Errors
    /// If no count is of `method`, or its cells differ in more than n and m.
    pub fn map(self, title: &str, counts: &Counts, method: &str) -> Result<Self> {
        Ok(self.with(title, Chart::Map(Map::rate(counts, method)?)))
    }

    /// Adds a [`map`](Self::map) that is coloured by the mean of a metric, and hatched where there
    /// is none. A figure's maps of one metric share their scale.
    ///
    /// # Errors
    /// As [`map`](Self::map), or if the counts have no such metric.
    pub fn map_mean(
        self,
        title: &str,
        counts: &Counts,
        method: &str,
        metric: &str,
    ) -> Result<Self> {
        Ok(self.with(title, Chart::Map(Map::mean(counts, method, metric)?)))
    }

    /// Adds a map of the success rate of `first` minus that of `second`: red for a gain, blue for a
    /// loss, and hatched where either was not run. A line for each method shows where it succeeds
    /// half the time.
    ///
    /// # Errors
    /// If no cell has both methods, or the cells differ in more than n and m.
    pub fn difference(
        self,
        title: &str,
        counts: &Counts,
        first: &str,
        second: &str,
    ) -> Result<Self> {
        Ok(self.with(title, Chart::Map(Map::difference(counts, first, second)?)))
    }

    /// Adds a chart of each method's 50% [`transition`](Counts::transition) with its interval,
    /// beside the theoretical ℓ1 curve. Each kind of problem has a line of its own, with a gap at
    /// any m whose crossing is not within the grid.
    ///
    /// # Errors
    /// If there are no methods, or one has no counts.
    pub fn transitions(self, title: &str, counts: &Counts, methods: &[&str]) -> Result<Self> {
        Ok(self.with(title, Chart::Transitions(Transitions::new(counts, methods)?)))
    }

    /// Adds a chart of success rates, or of means, with their 95% intervals. `axis` names what they
    /// vary with. A faulty curve is reported by [`check`](Self::check) and [`write`](Self::write).
    #[must_use]
    pub fn curves(self, title: &str, axis: &str, curves: impl IntoIterator<Item = Curve>) -> Self {
        let chart = Curves::new(axis, &Vec::from_iter(curves));
        self.with(title, chart.map_or_else(|error| Chart::Fault(error.to_string()), Chart::Curves))
    }

    fn with(mut self, title: &str, chart: Chart) -> Self {
        self.charts.push((title.into(), chart));
        self
    }

    /// Whether every chart can be drawn.
    ///
    /// # Errors
    /// If a curve names a method or a metric that its counts lack, a curve mixes two tests of
    /// success, or a chart mixes rates with means. The message lists the names that there are.
    pub fn check(&self) -> Result<()> {
        for (title, chart) in &self.charts {
            if let Chart::Fault(message) = chart {
                bail!(InvalidArgument, "the chart {}: {message}", quoted(title));
            }
        }
        Ok(())
    }

    /// The drawing. A chart that fails the [`check`](Self::check) shows the error and nothing else.
    pub fn to_svg(&self) -> String {
        let legends: Vec<Legend> = self.charts.iter().map(|(_, chart)| chart.legend()).collect();
        let pitch = PANEL_HEIGHT + legends.iter().map(Legend::height).fold(0.0, f64::max) + 6.0;
        let columns = self.columns.min(self.charts.len()).max(1);
        let mut width = PANEL_WIDTH * columns as f64;
        let bars = distinct(self.scales().map(|scale| scale.shared(self.scales())));
        let mut body = String::from(if bars.is_empty() { "" } else { HATCHING });
        for scale in bars {
            scale.draw_bar(&mut Panel::new(&mut body, width, TITLE_HEIGHT));
            width += BAR_WIDTH;
        }
        let size = bold_size(&self.title, TITLE_SIZE, width - 2.0 * FONT_SIZE);
        let style = format!(r#"text-anchor="middle" font-size="{size:.1}" font-weight="bold""#);
        Panel::new(&mut body, 0.0, 0.0).styled_text((width / 2.0, 28.0), &style, &self.title);
        for (index, ((title, chart), legend)) in self.charts.iter().zip(&legends).enumerate() {
            let (row, column) = ((index / columns) as f64, (index % columns) as f64);
            let panel =
                &mut Panel::new(&mut body, PANEL_WIDTH * column, TITLE_HEIGHT + pitch * row);
            panel.title(title);
            match chart {
                Chart::Map(map) => {
                    map.draw(panel, legend, self.axes, &map.scale.shared(self.scales()))
                }
                Chart::Curves(curves) => curves.draw(panel, legend),
                Chart::Transitions(transitions) => transitions.draw(panel, legend, self.axes),
                Chart::Fault(message) => draw_fault(panel, message),
            }
            panel.frame();
        }
        document(width, TITLE_HEIGHT + pitch * self.charts.len().div_ceil(columns) as f64, &body)
    }

    /// Writes the drawing, whole or not at all.
    ///
    /// # Errors
    /// If the figure fails its [`check`](Self::check), or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.check()?;
        Output::new(path, &[] as &[&Path])?.write(|out| out.write_all(self.to_svg().as_bytes()))
    }

    fn scales(&self) -> impl Iterator<Item = &Scale> {
        self.charts.iter().filter_map(|(_, chart)| match chart {
            Chart::Map(map) => Some(&map.scale),
            _ => None,
        })
    }
}

fn draw_fault(panel: &mut Panel, message: &str) {
    let lines = wrapped(&format!("error: {message}"), panel.right - panel.left - 2.0 * FONT_SIZE);
    for (line, number) in lines.iter().zip(1..) {
        let y = panel.top + 1.5 * FONT_SIZE * f64::from(number);
        if y < panel.bottom {
            panel.text((panel.left + FONT_SIZE, y), "start", line);
        }
    }
}

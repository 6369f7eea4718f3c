//! Draws each signal's path of sizes, where there is one, beside its coefficients.

use std::io::{self, Write};

use lire_io::escape;

use super::{Answer, Report, rounded};

pub const MAX_SIGNALS: usize = 32;
/// More coefficients than this are drawn against their index, without names.
const MAX_BARS: usize = 24;
const PANEL_WIDTH: f64 = 440.0;
const PANEL_HEIGHT: f64 = 380.0;
const BLUE: &str = "#0072b2";
const ORANGE: &str = "#d55e00";

pub fn draw(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let with_path = report.answers.iter().any(|answer| answer.path.len() > 1);
    let width = PANEL_WIDTH * if with_path { 2.0 } else { 1.0 };
    let height = PANEL_HEIGHT * report.signals.count as f64;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12"><rect width="{width}" height="{height}" fill="white"/>"#
    )?;
    for (signal, (answer, at)) in report.by_signal().enumerate() {
        let top = PANEL_HEIGHT * signal as f64;
        if answer.path.len() > 1 {
            path(&mut Panel::new(out, 0.0, top), answer)?;
        }
        let what = if report.complex { "Magnitudes" } else { "Coefficients" };
        let title = match (report.signals.name(signal), report.signals.count) {
            (Some(name), _) => format!("{what} for {}", clipped(name)),
            (None, 1) => what.to_owned(),
            (None, _) => format!("{what} for signal {signal}"),
        };
        let value = |z: lire::Complex64| if report.complex { z.norm() } else { z.re };
        let terms: Vec<_> =
            answer.terms().map(|(feature, all)| (feature, value(all[at]))).collect();
        let mut panel = Panel::new(out, width - PANEL_WIDTH, top);
        panel.title(&title)?;
        match terms.len() {
            0 => panel.text(
                (panel.middle(), top + PANEL_HEIGHT / 2.0),
                "middle",
                "No feature was chosen",
            )?,
            1..=MAX_BARS => bars(&mut panel, report, &terms)?,
            _ => stems(&mut panel, report.features.count, &terms)?,
        }
    }
    writeln!(out, "</svg>")
}

fn path(panel: &mut Panel, answer: &Answer) -> io::Result<()> {
    let points = answer.path.iter().map(|size| (size.support.len() as f64, size.score));
    let points: Vec<_> = points.filter(|(_, score)| score.is_finite()).collect();
    let x = panel.x_axis(points.iter().map(|point| point.0), 1.0, "features")?;
    let y = panel.y_axis(points.iter().map(|point| point.1))?;
    panel.title(&format!("Score by size: {} chosen", answer.support.len()))?;
    let placed = |&(size, score): &(f64, f64)| (x.place(size), y.place(score));
    for pair in points.windows(2) {
        panel.line(placed(&pair[0]), placed(&pair[1]), BLUE, 1.5)?;
    }
    points.iter().try_for_each(|point| match point.0 == answer.support.len() as f64 {
        true => panel.dot(placed(point), 6.0, ORANGE),
        false => panel.dot(placed(point), 3.0, BLUE),
    })
}

fn bars(panel: &mut Panel, report: &Report, terms: &[(usize, f64)]) -> io::Result<()> {
    panel.left += 70.0;
    let x = panel.x_axis(terms.iter().map(|term| term.1).chain([0.0]), 0.0, "coefficient")?;
    let pitch = (panel.bottom - panel.top) / terms.len() as f64;
    for (row, &(feature, value)) in terms.iter().enumerate() {
        let y = panel.top + pitch * (row as f64 + 0.5);
        panel.line((x.place(0.0), y), (x.place(value), y), BLUE, (0.7 * pitch).min(24.0))?;
        panel.text(
            (panel.left - 6.0, y + 4.0),
            "end",
            &clipped(&report.features.label(feature)),
        )?;
    }
    panel.line((x.place(0.0), panel.top), (x.place(0.0), panel.bottom), "black", 1.0)
}

fn stems(panel: &mut Panel, features: usize, terms: &[(usize, f64)]) -> io::Result<()> {
    let x = panel.x_axis([0.0, features as f64 - 1.0].into_iter(), 1.0, "feature")?;
    let y = panel.y_axis(terms.iter().map(|term| term.1).chain([0.0]))?;
    for &(feature, value) in terms {
        let tip = (x.place(feature as f64), y.place(value));
        panel.line((tip.0, y.place(0.0)), tip, BLUE, 1.0)?;
        panel.dot(tip, 2.0, BLUE)?;
    }
    panel.line((panel.left, y.place(0.0)), (panel.right, y.place(0.0)), "black", 1.0)
}

fn clipped(name: &str) -> String {
    name.char_indices().nth(16).map_or(name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
}

/// Maps values to pixels.
struct Axis {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    fn new(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(l, h), x| (l.min(x), h.max(x)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        let margin = if low < high { 0.04 * high - 0.04 * low } else { 1f64.max(low.abs()) };
        Self { values: (low - margin, high + margin), pixels }
    }

    fn place(&self, value: f64) -> f64 {
        let ((low, high), (from, to)) = (self.values, self.pixels);
        from + (to - from) * ((value - low) / (high - low))
    }

    /// A few round values in range, at least `least_step` apart.
    fn ticks(&self, least_step: f64) -> impl Iterator<Item = f64> + use<> {
        let (low, high) = self.values;
        let rough = ((high - low) / 6.0).max(least_step);
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|k| k * power).into_iter().find(|&step| step >= rough);
        let step = step.unwrap_or(10.0 * power);
        (0..8).map(move |k| ((low / step).ceil() + f64::from(k)) * step).filter(move |&x| x <= high)
    }
}

/// The area inside one chart's axes.
struct Panel<'a> {
    out: &'a mut dyn Write,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl<'a> Panel<'a> {
    fn new(out: &'a mut dyn Write, x: f64, y: f64) -> Self {
        let (right, bottom) = (x + PANEL_WIDTH - 24.0, y + PANEL_HEIGHT - 48.0);
        Self { out, left: x + 68.0, right, top: y + 40.0, bottom }
    }

    fn middle(&self) -> f64 {
        (self.left + self.right) / 2.0
    }

    fn title(&mut self, title: &str) -> io::Result<()> {
        writeln!(self.out, r#"<g font-size="14" font-weight="bold">"#)?;
        self.text((self.middle(), self.top - 14.0), "middle", title)?;
        writeln!(self.out, "</g>")
    }

    fn x_axis(
        &mut self,
        values: impl Iterator<Item = f64>,
        least_step: f64,
        name: &str,
    ) -> io::Result<Axis> {
        let axis = Axis::new(values, (self.left, self.right));
        for tick in axis.ticks(least_step) {
            let x = axis.place(tick);
            self.line((x, self.top), (x, self.bottom), "#ddd", 1.0)?;
            self.text((x, self.bottom + 16.0), "middle", &rounded(tick, 6))?;
        }
        self.text((self.middle(), self.bottom + 36.0), "middle", name)?;
        Ok(axis)
    }

    fn y_axis(&mut self, values: impl Iterator<Item = f64>) -> io::Result<Axis> {
        let axis = Axis::new(values, (self.bottom, self.top));
        for tick in axis.ticks(0.0) {
            let y = axis.place(tick);
            self.line((self.left, y), (self.right, y), "#ddd", 1.0)?;
            self.text((self.left - 6.0, y + 4.0), "end", &rounded(tick, 6))?;
        }
        Ok(axis)
    }

    fn line(
        &mut self,
        (x1, y1): (f64, f64),
        (x2, y2): (f64, f64),
        colour: &str,
        width: f64,
    ) -> io::Result<()> {
        let ends = format!("M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}");
        writeln!(self.out, r#"<path d="{ends}" stroke="{colour}" stroke-width="{width:.1}"/>"#)
    }

    fn dot(&mut self, (x, y): (f64, f64), radius: f64, colour: &str) -> io::Result<()> {
        writeln!(self.out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{colour}"/>"#)
    }

    fn text(&mut self, (x, y): (f64, f64), anchor: &str, text: &str) -> io::Result<()> {
        let text = escape::xml(text);
        writeln!(self.out, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{text}</text>"#)
    }
}

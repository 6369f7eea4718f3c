//! Draws each signal's coefficients, beside the curves that chose them. Of a posterior, draws the
//! probabilities.

use std::io::{self, Write};

use lire_experiments::svg::{Axis, BLUE, PANEL_HEIGHT, PANEL_WIDTH, Panel, Point, document};

use super::style::{COLOURS, clipped};
use super::{Inference, Report, curves, terms};

pub const MAX_SIGNALS: usize = 32;
/// More coefficients than this are drawn against their index, without names.
pub const MAX_BARS: usize = 24;
/// The pixels beside the probabilities that name the credible sets.
const LEGEND_WIDTH: f64 = 230.0;

pub fn draw(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let height = PANEL_HEIGHT * report.signals.count as f64;
    let (mut body, mut panels) = (String::new(), 1);
    for (signal, (answer, at)) in report.by_signal().enumerate() {
        let top = PANEL_HEIGHT * signal as f64;
        let drawn = curves::draw(&mut body, top, answer, &|feature| report.features.label(feature));
        panels = panels.max(drawn + 1);
        let what = if report.complex { "Magnitudes" } else { "Coefficients" };
        let title = match (report.signals.name(signal), report.signals.count) {
            (Some(name), _) => format!("{what} for {}", clipped(name)),
            (None, 1) => what.to_owned(),
            (None, _) => format!("{what} for signal {signal}"),
        };
        let value = |z: lire::Complex64| if report.complex { z.norm() } else { z.re };
        let values: Vec<_> =
            terms(answer).map(|(feature, all)| (feature, value(all[at]))).collect();
        let mut panel = Panel::new(&mut body, PANEL_WIDTH * drawn as f64, top);
        panel.title(&title);
        if values.len() > MAX_BARS {
            stems(&mut panel, report.features.count, &values);
        } else {
            let named =
                values.iter().map(|&(feature, value)| (report.features.label(feature), value));
            bars(&mut panel, &Vec::from_iter(named), [0.0; 2], "coefficient");
        }
    }
    out.write_all(document(PANEL_WIDTH * panels as f64, height, &body).as_bytes())
}

/// Named bars on an axis that also spans `range`. Returns that and each bar's height, if there is any.
pub fn bars(
    panel: &mut Panel,
    values: &[(String, f64)],
    range: [f64; 2],
    name: &str,
) -> Option<(Axis, Vec<f64>)> {
    if values.is_empty() {
        let middle = (panel.middle(), (panel.top + panel.bottom) / 2.0);
        panel.text(middle, "middle", "No feature was chosen");
        return None;
    }
    panel.left += 70.0;
    let x = panel.x_axis(values.iter().map(|bar| bar.1).chain(range), 0.0, name);
    let pitch = (panel.bottom - panel.top) / values.len() as f64;
    let heights =
        Vec::from_iter((0..values.len()).map(|row| panel.top + pitch * (row as f64 + 0.5)));
    for ((label, value), &y) in values.iter().zip(&heights) {
        panel.line((x.place(0.0), y), (x.place(*value), y), BLUE, (0.7 * pitch).min(24.0));
        panel.text((panel.left - 6.0, y + 4.0), "end", &clipped(label));
    }
    panel.line((x.place(0.0), panel.top), (x.place(0.0), panel.bottom), "black", 1.0);
    Some((x, heights))
}

fn stems(panel: &mut Panel, features: usize, terms: &[(usize, f64)]) {
    let x = panel.x_axis([0.0, features as f64 - 1.0].into_iter(), 1.0, "feature");
    let y = panel.y_axis(terms.iter().map(|term| term.1).chain([0.0]));
    for &(feature, value) in terms {
        let tip = (x.place(feature as f64), y.place(value));
        panel.line((tip.0, y.place(0.0)), tip, BLUE, 1.0);
        panel.dot(tip, 2.0, BLUE);
    }
    panel.line((panel.left, y.place(0.0)), (panel.right, y.place(0.0)), "black", 1.0);
}

/// A panel for each posterior: a dot for each feature, ringed in the colour of its credible set.
pub fn probabilities(out: &mut dyn Write, report: &Report<Inference>) -> io::Result<()> {
    let mut body = String::new();
    for (signal, one) in report.answers.iter().enumerate() {
        let mut panel = Panel::new(&mut body, 0.0, PANEL_HEIGHT * signal as f64);
        panel.right += PANEL_WIDTH - LEGEND_WIDTH;
        let what = if one.is_sampled() { "being in use" } else { "passing its threshold" };
        panel.title(&match report.answers.len() {
            1 => format!("Probability of {what}"),
            _ => format!(
                "Probability of {what}, for signal {}",
                clipped(&report.signals.label(signal))
            ),
        });
        let chances = one.posterior.probabilities();
        let x = panel.x_axis([0.0, chances.len() as f64 - 1.0].into_iter(), 1.0, "feature");
        let y = panel.y_axis([0.0, 1.0].into_iter());
        let place = |feature: usize| (x.place(feature as f64), y.place(chances[feature]));
        for (set, colour) in one.sets().iter().zip(COLOURS.iter().cycle()) {
            set.features().iter().for_each(|&feature| ring(&mut panel, place(feature), colour));
        }
        // One dot for each pixel keeps the picture of a million features small.
        let mut drawn = std::collections::HashSet::new();
        for point in (0..chances.len()).map(place) {
            if drawn.insert((point.0 as i64, point.1 as i64)) {
                panel.dot(point, 2.0, "#555");
            }
        }
        legend(&mut panel, report, one);
    }
    let height = PANEL_HEIGHT * report.answers.len() as f64;
    out.write_all(document(2.0 * PANEL_WIDTH, height, &body).as_bytes())
}

fn ring(panel: &mut Panel, centre: Point, colour: &str) {
    panel.dot(centre, 6.0, colour);
    panel.dot(centre, 4.0, "white");
}

fn legend(panel: &mut Panel, report: &Report<Inference>, one: &Inference) {
    // No sets are marked for message passing, and a count of zero would be false.
    if !one.is_sampled() {
        return;
    }
    let (left, top, chances) =
        (panel.right + 16.0, panel.top + 10.0, one.posterior.probabilities());
    let heading = format!("Credible sets at {}: {}", one.asked.level, one.sets().len());
    panel.text((left, top), "start", &heading);
    // With more sets than colours, a list would be ambiguous.
    if one.sets().len() > COLOURS.len() {
        return;
    }
    for (row, (set, colour)) in (1_u32..).zip(one.sets().iter().zip(COLOURS)) {
        let members = set.features().iter().rev().copied();
        let best = members.max_by(|&a, &b| chances[a].total_cmp(&chances[b])).unwrap_or(0);
        let others = match set.features().len() - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let (y, name) = (top + 20.0 * f64::from(row), clipped(&report.features.label(best)));
        ring(panel, (left + 6.0, y - 4.0), colour);
        panel.text(
            (left + 18.0, y),
            "start",
            &format!("{name}{others} ({:.2})", set.probability()),
        );
    }
}

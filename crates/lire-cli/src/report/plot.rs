//! Draws each signal's path of sizes, where there is one, beside its coefficients. Of a posterior, draws
//! the probabilities.

use std::io::{self, Write};

use lire_experiments::svg::{BLUE, ORANGE, PANEL_HEIGHT, PANEL_WIDTH, Panel, Point, document};

use super::{Answer, Inference, Report, sizes, terms};

pub const MAX_SIGNALS: usize = 32;
/// More coefficients than this are drawn against their index, without names.
const MAX_BARS: usize = 24;
/// Okabe and Ito's colours, which stay apart under colour blindness.
const SET_COLOURS: [&str; 6] = [ORANGE, BLUE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/// The pixels beside the probabilities that name the credible sets.
const LEGEND_WIDTH: f64 = 230.0;

pub fn draw(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let with_path = report.answers.iter().any(|answer| sizes(answer).len() > 1);
    let width = PANEL_WIDTH * if with_path { 2.0 } else { 1.0 };
    let height = PANEL_HEIGHT * report.signals.count as f64;
    let mut body = String::new();
    for (signal, (answer, at)) in report.by_signal().enumerate() {
        let top = PANEL_HEIGHT * signal as f64;
        if sizes(answer).len() > 1 {
            path(&mut Panel::new(&mut body, 0.0, top), answer);
        }
        let what = if report.complex { "Magnitudes" } else { "Coefficients" };
        let title = match (report.signals.name(signal), report.signals.count) {
            (Some(name), _) => format!("{what} for {}", clipped(name)),
            (None, 1) => what.to_owned(),
            (None, _) => format!("{what} for signal {signal}"),
        };
        let value = |z: lire::Complex64| if report.complex { z.norm() } else { z.re };
        let values: Vec<_> =
            terms(answer).map(|(feature, all)| (feature, value(all[at]))).collect();
        let mut panel = Panel::new(&mut body, width - PANEL_WIDTH, top);
        panel.title(&title);
        match values.len() {
            0 => panel.text(
                (panel.middle(), top + PANEL_HEIGHT / 2.0),
                "middle",
                "No feature was chosen",
            ),
            1..=MAX_BARS => bars(&mut panel, report, &values),
            _ => stems(&mut panel, report.features.count, &values),
        }
    }
    out.write_all(document(width, height, &body).as_bytes())
}

fn path(panel: &mut Panel, answer: &Answer) {
    let points = sizes(answer).iter().map(|size| (size.size() as f64, size.score()));
    let points: Vec<_> = points.filter(|(_, score)| score.is_finite()).collect();
    let x = panel.x_axis(points.iter().map(|point| point.0), 1.0, "features");
    let y = panel.y_axis(points.iter().map(|point| point.1));
    panel.title(&format!("Score by size: {} chosen", answer.support().len()));
    let placed = |&(size, score): &(f64, f64)| (x.place(size), y.place(score));
    for pair in points.windows(2) {
        panel.line(placed(&pair[0]), placed(&pair[1]), BLUE, 1.5);
    }
    points.iter().for_each(|point| match point.0 == answer.support().len() as f64 {
        true => panel.dot(placed(point), 6.0, ORANGE),
        false => panel.dot(placed(point), 3.0, BLUE),
    });
}

fn bars(panel: &mut Panel, report: &Report, terms: &[(usize, f64)]) {
    panel.left += 70.0;
    let x = panel.x_axis(terms.iter().map(|term| term.1).chain([0.0]), 0.0, "coefficient");
    let pitch = (panel.bottom - panel.top) / terms.len() as f64;
    for (row, &(feature, value)) in terms.iter().enumerate() {
        let y = panel.top + pitch * (row as f64 + 0.5);
        panel.line((x.place(0.0), y), (x.place(value), y), BLUE, (0.7 * pitch).min(24.0));
        panel.text((panel.left - 6.0, y + 4.0), "end", &clipped(&report.features.label(feature)));
    }
    panel.line((x.place(0.0), panel.top), (x.place(0.0), panel.bottom), "black", 1.0);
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
        panel.title(&match report.answers.len() {
            1 => "Probability of being in use".to_owned(),
            _ => format!(
                "Probability of being in use, for signal {}",
                clipped(&report.signals.label(signal))
            ),
        });
        let chances = one.posterior.probabilities();
        let x = panel.x_axis([0.0, chances.len() as f64 - 1.0].into_iter(), 1.0, "feature");
        let y = panel.y_axis([0.0, 1.0].into_iter());
        let place = |feature: usize| (x.place(feature as f64), y.place(chances[feature]));
        for (set, colour) in one.sets.iter().zip(SET_COLOURS.iter().cycle()) {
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
    let heading = format!("Credible sets at {}: {}", one.asked.level, one.sets.len());
    panel.text((left, top), "start", &heading);
    // With more sets than colours, a list would be ambiguous.
    if one.sets.len() > SET_COLOURS.len() {
        return;
    }
    for (row, (set, colour)) in (1_u32..).zip(one.sets.iter().zip(SET_COLOURS)) {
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

fn clipped(name: &str) -> String {
    name.char_indices().nth(16).map_or(name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
}

//! Success rates against one quantity.

use std::f64::consts::TAU;

use super::legend_entry;
use crate::counts::wilson;
use crate::svg::{BLUE, ORANGE, Panel, Point};
use crate::{Count, Counts};

/// Okabe and Ito's colours, each with a marker of its own: its corners, and its turn.
const STYLES: [(&str, usize, f64); 7] = [
    (ORANGE, 16, 0.0),
    (BLUE, 4, 0.125),
    ("#009e73", 3, 0.75),
    ("#000000", 4, 0.0),
    ("#cc79a7", 3, 0.25),
    ("#e69f00", 5, 0.75),
    ("#56b4e9", 3, 0.0),
];

/// A named line of success rates.
#[derive(Clone, Debug)]
pub struct Curve {
    name: String,
    /// Each place, in order, with its successes and trials.
    points: Vec<(f64, f64, f64)>,
}

impl Curve {
    /// No points yet.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), points: Vec::new() }
    }

    /// The rate of `method` against n.
    pub fn against_rows(counts: &Counts, method: &str) -> Self {
        let add = |curve: Self, count: &Count| curve.point(count.cell().rows() as f64, count);
        counts.of_method(method).iter().fold(Self::new(method), add)
    }

    /// Adds a count at `place`, pooled with any that is there. A count that was not run, or a place
    /// that is not finite, adds nothing.
    #[must_use]
    pub fn point(mut self, place: f64, count: &Count) -> Self {
        if count.trials() > 0 && place.is_finite() {
            let at = self.points.partition_point(|point| point.0 < place);
            if self.points.get(at).is_none_or(|point| point.0 != place) {
                self.points.insert(at, (place, 0.0, 0.0));
            }
            self.points[at].1 += count.successes() as f64;
            self.points[at].2 += count.trials() as f64;
        }
        self
    }
}

pub fn draw(panel: &mut Panel, axis: &str, curves: &[Curve]) {
    let places = curves.iter().flat_map(|curve| &curve.points).map(|point| point.0);
    let least_step = if places.clone().all(|place| place.fract() == 0.0) { 1.0 } else { 0.0 };
    let x = panel.x_axis(places, least_step, axis);
    let y = panel.y_axis([0.0, 100.0].into_iter());
    panel.y_name("exact support (%), with 95% interval");
    let placed = |place: f64, rate: f64| (x.place(place), y.place(100.0 * rate));
    for (curve, (colour, ..)) in curves.iter().zip(STYLES.iter().cycle()) {
        let (mut outline, upper): (Vec<Point>, Vec<Point>) = (curve.points.iter())
            .map(|&(place, successes, trials)| {
                let (low, high) = wilson(successes, trials);
                (placed(place, low), placed(place, high))
            })
            .unzip();
        outline.extend(upper.iter().rev());
        panel.path(&outline, &format!(r#"fill="{colour}" stroke="{colour}" opacity="0.15""#));
    }
    for (index, (curve, &(colour, corners, turn))) in
        curves.iter().zip(STYLES.iter().cycle()).enumerate()
    {
        let dashes = if index < STYLES.len() { "none" } else { "5 3" };
        let style = format!(
            r#"fill="none" stroke="{colour}" stroke-width="1.8" stroke-dasharray="{dashes}""#
        );
        let mut points: Vec<Point> = curve
            .points
            .iter()
            .map(|&(place, successes, trials)| placed(place, successes / trials))
            .collect();
        panel.path(&points, &style);
        points.push(legend_entry(panel, index, &style, &curve.name));
        let radius = 3.0 + 5.0 / corners as f64;
        for (x, y) in points {
            let angles = (0..corners).map(|corner| TAU * (turn + corner as f64 / corners as f64));
            let marker: Vec<Point> =
                angles.map(|angle| (x + radius * angle.cos(), y + radius * angle.sin())).collect();
            panel.path(&marker, &format!(r#"fill="{colour}""#));
        }
    }
}

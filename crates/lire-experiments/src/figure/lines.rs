//! Lines with markers, each within a band that shows its interval.

use std::f64::consts::TAU;

use super::legend::Legend;
use crate::svg::{BLUE, ORANGE, Panel, Point};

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

/// A value at some place, with the ends of its interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub place: f64,
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// A line through marks, broken where there is none.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub name: String,
    pub marks: Vec<Option<Mark>>,
}

impl Line {
    fn stretches(&self) -> impl Iterator<Item = Vec<Mark>> {
        self.marks.split(Option::is_none).map(|marks| marks.iter().flatten().copied().collect())
    }
}

/// `placed` turns a place and a value into pixels. The lines take the legend's first entries.
pub fn draw(
    panel: &mut Panel,
    legend: &Legend,
    lines: &[Line],
    placed: impl Fn(f64, f64) -> Point,
) {
    let styled = || lines.iter().zip(STYLES.into_iter().cycle());
    for (line, (colour, ..)) in styled() {
        for marks in line.stretches() {
            let lower = marks.iter().map(|mark| placed(mark.place, mark.low));
            let upper = marks.iter().map(|mark| placed(mark.place, mark.high));
            let style = format!(r#"fill="{colour}" stroke="{colour}" opacity="0.15""#);
            panel.path(&Vec::from_iter(lower.chain(upper.rev())), &style);
        }
    }
    for (index, (line, (colour, corners, turn))) in styled().enumerate() {
        let dashes = if index < STYLES.len() { "none" } else { "5 3" };
        let style = format!(
            r#"fill="none" stroke="{colour}" stroke-width="1.8" stroke-dasharray="{dashes}""#
        );
        let mut markers = Vec::new();
        for marks in line.stretches() {
            let points = Vec::from_iter(marks.iter().map(|mark| placed(mark.place, mark.value)));
            panel.path(&points, &style);
            markers.extend(points);
        }
        markers.push(legend.draw(panel, index, &style));
        let radius = 3.0 + 5.0 / corners as f64;
        for (x, y) in markers {
            let angles = (0..corners).map(|corner| TAU * (turn + corner as f64 / corners as f64));
            let marker: Vec<Point> =
                angles.map(|angle| (x + radius * angle.cos(), y + radius * angle.sin())).collect();
            panel.path(&marker, &format!(r#"fill="{colour}""#));
        }
    }
}

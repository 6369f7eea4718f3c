//! The number of measurements at which a method starts to succeed.

use std::fmt;

use super::count::Count;
use super::groups::grouped;
use super::statistics::wilson;
use crate::Cell;

/// Where a success rate crosses a given level, as n grows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Crossing {
    /// Between two of the cells that were run.
    At {
        /// The estimate of n.
        rows: f64,
        /// The lower end of its 95% interval, unless that lies below the grid.
        low: Option<f64>,
        /// The upper end, unless that lies above the grid.
        high: Option<f64>,
    },
    /// No cell reached the level: the grid needs a greater n.
    Never,
    /// Every cell reached it: the grid needs a smaller n.
    Everywhere,
    /// No cell was run, or some reached it and some did not, with no rise from the one kind to the
    /// other.
    Unresolved,
}

/// One point of a method's phase transition, from [`Counts::transition`](crate::Counts::transition).
///
/// The rates are first made to rise with n, by isotonic regression, so that one lucky cell does not
/// decide. The estimate is where straight lines between them cross the level. The interval ends
/// where the cells' 95% Wilson bounds cross it, along straight lines or logistic curves, whichever
/// makes it wider. So a jump from no success to full success spans its whole step of the grid.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Transition {
    cell: Cell,
    crossing: Crossing,
}

impl Transition {
    /// One for each m of these counts, which differ in nothing but n and m.
    pub(crate) fn across(plane: &[&Count], rate: f64) -> Vec<Self> {
        let mut counts = plane.to_vec();
        counts.sort_by_key(|count| (count.cell.sparsity, count.cell.rows));
        let of = |column: Vec<&Count>| Self {
            cell: column[0].cell.clone(),
            crossing: crossing(&points(&column), rate),
        };
        grouped(counts, |count| count.cell.sparsity).into_iter().map(of).collect()
    }

    /// m.
    pub fn sparsity(&self) -> usize {
        self.cell.sparsity
    }

    /// The cell of least n. It tells d, the families and the noise.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// Where the level is crossed, or why that is not known.
    pub fn crossing(&self) -> Crossing {
        self.crossing
    }

    /// The n of the crossing, if it lies within the grid.
    pub fn rows(&self) -> Option<f64> {
        match self.crossing {
            Crossing::At { rows, .. } => Some(rows),
            _ => None,
        }
    }

    /// Its 95% interval. An end that lies beyond the grid is zero, or infinite.
    pub fn interval(&self) -> Option<(f64, f64)> {
        match self.crossing {
            Crossing::At { low, high, .. } => {
                Some((low.unwrap_or(0.0), high.unwrap_or(f64::INFINITY)))
            }
            _ => None,
        }
    }
}

/// A success rate at one n.
#[derive(Clone, Copy)]
struct Point {
    rows: f64,
    rate: f64,
    trials: f64,
}

/// The cells that were run, by ascending n.
fn points(column: &[&Count]) -> Vec<Point> {
    let point = |count: &&Count| {
        Some(Point {
            rows: count.cell.rows as f64,
            rate: count.rate()?,
            trials: count.trials as f64,
        })
    };
    let mut points: Vec<Point> = column.iter().filter_map(point).collect();
    points.sort_by(|a, b| a.rows.total_cmp(&b.rows));
    points
}

/// Where the observed rates first reach `level`, unless they start there.
pub fn first_reaching(column: &[&Count], level: f64) -> Option<f64> {
    let points = points(column);
    Some(linear(first_rise(&points, level)?, level))
}

fn crossing(points: &[Point], level: f64) -> Crossing {
    let fitted = isotonic(points);
    let Some(step) = first_rise(&fitted, level) else {
        return match points.iter().filter(|point| point.rate >= level).count() {
            _ if points.is_empty() => Crossing::Unresolved,
            0 => Crossing::Never,
            reached if reached == points.len() => Crossing::Everywhere,
            _ => Crossing::Unresolved,
        };
    };
    let bounds = |point: &Point| {
        let (lower, upper) = wilson(point.rate * point.trials, point.trials);
        (Point { rate: lower, ..*point }, Point { rate: upper, ..*point })
    };
    let (lower, upper): (Vec<Point>, Vec<Point>) = fitted.iter().map(bounds).unzip();
    Crossing::At {
        rows: linear(step, level),
        low: first_rise(&upper, level).map(|step| linear(step, level).min(logistic(step, level))),
        high: last_rise(&lower, level).map(|step| linear(step, level).max(logistic(step, level))),
    }
}

/// The nearest rates that never fall, by pooling adjacent violators.
fn isotonic(points: &[Point]) -> Vec<Point> {
    // Each pool has its rate, its trials and its number of points.
    let mut pools: Vec<(f64, f64, usize)> = Vec::new();
    for point in points {
        let (mut rate, mut trials, mut size) = (point.rate, point.trials, 1);
        while let Some(before) = pools.pop_if(|before| before.0 > rate) {
            rate = (before.0 * before.1 + rate * trials) / (before.1 + trials);
            (trials, size) = (trials + before.1, size + before.2);
        }
        pools.push((rate, trials, size));
    }
    let rates = pools.into_iter().flat_map(|(rate, _, size)| std::iter::repeat_n(rate, size));
    points.iter().zip(rates).map(|(point, rate)| Point { rate, ..*point }).collect()
}

/// The first point that reaches `level`, after the one before it.
fn first_rise(points: &[Point], level: f64) -> Option<[Point; 2]> {
    let at = points.iter().position(|point| point.rate >= level)?;
    Some([points[at.checked_sub(1)?], points[at]])
}

/// The last point that is short of `level`, and the one after it.
fn last_rise(points: &[Point], level: f64) -> Option<[Point; 2]> {
    let at = points.iter().rposition(|point| point.rate < level)?;
    Some([points[at], *points.get(at + 1)?])
}

/// Where a straight line between two points has the rate `level`.
fn linear([below, above]: [Point; 2], level: f64) -> f64 {
    below.rows + (above.rows - below.rows) * (level - below.rate) / (above.rate - below.rate)
}

/// Likewise for a logistic curve. Through a rate of 0 or 1 it is a step at the other point.
fn logistic(step: [Point; 2], level: f64) -> f64 {
    let log_odds = |rate: f64| (rate / (1.0 - rate)).ln();
    match step {
        [below, above] if below.rate == 0.0 => above.rows,
        _ => {
            linear(step.map(|point| Point { rate: log_odds(point.rate), ..point }), log_odds(level))
        }
    }
}

impl fmt::Display for Crossing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let end = |end: Option<f64>| end.map_or("beyond the grid".into(), |n| format!("{n:.1}"));
        match *self {
            Self::At { rows, low, high } => {
                write!(f, "n = {rows:.1} ({} to {})", end(low), end(high))
            }
            Self::Never => f.write_str("never reached"),
            Self::Everywhere => f.write_str("reached everywhere"),
            Self::Unresolved => f.write_str("unresolved"),
        }
    }
}

impl fmt::Display for Transition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "d = {}, m = {}: {}", self.cell.cols, self.cell.sparsity, self.crossing)
    }
}

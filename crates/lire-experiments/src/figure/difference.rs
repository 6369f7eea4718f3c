//! One method's success rate minus another's, over m/d and n/d.

use std::collections::{BTreeSet, HashMap};

use lire_core::{Result, bail};
use lire_io::escape::quoted;

use super::legend_entry;
use crate::Counts;
use crate::svg::{Panel, Point};

pub const BAR_WIDTH: f64 = 110.0;
pub const HATCHING: &str = r##"<defs><pattern id="not-run" width="7" height="7" patternUnits="userSpaceOnUse"><rect width="7" height="7" fill="#e6e6e6"/><path d="M-1 1L1 -1M0 7L7 0M6 8L8 6" stroke="#b4b4b4"/></pattern></defs>
"##;
const NOT_RUN: &str = r#"fill="url(#not-run)""#;
/// ColorBrewer's RdBu, from the greatest loss to the greatest gain, with a white middle.
const SCALE: [u32; 9] =
    [0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xffffff, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b];

#[derive(Clone, Debug)]
pub struct Difference {
    cols: f64,
    sparsities: Vec<usize>,
    rows: Vec<usize>,
    /// By m and n, for the cells where both methods were run.
    gains: HashMap<(usize, usize), f64>,
    /// Each method's name, and for each m the n at which it succeeds half the time.
    halfway: [(String, Vec<Option<f64>>); 2],
}

impl Difference {
    pub fn new(counts: &Counts, first: &str, second: &str) -> Result<Self> {
        let pairs = counts.pairs(first, second);
        let cells = || pairs.iter().map(|pair| pair.0.cell());
        let Some(one) = cells().next() else {
            bail!(
                InvalidArgument,
                "no cell has counts of both {} and {}",
                quoted(first),
                quoted(second)
            );
        };
        if let Some(other) = cells().find(|cell| !cell.shares_a_plane(one)) {
            bail!(
                InvalidArgument,
                "a map's cells may differ only in n and m, but it has {one} and {other}"
            );
        }
        let sparsities =
            Vec::from_iter(cells().map(|cell| cell.sparsity()).collect::<BTreeSet<_>>());
        let rows = Vec::from_iter(cells().map(|cell| cell.rows()).collect::<BTreeSet<_>>());
        let gains = (pairs.iter())
            .filter_map(|(a, b)| {
                Some(((a.cell().sparsity(), a.cell().rows()), a.rate()? - b.rate()?))
            })
            .collect();
        let halfway = [first, second].map(|method| {
            let column = |&m: &usize| {
                counts
                    .in_cells(|cell| cell.sparsity() == m && cell.shares_a_plane(one))
                    .rows_needed(method, 0.5)
            };
            (format!("{method}: 50%"), sparsities.iter().map(column).collect())
        });
        Ok(Self { cols: one.cols() as f64, sparsities, rows, gains, halfway })
    }

    pub fn draw(&self, panel: &mut Panel) {
        let [across, up] = [&self.sparsities, &self.rows].map(|values| edges(values, self.cols));
        panel.spare = 0.0;
        let x = panel.x_axis(across.iter().copied(), 0.0, "sparsity m/d");
        let y = panel.y_axis(up.iter().copied());
        panel.y_name("measurements n/d");
        panel.rectangle((panel.left, panel.top), (panel.right, panel.bottom), NOT_RUN);
        let placed = |m: f64, n: f64| (x.place(m), y.place(n));
        for (&m, across) in self.sparsities.iter().zip(across.windows(2)) {
            for (&n, up) in self.rows.iter().zip(up.windows(2)) {
                if let Some(&gain) = self.gains.get(&(m, n)) {
                    panel.rectangle(
                        placed(across[0], up[0]),
                        placed(across[1], up[1]),
                        &fill(gain),
                    );
                }
            }
        }
        for (index, ((name, needed), dashes)) in
            self.halfway.iter().zip(["none", "5 3"]).enumerate()
        {
            let style = format!(
                r#"fill="none" stroke="black" stroke-width="1.3" stroke-dasharray="{dashes}""#
            );
            let points: Vec<Option<Point>> = (self.sparsities.iter().zip(needed))
                .map(|(&m, n)| n.map(|n| placed(m as f64 / self.cols, n / self.cols)))
                .collect();
            for stretch in points.split(Option::is_none) {
                panel.path(&stretch.iter().flatten().copied().collect::<Vec<_>>(), &style);
            }
            legend_entry(panel, index, &style, name);
        }
    }
}

/// The borders of the cells around ascending values, as shares of d.
fn edges(values: &[usize], cols: f64) -> Vec<f64> {
    let values: Vec<f64> = values.iter().map(|&value| value as f64).collect();
    let inner: Vec<f64> = values.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let (first, last) = (values[0], values[values.len() - 1]);
    let low = inner.first().map_or(first - 0.5, |edge| 2.0 * first - edge);
    let high = inner.last().map_or(last + 0.5, |edge| 2.0 * last - edge);
    [low].into_iter().chain(inner).chain([high]).map(|edge| edge / cols).collect()
}

fn fill(gain: f64) -> String {
    let place = (gain + 1.0) / 2.0 * (SCALE.len() - 1) as f64;
    let below = (place as usize).min(SCALE.len() - 2);
    let [red, green, blue] = [16, 8, 0].map(|shift| {
        let [from, to] = [below, below + 1].map(|at| f64::from(SCALE[at] >> shift & 0xff));
        (from + (to - from) * (place - below as f64)).round() as u8
    });
    format!(r##"fill="#{red:02x}{green:02x}{blue:02x}" shape-rendering="crispEdges""##)
}

pub fn colour_bar(panel: &mut Panel) {
    const STEPS: i32 = 41;
    let foot = panel.bottom;
    (panel.right, panel.bottom) = (panel.left + 16.0, foot - 24.0);
    panel.spare = 0.0;
    panel.y_axis([-100.0, 100.0].into_iter());
    panel.y_name("difference in exact support (points)");
    let (top, bottom) = (panel.top, panel.bottom);
    let height = |step: i32| bottom + (top - bottom) * f64::from(step) / f64::from(STEPS);
    for step in 0..STEPS {
        let gain = 2.0 * f64::from(step) / f64::from(STEPS - 1) - 1.0;
        panel.rectangle((panel.left, height(step)), (panel.right, height(step + 1)), &fill(gain));
    }
    panel.frame();
    panel.rectangle(
        (panel.left, foot),
        (panel.right, foot + 16.0),
        &format!(r#"{NOT_RUN} stroke="black""#),
    );
    panel.text((panel.left - 7.0, foot + 12.0), "end", "not run");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_is_white_at_zero_red_for_gains_and_blue_for_losses() {
        for (gain, colour) in
            [(0.0, "#ffffff"), (1.0, "#b2182b"), (-1.0, "#2166ac"), (0.125, "#feede3")]
        {
            assert!(fill(gain).contains(colour), "{gain}: {}", fill(gain));
        }
    }

    #[test]
    fn cells_meet_halfway_on_an_uneven_grid() {
        assert_eq!(edges(&[2, 4, 10], 2.0), [0.5, 1.5, 3.5, 6.5]);
        assert_eq!(edges(&[3], 1.0), [2.5, 3.5]);
    }
}

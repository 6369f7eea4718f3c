//! A colour for each cell of a grid of n and m.

use std::collections::{BTreeMap, BTreeSet};

use lire_core::{Result, bail};
use lire_output::escape::quoted;

use super::colours::{NOT_RUN, Scale};
use super::legend::Legend;
use super::lines::Line;
use super::plane::{Axes, L1_NAME, Plane};
use super::transitions::halfway;
use crate::names::unknown;
use crate::svg::{Panel, Point};
use crate::{Count, Counts};

#[derive(Clone, Debug, PartialEq)]
pub struct Map {
    cols: f64,
    /// By m and n. A cell that was not run has none.
    values: BTreeMap<(usize, usize), Option<f64>>,
    pub scale: Scale,
    overlay: Overlay,
}

/// What is drawn over the cells.
#[derive(Clone, Debug, PartialEq)]
enum Overlay {
    /// The transitions of two methods.
    Rivals([Line; 2]),
    /// The ℓ1 curve, and a dot at each point of one method's transition.
    Theory(Line),
}

/// One cell's rectangle, by two opposite corners, and its value.
type Tile = (Point, Point, Option<f64>);

impl Map {
    /// One method's success rate.
    pub fn rate(counts: &Counts, method: &str) -> Result<Self> {
        let own = counts.named(method)?;
        let scale = Scale::sequential(format!("{} (%)", own[0].criterion()), [100.0]);
        Self::of_method(&own, scale, |count| Some(100.0 * count.rate()?))
    }

    /// The mean of a metric for one method.
    pub fn mean(counts: &Counts, method: &str, metric: &str) -> Result<Self> {
        let own = counts.named(method)?;
        if let Some(count) = own.iter().find(|count| count.metric(metric).is_none()) {
            return Err(unknown("metric", metric, count.metrics()));
        }
        let means = own.iter().filter_map(|count| count.mean(metric));
        let scale = Scale::sequential(format!("mean {metric}"), means);
        Self::of_method(&own, scale, |count| count.mean(metric))
    }

    fn of_method(
        own: &[&Count],
        scale: Scale,
        value: impl Fn(&Count) -> Option<f64>,
    ) -> Result<Self> {
        check_one_plane(own)?;
        let values = own.iter().map(|count| (sizes(count), value(count))).collect();
        let overlay = Overlay::Theory(named_halfway(own));
        Ok(Self { cols: own[0].cell().cols() as f64, values, scale, overlay })
    }

    /// One method's success rate minus another's.
    pub fn difference(counts: &Counts, first: &str, second: &str) -> Result<Self> {
        let pairs = counts.pairs(first, second);
        let both = format!("no cell has counts of both {} and {}", quoted(first), quoted(second));
        let named = |method| counts.named(method).map_err(|error| error.at(&both));
        let rivals = [named(first)?, named(second)?];
        let Some(&(one, _)) = pairs.first() else { bail!(InvalidArgument, "{both}") };
        check_one_plane(&Vec::from_iter(pairs.iter().flat_map(|&(a, b)| [a, b])))?;

        let gain = |a: &Count, b: &Count| Some(100.0 * (a.rate()? - b.rate()?));
        let values = pairs.iter().map(|(a, b)| (sizes(a), gain(a, b))).collect();
        let sparsities: BTreeSet<_> = pairs.iter().map(|(a, _)| a.cell().sparsity()).collect();
        let lines = rivals.map(|mut own| {
            own.retain(|count| {
                count.plane() == one.plane() && sparsities.contains(&sizes(count).0)
            });
            named_halfway(&own)
        });
        let scale = Scale::diverging(format!("difference in {} (points)", one.criterion()), 100.0);
        Ok(Self { cols: one.cell().cols() as f64, values, scale, overlay: Overlay::Rivals(lines) })
    }

    pub fn legend(&self) -> Vec<&str> {
        match &self.overlay {
            Overlay::Rivals([first, second]) => vec![&first.name, &second.name],
            Overlay::Theory(line) => vec![&line.name, L1_NAME],
        }
    }

    pub fn draw(&self, panel: &mut Panel, legend: &Legend, axes: Axes, scale: &Scale) {
        let tiles = match axes {
            Axes::Shares => self.tiles_by_shares(),
            Axes::DonohoTanner => self.tiles_by_rows(),
        };
        panel.spare = 0.0;
        let corners = Vec::from_iter(tiles.iter().flat_map(|&(from, to, _)| [from, to]));
        let plane = Plane::new(panel, axes, &corners);
        panel.rectangle((panel.left, panel.top), (panel.right, panel.bottom), NOT_RUN);
        for (from, to, value) in tiles {
            if let Some(value) = value {
                panel.rectangle(plane.pixels(from), plane.pixels(to), &scale.fill(value));
            }
        }
        let points = |line: &Line| {
            Vec::from_iter(
                line.marks.iter().map(|mark| mark.map(|m| plane.place(m.place, m.value))),
            )
        };
        match &self.overlay {
            Overlay::Rivals(lines) => {
                for (entry, (line, dashes)) in lines.iter().zip(["none", "5 3"]).enumerate() {
                    let style = format!(
                        r#"fill="none" stroke="black" stroke-width="1.3" stroke-dasharray="{dashes}""#
                    );
                    for stretch in points(line).split(Option::is_none) {
                        panel.path(&Vec::from_iter(stretch.iter().flatten().copied()), &style);
                    }
                    legend.draw(panel, entry, &style);
                }
            }
            Overlay::Theory(line) => {
                let sample = legend.draw(panel, 0, r#"fill="none""#);
                for point in points(line).into_iter().flatten().chain([sample]) {
                    panel.dot(point, 2.5, "black");
                }
                plane.draw_l1(panel, legend, 1);
            }
        }
    }

    /// A lattice of every m and every n that some cell has.
    fn tiles_by_shares(&self) -> Vec<Tile> {
        let across = spans(self.values.keys().map(|&(m, _)| m), self.cols);
        let up = spans(self.values.keys().map(|&(_, n)| n), self.cols);
        let tile = |((m, n), &value): (&(usize, usize), _)| {
            ((across[m][0], up[n][0]), (across[m][1], up[n][1]), value)
        };
        self.values.iter().map(tile).collect()
    }

    /// A strip for each n, shared among its own m, since a grid of δ and ρ has other m at each n.
    fn tiles_by_rows(&self) -> Vec<Tile> {
        let mut tiles = Vec::new();
        for (n, [left, right]) in spans(self.values.keys().map(|&(_, n)| n), self.cols) {
            let own = self.values.keys().filter(|cell| cell.1 == n).map(|&(m, _)| m);
            for (m, [foot, top]) in spans(own, n as f64) {
                let value = self.values[&(m, n)];
                tiles.push(((left.max(0.0), foot.max(0.0)), (right, top.min(1.0)), value));
            }
        }
        tiles
    }
}

/// m and n.
fn sizes(count: &Count) -> (usize, usize) {
    (count.cell().sparsity(), count.cell().rows())
}

fn named_halfway(own: &[&Count]) -> Line {
    halfway(format!("{}: 50%", own[0].method()), own)
}

fn check_one_plane(counts: &[&Count]) -> Result<()> {
    if let Some(other) = counts.iter().find(|count| count.plane() != counts[0].plane()) {
        let [one, other] =
            [counts[0], other].map(|count| format!("{} at {}", count.criterion(), count.cell()));
        bail!(
            InvalidArgument,
            "a map's cells may differ only in n and m, but it has {one} and {other}"
        );
    }
    Ok(())
}

/// For each size, the stretch that is nearer to it than to the others, as shares of `whole`.
fn spans(sizes: impl Iterator<Item = usize>, whole: f64) -> BTreeMap<usize, [f64; 2]> {
    let sizes: BTreeSet<usize> = sizes.collect();
    let values: Vec<f64> = sizes.iter().map(|&size| size as f64).collect();
    let inner: Vec<f64> = values.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    let (first, last) = (values[0], values[values.len() - 1]);
    let low = inner.first().map_or(first - 0.5, |edge| 2.0 * first - edge);
    let high = inner.last().map_or(last + 0.5, |edge| 2.0 * last - edge);
    let edges: Vec<f64> = [low].into_iter().chain(inner).chain([high]).collect();
    sizes.into_iter().zip(edges.windows(2).map(|pair| [pair[0] / whole, pair[1] / whole])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_meet_halfway_on_an_uneven_grid() {
        let uneven = [(2, [0.5, 1.5]), (4, [1.5, 3.5]), (10, [3.5, 6.5])];
        assert_eq!(spans([4, 10, 2, 4].into_iter(), 2.0), uneven.into());
        assert_eq!(spans([3].into_iter(), 1.0), [(3, [2.5, 3.5])].into());
    }
}

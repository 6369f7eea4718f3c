//! The names of a chart's lines, under it.

use crate::svg::{FONT_SIZE, Panel, Point, ems, wrapped};

const LINE_HEIGHT: f64 = 18.0;
/// The sample of a line that goes before its name, and the gap after that.
const SAMPLE: f64 = 28.0;
const GAP: f64 = 6.0;
/// The room for a name in each of two columns, and in a single column.
const HALF_WIDTHS: [f64; 2] = [184.0, 156.0];
const FULL_WIDTH: f64 = 376.0;

/// Two columns if every name is short, and otherwise one, in which names wrap.
pub struct Legend {
    columns: usize,
    /// The lines of each name.
    entries: Vec<Vec<String>>,
}

impl Legend {
    pub fn new(names: &[&str]) -> Self {
        let mut rooms = names.iter().zip(HALF_WIDTHS.into_iter().cycle());
        let short = rooms.all(|(name, room)| FONT_SIZE * ems(name) <= room);
        let entries = names.iter().map(|name| wrapped(name, FULL_WIDTH)).collect();
        Self { columns: if short { 2 } else { 1 }, entries }
    }

    pub fn height(&self) -> f64 {
        LINE_HEIGHT * self.lines_before(self.entries.len()).div_ceil(self.columns) as f64
    }

    fn lines_before(&self, index: usize) -> usize {
        self.entries[..index].iter().map(Vec::len).sum()
    }

    /// Draws one entry with a sample in `style`, and returns the middle of that sample.
    pub fn draw(&self, panel: &mut Panel, index: usize, style: &str) -> Point {
        let at_left = index.is_multiple_of(self.columns);
        let x = if at_left { panel.left - 44.0 } else { panel.middle() + 8.0 };
        let y =
            panel.bottom + 54.0 + LINE_HEIGHT * (self.lines_before(index) / self.columns) as f64;
        panel.path(&[(x, y), (x + SAMPLE, y)], style);
        for (number, line) in self.entries[index].iter().enumerate() {
            panel.text((x + SAMPLE + GAP, y + 4.0 + LINE_HEIGHT * number as f64), "start", line);
        }
        (x + SAMPLE / 2.0, y)
    }
}

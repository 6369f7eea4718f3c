//! The colours of a map, and the bar that explains them.

use crate::svg::Panel;

pub const BAR_WIDTH: f64 = 110.0;
pub const HATCHING: &str = r##"<defs><pattern id="not-run" width="7" height="7" patternUnits="userSpaceOnUse"><rect width="7" height="7" fill="#e6e6e6"/><path d="M-1 1L1 -1M0 7L7 0M6 8L8 6" stroke="#b4b4b4"/></pattern></defs>
"##;
pub const NOT_RUN: &str = r#"fill="url(#not-run)""#;
/// ColorBrewer's RdBu, from the greatest loss to the greatest gain, with a white middle.
const DIVERGING: [u32; 9] =
    [0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xffffff, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b];
/// The lighter part of ColorBrewer's YlGnBu, on which dark lines still show.
const SEQUENTIAL: [u32; 6] = [0xffffd9, 0xedf8b1, 0xc7e9b4, 0x7fcdbb, 0x41b6c4, 0x1d91c0];
/// Bands in a colour bar: an odd number, so that one has the middle colour.
const BANDS: i32 = 41;

/// Colours for the values of one quantity.
#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    name: String,
    palette: &'static [u32],
    low: f64,
    high: f64,
}

impl Scale {
    /// From `-reach` to `reach`.
    pub fn diverging(name: String, reach: f64) -> Self {
        Self { name, palette: &DIVERGING, low: -reach, high: reach }
    }

    /// From zero, or the least value if that is negative, to the greatest.
    pub fn sequential(name: String, values: impl IntoIterator<Item = f64>) -> Self {
        let span = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let (low, high) = values.into_iter().fold((0.0, 0.0), span);
        Self { name, palette: &SEQUENTIAL, low, high }
    }

    /// Widened to cover all those of `scales` that show the same quantity.
    pub fn shared<'a>(&self, scales: impl Iterator<Item = &'a Self>) -> Self {
        scales.filter(|other| other.name == self.name).fold(self.clone(), |scale, other| Self {
            low: scale.low.min(other.low),
            high: scale.high.max(other.high),
            ..scale
        })
    }

    /// Where all values are zero, the scale still needs a length.
    fn ends(&self) -> [f64; 2] {
        if self.low < self.high { [self.low, self.high] } else { [0.0, 1.0] }
    }

    pub fn fill(&self, value: f64) -> String {
        let [low, high] = self.ends();
        self.fill_at((value - low) / (high - low))
    }

    fn fill_at(&self, share: f64) -> String {
        let place = share * (self.palette.len() - 1) as f64;
        let below = (place as usize).min(self.palette.len() - 2);
        let [red, green, blue] = [16, 8, 0].map(|shift| {
            let [from, to] =
                [below, below + 1].map(|at| f64::from(self.palette[at] >> shift & 0xff));
            (from + (to - from) * (place - below as f64)).round() as u8
        });
        format!(r##"fill="#{red:02x}{green:02x}{blue:02x}" shape-rendering="crispEdges""##)
    }

    pub fn draw_bar(&self, panel: &mut Panel) {
        let foot = panel.bottom;
        (panel.right, panel.bottom) = (panel.left + 16.0, foot - 24.0);
        panel.spare = 0.0;
        panel.y_axis(self.ends().into_iter());
        panel.y_name(&self.name);
        let (top, bottom) = (panel.top, panel.bottom);
        let height = |band: i32| bottom + (top - bottom) * f64::from(band) / f64::from(BANDS);
        for band in 0..BANDS {
            let fill = self.fill_at(f64::from(band) / f64::from(BANDS - 1));
            panel.rectangle((panel.left, height(band)), (panel.right, height(band + 1)), &fill);
        }
        panel.frame();
        let style = format!(r#"{NOT_RUN} stroke="black""#);
        panel.rectangle((panel.left, foot), (panel.right, foot + 16.0), &style);
        panel.text((panel.left - 7.0, foot + 12.0), "end", "not run");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_is_white_at_zero_red_for_gains_and_blue_for_losses() {
        let scale = Scale::diverging(String::new(), 1.0);
        for (gain, colour) in
            [(0.0, "#ffffff"), (1.0, "#b2182b"), (-1.0, "#2166ac"), (0.125, "#feede3")]
        {
            assert!(scale.fill(gain).contains(colour), "{gain}: {}", scale.fill(gain));
        }
    }
}

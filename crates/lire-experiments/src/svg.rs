//! Axes and marks, for the figures here and the command's plots. Not a public interface.

use lire_output::escape;
pub use lire_table::text::rounded;

pub const PANEL_WIDTH: f64 = 440.0;
pub const PANEL_HEIGHT: f64 = 380.0;
const MARGIN: f64 = 24.0;
/// Of all text but titles, in pixels.
pub const FONT_SIZE: f64 = 12.0;
const TITLE_SIZE: f64 = 14.0;
/// How much wider bold letters are than plain ones.
const BOLD: f64 = 1.13;
pub const BLUE: &str = "#0072b2";
pub const ORANGE: &str = "#d55e00";

/// In pixels, from the top left.
pub type Point = (f64, f64);

/// About how wide text is, in font sizes. The viewer picks the font, so this follows DejaVu Sans,
/// the widest of the usual ones.
pub fn ems(text: &str) -> f64 {
    let width = |letter: char| match letter {
        _ if " fijlrtIJ.,:;'|!()[]/-".contains(letter) => 0.36,
        _ if "mwMW%@&—…".contains(letter) || letter >= '\u{1100}' => 1.0,
        _ if letter.is_uppercase() || "+=<>#±×".contains(letter) => 0.76,
        _ => 0.62,
    };
    text.chars().map(width).sum()
}

/// Lines of at most `width` pixels, broken at spaces, and within a word that is too long.
pub fn wrapped(text: &str, width: f64) -> Vec<String> {
    let fits = |line: &str| FONT_SIZE * ems(line.trim_end()) <= width;
    let mut lines = vec![String::new()];
    for word in text.split_inclusive(' ') {
        let pieces = if fits(word) { vec![word] } else { word.split_inclusive(|_| true).collect() };
        for piece in pieces {
            match lines.last_mut() {
                Some(line) if fits(&format!("{line}{piece}")) => *line += piece,
                _ => lines.push(piece.into()),
            }
        }
    }
    lines.iter().map(|line| line.trim_end().to_owned()).collect()
}

/// The font size, at most `size`, at which bold text fits in `width` pixels.
pub fn bold_size(text: &str, size: f64, width: f64) -> f64 {
    fitting_size(text, size, width / BOLD)
}

fn fitting_size(text: &str, size: f64, width: f64) -> f64 {
    if size * ems(text) <= width { size } else { (10.0 * width / ems(text)).floor() / 10.0 }
}

/// The attribute, if any is needed, that shrinks plain text to fit in `width` pixels.
fn shrunk(text: &str, width: f64) -> String {
    let size = fitting_size(text, FONT_SIZE, width);
    if size < FONT_SIZE { format!(r#" font-size="{size}""#) } else { String::new() }
}

pub fn document(width: f64, height: f64, body: &str) -> String {
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="{FONT_SIZE}"><rect width="{width}" height="{height}" fill="white"/>
{body}</svg>
"#
    )
}

/// Maps values to pixels.
pub struct Axis {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    /// Spans the values, with this share of their range to spare at each end.
    fn new(values: impl Iterator<Item = f64>, spare: f64, pixels: (f64, f64)) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(l, h), x| (l.min(x), h.max(x)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        let margin = if low < high { spare * high - spare * low } else { 1f64.max(low.abs()) };
        Self { values: (low - margin, high + margin), pixels }
    }

    pub fn place(&self, value: f64) -> f64 {
        let ((low, high), (from, to)) = (self.values, self.pixels);
        from + (to - from) * ((value - low) / (high - low))
    }

    pub fn contains(&self, value: f64) -> bool {
        (self.values.0..=self.values.1).contains(&value)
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
pub struct Panel<'a> {
    out: &'a mut String,
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
    /// The share of an axis's range that lies beyond the data at each end.
    pub spare: f64,
}

impl<'a> Panel<'a> {
    pub fn new(out: &'a mut String, x: f64, y: f64) -> Self {
        let (right, bottom) = (x + PANEL_WIDTH - MARGIN, y + PANEL_HEIGHT - 48.0);
        Self { out, left: x + 68.0, right, top: y + 40.0, bottom, spare: 0.04 }
    }

    pub fn middle(&self) -> f64 {
        (self.left + self.right) / 2.0
    }

    /// The room for text that is centred on the chart, out to the panel's right edge.
    fn text_width(&self) -> f64 {
        self.right - self.left + 2.0 * MARGIN
    }

    pub fn title(&mut self, title: &str) {
        let size = bold_size(title, TITLE_SIZE, self.text_width());
        let style = format!(r#"text-anchor="middle" font-size="{size}" font-weight="bold""#);
        self.styled_text((self.middle(), self.top - 14.0), &style, title);
    }

    pub fn x_axis(
        &mut self,
        values: impl Iterator<Item = f64>,
        least_step: f64,
        name: &str,
    ) -> Axis {
        let axis = Axis::new(values, self.spare, (self.left, self.right));
        for tick in axis.ticks(least_step) {
            let x = axis.place(tick);
            self.line((x, self.top), (x, self.bottom), "#ddd", 1.0);
            self.line((x, self.bottom), (x, self.bottom + 4.0), "black", 1.0);
            self.text((x, self.bottom + 17.0), "middle", &rounded(tick, 6));
        }
        let style = format!(r#"text-anchor="middle"{}"#, shrunk(name, self.text_width()));
        self.styled_text((self.middle(), self.bottom + 36.0), &style, name);
        axis
    }

    pub fn y_axis(&mut self, values: impl Iterator<Item = f64>) -> Axis {
        let axis = Axis::new(values, self.spare, (self.bottom, self.top));
        for tick in axis.ticks(0.0) {
            let y = axis.place(tick);
            self.line((self.left, y), (self.right, y), "#ddd", 1.0);
            self.line((self.left - 4.0, y), (self.left, y), "black", 1.0);
            self.text((self.left - 7.0, y + 4.0), "end", &rounded(tick, 6));
        }
        axis
    }

    pub fn y_name(&mut self, name: &str) {
        let (x, y) = (self.left - 44.0, (self.top + self.bottom) / 2.0);
        let style = format!(r#"text-anchor="middle" transform="rotate(-90 {x:.1} {y:.1})""#);
        self.styled_text((x, y), &(style + &shrunk(name, PANEL_HEIGHT - 2.0 * MARGIN)), name);
    }

    pub fn frame(&mut self) {
        let style = r#"fill="none" stroke="black""#;
        self.rectangle((self.left, self.top), (self.right, self.bottom), style);
    }

    /// Straight lines through the points, with these attributes.
    pub fn path(&mut self, points: &[Point], style: &str) {
        let steps: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
        if !steps.is_empty() {
            *self.out += &format!("<path d=\"M{}\" {style}/>\n", steps.join("L"));
        }
    }

    pub fn line(&mut self, from: Point, to: Point, colour: &str, width: f64) {
        self.path(&[from, to], &format!(r#"stroke="{colour}" stroke-width="{width:.1}""#));
    }

    pub fn rectangle(&mut self, (x1, y1): Point, (x2, y2): Point, style: &str) {
        self.path(&[(x1, y1), (x2, y1), (x2, y2), (x1, y2), (x1, y1)], style);
    }

    pub fn dot(&mut self, (x, y): Point, radius: f64, colour: &str) {
        *self.out +=
            &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{colour}\"/>\n");
    }

    pub fn text(&mut self, at: Point, anchor: &str, text: &str) {
        self.styled_text(at, &format!(r#"text-anchor="{anchor}""#), text);
    }

    pub fn styled_text(&mut self, (x, y): Point, style: &str, text: &str) {
        let text = escape::xml(text);
        *self.out += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {style}>{text}</text>\n");
    }
}

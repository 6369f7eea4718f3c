//! Just enough SVG for the examples: square panels in a row, each with a title and a caption.
#![allow(dead_code, reason = "each example uses only some colours and marks")]

pub const BLUE: &str = "#0072b2";
pub const ORANGE: &str = "#d55e00";
pub const GREY: &str = "#999999";

const SIDE: f64 = 300.0;
const MARGIN: f64 = 20.0;

/// A drawing whose coordinates run from 0 to 1, rightwards and upwards.
pub struct Panel(String);

impl Panel {
    pub fn new(title: &str, caption: &[String]) -> Self {
        let mut svg = format!("<text y='-10' font-size='16' font-weight='bold'>{title}</text>");
        svg += &format!("<rect width='{SIDE}' height='{SIDE}' fill='none' stroke='{GREY}'/>");
        for (line, text) in caption.iter().enumerate() {
            svg += &format!("<text y='{}'>{text}</text>", SIDE + 36.0 + 18.0 * line as f64);
        }
        Self(svg)
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = (f64, f64)>, colour: &str, width: f64) {
        let inside = |&(x, y): &(f64, f64)| (0.0..=1.0).contains(&x) && (0.0..=1.0).contains(&y);
        let place = |(x, y): (f64, f64)| format!("{:.1},{:.1} ", SIDE * x, SIDE * (1.0 - y));
        let points: String = points.into_iter().take_while(inside).map(place).collect();
        let style = format!("fill='none' stroke='{colour}' stroke-width='{width}'");
        self.0 += &format!("<polyline points='{points}' {style}/>");
    }

    /// A label under the horizontal axis.
    pub fn tick(&mut self, x: f64, label: &str) {
        let (x, y) = (SIDE * x, SIDE + 15.0);
        self.0 += &format!("<text x='{x}' y='{y}' text-anchor='middle'>{label}</text>");
    }

    /// A square image, row after row from the top, with 0 white and 1 black.
    pub fn pixels(&mut self, values: &[f64]) {
        let count = values.len().isqrt();
        let size = SIDE / count as f64;
        self.0 += &format!("<g transform='scale({size})' shape-rendering='crispEdges'>");
        for (at, value) in values.iter().enumerate() {
            let (x, y, grey) = (at % count, at / count, (255.0 * (1.0 - value)) as u8);
            let fill = format!("{grey:02x}").repeat(3);
            self.0 += &format!("<path d='M{x} {y}h1v1h-1' fill='#{fill}'/>");
        }
        self.0 += "</g>";
    }
}

/// Writes the panels to the file that the first argument names, or else to `usual`.
pub fn save(usual: &str, panels: &[Panel]) -> std::io::Result<()> {
    let path = std::env::args().nth(1).unwrap_or_else(|| usual.into());
    let (width, height) = (MARGIN + (SIDE + MARGIN) * panels.len() as f64, SIDE + 125.0);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         font-family='sans-serif' font-size='12'><rect width='100%' height='100%' fill='white'/>"
    );
    for (place, panel) in panels.iter().enumerate() {
        let left = MARGIN + (SIDE + MARGIN) * place as f64;
        svg += &format!("<g transform='translate({left} 35)'>{}</g>\n", panel.0);
    }
    std::fs::write(&path, svg + "</svg>\n")?;
    println!("wrote {path}");
    Ok(())
}

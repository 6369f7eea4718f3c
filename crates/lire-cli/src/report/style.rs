//! What every picture shares.

use lire_experiments::svg::{BLUE, ORANGE};

/// Okabe and Ito's colours, which stay apart under colour blindness.
pub const COLOURS: [&str; 6] = [ORANGE, BLUE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
/// The characters of a name that fit beside a panel.
const LONGEST_NAME: usize = 16;

pub fn clipped(name: &str) -> String {
    let end = name.char_indices().nth(LONGEST_NAME);
    end.map_or(name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
}

//! Keeps users' text inert wherever it is written.
//!
//! ```
//! assert_eq!(lire_output::escape::csv("=1+1"), "'=1+1");
//! assert_eq!(lire_output::escape::xml("<b>"), "&lt;b&gt;");
//! assert_eq!(lire_output::escape::terminal("\x1b[2J"), "\\u{1b}[2J");
//! ```

use lire_table::text::replace_active;
pub use lire_table::text::{quoted, terminal};

/// One line of JSON with the same meaning, and no character that a terminal acts on.
pub fn json(line: &str) -> String {
    replace_active(line, |c| format!("\\u{:04x}", u32::from(c)))
}

/// A CSV field. An apostrophe goes before what a spreadsheet would take for a formula.
pub fn csv(text: &str) -> String {
    let mut field = terminal(text);
    if field.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
        field.insert(0, '\'');
    }
    if field.contains([',', ';', '"']) {
        field = format!("\"{}\"", field.replace('"', "\"\""));
    }
    field
}

/// Text for an element or attribute of XML, and so of SVG.
pub fn xml(text: &str) -> String {
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&apos;")]
        .into_iter()
        .fold(terminal(text), |text, (mark, entity)| text.replace(mark, entity))
}

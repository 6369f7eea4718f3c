//! Keeps users' text inert wherever it is written.
//!
//! ```
//! assert_eq!(lire_io::escape::csv("=1+1"), "'=1+1");
//! assert_eq!(lire_io::escape::xml("<b>"), "&lt;b&gt;");
//! assert_eq!(lire_io::escape::terminal("\x1b[2J"), "\\u{1b}[2J");
//! ```

/// Whether a character can move the cursor, reorder a line or break an XML parser.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn replace_active(text: &str, spell: impl Fn(char) -> String) -> String {
    let mut inert = String::with_capacity(text.len());
    for c in text.chars() {
        if is_active(c) {
            inert.push_str(&spell(c));
        } else {
            inert.push(c);
        }
    }
    inert
}

/// Text for a terminal: control characters are spelled out.
pub fn terminal(text: &str) -> String {
    replace_active(text, |c| c.escape_default().to_string())
}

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

/// Text for a message: in quotes, inert, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("\"{}…\"", terminal(&text[..end])),
        None => format!("\"{}\"", terminal(text)),
    }
}

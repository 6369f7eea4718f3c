//! Users' text in messages, and the words that stand for no value.

use unicode_normalization::UnicodeNormalization;
use unicode_width::UnicodeWidthStr;

/// Whether a character can move the cursor, reorder a line or break an XML parser.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// The text with each character that a terminal acts on replaced by its `spell`ing.
pub fn replace_active(text: &str, spell: impl Fn(char) -> String) -> String {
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

/// Text for a message: in quotes, inert, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("\"{}…\"", terminal(&text[..end])),
        None => format!("\"{}\"", terminal(text)),
    }
}

/// The first few items, for a message.
pub fn abridge(items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 20;
    let count = items.len();
    let shown = items.take(SHOWN).collect::<Vec<_>>().join(", ");
    match count {
        0 => "none".to_owned(),
        1..=SHOWN => shown,
        _ => format!("{shown} and {} more", count - SHOWN),
    }
}

/// A count with its noun, such as `1 row` or `3 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number to so many significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if short == 0.0 || (1e-4..1e9).contains(&short.abs()) {
        format!("{}", short + 0.0)
    } else {
        format!("{short:e}")
    }
}

/// A line for each row, with the cells aligned: to the right, but for the columns listed as `text`.
pub fn aligned(rows: &[Vec<String>], text: &[usize]) -> String {
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|cell| terminal(cell)).collect()).collect();
    let width = |col: usize| rows.iter().map(|row| row[col].width()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(col, (cell, width))| {
            let padding = " ".repeat(width - cell.width());
            if text.contains(&col) { format!("{cell}{padding}") } else { padding + cell }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A name apart from its case, its spacing and the Unicode form of its letters.
pub fn fold(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").nfkc().collect::<String>().to_lowercase()
}

/// The text without the spaces and invisible marks around it.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}' | '\u{200b}'))
}

fn is_among(words: &[&str], text: &[u8]) -> bool {
    words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether it is what a spreadsheet shows for a formula that failed.
pub fn is_spreadsheet_error(text: &[u8]) -> bool {
    let errors = ["#N/A", "#NA", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!", "#NV"];
    is_among(&errors, text)
}

/// Whether it stands for no value in any column.
pub(crate) fn is_always_missing(text: &str) -> bool {
    is_among(&["", "NA", "N/A", "NaN", "-NaN", "<NA>", "NaT", "null", "?"], text.as_bytes())
        || is_spreadsheet_error(text.as_bytes())
}

/// Whether it stands for no value among numbers. Among text, `none`, `-` and `.` are levels.
pub fn is_missing(text: &str) -> bool {
    is_always_missing(text) || is_among(&["none", "-", "."], text.as_bytes())
}

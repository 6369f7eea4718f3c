//! How callers and messages name a file.

use std::path::Path;

use crate::escape::terminal;

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// Splits `file.mat:A` into the file and the part, unless a file has that very name.
pub fn locate(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, part)) if !path.exists() && !part.is_empty() && !part.contains(['/', '\\']) => {
            (Path::new(file), Some(part))
        }
        _ => (path, None),
    }
}

/// A path as messages give it.
pub fn shown(path: &Path) -> String {
    terminal(&path.to_string_lossy())
}

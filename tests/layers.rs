//! The crate graph is the one that the manual draws.

use std::collections::BTreeMap;
use std::path::Path;

#[test]
fn crates_depend_only_on_rows_above_their_own() {
    let row_of = |line: &'static str| {
        let mut cells = line.split('|').skip(1).map(str::trim);
        let row: usize = cells.next()?.parse().ok()?;
        Some((cells.next()?.trim_matches('`'), row))
    };
    let page = include_str!("../docs/architecture.md").lines();
    let opening = page.take_while(|line| !line.starts_with("## "));
    let rows: BTreeMap<&str, usize> = opening.filter_map(row_of).collect();
    let folders = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("crates")).unwrap();
    let mut edges = 0;
    for folder in folders.map(|entry| entry.unwrap().path()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let manifest = std::fs::read_to_string(folder.join("Cargo.toml")).unwrap();
        let section = manifest.lines().skip_while(|line| *line != "[dependencies]").skip(1);
        let keys = section
            .take_while(|line| !line.starts_with('['))
            .filter_map(|line| line.split(['.', ' ']).next());
        for dependency in keys.filter(|key| key.starts_with("lire")) {
            assert!(rows[dependency] < rows[name], "{name} depends on {dependency}");
            edges += 1;
        }
    }
    assert!(edges > rows.len(), "the manifests were not understood");
}

//! Reading and writing files: each gives the answer of its clean twin, or a message.

mod arrays;
#[cfg(feature = "columnar")]
mod columnar;
mod damaged;
mod frames;
mod output;
mod text;
mod tolerance;

use std::path::PathBuf;

use lire_io::{Array, DataFrame, Result, Table};

/// What the fixtures hold, row by row; see `make.py` beside them.
const REAL: [[f64; 3]; 2] = [[1.0, 0.0, 3.0], [0.0, -5.0, 6.0]];
const IMAGINARY: [[f64; 3]; 2] = [[2.0, 0.0, 0.0], [0.0, 1.0, -4.0]];
const SQUARE: [[f64; 3]; 3] = [[2.0, 0.0, 7.0], [0.0, 0.0, -1.0], [7.0, -1.0, 4.0]];

fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}}}");
    [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), data].concat()
}

fn fixture(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures", name].iter().collect()
}

/// The names of the stored files, sorted.
fn fixtures() -> impl Iterator<Item = String> {
    let entries = std::fs::read_dir(fixture("")).unwrap().map(|entry| entry.unwrap());
    let files = entries.filter(|entry| entry.path().is_file());
    let names = files.map(|entry| entry.file_name().into_string().unwrap());
    names
        .filter(|name| !name.ends_with(".py"))
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
}

/// Each column's name and cells, with `_` for those that are missing.
fn shown(frame: &DataFrame) -> String {
    let columns = frame.columns().iter().map(|column| {
        let cells = column.cells().map(|cell| cell.level().map_or("_".into(), |l| l.to_string()));
        format!("{}={}", column.name(), Vec::from_iter(cells).join(" "))
    });
    Vec::from_iter(columns).join("; ")
}

/// The real and the imaginary parts, row by row.
fn parts(array: &Array) -> [Vec<Vec<f64>>; 2] {
    [0, 1].map(|part| {
        let entry = |row, col| array.get(row, col).map(|z| [z.re, z.im][part]).unwrap();
        (0..array.rows())
            .map(|row| (0..array.cols()).map(|col| entry(row, col)).collect())
            .collect()
    })
}

#[track_caller]
fn numbers(table: Result<Table>) -> Vec<Vec<f64>> {
    let [real, imaginary] = parts(&table.unwrap().into_array().unwrap());
    assert!(imaginary.iter().flatten().all(|&part| part == 0.0));
    real
}

#[track_caller]
fn assert_refused(table: Result<Table>, words: &[&str]) {
    let message = table.and_then(Table::into_array).unwrap_err().to_string();
    for word in words {
        assert!(message.contains(word), "{word:?} is not in {message:?}");
    }
}

//! What the fuzz targets share.

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use lire_io::{Layout, Reader, Result, Table};

/// A reader whose budget is well inside the fuzzer's own.
pub fn reader() -> Reader {
    static READER: LazyLock<Reader> = LazyLock::new(|| Reader::new().memory(16 << 20));
    READER.clone()
}

/// A message may be shown in a terminal.
pub fn require_inert(text: &str) {
    assert!(!text.contains(char::is_control), "{text:?}");
}

/// Reads a file both as numbers and as a frame, whose columns it then judges.
pub fn check_table(reader: &Reader, file: &[u8]) {
    check(reader.read_bytes(file));
    let judged = reader.read_frame_bytes(file).and_then(|frame| {
        frame.notes().iter().for_each(|note| require_inert(note));
        frame.judge(&Vec::from_iter(0..frame.columns().len()), &[], &[])
    });
    match judged {
        Ok(judged) => judged.notes().iter().for_each(|note| require_inert(note)),
        Err(error) => require_inert(&error.to_string()),
    }
}

/// Checks what must hold for any input: inert messages, and an array that is what it claims.
pub fn check(outcome: Result<Table>) {
    let array = outcome.and_then(|table| {
        table.notes().iter().for_each(|note| require_inert(note));
        assert!(table.names().is_none_or(|names| names.len() == table.cols()));
        assert!(table.row_labels().is_none_or(|labels| labels.count() == table.rows()));
        table.into_array()
    });
    let array = match array {
        Ok(array) => array,
        Err(error) => return require_inert(&error.to_string()),
    };
    let (rows, cols, stored) = (array.rows(), array.cols(), array.values().iter().len());
    assert!(rows > 0 && cols > 0 && array.values().iter().all(|x| x.is_finite()));
    let (starts, indices, lanes, length) = match array.layout() {
        Layout::RowMajor | Layout::ColMajor => return assert_eq!(stored, rows * cols),
        Layout::Csc { starts, indices } => (starts, indices, cols, rows),
        Layout::Csr { starts, indices } => (starts, indices, rows, cols),
    };
    assert_eq!((starts.len(), starts[lanes], indices.len()), (lanes + 1, stored, stored));
    assert!(indices.iter().all(|&index| index < length));
    assert!(starts.windows(2).all(|lane| indices[lane[0]..lane[1]].is_sorted_by(|a, b| a < b)));
}

/// Zips `@@name@@content@@name@@content…`, as checksums would stop every mutation of a real
/// archive. Other input passes as it is.
pub fn archive(input: &[u8]) -> Vec<u8> {
    let marks: Vec<usize> = (0..input.len()).filter(|&at| input[at..].starts_with(b"@@")).collect();
    if marks.first() != Some(&0) {
        return input.to_vec();
    }
    let ends = marks.iter().copied().skip(1).chain([input.len()]);
    let pieces: Vec<&[u8]> =
        marks.iter().zip(ends).map(|(&at, end)| input.get(at + 2..end).unwrap_or(&[])).collect();
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for pair in pieces.chunks_exact(2) {
        if writer.start_file(String::from_utf8_lossy(pair[0]), stored).is_ok() {
            writer.write_all(pair[1]).expect("memory takes every write");
        }
    }
    writer.finish().map(Cursor::into_inner).unwrap_or_default()
}

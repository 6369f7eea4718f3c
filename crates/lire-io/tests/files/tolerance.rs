//! Ordinary files that are easy to misread or to refuse.

use lire_core::Complex;
use lire_io::{Reader, Result, Table};

use super::{REAL, assert_refused, fixture, numbers, parts};

fn read(text: impl AsRef<[u8]>) -> Result<Table> {
    Reader::new().read_bytes(text.as_ref())
}

fn file(name: &str) -> Result<Table> {
    Reader::new().read(fixture(name))
}

fn has_note(table: &Table, words: &str) -> bool {
    table.notes().iter().any(|note| note.contains(words))
}

#[test]
fn a_label_may_start_with_a_hash() {
    let table = file("faults/hash-labels.csv").unwrap();
    assert_eq!((table.rows(), table.row_labels().unwrap().nth(1)), (120, Some("#1")));
    assert!(has_note(&table, "starts with #"));
    assert_eq!(Reader::new().read_frame(fixture("faults/hash-labels.csv")).unwrap().rows(), 120);

    let long: String = (0..300).map(|row| format!("s{row},1.5,2\n")).collect();
    for (text, rows) in [
        ("#a,1,2\n#b,3,4\nc,5,6\nd,7,8\n".to_owned(), 4),
        (format!("id,x,y\n{long}#late,1,2\n"), 301),
        ("id,x,y\na,1,2\n# b,3,4\n#to do, check, soon\nc,5,6\n".to_owned(), 2),
    ] {
        assert_eq!(numbers(read(&text)).len(), rows, "{text:?}");
    }
}

#[test]
fn a_formula_without_a_value_is_named() {
    for (name, cell) in [
        ("faults/unsaved-column.xlsx", "D1"),
        ("faults/unsaved-row.xlsx", " A"),
        ("book.ods:Unsaved", "B2"),
    ] {
        assert_refused(file(name), &[cell, "no saved value", "spreadsheet"]);
        assert!(file(name).unwrap().into_array_with_missing().is_err());
        let frame = Reader::new().read_frame(fixture(name)).unwrap();
        let error = frame.numbers(frame.columns().len() - 1, &[0]).unwrap_err();
        assert!(error.to_string().contains("no saved value"), "{error}");
    }
    let mut unused = file("faults/unsaved-column.xlsx").unwrap();
    unused.ignore(&[3]);
    assert_eq!(numbers(Ok(unused))[0], [0.126, -0.132, 0.64, 0.0]);
    assert!(has_note(&file("faults/formulas-saved-as-zero.xlsx").unwrap(), "saved value is 0"));
}

#[test]
fn durations_are_seconds() {
    let table = file("faults/durations.xlsx").unwrap();
    assert!(has_note(&table, "seconds"));
    assert_eq!(numbers(Ok(table))[0], [6300.0, -0.132, 0.64, 0.384]);
    assert_eq!(numbers(file("book.ods:Times")), [[1.0, 6300.5]]);
}

#[test]
fn every_kind_of_workbook_is_read() {
    for name in ["book.xls", "book.xlsb", "book.ods:Data"] {
        assert_eq!(file(name).unwrap().names().unwrap(), ["a", "b", "c"], "{name}");
        assert_eq!(numbers(file(name)), REAL, "{name}");
    }
    assert!(file("book.xls").unwrap().row_labels().unwrap().all(|day| day.starts_with("2024-05")));
    assert_refused(Reader::new().memory(1 << 30).read(fixture("repeated.ods")), &["memory"]);
}

#[test]
fn octave_s_quirks_are_read() {
    assert_eq!(numbers(file("faults/octave-logical.mat")), [[1.0; 2]; 3]);
    let matrix = numbers(file("faults/octave-char-field.mat:Q.A"));
    assert_eq!((matrix.len(), matrix[0].len(), matrix[1][0]), (6, 4, -12.6));

    // The same with the text before the numbers, and another variable after both.
    let whole = std::fs::read(fixture("faults/octave-char-field.mat")).unwrap();
    let other = std::fs::read(fixture("one.mat")).unwrap();
    let [names, numeric, text] = [0xc0, 0x140, 0x238];
    let pieces =
        [0..names, names + 64..numeric, names..names + 64, text..whole.len(), numeric..text];
    let swapped = [pieces.map(|piece| &whole[piece]).concat(), other[128..].to_vec()].concat();
    assert_eq!(numbers(Reader::new().read_part(&swapped, "Q.A")), matrix);
    assert_eq!(Reader::new().read_part(&swapped, "S").unwrap().cols(), 3);
}

#[test]
fn a_banner_is_never_taken_for_a_title() {
    const REST: &str = "matrix coordinate real general\n1 2 1\n1 2 5\n";
    assert_eq!(numbers(file("faults/one-percent.mtx"))[2], [0.0, 0.0, 1.0]);
    for start in ["  %%MatrixMarket", "\n\t%matrixmarket", "\u{feff}%%MatrixMarket", "MatrixMarket"]
    {
        assert_eq!(numbers(read(format!("{start} {REST}"))), [[0.0, 5.0]], "{start:?}");
    }
    for start in ["%%Matrix Market", "%%MatrixMaket", "%% MM", "#MatrixMarket", "%%Matrix_Market"] {
        assert_refused(read(format!("{start} {REST}")), &["banner", "%%MatrixMarket"]);
    }
    assert_eq!(numbers(read("Matrix market prices\n\na,b\n1.5,2\n")), [[1.5, 2.0]]);
}

#[test]
fn a_number_may_be_purely_imaginary() {
    let array = file("faults/imaginary.csv").unwrap().into_array().unwrap();
    assert_eq!(array.get(1, 1), Some(Complex::new(0.0, 2.0)));
    let array = read("1 -2i (1e-1j)\n").unwrap().into_array().unwrap();
    assert_eq!(parts(&array)[1], [[0.0, -2.0, 0.1]]);
    assert_eq!(numbers(read("well,y\n1h,1\n1i,2\n1j,3\n1k,4\nNani,5\n")).concat().len(), 5);
}

#[test]
fn blocks_diagonals_and_booleans_are_read_as_scipy_reads_them() {
    assert!(numbers(file("bsr.npz")).concat().into_iter().eq((0..24).map(f64::from)));
    assert_eq!(numbers(file("dia.npz")), REAL);
    assert_eq!(numbers(file("repeats.npz")), [[0.0, 1.0]]);
}

#[test]
fn zeros_after_a_gzip_member_are_padding() {
    let padded = std::fs::read(fixture("faults/padded.csv.gz")).unwrap();
    assert!(read(&padded).unwrap().rows() > 1);
    let ones = [std::fs::read(fixture("ones.csv.gz")).unwrap(), vec![0; 70_000]].concat();
    assert_eq!(read(ones.repeat(2)).unwrap().rows(), 200_000);
    assert_refused(read([&padded[..], b"something else"].concat()), &["damaged"]);
}

#[test]
fn a_quote_may_span_many_lines_but_not_many_rows() {
    assert_eq!(numbers(file("faults/long-quote.csv")).len(), 30);
    let rows = "b,3,4\n".repeat(30);
    assert_refused(read(format!("id,x,y\n\"a,1,2\n{rows}c\",5,6\n")), &["line 2", "never closed"]);
}

#[test]
fn empty_columns_and_remarks_are_set_aside_unless_needed() {
    let table = read("x,spare,note,y\n1,,,2\n3,NA,\"redone, twice\",5\n4,,,7\n").unwrap();
    let mut tidy = table.clone();
    assert_eq!(tidy.set_aside_unused(&[3]), [1, 2]);
    assert!(has_note(&tidy, "\"spare\" (empty), column \"note\" (occasional remarks)"));
    assert_eq!(numbers(Ok(tidy))[1], [3.0, 0.0, 0.0, 5.0]);
    assert_eq!(table.clone().set_aside_unused(&[1]), [2]);
    let mut used = read("x,sex,part,y\n1,M,,2\n3,F,x,5\n4,M,1,7\n").unwrap();
    assert_eq!(used.set_aside_unused(&[]), [0; 0]);

    let beside = read(format!("x,y,\n{}3,4,late remark\n", "1,2,\n".repeat(300)));
    assert!(has_note(beside.as_ref().unwrap(), "remark beside row 302"));
    assert_eq!(numbers(beside)[300], [3.0, 4.0]);
}

#[test]
fn one_error_lists_every_bad_column() {
    let text = "a,b,c,d,e\n1,2,3,4,5\n1,x,3,,5\n1,2,inf,4,?!\n1,y,3,,5\n";
    assert_refused(
        read(text),
        &[
            "row 3, column \"b\": \"x\" is text",
            "\"c\": infinite",
            "row 3, column \"d\": missing",
            "\"e\": \"?!\"",
        ],
    );
}

#[test]
fn encodings_of_other_languages_are_recognised() {
    for (encoding, names) in [
        (encoding_rs::WINDOWS_1251, ["возраст", "масса тела", "давление"]),
        (encoding_rs::SHIFT_JIS, ["年齢", "体重の変化", "けつあつ"]),
        (encoding_rs::GBK, ["年龄", "体重变化", "血压"]),
        (encoding_rs::WINDOWS_1250, ["długość", "ciężar właściwy", "źródło zasilające"]),
        (encoding_rs::WINDOWS_1252, ["µg", "°C", "m²"]),
        (encoding_rs::WINDOWS_1252, ["âge à l'été", "größe in µm²", "año ±€"]),
    ] {
        let text = format!("{}\n1.5,2,3\n", names.join(","));
        let table = read(encoding.encode(&text).0).unwrap();
        assert_eq!(table.names().unwrap(), names);
        assert_eq!(table.notes().is_empty(), encoding == encoding_rs::WINDOWS_1252);
    }
}

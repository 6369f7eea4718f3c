//! Parquet and Arrow files, as pyarrow, pandas and polars wrote them.

use lire_io::{ErrorKind, Kind, Reader};

use super::frames::chunks;
use super::{REAL, assert_refused, fixture, fixtures, numbers, shown};

const PLOTS: &str = "soil,rain,count,tilled
clay,1.5,1,TRUE
sand,,2,FALSE
,-3,3,
clay,4.25,,TRUE
average,5,5,FALSE
";

#[test]
fn every_writer_and_compression_gives_the_frame_of_the_same_csv() {
    let expected = shown(&Reader::new().read_frame_bytes(PLOTS.as_bytes()).unwrap());
    let files: Vec<String> = fixtures().filter(|name| name.starts_with("plots-")).collect();
    assert_eq!(files.len(), 12);
    for name in files {
        assert_eq!(shown(&Reader::new().read_frame(fixture(&name)).unwrap()), expected, "{name}");
        let wanted = [("TILLED", Kind::Numbers), ("rain", Kind::Numbers)];
        let some = chunks(&Reader::new(), &fixture(&name), &wanted).unwrap();
        assert_eq!(shown(&some[0]), "TILLED=true false _ true false; rain=1.5 _ -3 4.25 5");

        let mut table = Reader::new().read(fixture(&name)).unwrap();
        assert_refused(Ok(table.clone()), &["row 1, column \"soil\"", "is text"]);
        table.ignore(&[0]);
        assert_eq!(table.into_array_with_missing().unwrap().1, [1, 2, 3]);
    }
}

#[test]
fn every_type_is_a_number_or_text_or_named_as_neither() {
    for name in ["types.parquet", "types.arrow"] {
        let frame = Reader::new().read_frame(fixture(name)).unwrap();
        for (col, column) in shown(&frame).split("; ").enumerate() {
            let (kind, cells) = column.split_once('=').unwrap();
            let first = match kind {
                "decimal128" | "decimal256" => "-0.1",
                "large" | "view" => "word",
                "date" => "2024-05-01",
                "seconds" | "nanoseconds" => "2024-05-01 06:30:00",
                "time" => "06:30:00",
                "duration" => "90",
                "dictionary" => "1",
                "null" | "list" | "record" | "binary" => "_",
                _ => "3",
            };
            assert_eq!(cells, format!("{first} _"), "{kind} of {name}");
            let column = &frame.columns()[col];
            assert_eq!(column.is_categorical(), kind == "dictionary");
            assert_eq!(
                column.kind() == Kind::Unreadable,
                ["list", "record", "binary"].contains(&kind)
            );
        }
    }
}

#[test]
fn the_index_of_pandas_labels_the_rows() {
    for name in ["pandas-index.parquet", "pandas-index.feather"] {
        let labels = ["1152921504606846977", "7"];
        let table = Reader::new().read(fixture(name)).unwrap();
        assert!(table.row_labels().unwrap().eq(labels));
        assert!(table.clone().into_array().unwrap().values().is_single());
        assert_eq!(numbers(Ok(table)), REAL);
        let some = chunks(&Reader::new(), &fixture(name), &[("b", Kind::Numbers)]).unwrap();
        assert_eq!(some[0].row_labels().unwrap(), labels);
        assert_eq!(Reader::new().row_labels(false).read(fixture(name)).unwrap().cols(), 4);
    }
}

#[test]
fn a_file_too_large_for_the_budget_is_refused_whole_and_read_in_chunks() {
    let (reader, file) = (Reader::new().memory(200_000), fixture("long.parquet"));
    assert_eq!(reader.read(&file).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(reader.read_frame(&file).unwrap_err().kind(), ErrorKind::Limit);
    let all = chunks(&reader, &file, &[("n", Kind::Numbers)]).unwrap();
    let cells = all.iter().flat_map(|chunk| chunk.columns()[0].cells());
    assert!(cells.map(|cell| cell.number()).eq((0..30_000).map(|row| Some(f64::from(row % 100)))));
    let rows: usize = chunks(&reader, &file, &[]).unwrap().iter().map(|chunk| chunk.rows()).sum();
    assert_eq!(rows, 30_000);
}

#[test]
fn a_table_may_start_as_parquet_does() {
    assert_eq!(numbers(Reader::new().read_bytes(b"PAR1,PAR2\n1.5,2\n")), [[1.5, 2.0]]);
}

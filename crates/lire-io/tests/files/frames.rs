//! Tables with text in them, whole and in chunks.

use std::io::Write;
use std::path::Path;

use lire_io::{Cell, DataFrame, Error, ErrorKind, Kind, Reader, Result};

use super::{fixture, shown};

const CLEAN: &str = "soil,rain,crop\nclay,1.5,oats\nsand,,rye\nclay,-3,none\n";
const SHOWN: &str = "soil=clay sand clay; rain=1.5 _ -3; crop=oats rye none";

fn read(text: impl AsRef<[u8]>) -> DataFrame {
    let shown = String::from_utf8_lossy(text.as_ref());
    Reader::new().read_frame_bytes(text.as_ref()).unwrap_or_else(|e| panic!("{e} in {shown:?}"))
}

pub fn chunks(reader: &Reader, path: &Path, wanted: &[(&str, Kind)]) -> Result<Vec<DataFrame>> {
    let mut all = Vec::new();
    let keep = |chunk| {
        all.push(chunk);
        Ok(())
    };
    reader.read_chunks(path, wanted, keep).map(|()| all)
}

fn chunks_of(content: impl AsRef<[u8]>, wanted: &[(&str, Kind)]) -> Result<Vec<DataFrame>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    chunks(&Reader::new().memory(1 << 20), file.path(), wanted)
}

#[test]
fn a_table_saved_another_way_gives_the_same_frame_and_chunk() {
    let wanted = [("soil", Kind::Text), ("rain", Kind::Numbers), ("crop", Kind::Text)];
    for text in [
        CLEAN.to_owned(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(",,", ",NA,").replace(',', "  "),
        CLEAN.replace('\n', ",\r\n"),
        format!("Trial 7\n\n{CLEAN}"),
        format!("Trial 7,,\nPlots,3,\n,,\n{CLEAN}"),
        format!("# soil, rain, and crop\n{CLEAN},,\n"),
        format!("{CLEAN}Total,-1.5,\n"),
        ",soil,rain,crop\n0,clay,1.5,oats\n1,sand,,rye\n2,clay,-3,none\n".to_owned(),
        "soil,rain,crop\n1,clay,1.5,oats\n2,sand,NA,rye\n3,clay,-3,none\n".to_owned(),
    ] {
        assert_eq!(shown(&read(&text)), SHOWN, "{text:?}");
        assert_eq!(shown(&chunks_of(&text, &wanted).unwrap()[0]), SHOWN, "{text:?}");
    }
}

#[test]
fn a_header_is_found_whatever_lies_below_it() {
    for (text, expected) in [
        ("p1,p2\ng,a\nc,a\n", "p1=g c; p2=a a"),
        ("Sites\n\np1;p2\ng;a\n", "p1=g; p2=a"),
        ("g,a\nc,a\ng,t\n", "0=g c g; 1=a a t"),
        ("city\nNew York\nSan Jose\n", "city=New York San Jose"),
        ("a,b\n\"x;y\",u\n\"z;y\",v\n", "a=x;y z;y; b=u v"),
        ("sex,ward,y\nM,a,\nF,b,NA\nF,a,2\nM,a,3\n", "sex=M F F M; ward=a b a a; y=_ _ 2 3"),
        ("sex,y\nM,lost\nF,1\nM,2\nF,3\n", "sex=M F M F; y=lost 1 2 3"),
        ("sex,x,y\n,kg,cm\nM,1,2\nF,3,4\n", "sex=M F; x=1 3; y=2 4"),
        ("M,1.5\nF,2\nM,3\n", "0=M F M; 1=1.5 2 3"),
        ("ok,y\nTRUE,1\nfalse,2\n", "ok=true false; y=1 2"),
        ("pick,y\n\"1,2\",0.5\n5-,1\nx,2\ny,3\nz,4\n", "pick=1,2 5- x y z; y=0.5 1 2 3 4"),
        ("900,902,904\n.1,.5,.2\n.3,.1,.5\n", "900=0.1 0.3; 902=0.5 0.1; 904=0.2 0.5"),
    ] {
        assert_eq!(shown(&read(text)), expected, "{text:?}");
    }
    let years = read(format!("region,2023\n{}", "north,1\nsouth,2\n".repeat(6)));
    assert_eq!((years.rows(), years.columns()[1].name()), (12, "2023"));
    assert!(Reader::new().read_frame_bytes(b"a,b\n").unwrap_err().to_string().contains("no rows"));
}

#[test]
fn a_level_called_average_or_total_is_data_unless_it_sums_up() {
    let body = "grade,y\ngood,1\npoor,2\ngood,4\npoor,9\n";
    for (last, rows) in [("average,7", 5), ("total,3", 5), ("Total,16", 4), ("Average,4", 4)] {
        let frame = read(format!("{body}{last}\n"));
        assert_eq!((frame.rows(), frame.notes().len()), (rows, 5 - rows), "{last}");
    }
    assert_eq!(read("x,y\n1,2\n3,5\nMean,3.5\n").rows(), 2);
}

#[test]
fn a_frame_knows_its_lines_and_labels() {
    let frame = read("Trial\n\n,sex,y\n7,M,1\n\n9,F,x\n8,F,2\n");
    assert_eq!(frame.row_labels().unwrap(), ["7", "9", "8"]);
    assert_eq!(frame.place(1, 1), "row 6, column \"y\"");
    let named = read("id,y\nann,1\nbo,2\n");
    assert_eq!((named.columns().len(), named.row_labels().unwrap().len()), (2, 2));
    let mixed = read("x;y\n1,5;1\n2,5;2\n3.5;3\n").numbers(0, &[0]).unwrap_err().to_string();
    assert!(mixed.contains("\"3.5\" in row 4"), "{mixed}");
}

#[test]
fn arrays_and_sheets_are_frames_too() {
    for name in ["rows.npy", "csr.npz", "plain.mat:A"] {
        let frame = Reader::new().read_frame(fixture(name)).unwrap();
        assert_eq!(shown(&frame), "0=1 0; 1=0 -5; 2=3 6");
        let last = chunks(&Reader::new(), &fixture(name), &[("2", Kind::Numbers)]).unwrap();
        assert_eq!(shown(&last[0]), "2=3 6");
    }
    let sheet = Reader::new().read_frame(fixture("notes-first.xlsx")).unwrap();
    assert!(shown(&sheet).ends_with("a=1 false; b=0 -5; c=3 6"), "{}", shown(&sheet));
    assert_eq!(sheet.columns()[0].kind(), Kind::Dates);
    assert!(sheet.notes().iter().all(|note| note.contains("notes-first.xlsx")));
    let turned = Reader::new().transpose(true).read_frame_bytes(b"gene,s1,s2\ng,1,2\nh,3,\n");
    assert_eq!(shown(&turned.unwrap()), "g=1 2; h=3 _");
}

#[test]
fn chunks_hold_the_wanted_columns_as_their_kinds_say() {
    let wanted = [("Dose", Kind::Numbers), ("code", Kind::Text)];
    let one = chunks_of("CODE;junk;dose\n(1);1,234;2\n", &wanted).unwrap();
    assert_eq!(shown(&one[0]), "Dose=2; code=(1)");
    let spectrum = chunks_of("900,902,904\n1,2,3\n", &[("902", Kind::Numbers)]).unwrap();
    assert_eq!(shown(&spectrum[0]), "902=2");
    let headless = chunks_of("0,1,5\n2,3,6\n", &[("1", Kind::Numbers), ("0", Kind::Numbers)]);
    assert_eq!(shown(&headless.unwrap()[0]), "1=1 3; 0=0 2");
    assert_eq!(chunks_of(CLEAN, &[]).unwrap()[0].rows(), 3);
    let absent = chunks_of(CLEAN, &wanted).unwrap_err().to_string();
    assert!(absent.contains("\"Dose\" or \"code\""), "{absent}");

    let refuse = |_| Err(Error::new(ErrorKind::Numerical, "mine"));
    let error = Reader::new().read_chunks(fixture("notes-first.xlsx"), &[], refuse).unwrap_err();
    assert_eq!((error.kind(), error.to_string().as_str()), (ErrorKind::Numerical, "mine"));
}

#[test]
fn a_file_larger_than_the_budget_streams_with_one_decimal_mark() {
    const ROWS: usize = 40_000;
    let rows = (1..ROWS).map(|row| format!("r{row};1.000;some words of no use\n"));
    let text =
        format!("Trial\n\nid;x;remark\nr0;0,5;\n{}Total;39999000,5;\n", String::from_iter(rows));
    assert_eq!(
        Reader::new().memory(1 << 20).read_frame_bytes(text.as_bytes()).unwrap_err().kind(),
        ErrorKind::Limit
    );
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(text.as_bytes()).unwrap();
    for content in [text.into_bytes(), packed.finish().unwrap()] {
        let all = chunks_of(content, &[("x", Kind::Numbers)]).unwrap();
        assert!(all.len() > 10 && all.iter().all(|chunk| chunk.memory() < 1 << 17));
        let mut cells = all.iter().flat_map(|chunk| chunk.columns()[0].cells()).skip(1);
        assert!(cells.all(|cell| cell == Cell::Number(1000.0)));
        let labels = all.iter().flat_map(|chunk| chunk.row_labels().unwrap());
        assert!(labels.cloned().eq((0..ROWS).map(|row| format!("r{row}"))));
        assert_eq!(all[1].place(0, 0), format!("row {}, column \"x\"", all[0].rows() + 4));
        // The title, the thousands and the total.
        assert_eq!(all.iter().map(|chunk| chunk.notes().len()).sum::<usize>(), 3);
    }
}

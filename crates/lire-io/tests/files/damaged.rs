//! Files that lie, are cut short or pass a limit.

use std::fs;

use lire_io::{ErrorKind, Reader, Table};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{assert_refused, fixture, fixtures, npy};

#[test]
fn a_header_that_promises_too_much_is_refused_before_allocating() {
    let unlimited = Reader::new().memory(u64::MAX);
    for shape in ["(100000, 100000)", "(4294967296, 4294967296)", "(2,)"] {
        assert_refused(unlimited.read_bytes(&npy("<f8", shape, &[0; 8])), &["promises"]);
    }
    assert_refused(unlimited.read_bytes(&npy("<f8", "(1,)", &[0; 16])), &["8 bytes follow"]);
    assert_refused(unlimited.read_bytes(&npy("<f8", "(0, 99999999999)", &[])), &["no numbers"]);
    for (rest, words) in [
        ("array real general\n100000 100000\n1\n", "promises"),
        ("coordinate real general\n9 9 99999999999\n1 1 1\n", "promises"),
        ("coordinate real general\n9 99999999999 1\n1 1 1\n", "limit"),
    ] {
        let file = format!("%%MatrixMarket matrix {rest}");
        assert_refused(unlimited.read_bytes(file.as_bytes()), &[words]);
    }
    let mut matlab = fs::read(fixture("plain.mat")).unwrap();
    matlab[160..168].fill(0x7f);
    assert_refused(unlimited.read_part(&matlab, "A"), &["promises"]);
}

#[test]
fn every_format_keeps_to_the_memory_budget() {
    for name in [
        "rows.npy",
        "types.npz:le_i1",
        "csr.npz",
        "compressed.mat:A",
        "array.mtx",
        "notes-first.xlsx",
        "book.xls",
        "book.xlsb",
        "book.ods:Data",
    ] {
        let error = Reader::new().memory(40).read(fixture(name)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{name}: {error}");
    }
    for text in ["1,2,3\n".repeat(50_000), "1,".repeat(500_000), ",".repeat(20_000)] {
        let error = Reader::new().memory(1_000_000).read_bytes(text.as_bytes()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    }
}

#[test]
fn an_archive_may_expand_only_so_far() {
    let rows = fs::read(fixture("ones.csv.gz")).unwrap();
    assert_eq!(Reader::new().read_bytes(&rows).unwrap().rows(), 100_000);
    assert_refused(Reader::new().read_bytes(&rows.repeat(100)), &["expands past", "33.6 MB"]);
    let workbook = Reader::new().memory(20_000).read(fixture("notes-first.xlsx"));
    assert_refused(workbook, &["expands to", "5.0 kB"]);
}

#[test]
fn a_binary_file_cut_anywhere_is_refused() {
    for name in ["rows.npy", "csr.npz", "one.mat", "pandas-index.parquet", "pandas-index.feather"] {
        let whole = fs::read(fixture(name)).unwrap();
        for length in "MATLAB 5.0".len()..whole.len() {
            let cut = Reader::new().read_bytes(&whole[..length]).and_then(Table::into_array);
            assert!(cut.is_err(), "{name} cut to {length} bytes");
        }
    }
}

#[test]
fn a_changed_byte_in_a_compressed_file_never_changes_a_number() {
    let reader = Reader::new().memory(1 << 24);
    for (name, part) in [("compressed.mat", "SZ"), ("shapes.npz", "vector")] {
        let whole = fs::read(fixture(name)).unwrap();
        let read = |file: &[u8]| reader.read_part(file, part).and_then(Table::into_array);
        let intact = read(&whole).unwrap();
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 0x10;
            assert!(read(&changed).ok().is_none_or(|array| array == intact), "{name}, byte {at}");
        }
    }
}

#[test]
fn files_of_other_kinds_are_named() {
    let reader = Reader::new();
    assert_refused(reader.read_bytes(&[0; 500]), &["not text"]);
    assert_refused(reader.read_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1"), &[".xlsx"]);
    assert_refused(reader.read(fixture("absent.csv")), &["absent.csv", "cannot open"]);
    assert_refused(reader.read(fixture("rows.npy:A")), &["one table"]);
}

#[test]
fn what_fuzzing_found_is_refused() {
    // A header and rows of nothing but empty quotes left a table no column wide.
    assert_refused(Reader::new().header(true).read_bytes(b"\"\"\n\"\"\n\"\"\n"), &["no rows"]);
}

/// A quick stand-in for the fuzzer. `LIRE_MUTATIONS` sets the number of tries for each file.
#[test]
fn a_file_changed_at_random_gives_an_answer_or_an_inert_message() {
    let tries = std::env::var("LIRE_MUTATIONS").map_or(40, |tries| tries.parse().unwrap());
    let reader = Reader::new().memory(1 << 21);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let stored = fixtures().filter(|name| !name.starts_with("long") && !name.starts_with("ones"));
    let mut files: Vec<Vec<u8>> = stored.map(|name| fs::read(fixture(&name)).unwrap()).collect();
    files.push(
        b"Trial\n\n,soil,x,y\n#1,clay,1.5,2j\nb,\"sa\nnd\",NA,3\nc,total,1,\nTotal,,2,3\n".to_vec(),
    );
    files.push(b"soil;crop\nclay;oats\nsand;\xf0\xee\xe6\xfc\n".to_vec());
    for whole in files {
        let parts: &[&str] =
            if whole.starts_with(b"MATLAB") { &["Zsingle", "SZ", "Problem.A"] } else { &[] };
        for _ in 0..tries {
            let mut file = whole.clone();
            for _ in 0..random.random_range(1..4) {
                let mut place = || random.random_range(0..whole.len());
                let (at, copied) = (place(), whole[place()]);
                file[at] = [0, 0x7f, 0xff, copied, random.random()][random.random_range(0..5)];
            }
            let tables = parts.iter().map(|part| reader.read_part(&file, part));
            let arrays = tables.chain([reader.read_bytes(&file)]).map(|table| table?.into_array());
            let frame = reader.read_frame_bytes(&file);
            for error in arrays.filter_map(Result::err).chain(frame.err()) {
                assert!(!error.to_string().contains(char::is_control), "{error:?}");
            }
        }
    }
}

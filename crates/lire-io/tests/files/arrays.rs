//! NumPy, MATLAB, Matrix Market and Excel files, as other programs wrote them.

use lire_io::{Array, Layout, Reader, Result, Table};

use super::{IMAGINARY, REAL, SQUARE, assert_refused, fixture, numbers, parts};

fn read(name: &str) -> Result<Table> {
    Reader::new().read(fixture(name))
}

fn array(name: &str) -> Array {
    read(name).unwrap().into_array().unwrap()
}

#[track_caller]
fn assert_holds(name: &str, complex: bool, single: bool) -> Array {
    let array = array(name);
    assert_eq!(parts(&array), [REAL, if complex { IMAGINARY } else { [[0.0; 3]; 2] }], "{name}");
    assert_eq!(
        (array.values().is_complex(), array.values().is_single()),
        (complex, single),
        "{name}"
    );
    array
}

#[test]
fn numpy_arrays_of_every_type_keep_their_precision_and_order() {
    for order in ["le", "be"] {
        for code in ["i1", "i2", "i4", "i8", "f2", "f4", "f8", "c8", "c16"] {
            let name = format!("types.npz:{order}_{code}");
            assert_holds(&name, code.starts_with('c'), matches!(code, "f4" | "c8"));
        }
        for code in ["u1", "u2", "u4", "u8"] {
            let unsigned = numbers(read(&format!("types.npz:{order}_{code}")));
            assert_eq!(unsigned, REAL.map(|row| row.map(f64::abs)));
        }
    }
    if cfg!(target_arch = "x86_64") {
        assert_holds("types.npz:le_f16", false, false);
        assert_holds("types.npz:le_c32", true, false);
    }
    assert_eq!(numbers(read("types.npz:bool")), [[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]]);
    assert_eq!(assert_holds("rows.npy", false, false).layout(), &Layout::RowMajor);
    assert_eq!(assert_holds("columns.npy", true, true).layout(), &Layout::ColMajor);
    assert_holds("shapes.npz:padded", false, false);
    assert_eq!(numbers(read("shapes.npz:vector")), [[1.0], [0.0], [3.0]]);
    assert_refused(read("shapes.npz:cube"), &["2 × 2 × 2"]);
    assert_refused(read("shapes.npz"), &["\"vector\"", "\"cube\"", ".npz:NAME"]);
    assert_refused(read("objects.npy"), &["pickled"]);
}

#[test]
fn sparse_files_stay_sparse() {
    let columns = Layout::Csc { starts: vec![0, 1, 2, 4], indices: vec![0, 1, 0, 1] };
    for name in ["csc.npz", "csr.npz", "coo.npz", "plain.mat:S", "compressed.mat:Problem.A"] {
        assert_eq!(assert_holds(name, false, false).layout(), &columns, "{name}");
    }
    for name in ["complex.mtx", "one.mat", "compressed.mat:SZ"] {
        assert_eq!(assert_holds(name, true, false).layout(), &columns, "{name}");
    }
}

#[test]
fn every_layout_transposes_and_loses_rows_and_columns() {
    for name in ["rows.npy", "plain.mat:A", "csc.npz"] {
        let mut plain = array(name);
        plain.remove(&[0], &[0]).unwrap();
        assert_eq!(parts(&plain)[0], [[-5.0, 6.0]], "{name}");
        let mut turned =
            Reader::new().transpose(true).read(fixture(name)).unwrap().into_array().unwrap();
        assert_eq!(turned.values(), array(name).values());
        turned.remove(&[1], &[]).unwrap();
        assert_eq!(parts(&turned)[0], [[1.0, 0.0], [3.0, 6.0]], "{name}");
        assert!(turned.remove(&[2], &[]).is_err());
    }
}

#[test]
fn matlab_variables_are_picked_by_name() {
    for file in ["plain.mat", "compressed.mat"] {
        for name in ["A", "single", "int8", "Z", "Zsingle"] {
            assert_holds(
                &format!("{file}:{name}"),
                name.starts_with('Z'),
                name.ends_with("single"),
            );
        }
        assert_refused(read(file), &["\"A\" (2 × 3 numbers)", "\"S\" (2 × 3 sparse)", ".mat:NAME"]);
        assert_refused(read(&format!("{file}:B")), &["\"B\"", "\"Zsingle\""]);
        assert_refused(read(&format!("{file}:title")), &["text"]);
        assert_refused(read(&format!("{file}:Problem")), &["name, A"]);
    }
}

#[test]
#[cfg(feature = "hdf5")]
fn matlab_7_3_is_read_as_level_5_is() {
    for name in ["A", "single", "int8", "Z", "Zsingle", "S", "SZ"] {
        assert_eq!(
            array(&format!("hdf5.mat:{name}")),
            array(&format!("plain.mat:{name}")),
            "{name}"
        );
    }
    assert_holds("hdf5.mat:Problem.A", false, false);
    assert_eq!(numbers(read("hdf5.mat:zeros")), [[0.0; 3]; 2]);
    assert_eq!(numbers(read("hdf5.mat:long")), vec![[0.0, 1.0, 2.0]; 200_000]);
    assert_refused(
        read("hdf5.mat"),
        &["\"A\" (2 × 3 numbers)", "\"S\" (2 × 3 sparse)", ".mat:NAME"],
    );
    assert_refused(read("hdf5.mat:title"), &["text"]);
    assert_refused(read("hdf5.mat:nothing"), &["empty"]);
    assert_refused(read("hdf5.mat:Problem"), &["A, name"]);
    assert_refused(Reader::new().memory(1 << 22).read(fixture("hdf5.mat:long")), &["memory"]);
}

#[test]
fn matrix_market_fills_in_symmetry() {
    assert_holds("array.mtx", false, false);
    assert_eq!(numbers(read("symmetric.mtx")), SQUARE);
    assert_eq!(numbers(read("symmetric-array.mtx")), SQUARE);
    let read =
        |rest: &str| Reader::new().read_bytes(format!("%%MatrixMarket matrix {rest}").as_bytes());
    assert_eq!(numbers(read("coordinate pattern general\n1 2 1\n1 2\n")), [[0.0, 1.0]]);
    assert_eq!(numbers(read("coordinate real general\r\n1 1 2\r\n1 1 1D0\r\n1 1 2")), [[3.0]]);
    assert_eq!(numbers(read("array real skew-symmetric\n2 2\n3\n")), [[0.0, -3.0], [3.0, 0.0]]);
    let hermitian = read("coordinate complex hermitian\n2 2 1\n2 1 3 4\n").unwrap().into_array();
    assert_eq!(parts(&hermitian.unwrap()), [[[0.0, 3.0], [3.0, 0.0]], [[0.0, -4.0], [4.0, 0.0]]]);

    let late = b"% mine\n%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n";
    assert_refused(Reader::new().read_bytes(late), &["must start"]);
    assert_refused(read("coordinate real general\n2 2 1\n0 1 5\n"), &["line 3", "start at 1"]);
    assert_refused(read("coordinate real general\n2 2 2\n1 1 5\n"), &["ends before"]);
    assert_refused(read("coordinate real general\n2 2 1\n1 1 5\n2 2 5\n"), &["more entries"]);
    assert_refused(read("coordinate real general\n2 2 1\n1 1 5 6\n"), &["\"1 1 5 6\""]);
    assert_refused(read("coordinate real symmetric\n2 2 2\n1 2 5\n2 1 5\n"), &["one triangle"]);
    assert_refused(read("coordinate real general\n2 3 1\n2 3 nan\n"), &["index [1, 2]"]);
}

#[test]
fn workbooks_offer_a_choice_of_sheet() {
    let table = read("notes-first.xlsx").unwrap();
    assert_eq!(table.names().unwrap(), ["a", "b", "c"]);
    for words in ["Trial 7", "\"day\"", "only sheet"] {
        assert!(table.notes().iter().any(|note| note.contains(words)), "{words}");
    }
    assert_eq!(numbers(Ok(table)), REAL);
    assert_refused(read("two-tables.xlsx"), &["\"Data\"", "\"Gaps\"", "--sheet"]);
    assert_eq!(numbers(Reader::new().sheet("data").read(fixture("two-tables.xlsx"))), REAL);
    assert_refused(read("two-tables.xlsx:Gaps"), &["row 3, column \"c\""]);
    assert_eq!(read("two-tables.xlsx:Gaps").unwrap().into_array_with_missing().unwrap().1, [1, 2]);
}

#[test]
#[ignore = "needs LIRE_SHARED"]
fn real_files_have_their_published_shapes() {
    let Ok(shared) = std::env::var("LIRE_SHARED") else { return };
    for (name, shape) in [
        ("diabetes64.csv", (442, 65)),
        ("gasoline.csv", (60, 402)),
        ("trim32.csv", (120, 501)),
        ("riboflavin.csv", (71, 4089)),
        ("USGS_1995_Library.mat:datalib", (224, 501)),
    ] {
        let table = Reader::new().read(format!("{shared}/data/{name}")).unwrap();
        assert_eq!(((table.rows(), table.cols()), table.notes()), (shape, &[][..]), "{name}");
        table.into_array().unwrap();
    }
}

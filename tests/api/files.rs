//! The `lire-io` crate.

use std::io::Write;

use lire::{Complex32, Complex64};
use lire_io::*;

use super::{setting, shareable};

#[test]
fn readers_and_tables() -> Result<()> {
    let reader = setting(Reader::new())
        .header(true)
        .row_labels(true)
        .separator(shareable(Separator::Semicolon))
        .decimal(shareable(Decimal::Comma))
        .drop_lines(1..=1)
        .expect_rows(2_usize)
        .transpose(false)
        .memory(available_memory());
    let _ = ([Separator::Comma, Separator::Tab, Separator::Bar, Separator::Spaces], Decimal::Point);
    let mut table: Table = shareable(reader.read_bytes(b"title\nid;a;b\nx;1,5;2\ny;3;4\n")?);
    let _: (usize, usize, u64, &[String]) =
        (table.rows(), table.cols(), table.memory(), table.notes());
    assert_eq!(Vec::<&str>::from_iter(table.row_labels().unwrap()), ["x", "y"]);
    assert_eq!(table.label_names(), ["id"]);
    assert_eq!(find_column(table.names(), 2_usize, "B")?, 1_usize);
    table.ignore(&[]);
    table.transpose();
    let (array, missing): (Array, Vec<usize>) = table.clone().into_array_with_missing()?;
    assert_eq!((table.into_array()?, missing), (array, vec![]));

    let error: Error = Reader::new().sheet("one").read("absent").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(Reader::new().read_part(b"1,2", "A").is_err());
    Ok(())
}

#[test]
fn arrays_and_outputs() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.npy");
    let output = shareable(Output::new(&path, &["input"])?).clone();
    assert!(output.is_drafted());
    output.write(|out: &mut dyn Write| {
        write_npy(out, &[2, 1], false, [Complex64::ZERO, Complex64::ONE])
    })?;

    let mut array = shareable(Reader::new().read(&path)?.into_array()?).clone();
    array.remove(&[0], &[])?;
    assert_eq!(
        (array.rows(), array.cols(), array.get(0, 0)),
        (1_usize, 1_usize, Some(Complex64::ONE))
    );
    let _: &[usize] = match shareable(array.layout()) {
        Layout::RowMajor | Layout::ColMajor => &[],
        Layout::Csc { starts, indices: _ } | Layout::Csr { starts, indices: _ } => starts,
    };
    let values: &Values = shareable(array.values());
    let _: usize = match values.clone() {
        Values::F32(values) => Vec::<f32>::len(&values),
        Values::F64(values) => Vec::<f64>::len(&values),
        Values::C32(values) => Vec::<Complex32>::len(&values),
        Values::C64(values) => Vec::<Complex64>::len(&values),
    };
    assert_eq!((values.is_complex(), values.is_single(), values.iter().len()), (false, false, 1));
    assert!(shareable(Bytes(array.memory())).to_string().starts_with('8'));

    let escapes: [fn(&str) -> String; 5] =
        [escape::terminal, escape::json, escape::csv, escape::xml, escape::quoted];
    assert!(escapes.iter().all(|escape| !escape("\x1b").contains('\x1b')));
    Ok(())
}

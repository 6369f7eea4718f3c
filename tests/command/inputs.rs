//! Files in every form give the command one answer, or a message that names the way out.

use std::fs::File;

use serde_json::json;

use super::{Folder, Run, assert_answer, flat, hadamard, planted};

#[test]
fn single_precision_and_sparse_designs_give_the_same_answer() {
    let folder = Folder::hadamard();
    folder.npy("single.npy", "<f4", 16, 32, |row, col| {
        (hadamard(row, col) as f32).to_le_bytes().into()
    });
    let entries =
        (0..16 * 32).map(|at| (at / 32, at % 32)).filter(|&(row, col)| hadamard(row, col) != 0.0);
    let entries: String = entries
        .map(|(row, col)| format!("{} {} {}\n", row + 1, col + 1, hadamard(row, col)))
        .collect();
    folder.write(
        "sparse.mtx",
        format!("%%MatrixMarket matrix coordinate real general\n16 32 272\n{entries}"),
    );
    folder.table("huge.csv", 16, 1, |row, _| planted(row) * 1e50);
    for design in ["single.npy", "sparse.mtx"] {
        assert_answer(&folder.answer(&format!("recover {design} y.csv")), &[0, 21], &[3.0, -2.0]);
        assert_answer(
            &folder.answer(&format!("recover {design} huge.csv")),
            &[0, 21],
            &[3e50, -2e50],
        );
    }
}

#[test]
fn a_design_the_wrong_way_round_is_named() {
    let folder = Folder::hadamard();
    folder.table("turned.csv", 32, 16, |row, col| hadamard(col, row));
    folder.refuses("recover turned.csv y.csv", 1, &["32 × 16", "16 × 1", "--transpose"]);
    assert_answer(&folder.answer("recover turned.csv y.csv --transpose"), &[0, 21], &[3.0, -2.0]);

    folder.table("row.csv", 1, 16, |_, col| planted(col));
    assert_answer(&folder.answer("recover a.csv row.csv"), &[0, 21], &[3.0, -2.0]);
    folder.table("rows.csv", 3, 16, |_, col| planted(col));
    folder.refuses("recover a.csv rows.csv", 1, &["3 × 16", "--y-transpose"]);
    assert_eq!(folder.answers("recover a.csv rows.csv --y-transpose").len(), 3);
}

#[test]
fn what_pandas_adds_is_set_aside_aloud() {
    let folder = Folder::hadamard();
    let header: String = (0..32).map(|col| format!(",{col}")).collect();
    let indexed = |from: &str, to: &str, header: &str, label: fn(usize) -> usize| {
        folder.rewrite(from, to, |at, line| format!("{},{line}", label(at)));
        folder.write(to, format!("{header}\n{}", folder.read(to)));
    };
    indexed("a.csv", "frame.csv", &header, |at| at);
    indexed("y.csv", "series.csv", ",0", |at| at);
    indexed("y.csv", "shuffled.csv", ",0", |at| 15 - at);
    folder.write("bare.csv", format!("0\n{}", folder.read("y.csv")));
    for measurements in ["series.csv", "bare.csv"] {
        let command = format!("recover frame.csv {measurements}");
        assert_answer(&folder.answer(&command), &[0, 21], &[3.0, -2.0]);
        let notes = folder.run(&command).err;
        assert!(notes.contains("row labels") && notes.contains("--y-no-header"), "{notes}");
    }
    folder.refuses("recover frame.csv shuffled.csv", 1, &["\"15\"", "sort both alike"]);
}

#[test]
fn rows_with_missing_values_are_dropped_from_every_file_on_request() {
    let folder = Folder::hadamard();
    folder.table("gaps.csv", 16, 32, |row, col| {
        if (row, col) == (2, 7) { f64::NAN } else { hadamard(row, col) }
    });
    folder.table("gap.csv", 16, 1, |row, _| if row == 9 { f64::NAN } else { planted(row) });
    let command = "recover gaps.csv gap.csv -m 2 --drop-missing";
    assert_answer(&folder.answer(command), &[0, 21], &[3.0, -2.0]);
    assert!(folder.run(command).err.contains("dropped 2 of 16 rows"));
    assert!(folder.run(&format!("{command} --ignore 7")).err.contains("dropped 1 of 16 rows"));
}

#[test]
fn labels_are_not_features_and_text_needs_ignoring() {
    let folder = Folder::trial();
    folder.rewrite("t.csv", "text.csv", |at, line| match at {
        0 => format!("patient,site,{line}"),
        _ => format!("P{at},{},{line}", ["north", "south"][at % 2]),
    });
    folder.refuses("select text.csv --target y", 1, &["\"site\"", "--ignore"]);
    folder.refuses("select text.csv --target patient", 1, &["labels"]);
    folder.refuses("select text.csv --target P3", 1, &["--transpose"]);
    folder.refuses("select text.csv --target hieght", 1, &["did you mean \"height\""]);
    let answer = folder.answer("select text.csv --target y --ignore site,patient");
    assert_answer(
        &answer,
        &[2, 4],
        &flat(&folder.answer("select t.csv --target y")["coefficients"]),
    );
    assert_eq!(answer["names"], json!(["dose", "mass"]));
}

#[test]
fn standard_input_takes_text_and_binary_files() {
    let folder = Folder::hadamard();
    folder.npy("a.npy", ">f8", 16, 32, |row, col| hadamard(row, col).to_be_bytes().into());
    for design in ["a.csv", "a.npy"] {
        let piped = folder
            .command("recover - y.csv")
            .stdin(File::open(folder.path(design)).unwrap())
            .output();
        assert_eq!(Run::from(piped.unwrap()).out, folder.text("recover a.csv y.csv"));
    }
    folder.refuses("recover - -", 1, &["only one"]);
}

#[test]
fn a_job_that_cannot_fit_is_refused() {
    let folder = Folder::hadamard();
    folder.npy("a.npy", "<f8", 16, 32, |row, col| hadamard(row, col).to_le_bytes().into());
    folder.refuses("recover a.npy y.csv --memory 4kB", 1, &["a.npy", "4.1 kB", "--memory"]);
    folder
        .write("wide.mtx", "%%MatrixMarket matrix coordinate real general\n16 1000000 1\n1 1 1\n");
    folder.refuses("recover wide.mtx y.csv --memory 100MB", 1, &["the job needs", "--memory"]);
}

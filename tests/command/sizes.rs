//! Tables and arrays on which a size, a precision or a report is easy to get wrong.

use serde_json::json;

use super::{Folder, assert_answer, assert_close, flat};

impl Folder {
    fn with_fixture(name: &str) -> Self {
        let folder = Self::new();
        let path = format!("{}/tests/fixtures/faults/{name}", env!("CARGO_MANIFEST_DIR"));
        folder.write(name, std::fs::read(path).unwrap());
        folder
    }
}

#[test]
fn select_takes_what_the_rows_can_show_and_no_more() {
    for (file, options, names, exact) in [
        ("base.csv", "", json!(["b", "e"]), false),
        ("rare-counts.csv", "", json!([]), false),
        ("twelve-rows.csv", "", json!([]), false),
        ("epidemic.csv", "", json!(["I", "S I"]), true),
        ("equal-weights.csv", "--weights w", json!(["b", "e"]), false),
        ("repeated-rows.csv", "", json!(["b"]), false),
    ] {
        let answer =
            Folder::with_fixture(file).answer(&format!("select {file} --target y {options}"));
        assert_eq!((&answer["names"], &answer["exact"]), (&names, &json!(exact)), "{file}");
    }
    let counted = Folder::with_fixture("equal-weights.csv")
        .answer("select equal-weights.csv --target y --weights w --frequency-weights");
    assert!(flat(&counted["support"]).len() > 4);
}

#[test]
fn dummies_that_sum_to_the_intercept_need_no_further_start() {
    let answer =
        Folder::with_fixture("all-dummies.csv").answer("select all-dummies.csv --target y");
    assert_eq!((&answer["tried"], &answer["skipped"]), (&json!(["omp"]), &json!([])));
}

#[test]
fn the_linear_program_is_not_misled_by_rows_that_centring_made_dependent() {
    let folder = Folder::with_fixture("lp-large-f32.npz");
    let [lp, bp] = ["bp-lp", "bp"].map(|method| {
        let files = "lp-large-f32.npz:A lp-large-f32.npz:y";
        let answer =
            folder.answer(&format!("recover {files} --intercept --ignore 12 --method {method}"));
        flat(&answer["coefficients"]).iter().map(|value| value.abs()).sum::<f64>()
    });
    assert!((lp / bp - 1.0).abs() < 2e-3, "{lp} is not {bp}");
}

#[test]
fn each_signal_gets_the_precision_that_it_needs() {
    let (folder, entry) =
        (Folder::new(), |row: usize, col: usize| ((row * 100 + col).pow(2) as f64).sin());
    let single = |row, col| f64::from(entry(row, col) as f32);
    let signal = |row| 3.0 * single(row, 0) - 2.0 * single(row, 1) + 0.5 * single(row, 2);
    folder.npy("single.npy", "<f4", 40, 100, |row, col| {
        (entry(row, col) as f32).to_le_bytes().into()
    });
    folder.npy("double.npy", "<f8", 40, 100, |row, col| single(row, col).to_le_bytes().into());
    folder.table("y.csv", 40, 3, |row, col| [signal(row), signal(row) + 4e6, 0.1][col]);
    folder.npy("y.npy", "<f4", 40, 1, |row, _| (signal(row) as f32).to_le_bytes().into());

    let [plain, offset, constant] =
        folder.answers("recover single.npy y.csv --intercept --method omp").try_into().unwrap();
    assert_close(&offset["intercept"], &[4e6]);
    assert_answer(&constant, &[], &[]);
    for answer in [plain, offset, folder.answer("recover double.npy y.npy --method bp")] {
        assert_answer(&answer, &[0, 1, 2], &[3.0, -2.0, 0.5]);
    }
}

#[test]
fn copies_steps_and_unused_folds_are_told() {
    let folder = Folder::trial();
    folder.rewrite("t.csv", "twice.csv", |at, line| match at {
        0 => format!("{line},amount"),
        _ => format!("{line},{}", line.split(',').nth(1).unwrap()),
    });
    assert!(
        folder
            .text("select twice.csv --target y")
            .contains("dose has exact copies, which fit as well: amount")
    );
    assert_eq!(
        folder.answer("select twice.csv --target y")["copies"],
        json!([{"feature": 1, "copies": [6]}])
    );
    assert!(
        folder
            .run("select t.csv --target y --method lasso --lambda 0.1 --cv")
            .err
            .starts_with("warning:")
    );

    let folder = Folder::hadamard();
    let step = &folder.answer("correct a.csv y.csv --support 0,7")["steps"][0];
    assert_eq!([&step["pass"], &step["left"], &step["entered"], &step["list_size"]], [1, 7, 21, 1]);
    assert!(
        folder.text("correct a.csv y.csv --support 0,7 --steps").contains("pass  left  entered")
    );
    let limited = folder.answer("correct a.csv y.csv --support 6,7 --method swap --max-swaps 1");
    assert_eq!(
        (&limited["status"], &limited["steps"][1]),
        (&json!("iteration_limit"), &json!(null))
    );
}

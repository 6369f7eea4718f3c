//! Mistakes that other libraries' front ends have made.

use insta::assert_snapshot;
use serde_json::Value;

use super::answers::STARTS;
use super::{Folder, assert_answer, assert_close, hadamard, planted};

#[test]
fn a_residual_bound_is_a_length() {
    let folder = Folder::hadamard();
    let within = |bound| {
        folder.answer(&format!("recover a.csv y.csv --method omp --residual-bound {bound}"))
    };
    assert_answer(&within(3.2), &[], &[]);
    assert_answer(&within(2.0), &[0], &[2.5]);
    assert_answer(&within(1.9), &[0, 21], &[3.0, -2.0]);
}

#[test]
fn too_large_a_sparsity_is_an_early_error() {
    let folder = Folder::hadamard();
    for method in STARTS.into_iter().chain(["auto", "random+lire"]) {
        let command = format!("recover a.csv y.csv --method {method} -m");
        folder.refuses(&format!("{command} 17"), 1, &["17", "16"]);
        folder.refuses(&format!("{command} 33"), 1, &["33"]);
        assert_answer(&folder.answer(&format!("{command} 0")), &[], &[]);
    }
}

#[test]
fn small_integers_widen_before_any_arithmetic() {
    let folder = Folder::new();
    let byte = |value: f64| vec![value as i8 as u8];
    folder.npy("y.npy", "|i1", 16, 1, |row, _| byte(4.0 * planted(row)));
    for (scale, expected) in [(4.0, [3.0, -2.0]), (8.0, [1.5, -1.0])] {
        folder.npy("a.npy", "|i1", 16, 32, |row, col| byte(scale * hadamard(row, col)));
        for intercept in ["", "--intercept"] {
            assert_answer(
                &folder.answer(&format!("recover a.npy y.npy -m 2 {intercept}")),
                &[0, 21],
                &expected,
            );
        }
    }
}

#[test]
fn each_signal_has_its_own_answer() {
    let folder = Folder::hadamard();
    folder.table("two.csv", 16, 2, |row, col| [planted(row), 5.0 * hadamard(row, 3)][col]);
    let [first, second] = folder.answers("recover a.csv two.csv -m 2").try_into().unwrap();
    assert_answer(&first, &[0, 21], &[3.0, -2.0]);
    assert_answer(&second, &[3], &[5.0]);
    assert_snapshot!(folder.text("recover a.csv two.csv -m 2 --method omp"));

    folder.write("column.csv", "1\n2\n2\n");
    folder.write("double.csv", "2\n4\n4\n");
    let lasso = folder.answer("recover column.csv double.csv --method lasso --lambda 1");
    assert_close(&lasso["coefficients"][0], &[1.666667]);
}

#[test]
fn nan_and_infinity_are_refused_by_position() {
    let folder = Folder::hadamard();
    folder.npy("nan.npy", "<f8", 16, 1, |row, _| {
        if row == 3 { f64::NAN } else { planted(row) }.to_le_bytes().into()
    });
    folder.table("inf.csv", 16, 32, |row, col| {
        if (row, col) == (2, 7) { f64::INFINITY } else { hadamard(row, col) }
    });
    folder.refuses("recover a.csv nan.npy", 1, &["nan.npy", "[3, 0]", "NaN"]);
    folder.refuses("recover inf.csv y.csv --drop-missing", 1, &["inf.csv", "[2, 7]", "infinite"]);
    folder.refuses("recover a.csv y.csv --method lasso --lambda nan", 2, &["--lambda", "finite"]);
    folder.refuses("recover a.csv y.csv --residual-bound nan", 2, &["--residual-bound", "finite"]);
}

#[test]
fn an_iteration_limit_gets_a_visible_notice() {
    let folder = Folder::hadamard();
    let command = "recover a.csv y.csv --method lasso --lambda 0.01";
    assert_answer(&folder.answer(command), &[0, 21], &[2.786667, -1.786667]);
    assert_eq!(folder.run(command).err, "");
    let run = folder.run(&format!("{command} --max-iterations 1 --json"));
    assert_eq!(serde_json::from_str::<Value>(&run.out).unwrap()["status"], "iteration_limit");
    assert!(
        run.status == Some(0) && run.err.contains("did not converge") && run.err.contains("gap"),
        "{run:?}"
    );
}

#[test]
fn complex_data_is_conjugated_or_refused() {
    let folder = Folder::hadamard();
    let entry = |row: usize, col: usize, scale: f64| {
        [[1.0, 0.0], [0.0, [1.0, -1.0][col]]][row]
            .map(|part| (scale * part / 2f64.sqrt()).to_le_bytes())
            .concat()
    };
    folder.npy("z.npy", "<c16", 2, 2, |row, col| entry(row, col, 1.0));
    folder.npy("w.npy", "<c16", 2, 1, |row, col| entry(row, col, 2.0));
    assert_answer(&folder.answer("recover z.npy w.npy -m 1"), &[0], &[2.0, 0.0]);
    folder.refuses("recover z.npy w.npy --method bp-lp", 1, &["real"]);

    // A real design does not cost the measurements their imaginary part.
    folder.table("turned.csv", 16, 1, |row, _| {
        format!("{}{:+}j", planted(row), 4.0 * hadamard(row, 0))
    });
    assert_answer(&folder.answer("recover a.csv turned.csv"), &[0, 21], &[3.0, 4.0, -2.0, 0.0]);
    assert!(folder.text("recover a.csv turned.csv").contains("3+4i"));
}

//! `rip` and `guarantee`.

use insta::assert_snapshot;
use serde_json::json;

use super::{Folder, assert_close, flat, hadamard};

#[test]
fn rip_is_exact_within_its_budget_and_a_bracket_beyond() {
    let folder = Folder::hadamard();
    assert_snapshot!(folder.text("rip a.csv --order 3").lines().next().unwrap(), @"δ_3 = 0.353553");
    folder.table("scaled.csv", 16, 32, |row, col| hadamard(row, col) * (1 + col % 3) as f64);
    for (order, delta) in [(2, 0.25), (3, 0.353553), (4, 0.5)] {
        let found = folder.answer(&format!("rip scaled.csv --order {order}"));
        assert_close(&json!([found["lower"], found["upper"]]), &[delta, delta]);
        assert_eq!((&found["order"], &found["exact"]), (&json!(order), &json!(true)));
    }
    let bracket = folder.answer("rip a.csv --order 4 --subsets 10 --ignore 0");
    assert!(
        flat(&bracket["lower"])[0] < 0.5001 && flat(&bracket["upper"])[0] > 0.5001,
        "{bracket}"
    );
    assert!(bracket["exact"] == false && !flat(&bracket["witness"]).contains(&0.0));
    folder.refuses("rip a.csv --order 33", 1, &["33"]);
}

#[test]
fn guarantee_gives_a_verdict_and_its_conditions() {
    let folder = Folder::hadamard();
    assert_snapshot!(folder.text("guarantee a.csv -m 2 --errors 1"));
    assert_eq!(folder.answer("guarantee a.csv -m 2 --errors 1")["verdict"], "conditions_fail");

    // A simplex's 33 corners in 32 dimensions meet at a cosine of 1/32.
    folder.table("simplex.csv", 33, 33, |row, col| f64::from(u8::from(row == col)) - 1.0 / 33.0);
    let proved = folder.answer("guarantee simplex.csv -m 2 --errors 1");
    assert_eq!(
        (&proved["verdict"], proved["conditions"].as_array().unwrap().len()),
        (&json!("guaranteed"), 4)
    );
    folder.refuses("guarantee a.csv -m 2 --errors 3", 1, &["3"]);
}

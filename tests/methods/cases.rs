//! Six problems with the supports that the paper's authors' own program returns.

use std::path::Path;

use lire::{Correct, Correction, Lire, Problem, Support};

use crate::common::data::Data;
use crate::common::real::read_columns;

#[test]
fn the_six_cases_give_the_expected_supports() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/cases");
    let mut recovered = Vec::new();
    for line in std::fs::read_to_string(folder.join("expected.jsonl")).unwrap().lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let number = |value: &serde_json::Value| value.as_u64().unwrap() as usize;
        let support = |key: &str| Support::new(case[key].as_array().unwrap().iter().map(number));
        let read = |part| {
            read_columns(&folder.join(format!("{}.{part}.csv", case["name"].as_str().unwrap())))
        };
        let data = Data {
            columns: read("design"),
            y: read("measurements").concat(),
            planted: support("planted"),
        };
        let lire =
            Lire::new().passes(number(&case["passes"])).list_size(number(&case["list_size"]));

        let found = lire
            .correct(&Problem::new(&data.design(), &data.y).unwrap(), &support("start"))
            .unwrap();
        assert_eq!(found.support(), &support("support"), "{}", case["name"]);
        let correction = found.report::<Correction>().unwrap();
        assert_eq!(correction.left(), &support("start").without(found.support()));
        assert_eq!(correction.entered(), &found.support().without(&support("start")));
        assert!((1..=number(&case["passes"])).contains(&correction.passes()));
        recovered.push(found.support() == &data.planted);
    }
    assert_eq!(recovered, [true, true, false, true, false, false]);
}

#![no_main]

use lire::{Cell, Column, DataFrame, Missing, Model};
use lire_fuzz::require_inert;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let model = match Model::from_json(input) {
        Ok(model) => model,
        Err(error) => return require_inert(&error.to_string()),
    };
    assert_eq!(Model::from_json(model.to_json()).expect("it was just written"), model);
    model.summary().to_string().lines().for_each(require_inert);
    let cells = [Cell::Number(1.0), Cell::Number(-40.0), Cell::Missing];
    let columns = model.columns().into_iter().map(|name| Column::from_cells(name, cells));
    let table = DataFrame::with_rows(cells.len(), columns.collect()).expect("equal lengths");
    match model.predictor().missing(Missing::Impute).interval(0.9).predict(&table) {
        Ok(found) => assert!(found.values()[..2].iter().all(|value| value.is_finite())),
        Err(error) => require_inert(&error.to_string()),
    }
});

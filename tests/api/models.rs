//! Tables, and the models that are fitted to them.

use lire::*;

use super::{setting, shareable};

fn table() -> Result<DataFrame> {
    let dose = Vec::from_iter((0..24).map(|row| f64::from(row % 5)));
    let y = (0..24).map(|row| dose[row] + (row % 2) as f64 + 0.01 * ((row * row) as f64).sin());
    let sites = [Cell::Text("east"), Cell::Text("west")];
    DataFrame::new(vec![
        Column::numbers("y", y.collect()),
        Column::numbers("dose", dose),
        Column::from_codes("site", &sites, (0..24).map(|row| Some(row % 2)))?,
        Column::from_cells("ward", (0..24).map(|row| Cell::Number(f64::from(row / 8))))
            .categorical(),
        Column::numbers("one", vec![1.0; 24]),
        Column::numbers("zero", vec![0.0; 24]),
    ])
}

#[test]
fn tables() -> Result<()> {
    let table: DataFrame = setting(table()?);
    let site: &Column = &table.columns()[table.find("Site")?];
    assert_eq!((table.rows(), site.len(), site.name()), (24, 24, "site"));
    assert_eq!((site.kind(), site.cell(1).level()), (Kind::Text, Some(Level::Text("west".into()))));
    assert_eq!(table.numbers(1, &[2])?, [2.0]);
    assert!(table.has_header() && table.row_labels().is_none() && table.notes().is_empty());

    let read: DataFrame = lire_io::Reader::new().read_frame_bytes(b"a,b\nx,1\ny,\n")?;
    assert!(read.columns()[1].cells().eq([Cell::Number(1.0), Cell::Missing]));
    Ok(())
}

#[test]
fn models() -> Result<()> {
    let (table, missing): (_, Missing) = (table()?, setting("impute".parse()?));
    let builder: ModelBuilder = setting(Model::builder("y"))
        .family(Family::Gaussian)
        .seed(1)
        .sparsity(None)
        .nonnegative(false)
        .total(None)
        .weights("one")
        .frequency_weights(true)
        .offset("zero")
        .groups(&[("dose", "a")])
        .keep(&["dose"])
        .categorical(&["site"])
        .missing(missing);
    let posterior = builder.clone().effort(0).ignore(&["ward"]).folds(Folds::shuffled(2, 0));
    let model: Model = shareable(posterior.fit_with(&table, &mut Context::new())?);
    let (posterior, recovery): (Option<&Posterior>, Option<&Recovery>) =
        (model.posterior(), model.recovery());
    assert!(posterior.is_some() && recovery.is_none() && !model.is_positional());
    assert_eq!(model.feature_names(), ["dose", "site=west"]);
    assert_eq!((model.target(), model.method(), model.offset()), ("y", "bayes", Some("zero")));
    assert_eq!((model.family(), model.link()), (Family::Gaussian, Link::Identity));
    assert_eq!((model.columns(), model.missing()), (vec!["dose", "site", "zero"], missing));
    assert_eq!(model.column_kinds()[1], ("site", Kind::Text));
    let (_, _, _): (Status, &[String], &[Level]) = (model.status(), model.notes(), model.classes());
    let variable: &Variable = &model.encoding().variables()[0];
    assert!(variable.name == "dose" && matches!(variable.coding, Coding::Numbers { .. }));

    let lasso = builder.method("lasso".parse()?).penalty_weights(&[("site", 0.5)]);
    let summary: Summary = lasso.fold_column("ward").fold_count(3).fit(&table)?.summary();
    let (term, held_out): (&Term, HeldOut) = (&summary.terms[0], summary.held_out.clone().unwrap());
    assert!((term.coefficient - 1.0).abs() < 0.1 && summary.to_string().contains(&term.name));
    assert!(held_out.folds == 3 && held_out.error + held_out.standard_error < held_out.baseline);

    let folder = tempfile::tempdir().unwrap();
    model.save(folder.path().join("model.json"))?;
    assert_eq!(Model::load(folder.path().join("model.json"))?, Model::from_json(model.to_json())?);
    let mut predictor: Predictor<'_> = model.predictor().interval(0.9).missing(Missing::Error);
    let found: Predictions = shareable(predictor.predict(&table)?);
    assert_eq!((found.rows(), found.values()), (24, model.predict(&table)?.values()));
    assert!(found.lower() < found.upper() && found.probabilities().is_none());
    assert!(predictor.notes().is_empty());
    Ok(())
}

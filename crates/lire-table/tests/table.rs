//! The rule that judges columns, and the encoding.

use lire_table::{Cell, Column, DataFrame, Encoding, Kind, Level, Missing, Tally};

/// A column from cells that bars separate.
fn column(name: &str, cells: &str) -> Column {
    Column::from_cells(name, cells.split('|').map(Cell::Text))
}

fn table(columns: &[(&str, &str)]) -> DataFrame {
    DataFrame::new(columns.iter().map(|(name, cells)| column(name, cells)).collect()).unwrap()
}

fn learnt(table: &DataFrame, categorical: &[usize]) -> Encoding {
    let (cols, rows) = (Vec::from_iter(0..table.columns().len()), Vec::from_iter(0..table.rows()));
    Encoding::learn(table, table.judge(&cols, categorical, &[]).unwrap().predictors(), &rows, None)
}

fn encoded(encoding: &Encoding, table: &DataFrame) -> (Vec<Vec<f64>>, Vec<String>) {
    let (mut design, mut tally) =
        (vec![vec![0.0; encoding.features()]; table.rows()], Tally::default());
    let mut put = |row: usize, feature: usize, value| design[row][feature] = value;
    encoding.encode(table, &Vec::from_iter(0..table.rows()), &mut tally, &mut put).unwrap();
    (design, tally.notes())
}

#[test]
fn each_column_gets_its_kind() {
    for (name, cells, kind) in [
        ("x", "1|2.5|NA|-|none|3e2", Kind::Numbers),
        ("x", "TRUE|false|True", Kind::Numbers),
        ("x", "none|mild|none|mild|severe", Kind::Text),
        ("x", "TRUE|FALSE|TRUE|FALSE|unsure", Kind::Text),
        ("x", "a|b|a|b|1|1|a", Kind::Text),
        ("x", "5mg|10mg|5mg|10mg", Kind::Text),
        ("x", "18-24|25-34|18-24|25-34", Kind::Text),
        ("x", "1|2|n.d.|4", Kind::Stray { row: 2 }),
        ("x", "1|2|3|4|5|6|low|low|low|low|low|low|low", Kind::Stray { row: 6 }),
        ("x", "$5|$7.5|$9|$11", Kind::Stray { row: 0 }),
        ("x", "1,5|2,25|3|4,1", Kind::Stray { row: 0 }),
        ("x", "p1|p2|p3|p4", Kind::Identifiers),
        ("x", "#1|#2|#3|#4", Kind::Identifiers),
        ("patient_id", "17|4|90|23|8", Kind::Identifiers),
        ("PassengerId", "3|1|2|4|5", Kind::Identifiers),
        ("lipid", "17|4|90|23|8", Kind::Numbers),
        ("site_id", "1|2|1|2|3", Kind::Numbers),
        ("x", "|check|||check||", Kind::Remarks),
        ("x", "2024-03-01|2024-03-01 10:00:00|2024-03-01", Kind::Dates),
        ("x", "1.3.2024|2.3.2024|1.3.2024", Kind::Dates),
        ("x", "|NA|-", Kind::Empty),
        ("x", "2|2.0|NA", Kind::Constant),
        ("x", "a| a|a ", Kind::Constant),
    ] {
        assert_eq!(column(name, cells).kind(), kind, "{name}: {cells}");
    }
    assert_eq!(column("x", "1|2|3+|2").categorical().kind(), Kind::Text);
    assert_eq!(column("x", "a|b|c|d|e").categorical().kind(), Kind::Identifiers);
}

#[test]
fn one_error_names_every_bad_column_at_its_line() {
    let bad = table(&[("a", "1|oops|3"), ("b", "1|2|3"), ("c", "1|2|inf")])
        .with_column(Column::unreadable("d", 3, "lists"))
        .unwrap()
        .with_lines(vec![(0, 2), (2, 7)])
        .with_origin("t.csv");
    let message = bad.judge(&[0, 1, 2, 3], &[], &[]).unwrap_err().to_string();
    for part in [r#"t.csv: row 3, column "a": "oops""#, r#"row 7, column "c""#, "holds lists"] {
        assert!(message.contains(part), "{message}");
    }
    assert_eq!(bad.judge(&[1], &[], &[]).unwrap().predictors().len(), 1);
}

#[test]
fn columns_are_set_aside_with_a_note_unless_they_are_kept() {
    let all = table(&[("name", "p|q|r|s"), ("k", "1|1|1|1"), ("x", "1|2|3|5")]);
    let judged = all.judge(&[0, 1, 2], &[], &[]).unwrap();
    assert_eq!(judged.predictors().len(), 1);
    assert!(judged.notes()[0].contains("\"name\"") && judged.notes()[1].contains("constant"));
    assert_eq!(all.judge(&[0, 1, 2], &[], &[0]).unwrap().predictors().len(), 2);
}

#[test]
fn a_level_is_the_same_however_it_was_saved() {
    let encoding = learnt(&table(&[("g", "0|0|1|2|0")]), &[0]);
    let spelt = encoded(&encoding, &table(&[("G ", "1.0| TRUE|2e0|-0|False")]));
    let typed = DataFrame::new(vec![Column::numbers("g", vec![1.0, 1.0, 2.0, 0.0, 0.0])]).unwrap();
    assert_eq!(spelt, encoded(&encoding, &typed));
    assert_eq!((&spelt.0[2], spelt.1.len()), (&vec![0.0, 0.0, 1.0], 0));
}

#[test]
fn unseen_and_missing_values_get_the_training_means() {
    let encoding = learnt(&table(&[("x", "1|2|NA|6"), ("s", "c|b|b|a")]), &[]);
    assert_eq!(encoding.feature_names(), ["x", "s=a", "s=b", "s=c"]);
    let (design, notes) = encoded(&encoding, &table(&[("s", "z||z|b"), ("x", "-|1|0|2")]));
    let average = |x| [x, 0.25, 0.5, 0.25];
    assert_eq!(design, [average(3.0), average(1.0), average(0.0), [2.0, 0.0, 1.0, 0.0]]);
    assert!(notes[0].contains("2 missing values") && notes[1].contains("2 rows"), "{notes:?}");
}

#[test]
fn each_rule_for_missing_values_keeps_its_rows() {
    let gaps = table(&[("x", "1|-|3|4"), ("s", "-|a|a|"), ("y", "NA|2|3|4")]);
    let judged = gaps.judge(&[0, 1, 2], &[], &[]).unwrap();
    let rows =
        |rule: Missing| rule.rows(&gaps, &judged.predictors()[..2], &judged.predictors()[2..]);
    assert_eq!(
        (rows(Missing::Drop).unwrap(), rows(Missing::Impute).unwrap()),
        (vec![2], vec![1, 2, 3])
    );
    let message = rows(Missing::Error).unwrap_err().to_string();
    assert!(message.contains(r#"row 1 (from 0), column "x""#) && message.contains(r#""s", "y""#));
}

#[test]
fn names_match_in_any_case_but_never_share_a_column() {
    let one = table(&[("x", "1"), ("Age", "2")]);
    assert_eq!(one.find_all(&["AGE", "x"]).unwrap(), [1, 0]);
    let message = one.find_all(&["X", "x", "dose"]).unwrap_err().to_string();
    assert!(message.contains(r#""X" or "dose""#), "{message}");
    assert!(table(&[("a", "1"), ("A", "2")]).find("a").is_ok());
    assert!(table(&[("a", "1"), ("a", "2")]).find("a").is_err());
}

#[test]
fn levels_sort_numbers_by_value_and_then_text() {
    let (levels, codes) = column("y", "b|10|2||B").levels(&[0, 1, 2, 3, 4]);
    assert_eq!(levels.iter().map(Level::to_string).collect::<Vec<_>>(), ["2", "10", "B", "b"]);
    assert_eq!(codes, [Some(3), Some(1), Some(0), None, Some(2)]);
}

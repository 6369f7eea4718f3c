//! What figures show.

use lire_experiments::{Curve, Figure};

use super::{assert_refused, counts_of};

#[test]
fn a_map_puts_gains_losses_and_skipped_cells_in_their_places() {
    let counts = counts_of(&[
        "99,5,20,a,10,10,run",
        "99,5,20,b,10,0,run",
        "99,9,40,a,10,0,run",
        "99,9,40,b,10,10,run",
        "99,9,20,a,0,0,not run",
        "99,9,20,b,10,5,run",
    ])
    .unwrap();
    let svg = Figure::new("").difference("", &counts, "a", "b").unwrap().to_svg();
    let in_chart = |line: &&str| line.contains("crispEdges") && line.contains("242.0");
    let cells: Vec<_> = svg.lines().filter(in_chart).collect();
    assert_eq!(cells.len(), 2);
    assert!(
        cells[0].contains("M68.0 372.0L242.0 372.0L242.0 226.0") && cells[0].contains("#b2182b")
    );
    assert!(
        cells[1].contains("M242.0 226.0L416.0 226.0L416.0 80.0") && cells[1].contains("#2166ac")
    );
    assert_refused(Figure::new("").difference("", &counts, "a", "c"), "both \"a\" and \"c\"");
}

#[test]
fn a_map_refuses_cells_that_would_overlap() {
    let lines = ["99,5,20,a,1,1,run", "98,5,20,a,1,1,run"];
    assert_refused(
        Figure::new("").difference("", &counts_of(&lines).unwrap(), "a", "a"),
        "only in n and m",
    );
}

#[test]
fn curves_pool_their_counts_in_any_order() {
    let draw = |lines: &[&str]| {
        let curve = Curve::against_rows(&counts_of(lines).unwrap(), "a");
        Figure::new("").curves("", "n", [curve]).to_svg()
    };
    let pooled = draw(&["99,5,20,a,30,9,run", "99,5,30,a,10,9,run"]);
    let apart =
        ["99,5,30,a,10,9,run", "99,5,20,a,10,1,run", "99,6,20,a,20,8,run", "99,5,9,a,0,0,not run"];
    assert_eq!(draw(&apart), pooled);
    assert_ne!(draw(&apart[..2]), pooled);
}

#[test]
fn names_stay_text_and_empty_charts_draw() {
    let counts = counts_of(&["99,5,20,<b>,1,1,run"]).unwrap();
    let curves = [Curve::new("<b>"), Curve::against_rows(&counts, "<b>")];
    let figure = Figure::new("<b>").columns(0).curves("<b>", "<b>", curves).curves("", "", []);
    let svg = figure.difference("<b>", &counts, "<b>", "<b>").unwrap().to_svg();
    assert_eq!(svg.matches("&lt;b&gt;").count(), 8);
    assert!(!svg.contains("<b>") && !svg.contains("NaN") && !svg.contains("inf"));
}

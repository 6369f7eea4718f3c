//! What figures show.

use lire::Omp;
use lire_experiments::{Axes, Counts, Curve, Ensemble, Figure, Sweep};

use super::{assert_refused, counts_of};

/// The place and content of each text that starts at its place: the legend's.
fn legend(svg: &str) -> Vec<(f64, f64, &str)> {
    let entries = svg.lines().filter(|line| line.contains("text-anchor=\"start\"")).map(|line| {
        let parts: Vec<&str> = line.split(['"', '>', '<']).collect();
        (parts[2].parse().unwrap(), parts[4].parse().unwrap(), parts[8])
    });
    entries.collect()
}

fn names(svg: &str) -> Vec<&str> {
    legend(svg).into_iter().map(|entry| entry.2).collect()
}

/// The points of the first path that has this in its style.
fn path(svg: &str, style: &str) -> Vec<(f64, f64)> {
    let line = svg.lines().find(|line| line.starts_with("<path") && line.contains(style)).unwrap();
    let points = line.split('"').nth(1).unwrap()[1..].split('L');
    let pairs = points.map(|point| point.split_once(' ').unwrap());
    pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
}

/// With n itself as a metric, and one that is never finite.
fn measured(sparsities: &[usize]) -> Counts {
    let cells = sparsities.iter().flat_map(|&m| [10, 20, 40].map(|n| Ensemble::new(n, 50, m)));
    Sweep::new()
        .trials(4)
        .method("a", Omp::new())
        .success("<near>", |_, _| true)
        .metric("<n>", |truth, _| truth.measurements().len() as f64)
        .metric("none", |_, _| f64::NAN)
        .cells(cells)
        .run()
        .unwrap()
}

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
fn points_at_one_place_are_pooled_in_any_order() {
    let draw = |lines: &[&str]| {
        let curve = (counts_of(lines).unwrap().iter())
            .fold(Curve::new("a"), |curve, count| curve.point(count.cell().rows() as f64, count));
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

#[test]
fn curves_against_rows_keep_different_problems_apart() {
    let lines =
        ["99,5,20,a,10,1,run", "99,6,20,a,20,8,run", "99,5,30,a,10,9,run", "98,6,20,a,5,5,run"];
    let counts = counts_of(&lines).unwrap();
    let draw = |curves: Vec<Curve>| Figure::new("").curves("", "n", curves).to_svg();
    let by_hand = [(99, 5), (99, 6), (98, 6)].map(|(d, m)| {
        let own = counts.in_cells(|cell| (cell.cols(), cell.sparsity()) == (d, m));
        let named = Curve::new(&format!("a, d = {d}, m = {m}"));
        own.iter().fold(named, |curve, count| curve.point(count.cell().rows() as f64, count))
    });
    assert_eq!(draw(vec![Curve::against_rows(&counts, "a")]), draw(by_hand.into()));

    let cells = [Ensemble::new(9, 12, 1), Ensemble::new(9, 12, 1).snr_db(3.0)];
    let counts = Sweep::new().trials(1).method("a", Omp::new()).cells(cells).run().unwrap();
    assert_eq!(
        names(&draw(vec![Curve::against_rows(&counts, "a")])),
        ["a, σ = 0", "a, SNR = 3 dB"]
    );
}

#[test]
fn a_mistyped_name_is_an_error_that_lists_the_names() {
    let (counts, folder) = (measured(&[2]), tempfile::tempdir().unwrap());
    let methods = "no method named \"b\": the methods are \"a\"";
    let metrics = "no metric named \"b\": the metrics are \"<n>\", \"none\"";
    let curve = |method| Curve::against_rows(&counts, method);
    for (curves, cause) in [
        (vec![curve("a"), curve("b")], methods),
        (vec![curve("a").mean("b")], metrics),
        (vec![curve("a").mean("<n>"), curve("a")], "both success rates and means"),
    ] {
        let figure = Figure::new("").curves("chart", "n", curves);
        assert_refused(figure.check(), cause);
        assert_refused(figure.write(folder.path().join("figure.svg")), cause);
        assert!(names(&figure.to_svg())[0].starts_with("error: "));
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
    assert_refused(Figure::new("").map("", &counts, "b"), methods);
    assert_refused(Figure::new("").map_mean("", &counts, "a", "b"), metrics);
    assert_refused(Figure::new("").difference("", &counts, "a", "b"), methods);
    assert_refused(Figure::new("").transitions("", &counts, &["a", "b"]), methods);
}

#[test]
fn long_names_get_lines_of_their_own_and_wrap() {
    let long = ["normalised IHT (40 iterations) + LiRE", &"very long ".repeat(12), &"W".repeat(70)];
    let svg = Figure::new("").curves("", "n", long.map(Curve::new)).to_svg();
    let height: f64 = svg.split('"').nth(5).unwrap().parse().unwrap();
    let lines = legend(&svg);
    assert_eq!(lines[0].2, long[0]);
    assert_eq!(names(&svg).concat().replace(' ', ""), long.concat().replace(' ', ""));
    assert!(lines.windows(2).all(|pair| pair[1].1 >= pair[0].1 + 14.0));
    // In a 12-pixel font a W is 12 pixels wide, and ordinary letters about 6.
    let letter = |text: &str| if text.contains('W') { 12.0 } else { 6.0 };
    for (x, y, text) in lines {
        assert!(x + letter(text) * (text.len() as f64) < 440.0 && y < height, "{text}");
    }
}

#[test]
fn means_are_drawn_in_proportion_and_named_on_the_axis() {
    let counts = measured(&[2]);
    let curve = || Curve::against_rows(&counts, "a");
    let svg = Figure::new("")
        .curves("", "n", [curve().mean("<n>"), curve().mean("none")])
        .curves("", "n", [curve().mean("<n>")])
        .curves("", "n", [curve()])
        .to_svg();
    let [ten, twenty, forty] = path(&svg, "stroke-width=\"1.8\"")[..] else { panic!("{svg}") };
    assert!(ten.1 > twenty.1 && (2.0 * (ten.1 - twenty.1) - (twenty.1 - forty.1)).abs() < 0.3);
    assert_eq!(names(&svg), ["a: &lt;n&gt;", "a: none", "a", "a"]);
    assert!(svg.contains(">mean &lt;n&gt;, with") && svg.contains(">&lt;near&gt; (%), with"));
    assert!(!svg.contains("NaN") && !svg.contains("inf"));
}

#[test]
fn maps_of_one_metric_share_a_scale() {
    let counts = measured(&[2, 4]);
    let short = counts.in_cells(|cell| cell.rows() < 40);
    let figure = Figure::new("").map_mean("", &counts, "a", "<n>").unwrap();
    let svg = figure.map_mean("", &short, "a", "<n>").unwrap().to_svg();
    // The darkest colour goes to the two cells with n = 40, and the top of the one bar.
    assert_eq!(svg.matches("#1d91c0").count(), 3);
}

#[test]
fn a_map_on_donoho_and_tanners_axes_follows_a_grid_of_delta_and_rho() {
    let lines =
        ["80,5,20,a,4,4,run", "80,15,20,a,4,0,run", "80,15,60,a,4,4,run", "80,45,60,a,0,0,not run"];
    let counts = counts_of(&lines).unwrap();
    let svg = Figure::new("").map("", &counts, "a").unwrap().axes(Axes::DonohoTanner).to_svg();
    // The cells fill the unit square, which runs from (68, 372) to (416, 80).
    let cells = svg.lines().filter(|line| line.contains("crispEdges") && line.contains("242.0"));
    let cells = cells.map(|cell| (path(cell, "")[0], path(cell, "")[2], cell.contains("#1d91c0")));
    let expected = [
        ((68.0, 372.0), (242.0, 226.0), true),
        ((68.0, 226.0), (242.0, 80.0), false),
        ((242.0, 372.0), (416.0, 226.0), true),
    ];
    assert_eq!(Vec::from_iter(cells), expected);

    // The ℓ1 curve has ρ = 0.386 at δ = 0.5.
    let curve = path(&svg, "stroke-dasharray=\"6 3\"");
    let middle = curve.iter().find(|point| point.0 >= 242.0).unwrap();
    assert!(((372.0 - middle.1) / 292.0 - 0.386).abs() < 0.005, "{middle:?}");
}

#[test]
fn transitions_are_drawn_where_they_cross_with_a_line_for_each_d() {
    let lines = ["100,10,40,a,4,0,run", "100,10,60,a,4,4,run", "200,10,40,a,4,0,run"];
    let figure = Figure::new("").axes(Axes::DonohoTanner);
    let svg = figure.transitions("", &counts_of(&lines).unwrap(), &["a"]).unwrap().to_svg();
    assert_eq!(names(&svg), ["a, d = 100", "a, d = 200", "ℓ1 theory, without noise"]);
    // n = 50, so δ = 0.5 and ρ = 0.2, on axes that run from −0.04 to 1.04.
    assert_eq!(path(&svg, "stroke-width=\"1.8\""), [(242.0, 307.1)]);
}

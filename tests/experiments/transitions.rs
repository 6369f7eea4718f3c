//! Phase transitions, measured and in theory.

use lire::{BasisPursuit, Omp};
use lire_experiments::theory::l1_rows;
use lire_experiments::{Crossing, Ensemble, Sweep, Transition};

use super::{assert_refused, counts_of};

/// m, and the published n of the ℓ1 transition at d = 256.
const THEORY: [(usize, f64); 4] = [(13, 52.8), (26, 85.0), (51, 130.5), (77, 165.5)];

/// The transition of these successes at n = 10, 20 and so on.
fn transition(successes: &[usize], trials: usize, rate: f64) -> Transition {
    let lines = (successes.iter().zip(1..))
        .map(|(successes, tens)| format!("99,5,{tens}0,a,{trials},{successes},run"));
    let lines = Vec::from_iter(lines);
    let counts = counts_of(&Vec::from_iter(lines.iter().map(String::as_str))).unwrap();
    counts.transition("a", rate).unwrap().remove(0)
}

#[test]
fn the_l1_curve_has_its_known_values() {
    for (sparsity, rows) in THEORY {
        assert!((l1_rows(256, sparsity) - rows).abs() < 0.05, "{}", l1_rows(256, sparsity));
    }
    assert_eq!([l1_rows(9, 0), l1_rows(9, 9), l1_rows(9, 10), l1_rows(0, 1)], [0.0, 9.0, 9.0, 0.0]);
}

#[test]
fn basis_pursuit_crosses_where_theory_says() {
    // The grid is a fixed lattice, so that it is not centred on the answer.
    let cells = THEORY.into_iter().flat_map(|(sparsity, theory)| {
        let near = (0..256).step_by(6).filter(move |&rows| (rows as f64 - theory).abs() < 15.0);
        near.map(move |rows| Ensemble::new(rows, 256, sparsity))
    });
    let counts = Sweep::new().trials(100).method("BP", BasisPursuit::new()).cells(cells).run();
    let found = counts.unwrap().transition("BP", 0.5).unwrap();
    assert_eq!(found.len(), THEORY.len());
    for (transition, (_, theory)) in found.iter().zip(THEORY) {
        println!("{transition}");
        assert!((transition.rows().unwrap() - theory).abs() < 4.0, "{transition}");
    }
}

#[test]
fn a_crossing_is_interpolated_and_one_lucky_cell_does_not_decide() {
    assert_eq!(transition(&[0, 2, 8, 10], 10, 0.5).rows(), Some(25.0));
    assert_eq!(transition(&[0, 2, 8, 10], 10, 0.9).rows().map(f64::round), Some(35.0));
    // The 6 and the 2 are pooled to 4 each, so the rise is from 4 at n = 30 to 8 at n = 40.
    assert_eq!(transition(&[0, 6, 2, 8], 10, 0.5).rows(), Some(32.5));
}

#[test]
fn a_crossing_outside_the_grid_is_told_by_its_side() {
    for (successes, crossing) in [
        (&[0, 1, 4][..], Crossing::Never),
        (&[5, 9, 10], Crossing::Everywhere),
        (&[9, 5, 0], Crossing::Unresolved),
        (&[0, 5, 4], Crossing::Unresolved),
    ] {
        let found = transition(successes, 10, 0.5);
        assert_eq!((found.crossing(), found.rows(), found.interval()), (crossing, None, None));
    }
    let skipped = counts_of(&["99,5,20,a,0,0,not run"]).unwrap();
    assert_eq!(skipped.transition("a", 0.5).unwrap()[0].crossing(), Crossing::Unresolved);
    assert_refused(skipped.transition("b", 0.5), "the methods are \"a\"");
    for rate in [0.0, 1.0, 50.0, f64::NAN] {
        assert_refused(skipped.transition("a", rate), "strictly between 0 and 1");
    }
}

#[test]
fn an_interval_claims_no_more_than_the_grid_and_the_trials_show() {
    assert_eq!(transition(&[0, 0, 50, 50], 50, 0.5).interval(), Some((20.0, 30.0)));
    let open = transition(&[4, 6], 10, 0.5);
    assert_eq!(open.interval(), Some((0.0, f64::INFINITY)));
    assert_eq!(open.to_string(), "d = 99, m = 5: n = 15.0 (beyond the grid to beyond the grid)");
    let [few, many] = [10, 1000].map(|tenth| {
        let (low, high) =
            transition(&[tenth, 4 * tenth, 9 * tenth], 10 * tenth, 0.5).interval().unwrap();
        high - low
    });
    assert!(many < few / 3.0, "{many} {few}");
}

/// Each trial succeeds with a logistic chance in n, which is one half at n = 21.
#[test]
fn intervals_cover_a_known_crossing() {
    let covered = |seed| {
        let counts = Sweep::new()
            .seed(seed)
            .trials(25)
            .method("a", Omp::new())
            .success("coin", |truth, _| {
                let chance = 1.0 / (1.0 + ((21.0 - truth.measurements().len() as f64) / 2.0).exp());
                (truth.method_seed() as f64) < chance * f64::from(u32::MAX)
            })
            .cells((12..=32).step_by(4).map(|rows| Ensemble::new(rows, 1, 1)));
        let (low, high) =
            counts.run().unwrap().transition("a", 0.5).unwrap()[0].interval().unwrap();
        assert!(high - low < 8.0, "{low} {high}");
        (low..high).contains(&21.0)
    };
    let hits = (0..100).filter(|&seed| covered(seed)).count();
    assert!(hits >= 92, "{hits}");
}

#[test]
fn each_kind_of_problem_has_its_own_transitions_by_ascending_m() {
    let lines = [
        "99,7,20,a,4,0,run",
        "98,5,20,a,4,4,run",
        "99,5,30,a,4,4,run",
        "99,5,20,a,4,0,run",
        "99,5,40,b,4,0,run",
    ];
    let found = counts_of(&lines).unwrap().transition("a", 0.5).unwrap();
    let expected = [
        "d = 99, m = 5: n = 25.0 (20.0 to 30.0)",
        "d = 99, m = 7: never reached",
        "d = 98, m = 5: reached everywhere",
    ];
    assert_eq!(Vec::from_iter(found.iter().map(ToString::to_string)), expected);
}

//! What groups mean for a refit, a start, kept and ignored features, and other constraints.

use lire_auto::{Auto, Correct, Design, ErrorKind, Problem, Recover, Status};
use lire_corrector::{Correction, Lire, RandomStart, Swap};
use lire_greedy::{CoSaMp, Omp};

use crate::tables::Kind::{Levels, Numbers};
use crate::tables::Table;

fn planted() -> (Table, Vec<f64>) {
    let mut table =
        Table::new(90, &[Levels(5), Numbers(3), Numbers(1), Levels(4), Numbers(2)], 0.2, 0);
    let y = table.response(&[(0, 3.0), (1, 2.0), (2, 1.0)], 0.1);
    (table, y)
}

#[test]
fn dummies_share_their_effect_whatever_their_order() {
    // Three levels of two rows each, and a fourth that no row has.
    let (y, labels) = ([1.0, 1.0, 2.0, 2.0, 9.0, 9.0], [5; 4]);
    for order in [[0, 1, 2, 3], [3, 2, 0, 1]] {
        let design = Design::from_fn(6, 4, |row, col| f64::from(row / 2 == order[col])).unwrap();
        let problem = Problem::new(&design, &y).unwrap().intercept(true).groups(&labels);
        let found = problem.refit(&[0]).unwrap();
        let expected = order.map(|level| [-3.0, -2.0, 5.0, 0.0][level]);
        assert_eq!(found.support().as_slice(), [0, 1, 2, 3]);
        assert!(found.coefficients().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}

#[test]
fn keeping_a_member_keeps_its_group_and_ignoring_one_takes_only_that() {
    let (table, y) = planted();
    let (kept, ignored) = (table.groups[3][2], table.groups[0][0]);
    let problem = table.problem(&y).keep(&[kept]).ignore(&[ignored]).sparsity(3);
    let mut expected = table.features(&[0, 1, 3]);
    expected.retain(|&feature| feature != ignored);
    let methods: [&dyn Recover; 3] =
        [&Omp::new(), &Swap::new().after(RandomStart::new(0)), &Auto::new()];
    for method in methods {
        assert_eq!(method.recover(&problem).unwrap().support().as_slice(), expected);
    }
}

#[test]
fn a_start_with_part_of_a_group_stands_for_the_whole() {
    let (table, y) = planted();
    let start = [table.groups[0][3], table.groups[1][0], table.groups[1][2], table.groups[4][1]];
    for corrector in [&Lire::new() as &dyn Correct, &Swap::new()] {
        let found = corrector.correct(&table.problem(&y), &start).unwrap();
        let correction = found.report::<Correction>().unwrap();
        assert_eq!((table.chosen(found.support()), correction.swaps()), (vec![0, 1, 2], 1));
        assert!(correction.padded().len() == 6 && correction.pruned().is_empty());
        let error = corrector.correct(&table.problem(&y).sparsity(2), &start).unwrap_err();
        assert!(error.to_string().contains("has 3 groups, more than the sparsity of 2"));
    }
}

#[test]
fn the_largest_and_a_callers_coefficients_count_groups() {
    let (table, y) = planted();
    let problem = table.problem(&y).sparsity(2);
    let all = table.problem(&y).refit(&table.features(&[0, 1, 2, 3, 4])).unwrap();
    assert_eq!(table.chosen(problem.largest(&all, 2).unwrap().support()), [0, 1]);
    let own = [table.groups[1][0], table.groups[1][1], table.groups[2][0], table.groups[3][0]];
    assert_eq!(table.chosen(problem.answer(&own[..3], &[1.0; 3]).unwrap().support()), [1, 2]);
    assert!(problem.answer(&own, &[1.0; 4]).unwrap_err().to_string().starts_with("3 groups"));
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    let (table, y) = planted();
    let problem = || table.problem(&y).sparsity(2);
    let cases = [
        (problem().separation(2), ErrorKind::Unsupported, "separation"),
        (problem().total(1.0), ErrorKind::Unsupported, "total"),
        (problem().nonnegative(true), ErrorKind::Unsupported, "non-negativity"),
        (problem().sparsity(6), ErrorKind::InvalidArgument, "5 groups"),
        (problem().groups(&[0, 1, 2]), ErrorKind::Shape, "3 group labels for 15 features"),
    ];
    for (problem, kind, words) in cases {
        let found =
            [Omp::new().recover(&problem), Auto::new().recover(&problem), problem.refit(&[0])];
        for error in found.map(Result::unwrap_err) {
            assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
        }
    }
    assert_eq!(CoSaMp::new().recover(&problem()).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn the_nonnegative_optimum_has_converged_unless_it_misses_a_bound() {
    let design = Design::from_fn(4, 3, |row, col| f64::from(row == col)).unwrap();
    let problem =
        Problem::new(&design, &[2.0, -1.0, -1.0, 1.0]).unwrap().nonnegative(true).sparsity(2);
    let methods: [&dyn Recover; 3] = [&Omp::new(), &Lire::new().after(Omp::new()), &Auto::new()];
    for found in methods.map(|method| method.recover(&problem).unwrap()) {
        assert_eq!((found.support().as_slice(), found.status()), (&[0][..], Status::Converged));
    }
    assert_eq!(Omp::new().residual_bound(0.5).recover(&problem).unwrap().status(), Status::Stalled);
}

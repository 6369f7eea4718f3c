//! Choosing how many groups.

use lire_auto::{Auto, Folds, Recover, SizePath, SizeRule};
use lire_corrector::{Lire, Swap};

use crate::tables::Kind::{Coarser, Levels, Numbers};
use crate::tables::Table;

fn wide_and_narrow(rows: usize, seed: u64) -> Table {
    let kinds = [Numbers(1), Numbers(1), Levels(30), Levels(25), Levels(20), Levels(3), Numbers(4)];
    Table::new(rows, &kinds, 0.0, seed)
}

#[test]
fn pure_noise_gives_an_empty_answer() {
    for rows in [40, 200] {
        let alarms = (0..30).filter(|&seed| {
            let mut table = wide_and_narrow(rows, seed);
            let y = table.response(&[], 1.0);
            !Auto::new().effort(0).recover(&table.problem(&y)).unwrap().support().is_empty()
        });
        // At the stated 5%, more than four of thirty has a chance of one in sixty.
        assert!(alarms.count() <= 4, "{rows} rows");
    }
}

#[test]
fn a_large_group_does_not_win_by_its_size() {
    let (mut outweighed, mut right) = (0, [0; 5]);
    for seed in 0..12 {
        let mut table = wide_and_narrow(300, seed);
        let y = table.response(&[(0, 0.3)], 1.0);
        let (problem, auto) = (table.problem(&y), Auto::new().effort(1));
        let best_single = auto.recover(&problem.clone().sparsity(1)).unwrap();
        outweighed += usize::from(table.chosen(best_single.support()) != [0]);
        let methods: [&dyn Recover; 5] = [
            &auto,
            &auto.clone().size_rule(SizeRule::NoiseLevel(1.0)),
            &auto.clone().size_rule(SizeRule::CrossValidation(Folds::shuffled(5, seed))),
            &Swap::new().after(auto.clone()),
            &Lire::new().after(auto.clone()),
        ];
        for (method, right) in methods.into_iter().zip(&mut right) {
            let chosen = table.chosen(method.recover(&problem).unwrap().support());
            *right +=
                usize::from(chosen.contains(&0) && chosen.iter().all(|one| !(2..5).contains(one)));
        }
    }
    assert!(outweighed >= 6 && right.iter().all(|&right| right >= 10), "{outweighed} {right:?}");
}

#[test]
fn of_nested_groups_the_one_that_suffices_is_chosen() {
    for (seed, planted) in (0..3).flat_map(|seed| [(seed, 0), (seed, 1)]) {
        let mut table = Table::new(400, &[Levels(16), Coarser, Numbers(1), Levels(5)], 0.0, seed);
        let y = table.response(&[(planted, 1.5), (2, 0.5)], 1.0);
        let found = Auto::new().effort(1).recover(&table.problem(&y)).unwrap();
        assert_eq!(table.chosen(found.support()), [planted, 2], "{seed}");
    }
}

#[test]
fn a_level_for_every_row_explains_nothing() {
    let mut table = Table::new(40, &[Levels(40), Numbers(1), Numbers(2)], 0.0, 0);
    let y = table.response(&[(1, 2.0)], 1.0);
    assert_eq!(table.chosen(Auto::new().recover(&table.problem(&y)).unwrap().support()), [1]);
}

#[test]
fn a_residual_bound_takes_the_fewest_groups_and_the_path_counts_groups() {
    let mut table = wide_and_narrow(200, 0);
    let y = table.response(&[(2, 2.0), (5, 1.0), (6, 1.0)], 0.5);
    let problem = table.problem(&y).keep(&table.groups[5][..1]);
    let bound = 1.001 * problem.refit(&table.features(&[2, 6])).unwrap().residual_norm();
    let auto = Auto::new().effort(1).size_rule(SizeRule::ResidualBound(bound));
    let found = auto.recover(&problem).unwrap();
    let path = found.report::<SizePath>().unwrap();
    assert_eq!((table.chosen(found.support()), path.chosen()), (vec![2, 5, 6], 3));
    assert!(path.steps().iter().all(|step| step.size() == table.chosen(step.support()).len()));
}

#[test]
fn a_tall_table_is_condensed_with_its_groups() {
    let mut table = wide_and_narrow(5000, 1);
    let y = table.response(&[(1, 0.1), (3, 0.2)], 1.0);
    let found = Auto::new().effort(1).recover(&table.problem(&y)).unwrap();
    let refit = table.problem(&y).refit(&table.features(&[1, 3])).unwrap();
    assert_eq!(found.support(), refit.support());
    assert!(
        found.coefficients().iter().zip(refit.coefficients()).all(|(a, b)| (a - b).abs() < 1e-8)
    );
}

#[test]
fn a_table_of_forty_factors_and_thirty_five_numbers() {
    let factors = (0..40).map(|at| Levels(3 + at * 27 / 39));
    let mut table = Table::new(2000, &Vec::from_iter(factors.chain([Numbers(1); 35])), 0.3, 0);
    let planted = [0, 7, 15, 26, 39, 40, 41, 42, 43, 44];
    let y = table.response(&planted.map(|group| (group, 0.25)), 1.0);
    let found = Auto::new().recover(&table.problem(&y)).unwrap();
    assert_eq!(table.chosen(found.support()), planted);
}

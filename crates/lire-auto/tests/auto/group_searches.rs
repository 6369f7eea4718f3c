//! Searches for a given number of groups.

use lire_auto::{
    Auto, Complex64, Context, Correct, Design, Operator, Problem, Recover, Recovery, Result,
};
use lire_corrector::{Correction, Lire, RandomStart, Swap};
use lire_greedy::Omp;

use crate::tables::Kind::{self, Coarser, Levels, Numbers};
use crate::tables::Table;
use crate::textbook::Textbook;

const MIXED: [Kind; 12] = [
    Levels(6),
    Coarser,
    Numbers(1),
    Numbers(3),
    Levels(2),
    Levels(4),
    Numbers(1),
    Numbers(2),
    Levels(9),
    Numbers(1),
    Numbers(2),
    Levels(3),
];

fn is_close(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < 1e-8
}

/// Odd seeds give weights and two signals.
fn noisy(rows: usize, kinds: &[Kind], correlation: f64, seed: u64) -> (Table, Vec<f64>, Vec<f64>) {
    let mut table = Table::new(rows, kinds, correlation, seed);
    let effects = [(0, 0.4), (2, 0.6), (3, 0.5), (5, 0.3), (7, 0.5)];
    let y = (0..=seed % 2).flat_map(|_| table.response(&effects, 1.0)).collect();
    let weights = (0..rows).map(|row| 1.0 + (row as u64 % 5 * (seed % 2)) as f64 / 3.0).collect();
    (table, y, weights)
}

#[test]
fn auto_and_swap_search_find_the_best_of_all_subsets() {
    let pairs = [
        Numbers(2),
        Numbers(1),
        Numbers(1),
        Numbers(2),
        Levels(2),
        Numbers(1),
        Numbers(2),
        Numbers(1),
    ];
    for (seed, kinds) in (0..4).flat_map(|seed| [(seed, &MIXED[..]), (seed, &pairs)]) {
        let (table, y, weights) = noisy(50, kinds, 0.7, seed);
        let textbook = Textbook::new(&table, &y, &weights);
        for size in 1..=5 {
            let (problem, least) =
                (table.problem(&y).weights(&weights).sparsity(size), textbook.least_rss(size));
            let swaps = Swap::new().explore(100).after(Omp::new()).recover(&problem).unwrap();
            for found in [Auto::new().effort(1).recover(&problem).unwrap(), swaps] {
                let chosen = table.chosen(found.support());
                assert!(
                    chosen.len() == size && is_close(textbook.rss(&chosen), least),
                    "{seed} {size}"
                );
                assert!(is_close(found.rss(), least));
            }
        }
    }
}

#[test]
fn a_descent_makes_the_best_exchange_each_time_even_among_groups_that_overlap() {
    for seed in 0..12 {
        let (table, y, weights) = noisy(60, &MIXED, 0.6, seed);
        let (textbook, mut held) = (Textbook::new(&table, &y, &weights), vec![0, 1, 4, 8]);
        let problem = table.problem(&y).weights(&weights).sparsity(4);
        // The coarser group adds nothing after the finer one, and is then not in the start at all.
        if table.groups[0][0] < table.groups[1][0] {
            held[1] = 9;
        }
        let found = Swap::new().correct(&problem, &table.features(&held)).unwrap();
        let least_neighbour = |held: &[usize]| {
            let exchanged = |at: usize| [&held[..at % 4], &[at / 4], &held[at % 4 + 1..]].concat();
            (0..48).map(|at| textbook.rss(&exchanged(at))).fold(f64::INFINITY, f64::min)
        };
        let correction = found.report::<Correction>().unwrap();
        for step in correction.steps() {
            assert!(is_close(step.residual_norm().powi(2), least_neighbour(&held)), "{seed}");
            let group =
                |feature| table.groups.iter().position(|one| one.contains(&feature)).unwrap();
            held.retain(|&other| other != group(step.left()));
            held.push(group(step.entered()));
        }
        assert!(correction.swaps() > 0 && is_close(found.rss(), least_neighbour(&held)));
        assert!(correction.padded().is_empty() && correction.pruned().is_empty());
    }
}

#[test]
fn omp_and_lire_agree_with_the_textbook() {
    let kinds = [Levels(4), Numbers(3), Numbers(1), Numbers(2)].repeat(6);
    let mut swaps = 0;
    for seed in 0..10 {
        let (table, y, weights) = noisy(70, &kinds, 0.5, seed);
        let textbook = Textbook::new(&table, &y, &weights);
        let problem = table.problem(&y).weights(&weights).sparsity(6);
        assert_eq!(table.chosen(Omp::new().recover(&problem).unwrap().support()), textbook.omp(6));
        let start = RandomStart::new(seed).recover(&problem).unwrap();
        let found = Lire::new().passes(1).correct(&problem, start.support()).unwrap();
        assert_eq!(table.chosen(found.support()), textbook.lire(&table.chosen(start.support()), 3));
        swaps += found.report::<Correction>().unwrap().swaps();
    }
    assert!(swaps > 20, "{swaps}");
}

#[test]
fn lire_repairs_planted_errors_and_auto_needs_no_size() {
    for seed in 0..5 {
        let mut table = Table::new(90, &[Numbers(4), Levels(3), Numbers(2)].repeat(20), 0.0, seed);
        let planted = Vec::from_iter(0..10);
        let y = table.response(&Vec::from_iter(planted.iter().map(|&group| (group, 1.0))), 0.0);
        let start = table.features(&[0, 1, 2, 3, 4, 5, 6, 30, 31, 32]);
        let repaired = Lire::new().correct(&table.problem(&y), &start).unwrap();
        for found in [repaired, Auto::new().recover(&table.problem(&y)).unwrap()] {
            assert!(table.chosen(found.support()) == planted && found.is_exact(), "{seed}");
        }
    }
}

#[test]
fn an_exact_fit_keeps_only_the_groups_that_it_needs() {
    for seed in 0..4 {
        let mut table = Table::new(80, &MIXED, 0.3, seed);
        let y = table.response(&[(0, 1.0), (3, 1.0)], 0.0);
        let found = table.problem(&y).refit(&table.features(&[0, 1, 2, 3, 8])).unwrap();
        assert!(table.chosen(found.support()) == [0, 3] && found.is_exact());
    }
}

/// A zero column shares a feature's label, so that the problem has groups which change nothing.
#[test]
fn groups_of_one_column_give_the_ungrouped_answer() {
    for seed in 0..4 {
        let (table, y, weights) = noisy(40, &[Numbers(1); 30], 0.6, seed);
        let entry = |row: usize, col: usize| table.columns.get(col).map_or(0.0, |one| one[row]);
        let design = Design::from_fn(40, 31, entry).unwrap();
        let (distinct, tied) =
            (Vec::from_iter((0..31).rev()), Vec::from_iter((0..31).map(|at| at % 30)));
        let plain = Problem::with_signals(&design, &y, y.len() / 40).unwrap().weights(&weights);
        let methods: [(&dyn Recover, Option<usize>); 5] = [
            (&Omp::new(), Some(6)),
            (&Lire::new().after(RandomStart::new(seed)), Some(6)),
            (&Swap::new().after(RandomStart::new(seed)), Some(6)),
            (&Auto::new().effort(1), Some(4)),
            (&Auto::new().effort(1), None),
        ];
        for (method, size) in methods {
            let problem = plain.clone().intercept(true).sparsity(size);
            let expected = method.recover(&problem).unwrap();
            let found = method.recover(&problem.clone().groups(&distinct)).unwrap();
            assert_eq!(found.dense_coefficients(), expected.dense_coefficients());
            let found = method.recover(&problem.groups(&tied)).unwrap();
            assert_eq!(found.support().without(&[30].into_iter().collect()), *expected.support());
        }
    }
}

#[test]
fn every_storage_and_a_batch_give_the_same_groups() {
    let mut table = Table::new(60, &MIXED, 0.4, 1);
    let y: Vec<f64> = (0..64).flat_map(|at| table.response(&[(at % 12, 1.0)], 1.0)).collect();
    let (method, cols) = (Lire::new().after(Omp::new()), table.columns.len());
    let batch = table.problem(&y).sparsity(4);
    let each = method.recover_each_with(&batch, &mut Context::new().threads(2)).unwrap();
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for column in &table.columns {
        for (row, &value) in column.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            rows.push(row);
            values.push(value);
        }
        starts.push(rows.len());
    }
    let sparse = Design::from_csc(&starts, &rows, &values, 60, cols).unwrap();
    let operator = Design::from_operator(Wrapped(&table.design)).unwrap();
    for (signal, expected) in y.chunks(60).zip(&each).step_by(7) {
        assert_eq!(table.chosen(expected.support()).len(), 4);
        for design in [&table.design, &sparse, &operator] {
            let problem = Problem::new(design, signal).unwrap().intercept(true).sparsity(4);
            let found = method.recover(&problem.groups(&table.labels)).unwrap();
            assert_eq!(found.support(), expected.support());
            let mut pairs = found.coefficients().iter().zip(expected.coefficients());
            assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-8));
        }
    }
}

/// A design that is known only by its products.
struct Wrapped<'w>(&'w Design<'w>);

impl Operator for Wrapped<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.cols())
    }

    fn apply(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.apply(vectors).map(|products| out.copy_from_slice(&products))
    }

    fn adjoint(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.adjoint(vectors).map(|products| out.copy_from_slice(&products))
    }
}

/// A complex problem is a real one of twice the size, in which each group has both parts of its columns.
#[test]
fn a_complex_problem_makes_the_exchanges_of_its_real_form() {
    fn steps<T: lire_auto::Scalar>(found: Recovery<T>) -> Vec<(usize, usize)> {
        let steps = found.report::<Correction>().unwrap().steps();
        steps.iter().map(|step| (step.left(), step.entered())).collect()
    }
    let random = &mut lire_core::internal::Random::new(3, 0);
    let (values, y) = (random.noise::<Complex64>(30, 36), random.noise::<Complex64>(30, 1));
    let design = Design::from_col_major(values.values(), 30, 36).unwrap();
    let parts = |row: usize, col: usize| {
        let value =
            values[(row % 30, col % 36)] * if col < 36 { Complex64::ONE } else { Complex64::I };
        if row < 30 { value.re } else { value.im }
    };
    let (real, labels) =
        (Design::from_fn(60, 72, parts).unwrap(), Vec::from_iter((0..72).map(|at| at % 12)));
    let real_y: Vec<f64> = [
        y.values().iter().map(|y| y.re).collect::<Vec<_>>(),
        y.values().iter().map(|y| y.im).collect(),
    ]
    .concat();
    let complex = Problem::new(&design, y.values()).unwrap().groups(&labels[..36]).sparsity(4);
    let real = Problem::new(&real, &real_y).unwrap().groups(&labels).sparsity(4);
    let mut exchanges = [0, 0];
    for start in [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]] {
        let by_lire = steps(Lire::new().correct(&complex, &start).unwrap());
        let by_swaps = steps(Swap::new().correct(&complex, &start).unwrap());
        assert_eq!(by_lire, steps(Lire::new().correct(&real, &start).unwrap()));
        assert_eq!(by_swaps, steps(Swap::new().correct(&real, &start).unwrap()));
        exchanges = [exchanges[0] + by_lire.len(), exchanges[1] + by_swaps.len()];
    }
    assert!(!exchanges.contains(&0), "{exchanges:?}");
}

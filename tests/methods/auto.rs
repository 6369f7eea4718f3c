//! The default method on planted problems. `cargo bench --bench report` measures the full rates.

use lire::{Auto, Context, Folds, Problem, Recover, Recovery, Route, SizePath, SizeRule, Status};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::textbook::Textbook;
use crate::common::{assert_close, method};

fn run(auto: &Auto, data: &Data, size: Option<usize>) -> Recovery {
    auto.recover(&Problem::new(&data.design(), &data.y).unwrap().sparsity(size)).unwrap()
}

fn successes(trials: u64, size: Option<usize>, draw: impl Fn(u64) -> Data) -> u64 {
    (0..trials)
        .map(draw)
        .filter(|data| run(&Auto::new(), data, size).support() == &data.planted)
        .count() as u64
}

fn drawn(
    rows: usize,
    size: usize,
    correlation: f64,
    seed: u64,
    value: fn(&mut Random) -> f64,
) -> Data {
    let random = &mut Random::new(seed, 0);
    Data::gaussian(rows, 512, correlation, random).plant(size, 1, random, value)
}

fn to_six_digits(mut data: Data) -> Data {
    data.y.iter_mut().for_each(|value| *value = format!("{value:.5e}").parse().unwrap());
    data
}

fn at_least_one(random: &mut Random) -> f64 {
    let value = random.normal();
    value + value.signum()
}

#[test]
fn recovers_where_single_methods_fail() {
    assert!(successes(20, Some(70), |seed| drawn(155, 70, 0.0, seed, normal)) >= 17);
    assert!(
        successes(20, Some(70), |seed| drawn(205, 70, 0.0, seed, |random| random
            .normal()
            .signum()))
            >= 17
    );
    assert!(successes(20, Some(70), |seed| drawn(160, 70, 0.9, seed, normal)) >= 17);
}

#[test]
fn six_significant_digits_are_no_cliff() {
    let rounded = |rows, seed| to_six_digits(drawn(rows, 70, 0.0, seed, normal));
    assert!(successes(20, Some(70), |seed| rounded(155, seed)) >= 17);
    assert!(successes(10, None, |seed| rounded(180, seed)) >= 9);
    assert!(!run(&Auto::new(), &rounded(200, 0), Some(70)).is_exact());
}

#[test]
fn faint_values_are_not_taken_for_rounding() {
    // The last case is too hard for OMP even once the strong values are known.
    for (rows, faint, sizes) in [
        (160, 1, &[Some(70), None][..]),
        (230, 2, &[Some(70), Some(75), None]),
        (175, 60, &[Some(70)]),
    ] {
        for seed in 0..4 {
            let mut data = drawn(rows, 70, 0.0, seed, normal);
            let random = &mut Random::new(seed, 1);
            let terms = data.planted.iter().enumerate().map(|(rank, &feature)| {
                (feature, random.normal() * if rank < faint { 1e-6 } else { 1.0 })
            });
            data.y = data.mix(&terms.collect::<Vec<_>>());
            for &size in sizes {
                let found = run(&Auto::new(), &data, size);
                assert_eq!(found.support(), &data.planted, "{rows} rows, {size:?}, seed {seed}");
                assert!(found.is_exact());
            }
        }
    }
}

#[test]
fn rounding_does_not_fill_a_size_that_is_too_large() {
    let data = to_six_digits(drawn(80, 8, 0.0, 0, at_least_one));
    assert_eq!(run(&Auto::new(), &data, Some(12)).support(), &data.planted);
}

#[test]
fn an_easy_problem_takes_one_route() {
    let found = run(&Auto::new(), &Data::planted(100, 256, 10, 0), None);
    let route = found.report::<Route>().unwrap();
    assert!(found.is_exact() && route.name() == "omp" && route.tried() == ["omp"], "{route:?}");
}

#[test]
fn finds_the_size() {
    assert!(successes(20, None, |seed| drawn(180, 70, 0.0, seed, normal)) >= 19);
    assert!(
        successes(20, None, |seed| drawn(120, 15, 0.0, seed, at_least_one).noisy(0.05, seed)) >= 16
    );
    assert!(
        successes(20, None, |seed| drawn(60 + 5 * seed as usize, 0, 0.0, seed, normal)
            .noisy(1.0, seed))
            >= 18
    );
}

#[test]
fn each_rule_chooses_the_least_score_on_its_path() {
    let data = drawn(90, 6, 0.0, 1, at_least_one).noisy(0.05, 1);
    for rule in [
        SizeRule::Information,
        SizeRule::NoiseLevel(0.05),
        SizeRule::CrossValidation(Folds::default()),
    ] {
        let found = run(&Auto::new().size_rule(rule.clone()), &data, None);
        let path = found.report::<SizePath>().unwrap();
        let best = path.steps().iter().min_by(|a, b| a.score().total_cmp(&b.score())).unwrap();
        assert_eq!((best.size(), best.support()), (path.chosen(), found.support()), "{rule:?}");
        assert!(data.planted.without(found.support()).is_empty() && path.chosen() <= 8, "{rule:?}");
        assert!(
            path.steps().len() > path.chosen() + 2
                && path.steps().is_sorted_by(|a, b| a.rss() > b.rss())
        );
        if rule == SizeRule::NoiseLevel(0.05) {
            let penalty = best.size() as f64 * (90f64.ln() + 2.0 * 512f64.ln());
            assert_close(&[best.score()], &[found.rss() / 0.0025 + penalty], 1e-9);
        }
    }
}

#[test]
fn repeated_rows_are_not_to_spare() {
    let base = Data::<f64>::planted(8, 40, 0, 0).noisy(1.0, 0);
    let columns = base.columns.iter().map(|column| column.repeat(4)).collect();
    let data = Data { columns, y: base.y.repeat(4), ..base };
    let found = run(&Auto::new(), &data, Some(8));
    assert!(found.rss() < 1e-20 && !found.is_exact(), "{found:?}");
    assert!(run(&Auto::new(), &data, None).support().is_empty());
}

#[test]
fn only_the_starts_that_ran_are_listed() {
    let data = Data::<f64>::planted(60, 100, 3, 0).noisy(0.05, 0);
    let found = run(&Auto::new().effort(1), &data, Some(3));
    let tried = ["omp", "whitened-omp", "vamp", "vamp-mixture", "irls", "bp", "long-list"];
    assert_eq!(found.report::<Route>().unwrap().tried(), tried);
}

#[test]
fn equals_brute_force_on_small_tables() {
    for seed in 0..10 {
        let random = &mut Random::new(seed, 0);
        let data =
            Data::<f64>::gaussian(15, 18, 0.8, random).plant(8, 1, random, normal).noisy(0.3, seed);
        let textbook = Textbook::new(&data.columns, &data.y, false);
        let subsets = (0u32..1 << 18).filter(|bits| bits.count_ones() == 4);
        let subsets =
            subsets.map(|bits| (0..18).filter(|col| bits >> col & 1 == 1).collect::<Vec<_>>());
        let least = subsets.map(|subset| textbook.residual(&subset)).fold(f64::MAX, f64::min);
        assert_close(&[run(&Auto::new(), &data, Some(4)).residual_norm()], &[least], 1e-10);
    }
}

#[test]
fn is_never_worse_than_its_first_route() {
    for seed in 0..6 {
        let data = Data::<f64>::planted(50, 150, 20, seed).noisy(0.1, seed);
        let design = data.design();
        let problem = Problem::new(&design, &data.y).unwrap().sparsity(14);
        let rss = |method: lire::Method| method.recover(&problem).unwrap().rss();
        let first = rss(method("omp+lire")).min(rss(method("omp")));
        assert!(
            [0, 1, 3]
                .iter()
                .all(|&effort| rss(method("auto").effort(effort)) <= first * (1.0 + 1e-12))
        );
    }
}

#[test]
fn says_which_routes_the_memory_budget_skipped() {
    let data = Data::<f64>::planted(60, 400, 10, 0).noisy(0.1, 0);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap().sparsity(10);
    let found = Auto::new()
        .effort(1)
        .recover_with(&problem, &mut Context::new().memory_budget(200_000))
        .unwrap();
    assert_eq!((found.support().len(), found.status()), (10, Status::Converged));
    assert!(
        found.notes().iter().any(|note| note.contains("vamp") && note.contains("memory budget"))
    );
    assert!(!found.report::<Route>().unwrap().skipped().is_empty());
}

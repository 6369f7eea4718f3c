//! Choosing the size: noise, weights, and what a corrector keeps of the choice.

use lire::{Auto, Correction, Folds, Problem, Recover, SizePath, SizeRule, Status};
use lire_core::internal::Random;

use crate::common::data::{Data, normal};
use crate::common::noise::Entries::{Gaussian, Rare, VeryRare};
use crate::common::noise::pure_noise;
use crate::common::{assert_close, method};

#[test]
fn pure_noise_gets_no_feature_and_is_never_exact() {
    for entries in [(Gaussian, Gaussian), (Rare, Rare), (VeryRare, Rare), (Rare, Gaussian)] {
        for rows in [8, 12, 30, 1000] {
            let mut empty = 0;
            for seed in 0..20 {
                let data = pure_noise(rows, if rows > 100 { 30 } else { 60 }, entries, seed);
                let design = data.design();
                let problem = Problem::new(&design, &data.y).unwrap().intercept(seed % 2 == 0);
                let found = Auto::new().effort(1).recover(&problem).unwrap();
                assert!(!found.is_exact(), "{entries:?}, {rows} rows, seed {seed}: {found:?}");
                empty += usize::from(found.support().is_empty());
            }
            assert!(empty >= 17, "{entries:?}, {rows} rows: {empty} of 20");
        }
    }
}

#[test]
fn real_effects_of_rare_columns_are_found() {
    let mut data = pure_noise(400, 60, (Rare, Rare), 0);
    let effects = data.mix(&[(3, 1.0), (17, 2.0)]);
    data.y.iter_mut().zip(effects).for_each(|(value, effect)| *value += effect);
    let found = lire::recover(&Problem::new(&data.design(), &data.y).unwrap().intercept(true));
    assert_eq!(found.unwrap().support().as_slice(), [3, 17]);
}

#[test]
fn the_scale_of_the_weights_matters_only_if_they_are_frequencies() {
    let data = Data::<f64>::planted(60, 8, 2, 1).noisy(0.02, 1);
    let design = data.design();
    for rule in [SizeRule::Information, SizeRule::NoiseLevel(0.02)] {
        let size = |weight: f64, frequencies| {
            let weights = [weight; 60];
            let problem = Problem::new(&design, &data.y).unwrap().weights(&weights);
            let auto = Auto::new().size_rule(rule.clone());
            auto.recover(&problem.frequency_weights(frequencies)).unwrap().support().len()
        };
        assert_eq!([1.0, 100.0, 100.5, 1e-3].map(|weight| size(weight, false)), [2; 4]);
        assert!(size(100.0, true) > 4);
    }
}

#[test]
fn rows_of_a_few_binary_columns_are_all_observations() {
    let random = &mut Random::new(0, 0);
    let mut coin = |chance: f64| f64::from(random.uniform() < chance);
    for rows in [2000, 10_000] {
        let columns: Vec<Vec<f64>> =
            (0..3).map(|_| (0..rows).map(|_| coin(0.5)).collect()).collect();
        let y = columns[1].iter().map(|value| coin(0.4 + 0.15 * value)).collect();
        let data = Data { columns, y, planted: Default::default() };
        let found = lire::recover(&Problem::new(&data.design(), &data.y).unwrap().intercept(true));
        assert_eq!(found.unwrap().support().as_slice(), [1]);
    }
}

#[test]
fn the_sizes_next_to_the_choice_are_searched_in_full() {
    let random = &mut Random::new(2, 0);
    let data =
        Data::<f64>::gaussian(40, 120, 0.9, random).plant(4, 1, random, |_| 2.0).noisy(0.05, 2);
    let design = data.design();
    let problem = Problem::new(&design, &data.y).unwrap();
    let found = lire::recover(&problem).unwrap();
    let path = found.report::<SizePath>().unwrap();
    for step in path.steps().iter().filter(|step| step.size().abs_diff(path.chosen()) <= 1) {
        let asked = lire::recover(&problem.clone().sparsity(step.size())).unwrap();
        assert!(step.is_searched() && step.rss() <= asked.rss() * (1.0 + 1e-9), "{step}");
    }
    assert!(!path.steps().last().unwrap().is_searched());
}

#[test]
fn a_choice_at_the_largest_size_tried_gets_a_note() {
    let auto = Auto::new().effort(0).size_rule(SizeRule::CrossValidation(Folds::default()));
    let mut noted = 0;
    for seed in 0..8 {
        // Many faint effects: few are significant, and all of them help to predict.
        let random = &mut Random::new(seed, 0);
        let data = Data::<f64>::gaussian(600, 60, 0.0, random)
            .plant(60, 1, random, |_| 0.085)
            .noisy(600f64.powf(-0.5), seed);
        let found = auto.recover(&Problem::new(&data.design(), &data.y).unwrap()).unwrap();
        let (size, path) = (found.support().len(), found.report::<SizePath>().unwrap());
        let has_note = found.notes().iter().any(|note| note.contains("the largest that was tried"));
        assert_eq!(has_note, size < 60 && size == path.steps().last().unwrap().size());
        noted += usize::from(has_note);
    }
    assert!(noted > 0);
}

#[test]
fn a_bound_is_met_at_any_size() {
    let design = lire::Design::from_fn(10, 10, |row, col| f64::from(row == col)).unwrap();
    let y: Vec<f64> = (1..=10).map(f64::from).collect();
    let found =
        method("auto").residual_bound(0.5).recover(&Problem::new(&design, &y).unwrap()).unwrap();
    assert_eq!((found.support().len(), found.status()), (10, Status::Converged));
}

#[test]
fn a_perfect_predictor_of_two_levels_is_chosen() {
    let design = lire::Design::from_fn(1000, 1, |row, _| (row % 2) as f64).unwrap();
    let y: Vec<f64> = (0..1000).map(|row| f64::from(1 + row % 2 * 2)).collect();
    let found = lire::recover(&Problem::new(&design, &y).unwrap().intercept(true)).unwrap();
    assert_eq!(found.support().as_slice(), [0]);
}

#[test]
fn a_corrector_keeps_the_bound_and_the_size_that_its_start_met() {
    let random = &mut Random::new(0, 0);
    let data = Data::<f64>::gaussian(24, 80, 0.9, random).plant(30, 60, random, normal);
    let design = data.design();
    let problem = Problem::with_signals(&design, &data.y, 60).unwrap();
    for problem in [problem.clone(), problem.sparsity(20)] {
        for start in ["omp", "bp", "auto"] {
            let solve =
                |name: &str| method(name).residual_bound(2.0).recover_each(&problem).unwrap();
            for (start, end) in solve(start).iter().zip(solve(&format!("{start}+lire"))) {
                assert!(end.residual_norm() <= 2.0 + 1e-6, "{end:?}");
                assert_eq!(end.support().len(), start.support().len());
                let correction = end.report::<Correction>().unwrap();
                assert!(end.status() != Status::Stalled && correction.padded().is_empty());
            }
        }
    }
    let problem = Problem::new(&design, &data.y[..24]).unwrap().sparsity(12);
    let size =
        |name| method(name).folds(Folds::default()).recover(&problem).unwrap().support().len();
    assert!(size("auto+swap") == size("auto") && size("auto") < 12);
    assert!(method("omp+lire").residual_bound(3.0).list_size(10).recover(&problem).is_ok());
}

#[test]
fn a_tall_problem_gets_the_answer_of_its_rows() {
    let data = Data::<f64>::planted(6000, 12, 4, 0).noisy(0.002, 0);
    let (starts, indices, values) = crate::common::data::compress(&data.columns);
    // Only a dense design is condensed.
    let designs =
        [data.design(), lire::Design::from_csc(&starts, &indices, &values, 6000, 12).unwrap()];
    let folds = Folds::shuffled(3, 0);
    for method in
        [method("auto"), method("auto").folds(folds.clone()), method("lasso").folds(folds)]
    {
        let [dense, sparse] = designs.each_ref().map(|design| {
            let problem = Problem::new(design, &data.y).unwrap().intercept(true).keep(&[0]);
            method.recover(&problem).unwrap()
        });
        assert_eq!(dense.support(), sparse.support(), "{method}");
        let numbers = |found: &lire::Recovery| {
            [found.coefficients(), &[found.intercept(), found.rss()]].concat()
        };
        assert_close(&numbers(&dense), &numbers(&sparse), 1e-8);
    }
}

#[test]
fn spikes_of_a_dictionary_are_returned_but_not_called_exact() {
    let mut data = Data::spikes_and_waves();
    data.y = data.mix(&[(1, 1.0), (2, 1.0)]);
    let found = lire::recover(&Problem::new(&data.design(), &data.y).unwrap()).unwrap();
    assert!(found.support().as_slice() == [1, 2] && !found.is_exact(), "{found:?}");
}

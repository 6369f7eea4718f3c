//! The LASSO for classes and counts, against peers and its optimality conditions.

use std::time::Duration;

use lire_glm::*;

use crate::planted::{FAMILIES, Planted};

const EFFECTS: &[(usize, f64)] = &[(1, 1.5), (4, -1.0), (7, 1.0)];

fn stored(name: &str) -> Vec<f64> {
    let mut lines = include_str!("../fixtures/penalised.txt").lines();
    let line = lines.find_map(|line| line.strip_prefix(&format!("{name} "))).unwrap();
    line.split(' ').map(|value| value.parse().unwrap()).collect()
}

fn fit(lasso: &Lasso, problem: &Problem<'_>) -> Recovery {
    Glm::new(lasso.clone()).recover(problem).unwrap()
}

fn terms(found: &Recovery) -> Vec<f64> {
    [&found.dense_coefficients(), found.intercepts()].concat()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// Each row's expected response for each class, from the definitions.
fn means(problem: &Problem<'_>, found: &Recovery) -> Vec<Vec<f64>> {
    let (rows, classes) = (problem.design().rows(), found.signals());
    let columns = problem.design().columns(found.support()).unwrap();
    let of_row = |row: usize| {
        let odds = Vec::from_iter((0..classes).map(|class| {
            let own = found.coefficients().iter().skip(class).step_by(classes);
            let linear: f64 = columns.chunks(rows).zip(own).map(|(x, by)| x[row] * by).sum();
            (linear + found.intercepts()[class] + problem.row_offsets().map_or(0.0, |all| all[row]))
                .exp()
        }));
        let total = match problem.response_family() {
            Family::Binomial => 1.0 + odds[0],
            Family::Multinomial => odds.iter().sum(),
            _ => 1.0,
        };
        odds.iter().map(|odds| odds / total).collect()
    };
    (0..rows).map(of_row).collect()
}

/// The worst breach of the optimality conditions, as a share of the penalty.
fn breach(problem: &Problem<'_>, found: &Recovery, ratio: f64, factors: &[f64]) -> f64 {
    assert_eq!(found.status(), Status::Converged, "{:?}", found.notes());
    let (lambda, classes) = (found.report::<LassoFit>().unwrap().lambda(), found.signals());
    let (rows, means, x) =
        (problem.design().rows(), means(problem, found), found.dense_coefficients());
    let weights = problem.row_weights().map_or(vec![1.0; rows], <[f64]>::to_vec);
    let pull = |column: &[f64], class: usize| {
        let response = |y: f64| if classes > 1 { f64::from(y == class as f64) } else { y };
        let miss = |row: usize| response(problem.measurements()[row]) - means[row][class];
        (0..rows).map(|row| weights[row] * column[row] * miss(row)).sum::<f64>()
            / weights.iter().sum::<f64>()
    };
    let length = |values: &[f64]| values.iter().fold(0.0, |sum: f64, value| sum.hypot(*value));
    let label = |at: usize| problem.group_labels().map_or(at, |labels| labels[at / classes]);
    let of_group = |first: usize| {
        let members = Vec::from_iter((0..x.len()).filter(|&at| label(at) == label(first)));
        let own = members.iter().filter(|&at| at % classes == first % classes);
        let factor = length(&Vec::from_iter(own.map(|at| factors[at / classes])));
        let level = if problem.kept().contains(&(first / classes)) { 0.0 } else { lambda };
        let (mut values, mut pulls) = (Vec::new(), Vec::new());
        for at in members.into_iter().filter(|at| !problem.ignored().contains(&(at / classes))) {
            let column = problem.design().columns(&[at / classes]).unwrap();
            let pull =
                pull(&column, at % classes) - level * (1.0 - ratio) * factors[at / classes] * x[at];
            assert!(!problem.is_nonnegative() || x[at] >= 0.0);
            values.push(x[at]);
            pulls.push(if problem.is_nonnegative() && x[at] == 0.0 { pull.max(0.0) } else { pull });
        }
        let (threshold, size) = (level * ratio * factor, length(&values));
        let misses = pulls.iter().zip(&values).map(|(pull, x)| pull - x * threshold / size);
        if size == 0.0 { length(&pulls) - threshold } else { length(&Vec::from_iter(misses)) }
    };
    let ones = vec![f64::from(problem.has_intercept()); rows];
    let intercepts = (0..classes).map(|class| pull(&ones, class).abs());
    (0..x.len()).map(of_group).chain(intercepts).fold(0.0, f64::max) / lambda
}

#[test]
fn fits_agree_with_scikit_learn_and_skglm() {
    let (columns, weights) = (stored("columns"), stored("weights"));
    let design = Design::from_col_major(&columns, 50, 12).unwrap();
    let (lasso, labels) = (Lasso::new().lambda(0.03), [0, 1, 1, 2, 2, 2, 3, 4, 4, 5, 5, 5]);
    let net = lasso.clone().l1_ratio(0.4);
    for family in FAMILIES {
        let y = stored(family.as_str());
        let problem = Problem::new(&design, &y).unwrap().family(family).intercept(true);
        let mut cases = vec![("l1", &lasso, problem.clone())];
        match family {
            Family::Poisson => cases.push(("net", &net, problem.clone())),
            _ => cases.push(("weighted-net", &net, problem.clone().weights(&weights))),
        }
        cases.extend(
            (family == Family::Binomial).then(|| ("groups", &lasso, problem.groups(&labels))),
        );
        for (name, lasso, problem) in cases {
            assert_close(&terms(&fit(lasso, &problem)), &stored(&format!("{family}-{name}")), 2e-5);
        }
    }
}

#[test]
fn every_mixture_is_optimal() {
    for seed in 0..60_usize {
        let (family, (rows, cols)) = (FAMILIES[seed % 3], [(40, 60), (90, 12)][seed % 2]);
        let mut planted =
            Planted::new(family, (rows, cols), [0.0, 0.95][seed / 2 % 2], EFFECTS, seed as u64);
        // Every third column is mostly zeros, and all have their own scale.
        let values = planted.design.columns(&Vec::from_iter(0..cols)).unwrap();
        let entry = |row: usize, col: usize| match (col % 3, values[col * rows + row]) {
            (2, value) => f64::from(value > 1.0),
            (_, value) => (value + 2.0) * (1 + col % 4) as f64,
        };
        planted.design = Design::from_fn(rows, cols, entry).unwrap();
        let (labels, ratio) =
            (Vec::from_iter((0..cols).map(|at| at / 3)), [1.0, 0.5, 1.0, 0.0, 0.9][seed % 5]);
        let factors = Vec::from_iter((0..cols).map(|at| 1.0 + (at * seed % 3) as f64));
        let weights = Vec::from_iter((0..rows).map(|row| (row % 4) as f64));
        let offset = Vec::from_iter((0..rows).map(|row| (row as f64).sin()));
        let mut problem = planted.problem().intercept(seed % 11 > 1).ignore(&[3]);
        if seed % 7 < 3 {
            problem = problem.groups(&labels);
        }
        if seed >= 30 {
            problem = problem.weights(&weights).keep(if rows > cols { &[9] } else { &[] });
        }
        if family != Family::Multinomial {
            problem = problem.offset(&offset).nonnegative(seed % 13 < 3);
        }
        for lambda in [0.05, 1e-3] {
            let found = fit(
                &Lasso::new().lambda(lambda).l1_ratio(ratio).penalty_weights(&factors),
                &problem,
            );
            let breach = breach(&problem, &found, ratio, &factors);
            assert!(breach * lambda < 2e-5, "seed {seed} at {lambda}: {breach:e}");
        }
    }
}

#[test]
fn standardising_follows_the_callers_weights() {
    for family in FAMILIES {
        let planted = Planted::new(family, (60, 10), 0.3, EFFECTS, 1);
        let weights = Vec::from_iter((0..60).map(|row| f64::from(1 + row % 3)));
        let deviation = |col: usize| {
            let column = planted.design.columns(&[col]).unwrap();
            let moment = |power| {
                column.iter().zip(&weights).map(|(x, w)| w * x.powi(power)).sum::<f64>() / 120.0
            };
            (moment(2) - moment(1).powi(2)).sqrt()
        };
        let (problem, lasso) = (planted.problem().weights(&weights), Lasso::new().lambda(0.02));
        let expected =
            fit(&lasso.clone().penalty_weights(Vec::from_iter((0..10).map(deviation))), &problem);
        assert_close(&terms(&fit(&lasso.standardize(true), &problem)), &terms(&expected), 1e-5);
    }
}

#[test]
fn the_curve_is_the_held_out_deviance_of_fits_to_the_other_rows() {
    for family in FAMILIES {
        let planted = Planted::new(family, (90, 30), 0.3, EFFECTS, 2);
        let folds = Folds::from_labels(&Vec::from_iter((0..90).map(|row| row % 3)));
        let (problem, lasso) = (planted.problem(), Lasso::new().standardize(true).folds(folds));
        let found = fit(&lasso, &problem);
        let (curve, path) = (
            found.report::<CrossValidation>().unwrap(),
            found.report::<CoefficientPath>().unwrap(),
        );
        let (place, lambda) = (curve.chosen(), found.report::<LassoFit>().unwrap().lambda());
        assert!(place > 0 && curve.lambdas()[place] == lambda && curve.unconverged_folds() == 0);
        assert!(found.support().contains(&1), "{family} {found:?}");
        assert_close(&terms(&found), &terms(&fit(&lasso.clone().lambda(lambda), &problem)), 1e-4);

        let weights = Vec::from_iter((0..90).map(|row| f64::from(row % 3 != 1)));
        let means = means(
            &problem,
            &fit(&lasso.clone().lambda(lambda), &problem.clone().weights(&weights)),
        );
        let deviance = |row: usize| match (family, planted.responses[row], means[row][0]) {
            (Family::Binomial, y, mean) => -2.0 * (y * mean + (1.0 - y) * (1.0 - mean)).ln(),
            (Family::Multinomial, y, _) => -2.0 * means[row][y as usize].ln(),
            (_, y, mean) => 2.0 * (y * (y.max(1.0) / mean).ln() - y + mean),
        };
        let expected = (1..90).step_by(3).map(deviance).sum::<f64>() / 30.0;
        assert_close(&[curve.fold_errors()[1][place].unwrap()], &[expected], 2e-3);

        let (all, classes) = (found.dense_coefficients(), found.signals());
        let shown = path.features().iter().flat_map(|at| &all[at * classes..][..classes]);
        assert_close(&path.coefficients()[place], &Vec::from_iter(shown.copied()), 2e-3);
        assert!(path.coefficients()[0].iter().all(|&value| value == 0.0));

        let on = |threads| {
            Glm::new(lasso.clone()).recover_with(&problem, &mut Context::new().threads(threads))
        };
        assert_eq!(on(1).unwrap(), on(3).unwrap());
    }
}

#[test]
fn a_sparsity_refits_the_largest_terms() {
    for family in FAMILIES {
        let planted = Planted::new(family, (200, 12), 0.0, EFFECTS, 3);
        let found = fit(&Lasso::new().lambda(0.005), &planted.problem().sparsity(3));
        assert_eq!(found.support().as_slice(), [1, 4, 7]);
        assert!(found.report::<LassoFit>().unwrap().support().len() > 3);
        assert_close(&[found.rss()], &[planted.least_deviance(&[1, 4, 7])], 1e-5);
        let labels = Vec::from_iter((0..12).map(|at| at / 2));
        let found =
            fit(&Lasso::new().lambda(0.005), &planted.problem().groups(&labels).sparsity(3));
        assert_eq!(found.support().as_slice(), [0, 1, 4, 5, 6, 7]);
    }
}

#[test]
fn no_penalty_gives_the_maximum_likelihood_and_a_huge_one_nothing() {
    for family in FAMILIES {
        let planted = Planted::new(family, (200, 8), 0.5, EFFECTS, 4);
        let least = planted.least_deviance(&Vec::from_iter(0..8));
        for lasso in [Lasso::new().lambda(0.0), Lasso::new().penalty_weights([0.0; 8])] {
            let found = fit(&lasso, &planted.problem());
            assert!(found.notes().is_empty(), "{:?}", found.notes());
            assert_close(&[found.rss()], &[least], 1e-5);
        }
        let found = fit(&Lasso::new().lambda(f64::MAX), &planted.problem());
        assert!(found.support().is_empty());
        assert_close(&[found.rss()], &[found.report::<Deviance>().unwrap().null_deviance()], 1e-8);
    }
}

#[test]
fn separable_classes_give_finite_coefficients_and_a_note() {
    let mut planted = Planted::new(Family::Binomial, (60, 5), 0.0, &[], 5);
    let column = planted.design.columns(&[2]).unwrap();
    for (family, classes) in [(Family::Binomial, 1.0), (Family::Multinomial, 2.0)] {
        planted.responses = column.iter().map(|x| (x + 0.7).floor().clamp(0.0, classes)).collect();
        let problem = planted.problem().family(family);
        for (lasso, problem) in [
            (Lasso::new(), problem.clone()),
            (Lasso::new().lambda(0.1), problem.clone()),
            (Lasso::new().lambda(0.0), problem.clone()),
            (Lasso::new(), problem.clone().keep(&[2])),
        ] {
            let found = fit(&lasso, &problem);
            assert_eq!(found.status(), Status::Converged, "{lasso:?}");
            assert!(terms(&found).iter().all(|value| value.abs() < 1e5), "{found:?}");
            assert!(found.report::<Deviance>().unwrap().is_separable(), "{lasso:?}");
            assert!(found.notes()[0].contains("separate"), "{:?}", found.notes());
        }
    }
}

#[test]
fn a_path_ends_once_the_counts_are_interpolated() {
    let planted = Planted::new(Family::Poisson, (8, 30), 0.0, &[(1, 3.0)], 8);
    let found = fit(&Lasso::new().grid_ratio(1e-12), &planted.problem());
    let lambdas = found.report::<CrossValidation>().unwrap().lambdas();
    assert!(lambdas[lambdas.len() - 1] > 1e-5 * lambdas[0], "{lambdas:?}");
}

#[test]
fn units_storage_and_a_warm_start_do_not_change_the_fit() {
    let planted = Planted::new(Family::Poisson, (60, 10), 0.3, EFFECTS, 6);
    let lasso = Lasso::new().lambda(0.05).standardize(true);
    let expected = fit(&lasso, &planted.problem());
    let values = planted.design.columns(&Vec::from_iter(0..10)).unwrap();
    let moved = Vec::from_iter(values.iter().map(|value| 1e-20 * (value + 1e6)));
    let (starts, rows) =
        (Vec::from_iter((0..=10).map(|col| col * 60)), Vec::from_iter((0..600).map(|at| at % 60)));
    let design = Design::from_csc(&starts, &rows, &moved, 60, 10).unwrap();
    let found = fit(
        &lasso,
        &Problem::new(&design, &planted.responses).unwrap().family(Family::Poisson).intercept(true),
    );
    assert_close(
        &Vec::from_iter(found.coefficients().iter().map(|value| value * 1e-20)),
        expected.coefficients(),
        1e-5,
    );

    let again = fit(&lasso.clone().warm_start(&expected), &planted.problem());
    let astray = fit(&lasso.warm_start(&[1e9; 10]), &planted.problem());
    [again, astray].iter().for_each(|found| assert_close(&terms(found), &terms(&expected), 1e-5));
}

#[test]
fn limits_are_statuses_and_what_has_no_form_is_refused() {
    let planted = Planted::new(Family::Multinomial, (60, 10), 0.3, EFFECTS, 7);
    let (problem, fixed) = (planted.problem(), Lasso::new().lambda(1e-3));
    assert_eq!(fit(&fixed.clone().max_iterations(2), &problem).status(), Status::IterationLimit);
    for lasso in [fixed.clone(), Lasso::new()] {
        let found =
            Glm::new(lasso).recover_with(&problem, &mut Context::new().time_limit(Duration::ZERO));
        assert_eq!(found.unwrap().status(), Status::TimeLimit);
    }
    let error =
        Glm::new(fixed.clone()).recover_with(&problem, &mut Context::new().memory_budget(100));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Limit);
    for (lasso, problem) in [
        (fixed.clone().cutoff(0.1), problem.clone()),
        (fixed.clone(), problem.clone().nonnegative(true)),
        (fixed, problem.separation(2)),
    ] {
        assert_eq!(Glm::new(lasso).recover(&problem).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}

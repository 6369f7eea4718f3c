//! The elastic net, penalty weights and groups, against peers and their optimality conditions.

use lire_convex::*;
use lire_core::Complex64;

use crate::common::*;
use crate::lasso::{stored, with_intercepts};
use crate::optimality::{gradients, length};

/// The worst breach of the optimality conditions, as a share of the penalty.
fn breach<T: Scalar>(
    problem: &Problem<'_, T>,
    found: &Recovery<T>,
    ratio: f64,
    factors: &[f64],
) -> f64 {
    assert_eq!(found.status(), Status::Converged, "{:?}", found.notes());
    let (lambda, all) = (found.report::<LassoFit>().unwrap().lambda(), gradients(problem, found));
    let label = |feature: usize| problem.group_labels().map_or(feature, |labels| labels[feature]);
    let of_group = |first: usize| {
        let members = Vec::from_iter((0..all.len()).filter(|&other| label(other) == label(first)));
        let free = f64::from(!problem.kept().contains(&first));
        let factor = members.iter().fold(0.0, |sum: f64, &at| sum.hypot(factors[at]));
        let (mut values, mut pulls) = (Vec::new(), Vec::new());
        for &at in members.iter().filter(|at| !problem.ignored().contains(at)) {
            for (value, pull) in all[at][0].iter().zip(&all[at][1]) {
                let pull = pull - value * (free * lambda * (1.0 - ratio) * factors[at]);
                assert!(!problem.is_nonnegative() || value.re >= 0.0);
                let is_held = problem.is_nonnegative() && value.re == 0.0 && pull.re < 0.0;
                values.push(*value);
                pulls.push(if is_held { Complex64::ZERO } else { pull });
            }
        }
        let (threshold, size) = (free * lambda * ratio * factor, length(&values));
        if size == 0.0 {
            return length(&pulls) - threshold;
        }
        length(&Vec::from_iter(
            pulls.iter().zip(&values).map(|(pull, x)| pull - x * (threshold / size)),
        ))
    };
    let candidates = (0..all.len()).filter(|at| !problem.ignored().contains(at));
    let worst = candidates.map(of_group).fold(0.0, f64::max);
    // The penalty is zero where every pull is against the sign that is allowed.
    if worst == 0.0 { 0.0 } else { worst / lambda }
}

fn stored_case() -> Case {
    Case { rows: 30, values: stored("columns"), y: stored("signals") }
}

#[test]
fn fits_agree_with_scikit_learn_and_skglm() {
    let (case, weights) = (stored_case(), stored("weights"));
    let design = case.design();
    let plain = Problem::new(&design, &case.y[..30]).unwrap();
    let centred = plain.clone().intercept(true);
    let sizes = [1, 2, 3, 4, 5].repeat(3);
    let labels =
        Vec::from_iter(sizes.iter().enumerate().flat_map(|(label, &size)| vec![label; size]));
    let factors =
        Vec::from_iter((0..45).map(|at| f64::from(at % 4) / 2.0 + f64::from(at > 8) / 4.0));
    let lasso = Lasso::new().lambda(0.1);
    let net = lasso.clone().l1_ratio(0.3);
    for (name, lasso, problem) in [
        ("plain-net", &net, plain),
        ("intercept-net", &net, centred.clone()),
        ("nonnegative-net", &net, centred.clone().nonnegative(true)),
        ("weighted-net", &net, centred.clone().weights(&weights)),
        ("joint-net", &net, Problem::with_signals(&design, &case.y, 2).unwrap().intercept(true)),
        ("ridge", &lasso.clone().l1_ratio(0.0), centred.clone()),
        ("factors", &lasso.clone().penalty_weights(&factors), centred.clone()),
        ("groups", &lasso, centred.clone().groups(&labels)),
        ("positive-groups", &lasso, centred.clone().groups(&labels).nonnegative(true)),
    ] {
        println!("{name}");
        assert_close(&with_intercepts(&lasso.recover(&problem).unwrap()), &stored(name), 1e-5);
    }
    let folds = Folds::from_labels(&Vec::from_iter((0..30).map(|row| row % 5)));
    let net = Lasso::new().l1_ratio(0.3).folds(folds).grid_size(20).tolerance(1e-10);
    let found = net.recover(&centred).unwrap();
    let curve = found.report::<CrossValidation>().unwrap();
    assert_close(&curve.lambdas()[..20], &stored("net-grid"), 1e-8);
    let errors = curve.fold_errors().iter().flat_map(|errors| &errors[..20]).flatten();
    assert_close(&Vec::from_iter(errors.copied()), &stored("net-errors"), 1e-4);
}

#[test]
fn every_mixture_is_optimal_along_its_path() {
    for seed in 0..24_usize {
        let (rows, cols) = [(30, 60), (80, 24), (36, 36)][seed % 3];
        let correlation = [0.0, 0.9, 0.999, -0.7][seed % 4];
        let (case, _) =
            Planted { correlation, noise: 0.05, ..planted(rows, cols, 8) }.draw::<f64>(seed as u64);
        let labels = Vec::from_iter((0..cols).map(|at| [at, at / 4, at % 7][seed / 8]));
        let factors = Vec::from_iter((0..cols).map(|at| 1.0 + (at * seed % 3) as f64));
        let weights = Vec::from_iter((0..rows).map(|row| (row % 4) as f64));
        let ratio = [0.5, 1.0, 0.0, 0.95, 1.0][seed % 5];
        let lasso = Lasso::new().l1_ratio(ratio).penalty_weights(&factors).grid_size(8);
        let lasso = lasso.tolerance(1e-9);
        case.with_problem(|all| {
            let problem = all.groups(&labels).intercept(seed % 2 == 0).weights(&weights);
            let problem = if seed % 7 < 2 { problem.nonnegative(true) } else { problem.keep(&[1]) };
            let problem = problem.ignore(&[2]);
            let path = lasso.path(&problem).unwrap();
            assert!(ratio == 0.0 || path[0].support() == problem.kept(), "seed {seed}");
            for found in &path {
                let breach = breach(&problem, found, ratio, &factors);
                assert!(breach < 2e-3, "seed {seed}: {breach:e}");
            }
        });
    }
}

#[test]
fn complex_joint_and_sparse_problems_are_optimal_too() {
    let (labels, factors) = (Vec::from_iter((0..24).map(|at| at / 3)), [1.0; 24]);
    let lasso = Lasso::new().lambda(2e-3).l1_ratio(0.8);
    for rows in [16, 60] {
        let drawn = Planted { signals: 2, correlation: 0.8, noise: 0.05, ..planted(rows, 24, 4) };
        drawn.draw::<Complex64>(0).0.with_problem(|all| {
            let problem = all.groups(&labels).intercept(true);
            assert!(breach(&problem, &lasso.recover(&problem).unwrap(), 0.8, &factors) < 1e-3);
        });
    }
    let (case, _) = Planted { noise: 0.05, ..planted(40, 24, 4) }.draw::<f64>(1);
    let (starts, rows, values) = case.compressed();
    let design = Design::from_csc(&starts, &rows, &values, 40, 24).unwrap();
    let problem = Problem::new(&design, &case.y).unwrap().groups(&labels).intercept(true);
    // Without memory for columns it takes gradient steps.
    for bytes in [0, 1 << 20] {
        let found = lasso.recover_with(&problem, &mut Context::new().memory_budget(bytes)).unwrap();
        assert!(breach(&problem, &found, 0.8, &factors) < 1e-3);
    }
}

#[test]
fn the_report_gives_the_objective_in_the_callers_units() {
    let (case, _) = Planted { noise: 0.05, ..planted(20, 6, 4) }.draw::<f64>(2);
    let (case, labels) = (case.map_y(|y| 100.0 * y), [0, 0, 0, 1, 1, 2]);
    for ratio in [0.0, 0.4] {
        let lasso = Lasso::new().lambda(0.1).l1_ratio(ratio);
        let found = case.with_problem(|all| lasso.recover(&all.groups(&labels))).unwrap();
        let x = found.dense_coefficients();
        let squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
        let lengths = [&x[..3], &x[3..5], &x[5..]].map(|x| (x.len() as f64 * squares(x)).sqrt());
        let penalty = ratio * lengths.iter().sum::<f64>() + (1.0 - ratio) * squares(&x) / 2.0;
        let duality = found.report::<Duality>().unwrap();
        assert_close(&[duality.objective()], &[found.rss() / 40.0 + 0.1 * penalty], 1e-9);
        assert!(duality.gap() <= 1e-6 * duality.objective());
    }
}

#[test]
fn a_sparsity_counts_groups_and_ignores_the_factors() {
    let case = planted(40, 12, 1).draw::<f64>(3).0.of(&[(0, 3.0), (1, -2.0), (7, 2.0), (9, 0.5)]);
    let (labels, lasso) = (Vec::from_iter((0..12).map(|at| at / 3)), Lasso::new().lambda(1e-4));
    let found = case.with_problem(|all| lasso.recover(&all.groups(&labels).sparsity(2))).unwrap();
    assert_eq!(found.support().as_slice(), [0, 1, 2, 6, 7, 8]);
    let factors = Vec::from_iter((0..12).map(|at| if at == 0 { 1e-3 } else { 1.0 }));
    let found = case.with_problem(|all| lasso.penalty_weights(factors).recover(&all.sparsity(1)));
    assert_eq!(found.unwrap().support().as_slice(), [0]);
}

#[test]
fn a_cross_validated_answer_carries_its_path() {
    let (case, _) = Planted { noise: 0.1, ..planted(40, 20, 3) }.draw::<f64>(4);
    let lasso = Lasso::new().grid_size(30);
    case.with_problem(|all| {
        let problem = all.intercept(true).keep(&[5]);
        let found = lasso.recover(&problem.clone().sparsity(2)).unwrap();
        let (path, curve) = (
            found.report::<CoefficientPath>().unwrap(),
            found.report::<CrossValidation>().unwrap(),
        );
        assert_eq!(path.lambdas(), &curve.lambdas()[..30.min(curve.chosen() + 11)]);
        for (values, fit) in path.coefficients().iter().zip(lasso.path(&problem).unwrap()) {
            let mut all = vec![0.0; 20];
            path.features().iter().zip(values).for_each(|(&feature, &value)| all[feature] = value);
            assert_close(&all, &fit.dense_coefficients(), 1e-9);
        }
    });
}

#[test]
fn a_wide_net_ends_its_grid_once_the_error_has_risen() {
    let (case, _) = Planted { noise: 1.0, ..planted(40, 1000, 0) }.draw::<f64>(5);
    let net = Lasso::new().l1_ratio(0.9).folds(Folds::shuffled(4, 0));
    let (short, grid) = (case.solve(&net), case.solve(&net.clone().grid_size(1)));
    let top = grid.report::<LassoFit>().unwrap().lambda();
    let grid = Vec::from_iter((0..100).map(|place| top * 1e-3_f64.powf(f64::from(place) / 99.0)));
    let whole = case.solve(&net.grid(&grid));
    let [short, whole] = [&short, &whole].map(|found| found.report::<CrossValidation>().unwrap());
    assert!(whole.mean_errors().len() == 100 && whole.mean_errors().iter().all(Option::is_some));
    assert!(short.lambdas().len() < 100 && short.chosen() == whole.chosen());
}

#[test]
fn bad_settings_are_named() {
    let (case, _) = planted(8, 4, 2).draw::<f64>(0);
    let weighted = |factors: &[f64]| Lasso::new().penalty_weights(factors);
    for (lasso, message) in [
        (Lasso::new().l1_ratio(1.5), "l1_ratio is 1.5, but must be at most 1"),
        (Lasso::new().l1_ratio(f64::NAN), "l1_ratio is NaN"),
        (weighted(&[1.0; 3]), "3 penalty weights for 4 features"),
        (weighted(&[1.0, 1.0, -1.0, 1.0]), "the penalty weight of feature 2 is -1"),
        (weighted(&[1.0, 1.0, 1e300, 1.0]), "too widely"),
        (weighted(&[1.0, 0.0, 1.0, 1.0]), "feature 1 has the penalty weight 0, but feature 0"),
    ] {
        let error = case.with_problem(|all| lasso.recover(&all.groups(&[0, 0, 1, 2]))).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

//! Small cases with known answers, each of which some sparse solver has got wrong.

use lire_convex::*;
use lire_core::Complex64;

use crate::common::*;

const TRUTH: [(usize, f64); 2] = [(0, 3.0), (21, -2.0)];
const SHRUNK: [(usize, f64); 2] = [(0, 2.786667), (21, -1.786667)];

fn lasso() -> Lasso {
    Lasso::new().lambda(0.01)
}

fn curve(found: &Recovery) -> &CrossValidation {
    found.report().unwrap()
}

#[test]
fn columns_count_as_given_unless_standardised() {
    let mut case = spikes_and_waves();
    case.scale_col(5, 100.0);
    case.scale_col(21, 0.01);
    let plain = case.solve(&BasisPursuit::new());
    assert_eq!(plain.support().len(), 16);
    assert_close(&[l1(&plain)], &[9.505], 1e-9);
    let scaled = [(0, 3.0), (21, -200.0)];
    assert_terms(&case.solve(&BasisPursuit::new().standardize(true)), &scaled);
    assert_terms(&case.solve(&Irls::new()), &scaled);
    // Unit variance is length 4, so this penalty is 0.01 on unit columns.
    let found = case.solve(&Lasso::new().lambda(0.04).standardize(true));
    assert_terms(&found, &[(0, 2.786667), (21, -178.6667)]);
}

#[test]
fn indices_survive_reordering_and_any_layout() {
    let case = spikes_and_waves();
    let reversed = case.values.chunks(16).rev().flatten().copied().collect();
    let reversed = Case { values: reversed, ..case.clone() };
    let by_rows: Vec<f64> = (0..512).map(|at| case.col(at % 32)[at / 32]).collect();
    let by_rows = Design::from_row_major(&by_rows, 16, 32).unwrap();
    for method in all_methods::<f64>() {
        let solve =
            |case: &Case| case.with_problem(|all| method.recover(&all.sparsity(2))).unwrap();
        let swapped = [(0, -2.0), (21, 3.0)];
        assert_terms(&solve(&case.clone().of(&swapped)), &swapped);
        assert_terms(&solve(&reversed), &[(10, -2.0), (31, 3.0)]);
        let problem = Problem::new(&by_rows, &case.y).unwrap().sparsity(2);
        assert_terms(&method.recover(&problem).unwrap(), &TRUTH);
    }
}

#[test]
fn sparsity_is_checked_and_is_an_upper_bound() {
    for method in all_methods::<f64>() {
        let solve =
            |most| spikes_and_waves().with_problem(|all| method.recover(&all.sparsity(most)));
        for most in [17, 33] {
            let message = solve(most).unwrap_err().to_string();
            assert!(message.contains(&format!("is {most}, but can be at most 16")), "{message}");
        }
        assert_terms(&solve(0).unwrap(), &[]);
        assert_terms(&solve(5).unwrap(), &TRUTH);
    }
}

#[test]
fn sparsity_above_the_rank_blows_nothing_up() {
    let values = vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0];
    let case = Case { rows: 3, values, y: vec![1.0, 2.0, 3.0] };
    let solve = |method: &dyn Recover| case.with_problem(|all| method.recover(&all.sparsity(3)));
    for found in [solve(&lasso()).unwrap(), solve(&Irls::new()).unwrap()] {
        assert_eq!(found.support().len(), 2);
        assert_close(&[found.residual_norm()], &[3.0], 1e-12);
    }
    let error = solve(&BasisPursuit::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Infeasible);
    assert!(error.to_string().contains("3.0"), "{error}");
}

#[test]
fn a_zero_or_constant_response_needs_no_feature() {
    for method in all_methods::<f64>() {
        let found = spikes_and_waves().map_y(|_| 0.0).solve(&method);
        assert_terms(&found, &[]);
        assert!(found.report::<CrossValidation>().is_none_or(|curve| curve.lambdas() == [0.0]));
        let flat = spikes_and_waves().map_y(|_| 7.0);
        let found = flat.with_problem(|all| method.recover(&all.intercept(true))).unwrap();
        assert_terms(&found, &[]);
        assert_close(&[found.intercept()], &[7.0], 1e-12);
    }
}

#[test]
fn a_zero_column_is_never_chosen_and_spoils_no_fold() {
    let mut case = spikes_and_waves();
    case.scale_col(7, 0.0);
    exact_methods().iter().for_each(|method| assert_terms(&case.solve(method), &TRUTH));
    assert_terms(&case.solve(&lasso()), &SHRUNK);
    let found = case.solve(&Lasso::new());
    assert!(curve(&found).fold_errors().concat().iter().all(|error| error.unwrap().is_finite()));
}

#[test]
fn a_constant_column_gives_way_to_the_intercept() {
    let case = spikes_and_waves().map_y(|y| y + 10.0);
    for method in exact_methods::<f64>() {
        let found = case.with_problem(|all| method.recover(&all.intercept(true))).unwrap();
        assert_terms(&found, &TRUTH);
        assert_close(&[found.intercept()], &[10.0], 1e-12);
        assert_terms(&case.solve(&method), &[(0, 3.0), (16, 40.0), (21, -2.0)]);
    }
}

#[test]
fn ties_do_not_stall_and_go_to_the_lowest_index() {
    let case = spikes_and_waves().of(&[(1, 1.0), (2, 1.0)]);
    assert_terms(&case.solve(&lasso()), &[(1, 0.84), (2, 0.84)]);
    for method in exact_methods::<f64>() {
        assert_terms(&case.solve(&method), &[(1, 1.0), (2, 1.0)]);
        assert_terms(
            &case.with_problem(|all| method.recover(&all.sparsity(1))).unwrap(),
            &[(1, 1.0)],
        );
    }
}

#[test]
fn duplicate_columns_share_one_coefficient() {
    let mut case = spikes_and_waves();
    case.values.extend_from_within(..16);
    let total = |method: &dyn Recover| {
        let all = case.solve(method).dense_coefficients();
        [all[0] + all[32], all[21]]
    };
    assert_close(&total(&lasso()), &[2.786667, -1.786667], 1e-6);
    exact_methods().iter().for_each(|method| assert_close(&total(method), &[3.0, -2.0], 1e-9));
    for method in all_methods::<f64>() {
        let found = case.with_problem(|all| method.recover(&all.sparsity(2))).unwrap();
        assert!(found.is_exact(), "{found:?}");
    }
}

#[test]
fn units_do_not_matter() {
    for unit in [1e-12, 1e12, 1e-140, 1e140] {
        let case = spikes_and_waves().map_y(|y| y * unit);
        let scaled = |terms: [(usize, f64); 2]| terms.map(|(col, value)| (col, value * unit));
        exact_methods().iter().for_each(|method| assert_terms(&case.solve(method), &scaled(TRUTH)));
        assert_terms(&case.solve(&Lasso::new().lambda(0.01 * unit)), &scaled(SHRUNK));
    }
}

#[test]
fn single_precision_is_asked_no_more_than_it_has() {
    let case = spikes_and_waves();
    let third = |values: &[f64]| values.iter().map(|value| (value / 3.0) as f32).collect();
    let case = Case { rows: 16, values: third(&case.values), y: third(&case.y) };
    for method in exact_methods::<f32>() {
        let found = case.solve(&method);
        assert_eq!((found.support().as_slice(), found.status()), (&[0, 21][..], Status::Converged));
        assert_close(found.coefficients(), &[3.0, -2.0], 1e-5);
    }
    let found = case.solve(&Lasso::new().lambda(0.01 / 9.0));
    assert_close(found.coefficients(), &[2.786667, -1.786667], 1e-5);
}

#[test]
fn the_intercept_follows_a_refit_in_dense_and_sparse_storage() {
    let case = spikes_and_waves().map_y(|y| y + 10.0);
    let (starts, rows, values) = case.compressed();
    for design in [case.design(), Design::from_csc(&starts, &rows, &values, 16, 32).unwrap()] {
        let problem = Problem::new(&design, &case.y).unwrap().intercept(true);
        let found = lasso().recover(&problem).unwrap();
        assert_terms(&found, &[(0, 2.771429), (21, -1.782857)]);
        assert_close(&[found.intercept()], &[10.014286], 1e-6);
        let top = curve(&Lasso::new().recover(&problem).unwrap()).lambdas()[0];
        assert_close(&[top], &[0.14453125], 1e-12);
        let refitted = lasso().recover(&problem.sparsity(2)).unwrap();
        assert_terms(&refitted, &TRUTH);
        assert_close(&[refitted.intercept()], &[10.0], 1e-12);
    }
}

#[test]
fn each_signal_and_a_single_column_keep_their_shape() {
    let mut case = spikes_and_waves();
    case.y.extend(spikes_and_waves().of(&[(3, 5.0)]).y);
    for method in exact_methods::<f64>() {
        let found = case.with_problem(|all| method.recover_each(&all)).unwrap();
        assert_terms(&found[0], &TRUTH);
        assert_terms(&found[1], &[(3, 5.0)]);
    }
    let single = Case { rows: 3, values: vec![1.0, 2.0, 2.0], y: vec![2.0, 4.0, 4.0] };
    assert_terms(&single.solve(&Lasso::new().lambda(1.0)), &[(0, 1.666667)]);
}

#[test]
fn bad_settings_are_refused_by_name() {
    let refuses = |method: &dyn Recover, name: &str| {
        let error = spikes_and_waves().with_problem(|all| method.recover(&all)).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    };
    for bad in [f64::NAN, f64::INFINITY, -1.0] {
        refuses(&Lasso::new().lambda(bad), "lambda");
        refuses(&lasso().tolerance(bad), "tolerance");
        refuses(&Lasso::new().grid(&[1.0, bad]), "penalty 1 of the grid");
        refuses(&Lasso::new().grid_ratio(bad), "grid ratio");
        refuses(&BasisPursuit::new().residual_bound(bad), "residual bound");
        refuses(&Irls::new().cutoff(bad), "cutoff");
    }
    refuses(&Lasso::new().grid(&[]), "grid has 0");
    refuses(&Lasso::new().grid_size(usize::MAX), "grid has");
    refuses(&Lasso::new().folds(Folds::shuffled(1, 0)), "2 folds");
}

#[test]
fn the_grid_starts_where_the_support_is_just_empty() {
    let case = spikes_and_waves();
    let path = case.with_problem(|all| Lasso::new().path(&all)).unwrap();
    assert_close(&[path[0].report::<LassoFit>().unwrap().lambda()], &[0.15625], 1e-15);
    assert_terms(&path[0], &[]);
    assert_terms(&case.solve(&Lasso::new().lambda(0.15625)), &[]);
    assert_terms(&case.solve(&Lasso::new().lambda(0.15)), &[(0, 0.1)]);
}

#[test]
fn folds_see_only_their_training_rows() {
    let case = Case { rows: 4, values: vec![1.0; 4], y: vec![1.0, 1.0, 3.0, 3.0] };
    let method = Lasso::new().folds(Folds::from_labels(&[0, 0, 1, 1])).grid(&[2.0, 4.0, 0.5]);
    let found = case.solve(&method);
    let means: Vec<f64> = curve(&found).mean_errors().iter().flatten().copied().collect();
    assert_close(&means, &[5.0, 4.5, 4.25], 1e-12);
    let last: Vec<f64> = curve(&found).fold_errors().iter().filter_map(|fold| fold[2]).collect();
    assert_close(&last, &[2.25, 6.25], 1e-12);
    assert_close(&[curve(&found).standard_errors()[2].unwrap()], &[2.0], 1e-12);
    assert_terms(&found, &[(0, 1.5)]);
    let cautious = case.solve(&method.rule(LambdaRule::OneStandardError));
    assert_eq!(cautious.report::<LassoFit>().unwrap().lambda(), 4.0);
}

#[test]
fn an_iteration_limit_is_reported_with_its_gap() {
    let case = spikes_and_waves();
    let found = case.solve(&lasso().max_iterations(1));
    assert_eq!((found.support().len(), found.status()), (17, Status::IterationLimit));
    let best = case.solve(&lasso()).report::<Duality>().unwrap().objective();
    let duality = found.report::<Duality>().unwrap();
    assert!(duality.objective() > best && duality.objective() - duality.gap() <= best);
    assert!(found.notes()[0].contains("duality gap"));

    let found = case.solve(&Lasso::new().max_iterations(1).grid(&[0.01]));
    assert_eq!(curve(&found).unconverged_folds(), 10);
    assert!(found.notes().iter().any(|note| note.contains("10 of 10 folds")));
    assert_eq!(case.solve(&BasisPursuit::new().max_iterations(1)).status(), Status::IterationLimit);
    assert_eq!(case.solve(&Irls::new().max_iterations(0)).status(), Status::IterationLimit);
}

#[test]
fn complex_data_is_conjugated_or_refused() {
    let (one, i) = (Complex64::new(0.5_f64.sqrt(), 0.0), Complex64::new(0.0, 0.5_f64.sqrt()));
    let case = Case { rows: 2, values: vec![one, i, one, -i], y: vec![] }.of(&[(0, 2.0)]);
    for method in [&BasisPursuit::new() as &dyn Recover<Complex64>, &lasso(), &Irls::new()] {
        let found = case.with_problem(|all| method.recover(&all.sparsity(1))).unwrap();
        assert_close(&found.dense_coefficients(), &[2.0.into(), 0.0.into()], 1e-12);
    }
    #[cfg(feature = "lp")]
    {
        let error = case.with_problem(|all| BasisPursuitLp::new().recover(&all)).unwrap_err();
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("bp-lp"));
    }
}

#[test]
fn the_residual_bound_is_a_length_and_is_met() {
    let case = spikes_and_waves();
    let found = case.solve(&BasisPursuit::new());
    let duality = found.report::<Duality>().unwrap();
    assert_close(
        &[duality.objective(), duality.gap(), found.residual_norm()],
        &[5.0, 0.0, 0.0],
        1e-9,
    );
    let found = case.solve(&BasisPursuit::new().residual_bound(0.5));
    assert_terms(&found, &[(0, 2.591752), (21, -1.591752)]);
    assert_close(
        &[found.residual_norm(), found.report::<Duality>().unwrap().gap()],
        &[0.5, 0.0],
        1e-10,
    );
    assert_terms(&case.solve(&BasisPursuit::new().residual_bound(3.2)), &[]);
}

#[test]
fn a_repeated_row_is_harmless_or_infeasible() {
    let mut case = spikes_and_waves().take_rows(&(0..17).map(|row| row % 16).collect::<Vec<_>>());
    exact_methods().iter().for_each(|method| assert_terms(&case.solve(method), &TRUTH));
    case.y[16] = 3.5;
    let kind =
        |method: &dyn Recover| case.with_problem(|all| method.recover(&all)).unwrap_err().kind();
    assert_eq!(kind(&BasisPursuit::new()), ErrorKind::Infeasible);
    assert_eq!(kind(&BasisPursuit::new().residual_bound(0.7)), ErrorKind::Infeasible);
    #[cfg(feature = "lp")]
    assert_eq!(kind(&BasisPursuitLp::new()), ErrorKind::Infeasible);
    let found = case.solve(&BasisPursuit::new().residual_bound(0.71));
    assert_close(&[found.residual_norm()], &[0.71], 1e-9);
}

#[test]
fn a_very_wide_design_needs_little_memory() {
    let mut case = spikes_and_waves();
    (32..200_000).for_each(|_| case.values.extend_from_within(16..32));
    let within = |method: &dyn Recover, bytes| {
        case.with_problem(|all| method.recover_with(&all, &mut Context::new().memory_budget(bytes)))
    };
    // A few vectors fit in this, and a copy of the design does not.
    assert_terms(&within(&BasisPursuit::new(), 20 << 20).unwrap(), &TRUTH);
    assert_terms(&within(&lasso(), 20 << 20).unwrap(), &SHRUNK);
    assert_eq!(within(&Irls::new(), 20 << 20).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn the_cutoff_spares_small_terms_and_can_be_moved() {
    let terms = [(0, 3.0), (9, 1e-4), (21, -2.0)];
    let case = spikes_and_waves().of(&terms);
    exact_methods().iter().for_each(|method| assert_terms(&case.solve(method), &terms));
    let coarse = case.solve(&BasisPursuit::new().cutoff(1e-3));
    assert_eq!(coarse.support().as_slice(), [0, 21]);
}

#[test]
fn threads_change_no_bit_of_cross_validation() {
    let run = |threads| {
        let method = Lasso::new().folds(Folds::shuffled(4, 7));
        let mut context = Context::new().threads(threads);
        let found =
            spikes_and_waves().with_problem(|all| method.recover_with(&all, &mut context)).unwrap();
        (curve(&found).clone(), found.dense_coefficients())
    };
    let first = run(1);
    [1, 2, 8].repeat(10).into_iter().for_each(|threads| assert_eq!(run(threads), first));
}

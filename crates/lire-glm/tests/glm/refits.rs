//! The fit on a given support.

use lire_glm::{
    Covariance, Design, Deviance, ErrorKind, Family, Glm, Omp, Problem, Recover, Recovery,
};

use crate::planted::{FAMILIES, Planted};

fn refit(problem: Problem<'_>, support: &[usize]) -> Recovery {
    Glm::new(Omp::new()).recover(&problem.keep(support).sparsity(support.len())).unwrap()
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "{found:?} is not {expected:?}");
}

#[test]
fn a_refit_has_the_textbook_deviance_and_no_slope() {
    for family in FAMILIES {
        let planted = Planted::new(family, (150, 6), 0.5, &[(1, 1.0), (4, -1.0)], 1);
        let found = refit(planted.problem(), &[0, 1, 4]);
        let terms = [found.intercepts(), found.coefficients()].concat();
        let (deviance, slope) = planted.deviance_and_slope(&[0, 1, 4], &terms);
        assert_close(&slope, &vec![0.0; terms.len()], 1e-5);
        let report = found.report::<Deviance>().unwrap();
        let expected = [deviance, deviance, planted.least_deviance(&[])];
        assert_close(&[found.rss(), report.deviance(), report.null_deviance()], &expected, 1e-6);
        assert!(!report.is_separable() && found.notes().is_empty());
    }
}

#[test]
fn two_rates_have_their_closed_form_and_its_variance() {
    let design = Design::from_fn(4, 1, |row, _| f64::from(row >= 2)).unwrap();
    let offset = [1.0, 2.0, 10.0, 30.0].map(f64::ln);
    let problem = Problem::new(&design, &[3.0, 6.0, 5.0, 15.0]).unwrap();
    let problem = problem.family(Family::Poisson).offset(&offset).intercept(true);
    let found = refit(problem.clone(), &[0]);
    assert_close(&[found.intercept(), found.coefficients()[0]], &[3f64.ln(), -6f64.ln()], 1e-8);
    let covariance = Covariance::of(&problem, &found).unwrap();
    let variance = |row: &[f64]| row.iter().map(|value| value * value).sum();
    let variances: Vec<f64> = covariance.factor().chunks(covariance.rank()).map(variance).collect();
    assert_close(&variances, &[1.0 / 9.0, 1.0 / 9.0 + 1.0 / 20.0], 1e-8);
}

#[test]
fn whole_weights_are_repeated_rows_and_units_do_not_matter() {
    for family in FAMILIES {
        let planted = Planted::new(family, (60, 2), 0.0, &[(0, 1.0)], 2);
        let weights = Vec::from_iter((0..60).map(|row| f64::from(row % 3)));
        let rows = Vec::from_iter((0..60).flat_map(|row| vec![row; row % 3]));
        let columns = planted.design.columns(&[0, 1]).unwrap();
        let scaled = |row: usize, col: usize| 1e-90 * columns[col * 60 + rows[row]];
        let design = Design::from_fn(rows.len(), 2, scaled).unwrap();
        let responses = Vec::from_iter(rows.iter().map(|&row| planted.responses[row]));
        let repeated = Planted { family, design, responses };
        let [weighted, repeated] = [planted.problem().weights(&weights), repeated.problem()]
            .map(|one| refit(one, &[0, 1]));
        let rescaled = Vec::from_iter(repeated.coefficients().iter().map(|value| value * 1e-90));
        assert_close(weighted.coefficients(), &rescaled, 1e-6);
    }
}

#[test]
fn separable_rows_give_finite_coefficients_and_a_note() {
    let line = Design::from_fn(8, 1, |row, _| row as f64).unwrap();
    let rare = Design::from_fn(8, 1, |row, _| f64::from(row == 0)).unwrap();
    let cases = [
        (Family::Binomial, &line, [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]),
        (Family::Binomial, &rare, [1.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0]),
        (Family::Multinomial, &line, [0.0, 0.0, 0.0, 1.0, 2.0, 1.0, 2.0, 2.0]),
        (Family::Poisson, &rare, [0.0, 3.0, 1.0, 0.0, 2.0, 5.0, 1.0, 1.0]),
    ];
    for (family, design, responses) in cases {
        let problem = Problem::new(design, &responses).unwrap().family(family).intercept(true);
        let found = refit(problem, &[0]);
        assert!(found.report::<Deviance>().unwrap().is_separable(), "{family}");
        assert!(found.coefficients().iter().all(|value| value.abs() < 10.0), "{found:?}");
        assert!(found.notes()[0].contains("kept finite"));
    }
}

#[test]
fn all_the_dummies_of_a_column_share_its_effect() {
    let design = Design::from_fn(12, 3, |row, col| f64::from(row % 3 == col)).unwrap();
    let counts = Vec::from_iter((0..12).map(|row| [1.0, 4.0, 16.0][row % 3]));
    let problem = Problem::new(&design, &counts).unwrap().family(Family::Poisson).intercept(true);
    let found = refit(problem, &[0, 1, 2]);
    let &[low, middle, high] = found.coefficients() else { panic!("{found:?}") };
    assert_close(&[middle - low, high - middle, found.intercept() + middle], &[4f64.ln(); 3], 1e-6);
    assert!(low < -1.0 && high > 1.0, "{found:?}");
}

#[test]
fn measurements_that_the_family_cannot_have_are_named() {
    let design = Design::from_fn(3, 1, |row, _| row as f64).unwrap();
    let cases = [
        (Family::Binomial, [0.0, 1.0, 2.0], "row 2"),
        (Family::Binomial, [1.0, 1.0, 1.0], "one class"),
        (Family::Multinomial, [1.0, 2.0, 1e300], "class 0"),
        (Family::Multinomial, [0.0, 0.5, 1.0], "row 1"),
        (Family::Poisson, [-1.0, 0.0, 1.0], "row 0"),
    ];
    for (family, responses, named) in cases {
        let problem = Problem::new(&design, &responses).unwrap().family(family);
        let error = Glm::new(Omp::new()).recover(&problem).unwrap_err();
        assert!(error.to_string().contains(named), "{error}");
        assert_eq!(Omp::new().recover(&problem).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn a_gaussian_offset_is_taken_off_the_measurements() {
    let design = Design::from_fn(3, 2, |row, col| f64::from(row == col)).unwrap();
    let problem = Problem::new(&design, &[5.0, 2.0, 1.0]).unwrap().offset(&[5.0, 0.0, 1.0]);
    let found = Glm::new(Omp::new()).recover(&problem).unwrap();
    assert_eq!((found.support().as_slice(), found.coefficients()), (&[1][..], &[2.0][..]));
}

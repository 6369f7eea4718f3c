//! Intervals and the covariance's factor, beside the textbook's formulas and beside new rows.

use lire_auto::{Design, Engine, Infer, Problem, SpikeSlab};
use lire_linalg::{Mat, cholesky, cholesky_solve, dot, norm_squared};

use crate::Draws;

/// With the share next to 1 the posterior is that of a ridge fit, whose covariance is known.
#[test]
fn the_factor_gives_the_variances_of_a_ridge_fit() {
    const NEW: usize = 200;
    let (slab, background, noise) = (3.0, 2.0, 0.7);
    for (rows, cols, tolerance) in [(30, 6, 0.25), (20, 45, 0.75)] {
        let mut draws = Draws::new(cols as u64);
        let mut shifted = |rows: usize| {
            let values = draws.columns::<f64>(rows, cols, 0.7);
            Mat::from_fn(rows, cols, |row, col| (3.0 + values[col * rows + row]) * (1 + col) as f64)
        };
        let (x, new) = (shifted(rows), shifted(NEW));
        let design = Design::from_col_major(x.values(), rows, cols).unwrap();
        let y = draws.measure(&design, &[(1, 0.5)], noise);
        let problem = Problem::new(&design, &y).unwrap().intercept(true).keep(&[0]);
        let prior = SpikeSlab::new().share(1.0 - 1e-9).slab(slab).background(background);
        let posterior = Infer::new().prior(prior).noise(noise).infer(&problem).unwrap();
        let most = (rows - 2).min(cols - 1) as f64;
        let used = posterior.probabilities().iter().sum::<f64>() - 1.0;
        assert!((used - most).abs() < 1.5);

        let with_one = |x: &Mat<f64>, row| -> Vec<f64> {
            (0..=cols).map(|term| if term == 0 { 1.0 } else { x[(row, term - 1)] }).collect()
        };
        let mut precision = Mat::from_fn(cols + 1, cols + 1, |i, j| {
            (0..rows).map(|row| with_one(&x, row)).map(|row| row[i] * row[j]).sum::<f64>()
        });
        for col in 1..cols {
            let rest = Problem::new(&design, x.col(col)).unwrap().intercept(true).refit(&[0]);
            let variance = background + slab * most / (cols - 1) as f64;
            precision[(col + 1, col + 1)] += rest.unwrap().residual_norm().powi(2) / variance;
        }
        assert!(cholesky(&mut precision));
        let factor = posterior.covariance_factor();
        let factor =
            Mat::from_vec(factor.clone(), factor.len() / (cols + 1), cols + 1).transposed();
        assert!(factor.cols() <= 32);
        let ratio = |row: usize| {
            let (row, mut solved) = (with_one(&new, row), with_one(&new, row));
            cholesky_solve(&precision, &mut solved);
            let loadings: Vec<f64> =
                (0..factor.cols()).map(|at| dot(factor.col(at), &row)).collect();
            norm_squared(&loadings) / (noise * noise * dot(&row, &solved))
        };
        let errors: Vec<f64> = (0..NEW).map(|row| ratio(row) - 1.0).collect();
        assert!((errors.iter().sum::<f64>() / NEW as f64).abs() < 0.15, "{cols}: {errors:?}");
        assert!(errors.iter().filter(|error| error.abs() > tolerance).count() < NEW / 20);
    }
}

#[test]
fn intervals_hold_their_share_of_new_rows() {
    const NEW: usize = 2000;
    let (rows, cols) = (100, 200);
    let terms: Vec<_> = (0..40).map(|at| (5 * at, 2.0 / (1 + at) as f64)).collect();
    for engine in [Engine::Sampler, Engine::MessagePassing] {
        let mut draws = Draws::new(3);
        let [x, new] = [rows, NEW].map(|rows| draws.columns::<f64>(rows, cols, 0.0));
        let [x, new] = [x, new].map(|all| all.iter().map(|value| value + 10.0).collect::<Vec<_>>());
        let design = Design::from_col_major(&x, rows, cols).unwrap();
        let new = Design::from_col_major(&new, NEW, cols).unwrap();
        let [y, later] = [&design, &new].map(|design| draws.measure(design, &terms, 0.3));
        let problem = Problem::new(&design, &y).unwrap().intercept(true);
        let posterior = Infer::new().engine(engine).effort(1).infer(&problem).unwrap();
        let predicted = posterior.predictions(&new, None, 0.8).unwrap();
        let inside =
            predicted.iter().zip(&later).filter(|(one, y)| (one.lower..one.upper).contains(y));
        let share = inside.count() as f64 / NEW as f64;
        assert!((0.68..0.9).contains(&share), "{engine}: {share}");
        assert_eq!(predicted[7].expected, posterior.predict(&new).unwrap()[7]);
        assert!(posterior.predictions(&new, Some(&[0.0]), 0.8).is_err());
    }
}

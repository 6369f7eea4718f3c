//! IRLS where Basis Pursuit fails.

use lire_convex::*;

use crate::common::*;

#[test]
fn it_recovers_from_fewer_rows_than_basis_pursuit() {
    let successes = |method: &dyn Recover| {
        let recovers = |seed: &u64| {
            let (case, support) = planted(46, 128, 18).draw::<f64>(*seed);
            case.solve(method).support() == &support
        };
        (0..30).filter(recovers).count()
    };
    let (irls, convex) = (successes(&Irls::new()), successes(&BasisPursuit::new()));
    assert!(irls >= 24 && convex <= 15, "{irls} and {convex} of 30");
}

#[test]
fn it_finds_terms_of_very_different_sizes() {
    let terms: Vec<(usize, f64)> = (0..12).map(|at| (7 * at, 0.25_f64.powi(at as i32))).collect();
    assert_terms(&planted(40, 128, 0).draw(0).0.of(&terms).solve(&Irls::new()), &terms);
}

#[test]
fn it_bears_noise_given_the_sparsity_and_interpolates_without() {
    let terms: Vec<(usize, f64)> = (0..10).map(|at| (9 * at, 1.0 + 0.2 * at as f64)).collect();
    let (noise, _) = Planted { noise: 0.01, ..planted(45, 128, 0) }.draw::<f64>(5);
    let mut case = noise.clone().of(&terms);
    case.y.iter_mut().zip(&noise.y).for_each(|(y, noise)| *y += noise);
    let found = case.with_problem(|all| Irls::new().recover(&all.sparsity(10))).unwrap();
    assert_eq!(found.support(), &terms.iter().map(|term| term.0).collect());
    let free = case.solve(&Irls::new());
    assert!(free.support().len() == 45 && free.residual_norm() < 1e-10 && !free.is_exact());
}

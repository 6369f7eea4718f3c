//! Groups, the elastic net and the path of coefficients.

use lire::*;

use super::shareable;

#[test]
fn groups_and_penalties() -> Result<()> {
    let design = Design::from_fn(20, 4, |row, col| ((row * 4 + col).pow(2) as f64).sin())?;
    let y = design.apply(&[0.0, 0.0, 2.0, 0.0])?;
    let problem = Problem::new(&design, &y)?.groups(&[0, 1, 2, 2]);
    assert_eq!(Vec::from_iter(problem.constraints()), [Constraint::Groups]);

    let lasso: Lasso = Lasso::new().l1_ratio(0.9).penalty_weights([2.0, 2.0, 1.0, 1.0]);
    let found = lasso.recover(&problem)?;
    let named: Method = "lasso".parse::<Method>()?.l1_ratio(0.9).penalty_weights(vec![1.0; 4]);
    assert!(found.support().contains(&3) && named.recover(&problem)?.support().contains(&3));

    let path: &CoefficientPath = shareable(found.report().unwrap());
    let (lambdas, features, rows): (&[f64], &[usize], &[Vec<f64>]) =
        (path.lambdas(), path.features(), path.coefficients());
    assert_eq!((rows.len(), rows[0].len()), (lambdas.len(), features.len() * path.signals()));
    Ok(())
}

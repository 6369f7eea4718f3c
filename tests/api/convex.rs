//! Tolerances and warm starts.

use lire::{BasisPursuit, Design, Lasso, Method, Problem, Recover, Result, WarmStart};

use super::shareable;

#[test]
fn convex_methods_begin_anywhere() -> Result<()> {
    let design = Design::from_row_major(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0], 2, 3)?;
    let problem = Problem::new(&design, &[2.0_f64, 2.0])?;
    let first =
        BasisPursuit::new().tolerance(0.01).warm_start(&[2.0, 2.0, 0.0]).recover(&problem)?;
    let values: Vec<f64> = first.dense_coefficients();
    let start: WarmStart = shareable((&first).into());
    assert_eq!([WarmStart::from(&values), values[..].into()], [start.clone(), start.clone()]);

    let named = "lasso".parse::<Method>()?.lambda(0.5).tolerance(1e-3).warm_start(start);
    let direct = Lasso::new().lambda(0.5).tolerance(1e-3).warm_start(&first);
    assert_eq!(named.recover(&problem)?.coefficients(), direct.recover(&problem)?.coefficients());
    Ok(())
}

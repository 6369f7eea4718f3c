//! Real coefficients, a separation and a total.

use lire::*;

use crate::common::data::Data;

#[test]
fn real_separated_and_summed() -> Result<()> {
    let data = Data::spikes_and_waves().cast::<Complex64>();
    let design = data.design();
    let problem = Problem::new(&design, &data.y)?.real(true).separation(4).total(None).total(1.0);
    let asked: (bool, bool, usize, Option<f64>) = (
        problem.is_real(),
        problem.needs_stacking(),
        problem.min_separation(),
        problem.required_total(),
    );
    assert_eq!(asked, (true, true, 4, Some(1.0)));
    let all = &[Constraint::Complex, Constraint::Real, Constraint::Separation, Constraint::Total];
    Capabilities::new("own", all).check(problem.constraints())?;
    let own = |real: &Problem<'_, <Complex64 as Scalar>::RealPart>, context: &mut Context| {
        real.refit_with(&[0, 21], context)
    };
    let found: Recovery<Complex64> = problem.solve_stacked(&mut Context::new(), own)?;
    assert!(found.is_exact());
    Ok(())
}

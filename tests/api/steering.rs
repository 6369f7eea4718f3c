//! Watching and steering methods, writing one's own, and each method crate's vocabulary.

use lire::*;

use super::{setting, shareable};
use crate::common::data::Data;

#[test]
fn corrections_step_by_step() -> Result<()> {
    let data = Data::spikes_and_waves();
    let design = data.design();
    let problem = Problem::new(&design, &data.y)?;
    let rule = |visit: &Visit| visit.pass() + visit.slot() + visit.sparsity() + visit.rows();
    let correctors: [Box<dyn Correct>; 3] = [
        Box::new(setting(Lire::new().list_rule(rule))),
        Box::new(setting(Swap::new().max_swaps(5))),
        Box::new(Method::corrector("swap")?.max_swaps(5)),
    ];
    for corrector in correctors {
        let found = corrector.correct(&problem, &[0, 5])?;
        let correction: &Correction = found.report().unwrap();
        let step: Step = shareable(correction.steps()[0]);
        let parts: (usize, usize, usize, usize, f64) =
            (step.pass(), step.left(), step.entered(), step.list_size(), step.residual_norm());
        assert!((parts.0, parts.1, parts.2) == (1, 5, 21) && parts.3 > 0 && parts.4 < 1e-9);
        assert_eq!([correction.padded(), correction.pruned()], [&Support::default(); 2]);
        assert!(correction.to_string().contains("21") && step.to_string().contains("21"));
    }
    Ok(())
}

#[test]
fn problems_sizes_and_own_methods() -> Result<()> {
    let data = Data::spikes_and_waves();
    let design = data.design();
    let problem = Problem::new(&design, &data.y)?.frequency_weights(false);
    let problem = problem.design_precision(1e-7).measurement_precision(1e-7);
    assert_eq!(problem.constraints().collect::<Vec<Constraint>>(), []);
    let all = [Constraint::Complex, Constraint::Joint, Constraint::Nonnegative];
    Capabilities::standard("own").check(all)?;
    let own = shareable(Capabilities::new("own", &[]).alternative("omp"));
    let found = problem.solve_standardized(
        own,
        &mut Context::new(),
        |view: &Standardized<'_>, context| {
            assert_eq!(
                (view.rows(), view.cols(), view.sparsity(), view.usable().len()),
                (16, 32, None, 32)
            );
            let vectors: [Vec<f64>; 3] = [
                view.columns(&[0])?,
                view.apply(&[0.0; 32])?,
                view.adjoint(view.target(), context)?,
            ];
            assert!(
                vectors[0][0] == 1.0
                    && view.answer(&[], &[])?.residual_norm() <= view.target_scale() * 1.01
            );
            view.refit(&[0, 21], context)
        },
    )?;
    assert_eq!(problem.largest(&found, 1)?.support(), problem.answer(&[0], &[1.0])?.support());
    let copies: &std::collections::BTreeMap<usize, Support> = found.copies();
    assert!(
        copies.is_empty() && found.to_string().starts_with(&format!("support {}", found.support()))
    );

    let method = Method::default().noise(0.01);
    let path = method.recover(&problem)?.report::<SizePath>().unwrap().clone();
    assert!(path.steps()[path.chosen()].is_searched() && method.warning().is_none());
    assert!("omp+swap".parse::<Method>()?.max_swaps(Folds::DEFAULT_COUNT).check().is_ok());
    Ok(())
}

#[test]
fn a_method_crate_names_the_types_of_its_signatures() {
    use lire_corrector::{Complex64, Context, Operator, Progress, check_adjoint};
    let data = Data::<Complex64>::planted(4, 6, 1, 0);
    assert!(check_adjoint(&data as &dyn Operator<Complex64>).is_ok());
    shareable(Context::new().on_progress(|_: Progress| ()));
}

#[test]
fn settings_can_cross_a_caught_panic() {
    let settings = (Lire::new(), Auto::new(), Swap::new(), Method::default());
    assert_eq!(std::panic::catch_unwind(|| settings.clone()).ok(), Some(settings));
}

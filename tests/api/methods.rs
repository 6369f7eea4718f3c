//! The `lire` crate, and through it the crates that it re-exports.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use lire::rip::{
    Check, Condition, Constant, LowerBound, Rip, Statement, UpperBound, Verdict, most_errors,
    most_known_errors,
};
use lire::*;

use super::{setting, shareable};
use crate::common::data::Data;

struct Identity;

impl Operator for Identity {
    fn shape(&self) -> (usize, usize) {
        (2, 2)
    }
    fn apply(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(vectors);
        Ok(())
    }
    fn adjoint(&self, vectors: &[f64], out: &mut [f64]) -> Result<()> {
        self.apply(vectors, out)
    }
}

/// A method of a user's own, with nothing but the required calls.
struct Fixed;

impl<T: Scalar> Recover<T> for Fixed {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        self.correct_with(problem, &[0, 21], context)
    }
}

impl<T: Scalar> Correct<T> for Fixed {
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let status = if context.out_of_time()? { Status::TimeLimit } else { Status::Converged };
        context.report_progress("fixed", 1, 1);
        let found = problem.refit_with(start, context)?;
        Ok(found.with_status(status).with_iterations(1).with_note("fixed").with_report(7_u8))
    }
}

#[test]
fn scalars() {
    fn parts<T: Scalar>() -> [f64; 4] {
        let value =
            (T::from_parts(3.0, 0.0).conjugate() + T::ZERO) * T::ONE / T::from_f64(1.0).times(1.0);
        assert!(
            Scalar::is_finite(value)
                && T::TINY < T::EPSILON
                && T::IS_COMPLEX == (T::from_parts(0.0, 1.0) != T::ZERO)
        );
        [value.cast::<f64>() + value.im(), value.re(), value.magnitude(), value.abs2()]
    }
    let all = [
        parts::<f32>(),
        parts::<f64>(),
        parts::<Complex32>(),
        parts::<Complex64>(),
        parts::<Complex<f64>>(),
    ];
    assert_eq!(all, [[3.0, 3.0, 3.0, 9.0]; 5]);
}

#[test]
fn designs() -> Result<()> {
    let (values, starts, indices) = ([1.0, 0.0, 0.0, 1.0], [0, 1, 2], [0, 1]);
    let (array, matrix) = (ndarray::Array2::<f64>::eye(2), faer::Mat::<f64>::identity(2, 2));
    let designs: [Design<'_, f64>; 11] = [
        Design::from_col_major(&values, 2, 2)?,
        Design::from_row_major(&values, 2, 2)?,
        Design::from_fn(2, 2, |row: usize, col: usize| f64::from(row == col))?,
        Design::from_csc(&starts, &indices, &[1.0, 1.0], 2, 2)?,
        Design::from_csr(&starts, &indices, &[1.0, 1.0], 2, 2)?,
        Design::from_operator(Identity)?,
        Design::from_operator(&Identity)?,
        Design::from_operator(Box::new(Identity) as Box<dyn Operator>)?,
        Design::from_operator(Arc::new(Identity))?,
        array.view().try_into()?,
        matrix.as_ref().try_into()?,
    ];
    for design in shareable(designs) {
        let products: [Vec<f64>; 3] =
            [design.apply(&[0.0, 1.0])?, design.adjoint(&[0.0, 1.0])?, design.columns(&[1])?];
        assert_eq!((design.rows(), design.cols(), products.concat()), (2, 2, [0.0, 1.0].repeat(3)));
    }
    let optional: (Option<Vec<f64>>, Option<Vec<f64>>) =
        (Identity.column_norms()?, Identity.gram(&[0], &[1])?);
    assert_eq!((Identity.columns(&[0], &mut [0.0; 2])?, optional), ((), (None, None)));
    for dct in [SubsampledDct::forward(8, &[1, 2])?, SubsampledDct::inverse(8, &[1, 2])?] {
        assert_eq!((check_adjoint::<f32>(&dct)?, shareable(dct).shape()), ((), (2, 8)));
    }
    for fft in [SubsampledFft::forward(8, &[1, 2])?, SubsampledFft::inverse(8, &[1, 2])?] {
        assert_eq!((check_adjoint::<Complex64>(&fft)?, shareable(fft).shape()), ((), (2, 8)));
    }
    Ok(())
}

#[test]
fn problems_and_answers() -> Result<()> {
    let data = Data::spikes_and_waves();
    let design = data.design();
    let problem =
        Problem::with_signals(&design, &data.y, 1)?.sparsity(None).sparsity(Some(3)).sparsity(2);
    let problem = shareable(
        problem.intercept(true).nonnegative(false).keep(&[0]).ignore(&[1]).weights(&[1.0; 16]),
    );
    let sizes: (usize, Option<usize>, &[f64]) =
        (problem.signals(), problem.max_features(), problem.measurements());
    assert_eq!(
        (sizes, problem.design().rows(), problem.row_weights()),
        ((1, Some(2), &data.y[..]), 16, Some(&[1.0; 16][..]))
    );
    assert!(
        problem.has_intercept() && !problem.is_nonnegative() && problem.kept() < problem.ignored()
    );
    let held_out: Vec<Vec<usize>> =
        setting(Folds::from_labels(&[0, 1].repeat(8))).held_out(&problem)?;
    assert_eq!((held_out.len(), Folds::shuffled(10, 0)), (2, Folds::default()));

    let context = Context::new().threads(1).memory_budget(1 << 30).time_limit(Duration::MAX);
    let context = context.on_progress(|Progress { stage, done, total, .. }| {
        assert!(!stage.is_empty() && done <= total)
    });
    let context = &mut shareable(context.cancel_flag(Arc::new(AtomicBool::new(false))));
    let found: Recovery = shareable(Fixed.recover_with(&problem, context)?).clone();
    let numbers: (&[f64], Vec<f64>, f64, &[f64]) =
        (found.coefficients(), found.dense_coefficients(), found.intercept(), found.intercepts());
    assert_eq!(
        (numbers.0.len(), numbers.1.len(), found.signals(), &[numbers.2][..]),
        (2, 32, 1, numbers.3)
    );
    assert!(found.is_exact() && found.rss() == found.residual_norm() * found.residual_norm());
    assert_eq!(
        (found.iterations(), found.notes(), found.report::<u8>()),
        (1, &["fixed".to_string()][..], Some(&7))
    );

    let support: &Support = found.support();
    let same: [Support; 3] = [
        Support::new([21, 0]),
        support.into_iter().copied().collect(),
        support.without(&Support::default()),
    ];
    assert!(same.iter().all(|other| other == support
        && other.as_slice() == &support[..]
        && other.as_ref() == [0, 21]));
    let corrector: Box<dyn Correct> = Box::new(Fixed);
    let all = [
        Fixed.recover_each(&problem)?,
        Fixed.recover_each_with(&problem, context)?,
        corrector.correct_each_with(&problem, support, context)?,
        vec![corrector.correct(&problem, support)?, problem.refit(support)?, recover(&problem)?],
    ];
    assert!(
        all.iter()
            .flatten()
            .all(|other| other.support() == support && other.status() == found.status())
    );
    Ok(())
}

#[test]
fn statuses_and_errors() {
    let statuses = [Status::Converged, Status::Stalled, Status::IterationLimit, Status::TimeLimit];
    assert_eq!(
        statuses.map(Status::as_str),
        ["converged", "stalled", "iteration_limit", "time_limit"]
    );
    assert_eq!(Status::Stalled.to_string(), "stalled");
    use ErrorKind::*;
    for kind in [
        Shape,
        NonFinite,
        InvalidArgument,
        Unsupported,
        Infeasible,
        Numerical,
        Operator,
        Limit,
        Cancelled,
        Format,
        Io,
    ] {
        let error = shareable(Error::new(kind, "cause").with_source(std::fmt::Error).at("place"));
        assert!(
            error.kind() == kind
                && error.to_string() == "place: cause"
                && std::error::Error::source(&error).is_some()
        );
    }
    assert_eq!(size_of::<Error>(), size_of::<usize>());
}

#[test]
fn methods_and_their_reports() -> Result<()> {
    let data = Data::spikes_and_waves();
    let design = data.design();
    let problem = Problem::new(&design, &data.y)?;
    let lasso = setting(
        Lasso::new()
            .rule(LambdaRule::OneStandardError)
            .rule(LambdaRule::Minimum)
            .folds(Folds::default()),
    );
    let lasso = lasso
        .grid_size(5)
        .grid_ratio(0.01)
        .tolerance(1e-6)
        .max_iterations(1000)
        .standardize(false)
        .cutoff(1e-9);
    let named = |name: &str| name.parse::<Method>().map(setting);
    let corrector: Corrector = setting(Method::corrector("lire+swap")?.passes(2).list_size(1));
    let methods: [Arc<dyn Recover>; 17] = [
        Arc::new(setting(Omp::new().residual_bound(0.0))),
        Arc::new(setting(CoSaMp::new().max_iterations(9))),
        Arc::new(setting(SubspacePursuit::new().max_iterations(9))),
        Arc::new(setting(HardThresholdingPursuit::new().max_iterations(9))),
        Arc::new(setting(
            BasisPursuit::new()
                .residual_bound(0.0)
                .max_iterations(999)
                .standardize(true)
                .cutoff(1e-9),
        )),
        Arc::new(setting(BasisPursuitLp::new().standardize(true).cutoff(1e-9))),
        Arc::new(setting(Irls::new().max_iterations(99).standardize(true).cutoff(1e-9))),
        Arc::new(lasso.clone().lambda(0.01)),
        Arc::new(setting(Vamp::new().slabs(1).max_iterations(99).explore(9).seed(1))),
        Arc::new(
            setting(Lire::new().passes(5).list_size(1).shrinking_list(1.0))
                .after(setting(RandomStart::new(1))),
        ),
        Arc::new(setting(Swap::new().explore(9).confirmations(2).seed(1)).after(&Fixed)),
        Arc::new(Corrected::new(Omp::new(), corrector.clone())),
        Arc::new(setting(
            Auto::new().effort(1).seed(1).passes(2).list_size(1).size_rule(SizeRule::Information),
        )),
        Arc::new(Method::default().effort(1).seed(1).size_rule(SizeRule::NoiseLevel(0.01))),
        Arc::new(named("omp+lire")?.passes(1).list_size(1).residual_bound(0.1)),
        Arc::new(named("lasso")?.lambda(0.001).max_iterations(999).standardize(true)),
        Arc::new(named("auto")?.size_rule(SizeRule::CrossValidation(Folds::default()))),
    ];
    for method in methods {
        assert_eq!(method.recover(&problem.clone().sparsity(2))?.support(), &data.planted);
    }
    assert_eq!((named("lasso")?.folds(Folds::default()).check()?, corrector.check()?), ((), ()));
    assert_eq!(
        [Method::default().to_string(), "lire".parse::<Corrector>()?.to_string()],
        ["auto", "lire"]
    );
    let starts =
        ["auto", "omp", "cosamp", "sp", "htp", "bp", "bp-lp", "lasso", "irls", "vamp", "random"];
    assert!(starts.iter().all(|name| Method::starts().any(|start: &'static str| start == *name)));

    let found = corrector.correct(&problem, &[0, 5])?;
    let correction: &Correction = found.report().unwrap();
    assert_eq!(
        [correction.start(), correction.left(), correction.entered()].map(Support::as_slice),
        [&[0, 5][..], &[5], &[21]]
    );
    assert_eq!((correction.passes(), correction.swaps()), (1_usize, 1_usize));

    let found = Auto::new().size_rule(SizeRule::ResidualBound(2.0)).recover(&problem)?;
    let (route, path): (&Route, &SizePath) = (found.report().unwrap(), found.report().unwrap());
    let names: (&str, &[String], &[String]) = (route.name(), route.tried(), route.skipped());
    assert!(names.0.starts_with("omp") && !names.1.is_empty() && names.2.is_empty());
    let step: &SizeStep = &path.steps()[path.chosen()];
    let values: (&[Complex64], f64, f64) = (step.coefficients(), step.rss(), step.score());
    assert!(
        step.size() == 1
            && step.support() == found.support()
            && values.0.len() == 1
            && values.1 > values.2
    );

    let paths: [Vec<Recovery>; 2] = [
        lasso.path(&problem)?,
        lasso.clone().grid(&[0.1]).path_with(&problem, &mut Context::new())?,
    ];
    assert_eq!(paths.map(|path| path.len()), [5, 1]);
    let found = lasso.recover(&problem)?;
    let (duality, fit, curve): (&Duality, &LassoFit, &CrossValidation) =
        (found.report().unwrap(), found.report().unwrap(), found.report().unwrap());
    assert!(
        duality.gap() < duality.objective()
            && fit.support() == found.support()
            && fit.lambda() == curve.lambdas()[curve.chosen()]
    );
    let errors: [&[Option<f64>]; 2] = [curve.mean_errors(), curve.standard_errors()];
    let folds: &[Vec<Option<f64>>] = curve.fold_errors();
    assert_eq!((errors.map(<[_]>::len), folds.len(), curve.unconverged_folds()), ([5, 5], 10, 0));
    Ok(())
}

#[test]
fn guarantees() -> Result<()> {
    let design = Data::spikes_and_waves().design();
    let mut rip = shareable(Rip::new(&design).budget(1000).seed(1).context(Context::new()));
    let constant: Constant = rip.constant(2)?;
    let (lower, upper): (LowerBound, UpperBound) = (constant.lower(), constant.upper());
    assert!(
        constant.is_exact()
            && constant.witness().len() == constant.order()
            && lower.value() == upper.value()
    );
    let errors: [Option<usize>; 3] =
        [rip.most_errors(2)?, most_errors(upper), most_known_errors(UpperBound::assumed(0.9)?)];
    assert!(rip.coherence()? > 0.2 && errors.iter().all(|errors| errors.unwrap_or(0) == 0));
    let statements = [
        Statement::Theorem { sparsity: 1, errors: 1, list_size: 1 },
        Statement::Corollary1 { sparsity: 1, errors: 1 },
        Statement::Corollary2 { sparsity: 1, errors: 1 },
        Statement::Standalone { sparsity: 1 },
        Statement::Omp { sparsity: 1 },
    ];
    for statement in statements {
        let check: Check = rip.check(statement)?;
        assert_eq!(
            (check.statement().name(), check.verdict().to_string().as_str()),
            (statement.name(), check.verdict().as_str())
        );
        let condition: &Condition = &check.conditions()[0];
        let parts: (&str, Option<&Constant>, f64, f64, Option<bool>) = (
            condition.name(),
            condition.constant(),
            condition.limit(),
            condition.margin(),
            condition.holds(),
        );
        assert!(!parts.0.is_empty() && !condition.to_string().is_empty() && !parts.3.is_nan());
    }
    let verdicts = [Verdict::Guaranteed, Verdict::ConditionsFail, Verdict::Undecided];
    assert_eq!(verdicts.map(Verdict::as_str), ["guaranteed", "conditions_fail", "undecided"]);
    Ok(())
}

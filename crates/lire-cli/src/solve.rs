//! `recover`, `correct` and `select`.

use std::path::Path;
use std::time::Instant;

use clap::CommandFactory;
use lire::{
    Correct, Corrector, Folds, Method, Problem, Recover, Recovery, Result, Scalar, SizeRule,
};

use crate::args::{self, Job, Lire, Search};
use crate::inputs::Inputs;
use crate::report::{Answer, Changes, Destination, Report, Size};
use crate::scalars::{with_design, with_scalar};

const DEFAULT_FOLDS: u32 = 10;

enum Task {
    Recover(Method),
    Correct(Corrector, Vec<usize>),
}

pub fn recover(args: &args::Recover) -> Result<()> {
    let method = method(&args.search, args.standardize, "recover");
    let (job, files) = (&args.job, &args.files);
    let destination = destination(job, &[&files.design, &files.measurements])?;
    let inputs = Inputs::pair(files, &job.reading, &job.constraints, job.resources.memory())?;
    destination.check_signals(inputs.signals.count)?;
    destination.deliver(&solve(&Task::Recover(method), inputs, args.intercept, job)?)
}

pub fn correct(args: &args::Correct) -> Result<()> {
    let corrector = args.lire.passes.into_iter().fold(args.method.clone(), Corrector::passes);
    let corrector = args.lire.list_size.into_iter().fold(corrector, Corrector::list_size);
    usage(corrector.check(), "correct");
    let (job, files) = (&args.job, &args.files);
    let destination = destination(job, &[&files.design, &files.measurements])?;
    let inputs = Inputs::pair(files, &job.reading, &job.constraints, job.resources.memory())?;
    destination.check_signals(inputs.signals.count)?;
    let start = inputs.features.support(&args.support)?;
    destination.deliver(&solve(&Task::Correct(corrector, start), inputs, args.intercept, job)?)
}

pub fn select(args: &args::Select) -> Result<()> {
    let method = method(&args.search, true, "select");
    let job = &args.job;
    let destination = destination(job, &[&args.table])?;
    let memory = job.resources.memory();
    let inputs = Inputs::table(&args.table, &args.target, &job.reading, &job.constraints, memory)?;
    destination.check_signals(inputs.signals.count)?;
    let report = solve(&Task::Recover(method), inputs, true, job)?;
    destination.deliver(&Report { show_path: true, ..report })
}

fn destination(job: &Job, inputs: &[&Path]) -> Result<Destination> {
    let weights = job.constraints.weights.as_deref().map(Path::new);
    Destination::new(&job.outputs, &[inputs, weights.as_slice()].concat())
}

fn method(search: &Search, standardize: bool, subcommand: &str) -> Method {
    let mut method = search.method.clone().seed(search.seed).standardize(standardize);
    method = search.lire.passes.into_iter().fold(method, Method::passes);
    method = search.lire.list_size.into_iter().fold(method, Method::list_size);
    method = search.effort.into_iter().fold(method, Method::effort);
    method = search.lambda.into_iter().fold(method, Method::lambda);
    method = search.residual_bound.into_iter().fold(method, Method::residual_bound);
    method = search.max_iterations.into_iter().fold(method, Method::max_iterations);
    method = search.noise.map(SizeRule::NoiseLevel).into_iter().fold(method, Method::size_rule);
    if search.cv || search.folds.is_some() {
        let folds = Folds::shuffled(search.folds.unwrap_or(DEFAULT_FOLDS) as usize, search.seed);
        method = match method.to_string().starts_with("lasso") {
            true => method.folds(folds),
            false => method.size_rule(SizeRule::CrossValidation(folds)),
        };
    }
    usage(method.check(), subcommand);
    method
}

/// Ends the process as the parser would, if a method was given a setting that it cannot use.
fn usage(check: Result<()>, subcommand: &str) {
    if let Err(error) = check {
        let mut lire = Lire::command();
        lire.build();
        let mut command = lire.find_subcommand(subcommand).unwrap_or(&lire).clone();
        command.error(clap::error::ErrorKind::ArgumentConflict, error).exit();
    }
}

fn solve(task: &Task, inputs: Inputs, intercept: bool, job: &Job) -> Result<Report> {
    let complex = inputs.design.values().is_complex() || inputs.complex_measurements;
    // A single-precision design stays as it is, unless the measurements would not fit that type.
    let fits = |signal: &[lire::Complex64]| {
        let size = signal.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
        size == 0.0 || (1e-30..1e30).contains(&size)
    };
    let single = inputs.design.values().is_single()
        && inputs.measurements.chunks(inputs.design.rows()).all(fits);
    let start = Instant::now();
    let answers = with_scalar!(single, complex, answers(task, &inputs, intercept, job))?;
    Ok(Report {
        seconds: job.outputs.timing.then(|| start.elapsed().as_secs_f64()),
        answers,
        features: inputs.features,
        signals: inputs.signals,
        method: match task {
            Task::Recover(method) => method.to_string(),
            Task::Correct(corrector, _) => corrector.to_string(),
        },
        joint: job.constraints.joint,
        complex,
        intercept,
        show_path: false,
    })
}

fn answers<T: Scalar>(
    task: &Task,
    inputs: &Inputs,
    intercept: bool,
    job: &Job,
) -> Result<Vec<Answer>> {
    let measurements: Vec<T> = inputs.measurements.iter().map(|&z| z.cast()).collect();
    let other = size_of_val(&measurements[..]) + size_of_val(&inputs.measurements[..]);
    let recoveries =
        with_design(&inputs.design, other as u64, &job.resources, |design, mut context| {
            let context = &mut context;
            let problem = Problem::with_signals(design, &measurements, inputs.signals.count)?
                .sparsity(job.constraints.sparsity)
                .intercept(intercept)
                .nonnegative(job.constraints.nonnegative)
                .keep(&inputs.kept)
                .ignore(&inputs.ignored);
            let problem = inputs.weights.as_deref().into_iter().fold(problem, Problem::weights);
            match (task, job.constraints.joint) {
                (Task::Recover(method), true) => Ok(vec![method.recover_with(&problem, context)?]),
                (Task::Recover(method), false) => method.recover_each_with(&problem, context),
                (Task::Correct(method, start), true) => {
                    Ok(vec![method.correct_with(&problem, start, context)?])
                }
                (Task::Correct(method, start), false) => {
                    method.correct_each_with(&problem, start, context)
                }
            }
        })?;
    Ok(recoveries.iter().map(answer).collect())
}

fn answer<T: Scalar>(recovery: &Recovery<T>) -> Answer {
    let widened = |values: &[T]| values.iter().map(|value| value.cast()).collect();
    let route = recovery.report::<lire::Route>();
    let changes = recovery.report::<lire::Correction>().filter(|_| route.is_none());
    let steps = recovery.report::<lire::SizePath>().into_iter().flat_map(|path| path.steps());
    Answer {
        support: recovery.support().to_vec(),
        coefficients: widened(recovery.coefficients()),
        intercepts: widened(recovery.intercepts()),
        rss: recovery.rss(),
        exact: recovery.is_exact(),
        status: recovery.status(),
        notes: recovery.notes().to_vec(),
        route: route.map(|route| route.name().to_owned()),
        lambda: recovery.report().map(lire::LassoFit::lambda),
        gap: recovery.report().map(lire::Duality::gap),
        changes: changes.map(|changes| Changes {
            left: changes.left().to_vec(),
            entered: changes.entered().to_vec(),
            passes: changes.passes(),
        }),
        path: steps
            .map(|step| Size {
                support: step.support().to_vec(),
                rss: step.rss(),
                score: step.score(),
            })
            .collect(),
    }
}

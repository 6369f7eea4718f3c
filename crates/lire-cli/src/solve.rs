//! `recover`, `correct`, `select` and `infer`.

use std::borrow::Cow;
use std::path::Path;
use std::time::Instant;

use lire::{Complex64, Context, Correct, Corrector, Device, Family, Glm, Infer, Method, Problem};
use lire::{Recover, Recovery, Result, Scalar};

use crate::args::{self, Decisions, Job, Pair, Search, refuse, usage};
use crate::console::say;
use crate::features::Features;
use crate::inputs::{Inputs, labels};
use crate::report::{Answer, Destination, Inference, Report};
use crate::scalars::{bytes_each, fits_single, stored, with_design, with_scalar};

/// About what a batch holds for each further answer until all are written, for each feature of it,
/// and for its reports.
const ANSWER_BYTES: u64 = 640;
const FEATURE_BYTES: u64 = 32;
const REPORT_BYTES: u64 = 512;

/// What a subcommand asks of a problem, in whichever scalar suits the files.
trait Task {
    type Answer;

    fn name(&self) -> String;

    /// An answer for each signal, or one in all if they are `joint`.
    fn run<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        joint: bool,
        context: &mut Context,
    ) -> Result<Vec<Self::Answer>>;
}

enum Find {
    Recover(Method, Device),
    Correct(Corrector, Vec<usize>),
}

impl Task for Find {
    type Answer = Answer;

    fn name(&self) -> String {
        match self {
            Self::Recover(method, _) => method.to_string(),
            Self::Correct(corrector, _) => corrector.to_string(),
        }
    }

    fn run<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        joint: bool,
        context: &mut Context,
    ) -> Result<Vec<Answer>> {
        let found = match (self, joint) {
            (Self::Recover(method, _), true) => vec![method.recover_with(problem, context)?],
            (Self::Recover(method, device), false) => {
                device.recover_each(method, problem, context)?
            }
            (Self::Correct(method, start), true) => {
                vec![method.correct_with(problem, start, context)?]
            }
            (Self::Correct(method, start), false) => {
                method.correct_each_with(problem, start, context)?
            }
        };
        Ok(found.into_iter().map(Recovery::cast).collect())
    }
}

struct Estimate(Infer, Decisions);

impl Task for Estimate {
    type Answer = Inference;

    fn name(&self) -> String {
        self.0.to_string()
    }

    fn run<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        joint: bool,
        context: &mut Context,
    ) -> Result<Vec<Inference>> {
        let infer = Glm::new(self.0.clone());
        let found = match joint {
            true => vec![infer.infer_with(problem, context)?],
            false => infer.infer_each_with(problem, context)?,
        };
        found.into_iter().map(|posterior| Inference::new(posterior.cast(), self.1)).collect()
    }
}

pub fn recover(args: &args::Recover) -> Result<()> {
    let method = method(&args.search, args.standardize, "recover");
    if args.device == Device::Gpu && args.job.constraints.joint {
        refuse("the GPU gives each signal its own support, so it cannot take --joint", "recover");
    }
    let (destination, inputs) = open_pair(&args.files, &args.job, Some(&args.search))?;
    let method = completed(method, &args.search, &inputs, &args.job)?;
    let report = solve(&Find::Recover(method, args.device), inputs, args.intercept, &args.job)?;
    if args.device == Device::Gpu
        && let Some(warning) = lire::devices().first().and_then(lire::Adapter::warning)
    {
        say("warning", warning);
    }
    destination.deliver(&report)
}

pub fn correct(args: &args::Correct) -> Result<()> {
    let corrector = usage(args.correctors.corrector(&args.method), "correct");
    let (destination, inputs) = open_pair(&args.files, &args.job, None)?;
    let task = Find::Correct(corrector, inputs.features.support(&args.support)?);
    destination.deliver(&solve(&task, inputs, args.intercept, &args.job)?)
}

pub fn infer(args: &args::Infer) -> Result<()> {
    if args.job.outputs.steps {
        refuse("infer has no --steps to list", "infer");
    }
    let settings = args.effort.into_iter().fold(Infer::new().seed(args.seed), Infer::effort);
    let settings = args.engine.into_iter().fold(settings, Infer::engine);
    let settings = args.shape.iter().fold(settings, |settings, shape| settings.shape(&shape.0));
    let task = Estimate(args.noise.into_iter().fold(settings, Infer::noise), args.decisions);
    let (destination, inputs) = open_pair(&args.files, &args.job, None)?;
    destination.deliver(&solve(&task, inputs, args.intercept, &args.job)?)
}

pub fn select(args: &args::Select) -> Result<()> {
    let method = method(&args.search, true, "select");
    let job = &args.job;
    let destination =
        Destination::new(&job.outputs, &job.files(&[&args.table], Some(&args.search)))?;
    let inputs = Inputs::table(&args.table, &args.target, job, args.search.fold_column.as_deref())?;
    destination.check_signals(inputs.signals.count)?;
    let method = completed(method, &args.search, &inputs, job)?;
    let report = solve(&Find::Recover(method, Device::Cpu), inputs, true, job)?;
    destination.deliver(&Report { show_path: true, ..report })
}

fn open_pair(files: &Pair, job: &Job, search: Option<&Search>) -> Result<(Destination, Inputs)> {
    let paths: [&Path; 2] = [&files.design, &files.measurements];
    let destination = Destination::new(&job.outputs, &job.files(&paths, search))?;
    let inputs = Inputs::pair(files, job, search.and_then(|search| search.fold_column.as_deref()))?;
    destination.check_signals(inputs.signals.count)?;
    Ok((destination, inputs))
}

fn method(search: &Search, standardize: bool, subcommand: &str) -> Method {
    let method = usage(search.method(standardize), subcommand);
    let method = search.folds().into_iter().fold(method, Method::folds);
    usage(method.check(), subcommand);
    method
        .warning()
        .into_iter()
        .for_each(|warning| say("warning", format_args!("{warning} (--cv, --folds)")));
    method
}

/// The method with the options that files give.
fn completed(mut method: Method, search: &Search, inputs: &Inputs, job: &Job) -> Result<Method> {
    let reader = || job.reading.any_file(job.resources.memory());
    if let Some(path) = &search.warm_start {
        let start =
            inputs.coefficients(path, reader()).map_err(|error| error.at("--warm-start"))?;
        method = method.warm_start((&start).into());
    }
    if let Some(source) = &search.penalty_weights {
        let mut weights = vec![1.0; inputs.features.count];
        for (feature, weight) in labels::penalty_weights(source, &inputs.features, reader())? {
            weights[feature] = weight;
        }
        method = method.penalty_weights(weights);
    }
    if let Some(labels) = &inputs.rows.fold_labels {
        let (folds, note) = lire::folds_by_label(labels, search.fold_count(), search.seed);
        note.into_iter().for_each(|note| say("note", note));
        method = method.folds(folds);
    }
    Ok(method)
}

fn solve<K: Task>(
    task: &K,
    inputs: Inputs,
    intercept: bool,
    job: &Job,
) -> Result<Report<K::Answer>> {
    let complex = inputs.design.values().is_complex() || inputs.measurements.is_complex();
    let start = Instant::now();
    // Signals of classes or counts cannot be left out as zeros, so they share one precision.
    let together = job.constraints.family.is_some_and(|family| family != Family::Gaussian);
    let mut singles = single_precision(&inputs, intercept, job.constraints.joint);
    if together && singles.contains(&false) {
        singles.fill(false);
    }
    let mut answers = Vec::new();
    for single in [true, false].into_iter().filter(|single| singles.contains(single)) {
        let wanted: Vec<bool> = singles.iter().map(|&other| other == single).collect();
        let found = with_scalar!(
            single,
            complex,
            answers_in::<K::Answer>(task, &inputs, &wanted, intercept, job, start)
        )?;
        if answers.is_empty() {
            answers = found;
            continue;
        }
        let slots = answers.iter_mut().zip(found).zip(wanted).filter(|slot| slot.1);
        slots.for_each(|((slot, answer), _)| *slot = answer);
    }
    let family = job.constraints.family.unwrap_or_default();
    // A multinomial has coefficients for each class on one support, as joint signals have.
    let classes =
        inputs.classes.first().filter(|_| family == Family::Multinomial).map(|classes| Features {
            count: classes.len(),
            names: Some(classes.iter().map(|c| c.to_string()).collect()),
        });
    Ok(Report {
        seconds: job.outputs.timing.then(|| start.elapsed().as_secs_f64()),
        answers,
        features: inputs.features,
        joint: job.constraints.joint || classes.is_some(),
        signals: classes.unwrap_or(inputs.signals),
        method: task.name(),
        family,
        classes: inputs.classes,
        groups: inputs.groups,
        complex: complex && !job.constraints.real && !job.constraints.nonnegative,
        complex_intercept: complex && intercept,
        intercept,
        show_path: false,
        show_steps: job.outputs.steps,
    })
}

/// For each answer, whether it is computed in single precision. A signal's own values decide, so that
/// no signal changes the answer of another.
fn single_precision(inputs: &Inputs, centred: bool, joint: bool) -> Vec<bool> {
    let mut values = inputs.measurements.iter();
    let mut each = (0..inputs.signals.count).map(|_| {
        inputs.design.values().is_single()
            && fits_single(&Vec::from_iter(values.by_ref().take(inputs.design.rows())), centred)
    });
    if joint { vec![each.all(|fits| fits)] } else { each.collect() }
}

/// Solves in the scalar `T`. Signals that are not `wanted` count as zero, which costs nothing and
/// leaves the others their numbers.
fn answers_in<T: Scalar, A>(
    task: &impl Task<Answer = A>,
    inputs: &Inputs,
    wanted: &[bool],
    intercept: bool,
    job: &Job,
    start: Instant,
) -> Result<Vec<A>> {
    let (values, entries) = (&inputs.measurements, inputs.measurements.iter().len());
    let borrowed = stored::<T>(values).filter(|_| !wanted.contains(&false));
    let copy = if borrowed.is_some() { 0 } else { size_of::<T>() as u64 };
    let features = job.constraints.sparsity.unwrap_or(0).min(inputs.features.count) as u64;
    let reports = if task.name() == "omp" { 0 } else { REPORT_BYTES };
    let answers = (wanted.len() as u64 - 1) * (ANSWER_BYTES + features * FEATURE_BYTES + reports);
    let other = entries as u64 * (bytes_each(values) + copy) + answers;
    let precision = |single: bool| if single { f32::EPSILON.into() } else { 0.0 };
    with_design(&inputs.design, other, &job.resources, |design, context| {
        let each = entries / wanted.len();
        let cast = |(at, value): (usize, Complex64)| {
            if wanted[at / each] { value.cast() } else { T::ZERO }
        };
        let measurements: Cow<'_, [T]> =
            borrowed.map_or_else(|| values.iter().enumerate().map(cast).collect(), Cow::from);
        let left = job.resources.time_limit.map(|limit| limit.saturating_sub(start.elapsed()));
        let mut context = left.into_iter().fold(context, Context::time_limit);
        let problem = Problem::with_signals(design, &measurements, inputs.signals.count)?
            .sparsity(job.constraints.sparsity)
            .intercept(intercept)
            .family(job.constraints.family.unwrap_or_default())
            .nonnegative(job.constraints.nonnegative)
            .real(job.constraints.real)
            .separation(job.constraints.separation.unwrap_or(1))
            .total(job.constraints.total)
            .frequency_weights(job.constraints.frequency_weights)
            .design_precision(precision(inputs.design.values().is_single()))
            .measurement_precision(precision(inputs.measurements.is_single()))
            .keep(&inputs.kept)
            .ignore(&inputs.ignored);
        let problem = inputs.rows.weights.as_deref().into_iter().fold(problem, Problem::weights);
        let problem = inputs.rows.offset.as_deref().into_iter().fold(problem, Problem::offset);
        let problem = inputs.groups.as_deref().into_iter().fold(problem, Problem::groups);
        task.run(&problem, job.constraints.joint, &mut context)
    })
}

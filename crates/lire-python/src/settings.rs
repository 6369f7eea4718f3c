//! From Python's keyword arguments to a method, a problem's constraints and a context.

use std::time::Duration;

use lire::{
    Context, Correct, Corrector, Error, ErrorKind, Folds, Method, Problem, Recover, Recovery,
    Result, Scalar, SizeRule,
};
use pyo3::prelude::*;

#[derive(FromPyObject)]
enum Split {
    Count(usize),
    Labels(Vec<usize>),
}

/// `None` leaves the engine's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    method: String,
    support: Option<Vec<usize>>,
    sparsity: Option<usize>,
    passes: Option<usize>,
    list_size: Option<usize>,
    lambda_: Option<f64>,
    folds: Option<Split>,
    noise: Option<f64>,
    effort: Option<u32>,
    seed: u64,
    residual_bound: Option<f64>,
    max_iterations: Option<usize>,
    standardize: bool,
    intercept: bool,
    nonnegative: bool,
    pub joint: bool,
    keep: Option<Vec<usize>>,
    ignore: Option<Vec<usize>>,
    weights: Option<Vec<f64>>,
    threads: Option<usize>,
    memory_budget: Option<usize>,
    time_limit: Option<f64>,
}

/// A method that starts from nothing, or a corrector with its start.
pub enum Solver<'s> {
    Method(Method),
    Corrector(Corrector, &'s [usize]),
}

fn with<B, V>(builder: B, value: Option<V>, set: impl FnOnce(B, V) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

fn refuse<R>(message: impl Into<String>) -> Result<R> {
    Err(Error::new(ErrorKind::InvalidArgument, message))
}

impl Settings {
    pub fn solver(&self) -> Result<Solver<'_>> {
        Ok(match &self.support {
            Some(start) => Solver::Corrector(self.corrector()?, start),
            None => Solver::Method(self.method()?),
        })
    }

    fn method(&self) -> Result<Method> {
        let mut method = self.method.parse::<Method>()?;
        let chooses_size = method.to_string().starts_with("auto");
        if chooses_size && self.folds.is_some() && self.noise.is_some() {
            return refuse("folds and noise are two ways to choose the size: give one");
        }
        let folds = self.folds.as_ref().map(|split| match split {
            Split::Count(count) => Folds::shuffled(*count, self.seed),
            Split::Labels(labels) => Folds::from_labels(labels),
        });
        method = match chooses_size {
            true => with(method, folds.map(SizeRule::CrossValidation), Method::size_rule),
            false => with(method, folds, Method::folds),
        };
        method = with(method, self.noise.map(SizeRule::NoiseLevel), Method::size_rule);
        method = with(method, self.passes, Method::passes);
        method = with(method, self.list_size, Method::list_size);
        method = with(method, self.lambda_, Method::lambda);
        method = with(method, self.effort, Method::effort);
        method = with(method, self.residual_bound, Method::residual_bound);
        method = with(method, self.max_iterations, Method::max_iterations);
        method = method.seed(self.seed).standardize(self.standardize);
        method.check()?;
        Ok(method)
    }

    fn corrector(&self) -> Result<Corrector> {
        let for_a_start = [
            ("a penalty", self.lambda_.is_some()),
            ("folds", self.folds.is_some()),
            ("noise", self.noise.is_some()),
            ("effort", self.effort.is_some()),
            ("residual_bound", self.residual_bound.is_some()),
            ("max_iterations", self.max_iterations.is_some()),
        ];
        if let Some((setting, _)) = for_a_start.iter().find(|setting| setting.1) {
            return refuse(format!("{} repairs a support, and cannot use {setting}", self.method));
        }
        let corrector = with(Method::corrector(&self.method)?, self.passes, Corrector::passes);
        Ok(with(corrector, self.list_size, Corrector::list_size))
    }

    pub fn constrain<'a, T: Scalar>(&'a self, problem: Problem<'a, T>) -> Problem<'a, T> {
        let problem = problem
            .sparsity(self.sparsity)
            .intercept(self.intercept)
            .nonnegative(self.nonnegative)
            .keep(self.keep.as_deref().unwrap_or_default())
            .ignore(self.ignore.as_deref().unwrap_or_default());
        with(problem, self.weights.as_deref(), Problem::weights)
    }

    pub fn context(&self) -> Context {
        // A limit too long for a `Duration` is no limit.
        let limit = self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let context = with(Context::new(), self.threads, Context::threads);
        with(with(context, self.memory_budget, Context::memory_budget), limit, Context::time_limit)
    }
}

impl Solver<'_> {
    pub fn name(&self) -> String {
        match self {
            Self::Method(method) => method.to_string(),
            Self::Corrector(corrector, _) => corrector.to_string(),
        }
    }

    pub fn run<T: Scalar>(
        &self,
        problem: &Problem<'_, T>,
        joint: bool,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        match self {
            Self::Method(method) if joint => Ok(vec![method.recover_with(problem, context)?]),
            Self::Method(method) => method.recover_each_with(problem, context),
            Self::Corrector(corrector, start) if joint => {
                Ok(vec![corrector.correct_with(problem, start, context)?])
            }
            Self::Corrector(corrector, start) => {
                corrector.correct_each_with(problem, start, context)
            }
        }
    }
}

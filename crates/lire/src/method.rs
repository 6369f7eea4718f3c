//! The one table from names to methods.

use std::fmt;
use std::str::FromStr;

use lire_convex::{BasisPursuit, BasisPursuitLp, Irls, Lasso};
use lire_core::{
    Context, Correct, Corrected, Error, Folds, Problem, Recover, Recovery, Result, Scalar, bail,
};

use crate::{
    Auto, CoSaMp, HardThresholdingPursuit, Lire, Omp, RandomStart, SizeRule, SubspacePursuit, Swap,
    Vamp,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Start {
    #[default]
    Auto,
    Omp,
    CoSaMp,
    Subspace,
    HardThresholding,
    BasisPursuit,
    BasisPursuitLp,
    Lasso,
    Irls,
    Vamp,
    Random,
}

const STARTS: [(&str, Start); 11] = [
    ("auto", Start::Auto),
    ("omp", Start::Omp),
    ("cosamp", Start::CoSaMp),
    ("sp", Start::Subspace),
    ("htp", Start::HardThresholding),
    ("bp", Start::BasisPursuit),
    ("bp-lp", Start::BasisPursuitLp),
    ("lasso", Start::Lasso),
    ("irls", Start::Irls),
    ("vamp", Start::Vamp),
    ("random", Start::Random),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Lire,
    Swap,
}

const STAGES: [(&str, Stage); 2] = [("lire", Stage::Lire), ("swap", Stage::Swap)];

fn look_up<V: Copy>(table: &[(&str, V)], name: &str) -> Option<V> {
    table.iter().find(|entry| entry.0.eq_ignore_ascii_case(name.trim())).map(|entry| entry.1)
}

fn name_of<V: PartialEq>(table: &[(&'static str, V)], value: V) -> &'static str {
    table.iter().find(|entry| entry.1 == value).map_or("", |entry| entry.0)
}

fn names<V>(table: &[(&str, V)]) -> String {
    table.iter().map(|entry| entry.0).collect::<Vec<_>>().join(", ")
}

/// Applies a builder method if its setting was given.
fn set<M, V>(method: M, value: Option<V>, setter: fn(M, V) -> M) -> M {
    match value {
        Some(value) => setter(method, value),
        None => method,
    }
}

/// One or more correctors by name, such as `"lire"` or `"lire+swap"`. The default is `"lire"`.
#[derive(Clone, Debug)]
pub struct Corrector {
    stages: Vec<Stage>,
    passes: Option<usize>,
    list_size: Option<usize>,
}

impl Default for Corrector {
    fn default() -> Self {
        Self::of(vec![Stage::Lire])
    }
}

impl Corrector {
    fn of(stages: Vec<Stage>) -> Self {
        Self { stages, passes: None, list_size: None }
    }

    /// See [`Lire::passes`].
    #[must_use]
    pub fn passes(mut self, passes: usize) -> Self {
        self.passes = Some(passes);
        self
    }

    /// See [`Lire::list_size`].
    #[must_use]
    pub fn list_size(mut self, size: usize) -> Self {
        self.list_size = Some(size);
        self
    }

    /// Fails if a setting was given that none of the correctors uses.
    pub fn check(&self) -> Result<()> {
        self.check_for(self)
    }

    fn check_for(&self, method: &dyn fmt::Display) -> Result<()> {
        let given = [(self.passes, "number of passes"), (self.list_size, "list size")];
        if let Some((_, setting)) =
            given.iter().find(|given| given.0.is_some() && !self.stages.contains(&Stage::Lire))
        {
            bail!(
                InvalidArgument,
                "{method} takes no {setting}: that is for a method with lire, such as omp+lire"
            );
        }
        Ok(())
    }
}

impl FromStr for Corrector {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let stage = |part: &str| match look_up(&STAGES, part) {
            Some(stage) => Ok(stage),
            None => bail!(
                InvalidArgument,
                "there is no corrector {part:?}; the correctors are {}",
                names(&STAGES)
            ),
        };
        Ok(Self::of(name.split('+').map(stage).collect::<Result<_>>()?))
    }
}

impl fmt::Display for Corrector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self.stages.iter().map(|&stage| name_of(&STAGES, stage)).collect::<Vec<_>>().join("+"),
        )
    }
}

impl<T: Scalar> Correct<T> for Corrector {
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        self.check()?;
        let lire =
            set(set(Lire::new(), self.passes, Lire::passes), self.list_size, Lire::list_size);
        let run = |stage: Stage, start: &[usize], context: &mut Context| match stage {
            Stage::Lire => lire.correct_with(problem, start, context),
            Stage::Swap => Swap::new().correct_with(problem, start, context),
        };
        let mut found = run(self.stages[0], start, context)?;
        for &stage in &self.stages[1..] {
            found = lire_corrector::chain(&found, run(stage, found.support(), context)?);
        }
        Ok(found)
    }
}

/// A method by name: `"auto"`, the default, or a start with optional correctors, such as `"omp"`,
/// `"bp+lire"` or `"omp+lire+swap"`.
///
/// The starts are `omp`, `cosamp`, `sp`, `htp`, `bp`, `bp-lp`, `lasso`, `irls`, `vamp` and `random`.
/// A setting that the method cannot use is an error, never ignored; only the seed and `standardize`
/// are taken by all.
///
/// ```
/// let method = "omp+lire".parse::<lire::Method>()?.passes(1);
/// assert_eq!(method.to_string(), "omp+lire");
/// assert!(method.lambda(0.1).check().is_err());
/// # Ok::<(), lire::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Method {
    start: Start,
    corrector: Corrector,
    lambda: Option<f64>,
    folds: Option<Folds>,
    effort: Option<u32>,
    residual_bound: Option<f64>,
    max_iterations: Option<usize>,
    size_rule: Option<SizeRule>,
    seed: u64,
    standardize: bool,
}

impl Default for Method {
    fn default() -> Self {
        Self {
            start: Start::default(),
            corrector: Corrector::of(Vec::new()),
            lambda: None,
            folds: None,
            effort: None,
            residual_bound: None,
            max_iterations: None,
            size_rule: None,
            seed: 0,
            standardize: false,
        }
    }
}

macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident: $kind:ty,)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $name: $kind) -> Self {
            self.$name = $name.into();
            self
        }
    )*};
}

impl Method {
    /// The names of `auto` and of every start.
    pub fn starts() -> impl Iterator<Item = &'static str> {
        STARTS.iter().map(|entry| entry.0)
    }

    /// Correctors alone, for a start from elsewhere. The same as parsing a [`Corrector`].
    pub fn corrector(name: &str) -> Result<Corrector> {
        name.parse()
    }

    /// LiRE's most passes, in `auto` or after a start.
    #[must_use]
    pub fn passes(mut self, passes: usize) -> Self {
        self.corrector = self.corrector.passes(passes);
        self
    }

    /// LiRE's list size, in `auto` or after a start.
    #[must_use]
    pub fn list_size(mut self, size: usize) -> Self {
        self.corrector = self.corrector.list_size(size);
        self
    }

    settings! {
        /// A fixed penalty for `lasso`, in place of cross-validation.
        lambda: f64,
        /// The folds of `lasso`'s cross-validation. By default there are ten, drawn from the seed.
        folds: Folds,
        /// See [`Auto::effort`].
        effort: u32,
        /// The residual length at which `omp` and `auto` stop, or that `bp` allows.
        residual_bound: f64,
        /// The iteration limit of an iterative start.
        max_iterations: usize,
        /// See [`Auto::size_rule`].
        size_rule: SizeRule,
        /// The seed of everything random. The default is 0.
        seed: u64,
        /// Whether `bp`, `bp-lp`, `lasso` and `irls` penalise as if the columns had unit variance.
        /// The other methods never depend on the columns' units.
        standardize: bool,
    }

    /// Fails if a setting was given that the method cannot use. Solving checks this too.
    pub fn check(&self) -> Result<()> {
        use Start::*;
        let iterative = [CoSaMp, Subspace, HardThresholding, BasisPursuit, Lasso, Irls, Vamp];
        let users: [(bool, &str, &[Start]); 6] = [
            (self.lambda.is_some(), "lambda", &[Lasso]),
            (self.folds.is_some(), "folds", &[Lasso]),
            (self.effort.is_some(), "effort", &[Auto]),
            (self.size_rule.is_some(), "rule for the size", &[Auto]),
            (self.residual_bound.is_some(), "residual bound", &[Auto, Omp, BasisPursuit]),
            (self.max_iterations.is_some(), "iteration limit", &iterative),
        ];
        if let Some((_, setting, users)) =
            users.iter().find(|(given, _, users)| *given && !users.contains(&self.start))
        {
            let users: Vec<_> = users.iter().map(|&user| name_of(&STARTS, user)).collect();
            bail!(InvalidArgument, "{self} takes no {setting}: that is for {}", users.join(", "));
        }
        if self.size_rule.is_some() && self.residual_bound.is_some() {
            bail!(
                InvalidArgument,
                "a residual bound is itself a rule for the size: give one or the other"
            );
        }
        if self.start == Auto { Ok(()) } else { self.corrector.check_for(self) }
    }

    fn build<T: Scalar>(&self) -> Box<dyn Recover<T>> {
        let (limit, bound, standardize) =
            (self.max_iterations, self.residual_bound, self.standardize);
        match self.start {
            Start::Auto => {
                let auto = set(Auto::new().seed(self.seed), self.effort, Auto::effort);
                let rule = self.size_rule.clone().or(bound.map(SizeRule::ResidualBound));
                let auto =
                    set(set(auto, rule, Auto::size_rule), self.corrector.passes, Auto::passes);
                Box::new(set(auto, self.corrector.list_size, Auto::list_size))
            }
            Start::Omp => Box::new(set(Omp::new(), bound, Omp::residual_bound)),
            Start::CoSaMp => Box::new(set(CoSaMp::new(), limit, CoSaMp::max_iterations)),
            Start::Subspace => {
                Box::new(set(SubspacePursuit::new(), limit, SubspacePursuit::max_iterations))
            }
            Start::HardThresholding => Box::new(set(
                HardThresholdingPursuit::new(),
                limit,
                HardThresholdingPursuit::max_iterations,
            )),
            Start::BasisPursuit => {
                let pursuit = set(
                    BasisPursuit::new().standardize(standardize),
                    bound,
                    BasisPursuit::residual_bound,
                );
                Box::new(set(pursuit, limit, BasisPursuit::max_iterations))
            }
            Start::BasisPursuitLp => Box::new(BasisPursuitLp::new().standardize(standardize)),
            Start::Lasso => {
                let folds = self.folds.clone().unwrap_or(Folds::shuffled(10, self.seed));
                let lasso = set(
                    Lasso::new().standardize(standardize).folds(folds),
                    self.lambda,
                    Lasso::lambda,
                );
                Box::new(set(lasso, limit, Lasso::max_iterations))
            }
            Start::Irls => {
                Box::new(set(Irls::new().standardize(standardize), limit, Irls::max_iterations))
            }
            Start::Vamp => Box::new(set(Vamp::new().seed(self.seed), limit, Vamp::max_iterations)),
            Start::Random => Box::new(RandomStart::new(self.seed)),
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let (first, rest) =
            name.split_once('+').map_or((name, None), |(first, rest)| (first, Some(rest)));
        let Some(start) = look_up(&STARTS, first) else {
            let (starts, stages) = (names(&STARTS), names(&STAGES));
            bail!(
                InvalidArgument,
                "there is no method {name:?}; start with one of {starts}, and add any of {stages}, as in omp+lire"
            )
        };
        let corrector = rest.map_or(Ok(Corrector::of(Vec::new())), str::parse)?;
        Ok(Self { start, corrector, ..Self::default() })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(name_of(&STARTS, self.start))?;
        if self.corrector.stages.is_empty() { Ok(()) } else { write!(f, "+{}", self.corrector) }
    }
}

impl<T: Scalar> Recover<T> for Method {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        self.check()?;
        if self.corrector.stages.is_empty() {
            return self.build().recover_with(problem, context);
        }
        Corrected::new(self.build(), &self.corrector).recover_with(problem, context)
    }
}

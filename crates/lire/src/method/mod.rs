//! Methods by name, with their options.

mod build;
mod corrector;
mod names;
mod options;
#[cfg(feature = "model")]
mod tables;

use std::fmt;
use std::str::FromStr;

use lire_auto::SizeRule;
use lire_convex::WarmStart;
use lire_core::internal::{Kernel, Prepared};
use lire_core::{
    Context, Corrected, Error, Folds, Problem, Recover, Recovery, Result, Scalar, bail,
};
use lire_glm::{Glm, is_generalized, without_offset};

pub use self::corrector::Corrector;
use self::corrector::{Chain, unused_option};
use self::names::{Part, STARTS, Stage, Start};
use self::options::{Options, with_options};

/// A method by name: `"auto"`, the default, or a start with optional correctors, such as `"omp"`,
/// `"bp+lire"` or `"omp+lire+swap"`.
///
/// The starts are `omp`, `cosamp`, `sp`, `htp`, `bp`, `bp-lp`, `lasso`, `irls`, `vamp`, `bayes` and
/// `random`. Of these `auto`, `omp`, `lasso` and `bayes` also fit [classes and counts](Glm). A setting that the method cannot use is an error, never ignored; only the seed and `standardize`
/// are taken by all. With the feature `serde`, it is stored as its options beside its name, such as
/// `{"method": "omp+lire", "passes": 1}`.
///
/// ```
/// let method = "omp+lire".parse::<lire::Method>()?.passes(1);
/// assert_eq!(method.to_string(), "omp+lire");
/// assert!(method.lambda(0.1).check().is_err());
/// # Ok::<(), lire::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Options", into = "Options"))]
pub struct Method {
    start: Start,
    stages: Vec<Stage>,
    options: Options,
}

impl Default for Method {
    fn default() -> Self {
        Self { start: Start::Auto, stages: Vec::new(), options: Options::default() }
    }
}

macro_rules! builders {
    ($($(#[$doc:meta])* $name:ident: $kind:ty, $noun:literal, $users:tt;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $name: $kind) -> Self {
            self.options.$name = Some($name);
            self
        }
    )*};
}

impl Method {
    /// The names of `auto` and of every start.
    pub fn starts() -> impl Iterator<Item = &'static str> {
        STARTS.iter().map(|entry| entry.0)
    }

    /// Each option's name and Rust type, for front ends.
    #[doc(hidden)]
    pub const OPTIONS: &[(&str, &str)] = options::KINDS;

    /// Correctors alone, for a start from elsewhere. The same as parsing a [`Corrector`].
    pub fn corrector(name: &str) -> Result<Corrector> {
        name.parse()
    }

    with_options!(builders);

    /// Fails if a setting was given that the method cannot use. Solving checks this too.
    pub fn check(&self) -> Result<()> {
        if let Some((option, users)) = self.options.first_unused(&self.parts()) {
            let has_bound = matches!(self.start, Start::Omp | Start::BasisPursuit);
            let refusal = unused_option(self, option, users);
            if has_bound && option == "noise level" {
                bail!(
                    InvalidArgument,
                    "{refusal}. In place of noise, give residual_bound (--residual-bound): \
                     about the noise times the square root of the number of rows"
                );
            }
            return Err(refusal);
        }
        if let [first, second, ..] = &build::size_rules(&self.options).collect::<Vec<_>>()[..] {
            bail!(
                InvalidArgument,
                "{first} and {second} are two ways to choose the size: give one"
            );
        }
        Ok(())
    }

    /// A sentence for the user, if one of the settings leaves another without effect.
    pub fn warning(&self) -> Option<&'static str> {
        (self.options.lambda.is_some() && self.options.folds.is_some())
            .then_some("lambda is given, so cross-validation and its folds are ignored")
    }

    pub(crate) fn omp() -> Self {
        Self { start: Start::Omp, ..Self::default() }
    }

    fn parts(&self) -> Vec<Part> {
        [Part::Start(self.start)]
            .into_iter()
            .chain(self.stages.iter().copied().map(Part::Stage))
            .collect()
    }

    /// Runs `solve` on the method, in the form that the problem's family needs. A least-squares
    /// method keeps its fast forms, so it is not wrapped: the offset is taken off for it.
    fn with_built<T: Scalar, R>(
        &self,
        problem: &Problem<'_, T>,
        solve: impl FnOnce(&dyn Recover<T>, &Problem<'_, T>) -> Result<R>,
    ) -> Result<R> {
        self.check()?;
        let (generalized, stages, options) = (is_generalized(problem), &self.stages, &self.options);
        let (start, chain) =
            (build::start(self.start, options, generalized), Chain { stages, options });
        let method: Box<dyn Recover<T>> = match (stages.is_empty(), generalized) {
            (true, _) => start,
            (false, true) => Box::new(Corrected::new(start, Glm::new(chain))),
            (false, false) => Box::new(Corrected::new(start, chain)),
        };
        match generalized {
            true => solve(&method, problem),
            false => without_offset(problem, |problem| solve(&method, problem)),
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let (start, stages) = names::parse_method(name)?;
        Ok(Self { start, stages, options: Options::default() })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&names::join(self.parts(), "+"))
    }
}

impl TryFrom<Options> for Method {
    type Error = Error;

    fn try_from(mut options: Options) -> Result<Self> {
        let named = options.method.take().map_or(Ok(Self::default()), |name| name.parse())?;
        Ok(Self { options, ..named })
    }
}

impl From<Method> for Options {
    fn from(method: Method) -> Self {
        Self { method: Some(method.to_string()), ..method.options }
    }
}

impl<T: Scalar> Recover<T> for Method {
    fn recover_with(&self, problem: &Problem<'_, T>, context: &mut Context) -> Result<Recovery<T>> {
        self.with_built(problem, |method, problem| method.recover_with(problem, context))
    }

    fn recover_each_with(
        &self,
        problem: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<Vec<Recovery<T>>> {
        self.with_built(problem, |method, problem| method.recover_each_with(problem, context))
    }

    fn kernel(
        &self,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<Box<dyn Kernel<T>>>> {
        if is_generalized(prepared.problem()) || prepared.problem().row_offsets().is_some() {
            return Ok(None);
        }
        self.with_built(prepared.problem(), |method, _| method.kernel(prepared, context))
    }
}

//! Correctors by name.

use std::fmt;
use std::str::FromStr;

use lire_core::internal::{Kernel, Prepared};
use lire_core::{Context, Correct, Error, Problem, Recovery, Result, Scalar, bail};
use lire_glm::Glm;

use super::build;
use super::names::{self, Part, Stage};
use super::options::Options;

/// One or more correctors by name, such as `"lire"` or `"lire+swap"`. The default is `"lire"`.
///
/// ```
/// use lire::{Correct, Corrector, Design, Problem};
///
/// let design = Design::from_fn(20, 50, |row, col| ((row * 50 + col).pow(2) as f64).sin())?;
/// let y = design.columns(&[17])?;
/// let fixed = "lire+swap".parse::<Corrector>()?.correct(&Problem::new(&design, &y)?, &[44])?;
/// assert_eq!(fixed.support().as_slice(), [17]);
/// # Ok::<(), lire::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Options", into = "Options"))]
pub struct Corrector {
    stages: Vec<Stage>,
    options: Options,
}

impl Default for Corrector {
    fn default() -> Self {
        Self { stages: vec![Stage::Lire], options: Options::default() }
    }
}

impl Corrector {
    /// See [`Lire::passes`](crate::Lire::passes).
    #[must_use]
    pub fn passes(mut self, passes: usize) -> Self {
        self.options.passes = Some(passes);
        self
    }

    /// See [`Lire::list_size`](crate::Lire::list_size).
    #[must_use]
    pub fn list_size(mut self, size: usize) -> Self {
        self.options.list_size = Some(size);
        self
    }

    /// See [`Swap::max_swaps`](crate::Swap::max_swaps).
    #[must_use]
    pub fn max_swaps(mut self, swaps: usize) -> Self {
        self.options.max_swaps = Some(swaps);
        self
    }

    /// Fails if a setting was given that none of the correctors uses.
    pub fn check(&self) -> Result<()> {
        match self.options.first_unused(&self.parts()) {
            Some((option, users)) if users.iter().all(|user| matches!(user, Part::Start(_))) => {
                bail!(InvalidArgument, "{self} repairs a support, and cannot use {option}")
            }
            Some((option, users)) => Err(unused_option(self, option, users)),
            None => Ok(()),
        }
    }

    fn parts(&self) -> Vec<Part> {
        self.stages.iter().copied().map(Part::Stage).collect()
    }
}

pub(super) fn unused_option(method: &dyn fmt::Display, option: &str, users: &[Part]) -> Error {
    let describe = |user: &Part| match (user, user.name()) {
        (Part::Start(_), name) => name.to_owned(),
        (Part::Stage(_), name) => format!("a method with {name}, such as omp+{name}"),
    };
    let users = users.iter().map(describe).collect::<Vec<_>>().join(", ");
    Error::new(
        lire_core::ErrorKind::InvalidArgument,
        format!("{method} takes no {option}: that is for {users}"),
    )
}

impl FromStr for Corrector {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Ok(Self { stages: names::parse_stages(name)?, options: Options::default() })
    }
}

impl fmt::Display for Corrector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&names::join(self.parts(), "+"))
    }
}

impl TryFrom<Options> for Corrector {
    type Error = Error;

    fn try_from(mut options: Options) -> Result<Self> {
        let named = options.method.take().map_or(Ok(Self::default()), |name| name.parse())?;
        Ok(Self { options, ..named })
    }
}

impl From<Corrector> for Options {
    fn from(corrector: Corrector) -> Self {
        Self { method: Some(corrector.to_string()), ..corrector.options }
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
        let chain = Chain { stages: &self.stages, options: &self.options };
        Glm::new(chain).correct_with(problem, start, context)
    }
}

/// One corrector or more in turn, with one report that covers them all.
pub(super) struct Chain<'c> {
    pub(super) stages: &'c [Stage],
    pub(super) options: &'c Options,
}

impl<T: Scalar> Correct<T> for Chain<'_> {
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        let mut found =
            build::stage(self.stages[0], self.options).correct_with(problem, start, context)?;
        for &stage in &self.stages[1..] {
            let later = build::stage(stage, self.options).correct_with(
                problem,
                found.support(),
                context,
            )?;
            found = lire_corrector::chain(problem, &found, later);
        }
        Ok(found)
    }

    fn kernel_after_omp(
        &self,
        bound: f64,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<Box<dyn Kernel<T>>>> {
        let &[stage] = self.stages else { return Ok(None) };
        build::stage(stage, self.options).kernel_after_omp(bound, prepared, context)
    }
}

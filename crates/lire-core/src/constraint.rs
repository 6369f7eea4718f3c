//! What a problem can ask that preparation does not take care of.

use crate::{Result, bail};

/// Something that a problem asks of the method itself.
///
/// The intercept, weights, and kept and ignored features are not here: preparation deals with them
/// for every method. Later releases add variants, which a method refuses until it lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Constraint {
    /// The numbers are complex.
    Complex,
    /// Several signals share one support.
    Joint,
    /// No coefficient may be negative.
    Nonnegative,
    /// The coefficients are real although the numbers are complex. A method honours it by
    /// [`Problem::solve_stacked`](crate::Problem::solve_stacked).
    Real,
    /// Chosen features lie at least so many indices apart.
    Separation,
    /// The coefficients sum to a total. A method that lists it is given a problem with one more row
    /// and no total, whose least-squares answer is then made to meet it.
    Total,
    /// Features enter and leave the support in groups.
    Groups,
    /// The measurements are classes or counts.
    Family,
    /// The linear predictor has a known term.
    Offset,
}

/// A method's name, and the constraints that it honours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capabilities {
    name: &'static str,
    honours: &'static [Constraint],
    alternative: Option<&'static str>,
}

/// Those of a method that builds only on [`Fit`](crate::internal::Fit) and the subset engine, which
/// keep every constraint themselves. They refuse groups under non-negativity.
pub const fn every_constraint(name: &'static str) -> Capabilities {
    use Constraint::*;
    Capabilities::new(name, &[Complex, Joint, Nonnegative, Separation, Total, Groups])
}

impl Capabilities {
    /// The name appears in the error for any constraint that is not listed.
    pub const fn new(name: &'static str, honours: &'static [Constraint]) -> Self {
        Self { name, honours, alternative: None }
    }

    /// Names a method for the error to suggest instead.
    #[must_use]
    pub const fn alternative(self, name: &'static str) -> Self {
        Self { alternative: Some(name), ..self }
    }

    /// Complex numbers, joint signals and non-negativity, and no constraint that is added later.
    pub const fn standard(name: &'static str) -> Self {
        Self::new(name, &[Constraint::Complex, Constraint::Joint, Constraint::Nonnegative])
    }

    /// Fails with [`Unsupported`](crate::ErrorKind::Unsupported) at the first of `asked` that the
    /// method does not honour.
    pub fn check(&self, asked: impl IntoIterator<Item = Constraint>) -> Result<()> {
        let refusal = match asked.into_iter().find(|asked| !self.honours.contains(asked)) {
            Some(Constraint::Complex) => "takes real numbers, not complex ones",
            Some(Constraint::Joint) => "takes one signal, not joint ones",
            Some(Constraint::Nonnegative) => "cannot keep its coefficients non-negative",
            Some(Constraint::Real) => "cannot keep its coefficients real",
            Some(Constraint::Separation) => {
                bail!(Unsupported, "{} cannot keep a separation between its features", self.name)
            }
            Some(Constraint::Total) => {
                bail!(Unsupported, "{} cannot make its coefficients sum to a total", self.name)
            }
            Some(Constraint::Groups) => {
                bail!(Unsupported, "{} cannot choose its features in groups", self.name)
            }
            Some(Constraint::Family) => {
                bail!(Unsupported, "{} fits by least squares, not classes or counts", self.name)
            }
            Some(Constraint::Offset) => bail!(Unsupported, "{} takes no offset", self.name),
            None => return Ok(()),
        };
        let advice = self.alternative.map_or(String::new(), |other| format!(": use {other}"));
        bail!(Unsupported, "{} {refusal}{advice}", self.name)
    }
}

//! The paper's statements, their conditions, and the verdict on a design.

use std::fmt;

use lire_core::{Result, bail};

use crate::Constant;
use crate::limits::{HALF, any_count_is_few, errors_are_few, limit, list_is_long};

/// A sufficient condition for exact recovery without noise, of any signal with at most `sparsity`
/// non-zeros. An error is a true feature that the start misses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Statement {
    /// Theorem 1: one pass of LiRE corrects a start with exactly this many errors.
    Theorem {
        /// m.
        sparsity: usize,
        /// e, at most m.
        errors: usize,
        /// ℓ, from 1 to m. The theorem asks least of the design at max(e, 1).
        list_size: usize,
    },
    /// Corollary 1: the same, with a list of max(e, 1). It admits slightly more than the theorem
    /// that it is drawn from, so it is a guarantee only where the theorem is one too.
    Corollary1 {
        /// m.
        sparsity: usize,
        /// e, at most m.
        errors: usize,
    },
    /// Corollary 2: one pass with a list of one corrects any number of errors up to this many.
    Corollary2 {
        /// m.
        sparsity: usize,
        /// ē, at most m.
        errors: usize,
    },
    /// Corollary 2 with ē = m: one pass with a list of one succeeds from any start.
    Standalone {
        /// m.
        sparsity: usize,
    },
    /// OMP succeeds by itself, as δ of order m + 1 is below 1 / √(m + 1).
    Omp {
        /// m.
        sparsity: usize,
    },
}

/// Gives the constant of an order.
type Constants<'c> = &'c mut dyn FnMut(usize) -> Result<Constant>;

impl Statement {
    /// A name for programs, such as `"theorem_1"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Theorem { .. } => "theorem_1",
            Self::Corollary1 { .. } => "corollary_1",
            Self::Corollary2 { .. } => "corollary_2",
            Self::Standalone { .. } => "standalone",
            Self::Omp { .. } => "omp",
        }
    }

    /// m, e and ℓ.
    fn sizes(self) -> (usize, usize, usize) {
        match self {
            Self::Theorem { sparsity, errors, list_size } => (sparsity, errors, list_size),
            Self::Corollary1 { sparsity, errors } => (sparsity, errors, errors.max(1)),
            Self::Corollary2 { sparsity, errors } => (sparsity, errors, 1),
            Self::Standalone { sparsity } | Self::Omp { sparsity } => (sparsity, sparsity, 1),
        }
    }

    pub(crate) fn validate(self, rows: usize, cols: usize) -> Result<()> {
        let ((m, errors, list_size), most) = (self.sizes(), rows.min(cols));
        if !(1..=most).contains(&m) {
            bail!(
                InvalidArgument,
                "the sparsity is {m}, but must be from 1 to {most}: the design has {rows} rows and {cols} columns"
            );
        }
        if errors > m {
            bail!(InvalidArgument, "there are {errors} errors, more than the sparsity of {m}");
        }
        if !(1..=m).contains(&list_size) {
            bail!(InvalidArgument, "the list size is {list_size}, but must be from 1 to {m}");
        }
        Ok(())
    }

    fn conditions(self, constants: Constants<'_>) -> Result<Vec<Condition>> {
        let (m, e, list) = self.sizes();
        let mut below = |name, order, limit| -> Result<Condition> {
            Ok(Condition { name, limit, subject: Subject::Constant(constants(order)?) })
        };
        let few = limit(|delta| errors_are_few(delta, e));
        Ok(match self {
            Self::Theorem { .. } => {
                let (order, subject) = ((m + e).max(list + e + 1), Subject::ListSize(list));
                vec![
                    Condition { name: "short_list", limit: e.max(1) as f64, subject },
                    below("few_errors", order, few)?,
                    below("long_list", order, limit(|delta| list_is_long(delta, e, list)))?,
                    below("stable_fit", list + m - 1, HALF)?,
                ]
            }
            Self::Corollary1 { .. } => {
                vec![below("stable_fit", m + e, HALF)?, below("few_errors", m + e + 2, few)?]
            }
            Self::Corollary2 { .. } | Self::Standalone { .. } => vec![
                below("stable_fit", m, HALF)?,
                below("few_errors", m + e + 1, limit(|delta| any_count_is_few(delta, e)))?,
            ],
            Self::Omp { .. } => vec![below("greedy_step", m + 1, (m as f64 + 1.0).sqrt().recip())?],
        })
    }

    pub(crate) fn check(self, constants: Constants<'_>) -> Result<Check> {
        let conditions = self.conditions(constants)?;
        let any = |outcome| conditions.iter().any(|condition| condition.holds() == outcome);
        let mut verdict = match (any(Some(false)), any(None)) {
            (true, _) => Verdict::ConditionsFail,
            (false, true) => Verdict::Undecided,
            (false, false) => Verdict::Guaranteed,
        };
        if matches!(self, Self::Corollary1 { .. }) && verdict == Verdict::Guaranteed {
            let (sparsity, errors, list_size) = self.sizes();
            if (Self::Theorem { sparsity, errors, list_size }).check(constants)?.verdict != verdict
            {
                verdict = Verdict::Undecided;
            }
        }
        Ok(Check { statement: self, verdict, conditions })
    }
}

/// What a statement says about a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Verdict {
    /// Every condition is proved.
    Guaranteed,
    /// A condition is refuted. They are only sufficient, so recovery may well succeed.
    ConditionsFail,
    /// Neither: a bracket straddles a limit, or Corollary 1 holds without the theorem.
    Undecided,
}

impl Verdict {
    /// `"guaranteed"`, `"conditions_fail"` or `"undecided"`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Guaranteed => "guaranteed",
            Self::ConditionsFail => "conditions_fail",
            Self::Undecided => "undecided",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A statement held against a design.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Check {
    statement: Statement,
    verdict: Verdict,
    conditions: Vec<Condition>,
}

impl Check {
    /// What was checked.
    pub fn statement(&self) -> Statement {
        self.statement
    }

    /// The outcome.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The conditions, in the paper's order.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }
}

/// One inequality, solved for the δ or the list size that it limits. It displays as `δ_3 < 0.2181`.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Condition {
    #[cfg_attr(feature = "serde", serde(deserialize_with = "known_name"))]
    name: Name,
    limit: f64,
    subject: Subject,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Subject {
    ListSize(usize),
    Constant(Constant),
}

/// An alias, so that serde does not try to borrow it from the input.
type Name = &'static str;

#[cfg(feature = "serde")]
fn known_name<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Name, D::Error> {
    const NAMES: &[Name] = &["short_list", "few_errors", "long_list", "stable_fit", "greedy_step"];
    let name: String = serde::Deserialize::deserialize(input)?;
    let known = NAMES.iter().copied().find(|known| *known == name);
    known.ok_or_else(|| serde::de::Error::unknown_variant(&name, NAMES))
}

impl Condition {
    /// `"short_list"`, `"few_errors"`, `"long_list"` and `"stable_fit"` are the theorem's four. The
    /// corollaries reuse two of them, and OMP's is `"greedy_step"`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The constant that it limits, or `None` if it limits the list size.
    pub fn constant(&self) -> Option<&Constant> {
        match &self.subject {
            Subject::ListSize(_) => None,
            Subject::Constant(constant) => Some(constant),
        }
    }

    /// What the constant must stay below, or the list size may reach.
    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// The limit less the constant's upper bound, or less the list size: the room that is proved.
    pub fn margin(&self) -> f64 {
        match &self.subject {
            Subject::ListSize(size) => self.limit - *size as f64,
            Subject::Constant(constant) => self.limit - constant.upper.0,
        }
    }

    /// `None` if the bracket straddles the limit. A constant within rounding of its limit fails.
    pub fn holds(&self) -> Option<bool> {
        let Some(constant) = self.constant() else { return Some(self.margin() >= 0.0) };
        let is_below = |bound: f64| bound + constant.rounding < self.limit;
        let best = is_below(constant.lower.0);
        (best == is_below(constant.upper.0)).then_some(best)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.constant() {
            Some(constant) => write!(f, "δ_{} < {:.4}", constant.order, self.limit),
            None => write!(f, "ℓ ≤ {}", self.limit),
        }
    }
}

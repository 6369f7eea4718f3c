//! LiRE, list regression error-correction (Mehrabi and Tchamkerten, arXiv 2103.03801, Algorithm 1).

mod certificate;
mod list;
mod pass;

use std::collections::HashMap;

use lire_core::internal::{Fit, Prepared, check_range};
use lire_core::{Context, Correct, Corrected, Problem, Recovery, Result, Scalar, Status, bail};

use crate::correction::{Repaired, correct};
use pass::Visitor;

/// List regression error-correction.
///
/// A pass visits the features in ascending order, as they stood when it began. Each in turn leaves
/// the support. The ℓ features that correlate best with the residual of the others form a list, on
/// which the one that left may be. The measurements are regressed on the others and the list, and
/// the list's largest coefficient takes the slot. A list member that depends on the others and on
/// better-ranked members is passed over.
///
/// A start loses any feature that depends on lower-numbered ones, and a short one is padded as OMP
/// would continue it. With joint signals, correlations and coefficients rank by their length across
/// the signals. Under non-negativity they rank by signed value, and an exchange is made only if it
/// improves the non-negative fit.
///
/// One thing departs from the paper: it stops as soon as the whole support fits exactly. The paper
/// stops only when m − 1 features do, and on correlated columns can walk away from the right answer.
///
/// On real data a pass can raise the residual; [`Swap`](crate::Swap) never does. The answer has a
/// [`Correction`](crate::Correction) report, and the status `IterationLimit` if the last pass
/// allowed still changed the support without reaching an exact fit.
#[derive(Clone, Debug)]
pub struct Lire {
    passes: usize,
    list_size: Option<usize>,
    shrink: f64,
}

impl Default for Lire {
    fn default() -> Self {
        Self { passes: 5, list_size: None, shrink: 1.0 }
    }
}

impl Lire {
    /// Five passes with the paper's list size.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most passes, at least 1. One that changes nothing is the last.
    #[must_use]
    pub fn passes(mut self, passes: usize) -> Self {
        self.passes = passes;
        self
    }

    /// The list size ℓ, from 1 to the smaller of m and n − m + 1. The default is ⌊m/2⌋ if
    /// 1.5m ≤ n, and otherwise n − m. Here m and n leave out the intercept and kept features.
    #[must_use]
    pub fn list_size(mut self, size: usize) -> Self {
        self.list_size = Some(size);
        self
    }

    /// Multiplies the list size by `factor`, from 0 to 1, after each pass, down to a list of one.
    /// The default is 1. A pass that changes nothing is then the last only if the list is done
    /// shrinking.
    #[must_use]
    pub fn shrinking_list(mut self, factor: f64) -> Self {
        self.shrink = factor;
        self
    }

    /// The method that runs `baseline`, and then this on its support.
    pub fn after<B>(self, baseline: B) -> Corrected<B, Self> {
        Corrected::new(baseline, self)
    }

    /// The same with its list size cut to the longest that `most` features allow.
    #[doc(hidden)]
    #[must_use]
    pub fn within<T: Scalar>(&self, prepared: &Prepared<'_, T>, most: usize) -> Self {
        let longest = longest_list(most, prepared.free_rows());
        Self { list_size: self.list_size.map(|size| size.min(longest)), ..self.clone() }
    }

    /// Checks the settings, against the number of features if that is known.
    #[doc(hidden)]
    pub fn check<T: Scalar>(&self, prepared: &Prepared<'_, T>, most: Option<usize>) -> Result<()> {
        if self.passes == 0 {
            bail!(InvalidArgument, "the number of passes is 0, but must be at least 1");
        }
        check_range("the list's shrinking factor", self.shrink, 0.0)?;
        if self.shrink > 1.0 {
            bail!(
                InvalidArgument,
                "the list's shrinking factor is {}, but can be at most 1",
                self.shrink
            );
        }
        let rows = prepared.free_rows();
        match (self.list_size, most) {
            (Some(0), _) => bail!(InvalidArgument, "the list size is 0, but must be at least 1"),
            (Some(size), Some(most)) if size > longest_list(most, rows) => bail!(
                InvalidArgument,
                "the list size is {size}, but can be at most {} for {most} features and {rows} rows",
                longest_list(most, rows)
            ),
            _ => Ok(()),
        }
    }

    /// The work on a prepared problem, for methods that build on this one.
    #[doc(hidden)]
    pub fn repair<T: Scalar>(
        &self,
        prepared: &Prepared<'_, T>,
        start: Fit<T>,
        most: usize,
        context: &Context,
    ) -> Result<Repaired<T>> {
        self.check(prepared, Some(most))?;
        let rows = prepared.free_rows();
        let default = if 3 * most <= 2 * rows { most / 2 } else { rows.saturating_sub(most) };
        let mut list_size = self.list_size.unwrap_or(default.max(1));
        let start = Repaired::padded(prepared, start, most, context)?;
        if start.is_final(prepared) {
            return Ok(start);
        }
        let mut visitor = Visitor::new(prepared, start.fit, most, context)?;
        let (mut passes, mut limit) = (0, self.passes);
        let mut seen = HashMap::new();
        let status = loop {
            let before = visitor.support();
            // Whole rounds of a cycle change nothing, so any number of passes ends.
            if let Some(earlier) = seen.insert((before.clone(), list_size), passes) {
                limit = passes + (limit - passes) % (passes - earlier);
            }
            if passes == limit {
                break Status::IterationLimit;
            }
            // Once the lists would have cost as much as the whole Gram matrix, form it if it is small.
            let (rows, cols) = (prepared.rows() as f64, prepared.cols() as f64);
            let spent = (2 * passes * most) as f64 * (list_size as f64).powi(2);
            if cols * cols <= spent.min(6.0 * (rows + cols) * most as f64) {
                prepared.share_gram(context)?;
            }
            passes += 1;
            if let Some(status) = visitor.pass(list_size)? {
                break status;
            }
            let next_size = ((list_size as f64 * self.shrink) as usize).max(1);
            if visitor.support() == before && next_size == list_size {
                break Status::Converged;
            }
            list_size = next_size;
        };
        let swaps = visitor.swaps;
        Ok(Repaired { fit: visitor.into_fit()?, status, passes, swaps })
    }
}

fn longest_list(most: usize, rows: usize) -> usize {
    most.min((rows + 1).saturating_sub(most)).max(1)
}

impl<T: Scalar> Correct<T> for Lire {
    fn correct_with(
        &self,
        problem: &Problem<'_, T>,
        start: &[usize],
        context: &mut Context,
    ) -> Result<Recovery<T>> {
        correct(problem, start, context, &|prepared, fit, most, context| {
            self.repair(prepared, fit, most, context)
        })
    }
}

//! LiRE, list regression error-correction (Mehrabi and Tchamkerten, arXiv 2103.03801, Algorithm 1).

mod batch;
mod certificate;
mod exact;
mod groups;
mod list;
mod pass;
mod rule;
mod screen;
mod shortlist;
mod verdict;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use lire_core::internal::{Fit, Kernel, Prepared, check_range, every_constraint};
use lire_core::{Context, Correct, Corrected, Problem, Recovery, Result, Scalar, Status, bail};
use lire_subset::{GroupSubset, OmpKernel};

use crate::correction::History;
use crate::repair::{Repaired, correct};
use batch::LireKernel;
use groups::GroupVisitor;
use pass::{Passes, Visitor};
use rule::ListRule;
pub use rule::Visit;

/// The Gram matrix may take this many times the `(n + d) · m` numbers that a pass holds anyway.
const GRAM_GROWTH: f64 = 6.0;
/// Up to this many passes are all made, so that the steps are the paper's. Beyond, cycles are skipped.
const PLAIN_PASSES: usize = 100;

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
/// With [groups](Problem::groups), m and ℓ count groups, and n is in groups of the mean size. A group
/// ranks by the length of the residual's projection on its span, and wins by that of its term.
///
/// One thing departs from the paper: it stops as soon as the whole support fits exactly. The paper
/// stops only when m − 1 features do, and on correlated columns can walk away from the right answer.
///
/// On real data a pass can raise the residual; [`Swap`](crate::Swap) never does. The answer has a
/// [`Correction`](crate::Correction) report, and the status `IterationLimit` if the last pass
/// allowed still changed the support without reaching an exact fit.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Lire {
    passes: usize,
    list_size: Option<usize>,
    #[cfg_attr(feature = "serde", serde(rename = "shrinking_list"))]
    shrink: f64,
    list_rule: Option<ListRule>,
}

impl Default for Lire {
    fn default() -> Self {
        Self { passes: 5, list_size: None, shrink: 1.0, list_rule: None }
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
        (self.list_size, self.list_rule) = (Some(size), None);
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

    /// Lets `rule` set the list's size at each visit, in place of [`list_size`](Self::list_size) and
    /// [`shrinking_list`](Self::shrinking_list). Its answer is clamped to the range of the former.
    ///
    /// The rule is asked ahead of the visits, so it should depend on its argument
    /// alone. A pass that changes nothing is the last only if the next would have the same lists.
    ///
    /// ```
    /// // Long lists at first, and shorter ones as the support settles.
    /// let lire = lire_corrector::Lire::new().list_rule(|visit| visit.sparsity() / visit.pass());
    /// ```
    #[must_use]
    pub fn list_rule(mut self, rule: impl Fn(&Visit) -> usize + Send + Sync + 'static) -> Self {
        (self.list_size, self.list_rule) = (None, Some(ListRule(Arc::new(rule))));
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
        let longest = longest_list(most, rows_in_choices(prepared));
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
        let rows = rows_in_choices(prepared);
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
        let start = Repaired::padded(prepared, start, most, context)?;
        if start.is_final(prepared) {
            return Ok(start);
        }
        let rows = rows_in_choices(prepared);
        let mut list_size = self.list_size.unwrap_or(papers_list_size(most, rows));
        let mut visitor: Box<dyn Passes<T> + '_> = match prepared.groups() {
            Some(_) => {
                Box::new(GroupVisitor::new(GroupSubset::new(prepared, start.fit, most, context)))
            }
            None => Box::new(Visitor::new(prepared, start.fit, most, context)?),
        };
        let (mut passes, mut limit) = (0, self.passes);
        let first_visit = |pass| Visit { pass, slot: 0, sparsity: most, rows };
        let (mut sizes, mut seen) = (self.list_sizes(first_visit(1), list_size), HashMap::new());
        let status = loop {
            let before = visitor.support();
            // Whole rounds of a cycle change nothing, so any number of passes ends.
            if passes >= PLAIN_PASSES
                && let Some(earlier) = seen.insert((before.clone(), sizes.clone()), passes)
            {
                limit = passes + (limit - passes) % (passes - earlier);
            }
            if passes == limit {
                break Status::IterationLimit;
            }
            if gram_pays(prepared, most, passes, list_size) {
                prepared.share_gram(context)?;
            }
            passes += 1;
            if let Some(status) = visitor.pass(passes, &sizes)? {
                break status;
            }
            list_size = ((list_size as f64 * self.shrink) as usize).max(1);
            let next = self.list_sizes(first_visit(passes + 1), list_size);
            if visitor.support() == before && next == sizes {
                break Status::Converged;
            }
            sizes = next;
        };
        let (fit, steps) = visitor.finish()?;
        Ok(Repaired { fit, status, history: History { passes, swaps: steps.len(), steps } })
    }

    /// The list's size at each visit of the pass that begins with `first`.
    fn list_sizes(&self, first: Visit, without_rule: usize) -> Vec<usize> {
        let Some(ListRule(rule)) = &self.list_rule else {
            return vec![without_rule; first.sparsity];
        };
        let longest = longest_list(first.sparsity, first.rows);
        (0..first.sparsity).map(|slot| rule(&Visit { slot, ..first }).clamp(1, longest)).collect()
    }
}

/// How many features, or groups of the mean size, the free rows can hold.
fn rows_in_choices<T: Scalar>(prepared: &Prepared<'_, T>) -> usize {
    (prepared.free_rows() as f64 / prepared.features_per_choice()) as usize
}

fn papers_list_size(most: usize, rows: usize) -> usize {
    (if 3 * most <= 2 * rows { most / 2 } else { rows.saturating_sub(most) }).max(1)
}

/// Whether the lists so far have cost as much as the whole Gram matrix would, and that is small.
fn gram_pays<T: Scalar>(
    prepared: &Prepared<'_, T>,
    most: usize,
    passes: usize,
    list: usize,
) -> bool {
    let (rows, cols) = (prepared.rows() as f64, prepared.cols() as f64);
    let spent = (2 * passes * most) as f64 * (list as f64).powi(2);
    cols * cols <= spent.min(GRAM_GROWTH * (rows + cols) * most as f64)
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
        if problem.needs_stacking() {
            return problem
                .solve_stacked(context, |real, context| self.correct_with(real, start, context));
        }
        correct(
            problem,
            every_constraint("lire"),
            start,
            context,
            &|prepared, fit, most, context| {
                // The caller could not know how long a list the size that a baseline chose would allow.
                match problem.commitments().is_some_and(|kept| kept.chosen_size) {
                    true => self.within(prepared, most).repair(prepared, fit, most, context),
                    false => self.repair(prepared, fit, most, context),
                }
            },
        )
    }

    fn kernel_after_omp(
        &self,
        residual_bound: f64,
        prepared: &Prepared<'_, T>,
        context: &Context,
    ) -> Result<Option<Box<dyn Kernel<T>>>> {
        let Self { passes, list_size, shrink, ref list_rule } = *self;
        if shrink != 1.0 || list_rule.is_some() || self.check(prepared, None).is_err() {
            return Ok(None);
        }
        let omp = OmpKernel::new(prepared, residual_bound, context)?;
        Ok(omp.map(|omp| Box::new(LireKernel::new(omp, passes, list_size, prepared)) as _))
    }
}

impl fmt::Display for Lire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("lire")
    }
}

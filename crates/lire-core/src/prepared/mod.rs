//! The one way from a caller's problem to the form that methods solve.

mod answer;
mod choices;
mod fetch;
mod kept;
mod products;

use std::any::Any;
use std::sync::Arc;

use lire_linalg::Mat;

pub use self::fetch::Fetched;
use crate::context::Clock;
use crate::frame::Frame;
use crate::ledger::{Memory, Reservation};
use crate::ranking::BARRED;
use crate::target::{ROUNDING_POWER, Target};
use crate::{Context, Problem, Result, Scalar, bail};

/// A design of at most this many entries counts as dense in every budget, so that its storage never
/// changes an answer.
const SMALL_DESIGN: f64 = 4e6;

/// A problem with unit columns `A` and a unit (or zero) target, and nothing else to handle but its
/// [constraints](crate::Constraint). Features keep the caller's indices; one that may not be chosen
/// is a zero column.
///
/// The caller's coefficient is the prepared one times `scales()[j] · target_scale()`. Columns of a
/// large operator without norms are only roughly of unit length.
pub struct Prepared<'p, T: Scalar> {
    problem: &'p Problem<'p, T>,
    pub(crate) frame: &'p Frame<T>,
    target: &'p Target<T>,
    memory: Memory<T>,
    /// Lets work that no time limit may cut short, such as a refit, still be cancelled.
    clock: Clock,
    _vectors: Option<Arc<Reservation>>,
}

impl<'p, T: Scalar> Prepared<'p, T> {
    /// Checks `problem`, and prepares it unless an earlier call has. A method's entry point uses
    /// [`solve`](crate::internal::solve) instead.
    pub fn new(problem: &'p Problem<'p, T>, context: &Context) -> Result<Self> {
        context.out_of_time()?;
        if problem.needs_stacking() {
            bail!(Unsupported, "real coefficients for complex rows need `Problem::solve_stacked`");
        }
        if problem.nonnegative && problem.signals() > 1 {
            bail!(Unsupported, "a joint support cannot be combined with non-negativity");
        }
        problem.partition()?;
        let frame = problem.frame(context)?;
        check_sparsity(problem, frame.observations)?;
        let budget = context.budget_for(problem.design.dense_bytes());
        // Larger caches than this budget would allow were paid for by an earlier call on the problem.
        let caches = Some(frame.cache_bytes()).filter(|&bytes| bytes < budget).unwrap_or(0);
        let memory = context.memory(budget - caches);
        let lines = problem.design.rows() + problem.design.cols();
        let _vectors = memory.set_aside_vectors(lines, problem.signals())?;
        let clock = context.clock.clone();
        Ok(Self { problem, frame, target: problem.target(frame)?, memory, clock, _vectors })
    }

    /// The problem as the caller gave it.
    pub fn problem(&self) -> &'p Problem<'p, T> {
        self.problem
    }

    /// See [`Problem::requiring_kernel`].
    pub fn requires_kernel(&self) -> bool {
        self.problem.requires_kernel
    }

    /// The working memory that is left to this task.
    pub fn memory(&self) -> &Memory<T> {
        &self.memory
    }

    /// The length of a column.
    pub fn rows(&self) -> usize {
        self.target.values.rows()
    }

    /// The number of features, usable or not.
    pub fn cols(&self) -> usize {
        self.frame.scales.len()
    }

    /// The number of signals that share the support.
    pub fn signals(&self) -> usize {
        self.target.values.cols()
    }

    /// The real numbers in one row of the measurements.
    pub fn width(&self) -> usize {
        self.signals() * if T::IS_COMPLEX { 2 } else { 1 }
    }

    /// The measurements, with unit total length, or zero.
    pub fn target(&self) -> &'p Mat<T> {
        &self.target.values
    }

    /// What a length in the prepared problem is multiplied by to be the caller's. Positive.
    pub fn target_scale(&self) -> f64 {
        self.target.scale
    }

    /// A residual no longer than this is at rounding level.
    pub fn exact_bound(&self) -> f64 {
        self.target.exact_bound
    }

    /// The relative precision of the target: the scalar's, unless an input is coarser.
    pub fn precision(&self) -> f64 {
        self.exact_bound().powf(1.0 / ROUNDING_POWER)
    }

    /// One over the length of each weighted, projected column. Zero for one that is not usable.
    pub fn scales(&self) -> &[f64] {
        &self.frame.scales
    }

    /// Whether a feature may be chosen: it is not kept, ignored, or zero after projection.
    pub fn is_usable(&self, feature: usize) -> bool {
        self.frame.scales[feature] > 0.0
    }

    /// The features that may be chosen, ascending.
    pub fn usable(&self) -> Vec<usize> {
        (0..self.cols()).filter(|&feature| self.is_usable(feature)).collect()
    }

    /// How many features may be chosen.
    pub fn usable_count(&self) -> usize {
        self.cols() - self.frame.unusable.len()
    }

    /// Sets the scores of unusable features, of `others` and of those too near them to [`BARRED`].
    pub fn bar<S: Scalar>(&self, scores: &mut [S], others: &[usize]) {
        let barred = S::from_f64(BARRED);
        self.frame.unusable.iter().for_each(|&feature| scores[feature] = barred);
        others.iter().for_each(|&feature| scores[self.problem.near(feature)].fill(barred));
    }

    /// The rows for each of the caller's: two, if its real and imaginary parts are stacked.
    pub fn parts(&self) -> usize {
        self.problem.layout.parts
    }

    /// The sum of the weights of the caller's rows: n, if they have none.
    pub fn total_weight(&self) -> f64 {
        let layout = self.problem.layout;
        match layout.is_plain() {
            true => self.frame.total_weight,
            false => layout.part(0).map(|row| self.problem.weight(row)).sum(),
        }
    }

    /// About the multiply-adds of one sweep of the design, for budgets that count work.
    pub fn sweep_cost(&self) -> f64 {
        let dense = self.rows() as f64 * self.cols() as f64;
        dense.min(self.problem.design.sweep_cost().max(SMALL_DESIGN))
    }

    /// The rows that the intercept and kept features leave. Whole weights count as repeats.
    pub fn free_rows(&self) -> usize {
        self.frame.observations.saturating_sub(self.frame.fixed.rank())
    }

    /// The most features that can be independent.
    pub fn max_rank(&self) -> usize {
        self.frame.weighted_rows.saturating_sub(self.frame.fixed.rank()).min(self.usable_count())
    }

    /// The most features, or groups, to choose beside the kept ones.
    pub fn sparsity(&self) -> Option<usize> {
        self.problem.sparsity.map(|most| most - self.problem.size_of(&self.problem.kept))
    }

    /// [`sparsity`](Self::sparsity), for a method that cannot do without.
    pub fn required_sparsity(&self, method: &str) -> Result<usize> {
        match self.sparsity() {
            Some(most) => Ok(most),
            None => {
                bail!(InvalidArgument, "{method} needs a sparsity: the most features to return")
            }
        }
    }

    /// Whether coefficients must be at least zero.
    pub fn is_nonnegative(&self) -> bool {
        self.problem.nonnegative
    }

    /// Whether a fit that no further feature helps is an answer in its own right, and has not stalled
    /// short of one: it is then the non-negative optimum over all the features.
    pub fn has_sparse_optimum(&self) -> bool {
        self.problem.nonnegative && self.problem.separation == 1
    }

    /// Whether the storage is a dense matrix.
    pub fn is_dense(&self) -> bool {
        self.problem.design.view().is_some()
    }

    /// Whether the storage is matrix-free.
    pub fn is_operator(&self) -> bool {
        self.problem.design.is_operator()
    }

    /// The screens that the search keeps for this design, shared by all its signals, and whether
    /// the budget has room for one of a byte for each entry. Every call must name the same `S`.
    pub fn screens<S: Any + Default + Send + Sync>(&self) -> (&'p S, bool) {
        let screens = self.frame.screens.get_or_init(|| Box::new(S::default()));
        let screens = screens.downcast_ref().expect("a design has one type of screens");
        (screens, self.frame.sketch_bytes > 0)
    }
}

fn check_sparsity<T: Scalar>(problem: &Problem<'_, T>, observations: usize) -> Result<()> {
    let Some(most) = problem.sparsity else { return Ok(()) };
    let (rows, groups) = (problem.design.rows().max(observations), problem.tied_groups());
    let (cols, noun) =
        groups.map_or((problem.design.cols(), "columns"), |groups| (groups.count(), "groups"));
    if most > rows.min(cols) {
        let (limit, rows) = (rows.min(cols), rows / problem.layout.parts);
        bail!(
            InvalidArgument,
            "the sparsity is {most}, but can be at most {limit}: the design has {rows} rows and {cols} {noun}"
        );
    }
    let kept = problem.size_of(&problem.kept);
    if most < kept {
        bail!(InvalidArgument, "the sparsity is {most}, but {kept} {} are kept", problem.counted());
    }
    Ok(())
}

//! The one way from a caller's problem to the form that methods solve.

use std::fmt::Display;

use lire_linalg::{Mat, norm, scale};

use super::Frame;
use super::ranking::BARRED;
use crate::{Context, Problem, Recovery, Result, Scalar, Support, bail};

/// A problem with unit columns `A` and a unit (or zero) target, and nothing else to handle but
/// non-negativity. Features keep the caller's indices; one that may not be chosen is a zero column.
///
/// The caller's coefficient is the prepared one times `scales()[j] · target_scale()`. Columns of a
/// large operator without norms are only roughly of unit length.
pub struct Prepared<'p, T: Scalar> {
    pub(super) problem: &'p Problem<'p, T>,
    pub(super) frame: &'p Frame<T>,
    target: Mat<T>,
    target_scale: f64,
    exact_bound: f64,
    budget: usize,
}

/// A method's work on a prepared problem.
type Body<'b, T> = &'b dyn Fn(&Prepared<'_, T>, &mut Context) -> Result<Recovery<T>>;

/// Checks and prepares `problem`, and runs `body` on it.
///
/// Kept features are projected out, which leaves their signs free. If one comes out negative where
/// that is forbidden, it is held at zero and `body` runs again.
pub fn solve<T: Scalar>(
    problem: &Problem<'_, T>,
    context: &mut Context,
    body: Body<'_, T>,
) -> Result<Recovery<T>> {
    let found = body(&Prepared::new(problem, context)?, context)?;
    let values = found.support.iter().zip(found.coefficients.iter().map(|value| value.re()));
    let negative = values.filter(|(feature, value)| {
        problem.nonnegative && *value < 0.0 && problem.kept.contains(feature)
    });
    let Some((&held, _)) = negative.min_by(|a, b| a.1.total_cmp(&b.1)) else {
        return Ok(found);
    };
    let relaxed = (problem.clone().keep(&problem.kept.without(&Support::new([held]))))
        .ignore(&[&problem.ignored[..], &[held]].concat())
        .sparsity(problem.sparsity.map(|most| most - 1));
    let mut found = solve(&relaxed, context, body)?;
    found.coefficients.insert(found.support.partition_point(|&feature| feature < held), T::ZERO);
    found.support = found.support.iter().copied().chain([held]).collect();
    Ok(found)
}

/// Refuses a setting that is NaN, infinite or below `least`.
pub fn check_range(name: impl Display, value: f64, least: f64) -> Result<()> {
    if !value.is_finite() {
        bail!(NonFinite, "{name} is {value}, but must be a finite number");
    }
    if value < least {
        bail!(InvalidArgument, "{name} is {value}, but must be at least {least}");
    }
    Ok(())
}

impl<'p, T: Scalar> Prepared<'p, T> {
    /// Checks and prepares `problem`. A method's entry point uses [`solve`] instead.
    pub fn new(problem: &'p Problem<'p, T>, context: &Context) -> Result<Self> {
        context.out_of_time()?;
        if problem.nonnegative && T::IS_COMPLEX {
            bail!(Unsupported, "complex coefficients cannot be constrained to be non-negative");
        }
        if problem.nonnegative && problem.signals() > 1 {
            bail!(Unsupported, "a joint support cannot be combined with non-negativity");
        }
        let frame = problem.frame(context)?;
        check_sparsity(problem, frame.observations)?;

        let rows = problem.design.rows();
        let mut target = Mat::from_vec(problem.measurements.to_vec(), rows, problem.signals());
        let weighted = (0..target.cols())
            .fold(0.0, |sum, signal| frame.transform(target.col_mut(signal)).0.hypot(sum));
        if !T::from_f64(4.0 * weighted).is_finite() {
            bail!(NonFinite, "the measurements are too large to compute with");
        }
        // An offset that the intercept removes still leaves its rounding behind.
        let (length, rounding) = (norm(target.values()), 4.0 * T::EPSILON * weighted);
        let vanishes = length <= rounding;
        if !vanishes && length < T::TINY {
            bail!(
                NonFinite,
                "the measurements are too small to compute with: their length is {length:e}"
            );
        }
        let target_scale = if vanishes { weighted.max(T::TINY) } else { length };
        scale(target.values_mut(), if vanishes { 0.0 } else { 1.0 / length });
        let exact_bound = T::EPSILON.powf(0.75).max(rounding / target_scale);
        let budget = context.budget_for(problem.design.dense_bytes());
        // A larger copy than this budget would allow was paid for by an earlier call on the problem.
        let copy = frame.copy.as_ref().map(|copy| size_of_val(copy.values()));
        let budget = budget - copy.filter(|&bytes| bytes <= budget / 2).unwrap_or(0);
        Ok(Self { problem, frame, target, target_scale, exact_bound, budget })
    }

    /// The problem as the caller gave it.
    pub fn problem(&self) -> &'p Problem<'p, T> {
        self.problem
    }

    /// The length of a column.
    pub fn rows(&self) -> usize {
        self.target.rows()
    }

    /// The number of features, usable or not.
    pub fn cols(&self) -> usize {
        self.frame.scales.len()
    }

    /// The number of signals that share the support.
    pub fn signals(&self) -> usize {
        self.target.cols()
    }

    /// The measurements, with unit total length, or zero.
    pub fn target(&self) -> &Mat<T> {
        &self.target
    }

    /// What a length in the prepared problem is multiplied by to be the caller's. Positive.
    pub fn target_scale(&self) -> f64 {
        self.target_scale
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

    /// Sets the scores of unusable features, and of `others`, to [`BARRED`].
    pub fn bar(&self, scores: &mut [f64], others: &[usize]) {
        self.frame.unusable.iter().chain(others).for_each(|&feature| scores[feature] = BARRED);
    }

    /// The sum of the rows' weights: n, if they have none.
    pub fn total_weight(&self) -> f64 {
        self.frame.total_weight
    }

    /// The number of rows, less those of weight zero. Whole weights count as repeats.
    pub fn observations(&self) -> usize {
        self.frame.observations
    }

    /// About the multiply-adds of one sweep of the design, for budgets that count work. Small designs
    /// all count as dense, so that their storage never changes an answer.
    pub fn sweep_cost(&self) -> f64 {
        let dense = self.rows() as f64 * self.cols() as f64;
        dense.min(self.problem.design.sweep_cost().max(4e6))
    }

    /// The observations that the intercept and kept features leave. Whole weights count as repeats.
    pub fn free_rows(&self) -> usize {
        self.frame.observations.saturating_sub(self.frame.fixed.rank())
    }

    /// The most features that can be independent.
    pub fn max_rank(&self) -> usize {
        let weighted = self.frame.root_weights.as_ref();
        let rows =
            weighted.map_or(self.rows(), |all| all.iter().filter(|&&weight| weight > 0.0).count());
        rows.saturating_sub(self.frame.fixed.rank()).min(self.usable_count())
    }

    /// The most features to choose, beside the kept ones.
    pub fn sparsity(&self) -> Option<usize> {
        self.problem.sparsity.map(|most| most - self.problem.kept.len())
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

    /// A residual no longer than this is at rounding level.
    pub fn exact_bound(&self) -> f64 {
        self.exact_bound
    }

    /// Whether the storage is a dense matrix.
    pub fn is_dense(&self) -> bool {
        self.problem.design.view().is_some()
    }

    /// Whether the storage is matrix-free.
    pub fn is_operator(&self) -> bool {
        self.problem.design.is_operator()
    }

    /// Whether a `rows × cols` array of scalars fits in the memory budget.
    pub fn fits(&self, rows: usize, cols: usize) -> bool {
        rows.saturating_mul(cols).saturating_mul(size_of::<T>()) <= self.budget
    }

    /// Fails, naming `method`, unless a `rows × cols` array fits in the memory budget.
    pub fn require_memory(&self, method: &str, rows: usize, cols: usize) -> Result<()> {
        require_bytes(method, rows as f64 * cols as f64 * size_of::<T>() as f64, self.budget)
    }

    /// A corrector's checked start without the kept features, and the most features to hold.
    pub fn start(&self, start: &[usize]) -> Result<(Support, usize)> {
        let start = self.problem.checked_support(start)?;
        let free = start.without(&self.problem.kept).without(&self.problem.ignored);
        let (given, kept) = (free.len(), self.problem.kept.len());
        match self.sparsity() {
            Some(most) if given > most => bail!(
                InvalidArgument,
                "the starting support has {} features, more than the sparsity of {}",
                given + kept,
                most + kept
            ),
            Some(most) => Ok((free, most)),
            None => Ok((free, start.without(&self.problem.kept).len())),
        }
    }
}

pub(super) fn require_bytes(what: &str, need: f64, budget: usize) -> Result<()> {
    if need > budget as f64 {
        let size = |bytes: f64| {
            if bytes < 1e6 {
                format!("{:.1} kB", bytes / 1e3)
            } else {
                format!("{:.1} MB", bytes / 1e6)
            }
        };
        let (need, budget) = (size(need), size(budget as f64));
        bail!(
            Limit,
            "{what} needs about {need} of working memory, but the memory budget leaves {budget}"
        );
    }
    Ok(())
}

impl<T: Scalar> Problem<'_, T> {
    pub(super) fn frame(&self, context: &Context) -> Result<&Frame<T>> {
        if let Some(frame) = self.frame.get() {
            return Ok(frame);
        }
        let frame = Frame::new(self, context)?;
        Ok(self.frame.get_or_init(|| frame))
    }
}

fn check_sparsity<T: Scalar>(problem: &Problem<'_, T>, observations: usize) -> Result<()> {
    let Some(most) = problem.sparsity else { return Ok(()) };
    let (rows, cols) = (problem.design.rows().max(observations), problem.design.cols());
    if most > rows.min(cols) {
        let limit = rows.min(cols);
        bail!(
            InvalidArgument,
            "the sparsity is {most}, but can be at most {limit}: the design has {rows} rows and {cols} columns"
        );
    }
    if most < problem.kept.len() {
        bail!(
            InvalidArgument,
            "the sparsity is {most}, but {} features are kept",
            problem.kept.len()
        );
    }
    Ok(())
}

//! The entry point: a design, a work budget, and what has been found so far.

use std::collections::BTreeMap;

use lire_core::{Context, Design, Result, Scalar, Support, bail};

use crate::columns::UnitColumns;
use crate::overlaps::Overlaps;
use crate::search::Search;
use crate::{Check, Constant, LowerBound, Statement, UpperBound, Verdict, enumerate};

const DEFAULT_BUDGET: u64 = 1_000_000;
/// Multiply-adds that the search, and the sweep over all pairs, may take for each subset of the
/// budget. Neither gets less than the default budget allows.
const SEARCH_WORK: f64 = 2e3;
const SWEEP_WORK: f64 = 1e5;

/// The isometry constants of a design whose columns are scaled to unit length, and the guarantees
/// that they give. Each order is computed once. A zero column stays zero, and makes δ at least 1.
pub struct Rip<'a, T: Scalar = f64> {
    design: &'a Design<'a, T>,
    budget: u64,
    seed: u64,
    context: Context,
    overlaps: Option<Overlaps>,
    constants: BTreeMap<usize, Constant>,
}

impl<'a, T: Scalar> Rip<'a, T> {
    /// Computes nothing yet.
    pub fn new(design: &'a Design<'a, T>) -> Self {
        let (context, constants) = (Context::new(), BTreeMap::new());
        Self { design, budget: DEFAULT_BUDGET, seed: 0, context, overlaps: None, constants }
    }

    /// The most subsets to enumerate for one constant: a million by default. One of more than 32
    /// columns counts as several. A larger budget also lengthens the search for a lower bound.
    #[must_use]
    pub fn budget(mut self, subsets: u64) -> Self {
        self.budget = subsets;
        self.constants.clear();
        self
    }

    /// Seeds the search for a lower bound.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self.constants.clear();
        self
    }

    /// Sets threads, memory, progress and cancellation. A time limit cuts the search and the
    /// enumeration short, which leaves a bracket.
    #[must_use]
    pub fn context(mut self, context: Context) -> Self {
        self.context = context;
        self
    }

    /// The mutual coherence: the largest size of the product of two different columns. It takes
    /// n·d² steps, whatever the budget.
    ///
    /// # Errors
    /// If an operator fails, memory is short, or the call is cancelled.
    pub fn coherence(&mut self) -> Result<f64> {
        Ok(self.overlaps(1)?.radii[1])
    }

    fn overlaps(&mut self, depth: usize) -> Result<&Overlaps> {
        let overlaps = match self.overlaps.take().filter(|known| known.radii.len() > depth) {
            Some(known) => known,
            // Deep enough for every statement about the same sparsity.
            None => UnitColumns::with(self.design, &self.context, |columns| {
                Overlaps::new(columns, 2 * depth + 4, &self.context)
            })?,
        };
        Ok(self.overlaps.insert(overlaps))
    }

    /// δ of the given order: exact if the budget covers every subset, or else a bracket. Its lower
    /// end comes from a search for bad subsets. Its upper end is Gershgorin's bound, or `order − 1`
    /// if the design is too wide to compare every pair of columns.
    ///
    /// # Errors
    /// If the order is 0 or more than the columns, or as [`coherence`](Self::coherence).
    pub fn constant(&mut self, order: usize) -> Result<Constant> {
        let cols = self.design.cols();
        if !(1..=cols).contains(&order) {
            bail!(
                InvalidArgument,
                "the order is {order}, but must be from 1 to {cols}, the number of columns"
            );
        }
        if let Some(known) = self.constants.get(&order) {
            return Ok(known.clone());
        }
        let constant = self.compute(order)?;
        Ok(self.constants.entry(order).or_insert(constant).clone())
    }

    fn compute(&mut self, order: usize) -> Result<Constant> {
        let (rows, cols) = (self.design.rows(), self.design.cols());
        let allowance = self.budget.max(DEFAULT_BUDGET) as f64;
        let sweep = (rows as f64 + 64.0) * (cols as f64).powi(2);
        let (radius, closest) = if order > 1 && sweep <= SWEEP_WORK * allowance {
            self.overlaps(order).map(|overlaps| (overlaps.radii[order - 1], overlaps.closest))?
        } else {
            (order as f64 - 1.0, 0)
        };
        let context = &self.context;
        UnitColumns::with(self.design, context, |columns| {
            let search = Search { columns, context, order, work: SEARCH_WORK * allowance };
            let (mut worst, mut upper) = (search.run(closest, self.seed)?, radius);
            if let Some(zero) = (0..cols).find(|&feature| !columns.0.is_usable(feature)) {
                let others = (0..cols).filter(|&feature| feature != zero).take(order - 1);
                worst.worsen(columns.measure(&others.chain([zero]).collect::<Vec<_>>())?);
                upper = upper.max(1.0);
            }
            let rounding = columns.rounding(order);
            let exact = order == cols
                || upper <= worst.deviation + rounding
                || (enumerate::cost(cols, order) <= self.budget as f64
                    && columns.0.memory().has_room(3 * rows + cols, cols)
                    && enumerate::worst(columns, &mut worst, context)?);
            let lower = worst.deviation.clamp(0.0, upper);
            Ok(Constant {
                order,
                lower: LowerBound(lower),
                upper: UpperBound(if exact { lower } else { upper }),
                witness: Support::new(worst.features),
                rounding,
            })
        })
    }

    /// Holds a statement's conditions against the design. An order above d is taken as d.
    ///
    /// # Errors
    /// If the statement's sizes are out of range, the design is complex (the proofs are for real
    /// ones), or as [`coherence`](Self::coherence).
    pub fn check(&mut self, statement: Statement) -> Result<Check> {
        if T::IS_COMPLEX {
            bail!(Unsupported, "the guarantees are proved for real designs, and this is complex");
        }
        let cols = self.design.cols();
        statement.validate(self.design.rows(), cols)?;
        statement.check(&mut |order| self.constant(order.min(cols)))
    }

    /// The largest ē for which [Corollary 2](Statement::Corollary2) is proved on this design, if any.
    ///
    /// # Errors
    /// As [`check`](Self::check).
    pub fn most_errors(&mut self, sparsity: usize) -> Result<Option<usize>> {
        for errors in 0..=sparsity {
            let check = self.check(Statement::Corollary2 { sparsity, errors })?;
            if check.verdict() != Verdict::Guaranteed {
                return Ok(errors.checked_sub(1));
            }
        }
        Ok(Some(sparsity))
    }
}

impl<T: Scalar> std::fmt::Debug for Rip<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rip")
            .field("design", &self.design)
            .field("budget", &self.budget)
            .finish_non_exhaustive()
    }
}

//! The kernel of OMP followed by LiRE, for many real signals on a Gram matrix that they share.
//!
//! Two triangular products give every column's coordinates and every slot's lost direction, so a pass
//! never sweeps the design's rows.

mod products;
mod replay;
mod visit;

use lire_core::internal::{Code, Decisions, Kernel, Plan, Prepared, Units, Worker};
use lire_core::{Recovery, Scalar, Status, Support};
use lire_linalg::Mat;
use lire_subset::{BatchPursuit, Ending, OmpKernel};

use super::{PLAIN_PASSES, longest_list, papers_list_size};
use crate::correction::{Correction, History, Step};
use products::Products;
use visit::Judge;

pub(super) struct LireKernel {
    omp: OmpKernel,
    passes: usize,
    list_size: Option<usize>,
    free_rows: usize,
    /// One for each usable feature, and otherwise zero, as long as a row of the Gram matrix.
    usable: Vec<f32>,
}

impl LireKernel {
    pub(super) fn new<T: Scalar>(
        omp: OmpKernel,
        passes: usize,
        list_size: Option<usize>,
        prepared: &Prepared<'_, T>,
    ) -> Self {
        let mut usable = vec![0.0; omp.dictionary().single_gram().width()];
        prepared.usable().into_iter().for_each(|feature| usable[feature] = 1.0);
        Self { omp, passes, list_size, free_rows: prepared.free_rows(), usable }
    }
}

impl<T: Scalar> Kernel<T> for LireKernel {
    fn worker(&self) -> Box<dyn Worker<T> + '_> {
        Box::new(BatchLire::new(self))
    }

    fn plan(&self) -> Plan<'_> {
        self.device_plan()
    }
}

struct BatchLire<'k> {
    kernel: &'k LireKernel,
    pursuit: BatchPursuit<'k>,
    products: Products<'k>,
    judge: Judge,
    /// The support as the pass began, ascending, each with its slot.
    order: Vec<(usize, usize)>,
    /// Whether each slot has withstood its list since the last swap.
    withstood: Vec<bool>,
    /// What [`describe`](Worker::describe) tells.
    ending: Ending,
    start: Vec<usize>,
    history: History,
}

impl<'k> BatchLire<'k> {
    fn new(kernel: &'k LireKernel) -> Self {
        let dictionary = kernel.omp.dictionary();
        Self {
            kernel,
            pursuit: BatchPursuit::new(&kernel.omp),
            products: Products::new(dictionary, &kernel.usable),
            judge: Judge::new(dictionary.set(), kernel.usable.len()),
            order: Vec::new(),
            withstood: Vec::new(),
            ending: Ending::default(),
            start: Vec::new(),
            history: History::default(),
        }
    }

    /// Goes on from OMP's ending. `correct` makes the passes, given the list's size.
    fn run(
        &mut self,
        target: &[f64],
        units: Units,
        correct: impl FnOnce(&mut Self, usize) -> Option<(Status, bool)>,
    ) -> Option<Code<'_>> {
        if self.ending.is_exact {
            self.pursuit.prune(target, units.exact_bound)?;
        }
        self.pursuit.fit.members().clone_into(&mut self.start);
        self.history.steps.clear();
        (self.history.passes, self.history.swaps) = (0, 0);
        let list_size = self.list_size()?;
        if self.ending.is_exact || self.start.is_empty() {
            return self.pursuit.code(target, units, self.ending.is_exact);
        }
        let (mut status, mut is_exact) = correct(self, list_size)?;
        self.history.swaps = self.history.steps.len();
        if let Some(bound) = self.ending.commitments.residual_bound
            && !self.pursuit.fit.is_within(bound / units.scale, target)?
        {
            self.history.steps.clear();
            (status, is_exact) = (Status::Converged, false);
            self.pursuit.fit.refit(&self.start, target)?;
        }
        Some(Code { status, ..self.pursuit.code(target, units, is_exact)? })
    }

    /// `None` if the caller's is too long, which is for the general path to say.
    fn list_size(&self) -> Option<usize> {
        let (slots, rows) = (self.start.len(), self.kernel.free_rows);
        let Some(given) = self.kernel.list_size else { return Some(papers_list_size(slots, rows)) };
        if self.ending.commitments.chosen_size {
            return Some(given.min(longest_list(slots, rows)));
        }
        (given <= longest_list(self.kernel.omp.sparsity().unwrap_or(slots), rows)).then_some(given)
    }

    /// Makes the passes. Returns why they ended, and whether the fit is exact.
    fn correct(
        &mut self,
        at: usize,
        target: &[f64],
        units: Units,
        list_size: usize,
    ) -> Option<(Status, bool)> {
        self.products.compute(&self.pursuit.fit);
        self.judge.proofs_hold = true;
        self.reopen(at);
        for pass in 1..=self.kernel.passes.min(PLAIN_PASSES) {
            self.history.passes = pass;
            self.order.clear();
            self.order.extend(self.pursuit.fit.members().iter().copied().zip(0..));
            self.order.sort_unstable();
            for place in 0..self.order.len() {
                let (left, slot) = self.order[place];
                if std::mem::replace(&mut self.withstood[slot], true) {
                    continue;
                }
                let state = (&self.pursuit, &self.products);
                let entered = self.judge.winner(state, (slot, list_size), target)?;
                if entered == left {
                    continue;
                }
                let fit = &mut self.pursuit.fit;
                self.products.exchange(fit, (slot, entered), target)?;
                let residual_norm = fit.recompute(target) * units.scale;
                self.history.steps.push(Step { pass, left, entered, list_size, residual_norm });
                if fit.is_within(units.exact_bound, target)? {
                    return Some((Status::Converged, true));
                }
                self.reopen(at);
            }
            let members = self.pursuit.fit.members();
            if self.order.iter().all(|(feature, _)| members.contains(feature)) {
                return Some((Status::Converged, false));
            }
        }
        (self.kernel.passes <= PLAIN_PASSES).then_some((Status::IterationLimit, false))
    }

    /// Begins to judge a new support.
    fn reopen(&mut self, at: usize) {
        self.pursuit.screen(at);
        self.withstood.clear();
        self.withstood.resize(self.start.len(), false);
    }
}

impl<T: Scalar> Worker<T> for BatchLire<'_> {
    fn load(&mut self, targets: &Mat<f64>) {
        self.pursuit.load(targets);
    }

    fn solve(&mut self, at: usize, target: &[f64], units: Units) -> Option<Code<'_>> {
        self.ending = self.pursuit.pursue(at, target, units)?;
        self.run(target, units, |lire, list_size| lire.correct(at, target, units, list_size))
    }

    fn replay(
        &mut self,
        decisions: Decisions<'_>,
        target: &[f64],
        units: Units,
    ) -> Option<Code<'_>> {
        self.ending = self.pursuit.follow(decisions.chosen, target, units)?;
        self.run(target, units, |lire, list_size| lire.follow(decisions, target, units, list_size))
    }

    fn describe(&self, prepared: &Prepared<'_, T>, found: Recovery<T>) -> Recovery<T> {
        let start: Support = self.start.iter().chain(prepared.problem().kept()).copied().collect();
        let correction = Correction::new(start, found.support(), self.history.clone(), &|one| {
            Support::new([one])
        });
        let found = found.with_iterations(self.history.passes).with_own_report(correction);
        found.with_commitments(self.ending.commitments)
    }
}

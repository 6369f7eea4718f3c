//! What each part of the search costs, and may cost. Work is counted in multiply-adds, so an answer
//! never depends on the machine's load.

use lire_core::Scalar;
use lire_core::internal::Prepared;
use lire_subset::REFRESHES_PER_GRAM;

use super::start::Start;
use super::tuning::*;

/// The budgets of one search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    /// The budgets, as a multiple of the default ones.
    scale: f64,
    /// Whether they are multiples of OMP's cost alone, without the fixed work that small problems get.
    lean: bool,
    rows: usize,
    cols: usize,
    signals: usize,
    rank: usize,
    sweep: f64,
    /// The mean features in a group, if there are groups. Sizes count groups, and costs features.
    group_size: Option<f64>,
}

impl Budget {
    pub(super) fn new<T: Scalar>(effort: u32, prepared: &Prepared<'_, T>) -> Self {
        let doubled = |effort: u32| f64::from(1_u32 << effort);
        Self {
            scale: if effort == 0 { 0.0 } else { doubled(effort) / doubled(DEFAULT_EFFORT) },
            lean: false,
            rows: prepared.rows(),
            cols: prepared.cols(),
            signals: prepared.signals(),
            rank: prepared.max_rank(),
            sweep: prepared.sweep_cost(),
            group_size: prepared.groups().map(|_| prepared.features_per_choice()),
        }
    }

    pub(super) fn lean(self) -> Self {
        Self { lean: true, ..self }
    }

    /// Whether anything beyond OMP, LiRE and descents may run.
    pub(super) fn allows_search(&self) -> bool {
        self.scale > 0.0
    }

    /// About the features in a support of this size.
    pub(super) fn features_in(&self, size: usize) -> usize {
        (size as f64 * self.group_size.unwrap_or(1.0)) as usize
    }

    /// About the size of a support of so many features.
    pub(super) fn choices_in(&self, features: f64) -> usize {
        (features / self.group_size.unwrap_or(1.0)) as usize
    }

    /// Growing to k features costs k sweeps, and n · k² for the factorisation.
    fn size_within(&self, factorisation: f64, sweeps: f64) -> usize {
        self.choices_in((factorisation / self.rows as f64).sqrt())
            .min((sweeps / self.sweep) as usize)
    }

    /// The size up to which growth is worth trying however little it gains.
    pub(super) fn cheap_growth(&self) -> usize {
        self.size_within(CHEAP_GROWTH_WORK, CHEAP_GROWTH_WORK)
    }

    /// The size up to which a fit may grow when none is given.
    pub(super) fn affordable_growth(&self) -> usize {
        let work = GROWTH_WORK * self.scale.max(LEAST_SCALE);
        self.size_within(work, SCREEN_SAVING * work).max(STAGE)
    }

    /// The size that LiRE may work on, on the mere chance that the signal is that large.
    pub(super) fn affordable_guess(&self) -> usize {
        if self.lean { 0 } else { self.choices_in(GUESS_WORK / self.sweep) }
    }

    /// `fixed` work, unless the budget is lean and a multiple of OMP's cost is less.
    fn capped(&self, fixed: f64, size: usize) -> f64 {
        if self.lean { fixed.min(START_MULTIPLE * self.sweep * size as f64) } else { fixed }
    }

    /// What one start may cost, where the answer has about `size` features.
    pub(super) fn allowance(&self, size: usize) -> f64 {
        self.scale * (START_MULTIPLE * self.sweep * size as f64).max(self.capped(START_WORK, size))
    }

    pub(super) fn cost(&self, start: Start, size: usize) -> f64 {
        let rank = self.rank as f64;
        match start {
            Start::Omp => 0.0,
            Start::BasisPursuit => PURSUIT_STEPS * rank * (self.sweep + rank * rank),
            Start::LongList => {
                LONG_LIST_PASSES as f64 * (self.features_in(size) as f64).powi(3) * rank
            }
            Start::Irls => IRLS_DECOMPOSITIONS * self.whitening_cost(self.rows),
            Start::WhitenedOmp | Start::Vamp | Start::VampMixture | Start::VampRestarts => {
                self.whitening_cost(self.rows)
            }
        }
    }

    fn whitening_cost(&self, rows: usize) -> f64 {
        let (short, long) = (rows.min(self.cols) as f64, rows.max(self.cols) as f64);
        short * short * (SVD_WORK_PER_LONG_LINE * long + SVD_WORK_PER_SHORT_LINE * short)
    }

    /// The most rows that can be fetched and whitened within a start's allowance.
    pub(super) fn rows_to_whiten(&self, size: usize) -> usize {
        let affordable = |&rows: &usize| {
            self.whitening_cost(rows).max(rows as f64 * self.sweep) <= self.allowance(size)
        };
        (1..=self.rows).take_while(affordable).count()
    }

    /// Whether a repair by LiRE that fails costs more than VAMP, and VAMP may run.
    pub(super) fn repair_is_costly(&self, size: usize) -> bool {
        let (slots, list) = (size as f64, (size / SLOTS_PER_LISTED) as f64);
        // Half of the list's Gram matrix, and the correlations of the lost direction.
        let visit = list * list * (self.rows as f64 + slots) / 2.0 + slots * self.cols as f64;
        let vamp = self.cost(Start::Vamp, size);
        vamp <= self.allowance(size) && vamp < USUAL_PASSES * slots * visit
    }

    pub(super) fn restart_iterations(&self, size: usize) -> usize {
        let iteration = ((self.rank + DENOISER_ROWS) * self.cols * self.signals) as f64;
        let most = RESTARTS_PER_ENTRY * (self.rank * self.cols) as f64;
        (self.scale * most.min(self.capped(RESTART_WORK, size) / iteration)) as usize
    }

    /// The cost of one round of swap search.
    pub(super) fn round_cost(&self, size: usize) -> f64 {
        let Some(width) = self.group_size else {
            let pairs = ROUND_WORK_PER_PAIR * size * self.cols * self.signals;
            return self.sweep + pairs as f64 + ROUND_OVERHEAD;
        };
        let (rank, cols) = (self.features_in(size).min(self.rank) as f64, self.cols as f64);
        // The design's products with the span come from the Gram matrix, or else from sweeps.
        let is_narrow = self.cols <= REFRESHES_PER_GRAM * rank as usize;
        let products = rank * (cols * rank + if is_narrow { cols * rank } else { self.sweep });
        let pairs = size as f64 * cols / width * (ROUND_WORK_PER_GROUP + width.powi(3));
        let refit = REFIT_WORK * self.rows as f64 * rank * width;
        self.sweep + products + pairs + refit + ROUND_OVERHEAD
    }

    /// The cost of a descent by swaps.
    pub(super) fn descent_cost(&self, size: usize) -> f64 {
        match self.group_size {
            Some(_) => GROUP_DESCENT_ROUNDS * self.round_cost(size),
            None => self.sweep * (size + DESCENT_SWEEPS) as f64,
        }
    }

    /// The rounds that `work`, stated for the default effort, buys at one size.
    pub(super) fn rounds(&self, work: f64, size: usize) -> usize {
        (self.scale * self.capped(work, size) / self.round_cost(size)) as usize
    }

    pub(super) fn confirmations(&self, share: f64) -> usize {
        (CONFIRMATIONS * share * self.scale).max(LEAST_CONFIRMATIONS) as usize
    }

    pub(super) fn path_work(&self) -> f64 {
        PATH_WORK * self.scale.max(LEAST_SCALE)
    }

    /// Whether factorising every column costs no more than `work`, stated for the default effort.
    pub(super) fn allows_factorisation(&self, work: f64) -> bool {
        self.rows as f64 * self.cols as f64 * self.rank as f64 <= self.scale * work
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn budget(rows: usize, cols: usize) -> Budget {
        let (rank, sweep) = (rows.min(cols), (rows * cols) as f64);
        Budget { scale: 1.0, lean: false, rows, cols, signals: 1, rank, sweep, group_size: None }
    }

    #[test]
    fn a_tiny_problem_gets_a_tiny_budget() {
        assert!(budget(20, 2).restart_iterations(1) < 100);
        let patch = budget(64, 256);
        assert!(patch.cost(Start::Vamp, 3) <= patch.allowance(3));
        assert!(patch.cost(Start::Vamp, 3) > patch.lean().allowance(3));
    }

    #[test]
    fn vamp_goes_before_the_repair_of_a_large_support_only() {
        assert!(budget(1240, 4096).repair_is_costly(560));
        assert!(!budget(155, 512).repair_is_costly(70) && !budget(400, 1024).repair_is_costly(130));
    }

    #[test]
    fn as_many_rows_are_whitened_as_the_allowance_buys() {
        let budget = budget(1000, 2550);
        let rows = budget.rows_to_whiten(15);
        assert!(budget.whitening_cost(rows) <= budget.allowance(15));
        assert!(budget.whitening_cost(rows + 1) > budget.allowance(15));
    }
}

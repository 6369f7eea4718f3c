//! The kernel's passes, where a device has made the visits.

use lire_core::Status;
use lire_core::internal::{Decisions, Plan, Units};

use super::{BatchLire, LireKernel};
use crate::correction::Step;
use crate::lire::{PLAIN_PASSES, longest_list, papers_list_size};

impl LireKernel {
    pub(super) fn device_plan(&self) -> Plan<'_> {
        let (plan, rows) = (self.omp.device_plan(), self.free_rows);
        let usable = self.usable.iter().filter(|&&usable| usable > 0.0).count();
        let list_size = |slots: usize| {
            let given = self.list_size.map(|size| size.min(longest_list(slots, rows)));
            let outsiders = (usable + 1).saturating_sub(slots);
            given.unwrap_or(papers_list_size(slots, rows)).min(outsiders).max(1)
        };
        let list_sizes = (0..=plan.capacity).map(list_size).collect();
        Plan { passes: self.passes.min(PLAIN_PASSES), list_sizes, ..plan }
    }
}

impl BatchLire<'_> {
    /// As [`correct`](Self::correct). `None` if the decisions end too soon, or had another start.
    pub(super) fn follow(
        &mut self,
        decisions: Decisions<'_>,
        target: &[f64],
        units: Units,
        list_size: usize,
    ) -> Option<(Status, bool)> {
        let (fit, slots) = (&mut self.pursuit.fit, self.start.len());
        (decisions.chosen.len() == slots).then_some(())?;
        for pass in 1..=self.kernel.passes.min(PLAIN_PASSES) {
            self.history.passes = pass;
            self.order.clear();
            self.order.extend(fit.members().iter().copied().zip(0..));
            self.order.sort_unstable();
            for (&(left, slot), visit) in self.order.iter().zip((pass - 1) * slots..) {
                let entered = decisions.winner(visit, left)?;
                if entered == left {
                    continue;
                }
                fit.replace(slot, Some(entered), target)?;
                let residual_norm = fit.recompute(target) * units.scale;
                self.history.steps.push(Step { pass, left, entered, list_size, residual_norm });
                if fit.is_within(units.exact_bound, target)? {
                    return Some((Status::Converged, true));
                }
            }
            if self.order.iter().all(|(feature, _)| fit.members().contains(feature)) {
                return Some((Status::Converged, false));
            }
        }
        (self.kernel.passes <= PLAIN_PASSES).then_some((Status::IterationLimit, false))
    }
}

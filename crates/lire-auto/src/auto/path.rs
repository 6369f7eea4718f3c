//! The best support found at each size, and the rule's score for it.

use std::collections::{BTreeMap, HashSet};

use lire_core::internal::{Fit, Prepared, fixed_terms};
use lire_core::{Context, Result, Scalar, Support};
use lire_corrector::Swap;

use super::evidence::Evidence;
use super::hunt::Candidate;
use super::{SizePath, SizeRule, SizeStep};
use lire_subset::{Elimination, grow};

struct Entry {
    support: Support,
    residual: f64,
    route: String,
}

pub(super) struct Path<'p, T: Scalar> {
    prepared: &'p Prepared<'p, T>,
    rule: &'p SizeRule,
    evidence: Evidence,
    /// The largest size that competes on equal terms.
    cap: usize,
    entries: BTreeMap<usize, Entry>,
    held_out_errors: BTreeMap<usize, f64>,
    /// Starts, with the sizes that they were taken to.
    stepped: HashSet<(Support, usize)>,
}

impl<'p, T: Scalar> Path<'p, T> {
    pub(super) fn new(
        prepared: &'p Prepared<'p, T>,
        rule: &'p SizeRule,
        evidence: Evidence,
        reach: usize,
    ) -> Self {
        let rows = evidence.rows;
        let cap = match rule {
            SizeRule::ResidualBound(_) => reach,
            _ => (rows / 3).max(rows.saturating_sub(1).min(2)),
        };
        let cap = cap.min(reach).min(prepared.sparsity().unwrap_or(usize::MAX));
        let mut path = Self {
            prepared,
            rule,
            evidence,
            cap,
            entries: BTreeMap::new(),
            held_out_errors: BTreeMap::new(),
            stepped: HashSet::new(),
        };
        path.record(Support::default(), Fit::empty(prepared).residual_norm(), "omp");
        path
    }

    /// Takes in that only this many of the rows are independent.
    pub(super) fn limit_rows(&mut self, rank: usize) {
        if rank < self.evidence.rows && !matches!(self.rule, SizeRule::ResidualBound(_)) {
            (self.evidence.rows, self.cap) = (rank, self.cap.min(rank / 3));
        }
    }

    fn record(&mut self, support: Support, residual: f64, route: &str) {
        let better = |entry: &Entry| residual < entry.residual * (1.0 - T::EPSILON.sqrt());
        let size = support.len();
        if size <= self.prepared.sparsity().unwrap_or(usize::MAX)
            && self.entries.get(&size).is_none_or(better)
        {
            self.entries.insert(size, Entry { support, residual, route: route.into() });
        }
    }

    /// Records `fit` and its subsets by backward elimination.
    pub(super) fn absorb(&mut self, fit: &Fit<T>, route: &str) -> Result<()> {
        let mut descent = Elimination::new(self.prepared, fit);
        while descent.size() > 0 {
            self.record(descent.support(), descent.rss().sqrt(), route);
            descent.step()?;
        }
        Ok(())
    }

    /// Records a start, and gives the part of it that is small enough for LiRE to work on.
    pub(super) fn worth_repairing(&mut self, start: &Fit<T>, route: &str) -> Result<Fit<T>> {
        self.absorb(start, route)?;
        // The order in which features joined ranks them well where elimination from a fit that
        // nearly interpolates does not.
        let mut fit = start.clone();
        if start.size() > self.evidence.rows / 2 {
            fit = Fit::of(self.prepared, &start.members()[..self.evidence.rows / 2])?;
            self.absorb(&fit, route)?;
        }
        let (mut descent, size) = (Elimination::new(self.prepared, &fit), self.plausible_size());
        while descent.size() > size {
            descent.step()?;
        }
        descent.fit()
    }

    /// A generous guess at the size. On a small problem it is as large as can be recovered, since
    /// before the last features are found the rest of the signal looks like noise.
    pub(super) fn plausible_size(&self) -> usize {
        let affordable = (1e7 / self.prepared.sweep_cost()) as usize;
        let chosen = self.chosen();
        (chosen + chosen / 4 + 2).max(affordable.min(self.evidence.rows * 2 / 5))
    }

    fn score(&self, size: usize, entry: &Entry) -> f64 {
        let prepared = self.prepared;
        let (residual, penalty) =
            (entry.residual.max(prepared.exact_bound()), size as f64 * self.evidence.penalty);
        let count = self.evidence.width * (prepared.free_rows() + fixed_terms(prepared)) as f64;
        match self.rule {
            SizeRule::CrossValidation(_) if !self.held_out_errors.is_empty() => {
                self.held_out_errors.get(&size).copied().unwrap_or(f64::INFINITY)
            }
            SizeRule::NoiseLevel(sigma) if *sigma > 0.0 => {
                let parts = if T::IS_COMPLEX { 2.0 } else { 1.0 };
                parts * (residual * prepared.target_scale() / sigma).powi(2) + penalty
            }
            SizeRule::ResidualBound(_) => entry.residual * prepared.target_scale(),
            _ => {
                count * (2.0 * (residual.ln() + prepared.target_scale().ln()) - count.ln())
                    + penalty
            }
        }
    }

    /// Whether `fit` meets the rule's bound on the residual, if it has one.
    pub(super) fn admits(&self, fit: &Fit<T>) -> bool {
        !matches!(self.rule, SizeRule::ResidualBound(bound) if fit.residual_norm() * self.prepared.target_scale() > *bound)
    }

    pub(super) fn chosen(&self) -> usize {
        let scored =
            || self.entries.iter().map(|(&size, entry)| (size, entry, self.score(size, entry)));
        if let SizeRule::ResidualBound(bound) = self.rule
            && let Some((size, ..)) = scored().find(|step| step.2 <= *bound)
        {
            return size;
        }
        let mut steps = scored();
        let Some(mut best) = steps.next() else { return 0 };
        for step in steps {
            // Past the cap, only the rows left to spare count as evidence.
            let spare = self.evidence.width * self.evidence.rows.saturating_sub(step.0 + 2) as f64;
            let evidence = 2.0
                * spare
                * (best.1.residual / step.1.residual.max(self.prepared.exact_bound())).ln();
            let known_noise = matches!(self.rule, SizeRule::NoiseLevel(sigma) if *sigma > 0.0);
            if step.2 < best.2
                && (step.0 <= self.cap
                    || known_noise
                    || evidence > (step.0 - best.0) as f64 * self.evidence.penalty)
            {
                best = step;
            }
        }
        best.0
    }

    pub(super) fn leader(&self) -> &Support {
        &self.entries[&self.chosen()].support
    }

    pub(super) fn set_scores(&mut self, held_out_errors: BTreeMap<usize, f64>) {
        self.held_out_errors = held_out_errors;
    }

    pub(super) fn candidate(&self, size: usize) -> Result<Candidate<T>> {
        let entry = &self.entries[&size];
        Ok(Candidate { fit: Fit::of(self.prepared, &entry.support)?, route: entry.route.clone() })
    }

    /// The sizes worth a look: all small ones, then ever fewer, and those around the chosen one.
    fn sizes(&self) -> Vec<usize> {
        let chosen = self.chosen();
        let last = match self.rule {
            SizeRule::CrossValidation(_) if !self.held_out_errors.is_empty() => {
                return self.held_out_errors.keys().copied().collect();
            }
            SizeRule::CrossValidation(_) => 2 * chosen + 16,
            _ => chosen + (chosen / 4).max(6),
        };
        let last = last.min(self.cap.max(chosen));
        let thinning = std::iter::successors(Some(0), |&size| {
            Some(size + if size < 32 { 1 } else { size / 4 })
        });
        let sizes = thinning
            .take_while(|&size| size < last)
            .chain(chosen.saturating_sub(2)..=last.min(chosen + 2));
        Support::new(sizes.chain([last])).to_vec()
    }

    /// Those of the sizes worth a look that have a support.
    pub(super) fn sizes_to_report(&self) -> Vec<usize> {
        self.sizes().into_iter().filter(|size| self.entries.contains_key(size)).collect()
    }

    /// Grows `fit` to `size`, and descends by swaps if `allowance`, in multiply-adds, lasts.
    pub(super) fn step_to(
        prepared: &Prepared<'_, T>,
        mut fit: Fit<T>,
        size: usize,
        allowance: &mut f64,
        context: &Context,
    ) -> Result<Fit<T>> {
        grow(&mut fit, prepared, size, context)?;
        let cost = prepared.sweep_cost() * (size + 8) as f64;
        if cost > *allowance {
            return Ok(fit);
        }
        *allowance -= cost;
        Ok(Swap::new().repair(prepared, fit, size, context)?.fit)
    }

    /// Warm-starts each size from the one below, and descends from its own support, until the sizes
    /// worth a look have all had both or `work` is spent.
    pub(super) fn refine(&mut self, mut work: f64, context: &Context) -> Result<()> {
        loop {
            let (mut below, mut fit, before) = (0, Fit::empty(self.prepared), self.stepped.len());
            for size in self.sizes().into_iter().skip(1) {
                for from in [below, size] {
                    let Some(Entry { support, route, .. }) = self.entries.get(&from) else {
                        continue;
                    };
                    let wanted = work > 0.0 || !self.entries.contains_key(&size);
                    if !wanted
                        || context.out_of_time()?
                        || !self.stepped.insert((support.clone(), size))
                    {
                        continue;
                    }
                    let route = if route.ends_with("+swap") {
                        route.clone()
                    } else {
                        format!("{route}+swap")
                    };
                    fit = Self::step_to(
                        self.prepared,
                        fit.changed_to(self.prepared, support)?,
                        size,
                        &mut work,
                        context,
                    )?;
                    work -= self.prepared.sweep_cost();
                    self.stepped.insert((fit.support(), size));
                    self.record(fit.support(), fit.residual_norm(), &route);
                }
                below = if self.entries.contains_key(&size) { size } else { below };
            }
            if self.stepped.len() == before {
                return Ok(());
            }
        }
    }

    pub(super) fn report(&self, chosen: usize) -> Result<SizePath> {
        let (mut fit, mut steps) = (Fit::empty(self.prepared), Vec::new());
        let sizes = self
            .sizes_to_report()
            .into_iter()
            .chain(self.entries.contains_key(&chosen).then_some(chosen));
        for &size in &Support::new(sizes) {
            let entry = &self.entries[&size];
            fit = fit.changed_to(self.prepared, &entry.support)?;
            let answer = self.prepared.answer(fit.members(), &fit.coefficients())?;
            let coefficients = answer.coefficients().iter().map(|value| value.cast()).collect();
            steps.push(SizeStep {
                support: answer.support().clone(),
                coefficients,
                rss: answer.rss(),
                score: self.score(size, entry),
            });
        }
        Ok(SizePath { steps, chosen: chosen + self.prepared.problem().kept().len() })
    }
}

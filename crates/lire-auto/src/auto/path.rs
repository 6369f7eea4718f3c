//! The best support found at each size, and the size that the rule prefers.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use lire_core::internal::{Charge, Fit, Prepared};
use lire_core::{Context, Result, Scalar, Support};
use lire_corrector::Swap;
use lire_subset::{Elimination, grow};

use super::budget::Budget;
use super::criterion::{Criterion, Model};
use super::off_grid::residual_off_grid;
use super::report::{SizePath, SizeStep};
use super::settings::SizeRule;
use super::start::{Candidate, Origin};
use super::tuning::*;

struct Entry {
    support: Support,
    residual: f64,
    charge: Charge,
    /// The residual if sources may lie between grid points, once it has been needed.
    off_grid: Cell<Option<f64>>,
    origin: Origin,
}

impl Entry {
    fn new(support: Support, residual: f64, charge: Charge, origin: Origin) -> Self {
        Self { support, residual, charge, off_grid: Cell::default(), origin }
    }

    fn model(&self) -> Model<'_> {
        (&self.support, self.residual)
    }
}

pub(super) struct Path<'p, T: Scalar> {
    prepared: &'p Prepared<'p, T>,
    rule: &'p SizeRule,
    criterion: Criterion<'p, T>,
    /// The largest size worth improving.
    largest: usize,
    entries: BTreeMap<usize, Entry>,
    chosen: usize,
    /// The root mean error of each size, once cross-validation has run.
    held_out_errors: BTreeMap<usize, f64>,
    /// Starts, with the sizes that they were taken to.
    descended: HashSet<(Support, usize)>,
    /// The sizes at which swap search has explored.
    searched: BTreeSet<usize>,
}

impl<'p, T: Scalar> Path<'p, T> {
    pub(super) fn new(
        prepared: &'p Prepared<'p, T>,
        rule: &'p SizeRule,
        criterion: Criterion<'p, T>,
        max_growth: usize,
    ) -> Self {
        let short_of_all = criterion.rows().saturating_sub(1);
        let largest = match rule {
            SizeRule::ResidualBound(_) => max_growth,
            SizeRule::CrossValidation(_) => {
                (criterion.rows() / VALIDATED_ROWS_PER_FEATURE).max(short_of_all.min(LEAST_LARGEST))
            }
            _ => short_of_all,
        };
        let empty = Fit::empty(prepared);
        let empty = Entry::new(empty.support(), empty.residual_norm(), empty.charge(), Origin::OMP);
        Self {
            prepared,
            rule,
            criterion,
            largest: largest.min(max_growth).min(prepared.sparsity().unwrap_or(usize::MAX)),
            entries: BTreeMap::from([(0, empty)]),
            chosen: 0,
            held_out_errors: BTreeMap::new(),
            descended: HashSet::new(),
            searched: BTreeSet::from([0]),
        }
    }

    pub(super) fn chosen(&self) -> usize {
        self.chosen
    }

    pub(super) fn leader(&self) -> &Support {
        &self.entries[&self.chosen].support
    }

    pub(super) fn candidate(&self, size: usize) -> Result<Candidate<T>> {
        let entry = &self.entries[&size];
        Ok(Candidate { fit: Fit::of(self.prepared, &entry.support)?, origin: entry.origin })
    }

    /// Whether the choice is the largest size tried, although the caller and the columns allow more.
    pub(super) fn is_at_its_end(&self) -> bool {
        let allowed =
            self.prepared.choice_count().min(self.prepared.sparsity().unwrap_or(usize::MAX));
        let fits_exactly = self.entries[&self.chosen].residual <= self.prepared.exact_bound();
        let last = self.held_out_errors.keys().next_back().unwrap_or(&self.largest);
        (*last.max(&1)..allowed).contains(&self.chosen)
            && self.rule.bound().is_none()
            && !fits_exactly
    }

    /// The chosen size, or one next to it, that has only been searched lightly.
    pub(super) fn next_to_search(&self) -> Option<usize> {
        let around = [self.chosen, self.chosen + 1, self.chosen.saturating_sub(1)];
        let listed = self.sizes();
        around.into_iter().find(|size| listed.contains(size) && !self.searched.contains(size))
    }

    pub(super) fn mark_searched(&mut self, size: usize) {
        self.searched.insert(size);
    }

    pub(super) fn set_held_out_errors(&mut self, root_errors: BTreeMap<usize, f64>) -> Result<()> {
        self.held_out_errors = root_errors;
        self.choose()
    }

    /// Records `fit` and its subsets by backward elimination.
    pub(super) fn absorb(&mut self, fit: &Fit<T>, origin: Origin) -> Result<()> {
        let (mut elimination, mut changed) = (Elimination::new(self.prepared, fit)?, false);
        while elimination.size() > 0 {
            changed |= self.record(elimination.support(), elimination.rss().sqrt(), origin)?;
            elimination.step()?;
        }
        if changed { self.choose() } else { Ok(()) }
    }

    /// True if the support is the best of its size.
    fn record(&mut self, support: Support, residual: f64, origin: Origin) -> Result<bool> {
        let (prepared, size, charge) =
            (self.prepared, support.len(), self.prepared.charge(&support)?);
        let beats = |entry: &Entry| {
            let held = prepared.charged(entry.residual, entry.charge);
            prepared.charged(residual, charge) < held * (1.0 - T::EPSILON.powf(PATH_ROUNDING))
        };
        let is_best = prepared.sparsity().is_none_or(|most| size <= most)
            && self.entries.get(&size).is_none_or(beats);
        if is_best {
            self.entries.insert(size, Entry::new(support, residual, charge, origin));
        }
        Ok(is_best)
    }

    /// The sizes that could be the answer, ascending.
    fn feasible(&self) -> impl Iterator<Item = (usize, &Entry)> {
        self.entries.range(self.prepared.least_size()..).map(|(&size, entry)| (size, entry))
    }

    /// The residual that a further feature must explain: under a separation, that off the grid.
    fn unexplained(&self, entry: &Entry) -> Result<f64> {
        if self.prepared.separation() > 1 && entry.off_grid.get().is_none() {
            let residual = residual_off_grid(self.prepared, &entry.support)?;
            entry.off_grid.set(Some(residual.min(entry.residual)));
        }
        Ok(entry.off_grid.get().unwrap_or(entry.residual))
    }

    /// See [`Criterion::margin`]. Under a separation, the larger must also win off the grid.
    fn margin(&self, smaller: &Entry, larger: &Entry) -> Result<f64> {
        let margin = self.criterion.margin(smaller.model(), larger.model())?;
        if margin >= 0.0 || self.prepared.separation() == 1 {
            return Ok(margin);
        }
        let (before, after) = (self.unexplained(smaller)?, self.unexplained(larger)?);
        Ok(margin.max(
            self.criterion.margin_off_grid((&smaller.support, before), (&larger.support, after))?,
        ))
    }

    fn choose(&mut self) -> Result<()> {
        let least = |score: &dyn Fn(usize, &Entry) -> f64| {
            let scores = self.feasible().map(|(size, entry)| (size, score(size, entry)));
            scores.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |least| least.0)
        };
        self.chosen = match *self.rule {
            SizeRule::CrossValidation(_) if !self.held_out_errors.is_empty() => {
                least(&|size, _| self.held_out_errors.get(&size).copied().unwrap_or(f64::INFINITY))
            }
            SizeRule::NoiseLevel(sigma) if sigma > 0.0 => self.best_for_noise(sigma)?,
            SizeRule::ResidualBound(bound) => {
                let enough =
                    self.prepared.prepared_residual(bound).max(self.prepared.exact_bound());
                least(&|_, entry| entry.residual.max(enough))
            }
            _ => self.smallest_unbeaten()?,
        };
        Ok(())
    }

    fn smallest_unbeaten(&self) -> Result<usize> {
        for (size, entry) in self.feasible() {
            if self.first_defeat(entry)?.is_none() {
                return Ok(size);
            }
        }
        Ok(0)
    }

    /// The margin of the first larger size that beats `entry`.
    fn first_defeat(&self, entry: &Entry) -> Result<Option<f64>> {
        let larger = self.entries.range(entry.support.len() + 1..);
        let mut margins = larger.map(|(_, larger)| self.margin(entry, larger));
        margins.find(|margin| !margin.as_ref().is_ok_and(|margin| *margin >= 0.0)).transpose()
    }

    fn best_for_noise(&self, sigma: f64) -> Result<usize> {
        let mut best = None;
        for (size, entry) in self.feasible() {
            // No score is below its penalty.
            if best.is_some_and(|(_, least)| size as f64 * self.criterion.penalty() >= least) {
                break;
            }
            let score = self.known_noise_score(entry, sigma)?;
            if best.is_none_or(|(_, least)| score < least) {
                best = Some((size, score));
            }
        }
        Ok(best.map_or(0, |best| best.0))
    }

    fn known_noise_score(&self, entry: &Entry, sigma: f64) -> Result<f64> {
        let prepared = self.prepared;
        let residual =
            prepared.callers_residual(self.unexplained(entry)?.max(prepared.exact_bound()));
        let parts = (prepared.width() / prepared.signals()) as f64;
        let mean_weight = prepared.total_weight() / self.criterion.observations.count as f64;
        let deviance = parts * (residual / sigma).powi(2) / mean_weight;
        Ok(deviance + entry.support.len() as f64 * self.criterion.penalty() + entry.charge.excess)
    }

    /// See [`SizeStep::score`].
    fn score(&self, entry: &Entry) -> Result<f64> {
        let (size, chosen) = (entry.support.len(), &self.entries[&self.chosen]);
        Ok(match *self.rule {
            SizeRule::CrossValidation(_) => {
                self.held_out_errors.get(&size).map_or(f64::INFINITY, |root| root * root)
            }
            SizeRule::NoiseLevel(sigma) if sigma > 0.0 => self.known_noise_score(entry, sigma)?,
            SizeRule::ResidualBound(_) => self.prepared.callers_residual(entry.residual),
            _ if size > self.chosen => self.margin(chosen, entry)?,
            _ if size == self.chosen => 0.0,
            _ => {
                let against_chosen = self.margin(entry, chosen)?;
                -against_chosen.min(self.first_defeat(entry)?.unwrap_or(0.0))
            }
        })
    }

    /// The sizes worth a look: all small ones, then ever fewer, and those around the chosen one.
    fn sizes_to_improve(&self) -> Vec<usize> {
        let chosen = self.chosen;
        let last = match self.rule {
            SizeRule::CrossValidation(_) if !self.held_out_errors.is_empty() => {
                return self.held_out_errors.keys().copied().collect();
            }
            SizeRule::CrossValidation(_) => VALIDATED_MULTIPLE * chosen + VALIDATED_PAST,
            // No size beyond the first that meets a bound can be chosen.
            SizeRule::ResidualBound(_) => chosen + 1,
            _ => chosen + (chosen / THINNING_SHARE).max(LOOK_PAST),
        };
        let last = last.min(self.largest.max(chosen));
        let next =
            |&size: &usize| Some(size + if size < DENSE_SIZES { 1 } else { size / THINNING_SHARE });
        let thinning = std::iter::successors(Some(0), next).take_while(|&size| size < last);
        let around = chosen.saturating_sub(NEIGHBOURS)..=last.min(chosen + NEIGHBOURS);
        Support::new(thinning.chain(around).chain([last])).to_vec()
    }

    /// Those of the sizes worth a look that have a support.
    pub(super) fn sizes(&self) -> Vec<usize> {
        let is_feasible =
            |size: &usize| *size >= self.prepared.least_size() && self.entries.contains_key(size);
        self.sizes_to_improve().into_iter().filter(is_feasible).collect()
    }

    /// Warm-starts each size from the one below, and descends from its own support, until the sizes
    /// worth a look have all had both or `work` is spent.
    pub(super) fn refine(&mut self, mut work: f64, context: &Context) -> Result<()> {
        loop {
            let (mut below, mut fit, before) = (0, Fit::empty(self.prepared), self.descended.len());
            let mut changed = false;
            for size in self.sizes_to_improve().into_iter().filter(|&size| size > 0) {
                for from in [below, size] {
                    let Some(Entry { support, origin, .. }) = self.entries.get(&from) else {
                        continue;
                    };
                    let wanted = work > 0.0 || !self.entries.contains_key(&size);
                    if !wanted
                        || context.out_of_time()?
                        || !self.descended.insert((support.clone(), size))
                    {
                        continue;
                    }
                    let (start, origin) =
                        (fit.changed_to(self.prepared, support)?, origin.with_swap());
                    fit = grow_and_descend(self.prepared, start, size, &mut work, context)?;
                    work -= self.prepared.sweep_cost();
                    self.descended.insert((fit.support(), size));
                    changed |= self.record(fit.support(), fit.residual_norm(), origin)?;
                }
                below = if self.entries.contains_key(&size) { size } else { below };
            }
            if changed {
                self.choose()?;
            }
            if self.descended.len() == before {
                return Ok(());
            }
        }
    }

    /// The report of a search that ended with `answer`.
    pub(super) fn report(&self, answer: &Fit<T>) -> Result<SizePath> {
        let (mut fit, mut steps) = (Fit::empty(self.prepared), Vec::new());
        let kept = self.prepared.problem().size_of(self.prepared.problem().kept());
        for size in &Support::new(self.sizes().into_iter().chain([answer.size()])) {
            let entry = self.entries.get(size).filter(|_| *size >= self.prepared.least_size());
            let Some(entry) = entry else { continue };
            fit = fit.changed_to(self.prepared, &entry.support)?;
            let found = self.prepared.interim_answer(&fit)?;
            steps.push(SizeStep {
                support: found.support().clone(),
                groups: Some(size + kept).filter(|&size| size < found.support().len()),
                coefficients: found.coefficients().iter().map(|value| value.cast()).collect(),
                rss: found.rss(),
                score: self.score(entry)?,
                // A descent weighs every support of one feature.
                searched: self.searched.contains(size)
                    || (*size == 1 && self.descended.contains(&(entry.support.clone(), 1))),
            });
        }
        Ok(SizePath { steps, chosen: answer.size() + kept })
    }
}

/// Grows `fit` to `size`, and descends by swaps if the `work` that is left allows.
pub(super) fn grow_and_descend<T: Scalar>(
    prepared: &Prepared<'_, T>,
    mut fit: Fit<T>,
    size: usize,
    work: &mut f64,
    context: &Context,
) -> Result<Fit<T>> {
    grow(&mut fit, prepared, size, context)?;
    let cost = Budget::new(DEFAULT_EFFORT, prepared).descent_cost(size);
    if cost > *work {
        return Ok(fit);
    }
    *work -= cost;
    Ok(Swap::new().repair(prepared, fit, size, context)?.fit)
}

#[cfg(test)]
mod tests {
    use lire_core::internal::probe;
    use lire_core::{Design, Problem};

    use super::*;

    /// Two columns that explain the signal only together: no single step towards them is significant.
    #[test]
    fn a_size_is_beaten_by_any_larger_one_and_not_only_by_the_next() {
        let values = probe::<f64>(40, 12);
        let entry =
            |row, col| values[(row, col)] + if col < 2 { 30.0 * values[(row, 10)] } else { 0.0 };
        let design = Design::from_fn(40, 10, entry).unwrap();
        let y: Vec<f64> =
            (0..40).map(|row| entry(row, 0) - entry(row, 1) + 0.1 * values[(row, 11)]).collect();
        let problem = Problem::new(&design, &y).unwrap();
        let prepared = Prepared::new(&problem, &Context::new()).unwrap();
        let criterion = Criterion::new(&prepared, &prepared).unwrap();
        let mut path = Path::new(&prepared, &SizeRule::Information, criterion, 10);
        path.absorb(&Fit::of(&prepared, &[0]).unwrap(), Origin::OMP).unwrap();
        assert_eq!(path.chosen(), 0);
        path.absorb(&Fit::of(&prepared, &[0, 1, 2, 3]).unwrap(), Origin::OMP).unwrap();
        assert_eq!((path.leader().as_slice(), path.next_to_search()), (&[0, 1][..], Some(2)));
    }
}

//! The starts, from the cheapest up.

use lire_bayes::Vamp;
use lire_convex::{BasisPursuit, Irls};
use lire_core::internal::{Fit, Prepared, Whitened};
use lire_core::{Context, Design, Problem, Recover, Result, Scalar};

use lire_corrector::Lire;
use lire_subset::grow;

use super::hunt::Hunt;

#[derive(Clone, Copy, PartialEq)]
enum Start {
    WhitenedOmp,
    Vamp,
    VampMixture,
    Irls,
    BasisPursuit,
    LongList,
    VampRestarts,
}

const STARTS: [(&str, Start); 7] = [
    ("whitened-omp", Start::WhitenedOmp),
    ("vamp", Start::Vamp),
    ("vamp-mixture", Start::VampMixture),
    ("irls", Start::Irls),
    ("bp", Start::BasisPursuit),
    ("long-list", Start::LongList),
    ("vamp-restarts", Start::VampRestarts),
];

impl<T: Scalar> Hunt<'_, T> {
    pub(super) fn run_routes(&mut self, context: &mut Context) -> Result<()> {
        let prepared = self.prepared;
        let mut start = Fit::empty(prepared);
        self.grow(prepared, &mut start, self.size.unwrap_or(self.reach), context)?;
        // If every column is in, no other start can find an exact fit that this one missed.
        let exhaustive = start.size() == prepared.usable_count();
        self.route.tried.push("omp".into());
        self.follow_fit(start, &[], "omp", context)?;
        let trivial = self.size.is_some_and(|size| size <= 1) || prepared.max_rank() <= 1;
        if exhaustive || trivial || self.auto.effort == 0 {
            return Ok(());
        }
        let mut starts = STARTS;
        // Non-negativity alone often makes the solution unique, and Basis Pursuit then finds it.
        starts.sort_by_key(|start| !(prepared.is_nonnegative() && start.1 == Start::BasisPursuit));
        for (done, (name, start)) in starts.into_iter().enumerate() {
            if self.is_over(context)? {
                break;
            }
            context.report_progress("starts", done + 1, starts.len() + 1);
            if self.cost(start) > self.allowance() {
                self.route
                    .skipped
                    .push(format!("{name}: too costly at effort {}", self.auto.effort));
                continue;
            }
            if prepared.cols() <= 8 * self.typical_size() + 256 {
                prepared.share_gram(context)?;
            }
            let outcome = self.run(start, name, context);
            self.attempt(name, outcome)?;
            // Where a method so unlike OMP ends at the same features, more starts will too. That is
            // only worth trusting where they are costly.
            if start == Start::Vamp && self.agreed && self.cost(start) > self.allowance() / 16.0 {
                break;
            }
        }
        Ok(())
    }

    fn typical_size(&self) -> usize {
        self.size.unwrap_or(self.path.plausible_size())
    }

    /// The multiply-adds that one route may cost: a fixed amount, or a multiple of OMP's.
    fn allowance(&self) -> f64 {
        self.auto.scale()
            * (64.0 * self.prepared.sweep_cost() * self.typical_size() as f64).max(4e9)
    }

    fn cost(&self, start: Start) -> f64 {
        let (prepared, rank) = (self.prepared, self.prepared.max_rank() as f64);
        match start {
            Start::BasisPursuit => 8.0 * rank * (prepared.sweep_cost() + rank * rank),
            Start::LongList => 10.0 * (self.typical_size() as f64).powi(3) * rank,
            Start::Irls => 4.0 * whitening_cost(prepared),
            _ => whitening_cost(prepared),
        }
    }

    fn run(&mut self, start: Start, name: &str, context: &mut Context) -> Result<()> {
        let prepared = self.prepared;
        let vamp = Vamp::new().seed(self.auto.seed).max_iterations(250);
        match start {
            Start::WhitenedOmp => self.whitened_omp(&Whitened::new(prepared, name)?, name, context),
            Start::Vamp => self.message_passing(&vamp, name, context),
            Start::VampMixture => {
                self.message_passing(&vamp.clone().slabs(2), name, context)?;
                if self.is_over(context)? {
                    Ok(())
                } else {
                    self.message_passing(&vamp.slabs(4), name, context)
                }
            }
            Start::LongList => {
                // The longest list with many passes recovers most, at several times the usual cost.
                // It needs rows for the support and the list together.
                let Some(size) = self.size.filter(|size| 2 * size <= self.evidence.rows) else {
                    return Ok(());
                };
                let lire = Lire::new().passes(10).list_size(size).within(prepared, size);
                self.consider(
                    &lire.repair(prepared, self.best.fit.clone(), size, context)?.fit,
                    name,
                    context,
                )
            }
            Start::VampRestarts => {
                // Message passing is for supports that fill the rows; swap search is for the others.
                let crowded = 4 * self.typical_size() > self.evidence.rows;
                let iteration = (prepared.max_rank() + 40) as f64
                    * (prepared.cols() * prepared.signals()) as f64;
                let iterations = (self.auto.scale() * 8e8 / iteration) as usize;
                if crowded {
                    self.message_passing(&vamp.explore(iterations), name, context)
                } else {
                    Ok(())
                }
            }
            Start::Irls => self.convex(&Irls::new().standardize(true), name, context),
            Start::BasisPursuit => {
                self.convex(&BasisPursuit::new().standardize(true), name, context)
            }
        }
    }

    fn message_passing(&mut self, vamp: &Vamp, name: &str, context: &Context) -> Result<()> {
        vamp.search(self.prepared, context, &mut |ranked, believed| {
            self.follow_ranked(ranked, believed, name, context)?;
            self.is_over(context)
        })
        .map(drop)
    }

    fn convex(&mut self, method: &dyn Recover<T>, name: &str, context: &mut Context) -> Result<()> {
        let prepared = self.prepared;
        let found = method.recover_with(&prepared.problem().clone().sparsity(None), context)?;
        let ranked = prepared.ranked_terms(&found);
        self.follow_ranked(&ranked, ranked.len(), name, context)
    }

    /// Follows a ranking of which the first `believed` features are thought to be the support.
    fn follow_ranked(
        &mut self,
        ranked: &[usize],
        believed: usize,
        name: &str,
        context: &Context,
    ) -> Result<()> {
        let prepared = self.prepared;
        let size = self.size.unwrap_or(believed).min(self.reach);
        let (first, reserves) = ranked.split_at(size.min(ranked.len()));
        let mut start = Fit::of(prepared, first)?;
        grow(&mut start, prepared, size, context)?;
        self.follow_fit(start, reserves, name, context)
    }

    /// OMP and LiRE on orthonormal rows. Whitening amplifies noise, so it is also tried with the
    /// weak directions damped, and every support is judged on the original rows.
    fn whitened_omp(
        &mut self,
        whitened: &Whitened<T>,
        name: &str,
        context: &Context,
    ) -> Result<()> {
        let (prepared, values) = (self.prepared, &whitened.singular_values);
        let (Some(&largest), Some(&smallest)) = (values.first(), values.last()) else {
            return Ok(());
        };
        let unusable: Vec<usize> =
            (0..prepared.cols()).filter(|&feature| !prepared.is_usable(feature)).collect();
        for share in [0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2] {
            let damping = share * largest;
            if self.is_over(context)? || (share > 0.0 && damping < smallest) {
                continue;
            }
            let gains: Vec<f64> = values.iter().map(|value| value / value.hypot(damping)).collect();
            let entry = |row, feature| whitened.basis[(feature, row)].conjugate().times(gains[row]);
            let design = Design::from_fn(gains.len(), prepared.cols(), entry)?;
            let target = whitened.target.values().iter().zip(gains.iter().cycle());
            let target: Vec<T> = target.map(|(value, &gain)| value.times(gain)).collect();
            let problem = Problem::with_signals(&design, &target, prepared.signals())?;
            let problem = problem.ignore(&unusable).nonnegative(prepared.is_nonnegative());
            let white = Prepared::new(&problem, context)?;

            let size = self.size.unwrap_or(self.reach).min(gains.len());
            let mut fit = Fit::empty(&white);
            self.grow(&white, &mut fit, size, context)?;
            self.follow_ranked(fit.members(), fit.size(), name, context)?;
            if !self.is_over(context)? {
                let size = self
                    .size
                    .unwrap_or(self.path.plausible_size().min(gains.len() / 3))
                    .min(fit.size());
                let start = Fit::of(&white, &fit.members()[..size])?;
                let repaired = self.repair(&white, start, size, context)?;
                let carried = Fit::of(prepared, repaired.members())?;
                self.consider(&carried, &format!("{name}+lire"), context)?;
            }
        }
        Ok(())
    }
}

fn whitening_cost<T: Scalar>(prepared: &Prepared<'_, T>) -> f64 {
    let (rows, cols) = (prepared.rows() as f64, prepared.cols() as f64);
    rows.min(cols).powi(2) * (6.0 * rows.max(cols) + 12.0 * rows.min(cols))
}

//! The active-set method at its quickest: violators enter in blocks, and only the members' Gram
//! matrix is factorised. That squares the condition number, so it gives up wherever accuracy is in
//! doubt, and [`QrActiveSet`](super::QrActiveSet) carries on from there.

use lire_core::internal::Reservation;
use lire_core::{Context, Result, Status};
use lire_linalg::{Columns, GrowingCholesky, Mat, Part, axpy, combine, dot, dots, norm};

use super::columns::RealColumns;
use super::pages::PagedColumns;
use super::signed::{ActiveSet, MARGIN, Members, Pursuit, SEEDED_AT_ONCE, STRIDE, Steps};
use crate::estimate::interruption;
use crate::penalty::{GapTerms, Penalty};

/// The least squared length that a column may have outside the members' span.
const LEAST_PIVOT: f64 = 1e-7;
/// The least that a member's threshold may be, as a share of the coefficients' length.
const LEAST_THRESHOLD: f64 = 1e-7;

pub(crate) struct CholeskyActiveSet<'a> {
    design: &'a dyn RealColumns,
    penalty: &'a Penalty,
    target: Vec<f64>,
    factor: GrowingCholesky,
    members: Members,
    columns: PagedColumns,
    /// `R⁻ᵀ` of the members' correlations with the target, and of their costs.
    target_coordinates: Vec<f64>,
    cost_coordinates: Vec<f64>,
    /// The weight of each feature that may enter. Infinite for the rest.
    barriers: Vec<f64>,
    residual: Vec<f64>,
    max_rank: usize,
    /// Infinite until the first solve.
    level: f64,
    steps: Steps,
    room: Reservation,
}

impl<'a> CholeskyActiveSet<'a> {
    pub fn new(design: &'a dyn RealColumns, penalty: &'a Penalty) -> Self {
        let barrier = |&weight: &f64| if weight > 0.0 { weight } else { f64::INFINITY };
        let target = design.signal();
        Self {
            design,
            penalty,
            factor: GrowingCholesky::default(),
            members: Members::default(),
            columns: PagedColumns::new(target.len()),
            target_coordinates: Vec::new(),
            cost_coordinates: Vec::new(),
            barriers: penalty.weights.iter().map(barrier).collect(),
            residual: target.clone(),
            target,
            max_rank: design.rank_limit(),
            level: f64::INFINITY,
            steps: Steps::default(),
            room: design.no_room(),
        }
    }

    fn member_correlations(&self, vectors: Columns<'_, f64>, count: usize) -> Vec<f64> {
        let mut products = vec![0.0; self.members.len() * count];
        let members = &self.columns.listed()[..self.members.len()];
        dots(Columns::listed(members), vectors, Part::All, &mut products);
        products
    }

    fn residual_of(&self, values: &[f64]) -> Vec<f64> {
        let mut residual = Mat::aligned_column(&self.target);
        combine(residual.values_mut(), -1.0, Columns::listed(&self.columns.listed()), values);
        residual.into_vec()
    }

    /// Adds, at zero, each feature that is independent enough, with the sign of the number beside it.
    fn admit(&mut self, entering: &[(usize, f64)]) -> Result<()> {
        let (before, features) =
            (self.members.len(), Vec::from_iter(entering.iter().map(|at| at.0)));
        // The newcomers are copied once more, and have their products with the members.
        self.design.make_room(&mut self.room, before + features.len(), 3 * features.len())?;
        // They wait behind the members, and each that is refused leaves the list.
        let newcomers = self.design.columns(&features)?;
        (0..features.len()).for_each(|slot| self.columns.push(newcomers.col(slot)));
        let waiting = &self.columns.listed()[before..];
        let products = self.member_correlations(Columns::listed(waiting), features.len());
        let with_room = |slot: usize| {
            let mut solved = Vec::with_capacity(before + slot);
            solved.extend_from_slice(&products[slot * before..][..before]);
            solved
        };
        let mut solved: Vec<Vec<f64>> = (0..features.len()).map(with_room).collect();
        self.factor.solve_transpose(&mut solved, 0);
        for (&(feature, sign), solved) in entering.iter().zip(solved.chunks_mut(1)) {
            let slot = self.members.len();
            let column = self.columns.get(slot);
            solved[0].extend((before..slot).map(|other| dot(self.columns.get(other), column)));
            self.factor.solve_transpose(solved, before);
            let cost = self.penalty.weights[feature].copysign(sign);
            let tracked = &mut [
                (&mut self.target_coordinates, dot(column, &self.target)),
                (&mut self.cost_coordinates, cost),
            ];
            if slot < self.max_rank
                && self.factor.push(&solved[0], dot(column, column), LEAST_PIVOT, tracked)
            {
                self.members.push(feature, cost, 0.0);
                self.barriers[feature] = f64::INFINITY;
            } else {
                self.columns.remove(slot);
            }
        }
        Ok(())
    }

    fn move_to(&mut self, level: f64) {
        self.level = level;
        self.walk_to(level);
        self.residual = self.residual_of(&self.members.values);
    }

    /// Where the members span everything, lets a violator take the place of one of them.
    fn exchange(&mut self, feature: usize, sign: f64) -> Result<()> {
        let column = self.design.columns(&[feature])?;
        let mut solved = [self.member_correlations(column.columns(), 1)];
        self.factor.solve_transpose(&mut solved, 0);
        let [mut direction] = solved;
        self.factor.solve(&mut direction);
        direction.iter_mut().for_each(|change| *change *= -sign);
        if let Some((slot, step)) = self.members.first_zero(&direction) {
            axpy(&mut self.members.values, step, &direction);
            self.remove(slot);
            self.admit(&[(feature, sign)])?;
            if self.members.features.last() == Some(&feature) {
                let last = self.members.len() - 1;
                self.members.values[last] = sign * step;
            }
        }
        Ok(())
    }

    /// The features that pull harder than the level allows, worst first, with their signs.
    fn violators(&self, context: &Context) -> Result<Vec<(usize, f64)>> {
        let noise = self.design.noise() * norm(&self.residual);
        let excess = |&(feature, correlation): &(usize, f64)| {
            self.penalty.pull(&[correlation]) - self.level * self.barriers[feature] * (1.0 + MARGIN)
        };
        let mut found = self.design.screen(&self.residual, self.level, &self.barriers, context)?;
        found.retain(|entry| excess(entry) > noise);
        // Rounded, so that ties go to the lowest index.
        found.sort_by_key(|entry| std::cmp::Reverse((excess(entry) as f32).to_bits()));
        Ok(found
            .into_iter()
            .map(|(feature, correlation)| (feature, correlation.signum()))
            .collect())
    }

    /// Solves at `goal`, or at the first level on the way down at which `enough` holds. `None` if it
    /// gives up.
    fn run(
        &mut self,
        goal: f64,
        enough: &dyn Fn(&Self) -> bool,
        context: &Context,
    ) -> Result<Option<Status>> {
        if self.level.is_infinite() {
            let all =
                self.design.screen(&self.target, f64::MIN_POSITIVE, &self.barriers, context)?;
            let entry = |at: &(usize, f64)| self.penalty.pull(&[at.1]) / self.barriers[at.0];
            self.level = all.iter().map(entry).fold(0.0, f64::max);
        }
        self.move_to(goal.max(STRIDE * self.level));
        let mut rounds_left = 200 + 8 * self.max_rank;
        loop {
            let least =
                self.members.costs.iter().fold(f64::MAX, |least, cost| least.min(cost.abs()));
            if self.level * least <= LEAST_THRESHOLD * norm(&self.members.values)
                || rounds_left == 0
            {
                return Ok(None);
            }
            rounds_left -= 1;
            let (violators, stay) = (self.violators(context)?, self.level <= goal || enough(self));
            if violators.is_empty() && stay {
                return Ok(Some(Status::Converged));
            }
            context.report_progress("features", self.members.len(), self.max_rank);
            if let Some(status) = interruption(context, self.steps.left() == 0)? {
                return Ok(Some(status));
            }
            let room = self.max_rank - self.members.len();
            let block = (8 + self.members.len() / 8).min(room.div_ceil(2)).max(1);
            let entering = &violators[..violators.len().min(block).min(self.steps.left())];
            self.steps.taken += entering.len();
            match entering {
                [] => {}
                &[(feature, sign)] if room == 0 => self.exchange(feature, sign)?,
                _ => self.admit(entering)?,
            }
            let lower = !stay && violators.len() <= block;
            self.move_to(if lower { goal.max(STRIDE * self.level) } else { self.level });
            if !lower && entering.iter().all(|entry| self.barriers[entry.0].is_finite()) {
                return Ok(None);
            }
        }
    }

    /// Whether least squares on the members seems to fit exactly, with the signs that they have.
    fn seems_final(&self) -> bool {
        let agree = |(end, cost): (&f64, &f64)| end * cost.signum() > -1e2 * self.design.noise();
        1.0 - dot(&self.target_coordinates, &self.target_coordinates)
            < 1e-10 + 1e2 * self.design.noise()
            && self.solution(0.0).iter().zip(&self.members.costs).all(agree)
    }
}

impl ActiveSet for CholeskyActiveSet<'_> {
    fn members(&self) -> &Members {
        &self.members
    }

    fn members_mut(&mut self) -> &mut Members {
        &mut self.members
    }

    fn steps(&mut self) -> &mut Steps {
        &mut self.steps
    }

    fn level(&self) -> f64 {
        self.level
    }

    fn solution(&self, level: f64) -> Vec<f64> {
        let mut values = self.target_coordinates.clone();
        axpy(&mut values, -level, &self.cost_coordinates);
        self.factor.solve(&mut values);
        values
    }

    fn remove(&mut self, slot: usize) {
        self.factor.remove(slot, &mut [&mut self.target_coordinates, &mut self.cost_coordinates]);
        self.barriers[self.members.features[slot]] = self.members.costs[slot].abs();
        self.members.remove(slot);
        self.columns.remove(slot);
        self.steps.taken += 1;
    }

    fn seed(
        &mut self,
        features: &[usize],
        values: &[f64],
        level: f64,
        context: &Context,
    ) -> Result<bool> {
        let entries: Vec<(usize, f64)> = features.iter().copied().zip(values.to_vec()).collect();
        self.design.make_room(&mut self.room, entries.len(), 0)?;
        for block in entries.chunks(SEEDED_AT_ONCE) {
            if context.out_of_time()? {
                return Ok(false);
            }
            self.admit(block)?;
        }
        let admitted = entries.iter().filter(|entry| self.barriers[entry.0].is_infinite());
        self.members.values = admitted.map(|entry| entry.1).collect();
        self.move_to(level);
        Ok(true)
    }

    fn descend(&mut self, goal: f64, context: &Context) -> Result<Option<Status>> {
        self.run(goal, &|_| false, context)
    }

    /// Only an exact fit that it can prove optimal counts. Otherwise it is left somewhere on the way.
    fn pursue(&mut self, bound: f64, context: &Context) -> Result<Option<Pursuit>> {
        let enough = |set: &Self| STRIDE * norm(&set.residual) < bound || set.seems_final();
        let status = self.run(0.0, &enough, context)?;
        if status != Some(Status::Converged) || bound > 0.0 {
            // Out of time there is none to hand over in.
            return Ok(context.out_of_time()?.then_some(Status::TimeLimit.into()));
        }
        // One round of refinement wins back what the Gram matrix lost.
        let mut ends = self.solution(0.0);
        let mut correction = [self.member_correlations(Columns::one(&self.residual_of(&ends)), 1)];
        self.factor.solve_transpose(&mut correction, 0);
        self.factor.solve(&mut correction[0]);
        for ((end, change), cost) in ends.iter_mut().zip(&correction[0]).zip(&self.members.costs) {
            *end = if (*end + change) * cost.signum() > 0.0 { *end + change } else { 0.0 };
        }
        let dual =
            dot(&self.target, &self.residual) / self.gap_terms(context)?.dual_feasible_lambda;
        let proven = norm(&self.residual_of(&ends)) <= self.design.exact_bound()
            && (dot(&self.members.costs, &ends) - dual).abs()
                <= (5e-10 + 1e2 * self.design.noise()) * dual;
        if proven {
            self.members.values = ends;
        }
        Ok(proven.then_some(Pursuit { status: Status::Converged, least_penalty: dual }))
    }

    fn gap_terms(&mut self, _: &Context) -> Result<GapTerms> {
        let correlations = self.member_correlations(Columns::one(&self.residual), 1);
        let shares = correlations.iter().zip(&self.members.costs).map(|(pull, cost)| pull / cost);
        Ok(GapTerms {
            penalty: dot(&self.members.costs, &self.members.values),
            overlap: dot(&correlations, &self.members.values),
            residual: norm(&self.residual),
            dual_feasible_lambda: shares.fold(self.level * (1.0 + MARGIN), f64::max),
        })
    }
}

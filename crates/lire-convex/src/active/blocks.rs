//! The active-set method at its quickest: violators enter in blocks, and only the members' Gram
//! matrix is factorised. That squares the condition number, so it gives up wherever accuracy is in
//! doubt, and [`ActiveSet`](super::ActiveSet) carries on from there.

use lire_core::{Context, Result, Status};
use lire_linalg::{Columns, GrowingCholesky, Mat, Part, axpy, combine, dot, dots, norm};

use super::{MARGIN, RealColumns, first_zero};
use crate::estimate::interruption;
use crate::penalty::{Penalty, Standing};

/// Each stride multiplies the level by this.
const STRIDE: f64 = 0.7;
/// The least squared length that a column may have outside the members' span.
const LEAST_PIVOT: f64 = 1e-7;
/// The least that a member's threshold may be, as a share of the coefficients' length.
const LEAST_THRESHOLD: f64 = 1e-7;

pub(crate) struct BlockSet<'a> {
    design: &'a dyn RealColumns,
    penalty: &'a Penalty,
    target: Vec<f64>,
    factor: GrowingCholesky,
    pub members: Vec<usize>,
    pub values: Vec<f64>,
    columns: Vec<Mat<f64>>,
    /// Each member's weight, with the sign of its coefficient.
    costs: Vec<f64>,
    /// `R⁻ᵀ` of the members' correlations with the target, and of their costs.
    target_coordinates: Vec<f64>,
    cost_coordinates: Vec<f64>,
    /// The weight of each feature that may enter. Infinite for the rest.
    barriers: Vec<f64>,
    residual: Vec<f64>,
    max_rank: usize,
    /// Infinite until the first solve.
    level: f64,
    /// Features that have entered or left.
    pub steps: usize,
    pub max_steps: usize,
}

impl<'a> BlockSet<'a> {
    pub fn new(design: &'a dyn RealColumns, penalty: &'a Penalty) -> Self {
        let barrier = |&weight: &f64| if weight > 0.0 { weight } else { f64::INFINITY };
        Self {
            design,
            penalty,
            target: design.signal(),
            factor: GrowingCholesky::default(),
            members: Vec::new(),
            values: Vec::new(),
            columns: Vec::new(),
            costs: Vec::new(),
            target_coordinates: Vec::new(),
            cost_coordinates: Vec::new(),
            barriers: penalty.weights.iter().map(barrier).collect(),
            residual: design.signal(),
            max_rank: design.rank_limit(),
            level: f64::INFINITY,
            steps: 0,
            max_steps: usize::MAX,
        }
    }

    fn listed(&self) -> Vec<&[f64]> {
        self.columns.iter().map(Mat::values).collect()
    }

    fn member_correlations(&self, vectors: Columns<'_, f64>, count: usize) -> Vec<f64> {
        let mut products = vec![0.0; self.members.len() * count];
        dots(Columns::listed(&self.listed()), vectors, Part::All, &mut products);
        products
    }

    fn residual_of(&self, values: &[f64]) -> Vec<f64> {
        let mut residual = Mat::aligned_column(&self.target);
        combine(residual.values_mut(), -1.0, Columns::listed(&self.listed()), values);
        residual.into_vec()
    }

    /// Adds, at zero, each feature that is independent enough, with the sign of the number beside it.
    fn admit(&mut self, entering: &[(usize, f64)]) -> Result<()> {
        let (before, features) =
            (self.members.len(), Vec::from_iter(entering.iter().map(|at| at.0)));
        self.design.require_room(before + features.len())?;
        let columns = self.design.columns(&features)?;
        let columns: Vec<_> =
            (0..features.len()).map(|slot| Mat::aligned_column(columns.col(slot))).collect();
        let listed: Vec<_> = columns.iter().map(Mat::values).collect();
        let products = self.member_correlations(Columns::listed(&listed), features.len());
        let with_room = |slot: usize| {
            let mut solved = Vec::with_capacity(before + slot);
            solved.extend_from_slice(&products[slot * before..][..before]);
            solved
        };
        let mut solved: Vec<Vec<f64>> = (0..features.len()).map(with_room).collect();
        self.factor.solve_transpose(&mut solved, 0);
        for ((&(feature, sign), owned), solved) in
            entering.iter().zip(columns).zip(solved.chunks_mut(1))
        {
            let column = owned.values();
            solved[0]
                .extend(self.columns[before..].iter().map(|other| dot(other.values(), column)));
            self.factor.solve_transpose(solved, before);
            let cost = self.penalty.weights[feature].copysign(sign);
            let tracked = &mut [
                (&mut self.target_coordinates, dot(column, &self.target)),
                (&mut self.cost_coordinates, cost),
            ];
            if self.members.len() < self.max_rank
                && self.factor.push(&solved[0], dot(column, column), LEAST_PIVOT, tracked)
            {
                self.members.push(feature);
                self.values.push(0.0);
                self.columns.push(owned);
                self.costs.push(cost);
                self.barriers[feature] = f64::INFINITY;
            }
        }
        Ok(())
    }

    fn remove(&mut self, slot: usize) {
        self.factor.remove(slot, &mut [&mut self.target_coordinates, &mut self.cost_coordinates]);
        self.barriers[self.members.remove(slot)] = self.costs.remove(slot).abs();
        self.values.remove(slot);
        self.columns.remove(slot);
        self.steps += 1;
    }

    /// Starts from another solver's non-zero coefficients at `level`.
    pub fn seed(&mut self, features: &[usize], values: &[f64], level: f64) -> Result<()> {
        let entries: Vec<(usize, f64)> = features.iter().copied().zip(values.to_vec()).collect();
        self.design.require_room(entries.len())?;
        entries.chunks(24).try_for_each(|block| self.admit(block))?;
        let admitted = entries.iter().filter(|entry| self.barriers[entry.0].is_infinite());
        self.values = admitted.map(|entry| entry.1).collect();
        self.move_to(level);
        Ok(())
    }

    /// The members, their values and the level, for another solver to start from.
    pub fn into_start(self) -> (Vec<usize>, Vec<f64>, f64) {
        (self.members, self.values, self.level)
    }

    fn solution(&self, level: f64) -> Vec<f64> {
        let mut values = self.target_coordinates.clone();
        axpy(&mut values, -level, &self.cost_coordinates);
        self.factor.solve(&mut values);
        values
    }

    /// Moves to the best coefficients on the members at `level`, dropping each that reaches zero.
    fn move_to(&mut self, level: f64) {
        self.level = level;
        loop {
            let goal = self.solution(level);
            let mut direction = goal.clone();
            axpy(&mut direction, -1.0, &self.values);
            match first_zero(&self.values, &self.costs, &direction).filter(|first| first.1 < 1.0) {
                Some((slot, step)) => {
                    axpy(&mut self.values, step, &direction);
                    self.remove(slot);
                }
                None => break self.values = goal,
            }
        }
        self.residual = self.residual_of(&self.values);
    }

    /// Where the members span everything, lets a violator take the place of one of them.
    fn exchange(&mut self, feature: usize, sign: f64) -> Result<()> {
        let column = self.design.columns(&[feature])?;
        let mut solved = [self.member_correlations(column.columns(), 1)];
        self.factor.solve_transpose(&mut solved, 0);
        let [mut direction] = solved;
        self.factor.solve(&mut direction);
        direction.iter_mut().for_each(|change| *change *= -sign);
        if let Some((slot, step)) = first_zero(&self.values, &self.costs, &direction) {
            axpy(&mut self.values, step, &direction);
            self.remove(slot);
            self.admit(&[(feature, sign)])?;
            if self.members.last() == Some(&feature) {
                self.values[self.members.len() - 1] = sign * step;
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
            let least = self.costs.iter().fold(f64::MAX, |least, cost| least.min(cost.abs()));
            if self.level * least <= LEAST_THRESHOLD * norm(&self.values) || rounds_left == 0 {
                return Ok(None);
            }
            rounds_left -= 1;
            let (violators, stay) = (self.violators(context)?, self.level <= goal || enough(self));
            if violators.is_empty() && stay {
                return Ok(Some(Status::Converged));
            }
            context.report_progress("features", self.members.len(), self.max_rank);
            if let Some(status) = interruption(context, self.steps >= self.max_steps)? {
                return Ok(Some(status));
            }
            let room = self.max_rank - self.members.len();
            let block = (8 + self.members.len() / 8).min(room.div_ceil(2)).max(1);
            let entering =
                &violators[..violators.len().min(block).min(self.max_steps - self.steps)];
            self.steps += entering.len();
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

    /// Solves the LASSO at `goal`. `None` if it gives up.
    pub fn descend(&mut self, goal: f64, context: &Context) -> Result<Option<Status>> {
        self.run(goal, &|_| false, context)
    }

    /// What the LASSO's duality gap needs, once it has converged.
    pub fn standing(&self) -> Standing {
        let correlations = self.member_correlations(Columns::one(&self.residual), 1);
        let shares = correlations.iter().zip(&self.costs).map(|(pull, cost)| pull / cost);
        Standing {
            penalty: dot(&self.costs, &self.values),
            overlap: dot(&correlations, &self.values),
            residual: norm(&self.residual),
            holding: shares.fold(self.level * (1.0 + MARGIN), f64::max),
        }
    }

    /// Whether least squares on the members seems to fit exactly, with the signs that they have.
    fn seems_final(&self) -> bool {
        let agree = |(end, cost): (&f64, &f64)| end * cost.signum() > -1e2 * self.design.noise();
        1.0 - dot(&self.target_coordinates, &self.target_coordinates)
            < 1e-10 + 1e2 * self.design.noise()
            && self.solution(0.0).iter().zip(&self.costs).all(agree)
    }

    /// Heads for Basis Pursuit's solution. If it proves one, it holds that and returns the dual's
    /// value. Otherwise it is left somewhere on the way.
    pub fn pursue(
        &mut self,
        bound: f64,
        exact_bound: f64,
        context: &Context,
    ) -> Result<Option<f64>> {
        let enough = |set: &Self| STRIDE * norm(&set.residual) < bound || set.seems_final();
        if self.run(0.0, &enough, context)? != Some(Status::Converged) || bound > 0.0 {
            return Ok(None);
        }
        // One round of refinement wins back what the Gram matrix lost.
        let mut ends = self.solution(0.0);
        let mut correction = [self.member_correlations(Columns::one(&self.residual_of(&ends)), 1)];
        self.factor.solve_transpose(&mut correction, 0);
        self.factor.solve(&mut correction[0]);
        for ((end, change), cost) in ends.iter_mut().zip(&correction[0]).zip(&self.costs) {
            *end = if (*end + change) * cost.signum() > 0.0 { *end + change } else { 0.0 };
        }
        let dual = dot(&self.target, &self.residual) / self.standing().holding;
        let proven = norm(&self.residual_of(&ends)) <= exact_bound
            && (dot(&self.costs, &ends) - dual).abs() <= (5e-10 + 1e2 * self.design.noise()) * dual;
        if proven {
            self.values = ends;
        }
        Ok(proven.then_some(dual))
    }
}

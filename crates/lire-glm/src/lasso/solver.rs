//! Proximal Newton steps (Lee, Sun and Saunders, 2014) at one penalty after another.
//!
//! Steps on a working set alternate with a look at every feature, until the features that are nearest to
//! entering need no step. A coefficient's index is its feature's times the classes, plus its class.

use lire_convex::internal::{Blocks, Effort, Penalty, Point, descend};
use lire_core::{Context, Result, Status, Support, bail};
use lire_linalg::{Mat, axpy, dot};

use super::columns::{Basis, Held};
use super::quadratic::{Derivatives, NewtonStep, Slot};
use crate::likelihood::Likelihood;

/// The most sweeps for one step. Its quadratic is too rough to be worth more.
const SWEEPS_PER_STEP: usize = 1000;
/// Enough to bring back a step whose exponential overflowed.
const MOST_HALVINGS: usize = 60;
/// The share of its predicted gain that a step must make.
const SUFFICIENT_GAIN: f64 = 1e-4;
/// The relative rounding of a sum over the rows, with room for the exponential's.
const ROUNDING: f64 = 1e-13;
/// Separable classes without a penalty have no best fit. This share of the first loss is near enough.
const VANISHED_LOSS: f64 = 1e-9;
/// Below this share of the first loss the classes are as good as separated, and glmnet too ends its path.
const SATURATED_LOSS: f64 = 1e-3;
/// About the loss of Poisson counts at their true means.
const POISSON_LOSS: f64 = 0.5;

/// What stays the same along a path.
#[derive(Clone, Copy)]
pub(super) struct Objective<'o> {
    pub basis: &'o dyn Basis,
    pub likelihood: &'o Likelihood,
    /// On every coefficient.
    pub penalty: &'o Penalty,
    pub kept: &'o Support,
    pub has_intercept: bool,
}

/// When a fit ends.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    /// For the root of a sweep's squared movement over the objective.
    pub tolerance: f64,
    pub sweeps: usize,
}

/// A fit in the caller's units.
#[derive(Clone)]
pub(super) struct Coefficients {
    /// The features that are kept or not zero.
    pub support: Support,
    /// With each feature's classes in a row.
    pub values: Vec<f64>,
    pub intercepts: Vec<f64>,
}

/// Where the steps have got to.
struct Position {
    /// A column for every coefficient of the basis.
    values: Mat<f64>,
    intercepts: Vec<f64>,
    predictors: Vec<f64>,
    /// Half the mean deviance.
    loss: f64,
    derivatives: Derivatives,
}

pub(super) struct Solver<'o> {
    objective: Objective<'o>,
    held: Held,
    at: Position,
    /// The pull on every coefficient, unless they have moved since.
    pulls: Option<Mat<f64>>,
    /// The loss and the total variance at the first guess, which give the tolerances a scale.
    first: (f64, f64),
    /// The sweeps of the last fit.
    pub sweeps: usize,
}

impl<'o> Solver<'o> {
    /// Begins without any feature.
    pub fn new(objective: Objective<'o>) -> Result<Self> {
        let likelihood = objective.likelihood;
        let (rows, classes) = (likelihood.rows(), likelihood.predictors());
        let intercepts = if objective.has_intercept {
            likelihood.first_intercepts()
        } else {
            vec![0.0; classes]
        };
        let predictors = Vec::from_iter((0..rows * classes).map(|at| intercepts[at / rows]));
        let (loss, derivatives) =
            (loss(likelihood, &predictors), Derivatives::new(likelihood, &predictors));
        if !loss.is_finite() {
            bail!(NonFinite, "the deviance overflows: is the offset a logarithm, as it should be?");
        }
        let values = Mat::zeros(1, objective.basis.scales().len() * classes);
        let first = (loss, derivatives.total_variance());
        let at = Position { values, intercepts, predictors, loss, derivatives };
        Ok(Self { objective, held: Held::default(), at, pulls: None, first, sweeps: 0 })
    }

    fn classes(&self) -> usize {
        self.at.intercepts.len()
    }

    /// Of every row, those of weight zero too.
    pub fn predictors(&self) -> &[f64] {
        &self.at.predictors
    }

    /// Whether the rows are as good as interpolated, so that a smaller penalty would only make the
    /// coefficients grow. Large counts can have a tiny share of the first loss left, and still noise.
    pub fn is_saturated(&self) -> bool {
        let has_classes = self.objective.likelihood.family().has_classes();
        let scale = if has_classes { self.first.0 } else { self.first.0.min(POISSON_LOSS) };
        self.at.loss <= SATURATED_LOSS * scale
    }

    /// The objective's value.
    pub fn value(&self, lambda: f64) -> f64 {
        let used = self.objective.penalty.usable();
        self.at.loss + self.blocks(&used, lambda).cost(&self.picked(&used))
    }

    /// The present fit.
    pub fn coefficients(&self) -> Coefficients {
        let (classes, scales) = (self.classes(), self.objective.basis.scales());
        let of = |feature: usize| &self.at.values.values()[feature * classes..][..classes];
        let is_used = |&feature: &usize| of(feature).iter().any(|&value| value != 0.0);
        let support: Support =
            (0..scales.len()).filter(is_used).chain(self.objective.kept.iter().copied()).collect();
        let (mut values, mut intercepts) = (Vec::new(), self.at.intercepts.clone());
        for &feature in &support {
            values.extend(of(feature).iter().map(|value| value * scales[feature]));
            if is_used(&feature) {
                let own = &values[values.len() - classes..];
                axpy(&mut intercepts, -self.held.column(feature).centre, own);
            }
        }
        Coefficients { support, values, intercepts }
    }

    /// Goes on from `start`, less the features that may not be chosen. Without intercepts in it, the
    /// present ones stay those of the centred columns.
    pub fn restart(&mut self, start: &Coefficients, context: &Context) -> Result<()> {
        let Objective { basis, likelihood, penalty, kept, .. } = self.objective;
        let (classes, rows) = (self.classes(), likelihood.rows());
        self.held.hold(&start.support, basis, &|| context.out_of_time().map(|_| false))?;
        let at = &mut self.at;
        at.values.values_mut().fill(0.0);
        at.predictors.fill(0.0);
        let mut centred = start.intercepts.clone();
        for (&feature, own) in start.support.iter().zip(start.values.chunks(classes)) {
            let (column, scale) = (self.held.column(feature), basis.scales()[feature]);
            if scale > 0.0 && (penalty.allows(feature * classes) || kept.contains(&feature)) {
                for (class, predictors) in at.predictors.chunks_mut(rows).enumerate() {
                    at.values[(0, feature * classes + class)] = own[class] / scale;
                    column.add_to(predictors, own[class] / scale);
                }
                centred
                    .iter_mut()
                    .zip(own)
                    .for_each(|(intercept, value)| *intercept += value * column.centre);
            }
        }
        if !centred.is_empty() {
            at.intercepts = centred;
        }
        add_intercepts(&mut at.predictors, &at.intercepts);
        (at.loss, at.derivatives) =
            (loss(likelihood, &at.predictors), Derivatives::new(likelihood, &at.predictors));
        self.pulls = None;
        Ok(())
    }

    /// Fits the intercepts and the kept features alone, and gives the least penalty that adds none.
    pub fn top(&mut self, stop: Stop, context: &Context) -> Result<f64> {
        self.sweeps = 0;
        self.settle(Vec::new(), 0.0, stop, context)?;
        let pulls = self.take_pulls(context)?;
        let penalty = self.objective.penalty;
        Ok(penalty.top_level(self.pulls.insert(pulls)) / penalty.unit)
    }

    /// Minimises the objective at `lambda`.
    pub fn solve(&mut self, lambda: f64, stop: Stop, context: &Context) -> Result<Status> {
        self.sweeps = 0;
        loop {
            let pulls = self.take_pulls(context)?;
            let set =
                self.objective.penalty.working_set(&self.at.values, &pulls, self.level(lambda));
            self.pulls = Some(pulls);
            let status = self.settle(set, lambda, stop, context)?;
            if status != Status::Converged || self.pulls.is_some() {
                return Ok(status);
            }
        }
    }

    fn take_pulls(&mut self, context: &Context) -> Result<Mat<f64>> {
        if let Some(pulls) = self.pulls.take() {
            return Ok(pulls);
        }
        let pulls = self.objective.basis.correlations(&self.at.derivatives.scores, context)?;
        Ok(Mat::from_vec(pulls, 1, self.at.values.cols()))
    }

    fn level(&self, lambda: f64) -> f64 {
        // Far above any level at which a feature enters, and still safe to multiply.
        (lambda * self.objective.penalty.unit).min(1e150)
    }

    fn blocks(&self, set: &[usize], lambda: f64) -> Blocks<'o> {
        self.objective.penalty.on(set, self.level(lambda))
    }

    fn picked(&self, set: &[usize]) -> Mat<f64> {
        Mat::from_fn(1, set.len(), |_, slot| self.at.values[(0, set[slot])])
    }

    /// Takes steps on `set` and the kept features until none is needed.
    fn settle(
        &mut self,
        mut set: Vec<usize>,
        lambda: f64,
        stop: Stop,
        context: &Context,
    ) -> Result<Status> {
        let (classes, Objective { basis, kept, .. }) = (self.classes(), self.objective);
        set.extend(kept.iter().flat_map(|feature| feature * classes..(feature + 1) * classes));
        let features: Support = set.iter().map(|at| at / classes).collect();
        // One step is taken in any case, so that a late call still has an answer.
        let is_late = || Ok(context.out_of_time()? && self.sweeps > 0);
        if !self.held.hold(&features, basis, &is_late)? {
            return Ok(Status::TimeLimit);
        }
        let blocks = self.blocks(&set, lambda);
        loop {
            if self.sweeps >= stop.sweeps {
                return Ok(Status::IterationLimit);
            }
            if let Some(status) = self.step(&set, &blocks, stop, context)? {
                return Ok(status);
            }
            if context.out_of_time()? {
                return Ok(Status::TimeLimit);
            }
        }
    }

    /// Takes one step, or says why not.
    fn step(
        &mut self,
        set: &[usize],
        blocks: &Blocks<'_>,
        stop: Stop,
        context: &Context,
    ) -> Result<Option<Status>> {
        let (likelihood, classes, start) =
            (self.objective.likelihood, self.classes(), self.picked(set));
        let value = self.at.loss + blocks.cost(&start);
        if likelihood.family().has_classes() && value <= VANISHED_LOSS * self.first.0 {
            return Ok(Some(Status::Converged));
        }
        let slot =
            |&at: &usize| Slot { column: self.held.column(at / classes), class: at % classes };
        let slots: Vec<Slot<'_>> = set.iter().map(slot).collect();
        let quadratic = NewtonStep::new(&self.at.derivatives, &slots, self.objective.has_intercept);
        let mut point = Point { values: start.clone(), state: quadratic.state() };
        let (_, intercepts_movement) = quadratic.intercept_step(&point.state);

        let variance = self.at.derivatives.total_variance().max(self.first.1);
        let negligible = stop.tolerance.powi(2) * value + ROUNDING.powi(2) * (value + variance);
        let sweeps = SWEEPS_PER_STEP.min(stop.sweeps - self.sweeps);
        let effort = Effort { sweeps, negligible: negligible / 2.0, newton: true };
        let done = descend(&quadratic, blocks, &mut point, effort, context)?;
        self.sweeps += done.sweeps;
        if done.first_movement + intercepts_movement <= negligible {
            return Ok(Some(Status::Converged));
        }

        let (intercepts, _) = quadratic.intercept_step(&point.state);
        let (rows, mut predictors) = (likelihood.rows(), vec![0.0; self.at.predictors.len()]);
        for (at, Slot { column, class }) in slots.iter().enumerate() {
            let change = point.values[(0, at)] - start[(0, at)];
            if change != 0.0 {
                column.add_to(&mut predictors[class * rows..][..rows], change);
            }
        }
        add_intercepts(&mut predictors, &intercepts);
        let step = Step { end: point.values, intercepts, predictors };
        Ok((!self.search_line(set, blocks, step, value)).then_some(Status::Stalled))
    }

    /// Moves by `step`, halved until the objective falls by enough. False if it never does.
    fn search_line(&mut self, set: &[usize], blocks: &Blocks<'_>, step: Step, value: f64) -> bool {
        let (likelihood, start, mut end) = (self.objective.likelihood, self.picked(set), step.end);
        let scores = self.at.derivatives.scores.values();
        let predicted = blocks.rise(&start, &end) - dot(scores, &step.predictors);
        let rounding = ROUNDING * (value + scores.iter().map(|score| score.abs()).sum::<f64>());
        let mut share = 1.0;
        for _ in 0..MOST_HALVINGS {
            let mut predictors = self.at.predictors.clone();
            axpy(&mut predictors, share, &step.predictors);
            let loss = loss(likelihood, &predictors);
            if loss - self.at.loss + blocks.rise(&start, &end)
                <= SUFFICIENT_GAIN * share * predicted + rounding
            {
                let at = &mut self.at;
                set.iter()
                    .zip(end.values())
                    .for_each(|(&index, &value)| at.values[(0, index)] = value);
                at.intercepts
                    .iter_mut()
                    .zip(step.intercepts)
                    .for_each(|(at, change)| *at += share * change);
                at.derivatives = Derivatives::new(likelihood, &predictors);
                (at.predictors, at.loss, self.pulls) = (predictors, loss, None);
                return true;
            }
            share /= 2.0;
            end.values_mut()
                .iter_mut()
                .zip(start.values())
                .for_each(|(end, start)| *end = (*end + start) / 2.0);
        }
        false
    }
}

/// The values at which a full step ends, and its changes in the rest.
struct Step {
    end: Mat<f64>,
    intercepts: Vec<f64>,
    predictors: Vec<f64>,
}

fn loss(likelihood: &Likelihood, predictors: &[f64]) -> f64 {
    likelihood.deviance(predictors) / (2.0 * likelihood.total_weight())
}

fn add_intercepts(predictors: &mut [f64], intercepts: &[f64]) {
    let rows = predictors.len() / intercepts.len().max(1);
    for (own, intercept) in predictors.chunks_mut(rows).zip(intercepts) {
        own.iter_mut().for_each(|predictor| *predictor += intercept);
    }
}

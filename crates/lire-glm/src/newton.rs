//! Maximum likelihood on a few columns, by Newton's method in double precision.
//!
//! The parameters are a block of one value a column for each linear predictor. The last class of a
//! multinomial is the reference, and has no block.

use lire_core::{Context, Family, Problem, Result, Scalar, bail};
use lire_linalg::{Mat, View, cholesky, cholesky_solve, dot, matmul};

use crate::likelihood::Likelihood;

/// Separable rows gain a factor e a step, so this is ample for [`TOLERANCE`].
const MOST_STEPS: usize = 100;
/// Out of time, a fit still takes this many steps, or its coefficients would mean little.
const LEAST_STEPS: usize = 4;
/// Enough to bring back a step whose exponential overflowed.
const MOST_HALVINGS: usize = 60;
/// The fall in deviance that ends the steps, for each observation up to [`MOST_COUNTED`]. Convergence
/// is quadratic, so the last step leaves the coefficients about this accurate.
const TOLERANCE: f64 = 1e-8;
/// Beyond this, the tolerance would hide a level that only a few rows have.
const MOST_COUNTED: f64 = 1e4;
/// Added to the Hessian's diagonal as a share of it, so that dependent columns take no step.
const DAMPING: f64 = 1e-11;
/// A squared pivot below this share of its diagonal entry is mostly damping.
const LEAST_PIVOT: f64 = 1e-8;
/// Near a maximum, steps vanish with their gain. Where rows are separable, they go on moving a linear
/// predictor by about 1.
const RUNAWAY_STEP: f64 = 0.3;
/// The standard deviation of the prior that keeps separable fits finite, for a column of unit scale.
/// It allows a change from a chance of 1% to one of 99% over four standard deviations of a column.
const PRIOR_SCALE: f64 = 2.5;
/// The prior of an intercept only matters where a fold lacks a class.
const INTERCEPT_PRIOR_SCALE: f64 = 100.0;

/// Some of a design's columns on a common scale, after a column of ones if there is an intercept.
pub(crate) struct Newton<'n> {
    likelihood: &'n Likelihood,
    columns: Mat<f64>,
    /// 1 with an intercept, and otherwise 0.
    first: usize,
    /// For each feature, what is taken off it and what it is then multiplied by.
    centres: Vec<f64>,
    factors: Vec<f64>,
}

/// Where the steps ended.
pub(crate) struct Optimum {
    pub(crate) parameters: Vec<f64>,
    pub(crate) predictors: Vec<f64>,
    pub(crate) deviance: f64,
    /// The parameters that do not depend on others.
    pub(crate) rank: usize,
    /// Whether the likelihood has no maximum, so that the parameters were still growing.
    pub(crate) runs_away: bool,
}

/// Deviances closer than this are not told apart.
pub(crate) fn resolution(likelihood: &Likelihood) -> f64 {
    10.0 * tolerance(likelihood)
}

fn tolerance(likelihood: &Likelihood) -> f64 {
    TOLERANCE * likelihood.unit_weight() * likelihood.observations().min(MOST_COUNTED)
}

impl<'n> Newton<'n> {
    pub(crate) fn new<T: Scalar>(
        problem: &Problem<'_, T>,
        likelihood: &'n Likelihood,
        support: &[usize],
    ) -> Result<Self> {
        let (rows, first) = (likelihood.rows(), usize::from(problem.has_intercept()));
        let mut values = vec![1.0; first * rows];
        values.extend(problem.design().columns(support)?.into_iter().map(Scalar::re));
        let mut columns = Mat::from_vec(values, rows, first + support.len());
        let (centres, factors) = (first..columns.cols())
            .map(|col| standardize(columns.col_mut(col), likelihood, first == 1))
            .unzip();
        Ok(Self { likelihood, columns, first, centres, factors })
    }

    fn blocks(&self) -> usize {
        self.likelihood.predictors() - usize::from(self.likelihood.family() == Family::Multinomial)
    }

    /// The number of parameters.
    pub(crate) fn size(&self) -> usize {
        self.blocks() * self.columns.cols()
    }

    /// The parameters for these mean linear predictors, and `coefficient(slot, class)` in the
    /// caller's units.
    pub(crate) fn parameters(
        &self,
        levels: &[f64],
        coefficient: impl Fn(usize, usize) -> f64,
    ) -> Vec<f64> {
        let value = |col: usize, class: usize| match col.checked_sub(self.first) {
            None => levels[class],
            Some(slot) if self.factors[slot] == 0.0 => 0.0,
            Some(slot) => coefficient(slot, class) / self.factors[slot],
        };
        let reference = (self.blocks() < levels.len()).then_some(self.blocks());
        let cols = self.columns.cols();
        let against_reference = |at: usize| {
            value(at % cols, at / cols) - reference.map_or(0.0, |class| value(at % cols, class))
        };
        (0..self.size()).map(against_reference).collect()
    }

    /// The intercepts, then each feature's coefficients, in the caller's units. Over the classes of a
    /// multinomial each sums to zero.
    pub(crate) fn terms(&self, parameters: &[f64]) -> Vec<f64> {
        let (classes, cols) = (self.likelihood.predictors(), self.columns.cols());
        let mut terms = vec![0.0; classes * (1 + self.factors.len())];
        for col in 0..cols {
            let of_class =
                |class: usize| parameters.get(class * cols + col).copied().unwrap_or(0.0);
            let sum: f64 = (0..classes).map(of_class).sum();
            let mean = if classes > 1 { sum / classes as f64 } else { 0.0 };
            for class in 0..classes {
                let value = of_class(class) - mean;
                match col.checked_sub(self.first) {
                    None => terms[class] += value,
                    Some(slot) => {
                        terms[(1 + slot) * classes + class] = value * self.factors[slot];
                        terms[class] -= value * self.factors[slot] * self.centres[slot];
                    }
                }
            }
        }
        terms
    }

    /// The linear predictors of every row.
    pub(crate) fn predictors(&self, parameters: &[f64]) -> Vec<f64> {
        let rows = self.likelihood.rows();
        let mut predictors = vec![0.0; rows * self.likelihood.predictors()];
        let blocks = View::col_major(parameters, self.columns.cols(), self.blocks());
        matmul(&mut predictors[..rows * self.blocks()], self.columns.view(), blocks);
        predictors
    }

    /// The prior's precision times the parameters. It treats a multinomial's classes alike.
    fn pull_of_prior(&self, parameters: &[f64]) -> Vec<f64> {
        let (classes, cols) = (self.likelihood.predictors(), self.columns.cols());
        // Whole weights act as repeated rows, and small ones are not overwhelmed.
        let strength = self.likelihood.unit_weight().min(1.0);
        let pull = |at: usize| {
            let scale = if at % cols < self.first { INTERCEPT_PRIOR_SCALE } else { PRIOR_SCALE };
            let sum: f64 = parameters[at % cols..].iter().step_by(cols).sum();
            let mean = if classes > 1 { sum / classes as f64 } else { 0.0 };
            strength * (parameters[at] - mean) / (scale * scale)
        };
        (0..parameters.len()).map(pull).collect()
    }

    /// The Hessian of half the deviance, given the expected responses.
    pub(crate) fn hessian(&self, means: &[f64], with_prior: bool) -> Mat<f64> {
        let (likelihood, rows, cols) = (self.likelihood, self.columns.rows(), self.columns.cols());
        let mut hessian = Mat::zeros(self.size(), self.size());
        let (mut weighted, mut block) = (Mat::zeros(rows, cols), Mat::zeros(cols, cols));
        for (a, b) in (0..self.blocks()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let covariance = |row: usize| match (means[a * rows + row], means[b * rows + row]) {
                (mean, _) if a == b => likelihood.variance(mean),
                (one, other) => -one * other,
            };
            let weights = likelihood.weights().iter().enumerate();
            let curvatures: Vec<f64> = weights.map(|(row, w)| w * covariance(row)).collect();
            for col in 0..cols {
                let products = self.columns.col(col).iter().zip(&curvatures);
                let out = weighted.col_mut(col).iter_mut();
                out.zip(products).for_each(|(out, (value, curvature))| *out = value * curvature);
            }
            matmul(block.values_mut(), self.columns.view().transpose(), weighted.view());
            for (i, j) in (0..cols).flat_map(|i| (0..cols).map(move |j| (i, j))) {
                hessian[(a * cols + i, b * cols + j)] = block[(i, j)];
                hessian[(b * cols + j, a * cols + i)] = block[(i, j)];
            }
        }
        for at in (0..self.size()).filter(|_| with_prior) {
            let unit = Vec::from_iter((0..self.size()).map(|other| f64::from(other == at)));
            let column = hessian.col_mut(at).iter_mut();
            column.zip(self.pull_of_prior(&unit)).for_each(|(entry, pull)| *entry += pull);
        }
        hessian
    }

    /// The slope of the log-likelihood in each parameter.
    fn gradient(&self, means: &[f64]) -> Vec<f64> {
        let (likelihood, rows) = (self.likelihood, self.likelihood.rows());
        let scores = Mat::from_fn(rows, self.blocks(), |row, class| {
            likelihood.weights()[row]
                * (likelihood.response(row, class) - means[class * rows + row])
        });
        let mut gradient = vec![0.0; self.size()];
        matmul(&mut gradient, self.columns.view().transpose(), scores.view());
        gradient
    }

    /// The least deviance, with the prior's penalty if asked, from the best of some starts.
    pub(crate) fn minimize(
        &self,
        starts: Vec<Vec<f64>>,
        with_prior: bool,
        context: &Context,
    ) -> Result<Optimum> {
        let at = |parameters: Vec<f64>| {
            let predictors = self.predictors(&parameters);
            let deviance = self.likelihood.deviance(&predictors);
            let penalty =
                if with_prior { dot(&parameters, &self.pull_of_prior(&parameters)) } else { 0.0 };
            let point = Optimum { parameters, predictors, deviance, rank: 0, runs_away: true };
            (point, deviance + penalty)
        };
        let finite = starts.into_iter().map(at).filter(|start| start.1.is_finite());
        let Some((mut best, mut objective)) = finite.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            bail!(NonFinite, "the deviance overflows: is the offset a logarithm, as it should be?");
        };
        let mut rank = 0;
        for steps in 0..MOST_STEPS {
            let means = self.likelihood.means(&best.predictors);
            let mut gradient = self.gradient(&means);
            if with_prior {
                let pulls = self.pull_of_prior(&best.parameters);
                gradient.iter_mut().zip(pulls).for_each(|(slope, pull)| *slope -= pull);
            }
            let Some((step, pivots)) = solve(self.hessian(&means, with_prior), &gradient) else {
                break;
            };
            rank = rank.max(pivots);
            let is_last = dot(&gradient, &step) <= tolerance(self.likelihood);
            let moved = |share: f64| {
                at(best.parameters.iter().zip(&step).map(|(at, by)| at + share * by).collect())
            };
            // The last step's gain may be less than the deviance's rounding.
            let allowed = objective + if is_last { tolerance(self.likelihood) } else { 0.0 };
            let shares = std::iter::successors(Some(1.0), |share| Some(share / 2.0));
            let next = shares.take(MOST_HALVINGS).map(moved).find(|next| next.1 < allowed);
            let is_stuck = next.is_none();
            (best, objective) = next.unwrap_or((best, objective));
            if is_last || is_stuck {
                best.runs_away = self.largest_move(&step) > RUNAWAY_STEP;
                break;
            }
            if context.out_of_time()? && steps + 1 >= LEAST_STEPS {
                best.runs_away = false;
                break;
            }
        }
        Ok(Optimum { rank, ..best })
    }

    /// The most that a step changes the linear predictor of a row with weight.
    fn largest_move(&self, step: &[f64]) -> f64 {
        let moves = self.predictors(step).into_iter().zip(self.likelihood.weights().iter().cycle());
        moves.filter(|(_, weight)| **weight > 0.0).fold(0.0, |most, (by, _)| by.abs().max(most))
    }
}

/// The Newton step, and the number of parameters that the Hessian determines.
fn solve(mut hessian: Mat<f64>, gradient: &[f64]) -> Option<(Vec<f64>, usize)> {
    let diagonal = Vec::from_iter((0..gradient.len()).map(|at| hessian[(at, at)]));
    for (at, &entry) in diagonal.iter().enumerate() {
        hessian[(at, at)] = if entry > 0.0 { entry * (1.0 + DAMPING) } else { 1.0 };
    }
    if !cholesky(&mut hessian) {
        return None;
    }
    let mut step = gradient.to_vec();
    cholesky_solve(&hessian, &mut step);
    let is_firm = |&(at, &entry): &(usize, &f64)| {
        entry > 0.0 && hessian[(at, at)].powi(2) > LEAST_PIVOT * entry
    };
    Some((step, diagonal.iter().enumerate().filter(is_firm).count()))
}

/// Centres and scales a column in place, and returns the centre and the factor. A column of two values
/// is scaled by their distance, so that a rare level's dummy is on the scale of the others.
fn standardize(column: &mut [f64], likelihood: &Likelihood, centred: bool) -> (f64, f64) {
    let shares = likelihood.weights().iter().map(|weight| weight / likelihood.total_weight());
    let seen: Vec<(f64, f64)> =
        column.iter().copied().zip(shares).filter(|row| row.1 > 0.0).collect();
    let (low, high) = seen
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), row| (low.min(row.0), high.max(row.0)));
    let centre = if centred { seen.iter().map(|(value, share)| value * share).sum() } else { 0.0 };
    let scale = if low == high {
        if centred { 0.0 } else { low.abs() }
    } else if seen.iter().all(|row| row.0 == low || row.0 == high) {
        (high - low) / 2.0
    } else {
        let reach = (high - centre).abs().max((low - centre).abs());
        let squares = seen.iter().map(|(value, share)| share * ((value - centre) / reach).powi(2));
        reach * squares.sum::<f64>().sqrt()
    };
    let factor = if scale > f64::MIN_POSITIVE { 1.0 / scale } else { 0.0 };
    column.iter_mut().for_each(|value| *value = (*value - centre) * factor);
    (centre, factor)
}

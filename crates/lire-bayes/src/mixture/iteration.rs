//! The iteration: correct the estimate by the rows, denoise it by the prior, and pass on only what each
//! step added. That keeps the errors close to Gaussian, with a variance that is known for each region.

use std::rc::Rc;

use lire_core::{Result, Scalar, Status};
use lire_linalg::{Mat, axpy, norm_squared};

use super::grid::Grid;
use super::ladder::{Denoised, Ladder, Observed};
use super::noise::{Energies, Noise};
use super::regions::Regions;
use super::response::Response;
use super::surroundings::{Stretch, predictors};
use super::system::{System, inner, row_squares, scaled_rows};

/// The share of each new message that replaces the old.
const DAMPING: f64 = 0.6;
/// The most of its input that the prior's step counts as having kept. Near 1 the message is amplified
/// without bound, and with several regions that would swamp the others.
const MOST_KEPT: f64 = 0.99;
const MOST_KEPT_AMONG_REGIONS: f64 = 0.75;
/// A message that moves by this share of its variance no longer changes the estimate. At the iteration
/// limit, one that moves by the larger share still counts as converged.
const SETTLED: f64 = 2e-4;
const NEARLY_SETTLED: f64 = 0.02;
/// The prior is learnt for a while, and then held still for at most so many iterations, in which the
/// messages settle. Learning without end would fit the errors.
const SETTLING: usize = 40;
/// It is learnt up to this many times as long while the error falls by this factor an iteration, as it
/// does on the way to an exactly sparse answer.
const PATIENCE: usize = 6;
const FALLING: f64 = 0.97;
/// A misfit that shows this many times the least error so far, and more than at the start, is divergence.
/// The iteration then goes back to its best point with half the damping, at most so many times.
const DIVERGED: f64 = 10.0;
const MOST_RETREATS: usize = 4;
/// The errors are never taken to be less than this share of what the misfit shows.
const MOST_OPTIMISM: f64 = 0.5;
/// An estimate of the noise that changes by this factor is acted on at once.
const NOISE_JUMP: f64 = 2.0;
/// Errors of this many roundings, and never below this share of the first variance, are as good as none.
const ROUNDINGS: f64 = 100.0;
const RESOLVED: f64 = 1e-14;
/// The error variance of a feature that the rows do not see, as a multiple of the first variance.
const UNSEEN: f64 = 1e12;

#[derive(Clone, Copy)]
struct Pace {
    damping: f64,
    learns: bool,
}

/// What the prior's step passes to the rows', and what has been learnt so far.
#[derive(Clone)]
struct Message<T> {
    estimate: Mat<T>,
    /// The variance of its errors in each region.
    variances: Vec<f64>,
    noise: f64,
    ladder: Ladder,
    stretch: Stretch,
    predictors: Rc<[Vec<f64>]>,
}

/// The posterior after one iteration, in the prepared problem's units.
#[derive(Clone)]
pub(super) struct Belief<T> {
    pub(super) mean: Mat<T>,
    pub(super) variances: Vec<f64>,
    pub(super) noise: f64,
    pub(super) observed: Observed,
    pub(super) ladder: Ladder,
    /// The log density of the measurements, up to a constant. Only for one region and a known spectrum.
    pub(super) ln_evidence: Option<f64>,
    /// The error variance that the misfit showed for the message that led here, and for the rows' reply.
    shown: f64,
    error: f64,
    /// How far the next message moved.
    moved: f64,
}

pub(super) struct Outcome<T> {
    pub(super) belief: Belief<T>,
    pub(super) status: Status,
    pub(super) iterations: usize,
}

pub(super) struct Iteration<'i, T: Scalar> {
    pub(super) system: &'i System<'i, T>,
    pub(super) regions: &'i Regions,
    pub(super) grid: Option<&'i Grid>,
    pub(super) response: Response,
    pub(super) noise: Noise,
}

impl<T: Scalar> Iteration<'_, T> {
    /// Iterates from zero, under the prior that `ladder` makes for coefficients of a typical variance,
    /// which it learns for so many iterations.
    pub(super) fn run(
        mut self,
        ladder: &dyn Fn(f64) -> Ladder,
        lessons: usize,
    ) -> Result<Outcome<T>> {
        let (prepared, context) = (self.system.prepared, self.system.context);
        let mut message = self.start(ladder)?;
        let first = self.typical(&message.variances);
        let resolved = first * RESOLVED.max((ROUNDINGS * prepared.precision()).powi(2));
        let range = (resolved, UNSEEN * first);

        let mut pace = Pace { damping: DAMPING, learns: true };
        let mut belief = Rc::new(self.step(&mut message, pace, range)?);
        let (mut limit, mut retreats) = (lessons + SETTLING, 0);
        let (mut best, mut iterations, mut before) = ((message.clone(), belief.clone()), 1, first);
        let status = loop {
            let error = self.typical(&message.variances);
            if belief.moved < SETTLED || error.min(belief.error) <= resolved {
                break Status::Converged;
            }
            let is_falling = error < FALLING * before && iterations < PATIENCE * lessons;
            pace.learns &= iterations < lessons || is_falling;
            if pace.learns {
                limit = limit.max(iterations + SETTLING);
            }
            if iterations >= limit {
                break if belief.moved < NEARLY_SETTLED {
                    Status::Converged
                } else {
                    Status::IterationLimit
                };
            }
            if context.out_of_time()? {
                break Status::TimeLimit;
            }
            belief = Rc::new(self.step(&mut message, pace, range)?);
            (iterations, before) = (iterations + 1, error);
            context.report_progress("iterations", iterations, limit);
            if !belief.moved.is_finite() || belief.shown > first.max(DIVERGED * best.1.shown) {
                (message, belief) = best.clone();
                (retreats, pace.damping) = (retreats + 1, pace.damping / 2.0);
                if retreats > MOST_RETREATS {
                    break Status::Stalled;
                }
            } else if belief.shown < best.1.shown {
                best = (message.clone(), belief.clone());
            }
        };
        let mut belief = Rc::unwrap_or_clone(belief);
        // At a fixed point the mean already agrees with the rows as far as the noise allows.
        let last = self.system.solve(&self.system.misfit(&belief.mean)?, self.response.ridge)?;
        axpy(belief.mean.values_mut(), T::ONE, last.correction.values());
        Ok(Outcome { belief, status, iterations })
    }

    /// The geometric mean over the features of a variance of each region.
    fn typical(&self, variances: &[f64]) -> f64 {
        self.regions.pooled(variances.iter().map(|variance| variance.ln())).exp()
    }

    fn start(&self, ladder: &dyn Fn(f64) -> Ladder) -> Result<Message<T>> {
        let prepared = self.system.prepared;
        let (signals, estimate) =
            (prepared.signals(), Mat::zeros(prepared.cols(), prepared.signals()));
        // The target has unit length, and so have the columns on average.
        let even = 1.0 / (prepared.usable_count() * signals) as f64;
        let mut variances = vec![even];
        if self.regions.count() > 1 {
            let misfit = self.system.misfit(&estimate)?;
            let squares = row_squares(&self.system.solve(&misfit, self.response.ridge)?.correction);
            let seen = self.regions.means(squares).into_iter().zip(&self.response.shares);
            variances = seen.map(|(square, share)| (square / share).max(RESOLVED * even)).collect();
        }
        let noise = match self.noise {
            Noise::Known(variance) => variance,
            Noise::IfClear => 0.0,
            Noise::Unexplained => 0.5 / (prepared.max_rank() * signals) as f64,
        };
        let ladder = ladder(self.typical(&variances));
        Ok(Message {
            estimate,
            variances,
            noise,
            ladder,
            stretch: Stretch::default(),
            predictors: Rc::default(),
        })
    }

    /// The rows' step. Returns the correction, the error variance that it shows, and the log density of the misfit.
    fn correct(&mut self, message: &mut Message<T>) -> Result<(Mat<T>, f64, Option<f64>)> {
        let (system, regions) = (self.system, self.regions);
        let (misfit, error) = (system.misfit(&message.estimate)?, self.typical(&message.variances));
        let (signals, width) = (misfit.cols() as f64, system.prepared.width() as f64);
        let energy = |block: &Mat<T>| norm_squared(block.values()) / signals;
        self.response.retune(system, regions, message.noise / error)?;
        let mut solved = system.solve(&misfit, self.response.ridge)?;

        let seen =
            Energies { dual: energy(&solved.dual), correction: energy(&solved.correction), width };
        let (before, after) =
            (message.noise, self.noise.next(message.noise, error, seen, &self.response));
        message.noise = after;
        if after > NOISE_JUMP * before {
            self.response.retune(system, regions, after / error)?;
            solved = system.solve(&misfit, self.response.ridge)?;
        }

        let errors = self.response.errors(&message.variances, message.noise);
        let parts = errors.iter().zip(&message.variances).zip(&self.response.shares);
        let expected =
            regions.pooled(parts.map(|((after, before), by)| (after + before) * by * by));
        let found = regions.mean(&row_squares(&solved.correction));
        let shortfall = (MOST_OPTIMISM * found / expected).max(1.0);
        message.variances.iter_mut().for_each(|variance| *variance *= shortfall);

        let ln_density = system.spectrum().filter(|_| regions.count() == 1).map(|spectrum| {
            let ridge = self.response.ridge;
            let spread =
                spectrum.iter().map(|(value, count)| count * (error * (value + ridge)).ln());
            -0.5 * width * (spread.sum::<f64>() + inner(&misfit, &solved.dual) / signals / error)
        });
        let shown = energy(&solved.correction) / self.response.fitted_rows();
        Ok((solved.correction, shown, ln_density))
    }

    fn learn(&self, message: &mut Message<T>, observed: &Observed, denoised: &Denoised) {
        message.ladder.learn(&denoised.counts);
        message.stretch.learn(&message.predictors, &denoised.scores);
        let moments = denoised.gains.iter().zip(&observed.squares).zip(&denoised.variances);
        let energies = moments.map(|((gain, square), variance)| gain * gain * square + variance);
        message.predictors =
            predictors(&energies.collect::<Vec<_>>(), self.grid, self.regions).into();
    }

    /// One iteration, in which every error variance stays within a range.
    fn step(
        &mut self,
        message: &mut Message<T>,
        pace: Pace,
        (least, most): (f64, f64),
    ) -> Result<Belief<T>> {
        let (correction, shown, ln_density) = self.correct(message)?;
        let (regions, features) = (self.regions, correction.rows());
        let mut errors = self.response.errors(&message.variances, message.noise);
        errors.iter_mut().for_each(|error| *error = error.clamp(least / ROUNDINGS, most));
        let amplified = regions.spread(&self.response.shares, f64::INFINITY);
        let mut noisy = scaled_rows(correction, |feature| 1.0 / amplified[feature]);
        // Both steps' densities count this difference, so the evidence takes it out once. The prior's is
        // in units of the error.
        let (variance, width) =
            (errors[0] + message.variances[0], self.system.prepared.width() as f64);
        let squares = norm_squared(noisy.values()) / noisy.cols() as f64;
        let ln_overlap = -0.5
            * width
            * (regions.sizes().sum::<f64>() * (variance / errors[0]).ln() + squares / variance);
        axpy(noisy.values_mut(), T::ONE, message.estimate.values());

        let observed = Observed {
            squares: row_squares(&noisy),
            errors: regions.spread(&errors, most),
            factors: message.stretch.factors(&message.predictors, features),
        };
        let ladder = message.ladder.clone();
        let denoised = ladder.denoise(&observed);
        if pace.learns {
            self.learn(message, &observed, &denoised);
        }

        let remaining = regions.means(denoised.variances.iter().copied());
        let kept =
            remaining.iter().zip(&errors).map(|(after, before)| (after / before).min(MOST_KEPT));
        let (kept, cap) = (
            kept.collect::<Vec<_>>(),
            if regions.count() > 1 { MOST_KEPT_AMONG_REGIONS } else { MOST_KEPT },
        );
        let removed =
            regions.spread(&kept.iter().map(|kept| kept.min(cap)).collect::<Vec<_>>(), 0.0);
        let news = |at: usize| (denoised.gains[at] - removed[at]) / (1.0 - removed[at]);
        let mut change = scaled_rows(noisy.clone(), news);
        axpy(change.values_mut(), -T::ONE, message.estimate.values());
        axpy(message.estimate.values_mut(), T::from_f64(pace.damping), change.values());
        let mut moves = regions.means(row_squares(&change));
        for (region, variance) in message.variances.iter_mut().enumerate() {
            let shift = errors[region] * kept[region] / (1.0 - kept[region]) - *variance;
            moves[region] = moves[region] / *variance + (shift / *variance).powi(2);
            *variance += pace.damping * shift;
        }
        Ok(Belief {
            mean: scaled_rows(noisy, |at| denoised.gains[at]),
            ln_evidence: ln_density.map(|rows| rows + denoised.ln_evidence - ln_overlap),
            variances: denoised.variances,
            noise: message.noise,
            observed,
            ladder,
            shown,
            error: self.typical(&errors),
            moved: regions.pooled(moves),
        })
    }
}

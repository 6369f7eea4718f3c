//! OMP's step: growing a fit by the feature that correlates best with its residual.
//!
//! An exact sweep of the design for each step is bound by memory. So a cheap screen first bounds
//! every correlation from above, and only the features that could win are computed exactly. The
//! bounds are rigorous: the choice is that of the exact sweep. Groups have no screen.

use lire_core::internal::{Fit, Prepared, ranking};
use lire_core::{Context, Result, Scalar, Status};
use lire_linalg::Sketch;

use crate::gram_screen::GramScreen;
use crate::groups::{Spans, pursuit_scores};
use crate::screens;

/// Only a non-negative fit drops features, and so can take more steps than it has room for.
const STEPS_PER_SLOT: usize = 8;
/// Fewer steps than this do not repay the first product of a screen by the Gram matrix.
const LEAST_GRAM_STEPS: usize = 3;
/// A screen that leaves more than one feature in this many has missed, and after so many misses it
/// is given up.
const FEATURES_PER_RIVAL: usize = 8;
const MOST_MISSES: usize = 3;
/// A screen whose slack is this many times below the best bound also bounds the winner from below.
const TIGHT: f32 = 256.0;
/// The interleaved subsequences of the bounds whose maxima are taken together.
const LANES: usize = 32;

/// Why a fit stopped growing, and after how many steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Growth {
    /// `Stalled` if no feature helps.
    pub status: Status,
    /// The features that entered, those that a constraint dropped again included.
    pub steps: usize,
}

/// Grows `fit` to `most` features, or until it is exact.
pub fn grow<T: Scalar>(
    fit: &mut Fit<T>,
    prepared: &Prepared<'_, T>,
    most: usize,
    context: &Context,
) -> Result<Growth> {
    Pursuit::new(prepared, most).grow(fit, most, 0.0, context)
}

enum Screen<'s, T: Scalar> {
    /// No step has needed one yet.
    Unchosen,
    None,
    Sketch(&'s [Sketch]),
    Gram(GramScreen<'s, T>),
    /// Every group is scored exactly.
    Groups(Spans<'s, T>),
}

/// Orthogonal matching pursuit, which can grow one fit in several stages.
pub struct Pursuit<'p, T: Scalar> {
    prepared: &'p Prepared<'p, T>,
    /// The size that the last stage may reach, by which a screen is chosen.
    horizon: usize,
    screen: Screen<'p, T>,
    bounds: Vec<f32>,
    misses: usize,
}

impl<'p, T: Scalar> Pursuit<'p, T> {
    /// A pursuit whose stages go up to `horizon` features at most.
    pub fn new(prepared: &'p Prepared<'p, T>, horizon: usize) -> Self {
        let horizon = horizon.min(prepared.max_rank());
        Self { prepared, horizon, screen: Screen::Unchosen, bounds: Vec::new(), misses: 0 }
    }

    /// Grows until there are `most` features, the residual is no longer than `bound`, or the fit is
    /// exact.
    pub fn grow(
        &mut self,
        fit: &mut Fit<T>,
        most: usize,
        bound: f64,
        context: &Context,
    ) -> Result<Growth> {
        let prepared = self.prepared;
        let bound = bound.max(prepared.exact_bound());
        let done = |fit: &Fit<T>| fit.size() >= most || fit.residual_norm() <= bound;
        let room = most.min(prepared.max_rank()).saturating_sub(fit.size());
        if !done(fit) {
            self.choose_screen(self.horizon.saturating_sub(fit.size()), context)?;
            if prepared.memory().has_room(prepared.rows(), 2 * room) {
                fit.reserve(room);
            }
        }
        let mut steps = 0;
        let status = loop {
            if done(fit) {
                break Status::Converged;
            } else if context.out_of_time()? {
                break Status::TimeLimit;
            } else if steps > STEPS_PER_SLOT * room {
                break Status::IterationLimit;
            } else if fit.rank() >= prepared.max_rank() || !self.step(fit, context)? {
                break Status::Stalled;
            }
            steps += 1;
            context.report_progress("features", fit.size(), most);
        };
        Ok(Growth { status, steps })
    }

    fn choose_screen(&mut self, steps: usize, context: &Context) -> Result<()> {
        let prepared = self.prepared;
        if !matches!(self.screen, Screen::Unchosen) {
            return Ok(());
        }
        // A step reads `steps / 2` columns of the Gram matrix, or a byte for each row of the sketch.
        let gram_pays = (LEAST_GRAM_STEPS..=prepared.rows() / 2).contains(&steps);
        self.screen = if prepared.groups().is_some() {
            Spans::all(prepared, context)?.map_or(Screen::Unchosen, Screen::Groups)
        } else if prepared.signals() > 1 || T::IS_COMPLEX {
            Screen::None
        } else if let Some(gram) = prepared.shared_gram().filter(|_| gram_pays) {
            Screen::Gram(GramScreen::new(prepared, gram, steps, context)?)
        } else {
            screens::sketch(prepared, steps, context)?.map_or(Screen::None, Screen::Sketch)
        };
        Ok(())
    }

    /// Adds the best feature that helps. False if there is none.
    fn step(&mut self, fit: &mut Fit<T>, context: &Context) -> Result<bool> {
        let prepared = self.prepared;
        let tie = ranking::tie::<T>(fit.residual_norm());
        if let Some(feature) = self.screened_winner(fit, tie, context)?
            && fit.push(prepared, feature)?
        {
            return Ok(true);
        }
        let (mut scores, floor) = if let Screen::Groups(spans) = &self.screen {
            (pursuit_scores(spans, fit, tie, prepared, context)?, ranking::BARRED)
        } else {
            let correlations = prepared.correlate(fit.residual().view(), context)?;
            (ranking::strengths(&correlations, prepared.is_nonnegative()), 2.0 * tie)
        };
        prepared.bar(&mut scores, fit.choices());
        while let Some(feature) = ranking::best(&scores, tie).filter(|&best| scores[best] > floor) {
            if fit.push(prepared, feature)? {
                return Ok(true);
            }
            context.out_of_time()?;
            scores[feature] = ranking::BARRED;
        }
        Ok(false)
    }

    /// The best feature, if the screen narrows it down to a few.
    fn screened_winner(
        &mut self,
        fit: &Fit<T>,
        tie: f64,
        context: &Context,
    ) -> Result<Option<usize>> {
        let prepared = self.prepared;
        let Some(slack) = self.bound_correlations(fit, context) else { return Ok(None) };
        prepared.bar(&mut self.bounds, fit.members());
        let exact = |features: &[usize]| -> Result<Vec<f64>> {
            let values = prepared.correlate_some(features, fit.residual().values())?;
            let strength = |&value: &T| ranking::strength(&[value], prepared.is_nonnegative());
            Ok(values.iter().map(strength).collect())
        };
        let maxima = ranking::lane_maxima::<_, LANES>(&self.bounds, 0.0);
        let [largest] =
            ranking::lane_maxima::<_, 1>(&ranking::lane_maxima::<_, 4>(&maxima, 0.0), 0.0);
        let lane = maxima.iter().position(|&bound| bound == largest).unwrap_or(0);
        let in_lane = self.bounds[lane..].iter().step_by(LANES);
        let Some(group) = in_lane.clone().position(|&bound| bound == maxima[lane]) else {
            return Ok(None);
        };
        let likely = LANES * group + lane;
        let reached = match slack < maxima[lane] / TIGHT {
            true => f64::from((maxima[lane] - slack).next_down()) * fit.residual_norm(),
            false => exact(&[likely])?[0],
        };
        let floor = reached - 4.0 * tie;
        let least = ((floor / fit.residual_norm()) as f32).next_down();
        // Only a lane whose maximum is high enough can hold a rival.
        let lanes = maxima.iter().filter(|&&maximum| maximum >= least);
        if floor > 0.0
            && lanes.count() == 1
            && in_lane.filter(|&&bound| bound >= least).count() == 1
        {
            return Ok(Some(likely));
        }
        let rivals = ranking::at_least(&self.bounds, least);
        if floor <= 0.0 || rivals.len() > prepared.cols() / FEATURES_PER_RIVAL {
            self.misses += 1;
            return Ok(None);
        }
        Ok(ranking::best(&exact(&rivals)?, tie).map(|at| rivals[at]))
    }

    /// Fills `bounds`, as shares of the residual's length, and returns the most by which one exceeds
    /// the truth. `None` if there is no screen.
    fn bound_correlations(&mut self, fit: &Fit<T>, context: &Context) -> Option<f32> {
        let (prepared, bounds) = (self.prepared, &mut self.bounds);
        match &mut self.screen {
            _ if self.misses >= MOST_MISSES => None,
            Screen::Gram(gram) => Some(gram.bound(fit, prepared.is_nonnegative(), bounds)),
            Screen::Sketch(sketch) => {
                let unit = (fit.residual().values(), 1.0 / fit.residual_norm());
                screens::sweep_sketch(prepared, sketch, unit, bounds, context);
                Some(f32::INFINITY)
            }
            Screen::Unchosen | Screen::None | Screen::Groups(_) => None,
        }
    }
}

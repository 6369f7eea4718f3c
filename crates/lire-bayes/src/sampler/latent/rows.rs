//! One row's latent values, given its class and the other rows.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use crate::normal;

/// A row whose class is all but certain says little, yet its latent value holds the fit where it is.
/// If its mean is so many standard deviations clear of its bound, it steps across the mean, to a value
/// that has this correlation with the last (Adler, 1981). Such rows then carry the fit along.
const CLEAR: f64 = 1.5;
const OVERRELAXATION: f64 = -0.8;
/// Above this bound an exponential proposal is accepted more often than a normal one.
const TAIL: f64 = -0.3;
/// The grid for a winning class's value: its spacing, how far it reaches, and its most points.
const SPACING: f64 = 0.5;
const REACH: f64 = 4.5;
const MOST_POINTS: usize = 64;
/// In multiply-adds, what it takes to draw a value, or to weigh it at one point of that grid.
const DRAW_COST: f64 = 200.0;

pub(super) struct Row {
    pub(super) class: usize,
    pub(super) offset: f64,
    pub(super) weight: f64,
}

impl Row {
    pub(super) fn is_plain(&self) -> bool {
        self.weight == 1.0 && self.offset == 0.0
    }

    /// The multiply-adds of drawing each of its values.
    pub(super) fn draw_cost(&self, signals: usize) -> f64 {
        let has_grid = signals > 1 && self.weight != 1.0;
        DRAW_COST * if has_grid { 2.0 * REACH / SPACING } else { 1.0 }
    }

    fn sign(&self) -> f64 {
        if self.class == 1 { 1.0 } else { -1.0 }
    }

    /// A value that agrees with the class.
    pub(super) fn first_value(&self, signal: usize, signals: usize) -> f64 {
        let value = match signals {
            1 => self.sign() * (1.0 - self.sign() * self.offset).max(0.0),
            _ => f64::from(signal == self.class) - 1.0 / signals as f64,
        };
        self.weight.sqrt() * value
    }

    /// Replaces the `values`, given their fit, in which they have this leverage. It overwrites the fit.
    pub(super) fn redraw(
        &self,
        values: &mut [f64],
        fitted: &mut [f64],
        leverage: f64,
        may_overrelax: bool,
        random: &mut ChaCha8Rng,
    ) {
        if self.weight == 1.0 {
            let without = fitted.iter_mut().zip(&*values);
            without.for_each(|(fit, value)| *fit = (*fit - leverage * value) / (1.0 - leverage));
            let spread = (1.0 - leverage).sqrt().recip();
            self.redraw_one(values, fitted, &mut Step { spread, may_overrelax, random });
        } else {
            let drawn = |fit: f64| (fit + leverage.sqrt() * standard(random)) / self.weight.sqrt();
            let predictors: Vec<f64> = fitted.iter().copied().map(drawn).collect();
            self.redraw_weighted(values, &predictors, random);
        }
        if values.len() > 1 {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            values.iter_mut().for_each(|value| *value -= mean);
        }
    }

    /// For one observation, whose values would have these means if its class were not known.
    fn redraw_one(&self, values: &mut [f64], means: &[f64], step: &mut Step<'_>) {
        if let [value] = values {
            let sign = self.sign();
            *value = sign * step.above(sign * *value, sign * means[0], -sign * self.offset);
            return;
        }
        // The classes say nothing of the values' own mean, so it comes from its prior.
        let shift = step.spread * standard(step.random) / (values.len() as f64).sqrt();
        let (winner, mut runner_up) = (values[self.class] + shift, f64::NEG_INFINITY);
        for other in (0..values.len()).filter(|&other| other != self.class) {
            values[other] = -step.above(-values[other] - shift, -means[other], -winner);
            runner_up = runner_up.max(values[other]);
        }
        values[self.class] = step.above(winner, means[self.class], runner_up);
    }

    /// A row of weight w stands for the mean of w values. This draw has that mean and variance, for any
    /// w: it is one value's, moved towards its expectation.
    fn redraw_weighted(&self, values: &mut [f64], predictors: &[f64], random: &mut ChaCha8Rng) {
        let noises = match predictors {
            [predictor] => {
                let (sign, margin) = (self.sign(), self.sign() * (predictor + self.offset));
                vec![
                    [normal::hazard(-margin), standard_above(-margin, random)]
                        .map(|one| sign * one),
                ]
            }
            _ => noises_given_winner(predictors, self.class, random),
        };
        for ((value, predictor), [mean, drawn]) in values.iter_mut().zip(predictors).zip(noises) {
            *value = self.weight.sqrt() * (predictor + mean) + drawn - mean;
        }
    }
}

/// The mean of each class's noise and a draw of it, given which class won. The winning value is taken
/// from a grid, which changes no moment that matters.
fn noises_given_winner(
    predictors: &[f64],
    winner: usize,
    random: &mut ChaCha8Rng,
) -> Vec<[f64; 2]> {
    let top = predictors.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let lowest = 0.5 * (predictors[winner] + top) - REACH;
    let grid = (0..MOST_POINTS).map(|point| lowest + SPACING * point as f64);
    let log_chance = |value: f64| -> f64 {
        let term = |(class, predictor): (usize, &f64)| match class == winner {
            true => -0.5 * (value - predictor).powi(2),
            false => normal::log_below(value - predictor),
        };
        predictors.iter().enumerate().map(term).sum()
    };
    let mut points: Vec<_> =
        grid.take_while(|&value| value <= top + REACH).map(|at| (at, log_chance(at))).collect();
    let largest = points.iter().fold(f64::NEG_INFINITY, |largest, point| largest.max(point.1));
    points.iter_mut().for_each(|point| point.1 = (point.1 - largest).exp());
    let total: f64 = points.iter().map(|point| point.1).sum();
    let mut left = total * random.random::<f64>();
    let passes = |point: &&(f64, f64)| {
        left -= point.1;
        left < 0.0
    };
    let drawn = points.iter().find(passes).map_or(top, |point| point.0);
    let mean = |of: &dyn Fn(f64) -> f64| points.iter().map(|&(at, by)| of(at) * by / total).sum();
    let noise = |(class, &predictor): (usize, &f64)| match class == winner {
        true => [mean(&|value| value - predictor), drawn - predictor],
        false => [
            mean(&|value| -normal::hazard(predictor - value)),
            -standard_above(predictor - drawn, random),
        ],
    };
    predictors.iter().enumerate().map(noise).collect()
}

/// A step that leaves a truncated normal distribution as it is.
struct Step<'s> {
    spread: f64,
    may_overrelax: bool,
    random: &'s mut ChaCha8Rng,
}

impl Step<'_> {
    fn above(&mut self, value: f64, mean: f64, bound: f64) -> f64 {
        let least = (bound - mean) / self.spread;
        if !self.may_overrelax || least > -CLEAR {
            return mean + self.spread * standard_above(least, self.random);
        }
        let fresh = (1.0 - OVERRELAXATION * OVERRELAXATION).sqrt() * standard(self.random);
        let across = mean + OVERRELAXATION * (value - mean) + self.spread * fresh;
        if across > bound { across } else { value }
    }
}

fn standard(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

/// A standard normal draw above `least`, by rejection (Robert, 1995). A bound that is not a number
/// rejects nothing, so this always ends.
fn standard_above(least: f64, random: &mut ChaCha8Rng) -> f64 {
    loop {
        let (drawn, is_rejected) = if least < TAIL {
            let drawn = standard(random);
            (drawn, drawn < least)
        } else {
            let rate = 0.5 * (least + least.hypot(2.0));
            let drawn = least + random.sample::<f64, _>(Exp1) / rate;
            (drawn, random.sample::<f64, _>(Exp1) < 0.5 * (drawn - rate).powi(2))
        };
        if !is_rejected {
            return drawn;
        }
    }
}

//! How far each coefficient's prior is stretched: a product of powers of the sizes around it. The powers
//! are learnt, so surroundings that say nothing get none.

use lire_linalg::{Mat, cholesky, cholesky_solve, dot, vectorized};

use super::grid::Grid;
use super::regions::Regions;
use crate::elementary::ln;

/// Keeps the powers still while the data say little: it counts as about twenty clear coefficients.
const INERTIA: f64 = 10.0;
/// The largest change of a power in one iteration.
const LONGEST_STEP: f64 = 0.5;
/// The powers add up to at most this. Far above 1, large areas would feed their own growth.
const MOST_POWER: f64 = 1.2;
/// No size counts as less than this share of the mean, so that its logarithm is finite.
const SMALLEST: f64 = 1e-4;

/// The centred logarithm of the typical energy around each feature, for each kind of surroundings:
/// its neighbourhoods on a grid or, without one, its region.
pub(super) fn predictors(
    energies: &[f64],
    grid: Option<&Grid>,
    regions: &Regions,
) -> Vec<Vec<f64>> {
    // Fourth roots keep one large coefficient from speaking for all around it.
    let size = |(feature, energy): (usize, &f64)| {
        regions.of(feature).map_or(0.0, |_| energy.sqrt().sqrt())
    };
    let sizes = energies.iter().enumerate().map(size);
    let mut all: Vec<Vec<f64>> = match grid {
        Some(grid) => {
            let means = grid.means(&sizes.map(|size| size as f32).collect::<Vec<_>>());
            means.iter().map(|means| means.iter().map(|&mean| mean.into()).collect()).collect()
        }
        None if regions.count() > 1 => vec![regions.spread(&regions.means(sizes), 0.0)],
        None => Vec::new(),
    };
    for values in &mut all {
        let least = (SMALLEST * regions.mean(values)).max(f64::MIN_POSITIVE);
        vectorized(
            #[inline(always)]
            || values.iter_mut().for_each(|value| *value = 4.0 * ln(value.max(least))),
        );
        let centre = regions.mean(values);
        values.iter_mut().for_each(|value| *value -= centre);
    }
    all
}

/// A log-linear model of the factor on each feature's prior variance.
#[derive(Clone, Default)]
pub(super) struct Stretch {
    constant: f64,
    powers: Vec<f64>,
}

impl Stretch {
    /// The factor of each of so many features. Powers that are new start equal, and add up to 1.
    pub(super) fn factors(&mut self, predictors: &[Vec<f64>], features: usize) -> Vec<f64> {
        self.powers.resize(predictors.len(), 1.0 / predictors.len() as f64);
        let terms = self.powers.iter().zip(predictors);
        let ln_factor = |at: usize| terms.clone().map(|(power, of)| power * of[at]).sum::<f64>();
        (0..features).map(|at| (self.constant + ln_factor(at)).exp()).collect()
    }

    /// One step of Fisher scoring. A score is the slope of a feature's log evidence in its log factor.
    pub(super) fn learn(&mut self, predictors: &[Vec<f64>], scores: &[f64]) {
        let times_scores = |of: &Vec<f64>| of.iter().zip(scores).map(|(a, b)| a * b).collect();
        let slopes: Vec<Vec<f64>> =
            predictors.iter().map(times_scores).chain([scores.to_vec()]).collect();
        let mut information = Mat::from_fn(slopes.len(), slopes.len(), |row, col| {
            dot(&slopes[row], &slopes[col]) + if row == col { INERTIA } else { 0.0 }
        });
        let mut steps: Vec<f64> = slopes.iter().map(|slope| slope.iter().sum()).collect();
        if !cholesky(&mut information) {
            return;
        }
        cholesky_solve(&information, &mut steps);
        let longest = steps.iter().fold(LONGEST_STEP, |most, step| most.max(step.abs()));
        let step = |at: usize| steps[at] * LONGEST_STEP / longest;
        self.constant += step(predictors.len());
        for (at, power) in self.powers.iter_mut().enumerate() {
            *power = (*power + step(at)).max(0.0);
        }
        let excess = (self.powers.iter().sum::<f64>() / MOST_POWER).max(1.0);
        self.powers.iter_mut().for_each(|power| *power /= excess);
    }
}

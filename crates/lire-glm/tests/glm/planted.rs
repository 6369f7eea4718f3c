//! Seeded problems of every family, and a textbook fit to judge by.

use lire_core::internal::Random;
use lire_glm::{Design, Family, Problem};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub const FAMILIES: [Family; 3] = [Family::Binomial, Family::Multinomial, Family::Poisson];
const CLASSES: usize = 3;

pub struct Planted {
    pub family: Family,
    pub design: Design<'static>,
    pub responses: Vec<f64>,
}

impl Planted {
    /// Neighbouring columns have this correlation, and `effects` are the coefficients in use.
    pub fn new(
        family: Family,
        (rows, cols): (usize, usize),
        correlation: f64,
        effects: &[(usize, f64)],
        seed: u64,
    ) -> Self {
        let (mut normal, mut uniform) = (Random::new(seed, 0), ChaCha8Rng::seed_from_u64(seed));
        let mut values = Vec::from_iter((0..rows * cols).map(|_| normal.normal()));
        for at in rows..values.len() {
            values[at] =
                correlation * values[at - rows] + (1.0 - correlation.powi(2)).sqrt() * values[at];
        }
        let response = |row: usize| {
            let terms = effects.iter().map(|&(col, effect)| effect * values[col * rows + row]);
            let (linear, draw): (f64, f64) = (terms.clone().sum(), uniform.random());
            let odds: Vec<f64> = match family {
                Family::Binomial => vec![1.0, (0.3 + linear).exp()],
                Family::Multinomial => {
                    vec![1.0, linear.exp(), (terms.step_by(2).sum::<f64>() * -0.7 - 0.5).exp()]
                }
                _ => {
                    let mean = (0.5 + linear / 2.0).exp();
                    let next = |odds: &mut f64, count: u32| {
                        Some(std::mem::replace(odds, *odds * mean / f64::from(count)))
                    };
                    (1..300).scan(1.0, next).collect()
                }
            };
            let mut rest = draw * odds.iter().sum::<f64>();
            odds.iter()
                .take_while(|&&odds| {
                    rest -= odds;
                    rest > 0.0
                })
                .count() as f64
        };
        let responses = (0..rows).map(response).collect();
        let design = Design::from_fn(rows, cols, |row, col| values[col * rows + row]).unwrap();
        Self { family, design, responses }
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem::new(&self.design, &self.responses).unwrap().family(self.family).intercept(true)
    }

    /// The deviance and its slope, from the definitions. The terms are the intercepts, then each
    /// feature's coefficients.
    pub fn deviance_and_slope(&self, support: &[usize], terms: &[f64]) -> (f64, Vec<f64>) {
        let (rows, classes) = (self.responses.len(), terms.len() / (support.len() + 1));
        let columns = [vec![1.0; rows], self.design.columns(support).unwrap()].concat();
        let (mut deviance, mut slope) = (0.0, vec![0.0; terms.len()]);
        for (row, &y) in self.responses.iter().enumerate() {
            let value = |at: usize| columns[at / classes * rows + row];
            let mut odds = [0.0; CLASSES];
            terms.iter().enumerate().for_each(|(at, term)| odds[at % classes] += term * value(at));
            let odds = odds.map(f64::exp);
            let misses = match self.family {
                Family::Binomial => {
                    let chance = odds[0] / (1.0 + odds[0]);
                    deviance -= 2.0 * (y * chance + (1.0 - y) * (1.0 - chance)).ln();
                    [chance - y; CLASSES]
                }
                Family::Multinomial => {
                    let chances = odds.map(|one| one / odds.iter().sum::<f64>());
                    deviance -= 2.0 * chances[y as usize].ln();
                    [0, 1, 2].map(|class| chances[class] - f64::from(class == y as usize))
                }
                _ => {
                    deviance += 2.0 * (y * (y.max(1.0) / odds[0]).ln() - y + odds[0]);
                    [odds[0] - y; CLASSES]
                }
            };
            (0..terms.len()).for_each(|at| slope[at] += 2.0 * misses[at % classes] * value(at));
        }
        (deviance, slope)
    }

    /// The least deviance on a support, by gradient descent with Barzilai and Borwein's steps.
    pub fn least_deviance(&self, support: &[usize]) -> f64 {
        let classes = if self.family == Family::Multinomial { CLASSES } else { 1 };
        let (mut terms, mut length) = (vec![0.0; classes * (support.len() + 1)], 1e-4);
        let mut slope = self.deviance_and_slope(support, &terms).1;
        for _ in 0..1000 {
            terms.iter_mut().zip(&slope).for_each(|(term, slope)| *term -= length * slope);
            let (deviance, next) = self.deviance_and_slope(support, &terms);
            if next.iter().all(|slope| slope.abs() < 1e-3) {
                return deviance;
            }
            let changes = slope.iter().zip(&next).map(|(old, new)| (old, old - new));
            length *= changes.clone().map(|(old, change)| old * change).sum::<f64>()
                / changes.map(|(_, change)| change * change).sum::<f64>();
            slope = next;
        }
        panic!("gradient descent did not converge on {support:?}");
    }
}

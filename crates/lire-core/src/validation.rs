//! Cross-validation, for every method.

use std::borrow::Cow;

use lire_linalg::norm;

use crate::{Context, Folds, Problem, Recovery, Result, Scalar, Split, bail};

/// One split of a problem's rows.
pub struct Fold<'f, T: Scalar> {
    /// Its place among the folds.
    pub index: usize,
    /// The problem on all the rows.
    pub whole: &'f Problem<'f, T>,
    /// The problem on the training rows.
    pub training: Problem<'f, T>,
    /// The rows that it holds out.
    pub held_out: &'f [usize],
}

impl<T: Scalar> Fold<'_, T> {
    /// The root of each held-out row's share of their weight.
    pub fn root_shares(&self) -> Vec<f64> {
        root_shares(self.whole, self.held_out)
    }

    /// The root of the weighted mean squared error of `fit` on the held-out rows.
    pub fn root_error(&self, fit: &Recovery<T>) -> Result<f64> {
        root_error(self.whole, fit, self.held_out)
    }
}

/// A method's work on one fold: the [root error](Fold::root_error) of each of its candidates, as far
/// as it got, and whatever else it has to tell. Roots, because the squares can underflow.
type Judge<'j, T, R> = &'j (dyn Fn(&Fold<'_, T>, &mut Context) -> Result<(Vec<f64>, R)> + Sync);

/// Runs `judge` on each fold, in parallel.
pub fn cross_validate<T: Scalar, R: Send>(
    problem: &Problem<'_, T>,
    folds: &Folds,
    context: &Context,
    judge: Judge<'_, T, R>,
) -> Result<(HeldOutErrors, Vec<R>)> {
    let splits = folds.splits(problem)?;
    let judged = context.map("folds", splits.len(), &|index, context| {
        let training = training_problem(problem, &splits[index]);
        judge(
            &Fold { index, whole: problem, training, held_out: splits[index].held_out() },
            context,
        )
    })?;
    let weights = splits.iter().map(|split| weight_of(problem, split.held_out())).collect();
    let (roots, told) = judged.into_iter().unzip();
    Ok((HeldOutErrors { roots, weights }, told))
}

/// Each fold's error for each candidate. A fold counts by the weight of its rows.
pub struct HeldOutErrors {
    /// For each fold, the root errors of the candidates that it reached.
    pub roots: Vec<Vec<f64>>,
    /// The weight of each fold's rows.
    pub weights: Vec<f64>,
}

impl HeldOutErrors {
    /// The root of a candidate's mean squared error. `None` unless every fold that counts reached it.
    pub fn root_mean(&self, candidate: usize) -> Option<f64> {
        let terms = self.counted(candidate)?;
        Some(terms.iter().fold(0.0_f64, |sum, (root, share)| sum.hypot(root * share.sqrt())))
    }

    /// The first of the candidates with the least mean error.
    pub fn least(&self) -> Option<usize> {
        let means = (0..).map_while(|candidate| self.root_mean(candidate));
        means.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map(|least| least.0)
    }

    /// The standard error of a candidate's mean, as a share of it.
    pub fn relative_standard_error(&self, candidate: usize) -> Option<f64> {
        let (terms, mean) = (self.counted(candidate)?, self.root_mean(candidate)?);
        let deviation = |root: f64| if mean > 0.0 { (root / mean).powi(2) - 1.0 } else { 0.0 };
        let variance: f64 =
            terms.iter().map(|(root, share)| share * deviation(*root).powi(2)).sum();
        Some((variance / (terms.len() - 1).max(1) as f64).sqrt())
    }

    /// A candidate's mean squared error. Fails if that overflows.
    pub fn mean(&self, candidate: usize) -> Result<Option<f64>> {
        match self.root_mean(candidate).map(|root| root * root) {
            Some(mean) if !mean.is_finite() => {
                bail!(NonFinite, "the held-out errors are too large to represent")
            }
            mean => Ok(mean),
        }
    }

    /// Each fold's root error and share of the weight. Folds of weight zero do not count.
    fn counted(&self, candidate: usize) -> Option<Vec<(f64, f64)>> {
        let total: f64 = self.weights.iter().sum();
        let folds = self.roots.iter().zip(&self.weights).filter(|(_, weight)| **weight > 0.0);
        let terms = folds.map(|(roots, weight)| Some((*roots.get(candidate)?, weight / total)));
        terms.collect::<Option<Vec<_>>>().filter(|terms| !terms.is_empty())
    }
}

/// The problem on a split's training rows. The others get weight zero, so every storage splits
/// without a copy, and means and scales come from the training rows alone.
pub fn training_problem<'a, T: Scalar>(problem: &Problem<'a, T>, split: &Split) -> Problem<'a, T> {
    let weight = |(row, &trains): (usize, &bool)| if trains { problem.weight(row) } else { 0.0 };
    let weights = split.trains.iter().enumerate().map(weight).collect();
    Problem { weights: Some(Cow::Owned(weights)), ..problem.clone() }.unprepared()
}

/// The weighted mean squared error of `fit` on some rows, summed over the signals.
pub fn held_out_error<T: Scalar>(
    problem: &Problem<'_, T>,
    fit: &Recovery<T>,
    rows: &[usize],
) -> Result<f64> {
    Ok(root_error(problem, fit, rows)?.powi(2))
}

fn root_error<T: Scalar>(
    problem: &Problem<'_, T>,
    fit: &Recovery<T>,
    rows: &[usize],
) -> Result<f64> {
    let predicted = problem.design().predict(fit.support(), fit.coefficients(), fit.signals())?;
    let (shares, mut misses) = (root_shares(problem, rows), Vec::new());
    for (signal, observed) in problem.measurements().chunks(predicted.rows()).enumerate() {
        let mut intercepts = vec![fit.intercepts()[signal]; problem.layout.parts];
        if let [_, imaginary] = &mut intercepts[..]
            && problem.intercept
        {
            // A real answer has no room for this part, so it is fitted again to the other rows.
            let training = problem.layout.part(1).filter(|row| rows.binary_search(row).is_err());
            let rest = |row: usize| (observed[row] - predicted[(row, signal)]).cast();
            *imaginary = problem.weighted_mean(training, rest).cast();
        }
        let miss =
            |row| observed[row] - intercepts[row % intercepts.len()] - predicted[(row, signal)];
        misses.extend(rows.iter().zip(&shares).map(|(&row, &share)| miss(row).times(share)));
    }
    Ok(norm(&misses))
}

/// The weight of the caller's rows that these stand for.
fn weight_of<T: Scalar>(problem: &Problem<'_, T>, rows: &[usize]) -> f64 {
    rows.iter().map(|&row| problem.weight(row)).sum::<f64>() / problem.layout.parts as f64
}

fn root_shares<T: Scalar>(problem: &Problem<'_, T>, rows: &[usize]) -> Vec<f64> {
    let total = weight_of(problem, rows);
    rows.iter().map(|&row| (problem.weight(row) / total).sqrt()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folds_count_by_their_weight_at_any_scale() {
        for unit in [1.0, 1e-170] {
            let roots = vec![vec![unit, unit], vec![3.0 * unit]];
            let errors = HeldOutErrors { roots, weights: vec![3.0, 1.0] };
            assert!((errors.root_mean(0).unwrap() / unit - 3f64.sqrt()).abs() < 1e-12);
            let spread = errors.relative_standard_error(0).unwrap();
            assert!((3.0 * spread - 12f64.sqrt()).abs() < 1e-12 && errors.root_mean(1).is_none());
        }
    }
}

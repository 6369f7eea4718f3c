//! A method's answer, cut down to the columns that it uses.

use std::ops::Range;

use lire_bayes::{Link, Posterior, Response};
use lire_convex::LassoFit;
use lire_core::{Family, Problem, Recovery, Result, Status};
use lire_glm::Covariance;
use lire_table::Encoding;
use lire_table::text::{abridge, quoted};

use super::stored::Coefficient;

/// A posterior's mean is nowhere zero. New rows are spared the unlikely columns that together move
/// the prediction by less than this share of the noise's variance: a hundredth of its size.
const NEGLIGIBLE_VARIANCE: f64 = 1e-4;
/// A column that is this likely to be in use stays, however small its effect.
const LIKELY: f64 = 0.1;

/// The parts of a stored model that come from its method.
pub(super) struct Estimate {
    pub(super) response: Response,
    pub(super) columns: Encoding,
    pub(super) intercepts: Vec<f64>,
    pub(super) terms: Vec<Coefficient>,
    pub(super) factor: Vec<Vec<f64>>,
    pub(super) degrees_of_freedom: Option<f64>,
    pub(super) lambda: Option<f64>,
    pub(super) status: Status,
    pub(super) notes: Vec<String>,
}

impl Estimate {
    pub(super) fn of_recovery(
        recovery: &Recovery,
        encoding: &Encoding,
        problem: &Problem<'_>,
    ) -> Result<Self> {
        let (support, signals) = (recovery.support(), recovery.signals());
        let covariance = Covariance::of(problem, recovery)?;
        let (family, rank) = (problem.response_family(), covariance.rank());
        let all_rows = rows_of(covariance.factor(), signals * (1 + support.len()));
        let is_used = |features: &Range<usize>| support.iter().any(|one| features.contains(one));
        let (columns, features) = chosen(encoding, |_, features| is_used(features));

        let (mut terms, mut factor) = (Vec::new(), all_rows[..signals].to_vec());
        let dense = recovery.dense_coefficients();
        for (name, feature) in columns.feature_names().into_iter().zip(features) {
            let values = dense[of_term(feature, signals)].to_vec();
            terms.push(Coefficient { name, values, std: None, probability: None });
            match support.binary_search(&feature) {
                Ok(slot) => factor.extend_from_slice(&all_rows[of_term(1 + slot, signals)]),
                Err(_) => factor.extend(vec![vec![0.0; rank]; signals]),
            }
        }
        let noise = (covariance.dispersion() / usual_weight(problem)).sqrt();
        let noise = if family.has_classes() { 1.0 } else { noise };
        Ok(Self {
            response: Response::new(family, Link::canonical(family), noise)?,
            columns,
            intercepts: recovery.intercepts().to_vec(),
            terms,
            factor,
            degrees_of_freedom: (family == Family::Gaussian)
                .then(|| covariance.degrees_of_freedom()),
            lambda: recovery.report::<LassoFit>().map(LassoFit::lambda),
            status: recovery.status(),
            notes: recovery.notes().iter().cloned().chain(copies(recovery, encoding)).collect(),
        })
    }

    pub(super) fn of_posterior(
        posterior: &Posterior,
        encoding: &Encoding,
        problem: &Problem<'_>,
    ) -> Result<Self> {
        let (signals, mut response) = (posterior.signals(), posterior.response());
        if response.family() == Family::Gaussian {
            let noise = response.noise() / usual_weight(problem).sqrt();
            response = Response::new(Family::Gaussian, Link::Identity, noise)?;
        }
        let all_rows = rows_of(&posterior.covariance_factor(), signals + posterior.mean().len());
        let spared = negligible(posterior, response, encoding, problem)?;
        let (columns, features) = chosen(encoding, |column, _| !spared[column]);

        // A spared column is held at its mean, which makes it a part of the intercept.
        let (mut intercepts, mut factor) =
            (posterior.intercepts().to_vec(), all_rows[..signals].to_vec());
        for ((variable, features), _) in encoding.spans().zip(&spared).filter(|entry| *entry.1) {
            for (feature, mean) in features.zip(variable.means()) {
                for (signal, at) in of_term(feature, signals).enumerate() {
                    intercepts[signal] += mean * posterior.mean()[at];
                    let loadings = factor[signal].iter_mut().zip(&all_rows[signals + at]);
                    loadings.for_each(|(sum, loading)| *sum += mean * loading);
                }
            }
        }
        let (mut terms, std) = (Vec::new(), deviations(posterior, encoding, &all_rows[signals..]));
        for (name, feature) in columns.feature_names().into_iter().zip(features) {
            terms.push(Coefficient {
                name,
                values: posterior.mean()[of_term(feature, signals)].to_vec(),
                std: Some(std[of_term(feature, signals)].to_vec()),
                probability: Some(posterior.probabilities()[feature].clamp(0.0, 1.0)),
            });
            factor.extend_from_slice(&all_rows[of_term(1 + feature, signals)]);
        }
        Ok(Self {
            response,
            columns,
            intercepts,
            terms,
            factor,
            degrees_of_freedom: None,
            lambda: None,
            status: posterior.status(),
            notes: posterior.notes().to_vec(),
        })
    }
}

/// The posterior's standard deviations, from each coefficient's row of its `factor`. The intercept can
/// take up what all the levels of a column share, so theirs are of the difference from their mean.
fn deviations(posterior: &Posterior, encoding: &Encoding, factor: &[Vec<f64>]) -> Vec<f64> {
    let (signals, mut std) = (posterior.signals(), posterior.std().to_vec());
    for (_, levels) in encoding.spans().filter(|(_, features)| features.len() > 1) {
        for signal in 0..signals {
            let rows = Vec::from_iter(levels.clone().map(|level| level * signals + signal));
            let mean = |draw: usize| {
                rows.iter().map(|&at| factor[at][draw]).sum::<f64>() / rows.len() as f64
            };
            let means = Vec::from_iter((0..factor[0].len()).map(mean));
            for &at in &rows {
                let squares = factor[at].iter().zip(&means).map(|(own, mean)| (own - mean).powi(2));
                std[at] = squares.sum::<f64>().sqrt();
            }
        }
    }
    std
}

/// Where a term's values lie, if each term has one for every signal.
fn of_term(term: usize, signals: usize) -> Range<usize> {
    term * signals..(term + 1) * signals
}

fn rows_of(matrix: &[f64], rows: usize) -> Vec<Vec<f64>> {
    (0..rows).map(|row| matrix[of_term(row, matrix.len() / rows)].to_vec()).collect()
}

/// The encoding of the columns that have features and are `wanted`, and those features.
fn chosen(
    encoding: &Encoding,
    wanted: impl Fn(usize, &Range<usize>) -> bool,
) -> (Encoding, Vec<usize>) {
    let spans = encoding.spans().map(|(_, features)| features).enumerate();
    let (columns, features): (Vec<_>, Vec<_>) = spans
        .filter(|(column, features)| !features.is_empty() && wanted(*column, features))
        .unzip();
    (encoding.subset(&columns), features.into_iter().flatten().collect())
}

/// The weight of a new row: the mean of the old ones, unless those count observations.
fn usual_weight(problem: &Problem<'_>) -> f64 {
    let weights = problem.row_weights().filter(|_| !problem.has_frequency_weights());
    weights.map_or(1.0, |weights| weights.iter().sum::<f64>() / weights.len() as f64)
}

/// A note for each chosen feature that has exact copies.
fn copies(recovery: &Recovery, encoding: &Encoding) -> Vec<String> {
    let names = encoding.feature_names();
    let note = |(&feature, copies): (&usize, &lire_core::Support)| {
        let copies = abridge(copies.iter().map(|&copy| quoted(&names[copy])));
        format!("{} has exact copies, which fit as well: {copies}", quoted(&names[feature]))
    };
    recovery.copies().iter().map(note).collect()
}

/// For each column, whether predictions can do without it.
fn negligible(
    posterior: &Posterior,
    response: Response,
    encoding: &Encoding,
    problem: &Problem<'_>,
) -> Result<Vec<bool>> {
    let (signals, y) = (posterior.signals(), problem.measurements());
    let mut unlikely = Vec::new();
    for (column, (variable, features)) in encoding.spans().enumerate() {
        if features.clone().any(|feature| posterior.probabilities()[feature] >= LIKELY) {
            continue;
        }
        // What the column adds to each row's predictors, beyond what its mean does.
        let mut shifts = vec![0.0; y.len() * signals];
        for (feature, mean) in features.zip(variable.means()) {
            let values = problem.design().columns(&[feature])?;
            let effects = &posterior.mean()[of_term(feature, signals)];
            for (shifts, value) in shifts.chunks_mut(signals).zip(values) {
                shifts.iter_mut().zip(effects).for_each(|(sum, by)| *sum += (value - mean) * by);
            }
        }
        unlikely.push((shifts.iter().map(|x| x * x).sum::<f64>() / y.len() as f64, column));
    }
    unlikely.sort_by(|a, b| a.0.total_cmp(&b.0));

    // The noise on the scale of the linear predictor.
    let noise_variance = match response.family() {
        Family::Gaussian => response.noise().powi(2),
        Family::Poisson => (y.len() as f64 / y.iter().sum::<f64>()).min(1.0),
        _ => 1.0,
    };
    let (mut spared, mut total) = (vec![false; encoding.variables().len()], 0.0);
    for (variance, column) in unlikely {
        total += variance;
        spared[column] = total <= NEGLIGIBLE_VARIANCE * noise_variance;
    }
    Ok(spared)
}

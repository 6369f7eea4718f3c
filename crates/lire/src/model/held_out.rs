//! How well a model predicts rows that it was not fitted to.

use lire_core::{Context, Family, Result, Status};
use lire_table::Missing;
use lire_table::text::counted;

use super::predict::Predictor;
use super::stored::{HeldOut, Stored};
use super::study::{Split, Study};
use super::training;

/// A prediction counts as at least this, so that a class which the training rows lack costs much, and
/// not everything.
const LEAST_EXPECTED: f64 = 1e-15;

/// What became of one fold.
enum Outcome {
    Judged {
        weight: f64,
        deviance: f64,
        baseline: f64,
    },
    /// Its training rows have one class, or no count but zero.
    Uniform,
    OutOfTime,
}

/// The held-out error, or else a note on why there is none.
pub(super) fn validate(
    study: &Study<'_>,
    splits: &[Split],
    notes: &mut Vec<String>,
    context: &Context,
) -> Result<Option<HeldOut>> {
    let outcomes = context.map("folds", splits.len(), &|fold, context| {
        judge(study, &splits[fold], context).map_err(|error| error.at(format_args!("fold {fold}")))
    })?;
    let mut judged = Vec::new();
    for outcome in outcomes {
        match outcome {
            Outcome::Judged { weight, deviance, baseline } => {
                judged.push([weight, deviance, baseline])
            }
            Outcome::Uniform => {}
            Outcome::OutOfTime => {
                notes.push("the time ran out before the held-out error was known".to_owned());
                return Ok(None);
            }
        }
    }
    if judged.len() < splits.len() {
        let folds = counted(splits.len() - judged.len(), "fold");
        notes.push(format!(
            "the held-out error leaves out {folds} whose training rows all have one outcome"
        ));
    }
    let (measure, scale) = match study.family {
        Family::Gaussian => ("mean squared error", 1.0),
        Family::Poisson => ("mean deviance", 1.0),
        _ => ("log-loss", 0.5),
    };
    let [total, deviance, baseline] =
        [0, 1, 2].map(|at| judged.iter().map(|one| one[at]).sum::<f64>());
    let spread = |&[weight, own, _]: &[f64; 3]| weight * (own / weight - deviance / total).powi(2);
    let variance = judged.iter().map(spread).sum::<f64>() / total;
    Ok((!judged.is_empty()).then(|| HeldOut {
        measure: measure.to_owned(),
        folds: judged.len(),
        error: scale * deviance / total,
        standard_error: scale * (variance / (judged.len() - 1).max(1) as f64).sqrt(),
        baseline: scale * baseline / total,
    }))
}

fn judge(study: &Study<'_>, (rows, held_out): &Split, context: &mut Context) -> Result<Outcome> {
    if context.out_of_time()? {
        return Ok(Outcome::OutOfTime);
    }
    if study.family != Family::Gaussian && study.measurements(rows)?.iter().all(|&y| y == 0.0) {
        return Ok(Outcome::Uniform);
    }
    let mean = training::fit_mean(study, rows, context)?;
    let model = training::fit(study, rows, context)?;
    if model.status() == Status::TimeLimit {
        return Ok(Outcome::OutOfTime);
    }
    Ok(Outcome::Judged {
        weight: study.weights_of(held_out)?.map_or(held_out.len() as f64, |all| all.iter().sum()),
        deviance: deviance(study, &model.stored, held_out)?,
        baseline: deviance(study, &mean.stored, held_out)?,
    })
}

/// The weighted deviance of a model's predictions for some rows. For numbers it is the residual sum of
/// squares.
pub(super) fn deviance(study: &Study<'_>, model: &Stored, rows: &[usize]) -> Result<f64> {
    let predicted =
        Predictor::new(model).missing(Missing::Impute).predict_rows(study.table, rows)?;
    let (observed, weights) = (study.measurements(rows)?, study.weights_of(rows)?);
    let has_classes = study.family.has_classes();
    let classes = has_classes.then(|| study.table.columns()[study.target].levels(rows).0);
    // These rows may have other classes than the training rows had.
    let known: Vec<Option<usize>> = (classes.iter().flatten())
        .map(|class| model.classes.iter().position(|other| other.is_same(class)))
        .collect();
    let of_row = |(at, &y): (usize, &f64)| {
        let unit = match (predicted.probabilities(), predicted.values()[at]) {
            (Some(chances), _) => {
                let chance =
                    known[y as usize].map(|class| chances[at * model.classes.len() + class]);
                -2.0 * chance.unwrap_or(0.0).max(LEAST_EXPECTED).ln()
            }
            (None, mean) if study.family == Family::Gaussian => (y - mean).powi(2),
            (None, mean) if y == 0.0 => 2.0 * mean,
            (None, mean) => 2.0 * (y * (y / mean.max(LEAST_EXPECTED)).ln() - y + mean),
        };
        unit * weights.as_ref().map_or(1.0, |weights| weights[at])
    };
    Ok(observed.iter().enumerate().map(of_row).sum())
}

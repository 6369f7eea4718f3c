//! One fit to some of a study's rows. All that the model knows comes from those rows alone.

use std::collections::HashMap;
use std::sync::Arc;

use lire_core::{Context, Problem, Recover, Result};
use lire_glm::Glm;
use lire_table::{Encoding, Predictor, Tally};

use super::design::Entries;
use super::estimate::Estimate;
use super::stored::{self, Stored, Training};
use super::study::Study;
use super::{Answer, Fresh, Model};
use crate::Method;

/// The model that the study asks for.
pub(super) fn fit(study: &Study<'_>, rows: &[usize], context: &mut Context) -> Result<Model> {
    let mut sample = Sample::new(study, &study.predictors, rows)?;
    let entries = sample.entries(context)?;
    let design = entries.design()?;
    let (groups, settings) = (sample.group_labels(), study.settings);
    let kept = sample.each_feature(|column| study.kept.contains(&column));
    let kept: Vec<usize> = (0..kept.len()).filter(|&feature| kept[feature]).collect();
    let problem = sample
        .problem(Problem::new(&design, &sample.measurements)?)
        .sparsity(settings.sparsity)
        .nonnegative(settings.nonnegative)
        .total(settings.total)
        .keep(&kept);
    let problem = if groups.is_empty() { problem } else { problem.groups(&groups) };
    sample.solve(&sample.method()?, &problem, context)
}

/// The model without any column, which a fit has to beat.
pub(super) fn fit_mean(study: &Study<'_>, rows: &[usize], context: &mut Context) -> Result<Model> {
    let mut sample = Sample::new(study, &[], rows)?;
    let entries = sample.entries(context)?;
    let design = entries.design()?;
    let problem = sample.problem(Problem::new(&design, &sample.measurements)?).sparsity(0);
    sample.solve(&Method::omp(), &problem, context)
}

/// The training rows as numbers.
struct Sample<'a> {
    study: &'a Study<'a>,
    predictors: &'a [Predictor],
    rows: &'a [usize],
    encoding: Encoding,
    tally: Tally,
    measurements: Vec<f64>,
    weights: Option<Vec<f64>>,
    offset: Option<Vec<f64>>,
}

impl<'a> Sample<'a> {
    fn new(study: &'a Study<'a>, predictors: &'a [Predictor], rows: &'a [usize]) -> Result<Self> {
        let weights = study.weights_of(rows)?;
        Ok(Self {
            study,
            predictors,
            rows,
            encoding: Encoding::learn(study.table, predictors, rows, weights.as_deref()),
            tally: Tally::default(),
            measurements: study.measurements(rows)?,
            weights,
            offset: study.offset.map(|column| study.table.numbers(column, rows)).transpose()?,
        })
    }

    fn entries(&mut self, context: &Context) -> Result<Entries> {
        Entries::new(&self.encoding, self.study.table, self.rows, &mut self.tally, context)
    }

    fn problem<'p>(&'p self, problem: Problem<'p>) -> Problem<'p> {
        let problem = self.weights.as_deref().into_iter().fold(problem, Problem::weights);
        let problem = self.offset.as_deref().into_iter().fold(problem, Problem::offset);
        let frequencies = self.study.settings.frequency_weights;
        problem.intercept(true).family(self.study.family).frequency_weights(frequencies)
    }

    /// For each feature, the `value` of its column in the table.
    fn each_feature<V: Clone>(&self, mut value: impl FnMut(usize) -> V) -> Vec<V> {
        let spans = self.predictors.iter().zip(self.encoding.spans());
        spans.flat_map(|(one, (_, features))| vec![value(one.column); features.len()]).collect()
    }

    /// A group goes by its first column.
    fn group_labels(&self) -> Vec<usize> {
        let mut firsts = HashMap::new();
        self.each_feature(|column| match self.study.groups.get(&column) {
            Some(label) => *firsts.entry(label).or_insert(column),
            None => column,
        })
    }

    /// The study's method, with its options put in terms of these rows and features.
    fn method(&self) -> Result<Method> {
        let (study, mut method) = (self.study, self.study.method.clone());
        if !study.penalty_weights.is_empty() {
            let weight = |column| study.penalty_weights.get(&column).map_or(1.0, |&&weight| weight);
            method = method.penalty_weights(self.each_feature(weight));
        }
        let implied = study.folds.as_ref().filter(|_| study.method.is_tuned_by_folds());
        if let Some(folds) = study.method.given_folds().or(implied) {
            // One of two folds cannot be split by them again, nor can the first in time.
            let is_whole = self.rows.len() == study.rows.len();
            method = method.folds(match is_whole || study.splits(folds, self.rows).is_ok() {
                true => folds.restricted(self.rows, study.table.rows())?,
                false => lire_core::Folds::default(),
            });
        }
        method.check().map(|()| method)
    }

    fn solve(
        &self,
        method: &Method,
        problem: &Problem<'_>,
        context: &mut Context,
    ) -> Result<Model> {
        let (mut estimate, answer) = match method.posterior() {
            Some(infer) => {
                let posterior = Glm::new(infer).infer_with(problem, context)?;
                let estimate = Estimate::of_posterior(&posterior, &self.encoding, problem)?;
                (estimate, Answer::Posterior(posterior))
            }
            None => {
                let recovery = method.recover_with(problem, context)?;
                (
                    Estimate::of_recovery(&recovery, &self.encoding, problem)?,
                    Answer::Recovery(recovery),
                )
            }
        };
        let Study { table, target, family, .. } = *self.study;
        let name = |column: usize| table.columns()[column].name().to_owned();
        let classes = family.has_classes().then(|| table.columns()[target].levels(self.rows).0);
        let mut notes = self.tally.notes();
        notes.append(&mut estimate.notes);
        let stored = Stored {
            format: stored::FORMAT.to_owned(),
            format_version: stored::VERSION,
            target: name(target),
            response: estimate.response,
            classes: classes.unwrap_or_default(),
            method: method.to_string(),
            is_posterior: matches!(answer, Answer::Posterior(_)),
            offset: self.study.offset.map(name),
            missing: self.study.settings.missing,
            unnamed_columns: table.unnamed_columns(),
            columns: estimate.columns,
            intercepts: estimate.intercepts,
            terms: estimate.terms,
            training: Training {
                rows: self.rows.len(),
                columns: self.predictors.len(),
                status: estimate.status,
                lambda: estimate.lambda,
                deviance: 0.0,
                null_deviance: 0.0,
            },
            held_out: None,
            notes,
            degrees_of_freedom: estimate.degrees_of_freedom,
            covariance_factor: estimate.factor,
        };
        let fresh = Fresh { answer, feature_names: self.encoding.feature_names() };
        Ok(Model { stored, fresh: Some(Arc::new(fresh)) })
    }
}

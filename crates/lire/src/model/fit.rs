//! A whole fit: the model on all the rows, and then its errors.

use lire_core::{Context, Result};
use lire_table::DataFrame;

use super::builder::ModelBuilder;
use super::study::Study;
use super::{Model, held_out, training};
use crate::Method;

impl ModelBuilder {
    /// [`fit_with`](Self::fit_with) the default context.
    ///
    /// # Errors
    /// As [`fit_with`](Self::fit_with).
    pub fn fit(&self, table: &DataFrame) -> Result<Model> {
        self.fit_with(table, &mut Context::new())
    }

    /// Fits the model to `table`, with the given resources.
    ///
    /// # Errors
    /// If a column is absent or has stray text, a value is missing and that is an error, the target does
    /// not suit the family, or the method refuses its settings or the problem.
    pub fn fit_with(&self, table: &DataFrame, context: &mut Context) -> Result<Model> {
        let method = self.method.clone().unwrap_or_else(Method::bayes).for_tables();
        let method = self.seed.into_iter().fold(method, Method::seed);
        let method = self.effort.into_iter().fold(method, Method::effort);
        method.check()?;
        let study = Study::new(self, method, table)?;
        let splits =
            study.folds.as_ref().map(|folds| study.splits(folds, &study.rows)).transpose()?;

        let mut model = training::fit(&study, &study.rows, context)?;
        let stored = &mut model.stored;
        stored.notes.splice(0..0, study.notes.iter().cloned());
        let mean = training::fit_mean(&study, &study.rows, context)?;
        stored.training.deviance = held_out::deviance(&study, stored, &study.rows)?;
        stored.training.null_deviance = held_out::deviance(&study, &mean.stored, &study.rows)?;
        if let Some(splits) = splits {
            stored.held_out = held_out::validate(&study, &splits, &mut stored.notes, context)?;
        }
        stored.check_finite()?;
        Ok(model)
    }
}

//! `fit`: from a table to a model.

use std::path::Path;
use std::time::Instant;

use lire::{Column, DataFrame, Model, ModelBuilder, Result};
use lire_core::bail;

use crate::args::{Fit, Format, refuse, usage};
use crate::console::say;
use crate::features::Features;
use crate::inputs::{Source, labels};
use crate::report::{Destination, Models};

pub fn run(args: &Fit) -> Result<()> {
    refuse_unused(args);
    let (job, constraints) = (&args.job, &args.job.constraints);
    let method = usage(args.search.method(true), "fit");
    let destination =
        Destination::new(&job.outputs, &job.files(&[&args.table], Some(&args.search)))?;
    let table = job.reading.first_file(job.resources.memory()).read_frame(&args.table)?;
    table.notes().iter().for_each(|note| say("note", note));

    let mut columns = Columns::new(table, args)?;
    destination.check_signals(columns.targets.len())?;
    if columns.targets.len() > 1 && matches!(job.outputs.output, Some((_, Format::Json))) {
        bail!(InvalidArgument, "a saved model has one target: fit and save each on its own");
    }
    let builders = columns.builders(args)?;
    let (table, start) = (columns.table, Instant::now());
    let mut context = job.resources.context(table.memory())?;
    let fit = |builder: ModelBuilder| {
        let builder = constraints.family.into_iter().fold(builder, ModelBuilder::family);
        builder
            .method(method.clone())
            .sparsity(constraints.sparsity)
            .nonnegative(constraints.nonnegative)
            .total(constraints.total)
            .frequency_weights(constraints.frequency_weights)
            .missing(job.reading.missing(args.missing).unwrap_or_default())
            .fit_with(&table, &mut context)
    };
    let models = builders.into_iter().map(fit).collect::<Result<_>>()?;
    let seconds = job.outputs.timing.then(|| start.elapsed().as_secs_f64());
    destination.deliver(&Models { models, seconds })
}

/// Ends the process if an option that `fit` shares with `select` cannot be honoured.
fn refuse_unused(args: &Fit) {
    let (constraints, outputs) = (&args.job.constraints, &args.job.outputs);
    let given = [
        (constraints.joint, "--joint"),
        (constraints.real, "--real"),
        (constraints.separation.is_some(), "--separation"),
        (outputs.steps, "--steps"),
        (args.search.warm_start.is_some(), "--warm-start"),
    ];
    if let Some((_, option)) = given.into_iter().find(|entry| entry.0) {
        refuse(&format!("fit does not take {option}, but select does"), "fit");
    }
    if matches!(outputs.output, Some((_, Format::Npy))) {
        refuse("fit saves its model as .json, or its terms as .csv", "fit");
    }
}

/// A table, and the columns that the options have given a role.
struct Columns {
    table: DataFrame,
    all: Features,
    targets: Vec<usize>,
    taken: Vec<usize>,
}

impl Columns {
    fn new(table: DataFrame, args: &Fit) -> Result<Self> {
        let names = table.columns().iter().map(|column| column.name().to_owned());
        let all =
            Features { count: names.len(), names: table.has_header().then(|| names.collect()) };
        let targets = all.listed("--target", &args.target, &[])?;
        if targets.is_empty() {
            bail!(InvalidArgument, "--target needs a column");
        }
        Ok(Self { table, all, taken: targets.clone(), targets })
    }

    fn name(&self, column: usize) -> String {
        self.table.columns()[column].name().to_owned()
    }

    /// The name of the column that an option gives, once one from a file has been added to the table.
    fn role(&mut self, option: &str, wanted: Option<&str>, args: &Fit) -> Result<Option<String>> {
        match Source::find(option, wanted, Some(&self.all))? {
            None => Ok(None),
            Some(Source::Column(column)) => {
                self.taken.push(column);
                Ok(Some(self.name(column)))
            }
            Some(Source::File(_)) if option == "--offset" => {
                bail!(InvalidArgument, "--offset must name a column, since new rows need it too")
            }
            Some(Source::File(path)) => {
                let reader = args.job.reading.any_file(args.job.resources.memory());
                let values = labels::beside(&self.table, Path::new(path), reader);
                let column = Column::from_cells(option, values.map_err(|e| e.at(option))?.cells());
                self.table = std::mem::take(&mut self.table).with_column(column)?;
                Ok(Some(option.to_owned()))
            }
        }
    }

    /// For each target, the settings that are about columns and rows.
    fn builders(&mut self, args: &Fit) -> Result<Vec<ModelBuilder>> {
        let (constraints, search) = (&args.job.constraints, &args.search);
        let weights = self.role("--weights", constraints.weights.as_deref(), args)?;
        let offset = self.role("--offset", constraints.offset.as_deref(), args)?;
        let fold_column = self.role("--fold-column", search.fold_column.as_deref(), args)?;

        // As in `select`, features are counted without the columns that have a role.
        let columns = Vec::from_iter((0..self.all.count).filter(|col| !self.taken.contains(col)));
        let features = self.all.subset(&columns);
        let name = |feature: usize| self.name(columns[feature]);
        let listed = |option: &str, lists: &[String]| -> Result<Vec<String>> {
            Ok(features.listed(option, lists, &[])?.into_iter().map(name).collect())
        };
        let (keep, ignore) =
            (listed("--keep", &constraints.keep)?, listed("--ignore", &constraints.ignore)?);
        // A target may be categorical too.
        let categorical = listed("--categorical", &args.categorical).or_else(|_| {
            let found = self.all.listed("--categorical", &args.categorical, &[]);
            found.map(|found| found.into_iter().map(|column| self.name(column)).collect())
        })?;
        let reader = || args.job.reading.any_file(args.job.resources.memory());
        let (mut groups, mut penalties) = (Vec::new(), Vec::new());
        if let Some(source) = &constraints.groups {
            let labelled = labels::groups(source, &features, reader())?;
            groups.extend(labelled.into_iter().map(|(feature, label)| (name(feature), label)));
        }
        if let Some(source) = &search.penalty_weights {
            let weighted = labels::penalty_weights(source, &features, reader())?;
            penalties.extend(weighted.into_iter().map(|(feature, weight)| (name(feature), weight)));
        }

        let builder = |&target: &usize| {
            let others = self.targets.iter().filter(|&&other| other != target);
            let ignore =
                Vec::from_iter(others.map(|&other| self.name(other)).chain(ignore.clone()));
            let builder = Model::builder(self.name(target)).keep(&keep).ignore(&ignore);
            let builder =
                builder.categorical(&categorical).groups(&groups).penalty_weights(&penalties);
            let builder = weights.iter().fold(builder, ModelBuilder::weights);
            let builder = offset.iter().fold(builder, ModelBuilder::offset);
            match &fold_column {
                Some(column) => search
                    .fold_count()
                    .into_iter()
                    .fold(builder.fold_column(column), ModelBuilder::fold_count),
                None => search.folds().into_iter().fold(builder, ModelBuilder::folds),
            }
        };
        Ok(self.targets.iter().map(builder).collect())
    }
}

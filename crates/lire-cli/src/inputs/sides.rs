//! What goes with a design's rows, from a file or a column: weights, offsets, folds and classes.

use std::path::Path;

use lire::{Column, DataFrame, Family, Level, Result};
use lire_core::bail;
use lire_io::{Array, Reader, Table, Values};

use super::missing::Incomplete;
use super::{align, labels, read};
use crate::features::Features;

/// Where an option's values are.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Column(usize),
    File(&'a str),
}

impl<'a> Source<'a> {
    /// One of the table's `columns`, or else a file if it looks like one.
    pub fn find(
        option: &str,
        wanted: Option<&'a str>,
        columns: Option<&Features>,
    ) -> Result<Option<Self>> {
        let Some(wanted) = wanted else { return Ok(None) };
        match columns.map(|columns| columns.find(wanted)) {
            Some(Ok(column)) => Ok(Some(Self::Column(column))),
            Some(Err(error)) if !wanted.contains(['.', '/', '\\']) && wanted != "-" => {
                Err(error.at(option))
            }
            _ => Ok(Some(Self::File(wanted))),
        }
    }

    pub fn column(self) -> Option<usize> {
        match self {
            Self::Column(column) => Some(column),
            Self::File(_) => None,
        }
    }

    /// Reads the numbers, if they are in a file of their own.
    pub fn numbers(
        self,
        what: &str,
        design: &Table,
        reader: Reader,
        incomplete: &mut Incomplete,
    ) -> Result<Numbers> {
        let path = match self {
            Self::Column(column) => return Ok(Numbers::Column(column)),
            Self::File(path) => Path::new(path),
        };
        let mut table = read(&reader.expect_rows(design.rows()), path, str::to_owned)?;
        align(&mut table, design, what)?;
        if table.cols() != 1 {
            bail!(Shape, "the file of {what} has {} columns, not one", table.cols());
        }
        incomplete.numbers(table).map(Numbers::File)
    }

    /// Reads the labels, if they are in a file of their own or may be text. `frame` is the design again,
    /// with its text.
    pub fn labels(
        self,
        option: &str,
        (design, frame): (&mut Table, Option<&DataFrame>),
        reader: Reader,
        incomplete: &mut Incomplete,
    ) -> Result<Labels> {
        let labels = match (self, frame.zip(design.names())) {
            (Self::File(path), _) => labels::for_each_row(path, design.rows(), reader),
            (Self::Column(column), None) => return Ok(Labels::Column(column)),
            (Self::Column(column), Some((frame, names))) => {
                let found = frame.find(&names[column]).map(|at| frame.columns()[at].clone());
                design.ignore(&[column]);
                found
            }
        };
        let labels = labels.map_err(|error| error.at(option))?;
        if labels.len() != design.rows() {
            bail!(Shape, "{option}: {} labels were found for {} rows", labels.len(), design.rows());
        }
        incomplete.labels(option, labels).map(Labels::Read)
    }
}

pub enum Numbers {
    Column(usize),
    File(Array),
}

impl Numbers {
    pub fn complete(
        &self,
        option: &str,
        design: &Array,
        incomplete: &Incomplete,
    ) -> Result<Vec<f64>> {
        match self {
            Self::Column(column) => incomplete.reals(option, design, *column),
            Self::File(array) => incomplete.reals(option, array, 0),
        }
    }
}

pub enum Labels {
    /// Numbers, in an array that is yet to be checked.
    Column(usize),
    Read(Column),
}

impl Labels {
    /// The levels of the complete rows, and each such row's index among them.
    pub fn complete(
        &self,
        option: &str,
        array: &Array,
        incomplete: &Incomplete,
    ) -> Result<(Vec<Level>, Vec<usize>)> {
        match self {
            Self::Read(labels) => Ok(incomplete.levels(labels)),
            Self::Column(column) => {
                let numbers = Column::numbers("", incomplete.reals(option, array, *column)?);
                let (levels, codes) = numbers.levels(&Vec::from_iter(0..numbers.len()));
                Ok((levels, codes.into_iter().flatten().collect()))
            }
        }
    }
}

/// Each signal's classes, and the signals with their classes numbered from 0.
pub fn classes(
    targets: &[Labels],
    (signals, family): (&Features, Family),
    array: &Array,
    incomplete: &Incomplete,
) -> Result<(Vec<Vec<Level>>, Values)> {
    if family == Family::Multinomial && targets.len() > 1 {
        bail!(Unsupported, "the multinomial family takes one signal, not {}", targets.len());
    }
    let (mut classes, mut numbers) = (Vec::new(), Vec::new());
    for (signal, labels) in targets.iter().enumerate() {
        let (levels, codes) = labels.complete("the classes", array, incomplete)?;
        lire::family_of_classes(&signals.label(signal), &levels, codes.len(), Some(family))?;
        classes.push(levels);
        numbers.extend(codes.into_iter().map(|code| code as f64));
    }
    Ok((classes, numbers.into()))
}

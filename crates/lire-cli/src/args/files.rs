//! The options that say how to read files.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::Args;
use lire_io::{Decimal, Reader, Separator};

use super::values;

#[derive(Args)]
#[command(next_help_heading = "Reading (worked out from the file unless given)")]
pub struct Reading {
    /// The first row of the table holds names, though they may be numbers
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row of the table is data
    #[arg(long)]
    no_header: bool,
    /// The first column labels the rows
    #[arg(long, conflicts_with = "no_row_labels")]
    row_labels: bool,
    /// No column labels the rows
    #[arg(long)]
    no_row_labels: bool,
    /// Leave out these lines of the file, counted from 1, such as 1-3,20
    #[arg(long, value_name = "LINES", value_delimiter = ',', value_parser = values::lines)]
    drop_lines: Vec<RangeInclusive<usize>>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The file has a row for each feature
    #[arg(long)]
    pub transpose: bool,
    /// comma, semicolon, tab, bar or spaces, in every file
    #[arg(long, value_parser = values::separator)]
    separator: Option<Separator>,
    /// The decimal mark, in every file
    #[arg(long, value_name = "MARK", value_parser = values::decimal())]
    decimal: Option<Decimal>,
    /// Drop the rows that have a missing value
    #[arg(long)]
    pub drop_missing: bool,
}

/// The two files of `recover` and `correct`.
#[derive(Args)]
pub struct Pair {
    /// Φ, with a row for each measurement. FILE.mat:A names an array, and - is standard input
    #[arg(help_heading = None)]
    pub design: PathBuf,
    /// y, with a column for each signal
    #[arg(help_heading = None)]
    pub measurements: PathBuf,
    #[command(flatten)]
    pub reading: MeasurementsReading,
}

#[derive(Args)]
#[command(next_help_heading = "Reading the measurements (as above, for the second file)")]
pub struct MeasurementsReading {
    /// As --header
    #[arg(long, conflicts_with = "y_no_header")]
    y_header: bool,
    /// As --no-header
    #[arg(long)]
    y_no_header: bool,
    /// As --row-labels
    #[arg(long, conflicts_with = "y_no_row_labels")]
    y_row_labels: bool,
    /// As --no-row-labels
    #[arg(long)]
    y_no_row_labels: bool,
    /// As --drop-lines
    #[arg(long, value_name = "LINES", value_delimiter = ',', value_parser = values::lines)]
    y_drop_lines: Vec<RangeInclusive<usize>>,
    /// As --sheet
    #[arg(long, value_name = "NAME")]
    y_sheet: Option<String>,
    /// The file has a row for each signal
    #[arg(long)]
    y_transpose: bool,
    /// Columns that are not signals
    #[arg(long, value_name = "A,B")]
    pub y_ignore: Vec<String>,
}

impl Reading {
    /// A reader with the options that hold for every file.
    pub fn any_file(&self, memory: u64) -> Reader {
        let reader = Reader::new().memory(memory);
        let reader = self.separator.into_iter().fold(reader, Reader::separator);
        self.decimal.into_iter().fold(reader, Reader::decimal)
    }

    pub fn first_file(&self, memory: u64) -> Reader {
        let stated = |yes: bool, no: bool| (yes || no).then_some(yes).into_iter();
        let mut reader = self.any_file(memory).transpose(self.transpose);
        reader = stated(self.header, self.no_header).fold(reader, Reader::header);
        reader = stated(self.row_labels, self.no_row_labels).fold(reader, Reader::row_labels);
        reader = self.drop_lines.iter().cloned().fold(reader, Reader::drop_lines);
        self.sheet.iter().fold(reader, Reader::sheet)
    }

    pub fn measurements(&self, own: &MeasurementsReading, memory: u64) -> Reader {
        let reading = Self {
            header: own.y_header,
            no_header: own.y_no_header,
            row_labels: own.y_row_labels,
            no_row_labels: own.y_no_row_labels,
            drop_lines: own.y_drop_lines.clone(),
            sheet: own.y_sheet.clone(),
            transpose: own.y_transpose,
            ..*self
        };
        reading.first_file(memory)
    }
}

/// Makes a message about the measurements name the options that apply to that file.
pub fn for_measurements(message: &str) -> String {
    ["header", "no-header", "row-labels", "no-row-labels", "drop-lines", "sheet", "ignore"]
        .iter()
        .fold(message.to_owned(), |message, option| {
            message.replace(&format!("--{option}"), &format!("--y-{option}"))
        })
}

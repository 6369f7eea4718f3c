//! Parsers for the values of options. What they refuse is bad usage.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use lire_io::{Decimal, Separator};

/// What `--output` writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Json,
    Npy,
}

/// The lengths of a grid's axes.
#[derive(Clone, Debug)]
pub struct Shape(pub Vec<usize>);

pub fn shape(text: &str) -> Result<Shape, String> {
    let lengths = text.split(['x', 'X', '×', ',']).map(|length| length.trim().parse().ok());
    let lengths = lengths.collect::<Option<_>>().map(Shape);
    lengths.ok_or_else(|| "expected whole numbers, such as 512 or 128x128".to_owned())
}

pub fn non_negative(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value >= 0.0);
    value.ok_or_else(|| "expected a finite number, at least 0".to_owned())
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = non_negative(text.strip_suffix('s').unwrap_or(text))?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub fn bytes(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000f64), |prefix| (prefix, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix);
    match (non_negative(number.trim()), power) {
        (Ok(number), Some(power)) => Ok((number * base.powi(power as i32)) as u64),
        _ => Err("expected a size such as 500MB or 4GB".to_owned()),
    }
}

pub fn lines(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first @ 1..), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("expected line numbers from 1, such as 1-3,20".to_owned()),
    }
}

pub fn separator(text: &str) -> Result<Separator, String> {
    match text {
        "comma" | "," => Ok(Separator::Comma),
        "semicolon" | ";" => Ok(Separator::Semicolon),
        "tab" | "\t" | "\\t" => Ok(Separator::Tab),
        "bar" | "|" => Ok(Separator::Bar),
        "spaces" | "space" | " " => Ok(Separator::Spaces),
        _ => Err("expected comma, semicolon, tab, bar or spaces".to_owned()),
    }
}

pub fn decimal() -> impl TypedValueParser<Value = Decimal> {
    PossibleValuesParser::new(["point", "comma"])
        .map(|mark| if mark == "point" { Decimal::Point } else { Decimal::Comma })
}

fn extension(path: &std::path::Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn output() -> impl TypedValueParser<Value = (PathBuf, Format)> {
    PathBufValueParser::new().try_map(|path| match extension(&path).as_str() {
        "csv" => Ok((path, Format::Csv)),
        "json" | "jsonl" => Ok((path, Format::Json)),
        "npy" => Ok((path, Format::Npy)),
        _ => Err("expected a name that ends in .csv, .json or .npy"),
    })
}

pub fn picture() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match extension(&path).as_str() {
        "svg" => Ok(path),
        _ => Err("expected a name that ends in .svg"),
    })
}

pub fn share(text: &str) -> Result<f64, &'static str> {
    let share = text.parse().ok().filter(|&share| share > 0.0 && share <= 1.0);
    share.ok_or("expected a number above 0 and at most 1")
}

pub fn level(text: &str) -> Result<f64, &'static str> {
    share(text).ok().filter(|&level| level < 1.0).ok_or("expected a number between 0 and 1")
}

pub fn table_output() -> impl TypedValueParser<Value = (PathBuf, Format)> {
    PathBufValueParser::new().try_map(|path| match extension(&path).as_str() {
        "csv" => Ok((path, Format::Csv)),
        "json" | "jsonl" => Ok((path, Format::Json)),
        _ => Err("expected a name that ends in .csv or .json"),
    })
}

pub fn family() -> impl TypedValueParser<Value = lire::Family> {
    PossibleValuesParser::new(["gaussian", "binomial", "multinomial", "poisson"])
        .try_map(|name| name.parse::<lire::Family>())
}

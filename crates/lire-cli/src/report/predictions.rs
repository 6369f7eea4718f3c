//! Predictions as CSV or JSON lines.

use std::io::{self, Write};

use lire::{Level, Model, Predictions};
use lire_io::escape;
use serde_json::{Map, Value, json};

use crate::args::Format;
use crate::console::json_line;

/// An empty field would make a blank line of a single column, which readers skip.
const NO_PREDICTION: &str = "NA";

/// Writes one table of predictions, which comes in parts.
pub struct PredictionWriter<'a> {
    out: &'a mut dyn Write,
    classes: &'a [Level],
    format: Format,
    has_begun: bool,
}

/// A level as a CSV field.
pub(super) fn field(level: &Level) -> String {
    match level {
        Level::Text(text) => escape::csv(text),
        other => other.to_string(),
    }
}

impl<'a> PredictionWriter<'a> {
    pub fn new(out: &'a mut dyn Write, model: &'a Model, format: Format) -> Self {
        Self { out, classes: model.classes(), format, has_begun: false }
    }

    pub fn write(&mut self, part: &Predictions, labels: Option<&[String]>) -> io::Result<()> {
        let extras = [
            ("probability", "probabilities", part.probabilities()),
            ("lower", "lower", part.lower()),
            ("upper", "upper", part.upper()),
        ];
        let extras = Vec::from_iter(
            extras.into_iter().filter_map(|(head, key, all)| Some((head, key, all?))),
        );
        if self.format == Format::Csv && !std::mem::replace(&mut self.has_begun, true) {
            self.header(labels.is_some(), extras.iter().map(|extra| extra.0))?;
        }
        let each = self.classes.len().max(1);
        for (row, &value) in part.values().iter().enumerate() {
            let label = labels.map(|labels| labels[row].as_str());
            let extras = extras.iter().map(|&(_, key, all)| (key, &all[row * each..][..each]));
            match self.format {
                Format::Csv => self.csv(label, value, extras.flat_map(|extra| extra.1))?,
                _ => self.json(label, value, extras)?,
            }
        }
        Ok(())
    }

    fn header<'h>(
        &mut self,
        labelled: bool,
        extras: impl Iterator<Item = &'h str>,
    ) -> io::Result<()> {
        write!(self.out, "{}prediction", if labelled { "row," } else { "" })?;
        for extra in extras {
            if self.classes.is_empty() {
                write!(self.out, ",{extra}")?;
            }
            for class in self.classes {
                write!(self.out, ",{}", escape::csv(&format!("{extra}_{class}")))?;
            }
        }
        writeln!(self.out)
    }

    fn class(&self, value: f64) -> Option<&'a Level> {
        self.classes.get(value as usize).filter(|_| !value.is_nan())
    }

    fn csv<'v>(
        &mut self,
        label: Option<&str>,
        value: f64,
        extras: impl Iterator<Item = &'v f64>,
    ) -> io::Result<()> {
        let number = |x: f64| if x.is_nan() { NO_PREDICTION.to_owned() } else { format!("{x:?}") };
        let prediction = self.class(value).map_or_else(|| number(value), field);
        let fields = label.map(escape::csv).into_iter().chain([prediction]);
        writeln!(self.out, "{}", Vec::from_iter(fields.chain(extras.map(|&x| number(x)))).join(","))
    }

    fn json<'v>(
        &mut self,
        label: Option<&str>,
        value: f64,
        extras: impl Iterator<Item = (&'v str, &'v [f64])>,
    ) -> io::Result<()> {
        let mut object = Map::new();
        let mut put = |key: &str, value: Value| object.insert(key.to_owned(), value);
        label.map(|label| put("row", label.into()));
        put("prediction", self.class(value).map_or(json!(value), |class| json!(class)));
        for (key, values) in extras {
            put(
                key,
                if self.classes.is_empty() || value.is_nan() {
                    json!(values[0])
                } else {
                    json!(values)
                },
            );
        }
        if !self.classes.is_empty() {
            put("classes", json!(self.classes));
        }
        json_line(self.out, &object.into())
    }
}

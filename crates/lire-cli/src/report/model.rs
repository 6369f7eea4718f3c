//! What `fit` has to show.

use std::io::{self, Write};

use lire::{Model, Status, Summary, Term};
use lire_experiments::svg::{ORANGE, PANEL_HEIGHT, PANEL_WIDTH, Panel, document};
use lire_io::escape;
use serde_json::{Value, json};

use super::plot::{MAX_BARS, bars};
use super::predictions::field;
use super::style::clipped;
use super::{Presentation, curves};
use crate::args::Format;
use crate::console::json_line;

/// A posterior's picture has the coefficients of the columns that are at least this likely.
const DRAWN_PROBABILITY: f64 = 0.1;

/// A model for each target.
pub struct Models {
    pub models: Vec<Model>,
    pub seconds: Option<f64>,
}

impl Presentation for Models {
    fn method(&self) -> &str {
        self.models[0].method()
    }

    fn seconds(&self) -> Option<f64> {
        self.seconds
    }

    fn outcomes(&self) -> Vec<(Status, &[String])> {
        self.models.iter().map(|model| (model.status(), model.notes())).collect()
    }

    fn write_file(&self, out: &mut dyn Write, format: Format) -> io::Result<()> {
        if format == Format::Json {
            return out.write_all(self.models[0].to_json().as_bytes());
        }
        writeln!(out, "target,name,column,level,class,coefficient,std,probability")?;
        self.models.iter().try_for_each(|model| csv(out, &model.summary()))
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        for model in &self.models {
            let (summary, columns) = (model.summary(), model.columns());
            let mut object = json!(summary);
            let features = || summary.terms.chunks(summary.intercepts.len());
            let values = |terms: &[Term]| match terms {
                [one] => json!(one.coefficient),
                _ => terms.iter().map(|term| term.coefficient).collect(),
            };
            object["columns"] = json!(columns);
            object["names"] = features().map(|terms| terms[0].name.as_str()).collect();
            object["coefficients"] = features().map(values).collect();
            if model.posterior().is_some() {
                object["probabilities"] = features().map(|terms| terms[0].probability).collect();
            }
            self.seconds.into_iter().for_each(|seconds| object["seconds"] = Value::from(seconds));
            json_line(out, &object)?;
        }
        Ok(())
    }

    fn write_text(&self, out: &mut dyn Write, _saved: bool) -> io::Result<()> {
        let summaries = self.models.iter().map(|model| model.summary().to_string());
        writeln!(out, "{}", Vec::from_iter(summaries).join("\n\n"))
    }

    fn draw(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut body, mut panels) = (String::new(), 1);
        for (row, model) in self.models.iter().enumerate() {
            let (summary, top) = (model.summary(), PANEL_HEIGHT * row as f64);
            let label = |feature: usize| model.feature_names()[feature].clone();
            let drawn = match model.recovery() {
                Some(found) => curves::draw(&mut body, top, &found.clone().cast(), &label),
                None => {
                    probabilities(&mut Panel::new(&mut body, 0.0, top), &summary);
                    1
                }
            };
            coefficients(&mut Panel::new(&mut body, PANEL_WIDTH * drawn as f64, top), &summary);
            panels = panels.max(drawn + 1);
        }
        let (width, height) =
            (PANEL_WIDTH * panels as f64, PANEL_HEIGHT * self.models.len() as f64);
        out.write_all(document(width, height, &body).as_bytes())
    }
}

fn csv(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let target = escape::csv(&summary.target);
    let number = |x: Option<f64>| x.map_or(String::new(), |x| format!("{x:?}"));
    for term in &summary.terms {
        let [name, column] = [&term.name, &term.column].map(|text| escape::csv(text));
        let [level, class] =
            [&term.level, &term.class].map(|one| one.as_ref().map_or(String::new(), field));
        let numbers = [Some(term.coefficient), term.std, term.probability].map(number).join(",");
        writeln!(out, "{target},{name},{column},{level},{class},{numbers}")?;
    }
    for (signal, intercept) in summary.intercepts.iter().enumerate() {
        let class = summary.classes.get(signal).filter(|_| summary.intercepts.len() > 1);
        let class = class.map_or(String::new(), field);
        writeln!(out, "{target},(intercept),,,{class},{intercept:?},,")?;
    }
    Ok(())
}

fn probabilities(panel: &mut Panel, summary: &Summary) {
    let columns = summary.by_column().into_iter().take(MAX_BARS);
    let chances =
        columns.map(|terms| (terms[0].column.clone(), terms[0].probability.unwrap_or(0.0)));
    let chances = Vec::from_iter(chances);
    let all = summary.candidates;
    let which = if chances.len() < all {
        format!(": {} of {all} columns", chances.len())
    } else {
        String::new()
    };
    panel.title(&format!("Probability of being in use{which}"));
    bars(panel, &chances, [0.0, 1.0], "probability");
}

/// The largest coefficients, with two standard deviations either side if they have any.
fn coefficients(panel: &mut Panel, summary: &Summary) {
    let is_likely =
        |term: &&Term| term.probability.is_none_or(|chance| chance >= DRAWN_PROBABILITY);
    let mut terms = Vec::from_iter(summary.by_column().into_iter().flatten().filter(is_likely));
    let mut title = format!("Coefficients for {}", clipped(&summary.target));
    if terms.len() > MAX_BARS {
        title += &format!(": the largest {MAX_BARS} of {}", terms.len());
        terms.sort_by(|a, b| b.coefficient.abs().total_cmp(&a.coefficient.abs()));
        terms.truncate(MAX_BARS);
    }
    panel.title(&title);
    let label = |term: &Term| match &term.class {
        Some(class) => format!("{class}: {}", term.name),
        None => term.name.clone(),
    };
    let ends =
        |term: &Term| [-2.0, 2.0].map(|side| term.coefficient + side * term.std.unwrap_or(0.0));
    let values = Vec::from_iter(terms.iter().map(|term| (label(term), term.coefficient)));
    let reach = terms.iter().flat_map(|term| ends(term));
    let range = reach.fold([0.0_f64; 2], |[low, high], x| [low.min(x), high.max(x)]);
    let has_std = terms.iter().any(|term| term.std.is_some());
    let name = if has_std { "mean, ± 2 standard deviations" } else { "coefficient" };
    let Some((x, heights)) = bars(panel, &values, range, name) else { return };
    for (term, y) in terms.iter().zip(heights).filter(|_| has_std) {
        let [low, high] = ends(term).map(|end| (x.place(end), y));
        panel.line(low, high, ORANGE, 2.0);
    }
}

//! A posterior for people and for programs.

use std::io::{self, Write};

use lire::{Complex64, CredibleSet, Engine, Family, Posterior, Result, Status, Support};
use lire_io::escape;
use serde_json::{Value, json};

use super::text::{columns, list, number};
use super::{Presentation, Report, plot, rounded};
use crate::args::{Decisions, Format};
use crate::console::json_line;

/// The table shows every feature that is selected or at least this likely, and the likeliest few.
const SHOWN_PROBABILITY: f64 = 0.1;
const LEAST_SHOWN: usize = 5;
/// A signal has too many coefficients that stand out to show them all.
const MOST_SHOWN_OF_A_SIGNAL: usize = 20;
/// The most features of one credible set that are named.
const MAX_MEMBERS: usize = 12;

/// A posterior, widened from whatever scalar found it, with the decisions that follow from it.
pub struct Inference {
    pub posterior: Posterior<Complex64>,
    sets: Vec<CredibleSet>,
    selected: Support,
    pub asked: Decisions,
}

impl Inference {
    pub fn new(posterior: Posterior<Complex64>, asked: Decisions) -> Result<Self> {
        let (sets, selected) =
            (posterior.credible_sets(asked.level)?, posterior.select(asked.fdr)?);
        Ok(Self { posterior, sets, selected, asked })
    }

    /// The credible sets worth showing. Those of message passing say no more than the probabilities.
    pub fn sets(&self) -> &[CredibleSet] {
        if self.is_sampled() { &self.sets } else { &[] }
    }

    pub fn is_sampled(&self) -> bool {
        self.posterior.engine() == Engine::Sampler
    }

    /// The number of the credible set that holds a feature, counted from 1.
    fn set_of(&self, feature: usize) -> String {
        let place = self.sets().iter().position(|set| set.features().contains(&feature));
        place.map_or(String::new(), |place| (place + 1).to_string())
    }

    /// A coefficient's mean and standard deviation, for one of the signals that share the posterior.
    fn estimate(&self, feature: usize, at: usize) -> (Complex64, f64) {
        let place = feature * self.posterior.signals() + at;
        (self.posterior.mean()[place], self.posterior.std()[place])
    }
}

impl Presentation for Report<Inference> {
    fn method(&self) -> &str {
        &self.method
    }

    fn seconds(&self) -> Option<f64> {
        self.seconds
    }

    fn outcomes(&self) -> Vec<(Status, &[String])> {
        self.answers.iter().map(|one| (one.posterior.status(), one.posterior.notes())).collect()
    }

    fn write_file(&self, out: &mut dyn Write, format: Format) -> io::Result<()> {
        match format {
            Format::Csv => self.csv(out),
            Format::Json => {
                (0..self.answers.len()).try_for_each(|signal| json_line(out, &self.object(signal)))
            }
            Format::Npy => {
                let means = self.each_signal().flat_map(|(one, at)| {
                    (0..self.features.count).map(move |feature| one.estimate(feature, at).0)
                });
                self.write_npy(out, means)
            }
        }
    }

    fn write_text(&self, out: &mut dyn Write, saved: bool) -> io::Result<()> {
        if saved && self.answers.len() > 1 {
            return writeln!(out, "The posteriors of {} signals", self.answers.len());
        }
        for (signal, one) in self.answers.iter().enumerate() {
            self.heading(out, signal)?;
            self.table(out, one)?;
            self.summary(out, signal, one)?;
        }
        Ok(())
    }

    fn draw(&self, out: &mut dyn Write) -> io::Result<()> {
        plot::probabilities(out, self)
    }
}

impl Report<Inference> {
    /// Each signal's posterior, with the signal's place among those that share it.
    fn each_signal(&self) -> impl Iterator<Item = (&Inference, usize)> {
        self.answers.iter().flat_map(|one| (0..one.posterior.signals()).map(move |at| (one, at)))
    }

    fn table(&self, out: &mut dyn Write, one: &Inference) -> io::Result<()> {
        let (chances, signals) = (one.posterior.probabilities(), one.posterior.signals());
        let mut ranked: Vec<usize> = (0..chances.len()).filter(|&at| chances[at] > 0.0).collect();
        let size = |feature: usize| one.estimate(feature, 0).0.norm();
        if !one.is_sampled() {
            ranked.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
            ranked.truncate(MOST_SHOWN_OF_A_SIGNAL);
        }
        ranked.sort_by(|&a, &b| chances[b].total_cmp(&chances[a]));
        let likely = ranked.partition_point(|&feature| chances[feature] >= SHOWN_PROBABILITY);
        ranked.truncate(likely.max(one.selected.len()).max(LEAST_SHOWN));

        let named = self.features.names.is_some();
        let row = |feature: &str, name: &str, chance: &str, values: Vec<[String; 2]>, set: &str| {
            let start = [Some(feature), named.then_some(name), Some(chance)].into_iter().flatten();
            start.map(str::to_owned).chain(values.concat()).chain([set.to_owned()]).collect()
        };
        let head = |at: usize| match signals {
            1 => ["mean".to_owned(), "std".to_owned()],
            _ => [format!("mean {}", self.signals.label(at)), "std".to_owned()],
        };
        let mut rows: Vec<Vec<String>> =
            vec![row("feature", "name", "probability", (0..signals).map(head).collect(), "set")];
        for feature in ranked {
            let estimates = (0..signals).map(|at| one.estimate(feature, at));
            let values =
                estimates.map(|(mean, std)| [number(self.complex, mean, 4), rounded(std, 2)]);
            let (name, chance) = (self.features.name(feature), format!("{:.3}", chances[feature]));
            let (index, set) = (feature.to_string(), one.set_of(feature));
            rows.push(row(&index, name.unwrap_or(""), &chance, values.collect(), &set));
        }
        if self.intercept {
            let cells =
                |&mean: &Complex64| [number(self.complex_intercept, mean, 4), String::new()];
            rows.push(row(
                "intercept",
                "",
                "",
                one.posterior.intercepts().iter().map(cells).collect(),
                "",
            ));
        }
        if rows.len() > 1 {
            columns(out, &rows, if named { &[1] } else { &[] })?;
            writeln!(out)?;
        }
        Ok(())
    }

    fn summary(&self, out: &mut dyn Write, signal: usize, one: &Inference) -> io::Result<()> {
        for (place, set) in one.sets().iter().enumerate() {
            let members = list(&self.features, set.features(), MAX_MEMBERS);
            let (number, chance) = (place + 1, set.probability());
            writeln!(out, "Credible set {number}, with probability {chance:.3}: {members}")?;
        }
        if one.sets.is_empty() && one.is_sampled() {
            writeln!(out, "No credible set reaches probability {}", one.asked.level)?;
        }
        let most = if one.is_sampled() { usize::MAX } else { MOST_SHOWN_OF_A_SIGNAL };
        let selected = list(&self.features, &one.selected, most);
        writeln!(out, "Selected at a false discovery rate of {}: {selected}", one.asked.fdr)?;
        let status = match one.posterior.status() {
            Status::Converged => "",
            Status::TimeLimit => "; stopped at the time limit",
            _ if one.is_sampled() => "; the chains disagree",
            _ => "; the messages have not settled",
        };
        let expected: f64 = one.posterior.probabilities().iter().sum();
        let what = if one.is_sampled() { "in use" } else { "above their thresholds" };
        write!(out, "{expected:.1} of {} features {what}, on average; ", self.features.count)?;
        match self.family {
            Family::Gaussian => {
                writeln!(out, "noise {}{status}", rounded(one.posterior.noise(), 4))?
            }
            _ => writeln!(out, "{}{status}", self.family_of(signal, one.posterior.link()))?,
        }
        writeln!(out, "Engine: {}, since {}", one.posterior.engine(), one.posterior.reason())
    }

    fn object(&self, signal: usize) -> Value {
        let Inference { posterior, selected, sets, .. } = &self.answers[signal];
        let means = posterior.mean().chunks(posterior.signals()).map(|row| self.json_numbers(row));
        let deviations = posterior.std().chunks(posterior.signals());
        let deviations = deviations.map(|row| if self.joint { json!(row) } else { json!(row[0]) });
        let entries: [(&str, Option<Value>); _] = [
            ("probabilities", Some(json!(posterior.probabilities()))),
            ("mean", Some(means.collect())),
            ("std", Some(deviations.collect())),
            ("names", self.features.names.as_ref().map(|names| json!(names))),
            ("intercept", self.json_intercept(posterior.intercepts())),
            ("noise", (!self.family.has_classes()).then(|| json!(posterior.noise()))),
            ("status", Some(json!(posterior.status()))),
            ("engine", Some(json!(posterior.engine()))),
            ("reason", Some(json!(posterior.reason()))),
            ("thresholds", posterior.thresholds().map(|thresholds| json!(thresholds))),
            ("credible_sets", Some(json!(sets))),
            ("selected", Some(json!(selected))),
            ("monte_carlo_error", Some(json!(posterior.inclusion().monte_carlo_error()))),
            ("seconds", self.seconds.map(Value::from)),
        ];
        let entries = entries.into_iter().chain(self.signal_entries(signal));
        let entries = entries.chain(self.family_entries(signal, posterior.link()));
        entries.filter_map(|(key, value)| Some((key, value?))).collect()
    }

    /// A row for each coefficient. The intercept's has only a mean.
    fn csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mean = |z: Complex64| match self.has_imaginary() {
            true => format!("{:?},{:?}", z.re, z.im),
            false => format!("{:?}", z.re),
        };
        let imaginary = if self.has_imaginary() { ",imaginary" } else { "" };
        writeln!(out, "signal,feature,name,probability,mean{imaginary},std,set")?;
        for (signal, (one, at)) in self.each_signal().enumerate() {
            for (feature, chance) in one.posterior.probabilities().iter().enumerate() {
                let name = escape::csv(self.features.name(feature).unwrap_or(""));
                let ((value, std), set) = (one.estimate(feature, at), one.set_of(feature));
                writeln!(
                    out,
                    "{signal},{feature},{name},{chance:?},{},{std:?},{set}",
                    mean(value)
                )?;
            }
            if self.intercept {
                writeln!(out, "{signal},,(intercept),,{},,", mean(one.posterior.intercepts()[at]))?;
            }
        }
        Ok(())
    }
}

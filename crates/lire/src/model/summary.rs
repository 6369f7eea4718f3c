//! A model's terms and fit, for people and for programs.

use std::fmt;

use lire_bayes::Link;
use lire_core::{Family, Status};
use lire_table::Level;
use lire_table::text::{aligned, counted, quoted, rounded, terminal};
use serde::{Serialize, Serializer};

use super::stored::HeldOut;
use super::stored::Stored;

/// A posterior's table shows the columns that are at least this likely, and the likeliest few.
const SHOWN_PROBABILITY: f64 = 0.1;
const LEAST_SHOWN: usize = 5;
/// It shows at most so many levels of one column: those with the largest effects.
const MOST_LEVELS: usize = 12;

/// What [`Model::summary`](super::Model::summary) says. It prints as a table, which leaves out a
/// posterior's unlikely terms, and serialises whole.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The column that is predicted.
    pub target: String,
    /// What kind of thing it is.
    pub family: Family,
    /// The scale of the coefficients.
    pub link: Link,
    /// The classes, if it has any. The coefficients of two are for the second.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<Level>,
    /// The method's name.
    pub method: String,
    /// Why it stopped.
    pub status: Status,
    /// The rows that were fitted.
    pub rows: usize,
    /// The columns that the method could choose from.
    pub candidates: usize,
    /// The terms of those that the model uses, in the table's order.
    pub terms: Vec<Term>,
    /// One, or one for each class of a multinomial.
    #[serde(rename = "intercept", serialize_with = "one_or_many")]
    pub intercepts: Vec<f64>,
    /// For numbers, the noise's standard deviation. For counts, the root of their overdispersion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub noise: Option<f64>,
    /// The penalty of `lasso`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lambda: Option<f64>,
    /// For numbers, the residual sum of squares on the training rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rss: Option<f64>,
    /// For classes and counts, the deviance on the training rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deviance: Option<f64>,
    /// What either would be without any column.
    pub null_deviance: f64,
    /// The error in cross-validation, if there were folds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub held_out: Option<HeldOut>,
    /// What was set aside, dropped or imputed, and what the method had to say.
    pub notes: Vec<String>,
}

/// One coefficient of a model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Term {
    /// Such as `age` or `site=west`.
    pub name: String,
    /// The name of its column.
    pub column: String,
    /// Its level, if the column is text.
    pub level: Option<Level>,
    /// Its class, if the model is multinomial.
    pub class: Option<Level>,
    /// Its value, in the table's units.
    pub coefficient: f64,
    /// From a posterior, its standard deviation. Other methods give none, as theirs would ignore that
    /// the columns were chosen.
    pub std: Option<f64>,
    /// From a posterior, the chance that its column is in use.
    pub probability: Option<f64>,
}

fn one_or_many<S: Serializer>(values: &[f64], out: S) -> Result<S::Ok, S::Error> {
    match values {
        [one] => one.serialize(out),
        many => many.serialize(out),
    }
}

impl Summary {
    pub(super) fn of(model: &Stored) -> Self {
        let (family, training) = (model.response.family(), &model.training);
        let variables = model.columns.variables().iter();
        let features =
            variables.flat_map(|one| one.features().into_iter().map(move |level| (one, level)));
        let mut terms = Vec::new();
        for ((variable, level), stored) in features.zip(&model.terms) {
            terms.extend(stored.values.iter().enumerate().map(|(signal, &coefficient)| Term {
                name: stored.name.clone(),
                column: variable.name.clone(),
                level: level.cloned(),
                class: (family == Family::Multinomial).then(|| model.classes[signal].clone()),
                coefficient,
                std: stored.std.as_ref().map(|all| all[signal]),
                probability: stored.probability,
            }));
        }
        let is_gaussian = family == Family::Gaussian;
        Self {
            target: model.target.clone(),
            family,
            link: model.response.link(),
            classes: model.classes.clone(),
            method: model.method.clone(),
            status: training.status,
            rows: training.rows,
            candidates: training.columns,
            terms,
            intercepts: model.intercepts.clone(),
            noise: (!family.has_classes()).then_some(model.response.noise()),
            lambda: training.lambda,
            rss: is_gaussian.then_some(training.deviance),
            deviance: (!is_gaussian).then_some(training.deviance),
            null_deviance: training.null_deviance,
            held_out: model.held_out.clone(),
            notes: model.notes.clone(),
        }
    }

    /// The terms of each column that the model uses, with a posterior's likeliest first.
    pub fn by_column(&self) -> Vec<&[Term]> {
        let mut columns: Vec<&[Term]> = self.terms.chunk_by(|a, b| a.column == b.column).collect();
        let chance = |terms: &[Term]| terms[0].probability.unwrap_or(1.0);
        columns.sort_by(|a, b| chance(b).total_cmp(&chance(a)));
        columns
    }

    /// The features that the table shows, each with its terms for every signal.
    fn shown(&self) -> Vec<&[Term]> {
        let mut shown = Vec::new();
        for (rank, terms) in self.by_column().into_iter().enumerate() {
            let mut features: Vec<&[Term]> = terms.chunks(self.intercepts.len()).collect();
            match terms[0].probability {
                Some(chance) if chance < SHOWN_PROBABILITY && rank >= LEAST_SHOWN => break,
                _ if features.len() > MOST_LEVELS => {
                    let size =
                        |terms: &[Term]| terms.iter().map(|t| t.coefficient.abs()).sum::<f64>();
                    features.sort_by(|a, b| size(b).total_cmp(&size(a)));
                    features.truncate(MOST_LEVELS);
                }
                _ => {}
            }
            shown.append(&mut features);
        }
        shown
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_posterior = self.terms.iter().any(|term| term.probability.is_some());
        let row = |name: &str, chance: String, values: Vec<(String, String)>| -> Vec<String> {
            let of_posterior = |cell: String| is_posterior.then_some(cell);
            let values =
                values.into_iter().flat_map(|(value, std)| [Some(value), of_posterior(std)]);
            [Some(name.to_owned()), of_posterior(chance)]
                .into_iter()
                .chain(values)
                .flatten()
                .collect()
        };
        let heads = match self.family {
            Family::Multinomial => self.classes.iter().map(Level::to_string).collect(),
            _ => vec!["coefficient".to_owned()],
        };
        let heads = heads.into_iter().map(|head| (head, "std".to_owned()));
        let mut rows = vec![row("term", "probability".to_owned(), heads.collect())];
        let digits = if is_posterior { 4 } else { 6 };
        let shown = self.shown();
        for terms in &shown {
            let chance =
                terms[0].probability.map_or(String::new(), |chance| format!("{chance:.3}"));
            let cells = |term: &Term| {
                (rounded(term.coefficient, digits), rounded(term.std.unwrap_or(0.0), 2))
            };
            rows.push(row(&terms[0].name, chance, terms.iter().map(cells).collect()));
        }
        let intercepts = self.intercepts.iter().map(|&one| (rounded(one, digits), String::new()));
        rows.push(row("(intercept)", String::new(), intercepts.collect()));
        f.write_str(&aligned(&rows, &[0]))?;
        match self.terms.len() / self.intercepts.len() - shown.len() {
            0 => Ok(()),
            hidden => {
                writeln!(f, "and {} that are less likely or smaller", counted(hidden, "term"))
            }
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_table(f)?;
        let (target, method) = (quoted(&self.target), terminal(&self.method));
        write!(f, "\nA {} model of {target}", self.family)?;
        if let (Family::Binomial, [_, second]) = (self.family, &self.classes[..]) {
            write!(f, " being {}", quoted(&second.to_string()))?;
        }
        if self.link != Link::Identity {
            write!(f, " with the {} link", self.link)?;
        }
        write!(f, ", by {method}")?;
        self.lambda.iter().try_for_each(|&lambda| write!(f, " (lambda {})", rounded(lambda, 4)))?;
        let (used, all) = (self.by_column().len(), counted(self.candidates, "column"));
        writeln!(f, ": it uses {used} of {all}")?;

        let (what, fit) = self
            .rss
            .map_or(("Deviance", self.deviance), |rss| ("Residual sum of squares", Some(rss)));
        let (fit, null) = (rounded(fit.unwrap_or(0.0), 6), rounded(self.null_deviance, 6));
        write!(f, "{what} on {}: {fit}, against {null} for the mean", counted(self.rows, "row"))?;
        match (self.family, self.noise) {
            (Family::Gaussian, Some(noise)) => write!(f, "; noise {}", rounded(noise, 4))?,
            (_, Some(noise)) => write!(f, "; dispersion {}", rounded(noise * noise, 3))?,
            (_, None) => {}
        }
        if let Some(HeldOut { measure, folds, error, standard_error, baseline }) = &self.held_out {
            let (error, spread) = (rounded(*error, 4), rounded(*standard_error, 2));
            let (folds, baseline) = (counted(*folds, "fold"), rounded(*baseline, 4));
            let measure = terminal(measure);
            write!(
                f,
                "\nHeld-out {measure} in {folds}: {error} ± {spread}, against {baseline} for the mean"
            )?;
        }
        Ok(())
    }
}

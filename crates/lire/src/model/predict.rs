//! Predictions for new rows.

use lire_bayes::{Link, Prediction, Response};
use lire_core::{ErrorKind, Family, Result, bail};
use lire_table::text::{counted, quoted};
use lire_table::{DataFrame, Missing, Tally};

use super::stored::Stored;

/// Rows are predicted in blocks whose loadings have about this many values.
const BLOCK_VALUES: usize = 1 << 18;

/// Predicts from a [`Model`](super::Model), and tallies what it meets in the tables that it is given.
///
/// ```
/// use lire::{Cell, Column, DataFrame, Model};
///
/// let site = Column::from_cells("site", ["a", "a", "b", "b"].map(Cell::Text));
/// let table = DataFrame::new(vec![site, Column::numbers("y", vec![1.0, 1.2, 3.0, 3.2])])?;
/// let model = Model::builder("y").method("omp".parse()?).sparsity(1).fit(&table)?;
///
/// let mut predictor = model.predictor().interval(0.9);
/// let new = DataFrame::new(vec![Column::from_cells("site", [Cell::Text("c")])])?;
/// let predicted = predictor.predict(&new)?;
/// assert!((predicted.values()[0] - 2.1).abs() < 1e-9 && predicted.lower().unwrap()[0] < 2.0);
/// assert!(predictor.notes()[0].contains("not seen in training"));
/// # Ok::<(), lire::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Predictor<'a> {
    model: &'a Stored,
    level: Option<f64>,
    missing: Missing,
    tally: Tally,
    dropped: usize,
}

/// What a [`Predictor`] expects of each row. A row that it dropped has NaN throughout.
#[derive(Clone, Debug, PartialEq)]
pub struct Predictions {
    values: Vec<f64>,
    probabilities: Option<Vec<f64>>,
    interval: Option<[Vec<f64>; 2]>,
}

impl Predictions {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.values.len()
    }

    /// Each row's mean, or the index of its likeliest class among the model's
    /// [`classes`](super::Model::classes).
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// For classes, the chance of each, row after row.
    pub fn probabilities(&self) -> Option<&[f64]> {
        self.probabilities.as_deref()
    }

    /// The intervals' lower ends, if they were asked for: those of a new observation in each row or,
    /// for classes, those of the [`probabilities`](Self::probabilities).
    pub fn lower(&self) -> Option<&[f64]> {
        self.interval.as_ref().map(|ends| &ends[0][..])
    }

    /// The intervals' upper ends.
    pub fn upper(&self) -> Option<&[f64]> {
        self.interval.as_ref().map(|ends| &ends[1][..])
    }

    fn blank(rows: usize, classes: usize, with_interval: bool) -> Self {
        let blank = |each: usize| vec![f64::NAN; rows * each.max(1)];
        Self {
            values: blank(1),
            probabilities: (classes > 0).then(|| blank(classes)),
            interval: with_interval.then(|| [blank(classes), blank(classes)]),
        }
    }

    /// Fills a row from the mean, or each class's chance, and the interval around it.
    fn fill(&mut self, row: usize, found: &[[f64; 3]]) {
        let likeliest = (0..found.len()).rev().max_by(|&a, &b| found[a][0].total_cmp(&found[b][0]));
        self.values[row] = match self.probabilities {
            Some(_) => likeliest.unwrap_or(0) as f64,
            None => found[0][0],
        };
        for (at, &[expected, lower, upper]) in (row * found.len()..).zip(found) {
            self.probabilities.iter_mut().for_each(|chances| chances[at] = expected);
            self.interval.iter_mut().for_each(|ends| (ends[0][at], ends[1][at]) = (lower, upper));
        }
    }
}

impl<'a> Predictor<'a> {
    pub(super) fn new(model: &'a Stored) -> Self {
        Self { model, level: None, missing: model.missing, tally: Tally::default(), dropped: 0 }
    }

    /// Asks for central intervals that have this chance, such as 0.95. Only a posterior's allow for the
    /// choice of the columns.
    #[must_use]
    pub fn interval(self, level: impl Into<Option<f64>>) -> Self {
        Self { level: level.into(), ..self }
    }

    /// What to do about a missing value, in place of the rule that the model was fitted with. A missing
    /// offset is never imputed.
    #[must_use]
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing, ..self }
    }

    /// Predicts each row of `table`. Columns are matched by name, in any order and letter case.
    ///
    /// # Errors
    /// Names every column that is absent, or the place of stray text, of a missing value that is an
    /// error, or of a row that overflows. Also if the level does not lie between 0 and 1.
    pub fn predict(&mut self, table: &DataFrame) -> Result<Predictions> {
        self.check_width(table)?;
        let mut found = table.find_all(&self.model.needed())?;
        let offset = found.split_off(self.model.columns.variables().len());
        let offset = offset.first().map(|&column| lire_table::Predictor { column, is_text: false });
        let rows =
            self.missing.rows(table, &self.model.columns.locate(table)?, offset.as_slice())?;
        self.dropped += table.rows() - rows.len();
        self.predict_into(table, &rows, table.rows(), &|at| rows[at])
    }

    /// The unseen levels, imputed values and dropped rows so far, with their counts.
    pub fn notes(&self) -> Vec<String> {
        let rows = counted(self.dropped, "row");
        let dropped = format!("left {rows} without a prediction, for missing values");
        self.tally.notes().into_iter().chain((self.dropped > 0).then_some(dropped)).collect()
    }

    /// Predictions for some rows of the table that the model was fitted to.
    pub(super) fn predict_rows(
        &mut self,
        table: &DataFrame,
        rows: &[usize],
    ) -> Result<Predictions> {
        self.predict_into(table, rows, rows.len(), &|at| at)
    }

    /// Without a header, a table that lacks the target would shift the columns after it.
    fn check_width(&self, table: &DataFrame) -> Result<()> {
        let Some(fitted) = self.model.unnamed_columns else { return Ok(()) };
        let width = table.unnamed_columns().unwrap_or(table.columns().len());
        if width == fitted || width + 1 == fitted && self.model.target == width.to_string() {
            return Ok(());
        }
        let message = format!(
            "the model knows its columns by their place among {fitted}, as its table had no header, \
             but this one has {width}"
        );
        Err(table.error(ErrorKind::Shape, message))
    }

    fn predict_into(
        &mut self,
        table: &DataFrame,
        rows: &[usize],
        slots: usize,
        slot_of: &dyn Fn(usize) -> usize,
    ) -> Result<Predictions> {
        let (model, widening) = (self.model, self.widening()?);
        let mut predictions = Predictions::blank(slots, model.classes.len(), self.level.is_some());
        let offset = model.offset.as_ref().map(|name| table.find(name)).transpose()?;
        // A posterior's uncertainty bears on the mean of a class or a count.
        let averages = model.is_posterior && model.response.family() != Family::Gaussian;
        let rank = if averages || self.level.is_some() { model.rank() } else { 0 };
        let signals = model.intercepts.len();
        // Each term's values and then its loadings, to be added up alike.
        let each = signals * (1 + rank);
        let layout = |term: usize, values: &[f64]| -> Vec<f64> {
            let rows = &model.covariance_factor[term * signals..][..signals];
            values.iter().chain(rows.iter().flat_map(|row| &row[..rank])).copied().collect()
        };
        let terms: Vec<_> =
            (1..).zip(&model.terms).map(|(at, term)| layout(at, &term.values)).collect();

        let block = (BLOCK_VALUES / each).max(1);
        for (first, rows) in (0..).step_by(block).zip(rows.chunks(block)) {
            let mut sums = layout(0, &model.intercepts).repeat(rows.len());
            model.columns.encode(table, rows, &mut self.tally, &mut |at, feature, value| {
                let sums = sums[at * each..][..each].iter_mut();
                sums.zip(&terms[feature]).for_each(|(sum, by)| *sum += value * by);
            })?;
            let offsets = offset.map(|column| table.numbers(column, rows)).transpose()?;
            for (at, sums) in sums.chunks_mut(each).enumerate() {
                let (linear, loadings) = sums.split_at_mut(signals);
                offsets.iter().for_each(|all| linear.iter_mut().for_each(|sum| *sum += all[at]));
                let Some(found) = self.respond(linear, loadings, widening)? else {
                    return Err(self.overflow(table, rows[at]));
                };
                predictions.fill(slot_of(first + at), &found);
            }
        }
        Ok(predictions)
    }

    /// A row's mean, or each class's chance, with the ends of its interval. `None` if they overflow.
    fn respond(
        &self,
        linear: &[f64],
        loadings: &[f64],
        widening: f64,
    ) -> Result<Option<Vec<[f64; 3]>>> {
        if !linear.iter().chain(loadings).all(|value| value.is_finite()) {
            return Ok(None);
        }
        let response = self.model.response;
        let expected =
            response.expected(linear, if self.model.is_posterior { loadings } else { &[] })?;
        let mut found: Vec<[f64; 3]> = expected.into_iter().map(|mean| [mean; 3]).collect();
        if let Some(level) = self.level {
            for (one, ends) in found.iter_mut().zip(response.predict(linear, loadings, level)?) {
                let Prediction { lower, upper, .. } = ends;
                let widened = |end: f64| end + (widening - 1.0) * (end - one[0]);
                *one = [one[0], widened(lower), widened(upper)];
            }
        }
        if let (Family::Binomial, &[[chance, lower, upper]]) = (response.family(), &found[..]) {
            found.insert(0, [1.0 - chance, 1.0 - upper, 1.0 - lower]);
        }
        Ok(found.as_flattened().iter().all(|value| value.is_finite()).then_some(found))
    }

    /// Student's quantile over the normal one, where the noise was estimated from a fit's residuals.
    fn widening(&self) -> Result<f64> {
        let Some(level) = self.level else { return Ok(1.0) };
        if !(level > 0.0 && level < 1.0) {
            bail!(InvalidArgument, "the interval's level is {level}, but must lie between 0 and 1");
        }
        let Some(freedom) = self.model.degrees_of_freedom else { return Ok(1.0) };
        let standard = Response::new(Family::Gaussian, Link::Identity, 1.0)?;
        let square = standard.predict(&[0.0], &[], level)?[0].upper.powi(2);
        // The Cornish-Fisher expansion, in powers of the degrees of freedom.
        let terms = [
            (square + 1.0) / 4.0,
            ((5.0 * square + 16.0) * square + 3.0) / 96.0,
            (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / 384.0,
            ((((79.0 * square + 776.0) * square + 1482.0) * square - 1920.0) * square - 945.0)
                / 92160.0,
        ];
        Ok(1.0 + terms.iter().rfold(0.0, |rest, term| (term + rest) / freedom))
    }

    fn overflow(&self, table: &DataFrame, row: usize) -> lire_core::Error {
        let (place, target) = (table.row_place(row), quoted(&self.model.target));
        let message = format!("{place}: the prediction of {target} is too large to represent");
        table.error(ErrorKind::NonFinite, message)
    }
}

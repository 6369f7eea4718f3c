//! Success rates, or means of a metric, against one quantity.

use lire_core::{Error, ErrorKind, Result, bail};
use lire_output::escape::quoted;

use super::legend::Legend;
use super::lines::{self, Line, Mark};
use crate::counts::EXACT_SUPPORT;
use crate::counts::groups::{grouped, labels};
use crate::counts::statistics::{Z_95, wilson};
use crate::names::{distinct, unknown};
use crate::svg::Panel;
use crate::{Count, Counts};

/// A named line of success rates, or of a metric's [`mean`](Self::mean).
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    name: String,
    metric: Option<String>,
    /// One for each kind of problem that is kept apart.
    series: Vec<Series>,
    /// Why it cannot be drawn, kept for the figure to report.
    fault: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
struct Series {
    name: String,
    /// By ascending place.
    points: Vec<(f64, Count)>,
}

impl Series {
    fn add(&mut self, place: f64, count: &Count) {
        if count.trials() > 0 && place.is_finite() {
            let at = self.points.partition_point(|point| point.0 <= place);
            self.points.insert(at, (place, count.clone()));
        }
    }
}

impl Curve {
    /// No points yet.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), metric: None, series: Vec::new(), fault: None }
    }

    /// The rate of `method` against n. If its cells differ in more than n, each kind of problem
    /// gets a line of its own, named by what differs.
    ///
    /// If no count is of `method`, the figure fails its [`check`](crate::Figure::check).
    pub fn against_rows(counts: &Counts, method: &str) -> Self {
        let columns = match counts.named(method) {
            Ok(own) => grouped(own, Count::column),
            Err(error) => return Self { fault: Some(error.to_string()), ..Self::new(method) },
        };
        let series = |(name, column): (String, &Vec<&Count>)| {
            let mut series = Series { name, points: Vec::new() };
            column.iter().for_each(|count| series.add(count.cell().rows() as f64, count));
            series
        };
        let series = labels(&columns, false).into_iter().zip(&columns).map(series).collect();
        Self { series, ..Self::new(method) }
    }

    /// Adds a count at `place`, pooled with any that is there. A count that was not run, or a place
    /// that is not finite, adds nothing.
    #[must_use]
    pub fn point(mut self, place: f64, count: &Count) -> Self {
        let own = self.series.iter().position(|series| series.name == self.name);
        let own = own.unwrap_or_else(|| {
            self.series.push(Series { name: self.name.clone(), points: Vec::new() });
            self.series.len() - 1
        });
        self.series[own].add(place, count);
        self
    }

    /// Shows the mean of a metric in place of the rate, within 1.96 standard errors. The line has a
    /// gap where there is no [mean](Count::mean).
    ///
    /// If a count has no such metric, the figure fails its [`check`](crate::Figure::check).
    #[must_use]
    pub fn mean(mut self, metric: &str) -> Self {
        self.metric = Some(metric.into());
        self
    }

    /// Each line, with the name of the metric or the test of success that it shows, if any.
    fn lines(&self) -> Result<Vec<(Line, Option<&str>)>> {
        if let Some(fault) = &self.fault {
            return Err(Error::new(ErrorKind::InvalidArgument, fault));
        }
        if self.series.is_empty() {
            let line = Line { name: self.name.clone(), marks: Vec::new() };
            return Ok(vec![(line, self.metric.as_deref())]);
        }
        self.series.iter().map(|series| self.line(series)).collect()
    }

    fn line<'a>(&'a self, series: &'a Series) -> Result<(Line, Option<&'a str>)> {
        let counts = || series.points.iter().map(|(_, count)| count);
        let shown = match (&self.metric, &distinct(counts().map(Count::criterion))[..]) {
            (Some(metric), _) => match counts().find(|count| count.metric(metric).is_none()) {
                Some(count) => return Err(unknown("metric", metric, count.metrics())),
                None => Some(metric.as_str()),
            },
            (None, [one, other, ..]) => {
                let [name, one, other] = [series.name.as_str(), one, other].map(quoted);
                bail!(InvalidArgument, "the curve {name} has counts of both {one} and {other}")
            }
            (None, criteria) => criteria.first().copied(),
        };
        let mark = |pool: &[(f64, Count)]| match &self.metric {
            Some(metric) => pooled_mean(pool, metric),
            None => Some(pooled_percent(pool)),
        };
        let marks = series.points.chunk_by(|a, b| a.0 == b.0).map(mark).collect();
        Ok((Line { name: series.name.clone(), marks }, shown))
    }
}

fn pooled_percent(pool: &[(f64, Count)]) -> Mark {
    let total = |part: fn(&Count) -> usize| pool.iter().map(|(_, count)| part(count) as f64).sum();
    let (successes, trials): (f64, f64) = (total(Count::successes), total(Count::trials));
    let (low, high) = wilson(successes, trials);
    let [value, low, high] = [successes / trials, low, high].map(|rate| 100.0 * rate);
    Mark { place: pool[0].0, value, low, high }
}

fn pooled_mean(pool: &[(f64, Count)], metric: &str) -> Option<Mark> {
    let answered = || pool.iter().map(|(_, count)| count).filter(|count| count.answers() > 0);
    let answers: f64 = answered().map(|count| count.answers() as f64).sum();
    let (mut value, mut error) = (0.0, 0.0_f64);
    for count in answered() {
        let weight = count.answers() as f64 / answers;
        value += weight * count.mean(metric)?;
        error = error.hypot(weight * count.standard_error(metric).unwrap_or(0.0));
    }
    let (low, high) = (value - Z_95 * error, value + Z_95 * error);
    (answers > 0.0 && (high - low).is_finite()).then_some(Mark {
        place: pool[0].0,
        value,
        low,
        high,
    })
}

/// Curves on one pair of axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Curves {
    x_name: String,
    y_name: String,
    shows_rates: bool,
    pub lines: Vec<Line>,
}

impl Curves {
    pub fn new(x_name: &str, curves: &[Curve]) -> Result<Self> {
        let shows_rates = curves.iter().all(|curve| curve.metric.is_none());
        if !shows_rates && curves.iter().any(|curve| curve.metric.is_none()) {
            bail!(InvalidArgument, "one chart cannot show both success rates and means");
        }
        let mut lines = curves.iter().map(Curve::lines).collect::<Result<Vec<_>>>()?.concat();
        let shown = distinct(lines.iter().filter_map(|(_, shown)| *shown));
        let quantity = match (shows_rates, &shown[..]) {
            (true, []) => format!("{EXACT_SUPPORT} (%)"),
            (true, [criterion]) => format!("{criterion} (%)"),
            (true, _) => "success (%)".into(),
            (false, [metric]) => format!("mean {metric}"),
            (false, _) => "mean".into(),
        };
        for (line, own) in &mut lines {
            if let Some(own) = own.filter(|own| shown.len() > 1 && !line.name.ends_with(own)) {
                line.name += &format!(": {own}");
            }
        }
        let lines = lines.into_iter().map(|(line, _)| line).collect();
        let y_name = format!("{quantity}, with 95% interval");
        Ok(Self { x_name: x_name.into(), y_name, shows_rates, lines })
    }

    pub fn draw(&self, panel: &mut Panel, legend: &Legend) {
        let marks = self.lines.iter().flat_map(|line| &line.marks).flatten();
        let places = marks.clone().map(|mark| mark.place);
        let least_step = if places.clone().all(|place| place.fract() == 0.0) { 1.0 } else { 0.0 };
        let x = panel.x_axis(places, least_step, &self.x_name);
        let y = match self.shows_rates {
            true => panel.y_axis([0.0, 100.0].into_iter()),
            // With zero in view, a small change does not look like a large one.
            false => panel.y_axis(marks.flat_map(|mark| [0.0, mark.low, mark.high])),
        };
        panel.y_name(&self.y_name);
        lines::draw(panel, legend, &self.lines, |place, value| (x.place(place), y.place(value)));
    }
}

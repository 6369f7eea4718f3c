//! How many observations the rows stand for.
//!
//! A weight says how precise a row is, not how often it was seen, unless the caller says so. A row
//! that is repeated is the same as one with a whole weight, so it counts once too. But a design of a
//! few discrete columns repeats its rows by chance, and then each is an observation.

use lire_linalg::{Mat, norm, scale};

use crate::frame::Fixed;
use crate::prepared::Prepared;
use crate::probe::probe;
use crate::{Complex64, Result, Scalar};

/// Keys differ if they are further apart than this many roundings of the largest. That covers the
/// rounding of the products that make them, and still tells a million rows apart.
const KEY_ROUNDING: f64 = 4096.0;
/// Repeated rows are taken for chance if at least this many pairs are expected to be alike.
const EXPECTED_REPEATS: f64 = 0.05;
/// Arbitrary factors that keep the parts of a key from cancelling.
const IMAGINARY_SHARE: f64 = 0.618;
const DESIGN_SHARE: f64 = 0.754;

/// What the rows of a problem amount to as evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Observations {
    /// The independent observations.
    pub count: usize,
    /// The rows of positive weight that differ, in the design or in the measurements.
    pub distinct: usize,
    /// The different values that the measurements take on those rows.
    pub levels: usize,
    /// The intercept and the kept features that are independent.
    pub fixed_terms: usize,
}

impl Observations {
    /// Counts them. That takes a sort, and a product with the design if measurements repeat.
    pub fn of<T: Scalar>(prepared: &Prepared<'_, T>) -> Result<Self> {
        let rows = weighted_rows(prepared);
        let levels = group(&measurement_keys(prepared, prepared.rows()), &rows).len();
        let groups = if levels < rows.len() {
            group(&row_keys(prepared)?, &rows)
        } else {
            Groups::default()
        };
        let distinct = levels.max(groups.len());
        let count = if prepared.problem().frequency_weights && prepared.frame.root_weights.is_some()
        {
            prepared.frame.total_weight.round() as usize
        } else if distinct == rows.len() || repeats_by_chance(prepared, &groups)? {
            rows.len()
        } else {
            distinct
        };
        // The form of a total has the measurements in its columns.
        let levels = if prepared.problem().layout.total_row.is_some() { distinct } else { levels };
        Ok(Self { count, distinct, levels, fixed_terms: prepared.frame.fixed.rank() })
    }

    /// The degrees of freedom before any feature is chosen.
    pub fn free(&self) -> usize {
        self.count.saturating_sub(self.fixed_terms)
    }

    /// How many observations each row stands for.
    pub fn multiplicities<T: Scalar>(&self, prepared: &Prepared<'_, T>) -> Vec<f64> {
        let share = self.count as f64 / prepared.frame.total_weight;
        (0..prepared.rows()).map(|row| share * prepared.problem().weight(row)).collect()
    }
}

/// The rows of positive weight.
pub(crate) fn weighted_rows<T: Scalar>(prepared: &Prepared<'_, T>) -> Vec<usize> {
    (0..prepared.rows()).filter(|&row| prepared.problem().weight(row) > 0.0).collect()
}

/// The different values that a caller's column takes on the rows of positive weight.
pub fn column_levels<T: Scalar>(prepared: &Prepared<'_, T>, feature: usize) -> Result<usize> {
    let keys = keys(&prepared.problem().design.columns(&[feature])?);
    Ok(group(&keys, &weighted_rows(prepared)).len())
}

/// A real number for each value, of moderate size, equal only where the values are. It is measured
/// from the first value, so that an offset hides no difference.
fn keys<T: Scalar>(values: &[T]) -> Vec<f64> {
    let key = |value: &T| value.re() / 2.0 + IMAGINARY_SHARE * value.im() / 2.0;
    let origin = values.first().map_or(0.0, key);
    let mut keys: Vec<f64> = values.iter().map(|value| key(value) - origin).collect();
    let unit = norm(&keys).max(f64::MIN_POSITIVE);
    scale(&mut keys, 1.0 / unit);
    keys
}

/// A key for each of the first `rows` rows, equal only where all the signals are.
pub(crate) fn measurement_keys<T: Scalar>(prepared: &Prepared<'_, T>, rows: usize) -> Vec<f64> {
    let mut signals = prepared.problem().measurements.chunks(prepared.rows());
    let mut mixed = signals.next().map_or(Vec::new(), |first| keys(&first[..rows]));
    if signals.len() > 0 {
        for (share, signal) in probe::<f64>(signals.len(), 1).values().iter().zip(signals) {
            mixed.iter_mut().zip(keys(&signal[..rows])).for_each(|(sum, key)| *sum += share * key);
        }
    }
    mixed
}

/// A key for each row, equal only where the usable and kept columns and the measurements are.
pub(crate) fn row_keys<T: Scalar>(prepared: &Prepared<'_, T>) -> Result<Vec<f64>> {
    let (design, mut factors) = (prepared.problem().design, prepared.scales().to_vec());
    for &(term, factor) in &prepared.frame.fixed_terms {
        if let Fixed::Kept(feature) = term {
            factors[feature] = factor;
        }
    }
    let shares = probe::<f64>(1, prepared.cols());
    let mixture =
        Mat::from_fn(1, prepared.cols(), |_, col| T::from_f64(shares[(0, col)] * factors[col]));
    // Single precision has too few values to tell the rows of a long table apart.
    let design = match prepared.is_dense() && T::EPSILON > f64::EPSILON {
        true => keys(
            design.predict_in::<Complex64>(&Vec::from_iter(0..prepared.cols()), &mixture)?.values(),
        ),
        false => keys(design.multiply(mixture.view().transpose())?.values()),
    };
    let both = measurement_keys(prepared, prepared.rows()).into_iter().zip(design);
    Ok(both.map(|(measured, design)| measured + DESIGN_SHARE * design).collect())
}

/// Sorts `rows` into groups whose keys are equal to rounding.
pub(crate) fn group(keys: &[f64], rows: &[usize]) -> Groups {
    let mut sorted: Vec<(f64, usize)> = rows.iter().map(|&row| (keys[row], row)).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let largest = sorted.iter().fold(0.0, |largest: f64, entry| largest.max(entry.0.abs()));
    let (gap, mut first) = (KEY_ROUNDING * f64::EPSILON * largest, f64::NEG_INFINITY);
    let mut starts = Vec::new();
    for (place, &(key, _)) in sorted.iter().enumerate() {
        if key - first > gap {
            starts.push(place);
            first = key;
        }
    }
    Groups { rows: sorted.into_iter().map(|entry| entry.1).collect(), starts }
}

/// Rows, in groups.
#[derive(Default)]
pub(crate) struct Groups {
    rows: Vec<usize>,
    starts: Vec<usize>,
}

impl Groups {
    pub(crate) fn len(&self) -> usize {
        self.starts.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[usize]> {
        let ends = self.starts.iter().skip(1).copied().chain([self.rows.len()]);
        self.starts.iter().zip(ends).map(|(&start, end)| &self.rows[start..end])
    }
}

/// Whether columns that vary independently would give equal rows, judging by the rows that differ.
fn repeats_by_chance<T: Scalar>(prepared: &Prepared<'_, T>, distinct: &Groups) -> Result<bool> {
    let pairs = |count: usize| count as f64 * (count as f64 - 1.0) / 2.0;
    let rows: Vec<usize> = distinct.iter().map(|group| group[0]).collect();
    let mut expected = pairs(rows.len());
    // One pair says nothing of how often a column's values are alike.
    let features = prepared.usable().into_iter().chain(prepared.problem().kept.iter().copied());
    for feature in features.filter(|_| rows.len() > 2) {
        if expected < EXPECTED_REPEATS {
            break;
        }
        let alike = group(&keys(&prepared.problem().design.columns(&[feature])?), &rows);
        expected *= alike.iter().map(|group| pairs(group.len())).sum::<f64>() / pairs(rows.len());
    }
    Ok(expected >= EXPECTED_REPEATS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Context, Design, Problem};

    fn count<T: Scalar>(problem: &Problem<'_, T>) -> usize {
        Observations::of(&Prepared::new(problem, &Context::new()).unwrap()).unwrap().count
    }

    #[test]
    fn copied_rows_count_once_and_rows_that_are_alike_by_chance_do_not() {
        let y: Vec<f64> = (0..400).map(|row| f64::from(row % 20 % 3 == 0)).collect();
        let copied =
            Design::from_fn(400, 3, |row, col| ((row % 20 * 3 + col) as f64).sin()).unwrap();
        assert_eq!(count(&Problem::new(&copied, &y).unwrap()), 20);
        let factorial = Design::from_fn(400, 3, |row, col| (row >> col & 1) as f64).unwrap();
        assert_eq!(count(&Problem::new(&factorial, &y).unwrap()), 400);
    }

    #[test]
    fn rows_differ_by_kept_columns_and_beside_an_offset() {
        let y: Vec<f64> = (0..400).map(|row| f64::from(row % 5 > 2)).collect();
        let entry =
            |row: usize, col: usize| (if col == 0 { row } else { row % 5 * col } as f64).sin();
        let sites = Design::from_fn(400, 5, entry).unwrap();
        assert_eq!(count(&Problem::new(&sites, &y).unwrap().keep(&[0])), 400);

        let values = probe::<f32>(20_000, 3);
        let offset = Design::from_fn(20_000, 2, |row, col| 1000.0 + values[(row, col)]).unwrap();
        let y: Vec<f32> = values.col(2).iter().map(|value| 1000.0 + value).collect();
        assert_eq!(count(&Problem::new(&offset, &y).unwrap().intercept(true)), 20_000);
    }

    #[test]
    fn weights_count_only_as_frequencies() {
        let design = Design::from_fn(4, 2, |row, col| ((row * 2 + col) as f64).sin()).unwrap();
        let problem = Problem::new(&design, &[1.0, 2.0, 4.0, 8.0]).unwrap();
        let problem = problem.weights(&[100.0, 0.0, 100.0, 50.0]);
        assert_eq!((count(&problem), count(&problem.clone().frequency_weights(true))), (3, 250));
    }
}

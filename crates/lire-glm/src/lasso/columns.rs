//! The columns of a working set, in double precision, each dense or sparse by its own zeros.

use std::collections::BTreeMap;

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, axpy, dot, vectorized};

/// An indexed entry costs about as much as this many dense ones.
const DENSE_PER_SPARSE: usize = 5;
/// Columns that are fetched at once.
const BATCH: usize = 16;
/// Separate sums, which the compiler can keep in vector registers.
const LANES: usize = 16;

/// The design's columns at unit length over all the rows, whatever their weights. Folds share them.
pub(super) trait Basis {
    /// What each of the caller's columns is multiplied by.
    fn scales(&self) -> &[f64];
    /// The correlations of each column of `scores` with every feature, those of a feature in a row.
    fn correlations(&self, scores: &Mat<f64>, context: &Context) -> Result<Vec<f64>>;
    fn fetch(&self, features: &[usize]) -> Result<Vec<Column>>;
    /// Charges the memory budget for so many numbers.
    fn reserve(&self, numbers: usize) -> Result<Reservation>;
}

impl<T: Scalar> Basis for Prepared<'_, T> {
    fn scales(&self) -> &[f64] {
        Prepared::scales(self)
    }

    fn correlations(&self, scores: &Mat<f64>, context: &Context) -> Result<Vec<f64>> {
        Ok(self.correlate(scores.clone().cast().view(), context)?.cast().into_vec())
    }

    fn fetch(&self, features: &[usize]) -> Result<Vec<Column>> {
        let (problem, rows) = (self.problem(), self.rows());
        let all = Mat::from_vec(problem.design().columns(features)?, rows, features.len()).cast();
        let column = |slot| {
            Column::new(all.col(slot), self.scales()[features[slot]], problem.has_intercept())
        };
        Ok((0..features.len()).map(column).collect())
    }

    fn reserve(&self, numbers: usize) -> Result<Reservation> {
        self.memory().reserve(
            "the LASSO's working set",
            numbers,
            size_of::<f64>().div_ceil(size_of::<T>()),
        )
    }
}

/// A caller's column, less its centre and times its scale.
pub(super) struct Column {
    /// Zero for a sparse column, whose mean is small enough to cost no digits.
    pub centre: f64,
    values: Mat<f64>,
    /// The rows of the values, unless all are there.
    rows: Option<Vec<usize>>,
}

impl Column {
    fn new(given: &[f64], scale: f64, centred: bool) -> Self {
        let count = given.iter().filter(|&&value| value != 0.0).count();
        if count * DENSE_PER_SPARSE <= given.len() {
            let rows: Vec<usize> = (0..given.len()).filter(|&row| given[row] != 0.0).collect();
            let values = Mat::from_fn(count, 1, |at, _| given[rows[at]] * scale);
            return Self { centre: 0.0, values, rows: Some(rows) };
        }
        let centre = if centred { given.iter().sum::<f64>() / given.len() as f64 } else { 0.0 };
        let mut values = Mat::aligned_column(given);
        values.values_mut().iter_mut().for_each(|value| *value = (*value - centre) * scale);
        Self { centre, values, rows: None }
    }

    /// About the multiply-adds of one operation, as a dense column's.
    pub fn cost(&self) -> usize {
        self.values.rows() * if self.rows.is_some() { DENSE_PER_SPARSE } else { 1 }
    }

    /// `Σ x · a`.
    pub fn dot(&self, a: &[f64]) -> f64 {
        match self.rows {
            Some(_) => self.sum(a, a, |x, a, _| x * a),
            None => dot(self.values.values(), a),
        }
    }

    /// `Σ x · a · b`.
    pub fn dot_product(&self, a: &[f64], b: &[f64]) -> f64 {
        self.sum(a, b, |x, a, b| x * a * b)
    }

    /// `Σ x² · a`.
    pub fn squares(&self, a: &[f64]) -> f64 {
        self.sum(a, a, |x, a, _| x * x * a)
    }

    /// `out += by · x`.
    pub fn add_to(&self, out: &mut [f64], by: f64) {
        match &self.rows {
            Some(rows) => {
                rows.iter().zip(self.values.values()).for_each(|(&row, x)| out[row] += by * x)
            }
            None => axpy(out, by, self.values.values()),
        }
    }

    /// `out += by · x · a`.
    pub fn add_product_to(&self, out: &mut [f64], by: f64, a: &[f64]) {
        let values = self.values.values();
        match &self.rows {
            Some(rows) => rows.iter().zip(values).for_each(|(&row, x)| out[row] += by * x * a[row]),
            None => vectorized(
                #[inline(always)]
                || {
                    for ((out, x), a) in out.iter_mut().zip(values).zip(a) {
                        *out += by * x * a;
                    }
                },
            ),
        }
    }

    #[inline(always)]
    fn sum(&self, a: &[f64], b: &[f64], term: impl Fn(f64, f64, f64) -> f64) -> f64 {
        let values = self.values.values();
        if let Some(rows) = &self.rows {
            return rows.iter().zip(values).map(|(&row, &x)| term(x, a[row], b[row])).sum();
        }
        let [x, a, b] = [values, a, b].map(<[f64]>::as_chunks::<LANES>);
        let mut sums = [0.0; LANES];
        vectorized(
            #[inline(always)]
            || {
                for ((x, a), b) in x.0.iter().zip(a.0).zip(b.0) {
                    for lane in 0..LANES {
                        sums[lane] += term(x[lane], a[lane], b[lane]);
                    }
                }
            },
        );
        let rest = x.1.iter().zip(a.1).zip(b.1).map(|((&x, &a), &b)| term(x, a, b));
        sums.into_iter().chain(rest).sum()
    }
}

/// The columns that are in use.
#[derive(Default)]
pub(super) struct Held(BTreeMap<usize, (Column, Reservation)>);

impl Held {
    /// Holds the columns of `features`, which ascend, and no others. False if `gives_up` said so
    /// between two batches.
    pub fn hold(
        &mut self,
        features: &[usize],
        basis: &dyn Basis,
        gives_up: &dyn Fn() -> Result<bool>,
    ) -> Result<bool> {
        self.0.retain(|feature, _| features.binary_search(feature).is_ok());
        let missing: Vec<usize> =
            features.iter().copied().filter(|at| !self.0.contains_key(at)).collect();
        for batch in missing.chunks(BATCH) {
            if gives_up()? {
                return Ok(false);
            }
            for (&feature, column) in batch.iter().zip(basis.fetch(batch)?) {
                let numbers = column.values.rows() + column.rows.as_ref().map_or(0, Vec::len);
                self.0.insert(feature, (column, basis.reserve(numbers)?));
            }
        }
        Ok(true)
    }

    pub fn column(&self, feature: usize) -> &Column {
        &self.0[&feature].0
    }
}

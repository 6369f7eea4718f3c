//! Some of the prepared columns `A`, copied or borrowed.

use lire_linalg::{Columns, Mat, Part, axpy, dots};

use super::Prepared;
use super::products::scale_columns;
use crate::design::gathered_at_once;
use crate::{Context, Result, Scalar};

/// Columns that are fetched between two looks at the time. Each may cost an operator a product.
const FETCHED: usize = 16;

/// Columns, borrowed if they lie in memory, with the factors that make them `A`'s.
pub struct Fetched<'p, T> {
    source: Source<'p, T>,
    factors: Vec<f64>,
}

enum Source<'p, T> {
    Borrowed(Vec<&'p [T]>),
    Copied(Mat<T>),
}

impl<T: Scalar> Fetched<'_, T> {
    fn copied(copies: Mat<T>) -> Self {
        Self { factors: vec![1.0; copies.cols()], source: Source::Copied(copies) }
    }

    /// The columns, without their factors.
    pub fn columns(&self) -> Columns<'_, T> {
        match &self.source {
            Source::Borrowed(columns) => Columns::listed(columns),
            Source::Copied(copies) => copies.columns(),
        }
    }

    /// What each column must be multiplied by.
    pub fn factors(&self) -> &[f64] {
        &self.factors
    }

    /// Each column with its factor.
    pub fn iter(&self) -> impl Iterator<Item = (&[T], f64)> {
        self.factors.iter().enumerate().map(|(slot, &factor)| match &self.source {
            Source::Borrowed(columns) => (columns[slot], factor),
            Source::Copied(copies) => (copies.col(slot), factor),
        })
    }

    /// The products of `A`'s columns with `vector`.
    pub fn correlate(&self, vector: &[T]) -> Vec<T> {
        let mut out = vec![T::ZERO; self.factors.len()];
        dots(self.columns(), Columns::one(vector), Part::All, &mut out);
        out.iter_mut().zip(&self.factors).for_each(|(value, &factor)| *value = value.times(factor));
        out
    }
}

impl<T: Scalar> Prepared<'_, T> {
    /// The listed columns of `A`.
    pub fn gather(&self, features: &[usize]) -> Result<Mat<T>> {
        self.clock.is_late()?;
        self.memory.announce_block(self.rows(), features.len())?;
        self.copies(features)
    }

    fn copies(&self, features: &[usize]) -> Result<Mat<T>> {
        if let Some(borrowed) = self.borrow(features) {
            let mut out = Mat::zeros(self.rows(), features.len());
            for (slot, (column, factor)) in borrowed.iter().enumerate() {
                axpy(out.col_mut(slot), T::from_f64(factor), column);
            }
            return Ok(out);
        }
        let mut out = self.problem.design.gather(features)?;
        self.transform(&mut out);
        scale_columns(&mut out, &self.scales_of(features));
        Ok(out)
    }

    /// [`gather`](Self::gather), or `None` if the time runs out first.
    pub(crate) fn gather_in_time(
        &self,
        features: &[usize],
        context: &Context,
    ) -> Result<Option<Mat<T>>> {
        let (rows, mut out) = (self.rows(), Mat::zeros(self.rows(), 0));
        out.reserve_cols(features.len());
        for some in features.chunks(gathered_at_once(rows, FETCHED)) {
            if context.out_of_time()? {
                return Ok(None);
            }
            self.gather(some)?.values().chunks(rows).for_each(|column| out.push_col(column));
        }
        Ok(Some(out))
    }

    /// The listed columns, without a copy if possible.
    pub fn fetch(&self, features: &[usize]) -> Result<Fetched<'_, T>> {
        self.borrow(features).map_or_else(|| self.gather(features).map(Fetched::copied), Ok)
    }

    /// [`fetch`](Self::fetch) for a few columns of a dense design, which nothing interrupts.
    pub fn fetch_dense(&self, features: &[usize]) -> Fetched<'_, T> {
        let copies = || self.copies(features).expect("only an operator can fail");
        self.borrow(features).unwrap_or_else(|| Fetched::copied(copies()))
    }

    /// [`fetch`](Self::fetch), or `None` if the time runs out first.
    pub fn fetch_in_time(
        &self,
        features: &[usize],
        context: &Context,
    ) -> Result<Option<Fetched<'_, T>>> {
        match self.borrow(features) {
            None => Ok(self.gather_in_time(features, context)?.map(Fetched::copied)),
            borrowed => Ok(borrowed),
        }
    }

    fn borrow(&self, features: &[usize]) -> Option<Fetched<'_, T>> {
        if let Some(copy) = &self.frame.copy {
            let columns = features.iter().map(|&feature| copy.col(feature)).collect();
            let factors = vec![1.0; features.len()];
            return Some(Fetched { source: Source::Borrowed(columns), factors });
        }
        let is_raw = self.frame.is_plain() && self.frame.raw_products;
        let view = self.problem.design.view().filter(|_| is_raw)?;
        let columns =
            features.iter().map(|&feature| view.contiguous_col(feature)).collect::<Option<_>>()?;
        Some(Fetched { source: Source::Borrowed(columns), factors: self.scales_of(features) })
    }
}

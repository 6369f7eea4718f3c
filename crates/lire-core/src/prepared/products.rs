//! The block operations through which every method sees the prepared columns `A`.

use lire_linalg::{
    Mat, Part, View, axpy, dots, lower_gram_until, matmul, matmul_add, scale, vectorized,
};

use super::{Fetched, Prepared};
use crate::design::{correlate_dense, gathered_at_once};
use crate::{Context, Result, Scalar};

/// Columns of the Gram matrix that one matrix product forms.
const GRAM_BLOCK: usize = 96;
/// Columns that are fetched to meet one vector. Their copies stay in the cache, and out of the budget.
const CORRELATED: usize = 32;

impl<T: Scalar> Prepared<'_, T> {
    /// `(Aᴴ block)ᵀ`: one column for each feature. For one vector, its `values()` are `Aᴴ v`.
    pub fn correlate(&self, block: View<'_, T>, context: &Context) -> Result<Mat<T>> {
        let frame = self.frame;
        if block.cols() == 0 {
            return Ok(Mat::zeros(0, self.cols()));
        }
        if let Some(copy) = &frame.copy {
            return Ok(correlate_dense(copy.view(), block, context));
        }
        let mut out = if frame.is_plain() {
            self.problem.design.correlate(block, context)?
        } else {
            let mut block = block.to_mat();
            (0..block.cols()).for_each(|col| drop(frame.fixed.project_out(block.col_mut(col))));
            frame.weighted_products(self.problem.design, block, context)?
        };
        scale_columns(&mut out, &frame.scales);
        Ok(out)
    }

    /// `A block`.
    pub fn multiply(&self, block: View<'_, T>) -> Result<Mat<T>> {
        if let Some(copy) = &self.frame.copy {
            let mut out = Mat::zeros(self.rows(), block.cols());
            matmul(out.values_mut(), copy.view(), block);
            return Ok(out);
        }
        let scales = &self.frame.scales;
        let scaled = Mat::from_fn(self.cols(), block.cols(), |row, col| {
            block.at(row, col).times(scales[row])
        });
        let mut out = self.problem.design.multiply(scaled.view())?;
        self.transform(&mut out);
        Ok(out)
    }

    /// `out += by · A_features · coefficients`. It costs an operator one product.
    pub fn add_combination(
        &self,
        out: &mut Mat<T>,
        by: T,
        features: &[usize],
        coefficients: View<'_, T>,
    ) -> Result<()> {
        if !self.is_operator() {
            matmul_add(out.values_mut(), by, self.gather(features)?.view(), coefficients);
            return Ok(());
        }
        let mut spread = Mat::zeros(self.cols(), coefficients.cols());
        for (slot, &feature) in features.iter().enumerate() {
            (0..spread.cols()).for_each(|col| spread[(feature, col)] = coefficients.at(slot, col));
        }
        axpy(out.values_mut(), by, self.multiply(spread.view())?.values());
        Ok(())
    }

    /// Takes from each vector what no prepared measurements have: their values on rows without weight,
    /// and their part along the intercept and the kept features.
    pub fn confine(&self, block: &mut Mat<T>) {
        for col in 0..block.cols() {
            let entries =
                block.col_mut(col).iter_mut().zip(self.frame.root_weights.iter().flatten());
            entries.filter(|(_, weight)| **weight == 0.0).for_each(|(entry, _)| *entry = T::ZERO);
            self.frame.fixed.project_out(block.col_mut(col));
        }
    }

    /// The lengths of the caller's weighted columns, if they cost no products.
    pub fn known_lengths(&self) -> Option<Vec<f64>> {
        self.problem.design.lengths(self.frame.root_weights.as_deref())
    }

    pub(super) fn transform(&self, block: &mut Mat<T>) {
        if !self.frame.is_plain() {
            (0..block.cols()).for_each(|col| drop(self.frame.transform(block.col_mut(col))));
        }
    }

    pub(super) fn scales_of(&self, features: &[usize]) -> Vec<f64> {
        features.iter().map(|&feature| self.frame.scales[feature]).collect()
    }

    /// `A_featuresᴴ vector`.
    pub fn correlate_some(&self, features: &[usize], vector: &[T]) -> Result<Vec<T>> {
        let mut out = Vec::with_capacity(features.len());
        for some in features.chunks(gathered_at_once(self.rows(), CORRELATED)) {
            out.extend(self.fetch(some)?.correlate(vector));
        }
        Ok(out)
    }

    /// `A_leftᴴ A_right`. With [`Part::Lower`] the two lists must be the same.
    pub fn gram(&self, left: &[usize], right: &[usize], part: Part) -> Result<Mat<T>> {
        if let Some(known) = self.gram_without_columns(left, right, part)? {
            return Ok(known);
        }
        let left = self.fetch(left)?;
        let others = (part == Part::All).then(|| self.fetch(right)).transpose()?;
        let right = others.as_ref().unwrap_or(&left);
        let mut out = Mat::zeros(left.factors().len(), right.factors().len());
        dots(left.columns(), right.columns(), part, out.values_mut());
        scale_both(&mut out, left.factors(), right.factors());
        Ok(out)
    }

    /// The lower triangle of a large [`gram`](Self::gram), given the columns of `features`. `None` if
    /// the time ran out.
    pub fn lower_gram(
        &self,
        features: &[usize],
        fetched: &Fetched<'_, T>,
        context: &Context,
    ) -> Result<Option<Mat<T>>> {
        if let Some(known) = self.gram_without_columns(features, features, Part::Lower)? {
            return Ok(Some(known));
        }
        let columns = Vec::from_iter(fetched.iter().map(|(column, _)| column));
        let mut gram = context.unless_late(|stop| lower_gram_until(&columns, stop))?;
        gram.iter_mut().for_each(|gram| scale_both(gram, fetched.factors(), fetched.factors()));
        Ok(gram)
    }

    /// Whether it is an operator that knows its columns' inner products, as a sampled DCT does.
    pub fn is_fast_transform(&self) -> Result<bool> {
        Ok(self.is_operator() && self.gram_without_columns(&[0], &[0], Part::All)?.is_some())
    }

    /// The products from the shared Gram matrix, or from a storage that knows them.
    fn gram_without_columns(
        &self,
        left: &[usize],
        right: &[usize],
        part: Part,
    ) -> Result<Option<Mat<T>>> {
        let frame = self.frame;
        if let Some(gram) = frame.gram.get() {
            let mut out = Mat::zeros(left.len(), right.len());
            for (slot, &feature) in right.iter().enumerate() {
                let (column, top) = (gram.col(feature), if part == Part::Lower { slot } else { 0 });
                out.col_mut(slot)[top..]
                    .iter_mut()
                    .zip(&left[top..])
                    .for_each(|(out, &row)| *out = column[row]);
            }
            return Ok(Some(out));
        }
        let storage_may_know = frame.raw_products && frame.root_weights.is_none();
        if let Some(fixed) = frame.fixed_products.as_ref().filter(|_| storage_may_know)
            && let Some(mut out) = self.problem.design.gram(left, right)?
        {
            let of = |features: &[usize]| {
                Mat::from_fn(fixed.rows(), features.len(), |row, col| fixed[(row, features[col])])
            };
            matmul_add(
                out.values_mut(),
                -T::ONE,
                of(left).view().transpose(),
                of(right).view().adjoint().transpose(),
            );
            scale_both(&mut out, &self.scales_of(left), &self.scales_of(right));
            return Ok(Some(out));
        }
        Ok(None)
    }

    /// The whole of `AᴴA`, if [`share_gram`](Self::share_gram) has formed it.
    pub fn shared_gram(&self) -> Option<&Mat<T>> {
        self.frame.gram.get()
    }

    /// Forms the whole of `AᴴA` for every later call on this design, if it is dense, the matrix fits
    /// the budget, it is no more than a few times the design's size, and the time allows. The caller
    /// judges that it will be used enough.
    pub fn share_gram(&self, context: &Context) -> Result<()> {
        let cols = self.cols();
        if self.shared_gram().is_some() || self.frame.gram_bytes == 0 {
            return Ok(());
        }
        let mut gram = Mat::zeros(cols, 0);
        gram.reserve_cols(cols);
        for features in
            (0..cols).collect::<Vec<_>>().chunks(gathered_at_once(self.rows(), GRAM_BLOCK))
        {
            if context.out_of_time()? {
                return Ok(());
            }
            let by_feature = self.correlate(self.gather(features)?.view(), context)?;
            let block = by_feature.view().transpose().to_mat();
            block.values().chunks(cols).for_each(|column| gram.push_col(column));
        }
        self.frame.gram.get_or_init(|| gram);
        Ok(())
    }
}

pub(super) fn scale_columns<T: Scalar>(matrix: &mut Mat<T>, factors: &[f64]) {
    if matrix.rows() > 1 {
        return factors
            .iter()
            .enumerate()
            .for_each(|(col, &factor)| scale(matrix.col_mut(col), factor));
    }
    vectorized(
        #[inline(always)]
        || {
            matrix
                .values_mut()
                .iter_mut()
                .zip(factors)
                .for_each(|(value, &factor)| *value = value.times(factor))
        },
    );
}

fn scale_both<T: Scalar>(matrix: &mut Mat<T>, row_factors: &[f64], col_factors: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (col, by_col) in col_factors.iter().enumerate() {
                let entries = matrix.col_mut(col).iter_mut().zip(row_factors);
                entries.for_each(|(value, by_row)| *value = value.times(by_row * by_col));
            }
        },
    );
}

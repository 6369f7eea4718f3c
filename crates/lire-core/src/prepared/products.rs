//! The block operations through which every method sees the prepared columns `A`.

use lire_linalg::{
    Columns, Mat, Part, View, axpy, dots, lower_gram_until, matmul, matmul_add, scale, vectorized,
};

use super::Prepared;
use crate::design::{correlate_dense, gathered_at_once};
use crate::{Context, Result, Scalar};

/// Columns of the Gram matrix that one matrix product forms.
const GRAM_BLOCK: usize = 96;
/// Columns that are fetched between two looks at the time. Each may cost an operator a product.
const FETCHED: usize = 16;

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

    /// The listed columns of `A`.
    pub fn gather(&self, features: &[usize]) -> Result<Mat<T>> {
        self.clock.is_late()?;
        self.memory.announce_block(self.rows(), features.len())?;
        self.copies(features)
    }

    fn copies(&self, features: &[usize]) -> Result<Mat<T>> {
        if let Some((columns, factors)) = self.borrow(features) {
            let mut out = Mat::zeros(self.rows(), features.len());
            for (slot, (column, factor)) in columns.iter().zip(factors).enumerate() {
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

    fn transform(&self, block: &mut Mat<T>) {
        if !self.frame.is_plain() {
            (0..block.cols()).for_each(|col| drop(self.frame.transform(block.col_mut(col))));
        }
    }

    fn scales_of(&self, features: &[usize]) -> Vec<f64> {
        features.iter().map(|&feature| self.frame.scales[feature]).collect()
    }

    /// The listed columns where they lie in memory, with the factors that make them `A`'s.
    fn borrow(&self, features: &[usize]) -> Option<(Vec<&[T]>, Vec<f64>)> {
        if let Some(copy) = &self.frame.copy {
            return Some((
                features.iter().map(|&feature| copy.col(feature)).collect(),
                vec![1.0; features.len()],
            ));
        }
        let view = self
            .problem
            .design
            .view()
            .filter(|_| self.frame.is_plain() && self.frame.raw_products)?;
        let columns =
            features.iter().map(|&feature| view.contiguous_col(feature)).collect::<Option<_>>()?;
        Some((columns, self.scales_of(features)))
    }

    /// Calls `work` with the listed columns, borrowed if possible, and their factors.
    pub fn with_columns<R>(
        &self,
        features: &[usize],
        work: impl FnOnce(&[&[T]], &[f64]) -> R,
    ) -> Result<R> {
        if let Some((columns, factors)) = self.borrow(features) {
            return Ok(work(&columns, &factors));
        }
        Ok(with_copies(&self.gather(features)?, work))
    }

    /// [`with_columns`](Self::with_columns) for a few columns of a dense design, which nothing interrupts.
    pub fn with_dense_columns<R>(
        &self,
        features: &[usize],
        work: impl FnOnce(&[&[T]], &[f64]) -> R,
    ) -> R {
        match self.borrow(features) {
            Some((columns, factors)) => work(&columns, &factors),
            None => with_copies(&self.copies(features).expect("only an operator can fail"), work),
        }
    }

    /// [`with_columns`](Self::with_columns), or `None` if the time runs out while they are fetched.
    pub fn with_columns_in_time<R>(
        &self,
        features: &[usize],
        context: &Context,
        work: impl FnOnce(&[&[T]], &[f64]) -> R,
    ) -> Result<Option<R>> {
        if let Some((columns, factors)) = self.borrow(features) {
            return Ok(Some(work(&columns, &factors)));
        }
        Ok(self.gather_in_time(features, context)?.map(|copies| with_copies(&copies, work)))
    }

    /// `A_featuresᴴ vector`.
    pub fn correlate_some(&self, features: &[usize], vector: &[T]) -> Result<Vec<T>> {
        self.with_columns(features, |columns, factors| {
            let mut out = vec![T::ZERO; features.len()];
            dots(Columns::listed(columns), Columns::one(vector), Part::All, &mut out);
            out.iter_mut().zip(factors).for_each(|(value, &factor)| *value = value.times(factor));
            out
        })
    }

    /// `A_leftᴴ A_right`. With [`Part::Lower`] the two lists must be the same.
    pub fn gram(&self, left: &[usize], right: &[usize], part: Part) -> Result<Mat<T>> {
        if let Some(known) = self.gram_without_columns(left, right, part)? {
            return Ok(known);
        }
        let product = |left: (&[&[T]], &[f64]), right: (&[&[T]], &[f64])| {
            let mut out = Mat::zeros(left.0.len(), right.0.len());
            dots(Columns::listed(left.0), Columns::listed(right.0), part, out.values_mut());
            scale_both(&mut out, left.1, right.1);
            out
        };
        self.with_columns(left, |columns, factors| match part {
            Part::Lower => Ok(product((columns, factors), (columns, factors))),
            Part::All => {
                self.with_columns(right, |others, by| product((columns, factors), (others, by)))
            }
        })?
    }

    /// The lower triangle of a large [`gram`](Self::gram), given what [`with_columns`](Self::with_columns)
    /// lends for `features`. `None` if the time ran out.
    pub fn lower_gram(
        &self,
        features: &[usize],
        (columns, factors): (&[&[T]], &[f64]),
        context: &Context,
    ) -> Result<Option<Mat<T>>> {
        if let Some(known) = self.gram_without_columns(features, features, Part::Lower)? {
            return Ok(Some(known));
        }
        let mut gram = context.unless_late(|stop| lower_gram_until(columns, stop))?;
        gram.iter_mut().for_each(|gram| scale_both(gram, factors, factors));
        Ok(gram)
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

fn with_copies<T: Scalar, R>(copies: &Mat<T>, work: impl FnOnce(&[&[T]], &[f64]) -> R) -> R {
    work(&Vec::from_iter(copies.values().chunks(copies.rows())), &vec![1.0; copies.cols()])
}

fn scale_columns<T: Scalar>(matrix: &mut Mat<T>, factors: &[f64]) {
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

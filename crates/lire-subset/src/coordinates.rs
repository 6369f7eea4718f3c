//! Every column's coordinates in the subset's basis: what a regression on a list needs.

use lire_core::internal::{Reservation, gathered_at_once};
use lire_core::{Context, Result, Scalar};
use lire_linalg::single::SQUARE;
use lire_linalg::{Columns, Mat, Part, View, axpy, dots, matmul, matmul_add};

use crate::basis::Change;
use crate::blocks::{by_features, copy_columns};
use crate::duals::Vacancy;
use crate::subset::Subset;

/// Arrays of `(n + d) × m` to reserve: the coordinates, and what a search derives from them. In single
/// precision it derives one more.
const ARRAYS: usize = 3;
const SINGLE_ARRAYS: usize = 4;
/// The columns that are rounded to single precision at once, so that they stay in the cache.
const ROUNDED: usize = 64;
/// The vacancies in one task, which reads all the coordinates.
const VACANCIES: usize = 6;

/// `Qᴴ A` in the precision `W`, unless that is too large or saves nothing. Without it a vacancy costs a
/// sweep of the design.
#[derive(Default)]
pub struct Coordinates<W>(Option<(Mat<W>, Reservation)>);

impl<W: Scalar> Coordinates<W> {
    /// `Qᴴ A`, if it is held.
    pub fn all(&self) -> Option<&Mat<W>> {
        self.0.as_ref().map(|held| &held.0)
    }

    /// Follows the exchange that filled `vacancy`.
    pub fn follow<T: Scalar>(
        &mut self,
        vacancy: &Vacancy<T>,
        change: &Change<T>,
        context: &Context,
    ) {
        let Some((coordinates, _)) = &mut self.0 else { return };
        let pairs = change.entering.iter().zip(&change.leaving);
        let rotation: Vec<W> = pairs.map(|(&new, &old)| (new - old).cast()).collect();
        let mut direction: Vec<W> = vacancy.direction.iter().map(|value| value.cast()).collect();
        direction.resize(coordinates.rows(), W::ZERO);
        by_features(coordinates, 1, context, &|features, out| {
            let rotation = View::column(&rotation[features]).adjoint();
            matmul_add(out, W::ONE, View::column(&direction), rotation);
        });
    }
}

impl Coordinates<f32> {
    /// Those of a real dense design, padded with zeros to a multiple of [`SQUARE`] rows.
    pub fn in_single_precision<T: Scalar>(subset: &Subset<'_, T>) -> Result<Self> {
        let (prepared, q) = (subset.prepared(), subset.q());
        let (rows, depth) = (q.rows(), q.cols().next_multiple_of(SQUARE));
        let per_line = (SINGLE_ARRAYS * depth * size_of::<f32>()).div_ceil(size_of::<T>());
        let Some(memory) = prepared.memory().reserve_cache(prepared.cols() + rows, per_line)?
        else {
            return Ok(Self(None));
        };
        let (mut adjoint, mut all) = (Mat::zeros(depth, rows), Mat::zeros(depth, prepared.cols()));
        for slot in 0..q.cols() {
            let entries = adjoint.values_mut()[slot..].iter_mut().step_by(depth).zip(q.col(slot));
            entries.for_each(|(to, from)| *to = from.cast());
        }
        by_features(&mut all, rows, subset.context(), &|features, out| {
            let (mut columns, at_once) = (Mat::zeros(rows, 0), gathered_at_once(rows, ROUNDED));
            for (some, out) in
                Vec::from_iter(features).chunks(at_once).zip(out.chunks_mut(depth * at_once))
            {
                columns.resize_cols(some.len());
                copy_columns(prepared, some, rows, columns.values_mut());
                matmul(out, adjoint.view(), columns.view());
            }
        });
        Ok(Self(Some((all, memory))))
    }
}

impl<T: Scalar> Coordinates<T> {
    /// Those of the subset's present basis.
    pub fn new(subset: &Subset<'_, T>) -> Result<Self> {
        let (prepared, per_line) = (subset.prepared(), ARRAYS * subset.members().len());
        // A fast transform's sweep is quicker than a read of the coordinates.
        if prepared.is_fast_transform()? {
            return Ok(Self(None));
        }
        let lines = prepared.cols() + prepared.rows();
        let Some(memory) = prepared.memory().reserve_cache(lines, per_line)? else {
            return Ok(Self(None));
        };
        let mut products = prepared.correlate(subset.q().view(), subset.context())?;
        if T::IS_COMPLEX {
            products.values_mut().iter_mut().for_each(|value| *value = value.conjugate());
        }
        Ok(Self(Some((products, memory))))
    }

    /// `Aᴴ` times each vacancy's lost direction, a column for each.
    pub fn correlate_lost(
        &self,
        subset: &Subset<'_, T>,
        vacancies: &[Vacancy<T>],
    ) -> Result<Mat<T>> {
        let (prepared, context) = (subset.prepared(), subset.context());
        let Some(coordinates) = self.all() else {
            let mut lost = Mat::zeros(prepared.rows(), 0);
            vacancies.iter().for_each(|vacancy| lost.push_col(&subset.lost(vacancy)));
            return Ok(prepared.correlate(lost.view(), context)?.transposed());
        };
        let directions: Vec<&[T]> =
            vacancies.iter().map(|vacancy| &vacancy.direction[..]).collect();
        let (cols, work) = (coordinates.cols(), coordinates.values().len() * vacancies.len());
        let mut out = Mat::zeros(cols, vacancies.len());
        context.chunks(out.values_mut(), VACANCIES * cols, work, &|task, out| {
            let some = Columns::listed(&directions[task * VACANCIES..][..out.len() / cols]);
            dots(coordinates.columns(), some, Part::All, out);
        });
        Ok(out)
    }

    /// The lower triangle of the Gram matrix of `list` once every slot but one is projected out.
    /// `leaving` is `Aᴴ` times that slot's lost direction.
    pub fn projected_gram(
        &self,
        subset: &Subset<'_, T>,
        list: &[usize],
        leaving: &[T],
    ) -> Result<Mat<T>> {
        let prepared = subset.prepared();
        let computed;
        let inside: Vec<&[T]> = if let Some(coordinates) = self.all() {
            list.iter().map(|&feature| coordinates.col(feature)).collect()
        } else {
            let products = prepared.gram(subset.members(), list, Part::All)?;
            let mut solved = Mat::zeros(products.rows(), products.cols());
            matmul(solved.values_mut(), subset.vectors().view(), products.view());
            computed = solved;
            computed.values().chunks(computed.rows()).collect()
        };
        let mut gram = prepared.gram(list, list, Part::Lower)?;
        let mut spanned = vec![T::ZERO; gram.values().len()];
        dots(Columns::listed(&inside), Columns::listed(&inside), Part::Lower, &mut spanned);
        axpy(gram.values_mut(), -T::ONE, &spanned);
        let lost: Vec<T> = list.iter().map(|&feature| leaving[feature]).collect();
        matmul_add(gram.values_mut(), T::ONE, View::column(&lost), View::column(&lost).adjoint());
        Ok(gram)
    }
}

//! Every column's coordinates in the subset's basis: what a regression on a list needs.

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Columns, Mat, Part, View, axpy, dots, matmul, matmul_add};

use crate::basis::{Basis, Change};
use crate::duals::Vacancy;
use crate::subset::{Products, Subset};

/// Arrays of `(n + d) × m` to reserve: the coordinates, and what a search derives from them.
const ARRAYS: usize = 3;

/// `Qᴴ A`, unless that is too large. Without it a vacancy costs a sweep of the design.
#[derive(Default)]
pub struct Coordinates<T>(Option<(Mat<T>, Reservation)>);

impl<T> Coordinates<T> {
    /// `Qᴴ A`, if it is held.
    pub fn all(&self) -> Option<&Mat<T>> {
        self.0.as_ref().map(|held| &held.0)
    }
}

impl<T: Scalar> Products<T> for Coordinates<T> {
    fn new(prepared: &Prepared<'_, T>, basis: &Basis<T>, context: &Context) -> Result<Self> {
        let lines = prepared.cols() + prepared.rows();
        let Some(memory) =
            prepared.memory().reserve_cache(lines, ARRAYS * basis.members().len())?
        else {
            return Ok(Self(None));
        };
        let mut products = prepared.correlate(basis.q().view(), context)?;
        if T::IS_COMPLEX {
            products.values_mut().iter_mut().for_each(|value| *value = value.conjugate());
        }
        Ok(Self(Some((products, memory))))
    }

    fn follow(&mut self, _: &Basis<T>, vacancy: &Vacancy<T>, change: &Change<T>) {
        let Some((coordinates, _)) = &mut self.0 else { return };
        let mut rotation = change.entering.clone();
        axpy(&mut rotation, -T::ONE, &change.leaving);
        let (direction, rotation) = (View::column(&vacancy.direction), View::column(&rotation));
        matmul_add(coordinates.values_mut(), T::ONE, direction, rotation.adjoint());
    }
}

impl<T: Scalar> Subset<'_, T, Coordinates<T>> {
    /// `Aᴴ` times each vacancy's lost direction, a column for each.
    pub fn correlate_lost(&self, vacancies: &[Vacancy<T>]) -> Result<Mat<T>> {
        let Some(coordinates) = self.products().all() else {
            let mut lost = Mat::zeros(self.prepared().rows(), 0);
            vacancies.iter().for_each(|vacancy| lost.push_col(&self.lost(vacancy)));
            return Ok(self.prepared().correlate(lost.view(), self.context())?.transposed());
        };
        let directions: Vec<&[T]> =
            vacancies.iter().map(|vacancy| &vacancy.direction[..]).collect();
        let mut out = Mat::zeros(coordinates.cols(), vacancies.len());
        dots(coordinates.columns(), Columns::listed(&directions), Part::All, out.values_mut());
        Ok(out)
    }

    /// The lower triangle of the Gram matrix of `list` once every slot but one is projected out.
    /// `leaving` is `Aᴴ` times that slot's lost direction.
    pub fn projected_gram(&self, list: &[usize], leaving: &[T]) -> Result<Mat<T>> {
        let prepared = self.prepared();
        let computed;
        let inside: Vec<&[T]> = if let Some(coordinates) = self.products().all() {
            list.iter().map(|&feature| coordinates.col(feature)).collect()
        } else {
            let products = prepared.gram(self.members(), list, Part::All)?;
            let mut solved = Mat::zeros(products.rows(), products.cols());
            matmul(solved.values_mut(), self.vectors().view(), products.view());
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

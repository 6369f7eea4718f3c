//! The leave-one-out identities.
//!
//! With `Q` an orthonormal basis of the members' span, `Q · dual(i)` is the vector of that span that
//! is orthogonal to every member but `i`, and has inner product 1 with it. Its inner product with the
//! target is the member's coefficient. Scaled to unit length, it is the direction that the span
//! loses without slot `i`.
//!
//! In Gram terms `‖dual(i)‖² = (G_SS⁻¹)_ii`, but working from `Q` never squares the condition number.
//! Everything here is in the coordinates of `Q`, so no cost depends on the rows.

use lire_core::internal::Fit;
use lire_core::{Scalar, Support};
use lire_linalg::{Columns, Mat, Part, axpy, combine, dot, dots, norm_squared, scale};

/// The members of a subset, each with its dual vector.
pub struct Duals<T> {
    members: Vec<usize>,
    vectors: Mat<T>,
    /// `Qᴴ target`.
    pub(crate) target: Mat<T>,
}

/// A slot as it would be without its feature.
pub struct Vacancy<T> {
    /// The slot.
    pub slot: usize,
    /// The lost unit direction, in the coordinates of `Q`.
    pub direction: Vec<T>,
    /// The target's part along it, for each signal.
    pub along: Vec<T>,
    /// The length of the slot's dual.
    pub dual_length: f64,
}

impl<T: Scalar> Vacancy<T> {
    /// How much the squared residual rises.
    pub fn rise(&self) -> f64 {
        norm_squared(&self.along)
    }
}

/// A column that is to fill a vacancy.
pub(crate) struct Newcomer<T> {
    pub(crate) feature: usize,
    /// Its coordinates in the span of the other slots, and its length outside that span.
    pub(crate) inside: Vec<T>,
    pub(crate) outside: f64,
    /// The target's part along its own direction, for each signal.
    pub(crate) along: Vec<T>,
}

impl<T: Scalar> Duals<T> {
    pub(crate) fn new(fit: &Fit<T>) -> Self {
        let signals = fit.residual().cols();
        Self {
            members: fit.members().to_vec(),
            vectors: fit.qr().inverse().view().adjoint().to_mat(),
            target: Mat::from_fn(fit.rank(), signals, |slot, signal| fit.coordinates(signal)[slot]),
        }
    }

    /// From `R⁻ᴴ` and `Qᴴ target`, where the members' columns are `Q R`.
    pub(crate) fn from_inverse(members: Vec<usize>, vectors: Mat<T>, target: Mat<T>) -> Self {
        Self { members, vectors, target }
    }

    /// The feature in each slot.
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The features, ascending.
    pub fn support(&self) -> Support {
        self.members.iter().copied().collect()
    }

    /// The slot that holds a feature.
    pub fn slot_of(&self, feature: usize) -> Option<usize> {
        self.members.iter().position(|&member| member == feature)
    }

    /// The dual vectors, a column for each slot.
    pub fn vectors(&self) -> &Mat<T> {
        &self.vectors
    }

    /// A slot's least-squares coefficient.
    pub fn coefficient(&self, slot: usize, signal: usize) -> T {
        dot(self.vectors.col(slot), self.target.col(signal))
    }

    /// [`Vacancy::rise`], without the rest of the vacancy.
    pub fn rise_without(&self, slot: usize) -> f64 {
        let squares = (0..self.target.cols()).map(|signal| self.coefficient(slot, signal).abs2());
        squares.sum::<f64>() / norm_squared(self.vectors.col(slot))
    }

    /// The slot as it would be without its feature.
    pub fn vacancy(&self, slot: usize) -> Vacancy<T> {
        let mut direction = self.vectors.col(slot).to_vec();
        let dual_length = norm_squared(&direction).sqrt();
        scale(&mut direction, 1.0 / dual_length);
        let along = (0..self.target.cols()).map(|signal| dot(&direction, self.target.col(signal)));
        Vacancy { slot, along: along.collect(), direction, dual_length }
    }

    /// The largest squared length of a dual, which measures the members' conditioning.
    pub(crate) fn longest(&self) -> f64 {
        (0..self.members.len()).map(|slot| norm_squared(self.vectors.col(slot))).fold(0.0, f64::max)
    }

    /// The coordinates of the vector in the span that has these inner products with the members.
    pub fn coordinates_from(&self, products: &[T]) -> Vec<T> {
        let mut coordinates = vec![T::ZERO; self.vectors.rows()];
        combine(&mut coordinates, T::ONE, self.vectors.columns(), products);
        coordinates
    }

    /// A vector of the span as a combination of the members.
    pub(crate) fn combination_of(&self, vector: &[T]) -> Vec<T> {
        let mut weights = vec![T::ZERO; self.members.len()];
        dots(self.vectors.columns(), Columns::one(vector), Part::All, &mut weights);
        weights
    }

    /// Each dual's part along `vector`, over `length`.
    fn shares_of(&self, vector: &[T], length: f64) -> Vec<T> {
        let mut shares = self.combination_of(vector);
        shares.iter_mut().for_each(|share| *share = share.conjugate().times(1.0 / length));
        shares
    }

    /// Drops the vacancy's feature; later slots move up. Its direction stays in `Q`, unused.
    pub(crate) fn remove(&mut self, vacancy: &Vacancy<T>) {
        for (slot, lost) in self.shares_of(&vacancy.direction, 1.0).into_iter().enumerate() {
            axpy(self.vectors.col_mut(slot), -lost, &vacancy.direction);
        }
        let length = self.vectors.rows();
        self.vectors.values_mut().copy_within((vacancy.slot + 1) * length.., vacancy.slot * length);
        self.members.remove(vacancy.slot);
        self.vectors.resize_cols(self.members.len());
    }

    /// Gives the newcomer a last slot, along the direction that a [removed](Self::remove) vacancy left
    /// unused, or else along a new one.
    pub(crate) fn push(&mut self, mut new: Newcomer<T>, unused: Option<Vacancy<T>>) {
        let mut vacancy = unused.unwrap_or_else(|| self.new_direction());
        vacancy.slot = self.members.len();
        new.inside.resize(self.vectors.rows(), T::ZERO);
        self.members.push(new.feature);
        self.vectors.resize_cols(self.members.len());
        self.replace(&vacancy, &new);
    }

    fn new_direction(&mut self) -> Vacancy<T> {
        let last = self.vectors.rows();
        for matrix in [&mut self.vectors, &mut self.target] {
            let entry = |row, col| if row < last { matrix[(row, col)] } else { T::ZERO };
            *matrix = Mat::from_fn(last + 1, matrix.cols(), entry);
        }
        let mut direction = vec![T::ZERO; last + 1];
        direction[last] = T::ONE;
        let along = vec![T::ZERO; self.target.cols()];
        Vacancy { slot: self.members.len(), direction, along, dual_length: 0.0 }
    }

    /// Fills the vacancy, whose direction in `Q` now stands for the newcomer's own. Returns how much
    /// of the direction that left, and of the one that entered, each dual lost.
    pub(crate) fn replace(&mut self, vacancy: &Vacancy<T>, new: &Newcomer<T>) -> (Vec<T>, Vec<T>) {
        let lost = self.shares_of(&vacancy.direction, 1.0);
        let mut gained = self.shares_of(&new.inside, new.outside);
        gained[vacancy.slot] = T::from_f64(-1.0 / new.outside);
        for slot in 0..self.members.len() {
            axpy(self.vectors.col_mut(slot), -(lost[slot] + gained[slot]), &vacancy.direction);
        }
        for (signal, (&old, &new)) in vacancy.along.iter().zip(&new.along).enumerate() {
            axpy(self.target.col_mut(signal), new - old, &vacancy.direction);
        }
        self.members[vacancy.slot] = new.feature;
        (lost, gained)
    }
}

//! [`Duals`] under a ridge, from Gram columns alone.
//!
//! The objective is `‖y − A_S x‖² + ridge · ‖x‖²`, which is least squares once each column has a row
//! of its own that holds `√ridge`. The columns need not be a problem's prepared ones, since only their
//! inner products are seen. Adding or dropping a feature costs O(d·m), whatever the rows.
//!
//! Gram arithmetic squares the condition number. The ridge guards it: no pivot is below the ridge, and
//! none is let fall there by rounding. Keep the ridge well above the Gram matrix's own error.

use std::ops::{Deref, Range};
use std::sync::Arc;

use lire_core::Scalar;
use lire_linalg::{Columns, Mat, axpy, cholesky, combine, forward_solve};
use lire_linalg::{matmul, matmul_add, norm_squared, scale, vectorized};

use crate::duals::{Duals, Newcomer, Vacancy};

/// Features whose coordinates in the members' span are formed at once: few enough to stay in cache.
const BAND: usize = 512;

/// What a fit needs of the columns `A` and the target `y`, beside Gram columns.
pub struct Moments<T> {
    /// `Aᴴ y`, a column for each signal.
    pub correlations: Mat<T>,
    /// Each column's squared length.
    pub squares: Vec<f64>,
    /// `‖y‖²`.
    pub energy: f64,
}

/// The ridge fit on a few features, at a cost that does not depend on the others.
pub struct RidgeFit<T> {
    members: Vec<usize>,
    /// `L`, where `L Lᴴ = G_SS + ridge · I`.
    factor: Mat<T>,
    coordinates: Mat<T>,
    ridge: f64,
    objective: f64,
}

impl<T: Scalar> RidgeFit<T> {
    /// From the lower triangle of the members' Gram matrix. `None` if rounding swamps the ridge.
    pub fn new(members: &[usize], gram: &Mat<T>, moments: &Moments<T>, ridge: f64) -> Option<Self> {
        let (size, signals) = (members.len(), moments.correlations.cols());
        let mut factor = gram.clone();
        (0..size).for_each(|slot| factor[(slot, slot)] += T::from_f64(ridge));
        if size > 0 && !cholesky(&mut factor) {
            return None;
        }
        let mut coordinates = Mat::from_fn(size, signals, |slot, signal| {
            moments.correlations[(members[slot], signal)]
        });
        (0..signals).for_each(|signal| forward_solve(&factor, coordinates.col_mut(signal)));
        let objective = moments.energy - norm_squared(coordinates.values());
        let members = members.to_vec();
        (objective > 0.0).then_some(Self { members, factor, coordinates, ridge, objective })
    }

    /// The least value of the objective.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// `ln det(I + G_SS / ridge)`.
    pub fn log_determinant(&self) -> f64 {
        let pivots = (0..self.members.len()).map(|slot| self.factor[(slot, slot)].abs2());
        pivots.map(|pivot| (pivot / self.ridge).ln()).sum()
    }
}

/// What the members leave of the target, and of every other column.
#[derive(Clone)]
pub struct Remainder<T> {
    correlations: Mat<T>,
    pivots: Vec<f64>,
    objective: f64,
}

impl<T: Scalar> Remainder<T> {
    /// `Aᴴ residual`, a column for each signal. A member's entries mean nothing.
    pub fn correlations(&self) -> &Mat<T> {
        &self.correlations
    }

    /// The factor by which each feature would grow `det(G_SS + ridge · I)`. Infinite for a member.
    pub fn pivots(&self) -> &[f64] {
        &self.pivots
    }

    /// The least value of the objective.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// Writes each feature's squared correlation. Over its pivot, it is the fall if that is added.
    pub fn squared_correlations(&self, features: Range<usize>, out: &mut [f64]) {
        out.fill(0.0);
        for signal in 0..self.correlations.cols() {
            let entries = out.iter_mut().zip(&self.correlations.col(signal)[features.clone()]);
            vectorized(
                #[inline(always)]
                || entries.for_each(|(out, correlation)| *out += correlation.abs2()),
            );
        }
    }

    /// Gives a unit direction back to the residual (`sign` 1), or takes it out (−1). `products` is
    /// `Aᴴ` times that direction, and `along` the target's part along it.
    fn shift(&mut self, sign: f64, products: &[T], along: &[T], ridge: f64) {
        for (signal, along) in along.iter().enumerate() {
            axpy(self.correlations.col_mut(signal), along.times(sign), products);
        }
        self.objective += sign * norm_squared(along);
        shift_pivots(&mut self.pivots, sign, products, ridge);
    }
}

fn shift_pivots<T: Scalar>(pivots: &mut [f64], sign: f64, products: &[T], ridge: f64) {
    vectorized(
        #[inline(always)]
        || {
            for (pivot, product) in pivots.iter_mut().zip(products) {
                let moved = *pivot + sign * product.abs2();
                *pivot = if moved > ridge { moved } else { ridge };
            }
        },
    );
}

/// A drop that is worked out but not yet made.
pub struct Opening<T> {
    vacancy: Vacancy<T>,
    /// What the other members leave.
    pub remainder: Remainder<T>,
}

/// A ridge fit that gains and loses features, and knows what each would change. It reads as its
/// [`Duals`]. Rounding builds up with the moves, so make it afresh after a few for each slot.
pub struct RidgeSubset<T> {
    duals: Duals<T>,
    /// The Gram column of each slot.
    columns: Vec<Arc<[T]>>,
    ridge: f64,
    remainder: Remainder<T>,
    /// The directions of `Q` that drops have left, for later features to take.
    unused: Vec<Vacancy<T>>,
}

impl<T> Deref for RidgeSubset<T> {
    type Target = Duals<T>;

    fn deref(&self) -> &Duals<T> {
        &self.duals
    }
}

impl<T: Scalar> RidgeSubset<T> {
    /// Extends `fit` to all features, given each member's Gram column. It costs O(d·m²).
    pub fn new(fit: RidgeFit<T>, columns: Vec<Arc<[T]>>, moments: &Moments<T>) -> Self {
        let RidgeFit { members, factor, coordinates, ridge, objective } = fit;
        let (size, cols) = (members.len(), moments.squares.len());
        let mut inverse = Mat::zeros(size, size);
        for slot in 0..size {
            inverse[(slot, slot)] = T::ONE;
            forward_solve(&factor, inverse.col_mut(slot));
        }
        let mut correlations = moments.correlations.clone();
        let mut pivots: Vec<f64> = moments.squares.iter().map(|square| square + ridge).collect();
        for first in (0..cols).step_by(BAND).filter(|_| size > 0) {
            let band = first..cols.min(first + BAND);
            let mut gram = Mat::zeros(band.len(), 0);
            gram.reserve_cols(size);
            columns.iter().for_each(|column| gram.push_col(&column[band.clone()]));
            // `Aᴴ Q`.
            let mut products = Mat::zeros(band.len(), size);
            matmul(products.values_mut(), gram.view(), inverse.view().adjoint());
            for slot in 0..size {
                shift_pivots(&mut pivots[band.clone()], -1.0, products.col(slot), ridge);
            }
            for signal in 0..coordinates.cols() {
                let along = coordinates.view().subcols(signal..signal + 1);
                let out = &mut correlations.col_mut(signal)[band.clone()];
                matmul_add(out, -T::ONE, products.view(), along);
            }
        }
        members.iter().for_each(|&member| pivots[member] = f64::INFINITY);
        Self {
            duals: Duals::from_inverse(members, inverse, coordinates),
            columns,
            ridge,
            remainder: Remainder { correlations, pivots, objective },
            unused: Vec::new(),
        }
    }

    /// The weight of `‖x‖²` in the objective.
    pub fn ridge(&self) -> f64 {
        self.ridge
    }

    /// The Gram column of each slot.
    pub fn columns(&self) -> &[Arc<[T]>] {
        &self.columns
    }

    /// What the members leave.
    pub fn remainder(&self) -> &Remainder<T> {
        &self.remainder
    }

    /// The pivot that a slot's feature would have if it were added last: `1 / (G_SS + ridge · I)⁻¹_ii`.
    pub fn pivot(&self, slot: usize) -> f64 {
        norm_squared(self.vectors().col(slot)).recip().max(self.ridge)
    }

    /// `out += alpha · Aᴴ vector`, for a vector given by its coordinates in the span.
    fn correlate(&self, out: &mut [T], alpha: T, vector: &[T]) {
        let columns: Vec<&[T]> = self.columns.iter().map(|column| &column[..]).collect();
        combine(out, alpha, Columns::listed(&columns), &self.combination_of(vector));
    }

    /// The subset as it would be without a slot's feature.
    pub fn open(&self, slot: usize) -> Opening<T> {
        let (vacancy, mut remainder) = (self.vacancy(slot), self.remainder.clone());
        let mut leaving = vec![T::ZERO; remainder.pivots.len()];
        self.correlate(&mut leaving, T::ONE, &vacancy.direction);
        remainder.shift(1.0, &leaving, &vacancy.along, self.ridge);
        // The Gram columns leave out the ridge's rows, which matter to this feature alone.
        let feature = self.members()[slot];
        remainder.pivots[feature] = self.pivot(slot);
        for (signal, along) in vacancy.along.iter().enumerate() {
            remainder.correlations[(feature, signal)] = along.times(1.0 / vacancy.dual_length);
        }
        Opening { vacancy, remainder }
    }

    /// Makes the drop. Later slots move up.
    pub fn remove(&mut self, opening: Opening<T>) {
        self.duals.remove(&opening.vacancy);
        self.columns.remove(opening.vacancy.slot);
        self.unused.push(opening.vacancy);
        self.remainder = opening.remainder;
    }

    /// Gives the last slot to a feature that is no member.
    pub fn add(&mut self, feature: usize, column: Arc<[T]>) {
        let products: Vec<T> = self.members().iter().map(|&member| column[member]).collect();
        let inside = self.coordinates_from(&products);
        let (pivot, before) = (self.remainder.pivots[feature], self.remainder.objective);
        let outside = pivot.sqrt();
        let mut entering = column.to_vec();
        self.correlate(&mut entering, -T::ONE, &inside);
        scale(&mut entering, 1.0 / outside);
        let correlations = &self.remainder.correlations;
        let along: Vec<T> = (0..correlations.cols())
            .map(|signal| correlations[(feature, signal)].times(1.0 / outside))
            .collect();
        self.remainder.shift(-1.0, &entering, &along, self.ridge);
        // Cauchy-Schwarz bounds the fall, and only rounding could pass that bound.
        self.remainder.objective = self.remainder.objective.max(before * self.ridge / pivot);
        self.remainder.pivots[feature] = f64::INFINITY;
        self.duals.push(Newcomer { feature, inside, outside, along }, self.unused.pop());
        self.columns.push(column);
    }
}

#[cfg(test)]
mod tests {
    use lire_core::Complex64;
    use lire_linalg::{Qr, dot};

    use super::*;

    const ROWS: usize = 7;
    const COLS: usize = 9;
    const RIDGE: f64 = 0.03;

    /// A column over the rows that the ridge adds. Those after the design's are targets.
    fn column(index: usize) -> Vec<Complex64> {
        let entry = |row: usize| match row < ROWS {
            true => Complex64::from_polar(1.0, ((index * ROWS + row) as f64).powi(2)),
            false => Complex64::from(if row - ROWS == index { RIDGE.sqrt() } else { 0.0 }),
        };
        (0..ROWS + COLS).map(entry).collect()
    }

    fn product(left: usize, right: usize) -> Complex64 {
        dot(&column(left)[..ROWS], &column(right)[..ROWS])
    }

    fn gram_column(feature: usize) -> Arc<[Complex64]> {
        (0..COLS).map(|other| product(other, feature)).collect()
    }

    fn assert_matches_least_squares(subset: &RidgeSubset<Complex64>) {
        let mut qr = Qr::new(ROWS + COLS);
        subset.members().iter().for_each(|&member| assert!(qr.push(&mut column(member))));
        let (remainder, mut objective) = (subset.remainder(), 0.0);
        for signal in 0..2 {
            let mut residual = column(COLS + signal);
            let mut coefficients = qr.project_out(&mut residual);
            qr.solve(&mut coefficients);
            objective += norm_squared(&residual);
            for feature in 0..COLS {
                let mut outside = column(feature);
                qr.project_out(&mut outside);
                let error = match subset.slot_of(feature) {
                    Some(slot) => (subset.coefficient(slot, signal) - coefficients[slot]).norm(),
                    None => {
                        (remainder.correlations()[(feature, signal)] - dot(&outside, &residual))
                            .norm()
                            + (remainder.pivots()[feature] - norm_squared(&outside)).abs()
                    }
                };
                assert!(error < 1e-9, "feature {feature} of {:?}", subset.members());
            }
        }
        assert!((remainder.objective() - objective).abs() < 1e-9);
    }

    #[test]
    fn moves_agree_with_least_squares_on_the_extra_rows() {
        let moments = Moments {
            correlations: Mat::from_fn(COLS, 2, |feature, signal| product(feature, COLS + signal)),
            squares: vec![ROWS as f64; COLS],
            energy: 2.0 * ROWS as f64,
        };
        let start = [4, 1];
        let gram = Mat::from_fn(2, 2, |row, col| product(start[row], start[col]));
        let fit = RidgeFit::new(&start, &gram, &moments, RIDGE).unwrap();
        let mut subset = RidgeSubset::new(fit, start.map(gram_column).into(), &moments);
        // It empties, and later has more members than rows.
        for feature in [4, 1, 0, 2, 3, 2, 8, 7, 6, 5, 4, 1, 0, 7, 2, 0] {
            assert_matches_least_squares(&subset);
            match subset.slot_of(feature) {
                Some(slot) => subset.remove(subset.open(slot)),
                None => subset.add(feature, gram_column(feature)),
            }
        }
        assert_matches_least_squares(&subset);
    }
}

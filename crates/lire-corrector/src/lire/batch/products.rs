//! The products of one support with every column, from the shared Gram matrix alone.

use lire_linalg::single::{Rows, SQUARE, SmallGram, Weights};
use lire_linalg::{Mat, dot, norm_squared};
use lire_subset::{Dictionary, GramFit};

/// Each exchange adds to every later visit, so after this many the products are computed afresh.
const MOST_EXCHANGES: usize = 4;
/// The same once the exchanges have magnified their rounding this many times.
const MOST_GROWTH: f64 = 4.0;
/// A product of length `k` is taken to be wrong by at most this many times `√k` roundings.
const ROUNDINGS: f64 = 2.0;

pub(super) struct Products<'k> {
    dictionary: &'k Dictionary,
    /// One for each usable feature, and otherwise zero.
    usable: &'k [f32],
    /// The same without the members.
    outsiders: Mat<f32>,
    /// Each column's coordinates in the basis of the support before the exchanges, `depth` apart.
    coordinates: Mat<f32>,
    depth: usize,
    /// For each exchange since, the correlations of the directions that left and that entered.
    exchanged: Rows,
    exchanges: usize,
    /// The correlations of each slot's lost direction, with room for `depth` slots.
    lost: Rows,
    dual_lengths: Vec<f64>,
    /// The error of a fresh entry, and how many times that has grown.
    error: f64,
    growth: f64,
    /// Scratch: each dual's part along the direction that leaves, and a combination's weights.
    shares: Vec<f64>,
    weights: Vec<f32>,
    triangles: Weights,
}

impl<'k> Products<'k> {
    pub(super) fn new(dictionary: &'k Dictionary, usable: &'k [f32]) -> Self {
        let (dual_lengths, shares, weights, triangles) = Default::default();
        Self {
            dictionary,
            usable,
            outsiders: Mat::aligned_column(usable),
            coordinates: Mat::zeros(0, 0),
            depth: 0,
            // The last row stays zero.
            exchanged: Rows::zeros(2 * MOST_EXCHANGES + 1, usable.len()),
            exchanges: 0,
            lost: Rows::default(),
            dual_lengths,
            error: 0.0,
            growth: 1.0,
            shares,
            weights,
            triangles,
        }
    }

    pub(super) fn outsiders(&self) -> &[f32] {
        self.outsiders.values()
    }

    pub(super) fn lost(&self, slot: usize) -> &[f32] {
        self.lost.row(slot)
    }

    pub(super) fn dual_length(&self, slot: usize) -> f64 {
        self.dual_lengths[slot]
    }

    /// The most by which an entry is wrong.
    pub(super) fn error(&self) -> f64 {
        self.error * self.growth
    }

    pub(super) fn compute(&mut self, fit: &GramFit<'_>) {
        let (slots, width) = (fit.members().len(), self.usable.len());
        self.depth = slots.next_multiple_of(SQUARE);
        if self.depth * width > self.coordinates.rows() {
            self.lost = Rows::zeros(self.depth, width);
            self.coordinates = Mat::aligned_column(&vec![0.0; self.depth * width]);
        }
        self.dual_lengths.clear();
        self.dual_lengths.extend((0..slots).map(|slot| norm_squared(fit.dual(slot)).sqrt()));
        self.triangles.fill(slots, |slot| (fit.dual(slot), 1.0 / self.dual_lengths[slot]));
        let chosen = (self.dictionary.single_gram(), fit.members());
        let (set, coordinates) = (self.dictionary.set(), self.coordinates.values_mut());
        set.two_products(&mut self.triangles, chosen, coordinates, &mut self.lost);
        self.outsiders.values_mut().copy_from_slice(self.usable);
        fit.members().iter().for_each(|&member| self.outsiders[(member, 0)] = 0.0);
        (self.exchanges, self.growth, self.error) = (0, 1.0, fresh_error(fit));
    }

    /// Lets `entered` take a slot of `fit`, and follows that. `None` at a weak pivot.
    ///
    /// Each dual loses its part along the direction that left, and gains one along that which entered.
    pub(super) fn exchange(
        &mut self,
        fit: &mut GramFit<'_>,
        (slot, entered): (usize, usize),
        target: &[f64],
    ) -> Option<()> {
        let (set, slots, left) = (self.dictionary.set(), fit.members().len(), fit.members()[slot]);
        let share =
            |fit: &GramFit<'_>, other, length| dot(fit.dual(other), fit.dual(slot)) / length;
        self.shares.clear();
        self.shares.extend((0..slots).map(|other| share(fit, other, self.dual_lengths[slot])));
        fit.replace(slot, Some(entered), target)?;
        if self.exchanges == MOST_EXCHANGES {
            self.compute(fit);
            return Some(());
        }
        let length = norm_squared(fit.dual(slot)).sqrt();
        self.weights.clear();
        self.weights.extend((0..slots).map(|other| share(fit, other, length) as f32));
        let stride = self.exchanged.stride();
        let mut rows = self.exchanged.values_mut().chunks_mut(stride).skip(2 * self.exchanges);
        let [leaving, entering, zeros] = [rows.next()?, rows.next()?, rows.last()?];
        let (leaving, entering) =
            (&mut leaving[..self.usable.len()], &mut entering[..self.usable.len()]);
        leaving.copy_from_slice(self.lost.row(slot));
        set.combine_rows(
            entering,
            zeros,
            self.dictionary.single_gram(),
            fit.members(),
            &self.weights,
        );
        let mut shrinkage = 1.0_f64;
        for (other, old) in self.dual_lengths.iter_mut().enumerate() {
            let new = norm_squared(fit.dual(other)).sqrt();
            let factors = [*old, -self.shares[other], self.weights[other].into()];
            set.update_row(
                self.lost.row_mut(other),
                factors.map(|by| (by / new) as f32),
                leaving,
                entering,
            );
            (shrinkage, *old) = (shrinkage.max(*old / new), new);
        }
        (self.outsiders[(left, 0)], self.outsiders[(entered, 0)]) = (1.0, 0.0);
        self.error = self.error.max(fresh_error(fit));
        (self.exchanges, self.growth) = (self.exchanges + 1, (self.growth * shrinkage).hypot(1.0));
        if self.growth > MOST_GROWTH {
            self.compute(fit);
        }
        Some(())
    }

    /// The list's Gram matrix once the whole support is projected out, plus `shift` on its diagonal.
    pub(super) fn fill_gram(&self, gram: &mut SmallGram, list: &[usize], shift: f32) {
        let (set, shared) = (self.dictionary.set(), self.dictionary.single_gram());
        // The scattered entries arrive while the rest is worked out.
        for (at, &feature) in list.iter().enumerate() {
            let row = shared.row(feature);
            list[at + 1..].iter().for_each(|&other| set.prefetch(&row[other]));
        }
        gram.reset(list.len(), 1.0 + shift);
        let coordinates = self.coordinates.values();
        gram.add_products(-1.0, self.depth, &|at| &coordinates[list[at] * self.depth..]);
        for (row, sign) in (0..2 * self.exchanges).zip([1.0, -1.0].into_iter().cycle()) {
            gram.add_square(sign, self.exchanged.row(row), list);
        }
        for (at, &feature) in list.iter().enumerate() {
            let (row, below) = (shared.row(feature), &mut gram.column_mut(at)[1..]);
            below.iter_mut().zip(&list[at + 1..]).for_each(|(sum, &other)| *sum += row[other]);
        }
    }
}

fn fresh_error(fit: &GramFit<'_>) -> f64 {
    ROUNDINGS * f64::from(f32::EPSILON) * (fit.members().len() as f64).sqrt() * fit.dual_bound()
}

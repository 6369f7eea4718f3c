//! Least squares on a few columns of a [`Dictionary`], by the inverse of a Cholesky factor.
//!
//! With `G_SS = L Lᵀ`, column `i` of `L⁻¹` is the dual of slot `i` (see [`Duals`](crate::Duals)).

use lire_core::internal::ranking;
use lire_linalg::{Columns, combine, dot, norm_squared, vectorized};

use super::Dictionary;

/// The rows of the factor are padded to multiples of this many entries.
const LANES: usize = 8;
type Chunk = [f64; LANES];
/// Gram arithmetic loses as many digits as the longest squared dual has. Beyond this a pivot is weak.
const LONGEST_SQUARED_DUAL: f64 = 1e5;
/// The roundings that a correlation or a residual's length is allowed, on the general path and here.
const GENERAL_ROUNDINGS: f64 = 4.0;
const OWN_ROUNDINGS: f64 = 64.0;
/// Columns that the residual loses at once.
const SUBTRACTED: usize = 8;
/// The first entries of a row that are asked for ahead. The processor then foresees the others.
const PREFETCHED: usize = 64;

/// The fit of one unit target after another, in storage that is allocated once.
pub struct GramFit<'d> {
    dictionary: &'d Dictionary,
    /// The precision of the general path.
    epsilon: f64,
    members: Vec<usize>,
    /// The target's part along each orthonormal direction.
    coordinates: Vec<f64>,
    /// Scratch: the members that are to be fitted afresh.
    later: Vec<usize>,
    /// `L⁻¹` by rows and by columns, `chunks` apart.
    by_rows: Vec<Chunk>,
    by_cols: Vec<Chunk>,
    chunks: usize,
    coefficients: Vec<Chunk>,
    /// The newcomer's products with the members, and then its coordinates in their span.
    overlaps: Vec<f64>,
    inside: Vec<Chunk>,
    residual: Vec<f64>,
    squared_residual: f64,
    /// Every squared dual is at least 1, so one more than their excesses bounds the longest.
    squared_dual_bound: f64,
    /// The coefficients' sum of magnitudes, and their length.
    norms: (f64, f64),
}

impl<'d> GramFit<'d> {
    pub(super) fn new(dictionary: &'d Dictionary, capacity: usize, epsilon: f64) -> Self {
        let chunks = capacity.div_ceil(LANES);
        let zeros = |count| vec![[0.0; LANES]; count];
        Self {
            dictionary,
            epsilon,
            members: Vec::with_capacity(capacity),
            coordinates: Vec::with_capacity(capacity),
            later: Vec::new(),
            by_rows: zeros(capacity * chunks),
            by_cols: zeros(capacity * chunks),
            chunks,
            coefficients: zeros(chunks),
            overlaps: Vec::with_capacity(capacity),
            inside: zeros(chunks),
            residual: Vec::new(),
            squared_residual: 0.0,
            squared_dual_bound: 1.0,
            norms: (0.0, 0.0),
        }
    }

    /// Becomes the fit of `target` on the first `size` members. With none it may be a new target.
    pub(super) fn truncate(&mut self, size: usize, target: &[f64]) {
        self.coefficients[..self.members.len().div_ceil(LANES)].fill([0.0; LANES]);
        self.members.truncate(size);
        self.coordinates.truncate(size);
        let (mut excess, mut magnitudes, mut squares) = (0.0, 0.0, 0.0);
        for slot in 0..size {
            let coefficient = dot(self.dual(slot), &self.coordinates);
            self.coefficients.as_flattened_mut()[slot] = coefficient;
            excess += norm_squared(self.dual(slot)) - 1.0;
            (magnitudes, squares) = (magnitudes + coefficient.abs(), squares + coefficient.powi(2));
        }
        let explained: f64 = self.coordinates.iter().map(|along| along * along).sum();
        self.squared_residual = norm_squared(target) - explained;
        (self.squared_dual_bound, self.norms) = (1.0 + excess, (magnitudes, squares.sqrt()));
    }

    /// The design.
    pub fn dictionary(&self) -> &'d Dictionary {
        self.dictionary
    }

    /// The feature in each slot.
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The coefficient of each slot.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients.as_flattened()[..self.members.len()]
    }

    /// A slot's dual, whose entries before the slot are zero.
    pub fn dual(&self, slot: usize) -> &[f64] {
        &self.by_cols[slot * self.chunks..].as_flattened()[..self.members.len()]
    }

    /// A length that no dual exceeds.
    pub fn dual_bound(&self) -> f64 {
        self.squared_dual_bound.sqrt()
    }

    /// One more than the sum of the coefficients' magnitudes: what cancels in a residual.
    pub fn cancellation(&self) -> f64 {
        1.0 + self.norms.0
    }

    /// The residual's length. A short one is only rough until it is [recomputed](Self::recompute).
    pub fn residual_norm(&self) -> f64 {
        self.squared_residual.max(0.0).sqrt()
    }

    /// The gap below which the general path takes two correlations with a vector this long for tied.
    pub fn tie(&self, length: f64) -> f64 {
        ranking::tie::<f64>(length) * (self.epsilon / f64::EPSILON)
    }

    /// How far a correlation with the residual, or its recomputed length, may be from the general
    /// path's.
    pub fn rounding(&self) -> f64 {
        let dual = self.dual_bound();
        GENERAL_ROUNDINGS * self.epsilon * (1.0 + self.norms.1 + self.residual_norm() * dual)
            + OWN_ROUNDINGS * f64::EPSILON * self.cancellation() * dual
    }

    /// The same for the inner product of two unit vectors, once some members are projected out.
    pub fn direction_rounding(&self) -> f64 {
        let dual = self.dual_bound();
        (GENERAL_ROUNDINGS * self.epsilon + OWN_ROUNDINGS * f64::EPSILON * dual) * dual
    }

    /// Whether the residual is no longer than `bound`. `None` if rounding could decide that.
    pub fn is_within(&mut self, bound: f64, target: &[f64]) -> Option<bool> {
        let lost = OWN_ROUNDINGS * f64::EPSILON * self.cancellation().powi(2) * self.dual_bound();
        if self.squared_residual - lost > (bound + self.rounding()).powi(2) {
            return Some(false);
        }
        let length = self.recompute(target);
        (length == 0.0 || (length - bound).abs() > self.rounding()).then_some(length <= bound)
    }

    /// The residual's length, from the real columns.
    pub fn recompute(&mut self, target: &[f64]) -> f64 {
        let (columns, mut residual) =
            (self.dictionary.columns(), std::mem::take(&mut self.residual));
        target.clone_into(&mut residual);
        let terms = self.members.chunks(SUBTRACTED).zip(self.coefficients().chunks(SUBTRACTED));
        for (features, by) in terms {
            let mut listed = [target; SUBTRACTED];
            listed.iter_mut().zip(features).for_each(|(to, &feature)| *to = columns.col(feature));
            combine(&mut residual, -1.0, Columns::listed(&listed[..by.len()]), by);
        }
        (self.squared_residual, self.residual) = (norm_squared(&residual), residual);
        self.residual_norm()
    }

    /// A feature's correlation with what these coefficients of the members leave of the target.
    pub fn correlation(&self, feature: usize, target: &[f64], coefficients: &[f64]) -> f64 {
        let (terms, gram) =
            (self.members.iter().zip(coefficients), self.dictionary.gram().col(feature));
        let fitted: f64 = terms.map(|(&member, x)| x * gram[member]).sum();
        dot(self.dictionary.columns().col(feature), target) - fitted
    }

    /// The coefficients of the fit without a slot, whose own is then zero.
    pub fn coefficients_without(&self, slot: usize, out: &mut Vec<f64>) {
        let (dual, x) = (self.dual(slot), self.coefficients());
        let share = x[slot] / norm_squared(dual);
        out.clear();
        out.extend((0..x.len()).map(|other| x[other] - share * dot(self.dual(other), dual)));
    }

    /// Becomes the fit on `features`. `None` at a weak pivot.
    pub fn refit(&mut self, features: &[usize], target: &[f64]) -> Option<()> {
        self.truncate(0, target);
        features.iter().try_for_each(|&feature| self.push(feature, target))
    }

    /// Empties a slot, which the newcomer, if any, takes. The later slots are fitted afresh. `None` at
    /// a weak pivot.
    pub fn replace(&mut self, slot: usize, newcomer: Option<usize>, target: &[f64]) -> Option<()> {
        let mut later = std::mem::take(&mut self.later);
        later.clear();
        later.extend(newcomer.iter().chain(&self.members[slot + 1..]));
        self.truncate(slot, target);
        let fitted = later.iter().try_for_each(|&feature| self.push(feature, target));
        self.later = later;
        fitted
    }

    /// Adds a feature. `None` at a weak pivot, or if there is no room.
    pub(super) fn push(&mut self, feature: usize, target: &[f64]) -> Option<()> {
        if self.members.len() * self.chunks == self.by_rows.len() {
            return None;
        }
        let gram = self.dictionary.gram().col(feature);
        // The three are far from the cache, so they are fetched side by side.
        let (set, column) = (self.dictionary.set(), self.dictionary.columns().col(feature));
        self.members.iter().for_each(|&other| set.prefetch(&gram[other]));
        set.prefetch_all(&column[..column.len().min(PREFETCHED)]);
        set.prefetch_all(&self.dictionary.single_gram().row(feature)[..gram.len().min(PREFETCHED)]);
        self.overlaps.clear();
        self.overlaps.extend(self.members.iter().map(|&other| gram[other]));
        let product = dot(column, target);
        vectorized(
            #[inline(always)]
            || self.extend_factor(gram[feature], product),
        );
        self.members.push(feature);
        (self.squared_dual_bound < LONGEST_SQUARED_DUAL).then_some(())
    }

    /// Appends the row `(−wᵀL⁻¹, 1) / pivot` to `L⁻¹`, where `w = L⁻¹ overlaps`.
    #[inline(always)]
    fn extend_factor(&mut self, diagonal: f64, product: f64) {
        let (size, chunks) = (self.members.len(), self.chunks);
        for chunk in 0..size.div_ceil(LANES) {
            let weights = &self.overlaps[..size.min((chunk + 1) * LANES)];
            self.inside[chunk] = weighted_sum(weights, &self.by_cols[chunk..], chunks);
        }
        let inside = &self.inside.as_flattened()[..size];
        let (mut outside, mut correlation) = (diagonal, product);
        for ((w, overlap), x) in inside.iter().zip(&self.overlaps).zip(self.coefficients()) {
            (outside, correlation) = (outside - w * w, correlation - overlap * x);
        }
        // A dependent column gives an infinite dual.
        let reciprocal = (1.0 / outside.max(0.0)).sqrt();
        let along = correlation * reciprocal;
        let (earlier, row) = self.by_rows.split_at_mut(size * chunks);
        let mut sums = [[0.0; LANES]; 3];
        for (chunk, entries) in row[..size / LANES + 1].iter_mut().enumerate() {
            let first = chunk * LANES;
            let rows = earlier.get(first * chunks + chunk..).unwrap_or_default();
            let sum = weighted_sum(&inside[first..], rows, chunks);
            for lane in 0..LANES {
                let entry = (f64::from(first + lane == size) - sum[lane]) * reciprocal;
                let coefficient = self.coefficients[chunk][lane] + along * entry;
                (entries[lane], self.coefficients[chunk][lane]) = (entry, coefficient);
                sums[0][lane] += entry * entry;
                sums[1][lane] += coefficient.abs();
                sums[2][lane] += coefficient * coefficient;
            }
        }
        for (col, &entry) in row.as_flattened()[..=size].iter().enumerate() {
            self.by_cols[col * chunks + size / LANES][size % LANES] = entry;
        }
        let [squared_row, magnitudes, squares] = sums.map(total);
        self.squared_dual_bound += squared_row - 1.0;
        self.squared_residual -= along * along;
        self.coordinates.push(along);
        self.norms = (magnitudes, squares.sqrt());
    }
}

/// `Σ weights[k] · chunks[k · stride]`.
#[inline(always)]
fn weighted_sum(weights: &[f64], chunks: &[Chunk], stride: usize) -> Chunk {
    let mut sum = [0.0; LANES];
    for (at, weight) in weights.iter().enumerate() {
        let chunk = &chunks[at * stride];
        (0..LANES).for_each(|lane| sum[lane] += weight * chunk[lane]);
    }
    sum
}

#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: Chunk) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

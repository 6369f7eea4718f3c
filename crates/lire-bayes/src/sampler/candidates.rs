//! The features that the sampler chooses among: the usable ones, with exact copies counted as one.

use lire_core::internal::{Prepared, copies_of};
use lire_core::{Context, Result, Scalar, Support};
use lire_linalg::{Mat, View, dot};

/// Columns that are gathered at once.
pub(super) const BLOCK: usize = 192;

/// A candidate is a place in the list of features that stand for themselves and their copies.
pub(super) struct Candidates<'c, T: Scalar> {
    pub(super) prepared: &'c Prepared<'c, T>,
    /// The lowest feature of each candidate, ascending.
    pub(super) features: Vec<usize>,
    /// Each set of two or more copies, by its lowest feature.
    pub(super) copies: Vec<Support>,
    /// The candidate of each usable feature.
    places: Vec<Option<usize>>,
}

impl<'c, T: Scalar> Candidates<'c, T> {
    pub(super) fn new(prepared: &'c Prepared<'c, T>, context: &Context) -> Result<Self> {
        let (mut features, mut copies) = (Vec::new(), Vec::new());
        let mut places = vec![None; prepared.cols()];
        for feature in prepared.usable() {
            if places[feature].is_some() {
                continue;
            }
            let others = copies_of(prepared, feature, context)?;
            let unplaced = others.iter().copied().filter(|&other| places[other].is_none());
            let set: Support = unplaced.chain([feature]).collect();
            set.iter().for_each(|&copy| places[copy] = Some(features.len()));
            features.push(feature);
            if set.len() > 1 {
                copies.push(set);
            }
        }
        Ok(Self { prepared, features, copies, places })
    }

    pub(super) fn len(&self) -> usize {
        self.features.len()
    }

    /// The candidates of those of `features` that are usable, in that order and without repeats.
    pub(super) fn of(&self, features: &[usize]) -> Vec<usize> {
        let mut found = Vec::new();
        for place in features.iter().filter_map(|&feature| self.places[feature]) {
            if !found.contains(&place) {
                found.push(place);
            }
        }
        found
    }

    /// The lowest feature of each of the `candidates`.
    pub(super) fn lowest(&self, candidates: &[usize]) -> Vec<usize> {
        candidates.iter().map(|&candidate| self.features[candidate]).collect()
    }

    /// A candidate's feature and all its copies.
    pub(super) fn all(&self, candidate: usize) -> &[usize] {
        let feature = &self.features[candidate];
        match self.copies.binary_search_by_key(feature, |set| set[0]) {
            Ok(set) => &self.copies[set],
            Err(_) => std::slice::from_ref(feature),
        }
    }

    /// What one of a candidate's copies is multiplied by to be that candidate: a sign, or any phase.
    pub(super) fn phase<W: Scalar>(&self, candidate: usize, copy: usize) -> Result<W> {
        if copy == self.features[candidate] {
            return Ok(W::ONE);
        }
        let pair: Mat<W> = self.prepared.gather(&[copy, self.features[candidate]])?.cast();
        Ok(dot(pair.col(0), pair.col(1)))
    }

    /// Each usable feature of a real design with its candidate, and the coefficient that its own column
    /// gets from one unit of the candidate's.
    pub(super) fn shares(&self) -> Result<Vec<(usize, usize, f64)>> {
        let mut shares = Vec::with_capacity(self.len());
        for candidate in 0..self.len() {
            let copies = self.all(candidate);
            for &copy in copies {
                let share = self.phase::<f64>(candidate, copy)? / copies.len() as f64;
                shares.push((copy, candidate, share * self.prepared.scales()[copy]));
            }
        }
        Ok(shares)
    }

    /// The candidates' inner products with each column of `block`, in the scalar `W`.
    pub(super) fn correlate<W: Scalar>(
        &self,
        block: View<'_, T>,
        context: &Context,
    ) -> Result<Mat<W>> {
        let all = self.prepared.correlate(block, context)?;
        let entry = |candidate: usize, col| all[(col, self.features[candidate])].cast();
        Ok(Mat::from_fn(self.len(), block.cols(), entry))
    }
}

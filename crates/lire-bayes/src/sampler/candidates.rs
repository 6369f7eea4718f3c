//! The features that the sampler chooses among: the usable ones, with exact copies counted as one
//! unless they are in groups.

use lire_core::internal::{Prepared, copies_of};
use lire_core::{Context, Result, Scalar, Support};
use lire_linalg::{Mat, View, dot, scale};

use super::terms::Terms;

/// Columns that are gathered at once.
pub(super) const BLOCK: usize = 192;

/// A candidate is a place in the list of features that stand for themselves and their copies.
pub(super) struct Candidates<'c, T: Scalar> {
    pub(super) prepared: &'c Prepared<'c, T>,
    /// The lowest feature of each candidate. Those of the single ones ascend.
    pub(super) features: Vec<usize>,
    /// The length of each candidate's column. The squares of a term's add up to 1, so that the prior
    /// expects as much of a group as of one feature.
    pub(super) lengths: Vec<f64>,
    pub(super) terms: Terms,
    /// Each set of two or more copies, by its lowest feature.
    pub(super) copies: Vec<Support>,
    /// The candidate of each usable feature.
    places: Vec<Option<usize>>,
}

impl<'c, T: Scalar> Candidates<'c, T> {
    pub(super) fn new(prepared: &'c Prepared<'c, T>, context: &Context) -> Result<Self> {
        let (mut features, mut copies) = (Vec::new(), Vec::new());
        let mut places = vec![None; prepared.cols()];
        let usable = |members: &[usize]| -> Vec<usize> {
            members.iter().copied().filter(|&member| prepared.is_usable(member)).collect()
        };
        let groups = prepared.groups().into_iter().flat_map(|groups| groups.iter());
        let groups: Vec<_> = groups.map(usable).filter(|members| members.len() > 1).collect();
        // This keeps a group's members from being taken for copies. They get their places below.
        groups.iter().flatten().for_each(|&member| places[member] = Some(0));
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
        let mut terms = Terms { singles: features.len(), groups: Vec::new() };
        let mut lengths = vec![1.0; features.len()];
        for members in groups {
            let span = features.len()..features.len() + members.len();
            members.iter().zip(span.clone()).for_each(|(&member, at)| places[member] = Some(at));
            lengths.extend(member_lengths(prepared, &members)?);
            features.extend(members);
            terms.groups.push(span);
        }
        Ok(Self { prepared, features, lengths, terms, copies, places })
    }

    pub(super) fn len(&self) -> usize {
        self.features.len()
    }

    /// The candidates of the first `most` terms that hold any of `features`, in that order.
    pub(super) fn of(&self, features: &[usize], most: usize) -> Vec<usize> {
        let mut found = Vec::new();
        for place in features.iter().filter_map(|&feature| self.places[feature]) {
            let term = self.terms.of(place);
            if found.len() < most && !found.contains(&term) {
                found.push(term);
            }
        }
        found.into_iter().flat_map(|term| self.terms.span(term)).collect()
    }

    /// All the candidates, in blocks to gather at once.
    pub(super) fn blocks(&self) -> impl Iterator<Item = Vec<usize>> {
        (0..self.len()).step_by(BLOCK).map(|first| (first..self.len().min(first + BLOCK)).collect())
    }

    /// The columns of the `candidates`.
    pub(super) fn gather(&self, candidates: &[usize]) -> Result<Mat<T>> {
        let mut columns = self.prepared.gather(&self.lowest(candidates))?;
        for (col, &candidate) in candidates.iter().enumerate() {
            scale(columns.col_mut(col), self.lengths[candidate]);
        }
        Ok(columns)
    }

    /// The features of a term: a candidate's copies, or a group less those that are ignored.
    pub(super) fn features_of(&self, term: usize) -> Support {
        self.prepared.problem().whole_groups(self.all(self.terms.span(term).start))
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
                let unit = self.lengths[candidate] * self.prepared.scales()[copy];
                shares.push((copy, candidate, share * unit));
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
        let entry = |candidate: usize, col| {
            all[(col, self.features[candidate])].cast::<W>().times(self.lengths[candidate])
        };
        Ok(Mat::from_fn(self.len(), block.cols(), entry))
    }
}

/// The lengths of a group's columns. Those that take two values, as dummies do, share one prior for
/// the step between the two: at equal lengths a rare level would be expected to have a huge effect.
fn member_lengths<T: Scalar>(prepared: &Prepared<'_, T>, members: &[usize]) -> Result<Vec<f64>> {
    let mut squares = Vec::with_capacity(members.len());
    for &member in members {
        let step = step_of(&prepared.problem().design().columns(&[member])?);
        squares.push(step.map(|step| (step * prepared.scales()[member]).powi(-2)));
    }
    let typical = squares.iter().flatten().sum::<f64>() / squares.iter().flatten().count() as f64;
    let share = |square: &Option<f64>| square.map_or(1.0, |square| square / typical);
    Ok(squares.iter().map(|square| (share(square) / members.len() as f64).sqrt()).collect())
}

/// The distance between a column's values, if it has just two.
fn step_of<T: Scalar>(column: &[T]) -> Option<f64> {
    let first = column[0];
    let mut others = column.iter().filter(|&&value| value != first);
    let second = *others.next()?;
    others.all(|&value| value == second).then(|| (second - first).magnitude())
}

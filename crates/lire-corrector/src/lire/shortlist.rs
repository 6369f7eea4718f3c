//! A visit in single precision: its list, and the regression on it.
//!
//! The caller bounds the error of what it supplies. Whatever that error could change is `None`.

use lire_linalg::Mat;
use lire_linalg::single::{InstructionSet, SmallGram};

/// The scores are cut into this many subsequences for each place on the list, in whole lines of
/// sixteen. Their maxima then rule out all but about 1.4 features for each place.
const GROUPS_PER_PLACE: usize = 2;
const GROUPS_IN_LINE: usize = 16;
/// More features than this within rounding of the list's end are not worth computing exactly.
const MOST_DOUBTFUL: usize = 32;
/// The bound on a solution's error is of first order, which holds up to this relative error.
const FIRST_ORDER: f64 = 0.05;

/// A slot without its feature. The rows are equally long, and are whole strips.
pub(super) struct Opening<'o> {
    pub(super) incumbent: usize,
    pub(super) list_size: usize,
    /// The correlations of the residual, and of the lost direction.
    pub(super) correlations: &'o [f32],
    pub(super) lost: &'o [f32],
    /// The target's part along that direction.
    pub(super) along: f32,
    /// One for each usable feature outside the support, and otherwise zero.
    pub(super) outsiders: &'o [f32],
    /// The most by which a score is wrong, and an entry of a list's Gram matrix.
    pub(super) score_error: f64,
    pub(super) gram_error: f64,
    /// Exact scores this close may rank either way.
    pub(super) tie: f64,
}

impl Opening<'_> {
    fn correlation(&self, feature: usize) -> f32 {
        self.correlations[feature] + self.along * self.lost[feature]
    }
}

/// What a visit can find out about its list, beyond the [`Opening`].
pub(super) trait ListSource {
    /// True only if the incumbent is certain to win on any list of itself and some of these.
    fn incumbent_beats(&mut self, rivals: &[usize]) -> bool;

    /// A feature's score in full precision.
    fn exact_score(&mut self, feature: usize) -> Option<f64>;

    /// The member with the largest coefficient.
    fn regress(&mut self, list: &[usize]) -> Option<usize>;
}

/// Scratch for forming lists.
pub(super) struct Shortlist {
    set: InstructionSet,
    scores: Mat<f32>,
    values: Vec<f32>,
    features: Vec<usize>,
    doubtful: Vec<(f64, usize)>,
}

impl Shortlist {
    pub(super) fn new(set: InstructionSet, width: usize) -> Self {
        let (values, features, doubtful) = Default::default();
        Self { set, scores: Mat::aligned_column(&vec![0.0; width]), values, features, doubtful }
    }

    /// The list's winner. If two features tie for its last place, that must be the same with either.
    pub(super) fn winner(
        &mut self,
        opening: &Opening<'_>,
        source: &mut impl ListSource,
    ) -> Option<usize> {
        let (incumbent, size) = (opening.incumbent, opening.list_size);
        let doubt = (2.0 * opening.score_error + opening.tie) as f32;
        self.nominate(opening, doubt)?;
        let scores = self.scores.values();
        self.values.clear();
        self.values.extend(self.features.iter().map(|&feature| scores[feature]));
        let (last, next) = self.set.around_rank(&mut self.values, size);
        // Without a branch, since every one would be a guess.
        let mut rivals = 0;
        for at in 0..self.features.len() {
            let feature = self.features[at];
            self.features[rivals] = feature;
            rivals += usize::from((scores[feature] >= last - doubt) & (feature != incumbent));
        }
        self.features.truncate(rivals);
        // A proof against every possible rival holds against those on the list.
        let is_listed = scores[incumbent] >= last && scores[incumbent] > next + doubt;
        if is_listed && (size == 1 || source.incumbent_beats(&self.features)) {
            return Some(incumbent);
        }
        self.features.extend((scores[incumbent] >= last - doubt).then_some(incumbent));
        let tied = match self.features.len() > size {
            true => self.settle_doubts(opening, next + doubt, source)?,
            false => None,
        };
        let mut winner_of =
            |list: &[usize]| if size == 1 { Some(list[0]) } else { source.regress(list) };
        let winner = winner_of(&self.features)?;
        let Some(tied) = tied else { return Some(winner) };
        self.features[size - 1] = tied;
        winner_of(&self.features).filter(|&other| other == winner)
    }

    /// Scores every feature, and fills `features` with a few more than the list can hold.
    fn nominate(&mut self, opening: &Opening<'_>, doubt: f32) -> Option<()> {
        let Opening { correlations, lost, along, outsiders, incumbent, list_size, .. } = *opening;
        let scores = self.scores.values_mut();
        self.values.resize((GROUPS_PER_PLACE * list_size).next_multiple_of(GROUPS_IN_LINE), 0.0);
        self.set.masked_magnitudes(
            scores,
            (correlations, along, lost),
            outsiders,
            &mut self.values,
        );
        scores[incumbent] = opening.correlation(incumbent).abs();
        let floor = self.set.around_rank(&mut self.values, list_size).0 - doubt;
        self.set.find_at_least(scores, floor.max(f32::MIN_POSITIVE), &mut self.features);
        // A score that may be zero may be tied with one that was not nominated.
        let clear = self.features.iter().filter(|&&feature| scores[feature] > doubt);
        (floor > 0.0 || clear.count() >= list_size).then_some(())
    }

    /// Cuts `features` down to the list, by the exact scores of those that are not above `sure`. Returns
    /// the feature that ties with its last, if one does.
    fn settle_doubts(
        &mut self,
        opening: &Opening<'_>,
        sure: f32,
        source: &mut impl ListSource,
    ) -> Option<Option<usize>> {
        let doubtful = self.features.extract_if(.., |feature| self.scores[(*feature, 0)] <= sure);
        self.doubtful.clear();
        self.doubtful.extend(doubtful.map(|feature| (0.0, feature)));
        let (places, tie) = (opening.list_size - self.features.len(), opening.tie);
        if places == 0 || self.doubtful.len() > MOST_DOUBTFUL {
            return (places == 0).then_some(None);
        }
        for (score, feature) in &mut self.doubtful {
            *score = source.exact_score(*feature)?;
        }
        self.doubtful.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.features.extend(self.doubtful[..places].iter().map(|entry| entry.1));
        let ties_with_next = |at: usize| {
            self.doubtful.get(at..at + 2).is_some_and(|pair| pair[0].0 - pair[1].0 <= tie)
        };
        if !ties_with_next(places - 1) {
            return Some(None);
        }
        let more = ties_with_next(places) || (places > 1 && ties_with_next(places - 2));
        (!more).then_some(Some(self.doubtful[places].1))
    }
}

/// Scratch for the regression on a list.
pub(super) struct Regression {
    /// The caller fills this with the list's Gram matrix, once the whole support is projected out.
    pub(super) gram: SmallGram,
    solved: Vec<f32>,
}

impl Regression {
    pub(super) fn new(set: InstructionSet) -> Self {
        Self { gram: SmallGram::new(set), solved: Vec::new() }
    }

    /// The member with the largest coefficient.
    pub(super) fn winner(&mut self, opening: &Opening<'_>, list: &[usize]) -> Option<usize> {
        let Self { gram, solved } = self;
        gram.add_square(1.0, opening.lost, list);
        let weakest = gram.factor()?;
        solved.clear();
        solved.extend(list.iter().map(|&feature| opening.correlation(feature)));
        gram.solve_lower(solved);
        gram.solve_upper(solved);
        let lead = Lead::of(solved.iter().map(|&value| value.into()));
        gram.solve_lower(solved);
        let growth = solved.iter().map(|&value| f64::from(value).powi(2)).sum();
        let errors = (opening.gram_error, opening.score_error);
        lead.is_clear(weakest.into(), growth, errors).then(|| list[lead.winner])
    }
}

/// How the largest coefficient of a list stands against the others.
pub(super) struct Lead {
    pub(super) winner: usize,
    margin: f64,
    size: usize,
    squared_length: f64,
}

impl Lead {
    pub(super) fn of(solution: impl ExactSizeIterator<Item = f64>) -> Self {
        let size = solution.len();
        let (mut winner, mut best, mut second, mut squared_length) = (0, 0.0, 0.0, 0.0);
        for (at, value) in solution.map(f64::abs).enumerate() {
            let lower = if value > best { best } else { value };
            second = if lower > second { lower } else { second };
            (winner, best) = if value > best { (at, value) } else { (winner, best) };
            squared_length += value * value;
        }
        Self { winner, margin: best - second, size, squared_length }
    }

    /// Whether errors of these sizes, in the entries of the Gram matrix `L Lᵀ` and of the right-hand
    /// side, leave the winner as it is. The weakest squared pivot and the `growth`, `‖L⁻¹ solution‖²`,
    /// each estimate the norm of the inverse.
    pub(super) fn is_clear(&self, weakest: f64, growth: f64, (gram, rhs): (f64, f64)) -> bool {
        let inverse = (growth / self.squared_length).max(1.0 / weakest);
        let spread = (self.size as f64).sqrt() * inverse;
        growth.is_finite()
            && spread * gram < FIRST_ORDER
            && self.margin > spread * (gram * self.squared_length.sqrt() + rhs)
    }
}

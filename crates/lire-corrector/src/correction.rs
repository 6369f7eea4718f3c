//! What a corrector tells of its work.

use std::fmt;
use std::hash::{Hash, Hasher};

use lire_core::{Problem, Recovery, Scalar, Support};

/// What a corrector did: `recovery.report::<Correction>()`.
///
/// The answer is the [start](Self::start) with the [steps](Self::steps) replayed in order, once the
/// [padded](Self::padded) features are added and the [pruned](Self::pruned) ones are taken out.
/// With [groups](Problem::groups), a step moves the whole groups of the two features that it names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Correction {
    start: Support,
    left: Support,
    entered: Support,
    passes: usize,
    swaps: usize,
    steps: Vec<Step>,
    padded: Support,
    pruned: Support,
}

#[cfg(feature = "serde")]
lire_core::store_report!(Correction, "correction");

impl Correction {
    /// `moved_with` gives the features that a step moves when it names one.
    pub(crate) fn new(
        start: Support,
        end: &Support,
        history: History,
        moved_with: &dyn Fn(usize) -> Support,
    ) -> Self {
        let History { passes, swaps, steps } = history;
        // A feature that no step brought in can only have come by padding.
        let (mut held, mut padded) = (start.to_vec(), Vec::new());
        for step in &steps {
            let (left, entered) = (moved_with(step.left), moved_with(step.entered));
            padded.extend(left.iter().filter(|feature| !held.contains(feature)));
            held.retain(|feature| !left.contains(feature) && !entered.contains(feature));
            held.extend(&entered);
        }
        let held = Support::new(held);
        padded.extend(&end.without(&held));
        let (left, entered) = (start.without(end), end.without(&start));
        let (padded, pruned) = (Support::new(padded), held.without(end));
        Self { start, left, entered, passes, swaps, steps, padded, pruned }
    }

    /// The correction of a search that held these supports in turn, each with its residual's length.
    /// The first is the padded start, and each later one counts as a pass.
    #[doc(hidden)]
    pub fn through<T: Scalar>(
        problem: &Problem<'_, T>,
        start: Support,
        stages: &[(&Support, f64)],
    ) -> Self {
        let moved_with = |feature| problem.whole_groups(&[feature]);
        let firsts = |features: Support| -> Support {
            features.iter().map(|&feature| moved_with(feature)[0]).collect()
        };
        let mut steps = Vec::new();
        for (pass, pair) in (1..).zip(stages.windows(2)) {
            let ((before, _), (after, residual_norm)) = (pair[0], pair[1]);
            let (left, entered) = (firsts(before.without(after)), firsts(after.without(before)));
            let step =
                |(&left, &entered)| Step { pass, left, entered, list_size: 0, residual_norm };
            steps.extend(left.iter().zip(&entered).map(step));
        }
        let end = stages.last().map_or_else(|| start.clone(), |stage| stage.0.clone());
        Self::new(
            start,
            &end,
            History { passes: stages.len(), swaps: steps.len(), steps },
            &moved_with,
        )
    }

    /// The support that it was given.
    pub fn start(&self) -> &Support {
        &self.start
    }

    /// The features of the start that are not in the answer.
    pub fn left(&self) -> &Support {
        &self.left
    }

    /// The features of the answer that were not in the start, padding included.
    pub fn entered(&self) -> &Support {
        &self.entered
    }

    /// LiRE's passes, or the rounds in which swap search weighed every exchange.
    pub fn passes(&self) -> usize {
        self.passes
    }

    /// The exchanges made on the way, those undone later included.
    pub fn swaps(&self) -> usize {
        self.swaps
    }

    /// The exchanges that lead from the start to the answer, in order. Those of swap search's
    /// [exploration](crate::Swap::explore) are cut down to the ones that lead straight to its best.
    ///
    /// ```
    /// use lire_corrector::{Correct, Correction, Design, Lire, Problem};
    ///
    /// let design = Design::from_fn(12, 20, |row, col| ((row * 20 + col).pow(2) as f64).sin())?;
    /// let y = design.columns(&[11])?;
    /// let fixed = Lire::new().correct(&Problem::new(&design, &y)?, &[7])?;
    /// let step = fixed.report::<Correction>().unwrap().steps()[0];
    /// assert_eq!((step.pass(), step.left(), step.entered()), (1, 7, 11));
    /// # Ok::<(), lire_corrector::Error>(())
    /// ```
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The features that came in by no exchange: to fill a short start, or a slot that a constraint
    /// or a dependent column left empty. A later step may have taken one out again.
    pub fn padded(&self) -> &Support {
        &self.padded
    }

    /// The features that went by no exchange: those that are ignored, depend on others, are held at
    /// zero, or add nothing to an exact fit.
    pub fn pruned(&self) -> &Support {
        &self.pruned
    }
}

impl fmt::Display for Correction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { left, entered, passes, swaps, .. } = self;
        write!(f, "removed {left}, added {entered} (passes {passes}, swaps {swaps})")
    }
}

/// One exchange of a [`Correction`].
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Step {
    pub(crate) pass: usize,
    pub(crate) left: usize,
    pub(crate) entered: usize,
    pub(crate) list_size: usize,
    pub(crate) residual_norm: f64,
}

impl Step {
    /// LiRE's pass, or swap search's round, counted from 1.
    pub fn pass(&self) -> usize {
        self.pass
    }

    /// The feature that left.
    pub fn left(&self) -> usize {
        self.left
    }

    /// The feature that took its slot.
    pub fn entered(&self) -> usize {
        self.entered
    }

    /// The candidates for the slot: LiRE's list, or for swap search every feature outside the support.
    pub fn list_size(&self) -> usize {
        self.list_size
    }

    /// The residual's length after the exchange, in the caller's units.
    pub fn residual_norm(&self) -> f64 {
        self.residual_norm
    }

    /// The residual goes by its bits, so that every step equals itself.
    fn key(&self) -> ([usize; 4], u64) {
        ([self.pass, self.left, self.entered, self.list_size], self.residual_norm.to_bits())
    }
}

impl PartialEq for Step {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Step {}

impl Hash for Step {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pass, left, entered, list_size, .. } = self;
        write!(f, "pass {pass}: {left} left, {entered} entered from a list of {list_size}")
    }
}

/// What a corrector has done so far.
#[derive(Clone, Default)]
pub(crate) struct History {
    pub(crate) passes: usize,
    pub(crate) swaps: usize,
    pub(crate) steps: Vec<Step>,
}

/// `later`, with a report that covers the correction that gave `earlier` too.
pub fn chain<T: Scalar>(
    problem: &Problem<'_, T>,
    earlier: &Recovery<T>,
    later: Recovery<T>,
) -> Recovery<T> {
    let (Some(first), Some(second)) =
        (earlier.report::<Correction>(), later.report::<Correction>())
    else {
        return later;
    };
    let continued =
        second.steps.iter().map(|&step| Step { pass: first.passes + step.pass, ..step });
    let history = History {
        passes: first.passes + second.passes,
        swaps: first.swaps + second.swaps,
        steps: first.steps.iter().copied().chain(continued).collect(),
    };
    let whole = Correction::new(first.start.clone(), later.support(), history, &|feature| {
        problem.whole_groups(&[feature])
    });
    let later =
        earlier.notes().iter().fold(later, |later, note| match later.notes().contains(note) {
            true => later,
            false => later.with_note(note),
        });
    later.with_own_report(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_no_step_explains_is_padding_or_pruning() {
        let step =
            |left, entered| Step { pass: 1, left, entered, list_size: 1, residual_norm: 0.0 };
        let history = History { passes: 1, swaps: 2, steps: vec![step(1, 5), step(7, 8)] };
        let correction = Correction::new(
            Support::new([1, 2, 3]),
            &Support::new([3, 5, 8, 9]),
            history,
            &|one| Support::new([one]),
        );
        assert_eq!((&correction.padded[..], &correction.pruned[..]), (&[7, 9][..], &[2][..]));
    }
}

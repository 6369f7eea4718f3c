//! What enters and leaves a support: a single candidate, or a group of them.

use std::ops::Range;

/// The single candidates come first, and each is the term of its own number. Each group's members
/// follow side by side.
#[derive(Clone)]
pub(super) struct Terms {
    pub(super) singles: usize,
    pub(super) groups: Vec<Range<usize>>,
}

impl Terms {
    pub(super) fn count(&self) -> usize {
        self.singles + self.groups.len()
    }

    /// A term's candidates.
    pub(super) fn span(&self, term: usize) -> Range<usize> {
        match term.checked_sub(self.singles) {
            Some(group) => self.groups[group].clone(),
            None => term..term + 1,
        }
    }

    /// The term that holds a candidate.
    pub(super) fn of(&self, candidate: usize) -> usize {
        candidate.min(self.singles) + self.groups.partition_point(|group| group.end <= candidate)
    }

    /// The terms of a support, in the order of their first members.
    pub(super) fn within<'t>(&'t self, members: &'t [usize]) -> impl Iterator<Item = usize> + 't {
        members
            .iter()
            .map(|&member| (self.of(member), member))
            .filter_map(|(term, member)| (self.span(term).start == member).then_some(term))
    }

    /// The most candidates that so many terms can have.
    pub(super) fn widest(&self, terms: usize) -> usize {
        let mut widths: Vec<usize> = self.groups.iter().map(Range::len).collect();
        widths.sort_unstable();
        widths.iter().rev().take(terms).sum::<usize>() + terms.saturating_sub(widths.len())
    }
}

//! What a sweep found.

mod count;
mod file;
pub(crate) mod groups;
pub(crate) mod statistics;
mod table;
mod transition;

use std::collections::{HashMap, HashSet};

use lire_core::{Error, Result, bail};
use lire_output::escape::quoted;

use crate::Cell;
use crate::names::unknown;
pub use count::Count;
pub(crate) use count::EXACT_SUPPORT;
pub use transition::{Crossing, Transition};

/// A [`Count`] for each cell and method of a sweep.
///
/// It displays as a small table for each m, which suits a snapshot test: means are rounded to three
/// digits, and to six decimals, so that rounding errors do not show.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Vec<Count>"))]
pub struct Counts(pub(crate) Vec<Count>);

impl Counts {
    /// Each count, in the order in which the cells, and then the methods, were added.
    pub fn iter(&self) -> std::slice::Iter<'_, Count> {
        self.0.iter()
    }

    /// Those in the cells that `keep` accepts.
    #[must_use]
    pub fn in_cells(&self, keep: impl Fn(&Cell) -> bool) -> Self {
        Self(self.iter().filter(|count| keep(&count.cell)).cloned().collect())
    }

    /// Those of one method.
    #[must_use]
    pub fn of_method(&self, method: &str) -> Self {
        Self(self.iter().filter(|count| count.method == method).cloned().collect())
    }

    /// The counts of two methods in each cell that has both, run or skipped.
    pub fn pairs(&self, first: &str, second: &str) -> Vec<(&Count, &Count)> {
        let of = |method| self.iter().filter(move |count| count.method == method);
        let seconds: HashMap<_, _> = of(second).map(|count| (&count.cell, count)).collect();
        of(first).filter_map(|count| Some((count, *seconds.get(&count.cell)?))).collect()
    }

    /// The n at which `method` first reaches `rate`, interpolated between the cells that were run.
    ///
    /// There is none if it never does, if it does at the least n already, or if the cells differ in
    /// more than n. [`transition`](Self::transition) tells these apart, and gives an interval.
    pub fn rows_needed(&self, method: &str, rate: f64) -> Option<f64> {
        let run = self.named(method).ok()?.into_iter().filter(|count| count.trials > 0);
        let [column] = groups::grouped(run, Count::column).try_into().ok()?;
        transition::first_reaching(&column, rate)
    }

    /// The phase transition of `method`: for each m, ascending, the n at which it succeeds in this
    /// share of the trials. Cells that differ in more than n and m are never pooled: each kind of
    /// problem has its own entries, in order of appearance.
    ///
    /// ```
    /// use lire_experiments::{Crossing, Ensemble, Sweep};
    ///
    /// let grid = [1, 7, 24].map(|m| (6..=10).map(move |step| Ensemble::new(4 * step, 400, m)));
    /// let sweep = Sweep::new().trials(30).method("OMP", lire::Omp::new());
    /// let found = sweep.cells(grid.into_iter().flatten()).run()?.transition("OMP", 0.5)?;
    /// assert_eq!(found[0].crossing(), Crossing::Everywhere);
    /// assert!(found[1].rows().is_some_and(|rows| 24.0 < rows && rows < 40.0));
    /// assert_eq!(found[2].crossing(), Crossing::Never);
    /// # Ok::<(), lire_experiments::Error>(())
    /// ```
    ///
    /// # Errors
    /// If no count is of `method`, or `rate` is not strictly between 0 and 1.
    pub fn transition(&self, method: &str, rate: f64) -> Result<Vec<Transition>> {
        if !(0.0 < rate && rate < 1.0) {
            bail!(InvalidArgument, "the rate is {rate}, but must lie strictly between 0 and 1");
        }
        let planes = groups::grouped(self.named(method)?, Count::plane);
        Ok(planes.iter().flat_map(|plane| Transition::across(plane, rate)).collect())
    }

    /// Those of one method, which must have some.
    pub(crate) fn named(&self, method: &str) -> Result<Vec<&Count>> {
        let own: Vec<_> = self.iter().filter(|count| count.method == method).collect();
        if own.is_empty() {
            return Err(unknown("method", method, self.iter().map(Count::method)));
        }
        Ok(own)
    }

    /// Checks counts from outside. `place` names the one with a given index, for an error.
    fn checked(counts: Vec<Count>, place: impl Fn(usize) -> String) -> Result<Self> {
        let mut seen = HashSet::new();
        for (index, count) in counts.iter().enumerate() {
            count.check().map_err(|error| error.at(place(index)))?;
            let Count { method, cell, .. } = count;
            if !seen.insert((cell, method)) {
                bail!(Format, "{} repeats {} at {cell}", place(index), quoted(method));
            }
        }
        Ok(Self(counts))
    }
}

/// Gathers counts, such as those of several sweeps. It fails if two have the same cell and method.
impl TryFrom<Vec<Count>> for Counts {
    type Error = Error;

    fn try_from(counts: Vec<Count>) -> Result<Self> {
        Self::checked(counts, |index| format!("count {index}"))
    }
}

impl<'a> IntoIterator for &'a Counts {
    type Item = &'a Count;
    type IntoIter = std::slice::Iter<'a, Count>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

//! One sweep over all pairs of columns, for the coherence and Gershgorin's bound.

use lire_core::{Context, Result, Scalar};

use crate::columns::UnitColumns;

/// The most columns in one task, and the most Gram entries.
const BLOCK: usize = 64;
const BLOCK_ENTRIES: usize = 1 << 21;

pub(crate) struct Overlaps {
    /// At `k`, the largest sum of one column's `k` largest products with others.
    pub(crate) radii: Vec<f64>,
    /// A column of the most coherent pair.
    pub(crate) closest: usize,
}

impl Overlaps {
    /// Finds the radii up to `depth`, which must be at least 1.
    pub(crate) fn new<T: Scalar>(
        columns: &UnitColumns<'_, T>,
        depth: usize,
        context: &Context,
    ) -> Result<Self> {
        let cols = columns.0.cols();
        let features: Vec<usize> = (0..cols).collect();
        let blocks: Vec<_> = features.chunks((BLOCK_ENTRIES / cols).clamp(1, BLOCK)).collect();
        let mut factors = Vec::with_capacity(cols);
        for block in &blocks {
            context.out_of_time()?;
            factors.extend(columns.gather(block)?.1);
        }
        let empty = || Self { radii: vec![0.0; depth + 1], closest: 0 };
        let parts = context.map("column pairs", blocks.len(), &|index, context| {
            context.out_of_time()?;
            let products = columns.0.correlate(columns.gather(blocks[index])?.0.view(), context)?;
            let mut part = empty();
            for (slot, &feature) in blocks[index].iter().enumerate() {
                let size = |other: usize| products[(slot, other)].magnitude() * factors[other];
                let others = (0..cols).filter(|&other| other != feature);
                let radii = running_sums(others.map(|other| size(other).min(1.0)).collect(), depth);
                part.widen(&Self { radii, closest: feature });
            }
            Ok(part)
        })?;
        let mut all = empty();
        parts.iter().for_each(|part| all.widen(part));
        Ok(all)
    }

    fn widen(&mut self, other: &Self) {
        if other.radii[1] > self.radii[1] {
            self.closest = other.closest;
        }
        self.radii.iter_mut().zip(&other.radii).for_each(|(own, other)| *own = own.max(*other));
    }
}

/// The sums of the 0, 1, …, `depth` largest sizes.
fn running_sums(mut sizes: Vec<f64>, depth: usize) -> Vec<f64> {
    let descending = |a: &f64, b: &f64| b.total_cmp(a);
    if depth < sizes.len() {
        sizes.select_nth_unstable_by(depth, descending);
    }
    sizes.resize(depth, 0.0);
    sizes.sort_unstable_by(descending);
    let mut sums = vec![0.0];
    sizes.iter().enumerate().for_each(|(count, size)| sums.push(sums[count] + size));
    sums
}

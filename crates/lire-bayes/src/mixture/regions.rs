//! Sets of features that the rows cover about equally, and that therefore share an error level. Under
//! sampling that is denser at low frequencies, they are the scales of a wavelet transform.

use lire_linalg::dot;

/// One region serves unless the tenth of the features that is covered best is covered this many times
/// as well as the worst tenth. A random design's features differ by less.
const UNEVEN: f64 = 2.0;
/// Coverage differs within a region by about this much, in its logarithm.
const STEP: f64 = 0.2;
/// Each region costs a probe, and a small one's averages are noisy.
const MOST_REGIONS: f64 = 16.0;
const LEAST_MEMBERS: usize = 64;
/// A feature that has this share of the mean coverage is not measured at all.
const UNSEEN: f64 = 1e-6;

pub(super) struct Regions {
    /// The region of each feature. One that the rows do not see has none.
    labels: Vec<Option<u8>>,
    sizes: Vec<usize>,
    /// One over the number of features in regions for each of them, and zero for the others.
    shares: Vec<f64>,
}

impl Regions {
    /// One region of all the features that are `seen`.
    pub(super) fn single(seen: impl Iterator<Item = bool>) -> Self {
        let labels: Vec<_> = seen.map(|seen| seen.then_some(0)).collect();
        Self::new(vec![labels.iter().flatten().count()], labels)
    }

    fn new(sizes: Vec<usize>, labels: Vec<Option<u8>>) -> Self {
        let share = 1.0 / sizes.iter().sum::<usize>() as f64;
        let shares = labels.iter().map(|label| label.map_or(0.0, |_| share)).collect();
        Self { labels, sizes, shares }
    }

    /// Groups the features by their `coverage`, of which one at least is positive.
    pub(super) fn by_coverage(coverage: &[f64]) -> Self {
        let least = UNSEEN * coverage.iter().sum::<f64>() / coverage.len() as f64;
        let mut sorted: Vec<f64> = coverage.iter().copied().filter(|&one| one > least).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let (count, tenth) = (sorted.len(), sorted.len() / 10);
        if count < 2 * LEAST_MEMBERS || sorted[count - 1 - tenth] < UNEVEN * sorted[tenth] {
            return Self::single(coverage.iter().map(|&one| one > least));
        }
        let ratio = STEP.max((sorted[count - 1] / sorted[0]).ln() / MOST_REGIONS).exp();
        let (mut tops, mut sizes, mut rest) = (Vec::new(), Vec::new(), &sorted[..]);
        while let [lowest, ..] = rest {
            let top = (lowest * ratio).max(rest[LEAST_MEMBERS - 1]);
            let within = rest.partition_point(|&one| one <= top);
            let size = if rest.len() - within < LEAST_MEMBERS { rest.len() } else { within };
            tops.push(rest[size - 1]);
            sizes.push(size);
            rest = &rest[size..];
        }
        let label =
            |&one: &f64| (one > least).then(|| tops.partition_point(|&top| top < one) as u8);
        Self::new(sizes, coverage.iter().map(label).collect())
    }

    pub(super) fn count(&self) -> usize {
        self.sizes.len()
    }

    pub(super) fn sizes(&self) -> impl Iterator<Item = f64> + Clone {
        self.sizes.iter().map(|&size| size as f64)
    }

    pub(super) fn of(&self, feature: usize) -> Option<usize> {
        self.labels[feature].map(usize::from)
    }

    /// The mean of a value of the features that are in regions.
    pub(super) fn mean(&self, values: &[f64]) -> f64 {
        dot(&self.shares, values)
    }

    /// Each region's mean of a value of its features.
    pub(super) fn means(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.count()];
        for (label, value) in self.labels.iter().zip(values) {
            label.iter().for_each(|&region| sums[usize::from(region)] += value);
        }
        sums.iter().zip(self.sizes()).map(|(sum, size)| sum / size).collect()
    }

    /// The mean over the features of a value of their regions.
    pub(super) fn pooled(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        let sum: f64 = values.into_iter().zip(self.sizes()).map(|(value, size)| value * size).sum();
        sum / self.sizes().sum::<f64>()
    }

    /// Gives each feature its region's value, or `unseen` if it has no region.
    pub(super) fn spread(&self, values: &[f64], unseen: f64) -> Vec<f64> {
        let value = |label: &Option<u8>| label.map_or(unseen, |region| values[usize::from(region)]);
        self.labels.iter().map(value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scales_become_regions_and_an_even_design_has_one() {
        let levels = [(100, 1.0), (5, 0.9), (300, 0.5), (40, 0.0), (1200, 0.1), (10, 0.01)];
        let coverage: Vec<f64> = levels.iter().flat_map(|&(count, one)| vec![one; count]).collect();
        let regions = Regions::by_coverage(&coverage);
        assert_eq!(regions.sizes, [1210, 300, 105]);
        assert_eq!([0, 200, 410, 500].map(|at| regions.of(at)), [Some(2), Some(1), None, Some(0)]);

        let even: Vec<f64> = (0..1000).map(|at| 1.0 + 0.2 * f64::from(at).sin()).collect();
        assert_eq!(Regions::by_coverage(&even).sizes, [1000]);
    }
}

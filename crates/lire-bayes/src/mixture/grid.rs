//! Averages over a coefficient's neighbours on a line or a grid.

use lire_linalg::axpy;

/// The widths of the near, middle and far neighbourhoods, for one, two, and three or more axes. Each
/// holds several times as many coefficients as the one before.
const WIDTHS: [[f64; 3]; 3] = [[1.5, 6.0, 24.0], [0.7, 2.0, 6.0], [0.6, 1.2, 2.5]];
/// The width around the coefficient at half the index, which is a wavelet's parent.
const PARENT_WIDTH: f64 = 0.5;
/// A Gaussian is cut off at this many widths.
const REACH: f64 = 3.0;
/// Sums in single precision are not trusted below this share of their largest term.
const RESOLUTION: f32 = 1e-5;

/// A Gaussian blur over the features that have a value.
pub(super) struct Blur {
    shape: Vec<usize>,
    /// The weights at offsets 0, 1, 2 and so on. The first is 1.
    taps: Vec<f32>,
    /// The weight of each feature's surroundings, itself included.
    totals: Vec<f32>,
    present: Vec<f32>,
}

impl Blur {
    fn new(shape: &[usize], width: f64, present: &[f32]) -> Self {
        let tap = |offset: usize| (-0.5 * (offset as f64 / width).powi(2)).exp() as f32;
        let taps = (0..=(REACH * width).round() as usize).map(tap).collect();
        let mut blur =
            Self { shape: shape.to_vec(), taps, totals: Vec::new(), present: present.to_vec() };
        blur.totals = blur.sums(present);
        blur
    }

    /// The nearest neighbourhood.
    pub(super) fn near(shape: &[usize], present: &[f32]) -> Self {
        Self::new(shape, widths(shape)[0], present)
    }

    fn sums(&self, values: &[f32]) -> Vec<f32> {
        let (mut sums, mut stride) = (values.to_vec(), 1);
        for &length in self.shape.iter().rev() {
            let (before, span) = (sums.clone(), length * stride);
            for (out, line) in sums.chunks_mut(span).zip(before.chunks(span)) {
                for (offset, &tap) in self.taps.iter().enumerate().take(length).skip(1) {
                    let shift = offset * stride;
                    axpy(&mut out[shift..], tap, &line[..span - shift]);
                    axpy(&mut out[..span - shift], tap, &line[shift..]);
                }
            }
            stride = span;
        }
        sums
    }

    /// The weighted mean around each feature, itself included. A feature without a value has zero.
    pub(super) fn means(&self, values: &[f32]) -> Vec<f32> {
        let sums = self.sums(values).into_iter().zip(&self.totals);
        sums.map(|(sum, total)| sum / total.max(RESOLUTION)).collect()
    }

    /// The same without the feature itself, unless it has no neighbours.
    fn means_of_others(&self, values: &[f32]) -> Vec<f32> {
        let sums = self.sums(values);
        let mean = |at: usize| {
            let own = (1.0 - RESOLUTION) * self.present[at];
            (sums[at] - own * values[at]) / (self.totals[at] - own).max(RESOLUTION)
        };
        (0..values.len()).map(mean).collect()
    }
}

fn widths(shape: &[usize]) -> [f64; 3] {
    let axes = shape.iter().filter(|&&length| length > 1).count();
    WIDTHS[axes.clamp(1, WIDTHS.len()) - 1]
}

/// The neighbourhoods of every coefficient, in C order.
pub(super) struct Grid {
    around: [Blur; 3],
    around_parent: Blur,
    parents: Vec<usize>,
}

impl Grid {
    /// `present` is 1 for each feature that has a value, and 0 for the others.
    pub(super) fn new(shape: &[usize], present: &[f32]) -> Self {
        let parents = shape.iter().fold(vec![0], |outer: Vec<usize>, &length| {
            let inner = |&start: &usize| (0..length).map(move |at| start * length + at / 2);
            outer.iter().flat_map(inner).collect()
        });
        Self {
            around: widths(shape).map(|width| Blur::new(shape, width, present)),
            around_parent: Blur::new(shape, PARENT_WIDTH, present),
            parents,
        }
    }

    /// For each kind of neighbourhood, the mean of `values` over every coefficient's.
    pub(super) fn means(&self, values: &[f32]) -> Vec<Vec<f32>> {
        let coarser = self.around_parent.means(values);
        let of_parents = self.parents.iter().map(|&parent| coarser[parent]).collect();
        self.around.iter().map(|blur| blur.means_of_others(values)).chain([of_parents]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_means_are_those_of_a_plain_double_loop() {
        let (rows, cols) = (5, 9);
        let present: Vec<f32> = (0..rows * cols).map(|at| f32::from(at != 12)).collect();
        let values: Vec<f32> =
            present.iter().zip(1_u8..).map(|(by, at)| by * (1.5 + f32::from(at).sin())).collect();
        let grid = Grid::new(&[rows, cols], &present);
        let means = grid.means(&values);
        for (at, mean) in means[1].iter().enumerate() {
            let (mut sum, mut total) = (0.0, 0.0);
            for other in (0..rows * cols).filter(|&other| other != at) {
                let apart =
                    [(at / cols).abs_diff(other / cols), (at % cols).abs_diff(other % cols)];
                if apart[1] <= 6 {
                    let weight = (-((apart[0].pow(2) + apart[1].pow(2)) as f32) / 8.0).exp();
                    sum += weight * values[other];
                    total += weight * present[other];
                }
            }
            assert!((mean - sum / total).abs() < 1e-4, "at {at}");
        }
        assert_eq!(grid.parents[3 * cols + 7], cols + 3);
    }
}

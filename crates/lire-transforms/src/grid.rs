//! The shape of a signal, and the walks over it that separable transforms take.

use lire_core::{Result, bail};

/// The most values that a transform takes or gives. Above it a mistyped side would exhaust memory.
const LARGEST: usize = 1 << 28;
/// Lines that are transformed together: four cache lines' worth of each position.
const SLAB_WIDTH: usize = 32;

/// The sides of an array in C order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid(Vec<usize>);

/// Lines along one axis that lie side by side in memory.
#[derive(Clone, Copy)]
pub(crate) struct Slab {
    start: usize,
    stride: usize,
    pub(crate) width: usize,
}

impl Slab {
    /// Where the lines' values at one position lie.
    #[inline]
    pub(crate) fn at(self, position: usize) -> std::ops::Range<usize> {
        let first = self.start + position * self.stride;
        first..first + self.width
    }

    /// Where the values lie, if this is one line of `length` along the last axis.
    #[inline]
    pub(crate) fn run(self, length: usize) -> Option<std::ops::Range<usize>> {
        (self.stride == 1).then_some(self.start..self.start + length)
    }

    /// Replaces `out` by the lines' values at each of `positions`.
    pub(crate) fn read(self, vector: &[f64], positions: &[usize], out: &mut Vec<f64>) {
        out.clear();
        if self.stride == 1 {
            let line = &vector[self.start..];
            return out.extend(positions.iter().map(|&position| line[position]));
        }
        positions.iter().for_each(|&position| out.extend_from_slice(&vector[self.at(position)]));
    }

    /// The reverse of [`read`](Self::read).
    pub(crate) fn write(self, vector: &mut [f64], positions: &[usize], values: &[f64]) {
        if self.stride == 1 {
            let line = &mut vector[self.start..];
            return positions
                .iter()
                .zip(values)
                .for_each(|(&position, &value)| line[position] = value);
        }
        for (&position, values) in positions.iter().zip(values.chunks(self.width)) {
            vector[self.at(position)].copy_from_slice(values);
        }
    }

    /// Where the values of one line lie.
    #[inline]
    fn line(self, line: usize, length: usize) -> impl Iterator<Item = usize> {
        (0..length).map(move |position| self.start + line + position * self.stride)
    }
}

impl Grid {
    pub(crate) fn new(sides: &[usize]) -> Result<Self> {
        if sides.is_empty() || sides.contains(&0) {
            bail!(Shape, "the shape {sides:?} is empty");
        }
        let size = sides.iter().try_fold(1_usize, |size, &side| size.checked_mul(side));
        if size.is_none_or(|size| size > LARGEST) {
            bail!(Limit, "the shape {sides:?} has more than the limit of {LARGEST} values");
        }
        Ok(Self(sides.to_vec()))
    }

    pub(crate) fn sides(&self) -> &[usize] {
        &self.0
    }

    pub(crate) fn size(&self) -> usize {
        self.0.iter().product()
    }

    /// The flat indices, in C order, of a box of `counts` points, whose `i`th coordinate along an
    /// axis is `coordinate(axis, i)`.
    pub(crate) fn places(
        &self,
        counts: &[usize],
        coordinate: impl Fn(usize, usize) -> usize,
    ) -> Vec<usize> {
        let mut places = vec![0];
        for (axis, (&side, &count)) in self.0.iter().zip(counts).enumerate() {
            let coordinate = &coordinate;
            let along = |outer: usize| (0..count).map(move |i| outer * side + coordinate(axis, i));
            places = places.into_iter().flat_map(along).collect();
        }
        places
    }

    /// The lines along `axis` of the box of sides `corner` that begins at the origin.
    pub(crate) fn slabs(&self, corner: &[usize], axis: usize) -> Vec<Slab> {
        let last = self.0.len() - 1;
        let stride = self.0[axis + 1..].iter().product();
        let across = if axis == last { 1 } else { corner[last] };
        let mut counts = corner.to_vec();
        (counts[axis], counts[last]) = (1, 1);
        let from = |origin: usize| {
            (0..across).step_by(SLAB_WIDTH).map(move |first| Slab {
                start: origin + first,
                stride,
                width: SLAB_WIDTH.min(across - first),
            })
        };
        self.places(&counts, |_, i| i).into_iter().flat_map(from).collect()
    }

    /// Hands `change` a copy of each line along `axis` of each vector, and stores what it leaves.
    pub(crate) fn change_lines(
        &self,
        vectors: &mut [f64],
        axis: usize,
        mut change: impl FnMut(&mut [f64]),
    ) {
        let (slabs, mut line) = (self.slabs(&self.0, axis), vec![0.0; self.0[axis]]);
        for vector in vectors.chunks_mut(self.size()) {
            for slab in &slabs {
                for index in 0..slab.width {
                    let places = || slab.line(index, self.0[axis]);
                    line.iter_mut().zip(places()).for_each(|(value, at)| *value = vector[at]);
                    change(&mut line);
                    line.iter().zip(places()).for_each(|(&value, at)| vector[at] = value);
                }
            }
        }
    }
}

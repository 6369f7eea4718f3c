//! Sparse storage, by columns with ascending rows.

use std::borrow::Cow;

use lire_linalg::{Mat, View, norm};

use crate::{Context, Result, Scalar, bail};

/// Features in one task of a sweep.
const CHUNK: usize = 4096;
/// Each side costs memory however few the non-zeros are, so a larger one is a mistake.
const LONGEST_SIDE: usize = 1 << 30;

pub(super) struct Sparse<'a, T> {
    starts: Cow<'a, [usize]>,
    indices: Cow<'a, [usize]>,
    values: Values<'a, T>,
    rows: usize,
}

/// Not a `Cow`, whose projection would make a design invariant in its scalar.
enum Values<'a, T> {
    Borrowed(&'a [T]),
    Owned(Vec<T>),
}

impl<'a, T: Scalar> Sparse<'a, T> {
    pub(super) fn by_columns(
        starts: &'a [usize],
        indices: &'a [usize],
        values: &'a [T],
        rows: usize,
        cols: usize,
    ) -> Result<Self> {
        let given = Self::checked(starts, indices, values, (rows, "row"), (cols, "column"))?;
        let ascending = (0..cols).all(|col| given.column(col).0.is_sorted_by(|a, b| a < b));
        Ok(if ascending { given } else { given.transposed().transposed() })
    }

    pub(super) fn by_rows(
        starts: &'a [usize],
        indices: &'a [usize],
        values: &'a [T],
        rows: usize,
        cols: usize,
    ) -> Result<Self> {
        Ok(Self::checked(starts, indices, values, (cols, "column"), (rows, "row"))?.transposed())
    }

    fn checked(
        starts: &'a [usize],
        indices: &'a [usize],
        values: &'a [T],
        (inner, inner_name): (usize, &str),
        (outer, outer_name): (usize, &str),
    ) -> Result<Self> {
        if inner.max(outer) > LONGEST_SIDE {
            bail!(
                Limit,
                "a side of the sparse design is {}, above the limit of {LONGEST_SIDE}",
                inner.max(outer)
            );
        }
        if starts.len() != outer + 1 {
            bail!(
                Shape,
                "{outer} sparse {outer_name}s need {} starts, not {}",
                outer + 1,
                starts.len()
            );
        }
        if starts[0] != 0 || starts[outer] != indices.len() || indices.len() != values.len() {
            let (first, last, indices, values) =
                (starts[0], starts[outer], indices.len(), values.len());
            bail!(
                Shape,
                "the sparse starts run from {first} to {last}, but there are {indices} indices and {values} values"
            );
        }
        if let Some(at) = starts.windows(2).position(|pair| pair[0] > pair[1]) {
            bail!(Shape, "sparse {outer_name} {at} ends before it starts");
        }
        if let Some(at) = indices.iter().position(|&index| index >= inner) {
            bail!(
                Shape,
                "sparse entry {at} is in {inner_name} {}, but there are {inner} {inner_name}s",
                indices[at]
            );
        }
        Ok(Self {
            starts: starts.into(),
            indices: indices.into(),
            values: Values::Borrowed(values),
            rows: inner,
        })
    }

    /// The transpose, with ascending indices and repeats added up.
    fn transposed(&self) -> Self {
        let mut starts = vec![0; self.rows + 1];
        let mut last_seen = vec![usize::MAX; self.rows];
        for col in 0..self.cols() {
            for &row in self.column(col).0 {
                starts[row + 1] += usize::from(std::mem::replace(&mut last_seen[row], col) != col);
            }
        }
        (0..self.rows).for_each(|row| starts[row + 1] += starts[row]);
        let (mut indices, mut values) =
            (vec![0; starts[self.rows]], vec![T::ZERO; starts[self.rows]]);
        let mut ends = starts.clone();
        for col in 0..self.cols() {
            for (row, value) in self.entries(col) {
                if ends[row] == starts[row] || indices[ends[row] - 1] != col {
                    indices[ends[row]] = col;
                    ends[row] += 1;
                }
                values[ends[row] - 1] += value;
            }
        }
        Self {
            starts: starts.into(),
            indices: indices.into(),
            values: Values::Owned(values),
            rows: self.cols(),
        }
    }

    /// Each row's real part, then its imaginary part, without the zeros that this makes.
    pub(super) fn stacked(&self) -> Sparse<'static, T::RealPart> {
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for col in 0..self.cols() {
            let parts =
                |(row, value): (usize, T)| [(2 * row, value.re()), (2 * row + 1, value.im())];
            for (row, part) in self.entries(col).flat_map(parts).filter(|entry| entry.1 != 0.0) {
                indices.push(row);
                values.push(Scalar::from_f64(part));
            }
            starts.push(indices.len());
        }
        let (values, rows) = (Values::Owned(values), 2 * self.rows);
        Sparse { starts: starts.into(), indices: indices.into(), values, rows }
    }

    /// The most that [`stacked`](Self::stacked) can take.
    pub(super) fn stacked_bytes(&self) -> usize {
        self.non_zeros() * (size_of::<T>() + 2 * size_of::<usize>()) + size_of_val(&self.starts[..])
    }

    pub(super) fn non_zeros(&self) -> usize {
        self.indices.len()
    }

    fn cols(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn column(&self, col: usize) -> (&[usize], &[T]) {
        let range = self.starts[col]..self.starts[col + 1];
        let values = match &self.values {
            Values::Borrowed(values) => values,
            Values::Owned(values) => values.as_slice(),
        };
        (&self.indices[range.clone()], &values[range])
    }

    #[inline]
    fn entries(&self, col: usize) -> impl Iterator<Item = (usize, T)> {
        let (rows, values) = self.column(col);
        rows.iter().copied().zip(values.iter().copied())
    }

    #[inline]
    fn dot(&self, col: usize, vector: &[T]) -> T {
        self.entries(col).map(|(row, value)| value.conjugate() * vector[row]).sum()
    }

    pub(super) fn lengths(&self, row_factors: Option<&[f64]>) -> Vec<f64> {
        let mut scaled = Vec::new();
        let length = |col| {
            let Some(factors) = row_factors else { return norm(self.column(col).1) };
            scaled.clear();
            scaled.extend(self.entries(col).map(|(row, value)| value.times(factors[row])));
            norm(&scaled)
        };
        (0..self.cols()).map(length).collect()
    }

    pub(super) fn gather(&self, cols: &[usize], zeros: &mut Mat<T>) {
        for (slot, &col) in cols.iter().enumerate() {
            self.entries(col).for_each(|(row, value)| zeros[(row, slot)] = value);
        }
    }

    pub(super) fn multiply(&self, block: View<'_, T>, zeros: &mut Mat<T>) {
        for vector in 0..block.cols() {
            let out = zeros.col_mut(vector);
            for col in 0..self.cols() {
                let factor = block.at(col, vector);
                if factor != T::ZERO {
                    self.entries(col).for_each(|(row, value)| out[row] += value * factor);
                }
            }
        }
    }

    pub(super) fn correlate(&self, block: View<'_, T>, context: &Context) -> Mat<T> {
        let (width, by_row) = (block.cols(), block.transpose().to_mat());
        let mut out = Mat::zeros(width, self.cols());
        let work = self.indices.len().saturating_mul(4 * width);
        context.chunks(out.values_mut(), CHUNK * width, work, &|index, out| {
            for (sums, col) in out.chunks_mut(width).zip(index * CHUNK..) {
                if width == 1 {
                    sums[0] = self.dot(col, by_row.values());
                    continue;
                }
                for (row, value) in self.entries(col) {
                    let value = value.conjugate();
                    sums.iter_mut()
                        .zip(by_row.col(row))
                        .for_each(|(sum, &entry)| *sum += value * entry);
                }
            }
        });
        out
    }

    pub(super) fn gram(&self, left: &[usize], right: &[usize]) -> Mat<T> {
        let mut out = Mat::zeros(left.len(), right.len());
        let mut spread = vec![T::ZERO; self.rows];
        for (slot, &col) in right.iter().enumerate() {
            self.entries(col).for_each(|(row, value)| spread[row] = value);
            out.col_mut(slot)
                .iter_mut()
                .zip(left)
                .for_each(|(out, &other)| *out = self.dot(other, &spread));
            self.entries(col).for_each(|(row, _)| spread[row] = T::ZERO);
        }
        out
    }
}

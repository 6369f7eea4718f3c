//! Which of a problem's rows stand for which of the caller's.

use std::ops::Range;

use crate::Scalar;

/// The rows of a problem. They are the caller's, unless the problem is a form that lire has made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Layout {
    /// The caller's rows.
    pub(crate) rows: usize,
    /// The rows for each of them: two where real and imaginary parts [take turns](crate::stacked).
    pub(crate) parts: usize,
    /// One more row, which stands for a total. It has no intercept, and no fold holds it out.
    pub(crate) total_row: Option<TotalRow>,
}

/// The last row of the form that [`total`](crate::total) makes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TotalRow {
    pub(crate) total: f64,
    /// What multiplies each coefficient.
    pub(crate) entry: f64,
    pub(crate) is_homogeneous: bool,
}

impl Layout {
    pub(crate) fn plain(rows: usize) -> Self {
        Self { rows, parts: 1, total_row: None }
    }

    pub(crate) fn is_plain(self) -> bool {
        self == Self::plain(self.rows)
    }

    /// The rows that stand for one of the caller's.
    pub(crate) fn rows_of(self, row: usize) -> Range<usize> {
        row * self.parts..(row + 1) * self.parts
    }

    /// The rows that hold one part of each of the caller's, and so share an intercept.
    pub(crate) fn part(self, part: usize) -> impl Iterator<Item = usize> + Clone {
        (part..self.rows * self.parts).step_by(self.parts)
    }

    /// The column of that intercept.
    pub(crate) fn indicator<T: Scalar>(self, part: usize) -> Vec<T> {
        let mut column =
            vec![T::ZERO; self.rows * self.parts + usize::from(self.total_row.is_some())];
        self.part(part).for_each(|row| column[row] = T::ONE);
        column
    }
}

//! A matrix as its file stored it.

use lire_core::{Complex32, Complex64, Result, bail};

/// The stored numbers of an [`Array`]. Integers, booleans and other floats are read as `F64`.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Single precision.
    F32(Vec<f32>),
    /// Double precision.
    F64(Vec<f64>),
    /// Complex, single precision.
    C32(Vec<Complex32>),
    /// Complex, double precision.
    C64(Vec<Complex64>),
}

/// Evaluates one expression for whichever vector the values hold.
macro_rules! each {
    ($values:expr, $vector:ident => $body:expr) => {
        match $values {
            Values::F32($vector) => $body,
            Values::F64($vector) => $body,
            Values::C32($vector) => $body,
            Values::C64($vector) => $body,
        }
    };
}
pub(crate) use each;

macro_rules! values_from {
    ($($variant:ident: $scalar:ty),*) => {$(
        impl From<Vec<$scalar>> for Values {
            fn from(vector: Vec<$scalar>) -> Self {
                Self::$variant(vector)
            }
        }
    )*};
}
values_from!(F32: f32, F64: f64, C32: Complex32, C64: Complex64);

impl Values {
    /// Whether the numbers are complex.
    pub fn is_complex(&self) -> bool {
        matches!(self, Self::C32(_) | Self::C64(_))
    }

    /// Whether the numbers are in single precision.
    pub fn is_single(&self) -> bool {
        matches!(self, Self::F32(_) | Self::C32(_))
    }

    /// The numbers in storage order, each widened to the type that holds them all.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Complex64> {
        (0..self.len()).map(|at| self.get(at))
    }

    pub(crate) fn len(&self) -> usize {
        each!(self, vector => vector.len())
    }

    pub(crate) fn get(&self, at: usize) -> Complex64 {
        match self {
            Self::F32(vector) => f64::from(vector[at]).into(),
            Self::F64(vector) => vector[at].into(),
            Self::C32(vector) => Complex64::new(vector[at].re.into(), vector[at].im.into()),
            Self::C64(vector) => vector[at],
        }
    }
}

/// Where each stored number of an [`Array`] belongs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Dense, one row after another.
    RowMajor,
    /// Dense, one column after another.
    ColMajor,
    /// Compressed sparse columns, as every sparse file is read.
    Csc {
        /// Where each column's entries start, then their total.
        starts: Vec<usize>,
        /// The row of each entry, ascending within a column.
        indices: Vec<usize>,
    },
    /// Compressed sparse rows: the transpose of a sparse file.
    Csr {
        /// Where each row's entries start, then their total.
        starts: Vec<usize>,
        /// The column of each entry, ascending within a row.
        indices: Vec<usize>,
    },
}

/// A matrix in the precision and the memory order of its file.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) layout: Layout,
    pub(crate) values: Values,
}

impl Array {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Where each stored number belongs.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The stored numbers.
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// The bytes that it takes.
    pub fn memory(&self) -> u64 {
        let indices = match &self.layout {
            Layout::RowMajor | Layout::ColMajor => 0,
            Layout::Csc { starts, indices } | Layout::Csr { starts, indices } => {
                size_of_val(&starts[..]) + size_of_val(&indices[..])
            }
        };
        (indices + each!(&self.values, vector => size_of_val(&vector[..]))) as u64
    }

    /// Swaps rows with columns, moving no number.
    pub(crate) fn transpose(&mut self) {
        std::mem::swap(&mut self.rows, &mut self.cols);
        self.layout = match std::mem::replace(&mut self.layout, Layout::RowMajor) {
            Layout::RowMajor => Layout::ColMajor,
            Layout::ColMajor => Layout::RowMajor,
            Layout::Csc { starts, indices } => Layout::Csr { starts, indices },
            Layout::Csr { starts, indices } => Layout::Csc { starts, indices },
        };
    }

    /// The row and column of the number stored at `at`.
    pub(crate) fn position(&self, at: usize) -> (usize, usize) {
        let lane = |starts: &[usize]| starts.partition_point(|&start| start <= at) - 1;
        match &self.layout {
            Layout::RowMajor => (at / self.cols, at % self.cols),
            Layout::ColMajor => (at % self.rows, at / self.rows),
            Layout::Csc { starts, indices } => (indices[at], lane(starts)),
            Layout::Csr { starts, indices } => (lane(starts), indices[at]),
        }
    }

    /// The places in storage that hold NaN or an infinity.
    pub(crate) fn non_finite(&self) -> impl Iterator<Item = usize> {
        let mut from = 0;
        std::iter::from_fn(move || {
            from +=
                1 + each!(&self.values, all => all[from..].iter().position(|x| !x.is_finite()))?;
            Some(from - 1)
        })
    }

    /// The entry at a row and column, or `None` outside the array.
    pub fn get(&self, row: usize, col: usize) -> Option<Complex64> {
        let search = |starts: &[usize], indices: &[usize], lane: usize, index: usize| {
            let found = indices[starts[lane]..starts[lane + 1]].binary_search(&index);
            found.map_or(0.0.into(), |offset| self.values.get(starts[lane] + offset))
        };
        (row < self.rows && col < self.cols).then(|| match &self.layout {
            Layout::RowMajor => self.values.get(row * self.cols + col),
            Layout::ColMajor => self.values.get(col * self.rows + row),
            Layout::Csc { starts, indices } => search(starts, indices, col, row),
            Layout::Csr { starts, indices } => search(starts, indices, row, col),
        })
    }

    /// Removes the listed rows and columns, in place.
    ///
    /// # Errors
    /// If one of them does not exist.
    pub fn remove(&mut self, rows: &[usize], cols: &[usize]) -> Result<()> {
        if rows.is_empty() && cols.is_empty() {
            return Ok(());
        }
        let (rows, cols) = (renumber(self.rows, rows)?, renumber(self.cols, cols)?);
        let (lanes, within) = match self.layout {
            Layout::RowMajor | Layout::Csr { .. } => (&rows, &cols),
            Layout::ColMajor | Layout::Csc { .. } => (&cols, &rows),
        };
        let mut kept = 0;
        each!(&mut self.values, vector => {
            match &mut self.layout {
                Layout::RowMajor | Layout::ColMajor => {
                    for lane in (0..lanes.len()).filter(|&lane| lanes[lane].is_some()) {
                        for index in (0..within.len()).filter(|&index| within[index].is_some()) {
                            vector[kept] = vector[lane * within.len() + index];
                            kept += 1;
                        }
                    }
                }
                Layout::Csc { starts, indices } | Layout::Csr { starts, indices } => {
                    let old = std::mem::replace(starts, vec![0]);
                    for lane in (0..lanes.len()).filter(|&lane| lanes[lane].is_some()) {
                        for at in old[lane]..old[lane + 1] {
                            if let Some(index) = within[indices[at]] {
                                (indices[kept], vector[kept]) = (index, vector[at]);
                                kept += 1;
                            }
                        }
                        starts.push(kept);
                    }
                    indices.truncate(kept);
                }
            }
            vector.truncate(kept);
        });
        (self.rows, self.cols) = (rows.iter().flatten().count(), cols.iter().flatten().count());
        Ok(())
    }
}

/// The new index of each of `count` items once some are removed.
fn renumber(count: usize, removed: &[usize]) -> Result<Vec<Option<usize>>> {
    let mut numbers = vec![Some(0); count];
    for &index in removed {
        let Some(number) = numbers.get_mut(index) else {
            bail!(InvalidArgument, "cannot remove row or column {index} of {count}");
        };
        *number = None;
    }
    numbers.iter_mut().flatten().enumerate().for_each(|(new, number)| *number = new);
    Ok(numbers)
}

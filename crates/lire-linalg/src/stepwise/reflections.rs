//! Products of Householder reflections `I − v vᴴ`, and the QR factorisation by them.

use super::{PANEL, Stop, block_for};
use crate::{Columns, Mat, Part, Scalar, View, axpy, combine, dots, matmul, norm, scale};

/// A shorter vector is left as it is, since its squares would underflow.
const NEGLIGIBLE: f64 = 1e-140;
/// The most columns that a panel reflects at once, so that its scratch stays in the cache.
const MOST_REFLECTED: usize = 192;

/// A number of size 1 in the direction of `value`.
pub(super) fn phase<T: Scalar>(value: T) -> T {
    let size = value.magnitude();
    if size > f64::MIN_POSITIVE { value.times(1.0 / size) } else { T::ONE }
}

/// The reflection that takes some `x` to `image · e₁`.
pub(super) struct Reflection<T> {
    /// `v = factor · (x − image · e₁)`.
    pub(super) vector: Vec<T>,
    pub(super) image: T,
    pub(super) factor: f64,
}

impl<T: Scalar> Reflection<T> {
    fn of(x: &[T]) -> Self {
        let (length, mut vector) = (norm(x), x.to_vec());
        let (image, factor) = match length < NEGLIGIBLE {
            true => (x[0], 0.0),
            false => {
                (phase(x[0]).times(-length), (length * (length + x[0].magnitude())).powf(-0.5))
            }
        };
        vector[0] -= image;
        scale(&mut vector, factor);
        Self { vector, image, factor }
    }
}

/// The product of some reflections as `I − Y Vᴴ`. It acts on the last rows.
struct Panel<T> {
    v: Mat<T>,
    y: Mat<T>,
}

/// `Q = H₁ H₂ …`, where each reflection acts on one row fewer than the one before.
#[derive(Default)]
pub(super) struct Reflections<T> {
    panels: Vec<Panel<T>>,
}

impl<T: Scalar> Reflections<T> {
    /// Appends the reflection that takes `x` to the first axis.
    pub(super) fn push(&mut self, x: &[T]) -> Reflection<T> {
        let reflection = Reflection::of(x);
        let mut panel = self.panels.pop_if(|panel| panel.v.cols() < PANEL).unwrap_or_else(|| {
            let mut panel = Panel { v: Mat::zeros(x.len(), 0), y: Mat::zeros(x.len(), 0) };
            panel.v.reserve_cols(PANEL.min(x.len()));
            panel.y.reserve_cols(PANEL.min(x.len()));
            panel
        });
        let mut column = [&vec![T::ZERO; panel.v.cols()][..], &reflection.vector].concat();
        let padded = column.clone();
        reflect_one(&panel.y, &panel.v, &mut column);
        panel.v.push_col(&padded);
        panel.y.push_col(&column);
        self.panels.push(panel);
        reflection
    }

    /// `Q · matrix`.
    pub(super) fn apply(self, mut matrix: Mat<T>, stop: Stop<'_>) -> Option<Mat<T>> {
        let rows = matrix.rows();
        for Panel { v, y } in self.panels.into_iter().rev() {
            reflect(&y, &v, matrix.values_mut(), rows, stop)?;
        }
        Some(matrix)
    }
}

/// `vector −= outer · innerᴴ · vector`.
fn reflect_one<T: Scalar>(outer: &Mat<T>, inner: &Mat<T>, vector: &mut [T]) {
    let mut along = vec![T::ZERO; inner.cols()];
    dots(inner.columns(), Columns::one(vector), Part::All, &mut along);
    combine(vector, -T::ONE, outer.columns(), &along);
}

/// The same for the last entries of each of the `columns`, which are `rows` long.
fn reflect<T: Scalar>(
    outer: &Mat<T>,
    inner: &Mat<T>,
    columns: &mut [T],
    rows: usize,
    stop: Stop<'_>,
) -> Option<()> {
    let (height, rank) = (inner.rows(), inner.cols());
    let width = block_for(2 * height * rank).min(MOST_REFLECTED).min(columns.len() / rows).max(1);
    let (mut along, mut change) = (vec![T::ZERO; rank * width], vec![T::ZERO; height * width]);
    for block in columns.chunks_mut(rows * width) {
        (!stop()).then_some(())?;
        let count = block.len() / rows;
        let (along, change) = (&mut along[..rank * count], &mut change[..height * count]);
        let last_rows = View::col_major(block, rows, count).subrows(rows - height..rows);
        matmul(along, inner.view().adjoint(), last_rows);
        matmul(change, outer.view(), View::col_major(along, rank, count));
        for (column, change) in block.chunks_mut(rows).zip(change.chunks(height)) {
            axpy(&mut column[rows - height..], -T::ONE, change);
        }
    }
    Some(())
}

/// `Q` and the square `R` of a matrix that has no fewer rows than columns.
pub(super) fn qr<T: Scalar>(
    mut matrix: Mat<T>,
    stop: Stop<'_>,
) -> Option<(Reflections<T>, Mat<T>)> {
    let (rows, cols, mut q) = (matrix.rows(), matrix.cols(), Reflections::default());
    for first in (0..cols).step_by(PANEL) {
        let end = cols.min(first + PANEL);
        for col in first..end {
            (!stop()).then_some(())?;
            let column = matrix.col_mut(col);
            if let Some(Panel { v, y }) = q.panels.get(first / PANEL) {
                reflect_one(v, y, &mut column[first..]);
            }
            column[col] = q.push(&column[col..]).image;
        }
        let Panel { v, y } = &q.panels[first / PANEL];
        reflect(v, y, &mut matrix.values_mut()[end * rows..], rows, stop)?;
    }
    let upper = |row, col| if row <= col { matrix[(row, col)] } else { T::ZERO };
    Some((q, Mat::from_fn(cols, cols, upper)))
}

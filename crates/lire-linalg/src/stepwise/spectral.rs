//! The singular value decomposition and the Hermitian eigendecomposition: reflections to a band, and
//! then rotations to a diagonal.
//!
//! A reduction to a band is bound by memory. So each step's update is put off until the next step
//! reads the column anyway, and the matrix is passed once a step.

use num_complex::Complex64;

use super::Stop;
use super::bidiagonal::diagonalise;
use super::reflections::{Reflections, phase, qr};
use super::rotations::Rotations;
use crate::{Columns, Eigen, Mat, Scalar, Svd, axpy, combine, dot, scale};

/// The factor between the shifts that are tried to make a tridiagonal matrix positive definite.
const SHIFT_GROWTH: f64 = 4.0;

// Not generic, so that they are compiled here alone.
macro_rules! for_scalar {
    ($svd:ident, $eigen:ident, $scalar:ty) => {
        #[inline(never)]
        pub(super) fn $svd(matrix: Mat<$scalar>, stop: Stop<'_>) -> Option<Svd<$scalar>> {
            svd(matrix, stop)
        }

        #[inline(never)]
        pub(super) fn $eigen(matrix: Mat<$scalar>, stop: Stop<'_>) -> Option<Eigen<$scalar>> {
            eigen(matrix, stop)
        }
    };
}

for_scalar!(real_svd, real_eigen, f64);
for_scalar!(complex_svd, complex_eigen, Complex64);

/// One side's unitary factor: the reflections, times the phases that make the band real.
struct Side<T> {
    reflections: Reflections<T>,
    phases: Vec<T>,
}

impl<T: Scalar> Side<T> {
    /// The factor times some columns of `rotations`, each given with a sign.
    fn times(
        self,
        rotations: Rotations,
        columns: &[(usize, f64)],
        stop: Stop<'_>,
    ) -> Option<Mat<T>> {
        let vectors = Mat::from_fn(columns.len(), columns.len(), |row, at| {
            self.phases[row].times(columns[at].1 * rotations.at(row, columns[at].0))
        });
        drop(rotations);
        self.reflections.apply(vectors, stop)
    }
}

/// The real diagonal of a band, and the line beside it.
#[derive(Default)]
struct Band {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
}

fn svd<T: Scalar>(matrix: Mat<T>, stop: Stop<'_>) -> Option<Svd<T>> {
    let (rows, size) = (matrix.rows(), matrix.cols());
    if rows < size {
        let adjoint = matrix.view().adjoint().to_mat();
        drop(matrix);
        let Svd { left, values, right } = svd(adjoint, stop)?;
        return Some(Svd { left: right, values, right: left });
    }
    let (q, triangle) = qr(matrix, stop)?;
    let (left, Band { mut diagonal, mut beside }, right) = bidiagonalise(triangle, stop)?;
    let (mut from_left, mut from_right) = (Rotations::identity(size), Rotations::identity(size));
    diagonalise(&mut diagonal, &mut beside, Some(&mut from_left), &mut from_right, stop)?;

    let mut order = ascending(&diagonal);
    order.reverse();
    let right = right.times(from_right, &order, stop)?;
    order.iter_mut().for_each(|(at, sign)| *sign = diagonal[*at].signum());
    let top = left.times(from_left, &order, stop)?;
    let left =
        Mat::from_fn(rows, size, |row, col| if row < size { top[(row, col)] } else { T::ZERO });
    drop(top);
    let values = order.iter().map(|&(at, _)| diagonal[at].abs()).collect();
    Some(Svd { left: q.apply(left, stop)?, values, right })
}

/// The places of the values by rising size, each with a positive sign.
fn ascending(values: &[f64]) -> Vec<(usize, f64)> {
    let mut order: Vec<_> = (0..values.len()).map(|at| (at, 1.0)).collect();
    order.sort_by(|a, b| values[a.0].abs().total_cmp(&values[b.0].abs()));
    order
}

/// An update `a₁ b₁ᴴ + a₂ b₂ᴴ` that is still to be taken from the last rows and columns of a matrix.
struct Pending<T>([(Vec<T>, Vec<T>); 2]);

impl<T: Scalar> Pending<T> {
    fn none(size: usize) -> Self {
        Self(std::array::from_fn(|_| (vec![T::ZERO; size], vec![T::ZERO; size])))
    }

    /// Takes it from the last entries of its column `col`.
    fn apply(&self, col: usize, entries: &mut [T]) {
        let columns = self.0.each_ref().map(|(a, _)| &a[a.len() - entries.len()..]);
        let by = self.0.each_ref().map(|(_, b)| b[col].conjugate());
        combine(entries, -T::ONE, Columns::listed(&columns), &by);
    }
}

/// A square matrix as `left · band · rightᴴ`, with the band's second line above its diagonal.
fn bidiagonalise<T: Scalar>(
    mut matrix: Mat<T>,
    stop: Stop<'_>,
) -> Option<(Side<T>, Band, Side<T>)> {
    let (size, mut band) = (matrix.cols(), Band::default());
    let mut left = Side { reflections: Reflections::default(), phases: Vec::new() };
    let mut right = Side { reflections: Reflections::default(), phases: vec![T::ONE] };
    let mut pending = Pending::none(size);
    for step in 0..size {
        (!stop()).then_some(())?;
        pending.apply(0, &mut matrix.col_mut(step)[step..]);
        let u = left.reflections.push(&matrix.col(step)[step..]);
        band.diagonal.push(u.image.magnitude());
        left.phases.push(phase(u.image * right.phases[step]));
        if step + 1 == size {
            break;
        }
        // `row` is the adjoint of the reflected top row, and `z` the other rows' product with it.
        let (mut y, mut row, mut z) = (Vec::new(), Vec::new(), vec![T::ZERO; size - step - 1]);
        for col in step + 1..size {
            let column = &mut matrix.col_mut(col)[step..];
            pending.apply(col - step, column);
            let along = dot(&u.vector, column);
            let top = (column[0] - u.vector[0] * along).conjugate();
            axpy(&mut z, top, &column[1..]);
            y.push(along.conjugate());
            row.push(top);
        }
        let v = right.reflections.push(&row);
        band.beside.push(v.image.magnitude());
        right.phases.push(phase(left.phases[step] * v.image));
        axpy(&mut z, -v.image, &matrix.col(step + 1)[step + 1..]);
        scale(&mut z, v.factor);
        axpy(&mut z, -dot(&y, &v.vector), &u.vector[1..]);
        pending = Pending([(u.vector, y), (z, v.vector)]);
    }
    Some((left, band, right))
}

fn eigen<T: Scalar>(matrix: Mat<T>, stop: Stop<'_>) -> Option<Eigen<T>> {
    let (side, band) = tridiagonalise(matrix, stop)?;
    // The eigenvectors are the right singular vectors of the band's Cholesky factor. The least shift
    // that allows one keeps a Gram matrix's small eigenvalues accurate.
    let largest =
        band.diagonal.iter().chain(&band.beside).fold(0.0, |most: f64, at| most.max(at.abs()));
    let least = (f64::EPSILON * largest).max(f64::MIN_POSITIVE);
    let (shift, Band { mut diagonal, mut beside }) =
        std::iter::successors(Some(least), |shift| Some(SHIFT_GROWTH * shift))
            .take_while(|shift| shift.is_finite())
            .find_map(|shift| Some((shift, shifted_cholesky(&band, shift)?)))?;
    let mut rotations = Rotations::identity(diagonal.len());
    diagonalise(&mut diagonal, &mut beside, None, &mut rotations, stop)?;
    let order = ascending(&diagonal);
    let values = order.iter().map(|&(at, _)| diagonal[at].powi(2) - shift).collect();
    Some(Eigen { values, vectors: side.times(rotations, &order, stop)? })
}

/// The Hermitian matrix with this lower triangle, as `side · band · sideᴴ`.
fn tridiagonalise<T: Scalar>(mut matrix: Mat<T>, stop: Stop<'_>) -> Option<(Side<T>, Band)> {
    let (size, mut band) = (matrix.cols(), Band::default());
    let mut side = Side { reflections: Reflections::default(), phases: vec![T::ONE] };
    let mut pending = Pending::none(size);
    for step in 0..size {
        (!stop()).then_some(())?;
        pending.apply(0, &mut matrix.col_mut(step)[step..]);
        band.diagonal.push(matrix[(step, step)].re());
        if step + 1 == size {
            break;
        }
        let reflection = side.reflections.push(&matrix.col(step)[step + 1..]);
        band.beside.push(reflection.image.magnitude());
        side.phases.push(phase(side.phases[step] * reflection.image));
        let (v, mut w) = (reflection.vector, vec![T::ZERO; size - step - 1]);
        for (at, col) in (step + 1..size).enumerate() {
            let column = &mut matrix.col_mut(col)[col..];
            pending.apply(at + 1, column);
            w[at] += dot(column, &v[at..]);
            axpy(&mut w[at + 1..], v[at], &column[1..]);
        }
        let half = T::from_f64(dot(&v, &w).re() / 2.0);
        axpy(&mut w, -half, &v);
        pending = Pending([(v.clone(), w.clone()), (w, v)]);
    }
    Some((side, band))
}

/// The upper bidiagonal `B` with `BᵀB = band + shift · I`, if that is positive definite.
fn shifted_cholesky(band: &Band, shift: f64) -> Option<Band> {
    let mut factor = Band::default();
    for (at, entry) in band.diagonal.iter().enumerate() {
        let pivot = entry + shift - factor.beside.last().map_or(0.0, |above| above * above);
        factor.diagonal.push((pivot > 0.0).then(|| pivot.sqrt())?);
        factor.beside.extend(band.beside.get(at).map(|entry| entry / pivot.sqrt()));
    }
    Some(factor)
}

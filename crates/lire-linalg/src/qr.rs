//! A thin QR factorisation that gains and loses columns.

use crate::{Columns, Mat, Part, Scalar};
use crate::{axpy, combine, dot, dots, matmul_add, norm, norm_squared, scale, vectorized};

/// `Q R` by Gram-Schmidt, repeated where cancellation calls for it. `R`'s diagonal is positive.
#[derive(Clone, Debug)]
pub struct Qr<T> {
    q: Mat<T>,
    /// Column `j` holds its `j + 1` entries.
    r: Vec<Vec<T>>,
}

impl<T: Scalar> Qr<T> {
    /// The factorisation of no columns.
    pub fn new(rows: usize) -> Self {
        Self { q: Mat::zeros(rows, 0), r: Vec::new() }
    }

    /// A column depends on others when less than this share of its length lies outside their span.
    pub fn dependence_tolerance() -> f64 {
        T::EPSILON.powf(2.0 / 3.0)
    }

    /// Makes room for this many more columns.
    pub fn reserve(&mut self, more: usize) {
        self.q.reserve_cols(more);
        self.r.reserve(more);
    }

    /// The number of columns.
    pub fn rank(&self) -> usize {
        self.r.len()
    }

    /// The orthonormal basis.
    pub fn q(&self) -> &Mat<T> {
        &self.q
    }

    /// The length of column `col` outside the span of those before it.
    pub fn pivot(&self, col: usize) -> f64 {
        self.r[col][col].re()
    }

    /// Removes from `vector` its part in the span of orthonormal `basis`, and returns that part's
    /// coordinates. `vector` must be of moderate size.
    pub fn orthogonalize(basis: &Mat<T>, vector: &mut [T]) -> Vec<T> {
        // With room for the pivot that `push` appends.
        let mut coordinates = Vec::with_capacity(basis.cols() + 1);
        coordinates.resize(basis.cols(), T::ZERO);
        if basis.cols() == 0 {
            return coordinates;
        }
        dots(basis.columns(), Columns::one(vector), Part::All, &mut coordinates);
        combine(vector, -T::ONE, basis.columns(), &coordinates);
        // Kahan's test: one round is enough unless it removed most of the vector.
        if norm_squared(vector) < norm_squared(&coordinates) {
            let mut rest = vec![T::ZERO; basis.cols()];
            dots(basis.columns(), Columns::one(vector), Part::All, &mut rest);
            combine(vector, -T::ONE, basis.columns(), &rest);
            axpy(&mut coordinates, T::ONE, &rest);
        }
        coordinates
    }

    /// [`orthogonalize`](Self::orthogonalize) against `Q`.
    pub fn project_out(&self, vector: &mut [T]) -> Vec<T> {
        Self::orthogonalize(&self.q, vector)
    }

    /// Appends `column`, which it overwrites. False, with no change, if it depends on the others.
    pub fn push(&mut self, column: &mut [T]) -> bool {
        let floor = Self::dependence_tolerance() * norm(column);
        self.push_above(column, floor)
    }

    /// Appends `column` if more than `floor` of its length lies outside the span.
    pub fn push_above(&mut self, column: &mut [T], floor: f64) -> bool {
        if self.rank() == self.q.rows() {
            return false;
        }
        let coordinates = self.project_out(column);
        self.append(column, coordinates, floor)
    }

    /// Removes from each of `columns` its part in the span, by two matrix products, and returns the
    /// coordinates for [`push_projected`](Self::push_projected).
    pub fn project_block(&self, columns: &mut Mat<T>) -> Mat<T> {
        let mut coordinates = Mat::zeros(self.rank(), columns.cols());
        if self.rank() > 0 {
            dots(self.q.columns(), columns.columns(), Part::All, coordinates.values_mut());
            matmul_add(columns.values_mut(), -T::ONE, self.q.view(), coordinates.view());
        }
        coordinates
    }

    /// [`push`](Self::push) for a column of moderate size that has lost these `known` coordinates,
    /// along the first columns of `Q`.
    pub fn push_projected(&mut self, column: &mut [T], known: &[T]) -> bool {
        if known.is_empty() || self.rank() == self.q.rows() {
            return self.push(column);
        }
        let length = (norm_squared(column) + norm_squared(known)).sqrt();
        let (rows, mut coordinates) = (self.q.rows(), known.to_vec());
        coordinates.resize(self.rank(), T::ZERO);
        let later = Columns::packed(
            &self.q.values()[known.len() * rows..],
            rows,
            self.rank() - known.len(),
        );
        dots(later, Columns::one(column), Part::All, &mut coordinates[known.len()..]);
        combine(column, -T::ONE, later, &coordinates[known.len()..]);
        if norm_squared(column) < norm_squared(&coordinates) {
            axpy(&mut coordinates, T::ONE, &self.project_out(column));
        }
        self.append(column, coordinates, Self::dependence_tolerance() * length)
    }

    fn append(&mut self, column: &mut [T], mut coordinates: Vec<T>, floor: f64) -> bool {
        let pivot = norm(column);
        if pivot <= floor || pivot.is_nan() {
            return false;
        }
        scale(column, 1.0 / pivot);
        coordinates.push(T::from_f64(pivot));
        self.q.push_col(column);
        self.r.push(coordinates);
        true
    }

    /// Removes column `col`; those after it move up.
    pub fn remove(&mut self, col: usize) {
        self.remove_tracking(col, &mut []);
    }

    /// [`remove`](Self::remove), returning the unit vector that leaves the span. Each of `tracked`
    /// holds coordinates in `Q`; they are rotated with it, and the last is then along that vector.
    pub fn remove_tracking(&mut self, col: usize, tracked: &mut [&mut [T]]) -> Vec<T> {
        self.r.remove(col);
        let rows = self.q.rows();
        crate::meter::add([4 * rows, self.rank() - col]);
        // Each later column now reaches one row below the diagonal: rotate that entry away.
        for top in col..self.rank() {
            let (upper, lower) = (self.r[top][top], self.r[top][top + 1]);
            let length = upper.magnitude().hypot(lower.magnitude());
            let (cos, sin) = (upper.times(1.0 / length), lower.times(1.0 / length));
            let apply_givens = |column: &mut [T]| {
                let (a, b) = (column[top], column[top + 1]);
                column[top] = cos.conjugate() * a + sin.conjugate() * b;
                column[top + 1] = cos * b - sin * a;
            };
            self.r[top..].iter_mut().for_each(|column| apply_givens(column));
            tracked.iter_mut().for_each(|column| apply_givens(column));
            self.r[top].pop();
            let (first, second) = self.q.values_mut()[top * rows..][..2 * rows].split_at_mut(rows);
            vectorized(
                #[inline(always)]
                || {
                    for (a, b) in first.iter_mut().zip(second) {
                        (*a, *b) =
                            (cos * *a + sin * *b, cos.conjugate() * *b - sin.conjugate() * *a);
                    }
                },
            );
        }
        let lost = self.q.col(self.rank()).to_vec();
        self.q.resize_cols(self.rank());
        lost
    }

    /// Solves `R x = rhs` in place. A shorter `rhs` uses the leading block of `R`.
    pub fn solve(&self, rhs: &mut [T]) {
        for col in (0..rhs.len()).rev() {
            let (head, tail) = rhs.split_at_mut(col);
            tail[0] = tail[0].times(1.0 / self.pivot(col));
            axpy(head, -tail[0], &self.r[col][..col]);
        }
    }

    /// Solves `Rᴴ x = rhs` in place.
    pub fn solve_adjoint(&self, rhs: &mut [T]) {
        for col in 0..rhs.len() {
            rhs[col] =
                (rhs[col] - dot(&self.r[col][..col], &rhs[..col])).times(1.0 / self.pivot(col));
        }
    }

    /// `R⁻¹`.
    pub fn inverse(&self) -> Mat<T> {
        let size = self.rank();
        let mut inverse = Mat::zeros(size, size);
        for col in 0..size {
            let (done, column) = inverse.values_mut().split_at_mut(col * size);
            let reciprocal = T::from_f64(1.0 / self.pivot(col));
            combine(
                &mut column[..col],
                -reciprocal,
                Columns::packed(done, size, col),
                &self.r[col][..col],
            );
            column[col] = reciprocal;
        }
        inverse
    }
}

//! Problems and checks that the tests share.

use lire_convex::*;
use lire_core::internal::Random;

/// A column-major matrix with measurements.
#[derive(Clone, Debug, PartialEq)]
pub struct Case<T = f64> {
    pub rows: usize,
    pub values: Vec<T>,
    pub y: Vec<T>,
}

impl<T: Scalar> Case<T> {
    pub fn cols(&self) -> usize {
        self.values.len() / self.rows
    }

    pub fn col(&self, col: usize) -> &[T] {
        &self.values[col * self.rows..][..self.rows]
    }

    pub fn scale_col(&mut self, col: usize, factor: f64) {
        let column = &mut self.values[col * self.rows..][..self.rows];
        column.iter_mut().for_each(|value| *value = value.times(factor));
    }

    pub fn design(&self) -> Design<'_, T> {
        Design::from_col_major(&self.values, self.rows, self.cols()).unwrap()
    }

    /// The same matrix, with one signal made of these terms.
    pub fn of(mut self, terms: &[(usize, f64)]) -> Self {
        let entry = |row: usize| terms.iter().map(|&(col, by)| self.col(col)[row].times(by)).sum();
        self.y = (0..self.rows).map(entry).collect();
        self
    }

    pub fn cast<U: Scalar>(&self) -> Case<U> {
        let cast = |values: &[T]| values.iter().map(|value| value.cast()).collect();
        Case { rows: self.rows, values: cast(&self.values), y: cast(&self.y) }
    }

    pub fn map_y(mut self, change: impl Fn(T) -> T) -> Self {
        self.y.iter_mut().for_each(|value| *value = change(*value));
        self
    }

    /// The listed rows of one signal, which may repeat.
    pub fn take_rows(&self, rows: &[usize]) -> Self {
        let take = |column: &[T]| rows.iter().map(|&row| column[row]).collect::<Vec<_>>();
        let values = self.values.chunks(self.rows).flat_map(take).collect();
        Self { rows: rows.len(), values, y: take(&self.y) }
    }

    pub fn with_problem<R>(&self, work: impl FnOnce(Problem<'_, T>) -> R) -> R {
        work(Problem::with_signals(&self.design(), &self.y, self.y.len() / self.rows).unwrap())
    }

    pub fn solve(&self, method: &dyn Recover<T>) -> Recovery<T> {
        self.with_problem(|problem| method.recover(&problem)).unwrap()
    }

    /// Starts, row indices and values of the compressed sparse columns.
    pub fn compressed(&self) -> (Vec<usize>, Vec<usize>, Vec<T>) {
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for column in self.values.chunks(self.rows) {
            for (row, &value) in column.iter().enumerate().filter(|entry| *entry.1 != T::ZERO) {
                rows.push(row);
                values.push(value);
            }
            starts.push(rows.len());
        }
        (starts, rows, values)
    }
}

/// `[I | H/4]` with 16 rows, and `y = 3 a₀ − 2 a₂₁`.
pub fn spikes_and_waves() -> Case {
    let entry = |at: usize| match (at % 16, at / 16) {
        (row, col) if col < 16 => f64::from(row == col),
        (row, col) => [0.25, -0.25][(row & (col - 16)).count_ones() as usize % 2],
    };
    Case { rows: 16, values: (0..512).map(entry).collect(), y: vec![] }.of(&[(0, 3.0), (21, -2.0)])
}

/// A Gaussian design with Gaussian values on a random support.
#[derive(Clone, Copy)]
pub struct Planted {
    pub rows: usize,
    pub cols: usize,
    pub sparsity: usize,
    pub signals: usize,
    /// Between neighbouring columns.
    pub correlation: f64,
    pub noise: f64,
    pub positive: bool,
}

pub fn planted(rows: usize, cols: usize, sparsity: usize) -> Planted {
    Planted { rows, cols, sparsity, signals: 1, correlation: 0.0, noise: 0.0, positive: false }
}

impl Planted {
    pub fn draw<T: Scalar>(self, seed: u64) -> (Case<T>, Support) {
        let mut random = Random::new(seed, 0);
        let support = Support::new(random.choose((0..self.cols).collect(), self.sparsity));
        let mut normal = || T::from_parts(random.normal(), random.normal());
        let mut values: Vec<T> = Vec::new();
        for at in 0..self.rows * self.cols {
            let fresh =
                normal().times(((1.0 - self.correlation.powi(2)) / self.rows as f64).sqrt());
            let neighbour = at.checked_sub(self.rows).map_or(T::ZERO, |at| values[at]);
            values.push(fresh + neighbour.times(self.correlation));
        }
        let mut y: Vec<T> =
            (0..self.rows * self.signals).map(|_| normal().times(self.noise)).collect();
        for signal in y.chunks_mut(self.rows) {
            for &col in support.iter() {
                let by = if self.positive { T::from_f64(normal().magnitude()) } else { normal() };
                signal.iter_mut().zip(&values[col * self.rows..]).for_each(|(y, &a)| *y += by * a);
            }
        }
        (Case { rows: self.rows, values, y }, support)
    }
}

/// The methods that seek an exact fit.
pub fn exact_methods<T: Scalar>() -> Vec<Box<dyn Recover<T>>> {
    vec![
        Box::new(BasisPursuit::new()),
        Box::new(Irls::new()),
        #[cfg(feature = "lp")]
        Box::new(BasisPursuitLp::new()),
    ]
}

pub fn all_methods<T: Scalar>() -> Vec<Box<dyn Recover<T>>> {
    let mut methods = exact_methods();
    methods.push(Box::new(Lasso::new().lambda(0.01)));
    methods.push(Box::new(Lasso::new().grid_size(20)));
    methods
}

pub fn l1<T: Scalar>(found: &Recovery<T>) -> f64 {
    let length = |values: &[T]| values.iter().map(|value| value.abs2()).sum::<f64>().sqrt();
    found.coefficients().chunks(found.signals()).map(length).sum()
}

#[track_caller]
pub fn assert_close<T: Scalar>(found: &[T], expected: &[T], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?} is not {expected:?}");
    for (at, (&found, &expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).magnitude() <= tolerance,
            "entry {at}: {found} is not {expected}"
        );
    }
}

/// The answer has converged on exactly these terms, to a millionth of their size.
#[track_caller]
pub fn assert_terms(found: &Recovery, terms: &[(usize, f64)]) {
    assert_eq!(found.status(), Status::Converged, "{:?}", found.notes());
    assert_eq!(found.support().as_slice(), terms.iter().map(|term| term.0).collect::<Vec<_>>());
    for (value, term) in found.coefficients().iter().zip(terms) {
        assert!((value / term.1 - 1.0).abs() < 1e-6, "{found:?} is not {terms:?}");
    }
}

//! The posterior beside a sum over all supports, each weighed by its n × n covariance.

use lire_auto::{Complex64, Design, Infer, Posterior, Problem, Scalar, SpikeSlab, Status};
use lire_linalg::{Mat, cholesky, cholesky_solve, dot, matmul_add, norm};

use crate::{Draws, assert_close};

const ROWS: usize = 14;
const SHARE: f64 = 0.25;
const SLAB: f64 = 12.0;
/// Stands for the flat prior of a kept feature.
const FLAT: f64 = 1e7;

struct Case<T> {
    columns: Mat<T>,
    y: Mat<T>,
    noise: Option<f64>,
    /// The chance of each draw of the hyperparameters, with the slab's and the background's variances.
    scales: Vec<(f64, f64, f64)>,
    /// The prior weight of one support of each size.
    supports: Box<dyn Fn(usize) -> f64>,
    keeps_last: bool,
    /// Each column's group, numbered from 0 in order.
    labels: Vec<usize>,
}

/// Sums over supports, each times its weight.
#[derive(Default)]
struct Exact<T> {
    mass: f64,
    probabilities: Vec<f64>,
    mean: Vec<T>,
    squares: Vec<f64>,
    noise_variance: f64,
}

impl<T: Scalar> Case<T> {
    fn new(rows: usize, cols: usize, signals: usize, background: f64) -> Self {
        let mut draws = Draws::new((cols + signals) as u64);
        let mut columns = Mat::from_vec(draws.columns::<T>(rows, cols, 0.8), rows, cols);
        (0..cols).for_each(|col| lire_linalg::scale(columns.col_mut(col), 1.0 + col as f64));
        let design = Design::from_col_major(columns.values(), rows, cols).unwrap();
        let y = (0..signals).flat_map(|_| draws.measure(&design, &[(1, 0.4), (5, -0.12)], 1.0));
        let y = Mat::from_vec(y.collect(), rows, signals);
        drop(design);
        let supports = Box::new(|size| (SHARE / (1.0 - SHARE)).powi(size as i32));
        let scales = vec![(1.0, SLAB, background)];
        Self {
            columns,
            y,
            noise: None,
            scales,
            supports,
            keeps_last: false,
            labels: (0..cols).collect(),
        }
    }

    fn fixed_prior(&self) -> SpikeSlab {
        SpikeSlab::new().share(SHARE).slab(SLAB).background(self.scales[0].2)
    }

    fn sample(&self, prior: SpikeSlab) -> Posterior<T> {
        let (rows, cols) = (self.columns.rows(), self.columns.cols());
        let design = Design::from_col_major(self.columns.values(), rows, cols).unwrap();
        let problem = Problem::with_signals(&design, self.y.values(), self.y.cols()).unwrap();
        let problem = problem.groups(&self.labels);
        let problem = if self.keeps_last { problem.keep(&[cols - 1]) } else { problem };
        let infer = Infer::new().prior(prior).effort(7);
        self.noise.into_iter().fold(infer, Infer::noise).infer(&problem).unwrap()
    }

    /// The squared length of a column, less its part along a kept one.
    fn square(&self, col: usize) -> f64 {
        let (column, last) = (self.columns.col(col), self.columns.col(self.columns.cols() - 1));
        let along = if self.keeps_last {
            (dot(last, column).magnitude() / norm(last)).powi(2)
        } else {
            0.0
        };
        norm(column).powi(2) - along
    }

    /// What a column's prior variances are divided by. A group's dummies share theirs.
    fn unit(&self, col: usize) -> f64 {
        let fellows =
            (0..self.labels.len()).filter(|&other| self.labels[other] == self.labels[col]);
        match self.columns.col(col).contains(&T::ZERO) {
            true => fellows.map(|fellow| self.square(fellow)).sum(),
            false => fellows.count() as f64 * self.square(col),
        }
    }

    fn enumerate(&self) -> Exact<T> {
        let (cols, signals) = (self.columns.cols(), self.y.cols());
        let mut exact = Exact {
            probabilities: vec![0.0; cols],
            mean: vec![T::ZERO; cols * signals],
            squares: vec![0.0; cols * signals],
            ..Exact::default()
        };
        let free = cols - usize::from(self.keeps_last);
        for support in 0..2_usize << self.labels[free - 1] {
            let is_used = |col: usize| col >= free || support >> self.labels[col] & 1 == 1;
            for &(chance, slab, background) in &self.scales {
                let variance = |col: usize| match col < free {
                    true => (background + if is_used(col) { slab } else { 0.0 }) / self.unit(col),
                    false => FLAT,
                };
                let prior = chance * (self.supports)(support.count_ones() as usize);
                let weight =
                    self.add(&mut exact, prior, &(0..cols).map(variance).collect::<Vec<_>>());
                (0..cols)
                    .filter(|&col| is_used(col))
                    .for_each(|col| exact.probabilities[col] += weight);
            }
        }
        exact
    }

    /// Adds the model whose coefficients have these variances over the noise's, and returns its weight.
    fn add(&self, exact: &mut Exact<T>, prior: f64, variances: &[f64]) -> f64 {
        let (a, rows, signals) = (&self.columns, self.y.rows(), self.y.cols());
        let mut factor = Mat::from_fn(rows, rows, |i, j| {
            let terms = variances
                .iter()
                .enumerate()
                .map(|(col, &v)| (a[(i, col)] * a[(j, col)].conjugate()).times(v));
            terms.sum::<T>() + T::from_f64(f64::from(i == j))
        });
        assert!(cholesky(&mut factor));
        let solved = |vector: &[T]| {
            let mut solved = vector.to_vec();
            cholesky_solve(&factor, &mut solved);
            solved
        };
        let misfit: f64 =
            (0..signals).map(|k| dot(self.y.col(k), &solved(self.y.col(k))).re()).sum();
        let half = if T::IS_COMPLEX { 1.0 } else { 0.5 };
        let (count, determinant) =
            (half * (rows * signals) as f64, (0..rows).map(|i| factor[(i, i)].abs2()));
        let (fit, noise) = match self.noise {
            Some(noise) => ((-half * misfit / noise.powi(2)).exp(), noise.powi(2)),
            None => (misfit.powf(-count), half * misfit / (count - 1.0)),
        };
        let weight = prior * fit * determinant.product::<f64>().powf(-half * signals as f64);
        for (col, &variance) in variances.iter().enumerate() {
            let solved = solved(a.col(col));
            let spread = noise * variance * (1.0 - variance * dot(a.col(col), &solved).re());
            for signal in 0..signals {
                let mean = dot(&solved, self.y.col(signal)).times(variance);
                exact.mean[col * signals + signal] += mean.times(weight);
                exact.squares[col * signals + signal] += weight * (mean.abs2() + spread);
            }
        }
        exact.mass += weight;
        exact.noise_variance += weight * noise;
        weight
    }

    #[track_caller]
    fn assert_agrees(&self, prior: SpikeSlab) {
        let (found, exact) = (self.sample(prior), self.enumerate());
        let chances: Vec<f64> = exact.probabilities.iter().map(|sum| sum / exact.mass).collect();
        assert!(
            chances.iter().any(|chance| (0.15..0.85).contains(chance)),
            "too easy: {chances:?}"
        );
        assert_eq!(found.status(), Status::Converged);
        assert_close(found.probabilities(), &chances, 0.015);
        for (at, (sum, squares)) in exact.mean.iter().zip(&exact.squares).enumerate() {
            let mean = sum.times(1.0 / exact.mass);
            let std = (squares / exact.mass - mean.abs2()).sqrt();
            assert_close(&[found.mean()[at]], &[mean], 0.07 * std);
            assert_close(&[found.std()[at]], &[std], 0.2 * std);
        }
        assert_close(&[found.noise()], &[(exact.noise_variance / exact.mass).sqrt()], 0.02);
    }

    #[track_caller]
    fn assert_agrees_at_fixed_prior(&self) {
        self.assert_agrees(self.fixed_prior());
    }
}

#[test]
fn real() {
    Case::<f64>::new(ROWS, 12, 1, 0.0).assert_agrees_at_fixed_prior();
}

#[test]
fn complex_with_a_background() {
    Case::<Complex64>::new(ROWS, 8, 1, 0.7).assert_agrees_at_fixed_prior();
}

#[test]
fn joint() {
    Case::<f64>::new(ROWS, 9, 2, 0.3).assert_agrees_at_fixed_prior();
}

#[test]
fn complex_and_joint_with_more_columns_than_rows() {
    Case::<Complex64>::new(8, 9, 2, 0.5).assert_agrees_at_fixed_prior();
}

#[test]
fn known_noise_and_a_kept_feature() {
    let case =
        Case { noise: Some(0.9), keeps_last: true, ..Case::<Complex64>::new(ROWS, 8, 1, 0.6) };
    case.assert_agrees_at_fixed_prior();
}

#[test]
fn groups_of_complex_joint_signals() {
    let labels = vec![0, 0, 1, 2, 2, 2, 3, 4, 4];
    Case { labels, ..Case::<Complex64>::new(ROWS, 9, 2, 0.4) }.assert_agrees_at_fixed_prior();
}

/// Two text columns, of which one refines the other, beside a kept constant that their dummies add up to.
#[test]
fn dummies_with_a_rare_level() {
    for background in [0.0, 0.8] {
        let mut case = Case::<f64>::new(ROWS, 12, 1, background);
        for row in 0..ROWS {
            let level = [0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 4][row];
            (0..5).for_each(|at| case.columns[(row, 3 + at)] = f64::from(level == at));
            (0..3).for_each(|at| case.columns[(row, 8 + at)] = f64::from(level / 2 == at));
            case.columns[(row, 11)] = 1.0;
            case.y[(row, 0)] += 1.5 * (level / 2) as f64;
        }
        let labels = vec![0, 1, 2, 3, 3, 3, 3, 3, 4, 4, 4, 5];
        Case { labels, keeps_last: true, noise: Some(1.0), ..case }.assert_agrees_at_fixed_prior();
    }
}

/// The prior as the manual gives it, with the slab's variance on a fine grid.
#[test]
fn with_every_number_learnt() {
    const COLS: usize = 7;
    let case = Case::<f64>::new(ROWS, COLS, 1, 0.0);
    let unit =
        Mat::from_fn(ROWS, COLS, |row, col| case.columns[(row, col)] / case.square(col).sqrt());
    // The precision of a typical coefficient's estimate, amid a background.
    let precision = |background: f64| {
        let mut covariance = Mat::from_fn(ROWS, ROWS, |i, j| f64::from(i == j));
        matmul_add(covariance.values_mut(), background, unit.view(), unit.view().adjoint());
        assert!(cholesky(&mut covariance));
        let mut solved = unit.clone();
        (0..COLS).for_each(|col| cholesky_solve(&covariance, solved.col_mut(col)));
        dot(solved.values(), unit.values()) / COLS as f64
    };
    let half_cauchy = |variance: f64| variance.sqrt() / (1.0 + variance);
    let levels = (0..16).map(|step| 0.1 * 3_f64.powi(step));
    let levels: Vec<f64> = levels.filter(|&level| level * precision(level) <= 0.5).collect();
    let total: f64 = levels.iter().copied().map(half_cauchy).sum();
    let chances = levels.iter().map(|&level| (level, half_cauchy(level) / total));
    let scales = chances.chain([(0.0, 1.0)]).flat_map(|(level, chance)| {
        let (widths, precision) =
            ((0..30).map(|step| 4.0 * (0.4 * (f64::from(step) + 0.5)).exp()), precision(level));
        widths.map(move |width| {
            (chance * half_cauchy(width / (0.1 * ROWS as f64)), width / precision, level)
        })
    });
    let scales = scales.collect();
    // Beta(½, 1), integrated over the share.
    let supports =
        Box::new(|size: usize| (0..size).map(|k| (k as f64 + 0.5) / (COLS - k) as f64).product());
    Case { scales, supports, ..case }.assert_agrees(SpikeSlab::new());
}

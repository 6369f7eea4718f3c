//! OMP, LiRE and swap search as a textbook would write them: a fresh least-squares fit for every
//! question, and none of the product's code.

use std::cell::{Cell, RefCell};

use lire::Scalar;

pub fn inner<T: Scalar>(left: &[T], right: &[T]) -> T {
    left.iter().zip(right).map(|(&a, &b)| a.conjugate() * b).sum()
}

pub fn length<T: Scalar>(values: &[T]) -> f64 {
    values.iter().map(|value| value.abs2()).sum::<f64>().sqrt()
}

pub struct Fitted<T> {
    /// A value for each signal. `None` for a column that depends on earlier ones.
    pub coefficients: Vec<Option<Vec<T>>>,
    pub residuals: Vec<Vec<T>>,
}

pub type LeastSquares<T> = fn(&[&[T]], &[Vec<T>]) -> Fitted<T>;

/// Modified Gram-Schmidt, run twice, for columns of unit length.
pub fn least_squares<T: Scalar>(columns: &[&[T]], signals: &[Vec<T>]) -> Fitted<T> {
    let reduce = |basis: &[Vec<T>], vector: &[T]| {
        let (mut rest, mut along) = (vector.to_vec(), vec![T::ZERO; basis.len()]);
        for (at, direction) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let part = inner(direction, &rest);
            rest.iter_mut().zip(direction).for_each(|(rest, &direction)| *rest -= part * direction);
            along[at] += part;
        }
        (rest, along)
    };
    let (mut basis, mut triangle, mut used) = (Vec::new(), Vec::new(), Vec::new());
    for (at, column) in columns.iter().enumerate() {
        let (rest, mut along) = reduce(&basis, column);
        let pivot = length(&rest);
        if pivot > T::EPSILON.powf(2.0 / 3.0) {
            along.push(T::from_f64(pivot));
            basis.push(rest.iter().map(|value| value.times(1.0 / pivot)).collect());
            triangle.push(along);
            used.push(at);
        }
    }
    let mut fitted = Fitted { coefficients: vec![None; columns.len()], residuals: Vec::new() };
    for signal in signals {
        let (residual, mut along) = reduce(&basis, signal);
        for col in (0..used.len()).rev() {
            let value = along[col] / triangle[col][col];
            (0..col).for_each(|row| along[row] -= triangle[col][row] * value);
            fitted.coefficients[used[col]].get_or_insert_default().push(value);
        }
        fitted.residuals.push(residual);
    }
    fitted
}

pub struct Textbook<T> {
    columns: Vec<Vec<T>>,
    signals: Vec<Vec<T>>,
    rows: usize,
    /// A residual this short is an exact fit.
    pub exact: f64,
    pub least_squares: LeastSquares<T>,
    /// The smallest relative lead by which any decision was made.
    pub closest_call: Cell<f64>,
    /// The pass of each of LiRE's exchanges, with the features that left and entered.
    pub exchanges: RefCell<Vec<(usize, usize, usize)>>,
}

impl<T: Scalar> Textbook<T> {
    pub fn new(columns: &[Vec<T>], y: &[T], intercept: bool) -> Self {
        let rows = columns[0].len();
        let centre = |values: &[T]| -> Vec<T> {
            let mean = values.iter().copied().sum::<T>().times(f64::from(intercept) / rows as f64);
            values.iter().map(|&value| value - mean).collect()
        };
        let unit = |values: Vec<T>| {
            let factor = 1.0 / length(&values);
            values.iter().map(|value| value.times(factor)).collect()
        };
        let signals: Vec<_> = y.chunks(rows).map(centre).collect();
        Self {
            columns: columns.iter().map(|column| unit(centre(column))).collect(),
            exact: T::EPSILON.powf(0.75) * length(&signals.concat()),
            signals,
            rows: rows - usize::from(intercept),
            least_squares,
            closest_call: Cell::new(1.0),
            exchanges: RefCell::default(),
        }
    }

    pub fn fit(&self, features: &[usize]) -> Fitted<T> {
        let columns: Vec<&[T]> =
            features.iter().map(|&feature| &self.columns[feature][..]).collect();
        (self.least_squares)(&columns, &self.signals)
    }

    pub fn residual(&self, features: &[usize]) -> f64 {
        length(&self.fit(features).residuals.concat())
    }

    /// The best `count` by score, ties to the lowest index.
    fn best(&self, mut scored: Vec<(usize, f64)>, count: usize) -> Vec<usize> {
        scored.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        if let [last, next, ..] = scored[count.min(scored.len()) - 1..] {
            self.closest_call.set(self.closest_call.get().min((last.1 - next.1) / scored[0].1));
        }
        scored.into_iter().take(count).map(|entry| entry.0).collect()
    }

    fn most_correlated(&self, held: &[usize], residuals: &[Vec<T>], count: usize) -> Vec<usize> {
        let score = |column| {
            residuals.iter().map(|residual| inner(column, residual).abs2()).sum::<f64>().sqrt()
        };
        let others = (0..self.columns.len()).filter(|feature| !held.contains(feature));
        self.best(others.map(|feature| (feature, score(&self.columns[feature]))).collect(), count)
    }

    /// Continues from `start`, less the features that depend on lower-numbered ones.
    pub fn omp(&self, start: &[usize], size: usize) -> Vec<usize> {
        let mut support = start.to_vec();
        support.sort_unstable();
        let mut independent = self.fit(&support).coefficients.into_iter();
        support.retain(|_| independent.next().unwrap().is_some());
        while support.len() < size && self.residual(&support) > self.exact {
            support.extend(self.most_correlated(&support, &self.fit(&support).residuals, 1));
        }
        support
    }

    pub fn lire(
        &self,
        start: &[usize],
        size: usize,
        list_size: Option<usize>,
        passes: usize,
    ) -> Vec<usize> {
        let default =
            if 1.5 * size as f64 <= self.rows as f64 { size / 2 } else { self.rows - size };
        let mut support = self.omp(start, size);
        let mut exact = self.residual(&support) <= self.exact;
        for pass in 1..=passes {
            support.sort_unstable();
            for slot in 0..support.len() {
                if exact {
                    break;
                }
                let others = [&support[..slot], &support[slot + 1..]].concat();
                let list = self.most_correlated(
                    &others,
                    &self.fit(&others).residuals,
                    list_size.unwrap_or(default.max(1)),
                );
                let coefficients =
                    self.fit(&[&others[..], &list].concat()).coefficients.split_off(others.len());
                let sizes = list
                    .into_iter()
                    .zip(coefficients)
                    .filter_map(|(feature, values)| Some((feature, length(&values?))));
                let winner = self.best(sizes.collect(), 1)[0];
                let left = std::mem::replace(&mut support[slot], winner);
                if left != winner {
                    self.exchanges.borrow_mut().push((pass, left, winner));
                    exact = self.residual(&support) <= self.exact;
                }
            }
        }
        self.needed(support)
    }

    /// Tries every exchange at every step.
    pub fn swap(&self, start: &[usize]) -> Vec<usize> {
        let mut support = start.to_vec();
        while self.residual(&support) > self.exact {
            let mut best = (self.residual(&support) * (1.0 - 1e-10), support.clone());
            for feature in (0..self.columns.len()).filter(|feature| !support.contains(feature)) {
                for slot in 0..support.len() {
                    let mut trial = support.clone();
                    trial[slot] = feature;
                    let residual = self.residual(&trial);
                    best = if residual < best.0 { (residual, trial) } else { best };
                }
            }
            if best.1 == support {
                break;
            }
            support = best.1;
        }
        self.needed(support)
    }

    /// Sorted, and without the features that an exact fit does not need.
    pub fn needed(&self, mut support: Vec<usize>) -> Vec<usize> {
        support.sort_unstable();
        if self.residual(&support) <= self.exact {
            for feature in support.clone() {
                let others: Vec<usize> =
                    support.iter().copied().filter(|&other| other != feature).collect();
                support = if self.residual(&others) <= self.exact { others } else { support };
            }
        }
        support
    }
}

/// Every ascending list of `size` indices below `count`.
pub fn subsets(count: usize, size: usize) -> Vec<Vec<usize>> {
    if size == 0 {
        return vec![Vec::new()];
    }
    let ending_in =
        |last| subsets(last, size - 1).into_iter().map(move |rest| [rest, vec![last]].concat());
    (0..count).flat_map(ending_in).collect()
}

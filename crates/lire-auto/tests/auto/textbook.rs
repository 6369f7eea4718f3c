//! Searches by group as they are defined, on plain Gram-Schmidt, with an intercept.

use crate::tables::Table;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// What an orthonormal basis leaves of a vector.
fn outside(basis: &[Vec<f64>], mut vector: Vec<f64>) -> Vec<f64> {
    for direction in basis.iter().chain(basis) {
        let along = dot(direction, &vector);
        vector.iter_mut().zip(direction).for_each(|(value, entry)| *value -= along * entry);
    }
    vector
}

fn orthonormal(vectors: impl IntoIterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis = Vec::new();
    for vector in vectors {
        let rest = outside(&basis, vector);
        let length = dot(&rest, &rest).sqrt();
        if length > 1e-8 {
            basis.push(rest.iter().map(|value| value / length).collect());
        }
    }
    basis
}

/// A table and its signals, with the rows weighted.
pub struct Textbook<'t> {
    table: &'t Table,
    roots: Vec<f64>,
    signals: Vec<Vec<f64>>,
}

impl<'t> Textbook<'t> {
    pub fn new(table: &'t Table, y: &[f64], weights: &[f64]) -> Self {
        let roots = weights.iter().map(|weight| weight.sqrt()).collect();
        let plain = Self { table, roots, signals: Vec::new() };
        Self { signals: y.chunks(weights.len()).map(|one| plain.weighted(one)).collect(), ..plain }
    }

    fn weighted(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.roots).map(|(value, root)| value * root).collect()
    }

    /// An orthonormal basis of the intercept and these groups.
    fn span(&self, groups: &[usize]) -> Vec<Vec<f64>> {
        let columns = self.table.features(groups).into_iter();
        let columns = columns.map(|feature| self.weighted(&self.table.columns[feature]));
        orthonormal([self.roots.clone()].into_iter().chain(columns))
    }

    fn residuals(&self, groups: &[usize]) -> Vec<Vec<f64>> {
        let span = self.span(groups);
        self.signals.iter().map(|signal| outside(&span, signal.clone())).collect()
    }

    pub fn rss(&self, groups: &[usize]) -> f64 {
        self.residuals(groups).iter().map(|residual| dot(residual, residual)).sum()
    }

    /// The least squared residual of any `size` groups.
    pub fn least_rss(&self, size: usize) -> f64 {
        let count = self.table.groups.len();
        let subsets = (0..1_usize << count).filter(|bits| bits.count_ones() as usize == size);
        let groups = |bits: usize| Vec::from_iter((0..count).filter(|at| bits >> at & 1 == 1));
        subsets.map(|bits| self.rss(&groups(bits))).fold(f64::INFINITY, f64::min)
    }

    /// The other groups, by the falling projection of the residual of `held` on each.
    fn ranked(&self, held: &[usize]) -> Vec<usize> {
        let residuals = self.residuals(held);
        let projection = |group| {
            let along =
                |unit: &Vec<f64>| residuals.iter().map(|one| dot(unit, one).powi(2)).sum::<f64>();
            (self.span(&[group]).iter().map(along).sum::<f64>(), group)
        };
        let others = (0..self.table.groups.len()).filter(|group| !held.contains(group));
        let mut scored: Vec<_> = others.map(projection).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().map(|scored| scored.1).collect()
    }

    pub fn omp(&self, size: usize) -> Vec<usize> {
        let mut held = Vec::new();
        (0..size).for_each(|_| held.push(self.ranked(&held)[0]));
        held.sort_unstable();
        held
    }

    /// The squared length of a group's term in the regression on it and `others`.
    fn term(&self, group: usize, others: &[usize]) -> f64 {
        // The group's own orthonormal directions come last, so back substitution ends with them.
        let (rest, own) = (self.span(others), self.span(&[group]).split_off(1));
        let new = orthonormal(own.iter().map(|unit| outside(&rest, unit.clone())));
        assert_eq!(new.len(), own.len(), "the groups overlap");
        let squares = |signal: &Vec<f64>| {
            let mut values = vec![0.0; own.len()];
            for at in (0..own.len()).rev() {
                let later: f64 =
                    (at + 1..own.len()).map(|to| dot(&new[at], &own[to]) * values[to]).sum();
                values[at] = (dot(&new[at], signal) - later) / dot(&new[at], &own[at]);
            }
            dot(&values, &values)
        };
        self.signals.iter().map(squares).sum()
    }

    /// One pass of LiRE.
    pub fn lire(&self, start: &[usize], list_size: usize) -> Vec<usize> {
        let (mut order, mut held) = (start.to_vec(), start.to_vec());
        order.sort_by_key(|&group| self.table.groups[group][0]);
        for left in order {
            held.retain(|&group| group != left);
            let list = &self.ranked(&held)[..list_size];
            let term = |&group: &usize| {
                let others = held.iter().chain(list).copied().filter(|&other| other != group);
                (self.term(group, &Vec::from_iter(others)), group)
            };
            let winner = list.iter().map(term).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
            held.push(winner);
        }
        held.sort_unstable();
        held
    }
}

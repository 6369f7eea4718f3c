//! Planted problems whose columns come in groups.

use lire_auto::{Design, Problem};
use lire_core::internal::Random;

/// What one group of columns is.
#[derive(Clone, Copy)]
pub enum Kind {
    /// So many Gaussian columns, correlated with those of every other such group.
    Numbers(usize),
    /// A dummy for each of so many levels, of which the last are rare.
    Levels(usize),
    /// A dummy for each pair of the previous group's levels, which that group spans.
    Coarser,
}

pub struct Table {
    pub columns: Vec<Vec<f64>>,
    /// The features of each group, which are scattered.
    pub groups: Vec<Vec<usize>>,
    pub labels: Vec<usize>,
    pub design: Design<'static>,
    pub random: Random,
}

impl Table {
    pub fn new(rows: usize, kinds: &[Kind], correlation: f64, seed: u64) -> Self {
        let mut random = Random::new(seed, 9);
        let common: Vec<f64> = (0..rows).map(|_| random.normal()).collect();
        let (mut levels, mut labelled) = (Vec::new(), Vec::new());
        for (group, &kind) in kinds.iter().enumerate() {
            match kind {
                Kind::Numbers(_) => levels.clear(),
                Kind::Coarser => levels.iter_mut().for_each(|level| *level /= 2),
                Kind::Levels(count) => {
                    let mut draw = || (random.uniform().powi(3) * count as f64) as usize;
                    levels = (0..rows).map(|row| if row < count { row } else { draw() }).collect();
                    random.shuffle(&mut levels);
                }
            }
            for level in 0..levels.iter().max().map_or(0, |last| last + 1) {
                labelled.push((group, levels.iter().map(|&one| f64::from(one == level)).collect()));
            }
            for _ in 0..if let Kind::Numbers(count) = kind { count } else { 0 } {
                let own = (1.0 - correlation).sqrt();
                let entry = |common: &f64| correlation.sqrt() * common + own * random.normal();
                labelled.push((group, common.iter().map(entry).collect::<Vec<f64>>()));
            }
        }
        random.shuffle(&mut labelled);
        let members = |group| (0..labelled.len()).filter(|&at| labelled[at].0 == group).collect();
        let groups = (0..kinds.len()).map(members).collect();
        let (labels, columns): (Vec<_>, Vec<_>) =
            labelled.into_iter().map(|(group, column)| (1000 - 7 * group, column)).unzip();
        let design = Design::from_fn(rows, columns.len(), |row, col| columns[col][row]).unwrap();
        Self { columns, groups, labels, design, random }
    }

    /// Gaussian noise, plus for each of `effects` a term of that group with that standard deviation.
    pub fn response(&mut self, effects: &[(usize, f64)], noise: f64) -> Vec<f64> {
        let rows = self.design.rows();
        let mut y: Vec<f64> = (0..rows).map(|_| noise * self.random.normal()).collect();
        for &(group, deviation) in effects {
            let values: Vec<f64> =
                self.groups[group].iter().map(|_| self.random.normal()).collect();
            let members = || self.groups[group].iter().zip(&values);
            let entry = |row: usize| members().map(|(&at, by)| by * self.columns[at][row]).sum();
            let term: Vec<f64> = (0..rows).map(entry).collect();
            let mean = term.iter().sum::<f64>() / rows as f64;
            let variance = term.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / rows as f64;
            y.iter_mut().zip(term).for_each(|(y, term)| *y += term * deviation / variance.sqrt());
        }
        y
    }

    /// With an intercept.
    pub fn problem<'a>(&'a self, y: &'a [f64]) -> Problem<'a> {
        let signals = y.len() / self.design.rows();
        Problem::with_signals(&self.design, y, signals)
            .unwrap()
            .intercept(true)
            .groups(&self.labels)
    }

    /// The features of these groups, ascending.
    pub fn features(&self, groups: &[usize]) -> Vec<usize> {
        let mut all: Vec<_> =
            groups.iter().flat_map(|&group| &self.groups[group]).copied().collect();
        all.sort_unstable();
        all
    }

    /// The groups of a support, which must hold the whole of each.
    pub fn chosen(&self, support: &[usize]) -> Vec<usize> {
        let is_in = |group: &usize| support.contains(&self.groups[*group][0]);
        let groups: Vec<usize> = (0..self.groups.len()).filter(is_in).collect();
        assert_eq!(self.features(&groups), support, "a group is split");
        groups
    }
}

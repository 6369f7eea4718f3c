//! Gram columns at each level of the background, with a cache that the chains share.
//!
//! A column's value never depends on who computes it or beside which others, so sharing them changes
//! no answer.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use lire_core::{Context, Result, Scalar};
use lire_linalg::{Columns, Mat, Part, dots, matmul};

use super::candidates::BLOCK;
use super::rotation::Rotation;

/// Up to this many features, a run meets most columns of a level, and the cache holds those of several
/// levels. A miss then fetches a whole block by one matrix product, which is many times quicker a column.
const MOST_FEATURES_IN_BLOCKS: usize = 1200;
const LEVELS_IN_CACHE: usize = 8;

/// Computes a candidate's Gram column from the prepared columns.
pub(super) type Direct<'s, W> = Box<dyn Fn(usize, &Context) -> Result<Arc<[W]>> + Sync + 's>;

/// Where Gram columns come from.
pub(super) enum Source<'s, W> {
    Rotated(Rotation<W>),
    Direct(Direct<'s, W>),
}

/// A level's place in the grid, and its weights of the rotated rows.
pub(super) type Weights<'w> = (usize, &'w [f64]);

/// Columns by their level and candidate.
type Cache<W> = HashMap<(usize, usize), Arc<[W]>>;

pub(super) struct Gram<'s, W> {
    source: Source<'s, W>,
    features: usize,
    cache: Mutex<Cache<W>>,
    /// The most columns in the cache. A full one is emptied, and the columns in use soon return.
    capacity: usize,
    fetches_blocks: bool,
}

impl<'s, W: Scalar> Gram<'s, W> {
    pub(super) fn new(
        source: Source<'s, W>,
        features: usize,
        levels: usize,
        capacity: usize,
    ) -> Self {
        let fetches_blocks = matches!(source, Source::Rotated(_))
            && features <= MOST_FEATURES_IN_BLOCKS
            && capacity >= features * levels.min(LEVELS_IN_CACHE);
        Self { source, features, cache: Mutex::default(), capacity, fetches_blocks }
    }

    /// Whether a run computes most columns only once.
    pub(super) fn is_small(&self) -> bool {
        self.features <= MOST_FEATURES_IN_BLOCKS
    }

    pub(super) fn rotation(&self) -> Option<&Rotation<W>> {
        match &self.source {
            Source::Rotated(rotation) => Some(rotation),
            Source::Direct(_) => None,
        }
    }

    /// The Gram column of each of `candidates`.
    pub(super) fn columns(
        &self,
        (level, weights): Weights<'_>,
        candidates: &[usize],
        context: &Context,
    ) -> Result<Vec<Arc<[W]>>> {
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let known = |candidate: &usize| cache().get(&(level, *candidate)).cloned();
        let mut columns: Vec<_> = candidates.iter().map(known).collect();
        loop {
            let unknown = candidates.iter().zip(&columns).filter(|(_, column)| column.is_none());
            let mut missing: Vec<usize> = unknown.map(|(&candidate, _)| candidate).collect();
            let Some(first) = missing.first().map(|first| first / BLOCK * BLOCK) else {
                return Ok(columns.into_iter().flatten().collect());
            };
            if self.fetches_blocks {
                missing = (first..self.features.min(first + BLOCK)).collect();
            }
            for (&candidate, column) in
                missing.iter().zip(self.compute(weights, &missing, context)?)
            {
                if let Some(slot) = candidates.iter().position(|&wanted| wanted == candidate) {
                    columns[slot] = Some(column.clone());
                }
                let mut cache = cache();
                if cache.len() >= self.capacity {
                    cache.clear();
                }
                cache.insert((level, candidate), column);
            }
        }
    }

    fn compute(
        &self,
        weights: &[f64],
        candidates: &[usize],
        context: &Context,
    ) -> Result<Vec<Arc<[W]>>> {
        let rotation = match &self.source {
            Source::Rotated(rotation) => rotation,
            Source::Direct(column) => {
                return candidates.iter().map(|&candidate| column(candidate, context)).collect();
            }
        };
        let weighted = rotation.weighted_columns(candidates, weights);
        let mut out = vec![W::ZERO; self.features * candidates.len()];
        // A matrix product's rounding depends on its shape, which only a block keeps fixed.
        match self.fetches_blocks {
            true => matmul(&mut out, rotation.columns.view().adjoint(), weighted.view()),
            false => dots(rotation.columns.columns(), weighted.columns(), Part::All, &mut out),
        }
        Ok(out.chunks(self.features).map(Arc::from).collect())
    }

    /// The lower triangle of the Gram matrix of `candidates`.
    pub(super) fn among(
        &self,
        level: Weights<'_>,
        candidates: &[usize],
        context: &Context,
    ) -> Result<Mat<W>> {
        let mut out = Mat::zeros(candidates.len(), candidates.len());
        match &self.source {
            Source::Rotated(rotation) => {
                let plain: Vec<_> =
                    candidates.iter().map(|&one| rotation.columns.col(one)).collect();
                let weighted = rotation.weighted_columns(candidates, level.1);
                dots(Columns::listed(&plain), weighted.columns(), Part::Lower, out.values_mut());
            }
            Source::Direct(_) => {
                for (slot, &candidate) in candidates.iter().enumerate() {
                    context.out_of_time()?;
                    let column = self.columns(level, &[candidate], context)?.remove(0);
                    let entries = out.col_mut(slot).iter_mut().zip(candidates);
                    entries.for_each(|(entry, &other)| *entry = column[other]);
                }
            }
        }
        Ok(out)
    }

    /// [`among`](Self::among), of the columns as they are, with no background.
    pub(super) fn unweighted(&self, candidates: &[usize], context: &Context) -> Result<Mat<W>> {
        let weights = match &self.source {
            Source::Rotated(rotation) => rotation.row_weights(0.0),
            Source::Direct(_) => Vec::new(),
        };
        self.among((0, &weights), candidates, context)
    }
}

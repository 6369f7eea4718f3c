//! A real problem in double precision, so that the active-set methods are compiled once.

use lire_core::internal::{Prepared, Reservation};
use lire_core::{Context, Result, Scalar, bail};
use lire_linalg::{Mat, norm};
use lire_subset::correlation_bounds;

use crate::solvers::descent::DENSE_ENTRIES;

/// Rows times squared members, beyond which a factorisation costs too much.
const FACTOR_WORK: f64 = 1e11;

pub(crate) trait RealColumns {
    /// The target.
    fn signal(&self) -> Vec<f64>;
    /// The most columns that can be independent.
    fn rank_limit(&self) -> usize;
    /// A residual no longer than this is at rounding level.
    fn exact_bound(&self) -> f64;
    /// The rounding in a correlation with a unit vector.
    fn noise(&self) -> f64;
    /// The correlations of each of `vectors` with every feature.
    fn sweep(&self, vectors: &Mat<f64>, context: &Context) -> Result<Mat<f64>>;
    /// Features with their correlations, among them all that pull harder than `level · barriers`.
    fn screen(
        &self,
        vector: &[f64],
        level: f64,
        barriers: &[f64],
        context: &Context,
    ) -> Result<Vec<(usize, f64)>>;
    fn columns(&self, features: &[usize]) -> Result<Mat<f64>>;
    /// A reservation for no members yet.
    fn no_room(&self) -> Reservation;
    /// Grows `room` for so many members and `spare` columns beside them. `Limit` if that would pass the
    /// memory budget, or if they are better served by iteration.
    fn make_room(&self, room: &mut Reservation, members: usize, spare: usize) -> Result<()>;
}

impl<T: Scalar> RealColumns for Prepared<'_, T> {
    fn signal(&self) -> Vec<f64> {
        self.target().clone().cast::<f64>().into_vec()
    }

    fn rank_limit(&self) -> usize {
        self.max_rank()
    }

    fn exact_bound(&self) -> f64 {
        Prepared::exact_bound(self)
    }

    fn noise(&self) -> f64 {
        (2.0 * T::EPSILON).max(1e-13)
    }

    fn sweep(&self, vectors: &Mat<f64>, context: &Context) -> Result<Mat<f64>> {
        Ok(self.correlate(vectors.clone().cast().view(), context)?.cast())
    }

    fn screen(
        &self,
        vector: &[f64],
        level: f64,
        barriers: &[f64],
        context: &Context,
    ) -> Result<Vec<(usize, f64)>> {
        let length = norm(vector);
        if length < f64::MIN_POSITIVE {
            return Ok(Vec::new());
        }
        let (floor, reciprocal) = (level / length, 1.0 / length);
        let unit = Mat::from_fn(vector.len(), 1, |row, _| T::from_f64(vector[row] * reciprocal));
        if let Some(bounds) = correlation_bounds(self, unit.values(), context)? {
            let close = passing(bounds.iter().map(|&bound| bound.into()), floor, barriers);
            if close.len() <= self.cols() / 2 {
                let found = self.correlate_some(&close, unit.values())?;
                return Ok(close
                    .into_iter()
                    .zip(found.iter().map(|at| at.re() * length))
                    .collect());
            }
        }
        let all = self.correlate(unit.view(), context)?.into_vec();
        let close = passing(all.iter().map(|value| value.re().abs()), floor, barriers);
        Ok(close.into_iter().map(|feature| (feature, all[feature].re() * length)).collect())
    }

    fn columns(&self, features: &[usize]) -> Result<Mat<f64>> {
        Ok(self.gather(features)?.cast())
    }

    fn no_room(&self) -> Reservation {
        self.memory().nothing()
    }

    fn make_room(&self, room: &mut Reservation, members: usize, spare: usize) -> Result<()> {
        let members = members.min(self.max_rank());
        let entries = self.rows().saturating_mul(members);
        let affordable = match (self.is_dense(), self.is_operator()) {
            (true, _) => entries as f64 * members as f64 <= FACTOR_WORK,
            (_, true) => entries <= 8 * DENSE_ENTRIES,
            _ => entries <= DENSE_ENTRIES,
        };
        if !affordable {
            bail!(Limit, "{members} features are too many to factorise");
        }
        let doubles = self.rows().saturating_mul(members + spare) + members * members / 2;
        self.memory().grow(
            room,
            "the active set",
            doubles,
            size_of::<f64>().div_ceil(size_of::<T>()),
        )
    }
}

fn passing(pulls: impl Iterator<Item = f64>, floor: f64, barriers: &[f64]) -> Vec<usize> {
    let passes = pulls.zip(barriers).map(|(pull, barrier)| pull > floor * barrier);
    passes.enumerate().filter(|entry| entry.1).map(|entry| entry.0).collect()
}

//! An unconstrained least-squares fit of the target that gains and loses features.

use lire_linalg::{Mat, Qr, axpy, dot, norm_squared};

use crate::design::gathered_at_once;
use crate::ledger::Reservation;
use crate::prepared::Prepared;
use crate::{Context, Result, Scalar, Support};

/// Updating is quicker than a fresh fit while there are this many members for each newcomer.
const MEMBERS_PER_UPDATE: usize = 16;
/// Columns that are gathered, and projected, at once.
const GATHERED: usize = 16;
/// Once the residual has shrunk this many times, the rounding that longer ones left in it would
/// swamp its correlations.
const SHRINKAGE: f64 = 16.0;
/// A coefficient can only be dust if, allowing for the columns' conditioning, it is within this
/// multiple of rounding level.
const DUST: f64 = 1e3;

/// Independent features, the QR factorisation of their prepared columns, and the residual.
#[derive(Clone)]
pub struct LeastSquares<T> {
    members: Vec<usize>,
    qr: Qr<T>,
    /// `Qᴴ target`, one list for each signal.
    coordinates: Vec<Vec<T>>,
    residual: Mat<T>,
    residual_norm: f64,
    /// The residual's length when it was last made orthogonal to all of `Q`.
    cleaned_at: f64,
    memory: Reservation,
}

impl<T: Scalar> LeastSquares<T> {
    /// The fit with no features.
    pub fn empty(prepared: &Prepared<'_, T>) -> Self {
        let residual = prepared.target().clone();
        let residual_norm = norm_squared(residual.values()).sqrt();
        Self {
            members: Vec::new(),
            qr: Qr::new(prepared.rows()),
            coordinates: vec![Vec::new(); prepared.signals()],
            residual,
            residual_norm,
            cleaned_at: residual_norm,
            memory: prepared.memory().nothing(),
        }
    }

    /// The fit on `features`, less each that is unusable or depends on earlier ones.
    pub fn of(prepared: &Prepared<'_, T>, features: &[usize]) -> Result<Self> {
        let mut fit = Self::empty(prepared);
        fit.extend(prepared, features)?;
        Ok(fit)
    }

    /// [`of`](Self::of), or `None` if the time runs out first.
    pub fn unless_late(
        prepared: &Prepared<'_, T>,
        features: &[usize],
        context: &Context,
    ) -> Result<Option<Self>> {
        let mut fit = Self::empty(prepared);
        let is_whole = fit.extend_until(prepared, features, &|| context.out_of_time())?;
        Ok(is_whole.then_some(fit))
    }

    /// The fit on `features`: by updates if few differ, and afresh otherwise.
    pub(crate) fn changed_to(
        mut self,
        prepared: &Prepared<'_, T>,
        features: &Support,
    ) -> Result<Self> {
        let entering = features.without(&self.support());
        if MEMBERS_PER_UPDATE * entering.len() > self.size() {
            drop(self);
            return Self::of(prepared, features);
        }
        self.retain(prepared, |member| features.binary_search(&member).is_ok());
        self.extend(prepared, &entering)?;
        Ok(self)
    }

    /// Removes each member that `stays` rejects.
    pub fn retain(&mut self, prepared: &Prepared<'_, T>, stays: impl Fn(usize) -> bool) {
        let before = self.size();
        for slot in (0..before).rev() {
            if !stays(self.members[slot]) {
                self.members.remove(slot);
                self.qr.remove(slot);
            }
        }
        if self.size() < before {
            self.project_target(prepared);
        }
    }

    /// The features, in the order in which they joined. A position in it is a slot.
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The features, ascending.
    pub fn support(&self) -> Support {
        self.members.iter().copied().collect()
    }

    /// The number of features.
    pub fn size(&self) -> usize {
        self.members.len()
    }

    /// The factorisation of the members' columns.
    pub fn qr(&self) -> &Qr<T> {
        &self.qr
    }

    /// `Qᴴ target` for one signal.
    pub fn coordinates(&self, signal: usize) -> &[T] {
        &self.coordinates[signal]
    }

    /// What the fit leaves of the target.
    pub fn residual(&self) -> &Mat<T> {
        &self.residual
    }

    /// The residual's total length.
    pub fn residual_norm(&self) -> f64 {
        self.residual_norm
    }

    /// Whether the residual is at rounding level.
    pub fn is_exact(&self, prepared: &Prepared<'_, T>) -> bool {
        self.residual_norm <= prepared.exact_bound()
    }

    /// The coefficients: a column for each slot, a row for each signal.
    pub fn coefficients(&self) -> Mat<T> {
        if let [coordinates] = &self.coordinates[..] {
            let mut solved = coordinates.clone();
            self.qr.solve(&mut solved);
            return Mat::from_vec(solved, 1, self.size());
        }
        let mut solved = self.coordinates.clone();
        solved.iter_mut().for_each(|values| self.qr.solve(values));
        Mat::from_fn(solved.len(), self.size(), |signal, slot| solved[signal][slot])
    }

    /// How much the squared residual would rise without the feature in `slot`.
    pub fn rise_without(&self, slot: usize) -> f64 {
        let mut direction = vec![T::ZERO; self.size()];
        direction[slot] = T::ONE;
        self.qr.solve_adjoint(&mut direction);
        let along: f64 = self.coordinates.iter().map(|values| dot(&direction, values).abs2()).sum();
        along / norm_squared(&direction)
    }

    pub(crate) fn reserve(&mut self, more: usize) {
        self.qr.reserve(more);
        self.members.reserve(more);
        self.coordinates.iter_mut().for_each(|values| values.reserve(more));
    }

    /// Adds each of `features` that is usable and independent.
    pub fn extend(&mut self, prepared: &Prepared<'_, T>, features: &[usize]) -> Result<()> {
        self.extend_until(prepared, features, &|| Ok(false)).map(drop)
    }

    /// False if it was stopped.
    fn extend_until(
        &mut self,
        prepared: &Prepared<'_, T>,
        features: &[usize],
        stop: &dyn Fn() -> Result<bool>,
    ) -> Result<bool> {
        let most = (self.size() + features.len()).min(prepared.max_rank());
        self.claim_memory(prepared, most)?;
        self.reserve(most.saturating_sub(self.size()));
        for features in features.chunks(gathered_at_once(prepared.rows(), GATHERED)) {
            if stop()? {
                return Ok(false);
            }
            let mut columns = prepared.gather(features)?;
            let known = self.qr.project_block(&mut columns);
            for (slot, &feature) in features.iter().enumerate() {
                self.push_column(prepared, feature, columns.col_mut(slot), known.col(slot));
            }
        }
        Ok(true)
    }

    /// Adds what the members do not yet span of these [choices](Prepared::choices).
    pub fn extend_by_choices(
        &mut self,
        prepared: &Prepared<'_, T>,
        choices: &[usize],
    ) -> Result<()> {
        let (held, mut columns) = (self.support(), prepared.columns_of(choices)?.into_owned());
        columns.retain(|column| held.binary_search(column).is_err());
        self.extend(prepared, &columns)
    }

    /// Adds one feature. False if it is unusable or depends on the members.
    pub fn push(&mut self, prepared: &Prepared<'_, T>, feature: usize) -> Result<bool> {
        self.claim_memory(prepared, (self.size() + 1).min(prepared.max_rank()))?;
        Ok(self.push_column(prepared, feature, prepared.gather(&[feature])?.values_mut(), &[]))
    }

    fn claim_memory(&mut self, prepared: &Prepared<'_, T>, size: usize) -> Result<()> {
        let rows = prepared.rows() + size;
        prepared.memory().grow(&mut self.memory, "the least-squares fit", rows, size)
    }

    fn push_column(
        &mut self,
        prepared: &Prepared<'_, T>,
        feature: usize,
        column: &mut [T],
        known: &[T],
    ) -> bool {
        if self.size() >= prepared.max_rank()
            || self.members.contains(&feature)
            || !self.qr.push_projected(column, known)
        {
            return false;
        }
        self.members.push(feature);
        let direction = self.qr.q().col(self.size() - 1);
        for (signal, coordinates) in self.coordinates.iter_mut().enumerate() {
            let along = dot(direction, self.residual.col(signal));
            axpy(self.residual.col_mut(signal), -along, direction);
            coordinates.push(along);
        }
        self.residual_norm = norm_squared(self.residual.values()).sqrt();
        if self.residual_norm < self.cleaned_at / SHRINKAGE {
            self.clean();
        }
        true
    }

    fn clean(&mut self) {
        for (signal, coordinates) in self.coordinates.iter_mut().enumerate() {
            axpy(coordinates, T::ONE, &self.qr.project_out(self.residual.col_mut(signal)));
        }
        self.residual_norm = norm_squared(self.residual.values()).sqrt();
        self.cleaned_at = self.residual_norm;
    }

    /// Removes the feature in `slot`; later ones move up.
    pub fn remove(&mut self, prepared: &Prepared<'_, T>, slot: usize) {
        self.members.remove(slot);
        self.qr.remove(slot);
        self.project_target(prepared);
    }

    fn project_target(&mut self, prepared: &Prepared<'_, T>) {
        self.residual.values_mut().copy_from_slice(prepared.target().values());
        self.coordinates.fill(vec![T::ZERO; self.members.len()]);
        self.clean();
    }

    /// If the fit is exact, drops the features without which it still is.
    pub fn prune(&mut self, prepared: &Prepared<'_, T>) {
        let bound = prepared.exact_bound();
        if self.residual_norm > bound {
            return;
        }
        let weakest = (0..self.size()).map(|slot| self.qr.pivot(slot)).fold(1.0, f64::min);
        let coefficients = self.coefficients();
        for slot in (0..self.size()).rev() {
            if norm_squared(coefficients.col(slot)).sqrt() * weakest <= DUST * bound
                && self.residual_norm.powi(2) + self.rise_without(slot) <= bound * bound
            {
                self.remove(prepared, slot);
            }
        }
    }
}

//! A least-squares fit of the target that gains and loses features.

use lire_linalg::{Mat, Qr, axpy, dot, norm_squared};

use super::Prepared;
use crate::{Context, Result, Scalar, Support};

/// Independent features, the QR factorisation of their prepared columns, and the residual.
#[derive(Clone)]
pub struct Fit<T> {
    members: Vec<usize>,
    qr: Qr<T>,
    /// `Qᴴ target`, one list for each signal.
    coordinates: Vec<Vec<T>>,
    residual: Mat<T>,
    residual_norm: f64,
    /// The residual's length when it was last made orthogonal to all of `Q`.
    cleaned_at: f64,
}

impl<T: Scalar> Fit<T> {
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
        }
    }

    /// The fit on `features`, less each that is unusable or depends on earlier ones.
    pub fn of(prepared: &Prepared<'_, T>, features: &[usize]) -> Result<Self> {
        let mut fit = Self::empty(prepared);
        fit.extend(prepared, features)?;
        Ok(fit)
    }

    /// [`of`](Self::of), but reusing the fit that the last method finished with, if it is this one.
    pub fn resume(
        prepared: &Prepared<'_, T>,
        features: &Support,
        context: &mut Context,
    ) -> Result<Self> {
        let features: Support =
            features.iter().copied().filter(|&feature| prepared.is_usable(feature)).collect();
        if let Some(Ok(last)) = context.handover.take().map(|any| any.downcast::<(u64, Self)>())
            && last.0 == prepared.problem.identity
            && last.1.support() == features
        {
            return Ok(last.1);
        }
        Self::of(prepared, &features)
    }

    /// The fit on `features`: by updates if few differ, and afresh otherwise.
    pub fn changed_to(mut self, prepared: &Prepared<'_, T>, features: &Support) -> Result<Self> {
        let entering = features.without(&self.support());
        if 16 * entering.len() > self.size() {
            return Self::of(prepared, features);
        }
        for slot in (0..self.size()).rev() {
            if features.binary_search(&self.members[slot]).is_err() {
                self.remove(prepared, slot);
            }
        }
        self.extend(prepared, &entering)?;
        Ok(self)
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

    pub(super) fn reserve(&mut self, more: usize) {
        self.qr.reserve(more);
        self.members.reserve(more);
        self.coordinates.iter_mut().for_each(|values| values.reserve(more));
    }

    /// Adds each of `features` that is usable and independent.
    pub fn extend(&mut self, prepared: &Prepared<'_, T>, features: &[usize]) -> Result<()> {
        let most = (self.size() + features.len()).min(prepared.max_rank());
        prepared.require_memory("the least-squares fit", prepared.rows() + most, most)?;
        self.reserve(most.saturating_sub(self.size()));
        for features in features.chunks(16) {
            let mut columns = prepared.gather(features)?;
            for (slot, &feature) in features.iter().enumerate() {
                self.push_column(prepared, feature, columns.col_mut(slot));
            }
        }
        Ok(())
    }

    /// Adds one feature. False if it is unusable or depends on the members.
    pub fn push(&mut self, prepared: &Prepared<'_, T>, feature: usize) -> Result<bool> {
        Ok(self.push_column(prepared, feature, prepared.gather(&[feature])?.values_mut()))
    }

    fn push_column(
        &mut self,
        prepared: &Prepared<'_, T>,
        feature: usize,
        column: &mut [T],
    ) -> bool {
        if self.size() >= prepared.max_rank()
            || self.members.contains(&feature)
            || !self.qr.push(column)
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
        // Rounding left by earlier, longer residuals would otherwise swamp a short one's correlations.
        if self.residual_norm < self.cleaned_at / 16.0 {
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
        self.residual.values_mut().copy_from_slice(prepared.target().values());
        self.coordinates.fill(vec![T::ZERO; self.members.len()]);
        self.clean();
    }

    /// Drops the features whose removal leaves the residual no longer than `bound`.
    pub fn prune(&mut self, prepared: &Prepared<'_, T>, bound: f64) {
        if self.residual_norm > bound {
            return;
        }
        // Only a coefficient that is small for the columns' conditioning can be dust.
        let weakest = (0..self.size()).map(|slot| self.qr.pivot(slot)).fold(1.0, f64::min);
        let coefficients = self.coefficients();
        for slot in (0..self.size()).rev() {
            if norm_squared(coefficients.col(slot)).sqrt() * weakest <= 1e3 * bound
                && self.residual_norm.powi(2) + self.rise_without(slot) <= bound * bound
            {
                self.remove(prepared, slot);
            }
        }
    }
}

//! The active features with their signs, and the LASSO's solution on them at every penalty level.

use lire_linalg::{Qr, axpy, combine, dot, norm};

/// Running vectors are recomputed once they have shrunk this many times, or after this many updates.
const SHRINKAGE: f64 = 64.0;
const UPDATES: usize = 256;

/// With `A = QR` the members' columns and `c` their signed weights, the solution at level `t` is
/// `R⁻¹(Qᵀy − t R⁻ᵀc)`, and its residual is `rest + t · tilt`.
pub(super) struct Basis {
    pub members: Vec<usize>,
    /// Each member's weight, with the sign of its coefficient.
    pub costs: Vec<f64>,
    /// The present coefficients, which never have the wrong sign.
    pub values: Vec<f64>,
    /// What least squares on the members leaves of the target.
    pub rest: Vec<f64>,
    pub rest_norm: f64,
    /// The shortest vector whose correlations with the members are their costs.
    pub tilt: Vec<f64>,
    pub tilt_norm: f64,
    qr: Qr<f64>,
    target_coordinates: Vec<f64>,
    tilt_coordinates: Vec<f64>,
    /// A rest no longer than this is rounding, and is set to zero.
    exact_bound: f64,
    peaks: (f64, f64),
    updates: usize,
}

impl Basis {
    pub fn new(target: Vec<f64>, exact_bound: f64) -> Self {
        let length = norm(&target);
        Self {
            members: Vec::new(),
            costs: Vec::new(),
            values: Vec::new(),
            rest: target.clone(),
            rest_norm: length,
            tilt: vec![0.0; target.len()],
            tilt_norm: 0.0,
            qr: Qr::new(target.len()),
            target_coordinates: Vec::new(),
            tilt_coordinates: Vec::new(),
            exact_bound,
            peaks: (length, 0.0),
            updates: 0,
        }
    }

    /// Adds a feature, unless no more than `floor` of its column lies outside the members' span.
    pub fn push(
        &mut self,
        feature: usize,
        cost: f64,
        value: f64,
        column: &[f64],
        floor: f64,
    ) -> bool {
        if !self.qr.push_above(&mut column.to_vec(), floor) {
            return false;
        }
        let slot = self.members.len();
        let direction = self.qr.q().col(slot);
        let along = dot(direction, &self.rest);
        let lean = (cost - dot(column, &self.tilt)) / self.qr.pivot(slot);
        axpy(&mut self.rest, -along, direction);
        axpy(&mut self.tilt, lean, direction);
        self.target_coordinates.push(along);
        self.tilt_coordinates.push(lean);
        self.members.push(feature);
        self.costs.push(cost);
        self.values.push(value);
        self.measure();
        true
    }

    pub fn remove(&mut self, slot: usize) {
        let tracked = &mut [&mut self.target_coordinates[..], &mut self.tilt_coordinates[..]];
        let direction = self.qr.remove_tracking(slot, tracked);
        axpy(&mut self.rest, self.target_coordinates.pop().unwrap_or(0.0), &direction);
        axpy(&mut self.tilt, -self.tilt_coordinates.pop().unwrap_or(0.0), &direction);
        self.members.remove(slot);
        self.costs.remove(slot);
        self.values.remove(slot);
        self.measure();
    }

    /// Takes the running vectors' lengths, and recomputes them where rounding may have built up.
    fn measure(&mut self) {
        (self.rest_norm, self.tilt_norm) = (norm(&self.rest), norm(&self.tilt));
        if self.rest_norm <= self.exact_bound {
            self.rest.fill(0.0);
            (self.rest_norm, self.peaks.0) = (0.0, 0.0);
        } else if self.rest_norm * SHRINKAGE < self.peaks.0 {
            axpy(&mut self.target_coordinates, 1.0, &self.qr.project_out(&mut self.rest));
            self.peaks.0 = 0.0;
        }
        self.updates += 1;
        if self.tilt_norm * SHRINKAGE < self.peaks.1 || self.updates >= UPDATES {
            self.tilt_coordinates.copy_from_slice(&self.costs);
            self.qr.solve_adjoint(&mut self.tilt_coordinates);
            self.tilt.fill(0.0);
            combine(&mut self.tilt, 1.0, self.qr.q().columns(), &self.tilt_coordinates);
            (self.tilt_norm, self.peaks.1, self.updates) = (norm(&self.tilt), 0.0, 0);
        }
        self.peaks = (self.peaks.0.max(self.rest_norm), self.peaks.1.max(self.tilt_norm));
    }

    /// The solution on the members at `level`, whatever its signs.
    pub fn solution(&self, level: f64) -> Vec<f64> {
        let mut values = self.target_coordinates.clone();
        axpy(&mut values, -level, &self.tilt_coordinates);
        self.qr.solve(&mut values);
        values
    }

    /// The residual of that solution.
    pub fn residual(&self, level: f64) -> Vec<f64> {
        let mut residual = self.rest.clone();
        axpy(&mut residual, level, &self.tilt);
        residual
    }

    pub fn residual_norm(&self, level: f64) -> f64 {
        self.rest_norm.hypot(level * self.tilt_norm)
    }

    /// The combination of the members that comes closest to `column`.
    pub fn express(&self, column: &[f64]) -> Vec<f64> {
        let mut combination = self.qr.project_out(&mut column.to_vec());
        self.qr.solve(&mut combination);
        combination
    }

    /// Whether the member in `slot`, with least-squares coefficient `value`, fits only rounding.
    pub fn is_idle(&self, slot: usize, value: f64) -> bool {
        if value.abs() <= self.exact_bound {
            return true;
        }
        let mut direction = vec![0.0; self.members.len()];
        direction[slot] = 1.0;
        self.qr.solve_adjoint(&mut direction);
        value.abs() <= self.exact_bound * norm(&direction)
    }

    /// The member that first reaches zero as the values move along `direction`, and at what step.
    pub fn first_zero(&self, direction: &[f64]) -> Option<(usize, f64)> {
        super::first_zero(&self.values, &self.costs, direction)
    }
}

//! One segment of the LASSO's path: the solution on the present members at every penalty level.

use lire_linalg::{Qr, axpy, combine, dot, norm};

use crate::solvers::active::signed::Members;

/// Running vectors are recomputed once they have shrunk this many times, or after this many updates.
const SHRINKAGE: f64 = 64.0;
const UPDATES: usize = 256;

/// With `A = QR` the members' columns and `c` their signed weights, the solution at level `t` is
/// `R⁻¹(Qᵀy − t R⁻ᵀc)`, and its residual is `residual + t · equiangular`.
pub(super) struct Segment {
    pub members: Members,
    /// What least squares on the members leaves of the target.
    pub residual: Vec<f64>,
    pub residual_norm: f64,
    /// The shortest vector whose correlations with the members are their costs.
    pub equiangular: Vec<f64>,
    pub equiangular_norm: f64,
    qr: Qr<f64>,
    target_coordinates: Vec<f64>,
    equiangular_coordinates: Vec<f64>,
    /// A residual no longer than this is rounding, and is set to zero.
    exact_bound: f64,
    peaks: (f64, f64),
    updates: usize,
}

impl Segment {
    pub fn new(target: Vec<f64>, exact_bound: f64) -> Self {
        let length = norm(&target);
        Self {
            members: Members::default(),
            residual: target.clone(),
            residual_norm: length,
            equiangular: vec![0.0; target.len()],
            equiangular_norm: 0.0,
            qr: Qr::new(target.len()),
            target_coordinates: Vec::new(),
            equiangular_coordinates: Vec::new(),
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
        let along = dot(direction, &self.residual);
        let lean = (cost - dot(column, &self.equiangular)) / self.qr.pivot(slot);
        axpy(&mut self.residual, -along, direction);
        axpy(&mut self.equiangular, lean, direction);
        self.target_coordinates.push(along);
        self.equiangular_coordinates.push(lean);
        self.members.push(feature, cost, value);
        self.measure();
        true
    }

    pub fn remove(&mut self, slot: usize) {
        let tracked =
            &mut [&mut self.target_coordinates[..], &mut self.equiangular_coordinates[..]];
        let direction = self.qr.remove_tracking(slot, tracked);
        axpy(&mut self.residual, self.target_coordinates.pop().unwrap_or(0.0), &direction);
        axpy(&mut self.equiangular, -self.equiangular_coordinates.pop().unwrap_or(0.0), &direction);
        self.members.remove(slot);
        self.measure();
    }

    /// Takes the running vectors' lengths, and recomputes them where rounding may have built up.
    fn measure(&mut self) {
        (self.residual_norm, self.equiangular_norm) =
            (norm(&self.residual), norm(&self.equiangular));
        if self.residual_norm <= self.exact_bound {
            self.residual.fill(0.0);
            (self.residual_norm, self.peaks.0) = (0.0, 0.0);
        } else if self.residual_norm * SHRINKAGE < self.peaks.0 {
            axpy(&mut self.target_coordinates, 1.0, &self.qr.project_out(&mut self.residual));
            self.peaks.0 = 0.0;
        }
        self.updates += 1;
        if self.equiangular_norm * SHRINKAGE < self.peaks.1 || self.updates >= UPDATES {
            self.equiangular_coordinates.copy_from_slice(&self.members.costs);
            self.qr.solve_adjoint(&mut self.equiangular_coordinates);
            self.equiangular.fill(0.0);
            combine(
                &mut self.equiangular,
                1.0,
                self.qr.q().columns(),
                &self.equiangular_coordinates,
            );
            (self.equiangular_norm, self.peaks.1, self.updates) = (norm(&self.equiangular), 0.0, 0);
        }
        self.peaks =
            (self.peaks.0.max(self.residual_norm), self.peaks.1.max(self.equiangular_norm));
    }

    /// The solution on the members at `level`, whatever its signs.
    pub fn solution(&self, level: f64) -> Vec<f64> {
        let mut values = self.target_coordinates.clone();
        axpy(&mut values, -level, &self.equiangular_coordinates);
        self.qr.solve(&mut values);
        values
    }

    /// The residual of that solution.
    pub fn residual_at(&self, level: f64) -> Vec<f64> {
        let mut residual = self.residual.clone();
        axpy(&mut residual, level, &self.equiangular);
        residual
    }

    pub fn residual_norm_at(&self, level: f64) -> f64 {
        self.residual_norm.hypot(level * self.equiangular_norm)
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
}

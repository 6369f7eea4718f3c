//! What a support leaves if each of its sources may lie between grid points.
//!
//! A separation says that the columns sample a smooth family, such as directions or delays. A source
//! between two of them leaves a residual that further features would lower, however far off they are
//! kept. So each member slides along the parabola through its column and its two neighbours', by
//! Gauss-Newton steps, and only what is then left can call for another feature.

use lire_core::internal::Prepared;
use lire_core::{Result, Scalar, Support};
use lire_linalg::{Mat, Qr, axpy, cholesky, cholesky_solve, dot, norm};

use super::tuning::{SLIDING_DAMPING, SLIDING_STEPS};

/// The length of that prepared residual.
pub(super) fn residual_off_grid<T: Scalar>(
    prepared: &Prepared<'_, T>,
    support: &Support,
) -> Result<f64> {
    let curves = support.iter().map(|&feature| Parabola::through(prepared, feature));
    let curves = curves.collect::<Result<Vec<_>>>()?;
    let (mut shifts, mut least) = (vec![0.0; support.len()], f64::INFINITY);
    for _ in 0..=SLIDING_STEPS {
        let Some(fit) = Shifted::fit(prepared.target(), &curves, &shifts) else { break };
        least = least.min(norm(fit.residual.values()));
        let Some(steps) = fit.gauss_newton(&curves, &shifts) else { break };
        for (shift, step) in shifts.iter_mut().zip(steps) {
            *shift = (*shift + step).clamp(-1.0, 1.0);
        }
    }
    Ok(least)
}

/// The columns at shifts of −1, 0 and 1 from a feature.
struct Parabola<T>([Vec<T>; 3]);

impl<T: Scalar> Parabola<T> {
    /// A neighbour that is missing or unusable counts as the feature itself.
    fn through(prepared: &Prepared<'_, T>, feature: usize) -> Result<Self> {
        let exists = |other: usize| other < prepared.cols() && prepared.is_usable(other);
        let around = [feature.wrapping_sub(1), feature, feature + 1];
        let columns = prepared.gather(&around.map(|at| if exists(at) { at } else { feature }))?;
        Ok(Self([0, 1, 2].map(|at| {
            // A column's phase is arbitrary, so each takes that of the middle one.
            let overlap = dot(columns.col(at), columns.col(1));
            let size = overlap.magnitude();
            let phase = if size > T::EPSILON { overlap.times(size.recip()) } else { T::ONE };
            columns.col(at).iter().map(|&value| value * phase).collect()
        })))
    }

    fn at(&self, shift: f64) -> Vec<T> {
        self.mix([shift * (shift - 1.0) / 2.0, 1.0 - shift * shift, shift * (shift + 1.0) / 2.0])
    }

    fn tangent(&self, shift: f64) -> Vec<T> {
        self.mix([shift - 0.5, -2.0 * shift, shift + 0.5])
    }

    fn mix(&self, shares: [f64; 3]) -> Vec<T> {
        let mut mixed = vec![T::ZERO; self.0[1].len()];
        for (share, column) in shares.into_iter().zip(&self.0) {
            axpy(&mut mixed, T::from_f64(share), column);
        }
        mixed
    }
}

/// Least squares on the shifted columns.
struct Shifted<T> {
    qr: Qr<T>,
    /// A column for each member, a row for each signal.
    coefficients: Mat<T>,
    residual: Mat<T>,
}

impl<T: Scalar> Shifted<T> {
    /// `None` if the columns depend on each other.
    fn fit(target: &Mat<T>, curves: &[Parabola<T>], shifts: &[f64]) -> Option<Self> {
        let (mut qr, mut residual) = (Qr::new(target.rows()), target.clone());
        for (curve, &shift) in curves.iter().zip(shifts) {
            qr.push(&mut curve.at(shift)).then_some(())?;
        }
        let solve = |signal| {
            let mut values = qr.project_out(residual.col_mut(signal));
            qr.solve(&mut values);
            values
        };
        let solved: Vec<_> = (0..target.cols()).map(solve).collect();
        let coefficients =
            Mat::from_fn(solved.len(), qr.rank(), |signal, slot| solved[signal][slot]);
        Some(Self { qr, coefficients, residual })
    }

    /// The change of shifts that would lower the residual most, were it linear in them.
    fn gauss_newton(&self, curves: &[Parabola<T>], shifts: &[f64]) -> Option<Vec<f64>> {
        let (size, values) = (curves.len(), &self.coefficients);
        let mut tangents: Vec<_> =
            curves.iter().zip(shifts).map(|(curve, &shift)| curve.tangent(shift)).collect();
        tangents.iter_mut().for_each(|tangent| drop(self.qr.project_out(tangent)));
        let mut normal = Mat::from_fn(size, size, |one, other| {
            let both = dot(values.col(one), values.col(other));
            let damping = if one == other { SLIDING_DAMPING * both.re() } else { 0.0 };
            (dot(&tangents[one], &tangents[other]) * both).re() + damping
        });
        let pull = |(slot, tangent): (usize, &Vec<T>)| {
            let along = |signal| dot(tangent, self.residual.col(signal));
            dot(values.col(slot), &Vec::from_iter((0..values.rows()).map(along))).re()
        };
        let mut steps: Vec<f64> = tangents.iter().enumerate().map(pull).collect();
        (size > 0 && cholesky(&mut normal)).then(|| cholesky_solve(&normal, &mut steps))?;
        Some(steps)
    }
}

#[cfg(test)]
mod tests {
    use lire_core::internal::Fit;
    use lire_core::{Complex64, Context, Design, Problem};

    use super::*;

    #[test]
    fn tones_between_grid_points_leave_almost_nothing() {
        let tone = |row: usize, place: f64| Complex64::cis(0.05 * place * row as f64);
        let design = Design::from_fn(16, 60, |row, col| tone(row, col as f64)).unwrap();
        let y: Vec<_> = (0..16).map(|row| tone(row, 20.4) - 2.0 * tone(row, 31.7)).collect();
        let problem = Problem::new(&design, &y).unwrap();
        let prepared = Prepared::new(&problem, &Context::new()).unwrap();
        let support = Support::new([20, 32]);
        let on_grid = Fit::of(&prepared, &support).unwrap().residual_norm();
        let off_grid = residual_off_grid(&prepared, &support).unwrap();
        assert!(on_grid > 0.05 && off_grid < 0.002, "{on_grid} and {off_grid}");
    }
}

//! Telling the noise from small coefficients. The rows carry errors in proportion to their
//! eigenvalues and noise equally, so rows that all have one eigenvalue cannot tell the two apart.

use super::response::Response;

/// Noise is believed once it is this many standard errors above zero, and until it is below one.
const CLEAR: f64 = 3.0;
/// The eigenvalues count as all equal if the two equations are this nearly the same.
const DEGENERATE: f64 = 1e-5;

/// Where the noise's variance comes from.
#[derive(Clone, Copy)]
pub(super) enum Noise {
    Known(f64),
    /// Zero unless the rows show it. The prior's small scales take up what they do not.
    IfClear,
    /// All that the prior leaves unexplained.
    Unexplained,
}

/// The squared lengths of a solved misfit, for each signal.
#[derive(Clone, Copy)]
pub(super) struct Energies {
    pub(super) dual: f64,
    pub(super) correction: f64,
    /// The real numbers in one row of the measurements.
    pub(super) width: f64,
}

impl Noise {
    /// The variance to go on with, after `before`, when the estimate's errors have variance `error`.
    pub(super) fn next(self, before: f64, error: f64, seen: Energies, response: &Response) -> f64 {
        let ([of_one, of_first, of_second], ridge) = (response.moments, response.ridge);
        match self {
            Self::Known(variance) => variance,
            // MacKay's update: the residual's energy over its degrees of freedom.
            Self::Unexplained => ridge * seen.dual / (of_first + ridge * of_one),
            // Both energies are linear in the two variances.
            Self::IfClear => {
                let determinant = of_second * of_one - of_first * of_first;
                if determinant <= DEGENERATE * of_second * of_one {
                    return 0.0;
                }
                let variance = (of_second * seen.dual - of_first * seen.correction) / determinant;
                let standard_error = error * (2.0 / seen.width * of_second / determinant).sqrt();
                let needed = if before > 0.0 { 1.0 } else { CLEAR };
                if variance > needed * standard_error { variance } else { 0.0 }
            }
        }
    }
}

//! Of columns that are multiples of each other, the answer names the lowest.

use lire_linalg::{axpy, dot, norm};

use lire_core::internal::{Fit, Prepared, probe, ranking};
use lire_core::{Context, Result, Scalar};

/// The same fit with each member replaced by its lowest-numbered copy. It is for methods whose
/// rounding or randomness would otherwise choose among copies.
pub fn with_lowest_copies<T: Scalar>(
    fit: Fit<T>,
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Result<Fit<T>> {
    // Copies correlate equally with anything, so one sweep nominates them.
    let probe = probe::<T>(prepared.rows(), 1);
    let marks =
        ranking::strengths(&prepared.correlate(probe.view(), context)?, prepared.is_nonnegative());
    let tie = ranking::tie::<T>(norm(probe.values()));
    let mut lowest = fit.members().to_vec();
    for member in &mut lowest {
        let mark = marks[*member];
        for other in (0..*member).filter(|&other| (marks[other] - mark).abs() <= tie) {
            let pair = prepared.gather(&[*member, other])?;
            let (mut rest, along) = (pair.col(0).to_vec(), dot(pair.col(1), pair.col(0)));
            axpy(&mut rest, -along, pair.col(1));
            if norm(&rest) <= 64.0 * T::EPSILON {
                *member = other;
                break;
            }
        }
    }
    fit.changed_to(prepared, &lowest.into_iter().collect())
}

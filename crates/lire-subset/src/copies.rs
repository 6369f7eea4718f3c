//! Of columns that are multiples of each other, the answer names the lowest.

use lire_core::internal::{Fit, Prepared, copies_of};
use lire_core::{Context, Result, Scalar};

/// The same fit with each member replaced by its lowest-numbered copy. It is for methods whose
/// rounding or randomness would otherwise choose among copies.
pub fn with_lowest_copies<T: Scalar>(
    fit: Fit<T>,
    prepared: &Prepared<'_, T>,
    context: &Context,
) -> Result<Fit<T>> {
    if prepared.groups().is_some() {
        return Ok(fit);
    }
    let lowest = |&member: &usize| {
        Ok(copies_of(prepared, member, context)?.first().map_or(member, |&copy| copy.min(member)))
    };
    let support = fit.members().iter().map(lowest).collect::<Result<_>>()?;
    if prepared.is_separated(&support) { fit.changed_to(prepared, &support) } else { Ok(fit) }
}

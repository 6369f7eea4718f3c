//! Columns that are multiples of each other once prepared, and so explain the same.

use lire_linalg::{axpy, dot, norm};

use crate::frame::Marks;
use crate::prepared::Prepared;
use crate::probe::probe;
use crate::{Context, Result, Scalar, Support, ranking};

/// Unit columns are copies if they differ by no more than this many roundings.
const ROUNDINGS: f64 = 64.0;

/// The other usable features whose columns are multiples of this one's: positive multiples, under
/// non-negativity. The first call on a design costs a sweep, and later ones a search.
pub fn copies_of<T: Scalar>(
    prepared: &Prepared<'_, T>,
    feature: usize,
    context: &Context,
) -> Result<Support> {
    let Marks { by_feature, sorted, tie } = marks(prepared, context)?;
    let mark = by_feature[feature];
    let alike = sorted[sorted.partition_point(|entry| entry.0 < mark - tie)..].iter();
    let mut copies = Vec::new();
    for &(_, other) in alike.take_while(|entry| entry.0 <= mark + tie) {
        if other != feature && prepared.is_usable(feature) && is_copy(prepared, feature, other)? {
            copies.push(other);
        }
    }
    Ok(Support::new(copies))
}

fn is_copy<T: Scalar>(prepared: &Prepared<'_, T>, feature: usize, other: usize) -> Result<bool> {
    let pair = prepared.gather(&[feature, other])?;
    let (mut rest, along) = (pair.col(0).to_vec(), dot(pair.col(1), pair.col(0)));
    axpy(&mut rest, -along, pair.col(1));
    Ok(norm(&rest) <= ROUNDINGS * T::EPSILON && (along.re() > 0.0 || !prepared.is_nonnegative()))
}

/// Copies correlate equally with anything, so one sweep nominates them.
fn marks<'p, T: Scalar>(prepared: &Prepared<'p, T>, context: &Context) -> Result<&'p Marks> {
    if let Some(marks) = prepared.frame.marks.get() {
        return Ok(marks);
    }
    let probe = probe::<T>(prepared.rows(), 1);
    let by_feature = ranking::strengths(&prepared.correlate(probe.view(), context)?, false);
    let mut sorted: Vec<_> = prepared.usable().into_iter().map(|at| (by_feature[at], at)).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let tie = ranking::tie::<T>(norm(probe.values()));
    Ok(prepared.frame.marks.get_or_init(|| Marks { by_feature, sorted, tie }))
}

//! The same equations with orthonormal rows, on which columns that are alike come apart.

use lire_core::internal::{Prepared, Whitened};
use lire_core::{Context, Design, Problem, Result, Scalar};
use lire_linalg::Mat;

use super::tuning::DAMPINGS;

/// Calls `work` with other equations on the features of `like`, under its constraints.
fn with_equations<T: Scalar, R>(
    design: &Design<'_, T>,
    target: &Mat<T>,
    like: &Prepared<'_, T>,
    context: &Context,
    work: impl FnOnce(&Prepared<'_, T>) -> Result<R>,
) -> Result<R> {
    let unusable: Vec<usize> =
        (0..like.cols()).filter(|&feature| !like.is_usable(feature)).collect();
    let problem = Problem::with_signals(design, target.values(), like.signals())?;
    let problem = problem.ignore(&unusable).nonnegative(like.is_nonnegative());
    let problem = like.problem().group_labels().into_iter().fold(problem, Problem::groups);
    work(&Prepared::new(&problem.separation(like.separation()), context)?)
}

/// Whitens `count` evenly spaced rows. `None` if the time ran out.
pub(super) fn whiten_some_rows<T: Scalar>(
    prepared: &Prepared<'_, T>,
    count: usize,
    method: &str,
    context: &Context,
) -> Result<Option<Whitened<T>>> {
    let row_of = |place: usize| place * prepared.rows() / count;
    let _rows = prepared.memory().reserve(method, count, prepared.rows() + prepared.cols())?;
    let picker = Mat::from_fn(prepared.rows(), count, |row, place| {
        T::from_f64(f64::from(row == row_of(place)))
    });
    let conjugates = prepared.correlate(picker.view(), context)?;
    let design =
        Design::from_fn(count, prepared.cols(), |row, col| conjugates[(row, col)].conjugate())?;
    drop((picker, conjugates));
    let target = Mat::from_fn(count, prepared.signals(), |place, signal| {
        prepared.target()[(row_of(place), signal)]
    });
    with_equations(&design, &target, prepared, context, |some| Whitened::new(some, method, context))
}

/// Calls `visit` with the whitened problem under each damping that changes it, until that returns true.
pub(super) fn each_whitening<T: Scalar>(
    whitened: &Whitened<T>,
    prepared: &Prepared<'_, T>,
    context: &Context,
    visit: &mut dyn FnMut(&Prepared<'_, T>) -> Result<bool>,
) -> Result<()> {
    let values = &whitened.singular_values;
    let (Some(&largest), Some(&smallest)) = (values.first(), values.last()) else { return Ok(()) };
    let dampings = DAMPINGS.iter().map(|share| share * largest);
    for damping in dampings.filter(|&damping| damping == 0.0 || damping >= smallest) {
        let gain = |row: usize| values[row] / values[row].hypot(damping);
        let gains: Vec<f64> = (0..values.len()).map(gain).collect();
        let entry = |row, feature| whitened.basis[(feature, row)].conjugate().times(gains[row]);
        let design = Design::from_fn(gains.len(), prepared.cols(), entry)?;
        let target = Mat::from_fn(gains.len(), prepared.signals(), |row, signal| {
            whitened.target[(row, signal)].times(gains[row])
        });
        if with_equations(&design, &target, prepared, context, &mut *visit)? {
            break;
        }
    }
    Ok(())
}

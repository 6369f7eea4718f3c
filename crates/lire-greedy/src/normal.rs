//! Least squares by the normal equations, which are several times cheaper than QR.

use lire_core::internal::Prepared;
use lire_core::{Context, Result, Scalar};
use lire_linalg::{Mat, axpy, cholesky_solve, cholesky_until, combine, norm_squared};

/// The coefficients, with a column for each feature and a row for each signal.
///
/// One step of refinement measures the first solve's error and removes it. That is as accurate as QR
/// only if the error was small, so this gives `None` for columns that are nearly dependent. It
/// does so too if the time runs out.
pub fn least_squares<T: Scalar>(
    prepared: &Prepared<'_, T>,
    features: &[usize],
    context: &Context,
) -> Result<Option<Mat<T>>> {
    let Some(fetched) = prepared.fetch_in_time(features, context)? else { return Ok(None) };
    let Some(mut factor) = prepared.lower_gram(features, &fetched, context)? else {
        return Ok(None);
    };
    let least_pivot = T::EPSILON.cbrt();
    if !context.unless_late(|stop| cholesky_until(&mut factor, stop))?
        || (0..features.len()).any(|at| factor[(at, at)].abs2() < least_pivot)
    {
        return Ok(None);
    }
    let scaled = |values: &[T]| -> Vec<T> {
        values.iter().zip(fetched.factors()).map(|(value, &by)| value.times(by)).collect()
    };
    let solve = |vector: &[T]| {
        let mut values = fetched.correlate(vector);
        cholesky_solve(&factor, &mut values);
        values
    };
    let mut solved = Mat::zeros(features.len(), 0);
    for signal in 0..prepared.signals() {
        let mut residual = prepared.target().col(signal).to_vec();
        let mut values = solve(&residual);
        combine(&mut residual, -T::ONE, fetched.columns(), &scaled(&values));
        let error = solve(&residual);
        if norm_squared(&error) > T::EPSILON * norm_squared(&values) {
            return Ok(None);
        }
        axpy(&mut values, T::ONE, &error);
        solved.push_col(&values);
    }
    Ok(Some(solved.view().transpose().to_mat()))
}

#[cfg(test)]
mod tests {
    use lire_core::internal::{Fit, Random};
    use lire_core::{Complex64, Design, Problem};

    use super::*;

    #[test]
    fn it_matches_qr_or_declines() {
        let random = &mut Random::new(1, 0);
        let mut draw = |count| -> Vec<Complex64> {
            (0..count).map(|_| Complex64::new(random.normal(), random.normal())).collect()
        };
        let (entries, y, features) = (draw(30 * 24), draw(30 * 2), Vec::from_iter(0..24));
        for (gap, solves) in [(1.0, true), (0.05, true), (1e-5, false), (0.0, false)] {
            let entry = |row: usize, col: usize| entries[row] + gap * entries[30 * col + row];
            let design = Design::from_fn(30, 24, entry).unwrap();
            let problem = Problem::with_signals(&design, &y, 2).unwrap();
            let prepared = Prepared::new(&problem, &Context::new()).unwrap();
            let found = least_squares(&prepared, &features, &Context::new()).unwrap();
            assert_eq!(found.is_some(), solves, "{gap}");
            if let Some(mut found) = found {
                let expected = Fit::of(&prepared, &features).unwrap().coefficients();
                axpy(found.values_mut(), -Complex64::ONE, expected.values());
                assert!(norm_squared(found.values()) < 1e-24 * norm_squared(expected.values()));
            }
        }
    }
}

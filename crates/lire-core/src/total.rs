//! Coefficients that sum to a total t, as an ordinary problem with one more row.
//!
//! Where Σx = t, the residual Φx − y is Bx, with y/t taken off every column of Φ to give B. Least
//! squares on `[B; (w/t)·1ᵀ] u ≈ [0; w]` then finds a positive multiple of the best x, on any support.
//! Its residual is wρ/√(w² + ρ²), where ρ is that of x. So this *homogeneous* form ranks supports as
//! the constrained problem does and keeps every sign, and a search needs to know nothing of the total.
//!
//! A total of zero, or nearly so, has no such form. The last row is then a stiff penalty beside Φ
//! itself, and the answer is moved the rest of the way on its support.

use std::borrow::Cow;

use lire_linalg::Mat;

use crate::design::Bordered;
use crate::error::check_range;
use crate::fit::Fit;
use crate::layout::{Layout, TotalRow};
use crate::prepared::Prepared;
use crate::probe::probe;
use crate::{Complex64, Context, Design, Problem, Recovery, Result, Scalar, bail, ranking};

/// w is this many times a bound on the best single feature's residual. The form's residuals are then
/// within 11% of the true ones, so that a test of significance may take them as they are.
const WEIGHT_PER_RESIDUAL: f64 = 2.0;
/// The penalty's entries are longer than a typical column by this power of the precision: 400 times
/// in double. That errs by its inverse square, and leaves two thirds of a Gram matrix's digits.
const STIFFNESS: f64 = -1.0 / 6.0;

type Method<'m, T> = &'m dyn Fn(&Problem<'_, T>, &mut Context) -> Result<Recovery<T>>;

/// Runs `method` on the form of a problem that has this `total`.
pub(crate) fn solve<T: Scalar>(
    problem: &Problem<'_, T>,
    total: f64,
    context: &mut Context,
    method: Method<'_, T>,
) -> Result<Recovery<T>> {
    check(problem, total)?;
    let original = Prepared::new(problem, context)?;
    let row = TotalRow::new(&original, total)?;
    let design = row.design(&original, context)?;
    let mut measurements = problem.measurements.to_vec();
    if row.is_homogeneous {
        measurements.fill(T::ZERO);
    }
    measurements.push(T::from_f64(row.entry * total));
    let form = Problem {
        design: &design,
        measurements: &measurements,
        layout: Layout { total_row: Some(row), ..problem.layout },
        total: None,
        weights: problem.row_weights().map(|weights| Cow::Owned([weights, &[1.0]].concat())),
        ..problem.clone()
    };
    let form = form.unprepared().design_precision(original.precision());

    let mut found = method(&form, context)?;
    if found.support.is_empty() && total != 0.0 {
        found = Recovery { remarks: found.remarks, ..best_single_feature(&form, context)? };
    }
    if problem.nonnegative && found.coefficients.contains(&T::ZERO) {
        // A kept feature was held at zero, and may yet help on the support that was then found.
        let Recovery { support, coefficients, .. } =
            form.clone().keep(&[]).refit_with(&found.support, context)?;
        found = Recovery { support, coefficients, ..found };
    }
    let (features, values) = row.terms(&found, &form, context)?;
    if features.is_empty() && total != 0.0 {
        bail!(Numerical, "a total of {total:e} is lost in the rounding of the design's columns");
    }
    let values = Mat::from_vec(values, 1, features.len());
    let answer = original.answer_in_callers_units(&features, &values)?;
    let Recovery { exact, copies, remarks, .. } = found;
    Ok(Recovery { exact: exact && answer.exact, copies, remarks, ..answer })
}

fn check<T: Scalar>(problem: &Problem<'_, T>, total: f64) -> Result<()> {
    check_range("the total", total, f64::MIN)?;
    if problem.signals() > 1 {
        bail!(Unsupported, "a joint support cannot be combined with a total");
    }
    if problem.nonnegative && total <= 0.0 {
        bail!(
            Infeasible,
            "the total is {total}, but non-negative coefficients need a positive one"
        );
    }
    if total != 0.0
        && (problem.sparsity == Some(0) || problem.ignored.len() >= problem.design.cols())
    {
        bail!(Infeasible, "the total is {total}, but no feature may be chosen to make it up");
    }
    Ok(())
}

/// For a method that was stopped before it chose any.
fn best_single_feature<T: Scalar>(
    form: &Problem<'_, T>,
    context: &mut Context,
) -> Result<Recovery<T>> {
    let prepared = Prepared::new(form, context)?;
    let correlations = prepared.correlate(prepared.target().view(), context)?;
    let mut scores = ranking::strengths(&correlations, false);
    prepared.bar(&mut scores, &[]);
    form.refit_with(ranking::best(&scores, ranking::tie::<T>(1.0)).as_slice(), context)
}

/// Those of the usable columns. Where the intercept leaves none, one that is of the design's scale.
fn column_lengths<T: Scalar>(original: &Prepared<'_, T>) -> Result<Vec<f64>> {
    if original.usable_count() > 0 {
        let usable = original.scales().iter().filter(|&&scale| scale > 0.0);
        return Ok(usable.map(|scale| scale.recip()).collect());
    }
    let mut mixed = original.problem().design.multiply(probe(original.cols(), 1).view())?;
    let (length, _) = original.frame.transform(mixed.values_mut());
    Ok(vec![if length > 0.0 { length } else { 1.0 }])
}

fn sum<T: Scalar>(values: &[T]) -> Complex64 {
    values.iter().map(|value| value.cast::<Complex64>()).sum()
}

impl TotalRow {
    fn new<T: Scalar>(original: &Prepared<'_, T>, total: f64) -> Result<Self> {
        let mut lengths = column_lengths(original)?;
        let (shortest, middle) =
            (lengths.iter().copied().fold(f64::MAX, f64::min), lengths.len() / 2);
        let stiff =
            *lengths.select_nth_unstable_by(middle, f64::total_cmp).1 * T::EPSILON.powf(STIFFNESS);
        // Whichever form has columns that are less alike.
        let is_homogeneous =
            original.is_nonnegative() || stiff * total.abs() >= original.target_scale();
        let entry = match is_homogeneous {
            true => WEIGHT_PER_RESIDUAL * (original.target_scale() / total.abs() + shortest),
            false => stiff,
        };
        if [entry, entry * total].iter().any(|value| !T::from_f64(4.0 * value).is_finite()) {
            bail!(
                NonFinite,
                "a total of {total:e} is too far from the data's scale to compute with"
            );
        }
        Ok(Self { total, entry, is_homogeneous })
    }

    fn design<'p, T: Scalar>(
        self,
        original: &Prepared<'p, T>,
        context: &Context,
    ) -> Result<Design<'p, T>> {
        let Problem { design, measurements, .. } = *original.problem();
        let share = if self.is_homogeneous { self.total.recip() } else { 0.0 };
        let shift = measurements.iter().map(|value| value.times(share)).collect();
        let bordered = Bordered { design, shift, entry: self.entry };
        if original.is_dense() && design.dense_bytes() <= design.copy_allowance(context) {
            return bordered.to_dense();
        }
        // Preparation has measured an operator's columns, and that need not be done for each signal.
        let length = |&scale: &f64| if scale > 0.0 { scale.recip() } else { 0.0 };
        let measured =
            || original.frame.is_plain().then(|| original.scales().iter().map(length).collect());
        bordered.into_operator(design.lengths(None).or_else(measured))
    }

    /// The features and coefficients that meet the total, from a least-squares answer to the form.
    fn terms<T: Scalar>(
        self,
        found: &Recovery<T>,
        form: &Problem<'_, T>,
        context: &mut Context,
    ) -> Result<(Vec<usize>, Vec<T>)> {
        let mut values = found.coefficients.clone();
        let magnitudes: Vec<f64> = values.iter().map(|value| value.magnitude()).collect();
        let Some(largest) = ranking::best(&magnitudes, 0.0) else { return Ok(Default::default()) };
        // The fit is linear in the last measurement, and that is in effect the constraint's multiplier.
        let direction = if self.is_homogeneous {
            values.clone()
        } else {
            let mut last = vec![T::ZERO; form.design.rows()];
            last[form.design.rows() - 1] = T::from_f64(self.entry);
            let response = form.with_measurements(&last).refit_with(&found.support, context)?;
            let response = response.dense_coefficients();
            found.support.iter().map(|&feature| response[feature]).collect()
        };
        let step = (self.total - sum(&values)).fdiv(sum(&direction));
        for (value, along) in values.iter_mut().zip(direction) {
            *value = (value.cast::<Complex64>() + step * along.cast::<Complex64>()).cast();
        }
        // The largest takes up the rounding.
        values[largest] = T::ZERO;
        values[largest] = (self.total - sum(&values)).cast();
        let terms = found.support.iter().copied().zip(values);
        Ok(terms.filter(|term| term.1 != T::ZERO).unzip())
    }

    /// w, if the form is homogeneous.
    fn weight(self) -> Option<f64> {
        self.is_homogeneous.then(|| self.entry * self.total.abs())
    }
}

impl<T: Scalar> Prepared<'_, T> {
    fn total_row(&self) -> Option<TotalRow> {
        self.problem().layout.total_row
    }

    /// The prepared length of a residual that the caller would find this long.
    pub fn prepared_residual(&self, length: f64) -> f64 {
        let weight = self.total_row().and_then(TotalRow::weight);
        weight.map_or(length, |weight| weight * (length / weight.hypot(length)))
            / self.target_scale()
    }

    /// The length that the caller would find of a prepared residual.
    pub fn callers_residual(&self, length: f64) -> f64 {
        self.stretched(length * self.target_scale())
    }

    /// ρ, from the form's own residual.
    fn stretched(&self, length: f64) -> f64 {
        let share =
            self.total_row().and_then(TotalRow::weight).map_or(0.0, |weight| length / weight);
        length / (1.0 - share * share).max(0.0).sqrt()
    }

    /// The fewest features to choose: one, if nothing else can make up a total.
    pub fn least_size(&self) -> usize {
        let has_total = self.total_row().is_some_and(|row| row.total != 0.0);
        usize::from(has_total && self.problem().kept.is_empty())
    }

    /// The answer that a fit stands for on the way to the last, such as one size of a path.
    pub fn interim_answer(&self, fit: &Fit<T>) -> Result<Recovery<T>> {
        let mut found = fit.answer(self)?;
        if let Some(row) = self.total_row().filter(|row| row.is_homogeneous) {
            let factor = row.total / sum(&found.coefficients).re;
            let values = found.coefficients.iter_mut().chain(&mut found.intercepts);
            values.for_each(|value| *value = value.times(factor));
            found.residual_norm = self.stretched(found.residual_norm);
        }
        Ok(found)
    }
}

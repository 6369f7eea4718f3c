//! The design as methods see it: rows weighted, the intercept and kept features projected out, and
//! columns scaled to unit length. All signals of a problem share one frame.

use std::sync::OnceLock;

use lire_linalg::{Mat, Qr, Sketch, Svd, norm, scale};

use super::prepared::require_bytes;
use crate::{Context, Problem, Result, Scalar, bail};

/// A dense design up to this size is copied in prepared form, unless it can be used as it is.
const COPY_BYTES: usize = 32 << 20;

/// A term that every fit has.
#[derive(Clone, Copy)]
pub(super) enum Fixed {
    Intercept,
    Kept(usize),
}

pub(crate) struct Frame<T> {
    pub(super) root_weights: Option<Vec<f64>>,
    pub(super) total_weight: f64,
    pub(super) observations: usize,
    /// The weighted fixed terms that are independent, each scaled to unit length.
    pub(super) fixed: Qr<T>,
    /// Those terms, with the factor that scaled each.
    pub(super) fixed_terms: Vec<(Fixed, f64)>,
    /// What scales each projected column to unit length. Zero for one that cannot be chosen.
    pub(super) scales: Vec<f64>,
    pub(super) unusable: Vec<usize>,
    /// Whether products of the raw columns, corrected afterwards, are accurate and in range.
    pub(super) raw_products: bool,
    /// `(Φᴴ fixed)ᵀ`, where the lengths needed it.
    pub(super) fixed_products: Option<Mat<T>>,
    /// The prepared columns, where they are worth their memory.
    pub(super) copy: Option<Mat<T>>,
    pub(super) sketch: OnceLock<Vec<Sketch>>,
    pub(super) gram: OnceLock<Mat<T>>,
    /// The real part of `gram`, for screening at half the traffic.
    pub(super) single_gram: OnceLock<Mat<f32>>,
    pub(super) svd: OnceLock<Svd<T>>,
}

impl<T: Scalar> Frame<T> {
    pub(super) fn new(problem: &Problem<'_, T>, context: &Context) -> Result<Self> {
        let design = problem.design;
        design.check_indices("the kept feature", &problem.kept)?;
        design.check_indices("the ignored feature", &problem.ignored)?;
        if let Some(feature) =
            problem.kept.iter().find(|kept| problem.ignored.binary_search(kept).is_ok())
        {
            bail!(InvalidArgument, "feature {feature} is both kept and ignored");
        }
        // Every method keeps a few numbers for each row and column. Only a vast side is worth refusing.
        let vectors = 96.0 * (design.cols() + design.rows()) as f64;
        require_bytes(
            "a design of this shape",
            vectors,
            context.budget_for(design.dense_bytes()).max(COPY_BYTES),
        )?;
        let (total_weight, observations) = count_rows(problem.row_weights(), design.rows())?;
        let mut frame = Self {
            root_weights: problem
                .row_weights()
                .map(|all| all.iter().map(|weight| weight.sqrt()).collect()),
            total_weight,
            observations,
            fixed: Qr::new(design.rows()),
            fixed_terms: Vec::new(),
            scales: Vec::new(),
            unusable: Vec::new(),
            raw_products: true,
            fixed_products: None,
            copy: None,
            sketch: OnceLock::new(),
            gram: OnceLock::new(),
            single_gram: OnceLock::new(),
            svd: OnceLock::new(),
        };
        if problem.intercept {
            frame.fix(Fixed::Intercept, &mut vec![T::ONE; design.rows()]);
        }
        for &feature in &problem.kept {
            frame.fix(Fixed::Kept(feature), design.gather(&[feature])?.values_mut());
        }
        frame.measure(problem, context)?;
        Ok(frame)
    }

    fn fix(&mut self, term: Fixed, column: &mut [T]) {
        self.weigh(column);
        let length = norm(column);
        if length > T::TINY {
            scale(column, 1.0 / length);
            if self.fixed.push(column) {
                self.fixed_terms.push((term, 1.0 / length));
            }
        }
    }

    /// Finds the columns' scales, and copies a dense design where that is quicker or more accurate.
    fn measure(&mut self, problem: &Problem<'_, T>, context: &Context) -> Result<()> {
        let design = problem.design;
        let (bytes, budget) = (design.dense_bytes(), context.budget_for(design.dense_bytes()));
        let as_is = self.is_plain() && design.view().is_some_and(|view| view.has_contiguous_cols());
        let small = bytes > 0 && !as_is && bytes <= COPY_BYTES.min(budget / 4);
        let mut lengths = self.lengths(design, small, context)?;

        // What is left of a column that depends on the fixed terms is rounding.
        let vanishing = if problem.kept.is_empty() {
            16.0 * T::EPSILON
        } else {
            Qr::<T>::dependence_tolerance()
        };
        let (mut cancellation, mut in_range) = (1.0_f64, true);
        for &feature in problem.kept.iter().chain(&problem.ignored) {
            lengths[feature].projected = 0.0;
        }
        for (feature, length) in lengths.iter().enumerate() {
            if !length.weighted.is_finite() {
                bail!(NonFinite, "column {feature} of the design is too large to compute with");
            }
            let usable = length.projected > (vanishing * length.weighted).max(T::TINY / T::EPSILON);
            self.scales.push(if usable { 1.0 / length.projected } else { 0.0 });
            if usable {
                cancellation = cancellation.max(length.weighted / length.projected);
                in_range &= length.projected.ln().abs() < -T::TINY.ln() / 4.0;
            } else {
                self.unusable.push(feature);
            }
        }
        self.raw_products = in_range && cancellation < 4.0;

        // Correlations of raw columns lose a digit for each power of ten that projection removes.
        let inaccurate = !in_range || cancellation > T::EPSILON.powf(-0.2);
        if self.copy.is_none() && bytes > 0 && inaccurate && bytes <= budget / 2 {
            self.lengths(design, true, context)?;
        }
        if let Some(copy) = &mut self.copy {
            self.scales
                .iter()
                .enumerate()
                .for_each(|(feature, &factor)| scale(copy.col_mut(feature), factor));
        }
        Ok(())
    }

    /// Whether scaling is all that sets the prepared columns apart from the design's.
    pub(super) fn is_plain(&self) -> bool {
        self.root_weights.is_none() && self.fixed.rank() == 0
    }

    pub(super) fn weigh(&self, column: &mut [T]) {
        if let Some(factors) = &self.root_weights {
            column
                .iter_mut()
                .zip(factors)
                .for_each(|(value, &factor)| *value = value.times(factor));
        }
    }

    /// Weighs a vector and projects the fixed terms out of it. Returns its weighted length and its
    /// coordinates in the basis of those terms.
    pub(super) fn transform(&self, column: &mut [T]) -> (f64, Vec<T>) {
        self.weigh(column);
        let length = norm(column);
        if self.fixed.rank() == 0 || !(T::TINY..f64::MAX).contains(&length) {
            return (length, vec![T::ZERO; self.fixed.rank()]);
        }
        // A power of two brings the squares into range and rounds nothing.
        let unit = if length.ln().abs() < -T::TINY.ln() / 8.0 {
            1.0
        } else {
            length.log2().floor().exp2()
        };
        if unit == 1.0 {
            return (length, self.fixed.project_out(column));
        }
        scale(column, 1.0 / unit);
        let mut coordinates = self.fixed.project_out(column);
        scale(column, unit);
        scale(&mut coordinates, unit);
        (length, coordinates)
    }
}

/// The total weight, and how many observations the rows stand for.
fn count_rows(weights: Option<&[f64]>, rows: usize) -> Result<(f64, usize)> {
    let Some(weights) = weights else { return Ok((rows as f64, rows)) };
    if weights.len() != rows {
        bail!(Shape, "there are {} weights for {rows} rows", weights.len());
    }
    for (row, weight) in weights.iter().enumerate() {
        super::check_range(format_args!("the weight of row {row}"), *weight, 0.0)?;
    }
    let total: f64 = weights.iter().sum();
    if total == 0.0 || !total.is_finite() {
        bail!(
            InvalidArgument,
            "the weights add up to {total}; they must not be all zero, nor overflow"
        );
    }
    let whole = weights.iter().all(|weight| weight.fract() == 0.0) && total < 1e15;
    Ok((
        total,
        if whole { total as usize } else { weights.iter().filter(|&&weight| weight > 0.0).count() },
    ))
}

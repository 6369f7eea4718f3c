//! The design as methods see it: rows weighted, the intercept and kept features projected out, and
//! columns scaled to unit length. All signals of a problem share one frame.

mod lengths;

use std::any::Any;
use std::sync::OnceLock;

use lire_linalg::{Mat, Qr, Svd, norm, scale};

use crate::error::check_range;
use crate::groups::GroupBases;
use crate::layout::Layout;
use crate::{Complex64, Context, Design, Result, Scalar, Support, bail};

/// A dense design up to this size is copied in prepared form, unless it can be used as it is.
const COPY_BYTES: usize = 32 << 20;
/// The Gram matrix is never kept for a design wider than this, unless it has a row for every
/// [`GRAM_COLS_PER_ROW`] columns: it would dwarf the design.
const GRAM_COLS: usize = 1024;
const GRAM_COLS_PER_ROW: usize = 16;
/// With fewer rows or columns than this, an exact sweep is as quick as one of a sketch.
const SKETCH_SHAPE: (usize, usize) = (32, 128);

/// What sets the prepared columns apart from the design's.
pub(crate) struct Adjustments<'a, T: Scalar> {
    pub(crate) design: &'a Design<'a, T>,
    pub(crate) weights: Option<&'a [f64]>,
    /// The rows that have an intercept, if there is one.
    pub(crate) intercept: Option<Layout>,
    pub(crate) kept: &'a Support,
    pub(crate) ignored: &'a Support,
    pub(crate) common_scale: bool,
}

/// A term that every fit has.
#[derive(Clone, Copy)]
pub(crate) enum Fixed {
    Intercept,
    /// The intercept of one [part](Layout::part) of the rows, where they are not the caller's own.
    Offset(usize),
    Kept(usize),
}

pub(crate) struct Frame<T> {
    pub(crate) root_weights: Option<Vec<f64>>,
    pub(crate) total_weight: f64,
    /// The rows of positive weight.
    pub(crate) weighted_rows: usize,
    /// The same, with whole weights counted as repeats.
    pub(crate) observations: usize,
    /// The weighted fixed terms that are independent, each scaled to unit length.
    pub(crate) fixed: Qr<T>,
    /// Those terms, with the factor that scaled each.
    pub(crate) fixed_terms: Vec<(Fixed, f64)>,
    /// What scales each projected column to unit length. Zero for one that cannot be chosen.
    pub(crate) scales: Vec<f64>,
    pub(crate) unusable: Vec<usize>,
    /// Whether products of the raw columns, corrected afterwards, are accurate and in range.
    pub(crate) raw_products: bool,
    /// `(Φᴴ fixed)ᵀ`, where the lengths needed it.
    pub(crate) fixed_products: Option<Mat<T>>,
    /// The prepared columns, where they are worth their memory.
    pub(crate) copy: Option<Mat<T>>,
    /// The bytes set aside for two caches, or zero if one may not be built. They are set aside at
    /// once, so that no task's allowance depends on whether another has built them yet.
    pub(crate) sketch_bytes: usize,
    pub(crate) gram_bytes: usize,
    pub(crate) gram: OnceLock<Mat<T>>,
    /// What the search keeps for this design.
    pub(crate) screens: OnceLock<Box<dyn Any + Send + Sync>>,
    pub(crate) svd: OnceLock<Svd<T>>,
    pub(crate) marks: OnceLock<Marks>,
    pub(crate) group_bases: OnceLock<GroupBases<T>>,
}

/// The size of each column's correlation with one arbitrary vector, by which copies are found.
pub(crate) struct Marks {
    pub(crate) by_feature: Vec<f64>,
    /// The marks of the usable features, ascending, each with its feature.
    pub(crate) sorted: Vec<(f64, usize)>,
    /// Marks this close are equal.
    pub(crate) tie: f64,
}

impl<T: Scalar> Frame<T> {
    pub(crate) fn new(problem: &Adjustments<'_, T>, context: &Context) -> Result<Self> {
        let design = problem.design;
        design.check_indices("the kept feature", problem.kept)?;
        design.check_indices("the ignored feature", problem.ignored)?;
        if let Some(feature) =
            problem.kept.iter().find(|kept| problem.ignored.binary_search(kept).is_ok())
        {
            bail!(InvalidArgument, "feature {feature} is both kept and ignored");
        }
        let budget = context.budget_for(design.dense_bytes());
        let memory = context.memory::<T>(budget);
        let _vectors = memory.set_aside_vectors(design.rows().saturating_add(design.cols()), 1)?;
        let (total_weight, observations) = count_rows(problem.weights, design.rows())?;
        let mut frame = Self {
            root_weights: problem
                .weights
                .map(|all| all.iter().map(|weight| weight.sqrt()).collect()),
            total_weight,
            weighted_rows: problem.weights.map_or(design.rows(), count_positive),
            observations,
            fixed: Qr::new(design.rows()),
            fixed_terms: Vec::new(),
            scales: Vec::new(),
            unusable: Vec::new(),
            raw_products: true,
            fixed_products: None,
            copy: None,
            sketch_bytes: 0,
            gram_bytes: 0,
            gram: OnceLock::new(),
            screens: OnceLock::new(),
            svd: OnceLock::new(),
            marks: OnceLock::new(),
            group_bases: OnceLock::new(),
        };
        match problem.intercept {
            Some(layout) if layout.is_plain() => {
                frame.fix(Fixed::Intercept, &mut vec![T::ONE; design.rows()])
            }
            Some(layout) => (0..layout.parts)
                .for_each(|part| frame.fix(Fixed::Offset(part), &mut layout.indicator(part))),
            None => {}
        }
        for &feature in problem.kept {
            frame.fix(Fixed::Kept(feature), design.gather(&[feature])?.values_mut());
        }
        frame.measure(problem, context)?;
        frame.plan_caches(design, budget);
        memory.announce_caches(frame.cache_bytes()).map(|()| frame)
    }

    /// Each cache may take a quarter of what the copy leaves, and the Gram matrix has a screen too.
    fn plan_caches(&mut self, design: &Design<'_, T>, budget: usize) {
        let (rows, cols) = (design.rows(), design.cols());
        let share = if design.view().is_some() { (budget - self.cache_bytes()) / 4 } else { 0 };
        let gram = cols.saturating_mul(cols).saturating_mul(size_of::<T>());
        if gram <= share && cols <= GRAM_COLS.max(GRAM_COLS_PER_ROW * rows) {
            self.gram_bytes = gram + cols * cols * size_of::<f32>();
        }
        if rows.saturating_mul(cols) <= share
            && !T::IS_COMPLEX
            && rows >= SKETCH_SHAPE.0
            && cols >= SKETCH_SHAPE.1
        {
            self.sketch_bytes = rows * cols;
        }
    }

    /// The bytes of the copy and of the caches that may be built.
    pub(crate) fn cache_bytes(&self) -> usize {
        let copy = self.copy.as_ref().map_or(0, |copy| size_of_val(copy.values()));
        copy + self.sketch_bytes + self.gram_bytes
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
    fn measure(&mut self, problem: &Adjustments<'_, T>, context: &Context) -> Result<()> {
        let design = problem.design;
        let (bytes, budget) = (design.dense_bytes(), context.budget_for(design.dense_bytes()));
        let as_is = self.is_plain() && design.view().is_some_and(|view| view.has_contiguous_cols());
        let small = bytes > 0 && !as_is && bytes <= COPY_BYTES.min(budget / 4);
        let mut lengths = self.lengths(problem, small, context)?;

        // What is left of a column that depends on the fixed terms is rounding.
        let vanishing = if problem.kept.is_empty() {
            16.0 * T::EPSILON
        } else {
            Qr::<T>::dependence_tolerance()
        };
        let (mut cancellation, mut in_range) = (1.0_f64, true);
        for &feature in problem.kept.iter().chain(problem.ignored) {
            lengths[feature].projected = 0.0;
        }
        for (feature, length) in lengths.iter().enumerate() {
            if !length.weighted.is_finite() {
                bail!(NonFinite, "column {feature} of the design is too large to compute with");
            }
            let usable = length.projected > vanishing * length.weighted;
            self.scales.push(if usable { 1.0 / length.projected } else { 0.0 });
            if usable {
                cancellation = cancellation.max(length.weighted / length.projected);
                in_range &= length.projected.ln().abs() < -T::TINY.ln() / 4.0;
            } else {
                self.unusable.push(feature);
            }
        }
        if problem.common_scale {
            self.share_one_scale();
        }
        self.raw_products = in_range && cancellation < 4.0;

        // Correlations of raw columns lose a digit for each power of ten that projection removes.
        let inaccurate = !in_range || cancellation > T::EPSILON.powf(-0.2);
        if self.copy.is_none() && bytes > 0 && inaccurate && bytes <= budget / 2 {
            self.lengths(problem, true, context)?;
        }
        // Products with a column this short underflow, unless it has been copied at unit length.
        let shortest = if self.copy.is_some() { T::TINY } else { T::TINY / T::EPSILON };
        if let Some(feature) = self.scales.iter().position(|scale| scale * shortest > 1.0) {
            bail!(
                NonFinite,
                "column {feature} of the design is too small to compute with: rescale or ignore it"
            );
        }
        if let Some(copy) = &mut self.copy {
            self.scales
                .iter()
                .enumerate()
                .for_each(|(feature, &factor)| scale(copy.col_mut(feature), factor));
        }
        Ok(())
    }

    /// Scales every usable column by the root mean square of their lengths.
    fn share_one_scale(&mut self) {
        let usable = self.scales.iter_mut().filter(|scale| **scale > 0.0).collect::<Vec<_>>();
        let lengths: Vec<f64> = usable.iter().map(|scale| 1.0 / **scale).collect();
        let common = (lengths.len() as f64).sqrt() / norm(&lengths);
        usable.into_iter().for_each(|scale| *scale = common);
    }

    /// Whether scaling is all that sets the prepared columns apart from the design's.
    pub(crate) fn is_plain(&self) -> bool {
        self.root_weights.is_none() && self.fixed.rank() == 0
    }

    pub(crate) fn weigh<W: Scalar>(&self, column: &mut [W]) {
        if let Some(factors) = &self.root_weights {
            column
                .iter_mut()
                .zip(factors)
                .for_each(|(value, &factor)| *value = value.times(factor));
        }
    }

    /// With an intercept, takes a vector's weighted mean off it in double precision, so that an offset
    /// costs no digits, and returns that mean.
    pub(crate) fn centre<W: Scalar>(&self, vector: &mut [W]) -> Complex64 {
        if !matches!(self.fixed_terms.first(), Some((Fixed::Intercept, _))) {
            return Complex64::ZERO;
        }
        let weight =
            |row: usize| self.root_weights.as_ref().map_or(1.0, |roots| roots[row].powi(2));
        let (share, widened) =
            (1.0 / self.total_weight, vector.iter().map(|value| value.cast::<Complex64>()));
        let mean: Complex64 =
            widened.enumerate().map(|(row, value)| value * (share * weight(row))).sum();
        vector.iter_mut().for_each(|value| *value = (value.cast::<Complex64>() - mean).cast());
        mean
    }

    /// Weighs a vector and projects the fixed terms out of it. Returns its weighted length and its
    /// coordinates in the basis of those terms.
    pub(crate) fn transform(&self, column: &mut [T]) -> (f64, Vec<T>) {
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
pub(crate) fn count_rows(weights: Option<&[f64]>, rows: usize) -> Result<(f64, usize)> {
    let Some(weights) = weights else { return Ok((rows as f64, rows)) };
    if weights.len() != rows {
        bail!(Shape, "there are {} weights for {rows} rows", weights.len());
    }
    for (row, weight) in weights.iter().enumerate() {
        check_range(format_args!("the weight of row {row}"), *weight, 0.0)?;
    }
    let total: f64 = weights.iter().sum();
    if total == 0.0 || !total.is_finite() {
        bail!(
            InvalidArgument,
            "the weights add up to {total}; they must not be all zero, nor overflow"
        );
    }
    let whole = weights.iter().all(|weight| weight.fract() == 0.0) && total < 1e15;
    Ok((total, if whole { total as usize } else { count_positive(weights) }))
}

fn count_positive(weights: &[f64]) -> usize {
    weights.iter().filter(|&&weight| weight > 0.0).count()
}
